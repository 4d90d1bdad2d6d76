"""The minimal expected switch duration of Geirnaert, Francart and Bertrand (2020).

A gain control is a chain of N states, whose gain runs from 0 to 1. Every window moves it one state
up with the probability p of a right decision, and else one down.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError

SAMPLES = 1000  # of the accuracy curve, as in the authors' toolbox
LEAST_ACCURACY = 0.5001  # nearer to chance, a switch takes millions of windows


def mesd(
    windows: ArrayLike,
    accuracy: ArrayLike,
    *,
    confidence: float = 0.8,
    comfort: float = 0.65,
    states: int = 5,
) -> float:
    """Seconds that the best such gain control needs to follow a switch between two talkers.

    Parameters
    ----------
    windows, accuracy : array (points,)
        Window lengths in seconds, and the share of right decisions at each. The curve is linear
        between them. Points at or below one half are dropped, as the authors' toolbox does.
    confidence, comfort : float
        P0 and c: in the steady state the gain is at least ``comfort`` for this share of the time.
    states : int
        The fewest states allowed.

    Returns
    -------
    float
        Infinite if the accuracy is nowhere above one half.
    """
    lengths, shares = checks.floats("windows", windows), checks.floats("accuracy", accuracy)
    lengths, shares = lengths.ravel(), shares.ravel()
    if not 0 < len(lengths) == len(shares):
        raise InputError(
            f"accuracy must have a value for each of {len(lengths)} windows, found {len(shares)}"
        )
    for length, share in zip(lengths, shares, strict=True):
        checks.positive("windows", float(length))
        checks.number("accuracy", float(share), 0, 1)
    confidence = checks.number("confidence", confidence, 0.01, 0.99)
    comfort = checks.number("comfort", comfort, 0.01, 0.99)
    states = checks.integer("states", states, 2, 1000)

    lengths, shares = lengths[shares > 0.5], shares[shares > 0.5]
    if not len(lengths):
        return math.inf
    order = np.argsort(lengths)
    grid = np.linspace(lengths.min(), lengths.max(), SAMPLES)
    curve = np.interp(grid, lengths[order], shares[order])
    usable = curve >= LEAST_ACCURACY
    if not usable.any():
        return math.inf
    p = np.minimum(curve[usable], 1 - 1e-12)
    target = np.ceil(comfort * (_fewest_states(p, confidence, comfort, states) - 1) + 1)
    return float(np.min(grid[usable] * _expected_steps(p, target)))


def _fewest_states(p: Floats, confidence: float, comfort: float, states: int) -> Floats:
    """The smallest chain whose confidence interval stays above the comfort level."""
    log_odds = np.log(p / (1 - p))
    found, open_ = np.zeros(len(p)), np.arange(len(p))
    while len(open_):
        sizes = np.arange(states, states + 256)[:, None]
        tail = confidence * np.exp(-sizes * log_odds[open_]) + 1 - confidence
        lowest_state = np.floor(sizes + np.log(tail) / log_odds[open_] + 1)
        enough = (lowest_state - 1) / (sizes - 1) >= comfort
        found[open_] = states + enough.argmax(axis=0)
        open_, states = open_[~enough.any(axis=0)], states + 256
    return found


def _expected_steps(p: Floats, target: Floats) -> Floats:
    """The time from state i to the target k, averaged over where a switch finds the chain.

    With s = (1 - p) / p, that time is ((k - i) + (s^k - s^i) p / (2p - 1)) / (2p - 1), and state
    i < k has a weight of s^i. All three sums are geometric.
    """
    s, drift, below = (1 - p) / p, 2 * p - 1, target - 1
    mean_state = 1 / (1 - s) - below * s**below / (1 - s**below)
    mean_power = s * (1 + s**below) / (1 + s)
    return (target - mean_state + (s**target - mean_power) * p / drift) / drift

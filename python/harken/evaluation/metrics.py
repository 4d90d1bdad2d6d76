"""How good scores and tracks are. ``attended`` has one talker per window, -1 where unknown."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting.covariance import stretches
from harken.smoothers._base import has_evidence
from harken.validation import independent_windows

CALIBRATION_BINS = 10
TIME_TO_FOLLOW = 20.0  # seconds that are enough after the last switch
FAR_BELOW_CHANCE = 4.0  # standard errors: by luck, one trial in 30,000
MESD_SAMPLES = 1000  # of the accuracy curve, as in the authors' toolbox
LEAST_ACCURACY = 0.5001  # nearer to chance, a switch takes millions of windows


class Switching(NamedTuple):
    """How a track follows attention. A value is NaN where nothing measures it."""

    accuracy: float  #: share of all time in which the most probable talker is the attended one
    steady_accuracy: float  #: the same, from each switch's detection to the next switch
    switch_time: float  #: mean seconds between a switch and its detection
    switches: int
    missed: int  #: switches not detected before the next, which count with that whole time


class Rates(NamedTuple):
    """Shares of the labelled windows, as in Miran et al. (2018). They sum to 1."""

    hit: float
    false_alarm: float
    undecided: float


class Calibration(NamedTuple):
    """Whether probabilities mean what they say, in ten bins of the largest probability."""

    error: float  #: mean gap between confidence and accuracy, weighted by the windows
    confidence: Floats  #: each bin's mean; NaN if it is empty
    accuracy: Floats
    windows: Ints


class WindowResults(NamedTuple):
    """The values for each window from which `switching` takes its means."""

    right: Floats  # NaN where the talker is unknown
    steady: NDArray[np.bool_]
    switch_time: Floats  # at the first window after each switch; NaN elsewhere
    missed: NDArray[np.bool_]


def window_accuracy(scores: ArrayLike, attended: ArrayLike, *, pool: int = 1) -> tuple[float, int]:
    """How often the attended talker scores highest, and out of how many decisions.

    Each decision adds up the scores (windows, talkers) of ``pool`` consecutive windows with one
    attended talker. A tie, as in a window without data, counts as a guess would.
    """
    right = decisions(*_checked("scores", scores, attended), checks.integer("pool", pool, 1))
    return mean(right), len(right)


def chance_level(decisions: int, talkers: float = 2, *, significance: float = 0.05) -> float:
    """The accuracy that guessing exceeds with a probability of at most ``significance``."""
    count = checks.integer("decisions", decisions, 1, 1e9)
    guess = 1 / checks.number("talkers", talkers, 2)
    level = 1 - checks.number("significance", significance, 1e-12, 0.5)
    return (
        bisect_left(range(count), level, key=lambda right: scipy.special.bdtr(right, count, guess))
        / count
    )


def switching(
    probability: ArrayLike, attended: ArrayLike, *, window: float = 1.0, latency: float = 0.0
) -> Switching:
    """Accuracy and switch time as Heintz et al. define them (section IV-B).

    The last switch is not timed if less follows it than both 20 s and half the time since the one
    before.

    Parameters
    ----------
    probability : array (windows, talkers)
    attended : int or array (windows,)
    window : float
        Seconds per row.
    latency : float
        As in `Track`. A causal estimate counts from when it is available: its window's end plus
        this. Infinite for an offline track, which may also detect a switch early; the switch time
        is then the size of the error.
    """
    if latency != math.inf:
        checks.number("latency", latency, 0)
    checked = _checked("probability", probability, attended)
    window = checks.positive("window", window)
    right, steady, switch_time, missed = window_results(*checked, window, latency)
    switches = int(np.isfinite(switch_time).sum())
    return Switching(
        mean(right), mean(right[steady]), mean(switch_time), switches, int(missed.sum())
    )


def decision_rates(talker: ArrayLike, attended: ArrayLike) -> Rates:
    """Hits, false alarms and undecided windows of `Track.talker`, in which -1 is undecided."""
    decided, truth = (
        checks.labels(name, values, np.size(talker), _core.max_talkers)
        for name, values in (("talker", talker), ("attended", attended))
    )
    decided, truth = decided[truth >= 0], truth[truth >= 0]
    wrong = (decided != truth) & (decided >= 0)
    return Rates(mean(decided == truth), mean(wrong), mean(decided < 0))


def calibration(probability: ArrayLike, attended: ArrayLike) -> Calibration:
    """The expected calibration error of probabilities (windows, talkers), and its bins."""
    checked, truth = _checked("probability", probability, attended)
    if not np.all((checked >= 0) & (checked <= 1 + 1e-6)):
        raise InputError(
            f"probability must lie in [0, 1], found {checked.min()} to {checked.max()}"
        )
    (sums,) = calibration_sums(checked.max(axis=1)[None], correctness(checked, truth)[None])
    return calibration_of_sums(sums)


def calibration_sums(confidence: Floats, right: Floats) -> Floats:
    """Sum the confidence, the right windows and all windows in each bin of confidence.

    The arguments are (draws, windows), and the result is (draws, 3, bins).
    """
    draws, known = len(right), np.isfinite(right)
    bins = np.minimum(confidence * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    bins += CALIBRATION_BINS * np.arange(draws)[:, None]
    sums = [
        np.bincount(bins[known], values[known], draws * CALIBRATION_BINS).reshape(draws, -1)
        for values in (confidence, right, np.ones_like(right))
    ]
    return np.stack(sums, axis=1).astype(float)


def calibration_errors(sums: Floats) -> Floats:
    stated, found, windows = np.moveaxis(sums, -2, 0)
    with np.errstate(invalid="ignore"):
        return np.abs(stated - found).sum(axis=-1) / windows.sum(axis=-1)


def calibration_of_sums(sums: Floats) -> Calibration:
    with np.errstate(invalid="ignore"):
        stated, found = sums[:2] / sums[2]
    return Calibration(float(calibration_errors(sums)), stated, found, sums[2].astype(int))


def correctness(values: Floats, attended: Ints) -> Floats:
    """Score 1 where the attended talker's value is largest, shared on a tie; NaN if unknown.

    Axes before (windows, talkers) are kept.
    """
    by_talker = np.ascontiguousarray(np.moveaxis(values, -1, 0))  # NumPy is slow along short rows
    highest = by_talker.max(axis=0)
    best = (by_talker == highest) | np.isnan(highest)
    own = np.moveaxis(best, 0, -1)[..., np.arange(len(attended)), attended]
    return np.where(attended >= 0, own / best.sum(axis=0), np.nan)


def decisions(scores: Floats, attended: Ints, pool: int) -> Floats:
    """Return the `correctness` of each decision on ``pool`` consecutive windows."""
    *before, _, talkers = scores.shape
    informative = has_evidence(scores.reshape(-1, talkers)).reshape(*scores.shape[:-1], 1)
    evidence = np.where(informative, scores, 0.0)
    right = [np.zeros((*before, 0))]
    for part, talker in stretches(attended):
        count = (part.stop - part.start) // pool
        windows = evidence[..., part.start : part.start + count * pool, :]
        pooled = windows.reshape(*before, count, pool, talkers).sum(axis=-2)
        right.append(correctness(pooled, np.full(count, talker)))
    return np.concatenate(right, axis=-1)


def doubted_label(name: object, scores: Floats, attended: Ints) -> str | None:
    """Ask about a trial whose held-out scores are far below chance."""
    right, guess = decisions(scores, attended, 1), 1 / scores.shape[1]
    if not len(right):
        return None
    error = math.sqrt(guess * (1 - guess) / independent_windows(right))
    if right.mean() > guess - FAR_BELOW_CHANCE * error:
        return None
    return f"{name} scores {100 * right.mean():.0f} %, far below chance: is its label wrong?"


def when_available(attended: Ints, window: float, latency: float) -> Ints:
    """Return the talker who is attended when each window's estimate arrives."""
    arrival = np.arange(len(attended)) + _windows_late(window, latency)
    return attended[np.minimum(arrival, len(attended) - 1)]


def window_results(
    probability: Floats, attended: Ints, window: float, latency: float
) -> WindowResults:
    """Judge tracks (..., windows, talkers) that have the same labels."""
    right = correctness(probability, when_available(attended, window, latency))
    steady, missed = np.ones(right.shape, dtype=bool), np.zeros(right.shape, dtype=bool)
    switch_time = np.full(right.shape, np.nan)
    ahead, known = _windows_late(window, latency), np.flatnonzero(attended >= 0)
    edges = [0, *known[1:][np.diff(attended[known]) != 0], len(attended)]
    until_a_switch = edges[1] if len(edges) == 2 else max(edges[1] - ahead, 0)
    steady[..., :until_a_switch] = False
    for before, switch, after in zip(edges, edges[1:], edges[2:], strict=False):
        # The rows whose estimates arrive while this talker is attended.
        first, stop = max(switch - ahead, 0), after if after == edges[-1] else max(after - ahead, 0)
        left = (known[-1] + 1 - switch) * window
        if after == edges[-1] and left < min((switch - before) * window / 2, TIME_TO_FOLLOW):
            steady[..., first:] = False  # the end would cut its switch time short
            break
        detected = np.logical_or.accumulate(right[..., first:stop] == 1, axis=-1)
        waited, missed[..., switch] = np.sum(~detected, axis=-1), ~detected.any(axis=-1)
        steady[..., first:stop] &= detected | missed[..., switch, None]
        if math.isinf(latency):
            talker = np.full(switch - before, attended[switch])
            early = correctness(probability[..., before:switch, :], talker)[..., ::-1] == 1
            time = np.where(waited, waited, np.cumprod(early, axis=-1).sum(axis=-1)) * window
        else:
            time = (first + waited + 1 - switch) * window + latency
        switch_time[..., switch] = np.where(missed[..., switch], (after - switch) * window, time)
    return WindowResults(right, steady, switch_time, missed)


def mean(values: Sequence[float] | NDArray[np.generic]) -> float:
    """Average the values that are not NaN. The result is NaN if there are none."""
    array = np.asarray(values, dtype=float)
    known = array[~np.isnan(array)]
    return float(known.mean()) if len(known) else math.nan


def _windows_late(window: float, latency: float) -> int:
    return 0 if math.isinf(latency) else math.ceil(latency / window - 1e-9)


def _checked(name: str, values: ArrayLike, attended: ArrayLike) -> tuple[Floats, Ints]:
    checked = checks.matrix(name, values, "windows, talkers", nan=name == "scores")
    checks.integer(f"the number of talkers in {name}", checked.shape[1], 2)
    return checked, checks.labels("attended", attended, *checked.shape)


def mesd(
    windows: ArrayLike,
    accuracy: ArrayLike,
    *,
    confidence: float = 0.8,
    comfort: float = 0.65,
    states: int = 5,
) -> float:
    """The minimal expected switch duration of Geirnaert, Francart and Bertrand (2020).

    A gain control is a chain of states, whose gain runs from 0 to 1. Every window moves it one
    state up if the decision is right, and else one down. The result is the seconds that the best
    such control needs to follow a switch between two talkers.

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
    lengths = checks.floats("windows", windows).ravel()
    shares = checks.floats("accuracy", accuracy).ravel()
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
    grid = np.linspace(lengths.min(), lengths.max(), MESD_SAMPLES)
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
    step = 8
    while len(open_):
        sizes = np.arange(states, states + step)[:, None]
        tail = confidence * np.exp(-sizes * log_odds[open_]) + 1 - confidence
        lowest_state = np.floor(sizes + np.log(tail) / log_odds[open_] + 1)
        enough = (lowest_state - 1) / (sizes - 1) >= comfort
        found[open_] = states + enough.argmax(axis=0)
        open_, states, step = open_[~enough.any(axis=0)], states + step, min(2 * step, 256)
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

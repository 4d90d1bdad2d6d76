"""The conditions of a blinded trial: their order, and the gains that each imposes."""

from collections.abc import Sequence

import numpy as np

from harken._base.checks import Floats, Ints
from harken.gains import Gains

CONDITIONS = ("off", "on", "oracle", "sham")
STEP = 0.1  # seconds per row of cues and gains

_SHAM_STARTS = 240  # that are tried


def counterbalanced(conditions: Sequence[str], trials: int, seed: int) -> list[str]:
    """Give each trial a condition, block by block, from the rows of a Williams design.

    Consecutive seeds take consecutive rows. Over the rows of a design, each condition comes equally
    often at each place of a block, and equally often after each other condition.
    """
    count = len(conditions)
    first = [(place + 1) // 2 if place % 2 else -place // 2 for place in range(count)]
    rows = (np.array(first) + np.arange(count)[:, None]) % count
    if count % 2:
        rows = np.vstack([rows, rows[:, ::-1]])
    design, row = divmod(seed, len(rows))
    order: list[str] = []
    while len(order) < trials:
        names = np.random.default_rng([design, len(order)]).permutation(sorted(conditions))
        order += names[rows[row]].tolist()
    return order[:trials]


def cued(turns: Sequence[int], switches: Sequence[float], duration: float) -> Ints:
    """Return the talker to attend to in the middle of each step."""
    times = (np.arange(round(duration / STEP)) + 0.5) * STEP
    return np.take(turns, np.searchsorted(switches, times, "right"))


def benefit(gains: Floats, cues: Ints) -> float:
    """The mean of the decibels by which the gains (steps, talkers) favour the cued talker."""
    decibels = 20 * np.log10(gains)
    own = decibels[np.arange(len(cues)), cues]
    others = (decibels.sum(axis=1) - own) / (gains.shape[1] - 1)
    return float(np.mean(own - others))


def aims(
    condition: str, cues: Ints, talkers: int, gains: Gains, earlier: Floats | None
) -> Floats | None:
    """Return the gains (steps, talkers) to impose, or None if the tracker is to steer.

    ``earlier`` are the tracker's gains in another trial. Without them, a sham is made from the
    oracle's.
    """
    oracle = np.where(cues[:, None] == np.arange(talkers), 1, 10 ** (-gains.attenuation / 20))
    if condition == "sham":
        return _sham(oracle if earlier is None else earlier, cues, gains.time_constant)
    return {"off": np.ones_like(oracle), "on": None, "oracle": oracle}[condition]


def _sham(earlier: Floats, cues: Ints, time_constant: float) -> Floats:
    """Another trial's gains help or harm by luck, if its cues agree or disagree with these.

    So they are looped, with the talkers moved on by one in each round, and begun where they bring
    this trial the least of either. Over all starts the benefit sums to zero, so some come near it.
    """
    from scipy.signal import lfilter

    loop = np.concatenate([np.roll(earlier, turn, axis=1) for turn in range(earlier.shape[1])])
    kept = np.exp(-STEP / time_constant)

    def part(start: int) -> Floats:
        return loop[(start + np.arange(len(cues))) % len(loop)]

    def luck(start: int) -> float:
        gliding = 1 + lfilter([1 - kept], [1, -kept], part(start) - 1, axis=0)
        return abs(benefit(gliding, cues))

    return part(min(np.linspace(0, len(loop), _SHAM_STARTS, dtype=int), key=luck))

"""How good scores and tracks are. ``attended`` has one talker per window, -1 where unknown."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.smoothers._base import has_evidence

CALIBRATION_BINS = 10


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


class Verdicts(NamedTuple):
    """What `switching` sums up, window by window."""

    right: Floats  # NaN where the talker is unknown
    steady: NDArray[np.bool_]
    switch_time: Floats  # at the first window after each switch; NaN elsewhere
    missed: NDArray[np.bool_]

    def summary(self) -> Switching:
        return Switching(
            mean(self.right),
            mean(self.right[self.steady]),
            mean(self.switch_time),
            int(np.isfinite(self.switch_time).sum()),
            int(self.missed.sum()),
        )


def window_accuracy(scores: ArrayLike, attended: ArrayLike, *, pool: int = 1) -> tuple[float, int]:
    """How often the attended talker scores highest, and out of how many decisions.

    Each decision adds up the scores (windows, talkers) of ``pool`` consecutive windows with one
    attended talker. A tie, as in a window without data, counts as a guess would.
    """
    right = decisions(*_checked("scores", scores, attended), checks.integer("pool", pool, 1))
    return mean(right), len(right)


def chance_level(decisions: int, talkers: float = 2, *, significance: float = 0.05) -> float:
    """The accuracy that guessing exceeds with a probability of at most ``significance``."""
    from scipy.special import bdtr

    count = checks.integer("decisions", decisions, 1, 1e9)
    guess = 1 / checks.number("talkers", talkers, 2)
    level = 1 - checks.number("significance", significance, 1e-12, 0.5)
    return bisect_left(range(count), level, key=lambda right: bdtr(right, count, guess)) / count


def switching(
    probability: ArrayLike, attended: ArrayLike, *, window: float = 1.0, latency: float = 0.0
) -> Switching:
    """Accuracy and switch time as Heintz et al. define them (section IV-B).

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
    return verdicts(*checked, checks.positive("window", window), latency).summary()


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
    return binned(checked.max(axis=1), credit(checked, truth))


def binned(confidence: Floats, right: Floats) -> Calibration:
    confidence, right = confidence[np.isfinite(right)], right[np.isfinite(right)]
    bins = bin_of(confidence)
    windows = np.bincount(bins, minlength=CALIBRATION_BINS)
    stated, found = (
        np.bincount(bins, x, CALIBRATION_BINS).astype(float) for x in (confidence, right)
    )
    return calibration_of_sums(stated, found, windows)


def bin_of(confidence: Floats) -> Ints:
    return np.minimum(confidence * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)


def calibration_of_sums(stated: Floats, found: Floats, windows: Ints) -> Calibration:
    with np.errstate(invalid="ignore"):
        error = np.abs(stated - found).sum() / windows.sum()
        return Calibration(float(error), stated / windows, found / windows, windows)


def credit(values: Floats, attended: Ints) -> Floats:
    """1 where the attended talker's value is the largest, shared on a tie; NaN if unknown.

    Axes before (windows, talkers) are kept.
    """
    by_talker = np.ascontiguousarray(np.moveaxis(values, -1, 0))  # NumPy is slow along short rows
    highest = by_talker.max(axis=0)
    best = (by_talker == highest) | np.isnan(highest)
    own = np.moveaxis(best, 0, -1)[..., np.arange(len(attended)), attended]
    return np.where(attended >= 0, own / best.sum(axis=0), np.nan)


def decisions(scores: Floats, attended: Ints, pool: int) -> Floats:
    """The `credit` of each decision on ``pool`` windows."""
    *before, _, talkers = scores.shape
    informative = has_evidence(scores.reshape(-1, talkers)).reshape(*scores.shape[:-1], 1)
    evidence = np.where(informative, scores, 0.0)
    right = [np.zeros((*before, 0))]
    for start, stop in stretches(attended):
        count = (stop - start) // pool
        if count and attended[start] >= 0:
            windows = evidence[..., start : start + count * pool, :]
            pooled = windows.reshape(*before, count, pool, talkers).sum(axis=-2)
            right.append(credit(pooled, np.full(count, attended[start])))
    return np.concatenate(right, axis=-1)


def when_available(attended: Ints, window: float, latency: float) -> Ints:
    """The talker attended when each window's estimate arrives. Offline, that of the window."""
    arrival = np.arange(len(attended)) + _windows_late(window, latency)
    return attended[np.minimum(arrival, len(attended) - 1)]


def verdicts(probability: Floats, attended: Ints, window: float, latency: float) -> Verdicts:
    right = credit(probability, when_available(attended, window, latency))
    steady, missed = np.ones(len(right), dtype=bool), np.zeros(len(right), dtype=bool)
    switch_time = np.full(len(right), np.nan)
    offline, ahead = math.isinf(latency), _windows_late(window, latency)
    known = np.flatnonzero(attended >= 0)
    switches = known[1:][np.diff(attended[known]) != 0]
    edges = [0, *switches, len(attended)]
    steady[: edges[1] if len(edges) == 2 else max(edges[1] - ahead, 0)] = False  # before any switch
    for before, switch, after in zip(edges, edges[1:], edges[2:], strict=False):
        # The rows whose estimates arrive while this talker is attended.
        first, stop = max(switch - ahead, 0), after if after == edges[-1] else max(after - ahead, 0)
        found = np.flatnonzero(right[first:stop] == 1)
        if not len(found):
            switch_time[switch], missed[switch] = (after - switch) * window, True
            continue
        detected = first + found[0]
        steady[first:detected] = False
        if not offline:
            switch_time[switch] = (detected + 1 - switch) * window + latency
        elif detected > switch:
            switch_time[switch] = (detected - switch) * window
        else:
            early = credit(probability[before:switch], np.full(switch - before, attended[switch]))
            switch_time[switch] = np.cumprod(early[::-1] == 1).sum() * window
    return Verdicts(right, steady, switch_time, missed)


def stretches(labels: Ints) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of equal labels."""
    return pairwise([0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)])


def mean(values: Sequence[float] | NDArray[np.generic]) -> float:
    """The mean of what is not NaN; NaN if that is nothing."""
    array = np.asarray(values, dtype=float)
    known = array[~np.isnan(array)]
    return float(known.mean()) if len(known) else math.nan


def _windows_late(window: float, latency: float) -> int:
    return 0 if math.isinf(latency) else math.ceil(latency / window - 1e-9)


def _checked(name: str, values: ArrayLike, attended: ArrayLike) -> tuple[Floats, Ints]:
    checked = checks.matrix(name, values, "windows, talkers", nan=name == "scores")
    checks.integer(f"the number of talkers in {name}", checked.shape[1], 2)
    return checked, checks.labels("attended", attended, *checked.shape)

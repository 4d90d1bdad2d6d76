"""What the simulations share: their time axis, who is attended when, and evoked responses."""

from collections.abc import Sequence

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints

MAX_VALUES = 2**30  # 8 GiB in one array; ten hours of 64 channels at 128 Hz is a quarter of it


def rate(fs: float) -> float:
    """Return `fs` if it is fast enough to show a syllable."""
    return checks.number("fs", fs, 16, 1e6)


def sample_count(duration: float, fs: float, *, columns: int) -> int:
    """Return the length in samples of a simulation that holds `columns` signals."""
    duration, fs = checks.number("duration", duration, 0.25), rate(fs)
    if duration * fs * columns > MAX_VALUES:
        raise InputError(
            f"duration is {duration} s, or {duration * fs * columns:.3g} values at this rate and "
            f"size; expected at most {MAX_VALUES:.3g}"
        )
    return round(duration * fs)


def attention(
    samples: int, fs: float, switches: Sequence[float], *, first: int = 0, talkers: int = 2
) -> Ints:
    """Return the attended talker per sample: `first`, then the next in turn at each switch."""
    times = np.atleast_1d(checks.floats("switches", switches))
    if times.ndim != 1 or not (np.diff(times, prepend=0) > 0).all():
        raise InputError(f"switches is {switches!r}; expected positive, increasing times")
    first = checks.integer("first", first, 0, talkers - 1)
    passed = np.searchsorted(times, np.arange(samples) / fs, side="right")
    return np.asarray((first + passed) % talkers, dtype=np.int64)


def peak(latency: float, width: float, fs: float, *, span: float = 0.4) -> Floats:
    """Return a Gaussian response that sums to one, on lags from 0 to `span` seconds."""
    lags = np.arange(round(span * fs) + 1) / fs
    shape = np.exp(-0.5 * ((lags - latency) / width) ** 2)
    return np.asarray(shape / shape.sum())


def evoked(stimuli: Floats, response: Floats) -> Floats:
    """Filter each column of `stimuli` causally by `response`."""
    return np.column_stack([np.convolve(column, response)[: len(column)] for column in stimuli.T])

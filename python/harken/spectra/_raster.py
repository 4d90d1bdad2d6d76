"""Rasters of spikes: made from spike times, and checked before use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken._base import checks
from harken._base.checks import Floats, InputError

MAX_CELLS = 200_000_000  # bins times trains: an hour of 55 units at 1 kHz
MIN_BINS = 8

# In bins. A time of k / fs belongs to bin k, whichever way the division was rounded.
_ROUNDING = 1e-6


def bin_spikes(
    times: ArrayLike | Iterable[ArrayLike],
    fs: float,
    *,
    start: float | None = None,
    stop: float | None = None,
) -> NDArray[np.uint16]:
    """Count spikes in bins of ``1 / fs`` seconds.

    Parameters
    ----------
    times : array_like, or a list of them
        Spike times in seconds, one array per trial or unit. They may be unsorted, and negative,
        as before a cue. NaN is padding, and is skipped.
    fs : float
        Bins per second.
    start, stop : float, optional
        The span that was observed; spikes outside ``[start, stop)`` are left out. By default it
        runs from the first spike to the last. It starts at 0 instead if the first spike comes
        within a tenth of that span after 0.

    Returns
    -------
    ndarray, shape (bins, trains)
    """
    fs = checks.positive("fs", fs)
    trains = _trains(times)
    every = np.concatenate(trains)
    if not every.size:
        raise InputError("times: found no spikes, expected at least one")
    first, last = float(every.min()), float(every.max())
    check_span(start, stop)
    if start is None:
        near_zero = 0 <= first <= (last - first) / 10
        start = 0.0 if near_zero else float(np.floor(first * fs + _ROUNDING)) / fs
    if stop is None:
        bins = np.floor((last - start) * fs + _ROUNDING) + 1
    else:
        bins = np.ceil((stop - start) * fs - _ROUNDING)
    if bins < 1:
        raise InputError(f"start, stop: the span holds none of the spikes, {first:g} to {last:g} s")
    if not bins * len(trains) <= MAX_CELLS:
        raise InputError(
            f"times: {len(trains)} trains of {bins / fs:g} s at {fs:g} Hz exceed {MAX_CELLS:,} "
            "bins; check that the times are in seconds, lower fs, or set start and stop"
        )
    raster = np.zeros((int(bins), len(trains)), dtype=np.uint16)
    for column, train in enumerate(trains):
        index = np.floor((train - start) * fs + _ROUNDING)
        filled, counts = np.unique(index[(index >= 0) & (index < bins)], return_counts=True)
        raster[filled.astype(np.intp), column] = np.minimum(counts, np.iinfo(np.uint16).max)
    return raster


def check_span(start: float | None, stop: float | None) -> None:
    for name, value in (("start", start), ("stop", stop)):
        if value is not None:
            checks.number(name, value)
    if start is not None and stop is not None and stop <= start:
        raise InputError(f"stop: found {stop:g} s, expected a time after start, {start:g} s")


def _trains(times: ArrayLike | Iterable[ArrayLike]) -> list[Floats]:
    expected = "expected an array of spike times, or a list with one for each train"
    if isinstance(times, np.ndarray) and times.dtype != object and times.ndim > 1:
        raise InputError(f"times: found an array of shape {times.shape}, {expected}")
    if not isinstance(times, Iterable) or isinstance(times, str | bytes | dict):
        raise InputError(f"times: found {type(times).__name__}, {expected}")
    items: list[Any] = list(times)
    try:
        each = [items] if all(map(np.isscalar, items)) else items
        trains = [np.asarray(item, dtype=np.float64) for item in each]
    except (TypeError, ValueError):
        raise InputError(f"times: found values that are not numbers, {expected}") from None
    for index, train in enumerate(trains):
        if np.squeeze(train).ndim > 1:
            raise InputError(f"times: train {index} has shape {train.shape}, {expected}")
        if np.isinf(train).any():
            raise InputError(f"times: train {index} holds an infinity, expected finite seconds")
    return [train[~np.isnan(train)] for train in trains]


class Raster(NamedTuple):
    """Checked spike trains. Both arrays have shape (bins, trains)."""

    spiked: NDArray[np.bool_]
    observed: NDArray[np.bool_]

    @property
    def rate(self) -> float:
        """The share of observed bins that hold a spike."""
        return int(np.count_nonzero(self.spiked)) / int(np.count_nonzero(self.observed))

    @classmethod
    def checked(cls, raster: ArrayLike) -> Raster:
        """Check a user's raster of counts, in which NaN means that a bin was not observed."""
        counts = _counts(raster)
        result = cls(counts > 0, ~np.isnan(counts))
        if not result.spiked.any():
            raise InputError("raster: found no spikes, expected at least one")
        if result.rate == 1:
            raise InputError("raster: every bin holds a spike, expected shorter bins (higher fs)")
        if crowded := np.count_nonzero(counts > 1):
            checks.warn(
                f"{crowded} of the {np.count_nonzero(result.spiked)} bins with a spike hold "
                "several, which count as one; shorter bins (a higher fs) would keep them apart"
            )
        return result


def _counts(raster: ArrayLike) -> Floats:
    expected = "expected counts of shape (bins, trains); bin_spikes makes them from spike times"
    try:
        counts = checks.floats("raster", raster) if np.ma.isMA(raster) else np.asarray(raster)
    except ValueError:
        raise InputError(f"raster: found rows of different lengths, {expected}") from None
    if counts.dtype.kind not in "buif" or counts.ndim not in (1, 2):
        raise InputError(f"raster: found {counts.dtype} of shape {counts.shape}, {expected}")
    if counts.size > MAX_CELLS:
        raise InputError(f"raster: found {counts.size:,} bins, expected at most {MAX_CELLS:,}")
    if (wrong := not_counts(counts)).any():
        raise InputError(f"raster: found the value {counts[wrong][0]:g}, {expected}")
    if len(counts) < MIN_BINS:
        raise InputError(
            f"raster: found shape {counts.shape}, expected (bins, trains) "
            f"with at least {MIN_BINS} bins"
        )
    counts = counts[:, None] if counts.ndim == 1 else counts
    if counts.shape[1] > len(counts):
        checks.warn(
            f"the raster has {counts.shape[1]} trains of only {len(counts)} bins; "
            "transpose it if time runs along its rows"
        )
    return counts


def not_counts(values: Floats) -> NDArray[np.bool_]:
    """Mark the values that are neither a count nor NaN."""
    wrong = values < 0
    if values.dtype.kind == "f":
        wrong |= np.isinf(values) | (values > np.floor(values))
    return wrong

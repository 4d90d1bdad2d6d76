"""Second moments of signals and their lagged copies, accumulated stretch by stretch."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats, Ints

BATCH = 64  # frames
ARTEFACT_POWER = 400.0  # times the median: blinks stay, and electrode pops go
CHANNEL_SHRINKAGE = 0.01
LEAST_VARIANCE = 1e-4  # of the median channel's: below it a component is rounding error


class LaggedCovariance:
    """``X'X``, where row t of X is ``signal[t], ..., signal[t + lags - 1]`` side by side.

    Only rows that lie wholly within a stretch count. Block (i + 1, j + 1) is block (i, j) with
    one product added at the stretch's end and one removed at its start, so only the first block
    row is summed over time. That is a cross-correlation, which overlap-save makes several times
    cheaper still. The result is exact.
    """

    def __init__(self, channels: int, lags: int) -> None:
        self.channels, self.lags, self.rows = channels, lags, 0
        self._size = max(32, 1 << (3 * lags).bit_length())  # of a transform
        self._hop = self._size - lags + 1
        self._steps = np.zeros((lags * channels, lags * channels))  # each block less the last
        self._frames: list[Floats] = []  # these three wait until there are enough for a product
        self._heads: list[Floats] = []
        self._tails: list[Floats] = []

    def add(self, signal: Floats) -> None:
        """Add one unbroken stretch, (samples, channels), which must not change afterwards."""
        rows = len(signal) - self.lags + 1
        if rows < 1:
            return
        self.rows += rows
        self._heads.append(signal[: self.lags - 1].flatten())
        self._tails.append(signal[rows:].flatten())
        for start in range(0, rows, self._hop):
            self._frames.append(signal[start : start + self._size])
            if len(self._frames) == BATCH:
                self._flush()

    def matrix(self) -> Floats:
        """The sum so far, (lags * channels, lags * channels)."""
        self._flush()
        width, total = self.channels, self._steps.copy()
        total[width:, :width] = total[:width, width:].T
        for row in range(width, len(total), width):
            total[row : row + width, width:] += total[row - width : row, :-width]
        return total

    def _flush(self) -> None:
        width = self.channels
        if self._frames:
            self._steps[:width] += np.hstack(list(self._correlate(self._frames)))
        if self._heads:
            heads, tails = np.array(self._heads), np.array(self._tails)
            self._steps[width:, width:] += np.r_[tails, heads].T @ np.r_[tails, -heads]
        self._frames, self._heads, self._tails = [], [], []

    def _correlate(self, frames: list[Floats]) -> Floats:
        """The frames' share of the first block row, (lags, channels, channels)."""
        from scipy import fft  # twice as fast as NumPy's here

        first, whole = np.zeros((2, self._size, len(frames), self.channels))
        for index, frame in enumerate(frames):
            rows = len(frame) - self.lags + 1
            first[:rows, index], whole[: len(frame), index] = frame[:rows], frame
        spectra = fft.ihfft(first, axis=0, norm="forward").swapaxes(1, 2) @ fft.rfft(whole, axis=0)
        return fft.irfft(spectra, axis=0)[: self.lags]


def autocovariance_of(signals: Iterable[Floats], channels: int, taps: int) -> Floats:
    """(taps, channels, channels): the mean of ``signal[t - k]' signal[t]`` in layer k.

    Rows of NaN are gaps. They count as zeros, as does all beyond a signal's ends, because only that
    estimate is certain to be positive semi-definite.
    """
    covariance, samples = LaggedCovariance(channels, taps), 0
    for signal in signals:
        present = ~np.isnan(signal[:, 0])
        padded = np.pad(signal, ((0, taps - 1), (0, 0)))
        padded[np.flatnonzero(~present)] = 0
        covariance.add(padded)
        samples += int(present.sum())
    first_row = covariance.matrix()[:channels] / max(samples, 1)
    return np.stack(np.split(first_row, taps, axis=1))


def whitening_filter(autocovariance: Floats, floor: Floats | float) -> Floats:
    """The taps that leave the white residual of a vector autoregression, newest sample first.

    White noise of the variance ``floor`` is added to each channel first, so that the bands which a
    filter has emptied are not blown up.
    """
    floored = autocovariance.copy()
    floored[0] += floor * np.eye(floored.shape[1])
    return _core.whitening_of(floored)


def stretches(labels: Ints) -> Iterator[tuple[slice, int]]:
    """Each run of one label, with that label. Runs of -1 are left out."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
    for start, stop in pairwise(edges):
        if stop > start and labels[start] >= 0:
            yield slice(start, stop), int(labels[start])


def usable(neural: Floats) -> NDArray[np.bool_]:
    """The samples that hold data, and no artefact large enough to dominate a covariance."""
    power = np.einsum("tc,tc->t", neural, neural)
    if (gaps := np.isnan(power)).any():
        power[gaps] = np.nansum(neural[gaps] ** 2, axis=1)
    present = power > 0
    if not present.any():
        return present
    return present & (power < ARTEFACT_POWER * np.median(power[present]))


def channel_covariance(signals: Iterable[Floats], channels: int) -> Floats:
    """Covariance of zero-mean channels, each pair from the samples in which both have data."""
    sums, counts = np.zeros((2, channels, channels))
    for signal in signals:
        kept = signal[usable(signal)]
        missing = np.isnan(kept)
        if missing.any():
            kept[missing] = 0
            present = 1.0 - missing
            counts += present.T @ present
        else:
            counts += len(kept)
        sums += kept.T @ kept
    return sums / np.maximum(counts, 1)


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """Variances, largest first, and axes (channels, rank) of the directions that hold data."""
    variances, axes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > LEAST_VARIANCE * _typical_variance(covariance))[::-1]
    return variances[kept], axes[:, kept]


def precision(variances: Floats, axes: Floats) -> Floats:
    """The inverse covariance, shrunk so that it exists for data of any rank."""
    covariance = axes * variances @ axes.T
    floor = np.maximum(covariance.diagonal(), LEAST_VARIANCE * _typical_variance(covariance))
    return np.linalg.inv(covariance + CHANNEL_SHRINKAGE * np.diag(floor))


def matrix_power(matrix: Floats, exponent: float) -> Floats:
    """A power of a symmetric, positive semi-definite matrix; its null space stays null."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-12 * values[-1]
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T


def _typical_variance(covariance: Floats) -> float:
    variances = covariance.diagonal()
    return float(np.median(variances[variances > 1e-20 * variances.max()]))

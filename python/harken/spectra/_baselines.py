"""The three estimators that the thesis compares with (section 2.3).

Each returns a one-sided density, without the mean, intervals or a test. They share their first
parameters with `SparseSpectrum`; `spacing` only pads the transform, and adds no resolution.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats
from harken.spectra._raster import Raster
from harken.spectra._spectrum import Grid, Spectrum, checked_max_frequency, default_spacing

_RATE_UNIT = "(spikes/s)²/Hz"
_MAX_TIME_BANDWIDTH = 100

# EM for the random walk's variance. It creeps towards zero on a flat rate, hence the cap.
_START_VARIANCE = 0.01
_TOLERANCE = 1e-4
_MAX_ITERATIONS = 500


def periodogram(
    raster: ArrayLike,
    fs: float,
    *,
    max_frequency: float | None = None,
    spacing: float | None = None,
) -> Spectrum:
    """The mean of the trains' periodograms (PER-PSD), in (spikes/s)²/Hz.

    Parameters
    ----------
    raster : array_like, shape (bins, trains) or (bins,)
    fs : float
        Bins per second.
    max_frequency, spacing : float, optional
        In hertz. By default up to 100 Hz, at about half the reciprocal of the duration.
    """
    trains, grid = _checked(raster, fs, max_frequency, spacing)
    total = np.zeros(grid.harmonics)
    for spiked, observed in zip(trains.spiked.T, trains.observed.T, strict=True):
        if observed.any():
            total += _density((spiked - spiked[observed].mean()) * observed * fs, grid)
    return Spectrum(grid.frequency, total / np.count_nonzero(trains.observed), _RATE_UNIT)


def psth_spectrum(
    raster: ArrayLike,
    fs: float,
    *,
    max_frequency: float | None = None,
    spacing: float | None = None,
    smoothing: float = 0.005,
    time_bandwidth: float = 1.5,
) -> Spectrum:
    """The multitaper spectrum of the smoothed mean of the trains (PSTH-PSD), in (spikes/s)²/Hz.

    Parameters
    ----------
    raster, fs, max_frequency, spacing
        As for `periodogram`.
    smoothing : float
        The standard deviation of the Gaussian kernel, in seconds. 0 smooths nothing.
    time_bandwidth : float
        NW: peaks widen by NW / duration on each side, and 2 NW - 1 tapers are averaged.
    """
    trains, grid = _checked(raster, fs, max_frequency, spacing)
    smoothing = checks.number("smoothing", smoothing, 0, len(trains.spiked) / fs)
    tapers = _tapers(len(trains.spiked), time_bandwidth)
    rate = _psth(trains) * fs
    if smoothing * fs > 0.1:  # a narrower kernel reaches no other bin
        rate = scipy.ndimage.gaussian_filter1d(rate, smoothing * fs)
    return Spectrum(grid.frequency, _multitaper(rate, tapers, grid), _RATE_UNIT)


def state_space_spectrum(
    raster: ArrayLike,
    fs: float,
    *,
    max_frequency: float | None = None,
    spacing: float | None = None,
    time_bandwidth: float = 1.5,
) -> Spectrum:
    """The multitaper spectrum of the smoothed log-odds of a spike (SS-PSD), in log-odds²/Hz.

    The log-odds are a random walk (2.22), whose variance is estimated by EM. The parameters are
    those of `psth_spectrum`.
    """
    trains, grid = _checked(raster, fs, max_frequency, spacing)
    tapers = _tapers(len(trains.spiked), time_bandwidth)
    count = trains.spiked.shape[1]
    spikes = _psth(trains) * count
    start = math.log(trains.rate / (1 - trains.rate))
    variance = _START_VARIANCE
    for _ in range(_MAX_ITERATIONS):
        log_odds, _, steps = _core.bernoulli_smooth(spikes, count, variance, start_mean=start)
        before, variance = variance, float(steps.mean())
        if abs(variance - before) <= _TOLERANCE * before:
            break
    return Spectrum(grid.frequency, _multitaper(log_odds, tapers, grid), "log-odds²/Hz")


def _checked(raster: ArrayLike, fs: float, highest: Any, spacing: Any) -> tuple[Raster, Grid]:
    trains, fs = Raster.checked(raster), checks.positive("fs", fs)
    duration = len(trains.spiked) / fs
    spacing = default_spacing(duration) if spacing is None else checks.positive("spacing", spacing)
    return trains, Grid.spaced(fs, checked_max_frequency(highest, fs), min(spacing, 1 / duration))


def _psth(trains: Raster) -> Floats:
    """The share of trains that spike in each bin; the overall rate where none was observed."""
    observed = trains.observed.sum(axis=1)
    return np.where(observed, trains.spiked.sum(axis=1) / np.maximum(observed, 1), trains.rate)


def _tapers(bins: int, time_bandwidth: float) -> Floats:
    highest = min((bins - 1) / 2, _MAX_TIME_BANDWIDTH)
    time_bandwidth = checks.number("time_bandwidth", time_bandwidth, 1, highest)
    return scipy.signal.windows.dpss(bins, time_bandwidth, math.floor(2 * time_bandwidth) - 1)


def _multitaper(signal: Floats, tapers: Floats, grid: Grid) -> Floats:
    centred = signal - signal.mean()
    return np.mean([_density(taper * centred, grid) for taper in tapers], axis=0)


def _density(tapered: Floats, grid: Grid) -> Floats:
    """The one-sided density of a signal under a taper of unit energy."""
    transform = np.fft.rfft(tapered, grid.period)[1 : grid.harmonics + 1]
    return 2 * np.abs(transform) ** 2 / grid.fs

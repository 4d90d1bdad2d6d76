"""The cross-correlation of the neural data with the speech, which needs no model of the response.

It shows two faults that a decoder would hide. A response near the ends of a decoder's lags, or
beyond them, means that the audio is misaligned. And a sharp copy of the envelope is sound that
leaks electrically into the electrodes, which the core's leak finder tells from a response.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats
from harken._fitting.input_stage import Conditioned

SEGMENT_SECONDS = 4.0
EARLIEST, LATEST = -0.3, 0.8  # seconds: the lags that are searched
MARGIN = 0.07  # seconds of further lags that the leak finder's filters need
SLOW_BAND, FAST_BAND = (2.0, 10.0), (12.0, 28.0)  # hertz: of a response, and of only a leak
FINE = 4  # lags to a sample
SIGNIFICANT = 6.0  # standard deviations: the largest of some hundred lags, with heavy tails


class Leak(NamedTuple):
    lag: float  # seconds
    pattern: Floats  # (channels,), at unit norm


class LagProfile:
    """Correlates with the attended envelope or, where no talker is known, with the sum of all.

    Attributes
    ----------
    lags : array (lags,)
        In seconds.
    response : array (lags,)
        How strongly the slow band follows the speech, in standard deviations of what noise gives.
    """

    def __init__(self, signals: Iterable[Conditioned], rate: float) -> None:
        self._rate, self._size = rate, max(round(SEGMENT_SECONDS * rate), 4)
        frequencies = np.fft.rfftfreq(self._size, 1 / rate)
        slow, fast = (
            (frequencies >= low) & (frequencies <= min(high, 0.45 * rate))
            for low, high in (SLOW_BAND, FAST_BAND)
        )
        sums: list[Any] = [0, 0, 0, 0]
        for neural, envelope in _spectra(signals, self._size):
            sums[0] += np.einsum("sfc,sf->fc", neural, envelope.conj())
            sums[1] += np.sum(np.abs(envelope) ** 2, axis=0)
            sums[2] += _covariance(neural[:, slow])
            sums[3] += _covariance(neural[:, fast])
        self._cross, self._power, slow_noise, self._fast_noise = sums
        steps = np.arange(math.ceil(EARLIEST * FINE * rate), math.floor(LATEST * FINE * rate) + 1)
        self.lags: Floats = steps / (FINE * rate)
        self.response: Floats = np.zeros(len(steps))
        if self._cross[slow].any():
            cross = np.fft.irfft(self._cross * slow[:, None], FINE * self._size, axis=0)
            self.response = _z_scores(cross, slow_noise).take(steps, mode="wrap")

    def response_lag(self) -> float | None:
        """The middle of the response in seconds; None unless it stands clear of the noise."""
        if self.response.max() < SIGNIFICANT:
            return None
        weights = np.maximum(self.response - self.response.max() / 3, 0)
        return float(np.average(self.lags, weights=weights))

    def leak(self) -> Leak | None:
        """The lag and the pattern of sound that leaks into the electrodes, if there is any."""
        if not self._fast_noise.any():
            return None
        margin = math.ceil(MARGIN * self._rate)
        steps = np.arange(round(EARLIEST * self._rate), round(LATEST * self._rate) + 1 + 2 * margin)
        steps -= margin
        cross = np.fft.irfft(self._cross, self._size, axis=0).take(steps, axis=0, mode="wrap")
        own = np.fft.irfft(self._power, self._size).take(range(-margin, margin + 1), mode="wrap")
        variances, axes = _directions(self._fast_noise)
        found = _core.find_leak(cross @ axes, own, np.diag(variances), self._rate)
        if found is None:
            return None
        row, pattern = found
        return Leak(float(steps[0] + row) / self._rate, axes @ pattern / np.linalg.norm(pattern))


def _z_scores(cross: Floats, noise: Floats) -> Floats:
    """For each row of a cross-correlation, how far its whitened energy is above the usual."""
    variances, axes = _directions(noise)
    energy = (cross @ axes) ** 2 @ (1 / variances)
    # Most lags hold only noise, whose energy is a chi-square. Its cube root is about normal.
    variance = 2 / (9 * len(variances))
    return (1 - variance) * (np.cbrt(energy / np.median(energy)) - 1) / np.sqrt(variance)


def _directions(covariance: Floats) -> tuple[Floats, Floats]:
    """The variances and axes of the directions that hold data."""
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-6 * variances[-1]
    return variances[kept], axes[:, kept]


def _covariance(spectra: NDArray[Any]) -> Floats:
    """The covariance of the channels, from their spectra (segments, frequencies, channels)."""
    rows = spectra.reshape(-1, spectra.shape[2])
    parts = np.r_[rows.real, rows.imag]
    return parts.T @ parts


def _spectra(
    signals: Iterable[Conditioned], size: int
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """The spectra of both signals' first differences.

    They are (segments, frequencies, channels) and (segments, frequencies). Each segment is divided
    by its own neural level, so that no artefact dominates.
    """
    for neural, envelopes, attended in signals:
        changes = np.diff(envelopes, axis=0)
        changes = changes / np.where(changes.any(axis=0), np.sqrt(np.mean(changes**2, axis=0)), 1)
        known = changes[np.arange(len(changes)), attended[1:]]
        envelope = np.where(attended[1:] >= 0, known, changes.sum(axis=1))
        both = np.c_[np.nan_to_num(np.diff(neural, axis=0)), envelope]
        segments = np.pad(both, ((0, -len(both) % size), (0, 0))).reshape(-1, size, both.shape[1])
        filled = np.maximum(segments[..., :-1].any(axis=2).sum(axis=1), 1)
        levels = np.sqrt(np.sum(segments[..., :-1] ** 2, axis=(1, 2)) / filled)
        weighed = segments[levels > 0] / levels[levels > 0, None, None]
        for batch in np.array_split(weighed, 1 + len(weighed) // 64):
            spectra = np.fft.rfft(batch, axis=1)
            yield spectra[..., :-1], spectra[..., -1]

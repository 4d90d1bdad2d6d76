"""At which lags the neural data follow the speech, with no model of the response.

That shows two faults that a decoder would hide. A brain's response is smooth, so it has little
power above 12 Hz. Sound that leaks electrically into the electrodes is a copy of the envelope, as
strong there as at low frequencies. And a response near the ends of a decoder's lags, or beyond
them, means that the audio is misaligned.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats
from harken._fitting.input_stage import Conditioned

SEGMENT_SECONDS = 4.0
EARLIEST, LATEST = -0.3, 0.8  # seconds: the lags that are searched
SLOW_BAND, FAST_BAND = (2.0, 10.0), (12.0, 28.0)  # hertz
FINE = 4  # lags to a sample
SIGNIFICANT = 6.0  # standard deviations: the largest of some hundred lags, with heavy tails
NEAR = 0.012  # seconds between a leak's peaks in the two bands
CLEAR = 4.5  # standard deviations, in one direction: the sharpest of nine real responses has 3.9
LEAST_SHARPNESS = 0.6  # a copy's gain in the fast band over that in the slow one would be 1


class Leak(NamedTuple):
    lag: float  # seconds
    pattern: Floats  # (channels,), at unit norm


class _Band(NamedTuple):
    """The regression of the channels on the envelope at each lag, within one band."""

    gains: Floats  # (lags, channels)
    whitening: Floats  # (channels, directions)
    strength: Floats  # (lags,), in standard deviations of what no response would give


class LagProfile:
    """From the attended envelope or, where no talker is known, the sum of all."""

    def __init__(self, signals: Iterable[Conditioned], rate: float) -> None:
        self._size = max(round(SEGMENT_SECONDS * rate), 4)
        frequencies = np.fft.rfftfreq(self._size, 1 / rate)
        self._bins = [
            (frequencies >= low) & (frequencies <= min(high, 0.45 * rate))
            for low, high in (SLOW_BAND, FAST_BAND)
        ]
        lags = np.fft.fftfreq(FINE * self._size, 1 / self._size) / rate
        searched = np.flatnonzero((lags >= EARLIEST) & (lags <= LATEST))
        self._searched = searched[np.argsort(lags[searched])]
        self.lags: Floats = lags[self._searched]
        self._slow, self._fast = self._bands(signals)

    @property
    def response(self) -> Floats:
        """How strongly the slow band follows the speech at each lag, in standard deviations."""
        return np.zeros(len(self.lags)) if self._slow is None else self._slow.strength

    def response_lag(self) -> float | None:
        """The middle of the response in seconds; None unless it stands clear of the noise."""
        if self.response.max() < SIGNIFICANT:
            return None
        weights = np.maximum(self.response - self.response.max() / 3, 0)
        return float(np.average(self.lags, weights=weights))

    def leak(self) -> Leak | None:
        """The strongest response, if it is as large in the fast band as in the slow one."""
        slow, fast = self._slow, self._fast
        if slow is None or fast is None or slow.strength.max() < SIGNIFICANT:
            return None
        # The slow band gives the pattern, and the fast one, along that pattern, the exact lag.
        rough = slow.strength.argmax()
        pattern = slow.gains[rough] @ fast.whitening
        along = fast.gains @ fast.whitening @ pattern / (pattern @ pattern)
        near = np.flatnonzero(np.abs(self.lags - self.lags[rough]) <= NEAR)
        peak = near[along[near].argmax()]
        error = np.median(np.abs(along)) / 0.6745
        if along[peak] < CLEAR * error or not LEAST_SHARPNESS < along[peak] < 2:
            return None
        pattern = slow.gains[peak]
        return Leak(float(self.lags[peak]), pattern / np.linalg.norm(pattern))

    def _bands(self, signals: Iterable[Conditioned]) -> list[_Band | None]:
        cross, power, covariances = 0j, 0.0, [0.0, 0.0]
        for neural, envelope in _spectra(signals, self._size):
            cross = cross + np.einsum("sfc,sf->fc", neural, envelope.conj())
            power = power + np.sum(np.abs(envelope) ** 2, axis=0)
            for index, bins in enumerate(self._bins):
                rows = neural[:, bins].reshape(-1, neural.shape[2])
                parts = np.r_[rows.real, rows.imag]
                covariances[index] = covariances[index] + parts.T @ parts
        if not np.any(cross):
            return [None, None]
        return [
            self._band(np.asarray(cross), np.asarray(power), np.asarray(covariance), bins)
            for bins, covariance in zip(self._bins, covariances, strict=True)
        ]

    def _band(
        self, cross: Floats, power: Floats, covariance: Floats, bins: NDArray[np.bool_]
    ) -> _Band | None:
        if not (power[bins].sum() > 0 and covariance.any()):
            return None
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-6 * variances[-1]
        whitening = axes[:, kept] / np.sqrt(variances[kept])
        fine = FINE * self._size
        gains = np.fft.irfft(cross * bins[:, None], fine, axis=0) * fine / 2 / power[bins].sum()
        energy = np.sum((gains @ whitening) ** 2, axis=1)
        # Most lags hold only noise, whose energy is a chi-square. Its cube root is about normal.
        variance = 2 / (9 * kept.sum())
        relative = np.cbrt(energy[self._searched] / np.median(energy))
        strength = (1 - variance) * (relative - 1) / np.sqrt(variance)
        return _Band(gains[self._searched], whitening, strength)


def _spectra(
    signals: Iterable[Conditioned], size: int
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Of first differences: (segments, frequencies, channels) and (segments, frequencies).

    Each segment is weighed by its own neural power, so that no artefact dominates.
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

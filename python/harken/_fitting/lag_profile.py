"""The cross-correlation of the neural data with the speech, which needs no model of the response.

It shows two faults that a decoder would hide. A response near the ends of a decoder's lags, or
beyond them, means that the audio is misaligned. And a sharp copy of the envelope is sound that
leaks electrically into the electrodes, which the core's leak finder tells from a response.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats
from harken._fitting.input_stage import Conditioned

SEGMENT_SECONDS = 4.0
EARLIEST, LATEST = -0.3, 0.8  # seconds: the lags that are searched
EARLIEST_RESPONSE = 0.02  # seconds
MARGIN = 0.07  # seconds of further lags that the leak finder's filters need
FINDER_RATE = 256.0  # hertz, at least: a copy's shape is judged at its exact lag
MOST_DIRECTIONS = 128  # principal ones, in which a leak is looked for
SLOW_BAND, FAST_BAND = (2.0, 10.0), (12.0, 28.0)  # hertz: of a response, and of only a leak
TOP_BAND = 18.5, 26.0
LEAST_TOP_POWER = 0.03  # of the slow band's. It is over 0.15, or under 0.01 after a 15 Hz low-pass.
CORNERS = 10.0, 8.0, 6.0  # hertz
RESPONSE_LAGS, RESPONSE_PENALTY = np.arange(0.04, 0.4, 0.02), 0.1
FINE = 4  # lags to a sample
SIGNIFICANT = 6.0  # standard deviations: the largest of some hundred lags, with heavy tails


class Leak(NamedTuple):
    lag: float  # seconds
    pattern: Floats  # (channels,), at unit norm, and orthogonal to those found before it


class LagProfile:
    """Correlates with the attended envelope or, where no talker is known, with the sum of all.

    Attributes
    ----------
    lags : array (lags,)
        In seconds.
    broadband : bool
        Whether both signals hold the fast band. Without it, a leak shows only near lag 0.
    """

    def __init__(self, signals: Iterable[Conditioned], rate: float) -> None:
        from scipy import fft  # twice as fast as NumPy's here

        self._rate, self._size = rate, max(round(SEGMENT_SECONDS * rate), 4)
        self._frequencies = np.fft.rfftfreq(self._size, 1 / rate)
        slow, fast, top = (
            (self._frequencies >= low) & (self._frequencies <= min(high, 0.45 * rate))
            for low, high in (SLOW_BAND, FAST_BAND, TOP_BAND)
        )
        # For the attended envelope, and then each talker's: its cross-spectrum with the channels,
        # its spectrum, and its energy while each channel had data.
        self._speech: defaultdict[int, list[Any]] = defaultdict(lambda: [0, 0, 0])
        sums: list[Any] = [0, 0, 0]
        for changes, speech in (_segments(signal, self._size) for signal in signals):
            neural, envelopes = (fft.rfft(x, axis=0) for x in (changes, speech))
            crosses = envelopes.conj().swapaxes(1, 2) @ neural
            heard = np.tensordot(speech**2, changes != 0, ((0, 1), (0, 1)))
            for index, own in enumerate(heard):
                self._speech[index][0] += crosses[:, index]
                self._speech[index][1] += np.sum(np.abs(envelopes[..., index]) ** 2, axis=1)
                self._speech[index][2] += own
            sums[0] += np.einsum("fsc,fsc->f", *[neural.view(float)] * 2)
            sums[1] += _covariance(neural[slow])
            sums[2] += _covariance(neural[fast])
        spectrum, self._slow_noise, self._fast_noise = sums
        cross, power, _ = self._speech[0]
        self._slow_cross = cross * slow[:, None]
        self.broadband = bool(top.any()) and all(
            x[top].mean() > LEAST_TOP_POWER * x[slow].mean() for x in (spectrum, power)
        )
        first, last = math.ceil(EARLIEST * FINE * rate), math.floor(LATEST * FINE * rate)
        self._steps = np.arange(first, last + 1)
        self.lags: Floats = self._steps / (FINE * rate)

    @cached_property
    def response(self) -> Floats:
        """How strongly the slow band follows the speech at each lag, in deviations of the noise."""
        if not self._slow_cross.any():
            return np.zeros(len(self.lags))
        variances, axes = _directions(self._slow_noise)
        cross = np.fft.irfft(self._slow_cross @ axes, FINE * self._size, axis=0)
        energy = cross**2 @ (1 / variances)
        # Most lags hold only noise, whose energy is a chi-square. Its cube root is about normal.
        variance = 2 / (9 * len(variances))
        scores = (1 - variance) * (np.cbrt(energy / np.median(energy)) - 1) / np.sqrt(variance)
        return scores.take(self._steps, mode="wrap")

    @property
    def rank(self) -> int:
        """How many mixtures of the channels hold data."""
        return len(_directions(self._slow_noise)[0])

    def response_lag(self) -> float | None:
        """The middle of the response in seconds; None unless it stands clear of the noise."""
        if self.response.max() < SIGNIFICANT:
            return None
        weights = np.maximum(self.response - self.response.max() / 3, 0)
        return float(np.average(self.lags, weights=weights))

    def leaks(self) -> list[Leak]:
        """Sound that leaks into the electrodes.

        The talkers are also tried one by one, since each earphone has a pattern of its own.
        """
        # What may have low-passed the neural data alone, and so blurred a copy.
        corners = [np.inf] if self.broadband else [np.inf, *CORNERS]
        lowpasses = [1 / (1 + (self._frequencies / corner) ** 8) for corner in corners]
        found: list[Leak] = []
        distinct = {sums[1].tobytes(): sums for sums in self._speech.values()}  # one is attended
        for cross, power, heard in distinct.values():
            while len(found) < _core.most_leaks and cross.any():
                patterns = np.reshape([leak.pattern for leak in found], (-1, len(heard)))
                rest = np.eye(len(heard)) - patterns.T @ patterns
                # A channel that was out for a while has summed less of the leak.
                whole = cross / np.maximum(heard / heard.max(), 0.1)
                lags = (self._lag_of_leak(whole, power * gain, rest) for gain in lowpasses)
                if (lag := next((lag for lag in lags if lag is not None), None)) is None:
                    break
                pattern = self._pattern(whole, power, lag) @ rest
                found.append(Leak(lag, pattern / np.linalg.norm(pattern)))
        return found

    def doubt(self) -> str | None:
        """Why there may be a leak though `leaks` finds none; None if there is no such reason."""
        if not self._speech[0][0].any():
            return "there is no speech beside the neural data"
        if (middle := self.response_lag()) is not None and middle < EARLIEST_RESPONSE:
            return "what follows the speech comes too soon, so it is a faint leak or misaligned"
        if not self.broadband:
            return "the signals hold little above 18 Hz, where a leak differs from a response"
        return None

    def _pattern(self, cross: NDArray[Any], power: Floats, lag: float) -> Floats:
        """Regress on the envelope at this lag, beside other lags that take up the response."""
        lags = np.r_[lag, RESPONSE_LAGS[np.abs(RESPONSE_LAGS - lag) > 0.03]]
        advances = np.exp(2j * np.pi * np.outer(lags, self._frequencies))
        weighed = advances / (self._frequencies + 1)  # about as the noise in differences grows
        gram = (weighed * power @ advances.conj().T).real
        gram[1:, 1:] += RESPONSE_PENALTY * gram[0, 0] * np.eye(len(lags) - 1)
        return np.linalg.solve(gram, (weighed @ cross).real)[0]

    def _lag_of_leak(self, cross: NDArray[Any], power: Floats, rest: Floats) -> float | None:
        """What the core finds in the mixtures of channels onto which ``rest`` projects."""
        variances, axes = np.linalg.eigh(rest @ self._slow_noise @ rest)
        axes = axes[:, variances > 1e-6 * self._slow_noise.diagonal().max()][:, -MOST_DIRECTIONS:]
        if not axes.size:
            return None
        fine = math.ceil(FINDER_RATE / self._rate)
        rate, size = fine * self._rate, fine * self._size
        steps = np.arange(round((EARLIEST - MARGIN) * rate), round((LATEST + MARGIN) * rate))
        row = _core.find_leak(
            np.fft.irfft(cross @ axes, size, axis=0).take(steps, axis=0, mode="wrap"),
            np.fft.irfft(power, size).take(range(-len(steps), len(steps) + 1), mode="wrap"),
            axes.T @ self._slow_noise @ axes,
            axes.T @ self._fast_noise @ axes * self.broadband,
            rate,
            zero=-steps[0],
        )
        return None if row is None else round(2 * (steps[0] + row) / fine) / (2 * self._rate)


def _directions(covariance: Floats) -> tuple[Floats, Floats]:
    """The variances and axes of the directions that hold data."""
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-6 * variances[-1]
    return variances[kept], axes[:, kept]


def _covariance(spectra: NDArray[Any]) -> Floats:
    """The covariance of the channels, from their spectra (frequencies, segments, channels)."""
    rows = spectra.reshape(-1, spectra.shape[2])
    parts = np.r_[rows.real, rows.imag]
    return parts.T @ parts


def _segments(signal: Conditioned, size: int) -> tuple[Floats, Floats]:
    """Both signals' first differences, as (samples, segments, columns).

    The speech has the attended envelope first, and then each talker's. Each segment is divided by
    its own neural level, so that no artefact dominates.
    """

    def cut(rows: Floats) -> Floats:
        padded = np.pad(rows, ((0, -len(rows) % size), (0, 0)))
        padded[np.isnan(padded)] = 0
        return padded.reshape(-1, size, rows.shape[1]).swapaxes(0, 1)

    changes, attended = np.diff(signal.envelopes, axis=0), signal.attended[1:]
    changes = changes / np.where(changes.any(axis=0), np.sqrt(np.mean(changes**2, axis=0)), 1)
    known = changes[np.arange(len(changes)), attended]
    speech = cut(np.c_[np.where(attended >= 0, known, changes.sum(axis=1)), changes])
    neural = cut(np.diff(signal.neural, axis=0))
    power = np.einsum("tsc,tsc->ts", neural, neural)
    levels = np.sqrt(power.sum(axis=0) / np.maximum(np.count_nonzero(power, axis=0), 1))
    weights = 1 / np.where(levels > 0, levels, np.inf)[:, None]
    return neural * weights, speech * weights

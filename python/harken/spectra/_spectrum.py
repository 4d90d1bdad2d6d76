"""The frequencies at which a spectrum is estimated, and the result of every estimator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.files import PathLike, write_csv

DEFAULT_MAX_FREQUENCY = 100.0
DEFAULT_HARMONICS = 160  # the sparse fit's cost grows with the cube of their number
MAX_PERIOD = 2**28


class Grid(NamedTuple):
    """Harmonic i, from 1 to `harmonics`, makes i cycles in `period` bins (the thesis's 2N)."""

    fs: float
    period: int
    harmonics: int

    @property
    def frequency(self) -> Floats:
        """The harmonics in hertz."""
        return np.arange(1.0, self.harmonics + 1) * self.fs / self.period

    @classmethod
    def spaced(cls, fs: float, max_frequency: float, spacing: float) -> Grid:
        """Make a grid at least as fine as `spacing`, with a period on which FFTs are fast."""
        spacing = checks.positive("spacing", spacing)
        if fs / spacing > MAX_PERIOD:
            raise InputError(f"spacing: found {spacing:g} Hz, expected {fs / MAX_PERIOD:g} or more")
        period = scipy.fft.next_fast_len(max(round(fs / spacing), 1), real=True)
        # Nyquist itself has no sine, and is left out.
        harmonics = min(math.floor(max_frequency * period / fs + 1e-9), (period - 1) // 2)
        if harmonics < 1:
            raise InputError(
                f"spacing: {spacing:g} Hz leaves no frequency up to max_frequency, "
                f"{max_frequency:g} Hz; expected a finer spacing or a higher max_frequency"
            )
        return cls(fs, period, harmonics)


def checked_max_frequency(max_frequency: float | None, fs: float) -> float:
    if max_frequency is None:
        return min(DEFAULT_MAX_FREQUENCY, fs / 2)
    max_frequency = checks.positive("max_frequency", max_frequency)
    if max_frequency > fs / 2:
        raise InputError(
            f"max_frequency: found {max_frequency:g} Hz, expected at most the Nyquist frequency, "
            f"{fs / 2:g} Hz at fs = {fs:g}"
        )
    return max_frequency


def default_spacing(duration: float, max_frequency: float | None = None) -> float:
    """Return about half the resolution, or what gives an affordable grid up to `max_frequency`.

    It is a power of two, so that whole frequencies lie on the grid.
    """
    exponent = round(-math.log2(2 * duration))
    if max_frequency is not None:
        exponent = max(exponent, math.ceil(math.log2(max_frequency / DEFAULT_HARMONICS)))
    return 2.0**exponent


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power against frequency. Every array has one entry per frequency.

    Attributes
    ----------
    frequency : ndarray
        In hertz, evenly spaced and above zero.
    power : ndarray
        In `unit`.
    unit : str
    lower, upper : ndarray or None
        The credible interval of the power, if the estimator has one.
    significant : ndarray of bool or None
        The peaks that chance does not explain, if the estimator tests them.
    """

    frequency: Floats
    power: Floats
    unit: str
    lower: Floats | None = None
    upper: Floats | None = None
    significant: NDArray[np.bool_] | None = None

    def peaks(self, *, significant: bool = False) -> Floats:
        """Return the frequencies of the local maxima, or the significant ones, largest first."""
        found = local_maxima(self.power)
        if significant:
            if self.significant is None:
                raise InputError("significant: this spectrum is untested; use SparseSpectrum")
            found = found[self.significant[found]]
        return self.frequency[found]

    def save(self, path: PathLike) -> None:
        """Write a CSV table: frequency, power and, where known, lower, upper and significant."""
        names = ("frequency", "power", "lower", "upper", "significant")
        columns = {name: values for name in names if (values := getattr(self, name)) is not None}
        write_csv(path, list(columns), np.column_stack(list(columns.values())).tolist())


def local_maxima(power: Floats) -> NDArray[np.intp]:
    """Return the indices of the peaks, largest first. The two ends can be peaks too."""
    padded = np.pad(power, 1)
    found = np.flatnonzero((power > padded[:-2]) & (power >= padded[2:]))
    return found[np.argsort(-power[found], kind="stable")]

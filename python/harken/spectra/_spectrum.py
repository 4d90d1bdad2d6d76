"""The result of every estimator in this package."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats, InputError
from harken._base.files import PathLike, write_csv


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

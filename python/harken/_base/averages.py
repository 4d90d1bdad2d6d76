"""Averages over listeners or channels, of which some may have no data."""

import numpy as np

from harken._base.checks import Floats


def mean_of_known(values: Floats, axis: int = 0) -> Floats:
    """The mean of the values that are not NaN. It is NaN, without a warning, where all are."""
    count = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan)


def standard_error(values: Floats) -> Floats:
    """The standard error of `mean_of_known` along the first axis."""
    count = np.isfinite(values).sum(axis=0)
    variance = mean_of_known((values - mean_of_known(values)) ** 2)
    return np.sqrt(variance / np.where(count > 1, count - 1, np.nan))

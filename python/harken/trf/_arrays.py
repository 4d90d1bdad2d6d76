"""Checks and small algebra on the arrays of a state-space model."""

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError

MAX_STATES = 256
MAX_COMPONENTS = 32
MAX_BYTES = 8e9


def finite(name: str, values: ArrayLike) -> Floats:
    array = checks.floats(name, values)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, found {array[~np.isfinite(array)][0]}")
    return array


def square(name: str, values: ArrayLike, size: int) -> Floats:
    """A matrix, which may be given as its diagonal or as one number for all of the diagonal."""
    array = finite(name, values)
    if array.shape in ((), (size,)):
        return np.eye(size) * array
    if array.shape != (size, size):
        raise InputError(
            f"{name} must be a number or have shape ({size},) or ({size}, {size}), "
            f"found {array.shape}"
        )
    return array


def covariance(name: str, values: ArrayLike, size: int, *, definite: bool = False) -> Floats:
    """A `square` matrix that is symmetric and positive semi-definite, or definite."""
    matrix = square(name, values, size)
    # Judge the correlations, so that the entries may have very different units.
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = scale.max() or 1
    correlation = matrix / scale / scale[:, None]
    if np.abs(correlation - correlation.T).max() > 1e-6:
        raise InputError(f"{name} must be symmetric, found a matrix that is not")
    least = np.linalg.eigvalsh(correlation)[0]
    if least < -1e-9:
        raise InputError(f"{name} must be a covariance, found a direction of negative variance")
    if definite and least < 1e-13:
        raise InputError(f"{name} must be positive definite, found a singular matrix")
    return (matrix + matrix.T) / 2


def check_memory(what: str, numbers: float, remedy: str) -> None:
    if 8 * numbers > MAX_BYTES:
        raise InputError(
            f"{what} would need {8e-9 * numbers:.3g} GB, above the limit of "
            f"{1e-9 * MAX_BYTES:g} GB: {remedy}"
        )


def whitener(matrix: Floats) -> tuple[Floats, float]:
    """``W`` and ``c`` such that ``log N(v; 0, matrix) = c - |W v|^2 / 2``."""
    root = np.linalg.cholesky(matrix)
    return np.linalg.inv(root), -np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()


def semidefinite(matrix: Floats) -> Floats:
    """A covariance without the negative variances that rounding leaves where it is singular."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return root @ root.T

"""Ridge regression from the normal equations, and the choice of a penalty by cross-validation.

A penalty is in mean eigenvalues of the gram matrix, so it depends on neither the unit nor the
amount of the data.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any, TypeVar

import numpy as np

from harken._base.checks import Floats
from harken._fitting.sums import S, complements

TOLERANCE = 3e-3  # of the error's energy norm, relative to the solution's
MOST_ITERATIONS = 100

Path = TypeVar("Path")  # the solutions of one training set, for every penalty


def solve(gram: Floats, cross: Floats, penalty: float | Floats) -> Floats:
    """Solve ``(gram + diag(penalty)) w = cross``, for one penalty or one for each weight."""
    from scipy import linalg

    shifted = gram.copy()
    shifted.flat[:: len(gram) + 1] += penalty * _mean_eigenvalue(gram)
    # For the small systems of a search, SciPy's checks around this call take longer than it does.
    (posv,) = linalg.get_lapack_funcs(("posv",), (shifted, cross))
    _, weights, failed = posv(shifted.T, cross, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the penalised gram matrix is not positive definite")
    return weights


def cross_validate(
    folds: Sequence[S],
    fit: Callable[[S], Path],
    merits: Callable[[Path, S], Floats],
    *,
    nested: bool,
) -> tuple[list[Path], Floats, Floats]:
    """Fit a path to each fold's complement, and judge its penalties on that fold.

    ``merits`` gives a number for each penalty, which adds over folds and is larger for a better
    one. A fold's own merits never choose the penalty with which it is scored. If ``nested``, the
    fits that choose it are not trained on that fold either, which takes one more fit for each pair
    of folds.

    Returns
    -------
    paths : list
        For each fold.
    overall : array (penalties,)
        The merits summed over all folds.
    by_others : array (folds, penalties)
        The merits by which each fold's own penalty is to be chosen.
    """
    paths = [fit(training) for training in complements(folds)]
    held_out = np.array([merits(path, fold) for path, fold in zip(paths, folds, strict=True)])
    overall = held_out.sum(axis=0)
    if not nested:
        return paths, overall, overall - held_out
    total, by_others = reduce(add, folds), np.zeros_like(held_out)
    for a, b in combinations(range(len(folds)), 2):
        path = fit(total - folds[a] - folds[b])
        by_others[a] += merits(path, folds[b])
        by_others[b] += merits(path, folds[a])
    return paths, overall, by_others


class RidgePath:
    """Solves for many penalties from one eigendecomposition of a gram matrix.

    Single precision is twice as fast, and is enough for `solve_part`.
    """

    def __init__(self, gram: Floats, precision: type[np.floating[Any]] = np.float64) -> None:
        from scipy import linalg

        scaled = (gram / _mean_eigenvalue(gram)).astype(precision)
        values, axes = linalg.eigh(scaled.T, overwrite_a=True, driver="evd")
        self._values = np.maximum(values, 0)
        self._rotate, self._rotate_back = np.ascontiguousarray(axes), np.ascontiguousarray(axes.T)

    def solve_part(self, gram: Floats, cross: Floats, penalties: Floats) -> Floats:
        """The weights (columns, penalties) of one target, for the gram of most of the same data.

        Conjugate gradients, preconditioned by this path, need only a few steps. For a large gram
        that is far cheaper than an eigendecomposition for each fold.
        """
        penalties = penalties[:, None]  # in rows, the thin products below take half the time
        shifts = penalties * _mean_eigenvalue(gram)
        weights = np.zeros((len(penalties), len(gram)))
        residual = cross.T + weights
        direction = self._precondition(residual, penalties)
        error = _dots(residual, direction)
        goal = TOLERANCE**2 * error
        for _ in range(MOST_ITERATIONS):
            image = direction @ gram + shifts * direction
            step = _ratio(error, _dots(direction, image))
            weights += step * direction
            residual -= step * image
            corrected = self._precondition(residual, penalties)
            error, previous = _dots(residual, corrected), error
            if (error <= goal).all():
                break
            direction = corrected + _ratio(error, previous) * direction
        return weights.T

    def _precondition(self, residual: Floats, penalties: Floats) -> Floats:
        precision = self._rotate.dtype
        rotated = residual.astype(precision) @ self._rotate / (self._values + penalties)
        return (rotated.astype(precision) @ self._rotate_back).astype(np.float64)


def _dots(left: Floats, right: Floats) -> Floats:
    return np.sum(left * right, axis=1, keepdims=True)


def _mean_eigenvalue(gram: Floats) -> float:
    return float(gram.trace()) / len(gram) or 1.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, which is zero for a row that is solved already."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)

"""Ridge regression from the normal equations.

A penalty is in mean eigenvalues of the gram matrix, so it depends on neither the unit nor the
amount of the data.
"""

import numpy as np

from harken._base.checks import Floats

TOLERANCE = 3e-3  # of the error's energy norm, relative to the solution's
MOST_ITERATIONS = 100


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


class RidgePath:
    """Solves for many penalties at once, by conjugate gradients, with a gram of lagged channels.

    In the principal axes of the lags, which are much like frequencies, such a gram is nearly block
    diagonal. The blocks are small, and their eigendecompositions precondition every penalty.
    """

    def __init__(self, gram: Floats, lags: int) -> None:
        by_lag = gram.reshape(lags, len(gram) // lags, lags, -1)
        self._courses = np.linalg.eigh(np.einsum("icjc->ij", by_lag))[1]
        rotated = np.tensordot(self._courses, by_lag, (0, 0))
        blocks = np.einsum("kcjd,jk->kcd", rotated, self._courses) / _mean_eigenvalue(gram)
        values, self._axes = np.linalg.eigh(blocks)
        self._values = np.maximum(values, 0)[:, None]

    def solve_part(self, gram: Floats, cross: Floats, penalties: Floats) -> Floats:
        """The weights (columns, penalties) of one target, for the gram of most of the same data."""
        penalties = penalties[:, None]  # in rows, the thin products below take half the time
        shifts = penalties * _mean_eigenvalue(gram)
        single = gram.astype(np.float32)  # twice as fast, and far finer than the tolerance
        weights = np.zeros((len(penalties), len(gram)))
        residual = cross.T + weights
        direction = self._precondition(residual, penalties)
        error = _dots(residual, direction)
        goal = TOLERANCE**2 * error
        for _ in range(MOST_ITERATIONS):
            image = direction.astype(np.float32) @ single + shifts * direction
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
        by_lag = residual.reshape(len(residual), len(self._courses), -1)
        rotated = (self._courses.T @ by_lag).swapaxes(0, 1) @ self._axes
        solved = (rotated / (self._values + penalties)) @ self._axes.swapaxes(1, 2)
        return (self._courses @ solved.swapaxes(0, 1)).reshape(residual.shape)


def _dots(left: Floats, right: Floats) -> Floats:
    return np.sum(left * right, axis=1, keepdims=True)


def _mean_eigenvalue(gram: Floats) -> float:
    return float(gram.trace()) / len(gram) or 1.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, which is zero for a row that is solved already."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)

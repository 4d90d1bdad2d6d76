"""The lasso on a Gram matrix: recursive with forgetting, or solved once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.running import Running

__all__ = ["RecursiveLasso", "Summary", "gaussian_dictionary", "solve"]

_STOPS = ("converged", "precision", "iterations", "diverged")
_MAX_TARGETS = 4096


class Summary(NamedTuple):
    """How a solve ended. With several targets, each field is that of the worst.

    Attributes
    ----------
    iterations : int
        Forward-backward steps tried.
    violation : float
        The error that is left: how far the worst optimality (KKT) condition is off, in the unit
        of the penalty.
    stop : str
        ``"converged"``: ``violation <= tolerance * penalty``. ``"precision"``: that is out of
        reach, since only rounding error is left. ``"iterations"``: the cap came first.
    """

    iterations: int
    violation: float
    stop: str


class RecursiveLasso(Running):
    """Sparse recursive least squares, one window of rows at a time.

    After window k, each target's coefficients c minimise
    ``sum_j forgetting**(k - j) * |y_j - X_j c|**2 + penalty * |c|_1`` (Miran et al. 2018, Eq. 1).
    The data are used as given: nothing is centred or scaled, and no intercept is added. Time and
    memory do not grow with the number of windows. Rows that hold lags of one signal, in the order
    ``[anything, e_t, e_(t+1), ...]``, are noticed and take less time.

    Parameters
    ----------
    n_features, n_targets : int
        Columns of ``X`` and of ``Y``.
    forgetting : float
        Lambda, above 0 and at most 1. About ``1 / (1 - forgetting)`` windows are remembered.
    penalty : float
        Gamma. At 0, least squares is solved as far as precision and the cap allow.
    tolerance : float
        A solve stops when no optimality condition is off by more than ``tolerance * penalty``.
    max_iterations : int
        The cap on iterations, per window and target.

    Attributes
    ----------
    coefficients_ : ndarray (features, targets)
        The latest solution.
    summary_ : Summary
        Its iterations, the error that is left, and why it stopped.

    Examples
    --------
    >>> lasso = RecursiveLasso(2, 1, penalty=2.0, tolerance=1e-6)
    >>> lasso.update([[1, 0], [0, 1]], [[3], [0.5]]).round(3).tolist()
    [[2.0], [0.0]]
    >>> lasso.summary_.stop
    'converged'
    """

    def __init__(
        self,
        n_features: int,
        n_targets: int = 1,
        *,
        forgetting: float = 0.975,
        penalty: float = 0.4,
        tolerance: float = 0.01,
        max_iterations: int = 100_000,
    ) -> None:
        super().__init__()
        self._shape = (
            checks.integer("n_features", n_features, 1, _core.max_lasso_features),
            checks.integer("n_targets", n_targets, 1, _MAX_TARGETS),
        )
        self._settings = (
            checks.positive("forgetting", forgetting, 1),
            *_options(penalty, tolerance, max_iterations),
        )
        self._core = _core.RecursiveLasso(*self._shape, *self._settings)
        self.reset()

    def update(self, X: ArrayLike, Y: ArrayLike) -> Floats:
        """Take one window, and solve from the previous solution.

        Parameters
        ----------
        X : array (rows, features)
        Y : array (rows, targets)
            Windows may differ in rows. One that is refused leaves no trace.

        Returns
        -------
        ndarray (features, targets)
            A new array of coefficients.
        """
        x, y = checks.floats("X", X), checks.floats("Y", Y)
        y = y[:, None] if y.ndim == 1 else y
        if x.shape[1:] + y.shape[1:] != self._shape or x.shape[:-1] != y.shape[:-1]:
            raise InputError(
                f"X and Y must have shapes (rows, {self._shape[0]}) and (rows, {self._shape[1]}), "
                f"found {x.shape} and {y.shape}"
            )
        result = self._core.update(x, y)
        if result is None:
            # Only a refused window pays for finding the value at fault.
            x, y = checks.matrix("X", x, "rows, features"), checks.matrix("Y", y, "rows, targets")
            largest = max(np.abs(x).max(), np.abs(y).max())
            raise InputError(f"X and Y must have norms below 1e100, found a value of {largest:g}")
        self.summary_ = _summary(*result[1])
        self.coefficients_: Floats = result[0]
        return self.coefficients_

    def reset(self) -> None:
        """Forget every window."""
        self._core.reset()
        self.coefficients_ = np.zeros(self._shape)
        self.summary_ = Summary(0, 0.0, "converged")

    def __repr__(self) -> str:
        return (
            "RecursiveLasso({}, {}, forgetting={}, penalty={}, tolerance={}, max_iterations={})"
        ).format(*self._shape, *self._settings)


def solve(
    gram: ArrayLike,
    cross: ArrayLike,
    penalty: float,
    *,
    start: ArrayLike | None = None,
    tolerance: float = 0.01,
    max_iterations: int = 100_000,
) -> tuple[Floats, Summary]:
    """Minimise ``|y - X c|**2 + penalty * |c|_1`` for each target, given ``X'X`` and ``X'Y``.

    Parameters
    ----------
    gram : array (features, features)
        ``X'X``: symmetric and positive semi-definite.
    cross : array (features, targets)
        ``X'Y``. A vector is one target.
    penalty : float
        Every coefficient is zero from ``2 * abs(cross).max()`` upwards.
    start : array (features, targets), optional
        A first guess, such as the solution at a nearby penalty.
    tolerance, max_iterations
        As for `RecursiveLasso`.

    Returns
    -------
    coefficients : ndarray (features, targets)
    summary : Summary
    """
    options = _options(penalty, tolerance, max_iterations)
    a = checks.matrix("gram", gram, "features, features")
    b = checks.matrix("cross", cross, "features, targets")
    first = np.zeros_like(b) if start is None else checks.matrix("start", start, "as cross")
    features = checks.integer("the number of features", len(b), 1, _core.max_lasso_features)
    checks.integer("the number of targets", b.shape[1], 1, _MAX_TARGETS)
    if a.shape != (features, features):
        raise InputError(f"gram must have shape {(features, features)}, found {a.shape}")
    if first.shape != b.shape:
        raise InputError(f"start must have the shape of cross, {b.shape}, found {first.shape}")
    if np.abs(a - a.T).max() > 1e-6 * np.abs(a).max() or a.diagonal().min() < 0:
        raise InputError("gram must be X'X, found it asymmetric or negative on its diagonal")
    coefficients, summary = _core.solve_lasso(a, b.T, first.T, *options)
    return np.ascontiguousarray(coefficients.T), _summary(*summary)


def gaussian_dictionary(lags: int, width: float, fs: float) -> Floats:
    """The basis G0, in which a response with a few smooth peaks is sparse.

    Fit the lasso to ``X @ G0``; the response is then ``G0 @ coefficients``.

    Parameters
    ----------
    lags : int
        Length of the response in samples.
    width : float
        Standard deviation of the Gaussians in seconds. At 0 the basis is the identity.
    fs : float
        Sampling rate in hertz.

    Returns
    -------
    ndarray (lags, lags)
        Column k is centred on lag k, and sums to one.
    """
    lags = checks.integer("lags", lags, 1, _core.max_lasso_features)
    samples = checks.number("width", width, 0, 1e6) * checks.positive("fs", fs, 1e6)
    return np.asarray(_core.gaussian_dictionary(lags, samples))


def _options(penalty: float, tolerance: float, max_iterations: int) -> tuple[float, float, int]:
    return (
        checks.number("penalty", penalty, 0),
        checks.positive("tolerance", tolerance, 1),
        checks.integer("max_iterations", max_iterations, 1, 10**9),
    )


def _summary(iterations: int, violation: float, stop: int) -> Summary:
    if _STOPS[stop] == "diverged":
        raise InputError("gram must be positive semi-definite, found that the solution diverges")
    return Summary(iterations, violation, _STOPS[stop])

"""The state-space smoother of Miran et al. 2018."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.model_file import stored_as
from harken.smoothers._nested_em import NestedEM, check_correlations

_MIN_VARIANCE = 1e-6
_MAX_CORRELATION = 0.9999
_PUBLISHED_PRIORS = {
    "correlation": ((641.13, 4043.4), (375.81, 6279.1), (-0.3994, -1.5103)),
    "l1": ((571.11, 1772.5), (34.963, 214.24), (0.889, 0.162)),
}


class MarkerPriors(NamedTuple):
    attended_mean: float
    ignored_mean: float
    attended_variance: float
    ignored_variance: float


@stored_as("smoother", "StateSpace", watched=("floor",))
@dataclass(kw_only=True, eq=False, repr=False)
class StateSpace(NestedEM):
    """Log-normal markers of two talkers, and a random walk on the logit of attending to the first.

    `filter` is the paper's real-time estimator and `smooth` its batch estimator; `posterior` adds
    intervals. `fit` tunes the priors of the markers. Unfitted, the smoother estimates them
    from the markers that it has seen so far, taking the larger ones for the attended talker's.

    Scores are ``"positive"`` markers, or signed ``"correlation"`` values, whose Fisher transform
    then takes the place of the logarithm.

    Parameters
    ----------
    lag : float
        Seconds of later scores that a causal estimate waits for (K_F), rounded down to windows.
    span : float
        Seconds that each causal estimate works over, `lag` included (K_A).
    transition : float
        From 0 to 1: the share of the logit that carries over to the next window (c0, equation 2).
    variance_shape, variance_scale : float
        The inverse-gamma prior on the variance of the logit's steps (a0, b0). A smaller scale
        gives a smoother and slower track.
    variance : {"em", "local", "pooled"}
        How that variance is estimated: by the inner EM (S22), or directly from the change in the
        evidence, for each window (S19) or for the whole span (S20).
    prior_shape : float
        Shape of the gamma priors on the markers' precisions (alpha0, equation 3). The larger it
        is, the less a span's own markers move them.
    floor : float
        Positive markers are raised to at least this before their logarithm is taken.
    iterations, inner_iterations : int
        Of the outer and the inner EM, for each causal window.
    batch_iterations, batch_inner_iterations : int
        The same for `smooth`.
    tolerance : float
        The outer EM ends early once no logit moves by this much, and the inner once no variance
        moves by this share of itself.
    level : float
        The interval's coverage.
    interval : {"posterior", "step"}
        Build it on the logit's posterior deviation, or on that of its step (the root of eta). The
        second is two to three times narrower, and is what Miran et al.'s program does.
    monotone : bool
        Let the larger marker always count for its talker. False is the paper's form, which can
        prefer the smaller once both drift from the level of the priors.
    priors : array (3, 2), optional
        alpha0, beta0 and mu0 of equation 3, each as (attended, ignored). They take the place of
        `prior_shape` and of what `fit` finds.

    Attributes
    ----------
    attended_mean_, ignored_mean_ : float
        Means of the markers' logarithms (mu0). The first is at least a standard error larger.
    attended_variance_, ignored_variance_ : float
        Their variances, which are beta0 / (alpha0 - 1/2).
    """

    score_kinds: ClassVar[tuple[str, ...]] = ("positive", "correlation")

    lag: float = 1.5
    span: float = 15.0
    transition: float = 1.0
    variance_shape: float = 2.008
    variance_scale: float = 0.2016
    variance: str = "em"
    prior_shape: float = 1000.0
    floor: float = 1e-4
    iterations: int = 20
    inner_iterations: int = 1
    batch_iterations: int = 20
    batch_inner_iterations: int = 20
    tolerance: float = 0.0
    level: float = 0.9
    interval: str = "posterior"
    monotone: bool = True
    priors: ArrayLike | None = None

    @classmethod
    def published(cls, marker: str, **changes: Any) -> Self:
        """As in the authors' demonstration, with the priors that they tuned for its EEG simulation.

        `marker` is ``"correlation"`` (magnitudes) or ``"l1"``, whose priors are in that
        simulation's unit. Any setting can be changed by keyword.
        """
        priors = _PUBLISHED_PRIORS[checks.choice("marker", marker, list(_PUBLISHED_PRIORS))]
        settings: dict[str, Any] = {"priors": priors, "monotone": False, "interval": "step"}
        return cls(**settings | changes)

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> MarkerPriors:
        if self.score_kind_ is None:
            signed = any((run < 0).any() for run in scores)
            self.score_kind_ = "correlation" if signed else "positive"
        pairs = self._pairs(scores, attended)
        if self.score_kind_ == "correlation":
            features = np.arctanh(np.clip(pairs, -_MAX_CORRELATION, _MAX_CORRELATION))
        else:
            features = np.log(np.maximum(pairs, self.floor))
        # Markers at chance must not teach that the smaller one is the attended talker's.
        gaps = features[:, 0] - features[:, 1]
        shortfall = max(gaps.std(ddof=1) / np.sqrt(len(gaps)) - gaps.mean(), 0.0)
        means = features.mean(axis=0) + np.array([0.5, -0.5]) * shortfall
        variances = np.maximum(features.var(axis=0, ddof=1), _MIN_VARIANCE)
        return MarkerPriors(*means.tolist(), *variances.tolist())

    def _check(self, scores: Floats, score_kind: str | None) -> None:
        if score_kind == "correlation":
            check_correlations(scores)
        elif (scores < 0).any():
            raise InputError(
                f"scores must be positive markers, found {np.nanmin(scores):g}; for signed "
                "correlations, give score_kind='correlation' to fit or posterior"
            )
        elif 0 < np.nanmax(scores, initial=0) <= checks.positive("floor", self.floor):
            checks.warn(f"no score is above floor={self.floor:g}, so none is evidence: lower it")

"""The state-space smoother of Akram et al. 2016."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.model_file import stored_as
from harken.smoothers._base import Posterior
from harken.smoothers._nested_em import NestedEM, check_correlations

_LEAST_CORRELATION = 0.01  # the paper's c0; at 0 the model would ignore its scores


class Cosines(NamedTuple):
    correlation: float
    dimension: float


@stored_as("smoother", "VonMisesFisher", watched=())
@dataclass(kw_only=True, eq=False, repr=False)
class VonMisesFisher(NestedEM):
    """Cosines between a neural response and its prediction for each of two talkers.

    The right prediction's cosine follows a von Mises-Fisher distribution (equation 12), and the
    logit of attending to the first talker is a random walk. `across_trials` estimates one such
    walk from several repetitions. Unfitted, all the values are the paper's.

    Parameters
    ----------
    lag : float
        Seconds of later scores that a causal estimate waits for. At 0 it is the forward filter's.
    span : float
        Seconds over which the causal form runs its EM, `lag` included.
    dimension : float, optional
        Independent samples in a window (W). By default `fit` infers it from the spread of the
        cosines, and unfitted it is 50.
    correlation : float, optional
        The prior's mean cosine (c0). By default `fit` measures it, and unfitted it is 0.01.
    prior_weight : float
        That prior's weight for each window and trial, d / (K R).
    variance_shape, variance_scale : float
        The inverse-gamma prior on the variance of the logit's steps (alpha, beta).
    iterations, inner_iterations : int
        Most rounds of the outer and the inner EM, for each causal window.
    batch_iterations, batch_inner_iterations : int
        The same for the batch form (L_max, M_max).
    tolerance, level, interval
        As for `StateSpace`.

    Attributes
    ----------
    dimension_, correlation_ : float
        What `fit` measured. A setting that is not None takes precedence.
    """

    score_kinds: ClassVar[tuple[str, ...]] = ("correlation",)

    lag: float = 0.0
    span: float = 15.0
    dimension: float | None = None
    correlation: float | None = None
    prior_weight: float = 50.0
    variance_shape: float = 2.01
    variance_scale: float = 0.5
    iterations: int = 20
    inner_iterations: int = 1
    batch_iterations: int = 100
    batch_inner_iterations: int = 20
    tolerance: float = 1e-4
    level: float = 0.9
    interval: str = "posterior"

    def across_trials(
        self,
        scores: Sequence[ArrayLike] | Floats,
        *,
        causal: bool = False,
        window: float | None = None,
        level: float | None = None,
    ) -> Posterior:
        """The course of attention that several trials have in common (algorithm 1).

        Parameters
        ----------
        scores : list of arrays (windows, 2), one per trial
            They start together. A shorter trial gives no evidence past its end.
        causal : bool
            Whether row k uses only scores up to `lag` seconds later.
        window : float, optional
            Seconds per row.
        level : float, optional
            Coverage of the interval, in place of the setting.
        """
        if not isinstance(scores, Sequence | np.ndarray) or len(scores) == 0:
            raise InputError(f"scores must be a list with one array per trial, found {scores!r}")
        runs = [checks.matrix("scores", run, "windows, talkers", nan=True) for run in scores]
        trials = np.full((max(map(len, runs)), len(runs), 2), np.nan)
        for index, run in enumerate(runs):
            if run.shape[1] != 2:
                raise InputError(
                    f"scores must be a list of (windows, 2) arrays, found {run.shape} in it"
                )
            trials[: len(run), index] = run
        check_correlations(trials)
        return self._run(trials, *self._timing(window, None), causal=causal, level=level)

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> Cosines:
        cosines = self._pairs(scores, attended)[:, 0]
        mean = float(np.clip(cosines.mean(), _LEAST_CORRELATION, 0.999))
        # The variance of the cosine is (1 - mean^2)^2 / ((1 + mean^2) W), for all but a tiny W.
        dimension = (1 - mean**2) ** 2 / ((1 + mean**2) * max(cosines.var(ddof=1), 1e-12))
        return Cosines(mean, float(np.clip(dimension, 2, 1e6)))

    def _check(self, scores: Floats, score_kind: str | None) -> None:
        check_correlations(scores)

"""The hidden Markov smoother of Heintz et al."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import get_learned, with_learned
from harken._base.model_file import stored_as
from harken.smoothers import _emissions
from harken.smoothers._base import Posterior, Smoother, checked_scores, entries_for, has_evidence
from harken.smoothers._emissions import Emissions

FEWEST_WINDOWS = 4
MOST_ITERATIONS = 200

EStep = Callable[[Emissions], Floats]  # gives the probability that each talker is attended


@stored_as("smoother", "HMM", watched=("emission", "calibrate", "components"))
@dataclass(eq=False, repr=False)
class HMM(Smoother):
    """A hidden Markov model whose states are the talkers.

    It treats all talkers alike, so one fit serves any number of them. Given recordings with
    different numbers, it learns from those with the commonest.

    Parameters
    ----------
    switch_rate : float
        Switches per second to each other talker: p_switch is this times the window. It trades
        steady accuracy against the time to notice a switch, and is never fitted.
    lag : float
        Seconds of later scores that `filter` waits for, rounded down to whole windows.
    emission : str
        ``"fisher"``: Gaussians on the Fisher transform of correlations (equations 21 to 23).
        ``"gaussian"``: the same without that transform; positive scores are logged.
        ``"mixture"``: a Gaussian mixture for attended scores and one for ignored scores.
        ``"softmax"``: scores are a classifier's logits. ``"log-likelihood"``: they are log b_j.
        ``"auto"`` picks by the kind of score. If none is stated, scores within [-1, 1] count as
        correlations and others as unbounded.
    calibrate : bool
        Whether `fit` finds a factor for logits and log-likelihoods. If not, or before any fit,
        they are taken as they come.
    components : int
        Gaussians in each mixture.

    Attributes
    ----------
    emission_ : str
        The emission in use.
    scale_ : float
        Log-odds per unit of transformed score; 1 for mixtures.
    means_ : array (2,) or (2, components)
        Of transformed scores when attended, then when ignored.
    deviation_, shared_deviation_ : float
        Sigma of Gaussian emissions, and the deviation of what a window adds to all scores alike.
    weights_, deviations_ : array (2, components)
        The rest of the mixtures.
    converged_ : bool
        False if EM ran out of iterations.
    """

    switch_rate: float = 0.01
    _: KW_ONLY
    lag: float = 0.0
    emission: str = "auto"
    calibrate: bool = True
    components: int = 3

    emission_: str = field(init=False)
    scale_: float = field(init=False)
    converged_: bool = field(init=False)

    def __post_init__(self) -> None:
        self.switch_rate = checks.number("switch_rate", self.switch_rate, 1e-9, 1e3)
        self.lag = checks.number("lag", self.lag, 0)
        self.emission = checks.choice("emission", self.emission, _emissions.EMISSIONS)
        self.components = checks.integer("components", self.components, 1, 32)

    def viterbi(self, scores: ArrayLike, window: float | None = None) -> Ints:
        """The most probable sequence of talkers, (windows,), from all of the scores."""
        return self._offline(_core.hmm_viterbi, checked_scores(scores), window)

    def log_likelihood(self, scores: ArrayLike, window: float | None = None) -> float:
        """The log-density of the transformed scores: equation 3, summed over all paths.

        Windows without evidence count as not observed.
        """
        checked = checked_scores(scores)
        observed = has_evidence(checked)
        gaps_marked = np.where(observed[:, None], checked, np.nan)
        evidence = self._offline(_core.hmm_log_evidence, gaps_marked, window)
        unfitted = Emissions("softmax" if self.emission == "softmax" else "log-likelihood")
        model = get_learned(self, Emissions) if self.fitted else unfitted
        return float(evidence + _emissions.shared_log_density(checked[observed], model))

    def _smooth(self, scores: Floats, window: float, score_kind: str | None) -> Posterior:
        return Posterior(_core.hmm_smooth(entries_for(self, score_kind), scores, window))

    def _offline(self, recursion: Callable[..., Any], scores: Floats, window: float | None) -> Any:
        seconds, kind = self._timing(window, None)
        return recursion(entries_for(self, kind), scores, seconds)

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> Emissions:
        checks.choice("emission", self.emission, _emissions.EMISSIONS)
        used = _usable(scores, attended)
        x = _gathered(scores, used)
        model = _emissions.choose(self.emission, self.score_kind_, x)
        x = _emissions.transformed(x, model)
        if not has_evidence(x).any():
            raise InputError(
                "scores must differ between talkers, found them alike when transformed"
            )
        logits = model.emission in ("softmax", "log-likelihood")
        if logits and not self.calibrate:
            return model

        def posterior(model: Emissions) -> Floats:
            hmm = with_learned(self, model)
            return _gathered([hmm.smooth(run) for run in scores], used)

        if attended is None:
            return self._baum_welch(x, model, posterior)
        talkers = np.arange(x.shape[1])
        one_hot = _gathered([labels[:, None] == talkers for labels in attended], used).astype(float)
        if model.emission == "mixture":
            return self._fit_mixtures(x, model, lambda _: one_hot)
        return (_emissions.fit_scale if logits else _emissions.fit_gaussian)(x, one_hot, model)

    def _baum_welch(self, x: Floats, model: Emissions, posterior: EStep) -> Emissions:
        """Fit without labels, which for every family starts with Gaussian emissions.

        A scale that was fitted to its own posterior would only grow, and mixtures need to be told
        which of them is the attended one.
        """
        scale = 0.5 / np.std(x - x.mean(axis=1, keepdims=True))
        start = model._replace(emission="gaussian", scale=scale)
        gaussian = _iterate(lambda last: _emissions.fit_gaussian(x, posterior(last), last), start)
        if model.emission == "mixture":
            return self._fit_mixtures(x, gaussian, posterior)
        return gaussian._replace(emission=model.emission)

    def _fit_mixtures(self, x: Floats, model: Emissions, attended: EStep) -> Emissions:
        start = _emissions.start_mixtures(x, attended(model), model, self.components)
        return _iterate(
            lambda last: _emissions.improve_mixtures(x, attended(last), last), start, 1e-3
        )


def _iterate(
    step: Callable[[Emissions], Emissions], model: Emissions, tolerance: float = 1e-6
) -> Emissions:
    """Repeat an EM step until no parameter moves by more than ``tolerance`` of its size."""
    for _ in range(MOST_ITERATIONS):
        last, model = model, step(model)
        pairs: Iterable[tuple[Any, Any]] = zip(last, model, strict=True)
        if all(
            old is not None and np.abs(new - old).max() <= tolerance * np.abs(new).max()
            for old, new in pairs
            if old is not new
        ):
            return model._replace(converged=True)
    return model._replace(converged=False)


def _usable(scores: list[Floats], attended: list[Ints] | None) -> list[NDArray[np.bool_]]:
    """Which windows of each recording to learn from."""
    used = [has_evidence(run) for run in scores]
    if attended is not None:
        used = [keep & (labels >= 0) for keep, labels in zip(used, attended, strict=True)]
    windows: Counter[int] = Counter()
    for run, keep in zip(scores, used, strict=True):
        windows[run.shape[1]] += int(keep.sum())
    ((talkers, count),) = windows.most_common(1)
    if count < FEWEST_WINDOWS:
        raise InputError(
            f"scores must hold at least {FEWEST_WINDOWS} windows to learn from, in which the "
            f"talkers' scores differ; found {count}"
        )
    return [keep & (run.shape[1] == talkers) for run, keep in zip(scores, used, strict=True)]


def _gathered(runs: list[NDArray[Any]], used: list[NDArray[np.bool_]]) -> NDArray[Any]:
    return np.concatenate([run[keep] for run, keep in zip(runs, used, strict=True) if keep.any()])

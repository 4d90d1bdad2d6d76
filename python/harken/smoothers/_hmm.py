"""The hidden Markov smoother of Heintz et al."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.smoothers import _emissions
from harken.smoothers._base import Posterior, Smoother, _scores, has_evidence

FEWEST_WINDOWS = 4
MOST_ITERATIONS = 200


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
        return self._offline(_core.hmm_viterbi, _scores(scores), window)

    def log_likelihood(self, scores: ArrayLike, window: float | None = None) -> float:
        """The log-density of the transformed scores: equation 3, summed over all paths.

        Windows without evidence count as not observed.
        """
        checked = _scores(scores)
        observed = has_evidence(checked)
        gaps_marked = np.where(observed[:, None], checked, np.nan)
        evidence = self._offline(_core.hmm_log_evidence, gaps_marked, window)
        as_they_come = {
            "emission_": "softmax" if self.emission == "softmax" else "log-likelihood",
            "transform_": "none",
            "scale_": 1.0,
        }
        learned = self._learned() or as_they_come
        return float(evidence + _emissions.shared_log_density(checked[observed], learned))

    def _smooth(self, scores: Floats, window: float, score_kind: str | None) -> Posterior:
        return Posterior(_core.hmm_smooth(self._entries_for(score_kind), scores, window))

    def _settings_of_fit(self) -> Iterable[str]:
        return "emission", "calibrate", "components"

    def _offline(self, recursion: Callable[..., Any], scores: Floats, window: float | None) -> Any:
        seconds, kind = self._timing(window, None)
        return recursion(self._entries_for(kind), scores, seconds)

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> None:
        checks.choice("emission", self.emission, _emissions.EMISSIONS)
        used = _usable(scores, attended)
        x = _gathered(scores, used)
        self._learn(_emissions.choose(self.emission, self.score_kind_, x))
        x = _emissions.transformed(x, vars(self))
        if not has_evidence(x).any():
            raise InputError(
                "scores must differ between talkers, found them alike when transformed"
            )
        self.converged_ = True

        if self.emission_ in ("softmax", "log-likelihood") and not self.calibrate:
            self.scale_ = 1.0
        elif attended is None:
            self._baum_welch(x, lambda: _gathered([self.smooth(run) for run in scores], used))
        else:
            one_hot = [labels[:, None] == np.arange(x.shape[1]) for labels in attended]
            self._fit_labelled(x, _gathered(one_hot, used).astype(float))

    def _fit_labelled(self, x: Floats, attended: Floats) -> None:
        if self.emission_ == "mixture":
            self._fit_mixtures(x, lambda: attended)
        elif self.emission_ in ("softmax", "log-likelihood"):
            self._learn(_emissions.fit_scale(x, attended))
        else:
            self._learn(_emissions.fit_gaussian(x, attended))

    def _baum_welch(self, x: Floats, posterior: Callable[[], Floats]) -> None:
        """Gaussian emissions lead for every family. A scale fitted to the posterior that it made
        itself would only grow, and mixtures need to be told which of them is the attended one."""
        emission, self.emission_ = self.emission_, "gaussian"
        self.scale_ = 0.5 / np.std(x - x.mean(axis=1, keepdims=True))
        self._iterate(lambda: _emissions.fit_gaussian(x, posterior()))
        if emission == "mixture":
            self._fit_mixtures(x, posterior)
        self.emission_ = emission

    def _fit_mixtures(self, x: Floats, attended: Callable[[], Floats]) -> None:
        self._learn(_emissions.start_mixtures(x, attended(), self.components))
        self.emission_ = "mixture"
        self._iterate(lambda: _emissions.improve_mixtures(x, attended(), vars(self)), 1e-3)

    def _iterate(self, step: Callable[[], _emissions.Learned], tolerance: float = 1e-6) -> None:
        """Repeat an EM step until no parameter moves by more than ``tolerance`` of its size."""
        for _ in range(MOST_ITERATIONS):
            learned = step()
            self.converged_ = all(
                np.abs(value - vars(self).get(name, np.inf)).max()
                <= tolerance * np.abs(value).max()
                for name, value in learned.items()
            )
            self._learn(learned)
            if self.converged_:
                return

    def _learn(self, learned: _emissions.Learned) -> None:
        vars(self).update(learned)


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

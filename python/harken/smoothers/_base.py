"""What all smoothers share: their arguments, and the causal form that the core runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import (
    Component,
    built_in_class,
    fitting,
    overrides,
    set_learned,
    warn_if_changed,
)
from harken._base.model_file import Entries, to_entries, watched_settings
from harken._base.running import Running

SCORE_KINDS = ("log-likelihood", "correlation", "positive", "unbounded")
_WIDEST_NATS = 100.0  # between two talkers in one window
_WILD = 1.5  # times the widest gap between talkers in the fit
_DISTRUSTED = 20  # rows from a wild one on, since a broken decoder gives tame ones by luck


class Posterior(NamedTuple):
    """Arrays of shape (windows, talkers). The interval is None if the smoother has none."""

    probability: Floats
    lower: Floats | None = None
    upper: Floats | None = None


class Smoother(Component):
    """Base of all smoothers.

    To write your own, subclass it and define `filter`. Define `smooth` too if there is an offline
    form, `fit` if there is something to learn, and `lag` if `filter` looks ahead.

    A window whose scores are all equal, or hold a NaN, gives no evidence.

    Attributes
    ----------
    window_ : float
        Seconds per row of the scores that it was fitted on.
    score_kind_ : str or None
        Their kind, if it was stated.
    """

    #: The kinds of score that it takes.
    score_kinds: ClassVar[tuple[str, ...]] = SCORE_KINDS
    #: Seconds per row of scores, where nothing else says.
    default_window: ClassVar[float] = 1.0

    #: Seconds of later scores that a causal estimate waits for.
    lag: float = 0.0

    window_: float
    score_kind_: str | None
    _seen: tuple[float, bool] | None = None  # the widest gap in the fit, and whether rows repeated

    def fit(
        self,
        scores: ArrayLike | Sequence[ArrayLike],
        attended: ArrayLike | Sequence[ArrayLike | None] | None = None,
        window: float | None = None,
        *,
        score_kind: str | None = None,
    ) -> Self:
        """Learn what scores look like.

        Parameters
        ----------
        scores : array (windows, talkers), or a list with one per recording
        attended : int or array (windows,), or a list with one per recording, optional
            -1 is "unknown". Without labels the smoother learns from the scores alone.
        window : float, optional
            Seconds per row.
        score_kind : str, optional
            The decoder's ``score_kind``.
        """
        runs, labels = _runs(scores, attended)
        with fitting(self, watched_settings(self)):
            self.window_, self.score_kind_ = self._timing(window, score_kind)
            model = self._fit(runs, labels if any((run >= 0).any() for run in labels) else None)
            if model is not None:
                set_learned(self, model)
            telling = [run[has_evidence(run)] for run in runs]
            widest = max(float(_gaps(run).max(initial=0)) for run in telling)
            self._seen = widest, any((run[1:] == run[:-1]).all(axis=1).any() for run in telling)
        return self

    def filter(self, scores: ArrayLike, window: float | None = None) -> Floats:
        """Probabilities (windows, talkers). Row k uses scores up to ``lag`` seconds later."""
        run = self._built_in_posterior if overrides(self, "filter") else self.posterior
        return run(scores, causal=True, window=window).probability

    def smooth(self, scores: ArrayLike, window: float | None = None) -> Floats:
        """Probabilities (windows, talkers), each from all of the scores."""
        run = self._built_in_posterior if overrides(self, "smooth") else self.posterior
        return run(scores, causal=False, window=window).probability

    def posterior(
        self,
        scores: ArrayLike,
        *,
        causal: bool = True,
        window: float | None = None,
        score_kind: str | None = None,
    ) -> Posterior:
        """The result of `filter` or `smooth`, with its interval if there is one."""
        method = "filter" if causal else "smooth"
        if not overrides(self, method):
            return self._built_in_posterior(
                scores, causal=causal, window=window, score_kind=score_kind
            )
        checked, (seconds, _) = checked_scores(scores), self._timing(window, score_kind)
        found = getattr(self, method)(checked.copy(), seconds)
        return Posterior(_probabilities(f"{type(self).__name__}.{method}", found, checked.shape))

    def stream(self, talkers: int = 2, window: float | None = None) -> SmootherStream:
        """`posterior` for scores that arrive window by window."""
        seconds, kind = self._timing(window, None)
        check_runs_in_core(self, "streamed")
        warn_if_changed(self)
        core = core_smoother(
            self, checks.integer("talkers", talkers, 2, _core.max_talkers), seconds, kind
        )
        return SmootherStream(core, talkers, lambda scores: self._check(scores, kind))

    def guard(self) -> Callable[[Floats], Floats]:
        """A function for each window's live scores, which makes NaN of those unlike the fit's."""
        return Guard(*self._seen or (math.inf if self.fitted else _WIDEST_NATS, True))

    def _built_in_posterior(
        self,
        scores: ArrayLike,
        *,
        causal: bool,
        window: float | None,
        score_kind: str | None = None,
    ) -> Posterior:
        """The posterior by harken's method, whatever a user's subclass has replaced."""
        checked = checked_scores(scores)
        seconds, kind = self._timing(window, score_kind)
        warn_if_changed(self)
        self._check(checked, kind)
        if causal:
            core = core_smoother(self, checked.shape[1], seconds, kind)
            return Posterior(*core.push(checked, last=True))
        return self._smooth(checked, seconds, kind)

    def _check(self, scores: Floats, score_kind: str | None) -> None:
        """Refuse scores that are not of the kind that the model describes."""

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> NamedTuple | None:
        """The fitted model, if there is any. ``window_`` and ``score_kind_`` are set already."""
        return None

    def _smooth(self, scores: Floats, window: float, score_kind: str | None) -> Posterior:
        """A smoother without an offline form gives its causal one."""
        return self.posterior(scores, window=window, score_kind=score_kind)

    def _timing(self, window: float | None, score_kind: str | None) -> tuple[float, str | None]:
        """The window and the kind of score as they are given, or else as they were fitted."""
        if window is None:
            window = getattr(self, "window_", self.default_window)
        score_kind = score_kind or getattr(self, "score_kind_", None)
        if score_kind is not None:
            checks.choice(f"score_kind for {type(self).__name__}", score_kind, self.score_kinds)
        return checks.number("window", window, 0.01, 3600), score_kind


class SmootherStream(Running):
    """A running smoother, made by `Smoother.stream`. Its results, joined, are the causal ones."""

    def __init__(self, core: _core.Smoother, talkers: int, check: Callable[[Floats], None]) -> None:
        super().__init__()
        self._core, self._talkers, self._check = core, talkers, check

    def push(self, scores: ArrayLike) -> Posterior:
        """Take one window's scores, or (windows, talkers), and give those that are `lag` old."""
        checked = checked_scores(np.atleast_2d(checks.floats("scores", scores)))
        self._check(checked)
        with self._lock:
            return Posterior(*self._core.push(checked, last=False))

    def finish(self) -> Posterior:
        """Give the windows that were waiting for later ones, and start again."""
        with self._lock:
            return Posterior(*self._core.push(np.zeros((0, self._talkers)), last=True))


class Guard:
    """Turns each row of scores into NaN if it is wild, or stuck where the fit's never were."""

    def __init__(self, widest_gap: float, repeats: bool) -> None:
        self._widest, self._may_repeat = _WILD * widest_gap or math.inf, repeats
        self._last, self._distrusted = np.zeros(0), 0

    def __call__(self, scores: Floats) -> Floats:
        last, self._last = self._last, scores.copy()
        self._distrusted = max(self._distrusted - 1, 0)
        if np.isinf(scores).any() or np.ptp(scores) > self._widest:
            self._distrusted = _DISTRUSTED
            checks.warn("the scores are far larger than expected, so the sound is left alone")
        elif not self._may_repeat and np.array_equal(scores, last) and np.ptp(scores) > 0:
            self._distrusted = max(self._distrusted, 1)
            checks.warn("the scores do not change, so the sound is left alone")
        return np.full_like(scores, np.nan) if self._distrusted else scores


def check_runs_in_core(smoother: Smoother, use: str) -> None:
    """The core cannot run one whose causal form is written in Python."""
    in_python = overrides(smoother, "filter") or overrides(smoother, "posterior")
    if in_python or built_in_class(smoother) is Smoother:
        name = type(smoother).__name__
        raise InputError(f"only harken's own smoothers can be {use}, found {name}")


def entries_for(smoother: Smoother, score_kind: str | None) -> Entries:
    """The smoother's entries in a model, for scores of this kind."""
    stated: Entries = {"smoother.score_kind": score_kind} if score_kind else {}
    return to_entries(smoother, "smoother.") | stated


def core_smoother(
    smoother: Smoother, talkers: int, window: float, score_kind: str | None
) -> _core.Smoother:
    """The causal form. Making it also checks the settings."""
    if built_in_class(smoother) is Smoother:
        raise InputError(f"{type(smoother).__name__} must define filter(scores, window)")
    return _core.Smoother(entries_for(smoother, score_kind), talkers, window)


def lag_of(smoother: Smoother, talkers: int, window: float, score_kind: str | None) -> float:
    """Seconds that a causal estimate waits for. The core rounds `lag` down to windows."""
    if built_in_class(smoother) is Smoother:
        return checks.number("the smoother's lag", smoother.lag, 0)
    return core_smoother(smoother, talkers, window, score_kind).lag * window


def has_evidence(scores: Floats) -> NDArray[np.bool_]:
    """Which windows' scores differ and hold no NaN."""
    return _gaps(scores) > 0


def _gaps(scores: Floats) -> Floats:
    return np.ptp(np.ascontiguousarray(scores.T), axis=0)  # NumPy is slow along short rows


def checked_scores(scores: ArrayLike) -> Floats:
    checked = checks.matrix("scores", scores, "windows, talkers", nan=True)
    checks.integer("the number of talkers in scores", checked.shape[1], 2, _core.max_talkers)
    return checked


def _probabilities(source: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """What a smoother written in Python returned, checked."""
    rows = checks.matrix(f"the result of {source}", values, "windows, talkers")
    if rows.shape != shape:
        raise InputError(f"{source} must return the scores' shape {shape}, found {rows.shape}")
    if (rows < 0).any() or not np.allclose(rows.sum(axis=1), 1, atol=1e-4):
        raise InputError(f"{source} must return probabilities: not negative, in rows that sum to 1")
    return rows


def _has_items(value: object) -> bool:
    return isinstance(value, Sequence) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _runs(scores: Any, attended: Any) -> tuple[list[Floats], list[Ints]]:
    """Scores and labels with one array per recording."""
    if not (_has_items(scores) and len(scores) and np.ndim(scores[0]) == 2):
        scores, attended = [scores], [attended]
    elif not _has_items(attended):
        attended = [attended] * len(scores)
    if len(attended) != len(scores):
        raise InputError(
            f"attended must have one item for each of the {len(scores)} arrays of scores, "
            f"found {len(attended)}"
        )
    runs = [checked_scores(run) for run in scores]
    return runs, [
        checks.labels("attended", -1 if labels is None else labels, *run.shape)
        for run, labels in zip(runs, attended, strict=True)
    ]

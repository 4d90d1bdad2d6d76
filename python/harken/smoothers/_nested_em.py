"""What the two state-space smoothers share: the nested EM of the core, and labelled pairs."""

from typing import ClassVar

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.smoothers._base import Posterior, Smoother, core_smoother, entries_for, has_evidence

FEWEST_WINDOWS = 4


class NestedEM(Smoother):
    """A random walk on the logit of attending to the first of two talkers, fitted by EM."""

    default_window: ClassVar[float] = 0.25

    batch_iterations: int
    batch_inner_iterations: int

    def _smooth(self, scores: Floats, window: float, score_kind: str | None) -> Posterior:
        return self._run(scores[:, None], window, score_kind, causal=False)

    def _run(
        self,
        trials: Floats,
        window: float,
        score_kind: str | None,
        *,
        causal: bool,
        level: float | None = None,
    ) -> Posterior:
        """The posterior from scores of shape (windows, trials, talkers)."""
        entries = entries_for(self, score_kind)
        if not causal:
            for name in ("iterations", "inner_iterations"):
                count = checks.integer(f"batch_{name}", getattr(self, f"batch_{name}"), 1, 1000)
                entries[f"smoother.{name}"] = np.asarray(count)
            entries["smoother.span"] = entries["smoother.lag"] = np.asarray(0.0)
        if level is not None:
            entries["smoother.level"] = np.asarray(checks.number("level", level, 0, 0.9999))
        return Posterior(*_core.nested_em(entries, trials, window, causal))

    def _pairs(self, scores: list[Floats], attended: list[Ints] | None) -> Floats:
        """The (attended, ignored) scores of every window that has a label and evidence.

        Without labels, the unfitted batch estimate stands in for them.
        """
        for run in scores:
            core_smoother(self, run.shape[1], self.window_, self.score_kind_)  # checks the settings
            self._check(run, self.score_kind_)
        if attended is None:
            estimates = (self._smooth(run, self.window_, self.score_kind_) for run in scores)
            attended = [estimate.probability.argmax(axis=1) for estimate in estimates]
        rows, labels = np.concatenate(scores), np.concatenate(attended)
        pairs = np.where(labels[:, None] == 0, rows, rows[:, ::-1])
        pairs = pairs[(labels >= 0) & has_evidence(rows)]
        if len(pairs) < FEWEST_WINDOWS:
            raise InputError(
                f"scores must hold at least {FEWEST_WINDOWS} windows with a known talker and "
                f"unequal scores, found {len(pairs)}"
            )
        return pairs


def check_correlations(scores: Floats) -> None:
    if (outside := np.abs(scores) > 1 + 1e-6).any():
        raise InputError(f"scores must be correlations, from -1 to 1, found {scores[outside][0]:g}")

"""How well a fitted decoder did on held-out scores."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple, Self

import numpy as np

from harken._base.checks import Floats, Ints
from harken.smoothers._base import has_evidence

_Z_95 = 1.645  # one-sided


class Validation(NamedTuple):
    """Share of single windows in which the attended talker scored highest."""

    accuracy: float
    chance: float
    #: The accuracy that guessing would exceed one time in twenty.
    threshold: float
    windows: float

    @property
    def beats_chance(self) -> bool:
        return self.accuracy > self.threshold

    def describe(self, window: float) -> str:
        return (
            f"{100 * self.accuracy:.1f} % of {self.windows:.0f} windows of {window:g} s "
            f"(chance {100 * self.chance:.0f} %)"
        )

    @classmethod
    def of(cls, scores: Sequence[Floats], attended: Sequence[Ints]) -> Self | None:
        """Validate held-out scores against their labels. None if no window has both."""
        hits, chances = [], []
        for rows, labels in zip(scores, attended, strict=True):
            known = (labels >= 0) & has_evidence(rows)
            hits.append(rows[known].argmax(axis=1) == labels[known])
            chances.append(np.full(known.sum(), 1 / rows.shape[1]))
        right = np.concatenate(hits).astype(float)
        if not len(right):
            return None
        chance = float(np.concatenate(chances).mean())
        error = sqrt(chance * (1 - chance) / independent_windows(right))
        return cls(float(right.mean()), chance, min(chance + _Z_95 * error, 1.0), len(right))


def independent_windows(hits: Floats) -> float:
    """The number of independent windows. It is fewer than all if neighbours are correlated."""
    centred = hits - hits.mean()
    if not centred.any():
        return len(hits)
    inflation = 1.0
    for lag in range(1, len(hits) // 2):
        correlation = centred[lag:] @ centred[:-lag] / (centred @ centred)
        if correlation <= 0:
            break
        inflation += 2 * correlation
    return len(hits) / inflation

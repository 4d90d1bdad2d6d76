"""How well a fitted decoder did on held-out scores, and whether its labels can be right."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting.folds import first_seconds
from harken.decoders import Likelihood
from harken.decoders._base import has_cohort, runs_in_core
from harken.recording import Recording
from harken.smoothers._base import has_evidence

_Z_95 = 1.645  # one-sided
_LABEL_SECONDS = 300  # that are enough to judge the labels
SWAPPED = (
    "the labels seem to name the ignored talker, since the other one evokes the larger response. "
    "The accuracy may look good all the same, and a tracker would follow the wrong talker: check "
    "attended, which counts from 0, against the order of the audio"
)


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
    def of(cls, scores: Sequence[Floats], attended: Sequence[Ints]) -> Validation | None:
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


def label_findings(decoder: object, recordings: Sequence[Recording]) -> list[str]:
    """Say so if the labels seem swapped, by this fitted decoder or else by a new `Likelihood`.

    On real EEG, the response to the ignored talker has up to 0.2 of the energy of that to the
    attended one, and at least 1.6 times as much if the labels are swapped.
    """
    labelled = [r for r in recordings if r.labelled and r.n_talkers > 1]
    if not labelled or not runs_in_core(decoder):
        return []
    if not isinstance(decoder, Likelihood) or has_cohort(decoder) or not decoder.fitted:
        try:
            with checks.silenced():
                decoder = Likelihood().fit(first_seconds(labelled, _LABEL_SECONDS))
        except InputError:
            return []
    # The level, feature 0, is slow and noisy.
    attended, ignored = (
        np.sum(x[:, 1:] ** 2) for x in (decoder.response_, decoder.ignored_response_)
    )
    return [SWAPPED] if ignored > attended else []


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

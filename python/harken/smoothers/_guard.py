"""Keeps the scores of a broken decoder from a running smoother."""

import math

import numpy as np

from harken._base import checks
from harken._base.checks import Floats

_WILD = 1.5  # times the widest gap between talkers in the fit
_DISTRUSTED = 20  # rows from a wild one on, since a broken decoder gives tame ones by luck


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

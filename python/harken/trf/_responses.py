"""Response functions over time, and their peaks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError


class Peak(NamedTuple):
    """One peak of the response over time. Both arrays are (windows, talkers)."""

    amplitude: Floats
    latency: Floats  # seconds


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Each talker's temporal response function (TRF) in each window of a recording.

    Attributes
    ----------
    time : array (windows,)
        The middle of each window, in seconds.
    lags : array (lags,)
        In seconds. A positive lag means that the brain follows the sound.
    trf : array (windows, lags, talkers)
        tau_n, in the neural data's unit per standard deviation of the envelope.
    deviation : array (windows, lags, talkers) or None
        Its posterior standard deviation, if the estimator has one.
    membership : array (windows, components) or None
        The probability that each component of the process noise governs each window.
    """

    time: Floats
    lags: Floats
    trf: Floats
    deviation: Floats | None = None
    membership: Floats | None = None

    def m50(self, start: float = 0.02, stop: float = 0.08) -> Peak:
        """The early, positive peak: the largest value from ``start`` to ``stop`` seconds of lag."""
        return self._peak(start, stop, 1)

    def m100(self, start: float = 0.08, stop: float = 0.2) -> Peak:
        """The negative peak that attention deepens: the smallest value in that range of lags."""
        return self._peak(start, stop, -1)

    def __repr__(self) -> str:
        windows, lags, talkers = self.trf.shape
        return f"<Responses of {talkers} talkers: {windows} windows, {lags} lags>"

    def _peak(self, start: float, stop: float, sign: int) -> Peak:
        start, stop = checks.number("start", start), checks.number("stop", stop)
        inside = (self.lags >= start - 1e-9) & (self.lags <= stop + 1e-9)
        if not inside.any():
            raise InputError(
                f"a peak from {start:g} to {stop:g} s needs a lag in that range, found "
                f"{len(self.lags)} lags from 0 to {self.lags[-1]:g} s"
            )
        signed = sign * self.trf[:, inside]
        return Peak(sign * signed.max(axis=1), self.lags[inside][np.argmax(signed, axis=1)])

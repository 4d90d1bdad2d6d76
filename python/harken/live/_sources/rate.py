"""A stream whose true rate is not the one that it states."""

from collections import deque

import numpy as np

from harken._base.checks import Floats
from harken.io.shared import LONGEST_CHUNK, chunk_ends, restamped

_SPAN = 1.0  # seconds of stamps, over which each measurement is made
_STEADY = 1.1  # between measurements that agree
_FAR, _FEWEST_FAR = 1.25, 3  # a ratio to the stated rate, and the measurements that prove it
_NEAR, _FEWEST_NEAR = 1.022, 20  # the aligner follows 2 %


class RateWatch:
    """Counts samples against their stamps. Losses, stalls and resets are not steady, so they pass.

    ``rate`` is the true one once that is known to differ, and ``is_far`` if nothing can be right.
    """

    def __init__(self, fs: float) -> None:
        self.rate: float | None = None
        self.is_far = False
        self._fs, self._count = fs, 0
        self._first: tuple[int, float] | None = None
        self._marks: deque[tuple[int, float]] = deque(maxlen=_FEWEST_NEAR + 1)  # sample, stamp

    def add(self, stamps: Floats) -> None:
        known = np.flatnonzero(np.isfinite(stamps))
        while len(known):
            due = self._marks[-1][1] + _SPAN if self._marks else -np.inf
            known = known[stamps[known] >= due]
            if len(known):
                self._marks.append((self._count + int(known[0]), float(stamps[known[0]])))
                self._first = self._first or self._marks[0]
                self._judge(*self._first)
                known = known[1:]
        self._count += len(stamps)

    def _judge(self, first_sample: int, first_stamp: float) -> None:
        for ratio, fewest in (_FAR, _FEWEST_FAR), (_NEAR, _FEWEST_NEAR):
            if len(self._marks) <= fewest:
                return
            samples, stamps = np.array(self._marks)[-fewest - 1 :].T
            rates = np.diff(samples) / np.diff(stamps)
            recent = float((samples[-1] - samples[0]) / (stamps[-1] - stamps[0]))
            # A link that is failing, or catching up, has kept the stated rate before.
            overall = (samples[-1] - first_sample) / (stamps[-1] - first_stamp)
            is_fast = min(recent, overall) > self._fs * ratio
            is_slow = max(recent, overall) < self._fs / ratio and overall < _STEADY * recent
            if (is_fast or is_slow) and rates.max() < _STEADY * rates.min():
                self.rate, self.is_far = recent, ratio == _FAR
                return


class Restamper:
    """Gives each chunk the stamps of the true rate ``fs``, once its end has come."""

    def __init__(self, stated: float, fs: float) -> None:
        self._stated, self._fs = stated, fs
        self._held: tuple[Floats, Floats] | None = None

    def push(self, values: Floats, stamps: Floats) -> tuple[Floats, Floats]:
        if self._held is not None:
            values = np.concatenate([self._held[0], values])
            stamps = np.concatenate([self._held[1], stamps])
        ends = chunk_ends(stamps, self._stated)
        whole = int(ends[-2]) + 1 if len(ends) > 1 else 0
        if len(stamps) - whole > LONGEST_CHUNK * self._fs:
            whole = len(stamps)
        self._held = values[whole:], stamps[whole:]
        return values[:whole], restamped(stamps[:whole], self._stated, self._fs)

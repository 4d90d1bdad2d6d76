"""When samples were taken, where a source states a wrong rate or has no stamps to trust."""

import math
from collections import deque

import numpy as np

from harken._base.checks import Floats
from harken.io.shared import LONGEST_CHUNK, chunk_ends, from_counter, is_counter, restamped

_SPAN = 1.0  # seconds of stamps, over which each measurement is made
_STEADY = 1.1  # between measurements that agree
_FAR, _FEWEST_FAR = 1.25, 3  # a ratio to the stated rate, and the measurements that prove it
_NEAR, _FEWEST_NEAR = 1.022, 20  # the aligner follows 2 %
_COUNTS = 4.0  # seconds of the counter, from which its step and its cycle are read
_ARRIVALS = 1.0  # seconds; a Cyton's dongle holds samples back for up to 0.48 s
_LINK_DELAY = 0.25  # seconds by which a wireless link may hide a loss from the arrivals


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


class BoardClock:
    """Dates a board's polls by their arrival and their packet counter.

    A sample may arrive late but never early, so the least late arrival of the last second is the
    truest. A loss that the counter misses shows a second later.
    """

    def __init__(self, fs: float) -> None:
        self.lost = 0  # samples, by the counter
        self._fs, self._samples = fs, 0  # the lost ones included
        self._counts = np.zeros(0)
        # For each poll, the samples so far and the time of the very first that it implies.
        self._polls: deque[tuple[int, float]] = deque()

    def place(self, counts: Floats, arrival: float) -> tuple[float, list[int]]:
        """Take the counter of a poll whose last sample came at ``arrival``.

        Returns the time at which the poll begins and, for each lost sample, the position in the
        poll of the one that came after it.
        """
        start, fs = self._samples, self._fs
        while self._polls and self._polls[0][0] < start - _ARRIVALS * fs:
            self._polls.popleft()
        earlier = min((origin for _, origin in self._polls), default=math.inf)
        origin = arrival - (start + len(counts) - 1) / fs
        missing: list[int] = []
        for position, skipped in self._skips(counts).items():
            # Some counters skip by design, and then no time has passed.
            if skipped / fs < max(origin - earlier, 0) + _LINK_DELAY:
                missing += [position] * skipped
                origin -= skipped / fs
        self.lost += len(missing)
        self._samples += len(counts) + len(missing)
        self._polls.append((self._samples, origin))
        return min(origin, earlier) + start / fs, missing

    def _skips(self, counts: Floats) -> dict[int, int]:
        """How many samples the counter skips before each position in this poll."""
        self._counts = np.r_[self._counts[-round(_COUNTS * self._fs) :], counts]
        if not is_counter(self._counts):
            return {}
        first = len(self._counts) - len(counts)
        gaps = from_counter(self._counts, self._fs).gaps
        return {sample - first: lost for sample, lost in gaps.items() if sample >= first}

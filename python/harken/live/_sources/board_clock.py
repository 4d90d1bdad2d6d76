"""When a board's samples were taken, judging by when they arrive and by their packet counter."""

import math
from collections import deque

import numpy as np

from harken._base.checks import Floats
from harken.io.shared import from_counter, is_counter

_COUNTS = 4.0  # seconds of the counter, from which its step and its cycle are read
_ARRIVALS = 1.0  # seconds; a Cyton's dongle holds samples back for up to 0.48 s
_LINK_DELAY = 0.25  # seconds by which a wireless link may hide a loss from the arrivals


class BoardClock:
    """Dates whole polls. A sample may arrive late but never early, so the least late arrival of the
    last second is the truest. A loss that the counter misses shows a second later.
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

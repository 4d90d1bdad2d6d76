"""Recorded samples on an unbroken grid, and the losses that a device's counter shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken._base.checks import Floats, Ints

# As in the live aligner.
LONGEST_GAP = 60.0  # seconds; a longer jump forward is a pause
LONGEST_OVERLAP = 1.0  # seconds; a longer jump back is a reset of the clock

_NEARLY_WHOLE = 0.1  # of a counter's cycle
_FEWEST_STEPS = 8
_LONGEST_PACKET = 32  # samples that share a count
_WORDS = (1 << 8, 1 << 16, 1 << 24, 1 << 32)  # where counters overflow
_SHORT_CYCLE = 1024  # others start again by design; a longer count that does so is a new trial
_OUT_OF_ORDER = 3  # counts; so small a step back is no loss of nearly a whole cycle


@dataclass(frozen=True)
class Grid:
    """Where each of `samples` recorded samples belongs. A place on the grid is called a row."""

    samples: int
    gaps: dict[int, int] = field(default_factory=dict)  # how many were lost just before each
    pauses: frozenset[int] = frozenset()  # those that came after an unknown or long time
    cycle: int = 0  # the shortest loss that a counter which wraps around would miss

    @property
    def lost(self) -> int:
        return sum(self.gaps.values())

    def __len__(self) -> int:
        return self.samples + self.lost

    def rows(self, samples: ArrayLike) -> Ints:
        firsts, shifts = self._runs
        return np.asarray(samples) + shifts[np.searchsorted(firsts, samples, side="right") - 1]

    def recorded(self, start: int, stop: int) -> tuple[Ints, NDArray[np.bool_]]:
        """Return each row's latest recorded sample, and whether its own sample was lost."""
        firsts, shifts = self._runs
        rows = np.arange(start, stop)
        run = np.searchsorted(firsts + shifts, rows, side="right") - 1
        samples, ends = rows - shifts[run], np.r_[firsts[1:], self.samples][run]
        return np.minimum(samples, ends - 1), samples >= ends

    def check_against_counter(self, gaps: dict[int, int]) -> tuple[dict[int, int], dict[int, int]]:
        """Correct further gaps, which stamps suggest, by the counter: it misses only whole cycles.

        Returns the gaps, and apart from them the small steps that were only the clock's.
        """
        if not self.cycle:
            return gaps, {}
        kept: dict[int, int] = {}
        steps: dict[int, int] = {}
        firsts = self._runs[0][1:]
        for at, count in gaps.items():
            near = firsts[slice(*np.searchsorted(firsts, [at - self.cycle, at + self.cycle]))]
            whole = round(count / self.cycle) * self.cycle
            is_whole = abs(count - whole) < self.cycle * _NEARLY_WHOLE
            if not whole and (is_whole or not len(near)):
                steps[at] = count
            elif is_whole:
                first = int(near[np.abs(near - at).argmin()]) if len(near) else at
                kept[first] = kept.get(first, 0) + whole
            else:  # the device was stopped, and its counter began anew
                kept[at] = count
        return kept, steps

    def with_more(self, gaps: dict[int, int], pauses: set[int]) -> Grid:
        both = {at: self.gaps.get(at, 0) + gaps.get(at, 0) for at in self.gaps | gaps}
        return Grid(self.samples, both, self.pauses | pauses, self.cycle)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """The first sample of each unbroken run, and how far it is moved."""
        firsts = sorted(self.gaps)
        return np.array([0, *firsts]), np.cumsum([0, *(self.gaps[at] for at in firsts)])


def is_counter(values: Floats) -> bool:
    """Tell whether whole numbers rise by one small step nearly every time that they change."""
    values = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(values)
    steps = steps[steps != 0]
    if len(steps) < max(_FEWEST_STEPS, len(values) / _LONGEST_PACKET) or (values % 1).any():
        return False
    usual = np.median(steps)
    return bool(0 < usual <= _LONGEST_PACKET and np.mean(steps == usual) > 0.8)


def repeats(counter: Floats) -> Ints:
    """Find the samples that repeat the count before, unless whole packets share a count."""
    same = np.flatnonzero(np.diff(counter) == 0) + 1
    return same if len(same) < len(counter) / 4 else same[:0]


def from_counter(counter: Floats, fs: float | None) -> Grid:
    """Leave room wherever the counter skips. Where it starts anew, the recording was paused."""
    known = np.flatnonzero(np.isfinite(counter))
    firsts = known[np.r_[True, np.diff(counter[known]) != 0]]
    steps, lengths = np.diff(counter[firsts]).astype(np.int64), np.diff(firsts)
    usual, packet = _commonest(steps[steps > 0]), _commonest(lengths)
    if cycle := _cycle(counter[known], steps, usual):
        steps = np.where(steps < -_OUT_OF_ORDER, steps + cycle, steps)
    missing = np.where(steps > usual, steps // usual * packet - np.maximum(lengths, packet), 0)
    if cycle:
        missing[_regular_skips(counter[firsts], missing > 0)] = 0
    paused = (steps < 0) | (missing > LONGEST_GAP * (fs or 250))
    gaps = (missing > 0) & ~paused
    lost = dict(zip(firsts[1:][gaps].tolist(), missing[gaps].tolist(), strict=True))
    pauses = frozenset(firsts[1:][paused].tolist())
    return Grid(len(counter), lost, pauses, (cycle or 0) // usual * packet)


def _regular_skips(counts: Floats, skips: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the skips that nearly every cycle makes, as the Ganglion's does from 0 to 101."""
    pairs = counts[:-1] + 1j * counts[1:]
    _, which, repeats = np.unique(pairs, return_inverse=True, return_counts=True)
    cycles = np.count_nonzero(np.diff(counts) < -_OUT_OF_ORDER)
    return skips & (repeats[which] >= max(2, 0.8 * cycles))


def _cycle(counts: Floats, steps: Ints, usual: int) -> int | None:
    """Return the number of counts after which the counter wraps around, if it does."""
    back = steps[steps < -_OUT_OF_ORDER]
    if not len(back):
        return None
    span = int(np.ptp(counts)) + usual
    if np.count_nonzero(back == usual - span) > 1 and span <= _SHORT_CYCLE:
        return span
    if counts.max() < _WORDS[0]:
        return 1 << max(int(counts.max()), 1).bit_length()
    return next((word for word in _WORDS if 0.99 * word < counts.max() < word), None)


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])

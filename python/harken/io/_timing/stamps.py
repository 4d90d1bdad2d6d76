"""The one rule for time stamps in files: which mean lost samples, and which are merely late.

It is the live aligner's rule, with hindsight. A stamp can be late, because a packet waited or came
in a burst, but the stamps then return to the line that the rate draws. After a loss they stay off
it. So only the *floor* counts: the least lateness from a sample on, over the next several seconds.
Where the floor steps up, samples were lost, and its slope is the true rate.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from harken._base.checks import Floats, Ints, warn
from harken.io._timing.grid import LONGEST_GAP, LONGEST_OVERLAP, Grid

_BLOCK = 1.0  # seconds, in which some stamp is expected to be on time
_LOOKAHEAD = 10  # blocks, within which late stamps must return to the line
_FEWEST_BLOCKS = 8  # a short recording gets shorter ones
_HIGHEST_RATE = 4000.0  # stamps a second that are looked at
_MIN_EXACT_STEP = 0.002  # seconds; a smaller step may be the rounding of printed times
_MIN_JITTERED_STEP = 0.02  # seconds; the same for stamps that were taken on arrival
_SAME_RATE = 2e-3
_NEAR_RATE = 6e-3  # as measured over one block
_CLOCK_TOLERANCE = 2e-3  # a rate that is further off gets a warning
_NOTICEABLE = 0.05  # seconds
LARGEST_DRIFT = 0.02  # as in the live aligner; beyond this the stated rate is wrong
LONGEST_CHUNK = 2.0  # seconds

_COUNTED = 2e-4  # of a period; correcting for the clocks' drift stretches the steps a little


class Stretch(NamedTuple):
    """Between two pauses: the times at which some rows of the grid were sampled."""

    rows: Floats
    times: Floats


@dataclass(frozen=True)
class Timeline:
    """The sample times that a stream's stamps imply."""

    grid: Grid
    rate: float  # samples per second of the stamps' clock
    stretches: list[Stretch]
    jittered: bool  # they were taken on arrival, rather than computed from a rate
    wander: float  # seconds by which the floor strays from a straight line, losses apart

    def time_of(self, row: float) -> float:
        stretch = next((s for s in self.stretches if row <= s.rows[-1]), self.stretches[-1])
        inside = min(max(row, stretch.rows[0]), stretch.rows[-1])
        return float(np.interp(inside, *stretch) + (row - inside) / self.rate)

    def locate(self, times: Floats) -> Floats:
        """Return the rows at these times, which are in the order of recording. NaN is outside.

        A time within a pause goes just before it, so that no trial can start there.
        """
        rows, current, margin = np.full(len(times), np.nan), 0, 0.5 / self.rate
        spans = [(s.times[0] - margin, s.times[-1] + margin) for s in self.stretches]
        previous = -np.inf
        for i, time in enumerate(times.tolist()):
            fitting = [n for n, (first, last) in enumerate(spans) if first <= time <= last]
            # Once the clock has been reset, the same time occurs again.
            earliest = current + 1 if time < previous - LONGEST_OVERLAP else current
            previous = time
            if fitting:
                current = next((n for n in fitting if n >= earliest), fitting[-1])
                rows[i] = np.interp(time, *self.stretches[current][::-1])
            for n, ((_, paused), (resumed, _)) in enumerate(pairwise(spans)):
                if not fitting and paused < time < resumed:
                    rows[i] = self.stretches[n].rows[-1] - 2
        return rows


def read_stamps(stamps: Floats, fs: float | None, grid: Grid | None = None) -> Timeline | None:
    """Place samples by their stamps in seconds, which may be NaN. None if they do not advance.

    `fs` is the stated rate, and `grid` holds the losses that a counter has shown already.
    """
    grid = Grid(len(stamps)) if grid is None else grid
    samples = np.arange(0, len(stamps), 1 + int((fs or 0) // (2 * _HIGHEST_RATE)) * 2)
    samples = samples[np.isfinite(stamps[samples])]
    if len(samples) < 2:
        return None
    times = _without_spikes(samples, stamps[samples].astype(np.float64))
    origin = times[0]
    times -= origin
    rows = grid.rows(samples)
    steps = np.diff(times)
    jumps = np.flatnonzero((steps > LONGEST_GAP) | (steps < -LONGEST_OVERLAP)) + 1
    cuts = {*jumps.tolist(), *np.searchsorted(samples, list(grid.pauses)).tolist()}
    longest = max(_parts(cuts, len(samples)), key=lambda part: part.stop - part.start)
    period = _first_period(rows[longest], times[longest], fs)
    if period is None:
        return None

    for _ in range(2):  # the second time, with a rate that the losses no longer bias
        gaps: dict[int, int] = {}
        backward_jumps: set[int] = set()
        for part in _parts(cuts, len(samples)):
            floor = _LowerEnvelope(rows[part], times[part], period)
            gaps |= {int(samples[part][at]): count for at, count in floor.losses().items()}
            backward_jumps |= {part.start + at for at in floor.backward_jumps()}
        parts = _parts(cuts | backward_jumps, len(samples))
        gaps, clock_steps = grid.check_against_counter(gaps)
        placed = grid.with_more(gaps, {int(samples[part.start]) for part in parts[1:]})
        longest = max(parts, key=lambda part: part.stop - part.start)
        steady = placed.with_more(clock_steps, set()).rows(samples[longest])
        main = _LowerEnvelope(steady, times[longest], period)
        period = main.slope(apart=len(main.lowest) // 2)

    stretches, wander = [], 0.0
    ends = [*(samples[part.start] for part in parts[1:]), len(stamps)]
    for part, first, end in zip(parts, [0, *ends], ends, strict=False):
        floor = _LowerEnvelope(placed.rows(samples[part]), times[part], period)
        knots, offsets = floor.smoothed(*placed.rows([first, end - 1]))
        stretches.append(Stretch(knots, origin + knots * period + offsets))
        wander = max(wander, float(np.ptp(offsets)))
    return Timeline(placed, 1 / period, stretches, main.jittered, wander)


def _without_spikes(samples: Ints, times: Floats) -> Floats:
    """Remove single wild stamps with a median filter, which keeps the steps."""
    line = np.median(np.diff(times) / np.diff(samples)) * samples
    return line + scipy.ndimage.median_filter(times - line, 3, mode="nearest")


def _parts(cuts: set[int], length: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(sorted({0, length, *cuts}))]


def _first_period(rows: Ints, times: Floats, fs: float | None) -> float | None:
    """Estimate the seconds per row, closely enough to look for losses."""
    if len(rows) < 2 or times[-1] <= times[0]:
        return None
    steps = np.diff(times) / np.diff(rows)
    overall = (times[-1] - times[0]) / (rows[-1] - rows[0])
    usual = float(np.median(steps))
    long, short = steps > 1.5 * usual, steps < 0.4 * usual
    if usual > 0 and short.sum() <= long.sum() / 10:
        # Stamps that never hurry are exact, however many gaps they have. Or they come in bursts.
        even = float(steps[~long].mean())
        if fs and abs(even * fs - 1) < _SAME_RATE:
            return even
        fits_overall = fs and abs(overall * fs - 1) < abs(even * fs - 1)
        if long.sum() <= 2 or (even > 0.9 * overall and not fits_overall):
            return even
    lag = max(len(rows) // 8, 1)
    period = float(np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])))
    period = period if period > 0 else overall
    for _ in range(3):
        period = _LowerEnvelope(rows, times, period).slope(apart=1)
    if fs and period * fs > 1 + 2 * _NEAR_RATE:
        # Losses in most blocks look like a lower rate, but the other blocks keep the stated one.
        excess = _LowerEnvelope(rows, times, 1 / fs).slopes(apart=1) * fs - 1
        kept = np.abs(excess) < _NEAR_RATE
        if kept.sum() > max(len(excess) / 5, 3 * np.count_nonzero(excess < -_NEAR_RATE), 2):
            return (1 + float(np.median(excess[kept]))) / fs
    return period


class _LowerEnvelope:
    """The floor of one stretch's stamps, as lateness against a line of `period` seconds a row."""

    def __init__(self, rows: Ints, times: Floats, period: float) -> None:
        self._rows, self._times, self._period = rows, times, period
        self._late = late = times - rows * period
        spacing = period * (np.median(np.diff(rows)) if len(rows) > 1 else 1)
        steps = np.diff(times)
        burst = len(rows) // (int(np.count_nonzero(steps > spacing / 2)) + 1)
        block = min(round(min(_BLOCK / spacing, len(rows))), len(rows) // _FEWEST_BLOCKS)
        self._block = block = min(max(block, 2 * burst, 1), len(rows))
        blocks = late[: len(late) // block * block].reshape(-1, block)
        #: The stamp that is most nearly on time, in each block.
        self.lowest = blocks.argmin(axis=1) + block * np.arange(len(blocks))

        window = _LOOKAHEAD * max(block, round(min(_BLOCK / spacing, 1e9)))
        self._window = window = min(window, len(late))
        self._floor = _least_ahead(late, window)
        # Looking both ways, a step is not taken for lateness.
        around = np.maximum(_least_ahead(late, block), _least_behind(late, block))
        self._lateness = float(np.quantile(late - around, 0.95))
        self.jittered = self._lateness > max(spacing / 2, _MIN_EXACT_STEP / 2)
        # Losses move the floor only up, so its moves down measure its noise.
        self._noise = 6 * _typical_drop(late[self.lowest], 1)
        noise = max(self._noise, _typical_drop(late[self.lowest], _LOOKAHEAD))
        least_step = _MIN_JITTERED_STEP if self.jittered else _MIN_EXACT_STEP
        self._tolerance = max(0.6 * period, least_step, noise)

    def slopes(self, apart: int) -> Floats:
        """Return the periods between the lowest stamps of blocks that are `apart` blocks apart."""
        rows, times = self._rows[self.lowest], self._times[self.lowest]
        return (times[apart:] - times[:-apart]) / (rows[apart:] - rows[:-apart])

    def slope(self, apart: int) -> float:
        """Return the median of `slopes`, or the assumed period if there is none."""
        if not 0 < apart < len(self.lowest):
            return self._period
        slope = np.median(self.slopes(apart))
        return float(slope) if slope > 0 else self._period

    def losses(self) -> dict[int, int]:
        """Return the number of rows that are missing before each stamp that follows a gap."""
        rises = np.diff(self._floor)
        sure = self._tolerance + self._lateness
        candidates = np.flatnonzero(rises > self._period / 10)
        found: dict[int, int] = {}
        since = 0  # the first stamp after the last loss
        while len(candidates):
            # The stamps before a gap may be late, which makes a staircase of the one step.
            near = candidates[: np.searchsorted(candidates, candidates[0] + self._block)]
            large = np.flatnonzero(rises[near] > sure)
            near = near[: large[0] + 1] if len(large) else near
            candidates = candidates[len(near) :]
            at, size = int(near[rises[near].argmax()]) + 1, rises[near].sum()
            # At the very end, late stamps have had no time to return.
            at_the_end = at > len(rises) - 2 * self._block
            if size > (2 * sure - self._tolerance if at_the_end else self._tolerance):
                if self.jittered:  # the last few stamps before it may all be late
                    before = self._late[max(since, near[0] - self._window) : near[0] + 1]
                    size = self._floor[near[-1] + 1] - before.min()
                found[at], since = round(size / self._period), near[-1] + 1
        return found

    def backward_jumps(self) -> list[int]:
        """Find where the stamps go back and stay back: a clock was set, or rows were repeated."""
        least = max(self._noise, self._period, _MIN_JITTERED_STEP) + self._lateness
        back = np.flatnonzero(np.diff(self._times) < -least) + 1
        if not len(back):
            return []
        before = _least_behind(self._late, self._window)
        after = _least_ahead(self._late, self._block)
        return [int(at) for at in back if at > self._block and before[at - 1] - after[at] > least]

    def smoothed(self, first: int, last: int) -> tuple[Floats, Floats]:
        """Return rows from `first` to `last`, and their lateness without jitter and stalls."""
        rows, lowest = self._rows[self.lowest], self._late[self.lowest]
        offsets = scipy.ndimage.median_filter(lowest, _LOOKAHEAD - 1, mode="reflect")
        above = self._late - np.interp(self._rows, rows, offsets)
        low, middle = np.quantile(above, [0.1, 0.5])
        # Delays pile up on the floor. Noise that thins out towards it is around the true time.
        if low > 0.35 * middle:
            offsets = offsets + middle
        knots = np.unique(np.r_[first, rows, last]).astype(np.float64)
        return knots, np.interp(knots, rows, offsets)


def _typical_drop(values: Floats, lag: int) -> float:
    """Return the upper quartile of how far values lie below the one `lag` before."""
    return float(np.quantile(values[:-lag] - values[lag:], 0.75)) if len(values) > lag else 0.0


def _least_ahead(values: Floats, count: int) -> Floats:
    """Return the minimum of each value and the `count` - 1 that follow."""
    return scipy.ndimage.minimum_filter1d(values, count, mode="nearest", origin=-(count // 2))


def _least_behind(values: Floats, count: int) -> Floats:
    return _least_ahead(values[::-1], count)[::-1]


def is_misstated(stated: float, fs: float) -> bool:
    """Tell whether a stream that runs at `fs` has stated another rate."""
    return stated > 0 and abs(fs / stated - 1) > LARGEST_DRIFT


def chunk_ends(stamps: Floats, stated: float) -> Ints:
    """Return the index of each LSL chunk's last sample, including the very last.

    A sender stamps only that sample, and liblsl counts back from it at the stated rate.
    """
    with np.errstate(invalid="ignore"):
        counted = np.abs(np.diff(stamps) * stated - 1) < _COUNTED
    return np.append(np.flatnonzero(~counted), len(stamps) - 1)


def restamped(stamps: Floats, stated: float, fs: float) -> Floats:
    """Count back from each chunk's end at the true rate `fs`, if the stated one is wrong."""
    if not is_misstated(stated, fs) or not len(stamps):
        return stamps
    ends = chunk_ends(stamps, stated)
    lengths = np.diff(ends, prepend=-1)
    last = np.repeat(ends, lengths)
    counted_back = stamps[last] - (last - np.arange(len(stamps))) / fs
    return np.where(np.repeat(lengths <= LONGEST_CHUNK * fs, lengths), counted_back, stamps)


def clock_drift(label: str, timeline: Timeline, fs: float, *, measured: bool = True) -> float:
    """Return by how many ppm the samples come faster than `fs`, or 0 unless `measured`."""
    excess = timeline.rate / fs - 1
    stated = (
        f"{label}: the rate is stated as {fs:g} Hz, but its timestamps give {timeline.rate:.5g} Hz"
    )
    if abs(excess) > (LARGEST_DRIFT if measured else _CLOCK_TOLERANCE):
        doubt = ", or many samples were lost" if excess < 0 else ""
        warn(f"{stated}{doubt}; the stated rate is used unless `fs` gives another")
        return 0.0
    if abs(excess) > _CLOCK_TOLERANCE:
        warn(f"{stated}; they are followed unless `drift` is 0")
    if timeline.wander > _NOTICEABLE:
        warn(
            f"{label}: its timestamps stray by {timeline.wander:.2f} s from a steady rate, "
            "so samples may have been lost unseen"
        )
    return 1e6 * excess if measured else 0.0


def nominal_rate(timeline: Timeline, *, measured: bool) -> float:
    """Return the rate that the device would state: a whole number, if the stamps allow one."""
    whole = round(timeline.rate)
    allowed = _CLOCK_TOLERANCE if measured else min(_CLOCK_TOLERANCE, 1 / len(timeline.grid))
    return whole if abs(whole / timeline.rate - 1) <= allowed else timeline.rate

"""What every reader of neural data returns: all of a file's channels, read on demand."""

from __future__ import annotations

import mmap
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats, warn
from harken.io._readers.events import (
    Event,
    level_changes,
    merge_events,
    override_events,
    trigger_events,
)
from harken.io._timing.stamps import Timeline

Reader = Callable[[Sequence[int], int, int], Floats]

BLOCK_VALUES = 1 << 21  # 16 MB of doubles at a time, however long the file

# BioSemi's Status holds 16 trigger lines. The bits above tell of the amplifier.
_BIOSEMI_LINES, _BIOSEMI_NEW_EPOCH = 0xFFFF, 1 << 16
# As EEGLAB, BrainVision, MNE and clinical systems mark a cut.
_PAUSE = re.compile(
    r"((bad|edge)[ _])?boundary|new segment|segment: rec start|recording (paused|resumed|gap)|"
    r".*(buffer overflow|lost ?samples)",
    re.IGNORECASE,
)
TRIAL = "trial"


@dataclass
class Source:
    """An open file, array or MNE object.

    Attributes
    ----------
    label : str
        What messages call it.
    names, kinds : list of str
        Per channel. Kinds are MNE's channel types: "eeg", "mag", "stim", "misc", ...
    fs : float
        The nominal sampling rate in Hz.
    samples : int
    read : callable
        `read(columns, start, stop)` gives a new array, (stop - start, columns), in SI units.
    named : bool
        False if `names` are merely the channels' numbers.
    annotations : list of Event
    bad_channels : list of str
    bad_spans : list of (float, float)
        Start and end in seconds.
    breaks : list of float
        Times at which the recording was paused.
    drift : float
        By how many ppm the amplifier's clock runs fast, if the file's timestamps tell.
    timeline : Timeline, optional
        When the samples were taken, on a clock that the file's other streams share.
    sidecar_events : list of Event
        Events from a table beside the file, which replace its own of the same labels.
    doubts : dict of int to tuple
        For each channel whose unit is not known: its spelling, and what was taken instead.
    unitless : bool
        True for bare numbers, of which nobody has said what they measure.
    truncated : bool
        Whether the file's end is damaged, so that `samples` are only its whole part.
    trigger_mask : int, optional
        The trigger lines that count.
    positions : array (channels, 3), optional
        As in `Recording`.
    coils : array (channels, 13), optional
        As in `Recording`, without their kinds.
    """

    label: str
    names: list[str]
    kinds: list[str]
    fs: float
    samples: int
    read: Reader
    named: bool = True
    annotations: list[Event] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    bad_spans: list[tuple[float, float]] = field(default_factory=list)
    breaks: list[float] = field(default_factory=list)
    drift: float = 0.0
    timeline: Timeline | None = None
    sidecar_events: list[Event] = field(default_factory=list)
    doubts: dict[int, tuple[str, str]] = field(default_factory=dict)
    unitless: bool = False
    truncated: bool = False
    trigger_mask: int | None = None
    positions: NDArray[np.float64] | None = None
    coils: NDArray[np.float64] | None = None

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut a range of samples into blocks that are small even with every channel read."""
        step = max(1, BLOCK_VALUES // len(self.names))
        return ((first, min(first + step, stop)) for first in range(start, stop, step))

    @cached_property
    def events(self) -> list[Event]:
        """Annotations and the codes on trigger channels, in order of time."""
        triggers = [i for i, kind in enumerate(self.kinds) if kind == "stim"]
        # Neuromag stores each trigger line and also their sum, which is the code.
        sums = [i for i in triggers if self.names[i] in ("STI101", "STI 014")]
        events = list(self.annotations)
        for column in sums or triggers:
            mask = self.trigger_mask
            if column in self._biosemi_status:
                mask = _BIOSEMI_LINES if mask is None else mask & _BIOSEMI_LINES
            events += trigger_events(self.column(column), self.fs, mask)
        return merge_events(override_events(events, self.sidecar_events), within=2 / self.fs)

    @cached_property
    def pauses(self) -> list[float]:
        """`breaks`, and the times at which a BioSemi recording was resumed."""
        pauses = list(self.breaks)
        for column in self._biosemi_status:
            starts, codes, _ = level_changes(self.column(column))
            rises = np.diff(codes & _BIOSEMI_NEW_EPOCH) > 0
            pauses += (starts[1:][rises & (codes[1:] != -1)] / self.fs).tolist()
        return sorted(pauses)

    def at_rate(self, fs: float) -> Source:
        """Change the stated rate, keeping each event at its sample."""
        scale = self.fs / fs
        return replace(self.retimed(lambda time: time * scale), fs=fs)

    def retimed(self, moved: Callable[[float], float]) -> Source:
        """Return a copy with every event, bad span and break at its `moved` time."""
        return replace(
            self,
            annotations=[Event(moved(time), label) for time, label in self.annotations],
            sidecar_events=[Event(moved(time), label) for time, label in self.sidecar_events],
            bad_spans=[(moved(start), moved(stop)) for start, stop in self.bad_spans],
            breaks=sorted(map(moved, self.breaks)),
        )

    def add_note(self, time: float, text: str, duration: float = 0.0) -> None:
        """Take an annotation, which may mark a pause or bad data."""
        self.annotations.append(Event(time, text))
        text = text.removeprefix("Comment/")  # BrainVision's type for any text
        if _PAUSE.match(text):
            self.breaks.append(time)
        elif text.lower().startswith("bad"):
            self.bad_spans.append((time, time + duration))

    def mark_truncated(self, what: str = "is truncated") -> None:
        """Record, and warn, that only the first `samples` are whole."""
        self.truncated = True
        warn(f"{self.label}: {what}; reading the {self.samples / self.fs:.2f} s that are whole")

    @property
    def _biosemi_status(self) -> list[int]:
        pairs = enumerate(zip(self.names, self.kinds, strict=True))
        return [i for i, (name, kind) in pairs if (name.lower(), kind) == ("status", "stim")]

    def column(self, column: int) -> Iterator[NDArray[np.float64]]:
        """Yield all of one channel, in blocks."""
        return (self.read([column], *span)[:, 0] for span in self.spans(0, self.samples))


def mark_trials(source: Source, lengths: Sequence[int], starts: Sequence[float]) -> list[float]:
    """Mark trials that lie end to end: a break between each two, and "trial" at each time 0.

    `starts` holds each first sample's own time. A trial that does not include its time 0 has the
    event at its first sample. Returns the events' times.
    """
    zeros, first = [], 0
    for length, start in zip(lengths, starts, strict=True):
        if first:
            source.breaks.append(first / source.fs)
        within = 0 <= -start * source.fs < length
        zeros.append(first / source.fs - (start if within else 0))
        first += length
    source.annotations += [Event(zero, TRIAL) for zero in zeros]
    return zeros


def note_fractional_markers(source: Source, values: NDArray[Any]) -> None:
    """Turn marker columns that hold fractions into annotations, since codes are whole numbers."""
    for i in [i for i, kind in enumerate(source.kinds) if kind == "stim"]:
        marks = np.nan_to_num(values[:, i])
        if (marks % 1).any() and np.mean(marks == 0) > 0.5:
            source.kinds[i] = "misc"
            for row in np.flatnonzero((marks != 0) & (marks != np.r_[0, marks[:-1]])).tolist():
                source.add_note(row / source.fs, str(marks[row]).removesuffix(".0"))


def array_reader(values: NDArray[Any], gains: Floats) -> Reader:
    """Return a `Source.read` that takes blocks of `values` and scales each channel."""
    owner: Any = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    # A caller's copy-on-write map would lose its changes along with its pages.
    is_read_only = isinstance(owner, mmap.mmap) and memoryview(owner).readonly

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        block: Floats = np.asarray(values[start:stop, columns]) * gains[list(columns)]
        # Every page of a mapped file that was ever read would otherwise stay in memory.
        if is_read_only and hasattr(mmap, "MADV_DONTNEED"):
            owner.madvise(mmap.MADV_DONTNEED)
        return block

    return read

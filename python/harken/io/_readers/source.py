"""What every reader of neural data returns: all of a file's channels, on one time axis."""

from __future__ import annotations

import mmap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.channels import MAGNETIC
from harken._base.checks import Floats, warn
from harken.io._readers.channels import NEURAL_KINDS
from harken.io._readers.events import Mark, derive_events, trigger_marks
from harken.io._readers.units import parse_unit
from harken.io._timing.stamps import Timeline

Reader = Callable[[Sequence[int], int, int], Floats]

BLOCK_VALUES = 1 << 21  # 16 MB of doubles at a time, however long the file
TRIAL = "trial"


@dataclass
class Source:
    """An open file, array or MNE object. Its times are seconds from its first sample."""

    label: str  # what messages call it
    names: list[str]
    kinds: list[str]  # MNE's channel types: "eeg", "mag", "stim", "misc", ...
    fs: float  # the nominal rate
    samples: int
    read: Reader  # (columns, start, stop) to a new array of (samples, columns), in SI units
    named: bool = True  # false if `names` are merely the channels' numbers
    marks: list[Mark] = field(default_factory=list)  # all but those on trigger channels
    bad_channels: list[str] = field(default_factory=list)
    drift: float = 0.0  # ppm by which the amplifier's clock runs fast, if timestamps tell
    timeline: Timeline | None = None  # on a clock that the file's other streams share
    doubts: dict[int, tuple[str, str]] = field(default_factory=dict)  # unit found, and taken
    unitless: bool = False  # bare numbers, of which nobody has said what they measure
    truncated: bool = False  # its end is damaged, and `samples` are only its whole part
    trigger_mask: int | None = None  # the trigger lines that count
    positions: NDArray[np.float64] | None = None  # as in `Recording`
    coils: NDArray[np.float64] | None = None  # likewise, without their kinds
    file: object = None  # what must live for as long as the samples may be read
    cache: dict[Any, Any] = field(default_factory=dict, init=False)  # for the file's other trials

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut a range of samples into blocks that are small even with every channel read."""
        step = max(1, BLOCK_VALUES // len(self.names))
        return ((first, min(first + step, stop)) for first in range(start, stop, step))

    def column(self, column: int) -> Iterator[Floats]:
        """Yield all of one channel, in blocks."""
        return (self.read([column], *span)[:, 0] for span in self.spans(0, self.samples))

    @cached_property
    def events(self) -> list[Mark]:
        """Annotations and the codes on trigger channels, in order of time."""
        return derive_events(self.marks + self._triggers, within=2 / self.fs)

    @cached_property
    def pauses(self) -> list[float]:
        """The times at which the recording was paused or cut."""
        is_meg = set(self.kinds) & set(MAGNETIC)  # and so no BioSemi, which spares a pass
        marks = self.marks + ([] if is_meg else self._triggers)
        return sorted({mark.time for mark in marks if mark.role == "pause"})

    @cached_property
    def _triggers(self) -> list[Mark]:
        columns = [i for i, kind in enumerate(self.kinds) if kind == "stim"]
        # Neuromag stores each trigger line and also their sum, which is the code.
        columns = [i for i in columns if self.names[i] in ("STI101", "STI 014")] or columns
        return [
            mark._replace(origin=self.names[i]) if len(columns) > 1 else mark
            for i in columns
            for mark in trigger_marks(self.column(i), self.fs, self.trigger_mask, self.names[i])
        ]

    def retimed(self, moved: Callable[[float], float]) -> Source:
        """Return a copy with every mark at its `moved` time."""
        marks = [
            mark._replace(
                time=moved(mark.time),
                duration=moved(mark.time + mark.duration) - moved(mark.time),
                home=mark.home and moved(mark.home),
            )
            for mark in self.marks
        ]
        return replace(self, marks=marks)

    def mark_pauses(self, samples: Any) -> None:
        """Record that the recording resumed with each of these samples."""
        self.marks += [Mark(int(sample) / self.fs, role="pause") for sample in samples]

    def mark_trials(self, lengths: Sequence[int], starts: Sequence[float]) -> list[Mark]:
        """Mark trials that lie end to end, and begin at `starts` on time axes of their own.

        Returns the event "trial" that each gets at its time 0.
        """
        firsts = np.cumsum([0, *lengths[:-1]])
        self.mark_pauses(firsts[1:])
        pairs = zip((firsts / self.fs).tolist(), starts, strict=True)
        zeros = [Mark(first - start, TRIAL, home=first) for first, start in pairs]
        self.marks += zeros
        return zeros

    def mark_truncated(self, what: str = "is truncated") -> None:
        """Record, and warn, that only the first `samples` are whole."""
        self.truncated = True
        warn(f"{self.label}: {what}; reading the {self.samples / self.fs:.2f} s that are whole")

    def apply_units(self, units: Sequence[str], applied: Any = 1.0) -> None:
        """Bring the channels from these units to SI, and undo what a library has `applied`."""
        neural = [i for i, kind in enumerate(self.kinds) if kind in NEURAL_KINDS]
        usual = {  # each kind's commonest unit
            known[1]: unit
            for unit, _ in reversed(Counter(units[i] for i in neural).most_common())
            if (known := parse_unit(unit))
        }
        self.unitless = not any(units[i] for i in neural)
        gains = np.ones(len(units)) / applied
        for i, (kind, stated) in enumerate(zip(self.kinds, units, strict=True)):
            unit = stated or usual.get(kind, "")
            if kind != "stim" and (known := parse_unit(unit)):
                gains[i] *= known[0]
            if i in neural and not parse_unit(stated) and not self.unitless:
                self.doubts[i] = stated, "they are" if unit == stated else f"{unit}, like others"
        self.read = scaled(self.read, gains)


def scaled(read: Reader, gains: Floats) -> Reader:
    return lambda columns, *span: np.multiply(read(columns, *span), gains[list(columns)], order="C")


def array_reader(values: NDArray[Any]) -> Reader:
    owner: Any = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    # A caller's copy-on-write map would lose its changes along with its pages.
    is_read_only = isinstance(owner, mmap.mmap) and memoryview(owner).readonly

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        block = np.asarray(values[start:stop, list(columns)], np.float64)
        # Every page of a mapped file that was ever read would otherwise stay in memory.
        if is_read_only and hasattr(mmap, "MADV_DONTNEED"):
            owner.madvise(mmap.MADV_DONTNEED)
        return block

    return read

"""What a file marks on its time axis, and the one place where events are derived from that.

A trigger channel may hold a port's codes, markers, or a voltage.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats, Ints

# As EEGLAB, BrainVision, MNE, ANT, clinical systems and harken's sessions mark a cut.
_PAUSE = re.compile(
    r"((bad|edge)[ _])?boundary|new segment|segment: rec start|recording (paused|resumed|gap)|"
    r".*(buffer overflow|lost ?samples)|bad_(disconnection|gap$)|(impedance|discontinuity)$",
    re.IGNORECASE,
)
_BAD = re.compile(r"(BAD|[Bb]ad(?![a-z]))(?!.*\.[A-Za-z]\w{1,3}$)")  # no badger, and no file's name
_CORRECTION = 1.0  # seconds by which a table may have moved the recording's own event
_LONGEST_PULSE = 1.0  # seconds
_SETTLING = 0.001  # seconds within which the lines of a port all change, or else one sample
_RINGING = 0.005  # seconds; a shorter dip does not end an analog pulse
_THRESHOLD = 0.2  # of the highest analog pulse
_NOISE = 0.1  # volts on an input that is not connected
_FEW_CHANGES = 100
# BioSemi's Status holds 16 trigger lines. The bits above tell of the amplifier.
_BIOSEMI_LINES, _NEW_EPOCH = 0xFFFF, 1 << 16


class Event(NamedTuple):
    """A trigger code or an annotation, `time` seconds after the first sample."""

    time: float
    label: str


class Mark(NamedTuple):
    """An event, or a fact about the samples. A "number" is an event's index, and no code."""

    time: float
    label: str = ""
    role: Literal["event", "number", "pause", "bad", "dropped"] = "event"
    duration: float = 0.0
    origin: str = "file"  # the channel, column or stream that holds it
    channels: tuple[str, ...] = ()  # those that are bad, if not all are
    overrules: bool = False  # true of a table, which is made from the recording's own events
    home: float | None = None  # a time within its trial, which need not include its own time 0


Labelled = TypeVar("Labelled", Event, Mark)


def note(time: float, text: str, duration: float = 0.0, origin: str = "file") -> Mark:
    """Take an annotation, whose text may say that it is a pause or bad data."""
    plain = text.removeprefix("Comment/")  # BrainVision's type for any text
    mark = Mark(time, text, "event", duration, origin)
    if _PAUSE.match(plain):
        return mark._replace(role="pause")
    return mark._replace(role="bad") if _BAD.match(plain) else mark


def numbered(names: Sequence[Mark], numbers: Sequence[str], origin: str) -> list[Mark]:
    """Mark the numbers that go with named events.

    MNE numbers events afresh, in the order of their names. Where those are codes themselves, the
    new numbers would pass for other codes.
    """
    pairs = {(_code(name.label), _code(n)) for name, n in zip(names, numbers, strict=True)}
    is_one_to_one = all(len(set(side)) == len(pairs) for side in zip(*pairs, strict=True))
    is_afresh = is_one_to_one and any(name.isdigit() and name != n for name, n in pairs)
    return [
        name._replace(label=n, role="number" if is_afresh else "event", origin=origin)
        for name, n in zip(names, numbers, strict=True)
    ]


def derive_events(marks: Sequence[Mark], within: float) -> list[Mark]:
    """Return each event once, in order of time.

    A label that means different events in different origins becomes "origin:label" in each.
    """
    found: dict[str, dict[str, list[Mark]]] = defaultdict(lambda: defaultdict(list))
    for mark in sorted(marks, key=lambda mark: mark.time):
        if mark.label and mark.role != "dropped":
            same = found[_code(mark.label)][mark.origin]
            if not same or mark.time - same[-1].time > within:
                same.append(mark)
    events: list[Mark] = []
    for origins in found.values():
        kept: list[list[Mark]] = []
        for one in sorted(origins.values(), key=lambda one: (not one[0].overrules, -len(one))):
            if not any(_repeats(one, other, within) for other in kept):
                kept.append(one)
        is_ambiguous = sum(one[0].role != "number" for one in kept) > 1
        for one in kept:
            events += map(qualified, one) if is_ambiguous or one[0].role == "number" else one
    return sorted(events, key=lambda mark: (mark.time, mark.label))


def _repeats(one: list[Mark], other: list[Mark], within: float) -> bool:
    """Tell whether `other` holds the same events. A table may correct, add to or prune them."""
    if not other[0].overrules or one[0].overrules or other[0].role == "number":
        return _among(one, other, within) and (not one[0].overrules or other[0].role != "number")
    return _among(one, other, _CORRECTION) or _among(other, one, _CORRECTION)


def _among(some: list[Mark], others: list[Mark], within: float) -> bool:
    times, known = (np.array([mark.time for mark in marks]) for marks in (some, others))
    first = np.searchsorted(known, times - within)
    return bool((first < np.searchsorted(known, times + within, "right")).all())


def qualified(mark: Mark) -> Mark:
    """Put the origin before the label, unless it is there."""
    label = mark.label.removeprefix(f"{mark.origin}:")
    return mark._replace(label=f"{mark.origin}:{label}")


def matching(events: Sequence[Labelled], wanted: int | str) -> list[Labelled]:
    """Find a code or text. Code 12 is also BrainVision's "Stimulus/S 12"."""
    for spelling in (_code, _without_type):
        key = spelling(str(wanted))
        if found := [event for event in events if spelling(event.label) == key]:
            return found
    return []


@lru_cache(maxsize=1 << 16)  # each of a file's trials looks through all its events
def _code(label: str) -> str:
    label = "".join(unicodedata.normalize("NFKC", label).casefold().split())
    code = re.fullmatch(r"(.*:)?(?:stimulus/)?s?0*(\d+)(?:\.0*)?", label)
    return (code[1] or "") + code[2] if code else label


def _without_type(label: str) -> str:
    return _code(label if ":" in label.partition("/")[0] else label.split("/", 1)[-1])


def level_changes(blocks: Iterable[NDArray[Any]]) -> tuple[Ints, Floats, Ints]:
    """Return the first sample, the level and the length of each run of equal samples."""
    starts, levels, position, last = [], [], 0, np.nan
    for block in map(np.nan_to_num, blocks):
        changes = np.flatnonzero(np.r_[block[0] != last, block[1:] != block[:-1]])
        starts.append(position + changes)
        levels.append(block[changes].astype(np.float64).clip(-(2**32), 2**32))
        position, last = position + len(block), block[-1]
    firsts = np.concatenate(starts)
    return firsts, np.concatenate(levels), np.diff(firsts, append=position)


def trigger_marks(
    blocks: Iterable[NDArray[Any]], fs: float, mask: int | None = None, name: str = ""
) -> list[Mark]:
    """Mark where the channel `name` takes a new code. Only the lines in `mask` count."""
    starts, levels, lengths = level_changes(blocks)
    if np.ptp(levels) < _NOISE:
        return []
    codes = np.rint(levels).astype(np.int64)
    is_whole = np.abs(levels - codes).max() < 0.05
    if is_whole and len(levels) <= max(lengths.sum() / 2.5, _FEW_CHANGES):
        return _codes(starts, codes, lengths, fs, mask, name)
    if np.mean(levels == 0) < 1 / 3 or lengths[levels == 0].sum() < lengths.sum() / 2:
        return _pulses(np.repeat(levels, lengths), fs)
    pairs = zip(starts.tolist(), levels.tolist(), strict=True)
    return [Mark(at / fs, f"{level:.7g}") for at, level in pairs if level]


def _codes(
    starts: Ints, codes: Ints, lengths: Ints, fs: float, mask: int | None, name: str
) -> list[Mark]:
    end, marks = lengths.sum(), []
    # BrainAmp's LSL connector sends each code once, and -1 while it stays the same.
    if is_sparse := lengths[codes == -1].sum() > end / 2:
        codes[0] = max(codes[0], 0)
        starts, lengths, codes = (values[codes != -1] for values in (starts, lengths, codes))
    if name.lower() == "status" or _has_status_bits(codes, lengths):
        resumed = starts[1:][(np.diff(codes & _NEW_EPOCH) > 0) & (codes[1:] >> 16 != -1)]
        marks = [Mark(at / fs, role="pause") for at in resumed.tolist()]
        mask = _BIOSEMI_LINES & (mask or _BIOSEMI_LINES)
    resent = is_sparse & (np.diff(codes, prepend=codes[0]) == 0)
    codes = codes & (mask or -1)
    kept = np.r_[True, codes[1:] != codes[:-1]] | resent
    starts, codes = starts[kept], codes[kept]
    # BioSemi's unconnected upper lines rest high, and would add 65280 to every code.
    codes = codes & ~(np.bitwise_and.reduce(codes) & ~0xFF)
    # A code held since before the recording began marks no moment in it.
    if len(codes) < 2 or codes[1] != 0 or starts[1] > _LONGEST_PULSE * fs:
        codes[0] = 0
    marked = (codes != 0) & ~_settling(codes, np.diff(starts, append=end), fs)
    pairs = zip(starts[marked].tolist(), codes[marked].tolist(), strict=True)
    return marks + [Mark(at / fs, str(code)) for at, code in pairs]


def _has_status_bits(codes: Ints, lengths: Ints) -> bool:
    """Know BioSemi's bits under any name: unlike a code's, they are set while the lines rest."""
    usual = codes[lengths.argmax()]
    are_held = {int(codes[0]) >> 16, int(usual) >> 16}.isdisjoint({0, -1})
    is_flagged = usual >> 16 == 0 and (codes == usual | _NEW_EPOCH).any()
    return bool(np.abs(codes).max() < 1 << 24 and (are_held or is_flagged))


def _settling(codes: Ints, lengths: Ints, fs: float) -> NDArray[np.bool_]:
    """Mark the brief codes in which some lines have reached the next code, and others not yet."""
    before, after = np.r_[codes[0], codes[:-1]], np.r_[codes[1:], codes[-1]]
    between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    brief = lengths <= max(1, _SETTLING * fs)
    # Software marks single samples, and two of those may well be neighbours.
    lasting = (codes != 0) & (lengths > 1)
    return between & brief & (codes != before) & (codes != after) & lasting.any()


def _pulses(line: Floats, fs: float) -> list[Mark]:
    """Mark each pulse of either polarity. Its code is its height, to a whole number."""
    rest = min(np.median(line), np.median(line[: 1 + round(fs / 10)]))  # a gate is mostly high
    line = np.abs(line - rest)
    threshold = _THRESHOLD * line.max()
    if np.mean((threshold / 2 < line) & (line <= threshold)) > 0.03:  # noise alone
        return []
    high = np.flatnonzero(line > threshold)
    pulses = np.split(high, 1 + np.flatnonzero(np.diff(high) > max(_RINGING * fs, 1)))
    heights = np.array([np.median(line[pulse]) for pulse in pulses])
    order, apart = np.argsort(heights), max(0.4, 5 * np.median(line[line <= threshold]))
    for alike in np.split(order, 1 + np.flatnonzero(np.diff(heights[order]) > apart)):
        heights[alike] = max(round(np.median(heights[alike])), 1)
    pairs = zip(pulses, heights, strict=True)
    return [Mark(int(pulse[0]) / fs, f"{height:.0f}") for pulse, height in pairs if pulse[0]]

"""What a file marks on its time axis, and the one place where events are derived from that."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeVar

import numpy as np

# As EEGLAB, BrainVision, MNE, ANT, clinical systems and harken's sessions mark a cut.
_PAUSE = re.compile(
    r"((bad|edge)[ _])?boundary|new segment|segment: rec start|recording (paused|resumed|gap)|"
    r".*(buffer overflow|lost ?samples)|bad_(disconnection|gap$)|(impedance|discontinuity)$",
    re.IGNORECASE,
)
_BAD = re.compile(r"(BAD|[Bb]ad(?![a-z]))(?!.*\.[A-Za-z]\w{1,3}$)")  # no badger, and no file's name
_CORRECTION = 1.0  # seconds by which a table may have moved the recording's own event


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

"""Triggers and annotations, and finding one by its code or text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Ints

MAX_TRIGGERS = 1_000_000  # changes on one channel; one that has more carries noise, not codes

_LONGEST_PULSE = 1.0  # seconds
_SETTLING = 0.001  # seconds within which the lines of a port all change, or else one sample


class Event(NamedTuple):
    """A trigger code or an annotation, `time` seconds after the first sample."""

    time: float
    label: str


def trigger_events(
    blocks: Iterable[NDArray[np.float64]], fs: float, mask: int | None = None
) -> list[Event]:
    """List the moments at which a trigger channel takes a new code other than zero.

    Only the lines in `mask` count, if there is one.
    """
    starts, codes, length = level_changes(blocks)
    if len(codes) < 2:
        return []
    # BrainAmp's LSL connector sends each code once, and -1 while it stays the same.
    sparse = np.diff(starts, append=length)[codes == -1].sum() > length / 2
    if sparse:
        codes[0] = max(codes[0], 0)
        starts, codes = starts[codes != -1], codes[codes != -1]
    if mask is not None:
        resent = np.diff(codes, prepend=codes[0]) == 0
        codes = codes & mask
        kept = (np.diff(codes, prepend=-1) != 0) | resent
        starts, codes = starts[kept], codes[kept]
    # BioSemi's unconnected upper lines rest high, and would add 65280 to every code.
    codes = codes & ~(np.bitwise_and.reduce(codes) & ~0xFF)
    # A code held since before the recording began marks no moment in it.
    if len(codes) < 2 or codes[1] != 0 or starts[1] > _LONGEST_PULSE * fs:
        codes[0] = 0
    marked = (codes != 0) & ~_settling(codes, np.diff(starts, append=length), fs)
    pairs = zip(starts[marked].tolist(), codes[marked].tolist(), strict=True)
    return [Event(at / fs, str(code)) for at, code in pairs]


def level_changes(blocks: Iterable[NDArray[np.float64]]) -> tuple[Ints, Ints, int]:
    """Return each level's first sample, the levels (none for noise), and the channel's length."""
    starts: list[int] = []
    codes: list[int] = []
    position = 0
    for block in blocks:
        levels = np.rint(np.nan_to_num(block).clip(-(2**31), 2**31)).astype(np.int64)
        changes = np.flatnonzero(np.diff(levels, prepend=codes[-1] if codes else levels[0] - 1))
        starts += (position + changes).tolist()
        codes += levels[changes].tolist()
        position += len(block)
        if len(codes) > MAX_TRIGGERS:
            starts, codes = [], []
            break
    return np.array(starts, np.int64), np.array(codes, np.int64), position


def _settling(codes: Ints, lengths: Ints, fs: float) -> NDArray[np.bool_]:
    """Mark the brief codes in which some lines have reached the next code, and others not yet."""
    before, after = np.r_[codes[0], codes[:-1]], np.r_[codes[1:], codes[-1]]
    between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    brief = lengths <= max(1, _SETTLING * fs)
    # Software marks single samples, and two of those may well be neighbours.
    lasting = (codes != 0) & (lengths > 1)
    return between & brief & (codes != before) & (codes != after) & lasting.any()


def merge_events(events: Iterable[Event], within: float) -> list[Event]:
    """Sort events, and count once what is stored both as an annotation and on a channel."""
    kept: list[Event] = []
    latest: dict[str, float] = {}
    for event in sorted(events):
        code = _stimulus_code(event.label)
        if event.time - latest.get(code, -np.inf) > within:
            kept.append(event)
        latest[code] = event.time
    return kept


def override_events(events: list[Event], better: list[Event]) -> list[Event]:
    """Replace events by the `better` ones of the same labels, and keep the others."""
    labels = {_stimulus_code(event.label) for event in better}
    return better + [event for event in events if _stimulus_code(event.label) not in labels]


def times_of(events: list[Event], wanted: int | str) -> list[float]:
    """Find the times of a code or text. Code 12 is also BrainVision's "Stimulus/S 12"."""
    for spelling in (_stimulus_code, _without_type):
        key = spelling(str(wanted))
        if times := [event.time for event in events if spelling(event.label) == key]:
            return times
    return []


def _plain(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())


def _stimulus_code(label: str) -> str:
    label = _plain(label)
    code = re.fullmatch(r"(?:stimulus/)?s?0*(\d+)(?:\.0*)?", label)
    return code[1] if code else label


def _without_type(label: str) -> str:
    return _stimulus_code(label.split("/", 1)[-1])

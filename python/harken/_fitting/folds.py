"""Splits for cross-validation that never share attended speech."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harken._base.checks import Floats, InputError, Ints
from harken._fitting import sharing
from harken.recording import Recording

GUARD = 0.5  # seconds dropped on each side of a cut in time: more than any decoder's lags
SHORTEST_PIECE, LONGEST_PIECE = 2.0, 120.0  # seconds
DOMINANT = 0.9  # share of the data in one group, past which the rest is too little to train on
_CUT = "_harken_cut"


class Cut(NamedTuple):
    """Where a `piece` comes from."""

    name: str | None
    start: float  # seconds
    duration: float  # of the whole


def piece(recording: Recording, start: float, stop: float | None = None) -> Recording:
    """Crop the recording, and note where, so that scores of the whole can be looked up."""
    part, cut = recording.crop(start, stop), cut_of(recording)
    vars(part)[_CUT] = cut._replace(start=cut.start + round(start * part.fs) / part.fs)
    return part


def cut_of(recording: Recording) -> Cut:
    return getattr(recording, _CUT, Cut(recording.name, 0.0, recording.duration))


def with_labels(recordings: list[Recording], model: str) -> list[Recording]:
    """The recordings that have labels. In one with a lone talker, that talker is attended."""
    completed = (
        r.replace(attended=0) if r.n_talkers == 1 and r.attended is None else r for r in recordings
    )
    found = [recording for recording in completed if recording.labelled]
    if not found:
        raise InputError(f"{model} needs recordings with `attended`, found none that has it")
    return found


def groups(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """The recordings by group, in order of first appearance. None is a group of its own."""
    found: dict[int, list[Recording]] = {}
    for number, recording in zip(group_numbers(recordings).tolist(), recordings, strict=True):
        found.setdefault(number, []).append(recording)
    return list(found.values())


def group_numbers(recordings: Sequence[Recording]) -> Ints:
    """For each recording, the number of the first one in its group."""
    firsts: dict[object, int] = {}
    keys = (index if r.group is None else str(r.group) for index, r in enumerate(recordings))
    return np.array([firsts.setdefault(key, index) for index, key in enumerate(keys)])


def regrouped(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings, with those that share attended speech or neural data in one group.

    Given groups are never parted. Those that are joined take the name of the first.
    """
    given = group_numbers(recordings)
    sets, _ = sharing.joined(recordings, given)
    found = list(recordings)
    for number, own in enumerate(dict.fromkeys(sets.tolist()), 1):
        members = np.flatnonzero(sets == own).tolist()
        if np.ptp(given[members]):
            names = (recordings[index].group for index in members)
            name = next((name for name in names if name is not None), f"shared speech {number}")
            for index in members:
                found[index] = recordings[index].replace(group=name)
    return found


def split(recordings: Sequence[Recording], count: int = 5) -> list[list[Recording]]:
    """From 2 to ``count`` folds of whole groups, of about equal length.

    A lone group is cut in time instead. Groups with something to learn from are dealt out first,
    so that every fold's complement has some.
    """
    found, seconds = _groups_and_seconds(recordings)
    folds: list[list[Recording]]
    if lone := _lone(found, seconds):
        folds, rest = cut_in_time(lone, count), [group for group in found if group != lone]
    else:
        folds = [[] for _ in range(min(count, int(np.count_nonzero(seconds))))]
        rest = [found[index] for index in np.argsort(seconds == 0, kind="stable")]
    for group in rest:
        min(folds, key=lambda fold: sum(r.duration for r in fold)).extend(group)
    return folds


def lone_group(recordings: Sequence[Recording]) -> list[Recording] | None:
    """The group that holds nearly all there is to learn from, if one does."""
    return _lone(*_groups_and_seconds(recordings))


def _lone(found: list[list[Recording]], seconds: Floats) -> list[Recording] | None:
    return found[seconds.argmax()] if seconds.max() >= DOMINANT * seconds.sum() else None


def cut_in_time(recordings: Sequence[Recording], count: int = 5) -> list[list[Recording]]:
    """Cut all recordings at the same places of the passage that they may all hold."""
    placed = list(zip(recordings, sharing.joined(recordings)[1].tolist(), strict=True))
    spans = [
        (at + times[0], at + times[-1] + 1 / recording.fs)
        for (recording, at), times in zip(placed, _useful_times(recordings), strict=True)
        if len(times)
    ]
    begin, end = (np.min(spans), np.max(spans)) if spans else (0.0, 0.0)
    count = min(count, int((end - begin) / (SHORTEST_PIECE + 2 * GUARD) + 1e-9))
    if count < 2:
        needed = 2 * (SHORTEST_PIECE + 2 * GUARD)
        raise InputError(
            f"cross-validation needs two groups of recordings or one of {needed:g} s, "
            f"found one with {end - begin:g} s to learn from"
        )
    longest = max(at + recording.duration for recording, at in placed)
    folds = []
    for start, stop in pairwise([0, *np.linspace(begin, end, count + 1)[1:-1], longest]):
        first, last = start + GUARD * (start > 0), stop - GUARD * (stop < longest)
        parts = ((r, max(first - at, 0), last - at) for r, at in placed)
        folds.append([piece(r, a, b) for r, a, b in parts if min(b, r.duration) >= a + 1])
    return [fold for fold in folds if fold]


def in_pieces(recordings: Iterable[Recording]) -> list[Recording]:
    """The recordings with long ones cut evenly, so that a fit's copies of them stay small."""
    found = []
    for recording in recordings:
        count = math.ceil(recording.duration / LONGEST_PIECE)
        spans = pairwise(np.linspace(0, recording.duration, count + 1))
        found += [recording.crop(*span) for span in spans] if count > 1 else [recording]
    return found


def first_seconds(recordings: Sequence[Recording], seconds: float) -> list[Recording]:
    """Take about this much from the start of the recordings."""
    used = []
    for recording in recordings:
        if seconds > 0:
            used.append(recording.crop(0, max(seconds, 10)))
            seconds -= recording.duration
    return used


def others(folds: Sequence[Sequence[Recording]], held_out: int) -> list[Recording]:
    """The recordings of every fold but one."""
    return [r for index, fold in enumerate(folds) if index != held_out for r in fold]


def _groups_and_seconds(recordings: Sequence[Recording]) -> tuple[list[list[Recording]], Floats]:
    """The groups, and the seconds to learn from in each."""
    samples = dict(zip(recordings, map(len, _useful_times(recordings)), strict=True))
    found = groups(recordings)
    return found, np.array([sum(samples[r] / r.fs for r in group) for group in found])


def _useful_times(recordings: Sequence[Recording]) -> Iterator[Floats]:
    """When each recording has neural data, and a label too if any recording has one."""
    labelled = any(recording.labelled for recording in recordings)
    for recording in recordings:
        useful = ~np.isnan(recording.neural[:, 0])
        useful[~useful] = ~np.isnan(recording.neural[~useful]).all(axis=1)
        if labelled:
            useful &= recording.labels >= 0
        yield np.flatnonzero(useful) / recording.fs

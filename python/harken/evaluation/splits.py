"""Splits into training and test data that share neither attended speech nor neural data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting import folds, sharing
from harken.recording import Recording, as_recordings

LEAVE_OUT = ("trial", "group", "listener")
PIECES = 5  # of a lone group


class LeakError(InputError):
    """Training and test data share attended speech or neural data."""


class Origin(NamedTuple):
    """Where a recording that is trained on comes from."""

    fold: int  # that tests it; -1 for another listener's
    order: int  # among the recordings as they were given


class Split(NamedTuple):
    training: list[Recording]
    test: list[Recording]
    #: For each tested piece of a recording that was cut in time, which one that is.
    cut_from: Mapping[Recording, str]
    fold: int
    origins: Mapping[Recording, Origin]


class GroupFolds:
    """Folds of whole groups of recordings, as the ``cv`` of scikit-learn's searches.

    Recordings that share attended speech, neural data or a ``group`` stay together, and so do
    those with one value in the ``groups`` that are given to the search's ``fit``.
    """

    def __init__(self, folds: int = 5) -> None:
        self.folds = checks.integer("folds", folds, 2)

    def split(
        self, recordings: Sequence[Recording], y: object = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """The numbers of the recordings to train on and to test, for each fold."""
        recordings = folds.regrouped(as_recordings(recordings))
        sets = folds.group_numbers(recordings)
        if groups is not None:
            if (given := np.asarray(groups)).shape != sets.shape:
                raise InputError(f"groups must have shape {sets.shape}, found {given.shape}")
            for value in given:
                together = np.isin(sets, sets[given == value])
                sets[together] = sets[together].min(initial=len(sets))
        recordings = [r.replace(group=own) for r, own in zip(recordings, sets, strict=True)]
        if folds.lone_group(recordings):
            raise InputError(
                "recordings must be of several groups that share no attended speech or neural "
                "data, found nearly all in one"
            )
        for fold in folds.split(recordings, self.folds):
            tested = np.array([recording in fold for recording in recordings])
            yield np.flatnonzero(~tested), np.flatnonzero(tested)

    def get_n_splits(
        self, recordings: Sequence[Recording], y: object = None, groups: ArrayLike | None = None
    ) -> int:
        """At most ``folds``, and no more than there are groups."""
        return len(list(self.split(recordings, y, groups)))

    def __repr__(self) -> str:
        return f"GroupFolds({self.folds})"


def check_split(training: Iterable[Recording], test: Iterable[Recording]) -> None:
    """Raise `LeakError` if the two sides share a group, attended speech or neural data."""
    training, test = as_recordings(training), as_recordings(test)
    if common := group_names(training) & group_names(test):
        raise LeakError(f"the split leaks: both of its sides hold the group {min(common)!r}")
    _check_sides(training + test, np.repeat([0, 1], [len(training), len(test)]))


def _check_sides(recordings: list[Recording], sides: Ints) -> None:
    for first, second, _ in sharing.shared(recordings, sides):
        one, other = (recordings[index].name or "a recording" for index in (first, second))
        raise LeakError(
            f"the split leaks: {one} on one side and {other} on the other share attended speech "
            "or neural data; if a passage recurs within a trial, make a trial of each hearing"
        )


def without_overlap(recordings: list[Recording]) -> list[Recording]:
    """Crop or drop labelled trials until no neural data occur twice, and so count twice."""
    labelled = [recording for recording in recordings if recording.labelled]
    sets, starts = sharing.joined(labelled, search=sharing.copied_neural_data)
    kept: dict[Recording, Recording | None] = dict.fromkeys(labelled)
    for own in set(sets):
        members = [labelled[index] for index in np.flatnonzero(sets == own)]
        kept |= _cover(members, starts[sets == own])
    if cut := [r.name for r in labelled if kept[r] is not r]:
        checks.warn(
            f"{len(cut)} trials, such as {cut[0]}, overlap others: their neural data are used once"
        )
    return [part for recording in recordings if (part := kept.get(recording, recording))]


def _cover(recordings: list[Recording], starts: Floats) -> dict[Recording, Recording]:
    """Cover the time of overlapping recordings with the fewest and longest parts of them."""
    fs = recordings[0].fs
    firsts = np.round(starts * fs).astype(int)
    ends = firsts + [len(recording.neural) for recording in recordings]
    spans: dict[tuple[int, int], Recording] = {}
    for span, recording in zip(zip(firsts, ends, strict=True), recordings, strict=True):
        if span in spans:  # a slip in preparing them, and only the user knows which is right
            raise LeakError(f"{spans[span].name} and {recording.name} hold the same neural data")
        spans[span] = recording
    parts, covered = {}, 0
    while covered < ends.max():
        index = int(np.argmax(np.where(firsts <= covered, ends, 0)))
        whole, skipped = recordings[index], covered - firsts[index]
        parts[whole], covered = whole.crop(skipped / fs) if skipped else whole, ends[index]
    return parts


def within_listener(recordings: list[Recording], leave_out: str, most: int | None) -> list[Split]:
    """Leave out each trial or group in turn, or ``most`` bundles of them."""
    groups = [group for group in folds.groups(recordings) if any(r.labelled for r in group)]
    if leave_out == "trial" and (shared := next((g for g in groups if len(g) > 1), None)):
        raise LeakError(
            f"leaving out one trial leaks: {shared[0].name} and {shared[1].name} share group "
            f"{shared[0].group!r}; leave out a group instead"
        )
    lone = folds.lone_group(recordings)
    parts = folds.split(recordings, most or (PIECES if lone else len(groups)))
    order = {recording.name: index for index, recording in enumerate(recordings)}  # pieces too

    def regrouped(r: Recording, part: int) -> Recording:
        """Give a piece its own group, since each part of a passage holds different speech."""
        keep = r in recordings or r.group is None
        return r if keep else r.replace(group=f"{r.group}, part {part + 1}")

    for_training = [[regrouped(r, index) for r in part] for index, part in enumerate(parts)]
    origins = {r: Origin(k, order[r.name]) for k, part in enumerate(for_training) for r in part}
    if lone:  # its speech may recur, so that no cut in time parts it
        sides = np.repeat(range(len(parts)), list(map(len, parts)))
        _check_sides([piece for part in parts for piece in part], sides)
    splits = []
    for index, part in enumerate(parts):
        training, test = folds.others(for_training, index), [r for r in part if r.labelled]
        uncut = [r for r in test if r in recordings]
        cut_from, same_name = {}, Counter[str | None]()
        for piece in (r for r in test if r not in uncut):
            same_name[piece.name] += 1
            named = piece.replace(name=f"{piece.name}, part {index + 1}")
            cut_from[named] = f"{piece.name} {same_name[piece.name]}"
        splits.append(Split(training, [*cut_from, *uncut], cut_from, index, origins))
    return [split for split in splits if split.test]


def across_listeners(
    own: list[Recording], others: list[Recording], most: int | None
) -> list[Split]:
    """Train on the other listeners, less whatever they heard of the tested group."""
    if not others:
        raise InputError("leaving out a listener needs another that can be read, found none")
    heard = group_names(others)
    labelled = [recording for recording in own if recording.labelled]
    common = folds.groups([r for r in labelled if group_names([r]) & heard])
    count = min(most or len(common), len(common))
    tests = [[r for group in common[index::count] for r in group] for index in range(count)]
    tests.append([r for r in labelled if not group_names([r]) & heard])  # one fit serves these
    origins = {recording: Origin(-1, order) for order, recording in enumerate(others)}
    splits: list[Split] = []
    for test in filter(None, tests):
        tested = group_names(test)
        training = [r for r in others if not group_names([r]) & tested]
        if not training:
            raise LeakError(
                f"leaving out a listener leaks: the others heard only group {min(tested)!r}, "
                "which is tested; leave out a group instead"
            )
        splits.append(Split(training, test, {}, len(splits), origins))
    return splits


def group_names(recordings: Sequence[Recording]) -> set[str]:
    return {str(recording.group) for recording in recordings if recording.group is not None}

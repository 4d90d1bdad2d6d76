"""Splits into training and test data that share neither attended speech nor neural data."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from harken._base import checks
from harken._base.checks import InputError, Ints
from harken._fitting import folds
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

    scikit-learn's own default would part the recordings that share attended speech.
    """

    def __init__(self, folds: int = 5) -> None:
        self.folds = checks.integer("folds", folds, 2)

    def split(
        self, recordings: Sequence[Recording], y: object = None, groups: object = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """The numbers of the recordings to train on and to test, for each fold."""
        recordings = as_recordings(recordings)
        if folds.lone_group(recordings):
            raise InputError("recordings must be of several groups, found nearly all in one")
        for fold in folds.split(recordings, self.folds):
            tested = np.array([recording in fold for recording in recordings])
            training, test = np.flatnonzero(~tested), np.flatnonzero(tested)
            check_split([recordings[index] for index in training], fold)
            yield training, test

    def get_n_splits(
        self, recordings: Sequence[Recording], y: object = None, groups: object = None
    ) -> int:
        """At most ``folds``, and no more than there are groups."""
        return len(list(self.split(recordings)))

    def __repr__(self) -> str:
        return f"GroupFolds({self.folds})"


def check_split(training: Iterable[Recording], test: Iterable[Recording]) -> None:
    """Raise `LeakError` if the two sides share a group, or hold the same neural data."""
    _check_split(as_recordings(training), as_recordings(test), _fingerprints)


def _check_split(
    training: list[Recording],
    test: list[Recording],
    fingerprints: Callable[[Recording], list[str | bytes]],
) -> None:
    seen = {key: recording for recording in training for key in fingerprints(recording)}
    for recording in test:
        for key in fingerprints(recording):
            if key in seen:
                shared = f"group {key!r}" if isinstance(key, str) else "their neural data"
                tested, trained = (r.name or "a recording" for r in (recording, seen[key]))
                raise LeakError(
                    f"the split leaks: {tested} is tested and {trained} trained on, "
                    f"but they share {shared}"
                )


def within_listener(recordings: list[Recording], leave_out: str, most: int | None) -> list[Split]:
    """Leave out each trial or group in turn, or ``most`` bundles of them."""
    groups = [group for group in folds.groups(recordings) if any(r.labelled for r in group)]
    if leave_out == "trial" and (shared := next((g for g in groups if len(g) > 1), None)):
        raise LeakError(
            f"leaving out one trial leaks: {shared[0].name} and {shared[1].name} share group "
            f"{shared[0].group!r}; leave out a group instead"
        )
    parts = folds.split(
        recordings, most or (PIECES if folds.lone_group(recordings) else len(groups))
    )
    order = {recording.name: index for index, recording in enumerate(recordings)}  # pieces too
    for_training = [
        [r if r in recordings else _regrouped(r, index) for r in part]
        for index, part in enumerate(parts)
    ]
    origins = {
        r: Origin(index, order[r.name]) for index, part in enumerate(for_training) for r in part
    }
    splits, fingerprints = [], cache(_fingerprints)
    for index, part in enumerate(parts):
        training, test = folds.others(for_training, index), [r for r in part if r.labelled]
        uncut = [r for r in test if r in recordings]
        if uncut:
            _check_split(training, uncut, fingerprints)
        cut_from, same_name = {}, Counter[str | None]()
        for piece in (r for r in test if r not in uncut):
            same_name[piece.name] += 1
            named = piece.replace(name=f"{piece.name}, part {index + 1}")
            cut_from[named] = f"{piece.name} {same_name[piece.name]}"
        splits.append(Split(training, [*cut_from, *uncut], cut_from, index, origins))
    return [split for split in splits if split.test]


def _regrouped(piece: Recording, part: int) -> Recording:
    """Give a piece its own group, since each part of a passage holds different speech."""
    return piece if piece.group is None else piece.replace(group=f"{piece.group}, part {part + 1}")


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
        check_split(training, test)
        splits.append(Split(training, test, {}, len(splits), origins))
    return splits


def group_names(recordings: Sequence[Recording]) -> set[str]:
    return {str(recording.group) for recording in recordings if recording.group is not None}


def _fingerprints(recording: Recording) -> list[str | bytes]:
    """List what must not be on both sides: the group, and some rows of the neural data."""
    fingerprints: list[str | bytes] = [*group_names([recording])]
    rows = recording.neural[:: max(len(recording.neural) // 32, 1)]
    if np.nansum(np.abs(np.diff(rows, axis=0))) > 0:  # empty or flat recordings are all alike
        fingerprints.append(rows.tobytes())
    return fingerprints

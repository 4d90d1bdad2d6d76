"""A listener's splits, narrowed to some channels, conditions or minutes of training."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError
from harken.evaluation._variants import Selection
from harken.evaluation.splits import Split
from harken.recording import Recording

SHORTEST_PIECE = 2.0  # seconds: a shorter end of the training data is dropped


def narrowed(splits: Sequence[Split], selection: Selection) -> list[Split]:
    """The splits that still have something to test, each with the data that it may use."""
    _check_conditions(splits, selection)
    _warn_of_old_reference(splits[0].test[0], selection)

    @cache
    def picked(recording: Recording, seconds: float | None = None) -> Recording:
        part = recording if seconds is None else recording.crop(0, seconds)
        if selection.channels is None and selection.reference is None:
            return part
        every = range(recording.n_channels)
        return part.pick(
            every if selection.channels is None else selection.channels, selection.reference
        )

    kept = []
    for split in splits:
        test = [recording for recording in split.test if selection.tests(recording)]
        training = [recording for recording in split.training if selection.trains_on(recording)]
        if test and not training:
            checks.warn(
                f"{test[0].name} is not tested: all of {selection.train_on} is in its split"
            )
        elif test:
            lengths = _first_minutes(training, split, selection.minutes)
            used = {r: picked(r, seconds) for r, seconds in lengths.items()}
            places = {new: split.places[r] for r, new in used.items()}
            wholes = {picked(r): split.wholes[r] for r in test if r in split.wholes}
            tested = [picked(recording) for recording in test]
            kept.append(Split(list(used.values()), tested, wholes, split.fold, places))
    if not kept:
        raise InputError(f"training on {selection.train_on} leaves no other group to test")
    return kept


def mutual_share(splits: Sequence[Split], condition: str | None = None) -> float:
    """Of the pairs of tested and trained-on data, the share that also occurs the other way round.

    With a ``condition``, only its trials count as tested.
    """
    tested = [[r for r in split.test if condition in (None, r.condition)] for split in splits]
    kinds = {recording.condition for test in tested for recording in test}
    pairs = defaultdict[tuple[int, int], float](float)
    for split, test in zip(splits, tested, strict=True):
        if not split.training:
            continue
        weight = sum(r.duration for r in test) / sum(r.duration for r in split.training)
        for recording in split.training:
            if recording.labelled and recording.condition in kinds:
                pairs[split.fold, split.places[recording].fold] += weight * recording.duration
    both_ways = sum(min(weight, pairs.get((b, a), 0)) for (a, b), weight in pairs.items())
    return both_ways / sum(recording.duration for test in tested for recording in test)


def _first_minutes(
    training: list[Recording], split: Split, minutes: float | None
) -> dict[Recording, float | None]:
    """The recordings to train on, with the seconds of each; None for all of it."""
    if minutes is None:
        return dict.fromkeys(training)
    lengths: dict[Recording, float | None] = {}
    left = 60 * minutes
    for recording in sorted(training, key=lambda r: split.places[r].order):
        if recording.labelled and left >= SHORTEST_PIECE:
            lengths[recording] = None if recording.duration <= left else left
            left -= recording.duration
    if left >= SHORTEST_PIECE or (minutes and not lengths):
        has = sum(recording.duration for recording in training if recording.labelled) / 60
        raise InputError(
            f"minutes must be from {SHORTEST_PIECE / 60:.2g} to the {has:.3g} that a split has "
            f"for training, found {minutes:g}"
        )
    return lengths


def _check_conditions(splits: Sequence[Split], selection: Selection) -> None:
    asked = {*(selection.test_on or ()), selection.train_on} - {None}
    if asked:
        known = {r.condition for split in splits for r in (*split.test, *split.training)}
        if missing := asked - known:
            names = listed(sorted(filter(None, known))) or "there are none"
            raise InputError(
                f"a condition must be one of the recordings' ({names}), found {missing.pop()!r}"
            )


def _warn_of_old_reference(recording: Recording, selection: Selection) -> None:
    fewer = selection.channels is not None or selection.best_channels is not None
    if fewer and selection.reference is None:
        total = np.nansum(recording.neural, axis=1)
        if total.std() < 0.01 * np.nanstd(recording.neural - np.nan_to_num(recording.neural[:1])):
            checks.warn(
                f"the channels keep the average reference of all {recording.n_channels}, which a "
                "device with fewer electrodes would not have: give a new reference"
            )

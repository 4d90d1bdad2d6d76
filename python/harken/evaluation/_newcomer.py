"""A listener without a calibration: a cohort of the others, and some minutes of wearing the cap.

Neither the cohort nor the wearing holds the tested speech, and the wearing has no labels.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from harken._base.checks import InputError
from harken.evaluation._cache import data_key
from harken.evaluation._fitting import BUNDLES, Fitted
from harken.evaluation.splits import Split, check_split, group_names
from harken.recording import Recording
from harken.tracker import Tracker

MOST_MEMBERS = 500  # of about 300 kB each with 64 channels
_members: dict[str, Any] = {}


class Cohorts:
    """The cohort for each of a listener's splits. Splits that are bundled share one."""

    def __init__(self, others: Mapping[str, list[Recording]], splits: Sequence[Split]) -> None:
        self._others = others
        self._tested: list[list[Recording]] = [[] for _ in range(BUNDLES)]
        for split in splits:
            self._tested[split.fold % BUNDLES] += split.test
        self._built: dict[frozenset[str], Tracker] = {}

    def of(self, split: Split) -> Tracker:
        tested = self._tested[split.fold % BUNDLES]
        heard = group_names([r for recordings in self._others.values() for r in recordings])
        left_out = frozenset(group_names(tested) & heard)
        members = [
            [recording for recording in recordings if not group_names([recording]) & left_out]
            for recordings in self._others.values()
        ]
        members = [recordings for recordings in members if recordings]
        if not members:
            raise InputError("a cohort needs other listeners who heard more than the tested speech")
        check_split([recording for recordings in members for recording in recordings], tested)
        if left_out not in self._built:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of other listeners, whose own tasks report them
                self._built[left_out] = Tracker.cohort(map(_member, members))
        return self._built[left_out]


def wear_each(cohorts: Cohorts, splits: Sequence[Split]) -> Iterator[tuple[int, Fitted]]:
    """Each split's number, and the tracker that has run on its training data and then stopped
    learning."""
    for index, split in enumerate(splits):
        tracker = _worn(cohorts.of(split), split.training)
        yield index, Fitted(tracker, ([], []), {}, None, None, learn=False)


def _member(recordings: list[Recording]) -> Any:
    """One listener as a cohort. Most newcomers need the same ones, so this process keeps them."""
    key = data_key(recordings)
    if key not in _members:
        if len(_members) >= MOST_MEMBERS:
            _members.clear()
        decoder: Any = Tracker.cohort([recordings]).decoder
        _members[key] = decoder.cohort
    return _members[key]


def _worn(cohort: Tracker, recordings: list[Recording]) -> Tracker:
    if not recordings:
        return cohort
    layouts = {(r.n_talkers, r.fs, r.channels or r.n_channels) for r in recordings}
    if len(layouts) > 1:
        raise InputError("worn needs trials with one rate, the same channels and as many talkers")
    stream = cohort.stream(*layouts.pop())
    for recording in recordings:
        stream.push(recording.neural, recording.envelopes)
    return stream.snapshot()

"""Fits a tracker for each split of a listener's data.

Fitting afresh for each of n groups would take time as n squared. So past `BUNDLES` splits, they are
dealt into that many bundles. The background, the penalty, the smoother and any choice come from the
other bundles alone. Each split's filter is then solved from the sums of all groups but its own. A
tested group has no part in either step.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.model_file import is_built_in
from harken.decoders import Likelihood
from harken.decoders._base import has_cohort, refits
from harken.decoders._cohort import Cohort
from harken.evaluation._cache import data_key
from harken.evaluation._selection import Channels, Settings, rank_channels
from harken.evaluation._variants import Variant, setting_text, with_settings
from harken.evaluation.splits import Split, group_names
from harken.recording import Recording
from harken.tracker import Tracker, fit_held_out, validated, with_decoder

BUNDLES = 5
MOST_KEPT = 500  # results of `_once`; a cohort's member has about 300 kB with 64 channels
_kept: dict[object, Any] = {}


class Fitted(NamedTuple):
    tracker: Tracker
    #: The held-out scores and labels that the smoother learned from.
    runs: tuple[list[Floats], list[Ints]]
    settings: Settings  # chosen among the candidates
    channels: Channels | None  # chosen by their rank
    reference: str | None  # which those channels still need
    bundled: bool = False
    learn: bool | None = None  # while it is tested, as in `Tracker.track`

    def pick_channels(self, recording: Recording) -> Recording:
        return recording.pick(self.channels, self.reference) if self.channels else recording

    def choices(self) -> dict[str, str]:
        channels = {"channels": " ".join(map(str, self.channels))} if self.channels else {}
        return {key: setting_text(value) for key, value in self.settings.items()} | channels


def fit_each(
    variant: Variant, splits: Sequence[Split], may_bundle: bool
) -> Iterator[tuple[int, Fitted]]:
    """Yield each split's number and its fit, in any order."""
    decoder = variant.tracker.decoder  # one with a cohort learns in sequence, and has no sums
    if may_bundle and len(splits) > BUNDLES and is_built_in(decoder) and not has_cohort(decoder):
        bundles = [range(first, len(splits), BUNDLES) for first in range(BUNDLES)]
        sets = [[splits[index].training for index in bundle] for bundle in bundles]
        shared = [set(each[0]).intersection(*each) for each in sets]
        common = [[r for r in each[0] if r in s] for each, s in zip(sets, shared, strict=True)]
        if all(any(recording.labelled for recording in training) for training in common):
            for bundle, training, each in zip(bundles, common, sets, strict=True):
                yield from zip(bundle, _refit(_fit(variant, training), each), strict=True)
            return
    last: list[Recording] = []
    for index, split in enumerate(splits):
        if split.training != last:  # one condition, or the first minutes, may serve many splits
            last, fitted = split.training, _fit(variant, split.training)
        yield index, fitted


def _fit(variant: Variant, training: list[Recording]) -> Fitted:
    channels, count = None, variant.selection.best_channels
    reference = "average" if variant.selection.reference == "average" else None
    if count is not None:
        ranked = _once(rank_channels, training, average=reference is not None)
        if count > len(ranked):
            raise InputError(f"best_channels must be at most the {len(ranked)} that there are")
        channels = ranked[:count]
        training = [recording.pick(channels, reference) for recording in training]

    def fitted(settings: Settings) -> Fitted:
        tracker = copy.deepcopy(with_settings(variant.tracker, settings))
        return Fitted(tracker, fit_held_out(tracker, training), settings, channels, reference)

    return max(map(fitted, variant.candidates or [{}]), key=lambda one: validated(one.tracker))


def _refit(fitted: Fitted, trainings: Sequence[list[Recording]]) -> Iterator[Fitted]:
    """Refit for each training set, starting from a fit on what they all have in common."""
    if len(trainings) == 1:
        yield fitted
        return
    picked = cache(fitted.pick_channels)  # `refits` tells recordings apart by their identity
    for decoder in refits(fitted.tracker.decoder, [list(map(picked, some)) for some in trainings]):
        yield fitted._replace(tracker=with_decoder(fitted.tracker, decoder), bundled=True)


class Cohorts:
    """Builds the cohort of other listeners for each split, less the speech that it tests."""

    def __init__(self, others: Sequence[list[Recording]], splits: Sequence[Split]) -> None:
        self._others = others
        self._tested: list[list[Recording]] = [[] for _ in range(BUNDLES)]
        for split in splits:
            self._tested[split.fold % BUNDLES] += split.test
        self._heard = group_names([r for recordings in others for r in recordings])
        self._built: dict[frozenset[str], Tracker] = {}

    def of(self, split: Split) -> Tracker:
        left_out = frozenset(group_names(self._tested[split.fold % BUNDLES]) & self._heard)
        if left_out not in self._built:
            each = ([r for r in x if not group_names([r]) & left_out] for x in self._others)
            if not (members := list(filter(None, each))):
                raise InputError(
                    "a cohort needs other listeners who heard more than the tested speech"
                )
            with checks.silenced():  # the other listeners' own tasks report their warnings
                self._built[left_out] = Tracker.cohort(_once(_member, own) for own in members)
        return self._built[left_out]


def wear_each(cohorts: Cohorts, splits: Sequence[Split]) -> Iterator[tuple[int, Fitted]]:
    """Yield each split's number and its cohort, adapted without labels on its training data."""
    for index, split in enumerate(splits):
        tracker = cohorts.of(split)
        layouts = {(r.n_talkers, r.fs, r.channels or r.n_channels) for r in split.training}
        if len(layouts) > 1:
            raise InputError(
                "worn needs trials with one rate, the same channels and as many talkers"
            )
        if layouts:
            stream = tracker.stream(*layouts.pop())
            for recording in split.training:
                stream.push(recording.neural, recording.envelopes)
            tracker = stream.snapshot()
        yield index, Fitted(tracker, ([], []), {}, None, None, learn=False)


def _once(work: Callable[..., Any], recordings: list[Recording], **options: object) -> Any:
    """Keep a result, since other newcomers or numbers of channels will need the same."""
    key = work, data_key(recordings), *options.items()
    if key not in _kept:
        if len(_kept) >= MOST_KEPT:
            _kept.clear()
        _kept[key] = work(recordings, **options)
    return _kept[key]


def _member(recordings: list[Recording]) -> Cohort:
    return Cohort.of([recordings], Likelihood())

"""A fitted tracker for each split of a listener's data.

Fitting afresh for each of n groups would take time as n squared. So past `BUNDLES` splits, they are
dealt into that many bundles. The background, the penalty, the smoother and any choice come from the
other bundles alone. Each split's filter is then solved from the sums of all groups but its own. A
tested group has no part in either step.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.decoders._base import Decoder
from harken.decoders._findings import fit_findings
from harken.evaluation._channel_ranking import rank_channels
from harken.evaluation._variants import Channels, Settings, Variant, configured, shown
from harken.evaluation.splits import Split
from harken.recording import Recording
from harken.tracker import Tracker

BUNDLES = 5


class Fitted(NamedTuple):
    tracker: Tracker
    #: The held-out scores and labels that the smoother learned from.
    runs: tuple[list[Floats], list[Ints]]
    settings: Settings  # chosen among the candidates
    channels: Channels | None  # chosen by their rank
    reference: str | None  # which those channels still need
    bundled: bool = False
    learn: bool | None = None  # while it is tested, as in `Tracker.track`

    def picked(self, recording: Recording) -> Recording:
        return recording.pick(self.channels, self.reference) if self.channels else recording

    def warn_of_findings(self, training: Sequence[Recording]) -> None:
        """Such as sound that leaks into the electrodes, which would beat any null."""
        for finding in fit_findings(self.tracker.decoder, [self.picked(r) for r in training]):
            checks.warn(finding)

    def choices(self) -> dict[str, str]:
        channels = {"channels": " ".join(map(str, self.channels))} if self.channels else {}
        return {key: shown(value) for key, value in self.settings.items()} | channels


def fit_each(
    variant: Variant, splits: Sequence[Split], may_bundle: bool
) -> Iterator[tuple[int, Fitted]]:
    """Each split's number and its fit, in any order."""
    if may_bundle and len(splits) > BUNDLES and _can_refit(variant.tracker.decoder):
        bundles = [range(first, len(splits), BUNDLES) for first in range(BUNDLES)]
        common = [_common([splits[index].training for index in bundle]) for bundle in bundles]
        if all(any(recording.labelled for recording in training) for training in common):
            for bundle, training in zip(bundles, common, strict=True):
                each = [splits[index].training for index in bundle]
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
        ranked = rank_channels(training, average=reference is not None)
        if count > len(ranked):
            raise InputError(f"best_channels must be at most the {len(ranked)} that there are")
        channels = ranked[:count]
        training = [recording.pick(channels, reference) for recording in training]

    def fitted(settings: Settings) -> Fitted:
        tracker = copy.deepcopy(configured(variant.tracker, settings))
        return Fitted(tracker, tracker._fit(training), settings, channels, reference)

    return max(map(fitted, variant.candidates or [{}]), key=_inner_accuracy)


def _inner_accuracy(fitted: Fitted) -> float:
    validation = fitted.tracker.validation_
    return validation.accuracy if validation else 0.0


def _can_refit(decoder: object) -> bool:
    if not isinstance(decoder, Decoder) or type(decoder) is not decoder._harken_class():
        return False
    if getattr(decoder, "cohort", None) is not None:  # it studies the recordings one by one
        return False
    return not decoder.trained or hasattr(decoder, "_refitted")


def _common(trainings: Sequence[list[Recording]]) -> list[Recording]:
    shared = set(trainings[0]).intersection(*trainings)
    return [recording for recording in trainings[0] if recording in shared]


def _refit(fitted: Fitted, trainings: Sequence[list[Recording]]) -> Iterator[Fitted]:
    """From a fit on what the trainings have in common, one for each of them."""
    decoder: Any = fitted.tracker.decoder
    if not decoder.trained or len(trainings) == 1:
        yield from (fitted._replace(bundled=len(trainings) > 1) for _ in trainings)
        return
    every = {r: fitted.picked(r) for r in dict.fromkeys(r for some in trainings for r in some)}
    total = decoder._sums(list(every.values()))
    for training in trainings:
        used = set(training)
        left_out = decoder._sums([picked for r, picked in every.items() if r not in used])
        refitted = decoder._refitted(total - left_out, [every[r] for r in training])
        yield fitted._replace(tracker=fitted.tracker._with(refitted), bundled=True)

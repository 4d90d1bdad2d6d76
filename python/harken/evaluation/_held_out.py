"""Fits and scores one listener's splits. This is the costly half, which workers run."""

import base64
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

import harken
from harken._base import checks
from harken._base.checks import DataWarning, Floats, InputError, Ints
from harken._base.faults import channel_name
from harken._base.model_file import is_built_in, to_json
from harken._fitting.folds import regrouped
from harken._fitting.input_stage import InputStage
from harken.evaluation import _cache, _delays, splits
from harken.evaluation._outside import Scores
from harken.evaluation._selection import mutual_share, select, sums_to_zero, with_own_reference
from harken.evaluation._statistics.measures import MOST_LEVELS, column_name
from harken.evaluation._surrogates import (
    artificial_switches,
    ignores_speech,
    is_steady,
    relabelled,
    reordered,
    shifted,
    with_labels,
)
from harken.evaluation._training import Cohorts, Fitted, fit_each, wear_each
from harken.evaluation._variants import Variant
from harken.evaluation.splits import LeakError, Split
from harken.recording import Recording, window_count
from harken.tracker import latency_of, outputs_of

Source: TypeAlias = Path | list[Recording]

_FRONT_END = "reference", "highpass", "lowpass", "order", "causal", "envelope", "fitted"
UNREADABLE = InputError, OSError, ImportError, MemoryError
FOR_A_WEARER = "nobody is turned down"  # in a warning that means nothing offline


@dataclass(frozen=True)
class Protocol:
    """The settings that scores depend on."""

    leave_out: str
    folds: int | None
    switch_every: float | None
    null: int
    delays: dict[str, float]  # seconds by which a condition's speech is moved later


# Plain containers, so that they travel between machines and go to disk as JSON.
class Windows(TypedDict):
    scores: list[list[float]]
    attended: list[int]
    nulls: str  # each draw's scores, as floats in base64: lists would take ten times the memory


class Trial(TypedDict):
    name: str
    group: str | None
    condition: str | None
    factors: dict[str, str | float]  # with the condition
    cut_from: str | None  # shared by the pieces of a recording that was cut in time
    split: int
    latency: float
    recorded: Windows
    switched: Windows | None  # with artificial switches, continuing the fold's last such trial


class Fold(TypedDict):
    #: The fitted smoother as JSON. A user's own class may hold anything, so for it the scores that
    #: it was fitted on are kept instead.
    smoother: str | list[Windows]
    trials: list[Trial]
    training: float  # seconds
    bundled: bool  # whether it shares a fit with other folds
    choices: dict[str, str]  # made within the training data


class Preparation(TypedDict):
    """What the paragraph of methods says of one listener's data."""

    fs: float
    channels: int
    frontend: dict[str, Any] | None  # its settings
    averaged: bool  # whether the channels have an average reference
    rereferenced: bool  # whether those in use were given their own
    faulty: int  # channels, at some time
    trials: int
    untested: int  # for want of labels or of data of their own
    regrouped: int  # trials that were found to share something
    relabelled: bool  # whether the null permutes labels


class Scored(TypedDict):
    folds: list[Fold]
    warnings: list[str]
    preparation: Preparation
    #: The `mutual_share` of all trials, and of those with each factor's each level.
    mutual: float
    by_level: list[tuple[str, str, float]]


class Outcome(NamedTuple):
    """What came of one tracker on one listener: scores, a problem, or neither if it is cached."""

    key: str = ""
    scored: Scored | None = None
    problem: str | None = None


def arrays(windows: Windows) -> tuple[Floats, Ints]:
    """Return the real scores and the labels."""
    return np.array(windows["scores"], dtype=float), np.array(windows["attended"])


def draws(windows: Windows) -> tuple[Floats, Ints]:
    """Return the real scores followed by each draw of the null, and the labels."""
    scores, attended = arrays(windows)
    nulls = np.frombuffer(base64.b64decode(windows["nulls"]), "<f4").reshape(-1, *scores.shape)
    return np.concatenate([[scores], nulls]), attended


def survey(source: Source, align: bool) -> tuple[set[str], _delays.Evidence | None] | None:
    """Look at a listener before any is scored: their factors, and their conditions' delays."""
    with suppress(*UNREADABLE), _noting_warnings():  # scoring them reports both
        own = _read(_load(source))
        return {name for r in own for name in _factors(r)}, _delays.evidence(own) if align else None
    return None


def score_listener(
    listener: str,
    sources: Mapping[str, Source],
    trackers: Mapping[str, Variant],
    protocol: Protocol,
    settings_keys: Mapping[str, str],
    known_keys: Set[str],
) -> dict[str, Outcome]:
    """Read a listener and cross-validate each tracker whose scores are not known already.

    ``sources`` holds other listeners only if they are to be trained on. Bad data becomes a problem
    in the outcome; a split that leaks is raised.
    """
    try:
        with _noting_warnings() as notes:
            given = _load(sources[listener])
            read = {listener: _read(given, listener)} | _read_others(listener, sources)
            every = regrouped([recording for theirs in read.values() for recording in theirs])
            grouped = iter(_delays.aligned(every, protocol.delays))
            by_listener = {name: [next(grouped) for _ in read[name]] for name in read}
            own = by_listener.pop(listener)
            others = [recording for theirs in by_listener.values() for recording in theirs]
            folds = _split(own, others, protocol)
    except LeakError as error:
        raise LeakError(f"{listener}: {error}") from None
    except UNREADABLE as error:
        return dict.fromkeys(trackers, Outcome(problem=str(error) or repr(error)))

    data_key = _cache.data_key(own, others) if settings_keys else ""
    keys = {name: f"{settings_keys.get(name)}-{data_key}" for name in trackers}
    if known_keys >= set(keys.values()):
        return {name: Outcome(key) for name, key in keys.items()}
    cohorts, preparation = Cohorts(by_listener, folds), _preparation(given, read[listener], own)
    return {
        name: Outcome(keys[name])
        if keys[name] in known_keys
        else _cross_validate(keys[name], variant, folds, cohorts, protocol, notes, preparation)
        for name, variant in trackers.items()
    }


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Collect warnings, which would otherwise be lost on a worker's terminal."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield notes
    messages = (str(warning.message) for warning in caught)
    notes += dict.fromkeys(message for message in messages if FOR_A_WEARER not in message)


def _load(source: Source) -> list[Recording]:
    return harken.load(source) if isinstance(source, Path) else source


def _read(recordings: list[Recording], listener: str = "", prefix: str = "") -> list[Recording]:
    if len(heads := {recording.listener for recording in recordings} - {None}) > 1:
        raise InputError(f"found {len(heads)} listeners' trials together: give each by itself")
    kept = []
    for index, recording in enumerate(recordings):
        name = prefix + (recording.name or f"trial {index + 1}")
        if np.isnan(recording.neural).all():
            checks.warn(f"{name} is left out: it has no neural data")
        else:
            kept.append(recording.replace(name=name, listener=listener))
    if not any(recording.labelled for recording in kept):
        raise InputError("evaluation needs the attended talker, found no labelled trial with data")
    return splits.without_overlap(kept)


def _read_others(listener: str, sources: Mapping[str, Source]) -> dict[str, list[Recording]]:
    """Read the other listeners. Their errors and warnings are reported by their own tasks."""
    others = {}
    for name, source in sources.items():
        if name != listener:
            with suppress(*UNREADABLE), _noting_warnings():
                others[name] = _read(_load(source), name, f"{name}/")
    return others


def _preparation(
    given: list[Recording], read: list[Recording], own: list[Recording]
) -> Preparation:
    first, faults = own[0], 0
    with suppress(InputError), checks.silenced():
        faults = len(InputStage.learn(own, 64.0, 0.5).watch(own).faults)
    frontend = None
    if first.frontend is not None:
        frontend = {key: getattr(first.frontend, key) for key in _FRONT_END}
        if not isinstance(reference := first.frontend.reference, str | None):
            frontend["reference"] = [channel_name(first.channels, int(c)) for c in reference]
    return Preparation(
        fs=first.fs,
        channels=first.n_channels,
        frontend=frontend,
        averaged=sums_to_zero(first),
        rereferenced=False,
        faulty=faults,
        trials=len(given),
        untested=len(given) - sum(recording.labelled for recording in own),
        regrouped=sum(one.group != other.group for one, other in zip(read, own, strict=True)),
        relabelled=False,
    )


def _factors(recording: Recording) -> dict[str, str | float]:
    """Its factors by the names of their columns, among them its condition."""
    own = {column_name(name): value for name, value in recording.factors.items()}
    return own if recording.condition is None else {"condition": recording.condition} | own


def _split(own: list[Recording], others: list[Recording], protocol: Protocol) -> list[Split]:
    if protocol.leave_out == "listener":
        return splits.across_listeners(own, others, protocol.folds)
    return splits.within_listener(own, protocol.leave_out, protocol.folds)


def _cross_validate(
    key: str,
    variant: Variant,
    folds: Sequence[Split],
    cohorts: Cohorts,
    protocol: Protocol,
    notes: list[str],
    preparation: Preparation,
) -> Outcome:
    every_group = protocol.folds is None and protocol.leave_out != "listener"
    try:
        with _noting_warnings() as more:
            asked = variant.selection
            tested = [recording for split in folds for recording in split.test]
            variant = replace(variant, selection=with_own_reference(asked, tested))
            folds, blind = select(folds, variant.selection), False
            with_switches = _cut_with_switches(folds)
            if variant.newcomer:
                fits = wear_each(cohorts, folds)
            else:
                fits = fit_each(variant, folds, every_group and variant.selection.minutes is None)
            by_index: dict[int, Fold] = {}
            for index, fitted in fits:
                if not (by_index or variant.newcomer):  # the other splits would find the same
                    fitted.warn_of_findings(folds[index].training)
                    longest = max(folds[index].test, key=lambda recording: recording.duration)
                    blind = ignores_speech(fitted.tracker.decoder, fitted.pick_channels(longest))
                by_index[index] = _score_fold(fitted, folds[index], protocol, with_switches, blind)
    except (variant.bad_input, MemoryError) as error:
        return Outcome(problem=str(error) or repr(error))
    decoder, scored = variant.tracker.decoder, [by_index[index] for index in range(len(folds))]
    if not any(fold["trials"] for fold in scored):
        return Outcome(problem=f"no trial lasts one window of {decoder.window:g} s")
    stored = isinstance(decoder, Scores)  # they come from a cross-validation of their own
    if blind:
        _permute_labels(
            [trial for fold in scored for trial in fold["trials"]], protocol.null, stored
        )

    def mutual(factor: str = "", level: str | None = None) -> float:
        def counts(recording: Recording) -> bool:
            return asked.tests(recording) and _factors(recording).get(factor) == level

        return mutual_share(folds, counts) if stored or getattr(decoder, "trained", True) else 0.0

    preparation = preparation.copy()
    preparation["rereferenced"] = variant.selection.reference == "average"
    preparation["relabelled"] = blind
    by_level = [(factor, level, mutual(factor, level)) for factor, level in _levels(folds)]
    found = Scored(
        folds=scored,
        warnings=notes + more,
        preparation=preparation,
        mutual=mutual(),
        by_level=by_level,
    )
    return Outcome(key, found)


def _levels(folds: Sequence[Split]) -> list[tuple[str, str]]:
    """List the tested conditions, and the levels of each other factor that has only a few."""
    items = (item for split in folds for r in split.test for item in _factors(r).items())
    levels = sorted({(name, value) for name, value in items if isinstance(value, str)})
    counts = Counter(name for name, _ in levels)
    return [item for item in levels if item[0] == "condition" or counts[item[0]] <= MOST_LEVELS]


def _permute_labels(trials: Sequence[Trial], count: int, stored: bool) -> None:
    """Make the null and the switches from the scores, which moving the speech would not change.

    The trials of a group trade labels together. The pieces of a recording keep theirs, since
    recognising the recording would tell it.
    """
    runs = [
        (*arrays(t["recorded"]), None if t["cut_from"] else t["group"] or id(t)) for t in trials
    ]
    drawn = (reordered if stored else relabelled)(runs, count)
    for trial, (scores, attended, _), nulls in zip(trials, runs, drawn, strict=True):
        trial["recorded"]["nulls"] = _packed(nulls)
        if switched := trial["switched"]:
            each = np.concatenate([[scores], nulls.reshape(-1, *scores.shape)])
            moved = with_labels(each, attended, np.array(switched["attended"]))
            switched["scores"], switched["nulls"] = moved[0].tolist(), _packed(moved[1:])


def _cut_with_switches(folds: Sequence[Split]) -> set[str]:
    """Name the recordings cut in time that have real switches, though a piece may have none."""
    attended = defaultdict[str, set[int]](set)
    for split in folds:
        for piece, original in split.cut_from.items():
            attended[original].update(np.unique(piece.labels))
    return {original for original, talkers in attended.items() if len(talkers - {-1}) > 1}


def _score_fold(
    fitted: Fitted, split: Split, protocol: Protocol, with_switches: Set[str], blind: bool
) -> Fold:
    """Score a split's trials. A ``blind`` decoder ignores the speech, and gets its null later."""
    tracker, every = fitted.tracker, protocol.switch_every
    window, count = tracker.decoder.window, 0 if blind else protocol.null

    def windows_of(recording: Recording, nulls: Iterable[Recording]) -> Windows:
        scores = outputs_of(tracker, recording, fitted.learn)["scores"]
        attended = recording.window_labels(window, len(scores))
        with checks.silenced():  # it could only repeat the warnings of the recording itself
            drawn = [outputs_of(tracker, null, fitted.learn)["scores"] for null in nulls]
        return Windows(scores=scores.tolist(), attended=attended.tolist(), nulls=_packed(drawn))

    trials, clock = [], 0.0
    for given in split.test:
        recording, original = fitted.pick_channels(given), split.cut_from.get(given)
        if not window_count(recording, window):
            checks.warn(f"{recording.name} is shorter than a window")
            continue
        group = None if recording.group is None else str(recording.group)
        speech = f"{group or recording.name} {split.fold if original else ''}"
        switched = None
        if every and is_steady(recording) and original not in with_switches:
            switch = partial(artificial_switches, every=every, start=clock)
            switched = windows_of(switch(recording), map(switch, shifted(recording, speech, count)))
            clock += len(switched["attended"]) * window
        trials.append(
            Trial(
                name=str(recording.name),
                group=group,
                condition=recording.condition,
                factors=_factors(recording),
                cut_from=original,
                split=split.fold,
                latency=float(latency_of(tracker, recording)),
                recorded=windows_of(recording, shifted(recording, speech, count)),
                switched=switched,
            )
        )
    return Fold(
        smoother=_kept_smoother(fitted),
        trials=trials,
        training=sum(recording.duration for recording in split.training),
        bundled=fitted.bundled,
        choices=fitted.choices(),
    )


def _packed(draws: ArrayLike) -> str:
    return base64.b64encode(np.array(draws, "<f4").tobytes()).decode()


def _kept_smoother(fitted: Fitted) -> str | list[Windows]:
    smoother = fitted.tracker.smoother
    if is_built_in(smoother):
        return to_json(smoother)
    runs = zip(*fitted.runs, strict=True)
    return [Windows(scores=x.tolist(), attended=a.tolist(), nulls="") for x, a in runs if len(x)]

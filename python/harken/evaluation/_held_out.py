"""Fits and scores one listener's splits. This is the costly half, which workers run."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np

import harken
from harken._base import checks
from harken._base.checks import DataWarning, Floats, InputError, Ints
from harken._base.faults import channel_name
from harken._base.model_file import is_built_in, to_json
from harken._base.progress import steps
from harken._fitting.copies import neural_digests
from harken._fitting.folds import regrouped
from harken._fitting.input_stage import InputStage
from harken.decoders._base import runs_in_core
from harken.decoders._findings import warn_of_findings
from harken.evaluation import _cache, _delays, _surrogates, splits
from harken.evaluation._outside import Scores
from harken.evaluation._selection import mutual_share, select, sums_to_zero, with_own_reference
from harken.evaluation._statistics.measures import MOST_LEVELS, column_name
from harken.evaluation._training import Cohorts, Fitted, fit_each, wear_each
from harken.evaluation._variants import Variant
from harken.evaluation.splits import LeakError, Split
from harken.recording import Recording, window_count
from harken.tracker import latency_of, outputs_of

Source: TypeAlias = Path | list[Recording]
#: Scores (count, windows, talkers), of which the real ones come first, and the windows' labels.
Windows: TypeAlias = tuple[Floats, Ints]

_FRONT_END = "reference", "highpass", "lowpass", "order", "causal", "envelope", "fitted"
UNREADABLE = InputError, OSError, ImportError, MemoryError
FOR_A_WEARER = "nobody is turned down"  # in a warning that means nothing offline
OVERLAPPING = (
    "successive scores are much alike, as those of overlapping windows are. They count as "
    "decisions on {:g} s, which would flatter them: give windows that do not overlap, or set the "
    "decoder's score_memory"
)


@dataclass(frozen=True)
class Protocol:
    """The settings that scores depend on."""

    leave_out: str
    folds: int | None
    switch_every: float | None
    null: int
    delays: dict[str, float]  # seconds by which a condition's speech is moved later


# Plain containers, so that they travel between machines and go to disk as JSON.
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
    taken: Ints  # which of the scores after the real ones each draw of the null takes


class Fold(TypedDict):
    #: The fitted smoother as JSON. A user's own class may hold anything, so for it the scores that
    #: it was fitted on are kept instead.
    smoother: str | list[tuple[Floats, Ints]]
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
    digests: dict[str, str]  # `neural_digests`


class Scored(TypedDict):
    folds: list[Fold]
    warnings: list[str]
    preparation: Preparation
    #: The `mutual_share` of all trials, and of those with each factor's each level.
    mutual: float
    by_level: list[tuple[str, str, float]]
    shifts: int | None  # of each trial, if the draws are combinations of fewer


class Outcome(NamedTuple):
    """What came of one tracker on one listener."""

    key: str
    found: Scored | str | None  # the scores, or a problem, or None if the cache has them


def survey(source: Source, align: bool) -> tuple[set[str], _delays.Evidence | None] | None:
    """Look at a listener before any is scored: their factors, and their conditions' delays."""
    with suppress(*UNREADABLE), _noting_warnings():  # scoring them reports both
        own = _read(loaded(source))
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
            given = loaded(sources[listener])
            read = {listener: _read(given, listener)}
            for name in (name for name in sources if name != listener):
                with suppress(*UNREADABLE), _noting_warnings():  # their own tasks report both
                    read[name] = _read(loaded(sources[name]), name, f"{name}/")
            every = regrouped([recording for theirs in read.values() for recording in theirs])
            grouped = iter(_delays.aligned(every, protocol.delays))
            by_listener = {name: [next(grouped) for _ in read[name]] for name in read}
            own = by_listener.pop(listener)
            others = [recording for theirs in by_listener.values() for recording in theirs]
            if protocol.leave_out == "listener":
                folds = splits.across_listeners(own, others, protocol.folds)
            else:
                folds = splits.within_listener(own, protocol.leave_out, protocol.folds)
    except LeakError as error:
        raise LeakError(f"{listener}: {error}") from None
    except UNREADABLE as error:
        return dict.fromkeys(trackers, Outcome("", str(error) or repr(error)))

    data_key = _cache.data_key(own, others) if settings_keys else ""
    keys = {name: f"{settings_keys.get(name)}-{data_key}" for name in trackers}
    outcomes = {name: Outcome(key, None) for name, key in keys.items() if key in known_keys}
    if len(outcomes) < len(keys):
        cohorts = Cohorts(list(by_listener.values()), folds)
        prepared = _preparation(given, read[listener], own)
        for name in steps([name for name in keys if name not in outcomes], "trackers"):
            try:
                found = _cross_validate(trackers[name], folds, cohorts, protocol, notes, prepared)
                outcomes[name] = Outcome(keys[name], found)
            except (trackers[name].bad_input, MemoryError) as error:
                outcomes[name] = Outcome(keys[name], str(error) or repr(error))
    return outcomes


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Collect warnings, which would otherwise be lost on a worker's terminal."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield notes
    messages = (str(warning.message) for warning in caught)
    notes += dict.fromkeys(message for message in messages if FOR_A_WEARER not in message)


def loaded(source: Source) -> list[Recording]:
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
        digests=neural_digests(read),
    )


def _factors(recording: Recording) -> dict[str, str | float]:
    """Its factors by the names of their columns, among them its condition."""
    own = {column_name(name): value for name, value in recording.factors.items()}
    return own if recording.condition is None else {"condition": recording.condition} | own


def _cross_validate(
    variant: Variant,
    folds: Sequence[Split],
    cohorts: Cohorts,
    protocol: Protocol,
    notes: list[str],
    preparation: Preparation,
) -> Scored:
    asked, decoder = variant.selection, variant.tracker.decoder
    by_index: dict[int, Fold] = {}
    with _noting_warnings() as more:
        tested = [recording for split in folds for recording in split.test]
        variant = replace(variant, selection=with_own_reference(asked, tested))
        folds, blind = select(folds, variant.selection), False
        switching, shifts = _with_switches(folds), _shifts(folds, protocol.null)
        every_group = protocol.folds is None and protocol.leave_out != "listener"
        may_bundle = every_group and asked.minutes is None
        fits = (
            wear_each(cohorts, folds) if variant.newcomer else fit_each(variant, folds, may_bundle)
        )
        for index, fitted in steps(fits, "splits", len(folds)):
            if not (by_index or variant.newcomer):  # the other splits would find the same
                training = list(map(fitted.pick_channels, folds[index].training))
                warn_of_findings(fitted.tracker.decoder, training)
                longest = fitted.pick_channels(max(folds[index].test, key=lambda r: r.duration))
                blind = _surrogates.ignores_speech(fitted.tracker.decoder, longest)
            count = 0 if blind else shifts
            by_index[index] = _score_fold(fitted, folds[index], protocol, switching, count)
    scored = [by_index[index] for index in range(len(folds))]
    if not (trials := [trial for fold in scored for trial in fold["trials"]]):
        raise InputError(f"no trial lasts one window of {decoder.window:g} s")
    stored = isinstance(decoder, Scores)  # they come from a cross-validation of their own
    if not runs_in_core(decoder) and not getattr(decoder, "score_memory", 0) and _drift(trials):
        more.append(OVERLAPPING.format(decoder.window))
    if blind:
        _permute_labels(trials, protocol.null, stored)

    def mutual(factor: str = "", level: str | None = None) -> float:
        def counts(recording: Recording) -> bool:
            return asked.tests(recording) and _factors(recording).get(factor) == level

        return mutual_share(folds, counts) if stored or getattr(decoder, "trained", True) else 0.0

    rereferenced = variant.selection.reference == "average"
    return Scored(
        folds=scored,
        warnings=notes + more,
        preparation=preparation | {"rereferenced": rereferenced, "relabelled": blind},
        mutual=mutual(),
        by_level=[(factor, level, mutual(factor, level)) for factor, level in _levels(folds)],
        shifts=None if blind or shifts == protocol.null else shifts,
    )


def _drift(trials: Sequence[Trial]) -> bool:
    """Whether the scores clearly turn less often than independent ones, by the turning-point test.

    Those turn in two windows of three, and a running mean in half. Switches hardly change that.
    """
    slopes = (np.sign(np.diff(np.diff(t["recorded"][0][0][:, :2]).ravel())) for t in trials)
    products = np.concatenate([slope[1:] * slope[:-1] for slope in slopes])
    turns, count = np.sum(products < 0), np.sum(np.abs(products) > 0)
    return bool(turns < min(0.58 * count, 2 / 3 * count - 4 * np.sqrt(8 / 45 * count)))


def _levels(folds: Sequence[Split]) -> list[tuple[str, str]]:
    """List the tested conditions, and the levels of each other factor that has only a few."""
    items = (item for split in folds for r in split.test for item in _factors(r).items())
    levels = sorted({(name, value) for name, value in items if isinstance(value, str)})
    counts = Counter(name for name, _ in levels)
    return [item for item in levels if item[0] == "condition" or counts[item[0]] <= MOST_LEVELS]


def _speech(recording: Recording, split: Split) -> str:
    """Name what the tested recording shares with others, so that the null moves them alike."""
    name = recording.name if recording.group is None else recording.group
    return f"{name} {split.fold if recording in split.cut_from else ''}"


def _shifts(folds: Sequence[Split], draws: int) -> int:
    """Find how many shifts the null needs for each set of trials that gets a p-value."""
    levels = set(_levels(folds))
    seconds = defaultdict[object, dict[str, float]](lambda: defaultdict(float))
    for split in folds:
        for r in split.test:
            switches = [] if _surrogates.is_steady(r) else ["with switches"]
            for trials in "all", *switches, *levels.intersection(_factors(r).items()):
                seconds[trials][_speech(r, split)] += r.duration
    return max(_surrogates.shifts_needed(each.values(), draws) for each in seconds.values())


def _permute_labels(trials: Sequence[Trial], draws: int, stored: bool) -> None:
    """Make the null and the switches from the scores, which moving the speech would not change.

    The trials of a group trade labels together. The pieces of a recording keep theirs, since
    recognising the recording would tell it, unless the scores are stored ones of the speech.
    """

    def unit(trial: Trial) -> object:
        if trial["cut_from"]:
            return trial["split"] if stored else None
        return trial["group"] or id(trial)

    runs = [(trial["recorded"][0][0], trial["recorded"][1], unit(trial)) for trial in trials]
    drawn = (_surrogates.reordered if stored else _surrogates.relabelled)(runs, draws)
    for trial, (real, attended, _), (nulls, taken) in zip(trials, runs, drawn, strict=True):
        scores = np.concatenate([[real], nulls])
        trial["recorded"], trial["taken"] = (scores, attended), taken
        if trial["switched"]:
            _, wanted = trial["switched"]
            trial["switched"] = _surrogates.with_labels(scores, attended, wanted), wanted


def _with_switches(folds: Sequence[Split]) -> set[Recording]:
    """Find the tested recordings with real switches, and all pieces of those that were cut."""
    whole = {r: split.cut_from.get(r, r) for split in folds for r in split.test}
    attended = defaultdict[object, set[int]](set)
    for recording, original in whole.items():
        attended[original].update(np.unique(recording.labels))
    return {r for r, original in whole.items() if len(attended[original] - {-1}) != 1}


def _score_fold(
    fitted: Fitted, split: Split, protocol: Protocol, switching: Set[Recording], shifts: int
) -> Fold:
    """Score a split's trials, as they are and with this many shifts of their speech."""
    tracker, every, window = fitted.tracker, protocol.switch_every, fitted.tracker.decoder.window

    def windows_of(recording: Recording, speech: str, start: float | None = None) -> Windows:
        each: Iterator[Recording]
        each = chain([recording], _surrogates.shifted(recording, speech, shifts))
        if every and start is not None:
            each = (_surrogates.artificial_switches(r, every, start=start) for r in each)
        scores = [outputs_of(tracker, real := next(each), fitted.learn)["scores"]]
        with checks.silenced():  # it could only repeat the warnings of the recording itself
            nulls = steps(each, "shifts", shifts)
            scores += [outputs_of(tracker, null, fitted.learn)["scores"] for null in nulls]
        return np.array(scores, dtype=float), real.window_labels(window, len(scores[0]))

    trials, clock = [], 0.0
    for given in split.test:
        recording, speech = fitted.pick_channels(given), _speech(given, split)
        if isinstance(tracker.decoder, Scores):
            recording = tracker.decoder.on_windows(recording)
        if not window_count(recording, window):
            checks.warn(f"{recording.name} is shorter than a window")
            continue
        switched = None
        if every and given not in switching:
            switched = windows_of(recording, speech, clock)
            clock += len(switched[1]) * window
        trials.append(
            Trial(
                name=str(recording.name),
                group=None if recording.group is None else str(recording.group),
                condition=recording.condition,
                factors=_factors(recording),
                cut_from=split.cut_from.get(given),
                split=split.fold,
                latency=float(latency_of(tracker, recording)),
                recorded=windows_of(recording, speech),
                switched=switched,
                taken=_surrogates.drawn_shifts(speech, shifts, protocol.null if shifts else 0),
            )
        )
    runs = [run for run in zip(*fitted.runs, strict=True) if len(run[0])]
    return Fold(
        smoother=to_json(tracker.smoother) if is_built_in(tracker.smoother) else runs,
        trials=trials,
        training=sum(recording.duration for recording in split.training),
        bundled=fitted.bundled,
        choices=fitted.choices(),
    )

"""Fits and scores one listener's splits. This is the costly half, which workers run."""

import base64
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict

import numpy as np

import harken
from harken._base import checks
from harken._base.checks import DataWarning, Floats, InputError, Ints
from harken._base.model_file import is_built_in, to_json
from harken._fitting.folds import regrouped
from harken.decoders._base import decode
from harken.evaluation import _cache, splits
from harken.evaluation._selection import mutual_share, select
from harken.evaluation._surrogates import artificial_switches, is_steady, shifted
from harken.evaluation._training import Cohorts, Fitted, fit_each, wear_each
from harken.evaluation._variants import Variant
from harken.evaluation.splits import LeakError, Split
from harken.recording import Recording, window_count
from harken.tracker import latency_of

Source: TypeAlias = Path | list[Recording]

UNREADABLE = InputError, OSError, ImportError, MemoryError


@dataclass(frozen=True)
class Protocol:
    """The settings that scores depend on."""

    leave_out: str
    folds: int | None
    switch_every: float | None
    null: int


# Plain containers, so that they travel between machines and go to disk as JSON.
class Windows(TypedDict):
    scores: list[list[float]]
    attended: list[int]
    nulls: str  # each draw's scores, as floats in base64: lists would take ten times the memory


class Trial(TypedDict):
    name: str
    group: str | None
    condition: str | None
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


class Scored(TypedDict):
    folds: list[Fold]
    warnings: list[str]
    #: The `mutual_share` of all trials, and of each condition's.
    mutual: float
    by_condition: dict[str, float]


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
            read = {listener: _read(sources[listener])} | _read_others(listener, sources)
            grouped = iter(regrouped([r for theirs in read.values() for r in theirs]))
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
    cohorts = Cohorts(by_listener, folds)
    return {
        name: Outcome(keys[name])
        if keys[name] in known_keys
        else _cross_validate(keys[name], variant, folds, cohorts, protocol, notes)
        for name, variant in trackers.items()
    }


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Collect warnings, which would otherwise be lost on a worker's terminal."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught)


def _read(source: Source, prefix: str = "") -> list[Recording]:
    recordings = harken.load(source) if isinstance(source, Path) else source
    if len(heads := {recording.listener for recording in recordings} - {None}) > 1:
        raise InputError(f"found {len(heads)} listeners' trials together: give each by itself")
    kept = []
    for index, recording in enumerate(recordings):
        name = prefix + (recording.name or f"trial {index + 1}")
        if np.isnan(recording.neural).all():
            checks.warn(f"{name} is left out: it has no neural data")
        else:
            kept.append(recording.replace(name=name))
    if not any(recording.labelled for recording in kept):
        raise InputError("evaluation needs the attended talker, found no labelled trial with data")
    return splits.without_overlap(kept)


def _read_others(listener: str, sources: Mapping[str, Source]) -> dict[str, list[Recording]]:
    """Read the other listeners. Their errors and warnings are reported by their own tasks."""
    others = {}
    for name, source in sources.items():
        if name != listener:
            with suppress(*UNREADABLE), _noting_warnings():
                others[name] = _read(source, f"{name}/")
    return others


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
) -> Outcome:
    every_group = protocol.folds is None and protocol.leave_out != "listener"
    try:
        with _noting_warnings() as more:
            folds = select(folds, variant.selection)
            with_switches = _cut_with_switches(folds)
            if variant.newcomer:
                fits = wear_each(cohorts, folds)
            else:
                fits = fit_each(variant, folds, every_group and variant.selection.minutes is None)
            by_index: dict[int, Fold] = {}
            for index, fitted in fits:
                if not (by_index or variant.newcomer):  # the other splits would find the same
                    fitted.warn_of_findings(folds[index].training)
                by_index[index] = _score_fold(fitted, folds[index], protocol, with_switches)
    except (variant.bad_input, MemoryError) as error:
        return Outcome(problem=str(error) or repr(error))
    decoder, scored = variant.tracker.decoder, [by_index[index] for index in range(len(folds))]
    if not any(fold["trials"] for fold in scored):
        return Outcome(problem=f"no trial lasts one window of {decoder.window:g} s")

    def mutual(condition: str | None) -> float:
        return mutual_share(folds, condition) if getattr(decoder, "trained", True) else 0.0

    conditions = {r.condition for split in folds for r in split.test if r.condition is not None}
    shares = {condition: mutual(condition) for condition in sorted(conditions)}
    found = Scored(folds=scored, warnings=notes + more, mutual=mutual(None), by_condition=shares)
    return Outcome(key, found)


def _cut_with_switches(folds: Sequence[Split]) -> set[str]:
    """Name the recordings cut in time that have real switches, though a piece may have none."""
    attended = defaultdict[str, set[int]](set)
    for split in folds:
        for piece, original in split.cut_from.items():
            attended[original].update(np.unique(piece.labels))
    return {original for original, talkers in attended.items() if len(talkers - {-1}) > 1}


def _score_fold(fitted: Fitted, split: Split, protocol: Protocol, with_switches: Set[str]) -> Fold:
    tracker, every = fitted.tracker, protocol.switch_every
    window = tracker.decoder.window

    def windows_of(recording: Recording, nulls: Iterable[Recording]) -> Windows:
        scores = decode(tracker.decoder, recording, fitted.learn)["scores"]
        attended = recording.window_labels(window, len(scores))
        with checks.silenced():  # it could only repeat the warnings of the recording itself
            drawn = [decode(tracker.decoder, null, fitted.learn)["scores"] for null in nulls]
        packed = base64.b64encode(np.array(drawn, "<f4").tobytes()).decode()
        return Windows(scores=scores.tolist(), attended=attended.tolist(), nulls=packed)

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
            nulls = map(switch, shifted(recording, speech, protocol.null))
            switched = windows_of(switch(recording), nulls)
            clock += len(switched["attended"]) * window
        trials.append(
            Trial(
                name=str(recording.name),
                group=group,
                condition=recording.condition,
                cut_from=original,
                split=split.fold,
                latency=float(latency_of(tracker, recording)),
                recorded=windows_of(recording, shifted(recording, speech, protocol.null)),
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


def _kept_smoother(fitted: Fitted) -> str | list[Windows]:
    smoother = fitted.tracker.smoother
    if is_built_in(smoother):
        return to_json(smoother)
    runs = zip(*fitted.runs, strict=True)
    return [Windows(scores=x.tolist(), attended=a.tolist(), nulls="") for x, a in runs if len(x)]

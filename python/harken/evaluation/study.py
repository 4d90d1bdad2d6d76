"""`evaluate`: trackers, cross-validated on the listeners of a study."""

from __future__ import annotations

import copy
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from harken import _presets
from harken._base import checks, files, model_file
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import forget
from harken._base.progress import steps
from harken._fitting.copies import copied_listeners
from harken.datasets import by_name as public_listeners
from harken.evaluation import _cache as disk
from harken.evaluation import _selection, _variants, _workers
from harken.evaluation._delays import clear_delays
from harken.evaluation._held_out import (
    Outcome,
    Protocol,
    Scored,
    Source,
    loaded,
    score_listener,
    survey,
)
from harken.evaluation._outside import Frozen, Scores
from harken.evaluation._report.methods import in_words
from harken.evaluation._selection import Channels
from harken.evaluation._statistics.listener import Measured, Timing, measure
from harken.evaluation._statistics.measures import column_name
from harken.evaluation._variants import Variant
from harken.evaluation.results import Results
from harken.evaluation.splits import LEAVE_OUT, LeakError
from harken.io.shared import column_key, listeners_in
from harken.recording import Recording, as_recordings
from harken.smoothers._base import Smoother
from harken.tracker import Tracker

Listener: TypeAlias = files.PathLike | Recording | Sequence[Recording]
Method: TypeAlias = str | Tracker | Frozen | Scores
Pair: TypeAlias = tuple[str, str]  # a tracker's name and a listener's

WINDOWS = (1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0)
NULL_DRAWS = 199  # a listener's p-value reaches 0.005, and near 0.05 it is good to about 0.015
KILLED = "its task kept killing the worker that ran it, perhaps for want of memory"


def evaluate(
    listeners: files.PathLike | Iterable[Listener] | Mapping[str, Listener],
    trackers: Method | Iterable[Method] | Mapping[str, Method] = _presets.EVALUATED,
    *,
    leave_out: str = "group",
    folds: int | None = None,
    switch_every: float | None = None,
    smoother_from: str = "training",
    windows: Sequence[float] = WINDOWS,
    jobs: int = 1,
    scheduler: str | None = None,
    cache: files.PathLike | None = None,
    progress: Callable[[str], object] | None = None,
    null: int = NULL_DRAWS,
    settings: Mapping[str, Any] | None = None,
    nested: bool = False,
    channels: Channels | Mapping[str, Channels | None] | None = None,
    reference: str | Channels | None = None,
    best_channels: int | Sequence[int] | None = None,
    minutes: float | Sequence[float] | None = None,
    train_on: str | Sequence[str] | None = None,
    test_on: str | Sequence[str] | None = None,
    worn: float | Sequence[float] | None = None,
    adjust_for: str | Sequence[str] = (),
    align_conditions: bool = True,
) -> Results:
    """Cross-validate trackers on each listener.

    Each combination of ``settings``, ``channels``, ``best_channels``, ``minutes`` and ``train_on``
    is evaluated as a tracker of its own.

    Parameters
    ----------
    listeners : list, or dict by name
        Each is a path for `harken.load`, or a list of recordings. A folder of listeners stands for
        each of them, and a list of recordings by itself is parted by their ``listener``.
    trackers : preset's name, Tracker, Frozen or Scores, a list of them, or a dict by name
        Each is copied, and fitted for every split without the tested data.
    leave_out : {"group", "trial", "listener"}
        What each split tests. A lone group is cut in time. A left-out listener is tested group by
        group, each of which is left out of the others' data too.
    folds : int, optional
        Bundle the groups into at most this many splits.
    switch_every : float, optional
        Seconds between `artificial_switches` in the tested trials that have none of their own.
        Those of one split are then tracked end to end.
    smoother_from : {"training", "others"}
        Fit the smoother, such as the HMM's emissions, inside the training data, or on the other
        listeners' held-out scores as Heintz et al. do.
    windows : sequence of float
        Seconds per decision on the accuracy curve, rounded to the decoder's whole windows.
    jobs : int
        Processes on this machine; -1 for one per core.
    scheduler : str, optional
        Address of a Dask scheduler to use instead. Its workers read the listeners' files.
    cache : path, optional
        A folder that keeps finished listeners, so that a second run takes up where one stopped.
    progress : callable, optional
        Called with each listener's name as it finishes.
    null : int
        Draws of the null, in which shifted envelopes go through the same fitted trackers. A
        listener's least p-value is ``1 / (null + 1)``. 0 for none.
    settings : dict, optional
        Such as ``{"decoder.lags": [0.25, 0.4], "smoother.lag": 2}``, for each tracker that has
        the setting. A list is swept, and anything else is one value.
    nested : bool
        Also let each split choose among the decoder's swept settings, within its training data.
        That is fair, and the best row of a sweep is not.
    channels : sequence of str or int, or a dict of them by name, optional
        Use only these channels. In a dict, None stands for all.
    reference : "average", "recorded", or a sequence of channels, optional
        A new reference for the channels that are used, as in `Recording.pick`. By default, fewer
        channels that hold the average of the whole cap get their own average.
    best_channels : int, or a list of them, optional
        Use this many channels, which `rank_channels` chooses within each split's training data.
    minutes : float, or a list of them, optional
        Train on only the first minutes of each split's training data.
    train_on : str, or a list of them, optional
        Train on only this ``condition``. The results' ``conditions`` tell how it does on each.
    test_on : str, or a list of them, optional
        Test only these conditions.
    worn : float, or a list of them, optional
        Also test a `Tracker.cohort` of the other listeners, after it has run without labels on
        this many minutes of each split's training data. Neither holds the tested speech.
    adjust_for : str, or a list of them
        Factors or covariates of the listeners, such as age, for which every test between listeners
        is adjusted. Without it, each of the recordings' ``factors`` is tested by itself.
    align_conditions : bool
        Correct a delay between speech and neural data that some conditions clearly have, unless a
        tracker has `Scores`, which cannot be corrected.

    Returns
    -------
    Results
        A listener that cannot be read or fitted is among its ``problems``, and is warned of.

    Raises
    ------
    LeakError
        If the trials cannot be split without attended speech or neural data on both sides.
    """
    sources = named_listeners(listeners)
    data = _selection.selections(channels, reference, best_channels, minutes, train_on, test_on)
    methods = _variants.variants(_named_trackers(trackers), settings, nested, data)
    newcomers = _variants.newcomers(worn, data)
    if newcomers and any(v.about["base"] == _variants.COHORT for v in methods.values()):
        raise InputError(f"with worn, no tracker of your own may be called {_variants.COHORT!r}")
    methods |= newcomers
    protocol = Protocol(
        checks.choice("leave_out", leave_out, LEAVE_OUT),
        None if folds is None else checks.integer("folds", folds, 2),
        None if switch_every is None else checks.number("switch_every", switch_every, 1),
        checks.integer("null", null, 0, 100_000),
        {},
    )
    from_others = checks.choice("smoother_from", smoother_from, ("training", "others")) == "others"
    if (from_others or newcomers or leave_out == "listener") and len(sources) < 2:
        raise InputError("listeners must be at least two to learn from the others, found one")
    if newcomers and leave_out == "listener":
        raise InputError("worn needs the listener's own other groups, so leave_out must be 'group'")
    if from_others and (newcomers or leave_out == "listener"):
        raise LeakError(
            "smoother_from='others' leaks when a listener is left out, since the others' scores "
            "come from decoders trained on that listener; the default also learns from them"
        )
    lengths = [checks.positive("windows", length, 1e5) for length in np.ravel(windows).tolist()]
    if jobs != -1:
        checks.integer("jobs (or -1 for all cores)", jobs, 1)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"scheduler must be an address such as tcp://host:8786, found {scheduler!r}"
        )
    if scheduler is not None and jobs != 1:
        raise InputError("give jobs or scheduler, not both")

    stored = [isinstance(variant.tracker.decoder, Scores) for variant in methods.values()]
    align_conditions = align_conditions and not all(stored)

    with _workers.runner(jobs, scheduler) as run:
        adjusted = [str(name) for name in _selection.as_list(adjust_for)]
        if adjusted or align_conditions:
            adjusted, delays = _survey(run, sources, adjusted, align_conditions)
            protocol = replace(protocol, delays={} if any(stored) else delays)
            for name in delays.keys() - protocol.delays.keys():
                checks.warn(
                    f"the condition {name!r} is {1000 * delays[name]:.0f} ms later than the rest. "
                    "Stored scores cannot be corrected for that, so to be fair no tracker is"
                )
        scored, problems = _score(run, sources, methods, protocol, cache, progress)
        digests = {listener: one["preparation"]["digests"] for (_, listener), one in scored.items()}
        copies = copied_listeners({name: digests[name] for name in sources if name in digests})
        problems |= {pair: copies[pair[1]] for pair in scored if pair[1] in copies}
        scored = {pair: one for pair, one in scored.items() if pair not in problems}
        tasks = {}
        for (name, listener), one in scored.items():
            tracker, bad_input = methods[name].tracker, methods[name].bad_input
            try:
                smoothers = _smoothers(tracker, (name, listener), scored, from_others)
            except bad_input as error:
                problems[name, listener] = str(error)
                continue
            decoder = tracker.decoder
            memory = checks.number("score_memory", getattr(decoder, "score_memory", 0.0), 0)
            timing = Timing(decoder.window, lengths, decoder.score_kind, memory)
            tasks[name, listener] = partial(_measure, one, smoothers, timing, bad_input)
        outcomes = dict(steps(run(tasks), "measures", len(tasks)))

    order = [(name, listener) for name in methods for listener in sources]
    problems |= {k: v or KILLED for k, v in outcomes.items() if not isinstance(v, Measured)}
    if len(problems) == len(order):
        raise InputError(f"nothing could be evaluated; {order[0][1]}: {problems[order[0]]}")
    results = Results(
        asdict(protocol)
        | {"smoother_from": smoother_from, "adjust_for": adjusted}
        | _variants.protocol_entries(methods),
        {name: _describe(variant.tracker) for name, variant in methods.items()},
        {pair: outcomes[pair] for pair in order if pair not in problems},
        {pair: problems[pair] for pair in order if pair in problems},
        {pair: scored[pair]["warnings"] for pair in order if pair in scored},
        {name: variant.settings() for name, variant in methods.items()},
        {name: in_words(variant.tracker) for name, variant in methods.items()},
    )
    for row in results.problems:
        names = ", ".join(row["trackers"])
        checks.warn(f"{row['listener']} is left out of {names}: {row['message']}")
    for row in results.warnings:
        everyone = len(row["trackers"]) >= len(results.summary)
        which = "" if everyone else f" ({'; '.join(row['trackers'])})"
        checks.warn(f"{row['listener']}{which}: {row['message']}")
    return results


def _survey(
    run: _workers.Runner, sources: dict[str, Source], adjusted: list[str], align: bool
) -> tuple[list[str], dict[str, float]]:
    """Find the columns to adjust for before any long work, and the delays."""
    tasks = {name: partial(survey, source, align) for name, source in sources.items()}
    surveys = dict(steps(run(tasks), "first look", len(tasks)))
    found = [one for name in sources if (one := surveys[name])]
    known = sorted({name for names, _ in found for name in names})
    # A manifest's heading "Age (years)" is the factor age_years.
    columns = [column_name(n if column_name(n) in known else column_key(n)) for n in adjusted]
    for name, column in zip(adjusted, columns, strict=True):
        if found and column not in known:
            names = listed(known) if known else "there are none"
            raise InputError(f"adjust_for must be among the factors ({names}), found {name!r}")
    return columns, clear_delays(evidence for _, evidence in found)


def _score(
    run: _workers.Runner,
    sources: dict[str, Source],
    trackers: dict[str, Variant],
    protocol: Protocol,
    cache: files.PathLike | None,
    progress: Callable[[str], object] | None,
) -> tuple[dict[Pair, Scored], dict[Pair, str]]:
    """Run one task per listener. Only this process uses the cache, so workers need not see it."""
    keys, kept = {}, {}
    if cache is not None:
        files.writable(Path(cache, "listener.scores"))
        keys = {name: disk.settings_key(variant, protocol) for name, variant in trackers.items()}
        kept = disk.read(Path(cache), keys.values())
    across = protocol.leave_out == "listener" or any(v.newcomer for v in trackers.values())
    tasks = {}
    for listener, source in sources.items():
        needed = sources if across else {listener: source}
        tasks[listener] = partial(
            score_listener, listener, needed, trackers, protocol, keys, frozenset(kept)
        )

    scored, problems = {}, {}
    for listener, outcomes in steps(run(tasks), "listeners", len(tasks)):
        for name in trackers:
            key, found = outcomes[name] if outcomes else Outcome("", KILLED)
            if isinstance(found, str):
                problems[name, listener] = found
                continue
            scored[name, listener] = found or kept[key]
            if found and cache is not None:
                disk.write(Path(cache), key, found)
        if progress:
            progress(listener)
    return dict(sorted(scored.items())), problems  # an order that does not depend on timing


def _smoothers(
    tracker: Tracker, pair: Pair, scored: Mapping[Pair, Scored], from_others: bool
) -> list[Smoother]:
    folds = scored[pair]["folds"]
    if not from_others:
        kept = (fold["smoother"] for fold in folds)
        restored = partial(model_file.from_json, type(tracker.smoother))
        return [restored(x) if isinstance(x, str) else _fitted_on(tracker, x) for x in kept]
    pool = [
        (trial["group"], trial["recorded"][0][0], trial["recorded"][1])
        for other, theirs in scored.items()
        if other[0] == pair[0] and other != pair
        for fold in theirs["folds"]
        for trial in fold["trials"]
    ]
    smoothers = []
    for fold in folds:
        tested = {trial["group"] for trial in fold["trials"]} - {None}
        usable = [(scores, attended) for group, scores, attended in pool if group not in tested]
        if not usable:
            raise InputError("the other listeners have no scores outside the tested group")
        smoothers.append(_fitted_on(tracker, usable))
    return smoothers


def _fitted_on(tracker: Tracker, runs: Sequence[tuple[Floats, Ints]]) -> Smoother:
    scores, attended = map(list, zip(*copy.deepcopy(runs), strict=True))
    smoother, decoder = copy.deepcopy(tracker.smoother), tracker.decoder
    smoother.fit(scores, attended, decoder.window, score_kind=decoder.score_kind)
    return smoother


def _measure(
    scored: Scored, smoothers: list[Smoother], timing: Timing, bad_input: type[ValueError]
) -> Measured | str:
    try:
        return measure(scored, smoothers, timing)
    except bad_input as error:
        return str(error)


def named_listeners(listeners: Any) -> dict[str, Source]:
    if isinstance(listeners, Mapping):
        named = [(str(name), listener) for name, listener in listeners.items()]
    else:
        given = _listed(listeners)
        if given and all(isinstance(listener, Recording) for listener in given):
            heads = dict.fromkeys(recording.listener for recording in given)
            return {h or "listener 1": [r for r in given if r.listener == h] for h in heads}
        if len(given) == 1 and _is_path(given[0]) and (public := public_listeners(str(given[0]))):
            return dict(public)
        given = [y for x in given for y in (listeners_in(Path(x)) if _is_path(x) else [x])]
        placed = _trials_joined(given)
        short = [
            place.name.removesuffix(".npz").removesuffix(".mat") if place else f"listener {number}"
            for number, (place, _) in enumerate(placed, 1)
        ]
        named = [
            (str(x if _is_path(x) else place) if place and short.count(name) > 1 else name, x)
            for name, (place, x) in zip(short, placed, strict=True)
        ]
    if not named:
        raise InputError("listeners must hold at least one listener, found none")
    paths = Counter(Path(x).resolve() for _, x in named if _is_path(x))
    if twice := [path for path, count in paths.items() if count > 1]:
        raise InputError(f"listeners must be distinct, found {twice[0]} more than once")
    return {name: Path(x).absolute() if _is_path(x) else as_recordings(x) for name, x in named}


def _trials_joined(given: list[Any]) -> list[tuple[Path | None, Any]]:
    """Return each listener's place on disk and data. A shell's ``S1/*.npz`` is one listener."""
    places = [Path(os.path.abspath(x)) if _is_path(x) else None for x in given]  # noqa: PTH100
    prepared = [place for place in places if place and place.suffix == ".npz"]
    found: list[tuple[Path | None, Any]] = []
    for place, listener in zip(places, given, strict=True):
        beside = [x for x in prepared if place and place in prepared and x.parent == place.parent]
        if len(beside) < 2 or len(set(beside)) < len(beside):
            found.append((place, listener))
        elif not all(re.fullmatch(r"trial\W?\d+", path.stem) for path in beside):
            found.append((place, listener))
            if place == beside[0]:
                checks.warn(
                    f"each of {len(beside)} .npz files in {beside[0].parent} counts as a listener: "
                    "if they are one listener's trials, give their folder"
                )
        elif place == beside[0]:
            folder = beside[0].parent
            is_whole = set(beside) == set(folder.glob("*.npz"))  # which a worker can then read
            found.append((folder, folder if is_whole else [r for x in beside for r in loaded(x)]))
    return found


def _named_trackers(trackers: Any) -> dict[str, Tracker]:
    by_name = isinstance(trackers, Mapping)
    given = trackers.items() if by_name else [(None, x) for x in _listed(trackers)]
    named: dict[str, Tracker] = {}
    for name, method in given:
        tracker = Tracker.preset(method) if isinstance(method, str) else method
        if isinstance(tracker, Frozen | Scores):
            tracker = Tracker(tracker)
        if not isinstance(tracker, Tracker):
            raise InputError(f"trackers must be presets' names or Trackers, found {method!r}")
        if name is None and isinstance(method, str):
            name = method
        elif name is None:
            name = f"{type(tracker.decoder).__name__} + {type(tracker.smoother).__name__}"
            if name in named:
                name += f" ({len(named) + 1})"
        named[str(name)] = tracker = copy.copy(tracker)
        tracker.decoder, tracker.smoother = copy.copy(tracker.decoder), copy.copy(tracker.smoother)
        forget(tracker.decoder)  # or it would bring an earlier training into every split
        forget(tracker.smoother)
    if not named:
        raise InputError("trackers must hold at least one tracker, found none")
    return named


def _describe(tracker: Tracker) -> str:
    parts = (tracker.decoder, tracker.smoother)
    texts = (type(p).__name__ if type(p).__repr__ is object.__repr__ else repr(p) for p in parts)
    return " with ".join(text.removesuffix(" [fitted]") for text in texts)


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not _is_path(items) else [items]


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)

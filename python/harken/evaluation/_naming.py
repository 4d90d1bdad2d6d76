"""The listeners and trackers of a study, from however they were given, each under one name."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from harken._base.checks import InputError
from harken.evaluation._held_out import Source
from harken.recording import Recording, as_recordings
from harken.tracker import Tracker


def named_listeners(listeners: Any) -> dict[str, Source]:
    if isinstance(listeners, Mapping):
        named = [(str(name), listener) for name, listener in listeners.items()]
    else:
        given = _listed(listeners)
        if given and all(isinstance(listener, Recording) for listener in given):
            given = [given]
        short = [
            Path(os.path.abspath(x)).name.removesuffix(".npz").removesuffix(".mat")  # noqa: PTH100
            if _is_path(x)
            else f"listener {index + 1}"
            for index, x in enumerate(given)
        ]
        counts = Counter(short)
        named = [
            (os.fspath(x) if counts[name] > 1 and _is_path(x) else name, x)
            for name, x in zip(short, given, strict=True)
        ]
    if not named:
        raise InputError("listeners must hold at least one listener, found none")
    paths = Counter(Path(x).resolve() for _, x in named if _is_path(x))
    if twice := [path for path, count in paths.items() if count > 1]:
        raise InputError(f"listeners must be distinct, found {twice[0]} more than once")
    return {name: Path(x).absolute() if _is_path(x) else as_recordings(x) for name, x in named}


def named_trackers(trackers: Any) -> dict[str, Tracker]:
    given = (
        trackers.items()
        if isinstance(trackers, Mapping)
        else ((None, x) for x in _listed(trackers))
    )
    named: dict[str, Tracker] = {}
    for name, method in given:
        tracker = Tracker.preset(method) if isinstance(method, str) else method
        if not isinstance(tracker, Tracker):
            raise InputError(f"trackers must be presets' names or Trackers, found {method!r}")
        if name is None and isinstance(method, str):
            name = method
        elif name is None:
            name = f"{type(tracker.decoder).__name__} + {type(tracker.smoother).__name__}"
            if name in named:
                name += f" ({len(named) + 1})"
        named[str(name)] = tracker
    if not named:
        raise InputError("trackers must hold at least one tracker, found none")
    return named


def described(tracker: Tracker) -> str:
    parts = (tracker.decoder, tracker.smoother)
    texts = (type(p).__name__ if type(p).__repr__ is object.__repr__ else repr(p) for p in parts)
    return " with ".join(text.removesuffix(" [fitted]") for text in texts)


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not _is_path(items) else [items]


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)

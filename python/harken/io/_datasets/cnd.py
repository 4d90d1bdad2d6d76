"""The Continuous-event Neural Data format (CND) of the CNSP initiative."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken.io._datasets.common import field_of, same_length, scalp_channels, single
from harken.io._formats.mat import elements, is_numeric, read_mat
from harken.io._groups import fingerprint, linked
from harken.io._readers.envelopes import resampled
from harken.io.errors import FileError
from harken.recording import Recording

_IGNORED = re.compile(
    r"(un|non|not)[\W_]*att|inatt|(non|not|off)[\W_]*target|ignor|distract|mask|compet|interfer|"
    r"irrelevant|background",
    re.IGNORECASE,
)
_ATTENDED = re.compile(r"att(end|\b|_)|target", re.IGNORECASE)
_OPENING = 10.0  # seconds by which a replay is known, however early it was cut off


def read(path: Path, subject: dict[str, Any], features: Sequence[str]) -> list[Recording]:
    """Read the struct of one subject, and the stimulus file that goes with it."""
    stim = read_mat(_stimulus_file(path))["stim"]
    fs, stim_fs = float(single(subject["fs"])), float(single(stim["fs"]))
    trials = elements(subject["data"])
    if stim["data"].shape[1] != len(trials):
        raise InputError(f"it has {len(trials)} trials and its stimuli {stim['data'].shape[1]}")
    rows, heard = _talkers(stim, features)
    padding: Any = subject.get("paddingStartSample")
    start = int(single(padding)) if is_numeric(padding) and np.size(padding) else 0
    indices = _per_trial(stim.get("stimIdxs"), len(trials))
    conditions = _conditions(stim, len(trials))

    recordings, stories = [], []
    for i, neural in enumerate(trials):
        if np.size(neural) == 0 or any(np.size(cell) == 0 for cell in stim["data"][rows, i]):
            continue
        speech = [_at_rate(cell, stim_fs, fs) for cell in stim["data"][rows, i]]
        neural, channels = _named(neural[start:], subject.get("chanlocs"))
        neural, envelopes = same_length(neural, speech, fs, slack=np.inf)  # only the starts align
        candidates = envelopes.T if heard is None else envelopes.T[[heard]]
        names = [fingerprint(talker[: round(_OPENING * fs)]) for talker in candidates]
        stories.append(names if indices[i] is None else [*names, f"passage{indices[i]}"])
        # Taking turns keeps the answer out of the talkers' position.
        turn = 0 if heard is None else i % len(rows)
        recordings.append(
            Recording(
                neural,
                np.roll(envelopes, turn, axis=1),
                fs,
                None if heard is None else (heard + turn) % len(rows),
                channels=channels,
                condition=conditions[i],
                name=f"trial{i + 1:02d}",
            )
        )
    return [r.replace(group=group) for r, group in zip(recordings, linked(stories), strict=True)]


def _stimulus_file(path: Path) -> Path:
    number = "".join(re.findall(r"\d+$", path.stem))
    for name in (f"dataStim{number}.mat", "dataStim.mat"):
        for folder in (path.parent, path.absolute().parent.parent / "stimCND"):
            if (folder / name).is_file():
                return folder / name
    raise FileError(f"{path}: found neither dataStim{number}.mat nor dataStim.mat beside it")


def _talkers(stim: dict[str, Any], features: Sequence[str]) -> tuple[list[int], int | None]:
    """Return the features that are envelopes, and which of them is attended if the names tell."""
    count = len(stim["data"])
    # Names saved as MATLAB strings cannot be decoded; those features go by their number.
    names = [name if isinstance(name, str) else "" for name in elements(stim.get("names"))]
    names = [name or str(i + 1) for i, name in enumerate((names + [""] * count)[:count])]
    wanted = [features] if isinstance(features, str) else list(features)
    if not wanted:
        envelopes = [name for name in names if re.search("env", name, re.IGNORECASE)]
        wanted = [n for n in envelopes if not re.search("deriv|onset|diff|'", n.lower())]
        wanted = names if count == 1 else wanted
    if not wanted or not set(wanted) <= set(names):
        raise InputError(f"`features` must name envelopes among {listed(names)}")
    rows = [i for name in dict.fromkeys(wanted) for i in range(count) if names[i] == name]
    unignored = [i for i, row in enumerate(rows) if not _IGNORED.search(names[row])]
    heard = [i for i in unignored if _ATTENDED.search(names[rows[i]])] or unignored
    return rows, heard[0] if len(heard) == 1 else None


def _at_rate(feature: Any, stim_fs: float, fs: float) -> Floats:
    """Sum a feature's bands, and resample it without delay."""
    envelope = np.asarray(feature.T if len(feature) == 1 else feature, np.float64).sum(axis=1)
    return resampled(envelope, stim_fs, fs)


def _named(neural: Any, chanlocs: Any) -> tuple[Floats, list[str] | None]:
    if all(isinstance(location, dict) and "labels" in location for location in elements(chanlocs)):
        labels = field_of(chanlocs, "labels")
        if len(labels) == neural.shape[1] and all(isinstance(label, str) for label in labels):
            return scalp_channels(neural, labels)
    return neural, None


def _per_trial(value: Any, trials: int) -> list[Any]:
    if not isinstance(value, np.ndarray) or value.size != trials:
        return [None] * trials
    items = [single(item) for item in value.flat]
    return [int(item) if isinstance(item, float | np.number) else item for item in items]


def _conditions(stim: dict[str, Any], trials: int) -> list[str | None]:
    """Name each trial's condition. `condIdxs` holds names, or places from 1 in `condNames`."""
    names = dict(enumerate(elements(stim.get("condNames")), 1))
    found = [names.get(index, index) for index in _per_trial(stim.get("condIdxs"), trials)]
    return [name if isinstance(name, str) else None for name in found]

"""The Continuous-event Neural Data format (CND) of the CNSP initiative."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken.io._datasets.common import same_length, scalp_channels, single
from harken.io._formats.mat import elements, is_numeric, read_mat
from harken.io._groups import fingerprint, linked
from harken.io._readers.arrays import time_major
from harken.io._readers.envelopes import resampled
from harken.io._readers.structs import eeglab_positions
from harken.io.errors import FileError
from harken.recording import Recording

_IGNORED = re.compile(
    r"(un|non|not)[\W_]*att|inatt|(non|not|off)[\W_]*target|ignor|distract|mask|compet|interfer|"
    r"irrelevant|background",
    re.IGNORECASE,
)
_ATTENDED = re.compile(r"att(end|\b|_)|target", re.IGNORECASE)
_OPENING = 10.0  # seconds by which a replay is known, however early it was cut off


def find(variables: dict[str, Any]) -> dict[str, Any] | None:
    """Return the subject's struct, which is named after the kind of recording."""
    names = ["eeg", "neural", "meg", *sorted(variables.keys() - {"stim"})]
    structs = (variables[name] for name in names if isinstance(variables.get(name), dict))
    return next((struct for struct in structs if {"data", "fs"} <= struct.keys()), None)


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
    if "PaddingRemoval" in map(single, elements(subject.get("processingPipeline"))):
        start = 0  # the CNSP's scripts cut it off, and leave the field as it was
    indices = _per_trial(stim.get("stimIdxs"), len(trials))
    conditions = _conditions(stim, len(trials))

    recordings, stories = [], []
    for i, neural in enumerate(trials):
        if np.size(neural) == 0 or any(np.size(cell) == 0 for cell in stim["data"][rows, i]):
            continue
        speech = [_at_rate(cell, stim_fs, fs) for cell in stim["data"][rows, i]]
        neural = time_major(neural)
        if start > 1 and abs(len(neural) - len(speech[0])) <= 1:
            warn(f"{path}: its trials are as long as the speech, so their padding is taken as cut")
            start = 0
        neural, known = _named(neural[start:], subject.get("chanlocs"))
        neural, envelopes = same_length(neural, speech, fs, slack=np.inf)  # only the starts align
        candidates = envelopes.T if heard is None else envelopes.T[[heard]]
        names = [fingerprint(talker[: round(_OPENING * fs)]) for talker in candidates]
        stories.append(names if indices[i] is None else [*names, f"passage{indices[i]}"])
        # Taking turns keeps the answer out of the talkers' position.
        turn = 0 if heard is None else i % len(rows)
        attended = None if heard is None else (heard + turn) % len(rows)
        known |= {"condition": conditions[i], "name": f"trial{i + 1:02d}"}
        recordings.append(
            Recording(neural, np.roll(envelopes, turn, axis=1), fs, attended, **known)
        )
    return [r.replace(group=group) for r, group in zip(recordings, linked(stories), strict=True)]


def _stimulus_file(path: Path) -> Path:
    number = "".join(re.findall(r"\d+$", path.stem))
    above = path.absolute().parents[1:3]  # a band's files have a folder of their own
    for name in (f"dataStim{number}.mat", "dataStim.mat"):
        for folder in (path.parent, *(folder / "stimCND" for folder in above), *above[:1]):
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
    envelope = np.asarray(time_major(feature), np.float64).sum(axis=1)
    return resampled(envelope, stim_fs, fs)


def _named(neural: Any, chanlocs: Any) -> tuple[Floats, dict[str, Any]]:
    places = [place for place in elements(chanlocs) if isinstance(place, dict)]
    labels = [place.get("labels", 0) for place in places]
    if len(labels) != neural.shape[1] or not all(isinstance(label, str) for label in labels):
        return neural, {}
    neural, names = scalp_channels(neural, labels)
    positions = eeglab_positions([places[labels.index(name)] for name in names])
    return neural, {"channels": names, "positions": positions}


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

"""Public data sets and plain trials, told apart by the variables in their .mat files."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken.frontend import FrontEnd
from harken.io._formats.mat import elements, is_numeric, read_mat
from harken.io._readers.arrays import time_major
from harken.io._readers.audio import open_talker
from harken.io._readers.channels import kind_by_name
from harken.io._readers.envelopes import resampled
from harken.io._readers.structs import eeglab_positions
from harken.io._readers.talker import fingerprint, linked
from harken.io.errors import FileError, reading
from harken.recording import Recording

_LISTENER_FILES = r"S\d+_data_preproc S\d+ .*AV-GC-AAD-sub\d+.* dataSub\d+ pre_dataSub\d+"
_EARS = {"L": 0, "R": 1, 1: 0, 2: 1}
_KULEUVEN_SLACK = 10.0  # seconds; only the starts are aligned
_SIDES = ("left", "right")
_IGNORED = re.compile(
    r"(un|non|not)[\W_]*att|inatt|(non|not|off)[\W_]*target|ignor|distract|mask|compet|interfer|"
    r"irrelevant|background",
    re.IGNORECASE,
)
_ATTENDED = re.compile(r"att(end|\b|_)|target", re.IGNORECASE)
_OPENING = 10.0  # seconds by which a replay is known, however early it was cut off
_OWN, _MTRF = ("neural", "envelopes"), ("resp", "stim")  # harken's keys, and the mTRF-Toolbox's
_FEW_BANDS = 4  # so few may as well be talkers
_MICROVOLT = 1e-6
_SLACK = 1.0  # seconds by which signals that should end together may differ


def listener_files(entries: list[Path]) -> list[Path]:
    """Pick the files that are named as a data set's listeners are, and of those one version."""
    for pattern in _LISTENER_FILES.split():
        if found := [e for e in entries if re.fullmatch(rf"(?i){pattern}\.mat", e.name)]:
            return found
    return []


def read(path: Path, frontend: FrontEnd | None, features: Sequence[str]) -> list[Recording]:
    """Read one listener's trials."""
    variables = read_mat(path, _core.max_channels)
    if fields := _plain_fields(variables):
        with reading(path, "trials"):
            recordings = _read_plain(path, fields)
    elif "trials" in variables:
        with reading(path, "KU Leuven data"):
            recordings = _read_kuleuven(path, variables["trials"], frontend)
    elif "stimulus" in variables and "conditionID" in variables:
        with reading(path, "AV-GC-AAD data"):
            recordings = _read_avgc(variables)
    elif isinstance(variables.get("data"), dict) and "wavA" in variables["data"]:
        with reading(path, "DTU data"):
            recordings = _read_dtu(variables["data"])
    elif subject := _cnd_subject(variables):
        with reading(path, "CND data"):
            recordings = _read_cnd(path, subject, features)
    else:
        raise FileError(
            f"{path}: found the variables {listed(variables)}, expected a listener's file of "
            "KU Leuven (S1.mat), DTU (S1_data_preproc.mat), AV-GC-AAD or CND (dataSub1.mat), or "
            "neural, envelopes and fs, or resp, stim and fs; "
            "`harken prepare` reads other arrays"
        )
    if not recordings:
        raise FileError(f"{path}: holds no trials")
    return recordings


def _read_kuleuven(path: Path, trials: Any, frontend: FrontEnd | None) -> list[Recording]:
    """Read KU Leuven's cell `trials` (Das, Francart and Bertrand; Zenodo 4004271).

    Talker 0 is at the left ear. The audio is in the folder `stimuli` beside the file.
    """
    frontend = frontend or FrontEnd()

    @cache
    def speech_of(name: str) -> tuple[Floats, Floats]:
        # The dry file has the talker's own envelope, whatever was played.
        talker = open_talker(path.parent / "stimuli" / Path(name.replace("_hrtf", "_dry")).name)
        envelope = frontend.envelopes(talker.blocks(talker.duration), talker.fs)
        return envelope, frontend.spectrogram(talker.blocks(talker.duration), talker.fs)

    recordings = []
    for number, trial in enumerate(elements(trials), 1):
        header = trial["FileHeader"]
        labels = field_of(header["Channels"], "Label")
        eeg, channels = scalp_channels(trial["RawData"]["EegData"], labels)
        neural = frontend.neural(eeg * _MICROVOLT, float(single(header["SampleRate"])))
        stimuli = [single(name) for name in elements(trial["stimuli"])]
        speech, bands = zip(*map(speech_of, stimuli), strict=True)
        ear = single(trial["attended_ear"])
        attended = _EARS[ear.upper() if isinstance(ear, str) else ear]
        neural, envelopes = same_length(neural, list(speech), frontend.fs, _KULEUVEN_SLACK)
        # The field `part` counts to 12 in the replays; the file's name tells what was replayed.
        part = re.search(r"part\d+", stimuli[attended])
        recordings.append(
            Recording(
                neural,
                envelopes,
                frontend.fs,
                attended,
                part[0] if part else stimuli[attended],
                channels=channels,
                frontend=frontend,
                condition=single(trial["condition"]).lower(),
                features={"spectrogram": np.hstack([own[: len(neural)] for own in bands])},
                name=f"trial{number:02d}",
            )
        )
    return recordings


def _read_dtu(data: dict[str, Any]) -> list[Recording]:
    """Read DTU's preprocessed struct `data` (Fuglsang, Wong and Hjortkjaer; Zenodo 1199011).

    The file always has the attended envelope first. Making the man talker 0 instead keeps the
    answer out of their position.
    """
    fs, *others = (float(single(data["fsample"][name])) for name in ("eeg", "wavA", "wavB"))
    if others != [fs, fs]:
        raise InputError(f"its EEG is at {fs:g} Hz and its envelopes at {others[0]:g} Hz")
    trials = zip(
        *(elements(data[name]) for name in ("eeg", "wavA", "wavB")),
        elements(data["dim"]["chan"]["eeg"]),
        field_of(data["event"]["eeg"], "value"),
        strict=True,
    )
    recordings = []
    for number, (eeg, heard, ignored, labels, sex) in enumerate(trials, 1):
        labelled = {"group": fingerprint(heard), "name": f"trial{number:02d}"}
        attended = {1: 0, 2: 1}[single(sex)]
        recordings.append(_trial(eeg, elements(labels), heard, ignored, fs, attended, labelled))
    return recordings


def _read_avgc(variables: dict[str, Any]) -> list[Recording]:
    """Read a listener of AV-GC-AAD (Rotaru and others; Zenodo 11058711).

    Talker 0 starts on the left. The talkers swap sides halfway, but the attended talker stays, so
    each trial has one label.
    """
    fs = float(single(variables["fs"]))
    # `randomization` is in another order than the trials.
    played = {_condition(row["conditionID"]): row for row in elements(variables["randomization"])}
    trials = zip(
        elements(variables["data"]),
        elements(variables["stimulus"]["attendedEnvelopes"]),
        elements(variables["stimulus"]["unattendedEnvelopes"]),
        map(_condition, elements(variables["conditionID"])),
        elements(variables["initAttention"]),
        field_of(variables["metadata"], "FileHeader"),
        strict=True,
    )
    recordings = []
    for eeg, heard, ignored, condition, side, header in trials:
        attended = _SIDES.index(single(side).lower())
        story = played.get(condition, {}).get(_SIDES[attended])
        labelled = {"name": condition, "condition": condition.rstrip("0123456789")}
        labelled["group"] = fingerprint(heard) if story is None else str(single(story))
        labels = field_of(header["Channels"], "Label")
        recordings.append(_trial(eeg, labels, heard, ignored, fs, attended, labelled))
    return recordings


def _trial(
    eeg: Any, labels: list[str], heard: Any, ignored: Any, fs: float, attended: int, named: Any
) -> Recording:
    neural, channels = scalp_channels(eeg, labels)
    speech = [ignored, heard] if attended else [heard, ignored]
    signals = same_length(neural * _MICROVOLT, speech, fs)
    return Recording(*signals, fs, attended, channels=channels, **named)


def _condition(value: Any) -> str:
    return str(single(value)).replace("StaticVideo", "FixedVideo")


def _cnd_subject(variables: dict[str, Any]) -> dict[str, Any] | None:
    """Return the subject's struct, which is named after the kind of recording."""
    names = ["eeg", "neural", "meg", *sorted(variables.keys() - {"stim"})]
    structs = (variables[name] for name in names if isinstance(variables.get(name), dict))
    return next((struct for struct in structs if {"data", "fs"} <= struct.keys()), None)


def _read_cnd(path: Path, subject: dict[str, Any], features: Sequence[str]) -> list[Recording]:
    """Read a subject of the CNSP's Continuous-event Neural Data format, and their stimuli."""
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
    indices = _cnd_per_trial(stim.get("stimIdxs"), len(trials))
    # `condIdxs` holds names, or places from 1 in `condNames`.
    places = dict(enumerate(elements(stim.get("condNames")), 1))
    found = [places.get(at, at) for at in _cnd_per_trial(stim.get("condIdxs"), len(trials))]
    conditions = [name if isinstance(name, str) else None for name in found]

    recordings, stories = [], []
    for i, neural in enumerate(trials):
        if np.size(neural) == 0 or any(np.size(cell) == 0 for cell in stim["data"][rows, i]):
            continue
        bands = (np.asarray(time_major(cell), np.float64) for cell in stim["data"][rows, i])
        speech = [resampled(own.sum(axis=1), stim_fs, fs) for own in bands]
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
        envelopes = np.roll(envelopes, turn, axis=1)
        recordings.append(Recording(neural, envelopes, fs, attended, **known))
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


def _named(neural: Any, chanlocs: Any) -> tuple[Floats, dict[str, Any]]:
    places = [place for place in elements(chanlocs) if isinstance(place, dict)]
    labels = [place.get("labels", 0) for place in places]
    if len(labels) != neural.shape[1] or not all(isinstance(label, str) for label in labels):
        return neural, {}
    neural, names = scalp_channels(neural, labels)
    positions = eeglab_positions([places[labels.index(name)] for name in names])
    return neural, {"channels": names, "positions": positions}


def _cnd_per_trial(value: Any, trials: int) -> list[Any]:
    if not isinstance(value, np.ndarray) or value.size != trials:
        return [None] * trials
    items = [single(item) for item in value.flat]
    return [int(item) if isinstance(item, float | np.number) else item for item in items]


def _plain_fields(variables: dict[str, Any]) -> dict[str, Any] | None:
    """Return the variables, or a lone struct's fields, in lower case, if they hold plain trials."""
    structs = [value for value in variables.values() if isinstance(value, dict)]
    for fields in [variables, *(structs if len(structs) == 1 else [])]:
        folded = {key.lower(): value for key, value in fields.items()}
        for keys in (_OWN, _MTRF):
            if all(key in folded and all(map(is_numeric, elements(folded[key]))) for key in keys):
                return folded
    return None


def _read_plain(path: Path, fields: dict[str, Any]) -> list[Recording]:
    """Read signals that are each a matrix, or a cell with one per trial."""
    is_own = all(key in fields for key in _OWN)
    neural, speech = (elements(fields[key]) for key in (_OWN if is_own else _MTRF))
    if len(neural) != len(speech):
        raise InputError(f"it has {len(neural)} trials of neural data and {len(speech)} of speech")
    fs, count = float(single(fields["fs"])), len(neural)
    labels = {key: _per_trial(fields, key, count) for key in ("attended", "group", "condition")}
    channels = list(map(single, elements(fields["channels"]))) if "channels" in fields else None
    recordings = []
    for i, pair in enumerate(zip(neural, speech, strict=True)):
        signals, envelopes = _time_first(*pair)
        attended, group = labels["attended"][i], single(labels["group"][i])
        if not is_own:
            if i == 0 and 1 < envelopes.shape[1] <= _FEW_BANDS:
                checks.warn(
                    f"{path}: the {envelopes.shape[1]} columns of stim are summed, as bands of one "
                    "talker; if they are talkers, call them envelopes, and resp neural"
                )
            envelopes, attended = envelopes.sum(axis=1, dtype=np.float64), 0
            group = fingerprint(envelopes[: round(_OPENING * fs)]) if group is None else group
        attended = None if attended is None else np.ravel(attended)
        named = {"channels": channels, "condition": single(labels["condition"][i])}
        named["name"] = path.stem if count == 1 else f"trial{i + 1:02d}"
        recordings.append(Recording(signals, envelopes, fs, attended, group, **named))
    return recordings


def _time_first(neural: Any, speech: Any) -> tuple[Any, Any]:
    """Put time first: the speech's longer axis, and the neural data's axis of that length."""
    if neural.ndim != 2 or speech.ndim != 2:
        raise InputError(f"found shapes {neural.shape} and {speech.shape}; put trials in a cell")
    speech = speech.T if speech.shape[1] > len(speech) else speech
    return neural.T if len(neural) != len(speech) == neural.shape[1] else neural, speech


def _per_trial(fields: dict[str, Any], key: str, count: int) -> list[Any]:
    value = fields.get(key)
    if value is None or (not isinstance(value, str) and not np.size(value)):
        return [None] * count
    items = list(value.flat) if is_numeric(value) and count > 1 else elements(value)
    if len(items) not in (1, count):
        raise InputError(
            f"{key} must have one entry for each of {count} trials, found {len(items)}"
        )
    return items * (count // len(items))


def single(value: Any) -> Any:
    """Unwrap one number or text from the cells and 1 x 1 arrays around it."""
    while isinstance(value, np.ndarray):
        value = value.item()
    return value


def field_of(structs: Any, name: str) -> list[Any]:
    """List one field of a struct array, or of a cell of structs."""
    return [struct[name] for struct in elements(structs)]


def scalp_channels(eeg: Any, labels: list[str]) -> tuple[Floats, list[str]]:
    """Select by label, since the number of columns before the external electrodes varies."""
    columns = [i for i, label in enumerate(labels) if kind_by_name(label) == "eeg"]
    if not columns or not columns[-1] < eeg.shape[1] <= len(labels):
        raise InputError(f"found {eeg.shape[1]} channels and {len(labels)} labels")
    return np.asarray(eeg[:, columns], dtype=np.float64), [labels[i] for i in columns]


def same_length(
    neural: Floats, envelopes: list[Floats], fs: float, slack: float = _SLACK
) -> tuple[Floats, Floats]:
    """Cut signals that start together to the shortest. The speech may go on for longer."""
    length = min(len(neural), *map(len, envelopes))
    if len(neural) - length > slack * fs:
        raise InputError(
            f"a trial has {len(neural) / fs:.2f} s of neural data and {length / fs:.2f} s of "
            f"speech, expected at most {slack:g} s less"
        )
    return neural[:length], np.column_stack([envelope[:length] for envelope in envelopes])

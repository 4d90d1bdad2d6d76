"""The public data sets of auditory attention: KU Leuven, DTU and AV-GC-AAD."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.io._datasets.common import MICROVOLT, field_of, same_length, scalp_channels, single
from harken.io._formats.mat import elements
from harken.io._groups import fingerprint
from harken.io._readers.audio import open_talker
from harken.recording import Recording

_EARS = {"L": 0, "R": 1, 1: 0, 2: 1}
_KULEUVEN_SLACK = 10.0  # seconds; only the starts are aligned
_SIDES = ("left", "right")


def read_kuleuven(path: Path, trials: Any, frontend: FrontEnd | None) -> list[Recording]:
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
        neural = frontend.neural(eeg * MICROVOLT, float(single(header["SampleRate"])))
        stimuli = [single(name) for name in elements(trial["stimuli"])]
        speech, bands = zip(*map(speech_of, stimuli), strict=True)
        ear = single(trial["attended_ear"])
        attended = _EARS[ear.upper() if isinstance(ear, str) else ear]
        neural, envelopes = same_length(neural, list(speech), frontend.fs, _KULEUVEN_SLACK)
        recordings.append(
            Recording(
                neural,
                envelopes,
                frontend.fs,
                attended,
                _story_part(stimuli[attended]),
                channels=channels,
                frontend=frontend,
                condition=single(trial["condition"]).lower(),
                features={"spectrogram": np.hstack([own[: len(neural)] for own in bands])},
                name=f"trial{number:02d}",
            )
        )
    return recordings


def _story_part(file_name: str) -> str:
    """The field `part` counts to 12 in the replays; the file's name tells what was replayed."""
    found = re.search(r"part\d+", file_name)
    return found[0] if found else file_name


def read_dtu(data: dict[str, Any]) -> list[Recording]:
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


def read_avgc(variables: dict[str, Any]) -> list[Recording]:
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
    signals = same_length(
        neural * MICROVOLT, [ignored, heard] if attended else [heard, ignored], fs
    )
    return Recording(*signals, fs, attended, channels=channels, **named)


def _condition(value: Any) -> str:
    return str(single(value)).replace("StaticVideo", "FixedVideo")

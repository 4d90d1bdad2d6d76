"""DTU, preprocessed (Fuglsang, Wong and Hjortkjaer; Zenodo 1199011). Talker 0 is the man."""

from __future__ import annotations

from typing import Any

from harken._base.checks import InputError
from harken.io._datasets.common import MICROVOLT, field_of, same_length, scalp_channels, single
from harken.io._formats.mat import elements
from harken.io._groups import fingerprint
from harken.recording import Recording


def read(data: dict[str, Any]) -> list[Recording]:
    """Read the struct `data`.

    The file always has the attended envelope first. Ordering the talkers by sex instead keeps the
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
        attended = {1: 0, 2: 1}[single(sex)]
        neural, channels = scalp_channels(eeg, elements(labels))
        speech = [ignored, heard] if attended else [heard, ignored]
        recordings.append(
            Recording(
                *same_length(neural * MICROVOLT, speech, fs),
                fs,
                attended,
                fingerprint(heard),
                channels=channels,
                name=f"trial{number:02d}",
            )
        )
    return recordings

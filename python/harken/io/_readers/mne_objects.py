"""MNE's `Raw` and `Epochs` objects, which are left unchanged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.io._readers.channels import classify
from harken.io._readers.events import Event
from harken.io._readers.source import Source, mark_trials
from harken.io.errors import reading

_HEAD_FRAME = 4  # FIFF's code for it
_ON_A_HEAD = 0.02, 0.25  # metres from the point between the ears


def from_raw(raw: Any, label: str = "neural", kinds: list[str] | None = None) -> Source:
    """Wrap a `Raw`. `kinds` replaces its channels' types, where its format has none."""
    kinds = kinds or _kinds(raw)
    gains = _gains(raw, kinds)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        with reading(label, "neural data"):
            block = raw.get_data(picks=list(columns), start=start, stop=stop, verbose="error")
        return np.multiply(block.T, gains[list(columns)], order="C")

    source = Source(label, list(raw.ch_names), kinds, raw.info["sfreq"], int(raw.n_times), read)
    source.bad_channels = list(raw.info["bads"])
    source.positions, source.coils = _positions(raw.info), _coils(raw.info)
    for note in raw.annotations:
        time = float(note["onset"] - raw.first_time)
        source.add_note(time, str(note["description"]), float(note["duration"]))
    return source


def from_epochs(epochs: Any, label: str = "neural") -> Source:
    """Wrap `Epochs`. Each one's event is there under its name and under its code."""
    with reading(label, "epochs"):
        epochs = epochs if epochs.preload else epochs.copy().load_data()
        trials = epochs.get_data(copy=False, verbose="error")
        if not len(trials):
            raise InputError("there are none")
    kinds, length = _kinds(epochs), trials.shape[2]
    gains = _gains(epochs, kinds)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        trial, sample = np.divmod(np.arange(start, stop)[:, None], length)
        return trials[trial, list(columns), sample] * gains[list(columns)]

    fs = epochs.info["sfreq"]
    source = Source(label, list(epochs.ch_names), kinds, fs, len(trials) * length, read)
    source.bad_channels = list(epochs.info["bads"])
    source.positions, source.coils = _positions(epochs.info), _coils(epochs.info)
    zeros = mark_trials(source, [length] * len(trials), [float(epochs.tmin)] * len(trials))
    names = {code: name for name, code in epochs.event_id.items()}
    if epochs.tmin <= 0 <= epochs.tmax:
        for zero, code in zip(zeros, epochs.events[:, 2].tolist(), strict=True):
            source.annotations += [Event(zero, str(code)), Event(zero, names.get(code, str(code)))]
    return source


def _kinds(data: Any) -> list[str]:
    """Classify the channels. MNE's default type is "eeg", so that alone declares nothing."""
    typed = data.get_channel_types()
    was_told = bool({"eog", "ecg", "emg"} & set(typed))
    declared = [None if kind == "eeg" and not was_told else kind for kind in typed]
    return classify(data.ch_names, typed, declared)


def _positions(info: Any) -> Floats:
    """Return positions in metres, with NaN for MEG sensors and for blank or implausible ones."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]], dtype=np.float64)
    in_frame = np.array([channel["coord_frame"] == _HEAD_FRAME for channel in info["chs"]])
    distances = np.linalg.norm(places, axis=1)
    usable = in_frame & (distances > _ON_A_HEAD[0]) & (distances < _ON_A_HEAD[1])
    return np.where(usable[:, None], places, np.nan)


def _coils(info: Any) -> Floats:
    """Return each MEG sensor's type, and its place and three axes in the head's frame."""
    to_head = info["dev_head_t"]["trans"] if info["dev_head_t"] else np.eye(4)
    vectors = (
        np.reshape([channel["loc"] for channel in info["chs"]], (-1, 4, 3)) @ to_head[:3, :3].T
    )
    vectors[:, 0] += to_head[:3, 3]
    return np.c_[[channel["coil_type"] for channel in info["chs"]], vectors.reshape(-1, 12)]


def _gains(data: Any, kinds: list[str]) -> Floats:
    """Return factors that restore the codes of trigger channels which MNE scaled as EEG."""
    mistaken = (np.array(kinds) == "stim") & (np.array(data.get_channel_types()) == "eeg")
    gains = np.ones(len(kinds))
    for column in np.flatnonzero(mistaken):
        gains[column] = 1e6 if np.abs(data.get_data([column], verbose="error")).max() < 0.5 else 1
    return gains

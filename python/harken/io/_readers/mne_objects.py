"""MNE's `Raw` and `Epochs` objects, which are left unchanged."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.io._readers.channels import classify
from harken.io._readers.events import Mark, note, numbered
from harken.io._readers.source import Source, scaled
from harken.io.errors import reading

_HEAD_FRAME = 4  # FIFF's code for it
_ON_A_HEAD = 0.02, 0.25  # metres from the point between the ears
_CLOCK_JUMP = 0.02  # seconds; less may be rounding


def from_raw(raw: Any, label: str = "neural", kinds: list[str] | None = None) -> Source:
    """Wrap a `Raw`. `kinds` replaces its channels' types, where its format has none."""

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        with reading(label, "neural data"):
            return raw.get_data(picks=list(columns), start=start, stop=stop, verbose="error").T

    source = _source(raw, label, kinds or _kinds(raw), int(raw.n_times), read)
    for onset, duration, text, channels in _annotations(raw):
        mark = note(onset - float(raw.first_time), text, duration)
        source.marks.append(mark._replace(channels=tuple(channels)))
    # CTF's trials lie end to end, and only its system clock shows the time between them.
    for column in [i for i, name in enumerate(source.names) if name.startswith("SCLK")][:1]:
        steps = np.diff(np.concatenate(list(source.column(column))))
        source.mark_pauses(1 + np.flatnonzero(np.abs(steps) > 1 / source.fs + _CLOCK_JUMP))
    return source


def from_epochs(epochs: Any, label: str = "neural") -> Source:
    """Wrap `Epochs`. Each one's event is there under its name and under its number."""
    with reading(label, "epochs"):
        epochs = epochs if epochs.preload else epochs.copy().load_data()
        trials = epochs.get_data(copy=False, verbose="error")
        if not len(trials):
            raise InputError("there are none")
    count, _, length = trials.shape

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        trial, sample = np.divmod(np.arange(start, stop)[:, None], length)
        return trials[trial, list(columns), sample]

    source = _source(epochs, label, _kinds(epochs), count * length, read)
    zeros = source.mark_trials([length] * count, [float(epochs.tmin)] * count)
    numbers = list(map(str, epochs.events[:, 2]))
    names = {str(number): name for name, number in epochs.event_id.items()}
    named = [
        zero._replace(label=names.get(number, number), origin="epoch", overrules=True)
        for zero, number in zip(zeros, numbers, strict=True)
    ]
    source.marks += named + numbered(named, numbers, "event_id")
    source.marks += _faults(epochs, zeros, length / source.fs)
    dropped = [i for i, why in enumerate(epochs.drop_log) if why and "IGNORED" not in why]
    later = np.flatnonzero(epochs.selection > min(dropped, default=np.inf))
    source.marks += [zeros[i]._replace(label="", role="dropped") for i in later[:1]]
    return source


def _faults(epochs: Any, zeros: list[Mark], length: float) -> list[Mark]:
    """Mark the pauses and bad spans that the epochs have kept of the continuous data."""
    faults = [i for i, one in enumerate(_annotations(epochs)) if note(0, one[2]).role != "event"]
    if not faults:
        return []
    epochs = copy.copy(epochs).set_annotations(epochs.annotations[faults], verbose="error")
    channels, marks = defaultdict(list), []
    for _, duration, text, names in _annotations(epochs):  # those of each epoch lack the channels
        channels[text, duration].append(names)
    for zero, own in zip(zeros, epochs.get_annotations_per_epoch(), strict=True):
        first = zero.home or 0.0
        for onset, duration, text in own:
            start, stop = np.clip(zero.time + onset + np.r_[0, duration], first, first + length)
            alike = channels[text, duration]
            bad = tuple(name for names in alike for name in names) if all(alike) else ()
            marks.append(note(float(start), text, stop - start)._replace(label="", channels=bad))
    return marks


def _annotations(data: Any) -> Iterable[tuple[float, float, str, Sequence[str]]]:
    """MNE's own look-up of each annotation takes time in step with the number of all."""
    found = data.annotations
    columns = (found.onset, found.duration, found.description, found.ch_names) if found else ()
    return zip(*(column.tolist() for column in columns), strict=True)


def _source(data: Any, label: str, kinds: list[str], samples: int, read: Any) -> Source:
    # A trigger channel that MNE took for EEG has had its codes scaled as microvolts.
    mistaken = (np.array(kinds) == "stim") & (np.array(data.get_channel_types()) == "eeg")
    gains = np.ones(len(kinds))
    for column in np.flatnonzero(mistaken):
        gains[column] = 1e6 if np.abs(read([column], 0, samples)).max() < 0.5 else 1
    read = scaled(read, gains)
    source = Source(label, list(data.ch_names), kinds, data.info["sfreq"], samples, read)
    source.bad_channels, source.positions = list(data.info["bads"]), _positions(data.info)
    source.coils = _coils(data.info)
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
    vectors = np.reshape([one["loc"] for one in info["chs"]], (-1, 4, 3)) @ to_head[:3, :3].T
    vectors[:, 0] += to_head[:3, 3]
    return np.c_[[channel["coil_type"] for channel in info["chs"]], vectors.reshape(-1, 12)]

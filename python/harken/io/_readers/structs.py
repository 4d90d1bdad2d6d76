"""FieldTrip's and EEGLAB's structures, continuous or cut into trials."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.channels import MAGNETIC, listed
from harken._base.checks import InputError, warn
from harken._base.npz import MAX_VALUES
from harken.io._formats.mat import elements, is_numeric
from harken.io._readers.channels import NEURAL_KINDS, classify, declared_kinds
from harken.io._readers.events import Event
from harken.io._readers.source import Source, array_reader, mark_trials
from harken.io._readers.units import kind_by_unit, parse_unit
from harken.io.errors import FileError, existing_file, reading

_EEGLAB_BOUNDARY = "-99"  # where its events' types are numbers


def open_struct(
    path: Path, variables: dict[str, Any], fs: float | None, unit: str | None, variable: str | None
) -> Source | None:
    """Open the file's one structure, or that called `variable`. None if there is none."""
    # A structure's fields may also have been saved as variables, as newer EEGLAB does.
    found = {"": variables} | {k: v for k, v in variables.items() if isinstance(v, dict)}
    known = {k: v for k, v in found.items() if _is_eeglab(v) or _is_fieldtrip(v)}
    if variable is not None:
        known = {name: struct for name, struct in known.items() if name == variable}
    if len(known) > 1:
        raise FileError(
            f"{path}: expected one structure, named by `variable`; it has {listed(known)}"
        )
    for struct in known.values():
        with reading(path, "EEGLAB data" if _is_eeglab(struct) else "FieldTrip data"):
            if _is_eeglab(struct):
                return _eeglab(path, struct, unit)
            return _fieldtrip(path, struct, fs, unit)
    return None


def _is_eeglab(struct: dict[str, Any]) -> bool:
    return {"data", "srate"} <= struct.keys() and bool({"chanlocs", "nbchan"} & struct.keys())


def _is_fieldtrip(struct: dict[str, Any]) -> bool:
    return {"trial", "label"} <= struct.keys()


def _eeglab(path: Path, eeg: dict[str, Any], unit: str | None) -> Source:
    fs, data = _number(eeg["srate"]), eeg["data"]
    is_cut = False
    if isinstance(data, str):
        values, length, is_cut = _float_file(path, eeg)
    else:
        values = data.reshape(len(data), -1, order="F").T
        length = data.shape[1]
    places = _records(eeg.get("chanlocs"))
    if places and len(places) != values.shape[1]:
        raise InputError(f"it has {values.shape[1]} channels and {len(places)} in chanlocs")
    names, types = ([_text(place.get(key)) for place in places] for key in ("labels", "type"))
    units = [unit or "uV"] * values.shape[1]
    source = _source(path, [values], fs, names, types, units)
    for event in _records(eeg.get("event")):
        if np.isfinite(latency := _number(event.get("latency"))):  # in samples, from 1
            text, duration = _text(event.get("type")), np.nan_to_num(_number(event.get("duration")))
            text = "boundary" if text == _EEGLAB_BOUNDARY else text
            source.add_note((latency - 1) / fs, text, duration / fs)
    start = float(np.nan_to_num(_number(eeg.get("xmin"))))
    if len(values) > length or start < 0:
        trials = -(-len(values) // length)
        mark_trials(source, [length] * trials, [start] * trials)
    if is_cut:
        source.mark_truncated()
    return source


def _float_file(path: Path, eeg: dict[str, Any]) -> tuple[NDArray[Any], int, bool]:
    """Map an .fdt file. Return its samples, a trial's length, and whether it is truncated."""
    named = path.with_name(eeg["data"].replace("\\", "/").rpartition("/")[2])
    file = existing_file(named if named.exists() else path.with_suffix(".fdt"))  # renamed together
    if file.suffix.lower() != ".fdt":
        raise InputError(f"its samples are in {file.name}, expected an .fdt file")
    channels, length, trials = (int(_number(eeg[key])) for key in ("nbchan", "pnts", "trials"))
    rows = min(file.stat().st_size // (4 * channels), length * trials)
    if not 0 < rows * channels <= 4 * MAX_VALUES:
        raise FileError(f"{file}: found {rows} samples of {channels} channels")
    return np.memmap(file, "<f4", "r", shape=(rows, channels)), length, rows < length * trials


def _fieldtrip(path: Path, data: dict[str, Any], fs: float | None, unit: str | None) -> Source:
    names = [_text(label) for label in elements(data["label"])]
    stored = data["trial"]
    trials = list(stored) if is_numeric(stored) and stored.ndim == 3 else elements(stored)
    if any(not is_numeric(trial) or trial.shape[:-1] != (len(names),) for trial in trials):
        raise InputError(f"each trial must be {len(names)} channels by samples")
    times = [np.ravel(time) for time in elements(data.get("time")) if is_numeric(time)]
    times = times * len(trials) if len(times) == 1 else times
    rate = _number(data.get("fsample"))
    if times and len(times[0]) > 1:
        # FieldTrip itself goes by the time axis, and fsample may be left from before resampling.
        spaced = 1 / float(np.median(np.diff(times[0])))
        rate = rate if abs(rate / spaced - 1) < 0.01 else round(spaced, 6)
    if not np.isfinite(rate := rate if np.isfinite(rate) else fs or np.nan):
        raise InputError("it has neither fsample nor time; give `fs` in Hz")
    types, units = (_from_header(data, names, key) for key in ("chantype", "chanunit"))
    units = [unit or ("" if stated == "unknown" else stated) for stated in units]
    source = _source(path, [trial.T for trial in trials], rate, names, types, units)

    lengths = [trial.shape[1] for trial in trials]
    starts = [float(time[0]) for time in times] or [0.0] * len(trials)
    for first, time in zip(np.cumsum([0, *lengths]), times, strict=False):
        jumps = np.flatnonzero(np.abs(np.diff(time) * rate - 1) > 0.6) + 1
        source.breaks += ((first + jumps) / rate).tolist()
    source.annotations += _fieldtrip_events(data, lengths, rate)
    if len(trials) > 1 or starts[0] < 0:
        zeros = mark_trials(source, lengths, starts)
        info: Any = data.get("trialinfo")
        if is_numeric(info) and len(info) == len(trials) and info.size:
            codes = map(_text, info[:, :1])
            source.annotations += [Event(*event) for event in zip(zeros, codes, strict=True)]
    return source


def _fieldtrip_events(data: dict[str, Any], lengths: list[int], fs: float) -> list[Event]:
    """Place `cfg.event`, which counts the original file's samples, by `sampleinfo`."""
    spans: Any = data.get("sampleinfo")
    if not is_numeric(spans) or spans.shape != (len(lengths), 2):
        return []
    if (np.diff(spans).ravel() + 1).tolist() != lengths:  # it has been resampled
        return []
    offsets = np.cumsum([0, *lengths[:-1]]) - spans[:, 0]
    return [
        Event(float(sample + offset) / fs, _text(event.get("value")) or _text(event.get("type")))
        for settings in _records(data.get("cfg"))
        for event in _records(settings.get("event"))
        for sample in [_number(event.get("sample"))]
        for offset in offsets[(spans[:, 0] <= sample) & (sample <= spans[:, 1])]
    ]


def _from_header(data: dict[str, Any], names: list[str], key: str) -> list[str]:
    """Look up each channel in a field of the original file's header."""
    described: dict[str, str] = {}
    for header in _records(data.get("hdr")) + _records(data.get("grad")):
        labels, values = (map(_text, elements(header.get(field))) for field in ("label", key))
        described = dict(zip(labels, values, strict=False)) | described
    return [described.get(name, "") for name in names]


def _source(
    path: Path,
    trials: list[NDArray[Any]],
    fs: float,
    names: list[str],
    types: list[str],
    units: list[str],
) -> Source:
    """Join trials of (samples, channels) into a source."""
    values = trials[0] if len(trials) == 1 else np.concatenate(trials)
    if not is_numeric(values) or not values.size:
        raise InputError("it holds no samples")
    named = bool(names) and all(names)
    names = names if named else [str(i + 1) for i in range(values.shape[1])]
    assumed = [kind_by_unit(unit) or "eeg" for unit in units]
    kinds = classify(names, assumed, declared_kinds(types))
    known = [
        None if kind == "stim" else parse_unit(u) for kind, u in zip(kinds, units, strict=True)
    ]
    gains = np.array([unit[0] if unit else 1.0 for unit in known])
    if any(
        kind in MAGNETIC and unit and unit[1] == "eeg"
        for kind, unit in zip(kinds, known, strict=True)
    ):
        warn(f"{path}: its MEG channels state no unit of their own; give `unit`")

    read = array_reader(values, gains)
    source = Source(str(path), names, kinds, fs, len(values), read, named)
    source.unitless = not any(units)
    for i, unit in enumerate(units):
        if kinds[i] in NEURAL_KINDS and not known[i] and not source.unitless:
            source.doubts[i] = unit, "they are"
    return source


def _records(value: Any) -> list[dict[str, Any]]:
    return [item for item in elements(value) if isinstance(item, dict)]


def _number(value: Any) -> float:
    """Return a scalar field, or NaN if it is absent or empty."""
    return float(value.item()) if is_numeric(value) and value.size == 1 else np.nan


def _text(value: Any) -> str:
    while isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = value.item()
    if isinstance(value, str):
        return value.strip()
    return f"{_number(value):.12g}" if np.isfinite(_number(value)) else ""

"""FieldTrip's and EEGLAB's structures, continuous or cut into trials."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.channels import MAGNETIC
from harken._base.checks import Floats, InputError, warn
from harken._base.npz import MAX_VALUES
from harken.io._formats.mat import choose, elements, is_numeric
from harken.io._readers.channels import classify, declared_kinds
from harken.io._readers.events import Mark, note
from harken.io._readers.source import TRIAL, Source, array_reader
from harken.io._readers.units import kind_by_unit
from harken.io.errors import FileError, companion, existing_file, reading

_EEGLAB_BOUNDARY = "-99"  # where its events' types are numbers
# The nose's direction as x + iy: EEGLAB's `nosedir`, and FieldTrip's `coordsys`, if not +y.
_NOSE = {"+x": 1, "-x": -1, "-y": -1j, "ctf": 1, "4d": 1, "bti": 1, "eeglab": 1, "als": 1}
_HEAD_RADIUS = 0.09  # metres


def open_struct(
    path: Path, variables: dict[str, Any], fs: float | None, unit: str | None, variable: str | None
) -> Source | None:
    """Open the file's one structure, or that called `variable`. None if there is none."""
    # A structure's fields may also have been saved as variables, as newer EEGLAB does.
    found = {"": variables}
    for name, value in variables.items():
        structs = _records(value)
        found |= {name + f"{{{i}}}" * (len(structs) > 1): s for i, s in enumerate(structs, 1)}
    known = {k: v for k, v in found.items() if _is_eeglab(v) or {"trial", "label"} <= v.keys()}
    if not known or (variable is not None and variable not in known):
        return None
    struct = known[choose(path, known, list(known), variable, "variable")]
    with reading(path, "EEGLAB data" if _is_eeglab(struct) else "FieldTrip data"):
        if _is_eeglab(struct):
            return _eeglab(path, struct, unit)
        return _fieldtrip(path, struct, variables.get("event"), fs, unit)


def _is_eeglab(struct: dict[str, Any]) -> bool:
    return {"data", "srate"} <= struct.keys() and bool({"chanlocs", "nbchan"} & struct.keys())


def _eeglab(path: Path, eeg: dict[str, Any], unit: str | None) -> Source:
    fs, data = _number(eeg["srate"]), eeg["data"]
    if isinstance(data, str):
        values, length, is_cut = _float_file(path, eeg)
    else:
        values, length, is_cut = data.reshape(len(data), -1, order="F").T, data.shape[1], False
    places = _records(eeg.get("chanlocs"))
    if places and len(places) != values.shape[1]:
        raise InputError(f"it has {values.shape[1]} channels and {len(places)} in chanlocs")
    names, types = ([_text(place.get(key)) for place in places] for key in ("labels", "type"))
    units = [unit or "uV"] * values.shape[1]
    source = _source(path, values, fs, names, types, units)
    nose = [_text(info.get("nosedir")) for info in _records(eeg.get("chaninfo"))]
    source.positions = eeglab_positions(places, "".join(nose))
    start = float(np.nan_to_num(_number(eeg.get("xmin"))))
    trials = -(-len(values) // length)
    zeros = source.mark_trials([length] * trials, [start] * trials) if trials > 1 or start else []
    original, seen, marks = _records(eeg.get("urevent")), [], []
    for event in _records(eeg.get("event")):
        if np.isfinite(latency := _number(event.get("latency"))):  # in samples, from 1
            text, duration = _text(event.get("type")), np.nan_to_num(_number(event.get("duration")))
            text = "boundary" if text == _EEGLAB_BOUNDARY else text
            marks.append(note((latency - 1) / fs, text, duration / fs))
            seen.append(_number(event.get("urevent")))
    # `urevent` keeps the events of the samples that were rejected.
    later = {number: mark for number, mark in zip(seen, marks, strict=True) if number > 0}
    following = None
    for number in range(len(original), 0, -1):
        if (following := later.get(number, following)) and number not in later:
            text = _text(original[number - 1].get("type"))
            marks.append(Mark(following.time, text, "dropped"))
    _add_events(source, marks, zeros)
    if is_cut:
        source.mark_truncated()
    return source


def _float_file(path: Path, eeg: dict[str, Any]) -> tuple[NDArray[Any], int, bool]:
    """Map an .fdt file. Return its samples, a trial's length, and whether it is truncated."""
    file = existing_file(companion(path, eeg["data"].replace("\\", "/").rpartition("/")[2]))
    if file.suffix.lower() != ".fdt":
        raise InputError(f"its samples are in {file.name}, expected an .fdt file")
    channels, length, trials = (int(_number(eeg[key])) for key in ("nbchan", "pnts", "trials"))
    rows = min(file.stat().st_size // (4 * channels), length * trials)
    if not 0 < rows * channels <= 4 * MAX_VALUES:
        raise FileError(f"{file}: found {rows} samples of {channels} channels")
    return np.memmap(file, "<f4", "r", shape=(rows, channels)), length, rows < length * trials


def _fieldtrip(
    path: Path, data: dict[str, Any], events: Any, fs: float | None, unit: str | None
) -> Source:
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
    # With sensors described in cm it says T/cm, which is true of a lead field and not of samples.
    units = [unit or re.sub("^unknown$|(?<=^T/)[cm](?=m$)", "", stated) for stated in units]
    values = np.hstack(trials) if trials[1:] else trials[0]
    source = _source(path, values.T, rate, names, types, units)
    for elec in _records(data.get("elec")):
        points: Any = elec.get("chanpos", elec.get("elecpos", elec.get("pnt")))
        labels = list(map(_text, elements(elec.get("label"))))
        if np.shape(points) == (len(labels), 3):
            placed = dict(zip(labels, np.asarray(points), strict=True))
            points = np.array([placed.get(name, [np.nan] * 3) for name in names])
            source.positions = _in_head_frame(points, names, _text(elec.get("coordsys")))

    lengths = [trial.shape[1] for trial in trials]
    for first, time in zip(np.cumsum([0, *lengths]), times, strict=False):
        source.mark_pauses(first + 1 + np.flatnonzero(np.abs(np.diff(time) * rate - 1) > 0.6))
    starts = [float(time[0]) for time in times] or [0.0] * len(trials)
    if len(trials) == 1 or len(set(starts)) > 1:  # such times may be the whole recording's
        starts = [s * (s * rate < n - 0.5) for s, n in zip(starts, lengths, strict=True)]
    zeros = source.mark_trials(lengths, starts) if len(trials) > 1 or starts[0] else []
    info: Any = data.get("trialinfo")
    if is_numeric(info) and len(info) == len(zeros) and info.size:
        pairs = zip(zeros, map(_text, info[:, :1]), strict=True)
        source.marks += [zero._replace(label=code, origin="trialinfo") for zero, code in pairs]
    stored = [settings.get("event") for settings in _records(data.get("cfg"))]
    events = _records(events) or [event for one in stored for event in _records(one)]
    _add_events(source, _fieldtrip_marks(source, data.get("sampleinfo"), events, lengths), zeros)
    return source


def _fieldtrip_marks(source: Source, spans: Any, events: Any, lengths: list[int]) -> list[Mark]:
    """Place events, which count the original file's samples, by `sampleinfo`."""
    if not is_numeric(spans) or (np.diff(spans).ravel() + 1).tolist() != lengths:  # if resampled
        if events:
            warn(f"{source.label}: left its events unread, since no sampleinfo places them")
        return []
    firsts, marks = np.cumsum([0, *lengths[:-1]]), []
    for event in events:
        sample = _number(event.get("sample"))
        label = _text(event.get("value")) or _text(event.get("type"))
        places = (firsts + sample - spans[:, 0])[(spans[:, 0] <= sample) & (sample <= spans[:, 1])]
        marks += [Mark(place / source.fs, label) for place in places.tolist()]
        later = firsts[spans[:, 0] > sample][: not len(places)]
        marks += [Mark(first / source.fs, label, "dropped") for first in later.tolist()]
    return marks


def _add_events(source: Source, marks: list[Mark], zeros: list[Mark]) -> None:
    """Add events. Those that the trials were cut around count once, though overlaps repeat them."""
    times = {round(zero.time * source.fs) for zero in zeros}
    is_locked = [mark.role == "event" and round(mark.time * source.fs) in times for mark in marks]
    locking = {mark.label for mark, locked in zip(marks, is_locked, strict=True) if locked}
    for mark, locked in zip(marks, is_locked, strict=True):
        if mark.role == "dropped" and mark.label in locking:
            source.marks += [mark, mark._replace(label=TRIAL)]
        elif locked or mark.label not in locking or len(zeros) == 1:
            source.marks.append(mark)


def eeglab_positions(places: list[dict[str, Any]], nose: str = "") -> Floats | None:
    """Read EEGLAB's `chanlocs`."""
    points = np.array([[_number(place.get(axis)) for axis in "XYZ"] for place in places])
    return _in_head_frame(points.reshape(-1, 3), [], nose or "+X")


def _in_head_frame(points: Floats, names: list[str], system: str) -> Floats | None:
    """Turn positions so that y is to the nose, and scale them to metres from whatever unit."""
    radii = np.linalg.norm(points, axis=1)
    if not (known := np.isfinite(radii) & (radii > 0)).any():
        return None
    flat = np.where(known, points[:, 0] + 1j * points[:, 1], np.nan)
    nose = _NOSE.get(system.lower(), 1j)
    if system.lower() in ("", "unknown"):  # then frontal electrodes show it
        front = np.nansum(flat[[bool(re.match(r"(?i)(fp|af|f)[z\d]", name)) for name in names]])
        nose = 1j ** round(np.angle(front) / (np.pi / 2)) if front else nose
    flat *= 1j / nose
    scale = 10.0 ** round(np.log10(_HEAD_RADIUS / np.median(radii[known])))
    return np.where(known[:, None], scale * np.c_[flat.real, flat.imag, points[:, 2]], np.nan)


def _from_header(data: dict[str, Any], names: list[str], key: str) -> list[str]:
    """Look up each channel in a field of the original file's header."""
    described: dict[str, str] = {}
    for header in _records(data.get("hdr")) + _records(data.get("grad")):
        labels, values = (map(_text, elements(header.get(field))) for field in ("label", key))
        described = dict(zip(labels, values, strict=False)) | described
    return [described.get(name, "") for name in names]


def _source(
    path: Path, values: Any, fs: float, names: list[str], types: list[str], units: list[str]
) -> Source:
    if not is_numeric(values) or not values.size:
        raise InputError("it holds no samples")
    named = bool(names) and all(names)
    names = names if named else [str(i + 1) for i in range(values.shape[1])]
    assumed = [kind_by_unit(unit) or "eeg" for unit in units]
    kinds = classify(names, assumed, declared_kinds(types))
    pairs = zip(kinds, assumed, units, strict=True)
    if any(kind in MAGNETIC and unit and by_unit == "eeg" for kind, by_unit, unit in pairs):
        warn(f"{path}: its MEG channels state no unit of their own; give `unit`")
    source = Source(str(path), names, kinds, fs, len(values), array_reader(values), named)
    source.apply_units(units)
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

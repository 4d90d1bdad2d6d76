"""The streams of an XDF file: neural data, markers, and the talkers' audio or envelopes.

A live LSL stream's header describes its channels in the same way.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harken._base.channels import MAGNETIC, listed
from harken._base.checks import Floats, InputError, warn
from harken.io._formats import xdf
from harken.io._formats.tables import Numbers
from harken.io._readers.channels import NEURAL_KINDS, classify, declared_kinds
from harken.io._readers.columns import describe
from harken.io._readers.events import trigger_marks
from harken.io._readers.losses import COUNTER, on_grid, stamped_marks
from harken.io._readers.source import Source, array_reader, scaled
from harken.io._readers.talker import Talker
from harken.io._readers.units import kind_by_unit, parse_unit
from harken.io._timing.grid import Grid, from_counter, is_counter
from harken.io._timing.stamps import clock_drift, is_misstated, nominal_rate, read_stamps, restamped
from harken.io.errors import FileError, existing_file, reading

_MARKERS = re.compile("marker|event|trigger|stim", re.IGNORECASE)
_NUMBERED = re.compile(r"(ch|chan|channel)?[ _-]?\d+", re.IGNORECASE)
_MOST_MARKER_CHANNELS = 2  # an irregular stream with more holds samples, of an eye tracker say
NEURAL_TYPES = ("eeg", "meg", "ecog", "exg")
AUDIO_TYPES = ("audio", "envelope", "envelopes")
LOWEST_AUDIO_RATE = 4000.0  # Hz; anything slower holds envelopes


def open_xdf(path: Path, name: str | None, unit: str | None, fs: float | None) -> Source:
    """Read the neural stream, or the one called `name`. `fs` overrides the rate that it states."""
    with reading(path, "XDF"):
        streams, is_damaged = xdf.load(path, lambda h: bool(name) or h.type not in AUDIO_TYPES)
        if is_damaged and not any(len(s["time_stamps"]) for s in streams if not _holds_markers(s)):
            raise FileError(f"{path}: is truncated or damaged before its first sample")
        stream = _neural_stream(path, streams, name)
        source, counter = _channels(path, stream, unit)
        stated = fs or source.fs
        grid = Grid(source.samples)
        if counter is not None:
            grid = from_counter(stream["time_series"][:, counter].astype(np.float64), stated)
        stamps = restamped(stream["time_stamps"], source.fs, stated)
        timeline = read_stamps(stamps, stated or None, grid)
        if timeline is None and (not stated or len(streams) > 1):
            raise FileError(f"{path}: the timestamps of its neural stream do not advance")
        source.fs = stated or (nominal_rate(timeline, measured=True) if timeline else 0)
        if timeline:
            source.drift = clock_drift(str(path), timeline, source.fs)
        source = on_grid(source, grid, timeline)
        for other in filter(_holds_markers, streams):
            source.marks += stamped_marks(source, *_markers(other), child(other["info"], "name"))
    if is_damaged:
        source.mark_truncated("is truncated or damaged at its end")
    return source


def _rate(stream: Any) -> float:
    return float(child(stream["info"], "nominal_srate") or 0)


def _holds_markers(stream: Any) -> bool:
    if isinstance(stream["time_series"], list) or _MARKERS.search(child(stream["info"], "type")):
        return True
    kind, count = child(stream["info"], "type").lower(), stream["time_series"].shape[1]
    return not _rate(stream) and kind not in NEURAL_TYPES and count <= _MOST_MARKER_CHANNELS


def _neural_stream(path: Path, streams: list[Any], name: str | None) -> Any:
    signals = [s for s in streams if not _holds_markers(s) and len(s["time_stamps"])]
    names = [child(stream["info"], "name") for stream in signals]
    # A sender that was restarted comes back as another stream of the same name.
    names = [
        f"{n}#{names[: i + 1].count(n)}" if names.count(n) > 1 else n for i, n in enumerate(names)
    ]
    if name is None:
        typed = [s for s in signals if child(s["info"], "type").lower() in NEURAL_TYPES]
        chosen = [s for s in typed if _rate(s)] or typed or [s for s in signals if _rate(s)]
    else:
        chosen = [s for s, own in zip(signals, names, strict=True) if own.lower() == name.lower()]
    if len(chosen) != 1:
        found = listed(names)
        raise FileError(f"{path}: expected one neural stream, named by `stream`; it has {found}")
    return chosen[0]


def _channels(path: Path, stream: Any, unit: str | None) -> tuple[Source, int | None]:
    """Return the samples as recorded, and the channel that counts them if there is one."""
    values = stream["time_series"]
    names, kinds, gains, doubts = described_channels(stream["info"], values.shape[1], unit)
    counters = [i for i, name in enumerate(names) if COUNTER.search(name)]
    if all(map(_NUMBERED.fullmatch, names)):  # then a known layout or the data tell more
        columns = describe(Numbers(values, None, {}), None)
        counters = [] if columns.counter is None else [columns.counter]
        # A drifting electrode can pass for a ramp, and this stream has declared itself neural.
        odd = {i: role for i, role in columns.guessed.items() if kinds[i] in NEURAL_KINDS}
        for i, kind in enumerate(columns.kinds):
            is_other = kind != "eeg" and odd.get(i) not in ("ramp", "constant")
            if is_other and kinds[i] in NEURAL_KINDS:
                kinds[i] = kind
        if found := [f"{i + 1} ({role})" for i, role in odd.items() if role != "constant"]:
            said = f"by their values, these may be no electrodes: {listed(found)}"
            warn(f"{path}: {said}; see `keep` and `drop`")
    gains[[kind == "stim" for kind in kinds]] = 1
    labels, read = names or [str(i + 1) for i in range(len(kinds))], array_reader(values)
    source = Source(str(path), labels, kinds, _rate(stream), len(values), scaled(read, gains))
    source.named, source.doubts = bool(names), doubts
    return source, next((i for i in counters if is_counter(values[:, i])), None)


def _markers(stream: Any) -> tuple[Floats, list[str]]:
    stamps, samples = stream["time_stamps"], stream["time_series"]
    if not len(stamps) or not len(samples[0]):
        return stamps[:0], []
    if isinstance(samples, list):  # of texts
        found = {i: sample[0] for i, sample in enumerate(samples) if sample[0]}
        return stamps[list(found)], list(found.values())
    codes, fs = samples[:, 0], _rate(stream)
    # A stream that keeps its rate, and mostly rests, is a trigger channel.
    if len(stamps) > 0.5 * fs * np.ptp(stamps) > 0 and np.mean(codes[1:] == codes[:-1]) > 0.5:
        found = {round(m.time * fs): m.label or "boundary" for m in trigger_marks([codes], fs)}
    else:
        found = {i: f"{code:.12g}" for i, code in enumerate(codes) if np.isfinite(code)}
    return stamps[sorted(found)], [found[i] for i in sorted(found)]


def open_xdf_talkers(path: Path, fs: float | None) -> list[Talker]:
    """Open all audio and envelope channels, by the streams' names. `fs` overrides their rate."""
    with reading(existing_file(path), "XDF"):
        streams, _ = xdf.load(path, lambda h: h.type in AUDIO_TYPES and h.format != "string")
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        if not streams:
            raise FileError(f"{path}: has no stream of the type Audio or Envelope")
        streams.sort(key=lambda stream: child(stream["info"], "name"))
        return [talker for stream in streams for talker in _talkers(path, stream, fs)]


def _talkers(path: Path, stream: Any, fs: float | None) -> list[Talker]:
    info, values = stream["info"], stream["time_series"]
    name = f"{path}: the stream {child(info, 'name')!r}"
    stated, stamps = _rate(stream), stream["time_stamps"]
    fs = fs or stated
    timeline = read_stamps(restamped(stamps, stated, fs), fs or None)
    # Chunks that were counted back at far too low a rate look like so many resets of the clock.
    is_crowded = len(stamps) > 2 * fs * (np.ptp(stamps) + 1)
    if timeline is None or not fs or is_misstated(fs, timeline.rate) or is_crowded:
        raise FileError(f"{name} does not run at {fs:g} Hz, by its stamps; give `audio_fs`")
    grid = timeline.grid
    if grid.pauses:
        raise FileError(f"{name} was paused at {grid.rows(min(grid.pauses)) / fs:.2f} s")
    if values.dtype.kind == "i":
        values = values / np.float32(2 ** (8 * values.dtype.itemsize - 1))
    if grid.gaps:
        if grid.lost > 10 * grid.samples:
            raise FileError(f"{name} has far more gaps than samples")
        warn(f"{name} lacks {grid.lost / fs:.2f} s in {len(grid.gaps)} gap(s), taken as silence")
        values, recorded = np.zeros((len(grid), values.shape[1]), values.dtype), values
        values[grid.rows(np.arange(grid.samples))] = recorded
    is_envelope = fs < LOWEST_AUDIO_RATE or child(info, "type").lower() != "audio"
    talkers = (Talker.of(str(path), fs, column, is_envelope=is_envelope) for column in values.T)
    return [replace(talker, start=timeline.time_of(0), rate=timeline.rate) for talker in talkers]


class Channels(NamedTuple):
    """A stream's channels. `names` is empty without distinct labels, and `gains` convert to SI."""

    names: list[str]
    kinds: list[str]
    gains: Floats
    doubts: dict[int, tuple[str, str]]  # as in `Source`


def child(node: Any, key: str) -> Any:
    """Take one child from pyxdf's nested dictionaries of lists, any of which may be absent."""
    found = (node.get(key) or [""])[0] or "" if isinstance(node, dict) else ""
    return found.strip() if isinstance(found, str) else found


def described_channels(info: Any, count: int, unit: str | None) -> Channels:
    """Read a header. `unit` overrides those that it states."""
    channels = child(child(info, "desc"), "channels")
    described = channels.get("channel", []) if isinstance(channels, dict) else []
    if len(described) != count:
        described = [{}] * count

    def texts(key: str) -> list[str]:
        return [text if isinstance(text := child(one, key), str) else "" for one in described]

    names = [label or name for label, name in zip(texts("label"), texts("name"), strict=True)]
    if count > 1 and len(set(names)) == 1:
        names = [""] * count
    usual = "mag" if child(info, "type").lower() == "meg" else "eeg"
    assumed = [kind_by_unit(stated) or usual for stated in texts("unit")]
    assumed = [kind_by_unit(unit or "") or k if k in NEURAL_KINDS else k for k in assumed]
    kinds = classify(names, assumed, declared_kinds(texts("type")))

    gains, doubts = np.ones(count), {}
    for i, (stated, factor) in enumerate(zip(texts("unit"), texts("scaling_factor"), strict=True)):
        if kinds[i] == "stim":
            continue
        default = "T" if kinds[i] in MAGNETIC else "uV"  # LSL's convention
        gain = _gain(unit or stated or default)
        if gain is None and kinds[i] in NEURAL_KINDS:
            gain, doubts[i] = _gain(default), (stated, default)
        gains[i] = (gain or 1.0) * _scaling(factor)
    return Channels(names if all(names) else [], kinds, gains, doubts)


def _gain(unit: str) -> float | None:
    if re.fullmatch(r"-?1?\d", unit):  # mne-lsl gives the power of ten of the SI unit
        return 10.0 ** int(unit)
    known = parse_unit(unit)
    return known[0] if known else None


def _scaling(text: str) -> float:
    """Parse the size of one count, which BrainAmp's connector states when it sends raw counts."""
    try:
        factor = float(text.replace(",", ".") or 1)
    except ValueError:
        factor = np.nan
    if not 0 < abs(factor) < np.inf:
        raise InputError(f"found the scaling_factor {text[:20]!r}, expected a number")
    return factor

"""Where in the neural data the audio was played, and how the two clocks differ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError
from harken.io._readers.events import times_of
from harken.io._readers.source import Source
from harken.io._readers.talker import Talker
from harken.io._timing.sync import MAX_DRIFT, Match, find_audio
from harken.io.neural import find_channels

MAX_STATED_DRIFT = 50 * MAX_DRIFT  # ppm

_SYNC_REACH = 2.0  # seconds around a trigger or onset in which the audio is sought
_TRIGGER_JITTER = 0.02  # seconds


@dataclass(frozen=True)
class Timing:
    """The arguments of `prepare` that place a trial in time."""

    onset: float | None
    trigger: int | str | None
    occurrence: int | None
    end_trigger: int | str | None
    sync: str | None
    drift: float | None
    duration: float | None
    slack: float

    def __post_init__(self) -> None:
        checks.number("slack", self.slack, 0)
        if self.onset is not None:
            checks.number("onset", self.onset, -1e7, 1e7)
        if self.duration is not None:
            checks.positive("duration", self.duration, 1e7)
        if self.drift is not None:
            checks.number("drift", self.drift, -MAX_STATED_DRIFT, MAX_STATED_DRIFT)
        if self.occurrence is not None:
            checks.integer("occurrence", self.occurrence, 1)
            if self.trigger is None and (self.sync is None or self.onset is not None):
                raise InputError("occurrence counts triggers, or matches of sync; give `trigger`")
        if sum(way is not None for way in (self.drift, self.end_trigger, self.sync)) > 1:
            raise InputError("drift, end_trigger and sync each set the drift; give only one")

    @property
    def marks_start(self) -> bool:
        return self.onset is not None or self.trigger is not None

    @property
    def is_anchored(self) -> bool:
        """Whether the trial's place is given, so that the neural data may go on after it."""
        return self.marks_start or any((self.sync, self.duration, self.end_trigger))


@dataclass(frozen=True)
class Alignment:
    """Samples `start` to `stop` go with the first `duration` seconds of the audio.

    `fs` is the neural data's true rate on the audio's clock. `start` may be negative.
    """

    start: int
    stop: int
    fs: float
    duration: float


def align(source: Source, talkers: list[Talker], timing: Timing) -> Alignment:
    """Place the audio in the neural data, and check that the lengths agree."""
    duration = _audio_duration(talkers, timing)
    onset, drift = _onset_and_drift(source, talkers, timing, duration)
    fs = source.fs * (1 + drift * 1e-6)
    start = round(onset * source.fs)
    available = (source.samples - start) / fs
    if onset < -timing.slack:
        raise InputError(
            f"{source.label}: the audio starts {-onset:.2f} s before the neural data, "
            f"more than the slack of {timing.slack:g} s"
        )
    if available <= 0:
        raise InputError(
            f"{source.label}: the audio starts at {onset:g} s, "
            f"but the neural data ends at {source.samples / fs:.2f} s"
        )
    if source.truncated and duration - available > 2 / fs:
        raise InputError(
            f"{source.label}: the trial would end at {onset + duration:.2f} s, but the file is "
            f"truncated at {source.samples / fs:.2f} s; give a shorter `duration`"
        )
    excess = 0 if timing.is_anchored else available - duration
    if max(duration - available, excess) > timing.slack:
        raise InputError(
            f"{source.label}: found {available:.2f} s of neural data from {onset:g} s on "
            f"and {duration:.2f} s of audio, which differ by more than the slack of "
            f"{timing.slack:g} s; give {'`onset` or `trigger`' if excess > 0 else '`duration`'}"
        )
    duration = min(duration, available)
    stop = min(start + round(duration * fs), source.samples)
    # A delay from a trigger cannot be counted across a pause either.
    counted = onset if timing.trigger is None or timing.sync else marked_time(source, timing)
    _refuse_pauses(source, onset, min(counted, onset), max(counted, stop / source.fs))
    return Alignment(start, stop, fs, duration)


def _refuse_pauses(source: Source, onset: float, first: float, last: float) -> None:
    for pause in source.pauses:
        if max(first, 0) + 2 / source.fs < pause < last - 2 / source.fs:
            where = f"{pause - onset:.2f} s into the trial; give a `duration` that ends before then"
            if pause <= onset:
                where = "between the trigger and the trial's start"
            raise InputError(
                f"{source.label}: the recording was paused or cut at {pause:.2f} s, {where}"
            )


def marked_time(source: Source, timing: Timing) -> float:
    """Return the time of the trial's trigger, or 0 without one."""
    if timing.trigger is None:
        return 0.0
    times = trigger_times(source, "trigger", timing.trigger)
    return times[_index(source, f"trigger {timing.trigger!r}", times, timing.occurrence)]


def _audio_duration(talkers: list[Talker], timing: Timing) -> float:
    shortest = min(talkers, key=lambda talker: talker.duration)
    longest = max(talkers, key=lambda talker: talker.duration)
    wanted = timing.duration or longest.duration
    if wanted - shortest.duration > timing.slack:
        other = f"{longest.label} lasts" if timing.duration is None else "`duration` is"
        raise InputError(
            f"{shortest.label} lasts {shortest.duration:.2f} s and {other} {wanted:.2f} s, which "
            f"differ by more than the slack of {timing.slack:g} s; give a shorter `duration`"
        )
    return min(wanted, shortest.duration)


def _onset_and_drift(
    source: Source, talkers: list[Talker], timing: Timing, duration: float
) -> tuple[float, float]:
    """Return the onset in seconds and the drift in ppm."""
    marked = marked_time(source, timing)
    onset = marked + (timing.onset or 0.0)
    if timing.sync is not None:
        match = _synchronised(source, talkers, timing, timing.sync, onset, duration)
        return match.onset, match.drift
    if timing.end_trigger is not None:
        # A delay between trigger and sound is the same at both ends.
        start = onset if timing.trigger is None else marked
        return onset, _drift_until(source, timing.end_trigger, start, talkers)
    return onset, source.drift if timing.drift is None else timing.drift


def trigger_times(source: Source, argument: str, code: int | str) -> list[float]:
    """Return the times of a code, or raise an error that names the `argument`."""
    if times := times_of(source.events, code):
        return times
    found = listed(dict.fromkeys(event.label for event in source.events))
    raise InputError(f"{source.label}: found no {argument} {code!r}; its events are {found}")


def _index(source: Source, what: str, times: list[float], occurrence: int | None) -> int:
    index = 0 if occurrence is None else occurrence - 1
    if index >= len(times) or (occurrence is None and len(times) > 1):
        raise InputError(
            f"{source.label}: {what} is at {listed(f'{time:.2f}' for time in times)} s; "
            f"`occurrence` must be from 1 to {len(times)}, found {occurrence or 'none'}"
        )
    return index


def _drift_until(source: Source, code: int | str, start: float, talkers: list[Talker]) -> float:
    """Measure the drift to the nearest end trigger. Pairing by count fails when one is lost."""
    spans = [time - start for time in trigger_times(source, "end_trigger", code)]
    pairs = ((span, talker.duration) for span in spans for talker in talkers)
    span, played = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    if abs(span - played) > MAX_DRIFT * 1e-6 * played + _TRIGGER_JITTER:
        raise InputError(
            f"{source.label}: the nearest end_trigger {code!r} comes {span:.3f} s after the start "
            f"and the audio lasts {played:.3f} s, which is too far apart for clock drift"
        )
    return (span / played - 1) * 1e6


def _synchronised(
    source: Source, talkers: list[Talker], timing: Timing, name: str, onset: float, duration: float
) -> Match:
    if any(talker.is_envelope for talker in talkers):
        raise InputError("sync needs the audio itself, found envelopes; give `trigger` or `onset`")
    column, *others = find_channels(source.names, [name], "sync")
    if others:
        raise InputError(f"sync: {source.label} has {len(others) + 1} channels called {name!r}")
    span = (0.0, source.samples / source.fs)
    if timing.marks_start:
        span = (onset - _SYNC_REACH, onset + duration + _SYNC_REACH)
    matches = find_audio(source, column, talkers, duration, *span)
    if not matches:
        raise InputError(
            f"{source.label}: found no match for the audio in channel {name!r} "
            f"between {max(span[0], 0):.2f} and {span[1]:.2f} s"
        )
    if timing.marks_start:
        return min(matches, key=lambda match: abs(match.onset - onset))
    onsets = [match.onset for match in matches]
    return matches[_index(source, f"the audio in channel {name!r}", onsets, timing.occurrence)]


def share_timestamps(source: Source, talkers: list[Talker]) -> bool:
    """Tell whether the neural data and all talkers are streams of one XDF file."""
    if source.timeline is None or any(talker.start is None for talker in talkers):
        return False
    return all(Path(talker.label).samefile(source.label) for talker in talkers)


def align_by_timestamps(
    source: Source, talkers: list[Talker], timing: Timing
) -> tuple[list[Talker], Timing]:
    """Cut the talkers to the trial, and place it.

    The trial is all that the streams have in common. A trigger or an onset says where it starts,
    and an end trigger or a duration where it ends.
    """
    timeline = source.timeline
    assert timeline is not None
    if timing.sync is not None:
        raise InputError("sync is for audio from another file: this file's timestamps align it")
    starts = np.array([talker.start for talker in talkers], np.float64)
    rates = np.array([talker.rate for talker in talkers], np.float64)
    frames = np.array([talker.frames for talker in talkers])
    first = max(starts.max(), timeline.stretches[0].times[0])
    last = min((starts + frames / rates).min(), timeline.stretches[-1].times[-1] + 1 / source.fs)
    onset = float(timeline.locate(np.array([first]))[0]) / source.fs
    if not first < last or np.isnan(onset):
        raise InputError(f"{source.label}: its audio and its neural data share no time")
    pace = 1 + source.drift * 1e-6  # of the neural data's own seconds, on the file's clock
    if timing.marks_start:
        onset = marked_time(source, timing) + (timing.onset or 0.0)
        wanted = timeline.time_of(onset * source.fs)
        if not first - timing.slack <= wanted < last:
            raise InputError(f"{source.label}: has no audio at {onset:.2f} s, the trial's start")
        onset, first = onset + max(first - wanted, 0) * pace, max(first, wanted)
    if timing.end_trigger is not None:
        ends = [t for t in trigger_times(source, "end_trigger", timing.end_trigger) if t > onset]
        if not ends:
            raise InputError(f"{source.label}: no end_trigger comes after {onset:.2f} s")
        last = min(last, first + (ends[0] - onset) / pace)
    skipped = np.maximum(np.rint((first - starts) * rates), 0).astype(int)
    parts = [
        t.part(n, round((last - first) * r))
        for t, n, r in zip(talkers, skipped, rates, strict=True)
    ]
    drift = (pace * talkers[0].fs / rates[0] - 1) * 1e6 if timing.drift is None else timing.drift
    placed = replace(timing, onset=onset, trigger=None, occurrence=None, end_trigger=None)
    return parts, replace(placed, drift=float(np.clip(drift, -MAX_STATED_DRIFT, MAX_STATED_DRIFT)))

"""Where in the neural data the audio was played, and how the two clocks differ."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError
from harken.io._readers.events import Mark, matching, qualified
from harken.io._readers.source import TRIAL, Source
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


@dataclass(frozen=True)
class Alignment:
    """Samples `start` to `stop` go with the first `duration` seconds of the audio.

    `fs` is the neural data's true rate on the audio's clock. Samples before `first` are no data:
    they precede the recording, or belong to another stretch of it.
    """

    start: int
    stop: int
    fs: float
    duration: float
    first: int
    is_anchored: bool  # and so meant to leave neural data over
    talkers: list[Talker]  # cut to the trial, if their own stamps place them


def align(source: Source, talkers: list[Talker], timing: Timing) -> Alignment:
    """Place the speech on the neural data's time axis, and check that the lengths agree."""
    is_stamped = source.timeline and all(talker.start is not None for talker in talkers)
    if is_stamped and all(Path(talker.label).samefile(source.label) for talker in talkers):
        talkers, timing = _by_timestamps(source, talkers, timing)  # streams of one XDF file
    duration = _audio_duration(talkers, timing)
    anchor = _anchor(source, timing)
    onset = anchor.time + (timing.onset or 0.0)
    drift = source.drift if timing.drift is None else timing.drift
    if timing.sync is not None:
        onset, drift, _ = _synchronised(source, talkers, timing, timing.sync, onset, duration)
    elif timing.end_trigger is not None:  # a delay between trigger and sound is alike at both ends
        marked = onset if timing.trigger is None else anchor.time
        drift = _drift_until(source, timing.end_trigger, marked, talkers)
    fs, start = source.fs * (1 + drift * 1e-6), round(onset * source.fs)
    # A trial lies in one unbroken stretch: that of its trigger, or else of its start.
    home = anchor.time if anchor.label and not timing.sync else onset
    home = (home if anchor.home is None else anchor.home) + 2 / source.fs
    begin = max((pause for pause in source.pauses if pause <= home), default=0.0)
    end = min((pause for pause in source.pauses if pause > max(home, 0)), default=np.inf)
    available = (source.samples - start) / fs
    if onset < begin - timing.slack:
        where = f", which were paused or cut at {begin:.2f} s" * (begin > 0)
        raise InputError(
            f"{source.label}: the audio starts {begin - onset:.2f} s before the neural data"
            f"{where}, more than the slack of {timing.slack:g} s"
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
    has_end = any((timing.sync, timing.duration, timing.end_trigger))
    is_anchored = timing.marks_start or has_end or anchor.time != 0
    excess = 0 if is_anchored else available - duration
    if max(duration - available, excess) > timing.slack:
        raise InputError(
            f"{source.label}: found {available:.2f} s of neural data from {onset:g} s on "
            f"and {duration:.2f} s of audio, which differ by more than the slack of "
            f"{timing.slack:g} s; give {'`onset` or `trigger`' if excess > 0 else '`duration`'}"
        )
    duration = min(duration, available)
    stop = min(start + round(duration * fs), source.samples)
    if end < (stop - 2) / source.fs:
        where = f"{end - onset:.2f} s into the trial; give a `duration` that ends before then"
        where = where if end > onset else "between the trigger and the trial's start"
        raise InputError(f"{source.label}: the recording was paused or cut at {end:.2f} s, {where}")
    return Alignment(start, stop, fs, duration, round(begin * source.fs), is_anchored, talkers)


def _anchor(source: Source, timing: Timing) -> Mark:
    """Find the event from which `onset` counts. Without a trigger, a lone trial has its time 0."""
    if timing.trigger is None:
        zeros = [mark for mark in source.marks if mark.label == TRIAL and mark.home is not None]
        if zeros and timing.onset is None and not timing.sync:
            if len(zeros) > 1 and zeros[0].time:
                raise InputError(f"{source.label}: holds {len(zeros)} trials; give `trigger`")
            return zeros[0]
        return Mark(0.0)
    what, found = f"trigger {timing.trigger!r}", _events(source, "trigger", timing.trigger)
    chosen = found[_index(source, what, [mark.time for mark in found], timing.occurrence)]
    dropped = [m for m in source.marks if m.role == "dropped" and m.time <= chosen.time]
    label = qualified(chosen).label
    if timing.occurrence and (matching(dropped, "") or matching(dropped, label.partition(":")[2])):
        said = f"{source.label}: data were dropped before occurrence {timing.occurrence} of {what}"
        if timing.trigger not in (TRIAL, label):
            raise InputError(f"{said}; to count only those that are left, give it as {label!r}")
        checks.warn(f"{said}, which counts only those that are left")
    return chosen


def _events(source: Source, argument: str, code: int | str) -> list[Mark]:
    """Find the events of a code, or of "origin:code", or all those of one channel."""
    events = source.events
    found = matching(events, code) or matching(list(map(qualified, events)), code)
    if found := found or [mark for mark in events if mark.origin.lower() == str(code).lower()]:
        return found
    alike = [m for m in events if matching([m._replace(label=m.label.rpartition(":")[2])], code)]
    labels = listed(dict.fromkeys(mark.label for mark in alike or events))
    reason = f"it may mean {labels}: give that in full" if alike else f"its events are {labels}"
    raise InputError(f"{source.label}: found no {argument} {code!r}; {reason}")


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
    spans = [mark.time - start for mark in _events(source, "end_trigger", code)]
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


def _by_timestamps(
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
        onset = _anchor(source, timing).time + (timing.onset or 0.0)
        wanted = timeline.time_of(onset * source.fs)
        if not first - timing.slack <= wanted < last:
            raise InputError(f"{source.label}: has no audio at {onset:.2f} s, the trial's start")
        onset, first = onset + max(first - wanted, 0) * pace, max(first, wanted)
    if timing.end_trigger is not None:
        marks = _events(source, "end_trigger", timing.end_trigger)
        ends = [mark.time for mark in marks if mark.time > onset]
        if not ends:
            raise InputError(f"{source.label}: no end_trigger comes after {onset:.2f} s")
        last = min(last, first + (ends[0] - onset) / pace)
    skipped = np.maximum(np.rint((first - starts) * rates), 0).astype(int)
    lengths = np.rint((last - first) * rates).astype(int).tolist()
    parts = list(map(Talker.part, talkers, skipped, lengths))
    drift = (pace * talkers[0].fs / rates[0] - 1) * 1e6 if timing.drift is None else timing.drift
    placed = replace(timing, onset=onset, trigger=None, occurrence=None, end_trigger=None)
    return parts, replace(placed, drift=float(np.clip(drift, -MAX_STATED_DRIFT, MAX_STATED_DRIFT)))

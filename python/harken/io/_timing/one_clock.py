"""Audio that was recorded into the same XDF file as the neural data, so that stamps align it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from harken._base.checks import InputError
from harken.io._readers.source import Source
from harken.io._readers.talker import Talker
from harken.io._timing.alignment import MAX_STATED_DRIFT, Timing, marked_time, trigger_times


def share_a_clock(source: Source, talkers: list[Talker]) -> bool:
    """Whether all come from one file."""
    if source.timeline is None or any(talker.start is None for talker in talkers):
        return False
    return all(Path(talker.label).samefile(source.label) for talker in talkers)


def on_one_clock(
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

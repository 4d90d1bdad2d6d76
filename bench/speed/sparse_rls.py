"""The whole miran trackers: real-time factor, worst window, growth with size, and memory."""

import os
import time
from pathlib import Path

import numpy as np

from bench import real_eeg
from bench.harness import Figure, Row, Unavailable, seconds
from harken import Recording, Tracker, simulate


def blocks(recording: Recording) -> list:
    """The recording, one window at a time."""
    edges = np.arange(0.25, recording.duration, 0.25) * recording.fs
    parts = (np.split(v, edges.astype(int)) for v in (recording.neural, recording.envelopes))
    return list(zip(*parts, strict=True))


def window_seconds(tracker: Tracker, recording: Recording, repeats: int = 5) -> np.ndarray:
    """The time of each push. The least of several runs leaves out interruptions."""
    pushes = blocks(recording)
    times = np.empty((repeats, len(pushes)))
    for run in times:
        stream = tracker.stream(fs=recording.fs)
        for k, block in enumerate(pushes):
            start = time.thread_time()
            stream.push(*block)
            run[k] = time.thread_time() - start
    return times.min(axis=0)


def timing(name: str, times: np.ndarray, at_least: float | None = None) -> list[Row]:
    return [
        Figure(f"{name}, streamed", 0.25 / times.mean(), "x real time", at_least=at_least),
        Figure(f"{name}, worst window", 0.25 / times.max(), "x real time", at_least=1),
    ]


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def growth_over_ten_hours(tracker: Tracker, recording: Recording) -> float:
    stream = tracker.stream()
    stream.push(recording.neural, recording.envelopes)
    before = resident_megabytes()
    for _ in range(round(36_000 / recording.duration)):
        track = stream.push(recording.neural, recording.envelopes)
    assert np.isfinite(track.probability).all()
    assert np.ptp(track.probability[:, 0]) > 0
    return resident_megabytes() - before


def eeg() -> tuple[str, Recording]:
    """Five hundred seconds on 28 channels: real, if the public recordings are at hand."""
    try:
        return "real", real_eeg.joined(real_eeg.for_timing()).pick(range(28))
    except Unavailable:
        return "simulated", simulate.listener(500, (250,))


def rows() -> list[Row]:
    kind, long = eeg()
    short = long.crop(0, 50)
    tracker = Tracker.preset("miran-eeg").fit(long)
    lengths = seconds(lambda: tracker.track(long), 2) / seconds(lambda: tracker.track(short))
    wide, component = simulate.listener(30, channels=280), simulate.miran_meg()
    found = [
        *timing(f"miran-eeg, 28 channels of {kind} EEG", window_seconds(tracker, short), 200),
        Figure("miran-eeg, ten times the length", lengths, "x", at_most=13),
        *timing(
            "miran-eeg, ten times the channels",
            window_seconds(Tracker.preset("miran-eeg").fit(wide.crop(0, 10)), wide, 2),
        ),
        *timing(
            "miran-meg at 200 Hz",
            window_seconds(Tracker.preset("miran-meg").fit(component), component),
        ),
    ]
    if Path("/proc/self/statm").exists():
        growth = growth_over_ten_hours(tracker, short)
        found.append(Figure("miran-eeg, memory gained over ten hours", growth, "MB", at_most=1))
    return found

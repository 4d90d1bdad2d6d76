"""Plays files as LSL streams, paced and stamped as an amplifier and a sound card would."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from harken._base.checks import Floats, InputError
from harken._remix import side_by_side
from harken.io.neural import choose_channels
from harken.io.shared import MAGNETIC, Source, Talker, Timing, align
from harken.live import _lsl
from harken.live._lsl import open_outlet
from harken.recording import Recording

STEP = 1 / 64  # seconds in a block


class Signal(NamedTuple):
    """One stream's worth. ``parts`` yields (samples, channels) of any lengths."""

    content: str
    fs: float
    channels: list[dict[str, str]]
    parts: Iterable[Floats]
    prepared: bool = False


def from_recording(recording: Recording) -> tuple[Signal, Signal]:
    """Prepared neural data and envelopes."""
    labels = [{"label": name} for name in recording.channels or [""] * recording.n_channels]
    return (
        Signal("EEG", recording.fs, labels, [recording.neural], prepared=True),
        Signal("Envelope", recording.fs, _talkers(recording.n_talkers), [recording.envelopes]),
    )


def from_files(source: Source, talkers: list[Talker], timing: Timing) -> tuple[Signal, Signal]:
    """All of a raw file's channels, for as long as the audio lasts, and that audio."""
    if len(rates := sorted({talker.fs for talker in talkers})) > 1:
        raise InputError(f"the talkers' audio must share one rate, found {rates} Hz")
    span = align(source, talkers, timing)
    data = choose_channels(source, keep=source.names)
    kinds = [source.kinds[column] for column in data.columns]
    channels = [
        {"label": name * source.named, "type": kind, "unit": "T" if kind in MAGNETIC else "V"}
        for name, kind in zip(data.channels, kinds, strict=True)
    ]
    content = "MEG" if set(kinds) & set(MAGNETIC) else "EEG"
    kind = "Envelope" if talkers[0].is_envelope else "Audio"
    audio = side_by_side(span.talkers, span.duration)
    return (
        Signal(content, span.fs, channels, data.blocks(span.start, span.stop, span.first)),
        Signal(kind, rates[0], _talkers(len(talkers)), audio),
    )


class Player:
    """Publishes a neural and an audio signal as ``name-neural`` and ``name-audio``."""

    def __init__(self, signals: Sequence[Signal], name: str) -> None:
        self._signals = signals
        self._outlets: list[Any] = [
            open_outlet(f"{name}-{role}", s.content, s.fs, s.channels, prepared=s.prepared)
            for role, s in zip(("neural", "audio"), signals, strict=True)
        ]

    def wait(self, timeout: float) -> bool:
        """Whether both streams have found a reader within ``timeout`` seconds."""
        return self._until(lambda readers: readers == len(self._outlets), timeout)

    def play(self, speed: float = 1.0) -> Iterator[float]:
        """Send each `STEP` of both signals once it has passed, and yield the stamp of its end.

        Stamps run at the signals' own rate, whatever the ``speed``.
        """
        clock = _lsl.library().local_clock
        start = clock()
        cut = (steps(signal.parts, signal.fs) for signal in self._signals)
        for count, pieces in enumerate(itertools.zip_longest(*cut), 1):
            time.sleep(max(0, start + count * STEP / speed - clock()))
            for outlet, piece in zip(self._outlets, pieces, strict=True):
                if piece is not None and len(piece[0]):
                    outlet.push_chunk(piece[0], start + piece[1])
            yield start + count * STEP

    def linger(self, timeout: float) -> None:
        """Keep the streams open, since liblsl discards what a reader has yet to take at closing."""
        self._until(lambda readers: not readers, timeout)

    def _until(self, is_met: Callable[[int], bool], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not is_met(sum(outlet.have_consumers() for outlet in self._outlets)):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True


def steps(parts: Iterable[Floats], fs: float) -> Iterator[tuple[Floats, float]]:
    """The samples of each `STEP`, with the time of the last."""
    sent, count, rest = 0, 1, None
    for part in parts:
        rest = part if rest is None else np.concatenate([rest, part])
        while (due := int(count * STEP * fs) - sent) <= len(rest):
            sent, count = sent + due, count + 1
            yield rest[:due], (sent - 1) / fs
            rest = rest[due:]
    if rest is not None and len(rest):
        yield rest, (sent + len(rest) - 1) / fs


def _talkers(count: int) -> list[dict[str, str]]:
    return [{"label": f"talker {number}"} for number in range(count)]

"""Publishes LSL streams: of estimates, or of signals paced and stamped as devices would."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from harken._base.checks import Floats, InputError
from harken.live import _lsl
from harken.live._rig import Output
from harken.live._session import Session
from harken.realtime import Update
from harken.track import Track, extras_of, headed

STEP = 1 / 64  # seconds in a block


class Publisher(Output):
    """The stream ``name`` has the probabilities and the gains. ``name-state`` has the track's other
    outputs, so that new ones never disturb the readers of the first.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._outlets: list[Any] = []

    def begin(self, session: Session) -> None:
        if (like := session.blank) is None:
            return
        streams = (self._name, "Attention"), (f"{self._name}-state", "AttentionState")
        self._outlets = [
            _outlet(*stream, 1 / like.window, [{"label": heading} for heading in table])
            for stream, table in zip(streams, _tables(like, like.probability), strict=True)
        ]

    def update(self, estimates: Update | None) -> None:
        if estimates is None:
            return
        track, gains, stamps, _ = estimates
        for outlet, table in zip(self._outlets, _tables(track, gains), strict=True):
            for row, stamp in zip(np.column_stack(list(table.values())), stamps, strict=True):
                outlet.push_chunk(row[None], float(stamp))


def _tables(track: Track, gains: Floats) -> list[dict[str, Floats]]:
    first = {"probability": track.probability, "gain": gains}
    return [dict(headed(first)), dict(headed(extras_of(track)))]


class Signal(NamedTuple):
    """One stream's worth. ``parts`` yields (samples, channels) of any lengths."""

    content: str
    fs: float
    channels: list[dict[str, str]]
    parts: Iterable[Floats]
    prepared: bool = False


class Player:
    """Publishes a neural and an audio signal as ``name-neural`` and ``name-audio``."""

    def __init__(self, signals: Sequence[Signal], name: str) -> None:
        self._signals = signals
        self._outlets: list[Any] = [
            _outlet(f"{name}-{role}", s.content, s.fs, s.channels, prepared=s.prepared)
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


def _outlet(
    name: str, content: str, fs: float, channels: Sequence[dict[str, str]], prepared: bool = False
) -> Any:
    """An outlet of doubles. Each channel is described by any of label, type and unit."""
    pylsl = _lsl.library()
    if not name or not name.isprintable():
        raise InputError(f"the name of a stream must be printable text, found {name!r}")
    info = pylsl.StreamInfo(name, content, len(channels), fs, "double64", f"harken:{name}")
    listed = info.desc().append_child("channels")
    for fields in channels:
        channel = listed.append_child("channel")
        for key, value in fields.items():
            channel.append_child_value(key, value)
    if prepared:
        info.desc().append_child_value("prepared", "true")
    return pylsl.StreamOutlet(info)

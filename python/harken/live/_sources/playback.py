"""Sound from files, read ahead so that a sound card's callback never waits for a disk."""

import math
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from harken import _core
from harken._base.checks import Floats, InputError
from harken.io.shared import Talker
from harken.live._sources.source import Block, Clock, Header, Source
from harken.recording import Recording

_HEAD_START = 1.0  # seconds that are queued at once
_CHUNK = 0.25  # seconds
_EDGE = 0.05  # seconds in which a passage begins and ends
_MEASURED = 120.0  # seconds of a file that give its loudness
_POLL = 0.02  # seconds between two looks at a playback


def matching_gains(
    talkers: Sequence[Talker],
    start: float,
    seconds: float,
    loudness: float,
    ratio: float,
    target: int = 0,
) -> Floats:
    """Gains that bring each talker's passage to one loudness, as ITU-R BS.1770 measures it.

    The ``target`` is then ``ratio`` dB above each other. That is done by turning down, so that
    nobody is over the ``loudness``.
    """
    import pyloudnorm

    found = []
    for talker in talkers:
        frames = round(max(min(seconds, _MEASURED, talker.duration - start), 0.5) * talker.fs)
        passage = _Reader(talker, talker.fs, start).read(frames)
        found.append(pyloudnorm.Meter(talker.fs).integrated_loudness(passage))
        if not math.isfinite(found[-1]):
            raise InputError(
                f"{talker.label}: is silent from {start:g} s on, so it has no loudness"
            )
    offsets = ratio * (np.arange(len(talkers)) == target)
    return 10 ** ((loudness + offsets - offsets.max() - found) / 20)


class Speech:
    """The talkers' files at the card's rate, from ``start`` seconds on, and each times its gain.

    Each passage goes on where the last one ended.
    """

    def __init__(
        self, talkers: Sequence[Talker], fs: float, start: float = 0.0, gains: Floats | None = None
    ) -> None:
        self.fs, self.channels = fs, len(talkers)
        self.remaining = min(talker.duration for talker in talkers) - start  # seconds
        self._readers = [_Reader(talker, fs, start) for talker in talkers]
        self._gains = 1.0 if gains is None else gains

    def passage(self, seconds: float, entries: Sequence[float] = (0,)) -> Iterator[Floats]:
        """Blocks (frames, talkers). ``entries`` are the times at which the talkers come in."""
        self.remaining -= seconds
        frames, size = round(seconds * self.fs), round(_CHUNK * self.fs)

        def block(start: int) -> Floats:
            time = np.arange(start, min(start + size, frames))[:, None] / self.fs
            level = np.clip(np.minimum(time - np.array(entries), seconds - time) / _EDGE, 0, 1)
            voices = np.column_stack([reader.read(len(time)) for reader in self._readers])
            return self._gains * level * voices

        return map(block, range(0, frames, size))


class _Reader:
    def __init__(self, talker: Talker, fs: float, start: float) -> None:
        self._blocks = _blocks(talker, fs, round(start * talker.fs))
        self._rest = np.zeros(0)

    def read(self, frames: int) -> Floats:
        """Silence follows the end."""
        while len(self._rest) < frames:
            self._rest = np.concatenate([self._rest, next(self._blocks, np.zeros(frames))])
        taken, self._rest = self._rest[:frames], self._rest[frames:]
        return taken


def _blocks(talker: Talker, fs: float, skipped: int) -> Iterator[Floats]:
    import soxr

    stream = soxr.ResampleStream(talker.fs, fs, 1, dtype="float64") if talker.fs != fs else None
    for block in talker.blocks(talker.duration):
        kept, skipped = np.ascontiguousarray(block[skipped:, 0]), max(skipped - len(block), 0)
        yield stream.resample_chunk(kept) if stream else kept
    if stream:
        yield stream.resample_chunk(np.zeros(0), last=True)


class Playback:
    """Keeps a sound card's queue full of ``blocks`` (frames, channels), until any ``failure``."""

    def __init__(self, blocks: Iterator[Floats], card: _core.SoundCard, fs: float) -> None:
        self.failure: Exception | None = None
        self._blocks, self._card, self._fs = blocks, card, fs
        self._first, self._queued = card.played, 0  # frames
        self._rest: Floats | None = np.zeros((0, 0))  # of a block; None after the last
        self._closing = threading.Event()
        self._queue(_HEAD_START * fs)
        self._thread = threading.Thread(target=self._keep_queueing, daemon=True)
        self._thread.start()

    @property
    def position(self) -> int:
        """Frames played so far."""
        return self._card.played - self._first

    @property
    def origin(self) -> float:
        """When frame 0 was heard, judging by the latest frames. Infinite until the first."""
        return self._card.play_origin + self._first / self._fs if self.position else math.inf

    @property
    def ended(self) -> bool:
        return self._rest is None and self.position == self._queued

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _keep_queueing(self) -> None:
        try:
            while self._rest is not None and not self._closing.wait(_CHUNK / 2):
                self._queue(math.inf)
        except Exception as error:
            self.failure, self._rest = error, None
        self._card.end_play()

    def _queue(self, frames: float) -> None:
        """Go on until there have been that many ``frames``, or the card's queue is full."""
        while self._rest is not None and self._queued < frames:
            if not len(self._rest):
                self._rest = next(self._blocks, None)
                continue
            taken = self._card.play(self._rest)
            self._queued, self._rest = self._queued + taken, self._rest[taken:]
            if not taken:
                return


class Replayed(Source):
    """A recorded listener, in step with the ``playback`` and stamped ``delay`` later."""

    def __init__(
        self, recording: Recording, playback: Playback, clock: Clock, delay: float
    ) -> None:
        super().__init__("neural", f"the recording {recording.name!r}")
        self._recording, self._playback = recording, playback
        self._clock, self._delay = clock, delay

    def _serve(self) -> None:
        recording, sent = self._recording, 0
        neural, fs, count = recording.neural, recording.fs, recording.n_channels
        name = recording.name or "recording"
        self._post(Header(name, fs, recording.channels, ("eeg",) * count, (1.0,) * count, False))
        while sent < len(neural) and not self._stopping.wait(_POLL):
            origin = self._playback.origin + self._delay
            due = min(int((self._clock() - origin) * fs), len(neural)) if origin < math.inf else 0
            for sample in range(sent, due):
                self._post(Block(neural[sample : sample + 1], origin + sample / fs))
            sent = max(sent, due)

"""Sound from files, read ahead so that a sound card's callback never waits for a disk."""

import math
import threading
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from harken import _core
from harken._base.checks import Floats
from harken.io.shared import Talker

_HEAD_START = 1.0  # seconds that are queued at once
_CHUNK = 0.25  # seconds
_EDGE = 0.05  # seconds in which a passage begins and ends


class Speech:
    """The talkers' files at the card's rate. Each passage goes on where the last one ended."""

    def __init__(self, talkers: Sequence[Talker], fs: float) -> None:
        self.fs, self.channels = fs, len(talkers)
        self.remaining = min(talker.duration for talker in talkers)  # seconds
        self._readers = [_Reader(talker, fs) for talker in talkers]

    def passage(self, seconds: float, entries: Sequence[float] = (0,)) -> Iterator[Floats]:
        """Blocks (frames, talkers). ``entries`` are the times at which the talkers come in."""
        self.remaining -= seconds
        frames, size = round(seconds * self.fs), round(_CHUNK * self.fs)

        def block(start: int) -> Floats:
            time = np.arange(start, min(start + size, frames))[:, None] / self.fs
            level = np.clip(np.minimum(time - np.array(entries), seconds - time) / _EDGE, 0, 1)
            return level * np.column_stack([reader.read(len(time)) for reader in self._readers])

        return map(block, range(0, frames, size))


class _Reader:
    def __init__(self, talker: Talker, fs: float) -> None:
        self._blocks = (block[:, 0] for block in talker.blocks(talker.duration))
        if talker.fs != fs:
            self._blocks = _resampled(self._blocks, talker.fs, fs)
        self._rest = np.zeros(0)

    def read(self, frames: int) -> Floats:
        """Silence follows the end."""
        while len(self._rest) < frames:
            self._rest = np.concatenate([self._rest, next(self._blocks, np.zeros(frames))])
        taken, self._rest = self._rest[:frames], self._rest[frames:]
        return taken


def _resampled(blocks: Iterator[Floats], fs: float, target: float) -> Generator[Floats, None, None]:
    import soxr

    stream = soxr.ResampleStream(fs, target, 1, dtype="float64")
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block))
    yield stream.resample_chunk(np.zeros(0), last=True)


class Playback:
    """Keeps a sound card's queue full of ``blocks`` (frames, channels), on a thread.

    Attributes
    ----------
    failure : Exception or None
        Why it ended early.
    """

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

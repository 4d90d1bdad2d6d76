"""One talker, as every reader of speech returns it, and the groups of trials that share speech."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken._base.checks import Floats, InputError

BLOCK = 1 << 17  # frames


@dataclass
class Talker:
    """One talker's speech. `read(frames)` yields the first `frames` in blocks of (frames, 1)."""

    label: str
    fs: float
    frames: int
    read: Callable[[int], Iterator[Floats]]
    identity: str  # the name and a digest of the content, since many studies reuse "left.wav"
    is_envelope: bool = False  # already, and no audio
    start: float | None = None  # of a stream of an XDF file, on the file's clock
    rate: float | None = None  # its true one, on that clock

    @classmethod
    def of(cls, label: str, fs: float, values: Any, *, is_envelope: bool = False) -> Talker:
        """Wrap a vector in memory."""

        def read(frames: int) -> Iterator[Floats]:
            for start in range(0, frames, BLOCK):
                yield values[start : min(start + BLOCK, frames), None]

        return cls(label, fs, len(values), read, fingerprint(values), is_envelope)

    @property
    def duration(self) -> float:
        return self.frames / self.fs

    def blocks(self, duration: float) -> Iterator[Floats]:
        """Yield the first `duration` seconds."""
        for block in self.read(min(round(duration * self.fs), self.frames)):
            if not np.isfinite(block).all():
                what = "envelopes" if self.is_envelope else "audio"
                raise InputError(f"{self.label}: found NaN or infinity, expected finite {what}")
            yield block.astype(np.float64, copy=False)

    def part(self, first: int, frames: int) -> Talker:
        blocks = list(self.read(first + frames))  # of an array these are views, which cost nothing
        while len(blocks) > 1 and len(blocks[0]) <= first:
            first -= len(blocks.pop(0))
        values = np.concatenate(blocks)[first:, 0]
        read = Talker.of(self.label, self.fs, values).read
        return replace(self, frames=len(values), read=read)


def fingerprint(speech: ArrayLike) -> str:
    """Name a signal by its values, where a data set does not say which story it is."""
    return "speech-" + hashlib.sha256(np.asarray(speech, np.float32).tobytes()).hexdigest()[:8]


def linked(stories: Sequence[Sequence[str]]) -> list[str]:
    """Give each trial a group, from the names of the one or more stories attended in it.

    Sharing is transitive: a trial that switches from story A to B joins the groups of both.
    """
    parent: dict[str, str] = {}

    def root(story: str) -> str:
        while parent.setdefault(story, story) != story:
            story = parent[story]
        return story

    for names in stories:
        roots = [root(name) for name in names]
        parent.update(dict.fromkeys(roots, min(roots)))
    return [root(names[0]) for names in stories]

"""Files that grow during a run, written by a thread so that nothing waits for the disk."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from harken._base import checks, files
from harken._base.checks import Floats
from harken.io.shared import sound_parts

_INTERVAL = 1.0  # seconds between two writes, which is about what a kill can cost
_LARGEST_WAV = 2**32 - 2**28  # bytes, with room for one more write
_LARGEST_BACKLOG = 2**28  # bytes


class Appender:
    """Collects what is to be written below ``folder``, and leaves whole files after each write.

    After a ``failure`` it warns and writes no more.
    """

    def __init__(self, folder: Path) -> None:
        self.failure: files.WriteError | None = None
        self._folder = folder
        self._jobs: list[Callable[[], object]] = []
        self._pieces: dict[tuple[Path, float | None], list[Any]] = defaultdict(list)
        self._backlog = 0  # bytes
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, daemon=True)
        self._thread.start()

    def call(self, job: Callable[[], object]) -> None:
        """Run ``job`` on the thread, before its next write."""
        with self._lock:
            if not self.failure:
                self._jobs.append(job)

    def append(self, path: Path, piece: bytes | Floats, fs: float | None = None) -> None:
        """Add bytes to a file or, with a rate, (frames, channels) to a WAV file of floats."""
        if self._backlog > _LARGEST_BACKLOG:
            self._fail("the disk is too slow")
        kept = piece if isinstance(piece, bytes) else piece.astype(np.float32)
        with self._lock:
            if not self.failure:
                self._pieces[path, fs].append(kept)
                self._backlog += len(kept) if isinstance(kept, bytes) else kept.nbytes

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _keep_writing(self) -> None:
        is_last = False
        try:
            while not (is_last or self.failure):
                is_last = self._closing.wait(_INTERVAL)
                self._write()
        except Exception as error:  # libsndfile's own, on a full disk, are no OSError
            self._fail(getattr(error, "strerror", None) or str(error) or "is the disk full?")

    def _write(self) -> None:
        with self._lock:
            jobs, pieces = self._jobs, self._pieces
            self._jobs, self._pieces, self._backlog = [], defaultdict(list), 0
        for job in jobs:
            job()
        for (path, fs), parts in pieces.items():
            if fs is None:
                _append(path, b"".join(parts))
            else:
                _append_sound(path, np.concatenate(parts), round(fs))

    def _fail(self, reason: str) -> None:
        if not self.failure:
            self.failure = files.WriteError(self._folder, reason)
            checks.warn(f"{self.failure}; the session's record ends here, and the run goes on")


def _append(path: Path, content: bytes) -> None:
    size = path.stat().st_size if path.exists() else 0
    try:
        with path.open("ab") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        if path.exists():
            os.truncate(path, size)  # other programs would stumble over half a row
        raise


def _append_sound(first: Path, values: Floats, fs: int) -> None:
    """The file is closed each time, because only that brings its header up to date."""
    import soundfile

    path = next(p for p in sound_parts(first) if not p.exists() or p.stat().st_size < _LARGEST_WAV)
    new = "w", fs, values.shape[1], "FLOAT"
    with soundfile.SoundFile(path, *(["r+"] if path.exists() else new)) as file:
        file.seek(0, soundfile.SEEK_END)
        file.write(values)
        file.flush()

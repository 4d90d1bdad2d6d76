"""A recording that is on disk while it grows, so that a killed run loses nothing.

The journal of ``trial.npz`` is ``trial.npz.part``: a line of JSON, then rows of little-endian
doubles, each a sample's channels and envelopes.
"""

import errno
import itertools
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from harken._base import checks, files, model_file
from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.recording import Recording

_LONGEST_HEADER = 1 << 28  # bytes; a front end with DSS takes a few million


def path_of(target: Path) -> Path:
    return target.with_name(f"{target.name}.part")


def header_of(like: Recording) -> dict[str, Any]:
    """All but the samples, as plain values. A session's record has the same."""
    plain = {k: getattr(like, k) for k in ("fs", "attended", "group", "channels", "audio_delay")}
    frontend = like.frontend and model_file.to_json(like.frontend)
    return plain | {"frontend": frontend, "widths": (like.n_channels, like.n_talkers)}


class Journal:
    """Collects the trial ``target``. It will have all that ``like`` has, except the samples.

    The file is locked until `settle`. If it cannot be written, the recording ends with a warning
    and the run goes on.
    """

    def __init__(self, target: Path, like: Recording) -> None:
        self.failure: files.WriteError | None = None
        self._target, self._path = target, path_of(target)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = self._path.open("xb", buffering=0)
        except FileExistsError:  # it began while this one waited for its streams
            raise InputError(f"another run is recording {target}: record to another file") from None
        _lock(self._file.fileno(), exclusive=True)
        if target.is_file():  # the new recording is as private as the one that it replaces
            with suppress(OSError):
                self._path.chmod(target.stat().st_mode & 0o777 | 0o600)
        self._write(f"{json.dumps(header_of(like))}\n".encode())
        if self.failure:
            self._file.close()
            self._path.unlink()

    def append(self, neural: Floats, envelopes: Floats) -> None:
        self._write(np.hstack([neural, envelopes]).astype("<f8").tobytes())

    def settle(self) -> bool:
        """Write the trial. False if it has no data."""
        self._file.close()
        return False if self.failure and not self._path.exists() else _settle(self._target)

    def _write(self, content: bytes) -> None:
        try:
            while content and not self.failure:
                content = content[self._file.write(content) :]
        except OSError as error:
            self.failure = files.WriteError(self._path, error.strerror or str(error))
            checks.warn(f"{self.failure}; the recording ends here")


def in_use(target: Path) -> bool:
    """Whether another process is still writing the journal of ``target``."""
    path = path_of(target)
    if sys.platform == "win32":  # which refuses to rename a file that is open
        try:
            path.rename(path)
        except PermissionError:
            return True
    with path.open("rb") as file:
        return not _lock(file.fileno(), exclusive=False)


def _settle(target: Path) -> bool:
    """Turn the journal into ``target``, up to its last data. False if there is none."""
    path = path_of(target)
    try:
        recording = _read(path)
    except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{path} is damaged, or was not written by harken live") from None
    if recording:
        try:
            replace(target, recording.save)
        except files.WriteError as error:
            hint = f"{error.reason}; {path} is kept, so make room and give --recover"
            raise files.WriteError(target, hint) from error
    path.unlink()
    return recording is not None


def recover(target: Path) -> Path:
    """Settle what a killed run has left. Given either file's name, return the trial's."""
    if target.suffix == ".part":
        target = target.with_suffix("")
    if not (path := path_of(target)).is_file():
        raise InputError(f"nothing to recover: there is no {path}")
    if in_use(target):
        raise InputError(f"{path} belongs to a run that is still going, which will write {target}")
    if not _settle(target):
        raise InputError(f"the streams gave no data to write to {target}")
    return target


def replace(target: Path, save: Callable[[Path], object]) -> None:
    """An earlier file holds someone's time in the cap, so it is kept, out of `load`'s sight."""
    with files.atomic(target) as draft:
        save(draft)
        if target.is_file():
            earlier = target.resolve()
            names = (earlier.with_name(f"{earlier.name}.{n}.bak") for n in itertools.count(1))
            kept = earlier.rename(next(name for name in names if not os.path.lexists(name)))
            checks.warn(f"the earlier {target} is kept as {kept.name}")


def _lock(descriptor: int, *, exclusive: bool) -> bool:
    """False if another process holds the lock. It ends with the process, however that dies."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError as error:  # some network drives have no locks
            return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _read(path: Path) -> Recording | None:
    with path.open("rb") as file:
        header = json.loads(file.readline(_LONGEST_HEADER))
        values = np.fromfile(file, "<f8")
    channels, talkers = header.pop("widths")
    width = channels + talkers
    rows = values[: len(values) // width * width].reshape(-1, width)  # the last may be cut short
    present = np.flatnonzero(np.isfinite(rows[:, :channels]).any(axis=1))
    if not len(present):
        return None
    if header["frontend"] is not None:
        header["frontend"] = model_file.from_json(FrontEnd, header["frontend"])
    neural, envelopes = np.hsplit(rows[: present[-1] + 1], [channels])
    return Recording(neural, envelopes, **header)

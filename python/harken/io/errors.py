"""One clear line for a file that cannot be read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harken._base.checks import InputError
from harken._base.files import PathLike, note_input


class FileError(InputError):
    """A file is missing, damaged or not what was expected. The message starts with its path."""


def existing_file(path: PathLike) -> Path:
    """Return `path` if it is a file with something in it."""
    path = Path(path)
    with reading(path, "a file"):
        if not path.is_file():
            found = "is a folder, expected a file" if path.is_dir() else "no such file"
            raise FileError(f"{path}: {found}")
        if path.stat().st_size == 0:
            raise FileError(f"{path}: the file is empty")
    note_input(path)
    return path


@contextmanager
def reading(path: PathLike, expected: str) -> Iterator[None]:
    """Turn whatever a format's library raises on damaged bytes into a `FileError`."""
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        reason = f"found no {reason}" if isinstance(error, KeyError) else reason
        raise FileError(f"{path}: cannot be read as {expected} ({reason})") from error


def missing_extra(path: Path, library: str) -> FileError:
    """Say how to get the optional library that a file needs."""
    return FileError(f"{path}: reading it needs {library}; install harken with the extra [files]")

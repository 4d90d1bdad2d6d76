"""Getting at a file, with one clear line if it cannot be read."""

import gzip
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from harken._base.checks import InputError, warn
from harken._base.files import PathLike, note_input

#: What was cut, moved or left out, which the command always shows.
notes = logging.getLogger("harken.io.notes")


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


@contextmanager
def on_line(table: PathLike, line: int, column: str = "") -> Iterator[None]:
    """Add a table's name and line to any error of input."""
    try:
        yield
    except InputError as error:
        raise FileError(f"{table}, line {line}: {column and f'{column}: '}{error}") from error


def missing_extra(path: Path, library: str, extra: str = "files") -> FileError:
    return FileError(f"{path}: reading it needs {library}; install harken with the extra [{extra}]")


def companion(header: Path, name: str) -> Path:
    """Find the file that a header names. It is seldom edited when both are renamed."""
    named, own = header.parent / name, header.with_suffix(Path(name).suffix)
    if own.exists() and named.exists() and not own.samefile(named):
        warn(f"{header.name} is read with {own.name}, though it names {name}")
    note_input(own if own.exists() else named)
    return own if own.exists() else named


def plain_suffix(path: Path) -> str:
    """Return the ending in lower case: .bdf for a.BDF and for a.bdf.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def open_bytes(path: Path) -> BinaryIO:
    """Open a file's content, which may be gzipped."""
    return cast(BinaryIO, gzip.open(path)) if path.suffix.lower() == ".gz" else path.open("rb")


def unpack(path: Path, target: Path) -> Path:
    """Make a new file `target` that has the content of `path`, which may be gzipped."""
    with suppress(OSError):  # Windows allows links only to some users
        if path.suffix.lower() != ".gz":
            target.symlink_to(path.absolute())
            return target
    with open_bytes(path) as content, target.open("xb") as copy:
        shutil.copyfileobj(content, copy, 1 << 20)
    return target

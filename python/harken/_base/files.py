"""Files are written whole or not at all, and never over an input."""

import csv
import math
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from harken._base.channels import listed
from harken._base.checks import InputError

PathLike: TypeAlias = str | os.PathLike[str]
_Identity: TypeAlias = tuple[int, int] | Path

#: Lies in a folder while its files are being replaced together.
UNFINISHED = ".harken-unfinished"

_DATA_SUFFIXES = (".npz", ".npy", ".mat")
_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr)|/(?:dev|proc/self)/fd/(\d+)")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+([.,][0-9]+)?( ?dB)?")
_MOST_LINKS = 40

_inputs: set[_Identity] | None = None  # what the running command has read


class WriteError(OSError):
    """A file could not be written. The message names it."""

    def __init__(self, path: PathLike, reason: str) -> None:
        super().__init__(f"cannot write {path}: {reason}")
        self.path, self.reason = path, reason

    def __reduce__(self) -> tuple[type, tuple[PathLike, str]]:
        return type(self), (self.path, self.reason)


def legible(name: str) -> str:
    """Make a file's name safe to draw and save, taking bytes that are no UTF-8 for Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def descriptor(path: PathLike) -> int | None:
    """Return the file descriptor that a path such as /dev/stdout stands for, if any."""
    link = Path(path).absolute()
    for _ in range(_MOST_LINKS):
        if found := _DESCRIPTOR.fullmatch(os.path.normpath(link)):
            return int(found[2]) if found[2] else 1 if found[1] == "stdout" else 2
        try:
            link = link.parent / link.readlink()
        except (OSError, ValueError):
            break
    return None


def writable(path: PathLike) -> Path:
    """Refuse a path that cannot take a file. Commands call this before any long work."""
    target = Path(path)
    if descriptor(target) is not None:
        return target
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    nearest = next(folder for folder in target.absolute().parents if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"cannot write {target}: {nearest} is not a folder")
    if not os.access(target if target.exists() else nearest, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")
    return target


def check_outputs(
    outputs: Sequence[PathLike | None],
    inputs: Sequence[PathLike | None] = (),
    *,
    model: bool = False,
) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    An input that is a folder stands for the data files in it. Only a ``model`` may be named like
    one: ``--out`` is the model in `fit`, and a table elsewhere.
    """
    taken = {_identity(file) for path in filter(None, inputs) for file in _data_files(Path(path))}
    for path in filter(None, outputs):
        target = writable(path)
        if _identity(target) in taken and not target.is_char_device():
            raise _taken(path)
        if target.suffix.lower() == ".harken" and not model:
            raise InputError(f"cannot write {path}: it would be a result, not a model")
        taken.add(_identity(target))


def check_results(
    outputs: Sequence[PathLike | None], inputs: Sequence[PathLike | None], *, model: bool = False
) -> None:
    """Apply `check_outputs`, and also refuse outputs that are named like data files.

    That protects the first file of ``--out *.npz``.
    """
    named = [given for given in inputs if given and not Path(given).is_dir()]
    for path in filter(None, outputs):
        check_outputs([path], named, model=model)
        if (suffix := Path(path).suffix.lower()) in _DATA_SUFFIXES:
            raise InputError(f"cannot write {path}: it would not be a {suffix} file")
    check_outputs(outputs, inputs, model=model)


def refuse_other_trials(targets: Sequence[Path]) -> None:
    """Refuse to write trials into folders that hold others, since `load` would join them."""
    own = set(map(_identity, targets))
    for folder in dict.fromkeys(target.parent for target in targets):
        if others := [p.name for p in folder.glob("[!.]*.npz") if _identity(p) not in own]:
            raise InputError(
                f"{folder} also holds {listed(sorted(others))}, which would be loaded with the new "
                "trials; move that away, or write to another folder"
            )


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block, no file is replaced that `note_input` has been told of.

    That covers what a command reads without naming it, such as the audio of a data set.
    """
    global _inputs
    outer, _inputs = _inputs, set()
    try:
        yield
    finally:
        _inputs = outer


def note_input(path: PathLike) -> None:
    """Record that a reader has opened this file, for `guarding_inputs`."""
    if _inputs is not None:
        _inputs.add(_identity(Path(path)))


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden path with the same suffix, which replaces ``path`` if the block succeeds."""
    with _draft(path) as draft, _naming_failures(path, draft):
        yield draft
        _publish(draft, Path(path))


def write_together(writers: Iterable[tuple[PathLike, Callable[[Path], object]]]) -> None:
    """Call each writer on a draft, and replace the files only once all have succeeded."""
    drafts: dict[Path, Path] = {}
    with ExitStack() as stack:
        for path, write in writers:
            drafts[draft := stack.enter_context(_draft(path))] = Path(path)
            with _naming_failures(path, draft):
                write(draft)
        # Should the process die between two renamings, `load` finds this marker.
        markers = {path.with_name(UNFINISHED) for path in drafts.values()}
        for marker in markers:
            marker.touch()
            _sync_folder(marker.parent)
        for draft, path in drafts.items():
            with _naming_failures(path, draft):
                _publish(draft, path)
        for marker in markers:
            marker.unlink()


def _is_stream(path: Path) -> bool:
    """A pipe or a device cannot be replaced, and a redirected output may be appended to."""
    return descriptor(path) is not None or (path.exists() and not path.is_file())


@contextmanager
def _draft(path: PathLike) -> Iterator[Path]:
    target = writable(path)
    if _inputs and _identity(target) in _inputs:
        raise _taken(path)
    folder = Path(tempfile.gettempdir()) if _is_stream(target) else target.resolve().parent
    draft = folder / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        with _naming_failures(path, draft):
            folder.mkdir(parents=True, exist_ok=True)
            draft.touch(0o600 if _is_stream(target) or target.exists() else 0o666, exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _publish(draft: Path, target: Path) -> None:
    if _is_stream(target):
        number = descriptor(target)
        sink = target.open("wb") if number is None else os.fdopen(os.dup(number), "wb")
        with sink, draft.open("rb") as source:
            shutil.copyfileobj(source, sink)
        return
    # Unless the content reaches the disk before the name does, a power cut can leave it empty.
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # there may be no earlier file, and a memory stick has no modes
        earlier = target.stat()
        with suppress(OSError, AttributeError):  # only root may give a file away
            os.chown(draft, -1, earlier.st_gid)
            os.chown(draft, earlier.st_uid, -1)
        draft.chmod(stat.S_IMODE(earlier.st_mode))
    _sync_folder(draft.replace(target.resolve()).parent)


@contextmanager
def _naming_failures(path: PathLike, draft: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except WriteError as error:
        if Path(error.path) != draft:
            raise
        raise WriteError(Path(path), error.reason) from error
    except OSError as error:
        failure = WriteError(Path(path), error.strerror or str(error))
        failure.errno = error.errno
        raise failure from error


def _sync_folder(folder: Path) -> None:
    """Write a folder's entries to the disk, where the system can: Windows cannot open a folder."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _identity(path: Path) -> _Identity:
    """Return a key that is equal for all names of a file, links and other letter case included."""
    try:
        status = path.stat()
    except OSError:
        return Path(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _data_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [entry for entry in path.iterdir() if entry.suffix.lower() in _DATA_SUFFIXES]


def _taken(path: PathLike) -> InputError:
    return InputError(f"cannot write {path}: the command also reads or writes that file")


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading quote."""
    with atomic(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def blank_if_nan(value: object) -> object:
    return "" if isinstance(value, float) and math.isnan(value) else value


def _cell(value: object) -> object:
    if isinstance(value, str):
        is_formula = value.startswith(("=", "+", "-", "@", "\t", "\r"))
        is_formula = is_formula and not _SIGNED_NUMBER.fullmatch(value)
        return legible(f"'{value}" if is_formula else value)
    return f"{value:.12g}" if isinstance(value, float) else value


def natural_order(name: str) -> list[str]:
    """Return a sorting key that puts trial2 before trial10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]

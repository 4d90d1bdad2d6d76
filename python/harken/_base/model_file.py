"""Model files. The core reads and upgrades them, so Python and an embedded host see one model."""

from pathlib import Path
from typing import TypeVar

from harken import _core
from harken._base import files
from harken._base.checks import InputError
from harken._base.component import Component
from harken._base.component import Entries as Entries
from harken._base.component import Entry as Entry

STARTER = Path(__file__).parents[1] / "starter.harken"

_HEADING = "format", "version", "written_by", "checksum"


def packed(entries: Entries) -> bytes:
    """The bytes of a file with any entries."""
    return _core.write_model(entries)


def write(path: files.PathLike, entries: Entries) -> None:
    content = packed(entries)
    _core.read_model(content)  # never leave a file that would not open
    with files.atomic(path) as draft:
        draft.write_bytes(content)


def read(path: files.PathLike) -> Entries:
    """The entries in the current format, less those that `write` adds."""
    if not Path(path).is_file():
        raise InputError("is a folder, expected a model" if Path(path).is_dir() else "no such file")
    too_large = _core.largest_model_file + 1
    with Path(path).open("rb") as file:
        return unpack(file.read(min(Path(path).stat().st_size, too_large)))


def unpack(content: bytes) -> Entries:
    entries = _core.read_model(content)
    return {name: entry for name, entry in entries.items() if name not in _HEADING}


C = TypeVar("C", bound=Component)


def to_entries(part: Component, prefix: str = "") -> Entries:
    return part._entries(prefix)


def to_json(part: Component) -> str:
    return part._to_json()


def from_json(cls: type[C], text: str) -> C:
    return cls._from_json(text)


def is_built_in(part: object) -> bool:
    return isinstance(part, Component) and type(part) is part._harken_class()

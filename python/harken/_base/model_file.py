"""Model files, and the mapping between their entries and the parts of a tracker.

The core reads, upgrades and writes the files, so Python and an embedded host see one model. Its
schema lists the keys of each kind of part, and `stored_as` says which class is which kind. Nothing
else of a class reaches a file.
"""

import functools
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import component, files
from harken._base.checks import InputError
from harken._base.component import C, Component

Entry: TypeAlias = NDArray[Any] | str
Entries: TypeAlias = dict[str, Entry]

STARTER = Path(__file__).parents[1] / "starter.harken"
HEADING = "format", "version", "written_by", "checksum"  # the entries that the writer adds

_NAMES = "[]"  # ends the key of a list of strings, which is stored one to a line


def packed(entries: Entries) -> bytes:
    """The bytes of a file with any entries."""
    return _core.write_model(entries)


def unpack(content: bytes) -> Entries:
    """The entries of a model file in the current format, without its heading."""
    entries = _core.read_model(content)
    return {name: entry for name, entry in entries.items() if name not in HEADING}


def write(path: files.PathLike, entries: Entries) -> None:
    content = packed(entries)
    unpack(content)  # never leave a file that would not open
    with files.atomic(path) as draft:
        draft.write_bytes(content)


def read(path: files.PathLike) -> Entries:
    if not Path(path).is_file():
        raise InputError("is a folder, expected a model" if Path(path).is_dir() else "no such file")
    too_large = _core.largest_model_file + 1
    with Path(path).open("rb") as file:
        return unpack(file.read(min(Path(path).stat().st_size, too_large)))


class Kind(NamedTuple):
    """How a class is stored. `stored_as` explains the fields."""

    role: str
    name: str
    watched: Sequence[str] | None
    derived: Callable[[Any], Mapping[str, Any]] | None


_KINDS: dict[type[Component], Kind] = {}


def stored_as(
    role: str,
    name: str,
    *,
    watched: Sequence[str] | None = None,
    derived: Callable[[Any], Mapping[str, Any]] | None = None,
) -> Callable[[type[C]], type[C]]:
    """Declare a class to be the kind ``name`` of a ``role`` in the core's schema.

    Each key of that kind is held by the attribute of the same name, or is given by ``derived``.
    ``watched`` are the settings that its fit depends on, if not all of them.
    """

    def declare(cls: type[C]) -> type[C]:
        _KINDS[cls] = Kind(role, name, watched, derived)
        return cls

    return declare


def is_built_in(part: object) -> bool:
    """Whether this is one of harken's own parts, and not of a user's class or subclass."""
    return type(part) in _KINDS


def watched_settings(part: Component) -> Sequence[str] | None:
    kind = _KINDS.get(component.built_in_class(part))
    return kind.watched if kind else None


def to_entries(part: Component, prefix: str = "") -> Entries:
    """The part's settings and learned values. A user's subclass is stored as its base."""
    kind = _KINDS[cls := component.built_in_class(part)]
    held = {*component.setting_names(cls), *component.learned_names(part)}
    values = {key: getattr(part, key) for key in _keys(kind.role, kind.name) if key in held}
    values |= kind.derived(part) if kind.derived else {}
    entries: Entries = {prefix + "kind": kind.name}
    for key, value in values.items():
        if isinstance(value, Component):
            entries |= to_entries(value, f"{prefix}{key}.")
        else:
            entries |= encode({prefix + key: value})
    return entries


def from_entries(entries: Mapping[str, Entry], role: str) -> Any:
    """The part that has this role in a model whose entries the core has checked."""
    name = str(entries[f"{role}.kind"])
    cls = next(cls for cls, kind in _KINDS.items() if (kind.role, kind.name) == (role, name))
    prefix = f"{role}."
    own = {key.removeprefix(prefix): v for key, v in entries.items() if key.startswith(prefix)}
    values = decode(own)
    for key in _keys(role, name):
        if f"{key}.kind" in own:
            values[key] = from_entries(entries, prefix + key)
    return _build(cls, values)


def to_json(part: Component) -> str:
    """The part's entries as text. Parts that behave alike give the same text."""
    plain = {k: v if isinstance(v, str) else _plain(v) for k, v in to_entries(part).items()}
    return json.dumps(plain, sort_keys=True)


def from_json(cls: type[C], text: str) -> C:
    role = _KINDS[cls].role
    try:
        values = decode(encode(json.loads(text)))
        if role == "frontend":
            values.setdefault("multirate", False)  # as it was before there was that setting
        return _build(cls, values)
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{role} is not a saved {cls.__name__} ({error})") from error


def encode(values: Mapping[str, Any]) -> Entries:
    """Entries from numbers, arrays, texts, lists of texts and None."""
    entries: Entries = {}
    for key, value in values.items():
        if isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value):
            entries[key + _NAMES] = "\n".join(value)
        else:
            entries[key] = value if isinstance(value, str) else _array(key, value)
    return entries


def decode(entries: Mapping[str, Entry]) -> dict[str, Any]:
    """The inverse of `encode`."""
    values: dict[str, Any] = {}
    for key, entry in entries.items():
        if isinstance(entry, str) and key.endswith(_NAMES):
            values[key.removesuffix(_NAMES)] = tuple(entry.split("\n"))
        elif isinstance(entry, str):
            values[key] = entry
        else:
            values[key] = None if _is_unset(entry) else entry if entry.ndim else entry.item()
    return values


@functools.cache
def _keys(role: str, name: str) -> list[str]:
    keys = (key.removeprefix(f"{role}.") for key in _core.known_entries(role, name))
    return [key for key in keys if key != "kind" and not key.endswith(_NAMES)]


def _build(cls: type[C], values: Mapping[str, Any]) -> C:
    kind = _KINDS[cls]
    settings = {name: values[name] for name in component.setting_names(cls) if name in values}
    vectors = {k: tuple(v.tolist()) for k, v in settings.items() if getattr(v, "ndim", 0) == 1}
    part = cls(**settings | vectors)
    with component.fitting(part, kind.watched):
        for key in _keys(kind.role, kind.name):
            if key.endswith("_") and key in values:
                setattr(part, key, values[key])
    return part


def _array(key: str, value: Any) -> NDArray[Any]:
    if value is None:
        return np.zeros(0, dtype=bool)
    array = np.asarray(value)
    if array.dtype == np.float32 and array.ndim > 1:
        return np.ascontiguousarray(array)
    types = {"f": np.float64, "i": np.int64, "u": np.int64, "b": np.bool_}
    if array.dtype.kind not in types:
        raise InputError(f"{key} must be a number, an array, text or None, found {value!r}")
    return np.asarray(array, dtype=types[array.dtype.kind], order="C")


def _is_unset(array: NDArray[Any]) -> bool:
    return array.size == 0 and array.dtype == bool


def _plain(array: NDArray[Any]) -> Any:
    if _is_unset(array):
        return None
    whole = array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array % 1 == 0).all()
    return (array.astype(np.int64) if whole else array).tolist()  # so that 64 and 64.0 agree

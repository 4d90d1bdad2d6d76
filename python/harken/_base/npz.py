"""Reading NumPy's .npz files, without pickles, and with sizes checked before anything inflates."""

import math
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harken import _core
from harken._base import checks, files
from harken._base.checks import InputError

MAX_VALUES = 1 << 30  # in one array of a compressed file: 8 GB as doubles

_SMALL = 1 << 20  # values; up to this an array is simply read, and checked by whoever asked for it
_LONGEST_NOTE = 1 << 28  # bytes of text; a front end with DSS takes a few million
_WIDEST = {"neural": ("channels", _core.max_channels), "envelopes": ("talkers", _core.max_talkers)}
_PER_SAMPLE = (*_WIDEST, "attended")
_SINGLE = ("fs", "group", "condition", "frontend", "channels")


def read(path: Path, wanted: Sequence[str] | None, required: Sequence[str] = ()) -> dict[str, Any]:
    """Read the ``wanted`` arrays that the file has, or all. Keys may be in any letter case."""
    if not path.is_file():
        raise InputError("no such file")
    if not zipfile.is_zipfile(path):
        raise InputError("not an .npz file, or empty or truncated")
    files.note_input(path)
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name.lower().removesuffix(".npy"): name for name in archive.namelist()}
            if missing := [name for name in required if name not in members]:
                found = ", ".join(members) or "no arrays"
                raise InputError(f"lacks {', '.join(missing)}; found {found}")
            chosen = {name: members[name] for name in wanted or members if name in members}
            check_shapes({name: _shape(archive, name, member) for name, member in chosen.items()})
            return {name: _array(archive, name, member) for name, member in chosen.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError) as error:
        raise InputError(f"damaged .npz file ({error})") from None


def check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse large arrays that could not make a recording."""
    lengths = {
        name: shape[0] for name in _PER_SAMPLE if math.prod(shape := shapes.get(name, ())) > 1
    }
    for name, shape in shapes.items():
        if math.prod(shape) <= _SMALL:
            continue
        if name in _SINGLE or (name in _PER_SAMPLE and len(shape) > 2):
            raise InputError(f"{name} is too large or has too many axes, found shape {shape}")
        if name in _PER_SAMPLE and len(set(lengths.values())) > 1:
            found = " and ".join(str(shapes[other]) for other in lengths)
            raise InputError(
                f"{' and '.join(lengths)} must have the same number of samples, "
                f"found shapes {found}; time must be the first axis"
            )
        if name in _WIDEST and len(shape) == 2:
            columns, most = _WIDEST[name]
            checks.integer(f"the number of {columns} in {name}", shape[1], 1, most)
        if math.prod(shape) > MAX_VALUES:
            raise InputError(f"{name} may hold {MAX_VALUES} values at most, found shape {shape}")


def _shape(archive: zipfile.ZipFile, name: str, member: str) -> tuple[int, ...]:
    with archive.open(member) as file:
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        except Exception as error:  # NumPy evaluates the header, and lets any error through
            raise zipfile.BadZipFile(f"{name}: {' '.join(str(error).split())[:100]}") from None
    size = math.prod(shape) * dtype.itemsize
    if size > archive.getinfo(member).file_size and not dtype.hasobject:
        raise zipfile.BadZipFile(f"{name} is shorter than its shape {shape}")
    if dtype.kind not in "biuf" and size > _LONGEST_NOTE:
        raise InputError(f"{name} may hold {_LONGEST_NOTE} bytes of text at most, found {size}")
    return shape


def _array(archive: zipfile.ZipFile, name: str, member: str) -> Any:
    try:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        raise InputError(f"{name} must be saved as plain numbers or text ({error})") from None

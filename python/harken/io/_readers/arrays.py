"""Neural data as a bare array: in memory, or in a .npy or .mat file."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import npz
from harken._base.checks import InputError, warn
from harken._base.files import PathLike
from harken.io._formats.mat import choose, elements, flattened, is_numeric, last_name, read_mat
from harken.io._formats.tables import Numbers
from harken.io._readers import structs
from harken.io._readers.channels import kind_by_name
from harken.io._readers.columns import column_roles, is_time
from harken.io._readers.source import Source
from harken.io._readers.table import from_table, warn_of_event_files
from harken.io.errors import FileError, existing_file, plain_suffix, reading, unpack

RATE = r"fs|sr|s?rate|sfreq|fsample|sampl(e|ing)_?(rate|freq(uency)?)"

_CHANNEL_NAMES = r"channels|labels?|ch(an(nel)?)?_?(names|labels)"
_EVENTS = re.compile(r"event|marker|mrk|trig|onset|annot", re.IGNORECASE)
_WIDE = 64  # columns, beyond which an array with far fewer rows is on its side


def read_npy(path: PathLike) -> NDArray[Any]:
    """Map a .npy file of numbers into memory. Nothing in it is unpickled."""
    path = existing_file(path)
    with reading(path, "a NumPy array"):
        values: NDArray[Any] = np.lib.format.open_memmap(path, mode="r")
    if not is_numeric(values):
        raise FileError(f"{path}: holds values of type {values.dtype}, expected real numbers")
    return values


def from_array(
    values: ArrayLike, fs: float | None, unit: str | None, label: str = "neural", **known: Any
) -> Source:
    """Wrap an array of (samples, channels), of which some fields of `Numbers` may be `known`."""
    with reading(label, "an array"):
        table = np.asarray(values)
    table = table[:, None] if table.ndim == 1 else table
    if not is_numeric(table) or table.ndim != 2 or table.size == 0:
        raise InputError(
            f"{label}: found {table.dtype} of shape {table.shape}, "
            "expected numbers of shape (samples, channels)"
        )
    if table.shape[1] > max(_WIDE, min(4 * len(table), max(len(table), _core.max_channels))):
        raise InputError(
            f"{label}: found shape {table.shape}, expected (samples, channels); transpose it"
        )
    return from_table(Numbers(table, known.pop("names", None), {}, **known), fs, unit, label)


def open_npy(path: Path, fs: float | None, unit: str | None) -> Source:
    """Open a .npy file, whose longer axis is time."""
    values, is_cut = _whole_rows(path)
    source = from_array(values, fs, unit, str(path))
    warn_of_event_files(path)
    if is_cut:
        source.mark_truncated()
    return source


def _whole_rows(path: Path) -> tuple[NDArray[Any], bool]:
    """Return the array with time first, and whether the file was truncated."""
    try:
        return time_major(read_npy(path)), False
    except FileError:
        with reading(path, "a NumPy array"), path.open("rb") as file:
            if np.lib.format.read_magic(file) != (1, 0):
                raise
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
            stated, width = (*(shape[::-1] if by_column else shape), 1)[:2]
            rows = (path.stat().st_size - file.tell()) // (width * dtype.itemsize)
            # Stored channel by channel, no sample is whole.
            if dtype.kind not in "biuf" or shape[2:] or stated < width or not 0 < rows < stated:
                raise
            return np.memmap(path, dtype, "r", file.tell(), (rows, width)), True


def open_mat(path: Path, fs: float | None, unit: str | None, variable: str | None) -> Source:
    """Open a toolbox's structure, or the one matrix with what the variables beside it say."""
    content = read_mat(path, _core.max_channels if variable is None else None)
    if source := structs.open_struct(path, content, fs, unit, variable):
        return source
    variables = flattened(content)
    arrays = {k: v for k, v in variables.items() if is_numeric(v) and v.ndim == 2 and v.size > 1}
    signals = {k: v for k, v in arrays.items() if not (_EVENTS.search(k) or is_time(last_name(k)))}
    likely = [name for name, value in signals.items() if min(value.shape) > 1] or list(signals)
    values = time_major(arrays[choose(path, arrays, likely, variable, "variable")])
    known: dict[str, Any] = {"beside": {}}
    for key, value in variables.items():
        name, items = last_name(key), elements(value)
        is_column = key in arrays and value.size == max(value.shape) == len(values)
        are_texts = all(isinstance(item, str) for item in items)
        is_named = is_time(name) or kind_by_name(name) == "stim"
        if is_column and (is_named or column_roles(value.reshape(-1, 1))[0] in ("marker", "flag")):
            known["beside"][name] = value.ravel()
        elif re.fullmatch(_CHANNEL_NAMES, name) and are_texts and len(items) == values.shape[1]:
            known["names"] = items
        elif name in ("unit", "units") and are_texts:
            known["preamble"] = f"unit: {'+'.join(dict.fromkeys(items))}"
        elif _EVENTS.search(key) and np.size(value):
            warn(f"{path}: left {key} unread; give the times of its events as `onset`")
    warn_of_event_files(path)
    return from_array(values, fs or rate_among(variables), unit, str(path), **known)


def read_variables(path: Path) -> dict[str, Any]:
    """Read a .mat or an .npz file. The latter may be gzipped."""
    if plain_suffix(path) == ".mat":
        return flattened(read_mat(path))
    with reading(path, "NumPy arrays"), tempfile.TemporaryDirectory() as folder:
        return npz.read(unpack(existing_file(path), Path(folder, "arrays.npz")), None)


def rate_among(variables: dict[str, Any], names: str = RATE) -> float | None:
    """Return the first number whose name matches the pattern `names`."""
    for key, value in variables.items():
        if re.fullmatch(names, last_name(key)) and is_numeric(value) and value.size == 1:
            return float(value.item())
    return None


def time_major(values: NDArray[Any]) -> NDArray[Any]:
    """Put the longer axis first."""
    return values.T if values.ndim == 2 and values.shape[1] > values.shape[0] else values

"""Neural data as a bare array: in memory, or in a .npy or .mat file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.files import PathLike
from harken.io._formats.mat import elements, flattened, is_numeric, read_mat
from harken.io._formats.tables import Numbers
from harken.io._readers import structs
from harken.io._readers.source import Source
from harken.io._readers.table import from_table
from harken.io.errors import FileError, existing_file, reading

RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "samplerate", "sampling_rate")

_CHANNEL_NAMES = ("channels", "labels", "label", "ch_names", "channel_names")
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
    values: ArrayLike,
    fs: float | None,
    unit: str | None = None,
    names: list[str] | None = None,
    label: str = "neural",
) -> Source:
    """Wrap an array of (samples, channels)."""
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
    return from_table(Numbers(table, names, {}), fs, unit, label)


def open_npy(path: Path, fs: float | None, unit: str | None) -> Source:
    """Open a .npy file, whose longer axis is time."""
    values, is_cut = _whole_rows(path)
    source = from_array(values, fs, unit, label=str(path))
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
            if (
                dtype.kind not in "biuf"
                or len(shape) > 2
                or stated < width
                or not 0 < rows < stated
            ):
                raise
            return np.memmap(path, dtype, "r", file.tell(), (rows, width)), True


def open_mat(path: Path, fs: float | None, unit: str | None, variable: str | None) -> Source:
    """Open a toolbox's structure, or the one matrix with the rate and the names beside it."""
    content = read_mat(path, _core.max_channels if variable is None else None)
    if source := structs.open_struct(path, content, fs, unit, variable):
        return source
    variables = flattened(content)
    arrays = {k: v for k, v in variables.items() if is_numeric(v) and v.ndim == 2 and v.size > 1}
    if variable is None:
        chosen = [name for name, value in arrays.items() if min(value.shape) > 1] or list(arrays)
    else:
        chosen = [variable] if variable in arrays else []
    if len(chosen) != 1:
        raise FileError(
            f"{path}: expected one matrix, named by `variable`; it has {listed(arrays)}"
        )
    values = time_major(arrays[chosen[0]])
    names = None
    for key, value in variables.items():
        last = key.rpartition(".")[2].lower()
        if last in _CHANNEL_NAMES and len(items := elements(value)) == values.shape[1]:
            names = items if all(isinstance(item, str) for item in items) else names
    return from_array(values, rate_among(variables) if fs is None else fs, unit, names, str(path))


def rate_among(variables: dict[str, Any], names: Sequence[str] = RATE_NAMES) -> float | None:
    """Return the first number that has one of these names, also as a struct's field."""
    for key, value in variables.items():
        if key.rpartition(".")[2].lower() in names and is_numeric(value) and value.size == 1:
            return float(value.item())
    return None


def time_major(values: NDArray[Any]) -> NDArray[Any]:
    """Put the longer axis first."""
    return values.T if values.ndim == 2 and values.shape[1] > values.shape[0] else values

"""MATLAB files, v5 to v7.3, as the same plain Python values.

SciPy reads up to v7 and h5py reads v7.3. Nothing is squeezed, so a data set with one trial or one
feature has the same structure as one with many.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.files import PathLike
from harken._base.npz import MAX_VALUES
from harken.io.errors import FileError, existing_file, reading

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 5, 15
_COMPLEX = 0x800
_MATRIX_HEADER = 256  # bytes that hold a matrix's flags and shape


def read_mat(path: PathLike, widest: int | None = None) -> dict[str, Any]:
    """Read the variables of a .mat file. No matrix may exceed `widest` along both axes.

    Numbers are dense arrays of at least two axes, in MATLAB's shape. Text is `str` and a scalar
    struct a `dict`. Cells, struct arrays and text of several rows are arrays of objects. What only
    MATLAB can decode (string, table) is None.
    """
    import h5py

    path = existing_file(path)
    with reading(path, "a MATLAB file"):
        if not h5py.is_hdf5(path):
            return _read_v5(path, widest)
        with h5py.File(path, "r") as file:
            file.visititems(lambda _, node: check_size(getattr(node, "shape", None) or (), widest))
            return {name: _from_hdf5(file[name]) for name in file if not name.startswith("#")}


def elements(value: Any) -> list[Any]:
    """List the items of a cell or struct array in MATLAB's order. Anything else is one item."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return list(value.ravel(order="F"))
    return [value]


def flattened(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Replace each scalar struct by its fields, named as in MATLAB: "eeg.data"."""
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        path = prefix + name
        flat |= flattened(value, path + ".") if isinstance(value, dict) else {path: value}
    return flat


def last_name(key: str) -> str:
    """Return a flattened variable's name in lower case, without that of its struct."""
    return key.rpartition(".")[2].lower()


def choose(path: Path, variables: Any, likely: list[str], name: str | None, argument: str) -> str:
    """Return the key of the variable called `name`, or of the only `likely` one."""
    if name is not None:
        alike = [key for key in variables if key.lower() == name.lower()]
        likely = [name] if name in variables else alike
    if len(likely) != 1:
        found = listed(variables)
        raise FileError(f"{path}: expected one set of data, named by `{argument}`; it has {found}")
    return likely[0]


def is_numeric(value: Any) -> bool:
    """Tell whether a value is an array of real numbers."""
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _objects(items: Iterable[Any], shape: tuple[int, ...]) -> NDArray[np.object_]:
    return np.fromiter(items, dtype=object).reshape(shape)


def _text(rows: list[str]) -> Any:
    if len(rows) > 1:
        return _objects((row.rstrip() for row in rows), (len(rows), 1))
    return rows[0] if rows else ""


def _structs(records: list[dict[str, Any]], shape: tuple[int, ...]) -> Any:
    return records[0] if len(records) == 1 else _objects(records, shape)


def _read_v5(path: Path, widest: int | None) -> dict[str, Any]:
    check_v5(path, widest)
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        variables = scipy.io.loadmat(file)  # it warns of MATLAB objects, which become None
    return {name: _from_v5(value) for name, value in variables.items() if not name.startswith("__")}


def _from_v5(value: Any) -> Any:
    if hasattr(value, "check_format"):
        value.check_format()  # indices out of range would be written through
        return value.toarray()
    if type(value) is not np.ndarray:
        return None
    if fields := value.dtype.names:
        records = [{name: _from_v5(item[name]) for name in fields} for item in value.flat]
        return _structs(records, value.shape)
    if value.dtype == object:
        return _objects(map(_from_v5, value.flat), value.shape)
    if value.dtype.kind == "U":
        return _text([str(row) for row in value.flat])
    return value


def _from_hdf5(node: Any) -> Any:
    """Convert one node. HDF5 holds MATLAB's arrays with their axes reversed."""
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node)
    if hasattr(node, "keys"):
        return _group(node)
    if node.attrs.get("MATLAB_empty"):  # the data set then holds the shape
        return "" if kind == "char" else np.empty((0, 0), object if kind == "cell" else float)
    values = np.atleast_2d(node[()]).T
    if values.dtype == object:
        return _objects((_from_hdf5(node.file[item]) for item in values.flat), values.shape)
    if kind == "char":
        return _text([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
    return values


def _group(node: Any) -> Any:
    """Convert a struct. In a struct array each field is a classless array of references."""
    fields = {name: _from_hdf5(node[name]) for name in node}
    if not fields or not all(
        "MATLAB_class" not in node[name].attrs and getattr(value, "dtype", None) == np.object_
        for name, value in fields.items()
    ):
        return fields
    items = zip(*(value.flat for value in fields.values()), strict=True)
    records = [dict(zip(fields, item, strict=True)) for item in items]
    return _structs(records, next(iter(fields.values())).shape)


def _sparse(node: Any) -> NDArray[Any]:
    starts = node["jc"][()].astype(np.int64)
    shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
    check_size(shape)
    dense = np.zeros(shape)
    if "data" in node:
        columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        dense[node["ir"][: len(columns)], columns] = node["data"][: len(columns)]
    return dense


def check_size(shape: tuple[int, ...], widest: int | None = None) -> None:
    """Refuse an array that is too large to load, or has more than `widest` channels either way."""
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"an array may hold {MAX_VALUES} values at most, found shape {shape}")
    if widest is not None and len(shape) == 2 and min(shape) > widest:
        raise InputError(f"the number of channels must be at most {widest}, found shape {shape}")


def check_v5(path: Path, widest: int | None = None) -> None:
    """Refuse a v5 file unless every element has a known type and lies within its parent.

    SciPy's reader crashes on some damaged files. The file is a tree of tagged elements
    (MathWorks, "MAT-File Format", chapter 1).
    """
    with path.open("rb") as file:
        order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(file.read(_HEADER_BYTES)[-4:])
        if order is None:  # another version, or no MATLAB file at all
            return
        content = memoryview(file.read())
    for kind, data in _elements(content, order):
        matrix = _inflated(data, order, widest) if kind == _COMPRESSED else data
        _check_matrix(matrix, order, widest)


def _inflated(packed: memoryview, order: str, widest: int | None) -> memoryview:
    """Check a compressed matrix's shape, and then inflate no more than its stated size."""
    head = zlib.decompressobj().decompress(packed[: 64 * _MATRIX_HEADER], _MATRIX_HEADER)
    [size] = struct.unpack_from(order + "4xI", head)
    if size and struct.unpack_from(order + "16xI", head)[0] & 0xFF <= _LAST_NUMERIC:
        [shape_bytes] = struct.unpack_from(order + "28xI", head)
        check_size(struct.unpack_from(f"{order}{min(shape_bytes // 4, 32)}i", head, 32), widest)
    return memoryview(zlib.decompressobj().decompress(packed, size + 8))[8:]


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        if kind >> 16:  # up to four bytes share the tag's second word
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        else:
            start, step = at + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(at + step, len(content)):
            raise InputError("it is truncated or damaged")
        yield kind, content[start : start + size]
        at += step


def _check_matrix(content: memoryview, order: str, widest: int | None) -> None:
    if not content:
        return
    parts = list(_elements(content, order))
    matrices = [data for kind, data in parts if kind == _MATRIX]
    plain = [data for kind, data in parts if kind in _PLAIN_TYPES]
    if len(plain) < 3 or len(plain[0]) != 8 or len(matrices) + len(plain) < len(parts):
        raise InputError("it is damaged")
    [flags] = struct.unpack_from(order + "I", plain[0])
    kind = flags & 0xFF
    shape = struct.unpack_from(f"{order}{len(plain[1]) // 4}i", plain[1])
    if kind <= _LAST_NUMERIC:
        check_size(shape, widest)
    count = math.prod(shape)
    if kind == _CELL:
        sound = len(matrices) == count
    elif kind in (_STRUCT, _OBJECT):
        [name_length] = struct.unpack_from(order + "i", plain[-2])
        sound = len(matrices) == count * (len(plain[-1]) // max(name_length, 1))
    else:  # flags, shape and name; a sparse matrix's indices; real and imaginary parts
        expected = 3 + 2 * (kind == _SPARSE) + 1 + bool(flags & _COMPLEX)
        sound = kind > _LAST_NUMERIC or (len(plain) >= expected and not matrices)
    if not sound or (kind <= _LAST_NUMERIC and len(plain[1]) < 4):
        raise InputError("it is damaged")
    for matrix in matrices:
        _check_matrix(matrix, order, widest)

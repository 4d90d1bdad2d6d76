"""A check of a v5 .mat file's structure, because SciPy's reader crashes on some damaged ones.

The file is a tree of tagged elements (MathWorks, "MAT-File Format", chapter 1).
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from harken._base.checks import InputError
from harken._base.npz import MAX_VALUES

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 5, 15
_COMPLEX = 0x800
_MATRIX_HEADER = 256  # bytes that hold a matrix's flags and shape


def check_size(shape: tuple[int, ...], widest: int | None = None) -> None:
    """Refuse an array that is too large to load, or has more than `widest` channels either way."""
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"an array may hold {MAX_VALUES} values at most, found shape {shape}")
    if widest is not None and len(shape) == 2 and min(shape) > widest:
        raise InputError(f"the number of channels must be at most {widest}, found shape {shape}")


def check_v5(path: Path, widest: int | None = None) -> None:
    """Raise ValueError unless every element has a known type and lies within its parent."""
    with path.open("rb") as file:
        order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(file.read(_HEADER_BYTES)[-4:])
        if order is None:  # another version, or no MATLAB file at all
            return
        content = memoryview(file.read())
    for kind, data in _elements(content, order):
        _check_matrix(
            _inflated(data, order, widest) if kind == _COMPRESSED else data, order, widest
        )


def _inflated(packed: memoryview, order: str, widest: int | None) -> memoryview:
    """A compressed matrix, once its shape is checked, and only as far as it says that it goes."""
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

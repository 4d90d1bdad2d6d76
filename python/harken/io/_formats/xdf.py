"""XDF, the files that LabRecorder writes, through pyxdf.

pyxdf skips over damage and makes up the end of a sample that is cut. So the chunks are walked
first (github.com/sccn/xdf, "Specifications"), and it is given only those that are whole.
"""

import io
import logging
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import numpy as np

from harken._base.checks import InputError
from harken._base.npz import MAX_VALUES
from harken.io.errors import FileError, missing_extra, plain_suffix

_STREAM_HEADER, _SAMPLES = 2, 3
_LENGTH_FORMATS = {b"\x01": "<B", b"\x04": "<I", b"\x08": "<Q"}
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "float32": 4, "int64": 8, "double64": 8}
_MOST_INFLATED = 4 * MAX_VALUES  # bytes
_MOST_CHANNELS = 1 << 16


class StreamHeader(NamedTuple):
    """The fields of a stream's header by which it is chosen."""

    type: str
    channels: int
    format: str


def is_xdf(path: Path) -> bool:
    return plain_suffix(path) in (".xdf", ".xdfz")


def load(path: Path, wanted: Callable[[StreamHeader], bool]) -> tuple[list[Any], bool]:
    """Return the wanted streams with raw timestamps, and whether the file's end is damaged."""
    try:
        import pyxdf
    except ImportError:
        raise missing_extra(path, "pyxdf") from None
    with _opened(path) as file:
        headers, end, last_chunk = _scan_chunks(file)
        is_damaged = end < file.seek(0, io.SEEK_END)
        chosen = [number for number, header in headers.items() if wanted(header)]
        if not chosen:
            return [], is_damaged
        file.seek(0)
        whole = io.BytesIO(file.read(end) + last_chunk) if is_damaged else file

        def refuse_damage(record: logging.LogRecord) -> bool:
            if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
                raise FileError(f"{path}: is damaged, a chunk cannot be read")
            return False

        logger = logging.getLogger("pyxdf.pyxdf")
        logger.addFilter(refuse_damage)
        try:
            with np.errstate(all="ignore"):
                streams, _ = pyxdf.load_xdf(whole, chosen, dejitter_timestamps=False)
        finally:
            logger.removeFilter(refuse_damage)
    return list(streams), is_damaged


def _opened(path: Path) -> BinaryIO:
    if path.suffix.lower() == ".xdf":
        return path.open("rb")
    # Unlike gzip, this gives what there is of a file that is cut.
    content = zlib.decompressobj(wbits=31).decompress(path.read_bytes(), _MOST_INFLATED)
    if len(content) == _MOST_INFLATED:
        raise FileError(f"{path}: holds over {_MOST_INFLATED} bytes; unpack it first")
    return io.BytesIO(content)


def _scan_chunks(file: BinaryIO) -> tuple[dict[int, StreamHeader], int, bytes]:
    """Return the headers, the end of the whole chunks, and what is whole of a cut last chunk."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if file.read(4) != b"XDF:":
        raise InputError("it does not begin with XDF:")
    headers: dict[int, StreamHeader] = {}
    end = file.tell()
    while (length := _length(file)) is not None and length >= 2:
        start, head = file.tell(), file.read(6)
        tag, number = struct.unpack("<HI", head.ljust(6, b"\0"))
        if start + length > size:
            if tag == _SAMPLES and number in headers:
                return headers, end, _whole_samples(file, head, headers[number])
            break
        if tag == _STREAM_HEADER:
            headers[number] = _header(file.read(max(length - 6, 0)).decode(errors="replace"))
        elif tag == _SAMPLES and number in headers:
            values = (_length(file) or 0) * headers[number].channels
            if values > length:
                raise InputError(f"a chunk of {length} bytes states {values} values")
        end = file.seek(start + length)
    return headers, end, b""


def _length(file: BinaryIO) -> int | None:
    """Read a variable-length integer. Return None at the end of the file or at damage."""
    try:
        form = _LENGTH_FORMATS[file.read(1)]
        return int(struct.unpack(form, file.read(struct.calcsize(form)))[0])
    except (KeyError, struct.error):
        return None


def _header(xml: str) -> StreamHeader:
    fields = map(ElementTree.fromstring(xml).findtext, ("type", "channel_count", "channel_format"))
    kind, count, form = ((text or "").strip() for text in fields)
    channels = int(count)
    if not 0 <= channels <= _MOST_CHANNELS:
        raise InputError(f"a stream states {channels} channels")
    return StreamHeader(kind.lower(), channels, form)


def _whole_samples(file: BinaryIO, head: bytes, stream: StreamHeader) -> bytes:
    stated, content = _length(file), file.read()
    if not stated or stream.format not in _VALUE_BYTES:
        return b""
    width, end, count = stream.channels * _VALUE_BYTES[stream.format], 0, 0
    # Each sample begins with the size of its stamp.
    while count < stated and end < len(content) and content[end] in (0, 8):
        if end + 1 + content[end] + width > len(content):
            break
        end, count = end + 1 + content[end] + width, count + 1
    body = head + struct.pack("<BQ", 8, count) + content[:end]
    return struct.pack("<BQ", 8, len(body)) + body

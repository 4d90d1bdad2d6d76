"""Writes small files of the formats that have no writer in a library, from their specifications."""

import struct
from typing import Any, NamedTuple

import numpy as np

_XDF_FORMATS = {"f4": "float32", "f8": "double64", "i2": "int16", "i4": "int32"}


class Stream(NamedTuple):
    """`rows` is an array, or a list of texts. A channel is its label, or a dict of its fields."""

    kind: str
    fs: float
    stamps: Any
    rows: Any
    channels: Any = ()
    name: str = ""
    offsets: Any = ((0, 0), (5, 0))  # of the sender's clock: when measured, and how much


def xdf(path, *streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts, footers = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")], []
    for number, stream in enumerate(streams, 1):
        key = struct.pack("<I", number)
        parts.append(chunk(2, key + _xdf_header(stream).encode()))
        for start in range(0, len(stream.rows), 500):
            rows, stamps = stream.rows[start : start + 500], stream.stamps[start : start + 500]
            timed = (
                struct.pack("<Bd", 8, stamp) + _xdf_values(row)
                for stamp, row in zip(stamps, rows, strict=True)
            )
            parts.append(chunk(3, key + struct.pack("<BI", 4, len(rows)) + b"".join(timed)))
        parts += [chunk(4, key + struct.pack("<dd", *offset)) for offset in stream.offsets]
        count = b"<info><sample_count>%d</sample_count></info>" % len(stream.rows)
        footers.append(chunk(6, key + count))
    path.write_bytes(b"".join(parts + footers))
    return path


def _xdf_header(stream):
    is_text = isinstance(stream.rows, list)
    fields = [{"label": one} if isinstance(one, str) else one for one in stream.channels]
    channels = ["".join(f"<{key}>{text}</{key}>" for key, text in one.items()) for one in fields]
    return (
        f"<info><name>{stream.name or stream.kind}</name><type>{stream.kind}</type>"
        f"<channel_count>{1 if is_text else stream.rows.shape[1]}</channel_count>"
        f"<nominal_srate>{stream.fs}</nominal_srate><channel_format>"
        f"{'string' if is_text else _XDF_FORMATS[stream.rows.dtype.str[1:]]}</channel_format>"
        f"<desc><channels>{''.join(f'<channel>{c}</channel>' for c in channels)}</channels></desc>"
        "</info>"
    )


def _xdf_values(row):
    return bytes([1, len(row)]) + row.encode() if isinstance(row, str) else row.tobytes()


def edf(path, seconds, *signals):
    """EDF or BDF, in records of 1 s. A signal is (label, unit, whole numbers), stored unscaled."""
    is_bdf = path.suffix == ".bdf"
    top = 2**23 if is_bdf else 2**15

    def field(value, width):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(width)

    count = len(signals)
    header = (b"\xffBIOSEMI" if is_bdf else field(0, 8)) + field("", 160) + b"01.01.2400.00.00"
    header += field(256 * (count + 1), 8) + field("24BIT" if is_bdf else "", 44)
    header += field(seconds, 8) + field(1, 8) + field(count, 4)
    described = [
        (label, "", unit, -top, top - 1, -top, top - 1, "", len(values) // seconds, "")
        for label, unit, values in signals
    ]
    for i, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        header += b"".join(field(signal[i], width) for signal in described)
    records = np.hstack([np.reshape(values, (seconds, -1)) for *_, values in signals])
    words = records.astype("<i4").view("u1").reshape(-1, 4)
    path.write_bytes(header + words[:, : 3 if is_bdf else 2].tobytes())
    return path


def kit(path, counts):
    """(samples, 10) at 1000 Hz: two gradiometers and eight trigger lines, on which 5 V is 32768."""
    system = struct.pack("<3i256xi256x", 2, 4, 34, 10)
    system += struct.pack("<2i12xi12xi12xi12xi116xd3i", 0, 0, 0, 10, 0, 0, 10.0, 0, 16, 16)
    channels = [struct.pack("<i5d", 2, 0, 0, 0.1, 0, 0)] * 2 + [b""] * 8
    sections = {
        1: system,
        4: b"".join(channel.ljust(128, b"\0") for channel in channels),
        5: struct.pack("<2d", 0, 1e-9) * 10,
        7: bytes(4),
        8: struct.pack("<id2i", 1, 1000, len(counts), len(counts)),
        9: counts.astype("<i2").tobytes(),
    }
    directory, body = struct.pack("<4i", 0, 16, 32, 32), b""
    for number in range(1, 32):
        directory += struct.pack("<4i", 512 + len(body), 128, 1, int(number in sections))
        body += sections.get(number, b"")
    path.write_bytes(directory + body)
    return path


def brainvision(path, values, channels, markers=(), more=""):
    """At 250 Hz. A channel is "name,reference,resolution,unit", a marker "type,text,sample"."""
    values.astype("<f4").tofile(path.with_suffix(".eeg"))
    listed = "".join(
        f"Mk{i}={mark},1,0\n" for i, mark in enumerate(["New Segment,,1", *markers], 1)
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{listed}"
    )
    listed = "".join(f"Ch{i}={channel}\n" for i, channel in enumerate(channels, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(channels)}\nSamplingInterval=4000\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{listed}{more}",
        encoding="utf-8",
    )
    return path


def table(path, columns, above=(), separator=","):
    """Columns of numbers or text, below some lines."""
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*above, *rows, ""]), encoding="utf-8")
    return path


def cell(*items, rows=1):
    """MATLAB's cell array."""
    cells = np.empty(len(items), object)
    for i, item in enumerate(items):
        cells[i] = item
    return cells.reshape(rows, -1)


def times_of(events, wanted):
    """When the events that `prepare` would take for this trigger are."""
    from harken.io._readers.events import matching

    return [event.time for event in matching(events, wanted)]


def trigger_events(blocks, fs):
    """The (time, label) of each code on a trigger channel."""
    from harken.io._readers.events import trigger_marks

    return [mark[:2] for mark in trigger_marks(blocks, fs)]

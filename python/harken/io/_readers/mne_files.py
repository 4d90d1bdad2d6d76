"""Every format that MNE reads, with what it gets wrong or lets pass put right."""

import re
import shutil
import struct
import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from harken._base.checks import DataWarning, Floats, warn
from harken._base.files import note_input
from harken.io import errors
from harken.io._formats.tables import encoding_of
from harken.io._readers.bids import overruled
from harken.io._readers.channels import classify
from harken.io._readers.edf import Edf
from harken.io._readers.mne_objects import from_epochs, from_raw
from harken.io._readers.source import Source
from harken.io._readers.units import kind_by_unit, parse_unit
from harken.io.errors import FileError, reading

# MNE's warnings about what harken does not use, or sees to itself. All others are passed on.
_HARMLESS = re.compile(
    "filter|cutoff|patient|measurement date|meas date|naming conventions|coordinate|position|"
    "montage|fiducial|digitiz|DataPoints|Number of records|Invalid tag|Limited . annotation",
    re.IGNORECASE,
)
_CUT_FIF = "Invalid tag"
_GDF_NEW_RUN = "32766"
_KIT_LINES, _KIT_THRESHOLD = 8, 1.0  # the first auxiliary inputs, and volts, as in MNE
_KIT_DATA_ENTRY = 9 * 16  # where the file's directory holds the samples' offset


class MneFile:
    """Opens a file without loading it. MNE goes by names, so it may be given a stand-in.

    `unit` is for channels whose own is not understood, and `rows` are BIDS's table of channels.
    """

    def __init__(self, path: Path, unit: str | None, rows: dict[str, dict[str, str]]) -> None:
        self._path, self._unit, self._rows = path, unit, rows
        self._suffix, self._is_cut = errors.plain_suffix(path), False
        try:
            import mne
        except ImportError:
            raise errors.missing_extra(path, "MNE") from None
        self._mne = mne

    def open(self) -> Source:
        path = self._path
        openers = dict.fromkeys((".edf", ".bdf"), self._edf) | {".fif": self._fif}
        openers |= dict.fromkeys((".vhdr", ".ahdr"), self._brainvision)
        openers |= dict.fromkeys((".con", ".sqd"), self._kit)
        # MNE is kept quiet, and those of its warnings that matter are then repeated.
        quiet = self._mne.utils.catch_logging(verbose="warning")
        with reading(path, self._suffix[1:].upper()), quiet, catch_warnings(record=True) as said:
            simplefilter("always")
            source = openers.get(self._suffix, self._other)()
            whole = _readable_samples(source)
        texts = [str(w.message) for w in said if w.category in (RuntimeWarning, DataWarning)]
        for text in dict.fromkeys(text for text in texts if not _HARMLESS.search(text)):
            warn(f"{path}: {' '.join(text.split())[:300]}")
        if not whole:
            raise FileError(f"{path}: is truncated or damaged, found no whole sample")
        if self._is_cut or whole < source.samples or any(_CUT_FIF in text for text in texts):
            source.samples = whole
            source.mark_truncated()
        source.file = self
        return source

    def _read_raw(self, path: Path, reader: str = "read_raw", **options: Any) -> Any:
        try:
            raw = getattr(self._mne.io, reader)(path, **options)
        except (RuntimeError, ImportError, ValueError) as error:
            if missing := re.search(r"(?:the module |No module named ')(\w+)", str(error)):
                raise errors.missing_extra(self._path, missing[1], "makers") from None
            if str(error).startswith("Unsupported file type"):
                raise FileError(
                    f"{self._path}: is of no known kind, expected .bdf, .edf, .vhdr, .fif, .set, "
                    ".xdf, .npy, .mat, .csv or another that mne.io.read_raw opens"
                ) from None
            raise
        for file in filter(None, raw.filenames):
            note_input(file)
        return raw

    def _stand_ins(self, files: dict[str, Path]) -> list[Path]:
        """Give these files other names, in a temporary folder. Gzipped ones are unpacked."""
        folder = Path(tempfile.mkdtemp(prefix="harken-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return [errors.unpack(file, folder / name) for name, file in files.items()]

    def _other(self) -> Source:
        path, reader = self._path, "read_raw_egi" if self._suffix == ".raw" else "read_raw"
        if path.suffix.lower() == ".gz":
            [path] = self._stand_ins({path.stem: path})
        options = {"ch_type": "eeg"} if self._suffix == ".data" else {}  # Nicolet
        if self._suffix == ".cnt":  # two makers' ending, and ANT's library crashes on the other's
            is_ant = _head(path, 4) in (b"RIFF", b"RF64")
            reader = "read_raw_ant" if is_ant else "read_raw_cnt"
            options = {} if is_ant else {"data_format": _neuroscan_format(path)}
        source = from_raw(self._read_raw(path, reader, **options), str(self._path))
        if self._suffix in (".mff", ".raw"):  # EGI's events have names, which MNE numbers on these
            source.kinds = ["misc" if kind == "stim" else kind for kind in source.kinds]
        if self._suffix == ".gdf":
            source.mark_pauses(m.time * source.fs for m in source.marks if m.label == _GDF_NEW_RUN)
        return source

    def _fif(self) -> Source:
        try:
            raw = self._read_raw(self._path)
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            return from_epochs(self._mne.read_epochs(self._path), str(self._path))
        if self._path.suffix.lower() == ".gz":  # MNE would unpack it again for every block
            copies = self._stand_ins({file.stem: file for file in raw.filenames})
            for part, copy in zip(raw._raw_extras, copies, strict=True):  # noqa: SLF001
                part["filename"] = copy
        return from_raw(raw, str(self._path))

    def _edf(self) -> Source:
        path, suffix = self._path, ".bdf" if _head(self._path, 1) == b"\xff" else ".edf"
        if path.suffix.lower() != suffix:
            [path] = self._stand_ins({f"samples{suffix}": path})
        raw = self._read_raw(path, encoding="latin-1")
        header = raw._raw_extras[0]  # noqa: SLF001 (MNE has no public way to the header)
        edf = Edf(path, header)
        source = self._scaled(raw, list(edf.units), header["units"])
        texts = {label: _recoded(label) for label in {mark.label for mark in source.marks}}
        source.marks = [mark._replace(label=texts[mark.label]) for mark in source.marks]
        triggers = [i for i, kind in enumerate(source.kinds) if kind == "stim"]
        fastest, runs, self._is_cut = max(edf.counts), cache(edf.codes), edf.is_cut
        # MNE joins the blocks of a slower channel badly, so such a file is read whole.
        if any(n < fastest and i not in triggers for i, n in enumerate(edf.counts)):
            raw.load_data()

        def trigger(column: int, start: int, stop: int) -> Any:
            starts, codes = runs(column)
            own_samples = np.arange(start, stop) * edf.counts[column] // fastest
            return codes[np.searchsorted(starts, own_samples, side="right") - 1]

        return _with_columns(source, triggers, trigger)

    def _brainvision(self) -> Source:
        path, header = self._path, self._path.read_text(encoding="latin-1")
        names = re.findall(r"(?m)^(?:Data|Marker)File=(.*\S)", _recoded(header))
        files = {name: errors.companion(path, name) for name in names}
        if any(file != path.parent / name for name, file in files.items()):
            if any(Path(name).name != name for name in files):
                raise FileError(f"{path}: names {', '.join(files)}; correct that in its text")
            path = self._stand_ins({path.name: path} | files)[0]
        raw = self._read_raw(path)
        # MNE's types go by position, and an electrode need not have one.
        listed = header.partition("[Channel Infos]")[2].partition("\n[")[0]
        stated = dict(re.findall(r"(?im)^Ch(\d+)=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", listed))
        units = [stated.get(str(i + 1), "").strip() or "uV" for i in range(len(raw.ch_names))]
        applied = [channel["range"] for channel in raw.info["chs"]]
        # Its auxiliary inputs have whatever unit the user typed.
        source = self._scaled(raw, units, applied, "misc" if any(map(parse_unit, units)) else "eeg")
        if re.search(r"DataFormat\s*=\s*ASCII", header, re.IGNORECASE):
            return source
        channels = len(raw.ch_names) + (self._suffix == ".ahdr")  # which stores one more
        frame, data = channels * (2 if raw.orig_format == "short" else 4), Path(raw.filenames[0])
        points = re.search(r"^DataPoints\s*=\s*(\d+)", header, re.IGNORECASE | re.MULTILINE)
        size = data.stat().st_size
        self._is_cut = bool(size % frame or (points and size < int(points[1]) * frame))
        if size < frame or (self._is_cut and re.search(r"(?i)Orientation\s*=\s*VECTOR", header)):
            raise FileError(f"{self._path}: its data are truncated after {size / frame:g} samples")
        return source

    def _kit(self) -> Source:
        raw = self._read_raw(self._path)
        source = from_raw(raw, str(self._path))
        [offset] = struct.unpack_from("<I", _head(self._path), _KIT_DATA_ENTRY)
        frame = (len(raw.ch_names) - 1) * raw._raw_extras[0]["dtype"].itemsize  # noqa: SLF001
        # MNE would give zeros for what is missing.
        source.samples = min(source.samples, max(self._path.stat().st_size - offset, 0) // frame)
        self._is_cut, read = source.samples < raw.n_times, source.read
        lines = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "misc"][:_KIT_LINES]

        @cache
        def resting() -> Any:
            """Find each line's level at rest, which MNE always takes to be high."""
            spans = source.spans(0, source.samples)
            high = sum((read(lines, *span) > _KIT_THRESHOLD).sum(axis=0) for span in spans)
            return high > source.samples / 2

        def code(column: int, start: int, stop: int) -> Any:
            active = (read(lines, start, stop) > _KIT_THRESHOLD) != resting()
            return active @ (1 << np.arange(len(lines)))

        return _with_columns(source, [source.names.index("STI 014")] if lines else [], code)

    def _scaled(self, raw: Any, units: list[str], applied: Any, unknown: str = "eeg") -> Source:
        """Go by the units as the file spells them, and undo the factors that MNE has `applied`."""
        source = from_raw(raw, str(self._path), ["misc"] * len(units))
        kinds = classify(source.names, [kind_by_unit(unit) or unknown for unit in units])
        source.kinds = overruled(source.names, kinds, self._rows)
        for i, name in enumerate(source.names):
            other = self._unit or self._rows.get(name.casefold(), {}).get("units", "")
            units[i] = other if parse_unit(other) and not parse_unit(units[i]) else units[i]
        source.apply_units(units, np.asarray(applied))
        if source.unitless:  # which these formats are not meant to be
            source.doubts = dict.fromkeys(range(len(units)), ("", "they are"))
        return source


def _head(path: Path, size: int = 1 << 16) -> bytes:
    with errors.open_bytes(path) as file:
        return file.read(size)


def _recoded(text: str) -> str:
    """Mend text that was read as Latin-1, whatever it was written in."""
    data = text.encode("latin-1")
    return data.decode(encoding_of(data) or "latin-1")


def _neuroscan_format(path: Path) -> str:
    """Tell the samples' size, which no header does. In 32 bits, each upper half is nearly empty."""
    head = _head(path)
    start = 900 + 75 * int.from_bytes(head[370:372], "little")
    words = np.frombuffer(head, "<i2", (len(head) - start) // 2, start).astype(float)
    return "int32" if np.median(abs(words[::2])) > 20 * np.median(abs(words[1::2])) else "int16"


def _readable_samples(source: Source) -> int:
    """Count the samples that can be read, since MNE may open a file whose end is missing."""

    def is_missing(sample: int) -> bool:
        try:
            source.read([0], sample, sample + 1)
        except FileError:
            return True
        return False

    if source.samples and is_missing(source.samples - 1):
        return bisect_left(range(source.samples), True, key=is_missing)
    return source.samples


def _with_columns(source: Source, own: list[int], column: Callable[[int, int, int], Any]) -> Source:
    """Have `column(index, start, stop)` give the values of the channels `own`."""
    read = source.read

    def mixed(columns: Sequence[int], start: int, stop: int) -> Floats:
        if not set(columns) & set(own):
            return read(columns, start, stop)
        with reading(source.label, "neural data"):
            each = [column(i, start, stop) if i in own else None for i in columns]
        others = [index for index in columns if index not in own]
        rest = iter(read(others, start, stop).T if others else ())
        return np.stack([next(rest) if x is None else x for x in each], axis=1, dtype=np.float64)

    source.read = mixed
    return source

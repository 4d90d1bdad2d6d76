"""The formats that MNE reads, with what it gets wrong or lets pass put right."""

from __future__ import annotations

import re
import struct
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harken._base.checks import Floats, warn
from harken._base.files import note_input
from harken.io._formats.edf import Edf
from harken.io._formats.mat import read_mat
from harken.io._readers.bids import Sidecars, read_sidecars
from harken.io._readers.channels import classify
from harken.io._readers.losses import with_losses
from harken.io._readers.mne_objects import from_epochs, from_raw
from harken.io._readers.source import Source
from harken.io._readers.structs import open_struct
from harken.io._readers.units import kind_by_unit, parse_unit
from harken.io.errors import FileError, missing_extra, reading

FORMATS = {
    ".bdf": "BDF",
    ".edf": "EDF",
    ".vhdr": "BrainVision",
    ".fif": "FIF",
    ".gz": "FIF",
    ".set": "EEGLAB",
    ".gdf": "GDF",
    ".ds": "CTF",
    ".con": "KIT",
    ".sqd": "KIT",
}

# MNE's warnings about what harken does not use, or sees to itself. All others are passed on.
_HARMLESS = re.compile(
    "filter|cutoff|patient|measurement date|naming conventions|coordinate|position|montage|"
    "fiducial|digitiz|DataPoints|Number of records|Invalid tag|Limited . annotation",
    re.IGNORECASE,
)
_CUT_FIF = "Invalid tag"
_GDF_NEW_RUN = "32766"
_KIT_LINES, _KIT_THRESHOLD = 8, 1.0  # the first auxiliary inputs, and volts, as in MNE
_KIT_DATA_ENTRY = 9 * 16  # where the file's directory holds the samples' offset


class _Hints(NamedTuple):
    """What is known of a file's channels from elsewhere."""

    unit: str | None
    sidecars: Sidecars

    def kinds(self, names: list[str], units: list[str], unknown: str = "eeg") -> list[str]:
        assumed = classify(names, [kind_by_unit(unit) or unknown for unit in units])
        return self.sidecars.overrule(names, assumed)

    def unit_of(self, name: str) -> tuple[float, str] | None:
        return parse_unit(self.unit or self.sidecars.unit(name))


def open_mne(path: Path, unit: str | None) -> Source:
    """Open a file without loading it. `unit` is for channels whose own is not understood."""
    hints = _Hints(unit, read_sidecars(path))
    source = _open(path, hints)
    hints.sidecars.apply(source)
    return with_losses(source)


def _open(path: Path, hints: _Hints) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".set":  # a MATLAB file like any other
        if source := open_struct(path, read_mat(path), None, hints.unit, None):
            return source
        raise FileError(f"{path}: holds no EEGLAB structure")
    try:
        import mne
    except ImportError:
        raise missing_extra(path, "MNE") from None

    with reading(path, FORMATS[suffix]), passing_on_warnings(path) as said:
        if re.search(r"[-_]epo\.fif(\.gz)?$", path.name.lower()):
            return from_epochs(mne.read_epochs(path), str(path))
        opener = _OPENERS.get(FORMATS[suffix], _open_other)
        source, cut = opener(path, mne.io.read_raw, hints)
        whole = _readable_samples(source)
        cut |= whole < source.samples or any(_CUT_FIF in str(warning.message) for warning in said)
    if not whole:
        raise FileError(f"{path}: is truncated or damaged, found no whole sample")
    if cut:
        source.samples = whole
        source.mark_truncated()
    return source


@contextmanager
def passing_on_warnings(path: Path) -> Iterator[list[warnings.WarningMessage]]:
    """Keep MNE quiet, and then repeat those of its warnings that matter."""
    import mne

    with warnings.catch_warnings(record=True) as said, mne.utils.catch_logging(verbose="warning"):
        warnings.simplefilter("always")
        yield said
    texts = (" ".join(str(w.message).split()) for w in said if w.category is RuntimeWarning)
    for text in dict.fromkeys(texts):
        if not _HARMLESS.search(text):
            warn(f"{path}: {text[:300]}")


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


def _open_other(path: Path, read_raw: Any, hints: _Hints) -> tuple[Source, bool]:
    raw = read_raw(path)
    for file in raw.filenames:
        note_input(file)
    source = from_raw(raw, str(path))
    if path.suffix.lower() == ".gdf":
        source.breaks += [time for time, label in source.annotations if label == _GDF_NEW_RUN]
    return source, False


def _open_edf(path: Path, read_raw: Any, hints: _Hints) -> tuple[Source, bool]:
    raw = read_raw(path)
    header = raw._raw_extras[0]  # noqa: SLF001 (MNE has no public way to the header)
    edf = Edf(path, header)
    kinds = hints.kinds(raw.ch_names, edf.units)
    fastest = max(edf.counts)
    # MNE joins the blocks of a slower channel badly, so such a file is read whole.
    if any(n < fastest and kind != "stim" for n, kind in zip(edf.counts, kinds, strict=True)):
        raw.load_data()
    source = _scaled_source(raw, path, kinds, edf.units, header["units"], hints)
    runs = cache(edf.codes)

    def trigger(column: int, start: int, stop: int) -> Any:
        starts, codes = runs(column)
        own_samples = np.arange(start, stop) * edf.counts[column] // fastest
        return codes[np.searchsorted(starts, own_samples, side="right") - 1]

    _replace_columns(source, [i for i, kind in enumerate(kinds) if kind == "stim"], trigger)
    return source, edf.is_cut


def _open_brainvision(path: Path, read_raw: Any, hints: _Hints) -> tuple[Source, bool]:
    raw = read_raw(path)
    data, header = Path(raw.filenames[0]), path.read_text(encoding="latin-1")
    for file in (data, path.with_suffix(".vmrk")):
        note_input(file)
    # MNE's types go by position, and an electrode need not have one.
    listed = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    stated = dict(re.findall(r"(?im)^Ch(\d+)=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", listed))
    units = [stated.get(str(i + 1), "").strip() or "uV" for i in range(len(raw.ch_names))]
    applied = [channel["range"] for channel in raw.info["chs"]]
    # Its auxiliary inputs have whatever unit the user typed.
    kinds = hints.kinds(raw.ch_names, units, "misc" if any(map(parse_unit, units)) else "eeg")
    source = _scaled_source(raw, path, kinds, units, applied, hints)
    if re.search(r"DataFormat\s*=\s*ASCII", header, re.IGNORECASE):
        return source, False
    frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
    points = re.search(r"^DataPoints\s*=\s*(\d+)", header, re.IGNORECASE | re.MULTILINE)
    size = data.stat().st_size
    cut = bool(size % frame or (points and size < int(points[1]) * frame))
    if size < frame or (cut and re.search(r"DataOrientation\s*=\s*VECTOR", header, re.IGNORECASE)):
        raise FileError(f"{data}: is truncated, it ends after {size / frame:g} samples")
    return source, cut


def _open_kit(path: Path, read_raw: Any, hints: _Hints) -> tuple[Source, bool]:
    raw = read_raw(path)
    source = from_raw(raw, str(path))
    with path.open("rb") as file:
        [offset] = struct.unpack_from("<I", file.read(_KIT_DATA_ENTRY + 4), _KIT_DATA_ENTRY)
    frame = (len(raw.ch_names) - 1) * raw._raw_extras[0]["dtype"].itemsize  # noqa: SLF001
    # MNE would give zeros for what is missing.
    source.samples = min(source.samples, max(path.stat().st_size - offset, 0) // frame)
    lines = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "misc"][:_KIT_LINES]
    read = source.read

    @cache
    def resting() -> Any:
        """Find each line's level at rest, which MNE always takes to be high."""
        spans = source.spans(0, source.samples)
        high = sum((read(lines, *span) > _KIT_THRESHOLD).sum(axis=0) for span in spans)
        return high > source.samples / 2

    def code(column: int, start: int, stop: int) -> Any:
        active = (read(lines, start, stop) > _KIT_THRESHOLD) != resting()
        return active @ (1 << np.arange(len(lines)))

    if lines:
        _replace_columns(source, [source.names.index("STI 014")], code)
    return source, source.samples < raw.n_times


_OPENERS = {
    "EDF": _open_edf,
    "BDF": _open_edf,
    "BrainVision": _open_brainvision,
    "KIT": _open_kit,
}


def _scaled_source(
    raw: Any, path: Path, kinds: list[str], units: list[str], applied: Any, hints: _Hints
) -> Source:
    """Undo the factor that MNE has `applied` for each unit, and apply the right one."""
    source = from_raw(raw, str(path), ["misc"] * len(kinds))
    source.kinds, gains, read = kinds, 1 / np.asarray(applied, dtype=np.float64), source.read
    for i, stated in enumerate(units):
        if kinds[i] == "stim":
            continue
        if known := parse_unit(stated) or hints.unit_of(source.names[i]):
            gains[i] *= known[0]
        else:
            source.doubts[i] = stated, "they are"
    source.read = lambda columns, *span: read(columns, *span) * gains[list(columns)]
    return source


def _replace_columns(
    source: Source, replaced: list[int], column: Callable[[int, int, int], Any]
) -> None:
    """Have `column(index, start, stop)` give the values of some of the source's channels."""
    read = source.read

    def mixed(columns: Sequence[int], start: int, stop: int) -> Floats:
        others = [i for i, index in enumerate(columns) if index not in replaced]
        if len(others) == len(columns):
            return read(columns, start, stop)
        block = np.empty((stop - start, len(columns)))
        if others:
            block[:, others] = read([columns[i] for i in others], start, stop)
        with reading(source.label, "neural data"):
            for i, index in enumerate(columns):
                if index in replaced:
                    block[:, i] = column(index, start, stop)
        return block

    source.read = mixed

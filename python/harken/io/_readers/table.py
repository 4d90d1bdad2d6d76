"""Neural data as a table with a row per sample, from a text file or an array."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.channels import listed
from harken._base.checks import InputError, Ints, warn
from harken.io._formats.cells import is_total
from harken.io._formats.tables import Numbers, read_numbers, read_records, read_text
from harken.io._readers import devices
from harken.io._readers.channels import NEURAL_KINDS, kind_by_name
from harken.io._readers.columns import Columns, describe, is_time, seconds_per_unit, unix_unit
from harken.io._readers.events import note
from harken.io._readers.losses import on_grid, stamped_marks
from harken.io._readers.source import Source, array_reader
from harken.io._readers.units import split_unit
from harken.io._timing.grid import Grid, from_counter, is_counter, repeats
from harken.io._timing.stamps import Timeline, clock_drift, nominal_rate, read_stamps
from harken.io.errors import FileError, reading

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".easy")

_PIECE = re.compile(r"(trial|epoch|segment|block|run).?(id|no|number|index)?", re.IGNORECASE)
_EVENT_FILE = r"([_. -]\w+)?[_. -](events?|markers?|triggers?|annotations?)\.\w+"
_SLOWEST_DEVICE = 50.0  # Hz
_SPARE_COLUMNS = 64  # beside the most channels that harken takes


def open_csv(path: Path, fs: float | None, unit: str | None) -> Source:
    """Open a text table. Its columns of text give annotations."""
    table = read_numbers(path, logged=True, may_mix=lambda name: kind_by_name(name) == "stim")
    for texts in table.texts.values():
        if is_total(texts[-1]) and texts.count(texts[-1]) == 1:
            raise FileError(f"{path}: its last row is marked {texts[-1]!r}; remove a row of totals")
    if not table.names and not table.clocks and table.values.shape[1] > len(table.values):
        table = replace(table, values=table.values.T)
    above = [path.name.removesuffix(".gz"), table.preamble]
    device = devices.find_device([], above[0]) or devices.Device("")
    about, markers = (_beside(path, endings) for endings in (device.about, device.markers))
    if about and about.suffix == ".csv":
        rows = read_records(about, lambda names: "device" in names, "a column Device").rows.values()
        above += [f"{name.replace('_', ' ')}: {cell}" for row in rows for name, cell in row.items()]
    elif about:
        above.append(read_text(about))
    source = from_table(replace(table, preamble="\n".join(above)), fs, unit, str(path))
    if markers:
        events = read_records(markers, lambda names: "code" in names, "TimeStamp and Code")
        with reading(markers, "markers"):
            stamps = events.numbers(next(filter(is_time, events.columns)))
        codes = [row["code"] for row in events.rows.values()]
        source.marks += stamped_marks(source, stamps, codes, "markers")
    else:
        warn_of_event_files(path)
    if table.cut_line:
        source.mark_truncated(f"line {table.cut_line}, its last, is cut short")
    return source


def _beside(path: Path, endings: tuple[str, str] | None) -> Path | None:
    """Find the file whose name has the second of `endings` in place of the first."""
    stem = endings and path.name.removesuffix(".gz")[: -len(endings[0])]
    return other if endings and (other := path.with_name(f"{stem}{endings[1]}")).is_file() else None


def warn_of_event_files(path: Path) -> None:
    """Point out files such as s1_markers.csv beside s1.csv or s1_eeg.csv, which are not read."""
    pattern = re.escape(re.sub(r"(?i)[_. -](e[ex]g|meg|raw|data)$", "", path.stem)) + _EVENT_FILE
    if found := [p.name for p in path.parent.iterdir() if re.fullmatch(pattern, p.name, re.I)]:
        warn(f"{path}: left {listed(found)} unread; give the times of its events as `onset`")


def from_table(table: Numbers, fs: float | None, unit: str | None, label: str) -> Source:
    """Find the electrodes, their unit and rate, and the samples that were lost."""
    if table.values.shape[1] > _core.max_channels + _SPARE_COLUMNS:
        raise FileError(
            f"{label}: found {table.values.shape[1]} channels, "
            f"expected at most {_core.max_channels}; if its rows are channels, transpose it"
        )
    columns = describe(table, unit)
    if columns.guessed:
        found = listed(f"{columns.names[i]} ({role})" for i, role in columns.guessed.items())
        warn(f"{label}: by their values, these are no electrodes: {found}; `keep` takes them")
    for name, column in table.beside.items():
        if name == "index" and (columns.clocks or columns.counter is not None):
            continue
        if name == "index" and is_counter(column):  # of rows, or of every so many
            column = np.rint(column / np.nanmedian(np.diff(column)))
        table = replace(table, values=np.column_stack([table.values, column]))
        columns.add(name, is_clock=name == "index" or is_time(name))
    if unread := devices.unread(table.preamble, has_rate=bool(fs), has_unit=bool(unit)):
        warn(f"{label}: did not understand {unread[0]!r}; give `fs` or `unit` if that states one")
    is_sample = _sample_rows(table, columns, label)
    values = table.values if is_sample.all() else table.values[is_sample]
    before: Ints = np.cumsum(is_sample) - is_sample  # how many samples precede each row
    fs = float(fs or columns.fs or 0) or None
    grid = Grid(len(values))
    if columns.counter is not None and is_counter(values[:, columns.counter]):
        grid = from_counter(values[:, columns.counter].astype(np.float64), fs)
    timeline, measured = _timeline(values, columns, fs, grid, table.clocks)
    if timeline and fs is None:
        fs = float(nominal_rate(timeline, measured=measured))
    if fs is None or not 0 < fs < np.inf:
        raise InputError(f"{label}: found no usable sampling rate; give `fs` in Hz")
    if timeline and columns.device and timeline.rate < _SLOWEST_DEVICE:
        raise FileError(
            f"{label}: has {timeline.rate:.3g} rows a second, too few for raw EEG; "
            f"set {columns.device.name} to record every sample"
        )
    if not timeline and columns.counter is None:
        _warn_of_unseen_gaps(table, columns, label)
        # An empty row is how a data frame writes a sample without data.
        gaps = (row for row in before[list(table.empty_rows)].tolist() if 0 < row < len(values))
        grid = Grid(len(values), Counter(gaps))
    source = Source(label, columns.names, columns.kinds, fs, len(values), array_reader(values))
    source.named = columns.named
    source.apply_units([unit or own for own in columns.units])
    source.marks += [
        note(int(before[row]) / fs, text, origin=name)
        for name, texts in table.texts.items()
        for row, text in enumerate(texts)
        if text.strip("-") and (row == 0 or text != texts[row - 1])
    ]
    source.drift = clock_drift(label, timeline, fs, measured=measured) if timeline else 0.0
    source = on_grid(source, grid, timeline, columns.received)
    # Times that run through 0, or all begin again alike, are those of trials around their events.
    stretches = timeline.stretches if timeline else []
    starts = [round(float(times[0]), 6) for _, times in stretches]
    is_alike = len(set(starts)) == 1 < len(starts)
    if any(starts) and (is_alike or all(times[0] < 0 < times[-1] for _, times in stretches)):
        source.mark_trials([round(rows[-1] - rows[0]) + 1 for rows, _ in stretches], starts)
    return source


def _warn_of_unseen_gaps(table: Numbers, columns: Columns, label: str) -> None:
    """Warn of signs of gaps in a table that has neither a clock nor a counter."""
    for name, texts in table.texts.items():
        if is_time(split_unit(name)[0]):
            warn(f"{label}: cannot read {max(texts)[:40]!r} as a time, so lost samples go unseen")
    for name, column in zip(columns.names, table.values.T, strict=True):
        if _PIECE.fullmatch(name) and (np.abs(np.diff(column)) > 0).any():
            warn(f"{label}: is taken as unbroken, though its column {name!r} changes")


def _sample_rows(table: Numbers, columns: Columns, label: str) -> NDArray[np.bool_]:
    """Tell samples from the rows of events and of other sensors, and from repeated ones."""
    values = table.values
    is_sample = np.ones(len(values), bool)
    neural = [i for i, kind in enumerate(columns.kinds) if kind in NEURAL_KINDS]
    is_stamped = columns.device and columns.clocks and columns.counter is None
    if neural and (table.texts or is_stamped):
        empty = np.isnan(values[:, neural]).all(axis=1)
        if is_stamped:  # another sensor has rows of its own, and the stamps show any true gap
            is_sample &= ~empty
        for texts in table.texts.values():
            written = np.array([bool(text) for text in texts])
            if not written[~empty].all():  # an event has a row of its own
                is_sample &= ~(written & empty)
    if columns.counter is not None:
        rows = np.flatnonzero(is_sample)
        again = repeats(values[rows, columns.counter].astype(np.float64))
        same = (values[rows[again]] == values[rows[again - 1]])[:, neural].all(axis=1)
        if same.any():
            warn(f"{label}: left out {same.sum()} row(s) that repeat the sample before")
            is_sample[rows[again[same]]] = False
    if not is_sample.any():
        raise FileError(f"{label}: found no samples")
    return is_sample


def _timeline(
    values: NDArray[Any], columns: Columns, fs: float | None, grid: Grid, of_day: Sequence[int]
) -> tuple[Timeline | None, bool]:
    """Read the first column of times that advance, and tell whether a real clock gave them."""
    for i in columns.clocks:
        times = values[:, i].astype(np.float64)
        times[~(np.abs(times) < 1e100)] = np.nan
        unit = 1.0 if i in of_day else seconds_per_unit(times, columns.units[i], fs)
        if unit and (timeline := read_stamps(times * unit, fs, grid)):
            is_real = i in of_day or unix_unit(times[np.isfinite(times)]) is not None
            return timeline, is_real or timeline.jittered
    return None, False

"""Neural data from any format: the neural channels alone, in SI units, with bad data as NaN."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.progress import steps, working
from harken.io._formats.mat import read_mat
from harken.io._formats.xdf import is_xdf
from harken.io._readers import arrays, bids, mne_objects, structs, table
from harken.io._readers.channels import NEURAL_KINDS, is_general_input, kind_by_name
from harken.io._readers.events import Event
from harken.io._readers.losses import with_losses
from harken.io._readers.mne_files import MneFile
from harken.io._readers.source import Source
from harken.io._readers.units import parse_unit, unknown_unit
from harken.io._readers.xdf import open_xdf
from harken.io.errors import FileError, existing_file, plain_suffix

#: The headers through which a recording's other files are opened.
_HEADERS = dict.fromkeys((".eeg", ".dat", ".vmrk", ".amrk"), ".vhdr .ahdr .dap .lay")
_HEADERS |= {".fdt": ".set", ".info": ".easy"}


class NeuralData:
    """The chosen channels of a recording, read on demand. `read_neural` makes one.

    Attributes
    ----------
    channels : list of str
        The channels' names, or their numbers from 1 where the file has none.
    fs : float
        The sampling rate in Hz.
    samples : int
    """

    def __init__(self, source: Source, columns: list[int], bad: set[int]) -> None:
        self._source, self._columns = source, columns
        self._bad = [i for i, column in enumerate(columns) if column in bad]
        self.channels = [source.names[column] for column in columns]
        self.fs, self.samples = source.fs, source.samples

    def __repr__(self) -> str:
        return f"NeuralData({len(self.channels)} channels, {self.fs:g} Hz, {self.samples} samples)"

    @property
    def events(self) -> list[Event]:
        """Triggers and annotations as (time in seconds, label), in order of time."""
        return [Event(mark.time, mark.label) for mark in self._source.events]

    @property
    def pauses(self) -> list[float]:
        """The times in seconds at which the recording was paused or cut. No trial may cross one."""
        return self._source.pauses

    @property
    def left_out(self) -> list[str]:
        """The names of the file's other channels, which `keep` can add."""
        taken = set(self._columns)
        return [name for column, name in enumerate(self._source.names) if column not in taken]

    @property
    def references(self) -> list[str]:
        """The names of the file's MEG reference sensors, which `keep` or `sensors` can add."""
        pairs = zip(self._source.names, self._source.kinds, strict=True)
        return [name for name, kind in pairs if kind == "ref_meg"]

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Read samples `start` to `stop` as (samples, channels)."""
        stop = self.samples if stop is None else stop
        if not 0 <= start < stop <= self.samples:
            raise InputError(f"start, stop: found {start}, {stop}, expected 0 to {self.samples}")
        block = self._source.read(self._columns, start, stop)
        if (infinite := np.isinf(block).any(axis=0)).any():
            name = self.channels[int(infinite.argmax())]
            raise FileError(f"{self._source.label}: channel {name} holds an infinite value")
        block[:, self._bad] = np.nan
        for mark in (mark for mark in self._source.marks if mark.role == "bad"):
            first, last = (round((mark.time + t) * self.fs) - start for t in (0, mark.duration))
            if first < len(block) and last > 0:
                hit = np.isin(self.channels, mark.channels or self.channels)
                block[max(first, 0) : last, hit] = np.nan
        return block

    def blocks(
        self, start: int = 0, stop: int | None = None, first: int = 0
    ) -> Iterator[NDArray[np.float64]]:
        """Read in blocks of bounded size. Samples before the `first` are NaN."""
        for begin, end in self._source.spans(start, first):
            yield np.full((end - begin, len(self.channels)), np.nan)
        spans = self._source.spans(max(start, first), self.samples if stop is None else stop)
        for span in steps(list(spans), "neural data"):
            yield self.read(*span)


class Selection(NeuralData):
    """A `NeuralData`, with what `prepare` needs of it beyond the public members."""

    def __init__(self, source: Source, columns: list[int], bad: set[int]) -> None:
        super().__init__(source, columns, bad)
        self.source, self.columns = source, columns

    def without(self, unwanted: list[int]) -> Selection:
        """Leave out these columns of the source."""
        columns = [column for column in self._columns if column not in unwanted]
        return Selection(self._source, columns, {self._columns[i] for i in self._bad})


def read_neural(
    neural: Any,
    *,
    fs: float | None = None,
    unit: str | None = None,
    variable: str | None = None,
    stream: str | None = None,
    sensors: Sequence[str] = (),
    drop: Sequence[str] = (),
    keep: Sequence[str] = (),
    bad: Sequence[str] = (),
    trigger_mask: int | None = None,
) -> NeuralData:
    """Open EEG or MEG, without its trigger, eye, heart and other non-neural channels.

    Parameters
    ----------
    neural : path, mne.io.Raw, mne.Epochs or array of shape (samples, channels)
        Any file that ``mne.io.read_raw`` opens, or an XDF, .npy, .mat or CSV file.
    fs : float, optional
        The rate in Hz, where the file states none or a wrong one.
    unit : str, optional
        "V", "mV", "uV", "T", "fT", ..., where the file states none or one that is not understood.
        For an array, a table or an XDF stream it overrides what is stated.
    variable, stream : str, optional
        Which matrix or structure of a .mat file, or which stream of an XDF file, if it has several.
    sensors : sequence of str
        Kinds of channel to take: "eeg", "mag", "grad", "ref_meg", ... They differ in unit, so the
        default is the one neural kind of which there are most.
    drop, keep, bad : sequence of str
        Names of channels to leave out, to take whatever their kind, and to set to NaN.
    trigger_mask : int, optional
        The trigger lines that make up a code, as bits: 255 ignores all but the lowest eight.
    """
    source = open_source(neural, fs, unit, variable, stream, trigger_mask)
    return choose_channels(source, sensors=sensors, drop=drop, keep=keep, bad=bad)


def open_source(
    neural: Any,
    fs: float | None = None,
    unit: str | None = None,
    variable: str | None = None,
    stream: str | None = None,
    trigger_mask: int | None = None,
) -> Source:
    """Open a file, an array or an MNE object, with all of its channels."""
    if unit is not None and parse_unit(unit) is None:
        raise InputError(f"unit: found {unit!r}, expected V, mV, uV, nV, T, pT or fT")
    if fs is not None and not 0 < fs < np.inf:
        raise InputError(f"fs: found {fs}; give `fs` in Hz")
    if trigger_mask is not None:
        checks.integer("trigger_mask", trigger_mask, 1, 2**32 - 1)
    if hasattr(neural, "get_channel_types") and hasattr(neural, "n_times"):
        source = mne_objects.from_raw(neural)
    elif hasattr(neural, "get_channel_types") and hasattr(neural, "event_id"):
        source = mne_objects.from_epochs(neural)
    elif isinstance(neural, str | PathLike):
        with working(f"reading {Path(neural).name}"):
            source = _open_file(Path(neural), fs, unit, variable, stream)
    else:
        source = arrays.from_array(neural, fs, unit)
    if not 0 < source.fs < np.inf:
        raise FileError(f"{source.label}: is sampled at {source.fs:g} Hz, expected a positive rate")
    if fs is not None and not np.isclose(fs, source.fs):
        checks.warn(f"{source.label}: states {source.fs:g} Hz; taking `fs`, {fs:g} Hz, instead")
        scale = source.fs / fs  # each mark keeps its sample
        source = replace(source.retimed(lambda time: time * scale), fs=float(fs))
    return replace(source, trigger_mask=trigger_mask)


def _open_file(
    path: Path, fs: float | None, unit: str | None, variable: str | None, stream: str | None
) -> Source:
    headers = map(path.with_suffix, _HEADERS.get(path.suffix.lower(), "").split())
    path = next(filter(Path.exists, headers), path)
    suffix = plain_suffix(path)
    if not (suffix and path.is_dir()):  # CTF's and EGI's recordings are folders
        existing_file(path)
    if suffix in (".npy", ".mat", ".set") and path.suffix.lower() == ".gz":
        raise FileError(f"{path}: is gzipped; unpack it first")
    if is_xdf(path):
        return open_xdf(path, stream, unit, fs)
    if suffix == ".npy":
        return arrays.open_npy(path, fs, unit)
    if suffix == ".mat":
        return arrays.open_mat(path, fs, unit, variable)
    if suffix in table.TEXT_SUFFIXES:
        return table.open_csv(path, fs, unit)
    rows = bids.channel_rows(path)
    if suffix == ".set":  # a MATLAB file like any other
        source = structs.open_struct(path, read_mat(path), None, unit, None)
    else:
        source = MneFile(path, unit, rows).open()
    if not source:
        raise FileError(f"{path}: holds no EEGLAB structure")
    bids.apply_sidecars(path, source, rows)
    return with_losses(source)


def choose_channels(
    source: Source,
    *,
    sensors: Sequence[str] = (),
    drop: Sequence[str] = (),
    keep: Sequence[str] = (),
    bad: Sequence[str] = (),
) -> Selection:
    """Select a source's channels, as `read_neural` describes."""
    if not (kinds := _as_list(sensors)):
        kinds = [max(NEURAL_KINDS, key=source.kinds.count)]
        if others := [kind for kind in NEURAL_KINDS if kind not in kinds and kind in source.kinds]:
            said = f"taking the {kinds[0]} channels; `sensors` can choose {listed(others)}"
            checks.warn(f"{source.label}: {said}")
    columns = []
    for kind in kinds:
        if sensors and kind.lower() not in source.kinds:
            found = listed(dict.fromkeys(source.kinds))
            raise InputError(f"sensors: {source.label} has no {kind!r} channels, only {found}")
        columns += [i for i, other in enumerate(source.kinds) if other == kind.lower()]
    kept = find_channels(source.names, keep, "keep")
    dropped = set(find_channels(source.names, drop, "drop"))
    columns = [column for column in dict.fromkeys(columns + kept) if column not in dropped]
    unusable = set(find_channels(source.names, [*source.bad_channels, *_as_list(bad)], "bad"))
    if unusable.issuperset(columns):
        raise FileError(f"{source.label}: no good neural channel is left of {listed(source.names)}")
    checks.integer(f"{source.label}: the number of channels", len(columns), 1, _core.max_channels)

    assumed = [column for column in columns if column not in kept]
    if unsure := [column for column in assumed if column in source.doubts]:
        names = [source.names[column] for column in unsure]
        checks.warn(unknown_unit(source.label, names, *source.doubts[unsure[0]]))
    names = [source.names[column] for column in assumed if source.kinds[column] == "eeg"]
    if odd := [n for n in names if kind_by_name(n) != "eeg" and not is_general_input(n)]:
        said = f"taking {listed(odd)} as EEG, as the file declares"
        checks.warn(f"{source.label}: {said}; `drop` leaves them out")
    return Selection(source, columns, unusable)


def find_channels(names: Sequence[str], wanted: Sequence[str], argument: str) -> list[int]:
    """Look up channels by name, in any letter case. Several may share one."""
    # MNE numbers names that repeat.
    spellings = (str, str.casefold, lambda name: re.sub(r"-\d+$", "", name).casefold())
    columns = []
    for name in _as_list(wanted):
        keys = name, name.casefold(), name.casefold()
        for spell, key in zip(spellings, keys, strict=True):
            if found := [column for column, other in enumerate(names) if spell(other) == key]:
                break
        else:
            raise InputError(f"{argument}: found no channel {name!r} among {listed(names)}")
        columns += found
    return columns


def _as_list(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]

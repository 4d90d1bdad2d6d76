"""The tables that go with a BIDS recording: its events, and its channels' types and states."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harken._base.channels import listed
from harken._base.checks import InputError, warn
from harken.io._formats.cells import decimal_mark, is_missing, parse_number
from harken.io._formats.tables import read_records
from harken.io._readers.channels import declared_kind, kind_by_name
from harken.io._readers.source import Source
from harken.io.errors import FileError, missing_extra, reading

_RECORDING = re.compile(r"(sub-.+?)(_split-\d+)?_(i?eeg|meg)\.\w+(\.gz)?")
_LABELS = ("trial_type", "value", "stim_file")


@dataclass
class Sidecars:
    """What the tables say. All is empty for a file that is not named as BIDS asks.

    `kinds` and `units` are by the channel's name in lower case.
    """

    kinds: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    bad: list[str] = field(default_factory=list)
    events: list[tuple[float, str, float]] = field(default_factory=list)  # onset, label, duration

    def apply(self, source: Source) -> None:
        """Add the tables' types, bad channels and events to `source`. They overrule the file's."""
        present = set(map(str.casefold, source.names))
        if unknown := [name for name in self.bad if name.casefold() not in present]:
            raise FileError(
                f"{source.label}: lacks the bad channels {listed(unknown)} of its table"
            )
        lacking = [name for name in self.units if name not in present]
        unlisted = [name for name in source.names if name.casefold() not in self.units]
        if lacking and unlisted:
            warn(f"{source.label}: its table has {listed(lacking)}, but not {listed(unlisted)}")
        source.kinds = self.overrule(source.names, source.kinds)
        source.bad_channels += self.bad
        own = len(source.annotations)
        for onset, label, duration in self.events:
            source.add_note(onset, label, duration)
        source.sidecar_events, source.annotations = (
            source.annotations[own:],
            source.annotations[:own],
        )

    def unit(self, name: str) -> str:
        """Return the channel's declared unit, which may be empty."""
        return self.units.get(name.casefold(), "")

    def overrule(self, names: list[str], kinds: list[str]) -> list[str]:
        """Replace each assumed kind by the declared one, where there is one."""
        return [
            self.kinds.get(name.casefold(), kind) for name, kind in zip(names, kinds, strict=True)
        ]


def read_sidecars(path: Path) -> Sidecars:
    """Read the tables of the recording at `path`."""
    sidecars = Sidecars()
    if table := _find(path, "channels"):
        rows = read_records(table, lambda columns: "name" in columns, "the column name").rows
        for row in rows.values():
            name, kind = row["name"], declared_kind(row.get("type", ""))
            if kind == "stim" or (kind and kind_by_name(name, kind) != "stim"):
                sidecars.kinds[name.casefold()] = kind
            sidecars.units[name.casefold()] = row.get("units", "")
            if row.get("status", "").lower() == "bad":
                sidecars.bad.append(name)
    if table := _find(path, "events"):
        sidecars.events = _events(table)
    return sidecars


def _find(path: Path, suffix: str) -> Path | None:
    """Find the table beside the recording, or the one that it inherits from a folder above."""
    if not (found := _RECORDING.fullmatch(path.name)):
        return None
    if (beside := path.with_name(f"{found[1]}_{suffix}.tsv")).is_file():
        return beside
    if not any(folder.name.startswith("sub-") for folder in path.absolute().parents[1:3]):
        return None
    try:
        import mne_bids
    except ImportError:
        raise missing_extra(path, "MNE-BIDS") from None
    with reading(path, "part of a BIDS data set"):
        named = mne_bids.get_bids_path_from_fname(path.absolute(), check=False, verbose="error")
        inherited = named.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
    return Path(inherited) if inherited else None


def _events(path: Path) -> list[tuple[float, str, float]]:
    table = read_records(path, lambda columns: "onset" in columns, "the column onset")
    decimal = decimal_mark((row["onset"] for row in table.rows.values()), table.separator)
    events, untimed = [], []
    for line, row in table.rows.items():
        try:
            onset, duration = (
                parse_number(row.get(key, ""), decimal) for key in ("onset", "duration")
            )
        except InputError as error:
            raise FileError(f"{path}, line {line}: {error}") from None
        labels = [row[key] for key in _LABELS if not is_missing(row.get(key, ""))]
        if np.isfinite(onset):
            events += [(onset, label, duration if np.isfinite(duration) else 0) for label in labels]
        elif labels:
            untimed.append(line)
    if untimed:
        warn(f"{path}: skipped the events without an onset, on line {listed(untimed)}")
    return events

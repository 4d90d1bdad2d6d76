"""The files that go with a BIDS recording: its events, its channels, and how it was cut."""

import json
import re
from pathlib import Path

import numpy as np

from harken._base.channels import listed
from harken._base.checks import warn
from harken.io._formats.cells import is_missing, is_number
from harken.io._formats.tables import read_records, read_text
from harken.io._readers.channels import declared_kind, kind_by_name
from harken.io._readers.events import Mark, note, numbered
from harken.io._readers.source import Source
from harken.io.errors import FileError, missing_extra, reading

_RECORDING = re.compile(r"(sub-.+?)(?:_split-(\d+))?_(i?eeg|meg)\.\w+(\.gz)?")


def channel_rows(path: Path) -> dict[str, dict[str, str]]:
    """Return the rows of a recording's channels.tsv, by the name in lower case."""
    if not (table := _find(path, "channels.tsv")):
        return {}
    rows = read_records(table, lambda columns: "name" in columns, "the column name").rows
    return {row["name"].casefold(): row for row in rows.values()}


def overruled(names: list[str], kinds: list[str], rows: dict[str, dict[str, str]]) -> list[str]:
    """Replace each kind by the declared one, unless the name is that of a trigger channel."""
    declared = [declared_kind(rows.get(name.casefold(), {}).get("type", "")) for name in names]
    return [
        new if new == "stim" or (new and kind_by_name(name, new) != "stim") else kind
        for name, kind, new in zip(names, kinds, declared, strict=True)
    ]


def apply_sidecars(path: Path, source: Source, rows: dict[str, dict[str, str]]) -> None:
    """Add what BIDS says of the recording at `path` to `source`. It overrules the file."""
    if not (found := _RECORDING.fullmatch(path.name)):
        return
    if int(found[2] or 1) > 1:
        raise FileError(f"{path}: its events count from split-01; give that, which brings the rest")
    present = set(map(str.casefold, source.names))
    bad = [row["name"] for row in rows.values() if row.get("status", "").lower() == "bad"]
    if unknown := [name for name in bad if name.casefold() not in present]:
        raise FileError(f"{path}: lacks the bad channels {listed(unknown)} of its table")
    lacking = [name for name in rows if name not in present]
    if lacking and (unlisted := [name for name in source.names if name.casefold() not in rows]):
        warn(f"{path}: its table has {listed(lacking)}, but not {listed(unlisted)}")
    source.kinds = overruled(source.names, source.kinds, rows)
    source.bad_channels += bad
    if table := _find(path, "events.tsv"):
        source.marks += [mark._replace(overrules=True) for mark in _events(table)]
    if about := _find(path, f"{found[3]}.json"):
        with reading(about, "JSON"):
            _apply_description(source, json.loads(read_text(about)))


def _find(path: Path, ending: str) -> Path | None:
    """Find the file beside the recording, or the one that it inherits from a folder above."""
    if not (found := _RECORDING.fullmatch(path.name)):
        return None
    if (beside := path.with_name(f"{found[1]}_{ending}")).is_file():
        return beside
    if not any(folder.name.startswith("sub-") for folder in path.absolute().parents[1:3]):
        return None
    try:
        import mne_bids
    except ImportError:
        raise missing_extra(path, "MNE-BIDS") from None
    with reading(path, "part of a BIDS data set"):
        plain = path.absolute().with_name(path.name.removesuffix(".gz"))
        named = mne_bids.get_bids_path_from_fname(plain, False, verbose="error")
        inherited = named.find_matching_sidecar(
            Path(ending).stem, Path(ending).suffix, on_error="ignore"
        )
    return Path(inherited) if inherited else None


def _events(path: Path) -> list[Mark]:
    table = read_records(path, lambda columns: "onset" in columns, "the column onset")
    times = table.numbers("onset").tolist(), table.numbers("duration", "onset").tolist()
    marks, named, values, untimed = [], [], [], []
    for (line, cells), onset, duration in zip(table.rows.items(), *times, strict=True):
        row = {key: cell for key, cell in cells.items() if not is_missing(cell)}
        if not np.isfinite(onset):
            untimed += [line] * bool(row.keys() - {"onset", "duration"})
            continue
        column = next(filter(row.get, ("trial_type", "event_type", "type", "trigger")), "value")
        mark = note(onset, row.get(column, ""), float(np.nan_to_num(duration)), column)
        channels = re.findall(r"[^,;|\s][^,;|]*", row.get("channel", ""))
        marks.append(mark._replace(channels=tuple(channels)))
        marks.append(Mark(onset, row.get("stim_file", ""), origin="stim_file"))
        if column != "value" and is_number(row.get("value", "")):
            named.append(mark)
            values.append(row["value"])
        elif column != "value":  # as EEGLAB writes its events' types
            marks.append(note(onset, row.get("value", ""), mark.duration, "value"))
    if untimed:
        warn(f"{path}: skipped the events without an onset, on line {listed(untimed)}")
    if marks and not any(mark.label for mark in marks):
        warn(f"{path}: left its events unread, expected the column trial_type or value")
    return marks + numbered(named, values, "value")


def _apply_description(source: Source, about: dict[str, object]) -> None:
    if isinstance(fs := about.get("SamplingFrequency"), int | float) and abs(fs - source.fs) >= 1:
        warn(f"{source.label}: states {source.fs:g} Hz, but its .json {fs:g} Hz; `fs` settles it")
    kind, seconds = str(about.get("RecordingType")).lower(), about.get("EpochLength")
    if kind not in ("epoched", "discontinuous") or any(m.role == "pause" for m in source.marks):
        return
    length = round(seconds * source.fs) if isinstance(seconds, int | float) else 0
    # Some writers count from the first sample to the last, and so one too few.
    fitting = [n for n in (length, length + 1) if length > 0 and source.samples % n == 0]
    if kind == "epoched" and fitting:
        source.mark_pauses(range(fitting[0], source.samples, fitting[0]))
    else:
        warn(
            f"{source.label}: is {kind}, but does not say where, so a trial may cross a seam unseen"
        )

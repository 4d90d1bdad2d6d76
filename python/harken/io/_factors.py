"""A study's factors and covariates: a manifest's further columns, and BIDS' participants.tsv."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from harken._base.checks import InputError, warn
from harken.io._formats.cells import decimal_mark, is_missing, is_number, parse_number
from harken.io._formats.tables import read_records
from harken.io.errors import FileError

Factors = dict[str, str | float]


def typed(path: Path, rows: Sequence[dict[str, str]], separator: str) -> list[Factors]:
    """Read the rows' filled cells: as numbers in a column that holds nothing else, or as text."""
    found: list[Factors] = [{} for _ in rows]
    for name in rows[0] if rows else ():
        cells = {
            index: unicodedata.normalize("NFKC", " ".join(row[name].split()))
            for index, row in enumerate(rows)
            if not is_missing(row[name])
        }
        texts = [cell for cell in dict.fromkeys(cells.values()) if not is_number(cell)]
        if texts and 2 * len(texts) < len(set(cells.values())):
            warn(
                f"{path}: {name} is no covariate, since it has {texts[0][:40]!r} among its numbers"
            )
        levels = spelled_alike(cells.values())
        decimal = decimal_mark(cells.values(), separator)
        for index, cell in cells.items():
            try:
                found[index][name] = levels[cell] if texts else parse_number(cell, decimal)
            except InputError as error:
                raise FileError(f"{path}: {name}: {error}") from None
    return found


def spelled_alike(levels: Iterable[str]) -> dict[str, str]:
    """Give levels that differ only in letter case, or as +6 and 6 do, the first one's spelling."""
    firsts, spelled = dict[str, str](), {}
    for level in levels:
        key = re.sub(r"^\+(?=\d)", "", level.casefold().replace("\N{MINUS SIGN}", "-"))
        spelled[level] = firsts.setdefault(key, level)
    return spelled


def filled_in(listeners: Sequence[str], rows: Sequence[Factors]) -> list[Factors]:
    """Give all of a listener's rows what tells listeners apart, which people often type once."""
    own: dict[str, Factors] = {listener: {} for listener in listeners}
    for name in dict.fromkeys(name for row in rows for name in row):
        pairs = {(who, row[name]) for who, row in zip(listeners, rows, strict=True) if name in row}
        values = dict(pairs)
        if len(values) == len(pairs) and len(set(values.values())) > 1:
            for listener, value in values.items():
                own[listener][name] = value
    return [row | own[listener] for listener, row in zip(listeners, rows, strict=True)]


def of_participants(manifest: Path, trials: Sequence[tuple[str, Path]]) -> list[Factors]:
    """Look up each listener and neural file in the participants.tsv of the file's BIDS data set,
    or else in one beside the manifest."""
    read, found, unlisted = cache(_participants), [], []
    for listener, neural in trials:
        subject = next((f for f in neural.absolute().parents if f.name.startswith("sub-")), None)
        folders = [*([subject.parent] if subject else []), manifest.parent]
        table = next((t for f in folders if (t := f / "participants.tsv").is_file()), None)
        rows = read(table) if table else {}
        names = map(_label, [*([subject.name] if subject else []), listener])
        row = next((rows[name] for name in names if name in rows), None)
        if table and row is None:
            unlisted.append(f"{table} has no row for the listener {listener}")
        found.append(row or {})
    for message in dict.fromkeys(unlisted):
        warn(message)
    return found


def _participants(path: Path) -> dict[str, Factors]:
    table = read_records(path, lambda names: "participant_id" in names, "the column participant_id")
    listed = [row for row in table.rows.values() if row["participant_id"].strip()]
    labels = [_label(row["participant_id"]) for row in listed]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise FileError(f"{path}: has two rows for the participant {twice[0]!r}")
    # Elsewhere, a group is the trials that share speech.
    names = {name: "listener_group" if name == "group" else name for name in table.columns if name}
    del names["participant_id"]
    rows = [{new: row[old] for old, new in names.items()} for row in listed]
    return dict(zip(labels, typed(path, rows, table.separator), strict=True))


def _label(participant: str) -> str:
    return participant.strip().casefold().removeprefix("sub-")

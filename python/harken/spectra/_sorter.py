"""The folder of a spike sorter such as Kilosort, in the layout that Phy reads."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from harken._base.checks import Floats, warn
from harken.io.errors import FileError, existing_file, reading
from harken.io.shared import column_key, parse_number, read_npy, read_records

_TIMES = "spike_times.npy"
_UNITS = ("spike_clusters.npy", "spike_templates.npy")  # after curation, and before it


def sorter_folder(path: Path) -> Path | None:
    """The folder that `path` is, or whose spike times it is."""
    if path.is_dir():
        return path if (path / _TIMES).is_file() else None
    has_units = any(path.with_name(name).is_file() for name in _UNITS)
    return path.parent if path.name == _TIMES and has_units else None


def read_sorted(folder: Path) -> tuple[list[Floats], float | None]:
    """Each unit's spike times, in the order of their numbers, and the probe's rate if stated."""
    times = np.asarray(read_npy(folder / _TIMES), dtype=np.float64).ravel()
    file = next((folder / name for name in _UNITS if (folder / name).is_file()), folder / _UNITS[0])
    units = np.asarray(read_npy(file)).ravel()
    if len(units) != len(times):
        raise FileError(f"{file}: has {len(units)} spikes, and {_TIMES} {len(times)}")
    if noise := _noise(folder / "cluster_group.tsv"):
        warn(f"{folder}: left out {len(noise)} unit(s) that cluster_group.tsv calls noise")
        wanted = ~np.isin(units, noise)
        times, units = times[wanted], units[wanted]
    if not len(times):
        raise FileError(f"{folder}: found no spikes, expected at least one")
    order = np.argsort(units, kind="stable")
    trains = np.split(times[order], np.flatnonzero(np.diff(units[order])) + 1)
    return trains, _rate(folder / "params.py")


def _noise(path: Path) -> list[float]:
    if not path.is_file():
        return []
    rows = read_records(path, lambda columns: "cluster_id" in columns, "cluster_id").rows.values()
    noise = (row["cluster_id"] for row in rows if column_key(row.get("group", "")) == "noise")
    with reading(path, "a table of units"):
        return [parse_number(number) for number in noise]


def _rate(path: Path) -> float | None:
    """The file is Python, but is only searched and never run."""
    if not path.is_file():
        return None
    text = existing_file(path).read_text(encoding="latin-1")
    found = re.search(r"^sample_rate\s*=\s*(\d+\.?\d*(e\+?\d)?)", text, re.MULTILINE)
    return float(found[1]) or None if found else None

"""Reading spike trains from CSV, .npy and .mat files, and from a spike sorter's folder."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base import checks
from harken._base.checks import Floats, InputError, warn
from harken._base.files import PathLike
from harken.io import shared
from harken.io.errors import FileError, reading
from harken.io.shared import Numbers, elements, is_numeric
from harken.spectra._layouts import LAYOUTS, SECONDS, Bins, Times, interpret, is_raster
from harken.spectra._raster import bin_spikes, check_span

TIME_UNITS = (*SECONDS, "samples")
_TIMES = "spike_times.npy"
_UNITS = ("spike_clusters.npy", "spike_templates.npy")  # after curation, and before it


def load(
    path: PathLike,
    fs: float,
    *,
    start: float | None = None,
    stop: float | None = None,
    variable: str | None = None,
    layout: str | None = None,
    time_unit: str | None = None,
) -> NDArray[Any]:
    """Read a raster or spike times from a text table, a .npy or .mat file, or a sorter's folder.

    Parameters
    ----------
    path : path-like
        Kilosort's or Phy's folder, or its ``spike_times.npy``, gives a train per unit.
    fs : float
        The bins per second of a raster, or at which to bin times.
    start, stop : float, optional
        The span to keep, in seconds. A raster with no column of times starts at 0.
    variable : str, optional
        Which variable of a .mat file to read, if several could hold spikes.
    layout : {"columns", "rows", "events"}, optional
        Whether a train is a column or a row, or each row is one spike with its unit or trial.
        By default time runs along a raster's longer side, and times are told by their order.
    time_unit : {"s", "ms", "us", "samples"}, optional
        Of spike times; samples are at `fs`, or at a sorter's own rate.
        By default what the header says, or else seconds.
        Times that are all whole numbers need a unit.

    Returns
    -------
    ndarray, shape (bins, trains)
        Spikes per bin; NaN where a raster's cell is empty.
    """
    fs = checks.positive("fs", fs)
    check_span(start, stop)
    if layout is not None:
        checks.choice("layout", layout, LAYOUTS)
    if time_unit is not None:
        checks.choice("time_unit", time_unit, TIME_UNITS)
    suffix = Path(path).suffix.lower()
    if variable is not None and suffix != ".mat":
        raise InputError(f"variable: found {variable!r}, but {path} is not a .mat file")
    content: Any
    if folder := _sorter_folder(Path(path)):
        trains, rate = _read_sorted(folder)
        content = Times(trains)
        if rate and time_unit in (None, "samples"):
            content, time_unit = Times([train / rate for train in trains]), "s"
    elif suffix == ".mat":
        content = shared.read_mat(path)
    elif suffix == ".npy":
        content = shared.read_npy(path)
    else:
        content = shared.read_numbers(path, ragged=True)
    try:
        spikes = _spikes(_choose(content, variable) if suffix == ".mat" else content, layout)
        if isinstance(spikes, Bins):
            return _cropped(spikes, fs, start, stop)
        return bin_spikes(_in_seconds(spikes, time_unit, fs), fs, start=start, stop=stop)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _spikes(content: Any, layout: str | None) -> Times | Bins:
    if isinstance(content, Times):
        return content
    if isinstance(content, Numbers):
        return interpret(content, layout)
    if (trains := _cell_of_trains(content)) is not None:
        if is_raster(np.concatenate(trains)[:, None]) and len(set(map(len, trains))) == 1:
            return Bins(np.column_stack(trains))
        return Times(trains)
    if not is_numeric(content) or content.ndim not in (1, 2):
        found = type(content).__name__
        if isinstance(content, np.ndarray):
            found = f"{content.dtype} of shape {content.shape}"
        raise InputError(f"found {found}, expected a vector, a matrix or a cell of spike times")
    values = content[:, None] if content.ndim == 1 else content
    # A raster keeps its type, which may be an eighth the size of doubles.
    values = np.array(values, dtype=None if is_raster(values) else np.float64)
    return interpret(Numbers(values, None, {}), layout)


def _cell_of_trains(value: Any) -> list[Floats] | None:
    """Unpack a cell of vectors, or a struct array with the field `times`, as Chronux has it."""
    if not isinstance(value, np.ndarray) or value.dtype != object or not value.size:
        return None
    items: list[Any] = [v.get("times") if isinstance(v, dict) else v for v in elements(value)]
    if not all(is_numeric(item) and (not item.size or item.size in item.shape) for item in items):
        return None
    return [np.asarray(item, dtype=np.float64).ravel() for item in items]


def _choose(variables: dict[str, Any], name: str | None) -> Any:
    variables = shared.flattened(variables)
    names = ", ".join(variables) or "none"
    if name is not None:
        if name not in variables:
            raise InputError(f"variable: found {name!r}, expected one of {names}")
        return variables[name]
    arrays = {key: item for key, item in variables.items() if is_numeric(item) and item.size > 1}
    cells = {key: item for key, item in variables.items() if _cell_of_trains(item) is not None}
    likely = cells | {key: item for key, item in arrays.items() if is_raster(item)}
    # A vector with an entry for each trial or bin of another variable only describes that one.
    sides = {side for item in likely.values() if min(item.shape) > 1 for side in item.shape}
    sides |= {item.size for item in cells.values()}
    found = [
        key
        for key, item in (likely or arrays).items()
        if key in cells or min(item.shape) > 1 or item.size not in sides
    ]
    if len(found) != 1:
        raise InputError(
            f"cannot tell which variable holds the spikes; set variable to one of {names}"
        )
    return variables[found[0]]


def _in_seconds(times: Times, unit: str | None, fs: float) -> list[Floats]:
    unit = unit or times.unit
    every = np.concatenate(times.trains)
    if unit is None and every.size and (every == np.round(every)).all():
        raise InputError(
            "the spike times are all whole numbers, so they may not be seconds; "
            f"set time_unit to one of {', '.join(TIME_UNITS)}"
        )
    scale = 1 / fs if unit == "samples" else SECONDS[unit or "s"]
    return [train * scale for train in times.trains]


def _cropped(bins: Bins, fs: float, start: float | None, stop: float | None) -> NDArray[Any]:
    origin = 0.0 if bins.clock is None else _origin(bins.clock, fs)
    count = len(bins.raster)

    def index(name: str, time: float) -> int:
        position = (time - origin) * fs
        if not -0.5 <= position <= count + 0.5:
            raise InputError(
                f"{name}: found {time:g} s, expected a time within the raster, "
                f"{origin:g} to {origin + count / fs:g} s"
            )
        return round(position)

    first = 0 if start is None else index("start", start)
    raster = bins.raster[first : count if stop is None else index("stop", stop)]
    if empty := np.count_nonzero(np.isnan(raster)):
        warn(f"{empty} cells of the raster are empty, and count as not observed")
    return raster


def _origin(clock: Floats, fs: float) -> float:
    """Return the first bin's time in seconds, from a clock in any unit that agrees with `fs`."""
    step = float(clock[-1] - clock[0]) / (len(clock) - 1)
    for scale in (*SECONDS.values(), 1 / fs):
        if math.isclose(step * scale * fs, 1, rel_tol=0.01):
            return float(clock[0]) * scale
    raise InputError(f"fs: found {fs:g} Hz, but the raster's times are {step:g} apart")


def _sorter_folder(path: Path) -> Path | None:
    """Return the folder of Kilosort or Phy that `path` is, or holds the spike times of."""
    if path.is_dir():
        return path if (path / _TIMES).is_file() else None
    has_units = any(path.with_name(name).is_file() for name in _UNITS)
    return path.parent if path.name == _TIMES and has_units else None


def _read_sorted(folder: Path) -> tuple[list[Floats], float | None]:
    """Read each unit's spike times, in the order of their numbers, and any stated rate."""
    times = np.asarray(shared.read_npy(folder / _TIMES), dtype=np.float64).ravel()
    file = next((folder / name for name in _UNITS if (folder / name).is_file()), folder / _UNITS[0])
    units = np.asarray(shared.read_npy(file)).ravel()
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
    params = folder / "params.py"  # which is searched and never run
    text = shared.read_text(params) if params.is_file() else ""
    rate = re.search(r"^sample_rate\s*=\s*(\d+\.?\d*(e\+?\d)?)", text, re.MULTILINE)
    return trains, float(rate[1]) if rate else None


def _noise(path: Path) -> list[float]:
    if not path.is_file():
        return []
    rows = shared.read_records(path, lambda names: "cluster_id" in names, "cluster_id").rows
    noise = (row for row in rows.values() if shared.column_key(row.get("group", "")) == "noise")
    with reading(path, "a table of units"):
        return [shared.parse_number(row["cluster_id"]) for row in noise]

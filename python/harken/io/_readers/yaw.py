"""The direction of the wearer's head over time, from a table or an array."""

import re
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken.io._formats.tables import Numbers, column_key, read_numbers
from harken.io._readers.columns import is_time, seconds_per_unit, unix_unit
from harken.io.errors import FileError

_MAX_AGE = 0.3  # s for which a reading holds; after that the sensor has dropped out
_SLACK = 2.0  # s by which the readings may start or end apart from the sound without a warning
_RATE = re.compile(r"rate|velocity|speed|dps|/ ?s", re.IGNORECASE)
_RADIANS = re.compile(r"(?<![a-z])rad", re.IGNORECASE)
_DEGREES = re.compile(r"deg|\u00b0", re.IGNORECASE)


@dataclass(frozen=True)
class Yaw:
    """Readings in degrees to the left, at rising times in seconds from the start of the sound."""

    seconds: Floats
    degrees: Floats

    def at(self, times: Floats) -> Floats:
        """Return the latest reading at each time, as a live stream has it, or NaN if it is old."""
        latest = np.searchsorted(self.seconds, times, side="right") - 1
        is_fresh = (latest >= 0) & (times - self.seconds[latest] <= _MAX_AGE)
        return np.where(is_fresh, self.degrees[latest], np.nan)


def open_yaw(yaw: Any, column: str | None, duration: float) -> Yaw | None:
    """Read a table, or an array of (seconds, degrees), for a sound of `duration` seconds."""
    if isinstance(yaw, str | PathLike):
        label, readings = str(yaw), _from_table(str(yaw), read_numbers(yaw, logged=True), column)
    elif column is not None:
        raise InputError("a column of yaw needs a table as `yaw`")
    elif yaw is None:
        return None
    else:
        label, readings = "yaw", checks.matrix("yaw", yaw, "readings, 2", nan=True)
        if readings.shape[1] != 2:
            raise InputError(f"yaw must be rows of (seconds, degrees), found {readings.shape}")
    seconds, degrees = readings[np.isfinite(readings).all(axis=1)].T
    if (count := len(np.unique(seconds))) < 2:
        raise InputError(f"{label}: found {count} readings of yaw, expected many")
    if (back := np.flatnonzero(np.diff(seconds) < 0)).size:
        raise InputError(f"{label}: the time goes back after {seconds[back[0]]:g} s")
    if (step := np.median(np.diff(np.unique(seconds)))) > _MAX_AGE:
        raise InputError(
            f"{label}: the readings are {step:g} s apart, expected at most {_MAX_AGE:g} s; if the "
            "times are not seconds, give their unit in the heading, as in 'time (ms)'"
        )
    if seconds[0] >= duration or seconds[-1] <= 0:
        raise InputError(
            f"{label}: the yaw runs from {seconds[0]:g} to {seconds[-1]:g} s, outside the sound's "
            f"{duration:g} s; give seconds from the start of the sound"
        )
    if max(abs(seconds[0]), abs(seconds[-1] - duration)) > _SLACK:
        checks.warn(
            f"{label}: the yaw runs from {seconds[0]:.1f} to {seconds[-1]:.1f} s and the sound "
            f"from 0 to {duration:.1f} s; check that their times have the same zero"
        )
    return Yaw(seconds, degrees)


def _from_table(path: str, table: Numbers, column: str | None) -> Floats:
    """Return (readings, 2) in seconds and degrees."""
    if table.names is None and (table.values.shape[1] != 2 or column):
        raise FileError(f"{path}: has no header, so expected two columns: seconds and degrees")
    names = table.names or ["time", "yaw"]
    clocks = [*table.clocks, *(i for i, name in enumerate(names) if is_time(name))]
    keys = [f"_{column_key(name)}_" for name in names]
    wanted = f"_{column_key(column or 'yaw')}_"
    angles = [i for i, key in enumerate(keys) if key == wanted]
    angles = angles or [i for i, key in enumerate(keys) if wanted in key]
    if not clocks or len(angles) != 1:
        raise FileError(
            f"{path}: expected a column of time and one called {column or 'yaw'}, found "
            f"{listed(names)}; --yaw-column names another"
        )
    times, heading = table.values[:, clocks[0]], names[clocks[0]]
    known = times[np.isfinite(times)]
    if len(known) and (table.clocks or unix_unit(known)):
        checks.warn(f"{path}: has times of day, so its first row is taken as the sound's start")
        times = times - known[0]
    seconds = times * (seconds_per_unit(known, heading, None) or 1.0)
    yaw, heading = table.values[:, angles[0]], names[angles[0]]
    if _RATE.search(heading):
        raise FileError(f"{path}: {heading!r} is a rate of turn, expected its integral, the angle")
    if _RADIANS.search(heading):
        yaw = np.degrees(yaw)
    elif not _DEGREES.search(heading) and 0 < np.abs(np.nan_to_num(yaw)).max() <= 2 * np.pi:
        raise FileError(
            f"{path}: the yaw is so small that it may be radians; give its unit in the heading, "
            "as in 'yaw (deg)' or 'yaw (rad)'"
        )
    return np.column_stack([seconds, yaw])

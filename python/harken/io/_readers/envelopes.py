"""Envelopes: read ready-made from any array or table, resampled, and compared."""

import re
from collections.abc import Callable
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken.io._formats.mat import choose, elements, is_numeric, last_name
from harken.io._formats.tables import read_numbers
from harken.io._formats.xdf import is_xdf
from harken.io._readers.arrays import rate_among, read_npy, read_variables, time_major
from harken.io._readers.audio import are_paths, open_talkers
from harken.io._readers.columns import column_roles, is_time, seconds_per_unit
from harken.io._readers.table import TEXT_SUFFIXES
from harken.io._readers.talker import Talker
from harken.io._readers.units import split_unit
from harken.io._timing.stamps import nominal_rate, read_stamps
from harken.io.errors import FileError, existing_file, notes, plain_suffix

_NAMES = ("envelopes", "envelope", "env", "stim")
_LABEL = re.compile(
    "label|trial|condition|attention|attended|trigger|marker|subject|listener|participant|session|"
    "block|run|fs|s?rate",
    re.IGNORECASE,
)
_RATE = "(env(elope)?|stim)_fs|fs_(env(elope)?|stim)"
MIN_CORRELATION = 0.4  # correlation of a talker's envelope with a reference
_LATEST = 3600.0  # seconds into a trial at which a talker may join
_MAX_LAG = 0.25  # seconds by which a reference may be off


def open_envelopes(
    envelopes: Any, fs: float | None, variable: str | None, rate_of: Callable[[int], float | None]
) -> list[Talker]:
    """Open one file or array with a column per talker, or a file per talker with any bands.

    `rate_of(samples)` is asked for the rate where neither `fs` nor the file gives it.
    """
    fs = None if fs is None else checks.number("envelope_fs", fs, 1, 1e6)
    envelopes = [envelopes] if isinstance(envelopes, str | PathLike) else envelopes
    if not are_paths(envelopes):
        found = [("envelopes", checks.floats("envelopes", envelopes), fs, 0.0)]
    elif len(envelopes) == 1 and is_xdf(Path(envelopes[0])):
        return open_talkers(envelopes, fs)
    else:
        found = [(str(path), *_read(existing_file(path), fs, variable)) for path in envelopes]
    if not found:
        raise InputError("envelopes: found no files, expected one per talker")
    talkers = []
    earliest = min(start for *_, start in found)
    for label, values, stated, start in found:
        if values.ndim not in (1, 2) or values.size < 2:
            raise FileError(f"{label}: found shape {values.shape}, expected (samples, talkers)")
        values = time_major(values.reshape(len(values), -1))
        rate = fs or stated or rate_of(len(values))
        if rate is None or not 1 <= rate <= 1e6:
            raise FileError(f"{label}: found no rate for the envelopes; give `envelope_fs` in Hz")
        if len(found) > 1:
            values = values.sum(axis=1, keepdims=True, dtype=np.float64)
        if values.shape[1] > _core.max_talkers:
            raise FileError(
                f"{label}: found {values.shape[1]} talkers, expected at most {_core.max_talkers}; "
                "if they are bands, give a file per talker"
            )
        # Times that begin later than the speech lasts are a clock's, and not the trial's.
        late = round(rate * (start - earliest * (abs(earliest) * rate >= len(values))))
        if abs(late) > 1:  # some count from 1
            if late > _LATEST * rate:
                raise FileError(f"{label}: its times begin {late / rate:g} s after the others'")
            notes.info("%s: begins at %.3f s, by its own times", label, late / rate)
            values = np.pad(values[max(-late, 0) :], ((max(late, 0), 0), (0, 0)), "minimum")
        talkers += [Talker.of(label, rate, column, is_envelope=True) for column in values.T]
    return talkers


def _read(path: Path, fs: float | None, variable: str | None) -> tuple[Any, float | None, float]:
    """Read a file's numbers, their rate if it states one, and the time at which they begin."""
    suffix = plain_suffix(path)
    if suffix == ".npy":
        return np.array(read_npy(path)), None, 0.0
    if suffix in TEXT_SUFFIXES:
        return _table(path, fs)
    if suffix in (".mat", ".npz"):
        return _variable(path, read_variables(path), variable, fs)
    channels = open_talkers(path)
    columns = [np.concatenate(list(channel.blocks(channel.duration))) for channel in channels]
    return np.hstack(columns), channels[0].fs, 0.0


def _variable(
    path: Path, variables: dict[str, Any], name: str | None, fs: float | None
) -> tuple[NDArray[Any], float | None, float]:
    arrays = {key: x for key, value in variables.items() if (x := _matrix(value)) is not None}
    signals = [key for key in arrays if not is_time(last_name(key))]
    likely = [key for key in signals if last_name(key) in _NAMES] or signals
    chosen = choose(path, arrays, likely, name, "envelope_variable")
    # A rate or times in the array's own struct come before another's.
    near = {k: v for k, v in variables.items() if k.rpartition(".")[0] == chosen.rpartition(".")[0]}
    rate, values = rate_among(variables, _RATE) or rate_among(near), arrays[chosen]
    fitting = (k for k in near if k in arrays and arrays[k].size == max(values.shape))
    clocks = {last_name(key): arrays[key].ravel() for key in fitting if key not in signals}
    measured, start = _time_axis(path, clocks, fs or rate)
    return values, rate or measured, start


def _time_axis(
    path: Path, clocks: dict[str, Floats], fs: float | None
) -> tuple[float | None, float]:
    """Return the rate and the first time of the first of `clocks` that can be understood."""
    for heading, times in clocks.items():
        unit = seconds_per_unit(times, heading, fs)
        if unit and (timeline := read_stamps(times * unit, fs)):
            if skips := [*timeline.grid.gaps, *timeline.grid.pauses]:
                raise FileError(f"{path}: its times jump after data row {min(skips)}")
            rate = nominal_rate(timeline, measured=False)
            if fs and abs(rate / fs - 1) > 0.01:
                warn(f"{path}: its rate is given as {fs:g} Hz, but its times give {rate:.5g}")
            return rate, timeline.time_of(0) if is_time(heading) else 0.0
    return None, 0.0


def _matrix(value: Any) -> NDArray[Any] | None:
    """Return an array of numbers, or a cell of equal vectors, as a matrix, or else None."""
    items = elements(value)
    if not items or not all(is_numeric(item) and item.size > 1 for item in items):
        return None
    if len(items) == 1:
        return items[0]
    is_alike = len({n for item in items for n in (item.size, max(item.shape))}) == 1
    return np.column_stack([item.ravel() for item in items]) if is_alike else None


def _table(path: Path, fs: float | None) -> tuple[NDArray[Any], float | None, float]:
    """Read a text table, without its columns of times, row numbers and labels."""
    table = read_numbers(path)
    if table.empty_lines:
        raise FileError(f"{path}, line {table.empty_lines[0]}: is empty, expected a sample")
    values = table.values if table.names else time_major(table.values)
    names = table.names or [""] * values.shape[1]
    clocks = [i for i, name in enumerate(names) if is_time(split_unit(name)[0])]
    clocks += [i for i, role in enumerate(column_roles(values)) if role in ("ramp", "unix time")]
    axis = _time_axis(path, {names[i]: values[:, i] for i in clocks}, fs)
    if labels := [i for i, name in enumerate(names) if _LABEL.fullmatch(name)]:
        warn(f"{path}: ignoring the columns {listed(names[i] for i in labels)}")
    return np.delete(values, clocks + labels, axis=1), *axis


def envelope_correlation(first: Floats, second: Floats, fs: float) -> Floats:
    """Return the highest correlation, over small lags, between each pair of columns."""
    max_lag = round(_MAX_LAG * fs)
    length = min(len(first), len(second)) - 2 * max_lag
    if length < 2:
        return np.zeros((first.shape[1], second.shape[1]))

    def unit(columns: Floats, start: int) -> Floats:
        centred = columns[start : start + length] - columns[start : start + length].mean(axis=0)
        return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))

    fixed = unit(first, max_lag).T
    return np.max([fixed @ unit(second, start) for start in range(2 * max_lag + 1)], axis=0)


def resampled(envelope: Floats, fs: float, new_fs: float) -> Floats:
    """Resample along the first axis, without delay."""
    from scipy.signal import resample_poly

    ratio = Fraction(new_fs / fs).limit_denominator(100_000)
    if ratio == 1:
        return envelope
    # The filter's phases differ slightly in gain, which would turn a mean into a ripple.
    mean = envelope.mean(axis=0)
    return mean + resample_poly(envelope - mean, ratio.numerator, ratio.denominator, padtype="edge")

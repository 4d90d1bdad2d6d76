"""What each column of a table is: an electrode, a trigger, a counter, a clock or something else."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats
from harken.io._formats.tables import Numbers
from harken.io._readers import devices
from harken.io._readers.channels import NEURAL_KINDS, classify
from harken.io._readers.units import kind_by_unit, parse_unit, split_unit
from harken.io._timing.grid import is_counter

_COUNTER = re.compile(r"counter|index|^sample|pack(et|age)|^seq", re.IGNORECASE)
_ELECTRODE = re.compile(rf"(?<![a-z]){devices.SITE}(?![a-z\d])|eeg", re.IGNORECASE)
_TIME_LIKE = re.compile(r"time|clock|elapsed|millis|micros|[(\[][mu\u00b5n]?s(ec\w*)?[)\]]", re.I)
_TIME = re.compile(r"(lsl|unix|original)?[ _]?time|(t|secs?|seconds|ms|datetime)$", re.IGNORECASE)
_FEWEST_ROWS = 32  # in fewer, any pattern may be chance
_HEAD = 4096  # rows, which show most columns to be signals
_FLAG_LEVELS = 5
_GRAVITY = (1.0, 9.81)
_UNITS = {
    1.0: "s|secs?|seconds?",
    1e-3: "ms|msecs?|millis(econds?)?",
    1e-6: "[u\u00b5\u03bc]s|micros(econds?)?",
    1e-9: "ns|nanos(econds?)?",
    60.0: "min(utes?)?",
}
_DAY = 86400.0  # spreadsheets and MATLAB count days
_UNIX_YEARS = (9e8, 4e9)  # 1998 to 2096


@dataclass
class Columns:
    names: list[str]
    named: bool
    kinds: list[str]
    units: list[str]  # as the heading gives them; may be empty
    device: devices.Device | None = None
    fs: float | None = None
    counter: int | None = None
    clocks: list[int] = field(default_factory=list)  # that may hold the times, the likeliest first
    received: tuple[int, int] | None = None  # a column, and its value in the rows of true samples
    guessed: dict[int, str] = field(default_factory=dict)  # the roles that only the data show

    def add(self, name: str, *, is_clock: bool) -> None:
        """Describe one more column, of times or else of triggers."""
        self.clocks += [len(self.names)] * is_clock
        self.names.append(name)
        self.kinds.append("misc" if is_clock else "stim")
        self.units.append(name * is_clock)


def describe(table: Numbers, unit: str | None) -> Columns:
    """Identify each column by the device, else by its name and unit, else by its values."""
    roles = column_roles(table.values)
    for i in table.clocks:
        roles[i] = "ramp"
    headings = table.names or devices.stated_names(table.preamble)[: len(roles)]
    layout = None
    if len(headings) < len(roles) or all(heading.isdigit() for heading in headings):
        layout = devices.find_layout(roles, table.preamble)
    if len(headings) == len(roles) and not layout:
        columns = _by_name(headings, roles, table.preamble, unit)
    else:
        kind = kind_by_unit(unit or "") or "eeg"
        numbers = [str(i + 1) for i in range(len(roles))]
        columns = Columns(numbers, False, [kind] * len(roles), [""] * len(roles))
    if layout:
        _apply_layout(columns, *layout, roles)
        if not table.names and len(headings) == len(electrodes := layout[1]["eeg"]):
            columns.names[electrodes.start : electrodes.stop], columns.named = headings, True
    for i in table.clocks:
        columns.kinds[i], columns.units[i] = "misc", "s"
    if columns.device is None:
        _by_data(columns, roles)
    unix = [i for i, role in enumerate(roles) if role == "unix time"]
    columns.clocks = list(dict.fromkeys([*unix, *columns.clocks, *table.clocks]))
    device = columns.device
    usual_rate = device.fs if device else None
    columns.fs = devices.stated_rate(table.preamble) or columns.fs or usual_rate
    if usual := devices.stated_unit(table.preamble) or (device and device.unit):
        for i, own in enumerate(columns.units):
            is_open = not own or (device and not parse_unit(own))
            columns.units[i] = usual if is_open and i not in columns.clocks else own
    return columns


def _by_name(headings: list[str], roles: list[str], preamble: str, unit: str | None) -> Columns:
    names, units = map(list, zip(*map(split_unit, headings), strict=True))
    usual = kind_by_unit(unit or "")
    assumed = [kind_by_unit(stated) or "eeg" for stated in units]
    assumed = [usual or kind if kind in NEURAL_KINDS else kind for kind in assumed]
    device = devices.find_device(names, preamble)
    columns = Columns(names, True, classify(names, assumed), units, device)
    for i, name in enumerate(names):
        if is_time(name) or (roles[i] == "ramp" and _TIME_LIKE.search(headings[i])):
            columns.kinds[i], columns.units[i] = "misc", f"{name} {units[i]}"
            columns.clocks.append(i)
            if openvibe := re.fullmatch(r"Time:([1-9]\d{0,5})Hz", name):
                columns.fs = float(openvibe[1])
        elif columns.counter is None and _COUNTER.search(name) and roles[i] in ("counter", "ramp"):
            columns.counter = i
        elif not name and roles[i] == "marker":
            columns.kinds[i], names[i] = "stim", "marker"
    return columns


def _apply_layout(
    columns: Columns, device: devices.Device, parts: dict[str, range], roles: list[str]
) -> None:
    kinds = dict.fromkeys(parts["eeg"], "eeg") | dict.fromkeys(parts.get("marker", ()), "stim")
    columns.device, columns.kinds = device, [kinds.get(i, "misc") for i in range(len(roles))]
    counters = (i for i in parts.get("counter", ()) if roles[i] in ("counter", "ramp"))
    columns.counter = next(counters, None)
    columns.received = next(((i, device.received[1]) for i in parts.get("received", ())), None)


def _by_data(columns: Columns, roles: list[str]) -> None:
    """Reclassify columns by their values, unless they have an electrode's name or unit."""
    neural = [i for i, kind in enumerate(columns.kinds) if kind in NEURAL_KINDS]
    if not any(roles[i] == "signal" for i in neural):
        return
    unsure = [i for i in neural if not _ELECTRODE.search(columns.names[i])]
    unsure = [i for i in unsure if not parse_unit(columns.units[i])]
    # Elsewhere a constant is a flat electrode, which must keep its place from trial to trial.
    is_dump = not columns.named and bool({"unix time", "counter"} & set(roles))
    signals = [i for i in neural if roles[i] == "signal"]
    for i in unsure:
        is_unused = is_dump and i > signals[-1]
        if roles[i] != "signal" and (roles[i] != "constant" or is_unused):
            columns.kinds[i] = "stim" if roles[i] == "marker" else "misc"
            columns.guessed[i] = roles[i]
    if columns.counter is None:
        columns.counter = next((i for i in unsure if roles[i] == "counter"), None)
    columns.clocks += [i for i in unsure if roles[i] == "ramp"]


def column_roles(table: NDArray[Any]) -> list[str]:
    """Guess from its values what each column holds.

    A role is "signal", "counter" if it wraps around, "ramp" if it only rises evenly, "unix time",
    "marker", "flag", "motion" or "constant".
    """
    head = np.asarray(table[:_HEAD], dtype=np.float64)
    if len(head) < _FEWEST_ROWS:
        return ["signal"] * table.shape[1]
    roles = [_role(column) for column in head.T]
    for i, role in enumerate(roles):
        if role != "signal" and len(table) > _HEAD:
            roles[i] = _role(np.asarray(table[:, i], dtype=np.float64))
    # An accelerometer's three axes add up to gravity.
    for i in range(len(roles) - 2):
        if set(roles[i : i + 3]) <= {"signal", "motion"} and np.isfinite(head[:, i : i + 3]).all():
            with np.errstate(over="ignore", invalid="ignore"):
                low, high = np.quantile(np.linalg.norm(head[:, i : i + 3], axis=1), [0.1, 0.9])
            if len(roles) > 3 and any(0.9 * g < low and high < 1.1 * g for g in _GRAVITY):
                roles[i : i + 3] = ["motion"] * 3
    return roles


def _role(column: Floats) -> str:
    values = column[np.abs(column) < 1e100]
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    if not len(changes):
        return "constant"
    rising = steps[changes] > 0
    if unix_unit(values) and rising.mean() > 0.5 and np.ptp(values) < 1e-3 * values.max():
        return "unix time"
    if is_counter(values):
        return "ramp" if rising.all() else "counter"
    if len(changes) > _FEWEST_ROWS / 2 and rising.mean() > 0.99 and _is_straight(values):
        return "ramp"
    is_whole = not (values % 1).any()
    if len(changes) > len(steps) / 2:
        few = is_whole and values.min() >= 0 and len(np.unique(values)) <= _FLAG_LEVELS
        return "flag" if few else "signal"
    # An electrode on the rail for a while changes at every sample when it is off it.
    if np.mean(np.diff(changes, prepend=-1) > 1) < 0.4 or _is_finely_stepped(steps, values):
        return "signal"
    if is_whole:
        return "marker" if np.mean(values <= 0) > 0.5 and values.min() >= -1 else "flag"
    return "motion"


def _is_straight(values: Floats) -> bool:
    """Tell whether values rise steadily, but for a few jumps. A settling electrode slows down."""
    paces = np.diff(values[:: max(len(values) // 16, 1)])
    return bool(np.mean(np.abs(paces - np.median(paces)) < 0.1 * np.median(paces)) > 0.6)


def _is_finely_stepped(steps: Floats, values: Floats) -> bool:
    """Tell whether values move by one count at a time, as a slow signal in coarse counts does."""
    sizes = np.abs(steps[steps != 0])
    return len(np.unique(values)) > _FLAG_LEVELS and np.mean(sizes < 1.5 * sizes.min()) > 0.8


def is_time(name: str) -> bool:
    return bool(_TIME.match(name))


def unix_unit(values: Floats) -> float | None:
    """Return the seconds per unit if these are times since 1970, or else None."""
    middle = np.median(values) if len(values) else 0
    low, high = _UNIX_YEARS
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < middle * unit < high), None)


def seconds_per_unit(times: Floats, heading: str, fs: float | None) -> float | None:
    """Infer a time column's unit from its size, its heading or the rate. Return None if unknown."""
    times = times[np.isfinite(times)]
    if unit := unix_unit(times):
        return unit
    for unit, spellings in _UNITS.items():
        if re.search(rf"(?<![a-z])({spellings})(?![a-z])", heading.lower()):
            return unit
    if len(times) < 2:
        return None
    lag = max(len(times) // 8, 1)
    step = np.median(times[lag:] - times[:-lag]) / lag
    if fs is None:  # in any other unit, such steps would be no amplifier's
        return 1.0 if 1 / 5000 < step < 1 / 50 else None
    if np.median(np.diff(times)) == 1 and not (times % 1).any():
        return 1 / fs
    if step <= 0:
        return None
    return min((1.0, 1e-3, 1e-6, 1e-9, _DAY), key=lambda unit: abs(np.log(step * unit * fs)))

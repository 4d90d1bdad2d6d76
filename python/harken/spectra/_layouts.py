"""Recognising what a table of numbers holds: a raster, a list of events, or times by train."""

import difflib
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats, InputError, warn
from harken.io.shared import Numbers, column_key
from harken.spectra._raster import not_counts

LAYOUTS = ("columns", "rows", "events")
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}

_MAX_COUNT = 50  # larger whole numbers are times
_RARE = 2  # rows; a label on so few may be a slip
_MOST_COMPARED = 100  # labels
_TIME = re.compile(r"(spikes?_?)?(t|times?|timestamps?)(_.*)?|spikes|(milli)?seconds|samples?")
_LABEL = re.compile(r"(trial|unit|neuron|cell|cluster|channel|train)s?(_?(id|no|number|index))?|id")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_UNITS = {
    "s": r"\b(s|secs?|seconds)\b",
    "ms": r"\b(ms|msecs?|milliseconds)\b",
    "us": r"\b([uµμ]s|microseconds)\b",
    "samples": r"\bsamples?\b",
}


class Times(NamedTuple):
    """Spike times, one array per train, in `unit` if the file names one."""

    trains: list[Floats]
    unit: str | None = None


class Bins(NamedTuple):
    """A raster of shape (bins, trains), and the time of each bin if the file gives it."""

    raster: Floats
    clock: Floats | None = None


def is_raster(values: Floats) -> bool:
    """Tell counts of spikes from times of spikes."""
    if not values.size or not_counts(values).any() or (values > _MAX_COUNT).any():
        return False
    # A train has the time 0 once at most.
    return not (values > 1).any() or np.count_nonzero(values == 0) > min(values.shape)


def _is_nearly_raster(values: Floats) -> bool:
    """Tell a raster even if it has a wrong cell, which would otherwise turn it into times."""
    if is_raster(values):
        return True
    filled = np.count_nonzero(values > 0)
    return bool(np.count_nonzero(values == 1) > 0.9 * filled > 0 and (values == 0).any())


def _check_raster(values: Floats) -> None:
    if (wrong := not_counts(values) | (values > _MAX_COUNT)).any():
        raise InputError(
            f"found {values[wrong][0]:g} in data row {np.argwhere(wrong)[0, 0] + 1} of a raster, "
            f"expected a count from 0 to {_MAX_COUNT}"
        )


def interpret(table: Numbers, layout: str | None) -> Times | Bins:
    """Work out what a table holds, or say why that cannot be known."""
    values, names = table.values, table.names or []
    if not values.size:
        raise InputError("found no spikes, expected at least one")
    times = _matching(_TIME, names)
    time = times[0] if len(times) == 1 else None
    labels = _matching(_LABEL, names)
    if layout == "events":
        return _events(table, time)
    if labels or _matching(_LABEL, list(table.texts)):
        trains = zip(*values.T[labels].tolist(), *table.texts.values(), strict=True)
        if layout is None and (time is not None or len(set(trains)) < len(values)):
            return _events(table, time)
        return _by_train(np.delete(values, labels, axis=1), names, layout or "rows")

    first = values[:, time or 0].astype(np.float64)
    if values.shape[1] > 1 and (regular := _regular_steps(first)).mean() > 0.9:
        rest = np.delete(values, time or 0, axis=1)
        if time is None and first[0] in (0, 1) and (np.diff(first) == 1).all():
            return _by_train(rest, names, layout)  # the first column only numbers the rows
        if _is_nearly_raster(rest):
            _check_raster(rest)
            if not regular.all():
                row = regular.argmin() + 1
                raise InputError(f"the raster's times are not evenly spaced after data row {row}")
            return Bins(rest, first)
    if _is_nearly_raster(values):
        return _by_train(values, names, layout)
    paired = values.shape[1] == 2 and any(map(_is_label, values.T))
    if layout is None and (paired or table.texts or (values.shape[1] > 1 and time is not None)):
        return _events(table, time)
    return _by_train(values, names, layout)


def _matching(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if pattern.fullmatch(column_key(name))]


def _by_train(values: Floats, names: list[str], layout: str | None) -> Times | Bins:
    """Read a raster or times with one train in each row or column."""
    if _is_nearly_raster(values):
        _check_raster(values)
        by_row = layout == "rows" if layout else values.shape[1] > len(values)
        return Bins(values.T if by_row else values)
    if not values.size:
        raise InputError("found only units or trials, expected spike times beside them")
    by_row = layout == "rows" if layout else _runs_along_rows(values, headed=bool(names))
    trains = values if by_row else values.T
    return Times([_without_padding(train) for train in trains], _unit(names))


def _events(table: Numbers, time: int | None) -> Times:
    """Read one spike a row. Each combination of labels, such as trial and unit, is a train."""
    values, names = table.values, table.names or [""] * table.values.shape[1]
    known = _matching(_LABEL, names)
    if time is None:
        others = [i for i in range(len(names)) if i not in known]
        if len(others) > 1:
            others = [i for i in others if not _is_label(values[:, i])]
        if len(others) != 1:
            raise InputError("cannot tell which column holds the spike times; name it 'time'")
        time = others[0]
    texts = [cells for name, cells in table.texts.items() if _LABEL.fullmatch(column_key(name))]
    if not known and not texts:
        known, texts = [i for i in range(len(names)) if i != time], list(table.texts.values())
        if len(known) + len(texts) > 1 or not all(_is_label(values[:, i]) for i in known):
            raise InputError("cannot tell which column names the train; name it 'unit' or 'trial'")
    timed = ~np.isnan(values[:, time])
    untimed = np.count_nonzero(~timed)
    if any(_TOTAL.fullmatch(cells[-1]) for cells in table.texts.values()):
        timed[-1] = False  # a spreadsheet's closing row
    if np.isnan(values[timed][:, known]).any() or any("" in np.array(t)[timed] for t in texts):
        raise InputError("found a spike time with no unit or trial, expected one on every row")
    if untimed:
        warn(f"skipped {untimed} row(s) with no spike time")
    train = np.zeros(np.count_nonzero(timed), dtype=np.intp)
    for labels in [*values.T[known], *(np.array(_one_spelling(cells)) for cells in texts)]:
        codes = np.unique(labels[timed], return_inverse=True)[1]
        train = np.unique(train * len(codes) + codes, return_inverse=True)[1]
    ordered = values[timed, time][np.argsort(train, kind="stable")]
    return Times(np.split(ordered, np.cumsum(np.bincount(train))[:-1]), _unit([names[time]]))


def _one_spelling(labels: list[str]) -> list[str]:
    """Give labels that differ only in letter case or spacing their commonest spelling."""
    counts = Counter(labels)
    usual: dict[str, str] = {}
    spelled = {}
    for label, _ in counts.most_common():
        key = "".join(unicodedata.normalize("NFKC", label).casefold().replace("_", " ").split())
        spelled[label] = usual.setdefault(key, label)
    if changed := [label for label in counts if spelled[label] != label]:
        warn(
            f"took {changed[0]!r} for {spelled[changed[0]]!r}, and {len(changed) - 1} more such; "
            "rename them if they are different trains"
        )
    common = [label for label in usual.values() if counts[label] > _RARE][:_MOST_COMPARED]
    for label in [label for label in usual.values() if counts[label] <= _RARE][:_MOST_COMPARED]:
        letters = {re.sub(r"\d", "", other): other for other in common}
        own = re.sub(r"\d", "", label)
        if own not in letters and (close := difflib.get_close_matches(own, letters, 1, 0.75)):
            warn(f"{label!r} is a train of its own; is it {letters[close[0]]!r} misspelt?")
    return [spelled[label] for label in labels]


def _is_label(column: Floats) -> bool:
    """Tell whether a column holds whole numbers that repeat, as the numbers of units do."""
    whole = not not_counts(column).any() and not np.isnan(column).any()
    return whole and len(np.unique(column)) <= len(column) / 2


def _regular_steps(column: Floats) -> NDArray[np.bool_]:
    """Mark the steps down a column that are as a clock's would be."""
    finite = column[np.isfinite(column)]
    if len(finite) < 3:
        return np.array([False])
    step = (finite[-1] - finite[0]) / (len(column) - 1)
    # Printed times are rounded, so steps of 1/300 s can be 0.003 or 0.004.
    return np.abs(np.diff(np.where(np.isinf(column), np.nan, column)) - step) < step / 2


def _runs_along_rows(values: Floats, *, headed: bool) -> bool:
    """Tell whether each row of times is a train, from their padding and their order."""
    if min(values.shape) == 1:
        return len(values) == 1 and not headed
    for fits in (_padded_at_the_end, _rises):
        if fits(values) != fits(values.T):
            return fits(values)
    if headed:
        return False
    raise InputError(
        f"found {len(values)} rows of {values.shape[1]} spike times, and cannot tell whether a "
        "row or a column is a train; set layout to 'rows' or 'columns'"
    )


def _padded_at_the_end(rows: Floats) -> bool:
    empty = np.isnan(rows)
    return not (empty[:, :-1] & ~empty[:, 1:]).any()


def _rises(rows: Floats) -> bool:
    return not ((rows[:, 1:] < rows[:, :-1]) & (rows[:, 1:] != 0)).any()


def _without_padding(train: Floats) -> Floats:
    """Drop the zeros after the last spike, with which MATLAB fills up a matrix."""
    train = train[~np.isnan(train)]
    spikes = np.trim_zeros(train, "b")
    return train if spikes.size and (spikes < 0).all() and len(spikes) + 1 == len(train) else spikes


def _unit(names: list[str]) -> str | None:
    text = " ".join(names).lower().replace("_", " ")
    found = [unit for unit, pattern in _UNITS.items() if re.search(pattern, text)]
    if len(found) > 1:
        raise InputError(f"the header mixes the units {' and '.join(found)}, expected one")
    return found[0] if found else None

"""From listeners' rows to those of the group: means, nulls, intervals and paired tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from harken._base.checks import Floats
from harken.evaluation import metrics
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.listener import (
    Nulls,
    Pooled,
    Row,
    against_null,
    calibration_errors,
    calibration_row,
    widened,
    with_interval,
)
from harken.evaluation._statistics.measures import COLUMNS, MEASURES, SPREAD

COMPARED = ("window_accuracy", "accuracy", "steady_accuracy", "switch_time")
_SUMMED = ("trials", "duration", "switches", "missed")
_OF_THE_DATA = ("trials", "duration", "training", "latency")


def over_listeners(listeners: Sequence[Pooled], mutual: float) -> Pooled:
    """Average the listeners. Each counts the same, but calibration pools their windows.

    ``mutual`` is 1 if the listeners' decoders learned from each other.
    """
    rows = [listener.row for listener in listeners]
    summary: Row = {"listeners": len(rows)}
    for key in (*_OF_THE_DATA, *(column.key for column in COLUMNS)):
        if key not in rows[0]:
            continue
        values = [row[key] for row in rows]
        summary[key] = sum(values) if key in _SUMMED else metrics.mean(values)
        if key in SPREAD:
            known = [value for value in values if not math.isnan(value)]
            summary[f"{key}_deviation"] = float(np.std(known, ddof=1)) if known[1:] else math.nan
    durations = [row["mesd"] for row in rows if not math.isnan(row["mesd"])]
    summary["mesd"] = float(np.median(durations)) if durations else math.nan
    bins = np.sum([listener.bins for listener in listeners], axis=0)
    nulls = _joined_nulls(listeners)
    # The listeners' draws are widened already, but pooled windows are new ones.
    pooled = nulls | {"calibration_error": calibration_errors(bins[1:])}
    within = metrics.mean([listener.mutual for listener in listeners])
    nulls["calibration_error"] = widened(pooled, within)["calibration_error"]
    nulls = widened(nulls, mutual)
    summary["curve"] = _mean_curve(rows, nulls)
    summary |= calibration_row(metrics.calibration_of_sums(*bins[0]))
    for key, column in MEASURES.items():
        summary |= against_null(key, summary[key], nulls[key])
        if column.averaged:
            summary |= with_interval(key, inference.interval_of_mean([row[key] for row in rows]))
    return Pooled(summary, nulls, bins, mutual)


def comparisons(listeners: Sequence[Row], conditions: Sequence[Row], switched: bool) -> list[Row]:
    """Test every pair of trackers, and within each tracker every pair of conditions.

    The tests of one measure between trackers are a family, and so are those between conditions.
    If trials were ``switched`` artificially, one condition may get more switches than another, or
    all the cold starts. Then only their single decisions are compared.
    """
    by_tracker = defaultdict(list)
    for row in conditions:
        by_tracker[row["tracker"]].append(row)
    found = []
    for key in COMPARED:
        within = [
            test | {"tracker": tracker}
            for tracker, rows in by_tracker.items()
            for test in pairs(rows, "condition", key)
            if key == "window_accuracy" or not switched
        ]
        for family in pairs(listeners, "tracker", key), within:
            corrected = inference.holm([test["p"] for test in family])
            found += [test | {"p_holm": p} for test, p in zip(family, corrected, strict=True)]
    return found


def pairs(rows: Sequence[Row], kind: str, key: str) -> list[Row]:
    """Test each pair of the rows' trackers or conditions on one measure, over the listeners."""
    values = defaultdict[str, dict[str, float]](dict)
    for row in rows:
        if math.isfinite(row[key]):
            values[row[kind]][row["listener"]] = row[key]
    tests = []
    for (first, one), (second, other) in combinations(values.items(), 2):
        differences = np.array([one[name] - other[name] for name in one if name in other])
        if len(differences) > 1:
            about = {"between": f"{kind}s", "tracker": None, "measure": key}
            tests.append(about | {"first": first, "second": second} | inference.paired(differences))
    return tests


def _joined_nulls(listeners: Sequence[Pooled]) -> Nulls:
    """Join the nulls draw by draw, since listeners who heard one speech had it shifted alike."""
    each = defaultdict(list)
    for listener in listeners:
        for key, draws in listener.nulls.items():
            each[key].append(draws)
    return {key: _joined(key, np.array(draws)) for key, draws in each.items()}


def _joined(key: str | float, draws: Floats) -> Floats:
    """Reduce a measure's (listeners, draws) to (draws,), as the summary does its real values."""
    measured = draws[~np.isnan(draws).all(axis=1)]
    if not len(measured):
        return draws[0]
    if key == "mesd":
        return np.median(measured, axis=0)
    return measured.sum(axis=0) if key in _SUMMED else measured.mean(axis=0)


def _mean_curve(rows: list[Row], nulls: Nulls) -> list[Row]:
    points = defaultdict(list)
    for row in rows:
        for point in row["curve"]:
            points[point["window"]].append(point)
    curve = []
    for window, found in sorted(points.items()):
        accuracies = [point["accuracy"] for point in found]
        mean = {"window": window, "listeners": len(found), "accuracy": metrics.mean(accuracies)}
        mean["chance_level"] = metrics.mean([point["chance_level"] for point in found])
        mean |= against_null("accuracy", mean["accuracy"], nulls[window])
        curve.append(mean | with_interval("accuracy", inference.interval_of_mean(accuracies)))
    return curve

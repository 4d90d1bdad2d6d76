"""From listeners' rows to those of the group: means, nulls and intervals."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from harken._base.checks import Floats
from harken.evaluation import metrics
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.inference import Dependence
from harken.evaluation._statistics.listener import Nulls, Pooled, Row, calibration_row, widened
from harken.evaluation._statistics.measures import COLUMNS, MEASURES, SPREAD

_SUMMED = ("trials", "duration", "switches", "missed")
_OF_THE_DATA = ("trials", "duration", "training", "latency", "memory")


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
    pooled = nulls | {"calibration_error": metrics.calibration_errors(bins[1:])}
    within = max((listener.dependence for listener in listeners), key=lambda one: one.mutual)
    nulls["calibration_error"] = widened(pooled, within)["calibration_error"]
    across = Dependence(mutual)
    widening = {key: across.widening(x, nulls["attended_score"]) for key, x in nulls.items()}
    nulls = widened(nulls, across)
    summary["curve"] = _mean_curve(listeners, nulls, widening)
    summary |= calibration_row(bins[0])
    for key in MEASURES:
        each = [(listener.row[key], listener.nulls[key]) for listener in listeners]
        summary |= _judged(key, summary[key], each, nulls[key], widening[key])
    return Pooled(summary, nulls, bins, across)


def _judged(
    key: str, value: float, each: Sequence[tuple[float, Floats]], joined: Floats, widening: float
) -> Row:
    """Test by how much each listener's value beats their own draws, and add the interval.

    The ``joined`` draws would treat the listeners as fixed, so that one could carry the group.
    """
    row, column = inference.against_null(key, value, joined), MEASURES[key]

    def goodness(values: Floats | float) -> Floats | float:
        return 1 / values if key == "mesd" else column.better * values  # an MESD may be infinite

    known = [(own, draws) for own, draws in each if not np.isnan(own + draws).all()]
    if len(known) > 1:
        excess = np.array([goodness(own) - np.nanmean(goodness(draws)) for own, draws in known])
        row[f"{key}_p"], margin = inference.above_zero(excess, widening)
        limit = np.clip(row[f"{key}_null"] + column.better * margin, *column.bounds)
        row[f"{key}_null_limit"] = float(limit) if column.averaged else math.nan
    if column.averaged:
        row |= inference.with_interval(key, inference.interval_of_mean([own for own, _ in each]))
    return row


def _joined_nulls(listeners: Sequence[Pooled]) -> Nulls:
    """Join the nulls draw by draw, as the summary does the real values.

    Listeners who heard one speech had it shifted alike.
    """
    joined = {}
    for key in dict.fromkeys(key for listener in listeners for key in listener.nulls):
        draws = np.array([listener.nulls[key] for listener in listeners if key in listener.nulls])
        measured = draws[~np.isnan(draws).all(axis=1)]
        join: Any = np.median if key == "mesd" else np.sum if key in _SUMMED else np.mean
        joined[key] = join(measured, axis=0) if len(measured) else draws[0]
    return joined


def _mean_curve(listeners: Sequence[Pooled], nulls: Nulls, widening: dict[Any, float]) -> list[Row]:
    points = defaultdict(list)
    for listener in listeners:
        for point in listener.row["curve"]:
            points[point["window"]].append((point, listener.nulls[point["window"]]))
    curve = []
    for window, found in sorted(points.items()):
        mean = {"window": window, "listeners": len(found)}
        for key in "accuracy", "chance_level":
            mean[key] = metrics.mean([point[key] for point, _ in found])
        each = [(point["accuracy"], draws) for point, draws in found]
        mean |= _judged("accuracy", mean["accuracy"], each, nulls[window], widening[window])
        curve.append(mean)
    return curve

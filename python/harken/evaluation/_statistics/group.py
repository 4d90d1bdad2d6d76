"""From listeners' rows to those of the group: means, nulls and intervals."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from harken._base.checks import Floats
from harken.evaluation import metrics
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.inference import Dependence
from harken.evaluation._statistics.listener import (
    Nulls,
    Pooled,
    Row,
    against_null,
    calibration_row,
    widened,
    with_interval,
)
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
    for key, column in MEASURES.items():
        each = [(listener.row[key], listener.nulls[key]) for listener in listeners]
        summary |= _against_nulls(key, summary[key], each, nulls[key], widening[key])
        if column.averaged:
            summary |= with_interval(key, inference.interval_of_mean([row[key] for row in rows]))
    return Pooled(summary, nulls, bins, across)


def _against_nulls(
    key: str, value: float, each: Sequence[tuple[float, Floats]], joined: Floats, widening: float
) -> Row:
    """Test by how much each listener's value beats their own draws, over the listeners.

    The ``joined`` draws would treat the listeners as fixed, so that one could carry the group.
    """
    row, column = against_null(key, value, joined), MEASURES[key]

    def goodness(values: Floats | float) -> Floats | float:
        return 1 / values if key == "mesd" else column.better * values  # an MESD may be infinite

    known = [(own, draws) for own, draws in each if not np.isnan(own + draws).all()]
    if len(known) > 1:
        excess = np.array([goodness(own) - np.nanmean(goodness(draws)) for own, draws in known])
        row[f"{key}_p"], margin = inference.above_zero(excess, widening)
        limit = np.clip(row[f"{key}_null"] + column.better * margin, *column.bounds)
        row[f"{key}_null_limit"] = float(limit) if column.averaged else math.nan
    return row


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


def _mean_curve(
    listeners: Sequence[Pooled], nulls: Nulls, widening: dict[str | float, float]
) -> list[Row]:
    points, each = defaultdict(list), defaultdict(list)
    for listener in listeners:
        for point in listener.row["curve"]:
            points[point["window"]].append(point)
            each[point["window"]].append((point["accuracy"], listener.nulls[point["window"]]))
    curve = []
    for window, found in sorted(points.items()):
        accuracies = [point["accuracy"] for point in found]
        mean = {"window": window, "listeners": len(found), "accuracy": metrics.mean(accuracies)}
        mean["chance_level"] = metrics.mean([point["chance_level"] for point in found])
        mean |= _against_nulls(
            "accuracy", mean["accuracy"], each[window], nulls[window], widening[window]
        )
        curve.append(mean | with_interval("accuracy", inference.interval_of_mean(accuracies)))
    return curve

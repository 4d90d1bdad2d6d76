"""One listener's rows of numbers: each measure, with its null and its interval."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harken._base.checks import Floats, Ints
from harken.evaluation import metrics
from harken.evaluation._held_out import Preparation, Scored
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.inference import Dependence
from harken.evaluation._statistics.measures import MEASURES
from harken.evaluation._statistics.sums import ExampleTrack, Sums, TrialSums, sum_trials, total
from harken.smoothers._base import Smoother
from harken.validation import independent_windows

Row: TypeAlias = dict[str, Any]
#: Each measure's draws of the null. A float is the length in seconds of a point of the curve.
Nulls: TypeAlias = dict[str | float, Floats]

HEADLINE = 1.0  # seconds per decision in the tables
FEWEST_DECISIONS = 10  # for a point of a listener's accuracy curve
MOST_DEPENDENCE = 0.5  # correlation of neighbouring decisions, past which there is no MESD


class Pooled(NamedTuple):
    """The measures of several trials, or of several listeners, taken together."""

    row: Row
    nulls: Nulls
    bins: Floats  # the sums of the calibration, for every draw
    dependence: Dependence


class HeldOut(NamedTuple):
    """One trial's held-out scores, its labels, and the attended talker's causal probability."""

    scores: Floats
    attended: Ints
    tracked: Floats


class Measured(NamedTuple):
    listener: Pooled
    trials: list[Row]
    conditions: dict[tuple[str, str], Pooled]  # by factor and level
    example: ExampleTrack
    windows: list[HeldOut]  # of each trial
    choices: list[Row]
    factors: list[Row]  # of each trial, with its condition
    preparation: Preparation


class Timing(NamedTuple):
    """A decoder's window and kind of score, and the lengths of the decisions made from them."""

    window: float
    lengths: Sequence[float]
    score_kind: str
    memory: float = 0.0  # seconds before a window on which its score rests

    def pool(self, length: float = HEADLINE) -> int:
        return max(round(length / self.window), 1)

    def curve(self) -> list[int]:
        return sorted({1, *self.common()})

    def common(self) -> list[int]:
        """The points of the curve that all decoders have, whatever their own window."""
        return sorted({self.pool(), *map(self.pool, self.lengths)})

    def seconds(self, pool: int) -> float:
        return round(pool * self.window + self.memory, 9)


def measure(scored: Scored, smoothers: Sequence[Smoother], timing: Timing) -> Measured:
    """Smooth each fold's scores with its own fitted smoother, and judge scores and tracks."""
    folds = scored["folds"]
    pools = [timing.pool(), *timing.curve()]
    summed, example = sum_trials(folds, smoothers, timing.window, timing.score_kind, pools)
    trials, factors, by_level = [], [], defaultdict(list)
    for one in summed:
        name, group, condition = one.trial["name"], one.trial["group"], one.trial["condition"]
        about = {"trial": name, "group": group, "condition": condition}
        factors.append(dict(one.trial["factors"]))
        trials.append(about | factors[-1] | _row([one], _values(one.sums, timing), timing))
        for factor, level in factors[-1].items():
            by_level[factor, level].append(one)

    listener = _pooled(summed, timing, Dependence(scored["mutual"], scored["shifts"]))
    conditions = {
        (factor, level): listener._replace(row=dict(listener.row))
        if len(some := by_level[factor, level]) == len(summed)
        else _pooled(some, timing, Dependence(mutual, scored["shifts"]))
        for factor, level, mutual in scored["by_level"]
        if (factor, level) in by_level
    }
    listener.row["training"] = metrics.mean([fold["training"] for fold in folds])
    listener.row["bundled"] = any(fold["bundled"] for fold in folds)
    listener.row["cut_in_time"] = any(one.trial["cut_from"] for one in summed)
    windows = [HeldOut(one.scores, one.attended, one.tracked) for one in summed]
    choices = [
        {"split": index, "setting": setting, "value": value}
        for index, fold in enumerate(folds)
        for setting, value in fold["choices"].items()
    ]
    return Measured(
        listener, trials, conditions, example, windows, choices, factors, scored["preparation"]
    )


def widened(nulls: Nulls, dependence: Dependence) -> Nulls:
    """Widen each measure's null; the MESD's on a log scale."""
    scores = nulls["attended_score"]
    found: Nulls = {}
    for key, draws in nulls.items():
        if key == "mesd":
            found[key] = np.exp(dependence.widened(np.log(draws), scores))
        else:
            bounds = MEASURES.get(str(key), MEASURES["accuracy"]).bounds
            wide = dependence.widened(draws, scores)
            found[key] = wide if draws is scores else np.clip(wide, *bounds)
    return found


def calibration_row(sums: Floats) -> Row:
    calibration = metrics.calibration_of_sums(sums)
    bins = [
        {"confidence": float(stated), "accuracy": float(found), "windows": int(count)}
        for stated, found, count in zip(*calibration[1:], strict=True)
    ]
    return {"calibration_error": calibration.error, "calibration": bins}


def _pooled(summed: list[TrialSums], timing: Timing, dependence: Dependence) -> Pooled:
    sums = total(summed)
    values = _values(sums, timing)
    pools = [pool for pool in timing.curve() if sums[pool][0, 1] >= FEWEST_DECISIONS]
    accuracies = {timing.seconds(pool): _ratio(sums[pool]) for pool in pools}
    values["mesd"] = np.full(len(sums["bins"]), np.nan)
    lengths = [timing.seconds(pool) for pool in timing.common() if pool in pools]
    if lengths and _suits_mesd(summed, timing):
        curves = np.transpose([accuracies[length] for length in lengths])
        values["mesd"] = np.array([metrics.mesd(lengths, curve) for curve in curves])
    every: Mapping[Any, Floats] = values | accuracies
    nulls = widened({key: draws[1:] for key, draws in every.items()}, dependence)

    row: Row = {"trials": len(summed)} | _row(summed, values, timing)
    row["mesd"] = float(values["mesd"][0])
    row["curve"] = [_point(summed, timing, pool) for pool in pools]
    for point in row["curve"]:
        point |= inference.against_null("accuracy", point["accuracy"], nulls[point["window"]])
    row |= calibration_row(sums["bins"][0])

    blocks = [total(block) for block in _blocks(summed)]
    for key, column in MEASURES.items():
        row |= inference.against_null(key, row[key], nulls[key])
        if column.averaged:
            summed, counts = np.array([block[_source(key, timing)][0] for block in blocks]).T
            share = 1 if key == "attended_correlation" else inference.DECISION_SHARE
            repeated = dependence.mutual * share
            interval = inference.interval_of_ratio(summed, counts, repeated, column.unit == "%")
            row |= inference.with_interval(
                key, (math.nan,) * 2 if math.isnan(row[key]) else interval
            )
    return Pooled(row, nulls, sums["bins"], dependence)


def _blocks(summed: list[TrialSums]) -> list[list[TrialSums]]:
    """Group trials for the jackknife: those that share attended speech, or the same part of it."""
    blocks = defaultdict(list)
    for index, one in enumerate(summed):
        group, is_piece = one.trial["group"], one.trial["cut_from"] is not None
        part = one.trial["split"] if is_piece else 0 if group is not None else -1 - index
        blocks[group, is_piece, part].append(one)
    return list(blocks.values())


def _source(key: str, timing: Timing) -> str | int:
    """Name the sums of which a measure is the ratio."""
    return timing.pool() if key == "window_accuracy" else key.replace("correlation", "score")


def _values(sums: Sums, timing: Timing) -> dict[str, Floats]:
    """Compute each measure but the MESD, for every draw."""
    averaged = [key for key, column in MEASURES.items() if column.averaged]
    values = {key: _ratio(sums[_source(key, timing)]) for key in (*averaged, "attended_score")}
    if timing.score_kind != "correlation":
        values |= {key: values[key] * np.nan for key in averaged if "correlation" in key}
    errors = metrics.calibration_errors(sums["bins"])
    return values | {"missed": sums["missed"][:, 0], "calibration_error": errors}


def _ratio(sums: Floats) -> Floats:
    return sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan)


def _row(summed: list[TrialSums], values: Mapping[str, Floats], timing: Timing) -> Row:
    point = _point(summed, timing, timing.pool())
    row = {
        "duration": timing.window * sum(len(one.attended) for one in summed),
        "window": point["window"],
        "memory": timing.memory,
        "window_accuracy": point["accuracy"],
        "chance_level": point["chance_level"],
        "latency": max(one.trial["latency"] for one in summed),
    }
    row |= {key: float(values[key][0]) for key, column in MEASURES.items() if column.averaged}
    switches = sum(one.sums["switch_time"][0, 1] for one in summed)
    return row | {"switches": int(switches), "missed": int(values["missed"][0])}


def _suits_mesd(summed: list[TrialSums], timing: Timing) -> bool:
    """Whether there are two talkers and nearly independent decisions, as the MESD assumes.

    It would flatter a decoder whose memory spans many windows.
    """
    if timing.memory or any(one.scores.shape[1] != 2 for one in summed):
        return False
    right = np.concatenate([metrics.decisions(one.scores, one.attended, 1) for one in summed])
    centred = right - right.mean()
    return bool(centred[1:] @ centred[:-1] <= MOST_DEPENDENCE * (centred @ centred))


def _point(summed: list[TrialSums], timing: Timing, pool: int) -> Row:
    """Compute the accuracy of decisions on ``pool`` windows, without artificial switches."""
    right = [metrics.decisions(one.scores, one.attended, pool) for one in summed]
    counts, chance = [len(decisions) for decisions in right], math.nan
    if sum(counts):
        guess = np.average([1 / one.scores.shape[1] for one in summed], weights=counts)
        independent = max(round(independent_windows(np.concatenate(right))), 1)
        chance = metrics.chance_level(independent, max(1 / guess, 2))
    return {
        "window": timing.seconds(pool),
        "accuracy": metrics.mean(np.concatenate(right)),
        "chance_level": chance,
        "decisions": sum(counts),
    }

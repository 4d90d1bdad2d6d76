"""Smooths one listener's held-out scores, and sums what each measure needs, trial by trial.

The first axis of an array is the draw: the real scores, and then each draw of the null. So both go
through the very same smoother and arithmetic. Draws that take the same scores are summed once.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats, Ints
from harken._base.progress import steps
from harken.evaluation import metrics
from harken.evaluation._held_out import Fold, Trial
from harken.smoothers._base import Smoother, has_evidence

Run: TypeAlias = list[tuple[Trial, Smoother]]
#: For each measure a sum and a count, (draws, 2). A number is the accuracy of decisions on that
#: many windows. "bins" is (draws, 3, bins): stated probabilities, right ones, and windows.
Sums: TypeAlias = dict[str | int, Floats]


class ExampleTrack(NamedTuple):
    time: Floats
    probability: Floats
    attended: Ints


class TrialSums(NamedTuple):
    """One trial's sums, with the windows that they come from."""

    trial: Trial
    sums: Sums
    scores: Floats  # (windows, talkers), as recorded
    attended: Ints
    tracked: Floats  # (windows,): the causal probability of the attended talker


def sum_trials(
    folds: Sequence[Fold],
    smoothers: Sequence[Smoother],
    window: float,
    kind: str,
    pools: Sequence[int],
) -> tuple[list[TrialSums], ExampleTrack]:
    """Sum each trial, smoothed with its own fold's smoother, and keep the longest track."""
    summed, examples = [], []
    for run in steps(_runs(folds, smoothers), "tracks"):
        shares, example = _track(run, window, kind)
        examples.append(example)
        for (trial, _), (of_track, tracked) in zip(run, shares, strict=True):
            scores, attended = trial["recorded"]
            sums = {k: x[_rows(trial)] for k, x in _of_scores(scores, attended, pools).items()}
            summed.append(TrialSums(trial, sums | of_track, scores[0].copy(), attended, tracked))
    return summed, max(examples, key=lambda example: len(example.time))


def total(summed: Sequence[TrialSums]) -> Sums:
    return {key: np.sum([one.sums[key] for one in summed], axis=0) for key in summed[0].sums}


def _runs(folds: Sequence[Fold], smoothers: Sequence[Smoother]) -> list[Run]:
    """Group the trials that are tracked end to end.

    Those are a fold's trials with artificial switches, and the pieces of a recording that was cut
    in time. Any other trial starts afresh.
    """
    runs = defaultdict[object, Run](list)
    for index, (fold, smoother) in enumerate(zip(folds, smoothers, strict=True)):
        for trial in fold["trials"]:
            talkers = trial["recorded"][0].shape[2]
            key = (index, talkers) if trial["switched"] else trial["cut_from"] or object()
            runs[key].append((trial, smoother))
    return list(runs.values())


def _rows(trial: Trial) -> Ints:
    """Which of its scores are the real ones, and which each draw takes."""
    return np.r_[0, 1 + trial["taken"]]


def _of_scores(scores: Floats, attended: Ints, pools: Sequence[int]) -> Sums:
    talkers = scores.shape[2]
    informative = has_evidence(scores.reshape(-1, talkers)).reshape(scores.shape[:2])
    own = scores[:, np.arange(len(attended)), attended]
    own = np.where(informative & (attended >= 0), own, np.nan)
    others = (scores.sum(axis=2) - own) / (talkers - 1)
    found: Sums = {"attended_score": _counted(own), "ignored_score": _counted(others)}
    return found | {pool: _counted(metrics.decisions(scores, attended, pool)) for pool in pools}


def _track(run: Run, window: float, kind: str) -> tuple[list[tuple[Sums, Floats]], ExampleTrack]:
    """Track a run, and sum each trial's part. That comes from its own fold's smoother."""
    parts = [trial["switched"] or trial["recorded"] for trial, _ in run]
    distinct, taken = np.unique([_rows(trial) for trial, _ in run], axis=1, return_inverse=True)
    scores = np.hstack([part[own] for (part, _), own in zip(parts, distinct, strict=True)])
    attended = np.concatenate([labels for _, labels in parts])
    latency = max(trial["latency"] for trial, _ in run)
    edges = np.cumsum([0, *(len(labels) for _, labels in parts)])
    rows = [slice(start, stop) for start, stop in pairwise(edges)]

    probability, smoothed = np.empty_like(scores), np.empty_like(scores)
    talker, last = np.empty(scores.shape[:2], dtype=int), None
    for (_, smoother), part in zip(run, rows, strict=True):
        if smoother is not last:
            estimates, last = _estimates(smoother, scores, window, kind), smoother
        for whole, estimate in zip((probability, smoothed, talker), estimates, strict=True):
            whole[:, part] = estimate[:, part]

    causal = metrics.window_results(probability, attended, window, latency)
    offline = metrics.window_results(smoothed, attended, window, math.inf)
    truth = metrics.when_available(attended, window, latency)
    labelled = np.where(truth >= 0, 1.0, np.nan)
    by_window = {
        "missed": causal.missed.astype(float),
        "hit": labelled * (talker == truth),
        "false_alarm": labelled * ((talker != truth) & (talker >= 0)),
        "undecided": labelled * (talker < 0),
    }
    for prefix, results in ("", causal), ("offline_", offline):
        by_window[f"{prefix}accuracy"] = results.right
        by_window[f"{prefix}steady_accuracy"] = np.where(results.steady, results.right, np.nan)
        by_window[f"{prefix}switch_time"] = results.switch_time
    confidence = probability.max(axis=2)
    tracked = np.where(attended >= 0, probability[0, np.arange(len(attended)), attended], np.nan)

    shares = []
    for part in rows:
        sums: Sums = {key: _counted(values[:, part]) for key, values in by_window.items()}
        sums["bins"] = metrics.calibration_sums(confidence[:, part], causal.right[:, part])
        shares.append(({key: values[taken.ravel()] for key, values in sums.items()}, tracked[part]))
    time = np.arange(1, len(attended) + 1, dtype=float) * window
    return shares, ExampleTrack(time, probability[0].copy(), attended)


def _estimates(smoother: Smoother, scores: Floats, window: float, kind: str) -> list[NDArray[Any]]:
    """Each draw's causal and offline probabilities, and the talkers that it names."""
    found = []
    for draw in scores:
        filtered, lower, _ = smoother.posterior(draw, window=window, score_kind=kind)
        smoothed, *_ = smoother.posterior(draw, causal=False, window=window, score_kind=kind)
        found.append((filtered, smoothed, _core.decide(filtered, lower)))
    return [np.array(column) for column in zip(*found, strict=True)]


def _counted(values: Floats) -> Floats:
    """Return the sum and the number of each draw's values that are not NaN."""
    return np.stack([np.nansum(values, axis=1), np.sum(~np.isnan(values), axis=1)], axis=1)

"""An evaluation in words: its answer, and a paragraph of methods."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import harken
from harken._base.checks import Floats
from harken.evaluation._statistics.inference import SIGNIFICANCE
from harken.evaluation._statistics.listener import Row, against_null
from harken.evaluation._statistics.measures import MEASURES, p_text

SWEEP_CAUTION = (
    "Picking the best row of a sweep is optimistic, since the tested data then choose the setting."
)
FEWEST_LISTENERS = 6  # with whom Wilcoxon's test can be significant
MOST_DIFFERENCES = 3  # that the answer spells out


def answer(results: Any) -> list[str]:
    """Put the results in sentences, of which the first is about the best tracker.

    The rows of a sweep do not compete if a nested choice stands for them.
    """
    summary = results.summary
    nested = {row["settings"]["base"] for row in summary if "nested" in row["settings"]}
    fair = [r for r in summary if "nested" in r["settings"] or r["settings"]["base"] not in nested]
    best = max(fair, key=lambda row: row["accuracy"])
    own = [row for row in results.listeners if row["tracker"] == best["tracker"]]
    best = best | against_null(
        "accuracy", best["accuracy"], _best_of_each_draw(fair, results.nulls)
    )
    subject = f"“{best['tracker']}”" + ("" if len(fair) == 1 else f", the best of {len(fair)},")
    sentences = [
        f"{subject} followed the attended talker {_share(best, 'accuracy')} of the time"
        f"{_interval(best if len(own) > 1 else own[0], 'accuracy')}{_verdict(best, len(fair))}"
    ]
    if len(own) > 1 and not math.isnan(best["accuracy_null_limit"]):
        count = sum(row["accuracy_p"] <= SIGNIFICANCE for row in own)
        sentences.append(f"Of {len(own)} listeners, {count} beat their own null.")
    sentences.append(
        f"Single decisions on {best['window']:g} s were right {_share(best, 'window_accuracy')} "
        f"of the time{_p(best, 'window_accuracy')}."
    )
    sentences += _differences(results.comparisons)
    if any("." in key and len(values) > 1 for key, values in _varied(summary).items()):
        sentences.append(SWEEP_CAUTION)
        advice = "For a decoder's settings, --nested makes a fair choice."
        sentences.append("Report the nested row." if nested else advice)
    return sentences


def methods(results: Any) -> str:
    """Write the paragraph of methods. Each sentence follows from a setting or from the data."""
    protocol, summary, listeners = results.protocol, results.summary, results.listeners
    seconds = {row["listener"]: row["duration"] for row in listeners}
    minutes = sum(seconds.values()) / len(seconds) / 60
    trackers = {row["settings"]["base"]: row["description"] for row in reversed(summary)}
    windows = _listed([f"{row['window']:g}" for row in summary])
    sentences = [
        f"Auditory attention was decoded with harken {harken.__version__} in "
        f"{_count(len(seconds), 'listener')}, with a mean of {minutes:.1f} minutes tested.",
        *(f"The tracker {name} was {text}." for name, text in reversed(trackers.items())),
        *_variations(protocol, summary),
        *_cross_validation(protocol, listeners),
        f"Decoding accuracy is the share of {windows} s "
        "windows in which the attended talker scored highest. Tracking accuracy is the share of "
        "time in which the causal smoother favoured that talker, counted when each estimate was "
        "available.",
        *_inference(protocol, results.comparisons),
    ]
    return " ".join(sentences)


def _best_of_each_draw(compared: Sequence[Row], nulls: Sequence[Row]) -> Floats:
    """Return the null for the best of several trackers, which all met the same shifts."""
    of_group = [row for row in nulls if row["listener"] is None]
    draws = [[r["accuracy"] for r in of_group if r["tracker"] == x["tracker"]] for x in compared]
    return np.max(draws, axis=0)


def _verdict(best: Row, compared: int) -> str:
    if math.isnan(best["accuracy_p"]):
        return ". No null was drawn, so that may be luck."
    if math.isnan(best["accuracy_null_limit"]):
        return ". A null of under 19 draws cannot show an effect."
    beats = best["accuracy_p"] <= SIGNIFICANCE
    reaches = "mismatched speech" if compared == 1 else "with mismatched speech, the best"
    return (
        f", which {'beats' if beats else 'does not beat'} the null: {reaches} reaches "
        f"{_share(best, 'accuracy_null_limit')} one time in twenty{_p(best, 'accuracy')}."
    )


def _differences(comparisons: Sequence[Row]) -> Iterator[str]:
    for kind in "trackers", "conditions":
        tests = [
            t for t in comparisons if (t["between"], t["measure"]) == (kind, "window_accuracy")
        ]
        found = [test for test in tests if test["p_holm"] <= SIGNIFICANCE]
        if tests and max(test["listeners"] for test in tests) < FEWEST_LISTENERS:
            yield f"There are too few listeners for a test to tell the {kind} apart."
        elif tests and not found:
            least = p_text(min(test["p_holm"] for test in tests))
            yield f"No two {kind} differ significantly in single decisions (least p = {least})."
        elif len(found) > MOST_DIFFERENCES:
            yield f"Of {len(tests)} pairs of {kind}, {len(found)} differ in single decisions."
        else:
            yield from map(_difference, found)


def _difference(test: Row) -> str:
    better, worse = test["first"], test["second"]
    if test["difference"] < 0:
        better, worse = worse, better
    within = f" with {test['tracker']}" if test["tracker"] else ""
    return (
        f"In single decisions{within}, “{better}” leads “{worse}” by "
        f"{100 * abs(test['difference']):.1f} points (Wilcoxon, p = {p_text(test['p_holm'])})."
    )


def _varied(summary: Sequence[Row]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for row in summary:
        for key, value in row["settings"].items():
            values.setdefault(key, []).append(f"{value:g}" if type(value) is float else str(value))
    return {key: list(dict.fromkeys(found)) for key, found in values.items()}


def _variations(protocol: Row, summary: Sequence[Row]) -> Iterator[str]:
    varied = _varied(summary)
    for key, values in varied.items():
        if "." in key and len(values) > 1:
            yield f"The setting {key} took the values {_listed(values)} in turn."
    if candidates := "; ".join(protocol["candidates"]):
        yield (
            f"In the nested choice, each split took whichever of {candidates} "
            "was most accurate in a cross-validation within its training data."
        )
    subsets = [", ".join(names or ["all"]) for names in protocol["channels"].values()]
    if subsets:
        yield f"The channels were {'; or '.join(subsets)}."
    if "best_channels" in varied:
        yield (
            f"The best {_listed(varied['best_channels'])} channels were chosen within each split's "
            "training data, by backward elimination from a least-squares decoder."
        )
    if reference := protocol["reference"]:
        mean = "those in use" if reference == ["average"] else _listed(reference)
        yield f"Channels were re-referenced to the mean of {mean}."
    if "minutes" in varied:
        yield f"Training was limited to the first {_listed(varied['minutes'])} minutes."
    if "worn" in varied:
        yield (
            "The cohort tracker started from the other listeners, less any trials that share the "
            f"tested speech. It ran without labels on the first {_listed(varied['worn'])} minutes "
            "of each split's training data, and was tested with learning off and with a smoother "
            "that was not fitted."
        )
    if "train_on" in varied:
        yield f"Training was limited to one condition at a time: {_listed(varied['train_on'])}."
    if protocol["test_on"]:
        yield f"Only {_listed(protocol['test_on'])} was tested."


def _cross_validation(protocol: Row, listeners: Sequence[Row]) -> Iterator[str]:
    bundled = f", in at most {protocol['folds']} folds" if protocol["folds"] else ""
    yield {
        "group": "Cross-validation within each listener left out each group of trials that share "
        f"attended speech{bundled}.",
        "trial": f"Cross-validation within each listener left out each trial{bundled}.",
        "listener": "Each listener was tested with trackers fitted to the other listeners, less "
        f"any trials that share the tested speech{bundled}.",
    }[protocol["leave_out"]]
    if any(row["cut_in_time"] for row in listeners):
        yield "A lone group was cut in time, and 0.5 s was dropped on each side of a cut."
    if any(row["bundled"] for row in listeners):
        yield (
            "With more than five splits, the decoder's filter was solved from all data but the "
            "tested, and all else was fitted on four fifths of the splits that excluded it."
        )
    if protocol["smoother_from"] == "others":
        yield "Smoothers were fitted on the other listeners' held-out scores."
    else:
        yield "Smoothers were fitted on cross-validated scores within the training data."
    if protocol["switch_every"]:
        yield (
            "Trials without a switch of attention were tracked end to end, and the talkers traded "
            f"places every {protocol['switch_every']:g} s."
        )


def _inference(protocol: Row, comparisons: Sequence[Row]) -> Iterator[str]:
    if protocol["null"]:
        yield (
            f"One-sided p-values come from {_count(protocol['null'], 'draw')} of a null, in which "
            "the tested envelopes were shifted circularly in time and passed through the same "
            "fitted decoders and smoothers. Its spread was widened for the dependence between "
            "folds. These p-values are not corrected for the number of listeners or measures."
        )
    yield (
        "Intervals are 95 %: Student's over listeners, and for one listener from a jackknife over "
        "groups of trials, widened for the dependence between folds."
    )
    if kinds := [test["between"] for test in comparisons]:
        yield (
            f"{_listed(kinds).capitalize()} were compared by two-sided Wilcoxon signed-rank tests "
            "over listeners, with Holm's correction over all pairs for each measure, and with the "
            "matched-pairs rank-biserial correlation as the size of the effect."
        )


def _share(row: Row, key: str) -> str:
    return f"{100 * row[key]:.1f} %"


def _interval(row: Row, key: str) -> str:
    if math.isnan(row[f"{key}_lower"]):
        return ""
    lower, upper = (MEASURES[key].text(row, suffix) for suffix in ("_lower", "_upper"))
    return f" (95 % interval {lower} to {upper})"


def _p(row: Row, key: str) -> str:
    return "" if math.isnan(row[f"{key}_p"]) else f" (p = {p_text(row[f'{key}_p'])})"


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}" if number == 1 else f"{number} {thing}s"


def _listed(words: Sequence[str]) -> str:
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} and {last}" if first else last

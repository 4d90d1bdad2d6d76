"""An evaluation's results in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harken.evaluation._statistics.inference import SIGNIFICANCE, against_null
from harken.evaluation._statistics.listener import Row
from harken.evaluation._statistics.measures import MEASURES, p_text

FEWEST_LISTENERS = 6  # with whom Wilcoxon's test can be significant
MOST_DIFFERENCES = 3  # that the answer spells out


def answer(results: Any) -> list[str]:
    """Put the results in sentences, of which the first is about the best tracker.

    The rows of a sweep do not compete: a nested choice stands for them, or else the first values.
    """
    summary = results.summary
    nested = {row["settings"]["base"] for row in summary if "nested" in row["settings"]}
    fair = [r for r in summary if "nested" in r["settings"] or r["settings"]["base"] not in nested]
    swept = {k: x for k, x in varied_settings(fair).items() if "." in k and len(x) > 1}
    for key, (first, *_) in swept.items():
        fair = [r for r in fair if varied_settings([r]).get(key, [first]) == [first]] or fair
    best = max(fair, key=lambda row: row["accuracy"])
    own = [row for row in results.listeners if row["tracker"] == best["tracker"]]
    if len(own) > 1:  # Bonferroni's correction for being the best
        best = best | {"accuracy_p": float(np.minimum(len(fair) * best["accuracy_p"], 1))}
    else:  # the best in each draw, since all of them met the same shifts
        nulls = [row for row in results.nulls if row["listener"] is None]
        draws = [[r["accuracy"] for r in nulls if r["tracker"] == x["tracker"]] for x in fair]
        best = best | against_null("accuracy", best["accuracy"], np.max(draws, axis=0))
    spread = best if len(own) > 1 else own[0]
    lower, upper = (MEASURES["accuracy"].text(spread, end) for end in ("_lower", "_upper"))
    interval = "" if lower == "-" else f" (95 % interval {lower} to {upper})"
    subject = f"“{best['tracker']}”" + ("" if len(fair) == 1 else f", the best of {len(fair)},")
    sentences = [
        f"{subject} followed the attended talker {_share(best, 'accuracy')} of the time"
        f"{interval}{_verdict(best, len(fair))}"
    ]
    if len(fair) > 1 and not math.isnan(best["accuracy_null_limit"]):
        sentences.append("That p allows for naming the best.")
    if len(own) > 1 and not math.isnan(own[0]["accuracy_null_limit"]):
        beating = sum(row["accuracy_p"] <= SIGNIFICANCE for row in own)
        sentences.append(f"Of {len(own)} listeners, {beating} beat their own null.")
    sentences.append(
        f"Single decisions on {best['window']:.3g} s were right {_share(best, 'window_accuracy')} "
        f"of the time{_p(best, 'window_accuracy')}."
    )
    sentences += _of_design(results, best["tracker"])
    if adjusted := results.protocol["adjust_for"]:
        sentences.append(f"Tests between listeners are adjusted for {series(adjusted)}.")
    sentences += [
        f"With its memory, each decision of “{name}” rests on {row['window']:.0f} s, and is "
        "not compared with shorter ones."
        for name, row in {r["settings"]["base"]: r for r in summary if r["memory"]}.items()
    ]
    sentences += [
        f"The condition “{name}” had a delay of {1000 * delay:.0f} ms, which was corrected."
        for name, delay in results.protocol["delays"].items()
    ]
    if swept or nested:
        sentences.append(
            "The best row of a sweep is optimistic, since the tested data choose it, so it is not "
            "named here." + ("" if nested else " --nested chooses a decoder's settings fairly.")
        )
    return sentences


def _verdict(best: Row, compared: int) -> str:
    if math.isnan(p := best["accuracy_p"]):
        return ". No null was drawn, so that may be luck."
    if math.isnan(best["accuracy_null_limit"]):
        return ". A null of under 19 draws cannot show an effect."
    beats = "beats" if p <= SIGNIFICANCE else "does not beat"
    if best["listeners"] > 1:
        return (
            f", which {beats} the null's {_share(best, 'accuracy_null')} in a test over the "
            f"listeners{_p(best, 'accuracy')}."
        )
    return (
        f", which {beats} the null: by chance, {'it' if compared == 1 else 'the best'} reaches "
        f"{_share(best, 'accuracy_null_limit')} one time in twenty{_p(best, 'accuracy')}."
    )


def _of_design(results: Any, tracker: str) -> Iterator[str]:
    """Give every effect on one tracker's single decisions, whether or not it is significant."""
    design, effects = results.design, defaultdict(list)
    for test in results.comparisons:
        if test["measure"] == "window_accuracy" and test["tracker"] in (None, tracker):
            effects[test["between"], test["factor"], test["within"]].append(test)
    order = "conditions", "groups", "covariate", "interaction", "trackers"
    for kind, factor, within in sorted(effects, key=lambda effect: order.index(effect[0])):
        tests = effects[kind, factor, within]
        means = [
            f"{_share(row, 'window_accuracy')} for “{row['condition']}”"
            + (f" ({count(row['listeners'], 'listener')})" if kind == "groups" else "")
            for row in results.conditions
            if (row["tracker"], row["factor"]) == (tracker, factor)
        ]
        if means and not within:
            yield f"By {factor}, they were right {series(means)}."
        found = [test for test in tests if test["p_holm"] <= SIGNIFICANCE]
        what = f"“{factor}” by “{within}”" if within else f"“{factor}”" if factor else kind
        if len(tests) == 1 or 0 < len(found) <= MOST_DIFFERENCES:
            yield from map(_effect, found or tests)
        elif not _too_few(tests):
            least = f"least p = {p_text(min(test['p_holm'] for test in tests))}"
            yield f"Of {len(tests)} tests of {what}, {len(found)} were significant ({least})."
    if any(map(_too_few, effects.values())):
        yield f"With under {FEWEST_LISTENERS} listeners, Wilcoxon's test cannot be significant."
    tested = {factor for _, factor, _ in effects}
    untested = [name for name in design.varying if name not in tested]
    if untested and results.summary[0]["listeners"] > 1:
        yield f"No test was made of {series(untested)}, for too many levels or too few listeners."


def _too_few(tests: Sequence[Row]) -> bool:
    return all(x["test"] == "Wilcoxon" and x["listeners"] < FEWEST_LISTENERS for x in tests)


def _effect(test: Row) -> str:
    """Put one test in a sentence, with its estimate in percentage points."""
    low, size, high = (100 * test[f"difference{end}"] for end in ("_lower", "", "_upper"))
    digits = max(1, 1 - math.floor(math.log10(max(abs(round(low, 6)), abs(round(high, 6))) or 1)))
    verb = "was" if test["p_holm"] <= SIGNIFICANCE else "was not"
    subject = f"“{test['first']}” less “{test['second']}”"
    if test["first"] is None:
        subject = f"the slope per unit of {test['factor']}"
    if test["within"]:
        of = f"{test['factor']} and {test['within']}"
        subject = f"the interaction of {of} ({subject}, in the {test['contrast']})"
    statistic = f"Wilcoxon's W = {test['statistic']:g}"
    if "df" in test:
        statistic = f"t({test['df']:.3g}) = {test['statistic']:.2f}"
    sizes = {"g": test.get("hedges_g"), "r": test.get("rank_biserial")}
    effect = "".join(f", {name} = {x:.2f}" for name, x in sizes.items() if x is not None)
    lead = "The difference " if subject[0] == "“" else ""
    if test["between"] == "trackers":
        lead = "In single decisions, the difference "
    return (
        f"{lead}{subject[0].upper()}{subject[1:]} {verb} significant: {size:z.{digits}f} points "
        f"(95 % interval {low:z.{digits}f} to {high:z.{digits}f}; {statistic}, "
        f"p = {p_text(test['p_holm'])}{effect})."
    )


def varied_settings(summary: Sequence[Row]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for row in summary:
        for key, value in row["settings"].items():
            values.setdefault(key, []).append(f"{value:g}" if type(value) is float else str(value))
    return {key: list(dict.fromkeys(found)) for key, found in values.items()}


def _share(row: Row, key: str) -> str:
    return f"{100 * row[key]:.1f} %"


def _p(row: Row, key: str) -> str:
    return "" if math.isnan(row[f"{key}_p"]) else f" (p = {p_text(row[f'{key}_p'])})"


def count(number: int, thing: str) -> str:
    return f"{number} {thing}" if number == 1 else f"{number} {thing}s"


def series(words: Sequence[str], joint: str = "and") -> str:
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} {joint} {last}" if first else last

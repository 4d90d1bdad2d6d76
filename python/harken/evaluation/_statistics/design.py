"""A study's design, as its recordings show it, and the tests over listeners that it calls for.

Every test is of one number per listener: a measure, or its difference between two conditions. So
listeners are a random effect throughout, and nothing is assumed of how conditions covary.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from harken._base.checks import Floats
from harken._base.files import natural_order
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.listener import Row
from harken.evaluation._statistics.measures import MOST_LEVELS

Values: TypeAlias = dict[str, float]  # by listener

COMPARED = ("window_accuracy", "accuracy", "steady_accuracy", "switch_time")
ALIKE_WINDOWS = 1.25  # the ratio up to which decisions count as equally long
_ABOUT = ("between", "tracker", "measure", "factor", "first", "second", "within", "contrast")


class Design:
    """Sorts the factors by whether they vary between listeners or within them.

    Attributes
    ----------
    of_listener : dict
        Each listener's values of the factors that no listener has two of.
    between, within : list of str
        The factors and covariates that vary, and are not mere names.
    varying : list of str
        Also those that are, such as a date of birth.
    levels : dict
        The levels of each factor among those, and of ``condition``.
    """

    def __init__(self, factors: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
        """``factors`` holds those of each trial of each listener."""
        seen = defaultdict[str, dict[str, set[Any]]](lambda: defaultdict(set))
        for listener, trials in factors.items():
            for name, value in (item for trial in trials for item in trial.items()):
                seen[name][listener].add(value)
        self.of_listener: dict[str, Row] = {listener: {} for listener in factors}
        self.between: list[str] = []
        self.within: list[str] = []
        self.levels: dict[str, list[str]] = {}
        self.varying: list[str] = []
        for name, own in seen.items():
            counts = Counter(value for values in own.values() for value in values)
            if is_between := all(len(values) == 1 for values in own.values()):
                for listener, values in own.items():
                    self.of_listener[listener][name] = min(values)
            self.varying += [name] * (len(counts) > 1)
            if any(isinstance(value, str) for value in counts):
                are_names = len(counts) > MOST_LEVELS or (is_between and len(counts) == len(own))
                is_mixed = not all(isinstance(value, str) for value in counts)
                if name != "condition" and (are_names or is_mixed or len(counts) == 1):
                    continue
                self.levels[name] = sorted(counts, key=_level_order)
            if len(counts) > 1:
                (self.between if is_between else self.within).append(name)

    def values(self, factor: str) -> dict[str, Any]:
        return {name: own[factor] for name, own in self.of_listener.items() if factor in own}


def comparisons(
    design: Design, tables: Mapping[str, Sequence[Row]], switched: bool, adjust_for: Sequence[str]
) -> list[Row]:
    """Test every pair of trackers, and within each tracker every effect of the design.

    The tests of one effect on one measure are a family, over all trackers and pairs of levels. If
    trials were ``switched`` artificially, one condition may get more switches than another, or all
    the cold starts. Then only their single decisions are compared.
    """
    windows = {row["tracker"]: row["window"] for row in tables["listeners"]}
    tests = []
    for key in COMPARED:
        for test in pairs(tables["listeners"], "tracker", key):
            short, long = sorted(windows[test[side]] for side in ("first", "second"))
            if key != "window_accuracy" or long <= ALIKE_WINDOWS * short:
                tests.append(test)
        within = design.within if key == "window_accuracy" or not switched else []
        for tracker in windows:
            own = {k: [r for r in rows if r["tracker"] == tracker] for k, rows in tables.items()}
            about = {"tracker": tracker, "measure": key}
            tests += [test | about for test in effects(design, within, own, key, adjust_for)]
    tests = [dict.fromkeys(_ABOUT) | test for test in tests]
    return with_holm(tests, ("measure", "between", "factor", "within"))


def with_holm(tests: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """Add ``p_holm``. Tests that agree in these keys are a family."""
    families = defaultdict(list)
    for test in tests:
        families[tuple(map(test.get, keys))].append(test)
    return [
        test | {"p_holm": p}
        for family in families.values()
        for test, p in zip(family, inference.holm([test["p"] for test in family]), strict=True)
    ]


def pairs(rows: Sequence[Row], kind: str, key: str) -> list[Row]:
    """Test each pair of the rows' trackers or conditions on one measure, over the listeners."""
    about = {"between": f"{kind}s", "tracker": None, "measure": key}
    return [
        about | {"first": first, "second": second} | inference.paired([*differences.values()])
        for first, second, differences in _differences(rows, kind, key)
    ]


def effects(
    design: Design,
    within: Sequence[str],
    tables: Mapping[str, Sequence[Row]],
    key: str,
    adjust_for: Sequence[str],
) -> Iterator[Row]:
    """Yield the tests of one tracker on one measure."""
    contrasts: list[tuple[Row, Values]] = [({}, _known(tables["listeners"], key))]
    for factor in within:
        if factor in design.levels:
            rows = [row for row in tables["conditions"] if row["factor"] == factor]
            for first, second, values in _differences(rows, "condition", key):
                about = {"between": "conditions", "factor": factor}
                yield (
                    about
                    | {"first": first, "second": second}
                    | inference.paired([*values.values()])
                )
                name = f"difference {first} less {second}"  # "-6 less" would be a formula
                contrasts.append(({"within": factor, "contrast": name}, values))
        elif len(values := _slopes(tables["trials"], factor, key)) > 1:
            yield {"between": "covariate", "factor": factor} | inference.paired([*values.values()])
            contrasts.append(({"within": factor, "contrast": f"slope over {factor}"}, values))
    for factor in design.between:
        others = [design.values(name) for name in adjust_for if name != factor]
        for contrast, values in contrasts:
            for test in _between(design, factor, values, others):
                yield test | contrast | ({"between": "interaction"} if contrast else {})


def _between(
    design: Design, factor: str, values: Values, others: Sequence[Mapping[str, Any]]
) -> Iterator[Row]:
    """Test whether the listeners' values depend on a factor or a covariate, given the others."""
    own = design.values(factor)
    regressors: list[tuple[Row, Mapping[str, float]]] = [({"between": "covariate"}, own)]
    if factor in design.levels:
        regressors = []
        for first, second in combinations(design.levels[factor], 2):
            is_first = {name: x == first for name, x in own.items() if x in (first, second)}
            regressors.append(({"between": "groups", "first": first, "second": second}, is_first))
    for about, regressor in regressors:
        names = [name for name in values if all(name in x for x in (regressor, *others))]
        y, x = (np.array([column[name] for name in names]) for column in (values, regressor))
        if x.dtype == bool and not others:
            test = inference.welch(y[x], y[~x])
        else:
            columns = [c for other in others for c in _coded([other[name] for name in names])]
            test = inference.regression(y, np.array([x, *columns], dtype=float).T)
        if test:
            yield about | {"factor": factor} | test


def _coded(values: list[Any]) -> list[list[Any]]:
    """Turn a covariate into one regressor, and a factor into one for each level but the first."""
    if not any(isinstance(value, str) for value in values):
        return [values]
    return [[value == level for value in values] for level in list(dict.fromkeys(values))[1:]]


def _differences(rows: Sequence[Row], kind: str, key: str) -> Iterator[tuple[str, str, Values]]:
    """Yield each pair that two or more listeners have, with the first less the second."""
    names = dict.fromkeys(row[kind] for row in rows)
    values = {name: _known([row for row in rows if row[kind] == name], key) for name in names}
    for (first, one), (second, other) in combinations(values.items(), 2):
        if len(both := {name: one[name] - other[name] for name in one if name in other}) > 1:
            yield first, second, both


def _slopes(trials: Sequence[Row], covariate: str, key: str) -> Values:
    """Fit a line to each listener's trials."""
    points = defaultdict(list)
    for row in trials:
        if covariate in row and math.isfinite(row[key]):
            points[row["listener"]].append((row[covariate], row[key]))
    lines: dict[str, Floats] = {name: np.array(own).T for name, own in points.items()}
    return {name: np.polyfit(x - x.mean(), y, 1)[0] for name, (x, y) in lines.items() if np.ptp(x)}


def _known(rows: Sequence[Row], key: str) -> Values:
    return {row["listener"]: row[key] for row in rows if math.isfinite(row[key])}


def _level_order(level: str) -> tuple[float, list[str]]:
    """Sort levels such as -6, 0 and +6 by their value, and the rest by name."""
    try:
        return float(level.removesuffix("dB")), []
    except ValueError:
        return math.inf, natural_order(level)

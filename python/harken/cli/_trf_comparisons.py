"""Tests of the peaks and the prediction against a study's design, as `evaluate` makes them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from harken.evaluation._statistics.design import Design, effects, with_holm
from harken.evaluation._statistics.listener import Row

_TESTED = "feature", "talker", "peak", "added_by"
_EFFECT = "between", "factor", "first", "second", "within", "contrast"
_SIZES = "difference", "difference_lower", "difference_upper"
_TEST = "test", "statistic", "df", "hedges_g", "rank_biserial", "p", "p_holm"
COLUMNS = *_TESTED, "measure", *_EFFECT, "listeners", *_SIZES, *_TEST
_VALUE = "tested value"  # no heading of a manifest has a space


def comparisons(design: Design, peaks: Sequence[Row], prediction: Sequence[Row]) -> list[Row]:
    """The tests of one effect on one measure are a family, over all peaks and pairs of levels."""
    tests = []
    for measure, rows in ("amplitude", peaks), ("latency", peaks), ("r", prediction):
        alike = defaultdict(list)
        for row in rows:
            if row["listener"] in design.of_listener and np.isfinite(row[measure]):
                alike[tuple(row.get(key, "") for key in _TESTED)].append(row)
        for tested, each in alike.items():
            about = dict(zip(_TESTED, tested, strict=True)) | {"measure": measure}
            tests += [about | test for test in _tests(design, each, measure)]
    family = "feature", "talker", "added_by", "measure", "between", "factor", "within"
    return with_holm(tests, family)


def findings(design: Design, tests: Sequence[Row], alpha: float) -> Iterator[str]:
    """Say for each covariate what changes with it."""
    for name in (name for name in design.between + design.within if name not in design.levels):
        own = [test for test in tests if (test["between"], test["factor"]) == ("covariate", name)]
        found = [
            " ".join(filter(None, (test[key] for key in (*_TESTED, "measure"))))
            + f" (p = {test['p_holm']:.2g})"
            for test in own
            if test["p_holm"] < alpha
        ]
        if not own:
            yield f"{name} has too few listeners to be tested"
        else:
            yield f"{len(found)} of {len(own)} measures change with {', '.join([name, *found])}"


def _tests(design: Design, rows: Sequence[Row], measure: str) -> Iterator[Row]:
    scale = max(abs(row[measure]) for row in rows) or 1  # the tests round, and teslas are tiny
    tables: dict[str, list[Row]] = {"listeners": [], "conditions": [], "trials": []}
    for row in rows:
        factor, level = row["factor"], row["level"]
        value = {"listener": row["listener"], _VALUE: row[measure] / scale}
        if not factor:
            tables["listeners"].append(value)
        elif isinstance(level, str):
            tables["conditions"].append(value | {"factor": factor, "condition": level})
        else:
            tables["trials"].append({factor: level} | value)
    for test in effects(design, design.within, tables, _VALUE, ()):
        yield test | {key: test[key] * scale for key in _SIZES}

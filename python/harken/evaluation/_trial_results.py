"""The results of blinded trials: each condition's means, and paired tests over the listeners."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harken._base import files
from harken._base.checks import InputError, warn
from harken.evaluation import metrics
from harken.evaluation._statistics import inference
from harken.evaluation._statistics.design import pairs, with_holm
from harken.evaluation._statistics.listener import Row
from harken.io.shared import decimal_mark, on_line, parse_number, read_records

#: Each measure's column in results.csv, with its heading and its format at the terminal.
MEASURES = {
    "correct": ("correct", "{:.0%}"),
    "effort": ("effort", "{:.1f}"),
    "benefit": ("benefit", "{:z.1f} dB"),
    "switch_time": ("to switch", "{:.1f} s"),
    "accuracy": ("accuracy", "{:.0%}"),
}
TABLES = ("conditions", "listener_conditions", "comparisons")


class TrialResults:
    """Pools tables that have a row per trial. Each of `TABLES` is a list of rows."""

    def __init__(self, paths: Sequence[Path]) -> None:
        trials: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for path in paths:
            rows = _read(path)
            if again := {row["listener"] for row in rows} & {listener for _, listener in trials}:
                warn(f"{path}: the listener {min(again)!r} is in another table too, and is pooled")
            for row in rows:
                trials[row["condition"], row["listener"]].append(row)
        # A missed switch counts with the rest of its trial, so the mean is only a lower bound.
        self._missed = {key[0] for key, rows in trials.items() if any(r["missed"] for r in rows)}
        self.listener_conditions = [
            {"listener": listener, "condition": condition, "trials": len(rows)}
            | {key: metrics.mean([row[key] for row in rows]) for key in MEASURES}
            for (condition, listener), rows in sorted(trials.items())
        ]
        self.conditions = [self._over_listeners(name) for name in sorted({c for c, _ in trials})]
        tests = [x for key in MEASURES for x in pairs(self.listener_conditions, "condition", key)]
        self.comparisons = with_holm(tests, ["measure"])
        for test in self.comparisons:
            del test["between"], test["tracker"], test["test"]

    def save_csv(self, folder: Path) -> None:
        for name in TABLES:
            rows: list[Row] = getattr(self, name)
            header = list(rows[0]) if rows else ["measure", "first", "second"]
            files.write_csv(folder / f"{name}.csv", header, (list(row.values()) for row in rows))

    def lines(self) -> list[list[str]]:
        """Return the cells of a table for the terminal."""
        lines = [["condition", "listeners", "trials", *(name for name, _ in MEASURES.values())]]
        for row in self.conditions:
            own = {k: "-" if np.isnan(row[k]) else MEASURES[k][1].format(row[k]) for k in MEASURES}
            if row["condition"] in self._missed:
                own["switch_time"] = f"> {own['switch_time']}"
            about = (str(row[key]) for key in ("condition", "listeners", "trials"))
            lines.append([*about, *own.values()])
        return lines

    def _over_listeners(self, condition: str) -> Row:
        rows: list[Row] = [row for row in self.listener_conditions if row["condition"] == condition]
        summary: Row = {"condition": condition, "listeners": len(rows)}
        summary["trials"] = sum(row["trials"] for row in rows)
        for key in MEASURES:
            values = [row[key] for row in rows]
            lower, upper = inference.interval_of_mean(values)
            summary |= {key: metrics.mean(values), f"{key}_lower": lower, f"{key}_upper": upper}
        return summary


def _read(path: Path) -> list[Row]:
    needed = {"listener", "condition", *MEASURES}
    table = read_records(path, needed.issubset, "the results.csv of harken trial")
    cells = (row[key] for row in table.rows.values() for key in MEASURES)
    decimal, rows = decimal_mark(cells, table.separator), []
    for line, row in table.rows.items():
        with on_line(path, line):
            if not (row["listener"] and row["condition"]):
                raise InputError("found an empty cell, expected a listener and a condition")
            numbers = {key: parse_number(row[key], decimal) for key in MEASURES}
            if endless := [key for key, number in numbers.items() if np.isinf(number)]:
                raise InputError(f"{endless[0]}: found {row[endless[0]]!r}, expected a number")
            missed = parse_number(row.get("missed", ""), decimal) > 0
            rows.append(row | numbers | {"missed": missed})
    if not rows:
        raise InputError(f"{path}: has a header but no trials")
    return rows

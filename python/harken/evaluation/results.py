"""The numbers of an evaluation."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import harken
from harken._base import checks, files
from harken.evaluation import metrics
from harken.evaluation._report import methods, prose
from harken.evaluation._statistics import group, measures
from harken.evaluation._statistics.design import Design, comparisons
from harken.evaluation._statistics.listener import Measured, Nulls, Pooled, Row

FORMAT = 1  # of the JSON file
FIGURE_FORMATS = ("svg", "pdf", "png")
_NO_SWITCH = "no split lasts until an artificial switch: switch more often, or use fewer folds"
_CSV_FILES = (
    "summary",
    "listeners",
    "conditions",
    "means",
    "trials",
    "windows",
    "curves",
    "nulls",
    "comparisons",
    "choices",
)


class Results:
    """What `evaluate` returns. Printing it gives the summary, and a notebook shows it.

    The tables are lists of dicts, or `to_pandas` gives them. Shares run from 0 to 1, times
    are seconds, and what could not be measured is NaN. The manual's page on evaluation defines
    each key.

    Attributes
    ----------
    summary : list of dict
        One row per tracker, over its listeners.
    listeners, trials : list of dict
        One row per tracker and listener, and per tracker and trial.
    conditions : list of dict
        One row per tracker and ``condition`` of the recordings, over the listeners who have it.
        The levels of other factors count as conditions too; ``factor`` tells them apart.
    cells : list of dict
        The same ``among`` each group of listeners, who are grouped ``by`` another factor.
    listener_conditions : list of dict
        One row per tracker, listener and condition.
    comparisons : list of dict
        Tests over the listeners: of trackers, conditions, groups, covariates and interactions.
    nulls : list of dict
        Every measure in each draw of the null, per tracker and listener. The group's rows have
        None for a listener.
    choices : list of dict
        The channels and settings that each split chose within its training data.
    tracks : dict
        For each ``(tracker, listener)``, the longest held-out causal track, as the arrays
        ``(time, probability, attended)``.
    problems : list of dict
        Each listener that some ``trackers`` could not be evaluated on, with the ``message``.
    warnings : list of dict
        In the same form.
    protocol : dict
        The settings of the evaluation, and the ``delays`` of conditions that were corrected.
    design : Design
        Which factors vary ``between`` and ``within`` listeners, and their ``levels``.
    answer, methods : str
        The main results in words, and a paragraph of methods to check and paste.
    references : list of str
        What the methods cite.
    """

    def __init__(
        self,
        protocol: Row,
        descriptions: Mapping[str, str],
        measured: Mapping[tuple[str, str], Measured],
        problems: Mapping[tuple[str, str], str],
        warnings: Mapping[tuple[str, str], Sequence[str]],
        settings: Mapping[str, Row] | None = None,
        in_words: Mapping[str, str] | None = None,
    ) -> None:
        self.protocol = protocol
        self.summary: list[Row] = []
        self.listeners: list[Row] = []
        self.trials: list[Row] = []
        self.listener_conditions: list[Row] = []
        self.choices: list[Row] = []
        self.nulls: list[Row] = []
        self.tracks = {pair: one.example for pair, one in measured.items()}
        self._measured = dict(measured)
        factors = defaultdict[str, list[Row]](list)
        for (_, listener), one in measured.items():
            factors[listener] += one.factors
        self.design = design = Design(factors)
        levels = [(factor, level) for factor, own in design.levels.items() for level in own]
        by_tracker = defaultdict(list)
        by_condition = defaultdict[tuple[str, ...], dict[str, Pooled]](dict)
        notes = [(pair, note) for pair, notes in warnings.items() for note in notes]
        for (tracker, listener), one in measured.items():
            who = {"tracker": tracker, "listener": listener} | design.of_listener[listener]
            self.listeners.append(who | one.listener.row)
            self.trials += [who | row for row in one.trials]
            self.choices += [who | row for row in one.choices]
            self._add_nulls(who, one.listener.nulls)
            by_tracker[tracker].append(one.listener)
            for factor, level in filter(one.conditions.__contains__, levels):
                pooled = one.conditions[factor, level]
                by_condition[factor, level, tracker][listener] = pooled
                about = {"factor": factor, "condition": level}
                self.listener_conditions.append(who | about | pooled.row)
            if one.listener.row["window_accuracy"] > one.listener.row["chance_level"]:
                for row, (scores, attended, _) in zip(one.trials, one.windows, strict=True):
                    if doubt := metrics.doubted_label(row["trial"], scores, attended):
                        notes.append(((tracker, listener), doubt))
            if protocol["switch_every"] and not one.listener.row["switches"]:
                notes.append(((tracker, listener), _NO_SWITCH))

        settings = settings or {name: {"base": name} for name in descriptions}
        # Whether the listeners' decoders learned from each other.
        across = protocol["leave_out"] == "listener"
        mutual = {name: float(across or "worn" in settings[name]) for name in descriptions}
        for tracker in (name for name in descriptions if name in by_tracker):
            row, nulls, *_ = group.over_listeners(by_tracker[tracker], mutual[tracker])
            about = {"tracker": tracker, "description": descriptions[tracker]}
            self.summary.append(about | row | {"settings": settings[tracker]})
            self._add_nulls({"tracker": tracker, "listener": None}, nulls)
        self.conditions: list[Row] = []
        self.cells: list[Row] = []
        for (factor, level), tracker in product(levels, descriptions):
            if own := by_condition.get((factor, level, tracker)):
                about = {"tracker": tracker, "factor": factor, "condition": level}
                self._add_means(about, own, mutual[tracker])
        tables = {"listeners": self.listeners, "trials": self.trials}
        tables["conditions"] = self.listener_conditions
        switched, adjusted = bool(protocol["switch_every"]), protocol["adjust_for"]
        self.comparisons = comparisons(design, tables, switched, adjusted)
        self.problems, self.warnings = _by_listener(problems.items()), _by_listener(notes)
        self.answer = " ".join(prose.answer(self))
        prepared = {pair: one.preparation for pair, one in measured.items()}
        self.methods = methods.paragraph(self, prepared, in_words or descriptions)
        self.references = [full for key, full in methods.REFERENCES.items() if key in self.methods]

    def save_report(self, path: files.PathLike) -> None:
        """Write one HTML file that needs nothing else to be read."""
        from harken.evaluation._report.page import render

        files.write_text(path, render(self, "report.html"))

    def save_csv(self, folder: files.PathLike) -> None:
        """Write tidy tables, among them ``listeners.csv``, ``trials.csv`` and ``windows.csv``."""
        files.check_outputs(csv_paths(folder))
        # Even an empty table replaces that of an earlier run.
        files.write_together((path, partial(self._write, path.stem)) for path in csv_paths(folder))

    def to_pandas(self, table: str = "listeners") -> Any:
        """One of the tables that `save_csv` writes, as a ``pandas.DataFrame``."""
        import pandas

        header, rows = self._flat(checks.choice("table", table, _CSV_FILES))
        return pandas.DataFrame(rows, columns=header)

    def save_figures(self, folder: files.PathLike, format: str = "svg") -> list[Path]:
        """Write each of the report's figures as an svg, pdf or png file, and return the paths."""
        from harken.evaluation._report.page import drawings, figure_bytes

        checks.choice("format", format, FIGURE_FORMATS)
        drawn = {Path(folder, f"{name}.{format}"): draw for name, draw in drawings(self).items()}
        files.write_together(
            (path, partial(Path.write_bytes, data=figure_bytes(draw(), format)))
            for path, draw in drawn.items()
        )
        return list(drawn)

    def save_json(self, path: files.PathLike) -> None:
        """Write the attributes. NaN and infinity, which JSON lacks, become null."""
        content = {"format": FORMAT, "harken": harken.__version__} | self._tables()
        finite = json.loads(json.dumps(content), parse_constant=lambda _: None)
        files.write_text(path, json.dumps(finite, indent=1) + "\n")

    def __repr__(self) -> str:
        return measures.as_text(self.summary)

    def _repr_html_(self) -> str:
        from harken.evaluation._report.page import render

        return render(self, "notebook.html")

    def _write(self, table: str, path: Path) -> None:
        header, rows = self._flat(table)
        files.write_csv(path, header, (list(map(_cell, row)) for row in rows))

    def _flat(self, table: str) -> tuple[list[str], Iterable[list[Any]]]:
        """Return a table's header and rows, with a column for each thing that was varied."""
        if table == "windows":
            return _windows(self._measured)
        curves = (
            {"tracker": row["tracker"], "listener": row["listener"]}
            | self.design.of_listener[row["listener"]]
            | point
            for row in self.listeners
            for point in row["curve"]
        )
        others = {"conditions": self.listener_conditions, "means": self.conditions + self.cells}
        settings = {r["tracker"]: r["settings"] for r in self.summary if table != "comparisons"}
        given = (self._tables() | others | {"curves": curves})[table]
        rows = [row | settings.get(row["tracker"], {}) for row in given]
        keys = (k for row in rows for k, x in row.items() if not isinstance(x, list | dict))
        header = list(dict.fromkeys(keys)) or ["tracker"]
        return header, (list(map(row.get, header)) for row in rows)

    def _add_means(self, about: Row, listeners: Mapping[str, Pooled], mutual: float) -> None:
        """Add one condition's mean over its listeners, and over each group of them."""
        self.conditions.append(about | group.over_listeners([*listeners.values()], mutual).row)
        for by in self.design.between if about["factor"] in self.design.within else ():
            for among in self.design.levels.get(by, ()):
                own = self.design.values(by)
                if some := [one for name, one in listeners.items() if own.get(name) == among]:
                    cell = about | {"by": by, "among": among}
                    self.cells.append(cell | group.over_listeners(some, mutual).row)

    def _add_nulls(self, who: Row, nulls: Nulls) -> None:
        for draw in range(len(nulls["accuracy"])):
            values = {key: float(nulls[key][draw]) for key in measures.MEASURES}
            self.nulls.append(who | {"draw": draw} | values)

    def _tables(self) -> dict[str, Any]:
        not_json = "tracks", "design", "_measured"
        return {name: value for name, value in vars(self).items() if name not in not_json}


def _by_listener(notes: Iterable[tuple[tuple[str, str], str]]) -> list[Row]:
    """Merge the messages that several trackers gave for one listener into one row."""
    trackers = defaultdict(list)
    for (tracker, listener), message in notes:
        trackers[listener, message].append(tracker)
    return [
        {"listener": listener, "trackers": names, "message": message}
        for (listener, message), names in trackers.items()
    ]


def csv_paths(folder: files.PathLike) -> list[Path]:
    return [Path(folder, f"{name}.csv") for name in _CSV_FILES]


def _windows(measured: Mapping[tuple[str, str], Measured]) -> tuple[list[str], Iterable[list[Any]]]:
    talkers = max(trial.scores.shape[1] for one in measured.values() for trial in one.windows)
    factors = (name for one in measured.values() for own in one.factors for name in own)
    names = list(dict.fromkeys(["trial", "group", "condition", *factors]))
    header = ["tracker", "listener", *names, "time", "attended", "right", "p_attended"]
    header += [*(f"score_{talker}" for talker in range(talkers))]

    def rows() -> Iterator[list[object]]:
        for pair, one in measured.items():
            for trial, (scores, attended, tracked) in zip(one.trials, one.windows, strict=True):
                about = [*pair, *map(trial.get, names)]
                window, absent = trial["duration"] / len(scores), talkers - scores.shape[1]
                right = metrics.correctness(scores, attended)
                for k, row in enumerate(scores):
                    values = [(k + 1) * window, attended[k], right[k], tracked[k], *row]
                    yield [*about, *values, *[math.nan] * absent]

    return header, rows()


def _cell(value: object) -> object:
    """Leave a missing value empty, which both R and pandas understand."""
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value

"""The numbers of an evaluation."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import harken
from harken._base import checks, files
from harken.evaluation import metrics
from harken.evaluation._report import prose
from harken.evaluation._statistics import group, measures
from harken.evaluation._statistics.listener import Measured, Nulls, Row

FORMAT = 1  # of the JSON file
FIGURE_FORMATS = ("svg", "pdf", "png")
_NO_SWITCH = "no split lasts until an artificial switch: switch more often, or use fewer folds"
_TABLES = (
    "protocol",
    "summary",
    "conditions",
    "listeners",
    "trials",
    "problems",
    "warnings",
    "listener_conditions",
    "comparisons",
    "choices",
    "nulls",
    "answer",
    "methods",
)
_CSV_FILES = (
    "summary",
    "listeners",
    "conditions",
    "trials",
    "windows",
    "curves",
    "nulls",
    "comparisons",
    "choices",
)


class Results:
    """What `evaluate` returns. Printing it gives the summary, and a notebook shows it.

    The tables are lists of dicts, ready for ``pandas.DataFrame``. Shares run from 0 to 1, times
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
    listener_conditions : list of dict
        One row per tracker, listener and condition.
    comparisons : list of dict
        Paired tests over the listeners, between trackers and between conditions.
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
        The settings of the evaluation.
    answer, methods : str
        The main results in words, and a paragraph of methods to check and paste.
    """

    def __init__(
        self,
        protocol: Row,
        descriptions: Mapping[str, str],
        measured: Mapping[tuple[str, str], Measured],
        problems: Mapping[tuple[str, str], str],
        warnings: Mapping[tuple[str, str], Sequence[str]],
        settings: Mapping[str, Row] | None = None,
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
        by_tracker, by_condition = defaultdict(list), defaultdict(list)
        notes = [(pair, note) for pair, notes in warnings.items() for note in notes]
        for (tracker, listener), one in measured.items():
            who = {"tracker": tracker, "listener": listener}
            self.listeners.append(who | one.listener.row)
            self.trials += [who | row for row in one.trials]
            self.choices += [who | row for row in one.choices]
            self._add_nulls(who, one.listener.nulls)
            by_tracker[tracker].append(one.listener)
            for condition, pooled in one.conditions.items():
                self.listener_conditions.append(who | {"condition": condition} | pooled.row)
                by_condition[condition, tracker].append(pooled)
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
        self.conditions = [
            {"tracker": tracker, "condition": condition}
            | group.over_listeners(rows, mutual[tracker]).row
            for (condition, tracker), rows in sorted(by_condition.items(), key=lambda x: x[0][0])
        ]
        switched = bool(protocol["switch_every"])
        self.comparisons = group.comparisons(self.listeners, self.listener_conditions, switched)
        self.problems, self.warnings = _by_listener(problems.items()), _by_listener(notes)
        self.answer = " ".join(prose.answer(self))
        self.methods = prose.methods(self)

    def save_report(self, path: files.PathLike) -> None:
        """Write one HTML file that needs nothing else to be read."""
        from harken.evaluation._report.page import render

        files.write_text(path, render(self, "report.html"))

    def save_csv(self, folder: files.PathLike) -> None:
        """Write tidy tables, among them ``listeners.csv``, ``trials.csv`` and ``windows.csv``."""
        settings = {row["tracker"]: row["settings"] for row in self.summary}
        curves = [
            {"tracker": row["tracker"], "listener": row["listener"]} | point
            for row in self.listeners
            for point in row["curve"]
        ]
        tables = self._tables() | {"conditions": self.listener_conditions, "curves": curves}
        files.check_outputs(csv_paths(folder))
        for path in csv_paths(folder):  # even an empty table replaces that of an earlier run
            if path.stem == "windows":
                _write_windows(path, self._measured)
            elif path.stem == "comparisons":
                _write_rows(path, self.comparisons)
            else:
                _write_rows(path, [row | settings[row["tracker"]] for row in tables[path.stem]])

    def save_figures(self, folder: files.PathLike, format: str = "svg") -> list[Path]:
        """Write each of the report's figures as an svg, pdf or png file, and return the paths."""
        from harken.evaluation._report.page import drawings, figure_bytes

        checks.choice("format", format, FIGURE_FORMATS)
        paths = []
        for name, draw in drawings(self).items():
            paths.append(Path(folder, f"{name}.{format}"))
            with files.atomic(paths[-1]) as draft:
                draft.write_bytes(figure_bytes(draw(), format))
        return paths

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

    def _add_nulls(self, who: Row, nulls: Nulls) -> None:
        for draw in range(len(nulls["accuracy"])):
            values = {key: float(nulls[key][draw]) for key in measures.MEASURES}
            self.nulls.append(who | {"draw": draw} | values)

    def _tables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _TABLES}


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


def _write_rows(path: Path, rows: Sequence[Row]) -> None:
    plain = (
        key for row in rows for key, value in row.items() if not isinstance(value, list | dict)
    )
    header = list(dict.fromkeys(plain)) or ["tracker"]
    files.write_csv(path, header, ([_cell(row.get(key)) for key in header] for row in rows))


def _write_windows(path: Path, measured: Mapping[tuple[str, str], Measured]) -> None:
    talkers = max(trial.scores.shape[1] for one in measured.values() for trial in one.windows)
    header = ["tracker", "listener", "trial", "group", "condition", "time", "attended", "right"]
    header += ["p_attended", *(f"score_{talker}" for talker in range(talkers))]

    def rows() -> Iterator[list[object]]:
        for pair, one in measured.items():
            for trial, (scores, attended, tracked) in zip(one.trials, one.windows, strict=True):
                about = [*pair, trial["trial"], trial["group"], trial["condition"]]
                window, absent = trial["duration"] / len(scores), talkers - scores.shape[1]
                right = metrics.correctness(scores, attended)
                for k, row in enumerate(scores):
                    values = [(k + 1) * window, attended[k], right[k], tracked[k], *row]
                    yield [*map(_cell, about + values), *[""] * absent]

    files.write_csv(path, header, rows())


def _cell(value: object) -> object:
    """Leave a missing value empty, which both R and pandas understand."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value

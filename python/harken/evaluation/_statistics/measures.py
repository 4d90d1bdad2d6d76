"""How each measure is headed, explained and written in a table."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Column(NamedTuple):
    key: str
    part: str  # of the tracker that it judges
    heading: str
    unit: str
    better: int = 0  # 1 if more is better, -1 if less is, 0 if it only describes the data
    averaged: bool = True  # whether it is a mean over windows or switches, with an interval

    @property
    def meaning(self) -> str:
        return _MEANINGS[self.key]

    @property
    def bounds(self) -> tuple[float, float]:
        return {"%": (0.0, 1.0), "r": (-1.0, 1.0)}.get(self.unit, (0.0, math.inf))

    def text(self, row: Mapping[str, Any], suffix: str = "") -> str:
        value = row.get(self.key + suffix, math.nan)
        if not math.isfinite(value):
            return "-" if math.isnan(value) else "never"
        if isinstance(value, int):
            return str(value)
        if suffix == "_p":
            return p_text(value)
        if self.unit == "%":
            return f"{100 * value:z.1f}"
        return f"{value:.1f}" if self.unit == "s" or self.key == "missed" else f"{value:z.3f}"


def p_text(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}"


DECODER, CAUSAL, OFFLINE = "Decoder alone", "Causal tracking", "Offline"
COLUMNS = (
    Column("window", DECODER, "window", "s"),
    Column("window_accuracy", DECODER, "accuracy", "%", better=1),
    Column("chance_level", DECODER, "threshold", "%"),
    Column("attended_correlation", DECODER, "attended", "r", better=1),
    Column("ignored_correlation", DECODER, "ignored", "r", better=1),
    Column("mesd", DECODER, "MESD", "s", better=-1, averaged=False),
    Column("accuracy", CAUSAL, "accuracy", "%", better=1),
    Column("steady_accuracy", CAUSAL, "steady", "%", better=1),
    Column("switch_time", CAUSAL, "switch", "s", better=-1),
    Column("switches", CAUSAL, "switches", ""),
    Column("missed", CAUSAL, "missed", "", better=-1, averaged=False),
    Column("hit", CAUSAL, "hit", "%", better=1),
    Column("false_alarm", CAUSAL, "false alarm", "%", better=-1),
    Column("undecided", CAUSAL, "undecided", "%", better=-1),
    Column("calibration_error", CAUSAL, "calibration", "", better=-1, averaged=False),
    Column("offline_accuracy", OFFLINE, "accuracy", "%", better=1),
    Column("offline_steady_accuracy", OFFLINE, "steady", "%", better=1),
    Column("offline_switch_time", OFFLINE, "switch", "s", better=-1),
)
_MEANINGS = {
    "window": "Length of one decision, with any memory that the decoder has.",
    "window_accuracy": "Decisions in which the attended talker scores highest.",
    "chance_level": "What guessing exceeds one time in twenty, given a listener's or trial's "
    "independent decisions. It is a binomial rule of thumb for single decisions, and says nothing "
    "of tracking: go by the null.",
    "attended_correlation": "The attended talker's mean score, for a decoder whose scores are "
    "correlations.",
    "ignored_correlation": "The same for the others.",
    "mesd": "Minimal expected switch duration (Geirnaert et al. 2020), for two talkers and "
    "decisions that are about independent. The median over listeners.",
    "accuracy": "Share of all time in which the attended talker is the most probable, counted when "
    "the estimate arrives.",
    "steady_accuracy": "The same, from each switch's detection to the next switch (Heintz et al.).",
    "switch_time": "Mean time from a switch to its detection, latency included. A missed one "
    "counts until the next. Noise also switches soon, so read it beside steady.",
    "switches": "Real and artificial, but for one too near the end to be followed.",
    "missed": "Switches not detected before the next.",
    "hit": "The tracker names the attended talker.",
    "false_alarm": "It names another.",
    "undecided": "It names none: a tie, or an interval that includes one half.",
    "calibration_error": "Mean gap between the stated probability and how often it is right. 0 is "
    "perfect.",
    "offline_accuracy": "With every estimate made from the whole trial.",
    "offline_steady_accuracy": "As for causal tracking.",
    "offline_switch_time": "Mean error in the time of a switch, early or late.",
}
#: The columns that judge a tracker, and so have a null.
MEASURES = {column.key: column for column in COLUMNS if column.better}
#: The measures whose standard deviation over listeners is given too.
SPREAD = [key for key in MEASURES if key.endswith(("accuracy", "switch_time"))]
MOST_LEVELS = 8  # of a factor; more are names, such as those of stories
_OTHER_KEYS = """
    tracker listener trial trials group condition factor duration training latency memory curve
    calibration bundled cut_in_time time attended right p_attended decisions draw split setting
    value base nested channels best_channels minutes train_on worn
""".split()  # noqa: SIM905
_ON_A_TERMINAL = {
    ("listeners", ""): "listeners",
    ("window", ""): "window s",
    ("window_accuracy", ""): "accuracy %",
    ("chance_level", ""): "threshold %",
    ("mesd", ""): "MESD s",
    ("accuracy", ""): "tracking %",
    ("steady_accuracy", ""): "steady %",
    ("switch_time", ""): "switch s",
    ("window_accuracy", "_p"): "p accuracy",
    ("accuracy", "_p"): "p tracking",
}


def column_name(factor: str) -> str:
    """Keep a user's factor, such as a behavioural accuracy, apart from the tables' own columns."""
    measure = re.sub("_(null_limit|null|p|lower|upper)$", "", factor)
    taken = factor in _OTHER_KEYS or measure in (column.key for column in COLUMNS)
    return f"own_{factor}" if taken else factor


def as_text(summary: Sequence[Mapping[str, Any]]) -> str:
    known = {column.key: column for column in (*COLUMNS, Column("listeners", "", "", ""))}
    width = max(len(row["tracker"]) for row in summary)
    lines = ["  ".join([" " * width, *_ON_A_TERMINAL.values()])]
    for row in summary:
        cells = (
            known[key].text(row, suffix).rjust(len(head))
            for (key, suffix), head in _ON_A_TERMINAL.items()
        )
        lines.append("  ".join([row["tracker"].ljust(width), *cells]))
    return "\n".join(lines)

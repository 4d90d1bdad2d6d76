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
    meaning: str
    better: int = 0  # 1 if more is better, -1 if less is, 0 if it only describes the data
    averaged: bool = True  # whether it is a mean over windows or switches, with an interval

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
    Column(
        "window",
        DECODER,
        "window",
        "s",
        "Length of one decision, with any memory that the decoder has.",
    ),
    Column(
        "window_accuracy",
        DECODER,
        "right",
        "%",
        "Decisions in which the attended talker scores highest.",
        1,
    ),
    Column(
        "chance_level",
        DECODER,
        "threshold",
        "%",
        "What guessing exceeds one time in twenty, "
        "given a listener's or trial's independent decisions. It is a binomial rule of thumb for "
        "single decisions, and says nothing of tracking: go by the null.",
    ),
    Column(
        "attended_correlation",
        DECODER,
        "attended",
        "r",
        "The attended talker's mean score, for a decoder whose scores are correlations.",
        1,
    ),
    Column("ignored_correlation", DECODER, "ignored", "r", "The same for the others.", 1),
    Column(
        "mesd",
        DECODER,
        "MESD",
        "s",
        "Minimal expected switch duration (Geirnaert et al. 2020), for two talkers and "
        "decisions that are about independent. The median over listeners.",
        -1,
        averaged=False,
    ),
    Column(
        "accuracy",
        CAUSAL,
        "right",
        "%",
        "Share of all time in which the attended talker is the most probable, "
        "counted when the estimate arrives.",
        1,
    ),
    Column(
        "steady_accuracy",
        CAUSAL,
        "steady",
        "%",
        "The same, from each switch's detection to the next switch (Heintz et al.).",
        1,
    ),
    Column(
        "switch_time",
        CAUSAL,
        "switch",
        "s",
        "Mean time from a switch to its detection, latency included. "
        "A missed one counts until the next. Noise also switches soon, so read it beside steady.",
        -1,
    ),
    Column(
        "switches",
        CAUSAL,
        "switches",
        "",
        "Real and artificial, but for one too near the end to be followed.",
    ),
    Column("missed", CAUSAL, "missed", "", "Switches not detected before the next.", -1, False),
    Column("hit", CAUSAL, "hit", "%", "The tracker names the attended talker.", 1),
    Column("false_alarm", CAUSAL, "false alarm", "%", "It names another.", -1),
    Column(
        "undecided",
        CAUSAL,
        "undecided",
        "%",
        "It names none: a tie, or an interval that includes one half.",
        -1,
    ),
    Column(
        "calibration_error",
        CAUSAL,
        "calibration",
        "",
        "Mean gap between the stated probability and how often it is right. 0 is perfect.",
        -1,
        averaged=False,
    ),
    Column(
        "offline_accuracy",
        OFFLINE,
        "right",
        "%",
        "With every estimate made from the whole trial.",
        1,
    ),
    Column("offline_steady_accuracy", OFFLINE, "steady", "%", "As for causal tracking.", 1),
    Column(
        "offline_switch_time",
        OFFLINE,
        "switch",
        "s",
        "Mean error in the time of a switch, early or late.",
        -1,
    ),
)
#: The columns that judge a tracker, and so have a null.
MEASURES = {column.key: column for column in COLUMNS if column.better}
#: The measures whose standard deviation over listeners is given too.
SPREAD = (
    "window_accuracy",
    "accuracy",
    "steady_accuracy",
    "switch_time",
    "offline_accuracy",
    "offline_steady_accuracy",
    "offline_switch_time",
)
MOST_LEVELS = 8  # of a factor; more are names, such as those of stories
_OTHER_KEYS = """
    tracker listener trial trials group condition factor duration training latency memory curve
    calibration bundled cut_in_time time attended right p_attended decisions draw split setting
    value base nested channels best_channels minutes train_on worn
""".split()  # noqa: SIM905
_ON_A_TERMINAL = {
    ("listeners", ""): "listeners",
    ("window", ""): "window s",
    ("window_accuracy", ""): "right %",
    ("chance_level", ""): "threshold %",
    ("mesd", ""): "MESD s",
    ("accuracy", ""): "tracking %",
    ("steady_accuracy", ""): "steady %",
    ("switch_time", ""): "switch s",
    ("window_accuracy", "_p"): "p right",
    ("accuracy", "_p"): "p tracking",
}


def column_name(factor: str) -> str:
    """Keep a user's factor, such as a behavioural accuracy, apart from the tables' own columns."""
    measure = re.sub("_(null_limit|null|p|lower|upper)$", "", factor)
    taken = factor in _OTHER_KEYS or measure in (column.key for column in COLUMNS)
    return f"own_{factor}" if taken else factor


def as_text(summary: Sequence[Mapping[str, Any]]) -> str:
    """The main measures as an aligned table."""
    known = {column.key: column for column in (*COLUMNS, Column("listeners", "", "", "", ""))}
    width = max(len(row["tracker"]) for row in summary)
    lines = ["  ".join([" " * width, *_ON_A_TERMINAL.values()])]
    for row in summary:
        cells = (
            known[key].text(row, suffix).rjust(len(head))
            for (key, suffix), head in _ON_A_TERMINAL.items()
        )
        lines.append("  ".join([row["tracker"].ljust(width), *cells]))
    return "\n".join(lines)

"""Cross-validation that cannot leak, the field's measures, and a report."""

from harken.evaluation._outside import Frozen, Scores
from harken.evaluation._selection import rank_channels
from harken.evaluation._surrogates import artificial_switches
from harken.evaluation.metrics import (
    Calibration,
    Rates,
    Switching,
    calibration,
    chance_level,
    decision_rates,
    mesd,
    switching,
    window_accuracy,
)
from harken.evaluation.results import Results
from harken.evaluation.splits import GroupFolds, LeakError, check_split
from harken.evaluation.study import evaluate

__all__ = [
    "Calibration",
    "Frozen",
    "GroupFolds",
    "LeakError",
    "Rates",
    "Results",
    "Scores",
    "Switching",
    "artificial_switches",
    "calibration",
    "chance_level",
    "check_split",
    "decision_rates",
    "evaluate",
    "mesd",
    "rank_channels",
    "switching",
    "window_accuracy",
]

"""The time of `evaluate`, `check` and `rank_channels` in fits, and how the first grows."""

import warnings
from functools import partial

from bench.harness import Figure, Row, seconds_in_turns
from harken import Tracker, simulate
from harken.evaluation import evaluate, rank_channels
from harken.evaluation._checkup import check

FEW, SECONDS, CHANNELS = 5, 30.0, 32


def rows() -> list[Row]:
    warnings.simplefilter("ignore")
    trials = simulate.trials(10 * FEW, SECONDS, channels=CHANNELS)
    found: list[Row] = []
    for preset in "likelihood", "least-squares", "heintz":
        for what, options in ("", {}), (" without a null", {"null": 0}):
            runs = (partial(evaluate, some, preset, **options) for some in (trials[:FEW], trials))
            few, many = seconds_in_turns(*runs, rounds=3)
            name = f"`evaluate`, {preset}{what}: time for ten times the trials"
            found.append(Figure(name, many / few, "x", at_most=15))
    return found + in_fits()


def in_fits() -> list[Row]:
    long, wide = simulate.trials(50, 60.0, channels=64), simulate.trials(10, 60.0, channels=306)
    null, found = partial(evaluate, null=999), []
    for what, work, trials, most in (
        ("`evaluate --null 999`, 50 minutes of 64 channels", null, long, 10),
        ("`check`, 10 minutes of 306 channels", check, wide, 5),
        ("`rank_channels`, the same", rank_channels, wide, 5),
    ):
        fit = partial(Tracker.preset("likelihood").fit, trials)
        one, time = seconds_in_turns(fit, partial(work, trials), rounds=2)
        found.append(Figure(f"{what}: time over one fit's", time / one, "x", at_most=most))
    return found

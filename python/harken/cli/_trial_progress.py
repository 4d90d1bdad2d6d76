"""What `harken trial` keeps between its runs: the design, and the results so far."""

import argparse
import hashlib
import json
import math
from typing import Any

import numpy as np

from harken._base import checks, files
from harken._base.checks import Floats, InputError
from harken.cli._live_run import loudness_and_ratio
from harken.evaluation import metrics
from harken.io.errors import existing_file, reading
from harken.io.shared import SOURCE_DATA, Trial, on_line
from harken.live._conditions import STEP, benefit, counterbalanced
from harken.live._experiment import Outcome
from harken.live._sources.playback import matching_gains


class Progress:
    """How far a session has come. It is on disk after each step, so that a run can be resumed."""

    def __init__(self, args: argparse.Namespace, trials: list[Trial]) -> None:
        conditions = sorted(set(args.conditions))
        seed = checks.integer("--seed", args.seed, 0)
        self.order = counterbalanced(conditions, len(trials), seed)
        if len(trials) % len(conditions):
            checks.warn(f"{len(trials)} trials give {len(conditions)} conditions unequal shares")
        self.results = args.session / "results.csv"
        self._path = args.session / SOURCE_DATA / "trial.json"
        self._listener = args.listener or args.session.resolve().name
        rows = [[t.name, [talker.identity for talker in t.talkers], *t[3:]] for t in trials]
        design = {"the table": _digest(json.dumps(rows).encode()), "--conditions": conditions}
        design["--model"] = _digest(existing_file(args.model).read_bytes())
        for name in "seed", "attenuation", "cue", "loudness", "ratio":
            design[f"--{name}"] = getattr(args, name)
        self._state: dict[str, Any] = {"design": design, "attempts": 0, "gains": None, "rows": []}
        if self._path.exists():
            with reading(self._path, "a trial's progress"):
                stored = json.loads(self._path.read_bytes())
                self._state = {key: stored[key] for key in self._state}
                changed = [key for key in design if stored["design"][key] != design[key]]
            if changed:
                raise InputError(
                    f"{changed[0]} is not as when {args.session} began: put it back to resume, "
                    "or give --session a new folder"
                )

    @property
    def done(self) -> int:
        return len(self._state["rows"])

    @property
    def earlier_gains(self) -> Floats | None:
        """The tracker's gains in the last trial."""
        return self._state["gains"] and np.array(self._state["gains"])

    def begin(self) -> None:
        self._state["attempts"] += 1
        files.write_text(self._path, json.dumps(self._state))

    def add(self, trial: Trial, outcome: Outcome, run_number: int) -> None:
        answers = list(zip(trial.questions, outcome.choices, strict=True))
        right = [choice == question.answer for question, choice in answers]
        row = {"trial": trial.name, "order": self.done + 1, "condition": self.order[self.done]}
        row |= {"run": run_number, "attempt": self._state["attempts"], "questions": len(right)}
        row |= {"correct": sum(right) / len(right) if right else math.nan, "effort": outcome.effort}
        row |= _measured(outcome)
        for number, (question, choice) in enumerate(answers, 1):
            row[f"answer_{number}"] = question.choices[choice]
        self._state["rows"].append(row)
        self._state |= {"attempts": 0, "gains": outcome.tracker_gains.round(6).tolist()}
        files.write_text(self._path, json.dumps(self._state))
        self.write_results()

    def write_results(self) -> None:
        rows = [{"listener": self._listener} | row for row in self._state["rows"]]
        header = list(max(rows, key=len))
        files.write_csv(self.results, header, ([row.get(k, "") for k in header] for row in rows))


def file_levels(args: argparse.Namespace, trial: Trial) -> Floats | None:
    loudness, ratio = loudness_and_ratio(args)
    if not trial.talkers:
        if ratio:
            raise InputError("--ratio is for files, not for --inputs")
        return None
    ratio = ratio if trial.ratio is None else trial.ratio
    with on_line(args.table, trial.line):
        seconds = args.cue + trial.duration
        return matching_gains(trial.talkers, trial.start, seconds, loudness, ratio, trial.turns[0])


def _measured(outcome: Outcome) -> dict[str, float]:
    """Measure what the listener heard in a trial, and how the tracker did meanwhile."""
    # In whole decibels, so that the last of a glide is no preference.
    levels = np.round(20 * np.log10(outcome.heard_gains))
    heard = metrics.switching(levels, outcome.cues, window=STEP)
    return {
        "benefit": benefit(outcome.heard_gains, outcome.cues),
        "switch_time": heard.switch_time,
        "switches": heard.switches,
        "missed": heard.missed,
        "accuracy": metrics.switching(outcome.probability, outcome.cues, window=STEP).accuracy,
        "quality": float(outcome.quality.mean()),
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

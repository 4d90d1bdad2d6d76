"""Run a blinded listening experiment from a table of trials.

  harken trial trials.csv --session S1 --seed 1 --model S1.harken --board cyton serial_port=COM3

Each trial cues a talker, plays under one condition, and asks questions. The conditions are off, on,
oracle (the cue steers the gains) and sham (another trial's gains), and nothing shows which it is.
The model does not learn. The same command resumes a session that was stopped.
harken evaluate S*/results.csv compares the conditions over the listeners.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import harken
from harken import _core
from harken._base import checks, files
from harken._base.checks import Floats, InputError
from harken.cli import _live_options as options
from harken.cli import _sound_options as sound
from harken.cli._live_run import stoppable
from harken.cli._options import add_attenuation, model_path
from harken.cli._session_options import add_session, recorded
from harken.cli._text import print_table
from harken.live._conditions import CONDITIONS, counterbalanced

if TYPE_CHECKING:
    from harken.io.shared import Trial
    from harken.live._experiment import Experiment, Outcome
    from harken.live._outputs.terminal import Display


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="a row per trial")
    add("--seed", required=True, type=int, metavar="N", help="of the order: 0, 1, 2 by listener")
    add("--listener", metavar="NAME", help="in the results (default: the session folder's name)")
    add("--conditions", nargs="+", choices=CONDITIONS, default=CONDITIONS, help="default: all")
    add("--inputs", type=int, nargs="+", metavar="N", help="a live room: each talker's, from 1")
    add("--cue", type=float, default=3, metavar="S", help="to find the talker (default: 3)")
    add("--model", type=model_path, default="starter", metavar="FILE", help=options.MODEL_HELP)
    add_attenuation(parser)
    options.add_page(parser)
    add_session(parser, required=True)
    sound.add_levels(parser, table=True)
    options.add_card(parser)
    options.add_amplifier(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.evaluation._trial_results import TrialResults
    from harken.io.shared import read_trial_table
    from harken.live._outputs.terminal import Display

    options.check_amplifier(args)
    columns = sound.input_columns(args) if args.inputs else []
    trials = read_trial_table(args.table, len(columns), checks.number("--cue", args.cue, 0.5, 60))
    progress = _Progress(args, trials)
    if progress.done < len(trials):
        levels = [_levels(args, trial) for trial in trials]
        display = Display(redraws=False)  # the bars would tell the listener what "on" sounds like
        with stoppable(display) as stop, ExitStack() as stack:
            experiment = _open(args, columns, trials, display, stop, stack)
            _run_trials(*experiment, trials, levels, progress, display)
    progress.write_results()
    print_table(TrialResults([progress.results]).lines())
    print(f"wrote {progress.results}")


def _levels(args: argparse.Namespace, trial: Trial) -> Floats | None:
    from harken.io.shared import on_line
    from harken.live._sources.playback import matching_gains

    loudness, ratio = sound.loudness_and_ratio(args)
    if not trial.talkers:
        if ratio:
            raise InputError("--ratio is for files, not for --inputs")
        return None
    ratio = ratio if trial.ratio is None else trial.ratio
    with on_line(args.table, trial.line):
        seconds = args.cue + trial.duration
        return matching_gains(trial.talkers, trial.start, seconds, loudness, ratio, trial.turns[0])


def _open(
    args: argparse.Namespace,
    inputs: list[int],
    trials: list[Trial],
    display: Display,
    stopped: Callable[[], bool],
    stack: ExitStack,
) -> tuple[Experiment, float, int]:
    """Start the amplifier and the sound. Returns the card's rate and the run's number too."""
    from harken.live._experiment import Experiment
    from harken.live._inbox import Inbox
    from harken.live._keys import Keys
    from harken.live._session import Session
    from harken.live._sources.card import EARS, panned
    from harken.live._sources.header import Header

    keys = stack.enter_context(Keys())
    if not keys.active:
        raise InputError("harken trial must run in a terminal, at which the listener answers")
    columns = inputs or list(range(len(trials[0].talkers)))
    checks.integer("the number of talkers", len(columns), 2, _core.max_talkers)
    gains = harken.Gains(attenuation=args.attenuation)
    settings = options.settings(args, display, learn=False, gains=gains, **sound.levels(args))
    clock = options.clock(args, lsl=not args.board)
    source = options.amplifier(args, clock)

    (record,) = stack.enter_context(recorded(args, "trial", display, microphones=bool(inputs)))
    sources = stack.enter_context(ExitStack())  # which outlast the sound
    layout = {"inputs": max(inputs) + 1} if inputs else {"played": len(columns)}
    card = options.card(
        args, clock, panned(columns), **layout, logs=True, config=sound.card_config(args)
    )
    stack.enter_context(card)
    card.start()
    pages = [sources.enter_context(closing(page)) for page in options.page(args, display)]
    inbox = sources.enter_context(Inbox([source], display, args.timeout))
    if not inbox.wait(stopped):
        raise KeyboardInterrupt
    audio = Header.of_audio(card.name, card.fs, len(columns))
    session = Session(inbox.headers["neural"], audio, settings, mix_channels=EARS)
    assert session.remixer is not None
    display.say(options.describe_card(card))
    record.follow(card, columns)
    experiment = Experiment(
        session, card, inbox, display, [record, *pages], keys, args.cue, stopped
    )
    card.core.attach(session.remixer.core, panned(columns))
    stack.callback(experiment.finish)
    return experiment, card.fs, record.number


def _run_trials(
    experiment: Experiment,
    fs: float,
    run_number: int,
    trials: list[Trial],
    levels: list[Floats | None],
    progress: _Progress,
    display: Display,
) -> None:
    from harken.live._sources.playback import Speech

    try:
        for index in range(progress.done, len(trials)):
            trial = trials[index]
            experiment.wait_for_listener(index + 1, len(trials))
            progress.begin()
            speech = (
                Speech(trial.talkers, fs, trial.start, levels[index]) if trial.talkers else None
            )
            outcome = experiment.run(trial, progress.order[index], speech, progress.earlier_gains)
            progress.add(trial, outcome, run_number)
    finally:
        if progress.done < len(trials):
            display.say(
                f"{progress.done} of {len(trials)} trials are done: the same command resumes"
            )


class _Progress:
    """How far a session has come. It is on disk after each step, so that a run can be resumed."""

    def __init__(self, args: argparse.Namespace, trials: list[Trial]) -> None:
        from harken.io.errors import reading
        from harken.io.shared import SOURCE_DATA

        conditions = sorted(set(args.conditions))
        seed = checks.integer("--seed", args.seed, 0)
        self.order = counterbalanced(conditions, len(trials), seed)
        if len(trials) % len(conditions):
            checks.warn(f"{len(trials)} trials give {len(conditions)} conditions unequal shares")
        self.results = args.session / "results.csv"
        self._path = args.session / SOURCE_DATA / "trial.json"
        self._listener = args.listener or args.session.resolve().name
        harken.Tracker.load(args.model)
        rows = [[t.name, [talker.identity for talker in t.talkers], *t[3:]] for t in trials]
        design = {"the table": _digest(json.dumps(rows).encode()), "--conditions": conditions}
        design["--model"] = _digest(args.model.read_bytes())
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
        from harken.evaluation._trial_results import measured

        answers = list(zip(trial.questions, outcome.choices, strict=True))
        right = [choice == question.answer for question, choice in answers]
        row = {"trial": trial.name, "order": self.done + 1, "condition": self.order[self.done]}
        row |= {"run": run_number, "attempt": self._state["attempts"], "questions": len(right)}
        row |= {"correct": sum(right) / len(right) if right else math.nan, "effort": outcome.effort}
        row |= measured(outcome)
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


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

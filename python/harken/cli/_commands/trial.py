"""Run a blinded listening experiment from a table of trials.

  harken trial trials.csv --session S1 --seed 1 --model S1.harken --board cyton serial_port=COM3

Each trial cues a talker, plays under one condition, and asks questions. The conditions are off, on,
oracle (the cue steers the gains) and sham (another trial's gains), and nothing shows which it is.
The model does not learn. The same command resumes a session that was stopped.
harken evaluate S*/results.csv compares the conditions over the listeners.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import harken
from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.cli import _live_options as options
from harken.cli import _sound_options as sound
from harken.cli._live_run import stoppable
from harken.cli._options import add_attenuation, model_path
from harken.cli._session_options import add_session, recorded
from harken.cli._text import print_table
from harken.live._conditions import CONDITIONS

if TYPE_CHECKING:
    from harken.io.shared import Trial
    from harken.live._experiment import Experiment
    from harken.live._outputs.terminal import Display


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="a row per trial")
    add("--seed", required=True, type=int, metavar="N", help="of the order: 0, 1, 2 by listener")
    add("--listener", metavar="NAME", help="in the results (default: the session folder's name)")
    add("--conditions", nargs="+", choices=CONDITIONS, default=CONDITIONS, help="default: all")
    add("--inputs", type=int, nargs="+", metavar="N", help="a live room: the card's, from 1")
    add("--cue", type=float, default=3, metavar="S", help="to find the talker (default: 3)")
    add("--model", type=model_path, default="starter", metavar="FILE", help=options.MODEL_HELP)
    add_attenuation(parser)
    options.add_page(parser)
    add_session(parser, required=True)
    sound.add_levels(parser, table=True)
    options.add_card(parser)
    options.add_microphones(parser)
    options.add_side_streams(parser)
    options.add_amplifier(parser)
    options.add_signals(parser)
    parser.set_defaults(attended=None)


def run(args: argparse.Namespace) -> None:
    from harken.cli._trial_progress import Progress
    from harken.evaluation._trial_results import TrialResults
    from harken.io.shared import read_trial_table
    from harken.live._outputs.terminal import Display

    options.check_amplifier(args)
    inputs = sound.input_columns(args) if args.inputs else []
    if args.microphones and not (inputs and args.talkers):
        raise InputError("--microphones needs --inputs, and --talkers for their number")
    separator, cue = options.separator(args), checks.number("--cue", args.cue, 0.5, 60)
    trials = read_trial_table(args.table, separator.outputs if separator else len(inputs), cue)
    progress = Progress(args, trials)
    if left := [(trial, _levels(args, trial)) for trial in trials[progress.done :]]:
        display = Display(redraws=False)  # beside the sound, the bars would give the condition away
        with stoppable(display) as stop, ExitStack() as stack:
            experiment, run_number = _open(args, inputs, trials[0], display, stop, stack)
            for trial, levels in left:
                experiment.wait_for_listener(progress.done + 1, len(trials))
                progress.begin()
                condition = progress.order[progress.done]
                outcome = experiment.run(trial, levels, condition, progress.earlier_gains)
                progress.add(trial, outcome, run_number)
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
    first: Trial,
    display: Display,
    stopped: Callable[[], bool],
    stack: ExitStack,
) -> tuple[Experiment, int]:
    """Start the amplifier and the sound. Returns the number of the session's run too."""
    from harken.live._experiment import Experiment
    from harken.live._inbox import Inbox
    from harken.live._keys import Keys
    from harken.live._listening import wires
    from harken.live._session import Session
    from harken.live._sources.card import EARS
    from harken.live._sources.header import Header

    keys = stack.enter_context(Keys())
    if not keys.active:
        raise InputError("harken trial must run in a terminal, at which the listener answers")
    columns = inputs or list(range(len(first.talkers)))
    checks.integer("the number of talkers", len(columns), 2, _core.max_talkers)
    settings = options.settings(
        args,
        display,
        learn=False,
        gains=harken.Gains(attenuation=args.attenuation),
        separator=options.separator(args),
        pauses=not inputs,
        **sound.levels(args),
    )
    to_engine, to_ears = wires(columns, settings.separator)
    clock = options.clock(args)
    streams = [options.amplifier(args, clock), *options.side_streams(args)]

    (record,) = stack.enter_context(recorded(args, "trial", display, microphones=bool(inputs)))
    sources = stack.enter_context(ExitStack())  # which outlast the sound
    layout = {"inputs": max(inputs) + 1} if inputs else {"played": len(columns)}
    card = options.card(args, clock, to_ears, **layout, logs=True, config=sound.card_config(args))
    stack.enter_context(card)
    card.start()
    pages = [sources.enter_context(closing(page)) for page in options.page(args, display)]
    inbox = sources.enter_context(Inbox(streams, display, args.timeout))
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
    card.core.attach(session.remixer.core, to_engine)
    stack.callback(experiment.finish)
    return experiment, record.number

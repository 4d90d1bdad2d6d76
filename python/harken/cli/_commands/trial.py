"""Run a blinded listening experiment from a table of trials.

  harken trial trials.csv --session S1 --seed 1 --model S1.harken --board cyton serial_port=COM3

Each trial cues a talker, plays under one condition, and asks questions. The conditions are off, on,
oracle (the cue steers the gains) and sham (another trial's gains), and nothing shows which it is.
The model does not learn. The same command resumes a session that was stopped.
harken evaluate S*/results.csv compares the conditions over the listeners.
"""

import argparse
from pathlib import Path

import harken
from harken import _core
from harken._base import checks
from harken._base.checks import InputError
from harken._base.progress import working
from harken.cli import _live_options as options
from harken.cli._options import add_attenuation
from harken.cli._text import print_table
from harken.live._conditions import CONDITIONS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="a row per trial")
    add("--seed", required=True, type=int, metavar="N", help="of the order: 0, 1, 2 by listener")
    add("--listener", metavar="NAME", help="in the results (default: the session folder's name)")
    add("--conditions", nargs="+", choices=CONDITIONS, default=CONDITIONS, help="default: all")
    add("--inputs", type=int, nargs="+", metavar="N", help="a live room: the card's, from 1")
    add("--cue", type=float, default=3, metavar="S", help="to find the talker (default: 3)")
    options.add_model(parser, "starter")
    add_attenuation(parser)
    options.add_page(parser)
    options.add_session(parser, required=True)
    options.add_levels(parser, table=True)
    options.add_card(parser)
    options.add_microphones(parser)
    options.add_amplifier(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.cli import _live_run as live
    from harken.cli._trial_progress import Progress, file_levels
    from harken.evaluation._trial_results import TrialResults
    from harken.io.shared import read_trial_table
    from harken.live._experiment import Experiment
    from harken.live._keys import Keys

    rig = live.Run(args, redraws=False)  # beside the sound, the bars would give the condition away
    inputs = live.input_columns(args)
    if args.microphones and not (inputs and args.talkers):
        raise InputError("--microphones needs --inputs, and --talkers for their number")
    separator, cue = live.separator(args), checks.number("--cue", args.cue, 0.5, 60)
    trials = read_trial_table(args.table, separator.outputs if separator else len(inputs), cue)
    progress = Progress(args, trials)
    if left := [(trial, file_levels(args, trial)) for trial in trials[progress.done :]]:
        with Keys() as keys, working(""), rig:
            if not keys.active:
                raise InputError(
                    "harken trial must run in a terminal, at which the listener answers"
                )
            columns = inputs or list(range(len(trials[0].talkers)))
            checks.integer("the number of talkers", len(columns), 2, _core.max_talkers)
            gains = harken.Gains(attenuation=args.attenuation)
            settings = rig.settings(
                learn=False, gains=gains, separator=separator, pauses=not inputs
            )
            sources = [live.amplifier(args, clock := live.clock(args)), *live.side_streams(args)]
            rig.keep_session("trial", microphones=bool(inputs))
            to_engine = rig.open_loop(clock, columns)
            rig.card.start()
            rig.add_page()
            if not (rig.connect(sources, args.timeout) and rig.record):
                raise KeyboardInterrupt
            experiment = Experiment(rig.session(settings, columns), rig, to_engine, keys, cue)
            for trial, levels in left:
                experiment.wait_for_listener(progress.done + 1, len(trials))
                progress.begin()
                condition = progress.order[progress.done]
                outcome = experiment.present(trial, levels, condition, progress.earlier_gains)
                progress.add(trial, outcome, rig.record.number)
    progress.write_results()
    print_table(TrialResults([progress.results]).lines())
    print(f"wrote {progress.results}")

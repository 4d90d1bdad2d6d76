"""Calibrate a listener: check the electrodes, cue whom to attend to, and fit a model.

  harken calibrate --play A.wav B.wav --board cyton serial_port=/dev/ttyUSB0 \\
      --record calibration --save me.harken

Each trial begins with one talker alone: attend to that one until the sound stops. The talkers take
turns, and it ends once the cross-validated accuracy is clearly above chance. Ctrl-C ends it sooner,
and keeps what there is. A model that is not above chance does not replace an earlier one.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import harken
from harken._base import checks
from harken._base.checks import InputError
from harken._presets import PRESETS
from harken.cli import _live_options as options
from harken.cli._options import model_path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--play", required=True, type=Path, nargs="+", metavar="FILE", help="one per talker")
    add("--record", required=True, type=Path, metavar="DIR", help="a folder for the trials")
    add("--save", required=True, type=Path, metavar="FILE", help="the model")
    start = parser.add_mutually_exclusive_group().add_argument
    start(
        "--model",
        type=model_path,
        metavar="FILE",
        help=f"a cohort to begin with (default: starter; {options.STARTER_NOTE})",
    )
    start("--preset", choices=PRESETS, help="fit this alone instead, which takes longer to be good")
    add("--length", type=float, default=30, metavar="S", help="of a trial (default: 30)")
    add("--trials", type=int, metavar="N", help="this many, whether or not they are enough")
    options.add_page(parser)
    options.add_session(parser, microphones=False)
    options.add_levels(parser)
    options.add_card(parser)
    options.add_amplifier(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.cli import _live_run as live
    from harken.live._calibration import Calibration, check_plan
    from harken.live._channels import Picker
    from harken.live._outputs import journal
    from harken.live._sources.card import panned

    args.model = None if args.preset else args.model or model_path("starter")
    rig, talkers = live.Run(args), live.talkers(args)
    checks.number("--length", args.length, 2, 3600)
    if args.trials is not None:
        checks.integer("--trials", args.trials, len(talkers))
    seconds = min(talker.duration for talker in talkers) - (args.start or 0)
    check_plan(args.record, args.trials or len(talkers), args.length, seconds)
    live.check_model_output(args.save, [*args.play, args.record])
    settings = rig.settings()
    if settings.tracker and getattr(settings.tracker.decoder, "cohort", None) is None:
        raise InputError(f"{args.model}: --model must come from a cohort, found one listener's")
    source = live.amplifier(args, clock := live.clock(args))
    with rig:
        rig.keep_session("calibrate", microphones=False)
        rig.open_card(clock, panned(range(len(talkers))), played=len(talkers), logs=True)
        rig.add_page()
        if not rig.connect([source], args.timeout):
            raise KeyboardInterrupt
        start = Picker(rig.headers["neural"], settings).tracker or harken.Tracker.preset(
            args.preset
        )
        calibration = Calibration(rig, rig.speech(talkers), replace(settings, tracker=None), start)
        calibration.check_electrodes()
        try:
            calibration.run(args.record, args.length, args.trials)
        finally:
            rig.sound.close()
            if rig.record:
                rig.record.keep_model("before", None if args.preset else start)
                rig.record.keep_model("after", calibration.fitted)
            if calibration.trials:
                print(f"wrote {len(calibration.trials)} trial(s) to {args.record}")
            validation = calibration.fitted and calibration.fitted.validation_
            keeps = args.save.exists() and not (validation and validation.beats_chance)
            if calibration.fitted and not keeps:
                journal.replace(args.save, calibration.fitted.save)
                print(f"wrote {args.save}")
    if not calibration.fitted:
        raise InputError("there is no model: it takes a trial of each talker")
    if keeps:
        raise InputError(
            f"{args.save} is left as it was, since the new model is not above chance: to have that "
            f"all the same, run harken fit {args.record}"
        )

"""Measure the delay from the sound card to the amplifier, with clicks on a wire.

  harken delay --board cyton serial_port=/dev/ttyUSB0 --save me.harken
  harken delay --loopback 1         the card's own round trip, from its output to this input

Wire the headphone output, through a divider of about 1000 to 1, to one of the amplifier's channels.
NOBODY MAY WEAR THE CAP MEANWHILE: the wire bridges the amplifier's isolation.
"""

import argparse
import time
from pathlib import Path

import harken
from harken import _model
from harken._base import checks
from harken._base.checks import InputError
from harken.cli import _live_options as options

_BOTH_EARS = [(0, 1.0), (0, 1.0)]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--channel", metavar="NAME", help="that has the wire (default: where clicks are clearest)")
    add("--clicks", type=int, default=30, metavar="N", help="two a second (default: 30)")
    add("--level", type=float, default=-20, metavar="DB", help="of full scale (default: -20)")
    add(
        "--save",
        type=Path,
        metavar="FILE",
        help="store the delay in this model; if there is none yet, it becomes a copy of the "
        f"starter ({options.STARTER_NOTE})",
    )
    options.add_card(parser)
    which = options.add_amplifier(parser)
    which.add_argument("--loopback", type=int, metavar="N", help="the card's own input, from 1")


def run(args: argparse.Namespace) -> None:
    from harken.cli import _live_run as live
    from harken.live._clicks import Clicker

    rig = live.Run(args)
    checks.integer("--clicks", args.clicks, 5, 1000)
    checks.number("--level", args.level, -100, 0)
    clicker = Clicker(rig, args.clicks, args.level)
    if args.loopback is not None:
        if args.save or args.channel:
            raise InputError("--save and --channel are for an amplifier, not for --loopback")
        inputs = checks.integer("--loopback", args.loopback, 1)
        with rig:
            rig.open_card(time.perf_counter, _BOTH_EARS, inputs=inputs, played=1, logs=True)
            clicker.round_trip(f"input {inputs}")
        return
    live.check_model_output(args.save, [])
    tracker = None
    if args.save:
        tracker = harken.Tracker.load(args.save) if args.save.exists() else harken.Tracker.starter()
    source = live.amplifier(args, clock := live.clock(args))
    with rig:
        rig.open_card(clock, _BOTH_EARS, played=1, logs=True)
        if not rig.connect([source], args.timeout):
            raise KeyboardInterrupt
        seconds = round(clicker.to_amplifier(args.channels, args.channel), 4)
    if tracker is None:
        print(f"give --audio-delay {seconds:g} to harken listen and calibrate")
        return
    if tracker.audio_delay is None and tracker.validation_ is not None:
        checks.warn(
            f"{args.save} was fitted without a stated delay: if that was on this equipment, it "
            "has learned the delay already, so calibrate again"
        )
    _model.with_audio_delay(tracker, seconds).save(args.save)
    print(f"wrote {args.save}")

"""Track attention in Lab Streaming Layer streams, or record them to calibrate a listener.

  harken live --model starter --save me.harken                       no calibration: it learns
  harken live --record calibration/1.npz --attended 0 --duration 300
  harken live --model listener.harken --page --osc 127.0.0.1:7777

It reads an amplifier, and an audio or envelope stream with a channel per talker. With --name, or
with no other output, it publishes probabilities and gains as a stream that the whole network can
read. Ctrl-C ends it and writes the files. It makes no sound: harken listen does.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import harken
from harken._base.checks import InputError
from harken.cli import _live_options as options
from harken.cli._live_run import outputs, stoppable
from harken.cli._options import model_path
from harken.cli._session_options import add_session, recorded


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", type=model_path, metavar="FILE", help=options.MODEL_HELP)
    add("--name", help="publish an LSL stream of this name (default: harken, if no other output)")
    options.add_tracking(parser)
    add("--like", type=Path, metavar="NPZ", help="record with this trial's front end and channels")
    add("--recover", type=Path, metavar="NPZ", help="only write the trial of a run that was killed")
    add_session(parser)
    options.add_amplifier(parser)

    add = parser.add_argument_group("audio").add_argument
    add("--audio", metavar="NAME", help="default: the one stream of type Audio or Envelope")
    add("--audio-fs", type=float, metavar="HZ", help="if it states a wrong rate, or none")
    options.add_microphones(parser)
    options.add_side_streams(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    if args.recover:
        _recover(args.recover)
    else:
        _track(args)


def _track(args: argparse.Namespace) -> None:
    from harken.live._inbox import Inbox
    from harken.live._loop import Loop
    from harken.live._outputs.terminal import Display
    from harken.live._session import Session
    from harken.live._sources.receiver import Receiver

    if not (args.model or args.record or args.session):
        raise InputError("give --model to track (starter needs no calibration), --record, or both")
    options.check_amplifier(args)
    options.check_tracking(args, [args.like])
    display = Display()
    outputs_given = args.name, args.out, args.record, args.save, args.osc, args.page, args.session
    if all(output is None for output in outputs_given):
        args.name = "harken"
        display.say("with no other output, the estimates are published as the LSL stream 'harken'")
    settings = options.tracking_settings(args, display, like=_like(args))
    sources = [
        options.amplifier(args, options.clock(args, lsl=True)),
        Receiver("audio", args.audio, longest=options.longest_block(args), fs=args.audio_fs),
        *options.side_streams(args),
    ]
    with (
        stoppable(display) as stop,
        recorded(args, "live", display, microphones=True) as records,
        outputs(args, display) as opened,
        Inbox(sources, display, args.timeout) as inbox,
    ):
        if inbox.wait(stop):
            session = Session(inbox.headers["neural"], inbox.headers["audio"], settings)
            Loop(session, inbox, display, [*records, *opened]).run(stop)


def _like(args: argparse.Namespace) -> harken.Recording | None:
    if not args.like:
        return None
    if args.model:
        raise InputError("--like is for recording without --model, which has its own front end")
    like = harken.Recording.read(args.like)
    if like.frontend is None:
        raise InputError(f"--like must be a trial with a front end, found none in {args.like}")
    return like


def _recover(target: Path) -> None:
    from harken.live._outputs import journal

    if target.suffix == ".part":
        target = target.with_suffix("")
    if not journal.path_of(target).is_file():
        raise InputError(f"nothing to recover: there is no {journal.path_of(target)}")
    if not journal.settle(target):
        raise InputError(f"the streams gave no data to write to {target}")
    print("wrote", target)

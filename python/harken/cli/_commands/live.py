"""Track attention in Lab Streaming Layer streams, or record them to calibrate a listener.

  harken live --model starter --save me.harken                       no calibration: it learns
  harken live --record calibration/1.npz --attended 0 --duration 300
  harken live --model listener.harken --page --osc 127.0.0.1:7777

It reads an amplifier, and an audio or envelope stream with a channel per talker. With --name, or
with an LSL amplifier and no other output, it publishes probabilities and gains as a stream that the
whole network can read. Ctrl-C ends it and writes the files. It makes no sound: harken listen does.
"""

import argparse
from pathlib import Path

import harken
from harken._base.checks import InputError
from harken.cli import _live_options as options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_model(parser, None)
    add("--name", help="publish an LSL stream of this name (default: see above)")
    options.add_tracking(parser)
    add("--like", type=Path, metavar="NPZ", help="record with this trial's front end and channels")
    add("--recover", type=Path, metavar="NPZ", help="only write the trial of a run that was killed")
    options.add_session(parser)
    options.add_amplifier(parser)

    add = parser.add_argument_group("audio").add_argument
    add("--audio", metavar="NAME", help="default: the one stream of type Audio or Envelope")
    add("--audio-fs", type=float, metavar="HZ", help="if it states a wrong rate, or none")
    options.add_microphones(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.cli import _live_run as live
    from harken.live._loop import Loop
    from harken.live._outputs import journal
    from harken.live._session import Session

    if args.recover:
        print("wrote", journal.recover(args.recover))
        return
    if not (args.model or args.record or args.session):
        raise InputError("give --model to track (starter needs no calibration), --record, or both")
    rig = live.Run(args)
    live.check_tracking(args, [args.like])
    outputs = args.name, args.out, args.record, args.save, args.osc, args.page, args.session
    if not args.board and all(output is None for output in outputs):  # the EEG is out there already
        args.name = "harken"
        rig.display.say("with no other output, the estimates are published as the stream 'harken'")
    settings = rig.tracking_settings(like=_like(args), duration=args.duration)
    amplifier = live.amplifier(args, live.clock(args, lsl=True))
    sources = [amplifier, live.audio_stream(args), *live.side_streams(args)]
    with rig:
        rig.keep_session("live", microphones=True)
        rig.add_outputs()
        if rig.connect(sources, args.timeout):
            headers = rig.headers
            Loop(Session(headers["neural"], headers["audio"], settings), rig).run()


def _like(args: argparse.Namespace) -> harken.Recording | None:
    if not args.like:
        return None
    if args.model:
        raise InputError("--like is for recording without --model, which has its own front end")
    like = harken.Recording.read(args.like)
    if like.frontend is None:
        raise InputError(f"--like must be a trial with a front end, found none in {args.like}")
    return like

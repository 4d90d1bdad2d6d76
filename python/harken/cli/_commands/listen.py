"""Cap on, sound out: hear the talker whom you attend to over the others.

  harken listen --play A.wav B.wav --board cyton serial_port=/dev/ttyUSB0 --save me.harken
  harken listen --inputs 1 2 --model me.harken --page            a talker on each input
  harken listen --inputs 1 2 3 4 --microphones --model me.harken two hearing aids' microphones

Talkers are placed from left to right. Without --model it begins with the starter and learns.
Keys: space for bypass, + and - for the attenuation, q or Ctrl-C to end and write the files.
harken is no medical device. Set the volume before you put the headphones on.
"""

import argparse
from pathlib import Path

import harken
from harken._base.checks import InputError
from harken.cli import _live_options as options


def configure(parser: argparse.ArgumentParser) -> None:
    sound = parser.add_mutually_exclusive_group(required=True).add_argument
    sound("--play", type=Path, nargs="+", metavar="FILE", help="one per talker, or one with all")
    sound("--inputs", type=int, nargs="+", metavar="N", help="the sound card's, from 1")
    options.add_model(parser, "starter")
    parser.add_argument("--name", help="publish the estimates as an LSL stream of this name")
    options.add_tracking(parser)
    options.add_session(parser)
    options.add_levels(parser)
    options.add_card(parser)
    options.add_microphones(parser)
    options.add_amplifier(parser).add_argument(
        "--replay", type=Path, metavar="NPZ", help="a trial of someone who heard the --play files"
    )
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.cli import _live_run as live
    from harken.live._listening import Listening
    from harken.live._sources.playback import Replayed

    rig = live.Run(args)
    live.check_tracking(args, [*(args.play or []), args.replay])
    if args.replay and not args.play:
        raise InputError("--replay needs the files that were heard: give --play")
    talkers = live.talkers(args)
    columns = live.input_columns(args) or list(range(len(talkers)))
    trial = harken.Recording.read(args.replay).crop(args.start or 0) if args.replay else None
    clock = live.clock(args)
    sources = ([] if trial else [live.amplifier(args, clock)]) + live.side_streams(args)
    with rig:
        rig.keep_session("listen", microphones=not talkers)
        to_engine = rig.open_loop(clock, columns)
        settings = rig.tracking_settings()
        playback = rig.play(talkers) if talkers else None
        if trial and playback:
            late = settings.separator.latency if settings.separator else 0
            sources.append(Replayed(trial, playback, clock, (settings.audio_delay or 0) + late))
        rig.add_outputs()
        if not playback:  # the room does not wait for the amplifier, as files do
            rig.card.start()
        if rig.connect(sources, args.timeout):
            # The sound's length is the run's, even while the amplifier is silent.
            Listening(rig.session(settings, columns), rig, playback, args.duration).play(to_engine)

"""Cap on, sound out: hear the talker whom you attend to over the others.

  harken listen --play A.wav B.wav --board cyton serial_port=/dev/ttyUSB0 --save me.harken
  harken listen --inputs 1 2 --model me.harken --page            a talker on each input
  harken listen --inputs 1 2 3 4 --microphones --model me.harken two hearing aids' microphones

Talkers are placed from left to right. Without --model it begins with the starter and learns.
Keys: space for bypass, + and - for the attenuation, q or Ctrl-C to end and write the files.
harken is no medical device. Set the volume before you put the headphones on.
"""

from __future__ import annotations

import argparse
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import harken
from harken._base.checks import InputError
from harken.cli import _live_options as options
from harken.cli import _sound_options
from harken.cli._live_run import outputs, stoppable
from harken.cli._options import model_path
from harken.cli._session_options import add_session, recorded

if TYPE_CHECKING:
    from harken.io.shared import Talker

_HIGHEST_FOR_MICROPHONES = 48000.0  # Hz


def configure(parser: argparse.ArgumentParser) -> None:
    sound = parser.add_mutually_exclusive_group(required=True).add_argument
    sound("--play", type=Path, nargs="+", metavar="FILE", help="one per talker, or one with all")
    sound("--inputs", type=int, nargs="+", metavar="N", help="the sound card's, from 1")
    add = parser.add_argument
    add("--model", type=model_path, default="starter", metavar="FILE", help=options.MODEL_HELP)
    add("--name", help="publish the estimates as an LSL stream of this name")
    options.add_tracking(parser)
    add_session(parser)
    _sound_options.add_levels(parser)
    options.add_card(parser)
    options.add_microphones(parser)
    options.add_side_streams(parser)
    options.add_amplifier(parser).add_argument(
        "--replay", type=Path, metavar="NPZ", help="a trial of someone who heard the --play files"
    )
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.live._inbox import Inbox
    from harken.live._listening import Listening, wires
    from harken.live._outputs.terminal import Display
    from harken.live._session import Session
    from harken.live._sources.card import EARS
    from harken.live._sources.header import Header
    from harken.live._sources.playback import Playback
    from harken.live._sources.replayed import Replayed

    options.check_amplifier(args)
    options.check_tracking(args, [*(args.play or []), args.replay])
    talkers, columns = _sound(args)
    start, config = _sound_options.start(args, talkers), _sound_options.card_config(args)
    trial = harken.Recording.read(args.replay).crop(start) if args.replay else None
    clock = options.clock(args)
    source = None if trial else options.amplifier(args, clock)
    side_streams, display = options.side_streams(args), Display()
    to_engine, to_ears = wires(columns, options.separator(args))
    layout = {"played": len(talkers)} if talkers else {"inputs": max(columns) + 1}
    highest = _HIGHEST_FOR_MICROPHONES if args.microphones else float("inf")

    with stoppable(display) as stop, ExitStack() as stack:
        # The sound ends first, and the files are written last.
        files, sound = stack.enter_context(ExitStack()), stack.enter_context(ExitStack())
        records = files.enter_context(recorded(args, "listen", display, microphones=not talkers))
        card = options.card(
            args, clock, to_ears, **layout, highest_rate=highest, config=config, logs=bool(records)
        )
        sound.enter_context(card)
        # The sound's length is the run's, even while the amplifier is silent.
        settings = options.tracking_settings(args, display, **_sound_options.levels(args))
        settings = replace(settings, duration=None)
        playback = None
        if talkers:
            speech = _sound_options.speech(args, talkers, card.fs)
            playback = Playback(speech.passage(speech.remaining), card.core, card.fs)
            sound.enter_context(closing(playback))
        if trial and playback:
            late = settings.separator.latency if settings.separator else 0
            source = Replayed(trial, playback, clock, (settings.audio_delay or 0) + late)
        assert source is not None
        opened = files.enter_context(outputs(args, display))
        if not playback:  # the room does not wait for the amplifier, as files do
            card.start()
        inbox = files.enter_context(Inbox([source, *side_streams], display, args.timeout))
        if not inbox.wait(stop):
            return
        audio = Header.of_audio(card.name, card.fs, len(columns))
        session = Session(inbox.headers["neural"], audio, settings, mix_channels=EARS)
        display.say(options.describe_card(card))
        listening = Listening(session, card, playback, display, args.duration)
        for record in records:
            record.follow(card, columns)
        listening.run(to_engine, inbox, [*records, *opened], stop)


def _sound(args: argparse.Namespace) -> tuple[list[Talker], list[int]]:
    """The files' channels if there are any, and the columns of the sound that are used."""
    if args.play:
        talkers = options.talkers(args.play)
        return talkers, list(range(len(talkers)))
    if args.replay:
        raise InputError("--replay needs the files that were heard: give --play")
    return [], _sound_options.input_columns(args)

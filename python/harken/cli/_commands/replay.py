"""Hear a session again, or play a recording as LSL streams to try harken live without hardware.

  harken replay S1 --out again                                     a session's ears, and a page
  harken replay S1 --out other --model other.harken                as they would have been
  harken replay trial.npz --local                                  prepared signals
  harken replay s1.bdf --audio a.wav b.wav --trigger 1 --local     raw signals

The streams start once both have a reader.
"""

from __future__ import annotations

import argparse
import math
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import harken
from harken._base import checks
from harken._base.checks import InputError
from harken._base.progress import working
from harken.cli._commands.prepare import bits
from harken.cli._options import MODEL_HELP, model_path

if TYPE_CHECKING:
    from harken.live._outputs.player import Signal

_RAW_OPTIONS = ("onset", "trigger", "trigger_mask", "occurrence", "fs", "unit")
_CHANGES = ("model", "attenuation", "audio_delay", "no_learning", "tracker_only")
_LINGER = 3.0  # seconds


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "data",
        type=Path,
        metavar="DATA",
        help="a session, prepared trials, or with --audio a raw file",
    )
    add("--trial", type=int, metavar="N", help="which of DATA's trials, from 0")
    add("--local", action="store_true", help="keep the streams' discovery on this machine")
    add("--name", default="replay", help="they are NAME-neural and NAME-audio (default: replay)")
    add("--speed", type=float, default=1.0, metavar="X", help="times real time (default: 1)")
    add("--wait", type=float, metavar="S", help="start after this long, even without readers")
    add("--linger", type=float, metavar="S", help="at the end, wait this long for readers to leave")

    add = parser.add_argument_group("a session; what is not given stays as recorded").add_argument
    add("--out", type=Path, metavar="DIR", help="for each run's page, sounds and track")
    add("--run", dest="run_number", type=int, metavar="N", help="only this one, from 1")
    add("--model", type=model_path, metavar="FILE", help=MODEL_HELP)
    add("--attenuation", type=float, metavar="DB", help="the most that a talker is turned down")
    add("--audio-delay", type=float, metavar="S", help="as for harken listen")
    flag = partial(add, action="store_const", const=True)
    flag("--no-learning", help="leave the model as it is")
    flag("--tracker-only", help="leave out the keys, and a trial's conditions")

    add = parser.add_argument_group("raw signals, as in harken prepare").add_argument
    add("--audio", type=Path, nargs="+", metavar="FILE", help="one per talker, or one stereo file")
    add("--onset", type=float, metavar="S", help="from the first sample or the trigger")
    add("--trigger", metavar="CODE", help="the code or text that marks the start")
    add("--trigger-mask", type=bits, metavar="BITS", help="the lines that count: 255 or 0xFF")
    add("--occurrence", type=int, metavar="N", help="which of several such marks, from 1")
    add("--fs", type=float, metavar="HZ", help="if the file states no rate, or a wrong one")
    add("--unit", help="of an array or XDF stream: V, uV, fT, ...")


def run(args: argparse.Namespace) -> None:
    from harken.io.shared import is_session

    if any(getattr(args, name) is not None for name in ("out", "run_number", *_CHANGES)) or (
        is_session(args.data) and args.trial is None
    ):
        from harken.cli._session_replay import replay_session

        replay_session(args, [name for name in _CHANGES if getattr(args, name) is not None])
    else:
        _stream(args)


def _stream(args: argparse.Namespace) -> None:
    from harken.live import _lsl
    from harken.live._outputs.player import STEP, Player

    speed = checks.number("--speed", args.speed, 0.5, 100)
    wait = math.inf if args.wait is None else checks.number("--wait", args.wait, 0)
    linger = _LINGER * min(speed, 10)  # the faster it plays, the further a reader may lag
    if args.linger is not None:
        linger = checks.number("--linger", args.linger, 0)
    signals = _raw(args) if args.audio else _prepared(args)
    if args.local:
        _lsl.confine()
    player = Player(signals, args.name)
    print(
        f"{args.name}-neural and {args.name}-audio are open: waiting for readers", file=sys.stderr
    )
    with working("waiting for readers"):
        player.wait(wait)
    with working("seconds played") as played:
        for _ in player.play(speed):
            played.update(STEP)
    player.linger(linger)
    print(f"played {played.done:.1f} s")


def _prepared(args: argparse.Namespace) -> tuple[Signal, Signal]:
    from harken.live._outputs.player import from_recording

    if given := [name for name in _RAW_OPTIONS if getattr(args, name) is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} is for a raw file, which needs --audio")
    trials = harken.load(args.data)
    if args.trial is None and len(trials) > 1:
        raise InputError(f"replay takes one trial, found {len(trials)}: pick with --trial")
    return from_recording(trials[checks.integer("--trial", args.trial or 0, 0, len(trials) - 1)])


def _raw(args: argparse.Namespace) -> tuple[Signal, Signal]:
    from harken.io.neural import open_source
    from harken.io.shared import Timing, open_talkers
    from harken.live._outputs.player import from_files

    if args.trial is not None:
        raise InputError("--trial is for prepared trials: in a raw file, use --trigger or --onset")
    unused = dict.fromkeys(["end_trigger", "sync", "drift", "duration"])
    timing = Timing(args.onset, args.trigger, args.occurrence, **unused, slack=1.0)
    source = open_source(args.data, fs=args.fs, unit=args.unit, trigger_mask=args.trigger_mask)
    return from_files(source, open_talkers(args.audio), timing)

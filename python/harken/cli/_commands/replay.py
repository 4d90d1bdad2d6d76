"""Hear a session again, or play a recording as LSL streams to try harken live without hardware.

  harken replay S1 --out again                                     a session's ears, and a page
  harken replay S1 --out other --model other.harken                as they would have been
  harken replay trial.npz --local                                  prepared signals
  harken replay s1.bdf --audio a.wav b.wav --trigger 1 --local     raw signals

The streams start once both have a reader.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from harken._base import files
from harken._base.checks import InputError
from harken._base.progress import working
from harken.cli._commands.prepare import bits
from harken.cli._options import MODEL_HELP, model_path

_CHANGES = ("model", "attenuation", "audio_delay", "no_learning", "tracker_only")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="a session, trials, or with --audio a raw file")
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

    changes = {name: value for name in _CHANGES if (value := getattr(args, name)) is not None}
    is_asked = changes or (args.out, args.run_number) != (None, None)
    if is_asked or (is_session(args.data) and args.trial is None):
        _session(args, changes)
    else:
        from harken.cli._stream_replay import stream

        stream(args)


def _session(args: argparse.Namespace, changes: dict[str, Any]) -> None:
    from harken.io.shared import runs
    from harken.live._replay import replay

    if not args.out:
        raise InputError("a session's replay needs --out, a folder for the sound and the page")
    if args.out.resolve() == args.data.resolve():
        raise InputError("--out must be another folder than the session")
    found = [one for one in runs(args.data) if args.run_number in (None, one.number)]
    if not found:
        raise InputError(f"--run must be one of {args.data}'s runs, found {args.run_number}")
    for one in found:
        if not one.entries("audio"):
            print(f"run {one.number}: it ended before any sound")
            continue
        page = files.writable(args.out / one.folder.name / "index.html")
        with working(f"replaying run {one.number}"):
            note = replay(one, changes, page)
        print(f"run {one.number}: {note}\nwrote {page}")

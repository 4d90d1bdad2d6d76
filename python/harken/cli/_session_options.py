"""The options of the commands that can keep a session."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from harken._base.checks import InputError

if TYPE_CHECKING:
    from harken.live._outputs.record import Record
    from harken.live._outputs.terminal import Display


def add_session(
    parser: argparse.ArgumentParser, *, required: bool = False, microphones: bool = True
) -> None:
    add = parser.add_argument_group("session").add_argument
    add(
        "--session",
        type=Path,
        required=required,
        metavar="FOLDER",
        help="keep the raw neural data, the sound, the estimates and the events here",
    )
    parser.set_defaults(keep_microphones=False)
    if microphones:
        add("--keep-microphones", action="store_true", help="keep live sound too, with consent")


@contextmanager
def recorded(
    args: argparse.Namespace, task: str, display: Display, *, microphones: bool
) -> Iterator[list[Record]]:
    """Yield the run's record, if there is to be one. A failure to write is raised at the end."""
    from harken.live._outputs.record import Record

    if not args.session:
        if args.keep_microphones:
            raise InputError("--keep-microphones needs --session")
        yield []
        return
    given = {name: value for name, value in vars(args).items() if name != "run"}
    options = json.loads(json.dumps(given, default=str))
    record = Record(
        args.session, task, options, microphones=microphones, keep_microphones=args.keep_microphones
    )
    if microphones and args.keep_microphones:
        display.say("the session keeps the microphones' sound")
    elif microphones:
        display.say("the session keeps no live sound, which a replay needs: see --keep-microphones")
    try:
        yield [record]
    finally:
        record.close()
        if record.began and not record.failure:
            display.say(f"wrote run {record.number} of the session {args.session}")
    if record.failure:
        raise record.failure

"""The options for the sound of listen, calibrate and trial: its source, and its levels."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from harken import _core
from harken._base import checks
from harken._base.checks import InputError
from harken.gains import configured

if TYPE_CHECKING:
    from harken.io.shared import Talker
    from harken.live._sources.playback import Speech

LOUDNESS = -26.0  # LUFS, which leaves room for the peaks of speech


def add_levels(parser: argparse.ArgumentParser, *, table: bool = False) -> None:
    """With a ``table`` of trials, the loudness is always matched and each row has its start."""
    add = parser.add_argument_group("levels").add_argument
    add("--volume", type=float, default=0.0, metavar="DB", help="of all that is heard (default: 0)")
    add(
        "--ceiling",
        type=float,
        default=0.0,
        metavar="DB",
        help="that no sample passes, relative to full scale (default: 0)",
    )
    add(
        "--loudness",
        type=float,
        nargs="?",
        const=LOUDNESS,
        default=LOUDNESS if table else None,
        metavar="LUFS",
        help=f"bring the talkers' files to one loudness (default: {LOUDNESS:g})",
    )
    add(
        "--ratio",
        type=float,
        metavar="DB",
        help="of the talker who is cued first to each other"
        if table
        else "of the first file to each other, once their loudness is matched",
    )
    if not table:
        add("--start", type=float, metavar="S", help="play the files from here on")


def levels(args: argparse.Namespace) -> dict[str, Any]:
    """Return the output stage's settings."""
    return {
        "volume": checks.number("--volume", args.volume, -120, _core.loudest_volume),
        "ceiling": 10 ** (checks.number("--ceiling", args.ceiling, -100, 0) / 20),
    }


def card_config(args: argparse.Namespace) -> _core.Config:
    return configured(_core.Config(), **levels(args))


def loudness_and_ratio(args: argparse.Namespace) -> tuple[float, float]:
    loudness = LOUDNESS if args.loudness is None else args.loudness
    ratio = checks.number("--ratio", args.ratio or 0, -60, 60)
    return checks.number("--loudness", loudness, -70, -10), ratio


def start(args: argparse.Namespace, talkers: list[Talker]) -> float:
    """Check the options that are for ``--play``, and return the place to start."""
    if not talkers:
        if (args.loudness, args.ratio, args.start) != (None, None, None):
            raise InputError("--loudness, --ratio and --start are for files: give --play")
        return 0.0
    if getattr(args, "microphones", False) and (args.loudness, args.ratio) != (None, None):
        raise InputError("--loudness and --ratio need a file for each talker, not --microphones")
    shortest = min(talker.duration for talker in talkers)
    return checks.number("--start", args.start or 0, 0, max(shortest - 1, 0))


def speech(args: argparse.Namespace, talkers: list[Talker], fs: float) -> Speech:
    from harken.live._sources.playback import Speech, matching_gains

    first, gains = start(args, talkers), None
    if (args.loudness, args.ratio) != (None, None):
        gains = matching_gains(talkers, first, float("inf"), *loudness_and_ratio(args))
    return Speech(talkers, fs, first, gains)


def input_columns(args: argparse.Namespace) -> list[int]:
    columns = [checks.integer("--inputs", number, 1, 1024) - 1 for number in args.inputs]
    if len(set(columns)) < max(2, len(columns)):
        raise InputError(f"--inputs must be two or more different ones, found {args.inputs}")
    return columns

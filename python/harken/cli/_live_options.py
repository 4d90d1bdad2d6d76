"""The options that the live commands share. `_live_run` acts on them."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from harken.cli._options import add_attenuation, add_separator, model_path
from harken.gains import DEFAULTS

LOUDNESS = -26.0  # LUFS, which leaves room for the peaks of speech
STARTER_NOTE = (
    "the starter model is of nine listeners who heard one passage, and for non-commercial use"
)


def add_model(parser: argparse.ArgumentParser, default: str | None) -> None:
    about = f"from harken fit, calibrate or --save; or the word starter ({STARTER_NOTE})"
    parser.add_argument("--model", type=model_path, default=default, metavar="FILE", help=about)


def add_amplifier(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of options of which only one may be given."""
    group = parser.add_argument_group("amplifier")
    which = group.add_mutually_exclusive_group()
    which.add_argument(
        "--neural", metavar="NAME", help="an LSL stream (default: the one of type EEG or MEG)"
    )
    which.add_argument(
        "--board",
        nargs="+",
        metavar=("NAME", "KEY=VALUE"),
        help="through BrainFlow, such as: cyton serial_port=/dev/ttyUSB0",
    )
    add = group.add_argument
    add("--local", action="store_true", help="look for LSL streams on this machine only")
    add("--channels", nargs="+", metavar="NAME", help="name each channel in order; - if unused")
    add("--neural-fs", type=float, metavar="HZ", help="if it states a wrong rate, or none")
    add("--timeout", type=float, metavar="S", help="end if a stream is silent for this long")
    parser.set_defaults(unit=None, prepared=False, patience=DEFAULTS.patience)
    return which


def add_signals(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("signals").add_argument
    add(
        "--audio-delay",
        type=float,
        metavar="S",
        help="from an audio sample's stamp to the neural stamp of the moment it is heard, as "
        "harken delay measures it (default: the model's, else 0)",
    )
    add("--montage", metavar="NAME", help="a cohort on another cap: MNE's name for it, or a file")
    add("--drop", nargs="+", default=(), metavar="NAME", help="neural channels to leave out")
    add("--unit", help="of the amplifier: V, uV, fT, ... (default: as it states, else uV)")
    add("--prepared", action="store_true", help="the neural stream has been through a front end")
    add(
        "--patience",
        type=float,
        default=DEFAULTS.patience,
        metavar="S",
        help="that one stream may be late before its samples count as lost (default: %(default)g)",
    )


def add_tracking(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--save", type=Path, metavar="FILE", help="keep what was learned; may be the --model")
    add("--no-learning", action="store_true", help="leave the model as it is")
    add_attenuation(parser)
    add("--duration", type=float, metavar="S", help="end after this much signal")
    add("--out", type=Path, metavar="CSV", help="write the track here at the end")
    add("--osc", metavar="HOST:PORT", help="send the gains and the state there")
    add_page(parser)

    add = parser.add_argument_group("recording").add_argument
    add("--record", type=Path, metavar="NPZ", help="write the aligned signals, for harken fit")
    add("--attended", type=int, metavar="N", help="the talker attended throughout, from 0")
    add("--group", help="the same for recordings that share attended speech")


def add_card(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sound card").add_argument
    add("--device", metavar="NAME", help="or its number in python -m sounddevice's list")
    add("--input-device", metavar="NAME", help="if the inputs are on another card")
    add("--rate", type=float, metavar="HZ", help="default: the card's own")
    add(
        "--latency",
        choices=["low", "high"],
        help="of the card's buffers (default: low with --inputs, else high)",
    )
    add(
        "--block", type=int, default=0, metavar="FRAMES", help="in a callback (default: the card's)"
    )


def add_microphones(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("microphones")
    group.add_argument(
        "--microphones", action="store_true", help="separate the talkers from the sound's channels"
    )
    add_separator(group)

    add = parser.add_argument_group("optional LSL streams").add_argument
    stream: dict[str, Any] = {"nargs": "+", "metavar": ("NAME", "CHANNEL")}
    add("--yaw", **stream, help="the head's direction, as an angle to the left")
    add("--yaw-clockwise", action="store_true", help="its angle grows to the right, as a compass's")
    add("--evidence", **stream, help="a log-likelihood per talker, as from an eye tracker")


def add_page(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--page",
        nargs="?",
        type=int,
        const=0,
        metavar="PORT",
        help="serve a live view to this machine's browser (default: on any free port)",
    )


def add_levels(parser: argparse.ArgumentParser, *, table: bool = False) -> None:
    """With a ``table`` of trials, the loudness is always matched and each row has its start."""
    add = parser.add_argument_group("levels").add_argument
    level = partial(add, type=float, metavar="DB")
    level("--volume", default=0.0, help="of all that is heard (default: 0)")
    level("--ceiling", default=0.0, help="of full scale, that no sample passes (default: 0)")
    add(
        "--loudness",
        type=float,
        nargs="?",
        const=LOUDNESS,
        default=LOUDNESS if table else None,
        metavar="LUFS",
        help=f"bring the talkers' files to one loudness (default: {LOUDNESS:g})",
    )
    if table:
        level("--ratio", help="of the talker who is cued first to each other")
    else:
        level("--ratio", help="of the first file to each other, once their loudness is matched")
        add("--start", type=float, metavar="S", help="play the files from here on")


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

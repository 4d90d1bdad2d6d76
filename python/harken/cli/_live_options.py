"""The options that live, listen, calibrate and delay share, and what is made from them."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import harken
from harken import _core
from harken._base import checks, files
from harken._base.checks import InputError
from harken._base.model_file import STARTER
from harken.cli._options import add_attenuation, add_separator, separator_of
from harken.gains import DEFAULTS

if TYPE_CHECKING:
    from harken.io.shared import Talker
    from harken.live._outputs.output import Output
    from harken.live._outputs.terminal import Display
    from harken.live._settings import Settings
    from harken.live._sources.card import Card, Wires
    from harken.live._sources.source import Clock, Source

STARTER_NOTE = (
    "the starter model is of nine listeners who heard one passage, and for non-commercial use"
)
MODEL_HELP = f"from harken fit, calibrate or --save; or the word starter ({STARTER_NOTE})"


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
        default="high",
        help="of the card's buffers; low suits live voices (default: high)",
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


def add_side_streams(parser: argparse.ArgumentParser) -> None:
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


def check_amplifier(args: argparse.Namespace) -> None:
    from harken.io.shared import parse_unit

    if args.board and args.prepared:
        raise InputError("--prepared is for an LSL stream: a board sends raw signals")
    if args.unit is not None and parse_unit(args.unit) is None:
        raise InputError(f"--unit must be V, mV, uV, nV, T, pT or fT, found {args.unit!r}")
    checks.number("--patience", args.patience, 0.05, 30)
    for option, most in ("duration", 1e9), ("timeout", 1e9), ("neural_fs", 1e6), ("audio_fs", 1e6):
        if getattr(args, option, None) is not None:
            checks.number(f"--{option.replace('_', '-')}", getattr(args, option), 0.1, most)


def check_tracking(args: argparse.Namespace, inputs: list[Path | None]) -> None:
    """``inputs`` are the files that are read, other than the model."""
    from harken.live._outputs import journal

    needs = dict.fromkeys(["out", "save", "osc", "no_learning"], "model")
    for option, needed in (needs | {"attended": "record", "group": "record"}).items():
        given = getattr(args, option)
        if given is not None and given is not False and not getattr(args, needed):
            raise InputError(f"--{option.replace('_', '-')} needs --{needed}")
    if args.record and args.record.suffix.lower() != ".npz":
        raise InputError(f"--record must end in .npz, found {args.record}")
    if args.record and (left := journal.path_of(args.record)).exists():
        if journal.in_use(args.record):
            raise InputError(f"{left} belongs to a run that is still going: record to another file")
        raise InputError(
            f"{left} is from a run that was killed: "
            f"delete it, or run harken live --recover {args.record}"
        )
    others = [args.out, args.record, journal.path_of(args.record) if args.record else None]
    files.check_outputs(others, inputs=[args.model, *inputs])
    check_model_output(args.save, [*others, *inputs])


def check_model_output(path: Path | None, others: list[Path | None]) -> None:
    if path == Path("starter"):
        raise InputError("the word starter is the model that ships: save under another name")
    files.check_results([path], inputs=[STARTER, *others], model=True)


def settings(args: argparse.Namespace, display: Display, **more: Any) -> Settings:
    """From the options of `add_amplifier` and `add_signals`, and ``--model``."""
    from harken.live._settings import Settings

    tracker = harken.Tracker.load(args.model) if args.model else None
    if args.model == STARTER:
        display.say(STARTER_NOTE)
    if args.montage and getattr(tracker and tracker.decoder, "cohort", None) is None:
        raise InputError("--montage needs a --model from a cohort, such as starter")
    delay, origin = args.audio_delay, tracker or more.get("like")
    if delay is not None:
        delay = checks.number("--audio-delay", delay, -10, 10)
    elif origin and (delay := origin.audio_delay) is not None:
        display.say(f"audio delay: {delay:g} s, from {args.model or args.like}")
    elif args.model == STARTER and not getattr(args, "replay", None):
        display.say("the audio delay is unknown, and takes minutes to find: see harken delay")
    return Settings(
        tracker=tracker,
        channels=args.channels,
        montage=args.montage,
        drop=args.drop,
        audio_delay=delay,
        patience=args.patience,
        **more,
    )


def tracking_settings(args: argparse.Namespace, display: Display, **more: Any) -> Settings:
    """`settings`, with the options of `add_tracking`."""
    return settings(
        args,
        display,
        learn=False if args.no_learning else None,
        gains=harken.Gains(attenuation=args.attenuation),
        duration=args.duration,
        record=args.record,
        attended=None if args.attended is None else checks.integer("--attended", args.attended, 0),
        group=args.group,
        separator=separator(args),
        **more,
    )


def separator(args: argparse.Namespace) -> harken.Separator | None:
    if not args.microphones:
        if args.talkers is not None or args.ears or args.separator_latency is not None:
            raise InputError("--separator-latency, --talkers and --ears need --microphones")
        return None
    if not args.model:
        raise InputError("--microphones needs --model")
    if args.attended is not None:
        raise InputError("--attended needs talkers who come apart: separated ones have no names")
    return separator_of(args)


def talkers(paths: list[Path]) -> list[Talker]:
    from harken.io.shared import open_talkers

    found = open_talkers(paths)
    if len(found) < 2 or any(talker.is_envelope for talker in found):
        raise InputError("--play must be an audio file per talker, or one with a channel for each")
    checks.integer("the number of talkers", len(found), 2, _core.max_talkers)
    return found


def card(args: argparse.Namespace, clock: Clock, to_ears: Wires, **more: Any) -> Card:
    from harken.live._sources.card import Card

    return Card(
        clock,
        to_ears,
        device=args.device,
        input_device=args.input_device,
        rate=None if args.rate is None else checks.number("--rate", args.rate, 8000, 384000),
        latency=args.latency,
        block=checks.integer("--block", args.block, 0, 8192),
        **more,
    )


def describe_card(card: Card) -> str:
    latency = 1e3 * sum(card.latencies)
    return f"sound: {card.name!r} at {card.fs:g} Hz, which states a latency of {latency:.0f} ms"


def clock(args: argparse.Namespace, *, lsl: bool = False) -> Clock:
    """The run's one clock: LSL's if that is used at all, confined first if that was asked for."""
    from harken.live import _lsl

    given = {name for name, value in vars(args).items() if value is not None}
    if given & {"board", "replay"} and not (lsl or given & {"yaw", "evidence", "name"}):
        return time.perf_counter
    if args.local:
        _lsl.confine()
    return _lsl.library().local_clock


def longest_block(args: argparse.Namespace) -> float:
    return min(0.25, args.patience / 4)


def amplifier(args: argparse.Namespace, clock: Clock) -> Source:
    from harken.live._sources.board import Board
    from harken.live._sources.receiver import Receiver

    longest, fs = longest_block(args), args.neural_fs
    if args.board:
        return Board(args.board, clock, longest=longest, unit=args.unit, fs=fs)
    return Receiver(
        "neural", args.neural, longest=longest, prepared=args.prepared, unit=args.unit, fs=fs
    )


def side_streams(args: argparse.Namespace) -> list[Source]:
    """The sources of `add_side_streams`. The run's `clock` must have been made first."""
    from harken.live._sources.side_stream import SideStream

    if args.yaw and (len(args.yaw) > 2 or not args.microphones):
        raise InputError("--yaw takes a name and one channel at most, and needs --microphones")
    if args.evidence and not args.model:
        raise InputError("--evidence needs --model")
    sources: list[Source] = [SideStream("evidence", args.evidence)] if args.evidence else []
    if args.yaw:
        sources.append(SideStream("yaw", args.yaw, -1 if args.yaw_clockwise else 1))
    return sources


def page(args: argparse.Namespace, display: Display) -> list[Output]:
    from harken.live._outputs.page import Page

    if args.page is None:
        return []
    served = Page(checks.integer("--page", args.page, 0, 65535), args.montage)
    display.say(f"the live view is at {served.url}")
    display.copy_to = served.note
    return [served]

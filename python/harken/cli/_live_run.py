"""Checks the options of `_live_options`, and opens what they ask for.

It is slow to import, so a command does that only when it runs.
"""

import argparse
import json
import math
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from harken import _core
from harken._base import checks, files
from harken._base.checks import InputError
from harken._base.model_file import STARTER
from harken.cli._live_options import LOUDNESS, STARTER_NOTE
from harken.cli._options import separator_of
from harken.gains import Gains, configured
from harken.io.shared import Talker, open_talkers, parse_unit
from harken.live import _lsl
from harken.live._outputs import journal
from harken.live._outputs.osc import OscSender
from harken.live._outputs.page import Page
from harken.live._outputs.publisher import Publisher
from harken.live._outputs.record import Record
from harken.live._outputs.results import Results
from harken.live._rig import Rig
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.board import Board
from harken.live._sources.card import EARS, Card, Wires, wires
from harken.live._sources.playback import Playback, Speech, matching_gains
from harken.live._sources.receiver import Receiver, SideStream
from harken.live._sources.source import Clock, Header, Source
from harken.separator import Separator
from harken.tracker import Tracker

_HIGHEST_FOR_MICROPHONES = 48000.0  # Hz
_LIMITS = {"duration": 1e9, "timeout": 1e9, "neural_fs": 1e6, "audio_fs": 1e6}


class Run(Rig):
    """A rig that is put together from a command's arguments."""

    def __init__(self, args: argparse.Namespace, *, redraws: bool = True) -> None:
        super().__init__(redraws=redraws)
        self._args = args
        self.record: Record | None = None
        if args.board and args.prepared:
            raise InputError("--prepared is for an LSL stream: a board sends raw signals")
        if args.unit is not None and parse_unit(args.unit) is None:
            raise InputError(f"--unit must be V, mV, uV, nV, T, pT or fT, found {args.unit!r}")
        checks.number("--patience", args.patience, 0.05, 30)
        for name, most in _LIMITS.items():
            if getattr(args, name, None) is not None:
                checks.number(f"--{name.replace('_', '-')}", getattr(args, name), 0.1, most)

    def settings(self, **more: Any) -> Settings:
        """From the options of `add_amplifier` and `add_signals`, and ``--model``."""
        args, say = self._args, self.display.say
        tracker = Tracker.load(args.model) if args.model else None
        if args.model == STARTER:
            say(STARTER_NOTE)
        if args.montage and getattr(tracker and tracker.decoder, "cohort", None) is None:
            raise InputError("--montage needs a --model from a cohort, such as starter")
        delay, origin = args.audio_delay, tracker or more.get("like")
        if delay is not None:
            delay = checks.number("--audio-delay", delay, -10, 10)
        elif origin and (delay := origin.audio_delay) is not None:
            say(f"audio delay: {delay:g} s, from {args.model or args.like}")
        elif args.model == STARTER and not getattr(args, "replay", None):
            say("the audio delay is unknown, and takes minutes to find: see harken delay")
        given = {name: getattr(args, name) for name in ("channels", "montage", "drop", "patience")}
        return Settings(tracker=tracker, audio_delay=delay, **given, **_levels(args), **more)

    def tracking_settings(self, **more: Any) -> Settings:
        """`settings`, with the options of `add_tracking` other than the duration."""
        args = self._args
        if args.attended is not None:
            checks.integer("--attended", args.attended, 0)
        given = {name: getattr(args, name) for name in ("record", "attended", "group")}
        gains, learn = Gains(attenuation=args.attenuation), False if args.no_learning else None
        return self.settings(learn=learn, gains=gains, separator=separator(args), **given, **more)

    def keep_session(self, task: str, *, microphones: bool) -> None:
        """Add the record of ``--session``. A failure to write it is raised at the end."""
        args, keeps, say = self._args, self._args.keep_microphones, self.display.say
        if not args.session:
            if keeps:
                raise InputError("--keep-microphones needs --session")
            return
        given = {name: value for name, value in vars(args).items() if name != "run"}
        options = json.loads(json.dumps(given, default=str))
        self.record = Record(args.session, task, options, microphones and not keeps, say)
        if microphones:
            lacking = "no live sound, which a replay needs: see --keep-microphones"
            say("the session keeps " + ("the microphones' sound" if keeps else lacking))
        self.add(self.record)

    def add_outputs(self) -> None:
        """Those that `add_tracking` offers, and the stream ``--name``."""
        args = self._args
        self.add(Results(record=args.record, out=args.out, save=args.save))
        if args.name is not None:
            self.add(Publisher(args.name))
        if args.osc is not None:
            self.add(OscSender(args.osc, found.outputs if (found := separator(args)) else 2))
        self.add_page()

    def add_page(self) -> None:
        if self._args.page is not None:
            page = Page(checks.integer("--page", self._args.page, 0, 65535), self._args.montage)
            self.add(page)
            self.display.say(f"the live view is at {page.url}")
            self.display.copy_to = page.note

    def open_card(self, clock: Clock, to_ears: Wires, **layout: Any) -> None:
        args = self._args
        card = Card(
            clock,
            to_ears,
            config=configured(_core.Config(), **_levels(args)),
            device=args.device,
            input_device=args.input_device,
            rate=None if args.rate is None else checks.number("--rate", args.rate, 8000, 384000),
            latency=args.latency or ("low" if getattr(args, "inputs", None) else "high"),
            block=checks.integer("--block", args.block, 0, 8192),
            **layout,
        )
        self.card = self.sound.enter_context(closing(card))

    def open_loop(self, clock: Clock, columns: list[int]) -> Wires:
        """Open a card for these columns of its inputs or the files, and wire them to an engine."""
        args = self._args
        to_engine, to_ears = wires(columns, separator(args))
        layout = {"inputs": max(columns) + 1} if args.inputs else {"played": len(columns)}
        highest = _HIGHEST_FOR_MICROPHONES if args.microphones else math.inf
        self.open_card(clock, to_ears, **layout, highest_rate=highest, logs=bool(self.record))
        return to_engine

    def session(self, settings: Settings, columns: list[int]) -> Session:
        """For the card of `open_loop`, once the amplifier has been found."""
        audio = Header.of_audio(self.card.name, self.card.fs, len(columns))
        session = Session(self.headers["neural"], audio, settings, mix_channels=EARS)
        self.display.say(self.card.describe())
        if self.record:
            self.record.follow(self.card, columns)
        return session

    def speech(self, talkers: list[Talker]) -> Speech:
        args, gains = self._args, None
        if (args.loudness, args.ratio) != (None, None):
            gains = matching_gains(talkers, args.start or 0, math.inf, *loudness_and_ratio(args))
        return Speech(talkers, self.card.fs, args.start or 0, gains)

    def play(self, talkers: list[Talker]) -> Playback:
        speech = self.speech(talkers)
        playback = Playback(speech.passage(speech.remaining), self.card.core, self.card.fs)
        return self.sound.enter_context(closing(playback))


def check_tracking(args: argparse.Namespace, inputs: list[Path | None]) -> None:
    """``inputs`` are the files that are read, other than the model."""
    needs = dict.fromkeys(["out", "save", "osc", "no_learning"], "model")
    for option, needed in (needs | {"attended": "record", "group": "record"}).items():
        given = getattr(args, option)
        if given is not None and given is not False and not getattr(args, needed):
            raise InputError(f"--{option.replace('_', '-')} needs --{needed}")
    if args.record and args.record.suffix.lower() != ".npz":
        raise InputError(f"--record must end in .npz, found {args.record}")
    if (left := args.record and journal.path_of(args.record)) and left.exists():
        if journal.in_use(args.record):
            raise InputError(f"{left} belongs to a run that is still going: record to another file")
        raise InputError(
            f"{left} is from a run that was killed: "
            f"delete it, or run harken live --recover {args.record}"
        )
    files.check_outputs([args.out, args.record, left], inputs=[args.model, *inputs])
    check_model_output(args.save, [args.out, args.record, left, *inputs])


def check_model_output(path: Path | None, others: list[Path | None]) -> None:
    if path == Path("starter"):
        raise InputError("the word starter is the model that ships: save under another name")
    files.check_results([path], inputs=[STARTER, *others], model=True)


def separator(args: argparse.Namespace) -> Separator | None:
    if not args.microphones:
        if args.talkers is not None or args.ears or args.separator_latency is not None:
            raise InputError("--separator-latency, --talkers and --ears need --microphones")
        return None
    if not args.model:
        raise InputError("--microphones needs --model")
    if getattr(args, "attended", None) is not None:
        raise InputError("--attended needs talkers who come apart: separated ones have no names")
    return separator_of(args)


def talkers(args: argparse.Namespace) -> list[Talker]:
    """Open the files of ``--play`` if there are any, and check the options that are for them."""
    if not args.play:
        if (args.loudness, args.ratio, args.start) != (None, None, None):
            raise InputError("--loudness, --ratio and --start are for files: give --play")
        return []
    found = open_talkers(args.play)
    if len(found) < 2 or any(talker.is_envelope for talker in found):
        raise InputError("--play must be an audio file per talker, or one with a channel for each")
    checks.integer("the number of talkers", len(found), 2, _core.max_talkers)
    if getattr(args, "microphones", False) and (args.loudness, args.ratio) != (None, None):
        raise InputError("--loudness and --ratio need a file for each talker, not --microphones")
    shortest = min(talker.duration for talker in found)
    checks.number("--start", args.start or 0, 0, max(shortest - 1, 0))
    return found


def input_columns(args: argparse.Namespace) -> list[int]:
    columns = [checks.integer("--inputs", number, 1, 1024) - 1 for number in args.inputs or ()]
    if columns and len(set(columns)) < max(2, len(columns)):
        raise InputError(f"--inputs must be two or more different ones, found {args.inputs}")
    return columns


def loudness_and_ratio(args: argparse.Namespace) -> tuple[float, float]:
    loudness = LOUDNESS if args.loudness is None else args.loudness
    ratio = checks.number("--ratio", args.ratio or 0, -60, 60)
    return checks.number("--loudness", loudness, -70, -10), ratio


def clock(args: argparse.Namespace, *, lsl: bool = False) -> Clock:
    """The run's one clock: LSL's if that is used at all, confined first if that was asked for."""
    given = {name for name, value in vars(args).items() if value is not None}
    if given & {"board", "replay"} and not (lsl or given & {"yaw", "evidence", "name"}):
        return time.perf_counter
    if args.local:
        _lsl.confine()
    return _lsl.library().local_clock


def amplifier(args: argparse.Namespace, clock: Clock) -> Source:
    given = {"longest": _longest_block(args), "unit": args.unit, "fs": args.neural_fs}
    if args.board:
        return Board(args.board, clock, **given)
    return Receiver("neural", args.neural, prepared=args.prepared, **given)


def audio_stream(args: argparse.Namespace) -> Source:
    return Receiver("audio", args.audio, longest=_longest_block(args), fs=args.audio_fs)


def side_streams(args: argparse.Namespace) -> list[Source]:
    """The run's `clock` must have been made first."""
    if args.yaw and (len(args.yaw) > 2 or not args.microphones):
        raise InputError("--yaw takes a name and one channel at most, and needs --microphones")
    if args.evidence and not args.model:
        raise InputError("--evidence needs --model")
    sources: list[Source] = [SideStream("evidence", args.evidence)] if args.evidence else []
    if args.yaw:
        sources.append(SideStream("yaw", args.yaw, -1 if args.yaw_clockwise else 1))
    return sources


def _longest_block(args: argparse.Namespace) -> float:
    return min(0.25, args.patience / 4)


def _levels(args: argparse.Namespace) -> dict[str, Any]:
    """The output stage's settings, for the commands that have them."""
    if "volume" not in args:
        return {}
    return {
        "volume": checks.number("--volume", args.volume, -120, _core.loudest_volume),
        "ceiling": 10 ** (checks.number("--ceiling", args.ceiling, -100, 0) / 20),
    }

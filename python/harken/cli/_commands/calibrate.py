"""Calibrate a listener: check the electrodes, cue whom to attend to, and fit a model.

  harken calibrate --play A.wav B.wav --board cyton serial_port=/dev/ttyUSB0 \\
      --record calibration --save me.harken

Each trial begins with one talker alone: attend to that one until the sound stops. The talkers take
turns, and it ends once the cross-validated accuracy is clearly above chance. Ctrl-C ends it sooner,
and keeps what there is.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import harken
from harken._base import checks, files
from harken._base.checks import InputError
from harken._base.faults import describe_faults
from harken._presets import PRESETS
from harken.cli import _live_options as options
from harken.cli import _sound_options
from harken.cli._live_run import stoppable
from harken.cli._options import model_path
from harken.cli._session_options import add_session, recorded

if TYPE_CHECKING:
    from harken.live._calibration import Calibration
    from harken.live._outputs.terminal import Display
    from harken.live._sources.playback import Speech


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--play", required=True, type=Path, nargs="+", metavar="FILE", help="one per talker")
    add("--record", required=True, type=Path, metavar="DIR", help="a folder for the trials")
    add("--save", required=True, type=Path, metavar="FILE", help="the model")
    start = parser.add_mutually_exclusive_group().add_argument
    start(
        "--model",
        type=model_path,
        metavar="FILE",
        help=f"a cohort to begin with (default: starter; {options.STARTER_NOTE})",
    )
    start("--preset", choices=PRESETS, help="fit this alone instead, which takes longer to be good")
    add("--length", type=float, default=30, metavar="S", help="of a trial (default: 30)")
    add("--trials", type=int, metavar="N", help="this many, whether or not they are enough")
    options.add_page(parser)
    add_session(parser, microphones=False)
    _sound_options.add_levels(parser)
    options.add_card(parser)
    options.add_amplifier(parser)
    options.add_signals(parser)


def run(args: argparse.Namespace) -> None:
    from harken.live import _channels
    from harken.live._calibration import Calibration
    from harken.live._inbox import Inbox
    from harken.live._outputs.results import save_model
    from harken.live._outputs.terminal import Display
    from harken.live._sources.card import panned

    args.model = None if args.preset else args.model or model_path("starter")
    talkers, display = options.talkers(args.play), Display()
    shortest = min(talker.duration for talker in talkers)
    _check_arguments(args, len(talkers), shortest - _sound_options.start(args, talkers))
    settings = options.settings(args, display)
    if settings.tracker and getattr(settings.tracker.decoder, "cohort", None) is None:
        raise InputError(f"{args.model}: --model must come from a cohort, found one listener's")
    clock = options.clock(args)
    source = options.amplifier(args, clock)

    with (
        stoppable(display) as stop,
        recorded(args, "calibrate", display, microphones=False) as records,
        ExitStack() as stack,
    ):
        sources = stack.enter_context(ExitStack())  # which outlast the sound
        to_ears, config = panned(range(len(talkers))), _sound_options.card_config(args)
        card = options.card(args, clock, to_ears, played=len(talkers), logs=True, config=config)
        stack.enter_context(card)
        pages = [sources.enter_context(closing(page)) for page in options.page(args, display)]
        inbox = sources.enter_context(Inbox([source], display, args.timeout))
        if not inbox.wait(stop):
            raise KeyboardInterrupt
        neural = _channels.named(inbox.headers["neural"], args.channels)
        start = _channels.choose(neural, settings).tracker or harken.Tracker.preset(args.preset)
        speech = _sound_options.speech(args, talkers, card.fs)
        display.say(options.describe_card(card))
        settings = replace(settings, tracker=None, **_sound_options.levels(args))
        calibration = Calibration(card, speech, inbox, settings, display, [*records, *pages])
        _check_electrodes(calibration, display, stop)
        guide = _Guide(args, start, speech, display)
        try:
            guide.run(calibration, stop)
        finally:
            stack.close()
            for record in records:
                record.keep_model("before", None if args.preset else start)
                record.keep_model("after", guide.fitted)
            if guide.trials:
                print(f"wrote {len(guide.trials)} trial(s) to {args.record}")
            if guide.fitted:
                save_model(guide.fitted, args.save)
                print(f"wrote {args.save}")
    if not guide.fitted:
        raise InputError("there is no model: it takes a trial of each talker")


def _check_arguments(args: argparse.Namespace, talkers: int, seconds: float) -> None:
    from harken.live._calibration import CUE, TAIL

    options.check_amplifier(args)
    checks.number("--length", args.length, 2, 3600)
    fewest = talkers if args.trials is None else checks.integer("--trials", args.trials, talkers)
    if seconds < (needed := fewest * (CUE + args.length + TAIL)):
        raise InputError(
            f"--play must last {needed:g} s for {fewest} trials, found {seconds:.0f} s: give "
            "longer files or a shorter --length"
        )
    files.writable(_path(args.record, 0))
    if any(args.record.glob("*.npz*")):
        raise InputError(f"{args.record} holds trials already: give --record another folder")
    options.check_model_output(args.save, [*args.play, args.record])


def _path(folder: Path, trial: int) -> Path:
    return folder / f"trial-{trial + 1:02d}.npz"


def _check_electrodes(
    calibration: Calibration, display: Display, stopped: Callable[[], bool]
) -> None:
    """At a terminal it looks again and again, until all are sound or the user goes on."""
    from harken.live._keys import Keys

    display.say("checking the electrodes: sit still")
    with Keys() as keys:
        while True:
            names, faults = calibration.electrodes(stopped)
            if stopped():
                raise KeyboardInterrupt
            found = "; ".join(describe_faults(faults, names)) or f"all {len(names)} are sound"
            display.say(f"electrodes: {found}")
            if not (faults and keys.active) or keys.pressed():
                break
            display.say("mend them, or press any key to go on without")
    if len(faults) == len(names):
        raise InputError("no electrode is usable: is the cap on, and the reference connected?")


class _Guide:
    """Runs the trials. What it has is kept however they end."""

    def __init__(
        self, args: argparse.Namespace, start: harken.Tracker, speech: Speech, display: Display
    ) -> None:
        self.trials: list[harken.Recording] = []
        self.fitted: harken.Tracker | None = None
        self._args, self._start, self._speech, self._display = args, start, speech, display

    def run(self, calibration: Calibration, stopped: Callable[[], bool]) -> None:
        from harken.live._calibration import CUE, TAIL
        from harken.live._sources.card import side

        args, talkers, enough = self._args, self._speech.channels, False
        while not stopped() and self._speech.remaining >= CUE + args.length + TAIL - 1e-6:
            number = len(self.trials)
            talker = number % talkers
            self._display.status = f"attend {side(talker, talkers)}"
            self._display.say(
                f"trial {number + 1}: attend to talker {talker} ({side(talker, talkers)}), "
                "who begins alone"
            )
            trial = calibration.trial(_path(args.record, number), talker, args.length, stopped)
            if trial is None:
                if stopped():
                    break
                raise InputError(f"the amplifier gave no data in trial {number + 1}")
            self.trials.append(trial)
            enough = len(self.trials) >= talkers and self._fit()
            if len(self.trials) == args.trials or (enough and args.trials is None):
                break
        if enough:
            self._display.say("that is enough: the model tells the talkers apart")
        elif self.fitted:
            checks.warn(
                "this is not yet enough to be sure of the model: record for longer, or run "
                f"harken check {args.record}"
            )

    def _fit(self) -> bool:
        """Whether the trials are enough."""
        from harken.live._calibration import is_enough

        self._display.say("rest a moment")
        self.fitted = tracker = self._start.clone().fit(self.trials)
        if (validation := tracker.validation_) is None:
            return False
        seconds = sum(trial.duration for trial in self.trials)
        self._display.say(
            f"after {seconds:.0f} s, cross-validated: {validation.describe(tracker.decoder.window)}"
        )
        return is_enough(validation, len(self.trials), self._speech.channels)

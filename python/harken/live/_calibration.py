"""A guided calibration: a look at the electrodes, then cued trials until there are enough."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from harken._base import files
from harken._base.checks import Floats, InputError, warn
from harken._base.faults import describe_faults
from harken._base.progress import working
from harken._fitting.input_stage import InputStage
from harken.live._keys import Keys
from harken.live._loop import Loop
from harken.live._rig import Rig
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.card import EARS, side
from harken.live._sources.playback import Playback, Speech
from harken.live._sources.source import Block, Header
from harken.recording import Recording
from harken.tracker import Tracker
from harken.validation import Validation

CUE = 3.0  # seconds for which the talker to attend to speaks alone
TAIL = 0.5  # seconds of sound after a trial, which the front end needs to finish it
PAUSE = 1.0  # seconds of silence before a cue, so that it cannot pass for the last trial's end

_LOOK = 4.0  # seconds of one look at the electrodes
_SETTLING = 0.1  # seconds of the cue that the envelopes start from
_ROUNDS = 2  # trials of each talker before any verdict
# Standard errors above chance. The question is asked after every round, so 1.645 would mislead.
_CLEARLY = 3.0
_ONE_IN_TWENTY = 1.645  # standard errors at a validation's threshold


def cued_passage(speech: Speech, attended: int, cue: float, seconds: float) -> Iterator[Floats]:
    """A pause, the attended talker alone for ``cue`` seconds, and then all for ``seconds``."""
    entries = [0 if talker == attended else cue for talker in range(speech.channels)]
    return chain([_silence(speech, PAUSE)], speech.passage(cue + seconds, entries))


def _silence(speech: Speech, seconds: float) -> Floats:
    return np.zeros((round(seconds * speech.fs), speech.channels))


def is_enough(validation: Validation, trials: int, talkers: int) -> bool:
    """Whether every talker has had their turns, and the accuracy is clearly above chance."""
    if trials % talkers or trials < _ROUNDS * talkers:
        return False
    error = (validation.threshold - validation.chance) / _ONE_IN_TWENTY
    return validation.accuracy - validation.chance > _CLEARLY * error


def check_plan(folder: Path, trials: int, length: float, available: float) -> None:
    """Refuse speech of which too few seconds are ``available``, and a folder that is in use."""
    if available < (needed := trials * (CUE + length + TAIL)):
        raise InputError(
            f"--play must last {needed:g} s for {trials} trials, found {available:.0f} s: give "
            "longer files or a shorter --length"
        )
    files.writable(folder / "trial-01.npz")
    if any(folder.glob("*.npz*")):
        raise InputError(f"{folder} holds trials already: give --record another folder")


class Calibration:
    """Plays passages of ``speech``, records the amplifier, and fits copies of ``start``.

    The ``trials`` and what is ``fitted`` stay, however it ends.
    """

    def __init__(self, rig: Rig, speech: Speech, settings: Settings, start: Tracker) -> None:
        self.trials: list[Recording] = []
        self.fitted: Tracker | None = None
        self._rig, self._speech, self._settings, self._start = rig, speech, settings, start
        self._card, self._say = rig.card, rig.display.say
        self._say(rig.card.describe())
        rig.card.start()

    def check_electrodes(self) -> None:
        """At a terminal it looks again and again, until all are sound or the user goes on."""
        self._say("checking the electrodes: sit still")
        with Keys() as keys:
            while True:
                names, faults = self._look()
                if self._rig.stopped:
                    raise KeyboardInterrupt
                found = "; ".join(describe_faults(faults, names)) or f"all {len(names)} are sound"
                self._say(f"electrodes: {found}")
                if not (faults and keys.active) or keys.pressed():
                    break
                self._say("mend them, or press any key to go on without")
        if len(faults) == len(names):
            raise InputError("no electrode is usable: is the cap on, and the reference connected?")

    def run(self, folder: Path, length: float, count: int | None) -> None:
        """Record ``count`` trials, or else until they are enough."""
        talkers, enough = self._speech.channels, False
        while not self._rig.stopped and self._speech.remaining >= CUE + length + TAIL - 1e-6:
            number, talker = len(self.trials) + 1, len(self.trials) % talkers
            where = side(talker, talkers)
            self._rig.display.status = f"attend {where}"
            self._say(f"trial {number}: attend to talker {talker} ({where}), who begins alone")
            if not (trial := self._trial(folder / f"trial-{number:02d}.npz", talker, length)):
                if self._rig.stopped:
                    break
                raise InputError(f"the amplifier gave no data in trial {number}")
            self.trials.append(trial)
            enough = number >= talkers and self._fit()
            if number == count or (enough and count is None):
                break
        if enough:
            self._say("that is enough: the model tells the talkers apart")
        elif self.fitted:
            warn(
                "this is not yet enough to be sure of the model: record for longer, or run "
                f"harken check {folder}"
            )

    def _fit(self) -> bool:
        """Whether the trials are enough."""
        self._say("rest a moment")
        with working("fitting"):
            self.fitted = tracker = self._start.clone().fit(self.trials)
        if (validation := tracker.validation_) is None:
            return False
        seconds, window = sum(trial.duration for trial in self.trials), tracker.decoder.window
        self._say(f"after {seconds:.0f} s, cross-validated: {validation.describe(window)}")
        return is_enough(validation, len(self.trials), self._speech.channels)

    def _look(self) -> tuple[Sequence[str], dict[int, str]]:
        """The channels, and what is wrong with each that is faulty."""
        session = self._session(duration=_LOOK)
        self._play(session, iter([_silence(self._speech, _LOOK + TAIL)]), 0.0)
        recent = session.recent(_LOOK)
        if recent is None or not np.isfinite(recent[0]).any():
            return session.channels, dict.fromkeys(range(len(session.channels)), "no data")
        heard = [Recording(*recent, session.streams.fs)]
        found = InputStage.learn(heard, 64.0, 0.5).watch(heard).faults
        return session.channels, found | session.streams.faults()

    def _trial(self, path: Path, attended: int, seconds: float) -> Recording | None:
        """Write a trial, which is shorter if the run was stopped. None if it has no data."""
        session = self._session(record=path, attended=attended, duration=seconds)
        sound = cued_passage(self._speech, attended, CUE, seconds + TAIL)
        assert session.journal is not None
        try:
            self._play(session, sound, PAUSE + CUE)
        finally:
            written = session.journal.settle()
        if session.journal.failure:
            raise session.journal.failure
        return Recording.read(path) if written else None

    def _heard(self) -> list[Block]:
        """The talkers since the last call. The outputs get them with the ears."""
        blocks = self._card.logged()
        for block in blocks:
            self._rig.take("audio", block)
        return [Block(block.values[:, :-EARS], block.time) for block in blocks]

    def _session(self, **changes: Any) -> Session:
        audio = Header.of_audio(self._card.name, self._card.fs, self._speech.channels)
        return Session(self._rig.headers["neural"], audio, replace(self._settings, **changes))

    def _play(self, session: Session, sound: Iterator[Floats], cue: float) -> None:
        """The session gets the neural data that follow the ``cue``."""
        rig, fs, delay = self._rig, self._card.fs, self._settings.audio_delay or 0
        rig.display.restart()
        self._heard()  # the silence since the last passage
        with closing(Playback(sound, self._card.core, fs)) as playback, working(""):
            deadline = math.inf
            while playback.position < (cue - _SETTLING) * fs and not self._ends(playback):
                rig.receive()
                self._heard()
            loop = Loop(session, rig, lambda: playback.origin + cue + delay)
            if trial := session.settings.record:
                ago = playback.position / fs - cue
                rig.event("trial", {"name": trial.stem}, ago)
                rig.event("attend", session.settings.attended, ago)
            while not (self._ends(playback) or (playback.ended and session.done)):
                if (now := rig.now) > deadline:
                    break
                for block in self._heard():
                    session.push("audio", block)
                loop.step()
                if playback.ended:  # neural data that are on their way
                    deadline = min(deadline, now + self._settings.patience + max(delay, 0))
        if trial:
            rig.event("trial_end")
        if rig.stopped:
            self._card.core.fade_out()

    def _ends(self, playback: Playback) -> bool:
        self._rig.check()
        if playback.failure:
            raise playback.failure
        return self._rig.stopped

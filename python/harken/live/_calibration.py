"""A guided calibration: a look at the electrodes, then cued trials until there are enough."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken._fitting.input_stage import InputStage
from harken.live._inbox import Inbox
from harken.live._loop import Loop
from harken.live._outputs import journal
from harken.live._outputs.output import Output
from harken.live._outputs.terminal import Display
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.card import EARS, Card
from harken.live._sources.header import Header
from harken.live._sources.playback import Playback, Speech
from harken.live._sources.source import Block
from harken.recording import Recording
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


class Calibration:
    """Plays passages of ``speech`` and records the amplifier. The card is silent between them."""

    def __init__(
        self,
        card: Card,
        speech: Speech,
        inbox: Inbox,
        settings: Settings,
        display: Display,
        outputs: Sequence[Output],
    ) -> None:
        self._card, self._speech, self._inbox = card, speech, inbox
        self._settings, self._display, self._outputs = settings, display, outputs
        card.start()

    def electrodes(self, stopped: Callable[[], bool]) -> tuple[Sequence[str], dict[int, str]]:
        """The channels, and what is wrong with each that is faulty."""
        session = self._session(duration=_LOOK)
        self._play(session, iter([_silence(self._speech, _LOOK + TAIL)]), 0.0, stopped)
        recent = session.recent(_LOOK)
        if recent is None or not np.isfinite(recent[0]).any():
            return session.channels, dict.fromkeys(range(len(session.channels)), "no data")
        heard = [Recording(*recent, session.streams.fs)]
        found = InputStage.learn(heard, 64.0, 0.5).watch(heard).faults
        return session.channels, found | session.streams.faults()

    def trial(
        self, path: Path, attended: int, seconds: float, stopped: Callable[[], bool]
    ) -> Recording | None:
        """Write a trial, which is shorter if it was ``stopped``. None if it has no data."""
        session = self._session(record=path, attended=attended, duration=seconds)
        sound = cued_passage(self._speech, attended, CUE, seconds + TAIL)
        try:
            self._play(session, sound, PAUSE + CUE, stopped)
        finally:
            cut_short = journal.failure(path)
            written = journal.settle(path)
        if cut_short:
            raise cut_short
        return Recording.read(path) if written else None

    def _heard(self) -> list[Block]:
        """The talkers since the last call. The outputs get them with the ears."""
        blocks = self._card.logged(ears=True)
        for block, output in product(blocks, self._outputs):
            output.take("audio", block)
        return [Block(block.values[:, :-EARS], block.time) for block in blocks]

    def _session(self, **changes: Any) -> Session:
        audio = Header.of_audio(self._card.name, self._card.fs, self._speech.channels)
        return Session(self._inbox.headers["neural"], audio, replace(self._settings, **changes))

    def _play(
        self, session: Session, sound: Iterator[Floats], cue: float, stopped: Callable[[], bool]
    ) -> None:
        """The session gets the neural data that follow the ``cue``."""
        inbox, settings, delay = self._inbox, self._settings, self._settings.audio_delay or 0
        self._display.restart()
        self._heard()  # the silence since the last passage
        with closing(Playback(sound, self._card.core, self._card.fs)) as playback:
            deadline = math.inf
            while playback.position < (cue - _SETTLING) * self._card.fs and not self._ends(
                playback, stopped
            ):
                if received := inbox.receive():
                    for output in self._outputs:
                        output.take(*received)
                self._heard()
            loop = Loop(
                session, inbox, self._display, self._outputs, lambda: playback.origin + cue + delay
            )
            if trial := session.settings.record:
                ago = playback.position / self._card.fs - cue
                loop.event("trial", {"name": trial.stem}, ago)
                loop.event("attend", session.settings.attended, ago)
            while not (self._ends(playback, stopped) or (playback.ended and session.done)):
                if inbox.now > deadline:
                    break
                for block in self._heard():
                    session.push("audio", block)
                loop.step()
                if playback.ended:  # neural data that are on their way
                    deadline = min(deadline, inbox.now + settings.patience + max(delay, 0))
        if trial:
            loop.event("trial_end")
        if stopped():
            self._card.core.fade_out()

    def _ends(self, playback: Playback, stopped: Callable[[], bool]) -> bool:
        if fault := self._card.fault(self._inbox.now) or playback.failure:
            raise fault
        if self._inbox.timed_out():
            raise InputError("the amplifier has stopped")
        return stopped()

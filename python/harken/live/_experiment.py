"""A blinded trial: cue a talker, impose a condition, and ask the listener about it.

One engine runs throughout, and its tracker works in every condition. Only the gains of the sound
differ, and nothing that is shown or sent depends on those.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from harken._base.checks import Floats, Ints
from harken.io.shared import Question, Trial
from harken.live import _conditions
from harken.live._calibration import PAUSE, cued_passage
from harken.live._conditions import STEP
from harken.live._keys import Keys
from harken.live._loop import Loop, first_sound
from harken.live._rig import Rig
from harken.live._session import Session
from harken.live._sources.card import Wires, side
from harken.live._sources.playback import Playback, Speech
from harken.realtime import Update

_EFFORT = "How much effort did it take to follow? 1 is none, and 7 is extreme"
_KEY_BOUNCE = 0.3  # seconds before a question, so that one press cannot answer two


class Outcome(NamedTuple):
    """What came of a trial. The arrays have a row for each `STEP`."""

    cues: Ints
    heard_gains: Floats  # (steps, talkers)
    tracker_gains: Floats  # what the condition "on" gives, or would have given
    probability: Floats
    quality: Floats  # (steps,)
    choices: list[int]  # for each question, from 0
    effort: int


class Experiment(Loop):
    """Runs trials on the rig's card. The key q raises KeyboardInterrupt.

    ``cue`` is the seconds before a trial in which the listener finds the talker.
    """

    def __init__(
        self, session: Session, rig: Rig, to_engine: Wires, keys: Keys, cue: float
    ) -> None:
        super().__init__(session, rig, first_sound(rig, session))
        assert session.remixer is not None
        self._card, self._engine, self._keys, self._cue = rig.card, session.remixer.core, keys, cue
        self._unity = [1.0] * session.talkers
        self._imposed: list[float] | None = None
        self._latest = [*self._unity, *np.full(session.talkers, 1 / session.talkers), 0.0]
        self._impose(self._unity)
        rig.card.core.attach(self._engine, to_engine)
        rig.sound.callback(self.finish)

    def wait_for_listener(self, number: int, count: int) -> None:
        self._ask(f"\ntrial {number} of {count}: press space to begin, or q to end for now", " ")
        self._wait(lambda: not self._session.streams.report().neural.stalled, "for the amplifier")

    def present(
        self, trial: Trial, levels: Floats | None, condition: str, earlier: Floats | None
    ) -> Outcome:
        """``levels`` are gains for the files, and ``earlier`` the tracker's in another trial."""
        session, places = self._session, self._left_to_right()
        sides = [side(place, session.talkers) for place in trial.turns]
        trial = trial._replace(turns=[places[place] for place in trial.turns])
        cues = _conditions.cued(trial.turns, trial.switches, trial.duration)
        aims = _conditions.aims(condition, cues, session.talkers, session.settings.gains, earlier)
        # News would push the cue off the screen, and what it says of the tracker would sway them.
        with self._display.holding_news(), ExitStack() as stack:
            self._display.say(f"attend: {sides[0]}", at_once=True)
            time = self._start_sound(trial, levels, stack)
            while time() < 0:
                self._step()
            self._rig.event("trial", {"name": trial.name, "condition": condition}, ago=time())
            rows = self._follow(trial, sides, aims, time)
            self._impose(self._unity)
            self._rig.event("trial_end", ago=time() - trial.duration)
            choices = [self._answer(question) for question in trial.questions]
            effort = int(self._ask(_EFFORT, "1234567"))
        self._rig.event("effort", effort)
        steps = rows[np.searchsorted(rows[:-1, 0], (np.arange(len(cues)) + 0.5) * STEP), 1:]
        heard, tracked, probability = np.hsplit(steps[:, :-1], 3)
        return Outcome(cues, heard, tracked, probability, steps[:, -1], choices, effort)

    def _emit(self, estimates: Update | None) -> None:
        super()._emit(estimates)
        if estimates:
            track = estimates.track
            quality = 1.0 if track.quality is None else track.quality[-1]
            self._latest = [*estimates.gains[-1], *track.probability[-1], quality]

    def _left_to_right(self) -> list[int]:
        """The engine's talkers in the table's order. Separated ones must have been heard first."""
        session = self._session
        if not session.settings.separator:
            return list(range(session.talkers))
        directions = self._engine.directions
        everybody = f"until all {session.talkers} talkers have been heard"
        self._wait(lambda: None not in directions(), everybody)
        return np.argsort(np.array(directions(), float))[::-1].tolist()

    def _wait(self, is_ready: Callable[[], bool], what: str) -> None:
        if not is_ready():
            self._display.say(f"waiting {what}")
        while not is_ready():
            self._step()

    def _start_sound(
        self, trial: Trial, levels: Floats | None, stack: ExitStack
    ) -> Callable[[], float]:
        """Return the trial's clock, which passes 0 when the cue ends."""
        card, first = self._card, self._card.core.frames
        if not trial.talkers:
            return lambda: (card.core.frames - first) / card.fs - self._cue
        speech = Speech(trial.talkers, card.fs, trial.start, levels)
        sound = cued_passage(speech, trial.turns[0], self._cue, trial.duration)
        playback = stack.enter_context(closing(Playback(sound, card.core, card.fs)))

        def time() -> float:
            if playback.failure:
                raise playback.failure
            played = playback.position / card.fs - PAUSE - self._cue
            return trial.duration if playback.ended else played

        return time

    def _follow(
        self, trial: Trial, sides: list[str], aims: Floats | None, time: Callable[[], float]
    ) -> Floats:
        """Cue and steer to the trial's end. Each row is a time, the heard gains and `_latest`."""
        rows = []
        turns = list(zip([0.0, *trial.switches], trial.turns, sides, strict=True))
        while True:
            now = time()
            rows.append([now, *self._engine.applied_gains(), *self._latest])
            while turns and turns[0][0] <= now:
                onset, talker, words = turns.pop(0)
                self._rig.event("attend", talker, ago=now - onset)
                if onset:
                    self._display.say(f"SWITCH, and attend: {words}", at_once=True)
            if now >= trial.duration:
                return np.array(rows)
            self._impose(
                None if aims is None else aims[min(int(now / STEP), len(aims) - 1)].tolist()
            )
            self._step()

    def _answer(self, question: Question) -> int:
        numbered = dict(zip("123456789", question.choices, strict=False))
        lines = [question.text, *(f"  {key}  {choice}" for key, choice in numbered.items())]
        choice = int(self._ask("\n".join(lines), "".join(numbered))) - 1
        self._rig.event("answer", {"question": question.text, "choice": question.choices[choice]})
        return choice

    def _ask(self, text: str, keys: str) -> str:
        """Show the text, and wait for one of these keys."""
        shown_at = self._card.core.frames + _KEY_BOUNCE * self._card.fs
        while self._card.core.frames < shown_at:
            self._step()
        for line in text.split("\n"):
            self._display.say(line, at_once=True)
        while not (pressed := [key for key in self._step() if key in keys]):
            pass
        return pressed[0]

    def _impose(self, gains: list[float] | None) -> None:
        if gains != self._imposed:
            self._imposed = gains
            self._control("imposed", gains)

    def _step(self) -> str:
        """Do a round of the loop's work, and return the keys that were pressed."""
        self.step()
        for key in (pressed := self._keys.pressed()):
            self._rig.event("key", key)
        if "q" in pressed or self._rig.stopped:
            raise KeyboardInterrupt
        self._rig.check()
        return pressed

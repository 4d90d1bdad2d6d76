"""The closed loop: sound from files or inputs, through a session, to the headphones."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from harken._base import checks
from harken.live._inbox import Inbox
from harken.live._keys import Keys
from harken.live._loop import Loop, first_sound
from harken.live._outputs.output import Output
from harken.live._outputs.terminal import Display
from harken.live._session import Session
from harken.live._sources.card import Card, Wires, panned
from harken.live._sources.playback import Playback
from harken.separator import Separator

KEYS = "keys: space for bypass, + and - for the attenuation, q to end"

_STEP, _DEEPEST = 3.0, 60.0  # decibels of attenuation by the keys
_NEWS = 5.0  # seconds between two notes of underruns


def wires(columns: list[int], separator: Separator | None) -> tuple[Wires, Wires]:
    """From these ``columns`` of the sound to the engine, and to the ears while there is none."""
    if separator is None:
        return panned(columns), panned(columns)
    microphones = [(column, 1.0) for column in columns]
    ears = (checks.integer("--ears", ear, 0, len(columns) - 1) for ear in separator.ears)
    return microphones, [microphones[ear] for ear in ears]


class Listening:
    """Plays a ``playback``, or else the card's inputs, for as long as there is sound."""

    def __init__(
        self,
        session: Session,
        card: Card,
        playback: Playback | None,
        display: Display,
        duration: float | None,
    ) -> None:
        assert session.remixer is not None
        self._session, self._remixer = session, session.remixer
        self._card, self._playback, self._display = card, playback, display
        self._last = card.core.frames + (duration or math.inf) * card.fs
        self._failure: Exception | None = None
        self._is_over = False
        self._told, self._told_at = 0, -math.inf

    def run(
        self, to_engine: Wires, inbox: Inbox, outputs: Sequence[Output], stopped: Callable[[], bool]
    ) -> None:
        """A failure of the amplifier or the tracker is raised only once the sound has ended."""
        since = first_sound(self._card, self._session)
        loop = self._loop = Loop(self._session, inbox, self._display, outputs, since)
        with Keys() as keys:
            if keys.active:
                self._display.say(KEYS)
            self._card.core.attach(self._remixer.core, to_engine)
            self._card.start()
            try:
                loop.run(lambda: self._look(keys.pressed(), inbox.now) or stopped())
            except Exception as error:
                self._failure = error
                loop.control("bypass", True)
                inbox.close()
                self._display.say(f"tracking has ended, so the sound goes on unprocessed: {error}")
                while not (self._look("", inbox.now) or stopped() or "q" in keys.pressed()):
                    with suppress(Exception):  # these only keep the time and the page going
                        inbox.receive()
                        for output in outputs:
                            output.update(None)
        played, underruns = self._card.core.frames / self._card.fs, self._card.core.underruns
        self._display.say(f"sound: {played:.1f} s played, underruns {underruns}")
        if self._failure:
            raise self._failure

    def _look(self, keys: str, now: float) -> bool:
        """Obey the keys, report on the sound, and tell whether it is over."""
        for key in keys:
            self._obey(key)
        remixer, playback, underruns = self._remixer, self._playback, self._card.core.underruns
        self._display.status = "BYPASS" if remixer.bypass else f"{remixer.attenuation:g} dB"
        if underruns > self._told and now - self._told_at > _NEWS:
            self._told, self._told_at = underruns, now
            self._display.say(
                f"{self._session.time:.1f} s: the sound broke up, underruns {self._told}"
            )
        fault = self._card.fault(now) or (playback.failure if playback and playback.ended else None)
        self._failure = fault or self._failure
        if fault or self._card.core.frames >= self._last or (playback and playback.ended):
            self._is_over = True
        return self._is_over

    def _obey(self, key: str) -> None:
        remixer = self._remixer
        self._loop.event("key", key)
        if key in " b":
            self._loop.control("bypass", not remixer.bypass)
            change = f"bypass {'on' if remixer.bypass else 'off'}"
        elif key in "+=-":
            wanted = remixer.attenuation + (-_STEP if key == "-" else _STEP)
            deepest = max(_DEEPEST, remixer.attenuation)
            self._loop.control("attenuation", max(0.0, min(wanted, deepest)))
            change = f"attenuation {remixer.attenuation:g} dB"
        else:
            self._is_over = self._is_over or key == "q"
            return
        self._display.say(f"{self._session.time:.1f} s: {change}")

"""The closed loop: sound from files or inputs, through a session, to the headphones."""

import math
from contextlib import suppress

from harken._base.progress import working
from harken.live._keys import Keys
from harken.live._loop import Loop, first_sound
from harken.live._rig import Rig
from harken.live._session import Session
from harken.live._sources.card import Wires
from harken.live._sources.playback import Playback

_STEP, _DEEPEST = 3.0, 60.0  # decibels of attenuation by the keys
_NEWS = 5.0  # seconds between two notes of underruns


class Listening(Loop):
    """Plays a ``playback``, or else the card's inputs, for as long as there is sound."""

    def __init__(
        self, session: Session, rig: Rig, playback: Playback | None, duration: float | None
    ) -> None:
        assert session.remixer is not None
        self._remixer, self._card, self._playback = session.remixer, rig.card, playback
        self._last = rig.card.core.frames + (duration or math.inf) * rig.card.fs
        self._failure: Exception | None = None
        self._has_ended = self._has_failed = False
        self._told, self._told_at = 0, -math.inf
        super().__init__(session, rig, first_sound(rig, session))

    def play(self, to_engine: Wires) -> None:
        """A failure of the amplifier or the tracker is raised only once the sound has ended."""
        with Keys() as self._keys, working(""):
            if self._keys.active:
                self._display.say("keys: space for bypass, + and - for the attenuation, q to end")
            self._card.core.attach(self._remixer.core, to_engine)
            self._card.start()
            try:
                self.run()
            except Exception as error:
                self._go_on_unprocessed(error)
        played, underruns = self._card.core.frames / self._card.fs, self._card.core.underruns
        self._display.say(f"sound: {played:.1f} s played, underruns {underruns}")
        if self._failure:
            raise self._failure

    def _go_on_unprocessed(self, error: Exception) -> None:
        self._failure, self._has_failed = error, True
        self._control("bypass", True)
        self._rig.disconnect()
        self._display.say(f"tracking has ended, so the sound goes on unprocessed: {error}")
        while not self._is_over():
            with suppress(Exception):  # these only keep the time and the page going
                self._rig.receive()
                self._emit(None)

    def _is_over(self) -> bool:
        """Obey the keys, report on the sound, and tell whether it is over."""
        pressed, now = self._keys.pressed(), self._rig.now
        for key in "" if self._has_failed else pressed:
            self._obey(key)
        remixer, playback, underruns = self._remixer, self._playback, self._card.core.underruns
        self._display.status = "BYPASS" if remixer.bypass else f"{remixer.attenuation:g} dB"
        if underruns > self._told and now - self._told_at > _NEWS:
            self._told, self._told_at = underruns, now
            self._say(f"the sound broke up, underruns {underruns}")
        fault = self._card.fault(now) or (playback.failure if playback and playback.ended else None)
        self._failure = fault or self._failure
        is_played = self._card.core.frames >= self._last or (playback and playback.ended)
        self._has_ended |= bool(fault or is_played or "q" in pressed)
        return self._has_ended or self._rig.stopped

    def _obey(self, key: str) -> None:
        remixer = self._remixer
        self._rig.event("key", key)
        if key in " b":
            self._control("bypass", not remixer.bypass)
            self._say(f"bypass {'on' if remixer.bypass else 'off'}")
        elif key in "+=-":
            wanted = remixer.attenuation + (-_STEP if key == "-" else _STEP)
            self._control("attenuation", max(0.0, min(wanted, max(_DEEPEST, remixer.attenuation))))
            self._say(f"attenuation {remixer.attenuation:g} dB")

    def _say(self, news: str) -> None:
        self._display.say(f"{self._session.time:.1f} s: {news}")

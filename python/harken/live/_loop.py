"""The worker's round: receive, align, track, and tell the outputs."""

import math
from collections.abc import Callable

from harken._base.progress import working
from harken.live._rig import Rig
from harken.live._session import Session
from harken.realtime import Update

EARLY = 0.01  # seconds by which neural data may precede the first sound, for the jitter of either


def first_sound(rig: Rig, session: Session) -> Callable[[], float]:
    """Return the ``since`` of a `Loop` whose engine gets its sound from the rig's card."""
    return lambda: rig.card.core.engine_origin + (session.settings.audio_delay or 0) - EARLY


class Loop:
    """Feeds a `Session` from a `Rig`. Neural data are passed over before the stamp ``since``."""

    def __init__(
        self, session: Session, rig: Rig, since: Callable[[], float] = lambda: -math.inf
    ) -> None:
        self._session, self._rig, self._display, self._since = session, rig, rig.display, since
        for output in rig.outputs:
            output.begin(session)

    def run(self) -> None:
        try:
            with working(""):  # the display shows the time
                while not (self._is_over() or self._session.done or self._rig.timed_out()):
                    self.step()
        finally:
            self.finish()

    def step(self) -> None:
        session = self._session
        if received := self._rig.receive():
            role, block = received
            if role != "neural" or block.time >= self._since():
                session.push(role, block)
        self._emit(session.advance(self._rig.now))
        if self._display.due(session.time):
            self._display.follow(session.time, session.streams.report())
            if session.blank is None:
                self._display.show(session.time)

    def finish(self) -> None:
        report = self._session.streams.report()  # the streams never stop at the same sample
        self._emit(self._session.finish())
        self._display.summarise(self._session.time, report)
        for source in self._rig.sources:
            if summary := source.summary():
                self._display.say(summary)

    def _is_over(self) -> bool:
        return self._rig.stopped

    def _control(self, name: str, value: object) -> None:
        self._session.control(name, value)
        self._rig.event(name, value)

    def _emit(self, estimates: Update | None) -> None:
        for output in self._rig.outputs:
            output.update(estimates)
        if estimates:
            self._display.show(estimates.track.time[-1], estimates.track)

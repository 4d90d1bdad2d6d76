"""The worker's round: receive, align, track, and tell the outputs."""

import math
from collections.abc import Callable, Sequence

from harken.live._inbox import Inbox
from harken.live._outputs.output import Output
from harken.live._outputs.terminal import Display
from harken.live._session import Estimates, Session
from harken.live._sources.card import Card

EARLY = 0.01  # seconds by which neural data may precede the first sound, for the jitter of either


def first_sound(card: Card, session: Session) -> Callable[[], float]:
    """Return the ``since`` of a `Loop` whose engine gets its sound from this card."""
    return lambda: card.core.engine_origin + (session.settings.audio_delay or 0) - EARLY


class Loop:
    """Feeds a `Session` from an `Inbox`.

    ``since`` gives the stamp before which neural data are passed over, such as that of the first
    sound.
    """

    def __init__(
        self,
        session: Session,
        inbox: Inbox,
        display: Display,
        outputs: Sequence[Output] = (),
        since: Callable[[], float] = lambda: -math.inf,
    ) -> None:
        self._session, self._inbox, self._display = session, inbox, display
        self._outputs, self._since = outputs, since
        for output in outputs:
            output.begin(session)

    def run(self, stopped: Callable[[], bool]) -> None:
        """Go on until ``stopped`` or done, or until a source times out."""
        try:
            while not (stopped() or self._session.done or self._inbox.timed_out()):
                self.step()
        finally:
            self.finish()

    def step(self) -> None:
        session = self._session
        if received := self._inbox.receive():
            role, block = received
            for output in self._outputs:
                output.take(role, block)
            if role != "neural" or block.time >= self._since():
                session.push(role, block)
        self._emit(session.advance(self._inbox.now))
        if self._display.due(session.time):
            self._display.follow(session.time, session.streams.report())
            if session.blank is None:
                self._display.show(session.time)

    def event(self, what: str, value: object = None, ago: float = 0.0) -> None:
        for output in self._outputs:
            output.event(what, value, ago)

    def control(self, name: str, value: object) -> None:
        """Change one of the engine's controls, and tell the outputs."""
        self._session.control(name, value)
        self.event(name, value)

    def finish(self) -> None:
        report = self._session.streams.report()  # the streams never stop at the same sample
        self._emit(self._session.finish())
        self._display.summarise(self._session.time, report)
        for source in self._inbox.sources:
            if summary := source.summary():
                self._display.say(summary)

    def _emit(self, estimates: Estimates | None) -> None:
        for output in self._outputs:
            output.update(estimates)
        if estimates:
            self._display.show(estimates.track.time[-1], estimates.track)

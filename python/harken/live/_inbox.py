"""Where the sources' threads meet the one that does the work."""

import queue
import time
from collections.abc import Callable, Sequence
from typing import Self

from harken._base.channels import listed
from harken._base.checks import InputError
from harken.live._outputs.terminal import Display
from harken.live._sources.header import Header
from harken.live._sources.source import Block, Mailbox, Role, Source

_TICK = 0.05  # seconds that `receive` waits for a block before it lets time pass
_FIRST_REMINDER, _REMINDER = 2.0, 10.0  # seconds until a note that a stream is still missing
_PARTING = 10.0  # seconds that a source may take to end


class Inbox:
    """Runs the sources within a ``with`` block, and hands their blocks over one at a time.

    ``now`` is the seconds since the start, less those in which this process was held up.
    """

    def __init__(
        self, sources: Sequence[Source], display: Display, timeout: float | None = None
    ) -> None:
        self.sources, self.now = sources, 0.0
        self.headers: dict[Role, Header] = {}
        self._display, self._timeout = display, timeout
        self._mailbox: Mailbox = queue.SimpleQueue()
        self._heard = {source.role: 0.0 for source in sources if source.required}

    def __enter__(self) -> Self:
        self._before = time.monotonic()
        for source in self.sources:
            source.serve(self._mailbox)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        for source in self.sources:
            source.join(_PARTING)

    def close(self) -> None:
        for source in self.sources:
            source.stop()

    def wait(self, stopped: Callable[[], bool]) -> bool:
        """Until every required source has been found. False if ``stopped`` came first."""
        reminder = _FIRST_REMINDER
        required = [source for source in self.sources if source.required]
        while missing := [s.title for s in required if s.role not in self.headers]:
            if stopped():
                return False
            if self._silent():
                waited = f"gave up after {self._timeout:g} s"
                raise InputError(f"{waited}, waiting for {' and '.join(missing)}")
            if self.now > reminder:
                reminder = self.now + _REMINDER
                self._display.say(f"waiting for {' and '.join(missing)}")
            self.receive()
        return True

    def receive(self) -> tuple[Role, Block] | None:
        """The next block, if one comes soon. A source's failure is raised here."""
        try:
            role, message = self._mailbox.get(timeout=_TICK)
        except queue.Empty:
            return None
        finally:
            # While this process is held up, the streams are not silent: their data wait for it.
            after = time.monotonic()
            self.now, self._before = self.now + min(after - self._before, 2 * _TICK), after
        if role in self._heard:
            self._heard[role] = self.now
        if isinstance(message, Block):
            return role, message
        if isinstance(message, Exception):
            raise message
        if isinstance(message, Header):
            self._found(role, message)
        else:
            self._display.say(f"the {role} stream {message}")
        return None

    def timed_out(self) -> bool:
        """Whether a source has been silent for too long. If so, it says which."""
        if silent := self._silent():
            self._display.say(f"stopping: the {silent} stream was silent for {self._timeout:g} s")
        return silent is not None

    def _silent(self) -> Role | None:
        role = min(self._heard, key=self._heard.__getitem__)
        return role if self._timeout and self.now - self._heard[role] > self._timeout else None

    def _found(self, role: Role, header: Header) -> None:
        self.headers[role] = header
        names = f" ({listed(header.names, 16)})" if role == "neural" and header.names else ""
        self._display.say(
            f"{role}: {header.name!r}, {header.columns} channels at {header.fs:g} Hz, "
            + ("raw" if header.raw else "prepared")
            + names
        )

"""What a live run has open. It can be stopped at any moment, and leaves whole files."""

import math
import queue
import signal
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.progress import working
from harken.live._outputs.terminal import Display
from harken.live._session import Session
from harken.live._sources.card import Card
from harken.live._sources.source import Block, Header, Mailbox, Role, Source
from harken.realtime import Update

_TICK = 0.05  # seconds that `receive` waits for a block before it lets time pass
_FIRST_REMINDER, _REMINDER = 2.0, 10.0  # seconds until a note that a stream is still missing
_PARTING = 10.0  # seconds that a source may take to end


class Output:
    """Shows, sends or keeps results. No method may wait, since all run between two blocks.

    It is made before the sources are found, so that a bad option fails at once.
    """

    failure: Exception | None = None  # which the rig raises at its end, if nothing else was

    def begin(self, session: Session) -> None:
        """The sources have been found."""

    def take(self, role: Role, block: Block) -> None:
        """A block has come in."""

    def event(self, what: str, value: object = None, ago: float = 0.0) -> None:
        """Something happened, ``ago`` seconds before the end of the latest sound."""

    def update(self, estimates: Update | None) -> None:
        """After each block, with the windows that it completed, if any."""

    def close(self) -> None:
        """The run is over, whether or not it began."""


class Rig:
    """Within a ``with`` block, Ctrl-C, a kill and a closed terminal only set ``stopped``.

    At its end, what was entered into ``sound`` is closed first, and then what is in ``files``.
    """

    card: Card

    def __init__(self, *, redraws: bool = True) -> None:
        self.display, self.stopped = Display(redraws=redraws), False
        self.sound, self.files = ExitStack(), ExitStack()
        self.outputs: list[Output] = []
        self.sources: Sequence[Source] = ()
        self.headers: dict[Role, Header] = {}
        self.now = 0.0  # seconds spent receiving, less those in which this process was held up
        self._mailbox: Mailbox = queue.SimpleQueue()
        self._heard: dict[Role, float] = {}  # when each required source last was
        self._before, self._timeout = time.monotonic(), math.inf

    def __enter__(self) -> Self:
        for name in "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK":  # the last is Ctrl-Break on Windows
            if not (number := getattr(signal, name, None)):
                continue
            if name in ("SIGINT", "SIGTERM") or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                self.files.callback(signal.signal, number, signal.signal(number, self._stop))
        self.files.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda text, *_, **__: self.display.say(f"harken: warning: {text}")
        return self

    def __exit__(self, *raised: Any) -> None:
        self.files.callback(self.display.clear)
        self.files.push(self.sound)
        self.files.__exit__(*raised)
        for output in reversed(self.outputs):
            if output.failure and raised[0] is None:
                raise output.failure

    def add(self, output: Output) -> None:
        self.outputs.append(output)
        self.files.callback(output.close)

    def connect(self, sources: Sequence[Source], timeout: float | None) -> bool:
        """Start the sources, and wait until they are found. False if it was stopped first."""
        self.sources, self._timeout = sources, timeout or math.inf
        for source in sources:
            source.serve(self._mailbox)
            self.files.callback(source.join, _PARTING)
        self.files.callback(self.disconnect)
        required = {source.role: source.title for source in sources if source.required}
        self._heard, reminder = dict.fromkeys(required, self.now), _FIRST_REMINDER
        with working("connecting"):
            while titles := [title for role, title in required.items() if role not in self.headers]:
                missing = " and ".join(titles)
                if self.stopped:
                    return False
                if self._silent():
                    raise InputError(f"gave up after {timeout:g} s, waiting for {missing}")
                if self.now > reminder:
                    reminder = self.now + _REMINDER
                    self.display.say(f"waiting for {missing}")
                self._next_block()
        return True

    def disconnect(self) -> None:
        for source in self.sources:
            source.stop()

    def receive(self) -> tuple[Role, Block] | None:
        """The next block, if one comes soon, which the outputs get too. Or a source's failure."""
        if received := self._next_block():
            self.take(*received)
        return received

    def take(self, role: Role, block: Block) -> None:
        for output in self.outputs:
            output.take(role, block)

    def event(self, what: str, value: object = None, ago: float = 0.0) -> None:
        for output in self.outputs:
            output.event(what, value, ago)

    def check(self) -> None:
        """Raise if the sound card or the amplifier has stopped."""
        if fault := self.card.fault(self.now):
            raise fault
        if self.timed_out():
            raise InputError("the amplifier has stopped")

    def timed_out(self) -> bool:
        """Whether a source has been silent for too long. If so, it says which."""
        if silent := self._silent():
            self.display.say(f"stopping: the {silent} stream was silent for {self._timeout:g} s")
        return silent is not None

    def _next_block(self) -> tuple[Role, Block] | None:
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
            self.display.say(f"the {role} stream {message}")
        return None

    def _silent(self) -> Role | None:
        late = [role for role, heard in self._heard.items() if self.now - heard > self._timeout]
        return min(late, key=self._heard.__getitem__, default=None)

    def _found(self, role: Role, header: Header) -> None:
        self.headers[role] = header
        names = f" ({listed(header.names, 16)})" if role == "neural" and header.names else ""
        form = f"at {header.fs:g} Hz, {'raw' if header.raw else 'prepared'}"
        self.display.say(f"{role}: {header.name!r}, {header.columns} channels {form}{names}")

    def _stop(self, *_: object) -> None:
        self.stopped = True

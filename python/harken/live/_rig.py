"""What a live run has open. It can be stopped at any moment, and leaves whole files."""

import signal
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

from harken._base.checks import InputError
from harken._base.progress import working
from harken.live._inbox import Inbox
from harken.live._outputs.output import Output
from harken.live._outputs.terminal import Display
from harken.live._sources.card import Card
from harken.live._sources.source import Block, Role, Source


class Rig:
    """Within a ``with`` block, Ctrl-C, a kill and a closed terminal only set ``stopped``.

    At its end, what was entered into ``sound`` is closed first, and then what is in ``files``.
    """

    card: Card
    inbox: Inbox

    def __init__(self, *, redraws: bool = True) -> None:
        self.display, self.stopped = Display(redraws=redraws), False
        self.sound, self.files = ExitStack(), ExitStack()
        self.outputs: list[Output] = []

    def __enter__(self) -> Self:
        for name in "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK":  # the last is Ctrl-Break on Windows
            if not (number := getattr(signal, name, None)):
                continue
            if name in ("SIGINT", "SIGTERM") or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                self.files.callback(signal.signal, number, signal.signal(number, self._stop))
        self.files.callback(self.display.clear)
        self.files.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda text, *_, **__: self.display.say(f"harken: warning: {text}")
        return self

    def __exit__(self, *failure: Any) -> None:
        self.files.push(self.sound)
        self.files.__exit__(*failure)

    def add(self, output: Output) -> None:
        self.outputs.append(output)
        self.files.callback(output.close)

    def connect(self, sources: Sequence[Source], timeout: float | None) -> bool:
        """Start the sources, and wait until they are found. False if it was stopped first."""
        self.inbox = self.files.enter_context(Inbox(sources, self.display, timeout))
        with working("connecting"):
            return self.inbox.wait(lambda: self.stopped)

    def receive(self) -> tuple[Role, Block] | None:
        """The next block, if one comes soon. The outputs get it too."""
        if received := self.inbox.receive():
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
        if fault := self.card.fault(self.inbox.now):
            raise fault
        if self.inbox.timed_out():
            raise InputError("the amplifier has stopped")

    def _stop(self, *_: object) -> None:
        self.stopped = True

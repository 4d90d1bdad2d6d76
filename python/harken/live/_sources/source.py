"""What every live source has in common: a thread that posts a header, and then blocks."""

import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

from harken._base.checks import Floats, InputError, warn
from harken.live._sources.clocks import RateWatch

Role: TypeAlias = Literal["neural", "audio", "yaw", "evidence"]
Clock: TypeAlias = Callable[[], float]  # seconds; all of a run's stamps are on one


@dataclass(frozen=True)
class Header:
    """A stream's layout. ``names`` is None without labels; ``gains`` take its values to SI."""

    name: str
    fs: float
    names: tuple[str, ...] | None
    kinds: tuple[str, ...]
    gains: tuple[float, ...]
    raw: bool  # as opposed to prepared neural data, or envelopes

    @property
    def columns(self) -> int:
        return len(self.kinds)

    @property
    def labels(self) -> list[str]:
        """What the user calls each column: its name, or else its number from 1."""
        names = [" ".join(name.split()) for name in self.names or ()]
        return names or [str(number + 1) for number in range(self.columns)]

    @classmethod
    def of_audio(cls, name: str, fs: float, columns: int) -> Self:
        return cls(name, fs, None, ("misc",) * columns, (1.0,) * columns, raw=True)


class Block(NamedTuple):
    values: Floats  # (samples, columns), in the stream's own unit
    time: float  # of the first sample


#: A text is news, and an exception the end of that source.
Message: TypeAlias = Header | Block | str | Exception
Mailbox: TypeAlias = queue.SimpleQueue[tuple[Role, Message]]


class Source(threading.Thread):
    """A subclass implements `_serve`. ``title`` completes the words "waiting for"."""

    required = True  # a run waits for it to be found, and ends if it fails or times out

    def __init__(self, role: Role, title: str) -> None:
        super().__init__(name=f"harken {role}", daemon=True)
        self.role, self.title = role, title
        self._stopping = threading.Event()
        self._told: set[str] = set()

    def serve(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self.start()

    def stop(self) -> None:
        """Ask the thread to end, which `join` then waits for."""
        self._stopping.set()

    def summary(self) -> str | None:
        """What only the source knows of how the run went."""
        return None

    def run(self) -> None:
        try:
            self._serve()
        except Exception as error:
            self._post(error if self.required else f"is not used: {error}")

    def _serve(self) -> None:
        raise NotImplementedError

    def _post(self, message: Message) -> None:
        self._mailbox.put((self.role, message))

    def _tell(self, news: str) -> None:
        """As a warning, since the loop takes any message for a sign of life."""
        if news not in self._told:
            self._told.add(news)
            warn(news)

    def _check_rate(self, watch: RateWatch, stamps: Floats, header: Header, *, given: bool) -> None:
        """A rate that the user has ``given`` is doubted, but not refused."""
        if watch.rate is not None:
            return
        watch.add(stamps)
        if watch.rate is None:
            return
        news = (
            f"the {self.role} stream {header.name!r} sends about {watch.rate:.0f} samples a "
            f"second, not {header.fs:g}: give its true rate with --{self.role}-fs"
        )
        if watch.is_far and not given:
            raise InputError(news)
        self._tell(news)

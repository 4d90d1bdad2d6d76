"""Finds one LSL stream, reads it on a thread, and finds it again whenever it is lost."""

import time
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from harken._base.checks import Floats, InputError
from harken.live import _lsl
from harken.live._sources.source import Role, Source

_POLL = 0.05  # seconds between looks at the network and at the stop flag
_CONNECTING = 3.0  # seconds that each step of a connection may take
_ANSWERING = 0.6  # seconds for a second stream to be found; one may answer only the next query
_LISTED = 2.0  # seconds for which a stream that has died stays listed
_QUIET = 1.0  # seconds without data, after which a successor is looked for
_OVERDUE = 3.0  # seconds until the user is told of a stream that is missing, mute or ambiguous
_UNIX_TIME = 1e9  # seconds; LSL's clock counts from the machine's start, and never gets so far
_SAME_CLOCK = 1e-3  # seconds; a smaller offset is the noise of measuring this machine's own clock


class LslSource(Source):
    """Never takes another sender's stream for its own. A subclass implements `_read`.

    ``name`` may end in ``@`` and the stream's host or source id. None takes the only stream that
    has one of the ``types``.
    """

    def __init__(self, role: Role, name: str | None, types: Collection[str] = ()) -> None:
        super().__init__(role, f"the {role} stream" + (f" {name!r}" if name else ""))
        self._wanted, self._types = name, types
        self._lsl = _lsl.library()
        self._resolver = self._lsl.ContinuousResolver(forget_after=_LISTED)
        self._host: str | None = None  # of the first stream that was read
        self._used: set[str] = set()
        self._refused: set[str] = set()

    def _read(self, inlet: Any, info: Any) -> None:
        """Read a stream, whose whole header is ``info``, for as long as `_chunks` lasts."""
        raise NotImplementedError

    def _serve(self) -> None:
        start = unambiguous = time.monotonic()
        while not self._stopping.wait(_POLL):
            found, now = self._candidates(), time.monotonic()
            if self._host is None and len(found) > 1:
                if now - unambiguous > _OVERDUE:  # by now, one that had died would be gone
                    raise InputError(
                        f"found several {self.role} streams, {', '.join(map(_label, found))}: "
                        f"give --{self.role} as NAME, NAME@HOST or NAME@SOURCE"
                    )
                continue
            unambiguous = now
            if self._host is None and not found and now - start > _OVERDUE:
                self._tell_missing()
            for info in found:
                try:
                    self._connect(info)
                except (self._lsl.util.LostError, self._lsl.util.TimeoutError):
                    continue  # the aligner notices the silence, and reports it
                break

    def _candidates(self) -> list[Any]:
        """The streams that fit, newest first: one that has just died stays listed for a while."""
        found = [
            info
            for info in self._resolver.results()
            if info.uid() not in self._refused and self._fits(info)
        ]
        return sorted(found, key=lambda info: info.created_at(), reverse=True)

    def _fits(self, info: Any) -> bool:
        if self._wanted is None:
            return info.type().lower() in self._types
        name = info.name()
        return self._wanted in (name, f"{name}@{info.hostname()}", f"{name}@{info.source_id()}")

    def _tell_missing(self) -> None:
        seen = sorted({f"{info.name()!r} ({info.type()})" for info in self._resolver.results()})
        if seen:
            self._tell(
                f"found no {self.role} stream among {', '.join(seen)}; --{self.role} names one"
            )

    def _connect(self, info: Any) -> None:
        if self._host not in (None, info.hostname()):
            self._refuse(info, "it is from another machine")
            return
        # liblsl's own recovery needs a source id, and would hide a change of channels.
        inlet = self._lsl.StreamInlet(info, max_buflen=60, recover=False, as_numpy=True)
        whole = inlet.info(_CONNECTING)
        inlet.time_correction(_CONNECTING)  # the first takes a while; later ones are kept ready
        if self._host is None and (self._stopping.wait(_ANSWERING) or len(self._candidates()) > 1):
            return
        self._used.add(info.uid())
        self._host, self._wanted = info.hostname(), self._wanted or info.name()
        self._read(inlet, whole)

    def _refuse(self, info: Any, reason: str) -> None:
        self._refused.add(info.uid())
        self._tell(f"not using the {self.role} stream {_label(info)}: {reason}")

    def _chunks(self, inlet: Any, most: int) -> Iterator[tuple[Floats, Floats]]:
        """Values and the sender's stamps, until the stream is lost or has a successor."""
        inlet.open_stream(_CONNECTING)
        newcomers: list[Any] = []
        heard = looked = time.monotonic()
        mute = True
        while not self._stopping.is_set():
            values, stamps = inlet.pull_chunk(_POLL, most, min_samples=1)
            now = time.monotonic()
            if len(stamps):
                heard, mute = now, False
                yield values, stamps
            elif mute and now - heard > _OVERDUE:
                self._tell(f"waiting: the {self.role} stream has sent nothing yet")
            if now - looked > _QUIET:
                if now - heard < _QUIET / 2:  # this one goes on, so they are not its successors
                    for rival in newcomers:
                        self._refuse(rival, "there are two of that name, so check which is yours")
                newcomers = [info for info in self._candidates() if info.uid() not in self._used]
                if newcomers and now - heard > _QUIET:
                    return  # a machine that loses power closes no connection
                looked = now

    def _on_our_clock(self, stamps: Floats, inlet: Any) -> Floats:
        if stamps[0] > _UNIX_TIME > self._lsl.local_clock():
            self._tell(
                f"the {self.role} stream is stamped with Unix time, not LSL's; "
                "taking the sender's time of day to agree with this machine's"
            )
            return stamps - _unix_time_at_start()
        offset: float = inlet.time_correction(_CONNECTING)
        return stamps + offset if abs(offset) > _SAME_CLOCK else stamps


def _label(info: Any) -> str:
    return f"{info.name()!r} (host {info.hostname()!r}, source {info.source_id()!r})"


@cache
def _unix_time_at_start() -> float:
    """When LSL's clock read 0. Taken once, so that all streams are moved alike."""
    clock = _lsl.library().local_clock
    return time.time() - clock()

"""Finds one LSL stream, reads it on a thread, and finds it again whenever it is lost."""

import math
import time
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.io.shared import AUDIO_TYPES, NEURAL_TYPES, is_misstated
from harken.live import _lsl
from harken.live._sources.header import Header
from harken.live._sources.rate import RateWatch, Restamper
from harken.live._sources.source import Block, Role, Source

_POLL = 0.05  # seconds between looks at the network and at the stop flag
_CONNECTING = 3.0  # seconds that each step of a connection may take
_QUIET = 1.0  # seconds without data, after which a successor is looked for
_OVERDUE = 3.0  # seconds until the user is told of a stream that is missing or mute
_UNIX_TIME = 1e9  # seconds; LSL's clock counts from the machine's start, and never gets so far
_SAME_CLOCK = 1e-3  # seconds; a smaller offset is the noise of measuring this machine's own clock


class Receiver(Source):
    """An LSL stream. Its blocks are stamped on this machine's LSL clock.

    Parameters
    ----------
    role : "neural" or "audio"
    name : str or None
        The stream's name. None takes the only one whose type fits the role.
    longest : float
        Seconds in one block.
    fs : float or None
        The true rate, in place of the one that the stream states.
    """

    def __init__(
        self,
        role: Role,
        name: str | None,
        *,
        longest: float,
        prepared: bool = False,
        unit: str | None = None,
        fs: float | None = None,
    ) -> None:
        super().__init__(role, f"the {role} stream" + (f" {name!r}" if name else ""))
        self._wanted = name
        self._longest, self._prepared, self._unit, self._fs = longest, prepared, unit, fs
        self._lsl = _lsl.library()
        self._resolver = self._lsl.ContinuousResolver(forget_after=2.0)
        self._header: Header | None = None
        self._refused: set[str] = set()

    def _serve(self) -> None:
        start = time.monotonic()
        while not self._stopping.wait(_POLL):
            if self._header is None and time.monotonic() - start > _OVERDUE:
                self._list_streams()
            for info in self._candidates():
                try:
                    self._read(info)
                except (self._lsl.util.LostError, self._lsl.util.TimeoutError):
                    continue  # the aligner notices the silence, and reports it
                break

    def _candidates(self) -> list[Any]:
        """The streams that fit, newest first: one that has just died stays listed for a while."""
        streams = [info for info in self._resolver.results() if info.uid() not in self._refused]
        if self._wanted is not None:
            found = [info for info in streams if info.name() == self._wanted]
        else:
            types = NEURAL_TYPES if self.role == "neural" else AUDIO_TYPES
            found = [info for info in streams if info.type().lower() in types]
            if len(names := sorted({info.name() for info in found})) > 1:
                raise InputError(
                    f"found several {self.role} streams, {names}: name one with --{self.role}"
                )
        return sorted(found, key=lambda info: info.created_at(), reverse=True)

    def _list_streams(self) -> None:
        seen = sorted({f"{info.name()!r} ({info.type()})" for info in self._resolver.results()})
        if seen and not self._candidates():
            self._tell(
                f"found no {self.role} stream among {', '.join(seen)}; --{self.role} names one"
            )

    def _identities(self) -> set[str]:
        return {info.uid() for info in self._candidates()}

    def _read(self, info: Any) -> None:
        # liblsl's own recovery needs a source id, and would hide a change of channels.
        inlet = self._lsl.StreamInlet(info, max_buflen=60, recover=False, as_numpy=True)
        header = Header.read(
            inlet.info(_CONNECTING),
            neural=self.role == "neural",
            prepared=self._prepared,
            unit=self._unit,
            fs=self._fs,
        )
        inlet.time_correction(_CONNECTING)  # the first takes a while; later ones are kept ready
        if self._header is None:
            self._candidates()  # by now a rival has had time to answer
            self._header, self._wanted = header, header.name
            self._post(header)
        elif header != self._header:
            self._refused.add(info.uid())
            self._post("came back with other channels or rate: not using it")
            return
        inlet.open_stream(_CONNECTING)

        known = self._identities()
        most, heard = math.ceil(self._longest * header.fs), time.monotonic()
        mute, watch, stated = True, RateWatch(header.fs), info.nominal_srate()
        restamper = Restamper(stated, header.fs) if is_misstated(stated, header.fs) else None
        while not self._stopping.is_set():
            values, stamps = inlet.pull_chunk(_POLL, most, min_samples=1)
            if len(stamps):
                heard, mute = time.monotonic(), False
                if restamper:
                    values, stamps = restamper.push(values, stamps)
                    if not len(stamps):
                        continue
                self._check_rate(watch, stamps, header, given=self._fs is not None)
                stamps = self._on_our_clock(stamps, inlet.time_correction(_CONNECTING))
                for block in blocks(values, stamps, header.fs):
                    self._post(block)
            elif time.monotonic() - heard > _QUIET and self._identities() - known:
                return  # a machine that loses power closes no connection
            elif mute and time.monotonic() - heard > _OVERDUE:
                self._tell(f"waiting: the {self.role} stream has sent nothing yet")

    def _on_our_clock(self, stamps: Floats, offset: float) -> Floats:
        if stamps[0] > _UNIX_TIME and self._lsl.local_clock() < _UNIX_TIME:
            self._tell(
                f"the {self.role} stream is stamped with Unix time, not LSL's; "
                "taking the sender's time of day to agree with this machine's"
            )
            return stamps - _unix_time_at_start()
        return stamps + offset if abs(offset) > _SAME_CLOCK else stamps


@cache
def _unix_time_at_start() -> float:
    """When LSL's clock read 0. Taken once, so that both streams are moved alike."""
    clock = _lsl.library().local_clock
    return time.time() - clock()


def blocks(values: Floats, stamps: Floats, fs: float) -> Iterator[Block]:
    """Cut samples wherever their stamps do not run on evenly, and drop those that have none."""
    with np.errstate(invalid="ignore"):
        even = np.abs(np.diff(stamps) - 1 / fs) < max(0.5 / fs, 5e-4)
    for start, stop in pairwise([0, *(np.flatnonzero(~even) + 1), len(stamps)]):
        if np.isfinite(stamps[start]):
            yield Block(values[start:stop], float(stamps[start]))

"""Sends the gains and the state as Open Sound Control messages over UDP."""

import socket
import struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken._base.checks import InputError, warn
from harken.live._outputs.output import Output
from harken.live._session import Estimates, Session
from harken.track import outputs_of


class OscSender(Output):
    """A message for each output and window, to ``HOST:PORT``.

    All values are floats, the only type that openMHA takes. The last message sets the gains to 1,
    so that no receiver is left with a talker turned down.
    """

    def __init__(self, target: str) -> None:
        host, _, port = target.rpartition(":")
        if not (host and port.isascii() and port.isdecimal() and 0 < int(port) < 1 << 16):
            raise InputError(f"--osc must be HOST:PORT, such as 127.0.0.1:7777, found {target!r}")
        try:
            found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise InputError(f"--osc: cannot find the host {host!r} ({error})") from None
        # Max and Pure Data listen on IPv4, which "localhost" need not name first.
        found.sort(key=lambda one: one[0] != socket.AF_INET)
        family, kind, _, _, address = found[0]
        self._address: tuple[Any, ...] = address
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)
        self._target, self._talkers, self._warned = target, 0, False

    def begin(self, session: Session) -> None:
        self._talkers = session.talkers

    def update(self, estimates: Estimates | None) -> None:
        if estimates is None:
            return
        track = estimates.track
        outputs = {"gain": estimates.gains, "talker": track.talker} | outputs_of(track)
        for window in range(len(track)):
            for name, values in outputs.items():
                self._send(name, values[window])

    def close(self) -> None:
        if self._talkers:
            self._send("gain", np.ones(self._talkers))
        self._socket.close()

    def _send(self, name: str, values: ArrayLike) -> None:
        try:
            self._socket.sendto(message(f"/harken/{name}", values), self._address)
        except OSError as error:
            if not self._warned:
                warn(f"cannot send OSC to {self._target}: {error.strerror}; going on")
            self._warned = True


def message(address: str, values: ArrayLike) -> bytes:
    """NaN, which a window without data has for its scores, is sent as 0: it would stay in a
    receiver's filters."""
    floats = np.nan_to_num(np.ravel(values).astype(np.float32))
    tags = "," + "f" * len(floats)
    return _padded(address) + _padded(tags) + struct.pack(f">{len(floats)}f", *floats)


def _padded(text: str) -> bytes:
    return text.encode() + bytes(4 - len(text) % 4)

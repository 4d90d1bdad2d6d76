"""Sends the gains and the state as Open Sound Control messages over UDP."""

import socket
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken._base.checks import InputError, warn
from harken.live._rig import Output
from harken.live._session import Session
from harken.realtime import Update
from harken.track import outputs_of

_REPEAT = 0.25  # seconds between the gains that are sent before the first window


class OscSender(Output):
    """A message for each output and window, to ``HOST:PORT``.

    All values are floats, the only type that openMHA takes. Its variables start at 0, so gains of 1
    are sent until the first window, for a guess of ``talkers`` until the session knows. The last
    message is the same, so that no receiver is left with a talker turned down.
    """

    def __init__(self, target: str, talkers: int = 2) -> None:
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
        self._target, self._talkers, self._warned = target, talkers, False
        self._waiting_over = threading.Event()
        self._waiting = threading.Thread(target=self._send_ones, name="harken osc", daemon=True)
        self._waiting.start()

    def begin(self, session: Session) -> None:
        self._talkers = session.talkers

    def update(self, estimates: Update | None) -> None:
        if estimates is None:
            return
        self._end_waiting()
        track = estimates.track
        outputs = {"gain": estimates.gains, "talker": track.talker} | outputs_of(track)
        for window in range(len(track)):
            for name, values in outputs.items():
                self._send(name, values[window])

    def close(self) -> None:
        self._end_waiting()
        self._send("gain", np.ones(self._talkers))
        self._socket.close()

    def _send_ones(self) -> None:
        """They are repeated, because the receiver may start later than harken."""
        self._send("gain", np.ones(self._talkers))
        while not self._waiting_over.wait(_REPEAT):
            self._send("gain", np.ones(self._talkers))

    def _end_waiting(self) -> None:
        self._waiting_over.set()
        self._waiting.join()

    def _send(self, name: str, values: ArrayLike) -> None:
        # NaN, which a window without data has for its scores, would stay in a receiver's filters.
        floats = np.nan_to_num(np.ravel(values).astype(">f4"))
        message = _padded(f"/harken/{name}") + _padded("," + "f" * len(floats)) + floats.tobytes()
        try:
            self._socket.sendto(message, self._address)
        except OSError as error:
            if not self._warned:
                warn(f"cannot send OSC to {self._target}: {error.strerror}; going on")
            self._warned = True


def _padded(text: str) -> bytes:
    return text.encode() + bytes(4 - len(text) % 4)

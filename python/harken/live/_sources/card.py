"""A sound card, through PortAudio."""

import atexit
import math
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import InputError
from harken.live._sources.source import Block, Clock
from harken.separator import Separator

#: Each is a channel of the source and its weight. They come in pairs, for the left and right ear.
Wires: TypeAlias = list[tuple[int, float]]

EARS = 2
_SILENCE = 3.0  # seconds without a callback, after which the card counts as gone
_CLOSING = 2.0  # seconds; PortAudio waits for many minutes on a sound server that has died

_BAD_CHANNELS, _BAD_RATE, _BUSY = -9998, -9997, -9985  # PortAudio's codes


def panned(channels: Sequence[int]) -> Wires:
    """Place a talker on each channel, from left to right. No ear's weights sum to over 1."""
    share, places = EARS / len(channels), np.linspace(0, 1, len(channels)).tolist()
    pairs = zip(channels, places, strict=True)
    return [(channel, share * weight) for channel, right in pairs for weight in (1 - right, right)]


def wires(columns: list[int], separator: Separator | None) -> tuple[Wires, Wires]:
    """From these ``columns`` of the sound to the engine, and to the ears while there is none."""
    if separator is None:
        return panned(columns), panned(columns)
    microphones = [(column, 1.0) for column in columns]
    ears = (checks.integer("--ears", ear, 0, len(columns) - 1) for ear in separator.ears)
    return microphones, [microphones[ear] for ear in ears]


def side(talker: int, talkers: int) -> str:
    """Where `panned` puts a talker, in words."""
    if talker in (0, talkers - 1):
        return "right" if talker else "left"
    return "middle" if talkers == 3 else f"number {talker + 1} from the left"


class Card:
    """Two output channels and the first ``inputs`` input channels of a sound card.

    The callback is the ``core``'s, so it never waits for Python. Its source is the ``played``
    channels of a `Playback` or, if that is 0, the inputs. Until an engine is attached, that goes
    through ``to_ears`` and the output stage of ``config``. With ``logs`` it is kept for `logged`.
    A ``block`` of 0 takes the driver's own, which adds no delay.
    """

    def __init__(
        self,
        clock: Clock,
        to_ears: Wires,
        *,
        inputs: int = 0,
        played: int = 0,
        logs: bool = False,
        config: _core.Config | None = None,
        device: str | None = None,
        input_device: str | None = None,
        rate: float | None = None,
        highest_rate: float = math.inf,
        latency: str = "high",
        block: int = 0,
    ) -> None:
        self._portaudio = _library()
        output = _find(device, "output", EARS, "--device")
        source = (
            _find(input_device or device, "input", inputs, "--input-device") if inputs else None
        )
        if source and source["hostapi"] != output["hostapi"]:
            raise InputError(
                "--device and --input-device must belong to one host API, "
                f"found {_entry(output)} and {_entry(source)}"
            )
        self.name = str(output["name"])
        self.fs = float(rate or min(output["default_samplerate"], highest_rate))
        self.core = _core.SoundCard(
            self.fs, inputs, played, to_ears, logs, config or _core.Config()
        )
        self._failure: str | None = None
        self._last_seen = 0, math.inf  # frames, and the time at which `fault` first saw them
        self._stream = self._open(output, source, inputs, latency=latency, blocksize=block)
        self._latencies = np.atleast_1d(self._stream.latency).tolist()  # the output's is the last
        offset = min(-_core.steady_time() + clock() for _ in range(10))
        self.core.set_timing(self._latencies[-1], offset, "DirectSound" in _host_api(output))

    def describe(self) -> str:
        latency = 1e3 * sum(self._latencies)
        return f"sound: {self.name!r} at {self.fs:g} Hz, which states a latency of {latency:.0f} ms"

    def start(self) -> None:
        """Fade the sound in, unless it runs already."""
        try:
            self._stream.start()
        except self._portaudio.PortAudioError as error:
            raise OSError(f"cannot start the sound card {self.name!r}: {error.args[0]}") from None

    def logged(self) -> list[Block]:
        """The source and then the ears since the last call, stamped with when they are heard."""
        return [Block(*entry) for entry in self.core.read_log()]

    def fault(self, now: float) -> OSError | None:
        """Why the sound has stopped, if it has. ``now`` is on any clock of the caller's."""
        if self.core.frames != self._last_seen[0] or now < self._last_seen[1]:
            self._last_seen = self.core.frames, now
        if not self._failure and (not self._stream.active or now - self._last_seen[1] > _SILENCE):
            self._failure = f"the sound card {self.name!r} has stopped: was it unplugged?"
        return OSError(self._failure) if self._failure else None

    def close(self) -> None:
        self.core.fade_out()
        deadline = time.monotonic() + (1 if self.core.frames and not self._failure else 0)
        while not self.core.faded_out and time.monotonic() < deadline:
            time.sleep(0.01)
        # A thread that hangs keeps this object alive, and so all that the callback uses.
        closing = threading.Thread(target=self._close, daemon=True)
        closing.start()
        closing.join(_CLOSING)
        if closing.is_alive():  # the same wait would come again at exit
            atexit.unregister(self._portaudio._exit_handler)  # noqa: SLF001

    def _close(self) -> None:
        self._stream.stop()  # which lets the last of the fade play
        self._stream.close()

    def _open(self, output: Any, source: Any, inputs: int, **buffering: object) -> Any:
        # Only this base class of sounddevice takes a C callback, as its docstring says.
        stream, ffi = self._portaudio._StreamBase, self._portaudio._ffi  # noqa: SLF001
        callback, card = (ffi.cast("void*", address) for address in self.core.addresses)
        try:
            with _without_stderr():
                return stream(
                    "duplex" if source else "output",
                    device=(source["index"], output["index"]) if source else output["index"],
                    channels=(inputs, EARS) if source else EARS,
                    samplerate=self.fs,
                    dtype="float32",
                    callback=callback,
                    userdata=card,
                    **buffering,
                )
        except self._portaudio.PortAudioError as error:
            cards = {
                card["name"]: card["default_samplerate"] for card in (output, source or output)
            }
            rates = ", ".join(f"{name!r} has {rate:g} Hz" for name, rate in cards.items())
            reasons = {
                _BUSY: "it is busy: close the program that is using it",
                _BAD_RATE: f"it cannot run at {self.fs:g} Hz, which --rate sets; {rates}",
                _BAD_CHANNELS: f"it cannot open {inputs} inputs and {EARS} outputs together",
            }
            reason = reasons.get(error.args[1] if error.args[1:] else 0, error.args[0])
            names = " or ".join(map(repr, cards))
            raise OSError(f"cannot use the sound card {names}: {reason}") from None


def _library() -> Any:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise ImportError(
            f"sound is not available ({error}): pip install sounddevice, and on Linux the "
            "system's PortAudio (libportaudio2)"
        ) from None
    return sounddevice


def _find(wanted: str | None, kind: str, channels: int, option: str) -> Any:
    portaudio, key = _library(), f"max_{kind}_channels"
    devices = [device for device in portaudio.query_devices() if device[key]]
    if not devices:
        raise OSError(f"found no sound card with an {kind}: is one connected, and not busy?")
    try:
        by_number = wanted is not None and wanted.isdecimal()
        found = portaudio.query_devices(int(wanted or 0) if by_number else wanted, kind)
    except (ValueError, OverflowError, portaudio.PortAudioError):
        raise InputError(
            f"{option} must be the number of one sound card with an {kind} that is not busy, or "
            f"words that only its entry has: {', '.join(map(_entry, devices))}; found {wanted!r}"
        ) from None
    if found[key] < channels:
        raise InputError(
            f"{option} must have {channels} {kind}s, found {found[key]} on {_entry(found)}"
        )
    return found


def _entry(device: Any) -> str:
    """Windows lists each card once for each host API, so a name alone does not tell them apart."""
    return f"{device['index']} '{device['name']}, {_host_api(device)}'"


def _host_api(device: Any) -> str:
    return str(_library().query_hostapis(device["hostapi"])["name"])


@contextmanager
def _without_stderr() -> Iterator[None]:
    """ALSA prints each step of a failure, in words that mean nothing to a user."""
    sys.stderr.flush()
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)

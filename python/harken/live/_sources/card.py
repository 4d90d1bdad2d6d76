"""A sound card, through PortAudio."""

import atexit
import gc
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import InputError
from harken.live._sources.source import Clock

Sound: TypeAlias = NDArray[np.float32]  # (frames, channels)
#: Takes the inputs, fills the ears, and is told when their first frame will be heard.
Render: TypeAlias = Callable[[Sound, Sound, float], None]

EARS = 2
FADE = 0.2  # seconds
_SILENCE = 3.0  # seconds without a callback, after which the card counts as gone
_CLOSING = 2.0  # seconds; PortAudio waits for many minutes on a sound server that has died
_OFFSETS = 16  # callbacks over which the card's clock is compared with ours
_SWITCH_INTERVAL = 0.0005  # seconds that the callback may have to wait for the GIL

_BAD_CHANNELS, _BAD_RATE, _BUSY = -9998, -9997, -9985  # PortAudio's codes


class Card:
    """Two output channels and the first ``inputs`` input channels, open within a ``with`` block.

    The sound fades in and out, and never exceeds full scale.

    Parameters
    ----------
    device, input_device : str, optional
        A number, or part of a name. By default the system's; the input's is ``device``.
    rate : float, optional
        By default the device's own, up to ``highest_rate``.
    latency : "low" or "high"
    block : int
        Frames in a callback. 0 takes the driver's own, which adds no delay.

    Attributes
    ----------
    began : float
        When the first frame is heard, on ``clock``. Infinite until that is known.
    frames, underruns : int
    """

    def __init__(
        self,
        clock: Clock,
        device: str | None = None,
        *,
        inputs: int = 0,
        input_device: str | None = None,
        rate: float | None = None,
        highest_rate: float = math.inf,
        latency: str = "high",
        block: int = 0,
    ) -> None:
        self._portaudio = _library()
        output = _find(device, "output", EARS)
        source = _find(input_device or device, "input", inputs) if inputs else None
        self.name = str(output["name"])
        self.fs = float(rate or min(output["default_samplerate"], highest_rate))
        self.began, self.frames, self.underruns = math.inf, 0, 0
        self._render: Render = _silence
        self._failure: str | None = None
        self._level, self._aim = 0.0, 1.0
        self._faded = threading.Event()
        self._last_seen = 0, math.inf  # frames, and the time at which `fault` first saw them
        self._no_inputs = np.zeros((0, 0), np.float32)
        self._stream = self._open(output, source, inputs, latency=latency, blocksize=block)
        self.latencies = np.atleast_1d(self._stream.latency).tolist()  # the output's is the last
        self._stamps = Stamps(clock, self.latencies[-1])

    def __enter__(self) -> Self:
        self._interval = sys.getswitchinterval()
        return self

    def start(self, render: Render) -> None:
        self._render = render
        gc.freeze()  # a full collection would hold the GIL for longer than a block
        sys.setswitchinterval(_SWITCH_INTERVAL)
        try:
            self._stream.start()
        except self._portaudio.PortAudioError as error:
            raise OSError(f"cannot start the sound card {self.name!r}: {error.args[0]}") from None

    def fault(self, now: float) -> OSError | None:
        """Why the sound has stopped, if it has. ``now`` is on any clock of the caller's."""
        if self.frames != self._last_seen[0] or now < self._last_seen[1]:
            self._last_seen = self.frames, now
        if not self._failure and (not self._stream.active or now - self._last_seen[1] > _SILENCE):
            self._failure = f"the sound card {self.name!r} has stopped: was it unplugged?"
        return OSError(self._failure) if self._failure else None

    def fade_out(self) -> None:
        """For good."""
        self._aim = 0.0

    def __exit__(self, *_: object) -> None:
        self.fade_out()
        if self.frames and not self._failure:
            self._faded.wait(FADE + 1)
        self._render = _silence  # a stream that hangs must not keep the rest alive
        closing = threading.Thread(target=self._close, daemon=True)
        closing.start()
        closing.join(_CLOSING)
        if closing.is_alive():  # the same wait would come again at exit
            atexit.unregister(self._portaudio._exit_handler)
        sys.setswitchinterval(self._interval)
        gc.unfreeze()

    def _close(self) -> None:
        self._stream.stop()  # which lets the last of the fade play
        self._stream.close()

    def _open(self, output: Any, source: Any, inputs: int, **buffering: object) -> Any:
        shared = {"samplerate": self.fs, "dtype": "float32", **buffering}
        try:
            with _without_stderr():
                if source is None:
                    return self._portaudio.OutputStream(
                        device=output["index"], channels=EARS, callback=self._play, **shared
                    )
                return self._portaudio.Stream(
                    device=(source["index"], output["index"]),
                    channels=(inputs, EARS),
                    callback=self._exchange,
                    **shared,
                )
        except self._portaudio.PortAudioError as error:
            reasons = {
                _BUSY: "it is busy: close the program that is using it",
                _BAD_RATE: f"it cannot run at {self.fs:g} Hz: its own rate is "
                f"{output['default_samplerate']:g} Hz, which --rate sets",
                _BAD_CHANNELS: f"it cannot open {inputs} inputs and {EARS} outputs together",
            }
            reason = reasons.get(error.args[1] if error.args[1:] else 0, error.args[0])
            raise OSError(f"cannot use the sound card {self.name!r}: {reason}") from None

    def _play(self, out: Sound, frames: int, times: Any, status: Any) -> None:
        self._exchange(self._no_inputs, out, frames, times, status)

    def _exchange(self, inputs: Sound, out: Sound, frames: int, times: Any, status: Any) -> None:
        heard = self._stamps.heard(times.currentTime, times.outputBufferDacTime)
        self.began = min(self.began, heard)
        self.underruns += bool(status.output_underflow or status.input_overflow)
        try:
            self._render(inputs, out, heard)
        except Exception as error:  # PortAudio would print it, and play what is in the buffer
            self._failure = f"the sound has stopped: {error}"
            out.fill(0)
        self._fade(out)
        np.clip(out, -1, 1, out=out)
        self.frames += frames

    def _fade(self, out: Sound) -> None:
        if self._level == self._aim == 1 or not len(out):
            return
        if self._level == self._aim == 0:
            self._faded.set()
        step = (1 if self._aim else -1) / (FADE * self.fs)
        levels = np.clip(self._level + step * np.arange(1, len(out) + 1), 0, 1)
        out *= levels[:, None]
        self._level = float(levels[-1])


class Stamps:
    """Carries the card's own times over to our clock.

    A callback may start late but never early, so the least offset of the last few is the truest.
    Some drivers give no times, and then the callback's start and the stated ``latency`` serve.
    """

    def __init__(self, clock: Clock, latency: float) -> None:
        self._clock, self._latency = clock, latency
        self._offsets: deque[float] = deque(maxlen=_OFFSETS)

    def heard(self, current: float, output: float) -> float:
        now = self._clock()
        if not 0 < output - current < 2:
            return now + self._latency
        if not current:
            return now + output
        self._offsets.append(now - current)
        return output + min(self._offsets)


def _silence(inputs: Sound, out: Sound, heard: float) -> None:
    out.fill(0)


def _library() -> Any:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise ImportError(
            f"sound is not available ({error}): pip install sounddevice soxr, and on Linux the "
            "system's PortAudio (libportaudio2)"
        ) from None
    return sounddevice


def _find(wanted: str | None, kind: str, channels: int) -> Any:
    portaudio, key = _library(), f"max_{kind}_channels"
    devices = [device for device in portaudio.query_devices() if device[key]]
    if not devices:
        raise OSError(f"found no sound card with an {kind}: is one connected, and not busy?")
    try:
        by_number = wanted is not None and wanted.isdecimal()
        found = portaudio.query_devices(int(wanted or 0) if by_number else wanted, kind)
    except (ValueError, OverflowError, portaudio.PortAudioError):
        known = ", ".join(f"{device['index']} {device['name']!r}" for device in devices)
        raise InputError(
            f"--device must be the number or the name of one sound card with an {kind} that is "
            f"not busy ({known}), found {wanted!r}"
        ) from None
    if found[key] < channels:
        raise InputError(
            f"the sound card {found['name']!r} must have {channels} {kind}s, found {found[key]}"
        )
    return found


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

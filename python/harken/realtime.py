"""Streams that have their own clocks and threads, with the C library's code.

`Remixer` is the whole loop, from a sound card's input to its output. `Aligner` only pairs streams.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Entries
from harken._base.running import Running
from harken._monitor import Monitor
from harken.gains import Gains
from harken.separator import Separator
from harken.track import Track, window_ends
from harken.tracker import Tracker

if TYPE_CHECKING:
    from harken.frontend import FrontEnd


class Aligned(NamedTuple):
    """Prepared signals, ready for `Stream.push`. ``neural`` is NaN where either stream was lost."""

    neural: Floats  # (samples, channels)
    envelopes: Floats  # (samples, talkers)
    time: Floats  # (samples,), on the clock of the time stamps


class StreamReport(NamedTuple):
    """What has befallen one stream so far."""

    started: bool
    stalled: bool  # nothing has come for longer than the patience
    gaps: int
    clock_resets: int
    lost: float  # seconds that never came, or came too late
    drift: float  # how much faster than its nominal rate it runs, as a fraction
    jitter: float  # typical error of recent stamps, in seconds
    repeated: float  # seconds dropped because their time had been given already


class Report(NamedTuple):
    neural: StreamReport
    audio: StreamReport
    unpaired: float  # seconds of the neural stream that had no audio


class Aligner(Running):
    """Takes time-stamped blocks of two streams, and gives prepared samples on one time axis.

    Jitter is averaged out and drift followed. Lost samples become NaN. When one stream is late by
    more than ``patience`` seconds, time goes on without it. Any thread may call any method.

    Parameters
    ----------
    frontend : FrontEnd or None
        Needed for raw input.
    neural_rate, audio_rate : float
        Nominal rates in hertz.
    channels, talkers : int
    raw_neural, raw_audio : bool
        False for a stream that is prepared already; such audio is envelopes.
    audio_delay : float
        Seconds from an audio sample's stamp to the neural stamp of the moment it is heard.
    patience : float
        Blocks must be shorter than half of this.
    buffer : float
        Seconds of each stream that may be pushed between two calls of `pull`.
    """

    def __init__(
        self,
        frontend: FrontEnd | None,
        *,
        neural_rate: float,
        channels: int,
        audio_rate: float,
        talkers: int,
        raw_neural: bool = True,
        raw_audio: bool = True,
        audio_delay: float = 0.0,
        patience: float = 1.0,
        buffer: float = 30.0,
    ) -> None:
        entries = {} if frontend is None else frontend._entries("frontend.")
        neural, audio = (neural_rate, channels, raw_neural), (audio_rate, talkers, raw_audio)
        options = _core.AlignerOptions(*neural, *audio, audio_delay, patience, buffer)
        self._attach(_core.Aligner(entries, options))

    @property
    def fs(self) -> float:
        """The rate of what `pull` returns."""
        return self._core.rate

    @property
    def channels(self) -> int:
        """How many `pull` returns: a front end that denoises gives fewer than it takes."""
        return self._core.channels

    def push_neural(self, block: ArrayLike, time: float) -> bool:
        """Queue (samples, channels) that began at ``time``. False if they did not fit."""
        with self._lock:
            return self._core.push_neural(
                checks.floats("block", block), checks.number("time", time)
            )

    def push_audio(self, block: ArrayLike, time: float) -> bool:
        """Queue (samples, talkers) that began at ``time``. False if they did not fit."""
        with self._lock:
            return self._core.push_audio(checks.floats("block", block), checks.number("time", time))

    def tick(self, now: float) -> None:
        """Tell the time, so that a stall is noticed even when both streams have stopped."""
        with self._lock:
            self._core.tick(checks.number("now", now))

    def pull(self) -> Aligned:
        """The samples that have become ready."""
        with self._lock:
            return self._aligned(*self._core.pull())

    def finish(self) -> Aligned:
        """End both streams, and return the samples that were still waiting."""
        with self._lock:
            self._core.finish()
            return self.pull()

    def report(self) -> Report:
        with self._lock:
            neural, audio, unpaired = self._core.report()
        return Report(StreamReport(*neural), StreamReport(*audio), unpaired)

    @classmethod
    def _around(cls, core: _core.Aligner) -> Aligner:
        """For the aligner inside one of the core's sessions."""
        aligner = cls.__new__(cls)
        aligner._attach(core)
        return aligner

    def _attach(self, core: _core.Aligner) -> None:
        super().__init__()
        self._core = core
        self._held = np.zeros((1, core.talkers))

    def _aligned(self, neural: Floats, envelopes: Floats, time: Floats) -> Aligned:
        """Where audio was lost, the envelopes keep their last value and the neural data are NaN."""
        neural[np.isinf(neural)] = np.nan
        if not np.isfinite(envelopes).all():
            heard = np.isfinite(envelopes).all(axis=1)
            neural[~heard] = np.nan
            latest = np.maximum.accumulate(np.arange(len(time) + 1) * np.append(True, heard))
            envelopes = np.vstack([self._held, envelopes])[latest[1:]]
        if len(time):
            self._held = envelopes[-1:].copy()
        return Aligned(neural, envelopes, time)


class Update(NamedTuple):
    """What one `Remixer.poll` has brought. Any of it may be empty."""

    track: Track
    gains: Floats  # (windows, talkers)
    stamps: Floats  # the end of each window, on the clock of the time stamps
    signals: Aligned  # what the tracker was given, for a recording


class Remixer(Running):
    """Sound in, neural data in, and the sound out again with the ignored talkers turned down.

    Three roles may each have a thread, as in the C API. The sound card's callback calls `hear`,
    the amplifier's calls `push_neural`, and a worker calls `poll` every 20 ms or so, which does
    all the tracking and learning and releases the GIL. The first two never wait for the worker.
    If it stops, or the neural data do, the gains return to 1.

    Parameters
    ----------
    tracker : Tracker
        With a causal front end.
    neural_rate, audio_rate : float
        Nominal rates in hertz.
    talkers : int, optional
        By default 2, or as many as ``separator`` has.
    mix_channels : int
        Channels of each talker and of the output, such as 2 for talkers placed left and right.
    microphones : int, optional
        The sound is this many microphones instead, and the output is the two ears.
    separator : Separator, optional
        For the microphones. By default, the ears are the first two.
    channels : int, optional
        Of the neural data, which are in the model's order. By default, as fitted.
    raw_neural : bool
        False for neural data that are prepared already.
    gains : Gains, optional
    learn : bool, optional
        As for `Tracker.stream`.
    audio_delay, patience, buffer : float
        As for `Aligner`. The separator's delay needs no allowance on the way in; on the way to the
        ears it is part of ``audio_delay``.
    """

    def __init__(
        self,
        tracker: Tracker,
        *,
        neural_rate: float,
        audio_rate: float,
        talkers: int | None = None,
        mix_channels: int = 1,
        microphones: int | None = None,
        separator: Separator | None = None,
        channels: int | None = None,
        raw_neural: bool = True,
        gains: Gains | None = None,
        learn: bool | None = None,
        audio_delay: float = 0.0,
        patience: float = 1.0,
        buffer: float = 10.0,
    ) -> None:
        super().__init__()
        separation = None
        if microphones is not None:
            separator = separator or Separator(2 if talkers is None else talkers)
            if talkers not in (None, separator.talkers):
                raise InputError(f"talkers must be the separator's, found {talkers}")
            talkers, separation = separator.talkers, separator._options(microphones, audio_rate)
        elif separator is not None:
            raise InputError("a separator needs the number of microphones, found none")
        names, count = _inputs_of(tracker, raw_neural)
        options = _core.AlignerOptions(
            neural_rate=checks.number("neural_rate", neural_rate),
            channels=checks.integer("channels", count if channels is None else channels, 1),
            raw_neural=raw_neural,
            audio_rate=checks.number("audio_rate", audio_rate),
            audio_channels=checks.integer("talkers", 2 if talkers is None else talkers, 2),
            raw_audio=True,
            audio_delay=audio_delay,
            patience=patience,
            buffer=buffer,
        )
        gains = gains or Gains()
        self._window = float(tracker._core_decoder("run live").window)
        self._entries = tracker._entries()
        self._core = _core.Session(
            self._entries,
            options,
            gains.attenuation,
            gains.time_constant,
            checks.optional_flag("learn", learn),
            checks.integer("mix_channels", mix_channels, 1),
            separation,
        )
        self._aligner = Aligner._around(self._core.aligner)
        self._monitor = Monitor(names)
        self._attenuation, self._bypass, self._windows = float(gains.attenuation), False, 0

    @property
    def inputs(self) -> int:
        """The columns that `hear` takes: the microphones, or each talker's channels in turn."""
        return self._core.inputs

    @property
    def outputs(self) -> int:
        """The columns that `hear` gives."""
        return self._core.outputs

    @property
    def latency(self) -> float:
        """Seconds by which the sound comes out late."""
        return self._core.sound_latency

    @property
    def fs(self) -> float:
        """The rate of `Update.signals`."""
        return self._aligner.fs

    @property
    def attenuation(self) -> float:
        """The most that a talker is turned down, in decibels. Any thread may set it."""
        return self._attenuation

    @attenuation.setter
    def attenuation(self, decibels: float) -> None:
        self._attenuation = Gains(attenuation=decibels).attenuation
        self._core.set_attenuation(self._attenuation)

    @property
    def bypass(self) -> bool:
        """Whether every gain is held at 1, while tracking goes on. Any thread may set it."""
        return self._bypass

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._bypass = bool(bypass)
        self._core.set_bypass(self._bypass)

    def hear(
        self, block: NDArray[np.floating], time: float, out: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        """Take (samples, `inputs`) that began at ``time``, and give (samples, `outputs`).

        With a float32 ``block`` and ``out``, both in C order as a sound card's are, nothing is
        copied. If the worker has fallen a whole ``buffer`` behind, `report` counts a gap.
        """
        if out is None:
            out = np.empty((len(block), self.outputs), np.float32)
        elif out.dtype != np.float32 or not out.flags.c_contiguous:
            raise InputError(f"out must be float32 in C order, found {out.dtype}")
        self._core.hear(block, checks.number("time", time), out)
        return out

    def push_neural(self, block: ArrayLike, time: float) -> bool:
        """Queue (samples, channels) that began at ``time``. False if they did not fit."""
        return self._aligner.push_neural(block, time)

    def poll(self, now: float | None = None) -> Update:
        """Do the work that is waiting. ``now`` lets time pass even if both streams have stopped."""
        with self._lock:
            if now is not None:
                self._aligner.tick(now)
            pairs, outputs, gains, stamps = self._core.advance(None)
            time = window_ends(self._windows, len(stamps), self._window)
            self._windows += len(stamps)
            self._monitor.check(self._core.health())
            track = Track._of(outputs, time, self._core.latency, self._window)
            return Update(track, gains, stamps, self._aligner._aligned(*pairs))

    def finish(self) -> Update:
        """End both streams, and return what was still waiting for later samples."""
        with self._lock:
            self._core.aligner.finish()
            return self.poll()

    def report(self) -> Report:
        with self._lock:
            return self._aligner.report()

    def snapshot(self) -> Tracker:
        """A tracker with all that has been learned, as `Stream.snapshot` gives it."""
        with self._lock:
            return Tracker._having_learned(self._entries, cast(Entries, self._core.learned()))


def _inputs_of(tracker: Tracker, raw: bool) -> tuple[Sequence[str] | None, int | None]:
    """The names and the number of the neural channels that a tracker was fitted on."""
    frontend, decoder = tracker.frontend_, tracker.decoder
    if raw and frontend and frontend.fitted:
        return frontend.sensors_, frontend.n_sensors_
    return getattr(decoder, "channels_", None), getattr(decoder, "n_channels_", None)

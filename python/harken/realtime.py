"""Streams that have their own clocks and threads, with the C library's code.

`Remixer` is the whole loop, from a sound card's input to its output. `Aligner` only pairs streams.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core, _model
from harken._base import checks, model_file
from harken._base.checks import Floats, InputError
from harken._base.running import Running
from harken._live_decoder import LiveDecoder
from harken._monitor import Monitor
from harken.decoders._base import runs_in_core
from harken.frontend._front_end import FrontEnd
from harken.gains import DEFAULTS, Gains, configured
from harken.separator import Separator
from harken.smoothers._base import Smoother, check_runs_in_core, entries_for
from harken.track import Track, track_of
from harken.tracker import Tracker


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


class _Streams(Running):
    """What `Aligner` and `Remixer` share. The commands use ``core`` and ``monitor``."""

    core: _core.Aligner | _core.Engine

    def __init__(self, names: Sequence[str] | None) -> None:
        super().__init__()
        self.monitor = Monitor(names)
        self._held = np.zeros((1, self.core.talkers))

    @property
    def fs(self) -> float:
        """The rate of the prepared signals."""
        return self.core.rate

    @property
    def channels(self) -> int:
        """Of the prepared neural data: a front end that denoises gives fewer than it takes."""
        return self.core.channels

    def push_neural(self, block: ArrayLike, time: float) -> bool:
        """Queue (samples, channels) that began at ``time``. False if they did not fit."""
        return self.core.push_neural(checks.floats("block", block), checks.number("time", time))

    def push_audio(self, block: ArrayLike, time: float) -> bool:
        """Queue (samples, talkers) that began at ``time``. False if they did not fit."""
        return self.core.push_audio(checks.floats("block", block), checks.number("time", time))

    def report(self) -> Report:
        """What has befallen the streams so far."""
        with self._lock:
            neural, audio, unpaired = self.core.report()
        return Report(StreamReport(*neural), StreamReport(*audio), unpaired)

    def faults(self) -> dict[int, str]:
        """What is wrong at present with each faulty channel of the neural input, by its index."""
        with self._lock:
            return self.core.faults()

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


class Aligner(_Streams):
    """Takes time-stamped blocks of two streams, and gives prepared samples on one time axis.

    Jitter is averaged out and drift followed. Lost samples become NaN. When one stream is late by
    more than ``patience`` seconds, time goes on without it. Any thread may call any method.
    `pull` warns of faulty electrodes, refused or overlong blocks, and stamps that do not fit.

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

    core: _core.Aligner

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
        patience: float = DEFAULTS.patience,
        buffer: float = 30.0,
    ) -> None:
        config = configured(
            _core.Config(),
            neural_rate=neural_rate,
            channels=checks.integer("channels", channels, 1),
            audio_rate=audio_rate,
            talkers=talkers,
            raw_neural=bool(raw_neural),
            raw_audio=bool(raw_audio),
            audio_delay=audio_delay,
            patience=patience,
            buffer=buffer,
        )
        entries = {} if frontend is None else model_file.to_entries(frontend, "frontend.")
        self.core = _core.Aligner(entries, config)
        super().__init__(None)

    def tick(self, now: float) -> None:
        """Tell the time, so that a stall is noticed even when both streams have stopped."""
        with self._lock:
            self.core.tick(checks.number("now", now))

    def pull(self) -> Aligned:
        """The samples that have become ready."""
        with self._lock:
            pairs = self.core.pull()
            self.monitor.check(self.core.health())
            return self._aligned(*pairs)

    def finish(self) -> Aligned:
        """End both streams, and return the samples that were still waiting."""
        with self._lock:
            self.core.finish()
            return self.pull()


class Update(NamedTuple):
    """What one `Remixer.poll` has brought. Any of it may be empty."""

    track: Track
    gains: Floats  # (windows, talkers)
    stamps: Floats  # the end of each window, on the clock of the time stamps
    signals: Aligned  # what the tracker was given, for a recording


class Remixer(_Streams):
    """Sound in, neural data in, and the sound out again with the ignored talkers turned down.

    Three roles may each have a thread, as in the C API. The sound card's callback calls `hear`,
    the amplifier's calls `push_neural`, and a worker calls `poll` every 20 ms or so, which does
    all the tracking and learning and releases the GIL. The first two never wait for the worker.
    If it stops, or the neural data do, the gains return to 1.

    In no 32 ms is an ear over 2 dB louder than its unprocessed sound. The `volume` comes after that
    bound, and the ``ceiling`` after the volume. `poll` warns of whatever costs the benefit, such
    as a leak, refused blocks or clocks that do not fit. The defaults are the C library's.

    Parameters
    ----------
    tracker : Tracker or Smoother
        With a causal front end. `poll` runs a decoder that is written in Python on the last few
        seconds of signal, once for each window. A bare smoother has the default front end and no
        decoder: its scores are what you give to `push_evidence`.
    neural_rate, audio_rate : float
        Nominal rates in hertz.
    talkers : int, optional
        By default 2. With microphones, the separator's outputs: by default 4.
    mix_channels : int
        Channels of each talker and of the output, such as 2 for talkers placed left and right.
    microphones : int, optional
        The sound is this many microphones instead, and the output is the two ears.
    separator : Separator, optional
        For the microphones. It says which are the ears', and sets the latency.
    channels : int, optional
        Of the neural data, which are in the model's order. By default, as fitted.
    raw_neural : bool
        False for neural data that are prepared already.
    raw_audio : bool
        False for envelopes, which go to `push_audio`. The host then applies `Update.gains` itself.
    gains : Gains, optional
    learn : bool, optional
        As for `Tracker.stream`.
    audio_delay : float, optional
        As for `Aligner`; by default what the model stores, else 0. The separator's delay needs no
        allowance on the way in; on the way to the ears it is part of ``audio_delay``.
    patience : float
        As for `Aligner`.
    buffer : float, optional
        Seconds of each stream that may be pushed between two calls of `poll`. By default, twice
        the patience and the delay, and half a second more.
    ceiling : float
        The largest magnitude of an output sample.
    volume : float
        Decibels, from -120 to 60.
    single_precision : bool
        Track in float, as a device would.
    """

    core: _core.Engine

    def __init__(
        self,
        tracker: Tracker | Smoother,
        *,
        neural_rate: float,
        audio_rate: float,
        talkers: int | None = None,
        mix_channels: int = 1,
        microphones: int | None = None,
        separator: Separator | None = None,
        channels: int | None = None,
        raw_neural: bool = True,
        raw_audio: bool = True,
        gains: Gains | None = None,
        learn: bool | None = None,
        audio_delay: float | None = None,
        patience: float = DEFAULTS.patience,
        buffer: float | None = None,
        ceiling: float = DEFAULTS.ceiling,
        volume: float = DEFAULTS.volume,
        single_precision: bool = bool(DEFAULTS.single_precision),
    ) -> None:
        self._decoder: LiveDecoder | None = None
        self._guard: Callable[[Floats], Floats] | None = None
        if audio_delay is not None:
            audio_delay = checks.number("audio_delay", audio_delay, -10, 10)
        if isinstance(tracker, Smoother):
            self._guard, entries = tracker.guard(), _entries_of_smoother(tracker)
        elif runs_in_core(tracker.decoder):
            check_runs_in_core(tracker.smoother, "run live")
            # The core cannot tell a stated delay of 0 from none.
            entries = _model.to_entries(_model.with_audio_delay(tracker, audio_delay))
        else:
            self._guard, self._decoder = tracker.smoother.guard(), LiveDecoder(tracker)
            entries = _entries_of_own(tracker, self._decoder.n_channels)
        self._model, self._window = _core.StoredModel(entries), float(entries["decoder.window"])
        gains = gains or Gains()
        config = configured(
            _core.Config(self._model),
            **_talker_settings(talkers, microphones, separator),
            neural_rate=checks.positive("neural_rate", neural_rate),
            audio_rate=audio_rate,
            mix_channels=checks.integer("mix_channels", mix_channels, 1),
            channels=None if channels is None else checks.integer("channels", channels, 1),
            raw_neural=bool(raw_neural),
            raw_audio=bool(raw_audio),
            attenuation=gains.attenuation,
            gain_time_constant=gains.time_constant,
            learn={None: 0, True: 1, False: -1}[checks.optional_flag("learn", learn)],
            audio_delay=audio_delay,
            patience=patience,
            buffer=buffer,
            ceiling=ceiling,
            volume=volume,
            single_precision=bool(single_precision),
        )
        self.core = _core.Engine(self._model, config)
        self._attenuation, self._volume = config.attenuation, config.volume
        self._bypass = self._mute = False
        super().__init__(_input_names(tracker, raw_neural))
        if self._decoder:
            self._decoder.start(self.fs, self.channels, self.core.talkers)

    @property
    def inputs(self) -> int:
        """The columns that `hear` takes: the microphones, or each talker's channels in turn."""
        return self.core.inputs

    @property
    def outputs(self) -> int:
        """The columns that `hear` gives."""
        return self.core.outputs

    @property
    def latency(self) -> float:
        """Seconds by which the sound comes out late."""
        return self.core.sound_latency

    @property
    def attenuation(self) -> float:
        """The most that a talker is turned down, in decibels. Any thread may set it."""
        return self._attenuation

    @attenuation.setter
    def attenuation(self, decibels: float) -> None:
        self._attenuation = Gains(attenuation=decibels).attenuation
        self.core.set_attenuation(self._attenuation)

    @property
    def bypass(self) -> bool:
        """Whether every gain is held at 1, while tracking goes on. Any thread may set it."""
        return self._bypass

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._bypass = bool(bypass)
        self.core.set_bypass(self._bypass)

    @property
    def volume(self) -> float:
        """Decibels by which the whole output is turned up. Any thread may set it."""
        return self._volume

    @volume.setter
    def volume(self, decibels: float) -> None:
        self._volume = checks.number("volume", decibels, -120, _core.loudest_volume)
        self.core.set_volume(self._volume)

    @property
    def mute(self) -> bool:
        """Whether the output has been faded out, which takes 50 ms. Any thread may set it."""
        return self._mute

    @mute.setter
    def mute(self, mute: bool) -> None:
        self._mute = bool(mute)
        self.core.set_mute(self._mute)

    def hear(
        self, block: NDArray[np.floating], time: float, out: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        """Take (samples, `inputs`) that began at ``time``, and give (samples, `outputs`).

        With a float32 ``block`` and ``out``, both in C order as a sound card's are, nothing is
        copied. If the worker has fallen a whole ``buffer`` behind, the block is heard, but not
        tracked.
        """
        if out is None:
            out = np.empty((len(block), self.outputs), np.float32)
        elif out.dtype != np.float32 or not out.flags.c_contiguous:
            raise InputError(f"out must be float32 in C order, found {out.dtype}")
        self.core.hear(block, checks.number("time", time), out)
        return out

    def push_yaw(self, degrees: float, time: float) -> None:
        """Take a gyroscope's reading of where the head points, in degrees to the left.

        It helps the separator to follow the talkers, and may have any zero, drift and wrap. Any one
        thread may push 20 a second or more, each as soon as it comes. A quarter of a second after
        the last, or on a NaN, the head is followed by the sound alone.
        """
        reading = checks.floats("degrees", degrees)
        if reading.ndim:
            raise InputError(f"degrees must be one number, found shape {reading.shape}")
        if not self.core.push_yaw(float(reading), checks.number("time", time)):
            checks.warn("a yaw was dropped, because thousands are waiting for their sound")

    def push_evidence(self, log_likelihoods: ArrayLike) -> bool:
        """Add evidence from outside, such as an eye tracker's or a button's, in nats per talker.

        It counts once, at the next estimate, and for as much as it has agreed with the EEG. It
        reaches `Track.followed` and the gains, but neither the probability nor the learning. False
        if 256 are waiting already.

        With a bare smoother these are the scores, of the kind that it was fitted on, for the window
        that has just ended. The sound is left alone while they stop, are NaN, or are wild.
        """
        values = checks.floats("log_likelihoods", log_likelihoods)
        if self._guard and not self._decoder:
            return self.core.push_scores(self._guard(values))
        if np.isnan(values).any():
            raise InputError("log_likelihoods must be numbers, found NaN")
        return self.core.push_evidence(values)

    def poll(self, now: float | None = None) -> Update:
        """Do the work that is waiting. ``now`` lets time pass even if both streams have stopped."""
        with self._lock:
            if now is not None:
                self.core.tick(checks.number("now", now))
            updates, is_asking = [], True
            while is_asking:
                pairs, outputs, gains, time, stamps, is_asking = self.core.advance()
                track = track_of(outputs, time, self.core.tracker_latency, self._window)
                updates.append(Update(track, gains, stamps, self._aligned(*pairs)))
                if self._decoder and self._guard:
                    self._decoder.add(*updates[-1].signals[:2])
                    if is_asking:
                        self.core.push_scores(self._guard(self._decoder.next_scores()))
            self.monitor.check(self.core.health())
            return joined(updates)

    def finish(self) -> Update:
        """End both streams, and return what was still waiting for later samples."""
        with self._lock:
            self.core.finish()
            return self.poll()

    def snapshot(self) -> Tracker:
        """A tracker with the audio delay in use, and all that has been learned."""
        if self._guard:
            raise InputError("only a tracker with one of harken's own decoders has a snapshot")
        with self._lock:
            entries = cast(model_file.Entries, self.core.snapshot(self._model))
        return _model.from_entries(Tracker, entries)


def joined(updates: Sequence[Update]) -> Update:
    """One update from consecutive ones."""
    if len(updates) == 1:
        return updates[0]
    tracks, gains, stamps, signals = zip(*updates, strict=True)
    aligned = Aligned(*map(np.concatenate, zip(*signals, strict=True)))
    return Update(Track.join(tracks), np.concatenate(gains), np.concatenate(stamps), aligned)


def _entries_of_smoother(smoother: Smoother) -> model_file.Entries:
    """The model of an engine whose scores are pushed. They may take until the next window ends."""
    window = getattr(smoother, "window_", smoother.default_window)
    kind = getattr(smoother, "score_kind_", None if smoother.fitted else "log-likelihood")
    return _without_decoder(smoother, kind, FrontEnd(), window=window, latency=window)


def _entries_of_own(tracker: Tracker, channels: int | None) -> model_file.Entries:
    """The model of an engine that asks for each window's scores as soon as they can be had."""
    decoder = tracker.decoder
    timing = {"window": decoder.window, "latency": decoder.latency}
    entries = _without_decoder(
        tracker.smoother, decoder.score_kind, tracker.frontend_, **timing, n_channels_=channels
    )
    return entries | model_file.encode({"audio_delay": tracker.audio_delay})


def _without_decoder(
    smoother: Smoother, score_kind: str | None, frontend: FrontEnd | None, **settings: float | None
) -> model_file.Entries:
    check_runs_in_core(smoother, "run live")
    watching = {"kind": "", "rate": 64.0, "highpass": 0.5}  # the electrodes are still monitored
    entries = model_file.encode({f"decoder.{k}": v for k, v in (watching | settings).items()})
    entries |= entries_for(smoother, score_kind)
    return entries | (model_file.to_entries(frontend, "frontend.") if frontend else {})


def _talker_settings(
    talkers: int | None, microphones: int | None, separator: Separator | None
) -> dict[str, Any]:
    if microphones is None:
        if separator is not None:
            raise InputError("a separator needs the number of microphones, found none")
        return {"talkers": None if talkers is None else checks.integer("talkers", talkers, 2)}
    separator = separator or Separator(talkers)
    if talkers not in (None, separator.outputs):
        raise InputError(f"talkers must be the separator's, found {talkers}")
    count = checks.integer("the number of microphones", microphones, 2, _core.max_microphones)
    left, right = separator.ears
    return {
        "talkers": separator.outputs,
        "separator_latency": separator.latency,
        "microphones": count,
        "left_ear": left,
        "right_ear": right,
    }


def _input_names(tracker: Tracker | Smoother, raw: bool) -> Sequence[str] | None:
    """The names of the neural channels that a tracker was fitted on."""
    if isinstance(tracker, Smoother):
        return None
    frontend = tracker.frontend_
    if raw and frontend and frontend.fitted:
        return frontend.sensors_
    return getattr(tracker.decoder, "channels_", None)

"""From time-stamped blocks to estimates and a recording, with no network in it."""

from collections import deque
from typing import NamedTuple, cast

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Entries
from harken._monitor import Monitor
from harken.frontend import FrontEnd
from harken.io._readers.channels import ELECTRODES
from harken.live import _channels
from harken.live._outputs.journal import Journal
from harken.live._settings import Settings
from harken.live._sources.card import EARS, Sound
from harken.live._sources.header import Header
from harken.live._sources.source import Block, Role
from harken.realtime import Aligned, Aligner
from harken.recording import Recording
from harken.track import Track, window_ends
from harken.tracker import Tracker


class Estimates(NamedTuple):
    track: Track
    gains: Floats  # (windows, talkers)
    stamps: Floats  # the end of each window, on the clock of the blocks


class Session:
    """Aligns two streams, and tracks and records what comes of them.

    With a tracker it runs the core's session, as the C API does. This class only picks the channels
    and keeps the journal. ``mix_channels`` is the number that each talker has in `hear`.

    Attributes
    ----------
    neural, audio : Header
    channels : sequence of str
        What the user calls each neural channel that is used.
    """

    def __init__(
        self, neural: Header, audio: Header, settings: Settings, *, mix_channels: int = 1
    ) -> None:
        if audio.columns < 2:
            raise InputError(f"the stream {audio.name!r} must have a channel per talker, found one")
        separator = settings.separator
        if separator and not audio.raw:
            raise InputError(f"--microphones must be audio, found envelopes in {audio.name!r}")
        self._settings, self.talkers = settings, separator.talkers if separator else audio.columns
        self.audio_delay = settings.audio_delay
        self._attenuation, self._bypass = settings.gains.attenuation, False
        if settings.attended is not None:
            checks.integer("--attended", settings.attended, 0, self.talkers - 1)
        self.neural, self.audio = _channels.named(neural, settings.channels), audio
        neural = self.neural
        self._columns, self._names, tracker = _channels.choose(neural, settings)
        self.channels = self._names or [_channels.labels_of(neural)[c] for c in self._columns]
        self._monitor = Monitor(self.channels)
        self._pick = _channels.Picker(neural, self._columns)
        self._recent: deque[Aligned] = deque(maxlen=512)
        delay = settings.audio_delay or 0.0
        frontend = settings.frontend
        if frontend is None and tracker is None:
            electrodes = all(neural.kinds[column] in ELECTRODES for column in self._columns)
            frontend = FrontEnd(reference="average" if electrodes else None)
        if neural.raw and not (frontend and frontend.causal):
            raise InputError(
                f"the stream {neural.name!r} is raw, but without a causal front end the model "
                "takes prepared signals only; if it is prepared, give --prepared"
            )
        if neural.raw and frontend and frontend.fitted:
            self._names = frontend._output_names()

        options = _core.AlignerOptions(
            neural_rate=neural.fs,
            channels=len(self._columns),
            raw_neural=neural.raw,
            audio_rate=audio.fs,
            audio_channels=self.talkers,
            raw_audio=audio.raw,
            audio_delay=delay,
            patience=settings.patience,
            buffer=max(10, 4 * (settings.patience + abs(delay))),
        )
        self._engine: _core.Session | None = None
        if tracker:
            gains = settings.gains.attenuation, settings.gains.time_constant
            self._entries = tracker._with_audio_delay(settings.audio_delay)._entries()
            separation = separator._options(audio.columns, audio.fs) if separator else None
            self._engine = _core.Session(
                self._entries, options, *gains, settings.learn, mix_channels, separation
            )
            self._window = float(tracker.decoder.window)
            self.aligner = Aligner._around(self._engine.aligner)
        else:
            entries = frontend._entries("frontend.") if frontend else {}
            self.aligner = Aligner._around(_core.Aligner(entries, options))
        self._samples = self._windows = 0
        self._limit = round(settings.duration * self.aligner.fs) if settings.duration else None
        #: A track without windows, which shows what outputs there will be.
        self.blank = self._track(self._engine).track if self._engine else None
        if settings.record:
            like = Recording(
                np.zeros((1, self.aligner.channels)),
                np.zeros((1, self.talkers)),
                self.aligner.fs,
                settings.attended,
                settings.group,
                channels=self._names,
                frontend=frontend if neural.raw else settings.frontend,  # as far as is known
                audio_delay=settings.audio_delay,
            )
            self._journal = Journal(settings.record, like)

    @property
    def time(self) -> float:
        """Seconds of aligned signal so far, gaps included."""
        return self._samples / self.aligner.fs

    @property
    def done(self) -> bool:
        return self._samples == self._limit

    @property
    def attenuation(self) -> float:
        return self._attenuation

    @attenuation.setter
    def attenuation(self, decibels: float) -> None:
        self._tracking.set_attenuation(decibels)
        self._attenuation = decibels

    @property
    def bypass(self) -> bool:
        return self._bypass

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._tracking.set_bypass(bypass)
        self._bypass = bypass

    @property
    def _tracking(self) -> _core.Session:
        if self._engine is None:
            raise InputError("this session only records: it has no model")
        return self._engine

    def hear(self, block: Sound, heard: float, out: Sound) -> None:
        """For a sound card's callback: queue the sound, and remix it into ``out``, which will be
        ``heard`` then."""
        engine = self._tracking
        engine.hear(block, heard + engine.sound_latency, out)

    def push(self, role: Role, block: Block) -> None:
        """Queue a block. Call `advance` after each."""
        if role == "neural":
            self.aligner.push_neural(self._pick(block.values), block.time)
        elif self._settings.separator:
            ears = np.empty((len(block.values), EARS), np.float32)
            self._tracking.hear(block.values, block.time, ears)
        else:
            self.aligner.push_audio(block.values, block.time)

    def advance(self, now: float | None = None) -> Estimates | None:
        """The windows that have become ready, if any. ``now`` lets time pass without data."""
        if now is not None:
            self.aligner.tick(now)
        if self._engine is None:
            self._record(self.aligner.pull())
            self._monitor.check_electrodes(self.aligner._core.faults())
            return None
        estimates = self._track(self._engine)
        return estimates if len(estimates.track) else None

    def finish(self) -> Estimates | None:
        """The windows that were still waiting for later samples."""
        self.aligner._core.finish()
        return self.advance()

    def snapshot(self) -> Tracker:
        """The model with all that has been learned."""
        return Tracker._having_learned(self._entries, cast(Entries, self._tracking.learned()))

    def faults(self) -> dict[int, str]:
        """What is wrong with each of the `channels` at present."""
        return (self._engine or self.aligner._core).present_faults()

    def recent(self, seconds: float) -> tuple[Floats, Floats] | None:
        """The latest neural data and envelopes, of a few ``seconds`` at most, if there are any."""
        if not self._recent:
            return None
        neural, envelopes, _ = (np.concatenate(parts) for parts in zip(*self._recent, strict=True))
        samples = round(seconds * self.aligner.fs)
        return neural[-samples:], envelopes[-samples:]

    def _track(self, engine: _core.Session) -> Estimates:
        pairs, outputs, gains, stamps = engine.advance(self._limit)
        self._record(self.aligner._aligned(*pairs))
        self._monitor.check(engine.health())
        time = window_ends(self._windows, len(stamps), self._window)
        self._windows += len(stamps)
        return Estimates(Track._of(outputs, time, engine.latency, self._window), gains, stamps)

    def _record(self, aligned: Aligned) -> None:
        room = None if self._limit is None else self._limit - self._samples
        neural, envelopes = aligned.neural[:room], aligned.envelopes[:room]
        self._samples += len(neural)
        if len(neural):
            self._recent.append(aligned)
        if self._settings.record and len(neural):
            self._journal.append(neural, envelopes)

"""From time-stamped blocks to estimates and a recording, with no network in it."""

from collections import deque
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._monitor import Monitor
from harken.frontend import FrontEnd
from harken.frontend._front_end import output_names
from harken.io.shared import ELECTRODES
from harken.live._channels import Picker
from harken.live._outputs.journal import Journal
from harken.live._settings import Settings
from harken.live._sources.source import Block, Header, Role
from harken.realtime import Aligned, Aligner, Remixer, Update
from harken.recording import Recording
from harken.track import outputs_of, track_of

#: What may change during a run. "imposed" is gains in place of the tracker's, or None.
CONTROLS = ("bypass", "attenuation", "imposed")


class Session:
    """Aligns two streams, and tracks and records what comes of them.

    It adds to its ``streams`` the choice of channels, a duration and the journal. Without a tracker
    they are an `Aligner`. ``mix_channels`` is the number that each talker has on a sound card.
    """

    def __init__(
        self, neural: Header, audio: Header, settings: Settings, *, mix_channels: int = 1
    ) -> None:
        if audio.columns < 2:
            raise InputError(f"the stream {audio.name!r} must have a channel per talker, found one")
        separator = settings.separator
        if separator and not audio.raw:
            raise InputError(f"--microphones must be audio, found envelopes in {audio.name!r}")
        self.settings, self.talkers = settings, separator.outputs if separator else audio.columns
        if settings.attended is not None:
            checks.integer("--attended", settings.attended, 0, self.talkers - 1)
        self._pick = pick = Picker(neural, settings)
        neural, names, tracker = pick.header, pick.names, pick.tracker
        self.neural, self.audio = neural, audio
        self.channels = names or [neural.labels[column] for column in pick.columns]
        self._recent: deque[Aligned] = deque(maxlen=512)
        frontend = settings.frontend
        if frontend is None and tracker is None:
            electrodes = all(neural.kinds[column] in ELECTRODES for column in pick.columns)
            frontend = FrontEnd(reference="average" if electrodes else None)
        if neural.raw and not (frontend and frontend.causal):
            raise InputError(
                f"the stream {neural.name!r} is raw, but without a causal front end the model "
                "takes prepared signals only; if it is prepared, give --prepared"
            )
        if neural.raw and frontend and frontend.fitted:
            names = output_names(frontend)

        delay = settings.audio_delay or 0.0
        formats: dict[str, Any] = {
            "neural_rate": neural.fs,
            "channels": len(pick.columns),
            "raw_neural": neural.raw,
            "audio_rate": audio.fs,
            "talkers": self.talkers,
            "raw_audio": audio.raw,
            "patience": settings.patience,
            "buffer": max(10, 4 * (settings.patience + abs(delay))),  # Python may be held up
        }
        self.remixer: Remixer | None = None
        if tracker is not None:
            self.remixer = Remixer(
                tracker,
                **formats,
                mix_channels=mix_channels,
                microphones=audio.columns if separator else None,
                separator=separator,
                gains=settings.gains,
                learn=settings.learn,
                audio_delay=settings.audio_delay,
                volume=settings.volume,
                ceiling=settings.ceiling,
            )
        self.streams = self.remixer or Aligner(frontend, **formats, audio_delay=delay)
        self.streams.monitor = Monitor(self.channels, pauses=settings.pauses)
        self.tracker = tracker  # as it began, for this cap
        self.now: float | None = None  # what `advance` was last told
        self._untaken: Aligned | None = None
        self._samples = 0
        self._limit = round(settings.duration * self.streams.fs) if settings.duration else None
        #: A track without windows, which shows what outputs there will be.
        self.blank = self.remixer.poll().track if self.remixer else None
        #: A recording of one blank sample, with all that is known about the aligned signals.
        self.template = Recording(
            np.zeros((1, self.streams.channels)),
            np.zeros((1, self.talkers)),
            self.streams.fs,
            settings.attended,
            settings.group,
            channels=names,
            frontend=frontend if neural.raw else settings.frontend,
            audio_delay=settings.audio_delay,
        )
        self.journal = Journal(settings.record, self.template) if settings.record else None

    @property
    def time(self) -> float:
        """Seconds of aligned signal so far, gaps included."""
        return self._samples / self.streams.fs

    @property
    def done(self) -> bool:
        return self._samples == self._limit

    def push(self, role: Role, block: Block) -> None:
        """Queue a block. Call `advance` after each."""
        if role == "neural":
            self.streams.push_neural(self._pick(block.values), block.time)
        elif self.remixer and role == "yaw":
            self.remixer.push_yaw(block.values.item(), block.time)
        elif self.remixer and role == "evidence":
            try:
                self.remixer.push_evidence(block.values[0])
            except InputError as error:  # another program's mistake must not end the run
                checks.warn(f"ignoring a sample of the evidence stream: {error}")
        elif self.remixer and self.settings.separator:
            self.remixer.hear(block.values, block.time)
        else:
            self.streams.push_audio(block.values, block.time)

    def control(self, name: str, value: Any) -> None:
        """Set one of `CONTROLS`."""
        assert self.remixer is not None
        if name == "imposed":
            self.remixer.core.impose_gains(value)
        else:
            setattr(self.remixer, name, value)

    def advance(self, now: float | None = None) -> Update | None:
        """The windows that have become ready, if any. ``now`` lets time pass without data."""
        self.now = now
        if isinstance(self.streams, Remixer):
            return self._take(self.streams.poll(now))
        if now is not None:
            self.streams.tick(now)
        return self._take(self.streams.pull())

    def finish(self) -> Update | None:
        """The windows that were still waiting for later samples."""
        return self._take(self.streams.finish())

    def take_signals(self) -> Aligned | None:
        """The signals that the last `advance` has aligned, if any. They are given only once."""
        signals, self._untaken = self._untaken, None
        return signals

    def recent(self, seconds: float) -> tuple[Floats, Floats] | None:
        """The latest neural data and envelopes, of a few ``seconds`` at most, if there are any."""
        if not self._recent:
            return None
        neural, envelopes, _ = (np.concatenate(parts) for parts in zip(*self._recent, strict=True))
        samples = round(seconds * self.streams.fs)
        return neural[-samples:], envelopes[-samples:]

    def _take(self, new: Update | Aligned) -> Update | None:
        """Record the signals and return the windows, both up to the duration."""
        self._record(new.signals if isinstance(new, Update) else new)
        if not isinstance(new, Update) or not len(track := new.track):
            return None
        kept = track.time <= (self.settings.duration or np.inf) + 1e-9
        outputs = {name: values[kept] for name, values in outputs_of(track).items()}
        track = track_of(outputs, track.time[kept], track.latency, track.window)
        return Update(track, new.gains[kept], new.stamps[kept], new.signals) if kept.any() else None

    def _record(self, aligned: Aligned) -> None:
        room = None if self._limit is None else self._limit - self._samples
        neural, envelopes = aligned.neural[:room], aligned.envelopes[:room]
        self._samples += len(neural)
        if len(neural):
            self._recent.append(aligned)
            self._untaken = Aligned(neural, envelopes, aligned.time[:room])
            if self.journal:
                self.journal.append(neural, envelopes)

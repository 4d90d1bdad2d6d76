"""What the user asks of a live session, apart from where its signals come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harken.frontend import FrontEnd
from harken.gains import DEFAULTS, Gains
from harken.recording import Recording
from harken.separator import Separator
from harken.tracker import Tracker


@dataclass(frozen=True, kw_only=True)
class Settings:
    tracker: Tracker | None = None
    learn: bool | None = None
    like: Recording | None = None  # without a tracker: the front end and channels to record with
    gains: Gains = Gains()  # noqa: RUF009 (it is frozen)
    volume: float = DEFAULTS.volume
    ceiling: float = DEFAULTS.ceiling
    channels: Sequence[str] | None = None  # names for the stream's columns, in place of its own
    montage: str | None = None
    drop: Sequence[str] = ()
    audio_delay: float | None = None  # None if it is not known
    separator: Separator | None = None  # if the audio is microphones
    pauses: bool = False  # whether the sound stops for long, on purpose
    patience: float = 1.0
    duration: float | None = None
    record: Path | None = None  # the trial whose journal is kept
    attended: int | None = None
    group: str | None = None

    @property
    def frontend(self) -> FrontEnd | None:
        if self.tracker:
            return self.tracker.frontend_
        return self.like.frontend if self.like else None

"""Puts a recorded run through the engine again, call by call."""

import math
from collections.abc import Collection, Iterator
from typing import Any, cast, get_args

import numpy as np

from harken._base.checks import Floats
from harken._base.progress import steps
from harken.gains import Gains
from harken.io.shared import Run
from harken.live._loop import EARLY
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.card import EARS, Wires, wires
from harken.live._sources.source import Block, Header, Role
from harken.realtime import Update
from harken.separator import Separator
from harken.track import Track
from harken.tracker import Tracker


def settings_of(run: Run) -> Settings:
    """Return the settings that the run had. Its model is fitted to its cap already."""
    about, model = run.about, run.folder / "before.harken"
    tracked = about["command"] != "calibrate" and model.is_file()
    with run.reading():
        return Settings(
            tracker=Tracker.load(model) if tracked else None,
            gains=Gains(**about["gains"]),
            separator=about["separator"] and Separator(**about["separator"]),
            **about["settings"] | {"montage": None},
        )


def unprocessed(run: Run, settings: Settings) -> Iterator[Floats]:
    """Return the ears with no talker turned down, from the same output stage."""
    to_ears = wires(list(range(_header(run, "audio").columns)), settings.separator)[1]
    volume = 10 ** (settings.volume / 20)
    blocks = (np.nan_to_num(_routed(block, to_ears)) for block in run.sound("sound.wav"))
    sums = (volume * b.reshape(len(b), -1, EARS).sum(axis=1, keepdims=True) for b in blocks)
    untracked = Track(np.zeros(0), np.zeros((0, 1)), None, None, latency=0.0, window=1.0)
    return Gains().mix_blocks(untracked, sums, run.about["audio"]["fs"], ceiling=settings.ceiling)


class Replay:
    """``controls`` are those of `CONTROLS` whose changes are made again.

    Reading `ears` fills ``estimates``, and ``gains`` with rows of a time and the sound's gains.
    """

    def __init__(self, run: Run, settings: Settings, controls: Collection[str]) -> None:
        self.estimates: list[Update] = []
        self.gains: list[list[float]] = []
        self._run, self._controls = run, controls
        neural, audio = _header(run, "neural"), _header(run, "audio")
        self._session = Session(neural, audio, settings, mix_channels=EARS)

    def ears(self) -> Iterator[Any]:
        """Yield the ears, in the blocks that the sound came in."""
        run, session, remixer = self._run, self._session, self._session.remixer
        assert remixer is not None
        to_engine = wires(list(range(session.audio.columns)), session.settings.separator)[0]
        neural, sound = run.neural(), run.sound("sound.wav")
        since, late = -math.inf, 0.0
        if run.about["has_card"]:  # whose stamps are of the ears, and not of the engine's input
            since = run.entries("audio")[0].time + (session.settings.audio_delay or 0) - EARLY
            late = remixer.latency
        for time, what, value in steps(run.log, "log entries"):
            if what in ("neural", "audio"):
                if (block := next(neural if what == "neural" else sound, None)) is None:
                    break
                if what == "audio":
                    yield remixer.hear(_routed(block, to_engine), time + late)
                    self.gains.append([time, *remixer.core.applied_gains()])
                elif time >= since:
                    session.push("neural", Block(block.astype(float), time))
            elif what in get_args(Role):
                session.push(cast(Role, what), Block(np.array(value), time))
            elif what == "poll":
                self.estimates += filter(None, [session.advance(value)])
            elif what in self._controls:
                session.control(what, value)
        self.estimates += filter(None, [session.finish()])


def _header(run: Run, role: str) -> Header:
    with run.reading():
        fields: dict[str, Any] = run.about[role].copy()
        fields |= {key: tuple(value) for key, value in fields.items() if isinstance(value, list)}
        return Header(**fields)


def _routed(block: Any, through: Wires) -> Any:
    """In single precision, as the sound card does it."""
    channels, weights = zip(*through, strict=True)
    return block[:, channels] * np.array(weights, np.float32)

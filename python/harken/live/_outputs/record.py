"""Writes a run into a session folder, which docs/sessions.md describes.

The log has each call to the engine in order, so that a replay can make the same calls.
"""

import json
import math
import platform
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import harken
from harken._base import files
from harken._base.checks import InputError
from harken.io.shared import SOURCE_DATA, is_session
from harken.live._outputs.appender import Appender
from harken.live._outputs.bids import BidsRun
from harken.live._outputs.journal import header_of
from harken.live._rig import Output
from harken.live._session import Session
from harken.live._sources.card import EARS, Card
from harken.live._sources.source import Block, Role
from harken.realtime import Update
from harken.track import headed, outputs_of
from harken.tracker import Tracker

_LIBRARIES = ("numpy", "scipy", "soundfile", "soxr", "sounddevice", "pylsl", "brainflow")
#: Of `Settings`, the plain values that a replay needs.
_SETTINGS = (
    "learn", "channels", "montage", "drop", "audio_delay", "pauses", "patience", "volume",
    "ceiling",
)  # fmt: skip
_GAINS_EVERY = 0.1  # seconds
_MODEL_EVERY = 10.0  # seconds


class Record(Output):
    """``task`` is the command's name, and ``options`` are its arguments as plain values.

    Sound that ``is_private`` is not kept, and neither are the ears.
    """

    def __init__(
        self,
        folder: Path,
        task: str,
        options: dict[str, Any],
        is_private: bool,
        say: Callable[[str], object],
    ) -> None:
        files.writable(folder / SOURCE_DATA / "run")
        if not is_session(folder) and any(folder.glob("[!.]*")):
            raise InputError(
                f"--session must be a new folder or a session, found files in {folder}"
            )
        endings = (path.name.removeprefix("run-") for path in (folder / SOURCE_DATA).glob("run-*"))
        self.number = 1 + max((int(ending) for ending in endings if ending.isdecimal()), default=0)
        self.folder = folder
        self._task, self._options = task, options
        self._is_private, self._say = is_private, say
        self._logged: Callable[[], Iterable[Block]] = tuple  # the sound since the last call
        self._session: Session | None = None
        self._now: float | None = None  # the end of the latest sound
        self._early: list[tuple[str, Any]] = []  # events from before the first sound
        self._gains_at = self._model_at = -math.inf
        self._has_estimates = False

    def follow(self, card: Card, columns: Sequence[int]) -> None:
        """Take these ``columns`` of the sound, and the ears, from the card's log from now on."""
        taken = [*columns, *range(-EARS, 0)]
        self._logged = lambda: (
            Block(values[:, taken], time)
            for values, time in card.logged()
            if time >= card.core.engine_origin
        )

    def begin(self, session: Session) -> None:
        """A calibration has a session for each trial, which all go into one run."""
        is_first, self._session = self._session is None, session
        if not is_first:
            return
        self._appender = Appender(self.folder)
        self._claim_number()
        self._bids = BidsRun(self.folder, self._task, self.number, session.neural, self._appender)
        about = json.dumps(self._about(session), indent=2)
        self._appender.call(lambda: files.write_text(self._run / "run.json", about))
        self._appender.append(self._run / "log.tsv", b"time\twhat\tvalue\n")
        self.keep_model("before", session.tracker)

    def keep_model(self, name: str, tracker: Tracker | None) -> None:
        if tracker:
            self._appender.call(lambda: tracker.save(self._run / f"{name}.harken"))

    def take(self, role: Role, block: Block) -> None:
        """Sound from a card has the ears as its last columns."""
        if not self._session:
            return
        if role == "neural":
            self._log(block.time, role, len(block.values))
            self._bids.add(block)
        elif role == "audio":
            self._take_sound(self._session, block)
        else:
            self._take_logged()  # that sound has passed without this reading
            self._log(block.time, role, block.values.tolist())

    def event(self, what: str, value: Any = None, ago: float = 0.0) -> None:
        self._take_logged()
        if self._now is None:
            self._early.append((what, value))
        else:
            self._mark(self._now - ago, what, value)

    def update(self, estimates: Update | None) -> None:
        if not (session := self._session):
            return
        self._take_logged()  # the engine had this sound before it gave these estimates
        now = self._now or 0.0
        self._log(now, "poll", session.now)
        if signals := session.take_signals():
            rows = np.column_stack([signals.time, signals.neural, signals.envelopes])
            self._appender.append(self._run / "prepared.bin", rows.astype("<f8").tobytes())
        if estimates:
            self._write_estimates(estimates)
        if session.remixer and self._task != "live" and now >= self._gains_at + _GAINS_EVERY:
            self._gains_at = now
            self._log(now, "gains", np.round(session.remixer.core.applied_gains(), 5).tolist())
        if session.time >= self._model_at + _MODEL_EVERY:
            self._keep_learned(session)

    def close(self) -> None:
        if self._session:
            self._take_logged()
            self._keep_learned(self._session)
            self._bids.close()
            self._appender.close()
            self.failure = self._appender.failure
            if not self.failure:
                self._say(f"wrote run {self.number} of the session {self.folder}")

    @property
    def _run(self) -> Path:
        return self.folder / SOURCE_DATA / f"run-{self.number:02d}"

    def _claim_number(self) -> None:
        """Another run may have begun in this session while this one waited for its streams."""
        with suppress(OSError):  # the appender meets it again, and warns
            self._run.parent.mkdir(parents=True, exist_ok=True)
            while True:
                with suppress(FileExistsError):
                    return self._run.mkdir()
                self.number += 1

    def _take_logged(self) -> None:
        for block in self._logged():
            self.take("audio", block)

    def _take_sound(self, session: Session, block: Block) -> None:
        audio = session.audio
        if self._now is None:
            for what, value in [("sound", None), *self._early]:
                self._mark(block.time, what, value)
        self._now = block.time + len(block.values) / audio.fs
        self._log(block.time, "audio", len(block.values))
        if self._is_private and audio.raw:
            return
        sound, ears = np.hsplit(block.values, [audio.columns])
        self._appender.append(self._run / "sound.wav", sound, audio.fs)
        if ears.size:
            self._appender.append(self._run / "ears.wav", ears, audio.fs)

    def _mark(self, time: float, what: str, value: Any) -> None:
        assert self._session
        self._log(time, what, value)
        if what != "imposed":  # a sham changes its gains several times a second
            self._bids.event(time + (self._session.settings.audio_delay or 0), what, value)

    def _log(self, time: float, what: str, value: Any) -> None:
        line = f"{float(time)!r}\t{what}\t{json.dumps(value)}\n"
        self._appender.append(self._run / "log.tsv", line.encode())

    def _write_estimates(self, estimates: Update) -> None:
        track, gains, stamps, _ = estimates
        table = {"time": stamps, "talker": track.talker}
        table |= headed(outputs_of(track) | {"gain": gains})
        rows = np.column_stack(list(table.values())).tolist()
        lines = [] if self._has_estimates else [",".join(table)]
        lines += [",".join(f"{value:.15g}" for value in row) for row in rows]
        self._has_estimates = True
        self._appender.append(self._run / "estimates.csv", "\n".join([*lines, ""]).encode())

    def _keep_learned(self, session: Session) -> None:
        self._model_at = session.time
        if remixer := session.remixer:
            self._appender.call(lambda: remixer.snapshot().save(self._run / "after.harken"))

    def _about(self, session: Session) -> dict[str, Any]:
        settings = session.settings
        return {
            "command": self._task,
            "started": datetime.now().astimezone().isoformat(),
            "versions": _versions(),
            "options": self._options,
            "cued": self._task in ("calibrate", "trial"),
            "has_card": self._task != "live",
            "eeg": self._bids.samples.relative_to(self.folder).as_posix(),
            "neural": asdict(session.neural),
            "audio": asdict(session.audio),
            "settings": {name: getattr(settings, name) for name in _SETTINGS},
            "gains": asdict(settings.gains),
            "separator": settings.separator and asdict(settings.separator),
            "prepared": header_of(session.template),
        }


def _versions() -> dict[str, str]:
    found = {"harken": harken.__version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"system": platform.platform()}

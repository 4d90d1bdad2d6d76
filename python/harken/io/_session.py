"""Reads a session folder, which ``--session`` writes and docs/sessions.md describes.

Any of its files may end early, and not at the same moment, because the run may have been killed.
"""

import itertools
import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken._base import model_file
from harken._base.checks import Floats
from harken._base.files import natural_order
from harken.frontend import FrontEnd
from harken.io.errors import FileError, reading
from harken.recording import Recording

#: Within a session, the folder of all that BIDS has no place for.
SOURCE_DATA = Path("sourcedata", "harken")


class LogEntry(NamedTuple):
    time: float  # on the session's clock
    what: str
    value: Any


def is_session(folder: Path) -> bool:
    return (folder / SOURCE_DATA).is_dir()


def sound_parts(path: Path) -> Iterator[Path]:
    """Name the files of a sound that may outgrow a WAV file: ears.wav, ears-2.wav, and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


class Run:
    """One command's part of a session. ``about`` is its run.json."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self.reading():
            self.about: dict[str, Any] = json.loads((folder / "run.json").read_bytes())
            self.number = int(folder.name.removeprefix("run-"))
            self.delay = float(self.about["settings"]["audio_delay"] or 0)

    def reading(self) -> Any:
        """Return a context in which any failure is blamed on this run's files."""
        return reading(self.folder, "a run of a session")

    @cached_property
    def log(self) -> list[LogEntry]:
        with self.reading():
            rows = (line.split("\t") for line in self._lines("log.tsv")[1:])
            return [LogEntry(float(time), what, json.loads(value)) for time, what, value in rows]

    def entries(self, *kinds: str) -> list[LogEntry]:
        return [entry for entry in self.log if entry.what in kinds]

    def neural(self) -> Iterator[NDArray[np.float32]]:
        """Yield the amplifier's block for each such entry of the log."""
        columns = len(self.about["neural"]["kinds"])
        with self.reading(), (self.folder.parents[2] / self.about["eeg"]).open("rb") as file:
            for entry in self.entries("neural"):
                values = np.fromfile(file, "<f4", entry.value * columns)
                if len(values) < entry.value * columns:
                    return
                yield values.reshape(-1, columns)

    def has(self, name: str) -> bool:
        return (self.folder / name).is_file()

    def sound(self, name: str) -> Iterator[NDArray[np.float32]]:
        """Yield the block of sound.wav or ears.wav for each audio entry of the log."""
        import soundfile

        sizes = (entry.value for entry in self.entries("audio"))
        for path in itertools.takewhile(Path.is_file, sound_parts(self.folder / name)):
            with self.reading(), soundfile.SoundFile(path) as file:
                while file.tell() < file.frames:
                    if not 0 < (size := next(sizes, 0)) <= file.frames - file.tell():
                        return
                    yield file.read(size, "float32", always_2d=True)

    def estimates(self, heading: str) -> tuple[Floats, Floats]:
        """Return the estimates' times, and the columns that are headed such as ``p_0``."""
        with self.reading():
            header, *rows = [line.split(",") for line in self._lines("estimates.csv")] or [["time"]]
            table = np.array(rows, float).reshape(-1, len(header))
        return table[:, 0], table[:, [name.rpartition("_")[0] == heading for name in header]]

    def prepared(self) -> tuple[Floats, Floats, Floats]:
        """Return the times of the sound, and the neural data and envelopes that went with them."""
        with self.reading():
            channels, talkers = self.about["prepared"]["widths"]
            path, width = self.folder / "prepared.bin", 1 + channels + talkers
            values = np.fromfile(path, "<f8") if path.is_file() else np.zeros(0)
            rows = values[: len(values) // width * width].reshape(-1, width)
        return rows[:, 0] - self.delay, rows[:, 1 : 1 + channels], rows[:, 1 + channels :]

    def trials(self) -> list[tuple[float, float, dict[str, Any]]]:
        """Return the start, the end and the description of each cued trial that came to its end."""
        pairs = itertools.pairwise(self.entries("trial", "trial_end"))
        return [(a.time, b.time, a.value) for a, b in pairs if b.what == "trial_end"]

    def recordings(self) -> list[Recording]:
        """Return each cued trial or, if the run cued none, all of it."""
        times, neural, envelopes = self.prepared()
        found = []
        with self.reading():
            like = self.about["prepared"].copy()
            del like["widths"]
            like["frontend"] = like["frontend"] and model_file.from_json(FrontEnd, like["frontend"])
            whole = [(-np.inf, np.inf, {"name": self.folder.name})]
            for start, end, labels in self.trials() if self.about["cued"] else whole:
                part = (start <= times) & (times < end)
                if cues := [cue for cue in self.entries("attend") if start <= cue.time < end]:
                    turn = np.searchsorted([cue.time for cue in cues[1:]], times[part], "right")
                    talkers = [cue.value for cue in cues]
                    like["attended"] = np.take(talkers, turn) if cues[1:] else talkers[0]
                if np.isfinite(neural[part]).any():
                    found.append(Recording(neural[part], envelopes[part], **like | labels))
        return found

    def _lines(self, name: str) -> list[str]:
        text = (self.folder / name).read_text("utf-8") if self.has(name) else ""
        return text.split("\n")[:-1]  # only whole ones


def runs(folder: Path) -> list[Run]:
    found = [path.parent for path in (folder / SOURCE_DATA).glob("run-*/run.json")]
    if not found:
        raise FileError(f"{folder}: expected a folder that --session has written, found no run")
    return [Run(path) for path in sorted(found, key=lambda path: natural_order(path.name))]


def session_recordings(folder: Path) -> list[Recording]:
    """Read the trials of all runs, as the tracker was given them."""
    if recordings := [recording for run in runs(folder) for recording in run.recordings()]:
        return recordings
    raise FileError(f"{folder}: this session holds no trial with neural data")

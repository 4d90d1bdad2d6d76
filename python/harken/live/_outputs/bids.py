"""An amplifier's samples and the events, as a run of a BIDS data set in BrainVision's format.

pybv and MNE-BIDS write only whole recordings. These files can grow, since the format is a fixed
header beside bare samples.
"""

import json
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from harken._base import files
from harken.io.shared import ELECTRODES
from harken.live._outputs.appender import Appender
from harken.live._sources.source import Block, Header

_GAP = 0.25  # seconds by which a stamp must jump to be marked
_TYPES = {"eeg": "EEG", "seeg": "SEEG", "ecog": "ECOG", "dbs": "DBS", "stim": "TRIG"}


class BidsRun:
    """Keeps the ``samples`` as they came. An event gets its place among them from their stamps."""

    def __init__(
        self, root: Path, task: str, number: int, neural: Header, appender: Appender
    ) -> None:
        own_name = re.sub(r"^sub-|[^A-Za-z0-9]", "", root.resolve().name) or "01"
        subject = min((path.name for path in root.glob("sub-*")), default=f"sub-{own_name}")
        self._root, self._task, self._neural, self._appender = root, task, neural, appender
        self._stem = root / subject / "eeg" / f"{subject}_task-{task}_run-{number:02d}"
        self.samples = self._path("eeg.eeg")
        self._count = 0
        self._due: float | None = None  # the stamp of the next sample
        self._waiting: list[tuple[float, str, Any]] = []  # events that no sample has reached

    def add(self, block: Block) -> None:
        if self._due is None:
            began = datetime.now(UTC)
            self._appender.call(lambda: self._describe(began))
        fs, due = self._neural.fs, block.time if self._due is None else self._due
        if abs(block.time - due) > _GAP:
            self.event(block.time, "BAD_gap", round(block.time - due, 3))
        self._due = block.time + len(block.values) / fs
        self._appender.append(self.samples, block.values.astype("<f4").tobytes())
        while self._waiting and self._waiting[0][0] < self._due:
            time, what, value = self._waiting.pop(0)
            # What happened during a gap is put at the sample after it.
            first = min(max(time, due), block.time)
            self._write_event(self._count + (time - first) * fs, what, value)
        self._count += len(block.values)

    def event(self, time: float, what: str, value: Any) -> None:
        """``time`` is on the clock of the amplifier's stamps."""
        self._waiting.append((time, what, value))
        self._waiting.sort(key=lambda event: event[0])

    def close(self) -> None:
        """The amplifier is later than the sound, so the last events go to its last sample."""
        for _, what, value in self._waiting if self._count else ():
            self._write_event(self._count - 1, what, value)

    def _path(self, ending: str) -> Path:
        return self._stem.with_name(f"{self._stem.name}_{ending}")

    def _write_event(self, sample: float, what: str, value: Any) -> None:
        kind = f"{what}/{value:d}" if isinstance(value, int) else what
        detail = "n/a" if value is None else json.dumps(value)
        row = f"{sample / self._neural.fs:.4f}\t0\t{kind}\t{detail}\n"
        self._appender.append(self._path("events.tsv"), row.encode())

    def _describe(self, began: datetime) -> None:
        neural, subject = self._neural, self._stem.parents[1]
        names = ["".join(filter(str.isprintable, name)) for name in neural.labels]
        channels = ["name\ttype\tunits"]
        entries: list[str] = []
        for name, kind, gain in zip(names, neural.kinds, neural.gains, strict=True):
            unit, resolution = ("µV", 1e6 * gain) if kind in ELECTRODES else ("n/a", gain)
            channels.append(f"{name}\t{_TYPES.get(kind, 'MISC')}\t{unit}")
            escaped = name.replace(",", r"\1")
            entries.append(f"Ch{len(entries) + 1}={escaped},,{resolution:.12g},{unit}")
        common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={self.samples.name}"]
        sidecar = {"TaskName": self._task, "SamplingFrequency": neural.fs}
        sidecar |= dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a")
        dataset = {"Name": self._root.resolve().name, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        scans = subject / f"{subject.name}_scans.tsv"
        texts = {
            self._root / "dataset_description.json": [json.dumps(dataset, indent=2)],
            self._root / "participants.tsv": ["participant_id", subject.name],
            self._root / ".bidsignore": ["results.csv"],
            scans: ["filename\tacq_time"],
            self._path("channels.tsv"): channels,
            self._path("events.tsv"): ["onset\tduration\ttrial_type\tdetail"],
            self._path("eeg.json"): [json.dumps(sidecar, indent=2)],
            self._path("eeg.vmrk"): [
                "Brain Vision Data Exchange Marker File, Version 1.0",
                *common,
                "[Marker Infos]",
                f"Mk1=New Segment,,1,1,0,{began:%Y%m%d%H%M%S%f}",
            ],
            self._path("eeg.vhdr"): [
                "Brain Vision Data Exchange Header File Version 1.0",
                *common,
                f"MarkerFile={self._path('eeg.vmrk').name}",
                "DataFormat=BINARY",
                "DataOrientation=MULTIPLEXED",
                f"NumberOfChannels={neural.columns}",
                f"SamplingInterval={1e6 / neural.fs!r}",
                "[Binary Infos]",
                "BinaryFormat=IEEE_FLOAT_32",
                "[Channel Infos]",
                *entries,
            ],
        }
        for path, lines in texts.items():
            if not path.exists():
                files.write_text(path, "".join(f"{line}\n" for line in lines))
        scan = f"eeg/{self._path('eeg.vhdr').name}\t{began:%Y-%m-%dT%H:%M:%S.%fZ}\n"
        with scans.open("a", encoding="utf-8") as file:
            file.write(scan)

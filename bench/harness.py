"""What every benchmark shares: its rows, its clock and where its data are."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from harken._base.checks import Floats

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"


class Unavailable(Exception):
    """A benchmark cannot run here; the message says what it lacks."""


@dataclass(frozen=True)
class Versus:
    """harken beside a peer that does the same work as accurately. Times are seconds."""

    work: str
    ours: float
    peer: str
    theirs: float
    target: float | None = None  # least ratio of their time to ours


@dataclass(frozen=True)
class Figure:
    """Any other measurement: a real-time factor, a worst window, growth with size, memory."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class Kernel:
    """Work done in ``seconds``, for its share of the machine's arithmetic or memory limit."""

    name: str
    seconds: float
    flops: float  # a multiply-add counts as two
    bytes: float = 0  # moved to or from memory outside the core's caches
    single: bool = False  # float rather than double


Row = Versus | Figure | Kernel


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Least processor time of several runs, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def seconds_in_turns(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """`seconds` of each work. Taking turns lets them meet the same load, so ratios hold still."""
    times = [[seconds(work, 1) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def data(name: str) -> Path:
    """A public input other than the EEG, in the folder that HARKEN_DATA names."""
    folder = os.environ.get("HARKEN_DATA")
    if not (folder and Path(folder, name).exists()):
        raise Unavailable(f"needs {name} in the folder HARKEN_DATA: see bench/README.md")
    return Path(folder, name)


def voices(seconds: float) -> Floats:
    """Five readers of LibriSpeech at 16 kHz and one level, (samples, 5). Each starts over."""
    read = (soundfile.read(path)[0] for path in sorted(data("acoustics/speech").glob("*.flac")))
    each = np.transpose([np.resize(voice, round(16000 * seconds)) for voice in read])
    return 0.02 * each / each.std(axis=0)

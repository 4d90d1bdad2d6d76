"""`harken prepare`: an hour of BioSemi data at its full rate (5.8 GB), a CSV beside pandas, and how
the time grows with the input. A growth of 1 is in step with the size; the square would give 8."""

import gzip
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

import harken
from bench.harness import Figure, Row, Unavailable, Versus, seconds_in_turns
from harken.frontend import FrontEnd
from harken.io import prepare_study, read_neural

CHANNELS, FS, AUDIO_FS = 64, 8192, 16_000

# The child reports its own peak: the one that the parent could ask for includes the parent's.
_MEASURED = """
import re, sys, time
from harken.cli.main import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], time.process_time())
"""


def write_bdf(path: Path, seconds: int) -> None:
    """Write one second of noise over and over, with trigger 1 at the start of the second."""
    labels = [f"A{i + 1}" for i in range(CHANNELS)] + ["Status"]
    count = len(labels)
    general = [("BIOSEMI", 7), ("", 160), ("01.01.24", 8), ("00.00.00", 8), (256 * (count + 1), 8)]
    general += [("24BIT", 44), (seconds, 8), (1, 8), (count, 4)]
    ranges = [(-262144, 8), (262143, 8), (-8388608, 8), (8388607, 8)]
    alike = [("", 80), ("uV", 8), *ranges, ("", 80), (FS, 8), ("", 32)]
    fields = general + [(label, 16) for label in labels] + [f for f in alike for _ in labels]
    record = np.random.default_rng(0).integers(-1000, 1000, (count, FS), dtype="<i4")
    record[-1] = 0
    plain = record[..., None].view(np.uint8)[..., :3].tobytes()
    record[-1, :10] = 1
    marked = record[..., None].view(np.uint8)[..., :3].tobytes()
    with path.open("wb") as file:
        file.write(b"\xff" + "".join(str(text).ljust(width) for text, width in fields).encode())
        for second in range(seconds):
            file.write(marked if second == 1 else plain)


def write_audio(path: Path, seconds: int) -> None:
    second = 0.1 * np.random.default_rng(1).standard_normal((AUDIO_FS, 2))
    with soundfile.SoundFile(path, "w", AUDIO_FS, 2) as file:
        for _ in range(seconds):
            file.write(second)


def full_rate(seconds: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        if shutil.disk_usage(folder).free < 4 * CHANNELS * FS * seconds:
            raise Unavailable("needs 8 GB of temporary disk space")
        neural, audio, out = (Path(folder, name) for name in ("a.bdf", "a.wav", "a.npz"))
        write_bdf(neural, seconds + 1)
        write_audio(audio, seconds)
        flags = ["--neural", neural, "--audio", audio, "--trigger", "1", "--out", out]
        command = [sys.executable, "-c", _MEASURED, "prepare", *map(str, flags)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        [recording] = harken.load(out)
    assert (recording.duration, recording.n_channels) == (seconds, CHANNELS)
    kibibytes, time = map(float, printed.split()[-2:])
    work = f"`prepare`, {seconds / 60:g} min of {CHANNELS} channels at {FS} Hz from BDF"
    return [
        Figure(f"{work}: peak memory", kibibytes * 1024 / 1e6, "MB", at_most=1000),
        Figure(f"{work}: speed", seconds / time, "x real time"),
    ]


def table(folder: Path, seconds: int) -> list[Row]:
    import pandas

    values = 20 * np.random.default_rng(0).standard_normal((500, CHANNELS))
    path, found = folder / "eeg.csv", list[Row]()
    for decimals, target in (3, 0.5), (15, None):
        lines = [",".join(f"{value:.{decimals}f}" for value in row) + "," for row in values]
        header = ",".join(f"E{i}" for i in range(CHANNELS)) + ",Marker\n"
        path.write_text(header + ("\n".join(lines) + "1\n") * seconds)
        works = (lambda: read_neural(path, fs=500), lambda: pandas.read_csv(path))
        ours, theirs = seconds_in_turns(*works, rounds=3)
        work = f"a CSV with a marker column and {decimals} decimals, {seconds} s at 500 Hz"
        found.append(Versus(work, ours, "pandas", theirs, target))
    return found


def packed_meg(folder: Path, size: int) -> Callable[[], object]:
    import mne

    second = 1e-13 * np.random.default_rng(0).integers(-8, 8, (306, 1000))
    raw = mne.io.RawArray(np.tile(second, 8 * size), mne.create_info(306, 1000, "mag"), verbose=0)
    raw.save(folder / "meg_raw.fif", verbose=False)
    (folder / "meg_raw.fif.gz").write_bytes(gzip.compress((folder / "meg_raw.fif").read_bytes(), 1))
    write_audio(folder / "a.wav", 8 * size)
    return lambda: harken.prepare(folder / "meg_raw.fif.gz", folder / "a.wav", onset=0)


def synchronised_study(folder: Path, size: int) -> Callable[[], object]:
    """One file holds all the trials, of 30 s each, and nothing but their sound marks them."""
    rng, rows, jack = np.random.default_rng(0), ["listener,neural,audio,sync"], []
    for trial in range(4 * size):
        sound = 0.1 * rng.standard_normal((240_000, 2)) * rng.random((240, 2)).repeat(1000, 0) ** 2
        soundfile.write(folder / f"{trial}.wav", sound, 8000)
        jack += [np.zeros(1000), resample_poly(sound.sum(axis=1), 1, 8)]
        rows.append(f"S1,eeg.npy,{trial}.wav,9")
    jack = np.concatenate(jack)
    np.save(folder / "eeg.npy", np.c_[rng.standard_normal((len(jack), 8)), jack])
    (folder / "study.csv").write_text("\n".join(rows))
    return lambda: prepare_study(folder / "study.csv", folder / "trials", fs=1000)


def hilbert(folder: Path, size: int) -> Callable[[], object]:
    audio = np.random.default_rng(0).standard_normal((4 * 24_000 * size, 2))
    return lambda: FrontEnd(envelope="hilbert").envelopes(audio, 24_000 * size)


def growth(folder: Path) -> list[Row]:
    found: list[Row] = []
    for what, make in (
        ("`prepare` from .fif.gz, 306 channels, 8 to 64 s", packed_meg),
        ("`prepare` with `sync`, 4 to 32 trials in one file", synchronised_study),
        ("a Hilbert envelope, 24 to 192 kHz", hilbert),
    ):
        works = [make(Path(tempfile.mkdtemp(dir=folder)), size) for size in (1, 8)]
        small, large = seconds_in_turns(*works, rounds=2)
        found.append(
            Figure(f"{what}: growth of the time", large / small / 8, "x size", at_most=1.5)
        )
    return found


def rows(seconds: int = 3600) -> list[Row]:
    if sys.platform != "linux" or not all(map(importlib.util.find_spec, ("mne", "pandas"))):
        raise Unavailable("needs Linux, MNE and pandas")
    with tempfile.TemporaryDirectory() as folder:
        found = table(Path(folder), min(seconds, 600)) + growth(Path(folder))
    return found + full_rate(seconds)

"""The C library in float, through the programs of bench/board."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import harken
from bench.harness import ROOT, Figure, Kernel, Row, Unavailable
from harken._base import model_file

PROGRAMS = Path(os.environ.get("HARKEN_BUILD") or ROOT / "build" / "native") / "bench" / "board"


def output(program: str, *arguments: object) -> str:
    if not (PROGRAMS / program).exists():
        raise Unavailable("needs the C++ programs (make build-native)")
    command = [PROGRAMS / program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def stage(name: str, seconds: int, model: object = "likelihood", *options: str) -> dict[str, float]:
    """The fastest of three runs."""
    arguments = "--json", "--seconds", seconds, "--stage", name, *options, model
    runs = [json.loads(output("harken_bench", *arguments))["rows"][0] for _ in range(3)]
    return max(runs, key=lambda run: run["real_time_factor"])


def soak(
    tracker: harken.Tracker, trial: harken.Recording, days: int, *snapshot: Path
) -> np.ndarray:
    """For each day, the share of windows that were right and the number that were not finite."""
    arrays = {"neural": trial.neural, "envelopes": trial.envelopes, "attended": trial.labels}
    with tempfile.TemporaryDirectory() as folder:
        tracker.save(f"{folder}/model")
        entries = {name: np.array(values, order="C") for name, values in arrays.items()}
        Path(folder, "case").write_bytes(model_file.packed(entries))
        lines = output(
            "harken_soak", f"{folder}/model", f"{folder}/case", days, *snapshot
        ).splitlines()
    return np.loadtxt(lines, ndmin=2)


def kernels() -> list[Row]:
    lines = (line.split("\t") for line in output("harken_kernels").splitlines())
    return [
        Kernel(name, float(time), float(flops), single=single == "1")
        for name, time, flops, single in lines
    ]


def rows() -> list[Row]:
    prepared, raw, silent = stage("prepared", 3600), stage("raw", 600), stage("raw-silent", 600)
    tracker = harken.Tracker.preset("likelihood").fit(harken.simulate.trials(5, 60.0, channels=16))
    trial = harken.simulate.listener(600.0, np.arange(60, 600, 60), seed=99, channels=16)
    days = soak(tracker, trial, 10)
    first = "C API in float, `likelihood`, 64 channels at 64 Hz"
    second = "the same from 512 Hz and two talkers' 16 kHz audio"
    return [
        *kernels(),
        Figure(first, prepared["real_time_factor"], "x real time", at_least=10_000),
        Figure("its state and model", prepared["memory"] / 1024, "KiB", at_most=256),
        Figure("its 99th-percentile window", 1e6 * prepared["percentile_99"], "µs"),
        Figure("its worst window in an hour", 1e6 * prepared["worst"], "µs"),
        Figure(second, raw["real_time_factor"], "x real time", at_least=300),
        Figure("its memory", raw["memory"] / 1024, "KiB"),
        Figure(
            "its time in long silence over that in noise",
            silent["median"] / raw["median"],
            "",
            at_most=1.25,
        ),
        Figure("right on the first of ten simulated days in float", 100 * days[0, 0], "%"),
        Figure("lost by the tenth day", 100 * (days[0, 0] - days[-1, 0]), "points", at_most=0.1),
        Figure("estimates in those days that were not finite", days[:, 1].sum(), "", at_most=0),
    ]

"""The front end: the gammatone envelope beside SciPy, and raw signals against real time."""

from functools import partial

import numpy as np

from bench.harness import Figure, Kernel, Row, Versus, seconds
from harken import _core
from harken._base.model_file import to_entries
from harken.frontend import FrontEnd
from oracles import envelopes as oracle

# Per sample at 16 kHz: 56 multiply-adds for the high bands, and about 30 for the low.
GAMMATONE_FLOPS = 2 * (56 + 30)


def gammatone() -> list[Row]:
    rng, frontend, rows = np.random.default_rng(0), FrontEnd(align_bands=False), []
    for talkers, duration, fs in (2, 10, 16000), (20, 10, 16000), (2, 100, 16000), (2, 10, 48000):
        audio = rng.standard_normal((duration * fs, talkers))
        ours, theirs = (
            partial(frontend.envelopes, audio, fs),
            partial(oracle.gammatone, audio, fs, 64),
        )
        assert np.sqrt(np.mean((ours()[8:-8] / theirs()[8:-8] - 1) ** 2)) < 0.01
        work = f"gammatone envelope, {talkers} talkers, {duration} s at {fs // 1000} kHz"
        rows.append(Versus(work, seconds(ours), "SciPy", seconds(theirs, 2), target=20))
    flops = GAMMATONE_FLOPS * 2 * 100 * 16000
    return [*rows, Kernel("gammatone filters and power law", rows[2].ours, flops, single=True)]


def real_time() -> list[Row]:
    rng, entries, rows = np.random.default_rng(0), to_entries(FrontEnd()), []
    for name, stage, real in (
        ("double", _core.Stage, float),
        ("float", _core.FloatStage, np.float32),
    ):
        audio = rng.standard_normal((30 * 16000, 2)).astype(real)
        neural = rng.standard_normal((30 * 512, 64)).astype(real)
        spent = seconds(partial(stage.audio(entries, 16000, 2).process, audio))
        spent += seconds(partial(stage.neural(entries, 512, 64).process, neural))
        what = f"front end in {name}, two talkers at 16 kHz and 64 channels at 512 Hz"
        rows.append(Figure(what, 30 / spent, "times real time", at_least=300))
    neural = rng.standard_normal((5 * 8192, 64))
    spent = seconds(partial(FrontEnd().neural, neural, 8192))
    return [*rows, Figure("front end, 64 channels at 8192 Hz", 5 / spent, "times real time")]


def rows() -> list[Row]:
    return gammatone() + real_time()

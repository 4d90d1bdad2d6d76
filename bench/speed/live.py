"""The delay that ``harken live`` adds, over real LSL on this machine and in real time.

It runs from the moment that the last block a window needs is due at the sender, to the moment that
a subscriber holds the estimate: two trips through LSL, and all the work between them.
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import harken
from bench.harness import Figure, Row, Unavailable
from harken.frontend import FrontEnd
from harken.live import _lsl
from harken.live._outputs.publisher import STEP, Player, Signal, steps
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.source import Block, Header

SECONDS, WINDOW = 30, 0.125


def due_times(signals: list[Signal], tracker: harken.Tracker) -> np.ndarray:
    """When each window could be known at the earliest, found without a network."""
    headers = [
        Header("", s.fs, None, ("eeg",) * len(s.channels), (1.0,) * len(s.channels), raw=True)
        for s in signals
    ]
    session, due = Session(*headers, Settings(tracker=tracker)), []
    for count, pieces in enumerate(zip(*(steps(s.parts, s.fs) for s in signals), strict=True), 1):
        for role, (values, _) in zip(("neural", "audio"), pieces, strict=True):
            session.push(role, Block(values, (count - 1) * STEP))
        if estimates := session.advance():
            due += [count * STEP] * len(estimates.track)
    return np.array(due)


def arrivals(pylsl: Any, inlet: Any, count: int) -> list[float]:
    times = []
    while len(times) < count and inlet.pull_sample(5.0)[0]:
        times.append(pylsl.local_clock())
    return times


def rows() -> list[Row]:
    _lsl.confine()
    try:
        pylsl = _lsl.library()
    except ImportError as error:
        raise Unavailable(str(error)) from None
    rng = np.random.default_rng(0)
    trial = harken.simulate.listener(channels=64).replace(frontend=FrontEnd(), channels=None)
    tracker = harken.Tracker(harken.decoders.Likelihood(window=WINDOW)).fit(trial)
    neural = rng.standard_normal((512 * SECONDS, 64)) * trial.neural.std()
    signals = [
        Signal("EEG", 512, [{"unit": "V"}] * 64, [neural]),
        Signal("Audio", 16000, [{}] * 2, [rng.standard_normal((16000 * SECONDS, 2))]),
    ]
    due, player = due_times(signals, tracker), Player(signals, "bench")

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        tracker.save(model := Path(folder) / "model.harken")
        names = "--neural", "bench-neural", "--audio", "bench-audio", "--name", "bench"
        command = sys.executable, "-m", "harken", "live", "--local", "--model", model, *names
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as live:
            try:
                found = pylsl.resolve_byprop("name", "bench", timeout=20)
                if not found or not player.wait(20):
                    raise RuntimeError("harken live did not connect")
                inlet = pylsl.StreamInlet(found[0], recover=False)
                inlet.open_stream(5)
                received = pool.submit(arrivals, pylsl, inlet, len(due))
                start = min(player.play()) - STEP
                delays = 1e3 * (np.array(received.result()) - start - due)
            finally:
                live.terminate()

    what = "delay added by harken live, 64 channels at 512 Hz and two talkers at 16 kHz"
    return [
        Figure(f"{what}, median", float(np.median(delays)), "ms"),
        Figure(f"{what}, 99th percentile", float(np.percentile(delays, 99)), "ms", at_most=20),
    ]

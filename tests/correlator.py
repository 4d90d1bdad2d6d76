"""A user's own decoder and listeners for it, in a module that worker processes can import."""

import os
import signal
from functools import partial
from pathlib import Path

import numpy as np

import harken

FS = 32

evaluate = partial(harken.evaluation.evaluate, null=19)  # the fewest draws that reach 0.05


class Correlator:
    """Correlates each envelope with an instantaneous mixture of the channels."""

    window, latency, score_kind = 1.0, 0.0, "correlation"
    remove_leakage = False  # the response of `listener` is a bare copy of the envelope

    def fit(self, recordings):
        labelled = [r for r in recordings if r.labelled]
        neural = np.concatenate([r.neural for r in labelled])
        heard = np.concatenate([r.envelopes[np.arange(len(r.labels)), r.labels] for r in labelled])
        self.weights = neural.T @ heard

    def scores(self, recording):
        count = len(recording.neural) // FS
        signals = np.c_[recording.neural @ self.weights, recording.envelopes]
        windows = signals[: count * FS].reshape(count, FS, -1)
        windows = (windows - windows.mean(1, keepdims=True)) / windows.std(1, keepdims=True)
        return np.mean(windows[..., :1] * windows[..., 1:], axis=1)


class Logged(Correlator):
    """Notes the process of every fit in a file."""

    def __init__(self, log):
        self.log = Path(log)

    def fit(self, recordings):
        with self.log.open("a") as file:
            print(os.getpid(), file=file)
        super().fit(recordings)


class Fatal(Logged):
    """Kills its own process in the middle of the run, once."""

    def fit(self, recordings):
        super().fit(recordings)
        if len(self.log.read_text().split()) >= 12:
            try:
                self.log.with_suffix(".killed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


def tracker(decoder=None):
    return harken.Tracker(decoder or Correlator(), harken.smoothers.HMM(0.02))


def listener(seed, trials=3, seconds=40, strength=0.1, switch=None, talkers=2):
    """Trial k is story k, whoever listens; `strength` 0 is a null control."""
    recordings = []
    for k in range(trials):
        envelopes = np.random.default_rng(k).standard_normal((seconds * FS, talkers))
        attended = (k + (np.arange(seconds * FS) >= (switch or seconds) * FS)) % talkers
        neural = np.random.default_rng([seed, k, 1]).standard_normal((seconds * FS, 4))
        neural += strength * envelopes[np.arange(len(attended)), attended, None]
        recordings.append(harken.Recording(neural, envelopes, FS, attended, f"story {k}"))
    return recordings


def write_study(folder, listeners, make=listener):
    paths = [folder / f"S{seed}" for seed in range(listeners)]
    for seed, path in enumerate(paths):
        for k, recording in enumerate(make(seed)):
            recording.save(path / f"trial{k}.npz")
    return paths

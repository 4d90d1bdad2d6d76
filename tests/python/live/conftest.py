"""liblsl is loaded in child processes only, each of which confines it to this machine first."""

import os
import runpy
import secrets
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy import signal

import harken
from harken.frontend import FrontEnd
from lab import Lab

NAMES = ["Fz", "Cz", "Pz", "C3", "C4", "Oz"]


@pytest.fixture(scope="session")
def scene():
    """Raw signals of a listener who attends to talker 1, their trial, and a model of them."""
    rng, frontend = np.random.default_rng(0), FrontEnd()

    def raw(seed, seconds):
        level = harken.simulate.listener(seconds, (), seed, fs=250).envelopes
        audio = np.repeat(level, 32, axis=0) * rng.standard_normal((8000 * seconds, 2)) / 50
        brain = harken.simulate.listener(
            seconds, (), seed, channels=6, fs=250, first=1, snr=-12, envelopes=level
        )
        neural = signal.resample_poly(brain.neural, 2, 1, axis=0) + rng.uniform(-0.02, 0.02, 6)
        audio = audio.astype(np.float32).astype(float)  # as a WAV file holds it
        prepared = frontend.neural(neural, 500), frontend.envelopes(audio, 8000)
        return neural, audio, harken.Recording(*prepared, 64, 1, channels=NAMES, frontend=frontend)

    tracker = harken.Tracker().fit(raw(1, 60)[2])
    neural, audio, trial = raw(2, 20)
    return SimpleNamespace(neural=neural, audio=audio, trial=trial, tracker=tracker, names=NAMES)


@pytest.fixture(scope="session")
def wearer(tmp_path_factory):
    """What wearer.py defines, with a ``folder`` of two talkers and a model of that listener."""
    made = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("wearer.py")))
    made.folder, frontend = tmp_path_factory.mktemp("wearer"), FrontEnd()
    level = harken.simulate.listener(40, (), 1, fs=made.FS).envelopes
    noise = np.random.default_rng(0).standard_normal((len(level), 64, 2))
    voices = 0.2 * (level / level.max(axis=0))[:, None] * noise
    audio = voices.reshape(-1, 2)
    soundfile.write(made.folder / "a.wav", audio[:, 0], 16000, "FLOAT")
    soundfile.write(made.folder / "b.wav", audio[:, 1] / 2, 16000, "FLOAT")
    brain = made.Brain()
    neural = frontend.neural(1e-6 * brain.respond(voices)[:, :8], made.FS)
    signals = neural, frontend.envelopes(audio, 16000), 64, brain.attended
    trial = harken.Recording(*signals, channels=made.NAMES[:8], frontend=frontend)
    harken.Tracker.preset("adaptive").fit(trial).save(made.folder / "model.harken")
    return made


@pytest.fixture
def lab(wearer, portaudio, monkeypatch, tmp_path):
    """Runs the commands in this process and in lockstep, in a copy of the wearer's folder."""
    shutil.copytree(wearer.folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Lab(wearer, portaudio, monkeypatch)


@pytest.fixture
def spawn(tmp_path):
    """Starts Python in the test's folder, in an LSL session that no other test can see."""
    config = tmp_path / "lsl.cfg"
    config.write_text(
        f"[multicast]\nResolveScope = machine\n[lab]\nSessionID = {secrets.token_hex(8)}\n"
    )
    children = []

    def start(*arguments):
        child = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"LSLAPICFG": str(config)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        children.append(child)
        return child

    yield start
    for child in children:
        child.kill()
        with child:
            pass

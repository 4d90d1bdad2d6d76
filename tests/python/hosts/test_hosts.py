"""harken-jack and the openMHA plugin, as `cmake --install` leaves them, with no Python in reach."""

import hashlib
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pythonosc.osc_message import OscMessage
from scipy.signal import resample_poly

import harken
from harken.realtime import Remixer

RATE, BLOCK, FS, HUNG = 16000, 256, 256, 45
CAP = ["Fz", "Cz", "C3", "C4", "T7", "T8", "TP7", "TP8"]
SOAK = int(os.environ.get("HARKEN_SOAK", "100"))  # seconds of sound
LISTENER = {"channels": 8, "snr": -5}
PORTS = "harken microphone_1 microphone_2 microphone_3 microphone_4 left right"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if "HARKEN_HOST" not in os.environ:
        pytest.skip("set HARKEN_HOST to the built harken_host")
    build, folder = Path(os.environ["HARKEN_HOST"]).parents[2], tmp_path_factory.mktemp("prefix")
    subprocess.run(
        ["cmake", "--install", build, "--prefix", folder], check=True, capture_output=True
    )
    return folder


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A room, its listener's raw EEG in microvolts after a packet counter, and a model of them."""
    folder, room = tmp_path_factory.mktemp("scene"), harken.simulate.scene(24.0, (), **LISTENER)
    eeg = 1e6 * resample_poly(room.listener.neural, FS // 64, 1)
    eeg = np.c_[np.arange(len(eeg)) % 256, eeg].astype(np.float32)
    sound = room.microphones.astype(np.float32)
    np.savez(folder / "scene.npz", sound=sound, eeg=eeg, names=["counter", *CAP], fs=FS)
    trials = [harken.simulate.scene(20.0, (10,), seed, **LISTENER).listener for seed in (1, 2)]
    harken.Tracker().fit([trial.replace(channels=CAP) for trial in trials]).save(folder / "model")
    return folder


@pytest.fixture
def start(tmp_path):
    """Starts programs that see only this test's JACK server, and only its own LSL streams."""
    config = tmp_path / "lsl.cfg"
    local = Path(__file__).parents[3] / "cpp/hosts/jack/lsl-local.cfg"
    session = f"[lab]\nSessionID = {secrets.token_hex(8)}\n"
    config.write_text(local.read_text().replace("[lab]\n", session))
    # JACK has room for eight names, and reclaims a killed server's only if that name returns.
    server = f"harken-{hashlib.sha256(__file__.encode()).hexdigest()[:8]}"
    shared = {
        "LSLAPICFG": config,
        "JACK_DEFAULT_SERVER": server,
        "JACK_NO_AUDIO_RESERVATION": "1",
        "JACK_NO_START_SERVER": "1",
    }
    children, watchdogs = [], []

    def started(*command, **environment):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [shutil.which(command[0]), *map(str, command[1:])]
        child = subprocess.Popen(
            command, cwd=tmp_path, env=shared | environment, text=True, **pipes
        )
        children.append(child)
        watchdogs.append(threading.Timer(HUNG + SOAK / 2, child.kill))  # ends any read that hangs
        watchdogs[-1].start()
        return child

    yield started
    for watchdog in watchdogs:
        watchdog.cancel()
    for child in reversed(children):
        child.terminate()
        try:
            child.wait(10)
        finally:
            child.kill()
            with child:
                pass


@pytest.fixture
def room(start, scene):
    """Gives an order to room.py, and returns the answer."""
    pytest.importorskip("jack")
    if not shutil.which("jackd"):
        pytest.skip("needs jackd")
    start(*f"jackd --no-realtime --sync --timeout 5000 -d dummy -r {RATE} -p {BLOCK}".split())
    assert start("jack_wait", "--wait", "--timeout", HUNG).wait() == 0
    child = start(sys.executable, Path(__file__).with_name("room.py"), scene / "scene.npz")

    def order(line):
        print(line, file=child.stdin, flush=True)
        return until(child, "answer: ").rpartition("answer: ")[2]

    yield order
    child.stdin.close()  # the server would wait for a client that was killed
    child.wait(HUNG)


@pytest.fixture
def harken_jack(prefix, start):
    if not (program := prefix / "bin/harken-jack").exists():
        pytest.skip("harken-jack was not built: it needs liblsl, CLI11, JACK and liblo")
    return lambda *options: start(program, "--microphones", 4, "--no-connect", *options)


@pytest.fixture
def mha(prefix, start, tmp_path):
    """Starts openMHA on a copy of an installed configuration, with some values changed."""
    plugin, program = next(prefix.rglob("harken.so"), None), shutil.which("mha")
    if not (plugin and program):
        pytest.skip("needs openMHA, and the plugin built for it")
    path = f"{plugin.parent};{os.environ.get('MHA_LIBRARY_PATH', '')};"

    def started(name, changes, commands):
        text = (prefix / "share/harken/openmha" / name).read_text()
        for variable, value in changes.items():
            text, count = re.subn(rf"(?m)^([\w.]*\b{variable}) = .*", rf"\1 = {value}", text)
            assert count == 1
        (tmp_path / name).write_text(text)
        options = "--interface=127.0.0.1", "--port=0", f"?read:{name}", *commands.split()
        return start(program, *options, MHA_LIBRARY_PATH=path)

    return started


def until(child, text):
    said = ""
    while text not in said:
        said += (line := child.stdout.readline())
        assert line, said
    return said


def wait_for(condition):
    deadline = time.monotonic() + HUNG
    while not condition():
        assert time.monotonic() < deadline


def resident(child):
    """KiB of its own memory."""
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())[1])


def is_plain(room):
    return float(room("measure")) < -60


def is_remixed(room):
    return float(room("measure")) > -12


def check_is_remixers(ears, scene, block):
    """The starter, fitted to the cap, with the same blocks in the same order as in the hosts."""
    sound, eeg = (np.load(scene / "scene.npz")[key] for key in ("sound", "eeg"))
    starter = harken.Tracker.starter().for_cap(CAP)
    remixer = Remixer(
        starter, neural_rate=FS, audio_rate=RATE, microphones=4, single_precision=True
    )
    wanted, row = [], 0
    for frame in range(0, len(sound), block):
        while row / FS < frame / RATE:
            remixer.push_neural(1e-6 * eeg[row : row + 1, 1:].astype(float), row / FS)
            row += 1
        remixer.poll()
        wanted.append(remixer.hear(sound[frame : frame + block], frame / RATE))
    wanted = np.concatenate(wanted)[RATE // 10 :]

    def decibels(other):
        return 10 * np.log10(
            np.sum((other[RATE // 10 :] - wanted) ** 2) / np.sum(wanted**2) + 1e-20
        )

    assert decibels(ears) < -50 < -25 < decibels(np.roll(sound[:, :2], 160, axis=0))


def test_harken_jack_replays_the_ears_of_remixer_and_grows_no_memory(
    harken_jack, room, scene, tmp_path
):
    room("plug")
    host = harken_jack("--replay", "--save", "me.harken")
    until(host, "reading 'amplifier'")
    room(f"wire {PORTS}")
    room("replay 40")
    room("keep")
    before = resident(host)
    room(f"replay {SOAK}")
    print(f"resident memory: {before} KiB after 40 s, {resident(host)} KiB after {SOAK} s")
    assert resident(host) - before < 256
    host.terminate()
    assert host.wait(HUNG) == 0, host.stdout.read()
    check_is_remixers(np.load(tmp_path / "ears.npy"), scene, BLOCK)
    assert list(harken.Tracker.load(tmp_path / "me.harken").decoder.channels_) == CAP


def test_harken_jack_gives_plain_sound_unless_the_amplifier_works(
    harken_jack, room, scene, tmp_path
):
    with socket.socket(type=socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(HUNG)
        target = f"127.0.0.1:{osc.getsockname()[1]}"
        host = harken_jack("--model", scene / "model", "--save", "me.harken", "--osc", target)

        def next_gains():
            while (message := OscMessage(osc.recv(1024))).address != "/harken/gain":
                pass
            return message.params

        assert next_gains() == [1] * 4
        room(f"wire {PORTS}")
        room("play")
        wait_for(lambda: is_plain(room))
        room("plug")
        wait_for(lambda: is_remixed(room))
        wait_for(lambda: min(next_gains()) < 0.7)

    host.send_signal(signal.SIGUSR2)
    wait_for(lambda: is_plain(room))
    host.send_signal(signal.SIGUSR2)
    wait_for(lambda: is_remixed(room))
    host.send_signal(signal.SIGUSR1)
    until(host, "saved the model")
    assert harken.Tracker.load(tmp_path / "me.harken").fitted

    room("unplug")
    until(host, "no neural data are coming")
    wait_for(lambda: is_plain(room))
    room("plug")
    until(host, "the neural data are back")
    host.terminate()
    assert host.wait(HUNG) == 0


def test_harken_jack_refuses_two_streams_of_one_name_and_goes_on_playing(harken_jack, room):
    room("plug")
    room("plug")
    host = harken_jack("--neural", "amplifier")
    until(host, "found several neural streams")
    room(f"wire {PORTS}")
    room("play")
    wait_for(lambda: is_plain(room))
    host.terminate()
    assert host.wait(HUNG) == 2


def test_the_plugin_gives_the_ears_of_remixer_from_files(mha, prefix, scene, tmp_path):
    signals = np.load(scene / "scene.npz")
    soundfile.write(tmp_path / "microphones.wav", signals["sound"], RATE, "FLOAT")
    soundfile.write(tmp_path / "eeg.wav", signals["eeg"][:, 1:], FS, "FLOAT")
    changes = {"model": prefix / "share/harken/starter.harken"}
    assert mha("files.cfg", changes, "cmd=start cmd=release cmd=quit").wait() == 0
    check_is_remixers(soundfile.read(tmp_path / "ears.wav")[0], scene, 64)

    refused = mha("files.cfg", changes | {"channels": "[Cz]"}, "cmd=start cmd=quit")
    until(refused, "harken: names and units must cover all 8 channels")


def test_the_plugin_remixes_live_until_the_amplifier_dies(mha, room, scene):
    room("plug")
    sound = {"nchannels_in": 4, "srate": RATE, "fragsize": BLOCK, "con_in": "[]", "con_out": "[]"}
    eeg = {"rate": FS, "channels": f"[- {' '.join(CAP)}]", "delay": BLOCK / RATE + 0.01}
    host = mha(
        "jack.cfg", sound | eeg | {"model": scene / "model"}, "--interactive cmd=start state?"
    )
    until(host, "internal state")
    room("wire MHA in_1 in_2 in_3 in_4 out_1 out_2")
    room("play")
    wait_for(lambda: is_plain(room))
    wait_for(lambda: is_remixed(room))
    print("mha.harken.bypass = yes", file=host.stdin, flush=True)
    wait_for(lambda: is_plain(room))
    print("mha.harken.bypass = no", file=host.stdin, flush=True)
    wait_for(lambda: is_remixed(room))
    room("unplug")
    until(host, "no neural data are coming")
    wait_for(lambda: is_plain(room))
    said, _ = host.communicate("mha.harken.message?val\nmha.harken.gain?val\ncmd = quit\n", HUNG)
    assert "no neural data are coming" in said and re.search(r"\[(\S+ ){3}\S+\]", said), said

"""listen, calibrate, trial and delay, through PortAudio and a JACK server without hardware.

These run in real time. The server waits for its clients (--sync), so a busy machine makes the
sound late and loses none of it.
"""

import csv
import hashlib
import importlib.util
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal as dsp

import harken
from harken.cli.main import main
from harken.frontend import FrontEnd

HUNG = 300  # seconds. Tests wait on events; this only ends one that never will.
RATE, PILOT, PILOT_LEVEL = 48000, 6000, 0.002
# The wearer's amplifier runs on JACK's clock, so on a busy machine it seems to state a wrong rate.
CARD = "--device", "system", "--local", "--neural-fs", "250"
LISTEN, CALIBRATE, DELAY = (("-m", "harken", c, *CARD) for c in ("listen", "calibrate", "delay"))
PLAY = "--play", "a.wav", "b.wav"
REPLAYED = *PLAY, "--replay", "trial.npz", "--model", "model.harken"

pytestmark = pytest.mark.skipif(
    not (shutil.which("jackd") and all(map(importlib.util.find_spec, ("jack", "sounddevice")))),
    reason="needs jackd, libportaudio2, sounddevice and JACK-Client",
)


@contextmanager
def jack_server():
    """JACK has room for eight names, and reclaims a killed server's only if that name returns."""
    name = f"harken-{hashlib.sha256(__file__.encode()).hexdigest()[:8]}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
        patch.setenv("JACK_NO_START_SERVER", "1")
        patch.setenv("JACK_DEFAULT_SERVER", name)
        driver = f"-d dummy -r {RATE} -p 1024"
        command = f"jackd -n {name} --no-realtime --sync --timeout 2000 {driver}".split()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, **quiet) as server:
            try:
                subprocess.run(["jack_wait", "--wait", "--timeout", "60"], check=True, **quiet)
                yield server
            finally:
                server.terminate()


@pytest.fixture
def server():
    with jack_server() as running:
        yield running


def voices(seconds, seed, fs):
    """Two hums with the rhythm of speech, each with a steady pilot tone that shows its gain."""
    rhythm = harken.simulate.listener(seconds, (), seed, fs=100).envelopes
    level = dsp.resample_poly(rhythm / rhythm.max(axis=0), fs // 100, 1, window=("kaiser", 14))
    time = np.arange(len(level))[:, None] / fs
    hums = 0.7 * level * np.sin(2 * np.pi * time * [400, 630])
    return hums + PILOT_LEVEL * np.sin(2 * np.pi * PILOT * time)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two files at another rate than the card's, a listener who switches at 8 s, and a model."""
    folder, frontend = tmp_path_factory.mktemp("sound"), FrontEnd()

    def listener(audio, switches, seed):
        envelopes = frontend.envelopes(audio, 16000)
        trial = harken.simulate.listener(1, switches, seed, channels=8, snr=-8, envelopes=envelopes)
        return trial.replace(frontend=frontend)

    audio = voices(40, 1, 16000)
    for name, talker in zip("ab", audio.T, strict=True):
        soundfile.write(folder / f"{name}.wav", talker, 16000, "FLOAT")
    listener(audio, [8], 1).save(folder / "trial.npz")
    training = listener(voices(60, 2, 16000), [30], 2)
    harken.Tracker.preset("adaptive").fit(training).save(folder / "model.harken")
    return folder


@pytest.fixture
def folder(made, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    return tmp_path


class Wearer:
    def __init__(self, spawn, folder, *options):
        self._child, self._folder = spawn(Path(__file__).with_name("wearer.py"), *options), folder
        until(self._child, "ready")

    def order(self, order):
        print(order, file=self._child.stdin, flush=True)

    def kill(self):
        self._child.kill()
        self._child.wait()

    def heard(self):
        """The sound from its first sample to its last."""
        self.order("end")
        finish(self._child)
        sound = np.load(self._folder / "heard.npy")
        playing = np.flatnonzero(sound.any(axis=1))
        return sound[playing[0] : playing[-1] + 1]


def until(child, text):
    said = ""
    while text not in said:
        said += (line := child.stdout.readline())
        assert line, said
    return said


def finish(child, status=0):
    output = child.stdout.read()
    assert child.wait(HUNG) == status, output
    assert "Traceback" not in output
    return output


def gains(sound):
    """In decibels, for each tenth of a second and each ear: the median of ten short looks."""
    looks = sound[: len(sound) // 4800 * 4800].reshape(-1, 10, 480, 2)
    probe = dsp.get_window("blackmanharris", 480) * np.exp(2j * np.pi * np.arange(480) / 8)
    pilot = 2 * np.abs(np.einsum("tlne,n->tle", looks, probe)) / np.abs(probe).sum()
    return 20 * np.log10(np.median(pilot, axis=1) / PILOT_LEVEL + 1e-9)


def clicks(sound):
    """How many cycles hold anything above 12 kHz, where the talkers have nothing."""
    high = dsp.sosfilt(dsp.butter(12, 12000, "high", fs=RATE, output="sos"), sound, axis=0)
    return len(np.unique(np.flatnonzero((np.abs(high) > 2e-4).any(axis=1)) // 1024))


def test_the_ignored_talker_is_turned_down_and_a_switch_is_followed(server, spawn, folder):
    wearer = Wearer(spawn, folder)
    outputs = "--out", "a.csv", "--record", "a.npz", "--session", "S1"
    said = finish(spawn(*LISTEN, *REPLAYED, "--duration", 17, *outputs))
    sound = wearer.heard()
    found = gains(sound)
    assert np.median(found[50:80], axis=0) == pytest.approx([0, -12], abs=1)
    assert np.median(found[135:160], axis=0) == pytest.approx([-12, 0], abs=1)
    assert found.max() < 0.1 and np.abs(sound[[0, -1]]).max() < 0.001  # it fades in and out
    assert clicks(sound) == 0
    assert clicks(np.delete(sound, slice(RATE, RATE + 37), axis=0)) > 0
    assert re.search(r"sound: 17.\d s played, underruns \d+", said)

    # The decoder has had each talker as they were before the gains.
    recorded, trial = (harken.Recording.read(folder / name) for name in ("a.npz", "trial.npz"))
    before, after = (
        recorded.envelopes[part].mean(axis=0) / trial.envelopes[part].mean(axis=0)
        for part in (slice(4 * 64, 8 * 64), slice(12 * 64, 16 * 64))
    )
    assert before == pytest.approx(after, rel=0.1)

    # The session has what the listener heard, and a replay makes it again.
    assert main(["replay", str(folder / "S1"), "--out", str(folder / "again")]) == 0
    for path in "S1/sourcedata/harken/run-01/ears.wav", "again/run-01/after.wav":
        kept = gains(soundfile.read(folder / path)[0])
        assert kept[135:160].mean(axis=0) == pytest.approx(found[135:160].mean(axis=0), abs=0.3)


def test_from_a_cap_and_headphones_to_hearing_it_work(server, spawn, folder):
    soundfile.write(folder / "room.wav", voices(20, 3, RATE), RATE, "FLOAT")
    wearer = Wearer(spawn, folder, "--speak", "room.wav")
    said = finish(spawn(*DELAY, "--clicks", 9, "--save", "me.harken"))
    delay = harken.Tracker.load(folder / "me.harken").audio_delay
    assert "in channel AUX, inverted" in said
    assert delay == pytest.approx(0.08, abs=512 / RATE)  # a late cycle moves both sides' stamps

    model = "--model", "me.harken", "--save", "me.harken"
    said = finish(spawn(*CALIBRATE, *PLAY, *model, "--record", "trials", "--length", 5))
    trials = harken.load(folder / "trials")
    assert "all 8 are sound" in said and "that is enough" in said
    assert [trial.attended for trial in trials] == [0, 1, 0, 1]
    assert {(trial.duration, trial.audio_delay) for trial in trials} == {(5, delay)}
    calibrated = harken.Tracker.load(folder / "me.harken")
    assert calibrated.audio_delay == delay and calibrated.validation_.accuracy > 0.7
    wearer.heard()

    wearer = Wearer(spawn, folder, "--speak", "room.wav")
    listen = spawn(*LISTEN, "--inputs", 1, 2, *model, "--record", "a.npz")
    assert f"audio delay: {delay:g} s, from me.harken" in until(listen, "sound: 'system'")
    recorded(folder, 1)
    wearer.order("1")
    recorded(folder, 12)
    wearer.order("unplug")
    recorded(folder, 18)
    listen.send_signal(signal.SIGINT)
    said = finish(listen)
    assert "the neural stream has stopped" in said and "wrote a.npz, me.harken" in said
    found = gains(wearer.heard())
    assert np.median(found[90:115], axis=0) == pytest.approx([-12, 0], abs=1.5)
    assert np.median(found[-12:-4], axis=0) == pytest.approx([0, 0], abs=0.2)
    learned = harken.Tracker.load(folder / "me.harken").decoder.learned_seconds
    assert learned > calibrated.decoder.learned_seconds


def test_a_trial_is_killed_resumes_and_reaches_its_report(spawn, wearer, tmp_path):
    shutil.copytree(wearer.folder, tmp_path, dirs_exist_ok=True)
    rows = [f"a.wav,b.wav,{number % 2},2,5,Who spoke?,Ann|Bo,Bo" for number in range(4)]
    header = "audio_0,audio_1,attended,switches,duration,question,choices,answer"
    (tmp_path / "trials.csv").write_text("\n".join([header, *rows]))
    at_a_terminal = """
import os, sys
from harken.cli.main import main
os.setsid()
os.dup2(os.open(sys.argv.pop(1), os.O_RDWR), 0)
sys.exit(main())
"""
    line = "trial trials.csv --session S1 --seed 2 --model model.harken --cue 1 --audio-delay 0.08"
    answers = {"press space": b" ", "  2  Bo": b"2", "effort": b"5"}

    def sit(switches):
        """Do as the screen says, and kill the command at this many cued switches."""
        keyboard, terminal = os.openpty()
        with jack_server() as server:
            listener, screen = Wearer(spawn, tmp_path), ""
            trial = spawn("-c", at_a_terminal, os.ttyname(terminal), *line.split(), *CARD)
            for said in trial.stdout:
                screen += said
                if cue := re.search(r"attend: (\w+)", said):
                    listener.order(int(cue[1] == "right"))
                for key in (key for text, key in answers.items() if text in said):
                    os.write(keyboard, key)
                if screen.count("SWITCH") == switches:
                    trial.kill()
                    server.kill()  # which would wait a minute for a client that has died
                    listener.kill()
                    break
            else:
                listener.heard()
        os.close(keyboard)
        os.close(terminal)
        return trial.wait(HUNG), screen

    status, first = sit(3)
    assert status == -signal.SIGKILL, first
    status, second = sit(None)
    assert status == 0 and "trial 3 of 4" in second and "trial 2" not in second, second
    during, _, report = (first + second).rpartition("condition ")
    assert "oracle" in report and not re.search("oracle|sham|bypass|dB", during, re.IGNORECASE)

    with (tmp_path / "S1/results.csv").open() as file:
        results = {row["condition"]: row for row in csv.DictReader(file)}
    assert [row["attempt"] for row in results.values()] == ["1", "1", "2", "1"]
    assert {(row["correct"], row["effort"]) for row in results.values()} == {("1", "5")}
    benefit = {condition: float(row["benefit"]) for condition, row in results.items()}
    assert max(benefit, key=benefit.get) == "oracle" and benefit["oracle"] > 5
    assert abs(benefit["sham"]) < 1.5 and abs(benefit["off"]) < 0.1

    # The killed run has all but its last seconds: two trials of 7 s, and 4 s of the third.
    finish(spawn("-m", "harken", "replay", "S1", "--out", "again"))
    for run in "run-01", "run-02":
        ears = soundfile.read(tmp_path / "S1/sourcedata/harken" / run / "ears.wav")[0]
        again = soundfile.read(tmp_path / "again" / run / "after.wav")[0]
        frames = min(len(ears), len(again))
        assert frames > 14 * RATE
        assert np.sum((again[:frames] - ears[:frames]) ** 2) < 1e-3 * np.sum(ears**2)
    assert len(harken.load(tmp_path / "S1")) == 4


def recorded(folder, seconds):
    """Wait until the journal of a.npz, with its ten columns, has this much."""
    part, deadline = folder / "a.npz.part", time.monotonic() + HUNG
    while not part.exists() or len(part.read_bytes().partition(b"\n")[2]) < seconds * 64 * 80:
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(("block", "frames"), [(0, 1024), (1024, 2048)])
def test_a_wire_from_output_to_input_is_found_to_the_frame(server, spawn, folder, block, frames):
    """JACK closes a loop one cycle later, and PortAudio buffers a block of a fixed size."""
    wearer = Wearer(spawn, folder, "--wire")
    said = finish(spawn(*DELAY, "--clicks", 5, "--loopback", 1, "--block", block))
    assert f"round trip {frames} frames" in said and "jitter 0.0 ms" in said
    wearer.heard()


def test_a_file_of_microphones_reaches_the_ears_as_it_is_while_nobody_is_cut(server, spawn, folder):
    room = harken.simulate.scene(3, (), channels=8, fs=RATE)
    soundfile.write(folder / "aids.wav", room.microphones, RATE, "FLOAT")
    wearer = Wearer(spawn, folder)
    options = "--play", "aids.wav", "--microphones", "--ears", 2, 3, "--attenuation", 0
    finish(spawn(*LISTEN, *options, "--board", "synthetic", "--out", "a.csv"))
    heard, middle = wearer.heard(), room.microphones[RATE : 2 * RATE, 2:]
    start = dsp.correlate(heard[:, 0], middle[:, 0], "valid").argmax()
    np.testing.assert_allclose(heard[start : start + RATE], middle, atol=1e-6)


def test_the_sound_goes_on_unprocessed_if_the_tracker_fails(server, spawn, folder):
    script = """
import sys
import harken
from harken.cli.main import main
from harken.live._session import Session
advance = Session.advance
def failing(self, now=None):
    if self.time > 6:
        raise harken.InputError("a fault in the tracker")
    return advance(self, now)
Session.advance = failing
sys.exit(main())
"""
    wearer = Wearer(spawn, folder)
    options = "--duration", 8, "--out", "a.csv", "--save", "me.harken"
    said = finish(spawn("-c", script, *LISTEN[2:], *REPLAYED, *options), 2)
    assert "goes on unprocessed" in said and "wrote a.csv, me.harken" in said
    assert said.endswith("harken: error: a fault in the tracker\n")
    found = gains(wearer.heard())
    # The fault must meet a deep cut. That is whole only at a lead of 0.85, so 4 s are too soon.
    assert found[55, 1] < -6 and np.median(found[68:76], axis=0) == pytest.approx([0, 0], abs=0.2)


def test_a_card_that_vanishes_leaves_whole_files(spawn, folder):
    with jack_server() as server:
        listen = spawn(*LISTEN, *REPLAYED, "--record", "a.npz", "--save", "model.harken")
        recorded(folder, 1)
        server.kill()
        said = finish(listen, 2)
    with jack_server():
        pass  # which frees what the killed one has left
    assert said.endswith("error: the sound card 'system' has stopped: was it unplugged?\n")
    assert harken.Recording.read(folder / "a.npz").duration >= 1
    assert "wrote a.npz, model.harken" in said and (folder / "model.harken.1.bak").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            (*REPLAYED, "--rate", 44100),
            "cannot run at 44100 Hz, which --rate sets; 'system' has 48000",
        ),
        ((*REPLAYED, "--device", "usb"), "Kit'; found 'usb'"),
        (("--inputs", 1, 5), "must have 5 inputs, found 2"),
    ],
)
def test_an_unsuitable_card_gives_one_line(server, spawn, folder, options, message):
    said = finish(spawn(*LISTEN, *options, "--record", "a.npz"), 2)
    assert said.count("\n") == 1 and message in said and not list(folder.glob("a.npz*"))


def test_no_card_gives_one_line(spawn, folder, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "harken-none")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    said = finish(spawn(*LISTEN, *REPLAYED), 2)
    if "must be the number or the name" in said:
        pytest.skip("this machine has a sound card")
    assert said.count("\n") == 1 and "found no sound card" in said


@pytest.mark.skipif(not shutil.which("tmux"), reason="needs tmux")
def test_the_keys_and_the_display_in_a_terminal(server, spawn, folder):
    def tmux(*words):
        command = ["tmux", "-f", os.devnull, "-S", "tmux", *words]
        return subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True
        ).stdout

    def shown(pattern):
        deadline = time.monotonic() + HUNG
        while not re.search(pattern, screen := tmux("capture-pane", "-p").rstrip()):
            assert time.monotonic() < deadline and "Traceback" not in screen, screen
            time.sleep(0.1)
        return screen

    def after(seconds, end):
        """A busy machine delays the keys, so each step is timed from the one before."""
        pattern = rf"([\d.]+) s .*{end}$"
        while float(re.search(pattern, shown(pattern))[1]) < seconds:
            time.sleep(0.1)

    wearer = Wearer(spawn, folder)
    command = shlex.join([sys.executable, *LISTEN, *REPLAYED, "--out", "a.csv"])
    tmux("new-session", "-d", "-x", "80", "-y", "40", f"{command}; stty -a | grep -c ' echo '; cat")
    try:
        shown(r"([3-9]|\d\d)\.\d s (>0 .*  1| 0 .* >1) \[#* *\] +\d+%  12 dB$")
        tmux("send-keys", "Space")
        pressed = float(re.search(r"(\S+) s: bypass on", shown("bypass on"))[1])
        after(pressed + 2, "BYPASS")
        tmux("send-keys", "-l", "--", "- -+")
        after(max(14, pressed + 7), ">1 .* 9 dB")
        tmux("send-keys", "q")
        screen = shown(r"wrote a.csv\n1$")
    finally:
        tmux("kill-server")
    assert "[#" not in screen
    found = gains(wearer.heard())
    # A key comes late on a busy machine, so the order is checked and not the second.
    cut = np.flatnonzero(found[5:, 1] < -6)[0] + 5
    assert (np.abs(found[cut:-3]) < 0.1).all(axis=1).sum() >= 10  # the bypass
    assert np.median(found[-12:-3], axis=0) == pytest.approx([-9, 0], abs=1)

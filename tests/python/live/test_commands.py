"""harken live and harken replay, over real LSL on this machine."""

import importlib.util
import signal
import time

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import harken
from harken.cli import _live_run
from harken.cli.main import main
from harken.live._outputs import publisher
from harken.live._rig import Rig
from harken.live._sources.source import Source

LIVE, REPLAY = ("-m", "harken", "live", "--local"), ("-m", "harken", "replay", "--local")
CONFINED = "from harken.live import _lsl; _lsl.confine(); pylsl = _lsl.library()\n"

HUNG = 900  # seconds. Tests wait on events; this only ends one that never will.

needs_lsl = pytest.mark.skipif(not importlib.util.find_spec("pylsl"), reason="needs pylsl")

SUBSCRIBER = """
for kind in "Attention", "AttentionState":
    (found,) = pylsl.resolve_byprop("type", kind)
    inlet = pylsl.StreamInlet(found)
    print(*inlet.info().get_channel_labels(), *inlet.pull_sample()[0])
"""

# Sends noise in real time. Each line of input closes the amplifier's stream, or opens a new one.
FLAKY = """
import itertools, sys, threading, time, numpy as np
def outlet(name, kind, channels, fs):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, channels, fs, "int16", ""))
outlets = {"sound": outlet("sound", "Audio", 2, 8000)}
def send():
    rng, start = np.random.default_rng(0), pylsl.local_clock()
    for count in itertools.count(1):
        time.sleep(max(0, start + count / 50 - pylsl.local_clock()))
        for name, shape in ("amp", (10, 6)), ("sound", (160, 2)):
            if target := outlets.get(name):
                target.push_chunk(rng.integers(-99, 99, shape), start + count / 50)
        target = None
threading.Thread(target=send, daemon=True).start()
for line in sys.stdin:
    if not outlets.pop("amp", None):
        outlets["amp"] = outlet("amp", "EEG", 6, 500)
"""

# Stamps the amplifier with Unix time. The audio goes as openMHA sends it, stating its block rate.
ODD = """
import itertools, time, numpy as np
amp = pylsl.StreamOutlet(pylsl.StreamInfo("amp", "signal", 4, 500, "int16", ""))
mha = pylsl.StreamOutlet(pylsl.StreamInfo("mha", "MHA_AC_MHAREAL", 2, 50, "int16", ""))
rng, start = np.random.default_rng(0), pylsl.local_clock()
unix = time.time() - start
for count in itertools.count(1):
    time.sleep(max(0, start + count / 50 - pylsl.local_clock()))
    amp.push_chunk(rng.integers(-99, 99, (10, 4)), start + count / 50 + unix)
    mha.push_chunk(rng.integers(-99, 99, (160, 2)), start + count / 50)
"""


def finish(child, status=0):
    output = child.communicate(timeout=HUNG)[0]
    assert child.returncode == status, output
    return output


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.fixture
def files(scene, tmp_path):
    scene.tracker.save(tmp_path / "model.harken")
    scene.trial.save(tmp_path / "trial.npz")
    paths = [str(tmp_path / name) for name in ("trial.npz", "model.harken", "expected.csv")]
    assert main(["track", paths[0], "--model", paths[1], "--out", paths[2]]) == 0
    return tmp_path


@needs_lsl
@pytest.mark.parametrize("raw", [False, True])
def test_replay_into_live_gives_the_track_of_harken_track(scene, files, spawn, raw):
    source = ["trial.npz"]
    if raw:
        header = ",".join(scene.names)
        np.savetxt(files / "eeg.csv", 1e6 * scene.neural, "%.17g", ",", header=header, comments="")
        soundfile.write(files / "talkers.wav", scene.audio, 8000, "FLOAT")
        source = ["eeg.csv", "--fs", 500, "--unit", "uV", "--audio", "talkers.wav"]
    replay = spawn(*REPLAY, *source, "--speed", 20, "--linger", HUNG)
    outputs = "--out", "live.csv", "--record", "live.npz", "--session", "S1", "--keep-microphones"
    finish(spawn(*LIVE, "--model", "model.harken", "--duration", 19, "--patience", 30, *outputs))
    assert "played 20.0 s" in finish(replay)

    found, expected = table(files / "live.csv"), table(files / "expected.csv")
    assert len(found) == 19 and found[-1, 1] == 1
    # Live, the policy's columns follow. For two who talk at once, they add nothing to the EEG.
    policy = np.c_[np.tile([0, 1], (19, 1)), expected[:19, 2:4]]
    assert_allclose(found[:, :-1], np.c_[expected[:19], policy], atol=1e-6)
    assert found[-1, -1] == 1  # engaged
    recorded = harken.Recording.read(files / "live.npz")
    assert recorded.frontend == scene.trial.frontend and recorded.channels == scene.trial.channels
    assert_allclose(recorded.neural, scene.trial.neural[: 19 * 64], atol=1e-14)
    assert_allclose(harken.load(files / "S1")[0].neural, recorded.neural)
    assert main(["replay", str(files / "S1"), "--out", str(files / "again")]) == 0
    if raw:  # whose samples the session keeps in single precision
        assert_allclose(table(files / "again/run-01/track.csv")[:19], found, atol=0.02)


# mne-lsl brings a liblsl of its own, which reads the same configuration.
PLAYER = """
import sys, mne, numpy as np
from harken.live import _lsl; _lsl.confine()
from mne_lsl.player import PlayerLSL
from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock
import itertools, time
rng = np.random.default_rng(0)
info = mne.create_info(["Fz", "Cz", "T7", "T8", "STI"], 250, ["eeg"] * 4 + ["stim"])
player = PlayerLSL(mne.io.RawArray(1e-5 * rng.standard_normal((5, 5000)), info), name="amp").start()
sound, start = StreamOutlet(StreamInfo("sound", "Audio", 2, 8000, "float32", "s")), local_clock()
for count in itertools.count(1):
    time.sleep(max(0, start + count / 25 - local_clock()))
    sound.push_chunk(rng.normal(0, 0.1, (320, 2)).astype("float32"), start + count / 25)
"""


@needs_lsl
@pytest.mark.skipif(not importlib.util.find_spec("mne_lsl"), reason="needs mne-lsl")
def test_the_starter_runs_on_mne_lsls_player_and_goes_on_from_what_it_saved(spawn, tmp_path):
    spawn("-c", PLAYER)
    (tmp_path / "me.harken").write_text("someone else's")
    found = *LIVE, "--neural", "amp", "--timeout", 120  # with a trigger channel it has no type
    short = *found, "--duration", 2, "--patience", 30, "--save", "me.harken"
    said = finish(spawn(*short, "--model", "starter", "--audio-delay", 0.03, "--record", "a.npz"))
    assert "non-commercial" in said and "kept as me.harken.1.bak" in said
    recorded = harken.Recording.read(tmp_path / "a.npz")
    assert recorded.channels == ("Fz", "Cz", "T7", "T8")
    # The steps show the unit. The level also holds an offset, from whichever sample came first.
    assert 1e-6 < np.nanstd(np.diff(recorded.neural, axis=0)) < 1e-5
    yesterday = (tmp_path / "me.harken").read_bytes()
    said = finish(spawn(*short, "--model", "me.harken"))
    assert "audio delay: 0.03 s, from me.harken" in said and "wrote me.harken" in said
    assert harken.Tracker.load(tmp_path / "me.harken").decoder.channels_ == recorded.channels
    assert (tmp_path / "me.harken.1.bak").read_text() == "someone else's"
    assert (tmp_path / "me.harken.2.bak").read_bytes() == yesterday


@needs_lsl
def test_a_stream_may_start_late_stop_and_return_and_ctrl_c_leaves_whole_files(files, spawn):
    def until_the_record_ends_in(expected):
        """Waiting on the data, not on the clock, holds on a machine of any speed."""
        while live.poll() is None:
            body = (files / "live.npz.part").read_bytes().partition(b"\n")[2]
            tail = np.frombuffer(body[: len(body) // 64 * 64]).reshape(-1, 8)[-48:, 0]
            if len(tail) == 48 and expected(tail).all():
                return
            time.sleep(0.05)

    sender, subscriber = spawn("-c", CONFINED + FLAKY), spawn("-c", CONFINED + SUBSCRIBER)
    outputs = "--out", "live.csv", "--record", "live.npz", "--attended", 0, "--name", "me"
    live = spawn(*LIVE, "--model", "model.harken", *outputs)
    assert any("waiting for the neural stream" in line for line in iter(live.stdout.readline, ""))
    print(file=sender.stdin, flush=True)
    published, state = map(str.split, finish(subscriber).splitlines())
    for expected in np.isnan, np.isfinite:
        print(file=sender.stdin, flush=True)
        until_the_record_ends_in(expected)
    live.send_signal(signal.SIGINT)
    told = finish(live)
    assert "the neural stream has stopped" in told and "the neural stream is back" in told
    assert "wrote live.npz, live.csv" in told and not (files / "live.npz.part").exists()

    extras = (files / "live.csv").read_text().partition("\n")[0].split(",")[6:]
    assert published[:4] == ["p_0", "p_1", "gain_0", "gain_1"]
    assert state[: len(state) // 2] == extras
    rows = table(files / "live.csv")
    for columns, sample in (rows[:, 2:6], published[4:]), (rows[:, 6:], state[len(extras) :]):
        assert np.isclose(columns, np.array(sample, float), atol=1e-9).all(axis=1).any()
    recorded = harken.Recording.read(files / "live.npz")
    present = np.isfinite(recorded.neural[:, 0])
    assert present[-1] and np.sum(~present[present.argmax() :]) >= 48
    assert 1e-6 < np.nanstd(recorded.neural) < 1e-4  # microvolts, unless a stream says otherwise


@needs_lsl
def test_streams_of_unknown_types_are_listed_and_a_wrong_rate_is_noticed(spawn, tmp_path):
    spawn("-c", CONFINED + ODD)
    waiting = spawn(*LIVE, "--record", "a.npz")
    listed = "'amp' (signal), 'mha' (MHA_AC_MHAREAL)"
    named = *LIVE, "--neural", "amp", "--audio", "mha", "--patience", 30
    misled = spawn(*named, "--record", "b.npz")
    told = spawn(*named, "--record", "c.npz", "--audio-fs", 8000, "--duration", 3)
    assert any(listed in line for line in iter(waiting.stdout.readline, ""))
    assert "about 8000 samples a second, not 50: give its true rate" in finish(misled, 2)
    said = finish(told)
    assert "Unix time" in said and "audio: 0 s lost" in said
    assert (harken.Recording.read(tmp_path / "c.npz").envelopes[-32:] > 0).all()


@needs_lsl
def test_streams_that_never_start_end_in_one_line_and_no_file(spawn, tmp_path):
    output = finish(spawn(*LIVE, "--record", "a.npz", "--audio", "mic", "--timeout", 0.3), 2)
    assert output.count("\n") == 1 and "the neural stream and the audio stream 'mic'" in output
    assert not (tmp_path / "a.npz").exists()


@needs_lsl
def test_liblsl_accepts_the_confinement_whatever_file_was_named(spawn, tmp_path):
    (tmp_path / "lsl.cfg").write_text("[multicast\nResolveScope = site\n[lab]\nSessionID = kept\n")
    script = """
import os; print(open(os.environ["LSLAPICFG"]).read())
print("in force:", pylsl.StreamOutlet(pylsl.StreamInfo("a", source_id="a")).get_info().session_id())
"""
    output = finish(spawn("-c", CONFINED + script))
    # After any error in the file, liblsl would be back on its defaults, the session included.
    assert "in force: kept" in output
    assert "ResolveScope = machine" in output and "KnownPeers = {}" in output


@pytest.mark.parametrize(
    ("arguments", "published"),
    [
        ("", ["harken"]),
        ("--board synthetic", []),
        ("--out a.csv", []),
        ("--save a.harken", []),
        ("--out a.csv --name me", ["me"]),
    ],
)
def test_estimates_are_published_only_if_asked_for_or_there_is_no_other_output(
    arguments, published, monkeypatch, tmp_path
):
    names = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(publisher.Publisher, "__init__", lambda _, name: names.append(name))
    monkeypatch.setattr(_live_run, "clock", lambda *_, **__: float)
    monkeypatch.setattr(_live_run, "amplifier", lambda *_: Source("neural", ""))
    monkeypatch.setattr(_live_run, "Receiver", lambda *_, **__: Source("audio", ""))
    monkeypatch.setattr(Rig, "connect", lambda *_: False)
    main(["live", "--model", "starter", *arguments.split()])
    assert names == published


def test_confinement_comes_too_late_once_pylsl_is_loaded(spawn):
    script = "import sys; sys.modules['pylsl'] = sys\n" + CONFINED
    assert "loaded already" in finish(spawn("-c", script), 1)


def test_without_pylsl_the_command_says_what_to_install(spawn):
    script = """
import sys; sys.modules["pylsl"] = None
from harken.cli.main import main
sys.exit(main(["live", "--local", "--record", "a.npz"]))
"""
    assert "pip install pylsl" in finish(spawn("-c", script), 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("live", "give --model"),
        ("live --record a.npz --out a.csv", "--out needs --model"),
        ("live --record a.csv", "must end in .npz"),
        ("live --record a.npz --duration -1", "--duration"),
        ("live --record a.npz --audio-fs 0", "--audio-fs"),
        ("live --record a.npz --unit counts", "--unit"),
        ("live --model none.harken", "none.harken"),
        ("live --record a.npz --save me.harken", "--save needs --model"),
        ("live --record a.npz --no-learning", "--no-learning needs --model"),
        ("live --record a.npz --montage biosemi64", "--montage needs"),
        ("live --record a.npz --microphones", "--microphones needs --model"),
        ("live --model starter --save starter", "another name"),
        ("live --model starter --save a.npz", "would not be a .npz"),
        ("live --model starter --save a.csv --out a.csv", "also reads or writes"),
        ("live --model starter --talkers 3", "need --microphones"),
        ("live --model starter --board synthetic --prepared", "raw signals"),
        ("listen --play none.wav none.wav", "none.wav"),
        ("listen --inputs 1 1", "two or more different"),
        ("listen --inputs 1 2 --replay a.npz", "give --play"),
        ("delay --clicks 2", "--clicks"),
        ("delay --level 6", "--level"),
        ("delay --loopback 1 --save me.harken", "not for --loopback"),
        ("live --model starter --yaw imu", "needs --microphones"),
        ("live --record a.npz --evidence eyes", "--evidence needs --model"),
        ("live --recover a.npz", "nothing to recover"),
        ("replay none.npz", "none.npz"),
        ("replay a.npz --speed 0", "--speed"),
        ("replay a.npz --trigger 1", "needs --audio"),
    ],
)
def test_bad_arguments_are_named(arguments, message, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main([*arguments.split(), "--local"]) == 2
    assert message in capsys.readouterr().err

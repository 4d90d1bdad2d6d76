"""The session's record, its readers and its replay, with the commands in lockstep."""

import json
import resource
import shutil
import signal
import time
from pathlib import Path

import mne_bids
import numpy as np
import pyloudnorm
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import harken
from harken.cli.main import main
from harken.live._outputs import appender
from lab import RATE

PLAY = "listen --play a.wav b.wav --model model.harken"
RUN = Path("S1/sourcedata/harken/run-01")


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def decibels(sound, reference):
    return 10 * np.log10(np.sum(sound**2.0) / np.sum(reference**2.0) + 1e-30)


def raw_of(task):
    path = mne_bids.BIDSPath("S1", task=task, run="01", root="S1", datatype="eeg")
    return mne_bids.read_raw_bids(path, verbose="error")


def onsets(raw, description):
    return raw.annotations.onset[raw.annotations.description == description]


def test_a_run_is_kept_whole_and_other_programs_read_it(lab):
    lab.keys, lab.lost = lambda: {200: "-", 300: " "}.get(len(lab.ears), ""), range(250, 275)
    assert lab.run(f"{PLAY} --duration 8 --session S1 --attended 0 --record a.npz --out a.csv") == 0
    assert_array_equal(read(RUN / "ears.wav"), np.concatenate(lab.ears))
    assert_allclose(read(RUN / "sound.wav")[RATE:, 1], read("b.wav")[RATE : 8 * RATE])

    raw = raw_of("listen")
    assert raw.get_channel_types() == ["eeg"] * 8 + ["misc"] and raw.ch_names[1] == "Cz"
    assert_allclose(raw.get_data().T, 1e-6 * np.concatenate(lab.eeg))
    # Half a second of samples never came, so the second key is that much earlier among them.
    assert_allclose(onsets(raw, "key"), [4, 5.5], atol=0.05)
    assert_allclose([*onsets(raw, "BAD_gap"), *onsets(raw, "bypass/1")], [5, 5.5], atol=0.05)
    assert abs(raw.info["meas_date"].timestamp() - time.time()) < 3600

    (loaded,), recorded = harken.load("S1"), harken.Recording.read("a.npz")
    assert_array_equal(loaded.neural[: len(recorded.neural)], recorded.neural)
    assert_array_equal(loaded.envelopes[: len(recorded.neural)], recorded.envelopes)
    assert (loaded.attended, loaded.channels) == (0, recorded.channels)
    kept, saved = (
        np.genfromtxt(p, delimiter=",", names=True) for p in (RUN / "estimates.csv", "a.csv")
    )
    assert set(kept.dtype.names) == set(saved.dtype.names)
    assert_allclose(kept["p_0"], saved["p_0"])
    before, after = (harken.Tracker.load(RUN / f"{name}.harken") for name in ("before", "after"))
    assert after.decoder.learned_seconds > before.decoder.learned_seconds
    about = json.loads((RUN / "run.json").read_text())
    assert about["options"]["duration"] == 8 and about["versions"]["numpy"] == np.__version__

    assert lab.run(f"{PLAY} --duration 1 --session S1") == 0
    assert [recording.name for recording in harken.load("S1")] == ["run-01", "run-02"]


def test_a_replay_gives_the_same_ears_or_another_settings(lab, capsys):
    lab.keys = lambda: {200: "+", 250: " ", 300: " "}.get(len(lab.ears), "")
    assert lab.run(f"{PLAY} --duration 8 --session S1 --volume 6 --ceiling -12") == 0
    heard = np.concatenate(lab.ears)[RATE // 2 :]
    assert np.abs(heard).max() == np.float32(10 ** (-12 / 20))

    def replayed(options, name="after"):
        assert main(f"replay S1 --out again {options}".split()) == 0
        return read(f"again/run-01/{name}.wav")[RATE // 2 :]

    assert decibels(replayed("") - heard, heard) < -100
    assert "the same as recorded" in capsys.readouterr().out
    for options in "--attenuation 3", "--model starter", "--tracker-only", "--audio-delay 0.3":
        assert decibels(replayed(options) - heard, heard) > -40
    plain = replayed("--attenuation 0", "before")
    assert decibels(plain - read("again/run-01/after.wav")[RATE // 2 :], plain) < -100
    assert decibels(plain, heard) > 0.5


@pytest.mark.parametrize("keep", ["", "--keep-microphones"])
def test_microphones_are_kept_only_when_asked_for(lab, keep, capsys):
    lab.room = harken.simulate.scene(5.0, (), channels=1).microphones
    lab.side = {number: ("yaw", 0.5 * number) for number in range(200)}
    line = "listen --inputs 1 2 3 4 --microphones --model model.harken --duration 4 --session S1"
    assert lab.run(f"{line} {keep}") == 0
    assert {path.name for path in Path("S1").rglob("*.wav")} == (
        {"sound.wav", "ears.wav"} if keep else set()
    )
    assert harken.load("S1")[0].duration > 3
    assert main(["replay", "S1", "--out", "again"]) == 0
    assert ("<audio" in Path("again/run-01/index.html").read_text()) == bool(keep)
    if keep:
        heard = np.concatenate(lab.ears)[RATE:]
        assert decibels(read("again/run-01/after.wav")[RATE:] - heard, heard) < -100
        log = (RUN / "log.tsv").read_text().splitlines(keepends=True)
        (RUN / "log.tsv").write_text("".join(line for line in log if "yaw" not in line))
        assert main(["replay", "S1", "--out", "again"]) == 0
        assert decibels(read("again/run-01/after.wav")[RATE:] - heard, heard) > -60
    else:
        assert main(["replay", "S1", "--out", "again", "--attenuation", "6"]) == 2
        assert "--keep-microphones" in capsys.readouterr().err


def test_outside_evidence_steers_the_ears_and_is_replayed(lab):
    lab.side = dict.fromkeys(range(10, 400, 10), ("evidence", [0, 3.0]))
    lab.side[5] = "evidence", [np.nan, 0]
    assert lab.run("listen --play a.wav b.wav --duration 8 --session S1") == 0
    assert "ignoring a sample of the evidence stream" in str(lab.screen)
    kept = np.genfromtxt(RUN / "estimates.csv", delimiter=",", names=True)[-8:]
    assert kept["p_1"].max() < 0.8 < kept["followed_1"].min() and kept["gain_0"].max() < 0.5
    assert main(["replay", "S1", "--out", "again"]) == 0
    heard = np.concatenate(lab.ears)[RATE:]
    assert decibels(read("again/run-01/after.wav")[RATE:] - heard, heard) < -100


def test_a_calibration_is_one_run_whose_trials_the_other_commands_take(lab):
    line = "calibrate --play a.wav b.wav --record trials --save me.harken --length 4 --trials 4"
    assert lab.run(f"{line} --session S1 --audio-delay 0") == 0
    assert (RUN / "after.harken").read_bytes() == Path("me.harken").read_bytes()
    assert_allclose(onsets(raw_of("calibrate"), "attend/1"), [17, 34], atol=0.3)
    assert main(["prepare", "--session", "S1", "--out", "prepared"]) == 0
    for prepared, trial in zip(harken.load("prepared"), harken.load("trials"), strict=True):
        assert prepared.attended == trial.attended
        assert_array_equal(prepared.neural[-250:], trial.neural[-250:])
    assert main(["check", "S1"]) == 0
    assert main(["evaluate", "S1", "--json", "a.json", "--null", "0", "--no-cache"]) == 0

    (eeg,) = Path("S1").rglob("*.vhdr")
    line = f"prepare --neural {eeg} --audio {RUN / 'sound.wav'} --trigger sound --out all.npz"
    assert main(line.split()) == 0


def test_a_calibration_names_mains_and_at_chance_leaves_the_earlier_model(
    lab, wearer, monkeypatch, capsys
):
    rng = np.random.default_rng(0)

    def deaf(_, sound):
        eeg = 10 * rng.standard_normal((len(sound), 9))
        eeg[:, 1] += 1000 * np.sin(100 * np.pi * (lab.time + np.arange(len(sound)) / wearer.FS))
        return eeg

    monkeypatch.setattr(wearer.Brain, "respond", deaf)
    lab.keys, earlier = lambda: " ", Path("model.harken").read_bytes()
    line = "calibrate --play a.wav b.wav --record trials --save model.harken --length 4 --trials 2"
    assert lab.run(line) == 2 and "harken fit trials" in capsys.readouterr().err
    assert Path("model.harken").read_bytes() == earlier and len(harken.load("trials")) == 2
    assert "electrodes: channels full of mains: Cz" in lab.screen


def test_files_that_a_kill_has_cut_anywhere_still_open(lab):
    assert lab.run(f"{PLAY} --duration 4 --session whole") == 0
    for name in "log.tsv", "prepared.bin", "estimates.csv", "sound.wav", "*.eeg":
        shutil.copytree("whole", "S1", dirs_exist_ok=True)
        (path,) = Path("S1").rglob(name)
        path.write_bytes(path.read_bytes()[: int(0.83 * path.stat().st_size) | 1])
        assert harken.load("S1")[0].duration > 3
        assert main(["replay", "S1", "--out", "again"]) == 0
        assert len(read("again/run-01/after.wav")) > 3 * RATE


def test_a_full_disk_ends_the_record_and_not_the_sound(lab, monkeypatch, capsys):
    monkeypatch.setattr(appender, "_INTERVAL", 0.01)
    lab.keys = lambda: time.sleep(0.002) or ""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        assert lab.run(f"{PLAY} --duration 8 --session S1") == 2
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert lab.time == 8 and lab.ears[-1].any()
    assert "cannot write S1" in capsys.readouterr().err and "record ends here" in str(lab.screen)
    assert 3 < soundfile.info(RUN / "sound.wav").duration < 4 and len(raw_of("listen")) > 250
    assert main(["replay", "S1", "--out", "again"]) == 0


def test_a_sound_that_outgrows_a_file_goes_on_in_the_next(lab, monkeypatch):
    monkeypatch.setattr(appender, "_INTERVAL", 0.01)
    monkeypatch.setattr(appender, "_LARGEST_WAV", 1000)
    lab.keys = lambda: time.sleep(0.005) or ""
    assert lab.run(f"{PLAY} --duration 3 --session S1") == 0
    assert (RUN / "sound-2.wav").exists() and main(["replay", "S1", "--out", "again"]) == 0
    assert_allclose(
        read("again/run-01/after.wav")[RATE:], np.concatenate(lab.ears)[RATE:], atol=1e-5
    )


def test_files_are_played_from_a_place_at_a_loudness_and_a_ratio(lab):
    assert lab.run(f"{PLAY} --attenuation 0 --start 31 --loudness -30 --ratio -6 --volume -3") == 0
    ears = np.concatenate(lab.ears)
    loudness = [pyloudnorm.Meter(RATE).integrated_loudness(ear) for ear in ears.T]
    assert loudness == pytest.approx([-39, -33], abs=0.1) and lab.time == 9
    assert np.corrcoef(ears[:, 0], read("a.wav")[31 * RATE :])[0, 1] > 0.99


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{PLAY} --session .", "must be a new folder or a session"),
        (f"{PLAY} --session a.wav", "is not a folder"),
        (f"{PLAY} --keep-microphones", "needs --session"),
        (f"{PLAY} --start 40", "--start must be"),
        (f"{PLAY} --ceiling 3", "--ceiling must be"),
        (f"{PLAY} --microphones --ratio 3", "a file for each talker"),
        ("listen --inputs 1 2 --loudness", "give --play"),
    ],
)
def test_bad_options_give_one_line(lab, capsys, line, message):
    assert lab.run(line) == 2 and message in capsys.readouterr().err and not lab.ears

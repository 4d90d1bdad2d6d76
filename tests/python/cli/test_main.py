import csv
import os
import resource
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import harken
from harken._remix import write_wav
from harken.cli.main import main


def run(*arguments):
    return main([str(argument) for argument in arguments])


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed, name in enumerate(["=1+1", "b", "c"]):
        harken.simulate.listener(40.0, (20.0,), seed, channels=6, snr=-5).save(
            folder / f"{name}.npz"
        )
    assert run("fit", folder, "--out", folder / "model.harken") == 0
    return folder


def test_track_writes_what_python_gives(study, tmp_path, capsys):
    out, plot, model = tmp_path / "track.csv", tmp_path / "track.png", study / "model.harken"
    assert run("track", study / "b.npz", "--model", model, "--out", out, "--plot", plot) == 0
    expected = harken.Tracker.load(model).track(harken.load(study / "b.npz")[0])
    assert out.read_text().startswith("time,talker,p_0,p_1,")
    assert [float(row["p_1"]) for row in rows(out)] == pytest.approx(expected.probability[:, 1])
    assert [int(row["talker"]) for row in rows(out)] == list(expected.talker)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "% right" in capsys.readouterr().out


def test_a_folder_is_tracked_recording_by_recording(study, tmp_path):
    assert (
        run("track", study, "--preset", "miran-eeg", "--offline", "--out", tmp_path / "t.csv") == 0
    )
    table = rows(tmp_path / "t.csv")
    assert {row["recording"] for row in table} == {"'=1+1", "b", "c"}
    assert all(float(r["lower_0"]) <= float(r["p_0"]) <= float(r["upper_0"]) for r in table)


def test_the_mix_turns_the_ignored_talker_down(study, tmp_path):
    time = np.arange(40 * 4000) / 4000
    soundfile.write(
        tmp_path / "talkers.wav", 0.4 * np.sin(2 * np.pi * np.outer(time, [200, 500])), 4000
    )
    outputs = (
        "--out",
        tmp_path / "t.csv",
        "--mix",
        tmp_path / "mix.wav",
        "--audio",
        tmp_path / "talkers.wav",
    )
    assert run("track", study / "b.npz", "--model", study / "model.harken", *outputs) == 0
    spectra = np.abs(np.fft.rfft(soundfile.read(tmp_path / "mix.wav")[0].reshape(40, 4000)))
    decibels = 20 * np.log10(spectra[:, 200] / spectra[:, 500])
    assert np.median(decibels[:20]) > 10 and np.median(decibels[20:]) < -10


def test_fit_reports_accuracy_and_warns_at_chance(study, tmp_path, capsys):
    assert run("fit", study, "--preset", "auto", "--out", tmp_path / "m") == 0
    printed = capsys.readouterr()
    assert "cross-validated accuracy: " in printed.out and not printed.err
    harken.simulate.listener(120.0, channels=6, snr=-np.inf).save(tmp_path / "noise.npz")
    assert run("fit", tmp_path / "noise.npz", "--out", tmp_path / "m") == 0
    assert "harken: warning: this does not beat chance" in capsys.readouterr().err


def test_fit_refuses_a_folder_of_several_listeners(study, tmp_path, capsys):
    for trial in harken.load(study):
        trial.replace(listener=trial.name).save(tmp_path / f"all/{trial.name}.npz")
    assert run("fit", tmp_path / "all", "--out", tmp_path / "m") == 2
    assert "a model is of one head" in capsys.readouterr().err


def test_track_names_the_recording_and_audio_that_it_warns_of(study, tmp_path, capsys):
    (trial,) = harken.load(study / "b.npz")
    trial.replace(neural=trial.neural * [0, 1, 1, 1, 1, 1]).save(tmp_path / "flat.npz")
    soundfile.write(tmp_path / "short.wav", np.zeros((4000, 2)), 4000)
    mix = "--mix", tmp_path / "mix.wav", "--audio", tmp_path / "short.wav"
    model = "--model", study / "model.harken"
    assert run("track", tmp_path, *model, "--out", tmp_path / "t.csv", *mix) == 0
    warned = capsys.readouterr().err
    assert "flat: going on without dead" in warned and "1.0 s and the track 40.0 s" in warned


def test_info_describes_a_model(study, capsys):
    assert run("info", study / "model.harken") == 0
    out = capsys.readouterr().out
    assert all(
        word in out for word in (harken.__version__, "Likelihood(", "switch_rate=0.01", "64 Hz")
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("track absent.npz --preset miran-eeg --out new.csv", "absent.npz"),
        ("track b.npz --preset likelihood --out new.csv", "must be fitted"),
        ("track b.npz --model c.npz --out new.csv", "not a harken model"),
        ("track b.npz --model model.harken --out b.npz", "also reads or writes"),
        ("track b.npz --model model.harken --out .", "it is a folder"),
        ("track b.npz --model model.harken --out new.csv --plot new.doc", ".png"),
        ("track b.npz --model model.harken --out new.csv --mix new.wav", "--audio"),
        ("track b.npz --preset miran-eeg --out model.harken", "not a model"),
        ("evaluate . --out model.harken", "not a model"),
        ("check b.npz --out model.harken", "not a model"),
        ("trf b.npz --out model.harken", "not a model"),
        ("live --model starter --local --timeout 1 --out model.harken", "not a model"),
        ("track . --model model.harken --out new.csv --trial 3", "--trial"),
        ("fit . --out b.npz", "would not be a .npz file"),
        ("track . --model model.harken --out c.npz", "would not be a .npz file"),
        ("evaluate . --out new.json", "--json"),
        ("track b.npz --model . --out new.csv", "is a folder"),
        ("fit --out new.harken", "give DATA"),
        ("fit b.npz --model model.harken --out new.harken", "must come from a cohort"),
        ("fit --model starter --channels A1 A2 A3 --out new.harken", "the data have A1, A2, A3"),
        ("fit model.harken --out new.harken", "model.harken"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(study, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(study)
    assert run(*arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("harken: error: ") and words in line
    assert not list(study.glob("new*"))


def test_bad_input_gives_its_traceback_on_request(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HARKEN_TRACEBACK", "1")
    assert run("fit", "--out", tmp_path / "new.harken") == 2
    *traceback, line = capsys.readouterr().err.splitlines()
    assert "fit.py" in "".join(traceback) and line.startswith("harken: error: give DATA")


@pytest.mark.parametrize("command", ["fit", "check", "evaluate", "trf --method likelihood"])
def test_a_bug_is_not_blamed_on_the_input(study, tmp_path, monkeypatch, capsys, command):
    def broken(*arguments, **options):
        return np.ones(2) + np.ones(3)

    monkeypatch.setattr(harken.Recording, "labels", property(broken), raising=False)
    assert run(*command.split(), study, "--out", tmp_path / "new.html") == 70
    *traceback, line = capsys.readouterr().err.splitlines()
    assert "in broken" in "".join(traceback) and line.startswith("harken: internal error")


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_instruction_set_can_be_forced():
    assert "avx" not in python("-m", "harken", "info", HARKEN_ISA="baseline").stdout
    assert "HARKEN_ISA" in python("-c", "import harken", HARKEN_ISA="mmx").stderr


def test_start_up_imports_nothing_heavy():
    code = "import sys, harken.cli.main as m; m.parser(); print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "harken.cli._commands.track" in loaded
    assert not loaded & {"scipy", "matplotlib", "mne", "pylsl", "joblib", "h5py", "jinja2"}


def test_real_eeg_is_tracked_from_the_command_line(dtu, tmp_path):
    neural, envelopes, attended = dtu.trials(dtu.listeners()[0])[0]
    harken.Recording(neural[:, :28], envelopes, dtu.FS, attended).save(tmp_path / "real.npz")
    done = python(
        "-m",
        "harken",
        "track",
        tmp_path / "real.npz",
        "--preset",
        "miran-eeg",
        "--out",
        tmp_path / "t.csv",
    )
    assert done.returncode == 0, done.stderr
    probability = [float(row["p_0"]) for row in rows(tmp_path / "t.csv")]
    assert len(probability) == 200 and np.ptp(probability) > 0.1


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ([0, 1], ""),
        ([1, 0], "voice 0 is the recording's talker 1"),
        ([0, 2], "does not sound like talker 1"),
    ],
)
def test_the_mix_matches_its_audio_with_the_recordings_talkers(tmp_path, capsys, columns, said):
    rng = np.random.default_rng(0)
    levels = harken.simulate.speech_envelopes(20.0, fs=4000, talkers=3)
    audio = 0.05 * levels * rng.standard_normal(levels.shape)
    neural = harken.io.read_neural(rng.standard_normal((20 * 64, 4)), fs=64)
    harken.io.prepare(neural, audio[:, :2], audio_fs=4000).save(tmp_path / "a.npz")
    soundfile.write(tmp_path / "a.wav", audio[:, columns], 4000)
    mix = "--mix", tmp_path / "mix.wav", "--audio", tmp_path / "a.wav"
    outputs = "--out", tmp_path / "t.csv", *mix
    assert run("track", tmp_path / "a.npz", "--preset", "miran-eeg", *outputs) == 0
    warned = capsys.readouterr().err
    assert said in warned and ("a.wav" in warned) == bool(said)
    if columns == [1, 0]:
        swapped = soundfile.read(tmp_path / "mix.wav")[0]
        soundfile.write(tmp_path / "a.wav", audio[:, :2], 4000)
        assert run("track", tmp_path / "a.npz", "--preset", "miran-eeg", *outputs) == 0
        assert np.array_equal(swapped, soundfile.read(tmp_path / "mix.wav")[0])


def test_sound_that_does_not_fit_on_the_disk_is_a_write_error(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"cannot write .*a\.wav.*disk full"):
            write_wav(tmp_path / "a.wav", [np.zeros(8000)], 8000, 1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_info_describes_a_study_in_full(tmp_path, capsys):
    channels = [f"electrode {number}" for number in range(8)]
    for seed, hearing in enumerate(["normal", "impaired"]):
        (tmp_path / f"S{seed}").mkdir()
        trial = harken.simulate.listener(2.0, (), seed, channels=8)
        trial = trial.replace(channels=channels, factors={"hearing": hearing})
        trial.save(tmp_path / f"S{seed}/a.npz")
    assert run("info", tmp_path) == 0
    out = capsys.readouterr().out
    assert all(text in out for text in (", ".join(channels), "S0, S1", "normal, impaired"))


@pytest.mark.parametrize(
    "line",
    [
        "info dtu:S7",
        "check dtu:S7",
        "fit dtu:S7 --out model.harken",
        "trf dtu:S7 --out trf.csv",
        "track dtu:S7 --trial 0 --model starter --out track.csv",
    ],
)
def test_commands_take_a_real_listener_by_name(shared, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    assert run(*line.split()) == 0
    assert run(*line.replace("S7", "S2").split()) == 2

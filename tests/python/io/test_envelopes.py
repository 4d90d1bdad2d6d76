"""Studies that have envelopes and no audio."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import harken
import writers
from harken import InputError
from harken.cli.main import main
from harken.io import prepare, read_neural
from writers import cell

pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

NEURAL = np.random.default_rng(0).standard_normal((2500, 3))


def waves(fs):
    time = np.arange(round(10 * fs))[:, None] / fs
    return 0.5 + 0.4 * np.sin(2 * np.pi * time * [3, 4.5])


def prepared(envelopes, **options):
    return prepare(read_neural(NEURAL, fs=250), envelopes=envelopes, **options).envelopes


def assert_are_the_waves(found):
    assert found.shape == (640, 2)
    assert_allclose(found[16:-16], waves(64)[16:-16], atol=0.005)


@pytest.mark.parametrize("fs", [32, 62.5, 64, 100, 1000])
def test_any_rate_comes_without_delay(fs):
    assert_are_the_waves(prepared(waves(fs), envelope_fs=fs))


def test_every_kind_of_file(tmp_path, save_mat):
    values, times = waves(100), np.arange(1000) / 100
    np.save(tmp_path / "wide.npy", values.T)
    np.savez(tmp_path / "a.npz", envelopes=values, other=values[:9], fs=100)
    save_mat(tmp_path / "a.mat", {"env": cell(values[:, :1], values[:, 1:]), "Fs": 100.0})
    soundfile.write(tmp_path / "a.wav", values, 100, "FLOAT")
    writers.table(tmp_path / "a.csv", [times, *values.T], ["Time (s),left,right"])
    writers.table(tmp_path / "frame.csv", [range(1000), *values.T], [",0,1"])
    for name in "a.npz", "a.mat", "a.wav", "a.csv":
        assert_are_the_waves(prepared(tmp_path / name))
    writers.table(tmp_path / "bare frame.csv", values.T, ["0,1"])
    for name in "wide.npy", "frame.csv", "bare frame.csv":
        with pytest.raises(InputError, match="give `envelope_fs`"):
            prepared(tmp_path / name)
        assert_are_the_waves(prepared(tmp_path / name, envelope_fs=100))


def test_a_file_per_talker_has_bands_and_may_have_the_neural_rate(tmp_path):
    for name, wave in zip("ab", waves(250).T, strict=True):
        np.save(tmp_path / name, wave[:, None] * [0.25, 0.75])
    assert_are_the_waves(prepared([tmp_path / "a.npy", tmp_path / "b.npy"]))


def test_the_flag_and_the_manifests_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("eeg.npy", NEURAL)
    for name, wave in zip("ab", waves(100).T, strict=True):
        np.savetxt(f"{name}.txt", wave)
    (tmp_path / "m.csv").write_text(
        "listener,neural,Envelope 0,Envelope 1,envelope_fs,attended\nS,eeg.npy,a.txt,b.txt,100,b\n"
    )
    flags = "--neural eeg.npy --envelopes a.txt b.txt --envelope-fs 100 --attended 1 --out t.npz"
    for arguments, out in (flags, "t.npz"), ("--manifest m.csv --out o", "o/S"):
        assert main(["prepare", "--fs", "250", *arguments.split()]) == 0
        [trial] = harken.load(out)
        assert_are_the_waves(trial.envelopes)
        assert trial.attended == 1


def test_a_gap_in_the_envelopes_is_refused():
    values = waves(100)
    values[500, 1] = np.nan
    with pytest.raises(InputError, match="NaN"):
        prepared(values, envelope_fs=100)


def test_mat_trials_under_harkens_own_keys(tmp_path, save_mat):
    variables = {"neural": cell(NEURAL, NEURAL[::-1].T), "envelopes": cell(waves(250), waves(250))}
    variables |= {"fs": 250.0, "attended": np.array([[1.0, 0]]), "channels": cell("Fz", "Cz", "Pz")}
    save_mat(tmp_path / "a.mat", variables)
    first, second = harken.load(tmp_path / "a.mat")
    assert (first.attended, second.attended, first.channels) == (1, 0, ("Fz", "Cz", "Pz"))
    assert_array_equal(second.neural, NEURAL[::-1])


def test_mat_trials_of_the_mtrf_toolbox(tmp_path):
    bands = np.random.default_rng(1).random((2500, 16))
    savemat(tmp_path / "a.mat", {"stim": bands, "resp": NEURAL, "fs": 250})
    [trial] = harken.load(tmp_path / "a.mat")
    assert_allclose(trial.envelopes[:, 0], bands.sum(axis=1))
    assert_array_equal(trial.neural, NEURAL)


def test_a_column_that_names_the_listener_is_no_talker(tmp_path):
    path = writers.table(tmp_path / "e.csv", [[3] * 1000, *waves(100).T], ["subject,left,right"])
    with pytest.warns(harken.DataWarning, match="ignoring the columns subject"):
        assert prepared(path, envelope_fs=100).shape[1] == 2

"""Small files built to the layouts of the public data sets, with each one's traps."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import harken
from harken import InputError
from harken.frontend import FrontEnd
from writers import cell


def structs(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array([rows], dtype=[(name, object) for name in fields])


def noise(seed, *shape):
    return np.random.default_rng(seed).random(shape)


def test_a_folder_is_read_in_natural_order(tmp_path):
    for n in (10, 2):
        harken.Recording(noise(n, 9, 3), noise(0, 9, 2), 64, group=n).save(tmp_path / f"t{n}.npz")
    (tmp_path / "._t2.npz").write_bytes(b"what macOS leaves on a shared drive")
    assert [recording.group for recording in harken.load(tmp_path)] == [2, 10]
    assert [recording.name for recording in harken.load(tmp_path / "t2.npz")] == ["t2"]


def test_what_is_not_a_listener_is_explained(tmp_path):
    (tmp_path / "S1").mkdir()
    (tmp_path / "a.edf").write_text("0")
    savemat(tmp_path / "S1" / "dataS1.mat", {"eegTrials": 1})
    for name, message in {
        "": r"give one of its folders \(S1\)",
        "a.edf": "harken prepare",
        "b.npz": "no such file",
        "S1": "found the variables eegTrials",
    }.items():
        with pytest.raises(InputError, match=message):
            harken.load(tmp_path / name)


@pytest.mark.parametrize("samples", [3, -3])
def test_shift_moves_the_neural_data_earlier(tmp_path, samples):
    ramp = np.arange(20.0)
    harken.Recording(ramp, np.c_[ramp, ramp], 64, ramp > 9).save(tmp_path / "t.npz")
    [moved] = harken.load(tmp_path, shift=samples / 64)
    assert_array_equal(moved.neural[:, 0] - moved.envelopes[:, 0], np.full(17, samples))
    assert_array_equal(moved.attended, moved.envelopes[:, 0] > 9)


def test_ku_leuven(save_mat, voice, tmp_path):
    (tmp_path / "stimuli").mkdir()
    stems = [f"{part}_track{n}" for part in ("part1", "part2", "rep_part1") for n in (1, 2)]
    for seed, stem in enumerate(stems):
        soundfile.write(tmp_path / "stimuli" / f"{stem}_dry.wav", voice(seed, 3), 8000)

    def trial(seed, left, right, ear, part):
        return {
            "RawData": {"EegData": 20 * noise(seed, 256, 3)},
            "FileHeader": {"SampleRate": 128.0, "Channels": structs(Label=["Fp1", "Cz", "O2"])},
            "stimuli": cell(left, right, rows=2),
            "attended_ear": ear,
            "attended_track": 1.0,
            "condition": "HRTF" if "hrtf" in left else "dry",
            "part": part,
        }

    trials = cell(
        trial(0, "part1_track2_hrtf.wav", "part1_track1_hrtf.wav", "R", 1.0),
        trial(1, "part2_track1_dry.wav", "part2_track2_dry.wav", "L", 2.0),
        trial(2, "rep_part1_track2_dry.wav", "rep_part1_track1_dry.wav", 2.0, 5.0),
    )
    save_mat(tmp_path / "S1.mat", {"trials": trials})

    found = harken.load(tmp_path)
    assert [r.attended for r in found] == [1, 0, 1]
    assert [r.group for r in found] == ["part1", "part2", "part1"]
    assert [r.condition for r in found] == ["hrtf", "dry", "dry"]
    assert (found[0].duration, found[0].channels) == (2, ("Fp1", "Cz", "O2"))
    heard = FrontEnd().envelopes(*soundfile.read(tmp_path / "stimuli/part1_track1_dry.wav"))
    assert_allclose(found[0].envelopes[:, 1], heard[:128, 0])
    bands = FrontEnd().spectrogram(*soundfile.read(tmp_path / "stimuli/part1_track1_dry.wav"))
    assert_allclose(found[0].features["spectrogram"][:, 1], bands[:128, 0])
    assert_allclose(found[0].neural, FrontEnd().neural(20e-6 * noise(0, 256, 3), 128), atol=1e-15)

    (tmp_path / "stimuli/part2_track1_dry.wav").unlink()
    with pytest.raises(InputError, match=r"part2_track1_dry\.wav: no such file"):
        harken.load(tmp_path)


def test_dtu(save_mat, tmp_path):
    heard = [noise(seed, 128, 1) for seed in (1, 2, 1)]
    data = {
        "eeg": cell(*(noise(seed, 128, 4) for seed in range(3))),
        "wavA": cell(*heard),
        "wavB": cell(*(noise(seed, 128, 1) for seed in (7, 8, 9))),
        "fsample": {"eeg": 64.0, "wavA": 64.0, "wavB": 64.0},
        "dim": {"chan": {"eeg": cell(*[cell("Fp1", "Cz", "EXG1", "EXG2")] * 3)}},
        "event": {"eeg": structs(sample=[1.0] * 3, value=[cell(2.0), cell(1.0), cell(2.0)])},
    }
    save_mat(tmp_path / "S1_data_preproc.mat", {"data": data})

    found = harken.load(tmp_path / "S1_data_preproc.mat")
    assert [r.attended for r in found] == [1, 0, 1]
    for recording, envelope in zip(found, heard, strict=True):
        assert_array_equal(recording.envelopes[:, [recording.attended]], envelope)
    assert found[0].group == found[2].group != found[1].group
    assert found[0].channels == ("Fp1", "Cz")
    assert_allclose(found[1].neural, 1e-6 * noise(1, 128, 4)[:, :2])

    save_mat(tmp_path / "S2_data_preproc.mat", {"data": data})
    with pytest.warns(harken.DataWarning, match="holds 2 listeners"):
        assert len(harken.load(tmp_path)) == 6


def test_av_gc(save_mat, tmp_path):
    heard = [noise(seed, 259, 1) for seed in (1, 2)]
    header = {"FileHeader": {"Channels": structs(Label=["P7", "PO7", "EXG3", "EXG4"])}}
    variables = {
        "data": cell(*(noise(seed, 256, 4).astype(np.float32) for seed in (3, 4))),
        "fs": 128.0,
        "stimulus": {
            "attendedEnvelopes": cell(*heard),
            "unattendedEnvelopes": cell(noise(5, 259, 1), noise(6, 259, 1)),
        },
        "conditionID": cell("FixedVideo1", "NoVisuals2"),
        "initAttention": cell("right", "left"),
        "metadata": cell(header, header),
        "randomization": structs(
            conditionID=["NoVisuals2", "StaticVideo1"],
            left=["a.wav", "c.wav"],
            right=["b.wav", "d.wav"],
        ),
    }
    save_mat(tmp_path / "2024-AV-GC-AAD-sub16_preprocessed.mat", variables)

    found = harken.load(tmp_path)
    described = [(r.attended, r.group, r.condition) for r in found]
    assert described == [(1, "d.wav", "FixedVideo"), (0, "a.wav", "NoVisuals")]
    assert_array_equal(found[0].envelopes[:, 1:], heard[0][:256])
    assert found[0].channels == ("P7", "PO7")
    assert_allclose(found[0].neural, 1e-6 * noise(3, 256, 4)[:, :2], rtol=1e-6)


def test_cnd_with_padding_two_rates_and_an_empty_trial(save_mat, tmp_path):
    def wave(hertz, fs):
        return 2 + np.sin(2 * np.pi * hertz * np.arange(4 * fs) / fs)[:, None]

    trials = [noise(0, 400, 2), np.empty((0, 0)), noise(2, 400, 2), noise(3, 400, 2)]
    subject = {"data": cell(*trials), "fs": np.uint8(128), "paddingStartSample": 16.0}
    stim = {
        "data": cell(*(wave(hertz, 64) for hertz in (5, 6, 7, 8, 1, 2, 3, 1)), rows=2),
        "names": cell("Unattended envelope", "Attended envelope"),
        "fs": 64.0,
        "stimIdxs": np.array([[1.0, 2, 3, 4]]),
        "condIdxs": np.array([[2.0, 1, 1, 1]]),
        "condNames": cell("quiet", "noise"),
    }
    (tmp_path / "dataCND").mkdir()
    save_mat(tmp_path / "dataCND/dataSub7.mat", {"neural": subject})
    save_mat(tmp_path / "dataCND/dataStim7.mat", {"stim": stim})
    save_mat(tmp_path / "dataCND/dataStim.mat", {"stim": 0.0})

    found = harken.load(tmp_path)
    assert [r.name for r in found] == ["trial01", "trial03", "trial04"]
    assert [r.condition for r in found] == ["noise", "quiet", "quiet"]
    assert {r.attended for r in found} == {0, 1}
    assert found[0].group == found[2].group != found[1].group  # a replay under a new index
    assert_array_equal(found[0].neural, trials[0][16:])
    for recording, hertz in zip(found, (1, 3, 1), strict=True):
        heard = recording.envelopes[20:, [recording.attended]]
        assert_allclose(heard, wave(hertz, 128)[20:384], atol=0.01)


def test_cnd_with_one_trial_and_talkers_of_unknown_role(save_mat, tmp_path):
    save_mat(tmp_path / "dataSub1.mat", {"eeg": {"data": cell(noise(0, 99, 2)), "fs": 64.0}})
    data = cell(noise(1, 90, 1), noise(2, 90, 1), rows=2)
    stim = {"data": data, "names": cell("left", "right"), "fs": 64.0}
    save_mat(tmp_path / "dataStim.mat", {"stim": stim})
    with pytest.raises(InputError, match="`features` must name envelopes among left, right"):
        harken.load(tmp_path)
    [found] = harken.load(tmp_path, features=["right", "left"])
    assert found.attended is None
    assert_array_equal(found.envelopes, np.c_[data[1, 0], data[0, 0]])


@pytest.mark.parametrize("other", ["Non-attended", "not attended", "Non-target", "Competing"])
def test_cnd_names_that_deny_attention(tmp_path, other):
    savemat(tmp_path / "dataSub1.mat", {"eeg": {"data": cell(noise(0, 90, 2)), "fs": 64.0}})
    data = cell(noise(1, 90, 1), noise(2, 90, 1), rows=2)
    stim = {"data": data, "names": cell(f"{other} envelope", "Envelope"), "fs": 64.0}
    savemat(tmp_path / "dataStim.mat", {"stim": stim})
    [found] = harken.load(tmp_path)
    assert_array_equal(found.envelopes[:, [found.attended]], data[1, 0])


def test_the_public_cnd_sample(shared):
    folder = shared / "data/samples/cnd"
    found = harken.load(folder)
    assert [(r.neural.shape, r.fs, r.n_talkers) for r in found] == [((11, 4), 128, 1)] * 20
    assert (found[0].channels[0], found[0].condition) == ("A1", "Listening")
    assert len({r.group for r in found}) == 20
    stim = loadmat(folder / "dataStim.mat")["stim"][0, 0]
    assert_array_equal(found[19].envelopes, stim["data"][0, 19])

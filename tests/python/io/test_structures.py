"""Data that come with structure: the toolboxes', MNE's epochs, and BIDS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import writers
from harken import DataWarning, InputError
from harken.io import prepare, read_neural
from writers import cell, times_of

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

NAMES = ["Fz", "Cz", "VEOG"]
TRIALS = 20 * np.random.default_rng(0).standard_normal((3, 3, 750))  # trials, channels, samples
JOINED = np.hstack(TRIALS)
AUDIO = np.random.default_rng(1).standard_normal((16000, 2))


def assert_is_the_second_trial(neural, volts=1e-6, **start):
    """Each begins 1 s before its event, so 2 s of audio fit and no more."""
    alone = read_neural(volts * TRIALS[1, :2].T, fs=250)
    expected = prepare(alone, AUDIO, audio_fs=8000, onset=1).neural
    found = prepare(neural, AUDIO, audio_fs=8000, **start)
    assert found.channels == ("Fz", "Cz")
    assert_allclose(found.neural, expected, atol=1e-4 * volts)
    with pytest.raises(InputError, match="paused or cut"):
        prepare(neural, AUDIO, audio_fs=7000, **start)


def epochs():
    info = mne.create_info(NAMES, 250, "eeg")
    events = np.array([[1000, 0, 4], [3000, 0, 5], [5000, 0, 4]])
    codes = {"left": 4, "right": 5}
    return mne.EpochsArray(1e-6 * TRIALS, info, events, -1, codes, verbose="error")


def test_fieldtrip_continuous(save_mat, tmp_path):
    header = {"label": cell(*NAMES), "chanunit": cell("uV", "uV", "uV")}
    data = {"label": cell(*NAMES).T, "trial": cell(JOINED), "fsample": 250.0, "hdr": header}
    data |= {"sampleinfo": np.array([[101.0, 2350]])}
    data |= {"cfg": {"event": {"type": "STATUS", "sample": 601.0, "value": 11.0}}}
    save_mat(tmp_path / "a.mat", {"data": data | {"time": cell(np.arange(2250)[None] / 250)}})
    found = read_neural(tmp_path / "a.mat")
    assert (found.channels, found.fs, found.pauses) == (["Fz", "Cz"], 250, [])
    assert_allclose(found.read(), 1e-6 * JOINED[:2].T)
    assert found.events == [(2, "11")]


def test_fieldtrip_in_trials(save_mat, tmp_path):
    time = np.arange(750)[None] / 250 - 1
    data = {"label": cell(*NAMES), "trial": cell(*TRIALS), "time": cell(time, time, time)}
    save_mat(tmp_path / "a.mat", {"clean": data | {"trialinfo": np.c_[[4.0, 5, 4]]}})
    assert_is_the_second_trial(tmp_path / "a.mat", volts=1, trigger="trial", occurrence=2)
    assert_is_the_second_trial(tmp_path / "a.mat", volts=1, trigger=5)


def eeglab(data, events):
    places = np.array([(name,) for name in NAMES], [("labels", object)])
    events = np.array(events, [("type", object), ("latency", object)])
    sizes = {"nbchan": 3.0, "pnts": 2250.0, "trials": 1.0, "xmin": 0.0}
    return {"data": data, "srate": 250.0, "chanlocs": places, "event": events} | sizes


@pytest.mark.parametrize("name", ["a.mat", "a.set"])
@pytest.mark.parametrize("as_variables", [False, True])
def test_eeglab_continuous(tmp_path, name, as_variables):
    eeg = eeglab(JOINED, [("story", 501.0), (11.0, 751.0), ("boundary", 1000.5)])
    savemat(tmp_path / name, eeg if as_variables else {"EEG": eeg}, appendmat=False)
    found = read_neural(tmp_path / name)
    assert_allclose(found.read(), 1e-6 * JOINED[:2].T)
    assert found.events[:2] == [(2, "story"), (3, "11")]
    assert found.pauses == [pytest.approx(4, abs=0.004)]


def test_eeglab_with_its_samples_in_a_file_that_was_renamed_and_cut(tmp_path):
    savemat(tmp_path / "a.set", {"EEG": eeglab("old.fdt", [])}, appendmat=False)
    JOINED.T.astype("<f4").ravel()[:3001].tofile(tmp_path / "a.fdt")
    with pytest.warns(DataWarning, match=r"4\.00 s that are whole"):
        assert_allclose(read_neural(tmp_path / "a.set").read(), 1e-6 * JOINED[:2, :1000].T, 1e-6)


def test_eeglab_in_trials(tmp_path):
    pytest.importorskip("eeglabio")
    epochs().export(tmp_path / "a.set", verbose="error")
    assert_is_the_second_trial(tmp_path / "a.set", trigger="trial", occurrence=2)


def test_mne_epochs(tmp_path):
    epochs().save(tmp_path / "a-epo.fif", verbose="error")
    assert_is_the_second_trial(epochs(), trigger="right")
    assert_is_the_second_trial(tmp_path / "a-epo.fif", trigger=5)


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a.edf"])
@pytest.mark.filterwarnings("ignore")
def test_recordings_that_were_joined_and_exported_keep_their_seam(tmp_path, name):
    info = mne.create_info(NAMES, 250, "eeg")
    parts = [mne.io.RawArray(1e-6 * trial, info, verbose="error") for trial in TRIALS[:2]]
    mne.concatenate_raws(parts).export(tmp_path / name, verbose="error")
    assert set(read_neural(tmp_path / name).pauses) == {3}


def test_an_array_on_its_side_is_refused():
    with pytest.raises(InputError, match="transpose"):
        read_neural(JOINED, fs=250)


@pytest.mark.parametrize("form", ["BrainVision", "EDF"])
def test_bids_as_mne_bids_writes_it(tmp_path, form):
    mne_bids = pytest.importorskip("mne_bids")
    info = mne.create_info(["Fz", "Cz", "Fp1"], 250, ["eeg", "eeg", "eog"])
    raw = mne.io.RawArray(1e-6 * JOINED, info, verbose="error")
    raw.set_annotations(mne.Annotations([2.5], [1], ["story"])).info["bads"] = ["Cz"]
    place = mne_bids.BIDSPath(subject="01", task="a", datatype="eeg", root=tmp_path)
    written = mne_bids.write_raw_bids(raw, place, format=form, allow_preload=True, verbose="error")
    data = read_neural(written.fpath)
    assert data.channels == ["Fz", "Cz"]
    assert np.isnan(data.read()).all(axis=0).tolist() == [False, True]
    assert times_of(data.events, "story") == [2.5]


def test_bids_tables_overrule_the_file_and_may_be_inherited(tmp_path):
    pytest.importorskip("mne_bids")
    folder = tmp_path / "sub-01/eeg"
    folder.mkdir(parents=True)
    signals = ("Cz", "", JOINED[0].astype(int)), ("DI1", "", 3 * (np.arange(2250) == 500))
    path = writers.edf(folder / "sub-01_task-a_eeg.edf", 9, *signals)
    (folder / "sub-01_task-a_channels.tsv").write_text(
        "name\ttype\tunits\nCz\tEEG\tuV\nDI1\tTRIG\tn/a\n"
    )
    (folder.parent / "sub-01_task-a_events.tsv").write_text(
        "onset\tduration\ttrial_type\n4\tn/a\tstory\n6\t1\tBAD_move\n"
    )
    data = read_neural(path)
    assert data.events == [(2, "3"), (4, "story"), (6, "BAD_move")]
    assert_array_equal(np.flatnonzero(np.isnan(data.read())), range(1500, 1750))
    assert_allclose(data.read(0, 9)[:, 0], 1e-6 * signals[0][2][:9], atol=1e-15)


def test_bids_tables_match_in_any_case_and_follow_a_corrected_rate(tmp_path):
    pytest.importorskip("mne")
    counts = np.random.default_rng(0).integers(-30, 30, 2000)
    signals = ((name, "uV", counts) for name in ("E1", "E2", "E65"))
    path = writers.edf(tmp_path / "sub-1_task-a_eeg.edf", 4, *signals)
    channels = tmp_path / "sub-1_task-a_channels.tsv"
    channels.write_text("name\ttype\ne1\tEEG\ne2\tEEG\ne65\tHEOG\n")
    (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tvalue\n2\tgo\n")
    with pytest.warns(DataWarning, match="states 500 Hz"):
        data = read_neural(path, fs=250)
    assert (list(data.channels), data.events) == (["E1", "E2"], [(4, "go")])
    channels.write_text("name\ttype\nE1\tEEG\nE2\tEEG\nE-65\tHEOG\n")
    with pytest.warns(DataWarning, match="its table has e-65, but not E65"):
        read_neural(path)


def geodesic_net():
    """A cap whose names say nothing of where its electrodes are."""
    names = [f"E{number}" for number in range(1, 33)]
    info = mne.create_info(["STI", *names], 250, ["stim"] + ["eeg"] * 32)
    volts = 1e-5 * np.random.default_rng(2).standard_normal((32, 500))
    raw = mne.io.RawArray(np.r_[np.zeros((1, 500)), volts], info, verbose="error")
    return raw.set_montage("GSN-HydroCel-32")


@pytest.mark.parametrize("form", ["raw", "epochs", "file"])
def test_a_trial_keeps_its_electrodes_positions(tmp_path, form):
    raw = geodesic_net()
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    given = {
        "raw": raw,
        "epochs": mne.make_fixed_length_epochs(raw, 2, verbose="error"),
        "file": tmp_path / "a_raw.fif",
    }
    trial = prepare(read_neural(given[form], drop=["E2"]), AUDIO, audio_fs=8000)
    places = raw.get_montage().get_positions()["ch_pos"]
    assert "E2" not in trial.channels
    assert_allclose(trial.positions, [places[name] for name in trial.channels], atol=1e-7)


def test_brainvision_coordinates_are_right_front_and_up(tmp_path):
    coordinates = "[Coordinates]\nCh1=90,90,0\nCh2=90,90,90\nCh3=90,0,0\nCh4=0,0,0\n"
    values = np.random.default_rng(3).standard_normal((500, 4))
    channels = [f"{name},,1,µV" for name in ("T8", "Fpz", "Cz", "Pz")]
    path = writers.brainvision(tmp_path / "a.vhdr", values, channels, more=coordinates)
    expected = np.r_[0.09 * np.eye(3), np.full((1, 3), np.nan)]
    assert_allclose(prepare(path, AUDIO, audio_fs=8000).positions, expected, atol=1e-7)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda place, number: 1000 * place,
        lambda place, number: 0 * place,
        lambda place, number: place if number < 4 else np.nan,
        lambda place, number: 0.05,
    ],
    ids=["millimetres", "blank", "a few", "all alike"],
)
def test_positions_that_make_no_map_are_left_out(spoil):
    raw = geodesic_net()
    for number, channel in enumerate(raw.info["chs"]):
        channel["loc"][:3] = spoil(channel["loc"][:3], number)
    assert prepare(raw, AUDIO, audio_fs=8000).positions is None

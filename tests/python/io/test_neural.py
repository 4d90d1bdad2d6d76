import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harken import DataWarning, InputError
from harken.io import read_neural
from harken.io._readers.channels import kind_by_name
from harken.io._readers.events import Event
from writers import times_of, trigger_events

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("ignore:.*timestamps give")

NAMES = ["Fz", "Cz", "EXG1", "Pz"]
VOLTS = 1e-5 * np.random.default_rng(0).standard_normal((1024, 4))
SCALP = VOLTS[:, [0, 1, 3]]


def raw_array(types="eeg", first_samp=0):
    info = mne.create_info(NAMES, 256.0, types)
    return mne.io.RawArray(VOLTS.T.copy(), info, first_samp=first_samp, verbose="error")


@pytest.mark.parametrize(
    ("name", "in_all", "neural", "fs", "samples"),
    [
        ("bdf/test.bdf", 73, 66, 2048, 2048),  # 64 on the scalp and two mastoids
        ("bdf/test_bdf_stim_channel.bdf", 4, 3, 500, 5000),
        ("edf/test.edf", 139, 136, 512, 3072),
        ("edf/test_edf_stim_channel.edf", 25, 20, 128, 1228),
        ("brainvision/test.vhdr", 32, 26, 1000, 7900),
        ("brainvision/brainvision_test.vhdr", 65, 63, 500, 5),
        ("fif/test_bin_raw.fif", 33, 32, 1000, 7900),
        ("fif/test_ctf_comp_raw.fif", 340, 274, 480, 241),
        ("xdf/minimal.xdf", 3, 3, 10, 9),
        ("xdf/clock_resets.xdf", 8, 8, 100, 27815),
    ],
)
def test_public_samples(shared, name, in_all, neural, fs, samples):
    data = read_neural(shared / "data/samples" / name)
    assert (len(data._source.names), len(data.channels), data.fs) == (in_all, neural, fs)
    assert data.read().shape == (samples, neural)
    assert np.nanmax(np.abs(data.read())) < (1e-6 if "ctf" in name else 1)  # tesla, volts


def test_triggers_agree_with_mne(shared):
    path = shared / "data/samples/bdf/test_bdf_stim_channel.bdf"
    theirs = mne.find_events(mne.io.read_raw(path, verbose="error"), verbose="error")
    ours = [(round(time * 500), int(label)) for time, label in read_neural(path).events]
    assert ours == [(sample, code) for sample, _, code in theirs] != []


def test_meg_reference_sensors_stay_within_reach(shared):
    path = shared / "data/samples/fif/test_ctf_comp_raw.fif"
    references = read_neural(path).references
    assert len(references) == 29
    assert read_neural(path, sensors=["mag", "ref_meg"]).channels[274:] == references


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.set", "a_raw.fif", "a_raw.fif.gz"])
def test_formats_give_volts_names_and_annotations(tmp_path, name):
    raw = raw_array().set_annotations(mne.Annotations([1.5], [0], ["story"]))
    if name == "a.bdf" and not mne.utils.check_version("mne", "1.11"):
        pytest.skip("this MNE cannot write BDF")
    if "fif" in name:
        raw.save(tmp_path / name, verbose="error")
    else:
        raw.export(tmp_path / name, verbose="error")
    data = read_neural(tmp_path / name)
    assert data.channels == ["Fz", "Cz", "Pz"]
    assert_allclose(data.read(), SCALP, atol=2e-9)
    assert times_of(data.events, "Story") == [pytest.approx(1.5)]


def test_an_edf_with_two_rates_reads_alike_in_blocks(tmp_path):
    edfio = pytest.importorskip("edfio")
    slow = edfio.EdfSignal(1e6 * VOLTS[:512, 0], 128, label="Cz", physical_dimension="uV")
    edfio.Edf([slow, edfio.EdfSignal(VOLTS[:, 1], 256, label="Audio")]).write(tmp_path / "a.edf")
    data = read_neural(tmp_path / "a.edf")
    assert_array_equal(np.r_[data.read(0, 300), data.read(300)], data.read())


def test_bad_channels_and_spans_are_nan_and_raw_is_untouched():
    raw = raw_array(first_samp=1000).set_annotations(mne.Annotations([1], [0.5], ["BAD_blink"]))
    raw.info["bads"] = ["Cz"]
    expected = SCALP.copy()
    expected[:, 1] = expected[256:384] = np.nan
    data = read_neural(raw)
    assert_array_equal(np.r_[data.read(0, 300), data.read(300, 500), data.read(500)], expected)
    assert_array_equal(raw.get_data().T, VOLTS)


def test_choosing_channels():
    data = read_neural(raw_array(), drop=["fz"], keep=["exg1"], bad="Pz")
    assert data.channels == ["Cz", "Pz", "EXG1"]
    assert np.isnan(data.read()).all(axis=0).tolist() == [False, True, False]
    with pytest.raises(InputError, match="drop: found no channel 'Oz' among Fz, Cz"):
        read_neural(raw_array(), drop=["Oz"])
    with pytest.raises(InputError, match="no good neural channel"):
        read_neural(raw_array(), bad=["Fz", "Cz", "Pz"])


def test_sensors_of_different_units_are_not_mixed_unasked():
    raw = raw_array(["grad", "grad", "mag", "eeg"])
    with pytest.warns(DataWarning, match="taking the grad channels"):
        assert read_neural(raw).channels == ["Fz", "Cz"]
    assert read_neural(raw, sensors=["eeg"]).channels == ["Pz"]


def test_names_tell_what_is_not_eeg():
    for name in ["Fp1", "A12", "M1", "EEG 001", "EEG Cz-REF", "TP10", "E128", "L04", "FFC1h"]:
        assert kind_by_name(name) == "eeg"
    for name in ["EXG3", "hEOG", "EOG VEOG_I", "ECG1", "Erg1", "GSR2", "Resp", "ACC_X", "Audio"]:
        assert kind_by_name(name) == "misc"
    for name in ["Status", "TRIG", "DIG DTRIG", "Trigger1", "STI 014", "MARKERVALUEINT"]:
        assert kind_by_name(name) == "stim"


@pytest.mark.parametrize("resting", [0, 0xFF00])
def test_trigger_codes_across_blocks(resting):
    levels = resting + np.array([0, 0, 5, 5, 5, 0, 7, 9, 0, 5.0])
    found = trigger_events(np.split(levels, [3, 6]), fs=1.0)
    assert found == [(2, "5"), (6, "7"), (7, "9"), (9, "5")]


def test_a_code_at_the_first_sample_counts_only_as_a_pulse():
    assert trigger_events([np.array([3, 0, 0, 3.0])], 10) == [(0, "3"), (0.3, "3")]
    assert trigger_events([np.r_[np.full(50, 3.0), 0, 3]], 10) == [(5.1, "3")]


def test_a_code_means_a_stimulus_before_a_response():
    events = [Event(1, "Response/R 12"), Event(2, "Stimulus/S 12"), Event(3, "Stimulus/S112")]
    assert times_of(events, 12) == times_of(events, "S 12") == [2]
    assert times_of(events, "R12") == [1]


def test_arrays_in_either_orientation(tmp_path):
    for name, values in {"tall.npy": VOLTS, "wide.npy": VOLTS.T}.items():
        np.save(tmp_path / name, 1e6 * values)
        assert_allclose(read_neural(tmp_path / name, fs=256, unit="µV").read(), VOLTS)
    with pytest.raises(InputError, match="give `fs`"):
        read_neural(tmp_path / "tall.npy")


def test_a_mat_file_brings_its_rate_and_names(save_mat, tmp_path):
    labels = np.array([NAMES], dtype=object)
    save_mat(tmp_path / "a.mat", {"eeg": {"data": VOLTS.T, "srate": 256.0, "labels": labels}})
    data = read_neural(tmp_path / "a.mat")
    assert (data.fs, data.channels) == (256, ["Fz", "Cz", "Pz"])
    assert_array_equal(data.read(), SCALP)

    save_mat(tmp_path / "b.mat", {"raw": VOLTS, "clean": SCALP})
    with pytest.raises(InputError, match="named by `variable`"):
        read_neural(tmp_path / "b.mat", fs=256)
    assert_array_equal(read_neural(tmp_path / "b.mat", fs=256, variable="clean").read(), SCALP)


def test_a_csv_file_brings_its_rate_units_and_triggers(tmp_path):
    table = np.c_[np.arange(1024) / 256, 1e6 * VOLTS[:, 0], 1e3 * VOLTS[:, 1], np.zeros(1024)]
    table[512, 3] = 4
    header = "Time (s),Fz (uV),Cz [mV],Trigger"
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=header)
    data = read_neural(tmp_path / "a.csv")
    assert (data.fs, data.channels, data.events) == (256, ["Fz", "Cz"], [(2.0, "4")])
    assert_allclose(data.read(), VOLTS[:, :2])

"""Damaged, truncated and empty files of every format get one line that names the file."""

import os
import shutil
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat

import harken
import writers
from harken import InputError
from harken.cli.main import main
from harken.io import read_neural
from harken.io._readers.audio import open_talkers

mne = pytest.importorskip("mne")
hdf5storage = pytest.importorskip("hdf5storage")
pytestmark = pytest.mark.filterwarnings("ignore::harken.DataWarning")

STREAMED = ["a.edf", "a.bdf", "a.eeg", "a_raw.fif", "tall.npy", "a.xdf", "a.sqd", "a.csv"]
NEURAL = [*STREAMED, "a.set", "a.npy", "v5.mat", "v7.mat", "v73.mat", "fieldtrip.mat"]
AUDIO = ["a.wav", "a.flac", "a.aiff"]
ROUNDS = int(os.environ.get("HARKEN_FUZZ_ROUNDS", "15"))


@pytest.fixture(scope="module")
def intact(tmp_path_factory, voice):
    folder = tmp_path_factory.mktemp("intact")
    volts = 1e-5 * np.random.default_rng(0).standard_normal((3, 512))
    raw = mne.io.RawArray(volts, mne.create_info(["Fz", "Cz", "Pz"], 128, "eeg"), verbose=False)
    for name in ("a.edf", "a.vhdr", "a.set"):
        raw.export(folder / name, verbose="error")
    raw.save(folder / "a_raw.fif", verbose="error")
    counts, rows = np.rint(1e6 * volts), np.arange(512)
    signals = ("Fz", "uV", counts[0]), ("Cz", "uV", counts[1]), ("Status", "", rows // 100)
    writers.edf(folder / "a.bdf", 4, *signals)
    writers.kit(folder / "a.sqd", np.c_[counts[:2].T, np.zeros((512, 8))])
    eeg = writers.Stream("EEG", 128, rows / 128, counts.T.astype("f4"), raw.ch_names)
    writers.xdf(folder / "a.xdf", writers.Stream("Markers", 0, [1], ["go"]), eeg)
    above = ["%OpenBCI Raw EEG Data", "%Number of channels = 3", "%Sample Rate = 128 Hz"]
    clock = [f"12:00:{row / 128:06.3f}" for row in rows]
    writers.table(folder / "a.csv", [rows % 256, *counts, clock], above, ", ")
    np.save(folder / "tall.npy", volts.T.copy())
    data = {"label": writers.cell(*raw.ch_names), "trial": writers.cell(volts), "fsample": 128.0}
    savemat(folder / "fieldtrip.mat", {"data": data | {"time": writers.cell(rows[None] / 128)}})
    np.save(folder / "a.npy", volts)
    variables = {"eeg": {"labels": np.array([raw.ch_names], dtype=object), "data": volts}}
    savemat(folder / "v5.mat", variables)
    savemat(folder / "v7.mat", variables, do_compression=True)
    hdf5storage.savemat(str(folder / "v73.mat"), variables, store_python_metadata=False)
    for name in AUDIO:
        soundfile.write(folder / name, np.c_[voice(0, 4), voice(1, 4)], 8000)
    return folder


@pytest.fixture
def folder(intact, tmp_path):
    return shutil.copytree(intact, tmp_path / "files")


def prepare(folder, name):
    neural, audio = ("a.edf", name) if name in AUDIO else (name, "a.wav")
    files = ["--neural", folder / neural, "--audio", folder / audio, "--out", folder / "out.npz"]
    return main(["prepare", "--fs", "128", *map(str, files)])


@pytest.mark.parametrize("name", NEURAL + AUDIO)
def test_empty_and_truncated_files(folder, capfd, name):
    assert prepare(folder, name) == 0
    (folder / "out.npz").unlink()
    capfd.readouterr()
    content = (folder / name).read_bytes()
    for length in (0, 11, len(content) // 2 + 1, len(content) * 9 // 10):
        (folder / name).write_bytes(content[:length])
        assert prepare(folder, name) == 2
        out, error = capfd.readouterr()
        assert (out, error.count("\n")) == ("", 1)
        assert str(folder / name).rpartition(".")[0] in error
        assert not (folder / "out.npz").exists()


@pytest.mark.parametrize("name", STREAMED)
def test_a_damaged_end_gives_what_is_whole(folder, name):
    whole, content = read_neural(folder / name, fs=128).read(), (folder / name).read_bytes()
    (folder / name).write_bytes(content[: len(content) * 9 // 10 // 2 * 2 + 1])
    with pytest.warns(harken.DataWarning, match="s that are whole"):
        part = read_neural(folder / name, fs=128).read()
    assert 256 <= len(part) < 512
    assert_array_equal(part, whole[: len(part)])


def test_an_unknown_type_code_does_not_reach_scipy(folder):
    content = (folder / "v5.mat").read_bytes()
    doubles = struct.pack("<II", 9, 3 * 512 * 8)
    (folder / "v5.mat").write_bytes(content.replace(doubles, b"\xee" + doubles[1:]))
    with pytest.raises(InputError, match="it is damaged"):
        read_neural(folder / "v5.mat", fs=128)


def test_an_edf_with_gaps_between_its_records(folder):
    content = (folder / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    (folder / "a.edf").write_bytes(content)
    assert read_neural(folder / "a.edf").samples == 512
    (folder / "a.edf").write_bytes(content.replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="6 s of gaps"):
        read_neural(folder / "a.edf")


def test_a_truncated_xdf_file(shared, tmp_path):
    content = (shared / "data/samples/xdf/clock_resets.xdf").read_bytes()
    for length in (3, 100):
        (tmp_path / "a.xdf").write_bytes(content[:length])
        with pytest.raises(InputError, match=r"a\.xdf: .*(truncated|cannot be read)"):
            read_neural(tmp_path / "a.xdf")
    (tmp_path / "a.xdf").write_bytes(content[:50_001])
    with pytest.warns(harken.DataWarning, match="s that are whole"):
        assert read_neural(tmp_path / "a.xdf").samples > 1000


@pytest.mark.parametrize("name", [*NEURAL, "a.vhdr", *AUDIO])
def test_changed_bytes_give_data_or_an_input_error(folder, name):
    rng = np.random.default_rng(0)
    content = np.fromfile(folder / name, np.uint8)
    for _ in range(ROUNDS):
        damaged = content.copy()
        damaged[rng.integers(min(len(content), rng.choice([64, 600, 1200, 99999])), size=2)] = (
            rng.bytes(1)[0]
        )
        damaged.tofile(folder / name)
        try:
            if name in AUDIO:
                found = np.vstack(list(open_talkers(folder / name)[0].blocks(4)))
            else:
                data = read_neural(folder / name, fs=128)
                found = data.read()
                assert np.isfinite([*data.pauses, *(time for time, _ in data.events)]).all()
        except InputError as error:
            assert "\n" not in str(error)
            assert str(folder) in str(error)
        else:
            assert found.ndim == 2
            assert not np.isinf(found).any()


@given(st.lists(st.floats(width=32) | st.integers(0, 300), min_size=1, max_size=6), st.data())
def test_any_clock_or_counter_gives_data_or_an_input_error(numbers, choices):
    rows = np.arange(400.0)
    table = np.c_[rows % 256, np.sin(rows), np.cos(rows), 1.7e9 + rows / 128]
    for number in numbers:
        first, count = choices.draw(st.integers(0, 399)), choices.draw(st.sampled_from([1, 400]))
        with np.errstate(all="ignore"):
            table[first : first + count, choices.draw(st.sampled_from([0, 3]))] += number
    try:
        found = read_neural(table, fs=choices.draw(st.sampled_from([None, 128]))).read()
    except InputError as error:
        assert str(error).startswith("neural: ")
    else:
        assert 400 <= len(found) <= 101 * 400


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_sizes_are_checked_before_anything_is_inflated(tmp_path, name):
    arrays = {"neural": np.zeros((4000, 3000), "i1"), "envelopes": np.ones((4000, 2)), "fs": 64}
    if name == "a.npz":
        np.savez_compressed(tmp_path / name, **arrays)
    else:
        savemat(tmp_path / name, arrays, do_compression=True)
    load = harken.load
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="number of channels"):
            load(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", ["WAV", "AIFF", "RF64", "W64", "AU"])
def test_cut_audio_is_refused_even_within_the_slack(tmp_path, form):
    rng, path = np.random.default_rng(0), tmp_path / "a.sound"
    soundfile.write(path, rng.uniform(-0.5, 0.5, (32000, 2)), 8000, format=form)
    neural = harken.io.read_neural(rng.standard_normal((1024, 3)), fs=256)
    assert harken.io.prepare(neural, path).duration == 4
    path.write_bytes(path.read_bytes()[:-8000])
    with pytest.raises(InputError, match=r"a\.sound: is truncated"):
        harken.io.prepare(neural, path)

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import writers
from harken import DataWarning, InputError
from harken.io import prepare, read_neural
from writers import trigger_events

pytest.importorskip("mne")

NOISE = np.random.default_rng(0).integers(-30, 30, (2, 2560))
AUDIO = np.random.default_rng(1).standard_normal((32000, 2))
NEW_EPOCH, CMS_IN_RANGE, BATTERY_LOW, MARK_2 = 1 << 16, 1 << 20, 1 << 22, 1 << 23


def biosemi(folder, status):
    signals = ("A1", "uV", NOISE[0]), ("A2", "uV", NOISE[1]), ("Status", "Boolean", status)
    return writers.edf(folder / "a.bdf", 10, *signals)


@pytest.mark.parametrize("resting", [0, 0xFF00, MARK_2])
def test_biosemis_status_bits_are_no_part_of_a_code(tmp_path, resting):
    status = np.full(2560, resting | CMS_IN_RANGE)
    status[192:300] |= 11
    status[1280:1290] |= 11
    status[:256] |= NEW_EPOCH
    status[1285:] |= BATTERY_LOW
    status[700:900] &= ~CMS_IN_RANGE
    data = read_neural(biosemi(tmp_path, status))
    assert (data.events, data.pauses) == ([(0.75, "11"), (5, "11")], [])


def test_a_long_trigger_channel_is_never_held_whole(tmp_path):
    fs, seconds = 8192, 1500
    status = np.zeros(fs * seconds, np.int32)
    starts = [100, 2**20 - 4, 2**21, len(status) - 8]  # two meet the ends of blocks
    for code, start in enumerate(starts, 1):
        status[start : start + 8] = code
    signals = ("A1", "uV", np.zeros(len(status), np.int32)), ("Status", "Boolean", status)
    data = read_neural(writers.edf(tmp_path / "a.bdf", seconds, *signals))
    tracemalloc.start()
    events = data.events
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert events == [(start / fs, str(code)) for code, start in enumerate(starts, 1)]
    assert peak < 6 * len(status)


def test_a_trial_may_not_cross_a_pause_of_biosemi(tmp_path):
    status = np.zeros(2560, int)
    status[:256] = status[1280:1536] = NEW_EPOCH
    status[512:520] = 1
    with pytest.raises(InputError, match=r"paused or cut at 5\.00 s, 3\.00 s into the trial"):
        prepare(biosemi(tmp_path, status), AUDIO, audio_fs=8000, trigger=1)


def test_a_trial_may_not_cross_a_new_segment_of_brainvision(tmp_path):
    path = writers.brainvision(
        tmp_path / "a.vhdr", NOISE.T, ["Fz,,1,uV", "Cz,,1,uV"], ["New Segment,,501"]
    )
    with pytest.raises(InputError, match=r"paused or cut at 2\.00 s"):
        prepare(path, AUDIO, audio_fs=8000, onset=0)


def test_a_mask_hides_the_lines_of_other_devices(tmp_path):
    status = np.zeros(2560, int)
    status[500:1000] = 0x100  # a button is held
    status[768:780] |= 11
    path = biosemi(tmp_path, status)
    assert "11" not in dict(read_neural(path).events).values()
    assert read_neural(path, trigger_mask=0xFF).events == [(3, "11")]


def test_lines_that_settle_a_sample_apart_make_one_code():
    levels = np.array([0, 0, 11, 15, 15, 15, 4, 0, 0, 11, 11, 0, 3, 0.0])
    assert trigger_events([levels], 1.0) == [(3, "15"), (9, "11"), (12, "3")]


def test_single_samples_that_software_marks_may_be_neighbours():
    assert trigger_events([np.array([0, 1, 3, 0.0])], 1.0) == [(1, "1"), (2, "3")]


@pytest.mark.parametrize("unit", ["", "uV", "mV"])
@pytest.mark.parametrize("fs", [256, 64])
def test_a_marker_channel_is_neither_scaled_nor_resampled(tmp_path, fs, unit):
    marker = np.zeros(10 * fs, int)
    marker[2 * fs : 2 * fs + 4], marker[6 * fs] = 20, 3
    path = writers.edf(tmp_path / "a.edf", 10, ("Cz", "uV", NOISE[0]), ("Marker", unit, marker))
    assert read_neural(path).events == [(2, "20"), (6, "3")]


def test_a_marker_channel_that_its_writer_scaled(tmp_path):
    edfio = pytest.importorskip("edfio")
    marker = np.zeros(2560)
    marker[512:516], marker[1024:1030] = 20, 3
    signals = [edfio.EdfSignal(1.0 * NOISE[0], 256, label="Cz", physical_dimension="uV")]
    edfio.Edf([*signals, edfio.EdfSignal(marker, 256, label="Trigger")]).write(tmp_path / "a.edf")
    assert read_neural(tmp_path / "a.edf").events == [(2, "20"), (4, "3")]


@pytest.mark.parametrize("rests_high", [False, True])
def test_kit_lines_may_rest_at_either_level(tmp_path, rests_high):
    lines = np.zeros((2560, 8), int)
    lines[1000:1012, 0] = lines[2000:2012, 1:3] = 28000
    counts = np.c_[NOISE.T, 28000 - lines if rests_high else lines]
    assert read_neural(writers.kit(tmp_path / "a.sqd", counts)).events == [(1, "1"), (2, "6")]


def test_a_truncated_kit_file_gets_no_zeros(tmp_path):
    path = writers.kit(tmp_path / "a.sqd", np.c_[NOISE.T, np.zeros((2560, 8))])
    whole = read_neural(path).read()
    path.write_bytes(path.read_bytes()[: -1000 * 20])
    with pytest.warns(DataWarning, match=r"reading the 1\.56 s that are whole"):
        assert_array_equal(read_neural(path).read(), whole[:1560])


def test_lines_settle_in_short_pulses_too():
    levels = np.array([0, 1, 3, 3, 0, 0, 1, 1, 0.0])
    assert trigger_events([levels], 2048) == [(2 / 2048, "3"), (6 / 2048, "1")]


def test_a_tables_markers_may_be_fractions(tmp_path):
    marks = np.zeros(2560)
    marks[[256, 512, 768, 1024]] = 1.4, 1.6, 0.4, 2
    path = writers.table(tmp_path / "a.csv", [*NOISE, marks], ["Fz,Cz,Marker"])
    assert read_neural(path, fs=256).events == [(1, "1.4"), (2, "1.6"), (3, "0.4"), (4, "2")]


def test_a_trial_may_not_cross_a_tables_boundary(tmp_path):
    notes = np.where(np.arange(2560) == 512, "boundary", "")
    path = writers.table(tmp_path / "a.csv", [*NOISE, notes], ["Fz,Cz,Event"])
    with pytest.raises(InputError, match=r"paused or cut at 2\.00 s"):
        prepare(read_neural(path, fs=256), AUDIO, audio_fs=8000, onset=1)

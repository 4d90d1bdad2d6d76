import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harken import DataWarning, InputError
from harken.io import prepare, read_neural
from writers import Stream, xdf

pytest.importorskip("pyxdf")
pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

TIMES = 100 + np.arange(5000) / 250
MICROVOLTS = 20 * np.random.default_rng(0).standard_normal((5000, 3))
EEG = Stream("EEG", 250, TIMES, MICROVOLTS, ["Fz", "Cz", "Pz"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.xdf"


def test_time_is_kept_through_lost_samples_and_drift(path):
    stamps, kept = 900 + np.arange(5000) / (250 * 1.0003), np.r_[:300, 348:5000]
    eeg = EEG._replace(stamps=stamps[kept], rows=MICROVOLTS[kept])
    with pytest.warns(DataWarning, match="lost 48 samples"):
        data = read_neural(xdf(path, eeg, Stream("Markers", 0, stamps[[250, 4500]], ["a", "b"])))
    expected = 1e-6 * MICROVOLTS
    expected[300:348] = np.nan
    assert_allclose(data.read(), expected)
    assert data.events == [(pytest.approx(1), "a"), (pytest.approx(18), "b")]
    assert data._source.drift == pytest.approx(300, abs=1)


def test_markers_find_their_samples_among_stamps_taken_on_arrival(path):
    arrival = TIMES[np.minimum(np.arange(5000) // 120 * 120 + 119, 4999)]
    markers = Stream("Markers", 0, TIMES[[500, 3333]], ["a", "b"])
    data = read_neural(xdf(path, EEG._replace(stamps=arrival), markers))
    assert_allclose(data.read(), 1e-6 * MICROVOLTS)
    assert_allclose([time for time, _ in data.events], [2, 13.332], atol=0.004)


@pytest.mark.parametrize("rows", [["11", "11", "13"], np.array([[11], [11], [13]], "i4")])
@pytest.mark.parametrize("fs", [0, 1, 100])
def test_markers_stay_where_they_are_whatever_rate_is_stated(path, fs, rows):
    data = read_neural(xdf(path, EEG, Stream("Markers", fs, [102, 103.1, 109], rows)))
    assert [(round(time, 3), text) for time, text in data.events] == [
        (2, "11"),
        (3.1, "11"),
        (9, "13"),
    ]


def test_a_marker_channel_may_hold_fractions(path):
    marks = np.zeros(5000)
    marks[[250, 500, 750, 1000]] = 1.4, 1.6, 0.4, 2
    eeg = Stream("EEG", 250, TIMES, np.c_[MICROVOLTS, marks], ["Fz", "Cz", "Pz", "Marker"])
    data = read_neural(xdf(path, eeg))
    assert data.channels == ["Fz", "Cz", "Pz"]
    assert data.events == [(1, "1.4"), (2, "1.6"), (3, "0.4"), (4, "2")]


def test_markers_are_kept_across_a_reset_of_the_clock(path):
    eeg = EEG._replace(stamps=TIMES - 10 * (TIMES >= 110))
    data = read_neural(xdf(path, eeg, Stream("Markers", 0, [102, 108, 103], ["a", "b", "c"])))
    assert data.pauses == [10]
    assert_allclose([time for time, _ in data.events], [2, 8, 13])


def test_markers_from_another_computer_are_brought_to_the_same_clock(path):
    offsets = [(7000 + at, -6900) for at in range(0, 25, 5)]
    data = read_neural(xdf(path, EEG, Stream("Markers", 0, [7004], ["a"], offsets=offsets)))
    assert data.events == [(pytest.approx(4, abs=1e-3), "a")]


def test_every_marker_of_the_public_file_with_a_reset_is_found(shared):
    import pyxdf

    file = shared / "data/samples/xdf/clock_resets.xdf"
    markers, eeg = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    with pytest.warns(DataWarning, match="timestamps"):
        data = read_neural(file)
    nearest = np.searchsorted(eeg["time_stamps"], markers["time_stamps"])
    inside = (nearest > 0) & (nearest < len(eeg["time_stamps"]))
    assert len(data.pauses) == 1
    assert_allclose([100 * time for time, _ in data.events], nearest[inside], atol=15)


def test_a_wrong_rate_is_warned_of_and_can_be_overridden(path):
    xdf(path, EEG._replace(fs=500), Stream("Markers", 0, [104], ["a"]))
    with pytest.warns(DataWarning, match="500 Hz, but its timestamps give 250 Hz.*`fs`"):
        read_neural(path)
    data = read_neural(path, fs=250)
    assert (data.fs, data.samples, data.events) == (250, 5000, [(pytest.approx(4), "a")])


@pytest.mark.parametrize(
    ("fields", "volts"),
    [
        ({}, 1e-6),
        ({"unit": "millivolts"}, 1e-3),
        ({"unit": "-6"}, 1e-6),
        ({"unit": "0"}, 1),
        ({"unit": "microvolts", "scaling_factor": "0.1"}, 1e-7),
    ],
)
def test_units_as_senders_spell_them(path, fields, volts):
    channels = [{"label": label} | fields for label in EEG.channels]
    assert_allclose(
        read_neural(xdf(path, EEG._replace(channels=channels))).read(), volts * MICROVOLTS
    )


@pytest.mark.parametrize("unit", ["unknown", "INT_16", "counts"])
def test_an_unknown_unit_is_named(path, unit):
    xdf(path, EEG._replace(channels=[{"label": label, "unit": unit} for label in EEG.channels]))
    with pytest.warns(DataWarning, match=f"unknown unit '{unit}' .* as uV; give `unit`"):
        assert_allclose(read_neural(path).read(), 1e-6 * MICROVOLTS)
    assert_allclose(read_neural(path, unit="mV").read(), 1e-3 * MICROVOLTS)


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ({"A1": "EEG", "EX1": "EEG", "B1": "Analog"}, ["A1", "EX1"]),
        ({"Cz": "EEG", "X1": "SyncPulse", "X2": "EOG"}, ["Cz"]),
        ({"M1": "mag", "M2": "mag", "R1": "ref_meg"}, ["M1", "M2"]),
        ({"Cz": "EEG", "Pz": "EEG", "AccX": "EEG"}, ["Cz", "Pz"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as the file declares")
def test_declared_types_come_first(path, types, expected):
    channels = [{"label": label, "type": kind} for label, kind in types.items()]
    assert read_neural(xdf(path, EEG._replace(channels=channels))).channels == expected


def test_labels_that_tell_nothing_apart(path):
    assert read_neural(xdf(path, EEG._replace(channels=["EEG"] * 3))).channels == ["1", "2", "3"]


def test_among_channels_that_are_only_numbered_the_data_decide(path):
    rows = np.c_[MICROVOLTS[:, :2], np.arange(5000) % 256]
    with pytest.warns(DataWarning, match=r"3 \(counter\)"):
        data = read_neural(xdf(path, EEG._replace(rows=rows, channels=["Ch1", "Ch2", "Ch3"])))
    assert data.channels == ["Ch1", "Ch2"]


def test_a_stream_that_came_back_under_its_name_can_be_chosen(path):
    xdf(path, EEG, EEG._replace(stamps=TIMES + 30), Stream("Markers", 0, [134], ["a"]))
    with pytest.raises(InputError, match="`stream`; it has EEG#1, EEG#2"):
        read_neural(path)
    assert read_neural(path, stream="EEG#2").events == [(pytest.approx(4), "a")]


def test_brainamps_trigger_channel(path):
    rows = MICROVOLTS.copy()
    rows[:, 2] = -1
    rows[[500, 505, 1000, 1005], 2] = 11, 0, 11, 0
    channels = [{"label": "Cz"}, {"label": "Pz"}, {"label": "triggerStream", "unit": "code"}]
    data = read_neural(xdf(path, EEG._replace(rows=rows, channels=channels)))
    assert (data.channels, data.events) == (["Cz", "Pz"], [(2, "11"), (4, "11")])


@pytest.mark.parametrize("stated", [8000, 8000 / 256])
def test_audio_in_the_same_file_is_aligned_by_its_stamps(path, voice, stated):
    sound = np.c_[voice(0, 4), voice(1, 4)].astype("f4")
    index = np.arange(len(sound))
    last = index // 256 * 256 + 255
    audio = Stream("Audio", stated, 103 + last / 8000 - (last - index) / stated, sound)
    xdf(path, EEG, audio)
    if stated != 8000:
        with pytest.raises(InputError, match="give `audio_fs`"):
            prepare(path, path)
    found = prepare(path, path, audio_fs=None if stated == 8000 else 8000)
    expected = prepare(path, sound, audio_fs=8000, onset=3)
    assert_allclose(found.neural, expected.neural, atol=1e-10)
    assert_allclose(found.envelopes, expected.envelopes)


def test_a_damaged_end_gives_what_is_whole(path):
    content = xdf(path, EEG).read_bytes()
    for damaged, fewest in (
        (content[:-10], 5000),
        (content[:90_000], 2700),
        (content + bytes(99), 5000),
    ):
        path.write_bytes(damaged)
        with pytest.warns(DataWarning, match="damaged at its end"):
            found = read_neural(path).read()
        assert len(found) >= fewest
        assert_array_equal(found, 1e-6 * MICROVOLTS[: len(found)])


def test_a_compressed_file(path):
    packed = path.with_suffix(".xdfz")
    packed.write_bytes(gzip.compress(xdf(path, EEG).read_bytes(), 1))
    assert_array_equal(read_neural(packed).read(), read_neural(path).read())


def test_a_marker_before_the_first_sample_counts_as_an_occurrence(path):
    data = read_neural(xdf(path, EEG, Stream("Markers", 0, [99.9, 101.5, 105.5], ["go"] * 3)))
    assert_allclose([time for time, _ in data.events], [-0.1, 1.5, 5.5])


def test_a_files_trials_share_its_audio_and_each_gets_its_own_part(path, monkeypatch):
    monkeypatch.setattr("harken.io._readers.talker.BLOCK", 700)
    envelopes = np.random.default_rng(1).random((1280, 2))
    data = read_neural(
        xdf(path, EEG, Stream("Envelope", 64, 100 + np.arange(1280) / 64, envelopes))
    )
    prepare(data, envelopes=path, onset=0, duration=4)
    monkeypatch.delattr("pyxdf.load_xdf")
    for onset in (8, 12):
        found = prepare(data, envelopes=path, onset=onset, duration=4).envelopes
        assert_allclose(found, envelopes[64 * onset :][:256])

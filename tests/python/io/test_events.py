"""A trigger finds the event that the experimenter meant, wherever the file keeps it."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from scipy.io import savemat

import writers
from harken import DataWarning, InputError
from harken.io import prepare, read_neural
from writers import cell, times_of, trigger_events

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

FS = 64
NOISE = np.random.default_rng(0).integers(-999, 999, (3, 60 * FS))
SPEECH = np.random.default_rng(1).random((4 * FS, 2))


def raw(**triggers):
    kinds = ["eeg"] * 3 + ["stim"] * len(triggers)
    info = mne.create_info(["Fz", "Cz", "Pz", *triggers], FS, kinds)
    return mne.io.RawArray(np.vstack([1e-6 * NOISE, *triggers.values()]), info, verbose="error")


def line(codes):
    levels = np.zeros(60 * FS)
    for time, code in codes.items():
        levels[time * FS : time * FS + 4] = code
    return levels


def trial(neural, **timing):
    return prepare(neural, envelopes=SPEECH, envelope_fs=FS, reference="none", **timing).neural


def assert_starts_at(time, neural, **timing):
    found = trial(neural, **timing)
    known = np.isfinite(found[:, 0])
    assert known.mean() > 0.7
    assert np.corrcoef(found[known, 0], trial(raw(), onset=time)[known, 0])[0, 1] > 0.999


def bids(folder, *rows, status=None, header="onset\tduration\ttrial_type\tvalue"):
    signals = [(name, "uV", x) for name, x in zip(("Fz", "Cz", "Pz"), NOISE, strict=True)]
    signals += [] if status is None else [("Status", "", status)]
    lines = [header, *("\t".join(map(str, row)) for row in rows)]
    (folder / "sub-1_task-a_events.tsv").write_text("\n".join(lines) + "\n")
    return writers.edf(folder / "sub-1_task-a_eeg.edf", 60, *signals)


def epochs(data, events, tmin=0, tmax=6, **options):
    events = np.array([[time * FS, 0, code] for time, code in events.items()])
    options |= {"baseline": None, "preload": True, "verbose": "error"}
    return mne.Epochs(data, events, tmin=tmin, tmax=tmax, **options)


@pytest.mark.parametrize("form", ["BrainVision", "EDF", "epochs"])
def test_the_numbers_that_mne_gives_are_no_codes(tmp_path, form):
    data = raw().set_annotations(mne.Annotations([5, 15, 25, 35], 0, ["1", "10", "2", "10"]))
    if form == "epochs":
        neural = epochs(data, {5: 1, 15: 2, 25: 3, 35: 2}, event_id={"1": 1, "10": 2, "2": 3})
    else:
        mne_bids = pytest.importorskip("mne_bids")
        place = mne_bids.BIDSPath(subject="01", task="a", datatype="eeg", root=tmp_path)
        options = {"format": form, "allow_preload": True, "verbose": "error"}
        neural = mne_bids.write_raw_bids(data, place, **options).fpath
    assert_starts_at(25, neural, trigger=2)
    assert_starts_at(35, neural, trigger=10, occurrence=2)
    with pytest.raises(InputError, match=r"no trigger 3; it may mean (value|event_id):3"):
        trial(neural, trigger=3)


def test_a_tables_value_corrects_its_own_event_and_hides_no_other(tmp_path):
    status = line({5: 7, 15: 1})
    path = bids(tmp_path, (5.25, 0, "tone", 7), (30, 0, "story", 1), status=status)
    assert_starts_at(5.25, path, trigger=7)
    with pytest.raises(InputError, match="may mean file:1, value:1"):
        trial(path, trigger=1)
    assert_starts_at(15, path, trigger="file:1")


def test_lines_on_channels_of_their_own_stay_apart():
    data = raw(STI001=line({2: 5, 12: 5}), STI002=line({6: 5}), STI003=line({9: 4}))
    assert [label for _, label in read_neural(data).events] == [
        "STI001:5", "STI002:5", "4", "STI001:5",
    ]  # fmt: skip
    assert_starts_at(12, data, trigger="STI001", occurrence=2)
    assert_starts_at(9, data, trigger="STI003:4")
    with pytest.raises(InputError, match="may mean STI001:5, STI002:5"):
        trial(data, trigger=5, occurrence=2)


@pytest.mark.parametrize(("rest", "height", "code"), [(0, 3.3, "3"), (5, -5, "5"), (0.1, 0.4, "1")])
@pytest.mark.parametrize("width", [20, 7000])
def test_an_analog_pulse_is_one_event(rest, height, code, width):
    pulses = np.zeros(20000)
    pulses[2000 : 2000 + width] = pulses[12000 : 12000 + min(width, 5000 * (height > 0) + 20)] = 1
    volts = rest + height * signal.lfilter(*signal.butter(4, 330, fs=1000), pulses)
    noise = 0.002 * np.random.default_rng(0).standard_normal(len(volts))
    expected = [(pytest.approx(time, abs=0.003), code) for time in (2, 12)]
    assert trigger_events(np.split(volts + noise, 4), 1000) == expected
    assert [time for time, _ in trigger_events([np.rint(1e3 * (volts + noise))], 1000)] == [
        time for time, _ in expected
    ]
    assert trigger_events([noise], 1000) == trigger_events([100 * noise], 1000) == []


def test_codes_that_were_resampled_stay_apart():
    found = trigger_events([signal.resample(np.repeat(line({3: 11, 20: 12}), 8), 240 * FS)], 4 * FS)
    assert found == [(pytest.approx(3, abs=0.005), "11"), (pytest.approx(20, abs=0.005), "12")]


@pytest.mark.parametrize("held", [0, 1 << 20, -(1 << 23)])
def test_biosemis_status_bits_are_known_under_another_name(held):
    status = line({3: 11, 20: 11}) + held
    status[20 * FS - 9 : 21 * FS] += 1 << 16
    data = read_neural(raw(Trig1=status))
    assert (data.events, data.pauses) == ([(3, "11"), (20, "11")], [20 - 9 / FS])
    assert read_neural(raw(Trig1=line({3: 100001}))).events == [(3, "100001")]


@pytest.mark.parametrize("tmin", [-0.25, 0.5])
def test_an_epoch_is_placed_by_its_own_time(tmin):
    assert_starts_at(10, epochs(raw(), {10: 1}, tmin))
    both = epochs(raw(), {10: 1, 30: 2}, tmin)
    for timing in {"trigger": "trial", "occurrence": 2}, {"trigger": 2}:
        assert_starts_at(30, both, **timing)
        assert np.isnan(trial(both, **timing)[:, 0]).sum() == max(tmin, 0) * FS
    with pytest.raises(InputError, match="holds 2 trials; give `trigger`"):
        trial(both)


def test_occurrences_are_not_counted_past_a_dropped_epoch():
    data = raw().set_annotations(mne.Annotations([16], [0.3], ["BAD_blink"]))
    left = epochs(data, dict.fromkeys([2, 14, 26], 11))
    assert_starts_at(2, left, trigger=11, occurrence=1)
    with pytest.raises(InputError, match="dropped before occurrence 2"):
        trial(left, trigger=11, occurrence=2)
    with pytest.warns(DataWarning, match="only those that are left"):
        assert_starts_at(26, left, trigger="trial", occurrence=2)
        assert_starts_at(26, left, trigger="epoch:11", occurrence=2)


def test_eeglab_and_fieldtrip_tell_what_was_rejected(tmp_path):
    kept = np.stack([NOISE[:, :384], NOISE[:, 1280:1664]], axis=2).astype(float)
    fields = [(name, object) for name in ("type", "latency", "urevent")]
    events = np.array([("go", 1.0, 1.0), ("go", 385.0, 3.0)], fields)
    eeg = {"data": kept, "srate": 64.0, "nbchan": 3.0, "event": events}
    savemat(tmp_path / "a.mat", {"EEG": eeg | {"urevent": events[[0, 0, 0]]}})
    data = {"label": cell("Fz", "Cz", "Pz"), "trial": cell(*kept.transpose(2, 0, 1)), "fsample": 64}
    events = np.array([("go", n) for n in (1.0, 641.0, 1281.0)], [("type", "O"), ("sample", "O")])
    data["sampleinfo"] = np.array([[1, 384], [1281, 1664]])
    savemat(tmp_path / "b.mat", {"data": data, "event": events})
    for name in "a.mat", "b.mat":
        assert_starts_at(0, tmp_path / name, trigger="go", occurrence=1)
        with pytest.raises(InputError, match="dropped before occurrence 2"):
            trial(tmp_path / name, trigger="go", occurrence=2)


def test_epochs_keep_their_bad_spans_and_seams(tmp_path):
    data = raw().set_annotations(
        mne.Annotations(
            [3, 5, 22], [1, 2, 0], ["BAD_a", "BAD_b", "boundary"], None, [[], ["Cz"], []]
        )
    )
    epochs(data, {2: 1, 20: 1}, reject_by_annotation=False).save(
        tmp_path / "a.fif", verbose="error"
    )
    found = read_neural(tmp_path / "a.fif")
    assert np.isnan(found.read()).sum(axis=0).tolist() == [FS, 3 * FS, FS]
    assert_allclose(found.pauses, np.array([6, 8]) + 1 / FS)


def test_a_bad_span_reaches_only_its_channels_and_a_name_is_no_verdict(tmp_path):
    marked = raw().set_annotations(mne.Annotations([0], [30], ["BAD_flat"], ch_names=[["Cz"]]))
    rows = [(0, 30, "BAD_flat", "n/a", "Cz"), (30, 9, "story", "bad.wav", "n/a")]
    rows += [(40, 9, "badger", "boundary.wav", "n/a"), (50, 9, "bad_wolf.wav", "n/a", "n/a")]
    table = bids(tmp_path, *rows, header="onset\tduration\ttrial_type\tstim_file\tchannel")
    for data in map(read_neural, (marked, table)):
        assert (np.isnan(data.read()).mean(axis=0).tolist(), data.pauses) == ([0, 0.5, 0], [])


def test_quotation_marks_among_words_swallow_no_rows(tmp_path):
    rows = (2, 0, '"Hello', 1), (4, 0, "part2", 2), (6, 0, 'there"', 3), (8, 0, '"So', 4)
    events = read_neural(bids(tmp_path, *rows)).events
    assert [times_of(events, wanted) for wanted in ("part2", '"Hello', 4)] == [[4], [2], [8]]


def test_bids_says_where_a_recording_was_cut(tmp_path):
    path = bids(tmp_path, (20, 0, "second", "n/a"))
    about = {"RecordingType": "epoched", "EpochLength": 20}
    path.with_suffix(".json").write_text(json.dumps(about))
    assert np.isnan(trial(path, trigger="second", onset=-0.5)[:, 0]).sum() == FS / 2
    with pytest.raises(InputError, match=r"paused or cut at 20\.00 s"):
        trial(path, trigger="second", onset=-2)
    path.with_suffix(".json").write_text('{"RecordingType": "discontinuous"}')
    with pytest.warns(DataWarning, match="does not say where"):
        read_neural(path)
    raw().save(tmp_path / "sub-1_task-a_split-02_meg.fif", verbose="error")
    with pytest.raises(InputError, match="count from split-01"):
        read_neural(tmp_path / "sub-1_task-a_split-02_meg.fif")


@pytest.mark.parametrize("word", ["discontinuity", "impedance", "BAD_disconnection"])
def test_other_recorders_words_for_a_cut(word):
    assert read_neural(raw().set_annotations(mne.Annotations([7], 0, [word]))).pauses == [7]


def test_ctfs_clock_shows_the_time_between_trials():
    clock = 100 + np.arange(60 * FS) / FS + 60 * (np.arange(60 * FS) >= 5 * FS)
    info = mne.create_info(["SCLK01-177", "EEG001"], FS, ["misc", "eeg"])
    assert read_neural(mne.io.RawArray([clock, NOISE[0]], info, verbose="error")).pauses == [5]


@pytest.mark.parametrize("first", [-FS, FS // 2])
def test_a_table_of_epochs_has_its_trials(tmp_path, first):
    rows = np.arange(first, 5 * FS)
    time, samples = np.tile(rows / FS, 2), NOISE[:, np.r_[10 * FS + rows, 30 * FS + rows]]
    path = writers.table(tmp_path / "a.csv", [time, *samples], ["time,Fz,Cz,Pz"])
    assert_starts_at(30, path, trigger="trial", occurrence=2)


def test_xdf_markers_may_mark_a_cut_and_streams_stay_apart(tmp_path):
    pytest.importorskip("pyxdf")
    eeg = writers.Stream(
        "EEG", FS, np.arange(60 * FS) / FS, NOISE.T.astype("f4"), ["Fz", "Cz", "Pz"]
    )
    sound = writers.Stream("Markers", 0, [2, 9], ["1", "boundary"], name="sound")
    button = writers.Stream("Markers", 0, [5], ["1"], name="button")
    data = read_neural(writers.xdf(tmp_path / "a.xdf", eeg, sound, button))
    assert_array_equal([label for _, label in data.events], ["sound:1", "button:1", "boundary"])
    assert data.pauses == [pytest.approx(9)]


def test_a_sessions_gap_is_a_pause(tmp_path):
    pytest.importorskip("mne")
    channels, markers = ["Fz,,1,uV", "Cz,,1,uV"], ["Comment,BAD_gap,251"]
    writers.brainvision(tmp_path / "a.vhdr", np.ones((500, 2)), channels, markers)
    assert read_neural(tmp_path / "a.vhdr").pauses == [1]

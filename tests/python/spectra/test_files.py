from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import harken
from harken import InputError, spectra

TRAINS = [[0.02, 0.31, 0.55, 0.97], [0.12, 0.43], [0.05, 0.29, 0.71]]
RASTER = np.zeros((98, 3), dtype=np.uint8)
for column, train in enumerate(TRAINS):
    RASTER[np.round(100 * np.array(train)).astype(int), column] = 1
EVENTS = sorted((time, unit) for unit, train in enumerate(TRAINS) for time in train)
PADDED = np.array([train + [np.nan] * (4 - len(train)) for train in TRAINS])


def table(rows, header="", separator=","):
    lines = (separator.join("" if x != x else str(x) for x in row) for row in rows)
    return header + "\n" * bool(header) + "\n".join(lines) + "\n"


def load(tmp_path, text, **options):
    (tmp_path / "spikes.csv").write_text(text)
    return spectra.load(tmp_path / "spikes.csv", 100, **options)


def test_times_may_be_unsorted_and_negative():
    shifted = [np.array(train[::-1]) - 0.5 for train in TRAINS]
    np.testing.assert_array_equal(spectra.bin_spikes(shifted, 100), RASTER[2:])
    np.testing.assert_array_equal(spectra.bin_spikes(shifted, 100, start=-0.5, stop=0), RASTER[:50])


def test_a_late_clock_adds_no_silence():
    late = [np.array(train) + 3600 for train in TRAINS]
    np.testing.assert_array_equal(spectra.bin_spikes(late, 100), RASTER[2:])


@given(st.lists(st.integers(0, 999), min_size=1), st.sampled_from([300, 1000, 24414.0625]))
def test_a_time_on_an_edge_falls_in_its_own_bin(bins, fs):
    raster = spectra.bin_spikes(np.array(bins) / fs, fs, start=0, stop=1000 / fs)
    np.testing.assert_array_equal(raster[:, 0], np.bincount(bins, minlength=1000))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([[], []], {}, "no spikes"),
        ([0.1, np.inf], {}, "infinity"),
        ([0.1, 1e12], {}, "in seconds"),
        ([0.1, 0.2], {"start": 5}, "none of the spikes"),
        ([0.1, 0.2], {"start": 1, "stop": 0}, "after start"),
        (np.ones((3, 4)), {}, "shape"),
        (["a"], {}, "not numbers"),
    ],
)
def test_bad_times_are_named(times, options, message):
    with pytest.raises(InputError, match=message):
        spectra.bin_spikes(times, 100, **options)


FORMS = {
    "raster": table(RASTER),
    "raster by row": table(RASTER.T, separator=" "),
    "named raster": table(RASTER, "a,b,c"),
    "raster with a clock": table([(k / 100, *row) for k, row in enumerate(RASTER)], "time,a,b,c"),
    "raster with a bare clock": table([(k / 100, *row) for k, row in enumerate(RASTER)]),
    "raster from a data frame": table([(k, *row) for k, row in enumerate(RASTER)], ",0,1,2"),
    "raster with numbered columns": table(RASTER, "0,1,2"),
    "events": table(EVENTS, "time,unit"),
    "bare events": table([event[::-1] for event in EVENTS]),
    "named units": table([(f"u{u}", t, 3.5) for t, u in EVENTS], "Neuron,Spike time (s),amplitude"),
    "a closing total": table([(f"u{u}", t) for t, u in EVENTS] + [("Total", 3.45)], "unit,time"),
    "milliseconds": table([(round(1000 * t), u) for t, u in EVENTS], "time_ms,cluster_id"),
    "trials and units": table([(u // 2, u % 2, t) for t, u in EVENTS], "trial,unit,t"),
    "decimal commas": table(EVENTS, "time;trial", ";").replace(".", ","),
    "a train a row": table(TRAINS),
    "a labelled train a row": table([(7 * i, *t) for i, t in enumerate(TRAINS)], "unit,a,b,c,d"),
    "a train a column": table(PADDED.T, "a,b,c"),
    "padded with zeros": table(np.nan_to_num(PADDED)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_raster(tmp_path, form):
    np.testing.assert_array_equal(load(tmp_path, FORMS[form]), RASTER)


@pytest.mark.parametrize("array", [RASTER, RASTER.T > 0, PADDED, PADDED.T, np.array(EVENTS)])
def test_arrays(tmp_path, array):
    np.save(tmp_path / "spikes.npy", array)
    savemat(tmp_path / "spikes.mat", {"spikes": array, "fs": 100})
    for name in ("spikes.npy", "spikes.mat"):
        np.testing.assert_array_equal(spectra.load(tmp_path / name, 100), RASTER)


def test_mat_variables(tmp_path):
    path, cell = tmp_path / "spikes.mat", np.array(TRAINS, dtype=object)
    records = np.array([(train,) for train in TRAINS], dtype=[("times", object)])
    for content in (cell, records, {"inner": cell}, RASTER.T):
        savemat(path, {"data": content, "side": [0, 1, 1], "lfp": np.linspace(-1, 1, 98)})
        np.testing.assert_array_equal(spectra.load(path, 100), RASTER)
    savemat(path, {"left": RASTER, "right": RASTER[::-1]})
    np.testing.assert_array_equal(spectra.load(path, 100, variable="right"), RASTER[::-1])
    for variable in (None, "up"):
        with pytest.raises(InputError, match="one of left, right"):
            spectra.load(path, 100, variable=variable)


def test_start_and_stop_follow_the_rasters_clock(tmp_path):
    text = table([(10 * k - 500, *row) for k, row in enumerate(RASTER)], "time (ms),a,b,c")
    np.testing.assert_array_equal(load(tmp_path, text, start=-0.2, stop=0), RASTER[30:50])
    with pytest.raises(InputError, match="within the raster"):
        load(tmp_path, text, stop=2)


def test_a_short_row_of_a_raster_is_reported(tmp_path):
    with pytest.warns(harken.DataWarning, match="2 cells"):
        assert np.isnan(load(tmp_path, table(RASTER) + "1\n")[-1, 1:]).all()


@pytest.mark.parametrize(
    ("text", "message", "remedy", "spikes"),
    [
        ("120\n450\n800\n", "time_unit", {"time_unit": "ms"}, [3]),
        ("0.1,0.2,0.3\n0.4,0.5,0.6\n", "layout", {"layout": "rows"}, [3, 3]),
    ],
)
def test_ambiguous_tables_say_what_to_set(tmp_path, text, message, remedy, spikes):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)
    assert list(load(tmp_path, text, **remedy).sum(axis=0)) == spikes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table([(k / 30, *row) for k, row in enumerate(RASTER)], "time,a,b,c"), "fs: found 100"),
        (table([*RASTER, (0, 0.5, 0), *RASTER]), "0.5 in data row 99"),
        (FORMS["raster with a clock"].replace("0.5,", ","), "not evenly spaced after data row 50"),
        ("time,unit\n0.1,1\n0.2,\n", "no unit or trial"),
        ("time,amplitude\n0.1,1.5\n0.2,2.5\n", "name it 'unit'"),
    ],
)
def test_bad_tables_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


CELLS = st.sampled_from(["", "0", "1", "2", "0.5", "-0.25", "nan", "inf", "1e300", "x", "7"])
NAMES = st.sampled_from(["time", "unit", "trial", "time_ms", "", "a"])


@pytest.mark.filterwarnings("ignore::harken.DataWarning", "error::RuntimeWarning:harken.spectra")
@settings(max_examples=300)
@given(
    st.lists(NAMES, max_size=3),
    st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=5),
    st.sampled_from([None, "rows", "columns", "events"]),
)
def test_any_table_gives_a_raster_or_an_input_error(tmp_path_factory, names, rows, layout):
    with suppress(InputError):
        raster = load(tmp_path_factory.getbasetemp(), table(rows, ",".join(names)), layout=layout)
        assert raster.ndim == 2
        assert not (raster < 0).any()


def test_a_first_bin_that_counts_0_1_2_is_no_header(tmp_path):
    raster = np.vstack([[0, 1, 2], RASTER])
    np.save(tmp_path / "spikes.npy", raster)
    np.testing.assert_array_equal(spectra.load(tmp_path / "spikes.npy", 100), raster)
    for header in ("a,b,c", "# a,b,c"):
        np.testing.assert_array_equal(load(tmp_path, table(raster, header)), raster)


def test_a_row_without_a_time_is_warned_of(tmp_path):
    with pytest.warns(harken.DataWarning, match="1 row.* no spike time"):
        assert load(tmp_path, table([*EVENTS, (np.nan, 1)], "time,unit")).sum() == len(EVENTS)


def test_a_spike_sorters_folder(tmp_path):
    times, units = np.array([*EVENTS, (0.5, 7)]).T
    np.save(tmp_path / "spike_times.npy", np.rint(30000 * times[:, None]).astype("u8") + 1)
    np.save(tmp_path / "spike_clusters.npy", units.astype("i4"))
    (tmp_path / "params.py").write_text("dat_path = 'a.bin'\nsample_rate = 30000.\nexit(1)\n")
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n0\tgood\n7\tnoise\n")
    for path in tmp_path, tmp_path / "spike_times.npy":
        with pytest.warns(harken.DataWarning, match="left out 1 unit"):
            np.testing.assert_array_equal(spectra.load(path, 100), RASTER)


def test_a_label_in_another_spelling_is_the_same_train(tmp_path):
    rows = [(time, ["alpha", "beta", "gamma"][unit]) for time, unit in EVENTS]
    text = table(rows, "time,unit").replace("alpha", "Alpha", 1)
    with pytest.warns(harken.DataWarning, match="took 'Alpha' for 'alpha'"):
        np.testing.assert_array_equal(load(tmp_path, text), RASTER)

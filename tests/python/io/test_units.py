import numpy as np
import pytest
from numpy.testing import assert_allclose

import writers
from harken import DataWarning, InputError
from harken.io import read_neural
from harken.io._readers.units import split_unit

pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

COUNTS = np.random.default_rng(0).integers(-30, 30, (512, 4))
MICRO = [
    "uV",
    "uv",
    "UV",
    "microV",
    "\u00b5V",
    "\u03bcV",
    b"\xb5V",
    b"\x83\xcaV",
    b"uV\0\0\0\0\0\0",
]


@pytest.mark.parametrize(
    ("unit", "volts"), [*((unit, 1e-6) for unit in MICRO), ("nV", 1e-9), ("mv", 1e-3), ("V", 1)]
)
def test_the_spellings_of_edf_writers(tmp_path, unit, volts):
    path = writers.edf(tmp_path / "a.edf", 2, ("Cz", unit, COUNTS[:, 0]))
    assert_allclose(read_neural(path).read(), volts * COUNTS[:, :1], atol=1e-9 * volts)


@pytest.mark.parametrize("unit", ["", "a.u.", "ADC"])
def test_an_unknown_unit_is_named_and_can_be_given(tmp_path, unit):
    path = writers.edf(tmp_path / "a.edf", 2, ("Cz", unit, COUNTS[:, 0]))
    with pytest.warns(DataWarning, match="unit.* on Cz.*give `unit`"):
        read_neural(path)
    assert_allclose(read_neural(path, unit="uV").read(), 1e-6 * COUNTS[:, :1], atol=1e-15)


def test_brainvision_channels_without_a_position_are_channels(tmp_path):
    channels = ["Cz,,0.5,\u00b5V", "L1,,500,nV", "R1,,0.5,", "Belt,,1,ARU"]
    places = "[Coordinates]\nCh1=1,0,0\nCh2=0,0,0\nCh3=0,0,0\nCh4=0,0,0\n"
    data = read_neural(writers.brainvision(tmp_path / "a.vhdr", COUNTS, channels, more=places))
    assert data.channels == ["Cz", "L1", "R1"]
    assert_allclose(data.read(), 0.5e-6 * COUNTS[:, :3])


def test_a_warning_of_mne_that_matters_is_passed_on(tmp_path):
    path = writers.brainvision(
        tmp_path / "a.vhdr", COUNTS[:, :1], ["Cz,,1,uV"], ["Stimulus,S  1,9000"]
    )
    with pytest.warns(DataWarning, match="Omitted 1 annotation"):
        read_neural(path)


def test_a_wrong_rate_can_be_overridden(tmp_path):
    path = writers.brainvision(
        tmp_path / "a.vhdr", COUNTS[:, :1], ["Cz,,1,uV"], ["Stimulus,S  1,251"]
    )
    with pytest.warns(DataWarning, match="states 250 Hz; taking `fs`"):
        data = read_neural(path, fs=125)
    assert (data.fs, data.events[-1].time) == (125, 2)


def test_a_column_without_a_unit_gets_that_of_the_other_electrodes(tmp_path):
    path = writers.table(tmp_path / "a.csv", COUNTS.T, ["Fz (uV),Cz (uV),Pz,ECG (mV)"])
    with pytest.warns(DataWarning, match="no unit on Pz, and took the values as uV"):
        assert_allclose(read_neural(path, fs=256).read(), 1e-6 * COUNTS[:, :3])
    writers.table(path, COUNTS.T, ["Fz,Cz,Pz,ECG (mV)"])
    assert_allclose(read_neural(path, fs=256).read(), COUNTS[:, :3])


def test_a_unit_may_stand_in_each_cell(tmp_path):
    kept = np.r_[:200, 300:512]
    columns = [f"{4 * row} ms" for row in kept], [f"{v}\u00b5V" for v in COUNTS[kept, 0]]
    delays = np.where(kept < 100, "200 ms", "500 ms")
    path = writers.table(
        tmp_path / "a.csv",
        [*columns, *COUNTS[kept, 1:3].T, delays],
        ["time,Fz,Cz (uV),Pz (uV),SOA"],
    )
    with pytest.warns(DataWarning, match="lost 100 samples"):
        data = read_neural(path)
    assert (data.fs, data.events) == (250, [(0, "200 ms"), (0.4, "500 ms")])
    assert_allclose(data.read()[kept], 1e-6 * COUNTS[kept, :3])


@pytest.mark.parametrize(("heading", "last"), [("time (s)", "ms"), ("time", "s")])
def test_cells_may_not_disagree_about_their_unit(tmp_path, heading, last):
    times = [*(f"{4 * row} ms" for row in range(511)), f"2044 {last}"]
    path = writers.table(tmp_path / "a.csv", [times, *COUNTS.T], [f"{heading},Fz,Cz,Pz,Oz"])
    with pytest.raises(InputError, match=r"line 2, column 1: .*give one unit, in the heading"):
        read_neural(path, fs=250)


def test_times_that_cannot_be_read_are_named(tmp_path):
    times = [f"tick {row}" for row in range(512)]
    path = writers.table(tmp_path / "a.csv", [times, *COUNTS.T], ["time,Fz,Cz,Pz,Oz"])
    with pytest.warns(DataWarning, match=r"cannot read 'tick \d+' as a time"):
        read_neural(path, fs=250)


def test_a_last_word_that_is_no_unit_stays_in_the_name():
    headings = ["Fz_V", "Fz-mV", "EOG_V", "Fz u V", "A1 T", "Ch_FT"]
    assert [split_unit(heading)[1] for heading in headings] == ["V", "mV", "", "", "", ""]

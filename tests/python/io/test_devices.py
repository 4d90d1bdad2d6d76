"""Tables as each device's software exports them, with its other columns and its stamps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import writers
from harken import DataWarning, InputError
from harken.io import read_neural
from writers import times_of

pytestmark = pytest.mark.filterwarnings("error")

ROWS = np.arange(2560)
RANDOM = np.random.default_rng(0)
EEG = (20 * RANDOM.standard_normal((16, len(ROWS)))).round(2)
TILT = (np.c_[[0.1, 0.2, 0.97]] + 0.01 * RANDOM.standard_normal((3, len(ROWS)))).round(3)
TURN = RANDOM.standard_normal((3, len(ROWS))).round(3)
ZERO, ONE, MARK = 0 * ROWS, 0 * ROWS + 1, 7 * (ROWS == 1500)
EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def unix(fs, packet=1):
    """Stamped when each packet arrived."""
    return (1.7e9 + ROWS // packet * packet / fs + ROWS % packet * 1e-5).round(6)


def dates(fs, packet=1):
    stamps = (1000 * unix(fs, packet)).round().astype("i8").astype("M8[ms]")
    return np.char.replace(stamps.astype(str), "T", " ")


def of_day(fs, packet=1):
    return [text[11:] for text in dates(fs, packet)]


def numbered(name, count, first=0):
    return [f"{name} {i + first}" for i in range(count)]


def openbci_5():
    names = ["Sample Index", *numbered("EXG Channel", 8), *numbered("Accel Channel", 3)]
    names += ["Not Used", "Digital Channel 0 (D11)", "Other", "Other", "Analog Channel 0"]
    names += ["Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    above = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    columns = [ROWS % 256.0, *EEG[:8], *TILT, 192 * ONE, *[ZERO] * 4, unix(250, 120), MARK]
    return [*columns, dates(250, 120)], [*above, ", ".join(names)], ", "


def openbci_4():
    above = ["%OpenBCI Raw EEG Data", "%Number of channels = 16", "%Sample Rate = 125.0 Hz"]
    above += ["%First Column = SampleIndex", "%Last Column = Timestamp "]
    millis = (1000 * unix(125, 60)).astype("i8")
    return [2 * ROWS % 256, *EEG, *TILT, of_day(125, 60), millis], above, ", "


def openbci_2():
    above = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    return [ROWS % 256, *EEG[:8], *(TILT * (ROWS % 10 == 0))], above, ", "


def brainflow_cyton():
    return [ROWS % 256, *EEG[:8], *TILT, 192 * ONE, *[ZERO] * 9, unix(250, 4), MARK], [], "\t"


def brainflow_muse():
    return [ROWS // 12 + 900, *EEG[:5], unix(256), MARK], [], "\t"


def muse_lsl():
    names = ["timestamps", *MUSE, "Right AUX", "Marker0"]
    return [unix(256).round(3), *EEG[:5], MARK], [",".join(names)], ","


def mind_monitor():
    names = ["TimeStamp", *(f"{kind}_{site}" for kind in ("Alpha", "RAW") for site in MUSE)]
    names += ["AUX_RIGHT", "Mellow", "Accelerometer_X", "HeadBandOn", "HSI_TP9", "Elements"]
    columns = [dates(256, 12), *EEG[8:12], *EEG[:5], EEG[5], TILT[0], ONE, ONE]
    return columns, [",".join(names)], ","


def emotiv_pro():
    title = (
        "title:a, start timestamp:1700000000.0, headset type:EPOCX, sampling rate:eeg_128;mot_32"
    )
    names = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{site}" for site in EPOC)]
    names += ["EEG.RawCq", "EEG.Battery", "MarkerIndex", "MarkerType", "MarkerValueInt"]
    names += ["EEG.MarkerHardware", "CQ.AF3", "POW.AF3.Theta", "MOT.Q0"]
    marks = [np.where(MARK, value, "") for value in ("1", "1", "7")]
    rare = np.where(ROWS % 16, "", TURN[0].astype(str))
    columns = [unix(128), ROWS % 128, ZERO, *EEG[:14], 500 + EEG[15], 4 * ONE, *marks]
    return [*columns, ZERO, 4 * ONE, rare, rare], [title, ",".join(names)], ","


def emotiv_testbench():
    labels = " ".join(["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "GYROX", "GYROY", "MARKER"])
    title = (
        f"title:a, recorded:01.03.14 12.00.00, sampling:128, subject:1, labels:{labels}, chan:20"
    )
    return [ROWS % 129, ZERO, *EEG[:14], 500 + EEG[15], *TURN[:2], MARK], [title], ", "


def unicorn_bare():
    return [*EEG[:8], *TILT, *TURN, 93.3 * ONE, ROWS + 1, ONE], [], ","


def unicorn():
    names = numbered("EEG", 8, 1)
    names += [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    names += ["Battery Level", "Counter", "Validation Indicator"]
    return unicorn_bare()[0], [",".join(names)], ","


EXPORTS = {  # electrodes, rate, and whether it has the marker
    openbci_5: (8, 250, True),
    openbci_4: (16, 125, False),
    openbci_2: (8, 250, False),
    brainflow_cyton: (8, 250, True),
    brainflow_muse: (4, 256, True),
    muse_lsl: (4, 256, True),
    mind_monitor: (4, 256, False),
    emotiv_pro: (14, 128, True),
    emotiv_testbench: (14, 128, True),
    unicorn: (8, 250, False),
    unicorn_bare: (8, 250, False),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_opens_as_it_is(tmp_path, export):
    electrodes, fs, is_marked = EXPORTS[export]
    data = read_neural(writers.table(tmp_path / "a.csv", *export()))
    assert (data.fs, data.pauses) == (fs, [])
    assert_allclose(data.read(), 1e-6 * EEG[:electrodes].T)
    assert data.events == [(pytest.approx(1500 / fs), "7")] * is_marked


@pytest.mark.parametrize("export", EXPORTS)
def test_a_lost_packet_moves_nothing(tmp_path, export):
    electrodes, fs, is_marked = EXPORTS[export]
    columns, above, separator = export()
    columns = [np.delete(column, range(1200, 1248)) for column in columns]
    with pytest.warns(DataWarning, match="lost 48 samples"):
        data = read_neural(writers.table(tmp_path / "a.csv", columns, above, separator))
    expected = 1e-6 * EEG[:electrodes].T
    expected[1200:1248] = np.nan
    assert_allclose(data.read(), expected)
    assert times_of(data.events, 7) == [pytest.approx(1500 / fs)] * is_marked


@pytest.mark.parametrize("export", EXPORTS)
def test_a_recorder_that_died_in_mid_line(tmp_path, export):
    path = writers.table(tmp_path / "a.csv", *export())
    whole, _, last = path.read_text().rstrip().rpartition("\n")
    path.write_text(f"{whole}\n{last[: len(last) // 2]}")
    with pytest.warns(DataWarning, match="cut short"):
        assert read_neural(path).samples == len(ROWS) - 1


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_saved_again_with_decimal_commas(tmp_path, export):
    columns, above, separator = export()
    columns = [[str(cell).replace(".", ",") for cell in column] for column in columns]
    above = [line.replace(separator, ";") for line in above]
    data = read_neural(writers.table(tmp_path / "a.csv", columns, above, ";"))
    assert_allclose(data.read(), 1e-6 * EEG[: EXPORTS[export][0]].T)


def test_mind_monitors_events_have_rows_of_their_own(tmp_path):
    path = writers.table(tmp_path / "a.csv", *mind_monitor())
    lines = path.read_text().splitlines()
    for line, text in (513, "/Marker/1"), (1, "/muse/event/connected MuseS-0000"):
        lines.insert(line, lines[line].partition(",")[0] + "," * 14 + text)
    path.write_text("\n".join(lines))
    data = read_neural(path)
    assert_allclose(data.read(), 1e-6 * EEG[:4].T)
    assert times_of(data.events, "/Marker/1") == [2]


def test_mind_monitor_at_a_row_a_second_is_refused(tmp_path):
    columns, above, _ = mind_monitor()
    with pytest.raises(InputError, match="record every sample"):
        read_neural(writers.table(tmp_path / "a.csv", [dates(1), *columns[1:]], above))


def test_samples_that_the_software_made_up_are_no_data(tmp_path):
    columns, above, _ = unicorn()
    with pytest.warns(DataWarning, match="10 samples are marked as never received"):
        data = read_neural(
            writers.table(tmp_path / "a.csv", [*columns[:-1], 1 * (ROWS > 9)], above)
        )
    assert np.isnan(data.read()).all(axis=1).tolist() == (ROWS < 10).tolist()


def test_emotivs_edf_has_its_counter_and_its_flag(tmp_path):
    pytest.importorskip("mne")
    rows = ROWS + 20 * (ROWS >= 1000)
    signals = {
        "COUNTER": rows % 128,
        "INTERPOLATED": rows // 10 == 150,
        "AF3": EEG[0],
        "CQ_AF3": ONE,
    }
    signals = [(name, "uV", values) for name, values in (signals | {"MARKER": MARK}).items()]
    with pytest.warns(DataWarning, match="lost 20 samples|10 samples are marked"):
        data = read_neural(writers.edf(tmp_path / "a.edf", 20, *signals))
    assert (data.channels, data.events) == (["AF3"], [(1520 / 128, "7")])
    assert np.flatnonzero(np.isnan(data.read())).tolist() == [
        *range(1000, 1020),
        *range(1500, 1510),
    ]


@pytest.mark.parametrize("rest", ["0", "", "-"])
def test_a_marker_column_may_hold_text_and_codes(tmp_path, rest):
    marks = np.where(ROWS == 500, "start", np.where(MARK, "7", rest))
    data = read_neural(
        writers.table(tmp_path / "a.csv", [*EEG[:2], marks], ["C3,C4,Marker"]), fs=250
    )
    assert (data.samples, data.events) == (len(ROWS), [(2, "start"), (6, "7")])


def test_without_names_or_a_known_device_the_data_decide(tmp_path):
    quality = RANDOM.integers(0, 3, len(ROWS))
    columns = [unix(250), EEG[0], ZERO, EEG[1], quality, ROWS % 200, *TILT, MARK]
    with pytest.warns(DataWarning, match=r"1 \(unix time\), 5 \(flag\), 6 \(counter\), 7 \(motion"):
        data = read_neural(writers.table(tmp_path / "a.csv", columns))
    assert (data.channels, data.fs, data.events) == (["2", "3", "4"], 250, [(6, "7")])


def test_electrodes_that_drift_rail_or_count_coarsely_stay():
    settling = 5000 * (1 - np.exp(-ROWS / 900)) + EEG[0] / 20
    railing = np.where(ROWS < 2000, 187500, EEG[1])
    coarse = np.rint(8 * np.sin(ROWS / 50))
    assert len(read_neural(np.c_[settling, railing, coarse, EEG[2]], fs=250).channels) == 4


def test_a_name_that_repeats_is_dropped_everywhere(tmp_path):
    path = writers.table(tmp_path / "a.csv", EEG[:4], ["C3,Q7,C4,Q7"])
    data = read_neural(path, fs=250, drop=["q7"])
    assert (data.channels, data.left_out) == (["C3", "C4"], ["Q7", "Q7"])

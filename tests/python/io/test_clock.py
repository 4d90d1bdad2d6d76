import numpy as np
import pytest

from harken import DataWarning, InputError
from harken.io import prepare, read_neural

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
TIMES, AUDIO = np.arange(1000) / 250, RANDOM.normal(size=(12000, 2))


def table(tmp_path, first, heading="time"):
    values = np.c_[first, RANDOM.normal(size=(len(first), 2))]
    np.savetxt(tmp_path / "a.csv", values, delimiter=",", header=f"{heading},Fz,Cz", comments="")
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    "times",
    [TIMES, 1e3 * TIMES, 1.7e9 + TIMES, 250 * TIMES, TIMES // 0.1 / 10, TIMES + np.inf],
    ids=["seconds", "milliseconds", "since 1970", "samples", "in bursts", "useless"],
)
def test_unbroken_times_pass_without_a_word(tmp_path, times):
    assert prepare(read_neural(table(tmp_path, times), fs=250), AUDIO, audio_fs=4000, onset=0)


@pytest.mark.parametrize("heading", ["Time (s)", "timestamp_ms", "t", "", "Zeit [s]", "DeviceTime"])
def test_lost_rows_are_no_data_and_later_ones_keep_their_time(tmp_path, heading):
    times = np.delete(TIMES, range(500, 525)) * (1000 if "ms" in heading else 1)
    times[700] = np.nan
    with pytest.warns(DataWarning, match=r"lost 25 samples .* at 2\.00 s"):
        data = read_neural(table(tmp_path, times, heading), fs=None if "s" in heading else 250)
    assert data.fs == 250
    assert np.flatnonzero(np.isnan(data.read()[:, 0])).tolist() == list(range(500, 525))


@pytest.mark.parametrize("jump", [-2, 100])
def test_a_trial_may_not_cross_a_pause(tmp_path, jump):
    data = read_neural(table(tmp_path, TIMES + jump * (TIMES >= 2), "Time (s)"))
    assert data.pauses == [2]
    with pytest.raises(InputError, match=r"cut at 2\.00 s"):
        prepare(data, AUDIO, audio_fs=4000, onset=0)
    assert prepare(data, AUDIO, audio_fs=4000, onset=2, duration=1.5).duration == 1.5


def test_a_rate_that_the_times_contradict_is_warned_of(tmp_path):
    with pytest.warns(DataWarning, match="stated as 256 Hz, but its timestamps give 250 Hz"):
        read_neural(table(tmp_path, TIMES), fs=256)


@pytest.mark.parametrize("heading", ["TimeStamp", ""])
def test_times_of_day_run_on_past_midnight(tmp_path, heading):
    clock = np.datetime64("2024-03-01T23:59:58.000") + (1000 * TIMES).round().astype("m8[ms]")
    rows = [f"{time},{value:.3f},1.5" for time, value in zip(clock, AUDIO[:, 0], strict=False)]
    (tmp_path / "a.csv").write_text("\n".join([f"{heading},Fz,Cz", *rows]))
    data = read_neural(tmp_path / "a.csv")
    assert (data.fs, data.samples, data.pauses) == (250, 1000, [])


def test_a_data_frames_index_is_no_channel_even_with_steps(tmp_path):
    assert list(read_neural(table(tmp_path, 500 * TIMES, ""), fs=250).channels) == ["Fz", "Cz"]


def test_empty_rows_among_the_samples_are_no_data(tmp_path):
    (tmp_path / "a.csv").write_text("Fz,Cz\n,\n1,2\n,\n\n,\n3,4\n5,6\n,\n")
    with pytest.warns(DataWarning, match="lost 2 samples"):
        data = read_neural(tmp_path / "a.csv", fs=250)
    np.testing.assert_array_equal(data.read()[:, 0], [1, np.nan, np.nan, 3, 5])


def test_trials_in_one_table_without_times_are_warned_of(tmp_path):
    with pytest.warns(DataWarning, match="unbroken, though its column 'trial' changes"):
        read_neural(table(tmp_path, TIMES // 2, "trial"), fs=250)


def test_a_row_of_totals_is_no_sample(tmp_path):
    (tmp_path / "a.csv").write_text("Marker,Fz,Cz\n,1,2\ngo,3,4\n,5,6\nTotal,9,12\n")
    with pytest.raises(InputError, match="row of totals"):
        read_neural(tmp_path / "a.csv", fs=250)

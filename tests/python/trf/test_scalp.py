import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import harken
from harken import DataWarning, simulate
from harken.plots.scalp import plot_response, plot_scalp_map
from harken.trf import RidgeTRF, ScalpResponse, decoder_response, grand_average
from harken.trf._scalp import FRONTO_CENTRAL
from harken.trf._study import ALL, contrasts

NAMES = ("Fz", "Cz", "Pz", "T7", "T8")
LAGS = np.arange(-4, 20) / 64


def response(seed):
    attended, ignored = np.random.default_rng(seed).standard_normal((2, len(LAGS), len(NAMES)))
    return ScalpResponse(LAGS, attended, ignored, NAMES)


def test_the_grand_average_matches_channels_by_name():
    each = [response(seed) for seed in range(4)]
    last = each[3]
    other = ScalpResponse(LAGS, last.attended[:, :0:-1], last.ignored[:, :0:-1], NAMES[:0:-1])
    average = grand_average([*each[:3], other])
    values = np.array([one.attended for one in each])
    values[3, :, 0] = np.nan
    assert_allclose(average.attended, np.nanmean(values, axis=0))
    assert_allclose(average.error(), stats.sem(values, nan_policy="omit"))


def test_other_lags_are_refused_and_other_units_warned_of():
    one = response(0)
    with pytest.raises(ValueError, match="share their lags"):
        grand_average([one, ScalpResponse(2 * LAGS, one.attended, None, NAMES)])
    with pytest.warns(DataWarning, match="one unit"):
        grand_average([one, ScalpResponse(LAGS, 1e-6 * one.attended, None, NAMES)])


def test_an_evoked_averages_as_mne_would_and_has_the_electrodes_in_place():
    mne = pytest.importorskip("mne")
    each = [response(seed) for seed in range(3)]
    ours = grand_average(each).to_evoked("ignored")
    theirs = mne.grand_average([one.to_evoked("ignored") for one in each])
    assert_allclose(ours.data, theirs.data)
    assert_allclose(ours.times, LAGS)
    place = ours.get_montage().get_positions()["ch_pos"]
    assert place["Fz"][1] > place["Cz"][1] > place["Pz"][1] and place["T7"][0] < 0 < place["T8"][0]
    with pytest.raises(ValueError, match="must hold some of the channels"):
        each[0].with_montage("biosemi128")


def test_the_plots_show_the_mean_its_band_and_maps():
    pytest.importorskip("mne")
    average = grand_average(map(response, range(3)))
    assert sum(len(panel.images) for panel in plot_response(average).axes) == 3
    figure = Figure()
    curves, head = figure.subplots(1, 2)
    assert plot_response(average, ["cz"], ax=curves) is figure
    (line,) = (line for line in curves.lines if line.get_label() == "attended")
    assert_allclose(line.get_ydata(), average.attended[:, 1])
    band = curves.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(band.max(), (average.attended + average.error())[:, 1].max())
    plot_scalp_map([0, 0, 0, -1, 1], average, ax=head)
    left, right = np.array_split(head.images[0].get_array(), 2, axis=1)
    assert left.mean() < 0 < right.mean()
    assert average._repr_png_().startswith(b"\x89PNG")


def test_the_decoder_s_response_is_the_brain_s_and_not_that_of_the_noise_it_cancels():
    trials = simulate.trials(3, 60, channels=8, snr=-8)
    truth = (
        RidgeTRF(-0.09, 0.39, penalty=None)
        .fit(simulate.trials(3, 60, channels=8, snr=40))
        .response()
    )
    found = decoder_response(harken.Tracker().fit(trials), trials)
    assert_allclose(found.lags, truth.lags)
    trough = [one.lags[one.attended[:, 0].argmin()] for one in (found, truth)]
    peak = [one.lags[one.attended[:, 0].argmax()] for one in (found, truth)]
    assert np.ptp(trough) < 0.02 and np.ptp(peak) < 0.02
    patterns = [np.linalg.svd(one.attended)[2][0] for one in (found, truth)]
    assert abs(np.dot(*patterns)) > 0.95


@pytest.mark.filterwarnings("ignore:the response leaves out noisy channels. T8")
def test_real_eeg_has_the_auditory_peaks_over_fronto_central_electrodes(dtu):
    def fitted(path):
        trials = dtu.trials(path)
        named = [harken.Recording(x, s, dtu.FS, a, 0, channels=dtu.CHANNELS) for x, s, a in trials]
        return RidgeTRF(penalty=1.0).fit(named).response()

    average = grand_average(map(fitted, dtu.listeners()))
    front = [name.lower() in FRONTO_CENTRAL for name in average.channels]
    curve, unheard = (
        values[:, front].mean(axis=1) for values in (average.attended, average.ignored)
    )

    def between(first, last):
        return curve[(average.lags >= first) & (average.lags <= last)]

    p1, n1, p2 = between(0.03, 0.07).max(), between(0.07, 0.11).min(), between(0.12, 0.19).max()
    assert min(p1, p2) > 2 * max(
        n1, np.abs(between(-1, 0)).max(), unheard[average.lags < 0.3].max()
    )


def test_meg_keeps_its_sensors_from_the_file_to_the_evoked(tmp_path):
    mne, random = pytest.importorskip("mne"), np.random.default_rng(0)
    info = mne.create_info([f"MEG {i}" for i in range(8)], 64, ["mag"] * 4 + ["grad"] * 4)
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.04))
    for channel in info["chs"]:
        channel["loc"] = np.r_[random.normal(0, 0.05, 3), np.eye(3).ravel()]
    speech = random.random((1280, 2))
    data = 1e-13 * (random.standard_normal((8, 1280)) + np.roll(speech[:, 0], 6))
    raw = harken.io.read_neural(mne.io.RawArray(data, info, verbose=False), sensors=["mag", "grad"])
    harken.prepare(raw, envelopes=speech, attended=0).save(tmp_path / "trial.npz")
    recording = harken.load(tmp_path / "trial.npz")[0].pick(range(1, 8))
    response = grand_average([RidgeTRF().fit(recording).response()] * 2)
    evoked = response.to_evoked()
    assert evoked.get_channel_types() == info.get_channel_types()[1:]
    for found, given in zip(evoked.info["chs"], info["chs"][1:], strict=True):
        assert found["coil_type"] == given["coil_type"] and found["unit"] == given["unit"]
        assert_allclose(found["loc"], given["loc"] + 0.04 * (np.arange(12) == 2))
    assert any(panel.images for panel in plot_response(response).axes)


@pytest.mark.parametrize(("size", "unit"), [(1e-7, "µV"), (1e-14, "data's"), (0.1, "data's")])
def test_a_response_in_volts_is_drawn_in_microvolts(size, unit):
    panel = Figure().subplots()
    plot_response(ScalpResponse(LAGS, size * response(0).attended, None, NAMES), ax=panel)
    assert f"({unit}" in panel.get_ylabel()
    if unit == "µV":
        assert panel.yaxis.get_major_formatter()(2e-7, 0) == "0.2"


def test_an_interaction_s_curves_are_named_as_the_differences_that_they_are():
    aided, unaided = ({name: response(4 * k + i) for i, name in enumerate("abcd")} for k in (0, 1))
    levels = {ALL: aided, ("condition", "aided"): aided, ("condition", "unaided"): unaided}
    for hearing, names in ("normal", "ab"), ("impaired", "cd"):
        levels["hearing", hearing] = {name: aided[name] for name in names}
    each, _ = list(contrasts(levels))[-1].shown["normal: aided less unaided"]
    assert_allclose(each["a"].attended, aided["a"].attended - unaided["a"].attended)

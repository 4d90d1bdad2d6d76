import numpy as np
import pytest
from scipy.special import expit

import harken
from harken import InputError, spectra
from harken.spectra import SparseSpectrum


def fit(raster, fs=300, **settings):
    return SparseSpectrum(**{"max_frequency": 12, "samples": 0} | settings).fit(raster, fs)


def rhythm(bins, phases, frequency=7, amplitude=0.8, mean=-3, seed=0):
    """At 100 bins a second, with one phase for each train."""
    angle = 2 * np.pi * frequency * np.arange(bins)[:, None] / 100 + np.asarray(phases)
    probability = expit(amplitude * np.cos(angle) + mean)
    return np.random.default_rng(seed).random(probability.shape) < probability


@pytest.mark.parametrize("seed", range(4))
def test_forty_trains_show_both_tones(seed):
    model = fit(spectra.simulate.dual_tone(trains=40, seed=seed), max_frequency=17.375)
    np.testing.assert_allclose(model.spectrum_.peaks()[:2], [1, 10], atol=0.13)
    assert model.drive_ == "shared"
    assert model.converged_
    assert model.penalty_ == max(model.evidence_, key=model.evidence_.get)


def test_a_tone_that_cannot_be_told_from_its_sideband_is_not_marked():
    model = fit(spectra.simulate.dual_tone(seed=0), max_frequency=17.375)
    assert list(model.spectrum_.peaks(significant=True)) == [1]
    assert model.ambiguous_ == [[10, 11]]


def test_two_tones_of_equal_strength_are_both_marked():
    angle = 2 * np.pi * np.arange(400)[:, None] / 100
    probability = expit(np.cos(3 * angle) + np.cos(7 * angle) - 4)
    for seed in range(4):
        model = fit(np.random.default_rng(seed).random((400, 20)) < probability, 100)
        assert {3, 7} <= set(model.spectrum_.peaks(significant=True))


def test_the_cross_validated_penalty_does_not_shrink_a_significant_peak():
    raster = rhythm(200, np.zeros(40), amplitude=1.5)
    model = fit(raster, 100, samples=500)
    found, shrunk = model.spectrum_, fit(raster, 100, penalty=model.penalty_).spectrum_
    peak = found.power.argmax()
    assert found.power[peak] == pytest.approx(1.5**2 / 2, rel=0.2)
    assert found.lower[peak] < 1.5**2 / 2 < found.upper[peak]
    assert shrunk.power[peak] < 0.8 * found.power[peak]


def test_autoregressive_drive_peaks_at_one_of_its_poles():
    found = fit(spectra.simulate.autoregressive(rate=0.058), fs=40, max_frequency=6).spectrum_
    assert np.abs(found.peaks(significant=True)[0] - [1, 4]).min() < 0.07


def test_without_a_penalty_power_is_half_the_squared_amplitude():
    found = fit(rhythm(400, np.zeros(400), mean=-1), 100, penalty=0, samples=2000).spectrum_
    assert found.power.sum() == pytest.approx(0.8**2 / 2, rel=0.1)
    peak = found.power.argmax()
    assert 0 < found.lower[peak] < 0.8**2 / 2 < found.upper[peak]


@pytest.mark.parametrize(("drive", "trains"), [("auto", 10), ("auto", 1), ("independent", 4)])
def test_poisson_trains_have_no_significant_peak(drive, trains):
    rng = np.random.default_rng(0)
    models = [fit(rng.random((200, trains)) < 0.08, 100, drive=drive) for _ in range(30)]
    # At the 5 % level, five or more of 30 would happen less than once in 50 tries.
    assert sum(model.spectrum_.significant.any() for model in models) <= 4


def test_cross_validation_penalises_noise_more_than_a_rhythm():
    noise, tone = (
        [fit(rhythm(200, np.zeros(20), amplitude=a, seed=s), 100).penalty_ for s in range(5)]
        for a in (0, 1)
    )
    assert np.median(noise) > 10 * np.median(tone)


def test_harmonics_of_the_link_are_not_significant():
    raster = rhythm(400, np.zeros(60), frequency=3, amplitude=2, mean=-4)
    assert 6 in spectra.periodogram(raster, 100).peaks()[:4]
    assert list(fit(raster, 100).spectrum_.peaks(significant=True)) == [3]


def test_trials_with_their_own_phases():
    raster = rhythm(200, np.linspace(0, 2 * np.pi, 24, endpoint=False), amplitude=1, mean=-2.5)
    model = fit(raster, 100)
    assert model.drive_ == "independent"
    assert list(model.spectrum_.peaks(significant=True)) == [7]
    assert not fit(raster, 100, drive="shared").spectrum_.significant.any()


def test_one_long_train_is_cut_into_segments():
    found = fit(rhythm(4000, [0], frequency=7.1), 100, spacing=0.5).spectrum_
    assert found.peaks(significant=True)[0] == 7


def test_a_stationary_spectrum_ignores_a_shift_in_time():
    raster = rhythm(200, np.zeros(20))
    plain, shifted = (fit(np.roll(raster, k, 0), 100, spacing=0.5).spectrum_ for k in (0, 3))
    np.testing.assert_allclose(shifted.power, plain.power, atol=1e-6)


def test_unobserved_bins_are_no_evidence():
    raster = rhythm(200, np.zeros(10)).astype(float)
    padded = np.column_stack([raster, np.full(200, np.nan)])
    np.testing.assert_allclose(fit(padded, 100).spectrum_.power, fit(raster, 100).spectrum_.power)
    raster[np.arange(200) % 25 < 10] = np.nan  # as silence, these gaps would be a 4 Hz rhythm
    assert list(fit(raster, 100).spectrum_.peaks(significant=True)) == [7]


def test_intervals_are_seeded_and_hold_the_estimate():
    raster = rhythm(200, np.zeros(10))
    first, again, other = (fit(raster, 100, samples=300, seed=s).spectrum_ for s in (1, 1, 2))
    np.testing.assert_array_equal(first.upper, again.upper)
    assert (first.upper != other.upper).any()
    assert first.lower[first.power.argmin()] == 0
    assert ((first.lower >= 0) & (first.lower <= first.power) & (first.power < first.upper)).all()


@pytest.mark.parametrize("shape", [(100,), (100, 5)])
@pytest.mark.parametrize("drive", ["shared", "independent"])
def test_a_single_spike_gives_a_finite_spectrum_with_no_peak(shape, drive):
    raster = np.zeros(shape)
    raster.flat[40] = 1
    found = fit(raster, 100, drive=drive, samples=200).spectrum_
    assert np.isfinite([found.power, found.lower, found.upper]).all()
    assert not found.significant.any()


def test_two_spikes_in_a_bin_count_as_one():
    raster = rhythm(200, np.zeros(10))
    with pytest.warns(harken.DataWarning, match="count as one"):
        doubled = fit(2 * raster, 100)
    np.testing.assert_array_equal(doubled.spectrum_.power, fit(raster, 100).spectrum_.power)


def test_progress_counts_up_to_its_total():
    calls = []
    SparseSpectrum(samples=0).fit(
        rhythm(50, [0, 0]), 100, progress=lambda *call: calls.append(call)
    )
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]


@pytest.mark.parametrize(
    ("raster", "message"),
    [
        (np.zeros((100, 3)), "no spikes"),
        (np.full((100, 3), np.nan), "no spikes"),
        (np.ones((100, 3)), "every bin"),
        (np.linspace(0.1, 2, 100), "bin_spikes"),
        ([[0.1, 0.2], [0.3]], "bin_spikes"),
        (-np.eye(10), "value -1"),
        (np.eye(3, 100), "at least 8 bins"),
        (np.zeros((10, 10, 2)), "shape"),
        ("spikes.csv", "raster"),
    ],
)
def test_bad_rasters_are_named(raster, message):
    with pytest.raises(InputError, match=message):
        fit(raster)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_frequency": 51}, "Nyquist"),
        ({"max_frequency": -1}, "max_frequency"),
        ({"fs": 0}, "fs"),
        ({"spacing": 20}, "leaves no frequency"),
        ({"spacing": 1e-3}, "at most 2000"),
        ({"spacing": 1e-3, "max_frequency": 0.1}, "resolve only"),
        ({"spacing": 1e-300}, "spacing"),
        ({"penalty": -1}, "penalty"),
        ({"drive": "both"}, "drive"),
        ({"level": 95}, "level"),
        ({"samples": 3}, "samples"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        fit(rhythm(200, [0]), **{"fs": 100} | settings)


def test_an_unaffordable_fit_is_refused_at_once():
    with pytest.raises(InputError, match="segments of spikes"):
        fit(rhythm(4000, np.zeros(20)), 100, max_frequency=50, spacing=0.025, drive="independent")


def test_finds_the_beta_rhythm_before_the_cue(shared):
    path = shared / "data/samples/spikes/10_spikes-1.mat"
    before, after = (
        fit(
            spectra.load(path, 1000, start=start, stop=start + 1), 1000, max_frequency=40, spacing=1
        )
        for start in (0, 1)
    )
    assert before.drive_ == "independent"
    assert before.spectrum_.peaks(significant=True)[0] == pytest.approx(17, abs=1)
    assert not after.spectrum_.significant.any()

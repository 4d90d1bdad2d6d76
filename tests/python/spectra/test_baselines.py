import numpy as np
import pytest
from scipy import signal
from scipy.special import expit

from harken import InputError, spectra

BASELINES = [spectra.periodogram, spectra.psth_spectrum, spectra.state_space_spectrum]


def test_periodogram_agrees_with_scipy():
    raster = spectra.simulate.dual_tone()
    found = spectra.periodogram(raster, 300, max_frequency=20, spacing=0.125)
    frequency, power = signal.periodogram(300.0 * raster, 300, nfft=2400, axis=0)
    np.testing.assert_allclose(found.frequency, frequency[1:161])
    np.testing.assert_allclose(found.power, power[1:161].mean(axis=1))


def test_psth_of_poisson_trains_is_white_noise_under_the_kernel():
    raster = np.random.default_rng(0).random((20_000, 10)) < 0.05
    found = spectra.psth_spectrum(raster, 200, max_frequency=30, smoothing=0.01, time_bandwidth=4)
    kernel = np.exp(-((2 * np.pi * found.frequency * 0.01) ** 2))
    assert np.mean(found.power / kernel) == pytest.approx(2 * 200 * 0.05 * 0.95 / 10, rel=0.06)


def test_state_space_recovers_the_power_of_a_slow_tone():
    log_odds = np.cos(2 * np.pi * np.arange(1000) / 200) - 2
    raster = np.random.default_rng(0).random((1000, 100)) < expit(log_odds)[:, None]
    found = spectra.state_space_spectrum(raster, 200)
    assert found.peaks()[0] == pytest.approx(1, abs=0.2)
    assert found.power.sum() * found.frequency[0] == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("baseline", BASELINES)
def test_gaps_and_bad_input(baseline):
    raster = spectra.simulate.dual_tone(trains=40).astype(float)
    raster[500:520], raster[:, 3] = np.nan, np.nan
    found = baseline(raster, 300)
    assert found.peaks()[0] == pytest.approx(1, abs=0.3)
    with pytest.raises(InputError, match="untested"):
        found.peaks(significant=True)
    with pytest.raises(InputError, match="Nyquist"):
        baseline(raster, 300, max_frequency=151)
    with pytest.raises(InputError, match="no spikes"):
        baseline(np.zeros(100), 300)

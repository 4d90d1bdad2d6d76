"""The C++ model against finite differences, dense matrices and numerical integration."""

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from harken import _core, spectra
from harken.spectra._intervals import PowerPosterior, shortest_interval
from harken.spectra._model import MEAN_VARIANCE, Counts, Solver
from harken.spectra._raster import Raster
from harken.spectra._spectrum import Grid
from oracles import spike_spectra as oracle


def counts_of(raster, period, harmonics, shared=True):
    return Counts.of(Raster.checked(raster), Grid(1.0, period, harmonics), shared=shared)


def tone(bins, trains, cycles, amplitude, seed):
    log_odds = amplitude * np.cos(2 * np.pi * cycles * np.arange(bins) / bins + 1) - 2
    return np.random.default_rng(seed).random((bins, trains)) < expit(log_odds)[:, None]


# Odd and even periods take different FFTs, and high harmonics wrap round Nyquist in the Hessian.
@pytest.mark.parametrize(
    ("bins", "period", "harmonics"), [(40, 96, 7), (30, 30, 14), (45, 45, 22), (9, 14, 1)]
)
def test_gradient_and_hessian_agree_with_finite_differences(bins, period, harmonics):
    rng = np.random.default_rng(0)
    size = 2 * harmonics + 1
    spikes, trials = rng.binomial(5, 0.3, (1, bins)), np.full((1, bins), 5)
    variances, point = rng.uniform(0.1, 2, size), rng.normal(0, 0.3, size)

    def at(coefficients):
        return _core.harmonic_log_posterior(spikes, trials, period, -1, variances, coefficients)

    value, gradient, hessian = at(point)
    matrix = oracle.design(bins, period / 2, harmonics) * period / (4 * np.pi)
    assert value == pytest.approx(
        oracle.log_posterior(matrix, spikes[0] / 5, 5, -1, variances, point)
    )
    for index, nudge in enumerate(1e-5 * np.eye(size)):
        above, below = at(point + nudge), at(point - nudge)
        assert gradient[index] == pytest.approx((above[0] - below[0]) / 2e-5, abs=1e-6)
        np.testing.assert_allclose(hessian[index], (above[1] - below[1]) / 2e-5, atol=1e-6)


@pytest.mark.parametrize("gamma", [0, 1e-3])
def test_fit_agrees_with_the_oracle(gamma):
    raster = spectra.simulate.dual_tone(trains=20, bins=400)
    model = spectra.SparseSpectrum(
        max_frequency=12,
        spacing=0.25,
        drive="shared",
        penalty=gamma * (600 / (2 * np.pi)) ** 2,
        stationary=False,
        accelerate=False,
        max_iterations=40,
        tolerance=0,
        samples=0,
    ).fit(raster, 300)
    start = counts_of(raster, 1200, 48).noise / 10
    expected = oracle.fit(raster, 600, 48, gamma, 40, start, MEAN_VARIANCE)
    np.testing.assert_allclose(model.spectrum_.power, 2 * expected, rtol=1e-4)
    assert (model.iterations_, model.converged_) == (40, False)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("stationary", [True, False])
def test_acceleration_reaches_the_fixed_point_of_em_sooner(shared, stationary):
    counts = counts_of(tone(128, 6, 3, 1.0, seed=1), 128, 6, shared)
    slow, fast = (Solver(5000, 1e-6, flag, stationary).fit(counts, 2.0) for flag in (False, True))
    np.testing.assert_allclose(fast.variances, slow.variances, atol=1e-3)
    assert fast.converged
    assert fast.iterations < slow.iterations / 5


def test_evidence_agrees_with_the_monte_carlo_average_of_the_thesis():
    raster = tone(60, 4, 1, 0.7, seed=2)
    counts, variances = counts_of(raster, 60, 1), np.array([0.3, 0.5, 0.2])
    draws = np.random.default_rng(0).normal(0, np.sqrt(variances), (100_000, 3))
    log_odds = draws @ oracle.design(60, 30, 1).T * 30 / (2 * np.pi) + counts.offset
    likelihoods = log_odds @ raster.sum(axis=1) - 4 * np.logaddexp(0, log_odds).sum(axis=1)
    found = Solver(0, 0, True, True).log_evidence(counts, variances)
    assert found == pytest.approx(logsumexp(likelihoods) - np.log(len(draws)), abs=0.05)


def test_newton_survives_a_rate_far_from_the_mean():
    raster = np.zeros((400, 50), dtype=bool)
    raster[100:103] = True
    fit = Solver(30, 0.01, True, True).fit(counts_of(raster, 400, 30), 0.0)
    log_odds = oracle.design(400, 200, 30) @ fit.means[0]
    assert 100 <= log_odds.argmax() < 103


@pytest.mark.parametrize("shared", [True, False])
def test_sampler_agrees_with_integrating_the_evidence(shared):
    counts = counts_of(tone(200, 8, 2, 0.8, seed=3), 300, 5, shared)
    solver, penalty = Solver(300, 1e-4, True, True), 2.0
    fit = solver.fit(counts, penalty)
    rng = np.random.default_rng(0)
    draws = PowerPosterior(fit, penalty).sample(fit.power + counts.noise, 12_000, rng)
    edges = np.linspace(0, 1.6, 200) ** 2
    powers = (edges[1:] + edges[:-1]) / 2
    for harmonic in (fit.power.argmax(), fit.power.argmin()):
        log_density = -2 * penalty * powers
        for index, power in enumerate(powers):
            variances = fit.variances.copy()
            variances[2 * harmonic + 1 : 2 * harmonic + 3] = power
            log_density[index] += solver.log_evidence(counts, variances)
        mass = np.cumsum(np.exp(log_density - log_density.max()) * np.diff(edges))
        sampled = (draws[:, harmonic, None] <= edges[1:]).mean(axis=0)
        # The sampler keeps the curvature of the estimate, which is coarser with fewer spikes.
        np.testing.assert_allclose(sampled, mass / mass[-1], atol=0.04 if shared else 0.08)


def test_shortest_interval_of_known_densities():
    rng = np.random.default_rng(0)
    draws = np.column_stack([rng.exponential(size=50_000), rng.normal(size=50_000)])
    np.testing.assert_allclose(shortest_interval(draws, 0.95), [[0, -1.96], [3, 1.96]], atol=0.08)

"""Credible intervals by Metropolis-Hastings sampling: algorithm 4, one frequency at a time.

The thesis moves all variances at once, and averages the likelihood over draws from the prior.
Over hundreds of variances such a chain can hardly move. Here each frequency has a chain of
its own, which samples its power with the other frequencies' held at their estimates, and the
coefficients are integrated out by the Gaussian approximation of the E step.
"""

import math

import numpy as np

from harken._base.checks import Floats
from harken.spectra._model import MIN_PENALTY, Fit

BURN_IN = 300
TARGET_ACCEPTANCE = 0.44  # best for a random walk in one dimension


class PowerPosterior:
    """The density (2.20) of each frequency's power, up to a constant.

    A harmonic's cosine and sine keep their estimated shares of the power.
    """

    def __init__(self, fit: Fit, penalty: Floats | float) -> None:
        # With no penalty at all, one realisation would leave the density improper.
        self._rate = 2 * np.maximum(penalty, MIN_PENALTY)

        # In units of the prior, each pair's posterior has two independent directions.
        deviations = np.sqrt(fit.variances[1:]).reshape(-1, 2)
        means = fit.means[:, 1:].reshape(len(fit.means), -1, 2) / deviations
        covariance = np.empty((*means.shape, 2))
        covariance[..., [0, 1], [0, 1]] = fit.posterior_variances[:, 1:].reshape(means.shape)
        covariance[..., [0, 1], [1, 0]] = fit.posterior_covariances[..., None]
        covariance /= deviations[:, :, None] * deviations[:, None, :]
        spread, directions = np.linalg.eigh(covariance)
        means = np.einsum("rfij,rfi->rfj", directions, means)

        # Dividing the prior out of the posterior leaves what the spikes say along each.
        def per_power(values: Floats) -> Floats:
            return values.transpose(0, 2, 1).reshape(-1, len(fit.power)) / fit.power

        self._precision = per_power(np.maximum(1 / spread - 1, 0))
        self._signal = per_power((means / spread) ** 2)

    def log_density(self, power: Floats) -> Floats:
        """Evaluate each frequency's density at its own entry of `power`."""
        widening = 1 + power * self._precision
        evidence = (power * self._signal / widening - np.log(widening)).sum(axis=0) / 2
        return np.asarray(evidence - self._rate * power)

    def sample(self, start: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw (count, frequencies) by a random walk in log power, tuned during the burn-in."""
        draws = np.empty((count, len(start)))
        power, stride = start, np.ones_like(start)
        density = self.log_density(power) + np.log(power)  # the logarithm's Jacobian
        for index in range(-BURN_IN, count):
            proposal = power * np.exp(stride * rng.standard_normal(len(power)))
            proposed = self.log_density(proposal) + np.log(proposal)
            accept = proposed - density > -rng.standard_exponential(len(power))
            power, density = np.where(accept, proposal, power), np.where(accept, proposed, density)
            if index < 0:
                stride *= np.exp((accept - TARGET_ACCEPTANCE) / math.sqrt(index + BURN_IN + 1))
            else:
                draws[index] = power
        return draws


def shortest_interval(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the narrowest span of each column that holds the share `level` of its draws.

    Unlike a span between quantiles, it reaches down to zero where zero is the likeliest power.
    """
    ordered = np.sort(draws, axis=0)
    reach = math.ceil(level * len(draws)) - 1
    first = (ordered[reach:] - ordered[: len(draws) - reach]).argmin(axis=0)
    columns = np.arange(draws.shape[1])
    return ordered[first, columns], ordered[first + reach, columns]

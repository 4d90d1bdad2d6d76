"""The Gaussian mixture that the process noise is drawn from."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.trf import _arrays


class Mixture:
    """A Gaussian mixture: Theta in section 4.1 of Miran's dissertation.

    Parameters
    ----------
    weights : array (components,)
        p_m, which sum to 1. A weight may be 0.
    means : array (components, states)
        mu_m.
    covariances : array (components, states, states), (components, states) or (components,)
        Sigma_m, their diagonals, or one variance each. They may be singular.
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        self.weights = np.atleast_1d(_arrays.finite("weights", weights))
        if self.weights.ndim != 1 or (self.weights < 0).any() or abs(self.weights.sum() - 1) > 1e-6:
            raise InputError(f"weights must be probabilities that sum to 1, found {self.weights}")
        count = checks.integer("the number of weights", len(self), 1, _arrays.MAX_COMPONENTS)
        self.means = checks.matrix("means", means, "components, states")
        checks.integer("the number of states", self.means.shape[1], 1, _arrays.MAX_STATES)
        given = np.atleast_1d(_arrays.finite("covariances", covariances))
        if len(self.means) != count or len(given) != count:
            raise InputError(
                f"means and covariances must have an entry for each of the {count} weights, "
                f"found {len(self.means)} and {len(given)}"
            )
        self.covariances = np.array(
            [_arrays.covariance("each of covariances", c, self.means.shape[1]) for c in given]
        )

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"<Mixture in {self.means.shape[1]} dimensions, weights {self.weights.round(3)}>"

    @property
    def mean(self) -> Floats:
        """The mean of the whole mixture, shape (states,)."""
        return self.weights @ self.means

    @property
    def variance(self) -> Floats:
        """The variance of the whole mixture along each axis, shape (states,)."""
        within = np.diagonal(self.covariances, axis1=1, axis2=2)
        return self.weights @ (within + (self.means - self.mean) ** 2)

    def _membership(self, samples: Floats) -> tuple[Floats, Floats]:
        """Equation (4.8), for (windows, hold, states) samples and covariances that are definite.

        Returns the (windows, components) probabilities, and each window's log-likelihood.
        """
        joint = np.full((len(samples), len(self)), -np.inf)
        for m in np.flatnonzero(self.weights):
            whiten, constant = _arrays.whitener(self.covariances[m])
            distance = np.square((samples - self.means[m]) @ whiten.T).sum(axis=(1, 2))
            joint[:, m] = np.log(self.weights[m]) + samples.shape[1] * constant - distance / 2
        log_likelihood = np.logaddexp.reduce(joint, axis=1)
        return np.exp(joint - log_likelihood[:, None]), log_likelihood


def fit_to_samples(
    samples: Floats, components: int, floor: Floats, full: bool, rng: np.random.Generator
) -> Mixture:
    """The mixture that best explains (windows, hold, states) samples, of five starts.

    ``floor`` (states,) is added to every variance, so that none collapses.
    """
    starts = (_spread_out(samples, components, floor, rng) for _ in range(5))
    return max((_refine(start, samples, floor, full) for start in starts), key=lambda f: f[1])[0]


def _spread_out(
    samples: Floats, components: int, floor: Floats, rng: np.random.Generator
) -> Mixture:
    """Means drawn among the windows as in k-means++."""
    centres, variance = samples.mean(axis=1), samples.var(axis=(0, 1)) + floor
    means, distance = [], np.full(len(centres), 1e30)
    for _ in range(components):
        means.append(centres[rng.choice(len(centres), p=distance / distance.sum())])
        distance = np.minimum(distance, np.square(centres - means[-1]) @ (1 / variance) + 1e-30)
    return Mixture(np.full(components, 1 / components), means, [variance] * components)


def _refine(mixture: Mixture, samples: Floats, floor: Floats, full: bool) -> tuple[Mixture, float]:
    hold, states = samples.shape[1:]
    flat, best = samples.reshape(-1, states), -np.inf
    for _ in range(100):
        membership, terms = mixture._membership(samples)
        if terms.sum() < best + 1e-4 * len(samples):
            break
        best = terms.sum()
        shares = np.repeat(membership, hold, axis=0).T + 1e-100
        shares /= shares.sum(axis=1, keepdims=True)
        means = shares @ flat
        scatters = np.array([np.cov(flat.T, aweights=share, ddof=0) for share in shares])
        scatters = scatters.reshape(-1, states, states) * (1 if full else np.eye(states))
        mixture = Mixture(membership.mean(axis=0), means, scatters + np.diag(floor))
    return mixture, best

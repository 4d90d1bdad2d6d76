"""The initial values for EM."""

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.trf import _arrays
from harken.trf._dynamics import Dynamics, Mixture, SmoothedStates, advance, memberships
from harken.trf._smoothers import Series


def output_power(trials: list[Series]) -> Floats:
    """The mean square of each output; the others' mean for one that is never seen."""
    y = np.concatenate([series.observations for series in trials])
    power = np.nansum(y**2, axis=0) / np.maximum(np.isfinite(y).sum(axis=0), 1)
    if not power.any():
        raise InputError("observations must hold some data, found only NaN or zeros")
    return np.where(power > 0, power, power[power > 0].mean())


def state_power(
    trials: list[Series], initial_mean: ArrayLike | None, initial_covariance: ArrayLike | None
) -> Floats:
    """For each state, the mean square at which it alone would be as large as the observations."""
    designs = [series.design for series in trials if not callable(series.design)]
    if not designs:
        if initial_mean is None or initial_covariance is None or np.ndim(initial_mean) != 1:
            raise InputError(
                "a design that is a function needs initial_mean, of shape (states,), and "
                f"initial_covariance, found {initial_mean!r} and {initial_covariance!r}"
            )
        size = np.size(initial_mean)
        given = _arrays.covariance("initial_covariance", initial_covariance, size, definite=True)
        return np.diag(given)

    checks.integer("the number of states in design", designs[0].shape[2], 1, _arrays.MAX_STATES)
    squares = np.sum([np.einsum("nos,nos->os", design, design) for design in designs], axis=0)
    gains = (squares / output_power(trials)[:, None]).sum(axis=0)
    if not gains.any():
        raise InputError("design must tie some state to the observations, found only zeros")
    reached = (squares > 0).sum(axis=0) * sum(series.steps for series in trials)
    power = reached[gains > 0] / gains[gains > 0]
    result = np.full(len(gains), np.median(power))  # for states that are not observed directly
    result[gains > 0] = power
    return result


def narrowed(gaussian: Dynamics, smoothed: list[SmoothedStates]) -> Dynamics:
    """The model with x_0 where the trials put it. Particles drawn from a broad density all miss."""
    means = np.array([states.initial_mean for states in smoothed])
    offsets = means - means.mean(axis=0)
    within = np.mean([states.initial_covariance for states in smoothed], axis=0)
    covariance = _arrays.semidefinite(within + offsets.T @ offsets / len(means))
    return gaussian.replace(initial_mean=means.mean(axis=0), initial_covariance=covariance)


def random_mixture(components: int, gaussian: Dynamics, rng: np.random.Generator) -> Mixture:
    """The first initialisation of section 4.3.2."""
    noise = gaussian.process_noise
    means = 0.1 * np.sqrt(noise.variance) * rng.standard_normal((components, gaussian.n_states))
    covariances = np.repeat(noise.covariances, components, axis=0)
    return Mixture(np.full(components, 1 / components), means, covariances)


def fitted_mixture(
    components: int,
    gaussian: Dynamics,
    smoothed: list[SmoothedStates],
    full: bool,
    rng: np.random.Generator,
) -> Mixture:
    """The second initialisation of section 4.3.2: the best of five fits to the smoothed noise."""
    hold = min(gaussian.hold, max(len(states.mean) for states in smoothed))
    windows = []
    for states in smoothed:
        before = np.r_[states.initial_mean[None], states.mean[:-1]]
        drawn = states.mean - [advance(gaussian, x[None], n)[0] for n, x in enumerate(before)]
        windows.append(drawn[: len(drawn) // hold * hold].reshape(-1, hold, gaussian.n_states))
    samples = np.concatenate(windows)  # (windows, hold, states)
    floor = 0.01 * gaussian.process_noise.variance  # added to every variance, so none collapses
    centres, variance = samples.mean(axis=1), samples.var(axis=(0, 1)) + floor
    fits = []
    for _ in range(5):
        means, distance = [], np.full(len(centres), 1e30)
        for _ in range(components):  # drawn among the windows as in k-means++
            means.append(centres[rng.choice(len(centres), p=distance / distance.sum())])
            distance = np.minimum(distance, np.square(centres - means[-1]) @ (1 / variance) + 1e-30)
        start = Mixture(np.full(components, 1 / components), means, [variance] * components)
        fits.append(_refine(start, samples, floor, full))
    return max(fits, key=lambda fit: fit[1])[0]


def _refine(mixture: Mixture, samples: Floats, floor: Floats, full: bool) -> tuple[Mixture, float]:
    hold, states = samples.shape[1:]
    flat, best = samples.reshape(-1, states), -np.inf
    for _ in range(100):
        membership, terms = memberships(mixture, samples)
        if terms.sum() < best + 1e-4 * len(samples):
            break
        best = terms.sum()
        shares = np.repeat(membership, hold, axis=0).T + 1e-100
        shares /= shares.sum(axis=1, keepdims=True)
        means = shares @ flat
        if full:
            scatters = np.array([np.cov(flat.T, aweights=share, ddof=0) for share in shares])
            scatters = scatters.reshape(-1, states, states) + np.diag(floor)
        else:
            scatters = floor + [s @ (flat - m) ** 2 for s, m in zip(shares, means, strict=True)]
        mixture = Mixture(membership.mean(axis=0), means, scatters)
    return mixture, best

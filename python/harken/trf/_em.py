"""Expectation-maximisation for one model: the iterations and the M-step."""

from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from harken._base.checks import Floats
from harken._base.progress import steps
from harken.trf import _arrays
from harken.trf._dynamics import Dynamics, Mixture
from harken.trf._smoothers import Series, StateSmoother, TwoFilterSmoother, expect

_EMPTY = 1e-9  # a component with fewer steps than this keeps its mean and covariance
_ABANDONED = 0.01  # windows: a shrinking component that governs fewer gets the weight 0
# Dropped terms and particles make the likelihood jitter, so progress is judged over this many.
_PATIENCE = 10


class Expected(NamedTuple):
    """The E-step's sums over all trials."""

    log_likelihood: float
    moments: Floats  # as in SmoothedStates
    windows: Floats  # (components,): how many each governs
    errors: Floats  # (outputs, outputs): the mean of E[v v']


@dataclass(frozen=True)
class MStep:
    """What is estimated, and within which limits. The names are those of `MixtureDynamics`."""

    covariance: str
    estimate_transition: str | None
    estimate_noise: str | None
    prior: tuple[Floats, Floats] | None
    process_floor: Floats  # (states,): the least variances, which keep a likelihood finite
    noise_floor: Floats  # (outputs,)
    stationary_start: bool
    variance_bound: Floats | None = None

    def __call__(self, dynamics: Dynamics, expected: Expected) -> Dynamics:
        moments, changes = expected.moments, {}
        if self.estimate_transition:
            assert not callable(dynamics.transition)
            change = self._transition_change(dynamics.process_noise, moments)
            changes["transition"] = dynamics.transition + change
            size = dynamics.n_states
            rebase = np.eye(1 + 2 * size)  # the noise under the new transition is w - change x
            rebase[1 + size :, 1 : 1 + size] = -change
            moments = rebase @ moments @ rebase.T
        if self.estimate_noise:
            errors = expected.errors + np.diag(self.noise_floor)
            changes["observation_noise"] = _shaped(errors, self.estimate_noise)
        noise = self._process_noise(dynamics.process_noise, moments, expected.windows)
        return self.constrained(dynamics.replace(process_noise=noise, **changes))

    def constrained(self, dynamics: Dynamics) -> Dynamics:
        """The model with the bound on its means, and the start that it calls for."""
        noise = self._bounded(dynamics.process_noise)
        if not self.stationary_start:
            return dynamics.replace(process_noise=noise)
        assert not callable(dynamics.transition)
        start = np.linalg.solve(np.eye(dynamics.n_states) - dynamics.transition, noise.mean)
        return dynamics.replace(process_noise=noise, initial_mean=start)

    def parameters(self, components: int) -> int:
        """How many numbers are estimated."""
        states, outputs = len(self.process_floor), len(self.noise_floor)
        each = _free(self.covariance, states) + (states if components > 1 else 0)
        transition = {None: 0, "scalar": 1, "full": states**2}[self.estimate_transition]
        return components * (each + 1) - 1 + transition + _free(self.estimate_noise, outputs)

    def _bounded(self, noise: Mixture) -> Mixture:
        """Contract the mixture along each axis until its variance is within the bound.

        The components narrow as their means draw together. Moving the means alone merges them for
        good as soon as the components themselves fill the bound.
        """
        if self.variance_bound is None:
            return noise
        factor = np.sqrt(np.minimum(self.variance_bound / noise.variance, 1))
        means = noise.mean + factor * (noise.means - noise.mean)
        return Mixture(noise.weights, means, noise.covariances * np.outer(factor, factor))

    def _process_noise(self, old: Mixture, moments: Floats, windows: Floats) -> Mixture:
        """(4.9)-(4.11), with the prior (4.37) at the strength kappa = N / M."""
        size, counts = old.means.shape[1], moments[:, 0, 0]
        extra_count, extra_scatter = np.zeros(size), np.zeros(size)
        if self.prior is not None:
            (shape, scale), strength = self.prior, counts.sum() / len(old)
            extra_count, extra_scatter = 2 * strength * (shape + 1), 2 * strength * scale

        means, covariances = old.means.copy(), old.covariances.copy()
        for m in np.flatnonzero(counts > _EMPTY):
            if len(old) > 1:
                means[m] = moments[m, 0, -size:] / counts[m]
            scatter = moments[m, -size:, -size:] - counts[m] * np.outer(means[m], means[m])
            root = np.sqrt(counts[m] + extra_count)
            covariance = (scatter + np.diag(extra_scatter)) / np.outer(root, root)
            covariances[m] = _shaped(covariance, self.covariance) + np.diag(self.process_floor)
        abandoned = windows < np.minimum(_ABANDONED, old.weights * windows.sum())
        windows = np.where(abandoned, 0, windows)
        return Mixture(windows / windows.sum(), means, covariances)

    def _transition_change(self, noise: Mixture, moments: Floats) -> Floats:
        """Regress the noise on the state before it, weighting each component by its precision."""
        size = noise.means.shape[1]
        state, drawn = slice(1, 1 + size), slice(1 + size, None)
        precisions, squares = np.linalg.inv(noise.covariances), moments[:, state, state]
        cross = moments[:, drawn, state] - noise.means[:, :, None] * moments[:, :1, state]
        gradient = (precisions @ cross).sum(axis=0)
        if self.estimate_transition == "scalar":
            return np.eye(size) * np.trace(gradient) / np.sum(precisions * squares)
        curvature = np.einsum("mik,mjl->ijkl", precisions, squares).reshape(size**2, size**2)
        return np.linalg.solve(curvature, gradient.ravel()).reshape(size, size)


def _shaped(covariance: Floats, form: str) -> Floats:
    if form == "full":
        return _arrays.semidefinite(covariance)
    variances = np.maximum(np.diag(covariance), 0)
    return np.eye(len(covariance)) * (variances if form == "diagonal" else variances.mean())


def _free(form: str | None, size: int) -> int:
    return {None: 0, "scalar": 1, "diagonal": size, "full": size * (size + 1) // 2}[form]


class Fit(NamedTuple):
    dynamics: Dynamics
    history: list[float]  # of the log-likelihood
    converged: bool


def iterate(
    dynamics: Dynamics,
    smoother: StateSmoother,
    maximize: MStep,
    trials: list[Series],
    iterations: int,
    tolerance: float,
) -> Fit:
    """Improve ``dynamics`` until the log-likelihood gains less than ``tolerance`` per step.

    EM crawls when a variance is heading for zero. Where the likelihood is exact and is all that is
    maximised, the variances' steps are therefore stretched for as long as that raises it.
    """
    exact = len(dynamics.process_noise) == 1 and isinstance(smoother, TwoFilterSmoother)
    may_stretch, stretch = exact and maximize.prior is None, 1.0
    least_gain = _PATIENCE * tolerance * sum(series.steps for series in trials)
    e_step = partial(_e_step, trials=trials, smoother=smoother, noise_form=maximize.estimate_noise)
    expected = e_step(dynamics)
    history = [expected.log_likelihood]
    for iteration in steps(islice(count(), iterations), "EM iterations"):  # of no known total
        plain = maximize(dynamics, expected)
        if may_stretch and iteration >= _PATIENCE:
            stretch = min(2 * stretch, 1e4)
            dynamics = _stretched(dynamics, plain, stretch, maximize.process_floor)
            expected = e_step(dynamics)
            if expected.log_likelihood < history[-1]:
                stretch = 1.0
        if stretch == 1:
            dynamics, expected = plain, e_step(plain)
        history.append(expected.log_likelihood)
        if len(history) > _PATIENCE and history[-1] - history[-1 - _PATIENCE] < least_gain:
            return Fit(dynamics, history, True)
    return Fit(dynamics, history, False)


def _stretched(old: Dynamics, new: Dynamics, stretch: float, floor: Floats) -> Dynamics:
    """Carry on from ``new``, along the step that the logarithms of the variances have taken."""
    noise = new.process_noise
    step = (stretch - 1) * np.log(noise.variance / old.process_noise.variance)
    factor = np.exp(np.clip(step, -1, 1) / 2)
    covariances = noise.covariances * np.outer(factor, factor) + np.diag(floor)
    return new.replace(process_noise=Mixture(noise.weights, noise.means, covariances))


def _e_step(
    dynamics: Dynamics, trials: list[Series], smoother: StateSmoother, noise_form: str | None
) -> Expected:
    terms, noise = [], trials[0].noise(dynamics)
    for series in trials:
        states, scatter = expect(smoother, dynamics, series)
        if noise_form == "scalar" and not callable(series.design):
            errors = np.eye(len(noise)) * series.error_power(noise[0, 0], states) / len(noise)
        else:
            errors = series.error_scatter(noise, scatter)
        terms.append((states.log_likelihood, states.moments, states.membership.sum(axis=0), errors))
    log_likelihood, moments, windows, errors = (np.sum(c, axis=0) for c in zip(*terms, strict=True))
    observed = sum(series.observed_steps for series in trials)
    return Expected(float(log_likelihood), moments, windows, errors / observed)

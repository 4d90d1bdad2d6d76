"""The two smoothers of a state-space model, and the series of observations that they take."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Component
from harken.trf import _arrays
from harken.trf._dynamics import Design, Dynamics, SmoothedStates, advance, apply, memberships

_CAUSES = "transition makes the states explode, or observation_noise is too small beside them"

#: Given some steps and some outputs, the sum over those steps of E[v_n v_n'].
ErrorScatter: TypeAlias = Callable[[Ints, Ints], Floats]


class Series:
    """Observations (steps, outputs), NaN where there are none, and their design."""

    def __init__(self, observations: ArrayLike, design: Design) -> None:
        self.observations = checks.matrix("observations", observations, "steps, outputs", nan=True)
        self.steps, self.outputs = self.observations.shape
        if not self.observations.size:
            raise InputError(f"observations must not be empty, found {self.observations.shape}")
        largest = np.nanmax(np.abs(self.observations), initial=0)
        if largest > 1e100:  # their squares must have room
            raise InputError(f"observations must be smaller than 1e100, found {largest:g}")
        checks.integer("the number of outputs in observations", self.outputs, 1, 4096)
        self.design = design if callable(design) else self._matrices(design)

        # Steps that lack the same outputs share one factor of the noise's covariance.
        groups: dict[bytes, list[int]] = {}
        seen = ~np.isnan(self.observations)
        for step in np.flatnonzero(seen.any(axis=1)):
            groups.setdefault(seen[step].tobytes(), []).append(int(step))
        self.groups = [(np.array(s), np.flatnonzero(seen[s[0]])) for s in groups.values()]
        self.observed_steps = sum(len(steps) for steps, _ in self.groups)

    def _matrices(self, design: ArrayLike) -> Floats:
        matrices = _arrays.finite("design", design)
        if matrices.shape[:-1] not in ((self.outputs,), (self.steps, self.outputs)):
            raise InputError(
                f"design must have shape ({self.outputs}, states) or "
                f"({self.steps}, {self.outputs}, states), found {matrices.shape}"
            )
        return np.broadcast_to(matrices, (self.steps, *matrices.shape[-2:]))

    def check(self, dynamics: Dynamics) -> None:
        """Refuse a model that does not fit this series."""
        if not isinstance(dynamics, Dynamics):
            raise InputError(f"dynamics must be a Dynamics, found {type(dynamics).__name__}")
        if not callable(self.design) and self.design.shape[2] != dynamics.n_states:
            raise InputError(
                f"design must have a column for each of the {dynamics.n_states} states, "
                f"found {self.design.shape[2]}"
            )
        transition = dynamics.transition
        if not callable(transition) and transition.ndim == 3 and len(transition) != self.steps:
            raise InputError(
                f"transition must hold one matrix or {self.steps}, found {len(transition)}"
            )

    def noise(self, dynamics: Dynamics) -> Floats:
        """R, as a matrix."""
        given = dynamics.observation_noise
        return _arrays.covariance("observation_noise", given, self.outputs, definite=True)

    def errors(self, states: Floats, step: int) -> Floats:
        """v_n for each of (particles, states)."""
        return self.observations[step] - apply("design", self.design, states, step, self.outputs)

    def linear(self, steps: Ints, outputs: Ints) -> tuple[Floats, Floats]:
        """Part of the observations and of the design, which must be matrices."""
        assert not callable(self.design)
        part = np.ix_(steps, outputs)
        return self.observations[part], self.design[part]

    def whiteners(self, noise: Floats) -> Iterator[tuple[Ints, Ints, Floats, float]]:
        """Each group's steps and outputs, with the `_arrays.whitener` of its noise."""
        for steps, outputs in self.groups:
            yield steps, outputs, *_arrays.whitener(noise[np.ix_(outputs, outputs)])

    def potentials(self, noise: Floats) -> tuple[Floats, Floats, Floats]:
        """Each step's log-likelihood as ``constant + shift x - x precision x / 2``."""
        variance = noise[0, 0]
        if np.array_equal(noise, variance * np.eye(self.outputs)):
            grams, crosses, energies, counts = self._sums
            constants = -(counts * np.log(2 * np.pi * variance) + energies / variance) / 2
            return grams / variance, crosses / variance, constants
        precisions, shifts, constants = map(np.zeros_like, self._sums[:3])
        for steps, outputs, whiten, constant in self.whiteners(noise):
            y, design = self.linear(steps, outputs)
            precisions[steps], shifts[steps], energies = _products(y @ whiten.T, whiten @ design)
            constants[steps] = constant - energies / 2
        return precisions, shifts, constants

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats, Ints]:
        """Each step's `_products`, and its outputs with data. White noise only scales them."""
        assert not callable(self.design)
        seen = ~np.isnan(self.observations)
        products = _products(np.where(seen, self.observations, 0), self.design * seen[..., None])
        return *products, seen.sum(axis=1)

    def error_power(self, variance: float, states: SmoothedStates) -> float:
        """The trace of `error_scatter` for white noise and a linear design, at far less cost."""
        assert not callable(self.design)
        grams, _, _, counts = self._sums
        errors = self.observations - (self.design @ states.mean[..., None])[..., 0]
        missing = self.observed_steps * self.outputs - counts.sum()
        return float(np.nansum(errors**2) + np.vdot(grams, states.covariance) + missing * variance)

    def error_scatter(self, noise: Floats, scatter: ErrorScatter) -> Floats:
        """The sum in (4.12). A missing output enters as the others lead one to expect it."""
        total = np.zeros_like(noise)
        for steps, outputs in self.groups:
            lift = np.linalg.solve(noise[np.ix_(outputs, outputs)], noise[outputs]).T
            total += lift @ scatter(steps, outputs) @ lift.T
            total += len(steps) * (noise - lift @ noise[outputs])
        return total


def _products(y: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """C'C, C'y and y'y at each step."""
    return design.swapaxes(1, 2) @ design, np.einsum("no,nos->ns", y, design), np.sum(y**2, axis=1)


class StateSmoother(Component):
    def smooth(self, dynamics: Dynamics, observations: ArrayLike, design: Design) -> SmoothedStates:
        """Infer the states of one series.

        Parameters
        ----------
        dynamics : Dynamics
        observations : array (steps, outputs)
            NaN means "no data".
        design : array (outputs, states) or (steps, outputs, states), or function
            C_n, or for particles ``g(x, n)`` from (particles, states) to (particles, outputs).
        """
        return expect(self, dynamics, Series(observations, design))[0]


@dataclass(kw_only=True, eq=False, repr=False)
class TwoFilterSmoother(StateSmoother):
    """The two-filter Gaussian-mixture smoother: algorithm 8 of Miran's dissertation.

    The exact densities are mixtures that grow with every window. Each keeps only its likeliest
    terms, so time and memory are linear in the number of steps. With one component, or with limits
    that drop nothing, the result is exact. Covariances of the states may be singular.

    Parameters
    ----------
    forward, backward, smoothed : int, optional
        The most terms in the forward filter, the backward filter and the smoothed density:
        Gamma_F, Gamma_B and Gamma_S. Each defaults to the number of components that have weight.
    """

    forward: int | None = None
    backward: int | None = None
    smoothed: int | None = None


def _two_filter(
    smoother: TwoFilterSmoother, dynamics: Dynamics, series: Series
) -> tuple[SmoothedStates, ErrorScatter]:
    if callable(dynamics.transition) or callable(series.design):
        raise InputError(
            "transition and design must be matrices for TwoFilterSmoother, found a function: "
            "use ParticleSmoother"
        )
    components, size = int(np.count_nonzero(dynamics.process_noise.weights)), dynamics.n_states
    forward, backward, smoothed = (
        components if limit is None else checks.integer(name, limit, 1, 1e6)
        for name, limit in smoother.get_params().items()
    )
    triples = forward * components * backward
    checks.integer("forward * components * backward", triples, 1, 1e7)
    per_window = 3 * components + forward
    matrices = series.steps * (3 + max(2, per_window / dynamics.hold)) + backward * components
    padded = 8 * math.ceil(size / 8)  # as the core holds them
    _arrays.check_memory("smoothing", matrices * (padded + 2) ** 2, "cut the series into trials")

    potentials = series.potentials(series.noise(dynamics))
    states = SmoothedStates(**_core.two_filter(dynamics, *potentials, forward, backward, smoothed))
    if not math.isfinite(states.log_likelihood + states.moments.sum()):
        raise InputError(f"the smoother overflowed: {_CAUSES}")

    def scatter(steps: Ints, outputs: Ints) -> Floats:
        y, design = series.linear(steps, outputs)
        error = y - np.einsum("nos,ns->no", design, states.mean[steps])
        spread = design @ states.covariance[steps]
        return error.T @ error + np.tensordot(spread, design, axes=([0, 2], [0, 2]))

    return states, scatter


@dataclass(kw_only=True, eq=False, repr=False)
class ParticleSmoother(StateSmoother):
    """The forward-backward particle smoother: algorithm 7 of Miran's dissertation.

    It takes nonlinear transitions and designs. Its error falls with the root of the number of
    particles, but grows fast with ``states * hold`` and with the breadth of the initial density:
    for a linear model, `TwoFilterSmoother` is both faster and closer. The components'
    covariances must be positive definite.

    Parameters
    ----------
    particles : int
        U. Time grows at most with its square, and memory as ``steps * particles * states``.
    seed : int
        The same seed gives the same result.
    """

    particles: int = 2000
    seed: int = 0


def _particle_smoother(
    smoother: ParticleSmoother, dynamics: Dynamics, series: Series
) -> tuple[SmoothedStates, ErrorScatter]:
    count = checks.integer("particles", smoother.particles, 1, 1e6)
    seed = checks.integer("seed", smoother.seed, 0, 2**63)
    size = dynamics.n_states
    _arrays.check_memory("particles", 2 * series.steps * count * (size + 1), "use fewer")
    for covariance in dynamics.process_noise.covariances:
        _arrays.covariance("for particles, each of covariances", covariance, size, definite=True)

    whiteners = {
        step: (outputs, whiten, constant)
        for steps, outputs, whiten, constant in series.whiteners(series.noise(dynamics))
        for step in steps.tolist()
    }

    def log_likelihood(states: Floats, step: int) -> Floats:
        if step not in whiteners:
            return np.zeros(len(states))
        outputs, whiten, constant = whiteners[step]
        white = series.errors(states, step)[:, outputs] @ whiten.T
        return constant - np.einsum("uo,uo->u", white, white) / 2

    with np.errstate(over="ignore", invalid="ignore"):
        functions = partial(advance, dynamics), log_likelihood
        paths = _Paths(**_core.particles(dynamics, series.steps, count, seed, *functions))
    if not math.isfinite(paths.log_likelihood):
        raise InputError(f"no particle came near the observations: {_CAUSES}")

    def scatter(steps: Ints, outputs: Ints) -> Floats:
        total = np.zeros((len(outputs), len(outputs)))
        for step in steps:
            alive, weights = paths.alive(step // dynamics.hold)
            errors = series.errors(paths.states[step, alive], step)[:, outputs]
            total += (errors.T * weights) @ errors
        return total

    return paths.summary(dynamics), scatter


def expect(
    smoother: StateSmoother, dynamics: Dynamics, series: Series
) -> tuple[SmoothedStates, ErrorScatter]:
    """The E-step for one series."""
    series.check(dynamics)
    if isinstance(smoother, ParticleSmoother):
        return _particle_smoother(smoother, dynamics, series)
    assert isinstance(smoother, TwoFilterSmoother)
    return _two_filter(smoother, dynamics, series)


class _Paths(NamedTuple):
    """The weighted paths through each window, as the core returns them."""

    starts: Floats
    states: Floats
    weights: Floats
    log_likelihood: float

    def alive(self, window: int) -> tuple[Ints, Floats]:
        """The particles that still have weight, and their weights."""
        alive = np.flatnonzero(self.weights[window] > 1e-15)
        return alive, self.weights[window, alive] / self.weights[window, alive].sum()

    def summary(self, dynamics: Dynamics) -> SmoothedStates:
        """The expectations in (4.13)-(4.15), and the states' moments."""
        size, noise = dynamics.n_states, dynamics.process_noise
        moments = np.zeros((len(noise), 1 + 2 * size, 1 + 2 * size))
        by_window, densities = [], []
        for window in range(len(self.starts)):
            alive, weights = self.alive(window)
            first = window * dynamics.hold
            after = self.states[first : first + dynamics.hold, alive]
            before = np.concatenate([self.starts[window, alive][None], after[:-1]])
            drawn = after - [advance(dynamics, x, first + j) for j, x in enumerate(before)]
            shares = weights[:, None] * memberships(noise, drawn.transpose(1, 0, 2))[0]
            rows = np.concatenate([np.ones((*after.shape[:2], 1)), before, drawn], axis=2)
            rows = rows.reshape(-1, 1 + 2 * size)
            for m, share in enumerate(shares.T):
                moments[m] += (rows.T * np.tile(share, len(after))) @ rows
            by_window.append(shares.sum(axis=0))
            densities += [_mean_and_covariance(x, weights) for x in after]

        alive, weights = self.alive(0)
        means, covariances = map(np.array, zip(*densities, strict=True))
        initial = _mean_and_covariance(self.starts[0, alive], weights)
        return SmoothedStates(
            means, covariances, np.array(by_window), self.log_likelihood, *initial, moments
        )


def _mean_and_covariance(states: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = weights @ states
    return mean, ((states - mean).T * weights) @ (states - mean)

"""The Monte Carlo smoother, for models that need not be linear."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Component
from harken.trf import _arrays
from harken.trf._dynamics import Dynamics, SmoothedStates
from harken.trf._series import Design, ErrorScatter, Series


@dataclass(kw_only=True, eq=False, repr=False)
class ParticleSmoother(Component):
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

    def smooth(self, dynamics: Dynamics, observations: ArrayLike, design: Design) -> SmoothedStates:
        """Infer the states of one series.

        Parameters
        ----------
        dynamics : Dynamics
        observations : array (steps, outputs)
            NaN means "no data".
        design : array (outputs, states) or (steps, outputs, states), or function
            C_n, or ``g(x, n)`` from (particles, states) to (particles, outputs).
        """
        return self._expect(dynamics, Series(observations, design))[0]

    def _expect(self, dynamics: Dynamics, series: Series) -> tuple[SmoothedStates, ErrorScatter]:
        series.check(dynamics)
        count = checks.integer("particles", self.particles, 1, 1e6)
        seed = checks.integer("seed", self.seed, 0, 2**63)
        size = dynamics.n_states
        _arrays.check_memory("particles", 2 * series.steps * count * (size + 1), "use fewer")
        for covariance in dynamics.process_noise.covariances:
            _arrays.covariance(
                "for particles, each of covariances", covariance, size, definite=True
            )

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
            paths = _Paths(
                **_core.particles(
                    dynamics, series.steps, count, seed, dynamics._advance, log_likelihood
                )
            )
        if not math.isfinite(paths.log_likelihood):
            raise InputError(
                "no particle came near the observations: transition makes the states explode, or "
                "observation_noise is too small beside them"
            )

        def scatter(steps: Ints, outputs: Ints) -> Floats:
            total = np.zeros((len(outputs), len(outputs)))
            for step in steps:
                alive, weights = paths.alive(step // dynamics.hold)
                errors = series.errors(paths.states[step, alive], step)[:, outputs]
                total += (errors.T * weights) @ errors
            return total

        return paths.summary(dynamics), scatter


class _Paths:
    """The weighted paths through each window, as the core returns them."""

    def __init__(
        self, starts: Floats, states: Floats, weights: Floats, log_likelihood: float
    ) -> None:
        self.starts, self.states, self.weights = starts, states, weights
        self.log_likelihood = log_likelihood

    def alive(self, window: int) -> tuple[Ints, Floats]:
        """The particles that still have weight, and their weights."""
        alive = np.flatnonzero(self.weights[window] > 1e-15)
        return alive, self.weights[window, alive] / self.weights[window, alive].sum()

    def summary(self, dynamics: Dynamics) -> SmoothedStates:
        """The expectations in (4.13)-(4.15), and the states' moments."""
        size, noise = dynamics.n_states, dynamics.process_noise
        moments = np.zeros((len(noise), 1 + 2 * size, 1 + 2 * size))
        memberships, densities = [], []
        for window in range(len(self.starts)):
            alive, weights = self.alive(window)
            first = window * dynamics.hold
            after = self.states[first : first + dynamics.hold, alive]
            before = np.concatenate([self.starts[window, alive][None], after[:-1]])
            drawn = after - [dynamics._advance(x, first + j) for j, x in enumerate(before)]
            shares = weights[:, None] * noise._membership(drawn.transpose(1, 0, 2))[0]
            rows = np.concatenate([np.ones((*after.shape[:2], 1)), before, drawn], axis=2)
            rows = rows.reshape(-1, 1 + 2 * size)
            for m, share in enumerate(shares.T):
                moments[m] += (rows.T * np.tile(share, len(after))) @ rows
            memberships.append(shares.sum(axis=0))
            densities += [_mean_and_covariance(x, weights) for x in after]

        alive, weights = self.alive(0)
        means, covariances = map(np.array, zip(*densities, strict=True))
        initial = _mean_and_covariance(self.starts[0, alive], weights)
        return SmoothedStates(
            means, covariances, np.array(memberships), self.log_likelihood, *initial, moments
        )


def _mean_and_covariance(states: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = weights @ states
    return mean, ((states - mean).T * weights) @ (states - mean)

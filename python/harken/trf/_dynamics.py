"""A state-space model with Gaussian-mixture process noise, and what is inferred with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.trf import _arrays

#: ``function(x, n)`` maps the states x, of shape (particles, states), at step n, counted from 0.
StateFunction: TypeAlias = Callable[[Floats, int], ArrayLike]
Design: TypeAlias = ArrayLike | StateFunction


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


def memberships(mixture: Mixture, samples: Floats) -> tuple[Floats, Floats]:
    """Equation (4.8), for (windows, hold, states) samples and covariances that are definite.

    Returns the (windows, components) probabilities, and each window's log-likelihood.
    """
    joint = np.full((len(samples), len(mixture)), -np.inf)
    for m in np.flatnonzero(mixture.weights):
        whiten, constant = _arrays.whitener(mixture.covariances[m])
        white = (samples - mixture.means[m]).reshape(-1, len(whiten)) @ whiten.T
        distance = np.square(white).reshape(len(samples), -1).sum(axis=1)
        joint[:, m] = np.log(mixture.weights[m]) + samples.shape[1] * constant - distance / 2
    log_likelihood = np.logaddexp.reduce(joint, axis=1)
    return np.exp(joint - log_likelihood[:, None]), log_likelihood


class Dynamics:
    """The parameters of the model (4.1) in Miran's dissertation::

        x_n = f_n(x_(n-1)) + w_n        y_n = g_n(x_n) + v_n

    One component of the mixture is drawn for each window of ``hold`` steps, and gives all of its
    w_n. The map g_n, the *design*, is passed with the observations, as it differs between trials.

    A square matrix may be given as its diagonal, or as one number for all of the diagonal.

    Parameters
    ----------
    transition : array (states, states) or (steps, states, states), or function
        A_n, or ``f(x, n)`` from (particles, states) to the same shape. The first step has n = 0.
    process_noise : Mixture
        The density of w_n.
    observation_noise : array (outputs, outputs)
        R, the covariance of v_n, which must be positive definite.
    initial_mean : array (states,)
    initial_covariance : array (states, states)
        The density of x_0, the state before the first observed one.
    hold : int
        W. A series may end with a shorter window.
    """

    def __init__(
        self,
        transition: ArrayLike | StateFunction,
        process_noise: Mixture,
        observation_noise: ArrayLike,
        *,
        initial_mean: ArrayLike = 0.0,
        initial_covariance: ArrayLike = 1.0,
        hold: int = 1,
    ) -> None:
        if not isinstance(process_noise, Mixture):
            raise InputError(
                f"process_noise must be a Mixture, found {type(process_noise).__name__}"
            )
        self.process_noise = process_noise
        if not callable(transition):
            transition = _arrays.finite("transition", transition)
            if transition.shape[1:] != (self.n_states, self.n_states):
                transition = _arrays.square("transition", transition, self.n_states)
        self.transition: Floats | StateFunction = transition
        self.observation_noise = _arrays.finite("observation_noise", observation_noise)
        mean = _arrays.finite("initial_mean", initial_mean)
        if mean.shape not in ((), (self.n_states,)):
            raise InputError(f"initial_mean must have shape ({self.n_states},), found {mean.shape}")
        self.initial_mean = mean + np.zeros(self.n_states)
        self.initial_covariance = _arrays.covariance(
            "initial_covariance", initial_covariance, self.n_states
        )
        self.hold = checks.integer("hold", hold, 1, 1e9)

    @property
    def n_states(self) -> int:
        return self.process_noise.means.shape[1]

    def replace(self, **changes: Any) -> Dynamics:
        """A model with some of the constructor's arguments changed."""
        return Dynamics(**vars(self) | changes)

    def __repr__(self) -> str:
        return (
            f"<Dynamics of {self.n_states} states, {len(self.process_noise)} components "
            f"held for {self.hold} steps>"
        )


@dataclass(frozen=True, eq=False)
class SmoothedStates:
    """What all of a series says about its states.

    Attributes
    ----------
    mean : array (steps, states)
    covariance : array (steps, states, states)
    membership : array (windows, components)
        The probability that each component governs each window.
    log_likelihood : float
        Of the observations: (4.32) or (4.33).
    initial_mean : array (states,)
    initial_covariance : array (states, states)
        Of x_0.
    moments : array (components, 1 + 2 states, 1 + 2 states)
        The sum over the steps of ``E[u u']`` with ``u = (1, x_(n-1), w_n)``, shared among the
        components by their probabilities: what the M-step needs.
    """

    mean: Floats = field(repr=False)
    covariance: Floats = field(repr=False)
    membership: Floats = field(repr=False)
    log_likelihood: float
    initial_mean: Floats = field(repr=False)
    initial_covariance: Floats = field(repr=False)
    moments: Floats = field(repr=False)


def advance(dynamics: Dynamics, states: Floats, step: int) -> Floats:
    """Apply the transition f_n to (particles, states)."""
    return apply("transition", dynamics.transition, states, step, dynamics.n_states)


def apply(name: str, rule: Floats | StateFunction, states: Floats, step: int, size: int) -> Floats:
    """A matrix, a matrix per step or a user's function, applied to (particles, states)."""
    if not callable(rule):
        return states @ (rule[step] if rule.ndim == 3 else rule).T
    result = checks.matrix(f"the result of {name}", rule(states.copy(), step), "particles, values")
    if result.shape != (len(states), size):
        raise InputError(f"{name} must return shape {(len(states), size)}, found {result.shape}")
    return result

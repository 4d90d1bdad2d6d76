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
from harken.trf._mixture import Mixture

#: ``function(x, n)`` maps the states x, of shape (particles, states), at step n, counted from 0.
StateFunction: TypeAlias = Callable[[Floats, int], ArrayLike]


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
        self.transition = _transition(transition, self.n_states)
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

    def _advance(self, states: Floats, step: int) -> Floats:
        """f_n of (particles, states)."""
        return apply("transition", self.transition, states, step, self.n_states)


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


def apply(name: str, rule: Floats | StateFunction, states: Floats, step: int, size: int) -> Floats:
    """A matrix, a matrix per step or a user's function, applied to (particles, states)."""
    if not callable(rule):
        return states @ (rule[step] if rule.ndim == 3 else rule).T
    result = checks.matrix(f"the result of {name}", rule(states.copy(), step), "particles, values")
    if result.shape != (len(states), size):
        raise InputError(f"{name} must return shape {(len(states), size)}, found {result.shape}")
    return result


def _transition(transition: ArrayLike | StateFunction, states: int) -> Floats | StateFunction:
    if callable(transition):
        return transition
    matrices = _arrays.finite("transition", transition)
    if matrices.shape[1:] == (states, states):
        return matrices
    return _arrays.square("transition", matrices, states)

"""One trial's observations with the design that made them, and the observation noise's part."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.trf import _arrays
from harken.trf._dynamics import Dynamics, StateFunction, apply

Design: TypeAlias = ArrayLike | StateFunction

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
        if (len(steps), len(outputs)) == self.observations.shape:
            return self.observations, self.design
        part = np.ix_(steps, outputs)
        return self.observations[part], self.design[part]

    def whiteners(self, noise: Floats) -> Iterator[tuple[Ints, Ints, Floats, float]]:
        """Each group's steps and outputs, with the `_arrays.whitener` of its noise."""
        for steps, outputs in self.groups:
            yield steps, outputs, *_arrays.whitener(noise[np.ix_(outputs, outputs)])

    def potentials(self, noise: Floats, states: int) -> tuple[Floats, Floats, Floats]:
        """Each step's log-likelihood as ``constant + shift x - x precision x / 2``."""
        precisions = np.zeros((self.steps, states, states))
        shifts, constants = np.zeros((self.steps, states)), np.zeros(self.steps)
        for steps, outputs, whiten, constant in self.whiteners(noise):
            y, design = self.linear(steps, outputs)
            y, design = y @ whiten.T, whiten @ design
            precisions[steps] = design.transpose(0, 2, 1) @ design
            shifts[steps] = np.einsum("no,nos->ns", y, design)
            constants[steps] = constant - np.square(y).sum(axis=1) / 2
        return precisions, shifts, constants

    def error_scatter(self, noise: Floats, scatter: ErrorScatter) -> Floats:
        """The sum in (4.12). A missing output enters as the others lead one to expect it."""
        total = np.zeros_like(noise)
        for steps, outputs in self.groups:
            lift = np.linalg.solve(noise[np.ix_(outputs, outputs)], noise[outputs]).T
            total += lift @ scatter(steps, outputs) @ lift.T
            total += len(steps) * (noise - lift @ noise[outputs])
        return total

"""The closed-form smoother for linear models."""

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
from harken.trf._series import ErrorScatter, Series


@dataclass(kw_only=True, eq=False, repr=False)
class TwoFilterSmoother(Component):
    """The two-filter Gaussian-mixture smoother: algorithm 8 of Miran's dissertation.

    The exact densities are mixtures that grow with every window. Each keeps only its likeliest
    terms, so time and memory are linear in the number of steps. With one component, or with limits
    that drop nothing, the result is exact. Covariances of the states may be singular.

    Parameters
    ----------
    forward, backward, smoothed : int, optional
        The most terms in the forward filter, the backward filter and the smoothed density:
        Gamma_F, Gamma_B and Gamma_S. Each defaults to the number of components.
    """

    forward: int | None = None
    backward: int | None = None
    smoothed: int | None = None

    def smooth(
        self, dynamics: Dynamics, observations: ArrayLike, design: ArrayLike
    ) -> SmoothedStates:
        """Infer the states of one series.

        Parameters
        ----------
        dynamics : Dynamics
        observations : array (steps, outputs)
            NaN means "no data".
        design : array (outputs, states) or (steps, outputs, states)
            C_n.
        """
        return self._expect(dynamics, Series(observations, design))[0]

    def _expect(self, dynamics: Dynamics, series: Series) -> tuple[SmoothedStates, ErrorScatter]:
        series.check(dynamics)
        if callable(dynamics.transition) or callable(series.design):
            raise InputError(
                "transition and design must be matrices for TwoFilterSmoother, found a function: "
                "use ParticleSmoother"
            )
        components, size = len(dynamics.process_noise), dynamics.n_states
        forward, backward, smoothed = (
            components if limit is None else checks.integer(name, limit, 1, 1e6)
            for name, limit in self.get_params().items()
        )
        triples = forward * components * backward
        checks.integer("forward * components * backward", triples, 1, 1e7)
        per_window = 3 * components + forward
        matrices = series.steps * (2 + per_window / dynamics.hold) + backward * components
        _arrays.check_memory("smoothing", matrices * (size + 2) ** 2, "cut the series into trials")

        potentials = series.potentials(series.noise(dynamics), size)
        states = SmoothedStates(
            **_core.two_filter(dynamics, *potentials, forward, backward, smoothed)
        )
        if not math.isfinite(states.log_likelihood + states.moments.sum()):
            raise InputError(
                "the smoother overflowed: transition makes the states explode, or "
                "observation_noise is too small beside them"
            )

        def scatter(steps: Ints, outputs: Ints) -> Floats:
            y, design = series.linear(steps, outputs)
            error = y - np.einsum("nos,ns->no", design, states.mean[steps])
            spread = design @ states.covariance[steps]
            return error.T @ error + np.tensordot(spread, design, axes=([0, 2], [0, 2]))

        return states, scatter

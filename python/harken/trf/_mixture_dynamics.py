"""Fitting a state-space model with Gaussian-mixture process noise by EM."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Component, fitting
from harken._base.progress import steps
from harken.trf import _arrays, _start
from harken.trf._dynamics import Design, Dynamics, Mixture, SmoothedStates, StateFunction
from harken.trf._em import MStep, iterate
from harken.trf._smoothers import ParticleSmoother, Series, StateSmoother, TwoFilterSmoother, expect


@dataclass(kw_only=True, eq=False, repr=False)
class MixtureDynamics(Component):
    """Learns `Dynamics` from observations by EM: section 4.2 of Miran's dissertation.

    It first fits the linear-Gaussian model, whose process noise is one Gaussian of mean zero, and
    starts each mixture from that.

    Parameters
    ----------
    components : int or sequence of int
        M, or the candidates among which AIC chooses. 1 is the linear-Gaussian model.
    hold : int
        W, the number of steps for which one component holds.
    transition : number, array or function
        As in `Dynamics`. If it is estimated, this is where it starts.
    estimate_transition : {None, "scalar", "full"}
        Keep the transition, estimate a multiple of the identity to add to it, or all its entries.
    covariance : {"diagonal", "full"}
        The form of each component's covariance.
    observation_noise : {"scalar", "diagonal", "full"}, number or array
        The form in which to estimate R by (4.12), or R itself.
    prior : (shape, scale), optional
        An inverse-gamma prior (4.37) on each variance of the process noise, at the strength
        ``steps / components``. Each of the two is a number or an array (states,).
    bound_means : bool
        Keep the mixture's variance along each axis within that of the linear-Gaussian model.
    start : {"fitted", "random"} or Mixture
        Start from a mixture fitted to the linear-Gaussian model's smoothed process noise, from
        copies of its covariance with random means near zero, or from this mixture, whose size
        then takes the place of ``components``.
    smoother : TwoFilterSmoother or ParticleSmoother, optional
        The E-step. By default the first, unless the transition or the design is a function.
    initial_mean, initial_covariance : number or array, optional
        The density of x_0. By default it has mean zero and is broad enough for the data.
        A design that is a function needs both, and ``initial_mean`` with shape (states,).
    stationary_start : bool
        Keep the mean of x_0 where the process settles, ``inv(I - A) E[w]``, so that estimates do
        not ramp up to it. The transition must be one fixed, stable matrix.
    iterations : int
        The most EM iterations for each model.
    tolerance : float
        EM stops once the last ten iterations have raised the log-likelihood by less than this per
        iteration and step.
    seed : int
        Chooses the start.

    Attributes
    ----------
    dynamics_ : Dynamics
        The model with the least AIC. A component that ended up unused has the weight 0.
    gaussian_ : Dynamics
        The linear-Gaussian model.
    aic_ : dict
        AIC by number of components.
    history_ : array (iterations + 1,)
        The log-likelihood before each iteration, and at the end, for ``dynamics_``.
    converged_ : bool
        False if the iterations ran out first.
    """

    components: int | Sequence[int] = (1, 2, 3, 4, 5)
    hold: int = 1
    transition: ArrayLike | StateFunction = 1.0
    estimate_transition: str | None = None
    covariance: str = "diagonal"
    observation_noise: str | ArrayLike = "scalar"
    prior: tuple[ArrayLike, ArrayLike] | None = None
    bound_means: bool = False
    start: str | Mixture = "fitted"
    smoother: StateSmoother | None = None
    initial_mean: ArrayLike | None = None
    initial_covariance: ArrayLike | None = None
    stationary_start: bool = False
    iterations: int = 200
    tolerance: float = 1e-4
    seed: int = 0

    dynamics_: Dynamics = field(init=False)
    gaussian_: Dynamics = field(init=False)
    aic_: dict[int, float] = field(init=False)
    history_: Floats = field(init=False)
    converged_: bool = field(init=False)

    def fit(self, observations: ArrayLike | list[Floats], design: Design | list[Floats]) -> Self:
        """Learn from one trial, or from several that share the model.

        Parameters
        ----------
        observations : array (steps, outputs), or a list of 2-D arrays
            NaN means "no data".
        design : array (outputs, states) or (steps, outputs, states), or function
            C_n, or ``g(x, n)`` as in `ParticleSmoother.smooth`. For several trials, one design for
            all or a list of NumPy arrays or functions with one for each.
        """
        with fitting(self):
            self._fit(self._candidates(), _trials(observations, design))
        return self

    def smooth(self, observations: ArrayLike, design: Design) -> SmoothedStates:
        """Infer the states of one trial with the fitted model."""
        if not self.fitted:
            raise InputError("MixtureDynamics is not fitted: call fit first")
        series = Series(observations, design)
        return expect(self._smoother(series), self.dynamics_, series)[0]

    def _fit(self, candidates: list[int], trials: list[Series]) -> None:
        first, maximize = self._first_guess(trials)
        em = partial(iterate, trials=trials, iterations=self.iterations, tolerance=self.tolerance)
        if isinstance(self.start, Mixture) and self.start.means.shape[1] != first.n_states:
            raise InputError(
                f"start must be a mixture over the {first.n_states} states, found {self.start!r}"
            )
        smoother = self._smoother(trials[0])
        # The linear-Gaussian model has an exact smoother, whichever the mixtures are to use.
        exact = smoother if self._nonlinear(trials[0]) else TwoFilterSmoother()
        gaussian = em(first, exact, maximize)

        smoothed = [expect(exact, gaussian.dynamics, series)[0] for series in trials]
        if isinstance(smoother, ParticleSmoother) and self.initial_covariance is None:
            # Refitted, so that AIC compares models that start alike.
            gaussian = em(_start.narrowed(gaussian.dynamics, smoothed), exact, maximize)
        base = gaussian.dynamics
        if self.bound_means:
            maximize = replace(maximize, variance_bound=base.process_noise.variance)

        fits = {}
        for count in steps(candidates, "mixtures"):
            if count == 1:
                fits[count] = gaussian
            else:
                start = base.replace(process_noise=self._first_mixture(count, base, smoothed))
                fits[count] = em(maximize.constrained(start), smoother, maximize)
        self.aic_ = {m: 2 * (maximize.parameters(m) - fit.history[-1]) for m, fit in fits.items()}
        best = fits[min(self.aic_, key=self.aic_.__getitem__)]
        self.dynamics_, self.gaussian_ = best.dynamics, gaussian.dynamics
        self.history_, self.converged_ = np.array(best.history), best.converged

    def _candidates(self) -> list[int]:
        """The numbers of components to try. Checks the settings that need no data."""
        checks.choice("covariance", self.covariance, ("diagonal", "full"))
        checks.integer("iterations", self.iterations, 1, 1e6)
        checks.number("tolerance", self.tolerance, 0)
        checks.integer("seed", self.seed, 0)
        if self.estimate_transition is not None:
            checks.choice("estimate_transition", self.estimate_transition, ("scalar", "full"))
            if callable(self.transition):
                raise InputError("transition must be a matrix to be estimated, found a function")
        if isinstance(self.start, Mixture):
            return [checks.integer("the number of components in start", len(self.start), 2)]
        checks.choice("start", self.start, ("fitted", "random"))
        counts = np.ravel(self.components).tolist() or [None]
        return sorted({checks.integer("components", m, 1, _arrays.MAX_COMPONENTS) for m in counts})

    def _first_guess(self, trials: list[Series]) -> tuple[Dynamics, MStep]:
        """A linear-Gaussian model on the scale of the data, and the M-step."""
        power = _start.output_power(trials)
        spread = _start.state_power(trials, self.initial_mean, self.initial_covariance)
        noise, noise_form = self.observation_noise, None
        if isinstance(noise, str):
            noise_form = checks.choice("observation_noise", noise, ("scalar", "diagonal", "full"))
            noise = (power.mean() if noise_form == "scalar" else power) / 2
        given = self.initial_covariance
        first = Dynamics(
            self.transition,
            Mixture([1.0], [np.zeros_like(spread)], [0.01 * spread]),
            noise,
            initial_mean=0.0 if self.initial_mean is None else self.initial_mean,
            initial_covariance=10 * spread if given is None else given,
            hold=self.hold,
        )
        if self.estimate_transition == "full":
            checks.integer("to estimate a full transition, the states", len(spread), 1, 64)
        if self.stationary_start and (self.estimate_transition or not _stable(first)):
            raise InputError(
                "stationary_start needs a fixed transition whose eigenvalues are below 1 in size, "
                f"found {'one to estimate' if self.estimate_transition else self.transition!r}"
            )
        return first, MStep(
            self.covariance,
            self.estimate_transition,
            noise_form,
            None if self.prior is None else _prior(self.prior, len(spread)),
            process_floor=1e-14 * spread,
            noise_floor=1e-10 * power,
            stationary_start=self.stationary_start,
        )

    def _first_mixture(self, count: int, base: Dynamics, smoothed: list[SmoothedStates]) -> Mixture:
        if isinstance(self.start, Mixture):
            return self.start
        rng = np.random.default_rng([self.seed, count])
        if self.start == "random":
            return _start.random_mixture(count, base, rng)
        return _start.fitted_mixture(count, base, smoothed, self.covariance == "full", rng)

    def _nonlinear(self, series: Series) -> bool:
        return callable(self.transition) or callable(series.design)

    def _smoother(self, series: Series) -> StateSmoother:
        if self.smoother is None:
            nonlinear = self._nonlinear(series)
            return ParticleSmoother(seed=self.seed) if nonlinear else TwoFilterSmoother()
        if not isinstance(self.smoother, StateSmoother):
            raise InputError(
                f"smoother must be a TwoFilterSmoother or ParticleSmoother, found {self.smoother!r}"
            )
        return self.smoother


def _trials(observations: Any, design: Any) -> list[Series]:
    listed = isinstance(observations, list | tuple) and observations
    if not listed or np.ndim(observations[0]) != 2:
        return [Series(observations, design)]
    each = isinstance(design, list | tuple) and all(
        isinstance(item, np.ndarray) or callable(item) for item in design
    )
    designs = design if each else [design] * len(observations)
    if len(designs) != len(observations):
        raise InputError(f"design must hold one entry or {len(observations)}, found {len(designs)}")
    trials = [Series(y, c) for y, c in zip(observations, designs, strict=True)]
    shapes = {(s.outputs, None if callable(s.design) else s.design.shape[2]) for s in trials}
    if len(shapes) > 1:
        raise InputError(f"trials must agree in their (outputs, states), found {shapes}")
    return trials


def _stable(dynamics: Dynamics) -> bool:
    matrix = dynamics.transition
    return not callable(matrix) and matrix.ndim == 2 and max(abs(np.linalg.eigvals(matrix))) < 1


def _prior(prior: tuple[ArrayLike, ArrayLike], size: int) -> tuple[Floats, Floats]:
    parts = [_arrays.finite("prior", part) for part in prior] if np.iterable(prior) else []
    if len(parts) != 2 or any(p.shape not in ((), (size,)) or (p <= 0).any() for p in parts):
        raise InputError(
            f"prior must be (shape, scale), each one number above 0 or {size}, found {prior!r}"
        )
    return parts[0] + np.zeros(size), parts[1] + np.zeros(size)

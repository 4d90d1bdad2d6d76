"""The two estimators of dynamic TRFs: a Gaussian-mixture state-space model, and ridge RLS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.progress import steps
from harken.trf._dynamics import Mixture
from harken.trf._estimator import Estimator, Regression
from harken.trf._mixture_dynamics import MixtureDynamics
from harken.trf._regression import PENALTIES
from harken.trf._smoothers import StateSmoother

_PRIOR_SHAPE = 2.0  # the broadest inverse gamma of whole shape that has a mean


@dataclass(kw_only=True, eq=False, repr=False)
class DynamicTRF(Estimator):
    """How each talker's response function changes over time: (4.36) of Miran's dissertation.

    The TRF is a sum of Gaussian atoms, whose weights are the states of a `MixtureDynamics`. Each
    estimate uses the whole recording. The defaults are those of the chapter's MEG analysis.

    Parameters
    ----------
    components : int or sequence of int
        Of the process noise, or the candidates among which AIC chooses. 1 is the linear-Gaussian
        smoother.
    hold : float
        Seconds for which one component governs the changes (W windows).
    transition : float
        alpha, the share of the TRF that carries over from one window to the next.
    estimate_transition : bool
        Learn alpha, starting from ``transition``.
    regularize : bool
        Restrain the process noise as in section 4.3.3: inverse-gamma priors whose means are the
        variances that ridge RLS shows, and the bound on the mixture's means. Real data need it.
    forgetting : float
        Of that ridge RLS, as in `RecursiveTRF`.
    duration : float
        The TRF's length in seconds (L).
    window : float
        Seconds for which the TRF is constant (t_0).
    spacing, width : float
        The distance between the atoms, and their standard deviation, in seconds.
    channel : int or str, optional
        The channel to analyse. By default several are reduced to the component that the speech
        predicts best, with the sign that it has at the fronto-central electrodes, or else the one
        that puts its M50 above its M100.
    whiten : bool
        Filter both sides of the regression so that the noise is white, as the model assumes.
    rate : float or None
        Faster recordings are resampled to this many hertz.
    highpass : float
        Corner in hertz of the filter that takes offsets off both sides. At 0, the neural data must
        have none.
    remove_leakage : bool
        Project out sound that leaks into the electrodes. A lone channel keeps it, with a warning.
    start, smoother, iterations, tolerance, seed
        As in `MixtureDynamics`.

    Attributes
    ----------
    model_ : MixtureDynamics
        Fitted. Its states are the atoms' weights, talker by talker, on a normalised scale.
    lags_ : array (lags,)
        In seconds.
    dictionary_ : array (lags, atoms)
        G, with each atom's peak at 1.
    weights_ : array (channels,)
        Of the channels in the response that is analysed.
    whitener_ : array
        The taps of the whitening filter.

    Notes
    -----
    ``duration``, ``window`` and ``spacing`` are rounded to whole samples, and ``hold`` to whole
    windows.
    """

    components: int | Sequence[int] = (1, 2, 3, 4)
    hold: float = 2.0
    transition: float = 0.97
    estimate_transition: bool = False
    regularize: bool = True
    start: str | Mixture = "fitted"
    smoother: StateSmoother | None = None
    iterations: int = 200
    tolerance: float = 1e-3
    seed: int = 0

    def _fit(self, regressions: list[Regression]) -> None:
        model = MixtureDynamics(
            components=self.components,
            hold=max(1, round(checks.positive("hold", self.hold, 1e6) / self.window)),
            transition=checks.number("transition", self.transition, 0, 1),
            estimate_transition="scalar" if self.estimate_transition else None,
            start=self.start,
            smoother=self.smoother,
            iterations=self.iterations,
            tolerance=self.tolerance,
            seed=self.seed,
        )
        if self.regularize:
            power, variance = self._rls_moments(regressions)
            prior = (_PRIOR_SHAPE, (_PRIOR_SHAPE - 1) * variance)
            model.set_params(prior=prior, bound_means=True, initial_covariance=power)
            model.set_params(stationary_start=self.transition < 1 and not self.estimate_transition)
        self.model_ = model.fit([y for y, _ in regressions], [design for _, design in regressions])

    def _rls_moments(self, regressions: list[Regression]) -> tuple[Floats, Floats]:
        """The mean square of each state and of its process noise, as ridge RLS sees them."""
        penalty = _rls_penalty(regressions, self.forgetting)
        paths = [_core.ridge_rls(*each, self.forgetting, penalty) for each in regressions]
        drawn = [x - self.transition * np.pad(x, ((1, 0), (0, 0)))[:-1] for x in paths]
        power, variance = (np.mean(np.concatenate(x) ** 2, axis=0) for x in (paths, drawn))
        return power, np.maximum(variance, 1e-6 * variance.max())  # a silent talker's is zero

    def _estimate(self, regression: Regression) -> tuple[Floats, Floats, Floats]:
        states = self.model_.smooth(*regression)
        held = np.arange(len(states.mean)) // self.model_.hold
        return states.mean, states.covariance, states.membership[held]


@dataclass(kw_only=True, eq=False, repr=False)
class RecursiveTRF(Estimator):
    """Dynamic TRFs by ridge RLS: (4.35) of Miran's dissertation, a baseline for `DynamicTRF`.

    Each window's estimate weighs the windows up to it, so it trails a change.

    Parameters
    ----------
    forgetting : float
        lambda, per window. The memory is ``window / (1 - forgetting)`` seconds.
    penalty : float, optional
        gamma, the weight of the squared norm. By default it is chosen by two-fold
        cross-validation over alternate windows.
    duration, window, spacing, width, channel, whiten, rate, highpass, remove_leakage
        As in `DynamicTRF`.

    Attributes
    ----------
    penalty_ : float
    lags_, dictionary_, weights_, whitener_
        As in `DynamicTRF`.
    """

    penalty: float | None = None

    def _fit(self, regressions: list[Regression]) -> None:
        if self.penalty is None:
            self.penalty_ = _rls_penalty(regressions, self.forgetting)
        else:
            self.penalty_ = checks.number("penalty", self.penalty, 1e-9)

    def _estimate(self, regression: Regression) -> tuple[Floats, None, None]:
        states = _core.ridge_rls(*regression, self.forgetting, self.penalty_)
        if np.isnan(states).any():
            raise InputError(f"penalty is lost in rounding beside these data, found {self.penalty}")
        return states, None, None


def _rls_penalty(regressions: list[Regression], forgetting: float) -> float:
    """The penalty with which the even windows best predict the odd ones, and the reverse."""
    powers = [
        np.sum(np.einsum("nos,nos->no", x, x), axis=1, where=np.isfinite(y)) for y, x in regressions
    ]
    penalties = (np.concatenate(powers).mean() / regressions[0].design.shape[2] or 1) * PENALTIES
    errors = [
        _core.ridge_rls_errors(y, design, forgetting, penalties.tolist())
        for y, design in steps(regressions, "choosing the penalty")
    ]
    return float(penalties[np.sum(errors, axis=0).argmin()])

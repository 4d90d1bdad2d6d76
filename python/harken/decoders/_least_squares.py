"""The backward model: reconstruct the attended envelope from the neural data."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core, lasso
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import warn_if_changed
from harken._base.model_file import stored_as
from harken._fitting import ridge
from harken._fitting.sums import complements
from harken.decoders._base import Decoder, Model, input_stage, predictors_of
from harken.decoders._correlation import (
    CorrelationTrainer,
    Moments,
    band_passed,
    canonical_pairs,
    require_speech,
)
from harken.decoders._predictors import Features
from harken.decoders._training import Folds
from harken.recording import Recording, as_recordings

PENALTIES = {"ridge": np.logspace(1, -4, 11), "l1": np.logspace(-0.25, -2.5, 10)}
MIX_PENALTIES = 0.1, 0.1  # in mean eigenvalues, of the neural data and of the features
CANDIDATES = 256  # weights that the l1 solver is offered anew in one round


class Reconstruction(NamedTuple):
    weights: Floats
    penalty: float
    feature_weights: Floats | None


@stored_as("decoder", "LeastSquares")
@dataclass(eq=False, repr=False)
class LeastSquares(Decoder):
    """Scores each talker by the correlation of their envelope with a reconstruction.

    The reconstruction is a linear filter of the channels (Heintz et al., equation 19), so a score
    comes ``lags`` seconds after its window. If no recording has labels, `fit` learns without them.

    Parameters
    ----------
    window : float
        Seconds per score.
    lags : float
        Seconds of neural data that follow each sample of the envelope (L_m).
    band : (float, float) or None
        Edges in hertz of the causal band-pass on both signals.
    shrinkage : str
        ``"ridge"``, or ``"l1"`` for a sparse decoder (Miran et al. 2018, remark 6).
    penalty : float, optional
        For ridge, in mean eigenvalues of the lagged covariance. For l1, as a share of the least
        penalty that leaves no weight. By default the one with the best cross-validated
        correlation, or a middling one if the data are too short for folds.
    components : int
        Most principal components of the channels that ridge uses. l1 uses the channels as they are.
    rate, highpass, remove_leakage, features
        As for `Likelihood`.

    Attributes
    ----------
    weights_ : array (lags, channels)
        The decoder d, from lag 0 on.
    feature_weights_ : array (features,) or None
        The mix of the envelope and the ``features`` that is reconstructed, if there are any.
    penalty_ : float
    precision_ : array (channels, channels)
        Inverse covariance, from which missing channels are filled in.
    """

    window: float = 1.0
    _: KW_ONLY
    lags: float = 0.25
    band: tuple[float, float] | None = (1.0, 20.0)
    shrinkage: str = "ridge"
    penalty: float | None = None
    components: int = 64
    rate: float | None = 64.0
    highpass: float = 0.5
    remove_leakage: bool = True
    features: Features = None

    weights_: Floats = field(init=False)
    feature_weights_: Floats | None = field(init=False, default=None)
    penalty_: float = field(init=False)
    precision_: Floats = field(init=False)

    score_kind = "correlation"

    def reconstruct(self, recording: Recording) -> Floats:
        """The attended envelope as the neural data tell it: band-passed, and in no unit.

        Returns
        -------
        array (samples,)
            At ``rate_``. NaN where the ``lags`` that follow a sample reach a gap or the end.
        """
        return self._reconstruction(recording)[0]

    def correlations(self, recording: Recording) -> Floats:
        """Pearson's r between the reconstruction and each talker's band-passed envelope, over the
        whole recording: (talkers,). It is 0 for a silent talker."""
        reconstruction, envelopes = self._reconstruction(recording)
        signals = np.c_[reconstruction, envelopes][np.isfinite(reconstruction)]
        if len(signals) < 3:
            raise InputError(f"recording must hold more than {self.lags:g} s of unbroken data")
        signals -= signals.mean(axis=0)
        norms = np.linalg.norm(signals, axis=0)
        signals /= np.where(norms > 0, norms, 1)
        return signals[:, 0] @ signals[:, 1:]

    def _reconstruction(self, recording: Recording) -> tuple[Floats, Floats]:
        if not self.fitted:
            raise InputError("LeastSquares is not fitted: call fit first")
        warn_if_changed(self)
        neural, envelopes, _ = band_passed(
            input_stage(self), self.band, as_recordings([recording])[0], predictors_of(self)
        )
        if self.feature_weights_ is not None:
            envelopes = envelopes @ self.feature_weights_
        filled = _core.fill_channels(neural, self.precision_)
        lags = len(self.weights_)
        by_lag = np.pad(filled @ self.weights_.T, ((0, lags - 1), (0, 0)), constant_values=np.nan)
        return np.trace(sliding_window_view(by_lag, lags, axis=0), axis1=1, axis2=2), envelopes

    def _trainer(self, recordings: list[Recording]) -> LeastSquaresTrainer:
        return LeastSquaresTrainer(self, recordings)


class LeastSquaresTrainer(CorrelationTrainer[LeastSquares, Reconstruction]):
    def __init__(self, decoder: LeastSquares, recordings: list[Recording]) -> None:
        sparse = checks.choice("shrinkage", decoder.shrinkage, PENALTIES) == "l1"
        components = None if sparse else checks.integer("components", decoder.components, 1)
        super().__init__(
            decoder, recordings, decoder.lags, decoder.band, components, decoder.features
        )
        self.tunes_itself = decoder.penalty is None

    def refit(self, fitted: LeastSquares, sums: Moments, recordings: list[Recording]) -> Model:
        return (self._exact(sums, fitted.penalty_),)

    def solve(
        self, total: Moments, by_fold: list[Moments], recordings: list[Recording], parts: Folds
    ) -> tuple[Reconstruction, list[Reconstruction]]:
        require_speech(total)
        penalties = PENALTIES[self.decoder.shrinkage]
        if self.decoder.penalty is not None:
            penalty = checks.number("penalty", self.decoder.penalty, 1e-9, 1e9)
            return self._exact(total, penalty), [
                self._exact(m, penalty) for m in complements(by_fold)
            ]
        if not by_fold:
            return self._exact(total, penalties[len(penalties) // 2]), []

        if self.decoder.shrinkage == "l1":
            path = _lasso_path
        else:
            path = ridge.RidgePath(total.neural, self.lags).solve_part
        mix = _best_mix(total)
        mixed = [_mixed(fold, mix) for fold in by_fold]
        paths = [path(rest.neural, rest.cross, penalties) for rest in complements(mixed)]
        merits = np.array(list(map(_merit, paths, mixed)))
        overall = merits.sum(axis=0)
        whole = self._exact(total, penalties[overall.argmax()])
        choices = (overall - merits).argmax(axis=1)  # a fold has no say in its own penalty
        if mix is not None:  # it has seen every fold
            return whole, list(map(self._exact, complements(by_fold), penalties[choices]))
        return whole, [
            self._model(weights[:, choice], penalties[choice], None)
            for weights, choice in zip(paths, choices, strict=True)
        ]

    def _exact(self, moments: Moments, penalty: float) -> Reconstruction:
        moments = _mixed(moments, mix := _best_mix(moments))
        if self.decoder.shrinkage == "l1":
            weights = _lasso_path(moments.neural, moments.cross, np.array([penalty]))
        else:
            weights = ridge.solve(moments.neural, moments.cross, penalty)
        return self._model(weights, penalty, mix)

    def _model(self, weights: Floats, penalty: float, mix: Floats | None) -> Reconstruction:
        return Reconstruction(self.on_channels(weights)[..., 0], float(penalty), mix)


def _best_mix(moments: Moments) -> Floats | None:
    """The mix of the features that the neural data predict best: their first canonical one."""
    if len(moments.envelope) == 1:
        return None
    mix = canonical_pairs(moments, *MIX_PENALTIES)[2][:, 0]
    return mix / np.copysign(np.linalg.norm(mix), mix @ moments.envelope[0])


def _mixed(moments: Moments, mix: Floats | None) -> Moments:
    if mix is None:
        return moments
    column = mix[:, None]
    return replace(
        moments, cross=moments.cross @ column, envelope=column.T @ moments.envelope @ column
    )


def _lasso_path(gram: Floats, cross: Floats, penalties: Floats) -> Floats:
    """One column of weights per penalty, each started from the last.

    The solver gets only the weights that pull hardest away from zero, until no other does. That
    spares it copying a gram of hundreds of channels for every penalty.
    """
    weights, path = np.zeros_like(cross), []
    pull = 2 * np.abs(cross[:, 0])
    for penalty in penalties * (pull.max() or 1.0):
        chosen = weights[:, 0] != 0
        while True:
            chosen[np.argsort(np.where(chosen, 0, -pull))[:CANDIDATES]] = True
            problem = gram[np.ix_(chosen, chosen)], cross[chosen], penalty
            weights[chosen] = lasso.solve(*problem, start=weights[chosen])[0]
            used = np.flatnonzero(weights)
            pull = 2 * np.abs(cross[:, 0] - weights[used, 0] @ gram[used])
            if not (pull[~chosen] > 1.01 * penalty).any():
                break
        path.append(weights.copy())
    return np.hstack(path)


def _merit(weights: Floats, held_out: Moments) -> Floats:
    """Each column's correlation on held-out data, times the amount of that data."""
    power = np.sum(weights * (held_out.neural @ weights), axis=0) * held_out.envelope[0, 0]
    covariance = held_out.cross[:, 0] @ weights
    return held_out.samples * covariance / np.sqrt(np.where(power > 0, power, np.inf))

"""Canonical correlation analysis, with a linear discriminant on top."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import with_learned
from harken._base.model_file import stored_as, to_entries
from harken._fitting import folds
from harken._fitting.sums import complements
from harken.decoders._base import Decoder, Model
from harken.decoders._correlation import (
    MOST_WEIGHTS,
    CorrelationTrainer,
    Moments,
    canonical_pairs,
    require_speech,
)
from harken.decoders._predictors import Features
from harken.decoders._training import Folds
from harken.recording import Recording

SAMPLE_SECONDS = 400  # of data for a refit's discriminant, which cannot be had from sums
PENALTY_SECONDS = 40.0  # the default ridge weighs as much as this much data
ENVELOPE_PENALTY = 1e-3  # in mean eigenvalues
DISCRIMINANT_SECONDS = 1.0  # longest window on which the discriminant is fitted
DISCRIMINANT_SHRINKAGE = 0.1


class Pairs(NamedTuple):
    neural_weights: Floats
    envelope_weights: Floats
    correlations: Floats
    discriminant: Floats


@stored_as("decoder", "CCA")
@dataclass(eq=False, repr=False)
class CCA(Decoder):
    """Scores each talker by a weighted sum of canonical correlations.

    Each pair filters the channels and the envelope so that they correlate best (Heintz et al.,
    equation 20). A linear discriminant, fitted on the training windows, weighs the pairs.
    A score comes ``lags`` seconds after its window. `fit` needs labels.

    Parameters
    ----------
    window : float
        Seconds per score.
    pairs : int
        Most canonical pairs.
    lags : float
        Seconds of later neural data (L_m), and of earlier envelope (L_y).
    band : (float, float) or None
        Edges in hertz of the causal band-pass on both signals.
    penalty : float, optional
        Ridge on the neural side, in mean eigenvalues of the lagged covariance. By default 40 over
        the seconds of training data.
    components : int
        Most principal components of the channels.
    rate, highpass, remove_leakage, features
        As for `Likelihood`.

    Attributes
    ----------
    neural_weights_ : array (lags, channels, pairs)
        The decoders d, from lag 0 on.
    envelope_weights_ : array (lags * features, pairs)
        The encoders e, from lag 0 back.
    correlations_ : array (pairs,)
        The canonical correlations on the training data.
    discriminant_ : array (pairs,)
        Each correlation's weight in the score, at unit norm.
    precision_ : array (channels, channels)
        Inverse covariance, from which missing channels are filled in.
    """

    window: float = 1.0
    _: KW_ONLY
    pairs: int = 10
    lags: float = 0.25
    band: tuple[float, float] | None = (1.0, 9.0)
    penalty: float | None = None
    components: int = 64
    rate: float | None = 64.0
    highpass: float = 0.5
    remove_leakage: bool = True
    features: Features = None

    neural_weights_: Floats = field(init=False)
    envelope_weights_: Floats = field(init=False)
    correlations_: Floats = field(init=False)
    discriminant_: Floats = field(init=False)
    precision_: Floats = field(init=False)

    score_kind = "unbounded"

    def _trainer(self, recordings: list[Recording]) -> CCATrainer:
        return CCATrainer(self, recordings)


class CCATrainer(CorrelationTrainer[CCA, Pairs]):
    def __init__(self, decoder: CCA, recordings: list[Recording]) -> None:
        if not any(recording.labelled for recording in recordings):
            raise InputError(
                "recordings must say who is attended to fit CCA, found no labels: "
                "Likelihood and LeastSquares can do without"
            )
        components = checks.integer("components", decoder.components, 1)
        super().__init__(
            decoder, recordings, decoder.lags, decoder.band, components, decoder.features
        )
        self.envelope_lags = self.lags
        size = self.lags * self.predictors.n_features
        checks.integer("the number of lags times features", size, 0, MOST_WEIGHTS)

    def solve(
        self, total: Moments, by_fold: list[Moments], recordings: list[Recording], parts: Folds
    ) -> tuple[Pairs, list[Pairs]]:
        require_speech(total)
        return self._model(total, recordings), [
            self._model(moments, folds.others(parts, fold))
            for fold, moments in enumerate(complements(by_fold))
        ]

    def refit(self, fitted: CCA, sums: Moments, recordings: list[Recording]) -> Model:
        seconds = sum(recording.duration for recording in recordings)
        return super().refit(fitted, sums, recordings[:: max(round(seconds / SAMPLE_SECONDS), 1)])

    def _model(self, moments: Moments, recordings: list[Recording]) -> Pairs:
        model = self._pairs(moments)
        pairs = len(model.correlations)
        count, total, squares = 0, np.zeros(pairs), np.zeros((pairs, pairs))
        for rows in self._contrasts(model, recordings):
            count, total, squares = count + len(rows), total + rows.sum(0), squares + rows.T @ rows
        if count <= 2 * pairs:
            return model
        weights = _discriminant(total / count, squares / count, model.correlations)
        return model._replace(discriminant=weights)

    def _pairs(self, moments: Moments) -> Pairs:
        """The canonical pairs, weighted by their correlations until a discriminant is known."""
        pairs = min(checks.integer("pairs", self.decoder.pairs, 1, 64), self.lags)
        penalty = PENALTY_SECONDS * self.stage.rate / max(moments.samples, 1)
        if self.decoder.penalty is not None:
            penalty = checks.number("penalty", self.decoder.penalty, 1e-9, 1e9)
        found = canonical_pairs(moments, penalty, ENVELOPE_PENALTY)
        correlations, decoders, encoders = (values[..., :pairs].copy() for values in found)
        discriminant = correlations / (np.linalg.norm(correlations) or 1)
        return Pairs(self.on_channels(decoders), encoders, correlations, discriminant)

    def _contrasts(self, model: Pairs, recordings: list[Recording]) -> Iterator[Floats]:
        """Per recording: the attended talker's correlations less each other's, (rows, pairs)."""
        entries = to_entries(with_learned(self.decoder, self.background, model))
        window = max(round(min(self.decoder.window, DISCRIMINANT_SECONDS) * self.stage.rate), 4)
        for recording in folds.in_pieces(recordings):
            neural, _, attended = self.stage.condition(recording)
            speech = self.predictors.resampled(recording, self.stage.rate)
            found = _core.canonical_correlations(
                entries, neural, speech, recording.n_talkers, self.stage.rate, window
            )
            labels = attended[window // 2 :: window][: len(found)]
            found, labels = found[labels >= 0], labels[labels >= 0]
            differences = found[np.arange(len(found)), labels, None] - found
            yield differences[differences.any(axis=2)]


def _discriminant(mean: Floats, mean_squares: Floats, correlations: Floats) -> Floats:
    """Fisher's discriminant between the contrasts and their negatives, at unit norm.

    On training data a weak pair's mean is mostly overfit, so means are shrunk in proportion to
    the canonical correlations. Held-out windows cannot serve: pairs differ from fold to fold.
    """
    covariance = mean_squares - np.outer(mean, mean)
    covariance += DISCRIMINANT_SHRINKAGE * np.mean(mean_squares.diagonal()) * np.eye(len(mean))
    weights = np.linalg.solve(covariance, mean * correlations)
    return weights / (np.linalg.norm(weights) or 1)

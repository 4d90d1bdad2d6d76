"""What least squares and CCA share: the band, the components and the lagged covariances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import M
from harken._fitting import ridge
from harken._fitting.covariance import LaggedCovariance, matrix_power, precision, stretches
from harken._fitting.folds import in_pieces
from harken._fitting.input_stage import Conditioned, InputStage
from harken._fitting.sums import Sums
from harken.decoders._base import D, learn_input
from harken.decoders._predictors import Features, Predictors
from harken.decoders._training import FoldTrainer, channel_axes, filled
from harken.recording import Recording

MOST_WEIGHTS = 8192  # lags times components
FEWEST_WINDOW_SAMPLES = 4

Band = tuple[float, float] | None


@dataclass(frozen=True)
class Moments(Sums):
    """With X the components from now on, and Y the attended speech's features from now back."""

    neural: Floats  # X'X
    cross: Floats  # X'Y
    envelope: Floats  # Y'Y


class Background(NamedTuple):
    precision: Floats
    predictors: tuple[str, ...] | None
    columns: Ints | None


class CorrelationTrainer(FoldTrainer[D, Moments, M]):
    """For a decoder that correlates filtered neural data with filtered envelopes.

    With ``components`` None it works on the channels themselves.
    """

    background: Background
    envelope_lags = 1

    def __init__(
        self,
        decoder: D,
        recordings: list[Recording],
        lags: float,
        band: Band,
        components: int | None,
        features: Features,
    ) -> None:
        super().__init__(decoder, stage := learn_input(decoder, recordings))
        checks.number("window", decoder.window, FEWEST_WINDOW_SAMPLES / stage.rate)
        seconds = checks.number("lags", lags, 0, 1023 / stage.rate)
        self.lags, self.band = checks.whole_steps(seconds, stage.rate) + 1, band
        signals = (band_passed(stage, band, piece).neural for piece in in_pieces(recordings))
        variances, axes = channel_axes(signals, stage.n_channels)
        self.predictors = Predictors.learn(features, recordings[0], envelope=True)
        self.background = Background(precision(variances, axes), *self.predictors)
        self.axes = np.eye(len(axes))  # (channels, components); the learned weights absorb it
        if components is not None:
            self.axes = axes[:, :components].copy()
        if self.lags * self.axes.shape[1] > MOST_WEIGHTS:
            raise InputError(
                f"lags and channels must make at most {MOST_WEIGHTS} weights, found "
                f"{self.lags} by {self.axes.shape[1]}: lower lags, rate or components"
            )

    def sums(self, recordings: list[Recording]) -> Moments:
        lags, width, past = self.lags, self.axes.shape[1], self.envelope_lags
        covariance = LaggedCovariance(width, lags)
        size = past * max(self.predictors.n_features, 1)
        cross, envelope = np.zeros((lags, width, size)), np.zeros((size, size))
        for recording in in_pieces(recordings):
            if not recording.labelled:
                continue
            neural, speech, attended = band_passed(
                self.stage, self.band, recording, self.predictors
            )
            neural = filled(neural, self.background.precision)
            components = neural @ self.axes
            # Each talker at unit power, so that a loud one counts no more than a quiet one.
            speech = np.atleast_3d(speech)
            levels = np.sqrt(np.mean(speech**2, axis=(0, 2), keepdims=True))
            padded = np.pad(
                speech / np.where(levels > 0, levels, 1), ((past - 1, 0), (0, 0), (0, 0))
            )
            for part, talker in stretches(np.where(np.isnan(neural[:, 0]), -1, attended)):
                x, rows = components[part], part.stop - part.start - lags + 1
                if rows < 1:
                    continue
                lagged = sliding_window_view(padded[:, talker], past, axis=0)[part][:rows, :, ::-1]
                y = np.ascontiguousarray(lagged.swapaxes(1, 2)).reshape(rows, size)
                covariance.add(x)
                cross += sliding_window_view(x, rows, axis=0) @ y
                envelope += y.T @ y
        return Moments(covariance.rows, covariance.matrix(), cross.reshape(-1, size), envelope)

    def on_channels(self, weights: Floats) -> Floats:
        """From (lags * components, filters) to (lags, channels, filters)."""
        return self.axes @ weights.reshape(self.lags, self.axes.shape[1], -1)


def band_passed(
    stage: InputStage,
    band: Band,
    recording: Recording,
    predictors: Predictors | None = None,
    hindsight: bool = True,
) -> Conditioned:
    """The recording after the input stage and the band-pass.

    Any features of ``predictors`` take the envelopes' place, as (samples, talkers, features).
    """
    neural, speech, attended = stage.condition(recording, hindsight)
    if predictors and predictors.n_features:
        speech = predictors.of(recording, stage.rate)
    edges = {} if band is None else {"band": checks.floats("band", band)}
    neural, filtered = (
        _core.band_pass(edges, x.reshape(len(x), -1), stage.rate) for x in (neural, speech)
    )
    return Conditioned(neural, filtered.reshape(speech.shape), attended)


def canonical_pairs(
    moments: Moments, penalty: float, floor: float
) -> tuple[Floats, Floats, Floats]:
    """The correlations, largest first, and their neural and speech filters as columns.

    ``penalty`` and ``floor`` are the ridges of those two sides, in mean eigenvalues.
    """
    floor *= np.mean(moments.envelope.diagonal()) or 1.0
    whitening = matrix_power(moments.envelope + floor * np.eye(len(moments.envelope)), -0.5)
    cross = moments.cross @ whitening
    decoders = ridge.solve(moments.neural, cross, penalty)
    squares, axes = (x[..., ::-1] for x in np.linalg.eigh(cross.T @ decoders))
    return np.sqrt(np.maximum(squares, 0)), decoders @ axes, whitening @ axes


def require_speech(total: Moments) -> None:
    if not total.cross.any():
        raise InputError("envelopes must vary for the attended talker, found them constant")

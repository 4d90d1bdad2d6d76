"""What least squares and CCA share: the band, the components and the lagged covariances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import M
from harken._fitting.covariance import LaggedCovariance, precision, stretches
from harken._fitting.input_stage import Conditioned, InputStage
from harken._fitting.sums import Sums
from harken.decoders._base import D, learn_input
from harken.decoders._training import FoldTrainer, channel_axes, filled
from harken.recording import Recording

MOST_WEIGHTS = 8192  # lags times components
FEWEST_WINDOW_SAMPLES = 4

Band = tuple[float, float] | None


@dataclass(frozen=True)
class Moments(Sums):
    """With X the components from now on, and Y the attended envelope from now back."""

    neural: Floats  # X'X
    cross: Floats  # X'Y
    envelope: Floats  # Y'Y


class Background(NamedTuple):
    precision: Floats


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
    ) -> None:
        super().__init__(decoder, stage := learn_input(decoder, recordings))
        checks.number("window", decoder.window, FEWEST_WINDOW_SAMPLES / stage.rate)
        seconds = checks.number("lags", lags, 0, 1023 / stage.rate)
        self.lags, self.band = checks.whole_steps(seconds, stage.rate) + 1, band
        signals = (band_passed(stage, band, recording).neural for recording in recordings)
        variances, axes = channel_axes(signals, stage.n_channels)
        self.background = Background(precision(variances, axes))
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
        cross, envelope = np.zeros((lags, width, past)), np.zeros((past, past))
        for recording in recordings:
            if not recording.labelled:
                continue
            neural, envelopes, attended = band_passed(self.stage, self.band, recording)
            neural = filled(neural, self.background.precision)
            components = neural @ self.axes
            # Each talker at unit power, so that a loud one counts no more than a quiet one.
            levels = np.sqrt(np.mean(envelopes**2, axis=0))
            padded = np.pad(envelopes / np.where(levels > 0, levels, 1), ((past - 1, 0), (0, 0)))
            for part, talker in stretches(np.where(np.isnan(neural[:, 0]), -1, attended)):
                x, rows = components[part], part.stop - part.start - lags + 1
                if rows < 1:
                    continue
                y = sliding_window_view(padded[:, talker], past)[part][:rows, ::-1].copy()
                covariance.add(x)
                cross += sliding_window_view(x, rows, axis=0) @ y
                envelope += y.T @ y
        return Moments(covariance.rows, covariance.matrix(), cross.reshape(-1, past), envelope)

    def on_channels(self, weights: Floats) -> Floats:
        """From (lags * components, filters) to (lags, channels, filters)."""
        return self.axes @ weights.reshape(self.lags, self.axes.shape[1], -1)


def band_passed(stage: InputStage, band: Band, recording: Recording) -> Conditioned:
    """The recording after the input stage and the band-pass."""
    neural, envelopes, attended = stage.condition(recording)
    edges = {} if band is None else {"band": checks.floats("band", band)}
    neural, envelopes = (_core.band_pass(edges, x, stage.rate) for x in (neural, envelopes))
    return Conditioned(neural, envelopes, attended)


def require_speech(total: Moments) -> None:
    if not total.cross.any():
        raise InputError("envelopes must vary for the attended talker, found them constant")

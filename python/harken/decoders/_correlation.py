"""What least squares and CCA share: the band, the components and the lagged covariances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._fitting.covariance import LaggedCovariance, stretches
from harken._fitting.input_stage import Conditioned
from harken._fitting.sums import Sums
from harken.decoders._trained import M, TrainedDecoder
from harken.recording import Recording

MOST_WEIGHTS = 8192  # lags times components
FEWEST_WINDOW_SAMPLES = 4


@dataclass(frozen=True)
class Moments(Sums):
    """With X the components from now on, and Y the attended envelope from now back."""

    neural: Floats  # X'X
    cross: Floats  # X'Y
    envelope: Floats  # Y'Y


class CorrelationDecoder(TrainedDecoder[Moments, M]):
    """A decoder that correlates filtered neural data with filtered envelopes."""

    lags: float
    band: tuple[float, float] | None
    components: int

    _axes: Floats  # (channels, components), orthonormal; the learned weights absorb it

    @property
    def _n_lags(self) -> int:
        seconds = checks.number("lags", self.lags, 0, 1023 / self.rate_)
        return checks.whole_steps(seconds, self.rate_) + 1

    @property
    def _n_envelope_lags(self) -> int:
        return 1

    def _signals(self, recording: Recording) -> Conditioned:
        neural, envelopes, attended = self._conditioned(recording)
        band = {} if self.band is None else {"band": checks.floats("band", self.band)}
        neural, envelopes = (_core.band_pass(band, x, self.rate_) for x in (neural, envelopes))
        return Conditioned(neural, envelopes, attended)

    def _fit_background(self, recordings: list[Recording]) -> None:
        checks.number("window", self.window, FEWEST_WINDOW_SAMPLES / self.rate_)
        self._axes = self._choose_axes(self._learn_channels(recordings)[1])
        if self._n_lags * self._axes.shape[1] > MOST_WEIGHTS:
            raise InputError(
                f"lags and channels must make at most {MOST_WEIGHTS} weights, found "
                f"{self._n_lags} by {self._axes.shape[1]}: lower lags, rate or components"
            )

    def _choose_axes(self, principal: Floats) -> Floats:
        return principal[:, : checks.integer("components", self.components, 1)].copy()

    def _sums(self, recordings: Sequence[Recording]) -> Moments:
        lags, width, past = self._n_lags, self._axes.shape[1], self._n_envelope_lags
        covariance = LaggedCovariance(width, lags)
        cross, envelope = np.zeros((lags, width, past)), np.zeros((past, past))
        for recording in recordings:
            if not recording.labelled:
                continue
            neural, envelopes, attended = self._filled(recording)
            components = neural @ self._axes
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

    def _on_channels(self, weights: Floats) -> Floats:
        """From (lags * components, filters) to (lags, channels, filters)."""
        return self._axes @ weights.reshape(self._n_lags, self._axes.shape[1], -1)


def require_speech(total: Moments) -> None:
    if not total.cross.any():
        raise InputError("envelopes must vary for the attended talker, found them constant")

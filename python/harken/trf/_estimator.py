"""What the estimators of dynamic TRFs share: from a recording to the model (4.36), and back.

Many channels with coloured noise are first reduced to the one response with white noise of (4.34).
"""

import warnings
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import lasso
from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import DataWarning, Floats, InputError
from harken._base.component import Component, fitting, warn_if_changed
from harken._fitting import ridge
from harken._fitting.covariance import autocovariance_of, whitening_filter
from harken._fitting.input_stage import InputStage
from harken._fitting.leaks import learn_leaks, without_leaks
from harken.recording import Recording, as_recordings
from harken.trf import _arrays
from harken.trf._responses import Responses

_WHITENING_REACH = 0.125  # seconds of the noise's past
_SHRINKAGE = 50  # of the channels' correlations, times channels over samples
_WHITE_FLOOR = 0.1  # keeps the bands that a filter has emptied from being blown up


class Regression(NamedTuple):
    """One recording, window by window."""

    observations: Floats  # (windows, samples): y_n, NaN where there is no data
    design: Floats  # (windows, samples, talkers * atoms): S_n' G


class Estimator(Component):
    """Base of `DynamicTRF`, which describes the settings, and of `RecursiveTRF`."""

    duration: float
    window: float
    spacing: float
    width: float
    channel: int | str | None
    whiten: bool
    rate: float | None
    highpass: float
    remove_leakage: bool

    lags_: Floats
    dictionary_: Floats
    weights_: Floats
    whitener_: Floats
    n_talkers_: int

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        """Learn from one or more trials of one listener. Labels are not used."""
        recordings = as_recordings(recordings)
        with fitting(self):
            self.leakage_ = learn_leaks(recordings, self.remove_leakage)
            recordings = [without_leaks(self.leakage_, recording) for recording in recordings]
            self._learn_layout(recordings)
            neural, designs = map(list, zip(*map(self._signals, recordings), strict=True))
            if not any(design.any() for design in designs):
                raise InputError("envelopes must hold some speech, found every talker silent")
            self._learn_response(neural, designs)
            regressions = list(map(self._regression, neural, designs))
            if not any(np.nan_to_num(y).any() for y, _ in regressions):
                raise InputError("neural must hold stretches of data, found only NaN or flat ones")
            self._fit(regressions)
        return self

    def responses(self, recording: Recording) -> Responses:
        """Each talker's TRF over the course of one recording. A silent talker's is zero."""
        if not self.fitted:
            raise InputError(f"{type(self).__name__} is not fitted: call fit first")
        warn_if_changed(self)
        (recording,) = as_recordings([recording])
        regression = self._regression(*self._signals(without_leaks(self.leakage_, recording)))
        states, covariances, membership = self._estimate(regression)

        windows, samples = regression.observations.shape
        shape = (self.n_talkers_, self.dictionary_.shape[1])
        heard = np.any(regression.design.reshape(-1, *shape), axis=(0, 2))
        for talker in np.flatnonzero(~heard):
            warnings.warn(f"talker {talker} is silent, and gets a TRF of zero", DataWarning, 2)
        atoms, unit = self.dictionary_, self._input.scale * heard
        trf = unit * np.einsum("la,nta->nlt", atoms, states.reshape(windows, *shape))
        deviation = None
        if covariances is not None:
            blocks = np.einsum("ntatb->ntab", covariances.reshape(windows, *shape, *shape))
            variances = np.einsum("ntlb,lb->nlt", atoms @ blocks, atoms)
            deviation = unit * np.sqrt(np.maximum(variances, 0))
        time = (np.arange(windows) + 0.5) * samples / self._input.rate
        return Responses(time, self.lags_, trf, deviation, membership)

    def _fit(self, regressions: list[Regression]) -> None:
        raise NotImplementedError

    def _estimate(self, regression: Regression) -> tuple[Floats, Floats | None, Floats | None]:
        """The states, and their covariances and memberships if there are any, by window."""
        raise NotImplementedError

    def _learn_layout(self, recordings: list[Recording]) -> None:
        self._input = InputStage.learn(recordings, self.rate, self.highpass)
        rate, self.n_talkers_ = self._input.rate, recordings[0].n_talkers
        self._samples = round(rate * checks.number("window", self.window, 1 / rate, 1024 / rate))
        lags = round(rate * checks.number("duration", self.duration, 1 / rate, 1024 / rate))
        self.lags_ = np.arange(lags) / rate
        stride = max(1, round(rate * checks.number("spacing", self.spacing, 0, 10)))
        atoms = lasso.gaussian_dictionary(lags, self.width, rate)[:, ::stride]
        self.dictionary_ = atoms / atoms.max(axis=0)
        states = self.n_talkers_ * atoms.shape[1]
        checks.integer("talkers * duration / spacing", states, 1, _arrays.MAX_STATES)

    def _learn_response(self, neural: list[Floats], designs: list[Floats]) -> None:
        """Choose the channels' weights and the whitening filter."""
        channels = self._input.n_channels
        if self.channel is not None or channels == 1:
            self.weights_ = np.eye(channels)[self._channel_index()]
        else:
            weights = _spatial_filter(designs, neural)
            static, _ = _regress(designs, [_combine(x, weights) for x in neural], penalty=1)
            trf = self.dictionary_ @ static.reshape(self.n_talkers_, -1).sum(axis=0)
            self.weights_ = weights * _polarity(trf, self.lags_)

        responses = [_combine(x, self.weights_) for x in neural]
        static, _ = _regress(designs, responses, penalty=1e-3)
        residuals = [y - design @ static for y, design in zip(responses, designs, strict=True)]
        order = round(_WHITENING_REACH * self._input.rate) if self.whiten else 0
        self.whitener_ = _noise_whitener(residuals, order)

    def _channel_index(self) -> int:
        if not isinstance(self.channel, str):
            return checks.integer("channel", self.channel or 0, 0, self._input.n_channels - 1)
        names = self._input.channels or ()
        folded = [name.casefold() for name in names]
        if self.channel.casefold() not in folded:
            known = f"one of {listed(names)}" if names else "a number, as none has a name"
            raise InputError(f"channel must be {known}, found {self.channel!r}")
        return folded.index(self.channel.casefold())

    def _signals(self, recording: Recording) -> tuple[Floats, Floats]:
        """The neural data (samples, channels) and the design (samples, talkers * atoms)."""
        from scipy.signal import lfilter

        if recording.n_talkers != self.n_talkers_:
            raise InputError(
                f"recordings must all have {self.n_talkers_} talkers, found {recording.n_talkers}"
            )
        speech = _standardised(recording.envelopes)
        if self.highpass:  # the input stage's filter, which on both sides leaves the TRF as it is
            pole = np.exp(-2 * np.pi * self.highpass / recording.fs)
            speech = lfilter([1, -1], [1, -pole], speech - speech[0], axis=0) * (1 + pole) / 2
        neural, speech, _ = self._input.condition(recording.replace(envelopes=speech))
        lags = len(self.lags_)
        lagged = sliding_window_view(np.pad(speech, ((lags - 1, 0), (0, 0))), lags, axis=0)
        return neural, (lagged @ self.dictionary_[::-1]).reshape(len(neural), -1)

    def _regression(self, neural: Floats, design: Floats) -> Regression:
        from scipy.signal import lfilter

        both = np.c_[_combine(neural, self.weights_), design]
        both = lfilter(self.whitener_, 1, both, axis=0)
        spare = -len(both) % self._samples
        windows = np.pad(both, ((0, spare), (0, 0))).reshape(-1, self._samples, both.shape[1])
        windows[-1, self._samples - spare :, 0] = np.nan
        return Regression(windows[..., 0], windows[..., 1:])


def _standardised(envelopes: Floats) -> Floats:
    """Each talker at mean zero and unit variance; zeros for one whose envelope is constant."""
    centred = envelopes - envelopes.mean(axis=0)
    varies = np.ptp(envelopes, axis=0) > 1e-12 * np.abs(envelopes).max(axis=0)
    return np.divide(centred, centred.std(axis=0), out=np.zeros_like(centred), where=varies)


def _combine(neural: Floats, weights: Floats) -> Floats:
    """The weighted sum of the channels that have data; NaN where none with a weight has."""
    none = np.isnan(neural[:, weights != 0]).all(axis=1)
    return np.where(none, np.nan, np.nan_to_num(neural) @ weights)


def _regress(designs: list[Floats], targets: list[Floats], penalty: float) -> tuple[Floats, Floats]:
    """The static ridge coefficients (features, targets), and the design's Gram matrix."""
    gram = np.sum([design.T @ design for design in designs], axis=0)
    cross = np.sum([x.T @ np.nan_to_num(y) for x, y in zip(designs, targets, strict=True)], axis=0)
    return ridge.solve(gram, cross, penalty), gram


def _spatial_filter(designs: list[Floats], neural: list[Floats]) -> Floats:
    """The channel weights whose sum the speech predicts best: the first canonical component.

    The sum has the size that this source has in the channel where it is strongest.
    """
    covariance = np.sum([x.T @ x for x in map(np.nan_to_num, neural)], axis=0)
    coefficients, gram = _regress(designs, neural, penalty=0.1)
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = np.inf
    shrinkage = _SHRINKAGE * len(scale) / sum(map(len, neural))
    correlation = covariance / scale / scale[:, None] + shrinkage * np.eye(len(scale))
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)) / scale
    predicted = coefficients @ whiten.T
    weights = np.linalg.eigh(predicted.T @ gram @ predicted)[1][:, -1] @ whiten
    pattern = covariance @ weights / (weights @ covariance @ weights)
    return weights * np.abs(pattern).max()


def _polarity(trf: Floats, lags: Floats) -> float:
    """The sign that puts a response's M50 above its M100."""
    m50, m100 = (np.exp(-0.5 * ((lags - centre) / 0.02) ** 2) for centre in (0.05, 0.1))
    return -1.0 if (m50 - m100) @ trf < 0 else 1.0


def _noise_whitener(residuals: list[Floats], order: int) -> Floats:
    """Taps that take away what a residual's own last ``order`` samples predict."""
    autocovariance = autocovariance_of((x[:, None] for x in residuals), 1, order + 1)
    power = autocovariance[0, 0, 0]
    if not power:
        return np.ones(1)
    taps = whitening_filter(autocovariance, _WHITE_FLOOR * power).ravel()
    return taps / taps[0]

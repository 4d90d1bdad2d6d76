"""What the estimators of dynamic TRFs share: from a recording to the model (4.36), and back.

Many channels with coloured noise are first reduced to the one response with white noise of (4.34).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from harken import _core, lasso
from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken._base.component import Component, check_fitted, fitting
from harken._base.progress import steps
from harken._fitting import ridge
from harken._fitting.covariance import autocovariance_of, whitening_filter
from harken._fitting.leaks import learn_leaks, sampled_stage, without_leaks
from harken.recording import Recording, as_recordings
from harken.trf import _arrays
from harken.trf._regression import designs
from harken.trf._responses import Responses
from harken.trf._scalp import FRONTO_CENTRAL

_WHITENING_REACH = 0.125  # seconds of the noise's past
_SHRINKAGE = 50  # of the channels' correlations, times channels over samples
_WHITE_FLOOR = 0.1  # keeps the bands that a filter has emptied from being blown up


class Regression(NamedTuple):
    """One recording, window by window."""

    observations: Floats  # (windows, samples): y_n, NaN where there is no data
    design: Floats  # (windows, samples, talkers * atoms): S_n' G


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(Component):
    """Base of `DynamicTRF`, which describes the settings, and of `RecursiveTRF`."""

    forgetting: float = 0.92
    duration: float = 0.3
    window: float = 0.4
    spacing: float = 0.02
    width: float = 0.0085
    channel: int | str | None = None
    whiten: bool = True
    rate: float | None = 100.0
    highpass: float = 0.5
    remove_leakage: bool = True

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        """Learn from one or more trials of one listener. Labels are not used."""
        recordings = as_recordings(recordings)
        with fitting(self):
            self.leakage_ = learn_leaks(recordings, self.remove_leakage)
            recordings = [without_leaks(self.leakage_, recording) for recording in recordings]
            self._learn_layout(recordings)
            neural, speech = zip(*map(self._signals, steps(recordings, "filtering")), strict=True)
            if not any(map(np.any, speech)):
                raise InputError("envelopes must hold some speech, found every talker silent")
            responses = self._learn_response(neural, speech)
            regressions = list(map(self._regression, responses, speech))
            if not any(np.nan_to_num(y).any() for y, _ in regressions):
                raise InputError("neural must hold stretches of data, found only NaN or flat ones")
            self._fit(regressions)
        return self

    def responses(self, recording: Recording) -> Responses:
        """Each talker's TRF over the course of one recording. A silent talker's is zero."""
        check_fitted(self)
        (recording,) = as_recordings([recording])
        neural, speech = self._signals(without_leaks(self.leakage_, recording))
        regression = self._regression(_combine(neural, self.weights_), speech)
        states, covariances, membership = self._estimate(regression)

        windows, samples = regression.observations.shape
        shape = (self.n_talkers_, self.dictionary_.shape[1])
        heard = speech.any(axis=0)
        for talker in np.flatnonzero(~heard):
            checks.warn(f"talker {talker} is silent, and gets a TRF of zero")
        atoms, unit = self.dictionary_, self._input.scale * heard
        trf = unit * (atoms @ states.reshape(windows, *shape).swapaxes(1, 2))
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
        checks.number("forgetting", self.forgetting, 0, 1)
        self._input = sampled_stage(recordings, self.rate, self.highpass)
        rate, self.n_talkers_ = self._input.rate, recordings[0].n_talkers
        self._samples = round(rate * checks.number("window", self.window, 1 / rate, 1024 / rate))
        lags = round(rate * checks.number("duration", self.duration, 1 / rate, 1024 / rate))
        self.lags_ = np.arange(lags) / rate
        stride = max(1, round(rate * checks.number("spacing", self.spacing, 0, 10)))
        atoms = lasso.gaussian_dictionary(lags, self.width, rate)[:, ::stride]
        self.dictionary_: Floats = atoms / atoms.max(axis=0)
        states = self.n_talkers_ * atoms.shape[1]
        checks.integer("talkers * duration / spacing", states, 1, _arrays.MAX_STATES)

    def _learn_response(self, neural: Sequence[Floats], speech: Sequence[Floats]) -> list[Floats]:
        """Choose the channels' weights and the whitening filter, and return the weighted sums."""
        channels, lagged = self._input.n_channels, list(map(self._design, speech))
        gram = np.sum([design.T @ design for design in lagged], axis=0)
        cross, covariance = np.zeros((len(gram), channels)), np.zeros((channels, channels))
        for design, trial in zip(lagged, neural, strict=True):
            known = np.nan_to_num(trial) if np.isnan(trial).any() else trial
            cross += design.T @ known
            covariance += known.T @ known
        if self.channel is not None or channels == 1:
            self.weights_: Floats = np.eye(channels)[self._channel_index()]
        else:
            weights = _spatial_filter(gram, cross, covariance, sum(map(len, neural)))
            static = ridge.solve(gram, cross @ weights, penalty=1)
            self.weights_ = weights * self._polarity(covariance @ weights, static)

        responses = [_combine(x, self.weights_) for x in neural]
        static = ridge.solve(gram, cross @ self.weights_, penalty=1e-3)
        residuals = (y - design @ static for y, design in zip(responses, lagged, strict=True))
        # The whitener takes away what a residual's own last samples predict.
        order = round(_WHITENING_REACH * self._input.rate) if self.whiten else 0
        autocovariance = autocovariance_of((x[:, None] for x in residuals), 1, order + 1)
        power = autocovariance[0, 0, 0]
        taps = whitening_filter(autocovariance, _WHITE_FLOOR * power) if power else np.ones(1)
        self.whitener_ = taps.ravel() / taps.flat[0]
        return responses

    def _polarity(self, pattern: Floats, states: Floats) -> float:
        """The sign that a component has in the fronto-central electrodes. Without those, the one
        that puts its M50 above its M100."""
        central = [name.casefold() in FRONTO_CENTRAL for name in self._input.channels or ()]
        m50, m100 = (np.exp(-0.5 * ((self.lags_ - centre) / 0.02) ** 2) for centre in (0.05, 0.1))
        trf = self.dictionary_ @ states.reshape(self.n_talkers_, -1).sum(axis=0)
        return -1.0 if (pattern[np.flatnonzero(central)].sum() or (m50 - m100) @ trf) < 0 else 1.0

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
        """The neural data (samples, channels) and the speech (samples, talkers), filtered."""
        if recording.n_talkers != self.n_talkers_:
            raise InputError(
                f"recordings must all have {self.n_talkers_} talkers, found {recording.n_talkers}"
            )
        speech = _standardised(recording.envelopes)
        if self.highpass:  # the input stage's filter, which on both sides leaves the TRF as it is
            corner = np.arctan(np.tanh(np.pi * self.highpass / recording.fs)) / np.pi  # same pole
            speech = _core.band_filter(speech - speech[0], 1, corner, 0, 1)
        return self._input.condition(recording.replace(envelopes=speech))[:2]

    def _design(self, speech: Floats) -> Floats:
        """(samples, talkers * atoms)."""
        padded = np.pad(speech, ((len(self.lags_) - 1, 0), (0, 0)))
        atoms = np.einsum("la,ts->ltsa", self.dictionary_[::-1], np.eye(self.n_talkers_))
        atoms = atoms.reshape(len(self.lags_) * self.n_talkers_, -1)
        design = np.empty((len(speech), atoms.shape[1]))
        for rows, lagged in designs(padded, len(self.lags_)):
            np.matmul(lagged, atoms, out=design[rows])
        return design

    def _regression(self, response: Floats, speech: Floats) -> Regression:
        y, *talkers = (np.convolve(x, self.whitener_)[: len(x)] for x in (response, *speech.T))
        spare = -len(y) % self._samples
        observations = np.pad(y, (0, spare), constant_values=np.nan).reshape(-1, self._samples)
        design = self._design(np.pad(talkers, ((0, 0), (0, spare))).T)
        return Regression(observations, design.reshape(*observations.shape, -1))


def _standardised(envelopes: Floats) -> Floats:
    """Each talker at mean zero and unit variance; zeros for one whose envelope is constant."""
    envelopes = np.asfortranarray(envelopes)  # sums down a few columns are slow otherwise
    centred = envelopes - envelopes.mean(axis=0)
    varies = np.ptp(envelopes, axis=0) > 1e-12 * np.abs(envelopes).max(axis=0)
    return np.divide(centred, centred.std(axis=0), out=np.zeros_like(centred), where=varies)


def _combine(neural: Floats, weights: Floats) -> Floats:
    """The weighted sum of the channels that have data; NaN where none with a weight has."""
    gaps = np.isnan(combined := neural @ weights)
    none = np.isnan(neural[gaps])[:, weights != 0].all(axis=1)
    combined[gaps] = np.where(none, np.nan, np.nan_to_num(neural[gaps]) @ weights)
    return combined


def _spatial_filter(gram: Floats, cross: Floats, covariance: Floats, samples: int) -> Floats:
    """The channel weights whose sum the speech predicts best: the first canonical component.

    The sum has the size that this source has in the channel where it is strongest.
    """
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = np.inf
    shrinkage = _SHRINKAGE * len(scale) / samples
    correlation = covariance / scale / scale[:, None] + shrinkage * np.eye(len(scale))
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)) / scale
    predicted = ridge.solve(gram, cross, penalty=0.1) @ whiten.T
    weights = np.linalg.eigh(predicted.T @ gram @ predicted)[1][:, -1] @ whiten
    pattern = covariance @ weights / (weights @ covariance @ weights)
    return weights * np.abs(pattern).max()

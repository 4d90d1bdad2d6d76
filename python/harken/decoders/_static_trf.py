"""The static, sparse temporal response function (TRF) of Akram et al. 2016."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core, lasso
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting import folds
from harken._fitting.folds import with_labels
from harken.decoders._base import Decoder
from harken.decoders._sparse_response import Products, SparseResponse, cross_validate
from harken.recording import Recording, as_recordings

_BLOCK = 4096  # rows of the design that are held at once
_MAX_LAGS = 1024
_SLOPE_WIDTHS = (2, 4, 8)  # times the smoothing


@dataclass(kw_only=True, eq=False, repr=False)
class StaticTRF(Decoder):
    """Predict the neural data from the talkers' envelopes, and score each talker by the fit.

    A talker's score is the cosine between a window of neural data and its prediction, had that
    talker been attended and the others ignored (equations 9 and 11). The paper works on one
    component; several channels are compared as one long vector. Envelopes are high-passed like the
    neural data and each is scaled to unit power over its last 30 s.

    `fit` takes labelled recordings. In one with a single talker, that talker is the attended one.

    Parameters
    ----------
    window : float
        Seconds per score (W).
    duration : float
        The TRF's longest lag in seconds (L). A positive lag means that the brain follows the sound.
    early : float or None
        The ignored talker's TRF is the attended one up to this lag in seconds, and zero after it.
        None fits it together with the attended one instead (equation 3).
    penalty : float, optional
        Weight of the l1 norm against the mean squared error (gamma of equation 2, per sample), with
        the neural data in units of ``scale_`` and whitened across channels. By default it is
        cross-validated.
    smoothing : float
        The TRF is a sum of a few Gaussians, with this standard deviation in seconds or twice it,
        and of the slopes of wider ones. At 0 it is sparse in the lags themselves, as in the paper.
    rate : float or None
        Faster recordings are resampled to this many hertz.
    highpass : float
        Corner in hertz of the first-order filter that removes offsets.

    Attributes
    ----------
    attended_, ignored_ : ndarray (lags, channels)
        The TRFs (tau), in the neural unit per standard deviation of the high-passed envelope.
    lags_ : ndarray (lags,)
        In seconds.
    penalty_ : float
    penalties_, explained_ : ndarray or None
        The penalties that were tried, and the share of held-out power that each explained.
    """

    window: float = 0.25
    duration: float = 0.5
    early: float | None = 0.09
    penalty: float | None = None
    smoothing: float = 0.01
    rate: float | None = 200.0
    highpass: float = 0.5

    score_kind = "correlation"

    def predict(self, recording: Recording) -> Floats:
        """The neural data that the envelopes evoke, given the recording's labels.

        Returns
        -------
        ndarray (samples, channels)
            At ``rate_``, in the neural data's unit, without offsets. NaN where the label is -1.
        """
        if not hasattr(self, "attended_"):
            raise InputError("StaticTRF is not fitted: call fit first")
        (labelled,) = with_labels(as_recordings([recording]), "StaticTRF")
        signals = self._conditioned(labelled)
        predicted = np.full(signals.neural.shape, np.nan)
        stimuli = self._unfiltered_stimuli(signals.envelopes)
        for rows, attended, ignored in _designs(stimuli, signals.attended, len(self.lags_)):
            predicted[rows] = attended @ self.attended_ + ignored @ self.ignored_
        return predicted

    def _fit(self, recordings: list[Recording]) -> None:
        recordings = with_labels(recordings, "StaticTRF")
        duration = checks.number("duration", self.duration, 0, (_MAX_LAGS - 1) / self.rate_)
        self.lags_ = np.arange(round(duration * self.rate_) + 1) / self.rate_
        if (
            self.early is not None
            and checks.number("early", self.early, 0) + 1e-9 >= self.lags_[-1]
        ):
            raise InputError(
                f"early must be below the last lag, {self.lags_[-1]:g} s, or attention would "
                f"change nothing; found {self.early:g}"
            )
        self._set_responses(self._regress(recordings, self._dictionary()))

    def _refitted(self, sums: Products, recordings: list[Recording]) -> Self:
        """A copy with the same penalty, solved from other sums."""
        refitted = copy.copy(self)
        response = SparseResponse(sums, self._dictionary()).solve(self.penalty_)
        refitted._set_responses(response * self.scale_)
        return refitted

    def _set_responses(self, response: Floats) -> None:
        if self.early is None:
            self.attended_, self.ignored_ = np.split(response, 2)
        else:
            self.attended_ = response
            self.ignored_ = response * (self.lags_ <= self.early + 1e-9)[:, None]

    def _dictionary(self) -> Floats:
        """The atoms as (features, atoms), of equal norm so that they compete fairly.

        A Gaussian passes the envelope's slow swells. Data that were high-passed hold none, so
        there a Gaussian alone adds about as much error as it explains. A slope passes only a band.
        """
        width, lags = checks.number("smoothing", self.smoothing, 0, 1), len(self.lags_)
        parts = [lasso.gaussian_dictionary(lags, w, self.rate_) for w in sorted({width, 2 * width})]
        if width:
            parts += [_slopes(lags, factor * width * self.rate_) for factor in _SLOPE_WIDTHS]
        atoms = np.hstack(parts)
        atoms /= np.linalg.norm(atoms, axis=0)
        return atoms if self.early is not None else np.kron(np.eye(2), atoms).astype(float)

    def _regress(self, recordings: list[Recording], dictionary: Floats) -> Floats:
        """Choose the penalty, and return the response of shape (features, channels)."""
        parts = folds.split(recordings) if self.penalty is None else [recordings]
        sums = [self._sums(part) for part in parts]
        sums = [products for products in sums if products.rows]
        if not any(products.cross.any() for products in sums):
            raise InputError(
                "recordings must hold neural data while the attended talker speaks, found only "
                "silence or gaps"
            )
        whole = SparseResponse(Products.total(sums), dictionary)
        self.penalties_: Floats | None = None
        self.explained_: Floats | None = None
        if self.penalty is not None:
            self.penalty_ = checks.number("penalty", self.penalty, 0)
            if self.penalty_ >= whole.largest_penalty:
                raise InputError(
                    f"penalty must be below {whole.largest_penalty:.3g}, from where the TRF of "
                    f"these recordings is zero; found {self.penalty_:g}"
                )
        elif len(sums) < 2:
            raise InputError(
                "cross-validation needs labelled data in two folds, found it in one; give a penalty"
            )
        else:
            self.penalties_, self.explained_ = cross_validate(
                sums, dictionary, whole.largest_penalty
            )
            self.penalty_ = float(self.penalties_[self.explained_.argmax()])
            if self.explained_.max() <= 0:
                checks.warn("the TRF predicts held-out data no better than zero does")
        return whole.solve(self.penalty_) * self.scale_

    def _sums(self, recordings: list[Recording]) -> Products:
        features = len(self.lags_) * (2 if self.early is None else 1)
        products = Products.empty(features, self.n_channels_)
        for signals in map(self._conditioned, recordings):
            stimuli = _core.unit_envelopes(signals.envelopes, self.rate_, self.highpass)
            labels = np.where(np.isnan(signals.neural).all(axis=1), -1, signals.attended)
            for rows, attended, ignored in _designs(stimuli, labels, len(self.lags_)):
                design = np.hstack([attended, ignored]) if self.early is None else attended
                products.add(design, signals.neural[rows])
        return products

    def _unfiltered_stimuli(self, envelopes: Floats) -> Floats:
        """Centred envelopes on the scale that fitting saw, which was set after the high-pass."""
        from scipy.signal import lfilter

        changes = envelopes - envelopes[:1]
        pole = np.exp(-2 * np.pi * self.highpass / self.rate_)
        levels = lfilter([1, -1], [1, -pole], changes, axis=0).std(axis=0)
        return (changes - changes.mean(axis=0)) / np.where(levels > 0, levels, 1)


def _slopes(lags: int, width: float) -> Floats:
    """Derivatives of Gaussians of this many samples, half a width apart, that each sum to 0."""
    if width < 0.5 or lags < 2:
        return np.zeros((lags, 0))
    distance = (np.arange(lags)[:, None] - np.arange(0, lags, max(int(width / 2), 1))) / width
    gaussians = np.where(np.abs(distance) < 8, np.exp(-0.5 * distance**2), 0)
    return gaussians * (distance - np.average(distance, axis=0, weights=gaussians))


def _designs(stimuli: Floats, labels: Ints, lags: int) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Blocks of labelled rows, with the attended and the summed ignored stimuli as (rows, lags)."""
    labelled = np.flatnonzero(labels >= 0)
    if not labelled.size:
        return
    padded = np.pad(stimuli, ((lags - 1, 0), (0, 0)))
    each = sliding_window_view(padded, lags, axis=0)[..., ::-1]
    summed = sliding_window_view(padded.sum(axis=1), lags)[:, ::-1]
    for rows in np.split(labelled, range(_BLOCK, len(labelled), _BLOCK)):
        attended = each[rows, labels[rows]]
        yield rows, attended, summed[rows] - attended

"""The static, sparse temporal response function (TRF) of Akram et al. 2016."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken import _core, lasso
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.model_file import stored_as
from harken._fitting import folds
from harken._fitting.folds import with_labels
from harken.decoders._base import Decoder, Model, Trainer, input_stage, learn_input
from harken.decoders._sparse_response import Products, SparseResponse, cross_validate
from harken.recording import Recording, as_recordings

_BLOCK = 4096  # rows of the design that are held at once
_MAX_LAGS = 1024
_SLOPE_WIDTHS = (2, 4, 8)  # times the smoothing


class Responses(NamedTuple):
    lags: Floats
    attended: Floats
    ignored: Floats


class Penalty(NamedTuple):
    penalty: float
    penalties: Floats | None = None
    explained: Floats | None = None


@stored_as("decoder", "StaticTRF")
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
    rate, highpass, remove_leakage
        As for `Likelihood`.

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
    remove_leakage: bool = True

    attended_: Floats = field(init=False)
    ignored_: Floats = field(init=False)
    lags_: Floats = field(init=False)
    penalty_: float = field(init=False)
    penalties_: Floats | None = field(init=False)
    explained_: Floats | None = field(init=False)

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
        signals = input_stage(self).condition(labelled)
        predicted = np.full(signals.neural.shape, np.nan)
        stimuli = self._unfiltered_stimuli(signals.envelopes)
        for rows, attended, ignored in _designs(stimuli, signals.attended, len(self.lags_)):
            predicted[rows] = attended @ self.attended_ + ignored @ self.ignored_
        return predicted

    def _unfiltered_stimuli(self, envelopes: Floats) -> Floats:
        """Centred envelopes on the scale that fitting saw, which was set after the high-pass."""
        from scipy.signal import lfilter

        changes = envelopes - envelopes[:1]
        pole = np.exp(-2 * np.pi * self.highpass / self.rate_)
        levels = lfilter([1, -1], [1, -pole], changes, axis=0).std(axis=0)
        return (changes - changes.mean(axis=0)) / np.where(levels > 0, levels, 1)

    def _trainer(self, recordings: list[Recording]) -> StaticTRFTrainer:
        return StaticTRFTrainer(self, recordings)


class StaticTRFTrainer(Trainer[StaticTRF]):
    def __init__(self, decoder: StaticTRF, recordings: list[Recording]) -> None:
        super().__init__(decoder, stage := learn_input(decoder, recordings))
        duration = checks.number("duration", decoder.duration, 0, (_MAX_LAGS - 1) / stage.rate)
        self.lags = np.arange(round(duration * stage.rate) + 1) / stage.rate
        self.early = None if decoder.early is None else checks.number("early", decoder.early, 0)
        if self.early is not None and self.early + 1e-9 >= self.lags[-1]:
            raise InputError(
                f"early must be below the last lag, {self.lags[-1]:g} s, or attention would "
                f"change nothing; found {self.early:g}"
            )

    def fit(self, recordings: list[Recording]) -> Model:
        recordings = with_labels(recordings, "StaticTRF")
        parts = folds.split(recordings) if self.decoder.penalty is None else [recordings]
        sums = [products for products in map(self.sums, parts) if products.samples]
        if not any(products.cross.any() for products in sums):
            raise InputError(
                "recordings must hold neural data while the attended talker speaks, found only "
                "silence or gaps"
            )
        dictionary = self._dictionary()
        whole = SparseResponse(sum(sums[1:], sums[0]), dictionary)
        chosen = self._penalty(sums, dictionary, whole.largest_penalty)
        return self._responses(whole.solve(chosen.penalty)), chosen

    def refit(self, fitted: StaticTRF, sums: Products, recordings: list[Recording]) -> Model:
        return (self._responses(SparseResponse(sums, self._dictionary()).solve(fitted.penalty_)),)

    def sums(self, recordings: list[Recording]) -> Products:
        stage, lags = self.stage, len(self.lags)
        features = lags * (2 if self.early is None else 1)
        products = Products.of(np.zeros((0, features)), np.zeros((0, stage.n_channels)))
        for signals in map(stage.condition, recordings):
            stimuli = _core.unit_envelopes(signals.envelopes, stage.rate, stage.highpass)
            labels = np.where(np.isnan(signals.neural).all(axis=1), -1, signals.attended)
            for rows, attended, ignored in _designs(stimuli, labels, lags):
                design = np.hstack([attended, ignored]) if self.early is None else attended
                products += Products.of(design, signals.neural[rows])
        return products

    def _responses(self, solution: Floats) -> Responses:
        response = solution * self.stage.scale
        if self.early is None:
            return Responses(self.lags, *np.split(response, 2))
        return Responses(self.lags, response, response * (self.lags <= self.early + 1e-9)[:, None])

    def _dictionary(self) -> Floats:
        """The atoms as (features, atoms), of equal norm so that they compete fairly.

        A Gaussian passes the envelope's slow swells. Data that were high-passed hold none, so
        there a Gaussian alone adds about as much error as it explains. A slope passes only a band.
        """
        width = checks.number("smoothing", self.decoder.smoothing, 0, 1)
        lags, rate = len(self.lags), self.stage.rate
        parts = [lasso.gaussian_dictionary(lags, w, rate) for w in sorted({width, 2 * width})]
        if width:
            parts += [_slopes(lags, factor * width * rate) for factor in _SLOPE_WIDTHS]
        atoms = np.hstack(parts)
        atoms /= np.linalg.norm(atoms, axis=0)
        return atoms if self.early is not None else np.kron(np.eye(2), atoms).astype(float)

    def _penalty(self, sums: list[Products], dictionary: Floats, largest: float) -> Penalty:
        """The penalty that was given, or else the best one by cross-validation."""
        if self.decoder.penalty is not None:
            penalty = checks.number("penalty", self.decoder.penalty, 0)
            if penalty >= largest:
                raise InputError(
                    f"penalty must be below {largest:.3g}, from where the TRF of these "
                    f"recordings is zero; found {penalty:g}"
                )
            return Penalty(penalty)
        if len(sums) < 2:
            raise InputError(
                "cross-validation needs labelled data in two folds, found it in one; give a penalty"
            )
        penalties, explained = cross_validate(sums, dictionary, largest)
        if explained.max() <= 0:
            checks.warn("the TRF predicts held-out data no better than zero does")
        return Penalty(float(penalties[explained.argmax()]), penalties, explained)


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

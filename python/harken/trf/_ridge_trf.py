"""The forward model by ridge regression, as the field publishes it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import reduce
from operator import add
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harken._base import checks
from harken._base.averages import mean_of_known
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Searchable, check_fitted, fitting
from harken._base.faults import channel_name
from harken._base.progress import steps
from harken._fitting import folds, ridge
from harken._fitting.covariance import stretches
from harken._fitting.features import feature
from harken._fitting.leaks import learn_leaks, without_leaks
from harken.recording import Recording, as_recordings
from harken.trf import _regression
from harken.trf._regression import PENALTY, PenaltySearch, Regression, Stretch, designs
from harken.trf._scalp import ScalpResponse
from harken.trf._signals import neural_signal, noisy_channels, without_drift

MOST_WEIGHTS = 4096  # for each channel; a fit holds a dozen matrices of this size squared
SHORTEST_BLOCK = 4.0  # seconds of one sign in the null: far longer than the signals' memory
MOST_BLOCKS = 8  # in a fold


@dataclass(eq=False, repr=False)
class RidgeTRF(Searchable):
    """One listener's temporal response functions (TRFs) to attended and to ignored speech.

    Each channel is modelled as a filter of the attended talker's features, plus another of the sum
    of the other talkers'. In each recording, channels are centred, and each talker's feature is
    centred and scaled to unit variance, all of its bands by one factor. `fit` takes labelled
    recordings of one rate. In one with a single talker, that talker is the attended one.

    Parameters
    ----------
    min_lag, max_lag : float
        In seconds, rounded outwards to whole samples. A positive lag means that the brain follows
        the sound, so the negative ones show the noise.
    features : sequence of str
        ``"envelope"``, ``"onsets"`` (its rises), any of the recordings' ``features``, or
        ``"band_onsets"`` (the rises of their ``"spectrogram"``).
    penalty : float, dict of str to float, or None
        For all features, or for each by name, in mean eigenvalues of the lagged features'
        covariance. A fixed penalty shrinks every listener's response alike, whatever their noise.
        None searches for each feature's by held-out correlation. That predicts best, but such
        responses cannot be averaged or compared.
    ignored : bool
        Whether the other talkers get a response too.
    highpass : float
        Corner in hertz of a filter without delay, on the channels and the features alike; 0 for
        none.
    folds : int
        Most folds, which never share attended speech.
    remove_leakage : bool
        Project out sound that leaks into the electrodes, if the recordings hold any.
    null : int
        Draws of the null for the prediction. Each is the whole cross-validation again, after the
        neural data's sign has been flipped at random in blocks of several seconds.

    Attributes
    ----------
    attended_, ignored_ : array (lags, columns, channels)
        In the neural unit per standard deviation of the feature. ``ignored_`` is None if no second
        talker was fitted.
    lags_ : array (lags,)
        In seconds.
    columns_ : tuple of str
        The feature of each column. One with several bands has as many.
    intercept_ : array (channels,)
    correlation_ : array (channels,) or None
        Pearson's r between each channel and its prediction on held-out folds, which had no part in
        choosing their penalty. NaN for a channel without data. None if the recordings are too short
        for folds.
    noisy_ : array (channels,) of bool
        Channels that are eight times as strong as the median one. They are fitted, but `response`
        leaves them out, since one would swamp a map or an average.
    penalty_ : float or dict of str to float
        By feature, if they differ.
    null_ : array (null,) or None
        The channels' mean `correlation_` in each draw.
    p_value_ : float or None
        The share of draws, the true data among them, that are predicted at least as well.
    fs_ : float
    n_channels_ : int
    channels_ : tuple of str or None
    positions_, coils_ : array or None
        As in `Recording`.
    """

    min_lag: float = -0.1
    max_lag: float = 0.5
    _: KW_ONLY
    features: Sequence[str] = ("envelope",)
    penalty: float | Mapping[str, float] | None = PENALTY
    ignored: bool = True
    highpass: float = 0.5
    folds: int = 5
    remove_leakage: bool = True
    null: int = 0

    attended_: Floats = field(init=False)
    ignored_: Floats | None = field(init=False)
    correlation_: Floats | None = field(init=False)
    null_: Floats | None = field(init=False)
    p_value_: float | None = field(init=False)

    def fit(self, recordings: Recording | Iterable[Recording], y: None = None) -> Self:
        """Learn from one listener's recordings. ``y`` is for scikit-learn, and unused."""
        recordings = folds.regrouped(folds.with_labels(as_recordings(recordings), "RidgeTRF"))
        draws = checks.integer("null", self.null, 0, 100_000)
        if draws and self.penalty is None:
            raise InputError(
                "null needs a fixed penalty, since a search would favour the true data"
            )
        with fitting(self):
            self.leakage_ = learn_leaks(recordings, self.remove_leakage)
            self._learn_layout(recordings)
            names = list(dict.fromkeys(self.columns_))
            penalties = self._given_penalties(names)
            talkers = 2 if self.ignored and any(r.n_talkers > 1 for r in recordings) else 1
            weights = talkers * len(self.columns_) * len(self.lags_)
            if weights > MOST_WEIGHTS:
                raise InputError(
                    f"lags times features times talkers may be at most {MOST_WEIGHTS}, found "
                    f"{weights}: take fewer lags or bands, or a lower rate"
                )
            parts = self._parts(recordings)
            by_fold = [self._sums(part, talkers) for part in steps(parts, "folds")]
            uncut = by_fold and {r for part in parts for r in part} == set(recordings)
            total = reduce(add, by_fold) if uncut else self._sums(recordings, talkers)
            if not total.cross.reshape(len(self.lags_), talkers, -1)[:, 0].any():
                raise InputError(
                    "recordings must hold neural data while the attended talker speaks, found only "
                    "silence or gaps"
                )
            parts = [part for part, fold in zip(parts, by_fold, strict=True) if fold.samples]
            by_fold = [fold for fold in by_fold if fold.samples]
            bands = np.resize([names.index(name) for name in self.columns_], weights)
            penalties = self._validate(by_fold, penalties, bands)
            named = dict(zip(names, penalties.tolist(), strict=True))
            self.penalty_ = named if np.ptp(penalties) else named[names[0]]
            self.null_ = self.p_value_ = None
            if draws and len(by_fold) > 1:
                self._draw_null(parts, by_fold, penalties[bands], talkers)
            self._solve(total, penalties[bands], talkers)
        return self

    def predict(self, recording: Recording) -> Floats:
        """The neural data that the speech evokes, given the recording's labels.

        Returns
        -------
        array (samples, channels)
            The model's channels, in the neural data's unit, without offsets and drift. NaN where
            the label is -1.
        """
        check_fitted(self)
        (recording,) = folds.with_labels(as_recordings([recording]), "RidgeTRF")
        responses = [self.attended_] if self.ignored_ is None else [self.attended_, self.ignored_]
        weights = np.concatenate(responses, axis=1)[::-1].reshape(-1, self.n_channels_)
        predicted = np.full((len(recording.neural), self.n_channels_), np.nan)
        for part, roles in self._roles(recording, recording.labels, len(responses)):
            for rows, design in designs(roles, len(self.lags_)):
                predicted[part][rows] = design @ weights + self.intercept_
        return predicted

    def correlation(self, recordings: Recording | Iterable[Recording]) -> Floats:
        """Pearson's r between each channel and its prediction, (channels,), as a mean over these
        recordings. NaN for a channel without data."""
        found = []
        for recording in folds.with_labels(as_recordings(recordings), "RidgeTRF"):
            predicted = self.predict(recording)
            neural, present = self._neural(recording)
            known = np.isfinite(predicted) & (True if present is None else present)
            a, b = (x - mean_of_known(x) for x in np.where(known, [predicted, neural], np.nan))
            norms = np.sqrt(np.nansum(a * a, axis=0)) * np.sqrt(np.nansum(b * b, axis=0))
            found.append(np.nansum(a * b, axis=0) / np.where(norms > 0, norms, np.nan))
        return mean_of_known(np.array(found))

    def score(self, recordings: Recording | Iterable[Recording], y: None = None) -> float:
        """The mean of `correlation` over the channels, for scikit-learn's searches."""
        return float(mean_of_known(self.correlation(recordings)))

    def response(self, feature: str | None = None, band: int | None = None) -> ScalpResponse:
        """The response to one feature, by default the first, to plot, average or hand to MNE.

        Without a ``band``, it is the response to all of the feature's bands rising together.
        """
        check_fitted(self)
        name = checks.choice("feature", feature or self.columns_[0], dict.fromkeys(self.columns_))
        columns = np.flatnonzero(np.array(self.columns_) == name)
        if band is not None:
            columns = columns[[checks.integer("band", band, 0, len(columns) - 1)]]
        usable = np.where(self.attended_.any(axis=(0, 1)) & ~self.noisy_, 1, np.nan)
        return ScalpResponse(
            self.lags_,
            self.attended_[:, columns].sum(axis=1) * usable,
            None if self.ignored_ is None else self.ignored_[:, columns].sum(axis=1) * usable,
            self.channels_ or tuple(map(str, range(self.n_channels_))),
            self.positions_,
            coils=self.coils_,
        )

    def _learn_layout(self, recordings: list[Recording]) -> None:
        fullest = max(recordings, key=lambda recording: recording.n_channels)
        self.fs_, self.n_channels_ = fullest.fs, fullest.n_channels
        self.channels_, self.positions_ = fullest.channels, fullest.positions
        self.coils_ = fullest.coils
        checks.number("highpass", self.highpass, 0, 0.45 * self.fs_)
        first = checks.number("min_lag", self.min_lag, -60, 60)
        last = checks.number("max_lag", self.max_lag, first, 60)
        ends = math.floor(first * self.fs_ + 1e-9), math.ceil(last * self.fs_ - 1e-9) + 1
        self.lags_ = np.arange(*ends) / self.fs_
        names = np.ravel(self.features).tolist()
        if not names or len(set(names)) < len(names):
            raise InputError(f"features must be one or more distinct names, found {self.features}")
        self.columns_ = tuple(n for n in names for _ in range(feature(fullest, n).shape[2]))

    def _parts(self, recordings: list[Recording]) -> list[list[Recording]]:
        count = checks.integer("folds", self.folds, 2)
        try:
            return folds.split(recordings, count)
        except InputError as error:
            if self.penalty is None:
                raise InputError(f"{error}; give a penalty") from None
            return []

    def _given_penalties(self, names: list[str]) -> Floats | None:
        if (given := self.penalty) is None:
            return None
        each = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
        if set(each) != set(names):
            raise InputError(f"penalty must name the features {names}, found {list(each)}")
        return np.array([checks.number("penalty", each[name], 1e-12, 1e12) for name in names])

    def _validate(self, by_fold: list[Regression], penalties: Floats | None, bands: Ints) -> Floats:
        """Find the held-out correlation, and return the penalties: those given, or the best."""
        if penalties is not None:
            own = [penalties] * len(by_fold)
        elif len(by_fold) < 2:
            raise InputError("cross-validation needs labelled data in two folds; give a penalty")
        else:
            search = PenaltySearch(by_fold, bands)
            *own, penalties = map(search.best, steps([*range(len(by_fold)), None], "penalties"))
        self.correlation_ = None
        if len(by_fold) > 1:
            self.correlation_ = _regression.held_out_correlation(by_fold, np.array(own)[:, bands])
            if np.nanmean(self.correlation_) <= 0:
                checks.warn("the TRF does not predict held-out data")
        return penalties

    def _draw_null(
        self, parts: list[list[Recording]], by_fold: list[Regression], penalty: Floats, talkers: int
    ) -> None:
        products = []
        for part, fold in zip(parts, by_fold, strict=True):
            blocks = int(np.clip(fold.samples / self.fs_ / SHORTEST_BLOCK, 1, MOST_BLOCKS))
            own = self._stretches(part, talkers)
            products.append(_regression.block_products(own, fold, blocks))
        shape = 1 + self.null, sum(map(len, products))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], shape)
        signs[0] = 1
        by_channel = _regression.flipped_correlations(by_fold, products, penalty, signs)
        found = mean_of_known(by_channel, axis=1)
        self.null_, self.p_value_ = found[1:], float(np.mean(found >= found[0] - 1e-12))

    def _solve(self, total: Regression, penalty: Floats, talkers: int) -> None:
        centred = total.centred()
        weights = ridge.solve(centred.gram, centred.cross, penalty)
        self.intercept_ = (total.y - total.x @ weights) / total.samples
        shape = len(self.lags_), talkers, len(self.columns_), self.n_channels_
        responses = weights.reshape(shape)[::-1].swapaxes(0, 1).copy()
        self.attended_, self.ignored_ = responses[0], responses[1] if talkers > 1 else None
        self.noisy_ = noisy_channels(centred.energy)
        for kind, faulty in ("dead", total.present == 0), ("noisy", self.noisy_):
            names = [channel_name(self.channels_, c) for c in np.flatnonzero(faulty).tolist()]
            if names:
                checks.warn(f"the response leaves out {kind} channels: {listed(names)}")

    def _neural(self, recording: Recording) -> tuple[Floats, NDArray[np.bool_] | None]:
        recording = without_leaks(self.leakage_, recording)
        return neural_signal(recording, self.channels_, self.n_channels_, self.highpass)

    def _sums(self, recordings: list[Recording], talkers: int) -> Regression:
        found = self._stretches(recordings, talkers)
        return Regression.of(found, talkers * len(self.columns_), len(self.lags_), self.n_channels_)

    def _stretches(self, recordings: list[Recording], talkers: int) -> Iterator[Stretch]:
        for recording in recordings:
            neural, present = self._neural(recording)
            labels = recording.labels
            if present is not None:
                labels = np.where(present.any(axis=1), labels, -1)
            for part, roles in self._roles(recording, labels, talkers):
                yield Stretch(roles, neural[part], None if present is None else present[part])

    def _stimuli(self, recording: Recording) -> Floats:
        """The standardised features, (talkers, columns, samples)."""
        if recording.fs != self.fs_:
            raise InputError(f"recordings must all be at {self.fs_:g} Hz, found {recording.fs:g}")
        parts = []
        for name, bands in Counter(self.columns_).items():
            values = feature(recording, name)
            if values.shape[2] != bands:
                raise InputError(
                    f"feature {name!r} must have {bands} bands, found {values.shape[2]}"
                )
            changes = (values - values[0]).reshape(len(values), -1)  # a constant is exactly 0
            rows = without_drift(changes, self.highpass, self.fs_).T.copy()
            rows -= rows.mean(axis=1, keepdims=True)
            by_talker = rows.reshape(recording.n_talkers, bands, -1)
            # Of the unfiltered feature, so that the high-pass leaves a response's size as it is.
            powers = changes.var(axis=0).reshape(recording.n_talkers, bands, 1)
            levels = np.sqrt(powers.mean(axis=1, keepdims=True))
            parts.append(by_talker / np.where(levels > 0, levels, 1))
        return np.concatenate(parts, axis=1)

    def _roles(
        self, recording: Recording, labels: Ints, talkers: int
    ) -> Iterator[tuple[slice, Floats]]:
        """Each run of one label, with all that its lags reach of the attended talker's features and
        of the others', (samples, talkers * columns). Outside the recording, features are 0."""
        stimuli = self._stimuli(recording)
        first, last = (round(lag * self.fs_) for lag in self.lags_[[0, -1]])
        padded = np.pad(stimuli, ((0, 0), (0, 0), (max(last, 0), max(-first, 0))))
        start = max(last, 0) - last
        for part, talker in stretches(labels):
            reached = padded[:, :, start + part.start : start + part.stop + last - first]
            roles = [reached[talker], np.delete(reached, talker, axis=0).sum(axis=0)]
            yield part, np.concatenate(roles[:talkers]).T.copy()


def added_correlation(
    recordings: Recording | Iterable[Recording], model: RidgeTRF
) -> dict[str, Floats]:
    """What each of the model's features adds to the held-out correlation of the others.

    Every fit searches for its own penalties, so that a feature is not charged for the noise that
    its weights would fit under another's.

    Returns
    -------
    dict of str to array (channels,)
        The `RidgeTRF.correlation_` of all features, less that of all but the named one.
    """
    recordings, names = as_recordings(recordings), np.ravel(model.features).tolist()
    with checks.silenced():
        leakage = learn_leaks(recordings, model.remove_leakage)
    recordings = [without_leaks(leakage, recording) for recording in recordings]
    model = model.clone(penalty=None, null=0, remove_leakage=False)

    def correlation(features: list[str]) -> Floats | float:
        if not features:
            return 0.0
        with checks.silenced():  # a model without its best feature may well predict nothing
            fitted = model.clone(features=features).fit(recordings)
        return np.asarray(fitted.correlation_)

    full = np.asarray(correlation(names))
    return {
        name: full - correlation([other for other in names if other != name])
        for name in steps(names, "features")
    }

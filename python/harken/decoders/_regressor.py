"""The backward model with any of scikit-learn's regressors in the place of least squares."""

from __future__ import annotations

import copy
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import warn_if_changed
from harken._fitting.covariance import precision
from harken._fitting.folds import with_labels
from harken.decoders._base import Decoder, Model, Trainer, input_stage, latency_at, learn_input
from harken.decoders._correlation import FEWEST_WINDOW_SAMPLES, band_passed
from harken.decoders._training import channel_axes, filled
from harken.recording import Recording, as_recordings, window_count

MOST_VALUES = 2**30  # in the training matrix: 4 GB


class Estimator(Protocol):
    def fit(self, rows: Any, targets: Any, /) -> Any: ...
    def predict(self, rows: Any, /) -> Any: ...


class Fitted(NamedTuple):
    estimator: Any
    precision: Floats


@dataclass(eq=False, repr=False)
class Regressor(Decoder):
    """`LeastSquares` with any regressor. `Tracker` makes one of a regressor that it is given.

    The regressor gets a row of lagged channels for each sample, lag by lag and at about unit size,
    and the attended envelope at unit power as its target. It runs in Python, so such a tracker
    cannot be streamed or saved.

    Parameters
    ----------
    estimator : object with ``fit(X, y)`` and ``predict(X)``
        It is left as it is: each fit starts from a fresh copy.
    window, lags, band, rate, highpass, remove_leakage
        As for `LeastSquares`.

    Attributes
    ----------
    estimator_ : object
        The fitted copy.
    precision_ : array (channels, channels)
        Inverse covariance, from which missing channels are filled in.
    """

    estimator: Any
    window: float = 1.0
    _: KW_ONLY
    lags: float = 0.25
    band: tuple[float, float] | None = (1.0, 20.0)
    rate: float | None = 64.0
    highpass: float = 0.5
    remove_leakage: bool = True

    estimator_: Any = field(init=False)
    precision_: Floats = field(init=False)

    score_kind = "correlation"

    @property  # type: ignore[misc]
    def latency(self) -> float:
        """Seconds past a window's end that its score depends on, at the fitted rate."""
        return latency_at(self, getattr(self, "fs_", self.rate or 64.0))

    def scores(self, recording: Recording) -> Floats:
        """Each talker's correlation with the reconstruction, (windows, talkers)."""
        if not self.fitted:
            raise InputError("Regressor is not fitted: call fit first")
        warn_if_changed(self)
        (recording,) = as_recordings([recording])
        stage = input_stage(self)
        neural, envelopes, _ = band_passed(stage, self.band, recording, hindsight=False)
        neural = _core.fill_channels(neural, self.precision_)
        rows = _whole_rows(neural, lags := _lag_count(self.lags, stage.rate))
        batches = np.array_split(rows, 1 + len(rows) // 4096) if len(rows) else []
        predicted = (np.ravel(self.estimator_.predict(_design(neural, b, lags))) for b in batches)
        both = np.c_[np.concatenate([np.zeros(0), *predicted]), envelopes[rows]]
        ends = np.arange(window_count(recording, self.window) + 1) * self.window * stage.rate
        edges = np.searchsorted(rows, ends - 1e-6)
        found = [_correlations(both[start:stop]) for start, stop in pairwise(edges)]
        # As in the core, a window with little data is scaled down so that its noise stays the same.
        shares = np.minimum(np.diff(edges) / (self.window * stage.rate), 1)
        return np.reshape(found, (-1, recording.n_talkers)) * np.sqrt(shares)[:, None]

    def _trainer(self, recordings: list[Recording]) -> RegressorTrainer:
        return RegressorTrainer(self, learn_input(self, recordings))


class RegressorTrainer(Trainer[Regressor]):
    def fit(self, recordings: list[Recording]) -> Model:
        decoder, stage = self.decoder, self.stage
        checks.number("window", decoder.window, FEWEST_WINDOW_SAMPLES / stage.rate)
        lags, recordings = (
            _lag_count(decoder.lags, stage.rate),
            with_labels(recordings, "Regressor"),
        )
        samples = round(stage.rate * sum(recording.duration for recording in recordings))
        size = samples * lags * stage.n_channels
        checks.integer("the number of samples times lags times channels", size, 0, MOST_VALUES)
        signals = [band_passed(stage, decoder.band, recording) for recording in recordings]
        inverse = precision(*channel_axes((s.neural for s in signals), stage.n_channels))
        designs, targets = [], []
        for neural, envelopes, attended in signals:
            rows = _whole_rows(neural := filled(neural, inverse), lags)
            rows = rows[attended[rows] >= 0]
            levels = np.sqrt(np.mean(envelopes**2, axis=0))
            targets.append((envelopes / np.where(levels > 0, levels, 1))[rows, attended[rows]])
            designs.append(_design(neural, rows, lags))
        if not (target := np.concatenate(targets)).any():
            raise InputError("recordings must hold neural data while the attended talker speaks")
        estimator = _fresh(decoder.estimator)
        estimator.fit(np.concatenate(designs), target)
        return (Fitted(estimator, inverse),)


@latency_at.register
def _latency(decoder: Regressor, fs: float) -> float:
    rate = getattr(decoder, "rate_", min(fs, decoder.rate or fs))
    entries = {"kind": "", "window": decoder.window, "rate_": rate, "highpass": 0.0}
    stage = _core.Scorer(
        {f"decoder.{k}": v for k, v in entries.items()}, _core.Input(fs, 2, 1, [0]), None
    )
    return stage.latency + (_lag_count(decoder.lags, rate) - 1) / rate


def is_regressor(decoder: object) -> bool:
    return (
        hasattr(decoder, "fit") and hasattr(decoder, "predict") and not hasattr(decoder, "scores")
    )


def _fresh(estimator: Any) -> Any:
    """A copy that has learned nothing, if it is one of scikit-learn's."""
    if not hasattr(estimator, "get_params"):
        return copy.deepcopy(estimator)
    from sklearn.base import clone

    return clone(estimator)


def _lag_count(seconds: float, rate: float) -> int:
    return checks.whole_steps(checks.number("lags", seconds, 0, 1023 / rate), rate) + 1


def _whole_rows(neural: Floats, lags: int) -> Ints:
    """The samples whose lags reach neither a gap nor the end."""
    gaps = np.r_[0, np.cumsum(np.isnan(neural[:, 0]))]
    return np.flatnonzero(gaps[lags:] == gaps[:-lags])


def _design(neural: Floats, rows: Ints, lags: int) -> NDArray[np.float32]:
    lagged = neural.astype(np.float32)[rows[:, None] + np.arange(lags)]
    return lagged.reshape(len(rows), lags * neural.shape[1])


def _correlations(both: Floats) -> Floats:
    """Pearson's r of the first column with each other. It is 0 for one that does not vary."""
    if len(both) < 3:
        return np.zeros(both.shape[1] - 1)
    centred = both - both.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0) * (np.ptp(both, axis=0) > 0)
    unit = centred / np.where(norms > 0, norms, np.inf)
    return np.clip(unit[:, 0] @ unit[:, 1:], -1, 1)

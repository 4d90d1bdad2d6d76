"""Fitting the trained decoders, and cross-validated least squares beside mTRFpy, MNE, ffTRF.

The data are one DTU listener's ten hearings, cut in time into five folds and a test stretch.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import fftrf
import mne
import numpy as np
from mne.decoding import ReceptiveField
from mtrf.model import TRF
from scipy import signal

from bench import real_eeg
from bench.harness import Figure, Row, Versus, seconds, seconds_in_turns
from harken import Recording
from harken._base.checks import Floats
from harken.decoders import CCA, LeastSquares, Likelihood
from harken.decoders._least_squares import PENALTIES

FS, LAGS, FOLDS = 64, 0.25, 5
SLACK = 0.01  # in held-out correlation, for the accuracy to count as equal
WORK = "Cross-validated least squares, 64 channels, 7 minutes, 5 folds by 11 penalties"


def rows() -> list[Row]:
    *training, test = stretches()
    ours = LeastSquares(test.duration - 1, lags=LAGS, band=None, highpass=0)
    time = seconds(partial(ours.fit, training), 7)
    accuracy = ours.scores(test)[0, 0]
    found: list[Row] = []
    for peer, theirs, reconstruction in (
        mtrfpy(training, test),
        field(training, test, ours.penalty_),
    ):
        other = np.corrcoef(reconstruction[:-FS, 0], test.envelopes[:-FS, 0])[0, 1]
        if accuracy < other - SLACK:
            raise AssertionError(f"held-out correlation {accuracy:.3f}, but {other:.3f} by {peer}")
        found.append(Versus(WORK, time, peer, theirs, target=20))
    found.append(in_frequency(ours, training, test))
    for kind in Likelihood, LeastSquares, CCA:
        found += growth(kind, training)
    return found


def stretches() -> list[Recording]:
    """Band-passed beforehand and at unit variance, so that every library gets the same data."""
    signals = [np.c_[r.envelopes[:, r.attended], r.neural] for r in real_eeg.for_timing()]
    band = signal.butter(2, (1, 9), "bandpass", fs=FS, output="sos")
    both = signal.sosfiltfilt(band, signals, axis=1)
    both[..., 0] /= both[..., 0].std()
    both[..., 1:] /= both[..., 1:].std()
    parts = map(np.concatenate, np.array_split(both, FOLDS + 1, axis=1))
    return [Recording(part[:, 1:], part[:, :1], FS, attended=0) for part in parts]


def mtrfpy(training: list[Recording], test: Recording) -> tuple[str, float, Floats]:
    speech, neural = [r.envelopes for r in training], [r.neural for r in training]
    penalties = PENALTIES["ridge"] * len(neural[0]) / FS  # the same ones, in its unit
    model = TRF(direction=-1)
    time = seconds(partial(model.train, speech, neural, FS, 0, LAGS, penalties, verbose=False), 1)
    return "mTRFpy", time, model.predict(response=[test.neural])[0]


def field(training: list[Recording], test: Recording, penalty: float) -> tuple[str, float, Floats]:
    """It has no search of its own, and every penalty costs the same, so one is timed."""
    mne.set_log_level("error")
    length = min(len(r.neural) for r in training)
    x = np.stack([r.neural[:length] for r in training], axis=1)
    y = np.stack([r.envelopes[:length] for r in training], axis=1)
    model = ReceptiveField(-LAGS, 0, FS, estimator=penalty * length * FOLDS, scoring="corrcoef")

    def validate() -> None:
        for fold in range(FOLDS):
            model.fit(np.delete(x, fold, 1), np.delete(y, fold, 1)).score(x[:, fold], y[:, fold])

    time = len(PENALTIES["ridge"]) * seconds(validate, 1) + seconds(partial(model.fit, x, y), 1)
    return "MNE's ReceptiveField (one penalty's time, times 11)", time, model.predict(test.neural)


def in_frequency(ours: LeastSquares, training: list[Recording], test: Recording) -> Versus:
    """ffTRF estimates spectra from segments, which is quick but less accurate."""
    data = [r.envelopes for r in training], [r.neural for r in training]
    model, penalties = fftrf.TRF(direction=-1), np.logspace(0, 5, len(PENALTIES["ridge"]))
    segments = {"segment_duration": 2.0, "overlap": 0.5, "window": "hann"}
    theirs = partial(model.train, *data, FS, 0, LAGS + 1 / FS, penalties, k=FOLDS, **segments)
    own_time, time = seconds_in_turns(partial(ours.fit, training), theirs)
    other = np.corrcoef(model.predict(response=test.neural)[:-FS, 0], test.envelopes[:-FS, 0])
    peer = f"ffTRF (r = {other[0, 1]:.3f}, against {ours.scores(test)[0, 0]:.3f})"
    return Versus(WORK, own_time, peer, time, target=6)


def growth(kind: Callable[[], Likelihood | LeastSquares | CCA], data: list[Recording]) -> list[Row]:
    random = np.random.default_rng(0)
    mixing = random.standard_normal((64, 640)) / 8
    wide = [
        r.replace(neural=r.neural @ mixing + 0.1 * random.standard_normal((len(r.neural), 640)))
        for r in data
    ]
    base, wider, longer = (seconds(partial(kind().fit, d), 1) for d in (data, wide, 10 * data))
    in_trials = peak_memory(partial(kind().fit, 3 * data))
    memory = in_trials / peak_memory(partial(kind().fit, data))
    signals = (np.vstack([getattr(r, name) for r in 3 * data]) for name in ("neural", "envelopes"))
    whole = peak_memory(partial(kind().fit, Recording(*signals, FS, attended=0)))
    what = f"{type(kind()).__name__} fit"
    return [
        Figure(f"{what}, 64 channels, 7 minutes", base, "s"),
        Figure(f"{what}: time for ten times the channels", wider / base, "x", at_most=15),
        Figure(f"{what}: time for ten times the length", longer / base, "x", at_most=15),
        Figure(f"{what}: memory for three times the length", memory, "x", at_most=1.2),
        Figure(f"{what}: memory for that in one recording", whole / in_trials, "x", at_most=1.6),
    ]


def peak_memory(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak

"""The forward model with its search for a penalty, beside mTRFpy and MNE.

The data are one DTU listener's ten hearings, cut in time into five folds and a test stretch.
"""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from mne.decoding import ReceptiveField
from mtrf.model import TRF

from bench.harness import Figure, Row, Versus, seconds, seconds_in_turns
from bench.speed.trained_decoders import FOLDS, FS, stretches
from harken import Recording
from harken._base.checks import Floats
from harken._fitting.features import feature
from harken.frontend import FrontEnd
from harken.trf import RidgeTRF
from harken.trf._regression import PENALTIES, PENALTY

FIRST, LAST = -0.125, 0.5
FEATURES = "envelope", "onsets"
SLACK = 0.003  # in held-out correlation, for the accuracy to count as equal
WORK = f"Forward TRF, 64 channels, 7 minutes, {FOLDS} folds by {len(PENALTIES)} penalties"


def rows() -> list[Row]:
    alone = stretches()
    competing = [np.c_[r.envelopes, np.roll(r.envelopes, len(r.envelopes) // 20)] for r in alone]
    both = [r.replace(envelopes=speech) for r, speech in zip(alone, competing, strict=True)]
    return [
        *compared("one talker", *alone),
        *compared("two talkers", *both),
        banded(*alone),
        bands(),
    ]


def banded(*recordings: Recording) -> Row:
    """mTRFpy tries every pair of penalties. harken also searches anew for each held-out fold."""
    *training, test = recordings
    ours = RidgeTRF(FIRST, LAST, features=FEATURES, penalty=None, highpass=0)
    *speech, test_speech = (
        np.hstack([standard(feature(r, n)[:, 0]) for n in FEATURES]) for r in recordings
    )
    neural = [r.neural - r.neural.mean(axis=0) for r in training]
    peer, penalties = TRF(direction=1, method="banded"), PENALTIES * len(neural[0]) / FS
    train = partial(peer.train, speech, neural, FS, FIRST, LAST, penalties, [1, 1], verbose=False)
    time, theirs = seconds_in_turns(partial(ours.fit, training), train, rounds=2)
    predicted = peer.predict([test_speech])[0]
    # The two units of the penalty differ by the zeros at a trial's ends.
    if (apart := np.std(ours.predict(test) - predicted) / predicted.std()) > 0.01:
        raise AssertionError(f"the prediction differs from mTRFpy's by {apart:.1%}")
    work = f"Banded ridge, envelope and onsets, 64 channels, 7 minutes, {FOLDS} folds"
    return Versus(work, time, "mTRFpy", theirs, target=15)


def bands() -> Row:
    audio, front = np.random.default_rng(0).standard_normal((60 * 44100, 2)), FrontEnd()
    works = (partial(work, audio, 44100) for work in (front.spectrogram, front.envelopes))
    spectrogram, envelope = seconds_in_turns(*works)
    return Figure(
        "Spectrogram's time over the envelope's", spectrogram / envelope, "times", at_most=2
    )


def standard(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


def compared(talkers: str, *recordings: Recording) -> list[Row]:
    *training, test = recordings
    ours = RidgeTRF(FIRST, LAST, penalty=None, highpass=0)
    model, train = mtrfpy(training)
    time, by_mtrfpy = seconds_in_turns(partial(ours.fit, training), train, rounds=15)
    found: list[Row] = []
    for peer, theirs, predicted in (
        ("mTRFpy", by_mtrfpy, model.predict([test.envelopes])[0]),
        field(training, test),
    ):
        pairs = zip(predicted.T, test.neural.T, strict=True)
        other = np.mean([np.corrcoef(pair)[0, 1] for pair in pairs])
        if ours.score(test) < other - SLACK:
            raise AssertionError(f"held-out r {ours.score(test):.3f}, but {other:.3f} by {peer}")
        found.append(Versus(f"{WORK}, {talkers}", time, peer, theirs, target=20))
    return found


def mtrfpy(training: list[Recording]) -> tuple[TRF, Callable[[], object]]:
    speech, neural = [r.envelopes for r in training], [r.neural for r in training]
    penalties = PENALTIES * len(neural[0]) / FS  # the same ones, in its unit
    model = TRF(direction=1)
    return model, partial(model.train, speech, neural, FS, FIRST, LAST, penalties, verbose=False)


def field(training: list[Recording], test: Recording) -> tuple[str, float, Floats]:
    """It has no search of its own, and every penalty costs the same, so one is timed."""
    mne.set_log_level("error")
    length = min(len(r.neural) for r in training)
    x = np.stack([r.envelopes[:length] for r in training], axis=1)
    y = np.stack([r.neural[:length] for r in training], axis=1)
    model = ReceptiveField(FIRST, LAST, FS, estimator=PENALTY * length * FOLDS, scoring="corrcoef")

    def validate() -> None:
        for fold in range(FOLDS):
            model.fit(np.delete(x, fold, 1), np.delete(y, fold, 1)).score(x[:, fold], y[:, fold])

    model.fit(x, y)  # its first call compiles
    time = len(PENALTIES) * seconds(validate, 1) + seconds(partial(model.fit, x, y), 1)
    name = f"MNE's ReceptiveField (one penalty's time, times {len(PENALTIES)})"
    return name, time, model.predict(test.envelopes)

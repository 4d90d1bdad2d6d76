"""Scores from outside the core steer the ears, and smoothers take them window by window."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import harken
from harken import Tracker, smoothers
from harken.frontend import FrontEnd
from harken.realtime import Remixer, joined

TRAINING = harken.simulate.trials(4, 40.0, channels=4, snr=-8)
TEST = harken.simulate.listener(60.0, (30.0,), seed=9, channels=4, snr=-8)
PREPARED = {"neural_rate": 64, "audio_rate": 64, "raw_neural": False, "raw_audio": False}
RNG = np.random.default_rng(0)
LABELS = np.arange(400) // 50 % 2
CORRELATIONS = 0.1 * RNG.standard_normal((400, 2)) + 0.08 * np.eye(2)[LABELS]


class Correlator:
    """A plain object, whose scores rest on their window and the 8 samples after it."""

    latency, score_kind, score_memory = 8 / 64, "correlation", 0.01

    def __init__(self, window=1.0):
        self.window = window

    def fit(self, recordings):
        x = np.concatenate([self.lagged(r) for r in recordings])
        y = np.concatenate([r.envelopes[np.arange(len(r.labels)), r.labels] for r in recordings])
        self.weights = np.linalg.lstsq(x, y - y.mean(), rcond=None)[0]

    def scores(self, recording):
        both = np.c_[self.lagged(recording) @ self.weights, recording.envelopes]
        size = round(64 * self.window)
        starts = range(0, len(both) - size + 1, size)
        return np.array([np.corrcoef(both[s : s + size].T)[0, 1:] for s in starts])

    def lagged(self, recording):
        padded = np.pad(recording.neural, ((0, 8), (0, 0)))
        return np.hstack([padded[lag : lag + len(recording.neural)] for lag in range(9)])


def live(remixer, recording=TEST, size=16, after=lambda time: None):
    updates = []
    for start in range(0, len(recording.neural), size):
        remixer.push_neural(recording.neural[start : start + size], 100 + start / 64)
        remixer.push_audio(recording.envelopes[start : start + size], 100 + start / 64)
        updates.append(remixer.poll())
        after((start + size) / 64)
    return joined([*updates, remixer.finish()])


def pushed(smoother, scores):
    """A program of its own gives each row once its window has ended."""
    remixer = Remixer(smoother, channels=4, **PREPARED)

    def push(time):
        if time % 1 == 0.25 and 1 <= time <= len(scores) + 1:
            remixer.push_evidence(scores[int(time) - 1])

    return live(remixer, after=push)


@pytest.mark.parametrize(
    "smoother",
    [
        smoothers.HMM(),
        smoothers.HMM(lag=3, emission="mixture"),
        smoothers.StateSpace(lag=2, iterations=2),
        smoothers.VonMisesFisher(lag=1, iterations=2),
        smoothers.GainControl("bayesian"),
        smoothers.GaussianKernel(lag=2),
    ],
    ids=repr,
)
def test_a_smoother_steps_as_its_causal_batch_does(smoother):
    smoother.fit(CORRELATIONS, LABELS, 1.0)
    scores = CORRELATIONS[30:70].copy()
    scores[10:13] = np.nan
    whole, stream = smoother.posterior(scores), smoother.stream()
    for parts in scores, np.split(scores, [1, 1, 9]), scores[:1]:  # finish starts it again
        results = [*map(stream.push, parts), stream.finish()]
        if len(parts) == 1:
            assert sum(len(result.probability) for result in results) == 1
            continue
        assert len(results[-1].probability) == smoother.lag
        for stepped, expected in zip(zip(*results, strict=True), whole, strict=True):
            assert_array_equal(None if expected is None else np.concatenate(stepped), expected)
    with pytest.raises(ValueError, match="scores"):
        stream.push([0.1, 0.2, 0.3])


@pytest.mark.parametrize(("window", "lag", "size"), [(1, 0, 5), (0.125, 0, 30), (0.5, 2, 30)])
def test_an_own_decoder_runs_live_as_it_does_on_a_recording(window, lag, size):
    tracker = Tracker(Correlator(window), smoothers.HMM(lag=lag)).fit(TRAINING)
    update, batch = live(Remixer(tracker, **PREPARED), size=size), tracker.track(TEST)
    assert_allclose(update.track.scores, batch.scores, atol=1e-12)
    assert_allclose(update.track.probability, batch.probability, atol=1e-9)
    assert_allclose(update.stamps, 100 + batch.time)
    assert update.track.latency == batch.latency


def test_an_estimate_comes_as_soon_as_its_latency_allows():
    remixer = Remixer(Tracker(Correlator()).fit(TRAINING), **PREPARED)
    for sample in range(72):
        remixer.push_neural(TEST.neural[sample : sample + 1], sample / 64)
        remixer.push_audio(TEST.envelopes[sample : sample + 1], sample / 64)
        assert len(remixer.poll().track) == (sample == 71)


def test_a_regressor_turns_down_the_ignored_voice_and_nobody_without_a_response():
    def benefit(training, test):
        tracker = Tracker(Ridge()).fit(training)
        tracker.frontend_ = FrontEnd()
        remixer = Remixer(tracker, neural_rate=64, audio_rate=8000, raw_neural=False)
        tones = np.sin(2 * np.pi * np.outer(np.arange(60 * 8000) / 8000, [500, 1500]))
        voices = 0.01 * tones * np.repeat(test.envelopes.clip(0) ** (1 / 0.6), 125, axis=0)
        levels = []
        for k, block in enumerate(np.split(voices, 240)):
            remixer.push_neural(test.neural[16 * k : 16 * k + 16], k / 4)
            levels.append(np.linalg.lstsq(block, remixer.hear(block, k / 4), rcond=None)[0][:, 0])
            remixer.poll()
        levels, labels = np.array(levels), test.window_labels(0.25)
        return 20 * np.log10(
            levels[range(240), labels].mean() / levels[range(240), 1 - labels].mean()
        )

    def deaf(recording):
        return recording.replace(neural=RNG.standard_normal(recording.neural.shape))

    assert benefit(TRAINING, TEST) > 6
    with warnings.catch_warnings(action="ignore"):
        assert abs(benefit([*map(deaf, TRAINING)], deaf(TEST))) < 1


def test_pushed_scores_are_calibrated_by_the_fitted_smoother():
    smoother = smoothers.HMM().fit(1000 * CORRELATIONS, LABELS)
    scores = 1000 * CORRELATIONS[20:80]
    update = pushed(smoother, scores)
    assert_allclose(update.track.probability[:59], smoother.filter(scores)[:59], atol=1e-9)
    assert update.gains[28].tolist() == pytest.approx([1, 0.25], abs=0.05)
    assert update.gains[58].tolist() == pytest.approx([0.25, 1], abs=0.05)
    assert_array_equal(pushed(smoother, []).gains, 1)


@pytest.mark.parametrize(
    ("later", "warning"),
    [
        (np.zeros((0, 2)), None),
        (np.full((40, 2), np.nan), None),
        (np.zeros((40, 2)), None),
        (np.tile([-np.inf, np.inf], (40, 1)), "far larger"),
        (RNG.standard_normal((40, 2)) * 1e9, "far larger"),
        (RNG.standard_normal((40, 2)), "far larger"),
        (np.tile([0, 0.1], (40, 1)), "do not change"),
    ],
)
def test_the_sound_is_left_alone_once_the_scores_fail(later, warning):
    smoother = smoothers.HMM().fit(CORRELATIONS, LABELS, score_kind="unbounded")
    with warnings.catch_warnings(record=True, action="always") as caught:
        update = pushed(smoother, np.r_[CORRELATIONS[:20], later])
    assert bool(caught) == bool(warning) and all(warning in str(w.message) for w in caught)
    assert update.gains[19, 1] < 0.3 and update.gains[24:].min() > 0.99
    assert update.track.probability[20:, 1].max() < 0.5


def test_a_decoder_that_fails_or_meets_a_gap_does_not_end_the_sound():
    class Failing(Correlator):
        def scores(self, recording):
            if np.isnan(recording.neural).any():
                raise RuntimeError("no NaN, please")
            recording.neural *= 1  # what it gets is its own
            return super().scores(recording)

    neural = TEST.neural.copy()
    neural[15 * 64 : 20 * 64] = np.nan
    remixer = Remixer(Tracker(Failing()).fit(TRAINING), **PREPARED)
    with pytest.warns(UserWarning, match="no NaN, please|without"):
        gains = live(remixer, TEST.replace(neural=neural)).gains
    assert gains[13].min() < 0.3 and gains[19].min() > 0.99 and gains[27].min() < 0.3


def test_a_cue_beside_an_own_decoder_stays_a_cue():
    tracker = Tracker(Correlator()).fit(TRAINING)
    remixer = Remixer(tracker, **PREPARED)
    track = live(remixer, TEST.crop(0, 3), after=lambda _: remixer.push_evidence([0, 5])).track
    assert_allclose(track.probability, tracker.track(TEST.crop(0, 3)).probability)
    assert np.all(track.followed[:, 1] > track.probability[:, 1])


def test_what_cannot_run_live_is_refused_at_once():
    tracker = Tracker(Correlator())
    with pytest.raises(ValueError, match="not fitted"):
        Remixer(tracker, **PREPARED)
    tracker.fit(TRAINING)
    with pytest.raises(ValueError, match="64 Hz of the fit, found 128"):
        Remixer(tracker, **PREPARED | {"neural_rate": 128})
    with pytest.raises(ValueError, match="channels must be the model's 4, found 5"):
        Remixer(tracker, channels=5, **PREPARED)
    with pytest.raises(ValueError, match="snapshot"):
        Remixer(tracker, **PREPARED).snapshot()


@pytest.mark.parametrize("single_precision", [False, True])
def test_the_engine_makes_the_spectrogram_that_a_decoder_reads(single_precision):
    frontend, trial = FrontEnd(), TRAINING[0]
    audio = np.repeat(trial.envelopes, 250, axis=0) * RNG.standard_normal((40 * 16000, 2)) / 50
    features = {"spectrogram": frontend.spectrogram(audio, 16000, 3)}
    envelopes = frontend.envelopes(audio, 16000)
    trial = trial.replace(envelopes=envelopes, features=features, frontend=frontend)
    tracker = Tracker(harken.decoders.LeastSquares(features="band_onsets")).fit(trial)
    remixer = Remixer(
        tracker,
        neural_rate=64,
        audio_rate=16000,
        raw_neural=False,
        single_precision=single_precision,
    )
    updates = []
    for k in range(40):
        remixer.push_neural(trial.neural[16 * k : 16 * k + 16], k / 4)
        remixer.hear(audio[4000 * k : 4000 * k + 4000], k / 4)
        updates.append(remixer.poll())
    track, _, _, signals = joined(updates)
    assert len(track) == 9 and signals.envelopes.shape[1] == 2
    assert_allclose(track.scores, tracker.track(trial).scores[:9], atol=1e-3)
    with pytest.raises(ValueError, match="needs each talker's spectrogram"):
        Remixer(tracker, **PREPARED)

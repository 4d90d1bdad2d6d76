import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.linear_model import Lasso, Ridge

import harken
from harken import _core
from harken._base.checks import DataWarning
from harken.decoders import StaticTRF
from harken.decoders._base import input_stage
from harken.smoothers import VonMisesFisher

FS = 64
LAGS = np.arange(33) / FS
EARLY = np.exp(-0.5 * ((LAGS - 0.047) / 0.012) ** 2)
ATTENDED = EARLY - 1.5 * np.exp(-0.5 * ((LAGS - 0.156) / 0.015) ** 2)


def unit(envelopes):
    return _core.unit_envelopes(envelopes, FS, 0.5)


def lagged(stimulus):
    return np.column_stack([np.r_[np.zeros(k), stimulus][: len(stimulus)] for k in range(33)])


def scene(seed=0, duration=60, talkers=2, pattern=(1.0,), noise=1.0, ignored=EARLY):
    """Attention moves on to the next talker every 20 s."""
    envelopes = harken.simulate.speech_envelopes(duration, fs=FS, talkers=talkers, seed=seed)
    attended = np.arange(len(envelopes)) // (20 * FS) % talkers
    stimuli = (envelopes - envelopes.mean(0)) / envelopes.std(0)
    response = sum(
        np.where(attended == talker, lagged(s) @ ATTENDED, lagged(s) @ ignored)
        for talker, s in enumerate(stimuli.T)
    )
    neural = np.outer(response, pattern)
    neural += np.random.default_rng(seed).normal(0, noise, neural.shape)
    return harken.Recording(neural, envelopes, FS, attended)


def similarity(a, b):
    return np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_envelopes_are_high_passed_and_scaled_by_their_power_so_far():
    envelopes = scene(duration=20).envelopes
    centred = signal.lfilter([1, -1], [1, -np.exp(-np.pi / FS)], envelopes - envelopes[0], axis=0)
    power = np.cumsum(centred**2, axis=0) / np.arange(1, len(centred) + 1)[:, None]
    expected = np.divide(centred, np.sqrt(power), out=np.zeros_like(power), where=power > 0)
    assert_allclose(unit(envelopes * [1e-9, 1e6]), expected, atol=1e-5)


def test_equation_2_agrees_with_scikit_learn():
    recording = scene(talkers=1)
    decoder = StaticTRF(penalty=0.02, smoothing=0).fit(recording)
    neural = input_stage(decoder).condition(recording).neural[:, 0]
    design, known = lagged(unit(recording.envelopes)[:, 0]), np.isfinite(neural)
    peer = Lasso(alpha=0.01, fit_intercept=False, tol=1e-10, max_iter=10**5)
    expected = peer.fit(design[known], neural[known]).coef_
    assert_allclose(decoder.attended_[:, 0] / decoder.scale_, expected, atol=0.01)
    assert np.mean(decoder.attended_ == 0) > 0.5


def test_recovers_the_response_and_truncates_it_for_the_ignored_talker():
    pattern = (1.0, -0.5, 0.0, 0.2)
    decoder = StaticTRF().fit(scene(pattern=pattern, talkers=1).replace(attended=None))
    assert similarity(decoder.attended_, np.outer(ATTENDED, pattern)) > 0.99
    assert_array_equal(decoder.ignored_, decoder.attended_ * (LAGS <= 0.09)[:, None])
    assert decoder.penalties_[-1] < decoder.penalty_ < decoder.penalties_[0]


def test_the_ignored_response_can_be_fitted():
    late = np.roll(EARLY, 15)
    decoder = StaticTRF(early=None).fit(scene(duration=120, ignored=late))
    assert similarity(decoder.attended_, ATTENDED) > 0.98
    assert similarity(decoder.ignored_, late) > 0.98


def test_scores_are_the_cosines_of_equation_11():
    recording = scene(talkers=3, pattern=(1.0, -0.5))
    decoder = StaticTRF().fit(recording)
    recording.neural[700:760, 1] = np.nan
    neural = input_stage(decoder).condition(recording).neural.reshape(240, -1)
    designs = [lagged(stimulus) for stimulus in unit(recording.envelopes).T]
    for talker, scores in enumerate(decoder.scores(recording).T):
        others = sum(designs) - designs[talker]
        predicted = designs[talker] @ decoder.attended_ + others @ decoder.ignored_
        pairs = zip(neural, predicted.reshape(240, -1), ~np.isnan(neural), strict=True)
        assert_allclose(scores, [similarity(y[ok], e[ok]) for y, e, ok in pairs], atol=1e-9)


def test_predicts_new_data_in_its_own_unit():
    training, clean = scene(duration=120), scene(seed=1, noise=0)
    decoder = StaticTRF(early=None).fit(training.replace(neural=training.neural * 1e-13))
    clean.attended[:10] = -1
    predicted = decoder.predict(clean.replace(envelopes=clean.envelopes * [3, 50])) / 1e-13
    assert np.isnan(predicted[:10]).all()
    assert np.std(predicted[10:] - clean.neural[10:]) < 0.15 * np.std(clean.neural)


def test_predicts_held_out_eeg_as_well_as_ridge_regression(dtu):
    listener = dtu.trials(dtu.listeners()[0])
    training = dtu.training(listener, 4)
    heard = [
        lagged(r.envelopes[:, r.attended] - r.envelopes[:, r.attended].mean()) for r in training
    ]
    design, neural = np.vstack(heard), np.vstack([r.neural for r in training])
    passage = listener[0][1][:, 0]
    measured = np.mean([trial[0] for trial in listener], axis=0)[-dtu.SEGMENT :]

    def fit(predicted):
        return similarity(predicted[-dtu.SEGMENT :], measured)

    alphas = len(design) * design.var() * np.logspace(-2, 2, 5)
    test = lagged(passage - passage.mean())
    best_ridge = max(fit(Ridge(alpha).fit(design, neural).predict(test)) for alpha in alphas)
    ours = StaticTRF().fit(training).predict(harken.Recording(listener[0][0], passage, FS))
    assert fit(ours) > 0.95 * best_ridge > 0


def test_tracks_attention_and_not_unrelated_speech():
    tracker = harken.Tracker(StaticTRF(), VonMisesFisher()).fit(scene(noise=3))
    test = scene(seed=1, duration=400, noise=3)
    truth = test.window_labels(0.25)
    assert np.mean(tracker.track(test, causal=True).probability.argmax(1) == truth) > 0.9
    unrelated = test.replace(envelopes=test.envelopes[::-1])
    guesses = tracker.track(unrelated, causal=True).probability.argmax(1)
    assert np.mean(guesses == truth) == pytest.approx(0.5, abs=0.12)


def test_gaps_and_dead_or_repeated_channels_leave_the_response_as_it_is():
    recording = scene(pattern=(1.0, 1.0, 1.0, 1.0))
    recording.neural[:, 1] = recording.neural[:, 0]
    recording.neural[:, 2], recording.neural[1900:, 3] = 0, np.nan
    recording.neural[500:700] = np.nan
    response = StaticTRF().fit(recording).attended_
    assert similarity(response, np.outer(ATTENDED, [1, 1, 0, 1])) > 0.97
    assert_allclose(response[:, 2], 0, atol=1e-12)


@pytest.mark.parametrize("early", [0.09, None])
def test_a_silent_talker_is_sound(early):
    recording = scene(talkers=1)
    recording = recording.replace(envelopes=recording.envelopes * [1, 0])
    decoder = StaticTRF(early=early).fit(recording)
    assert similarity(decoder.attended_, ATTENDED) > 0.99
    assert np.mean(decoder.scores(recording).argmax(1) == 0) > 0.85
    recording.envelopes[640:] = 0
    assert_array_equal(decoder.scores(recording)[80:], 0)


def test_a_singular_design_without_a_penalty_is_sound():
    recording = scene(talkers=1)
    twins = recording.replace(envelopes=recording.envelopes * [1, 1])
    decoder = StaticTRF(early=None, penalty=0).fit(twins)
    assert similarity(decoder.attended_ + decoder.ignored_, ATTENDED) > 0.9


def test_warns_when_there_is_no_response():
    with pytest.warns(DataWarning, match="no better"):
        StaticTRF().fit(scene(pattern=np.zeros(16)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: StaticTRF().fit(r.replace(attended=None)), "attended"),
        (lambda r: StaticTRF().fit(r.replace(envelopes=r.envelopes * [0, 1])), "silence"),
        (lambda r: StaticTRF().fit(r.crop(0, 3)), "cross-validation"),
        (lambda r: StaticTRF(penalty=100).fit(r), "penalty must be below"),
        (lambda r: StaticTRF(early=0.5).fit(r), "early"),
        (lambda r: StaticTRF(duration=500).fit(r), "duration"),
        (lambda r: StaticTRF().predict(r), "not fitted"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(scene(duration=20))


def test_blinks_do_not_take_the_response_s_place():
    clean = harken.simulate.listener(120, (), channels=16, snr=-12)
    lids = np.convolve(np.random.default_rng(0).random(120 * 64) < 0.004, np.hanning(20), "same")
    blinks = 30 * clean.neural.std() * np.outer(lids, np.linspace(-1, 1, 16))
    expected = StaticTRF().fit(clean).attended_
    found = StaticTRF().fit(clean.replace(neural=clean.neural + blinks)).attended_
    common = [response.mean(axis=1) for response in (found, expected)]  # the blinks sum to 0
    assert np.linalg.norm(common[0] - common[1]) < 0.3 * np.linalg.norm(common[1])

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harken import _core, simulate
from harken._base.model_file import to_entries
from harken.decoders import Likelihood, _response
from harken.decoders._base import input_stage
from harken.decoders._likelihood import _lagged
from oracles import trained_decoders as oracle


def trial(seed, duration=60.0, **options):
    return simulate.listener(duration, (duration / 2,), seed, **{"channels": 12} | options)


def d_prime(decoder, recording):
    margins = (1 - 2 * recording.window_labels(1.0)) * (decoder.scores(recording) @ [1, -1])
    return margins.mean() / margins.std()


@pytest.fixture(scope="module")
def decoder():
    return Likelihood().fit([trial(seed, snr=-15) for seed in range(3)])


@pytest.mark.parametrize("window", [1.0, 13 / 64])
@pytest.mark.filterwarnings("ignore:.*changed after the fit")
def test_scores_are_the_weighted_gaussian_log_likelihood(decoder, window):
    decoder = copy.copy(decoder).set_params(window=window)
    recording = trial(9, 40.0, talkers=3)
    recording = recording.replace(envelopes=recording.envelopes + 1e-3)
    neural, envelopes, _ = input_stage(decoder).condition(recording)
    expected = oracle.likelihood_scores(decoder, neural, envelopes)
    assert_allclose(decoder.scores(recording), expected, atol=1e-8)


def test_the_residual_of_new_data_is_white(decoder):
    neural = input_stage(decoder).condition(trial(9)).neural
    residual = _core.whiten(to_entries(decoder), neural, 64.0)[0]

    def memory(x):
        return np.abs(np.corrcoef(oracle.lagged(x, 2).T) - np.eye(24)).mean()

    assert memory(residual) < 0.04 < memory(neural @ decoder.projection_)


def test_fitting_lags_the_features_as_scoring_does(decoder):
    features = _core.speech_features(trial(9, 5.0).envelopes, 64.0)
    found = _lagged(features, 26)[1] @ decoder.response_.reshape(26 * 5, -1)
    assert_allclose(found, oracle.convolved(features[1], decoder.response_), atol=1e-12)


@pytest.mark.parametrize("before", ["hiss", "gap"])
def test_speech_after_hiss_or_a_gap_has_its_usual_features(before):
    speech, start = trial(9, 100.0).envelopes[:, :1], 90 * 64
    changed = speech.copy()
    if before == "hiss":
        changed[:start] = 0.02 * speech.mean() * np.random.default_rng(0).normal(1, 0.2, (start, 1))
    else:
        changed[20 * 64 : start] = 0.2 * speech.mean()  # the input stage holds the last value
    usual, found = (_core.speech_features(e, 64.0)[0, start + 128 :] for e in (speech, changed))
    assert_allclose(found.std(axis=0), usual.std(axis=0), rtol=0.3)
    assert np.mean((found - usual) ** 2) < 0.1


def test_a_silent_talker_scores_nothing_and_returns_unharmed(decoder):
    recording = trial(9, 200.0)
    envelopes = recording.envelopes.copy()
    envelopes[20 * 64 : 180 * 64, 1] = 0
    paused = decoder.scores(recording.replace(envelopes=envelopes))
    assert np.abs(paused[100:180, 1]).max() < 1e-6
    assert np.corrcoef(paused[182:, 1], decoder.scores(recording)[182:, 1])[0, 1] > 0.95


def test_the_prior_denoises_a_weak_product_and_keeps_a_strong_one():
    rng = np.random.default_rng(0)
    rows, columns = np.full(40, 1 / 40), np.full(30, 1 / 30)
    product = np.outer(rng.normal(size=40), rng.normal(size=30))
    for size in (15, 1000):
        truth = size * product / np.linalg.norm(product)
        noise = rng.normal(size=truth.shape)
        error = _response._posterior_mean(truth + noise, rows, columns) - truth
        assert np.linalg.norm(error) < 0.4 * np.linalg.norm(noise)


def test_other_listeners_help_a_short_calibration():
    others = [Likelihood().fit(trial(0, 120.0, subject=s, channels=5 + s, snr=-5)) for s in (1, 2)]
    test = trial(9, 300.0)

    def quality(prior):
        return np.mean(
            [d_prime(Likelihood(prior=prior).fit(trial(s, 30.0)), test) for s in range(4)]
        )

    assert quality(Likelihood.pool(others)) > quality(None) > 0


def test_the_ignored_talkers_response_is_learned_where_there_is_one():
    training, test = [trial(seed, snr=-8) for seed in range(3)], trial(9, 600.0, snr=-8)
    decoder = Likelihood().fit(training)
    with_it, decoder.ignored_response_ = d_prime(decoder, test), 0 * decoder.ignored_response_
    assert with_it > 1.05 * d_prime(decoder, test)

    unheard = trial(20).envelopes[:, 0]
    alone = [np.c_[np.choose(r.labels, r.envelopes.T), unheard] for r in training]
    decoder.fit([r.replace(envelopes=s, attended=0) for r, s in zip(training, alone, strict=True)])
    assert np.linalg.norm(decoder.ignored_response_) < 0.15 * np.linalg.norm(decoder.response_)


@pytest.mark.filterwarnings("ignore:.*changed after the fit")
def test_adapting_limits_the_harm_of_new_noise(decoder):
    test = trial(9, 600.0, snr=-10)
    # Noise in one electrode alone would have it left out, so many share this.
    noise = np.random.default_rng(0).normal(size=(600 * 64, 1))
    test.neural[:] += 8 * test.neural.std() * noise * np.resize([1, -1], test.n_channels)
    fixed = copy.copy(decoder).set_params(adaptation=0)
    assert d_prime(decoder, test) > 1.2 * d_prime(fixed, test)


def test_a_prior_that_does_not_fit_is_refused(decoder):
    with pytest.raises(ValueError, match=r"prior must come from Likelihood\.pool"):
        Likelihood(lags=0.2, prior=Likelihood.pool([decoder])).fit(trial(0, 10.0))
    with pytest.raises(ValueError, match="must be fitted"):
        Likelihood.pool([Likelihood()])
    with pytest.raises(ValueError, match="share lags and rate"):
        Likelihood.pool([decoder, Likelihood(lags=0.2).fit(trial(0, 10.0))])

"""The learner and its parts, on signals whose background, response and leak are planted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from harken import Recording, Tracker, _core, simulate
from harken._base.model_file import to_entries
from harken._fitting.covariance import autocovariance_of, whitening_filter
from harken._fitting.input_stage import Conditioned, InputStage
from harken._fitting.lag_profile import LagProfile

CHANNELS, RATE = 6, 64


def filtered(samples, taps):
    """(samples, inputs) through (taps, inputs, outputs), newest first."""
    return signal.fftconvolve(samples[:, :, None], taps, axes=0).sum(axis=1)[: len(samples)]


def autoregression(rng, samples):
    """A vector autoregression of order 2, with its coefficients and its innovations' mixing."""
    coefficients = 0.15 * rng.normal(size=(2, CHANNELS, CHANNELS))
    mixing = np.eye(CHANNELS) + 0.2 * rng.normal(size=(CHANNELS, CHANNELS))
    values = rng.normal(size=(samples, CHANNELS)) @ mixing
    for t in range(2, samples):
        values[t] += values[t - 1] @ coefficients[0] + values[t - 2] @ coefficients[1]
    return values, coefficients, mixing


def test_the_whitening_recovers_an_autoregression():
    values, coefficients, mixing = autoregression(np.random.default_rng(0), 40_000)
    values[5000:6000] = np.nan
    taps = whitening_filter(autocovariance_of([values], CHANNELS, 4), 0)
    assert_allclose(taps[0], taps[0].T, atol=1e-10)
    assert_allclose(taps[0] @ mixing.T @ mixing @ taps[0], np.eye(CHANNELS), atol=0.03)
    assert_allclose(-taps[1:3] @ np.linalg.inv(taps[0]), coefficients, atol=0.04)
    assert np.abs(taps[3]).max() < 0.04


def test_the_whitening_solves_the_normal_equations_of_any_data():
    values = np.cumsum(np.random.default_rng(0).normal(size=(50, CHANNELS)), axis=0)
    values[20] = np.nan
    autocovariance = autocovariance_of([values], CHANNELS, 5)
    padded = np.pad(np.nan_to_num(values), ((0, 4), (0, 0)))
    residual = filtered(padded, whitening_filter(autocovariance, 0))
    assert_allclose(residual.T @ residual / 49, np.eye(CHANNELS), atol=1e-8)
    for lag in range(1, 5):
        assert_allclose(np.roll(padded, lag, axis=0).T @ residual, 0, atol=1e-7)
    with pytest.raises(ValueError, match="positive definite"):
        whitening_filter(-autocovariance, 0)


def test_the_posterior_is_that_of_the_joint_gaussian():
    rng = np.random.default_rng(0)
    mean, cross = rng.normal(size=(2, 5, 11))
    modes, variances, gram = rng.normal(size=(3, 5, 11)), rng.random((5, 11)), 4 * rng.random(5)
    prior = {"prior_mean_": mean[None], "prior_modes_": modes, "prior_variances_": variances[None]}
    flat, grams = modes.reshape(3, -1), np.repeat(gram, 11)
    precision = np.linalg.inv(flat.T @ flat + np.diag(variances.ravel()))
    expected = np.linalg.solve(precision + np.diag(grams), precision @ mean.ravel() + cross.ravel())
    assert_allclose(_core.posterior_response(prior, cross, gram).ravel(), expected, atol=1e-10)


@pytest.fixture(scope="module")
def start():
    listeners = ([simulate.listener(120, subject=s, channels=CHANNELS, snr=-15)] for s in range(2))
    return Tracker.cohort(listeners).decoder


def studied(start, size, ignored_share, labelled, seconds=400):
    """What is learned from a response of this size; and one talker's features and response."""
    rng = np.random.default_rng(1)
    envelopes = simulate.speech_envelopes(seconds, seed=1)
    attended = np.arange(len(envelopes)) // (50 * RATE) % 2
    features = _core.speech_features(envelopes, RATE)
    lags = np.arange(len(start.response_)) / RATE
    course = np.exp(-(((lags - 0.1) / 0.025) ** 2)) - np.exp(-(((lags - 0.18) / 0.03) ** 2))
    response = np.zeros((len(lags), features.shape[2], CHANNELS))
    response[:, 1] = size * np.outer(course, rng.normal(size=CHANNELS))
    evoked = np.array([filtered(of_talker, response) for of_talker in features])
    gains = np.where(attended == [[0], [1]], 1, ignored_share)
    neural = autoregression(rng, len(envelopes))[0] + np.einsum("jt,jtc->tc", gains, evoked)

    learner = _core.Learner(to_entries(start), CHANNELS, 2, RATE)
    learner.study(neural, envelopes, attended if labelled else np.full(len(neural), -1), 0)
    return learner.learned(), features[0], evoked[0]


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("share", [0.0, 0.4])
def test_a_planted_response_is_recovered(start, share, labelled):
    # Without labels, a response much stronger than this and unlike the cohort's is an artefact.
    learned, features, evoked = studied(start, 0.03, share, labelled, seconds=1600)
    truth = filtered(evoked @ start.projection_, learned["whitening_"])
    attended, ignored = (filtered(features, learned[n]) for n in ("response_", "ignored_response_"))
    assert np.corrcoef(attended.ravel(), truth.ravel())[0, 1] > 0.95
    # The prior shrinks the response, and the amplitude that is measured on new data undoes that.
    size = np.vdot(attended, truth) / np.vdot(truth, truth)
    assert size == pytest.approx(1, abs=0.1) and learned["noise_"] == pytest.approx(1, abs=0.15)
    assert np.vdot(ignored, attended) / np.vdot(attended, attended) == pytest.approx(share, abs=0.1)


def test_nothing_is_accepted_without_a_response(start):
    acceptances = [studied(start, size, 0, False)[0]["tallies_"].flat[-1] for size in (0, 0.06)]
    assert acceptances[0] == 0 and acceptances[1] > 10


def conditioned(recording):
    return Conditioned(recording.neural, recording.envelopes, recording.labels)


@pytest.mark.parametrize(("rate", "lag"), [(64, 0), (64, 2.5), (50, -9), (128, 70)])
def test_a_planted_leak_is_found_with_its_lag_and_pattern(rate, lag):
    recording = simulate.listener(100, (), channels=CHANNELS, fs=rate, snr=-15)
    heard = recording.envelopes[:, recording.labels[0]]
    shift = np.exp(-2j * np.pi * np.fft.rfftfreq(len(heard)) * lag)
    copy = np.fft.irfft(np.fft.rfft(heard / heard.std()) * shift, len(heard))
    pattern = np.array([1, -2, 0, 1, 0.5, -0.5])
    neural = recording.neural + 0.2 * recording.neural.std() * np.outer(copy, pattern)
    neural -= neural.mean(axis=1, keepdims=True)  # an average reference costs a rank
    (leak,) = LagProfile([conditioned(recording.replace(neural=neural))], rate).leaks()
    assert leak.lag == pytest.approx(lag / rate)
    assert leak.pattern @ pattern > 0.95 * np.linalg.norm(pattern)


@pytest.mark.parametrize("rate", [16, 40, 50, 64])
@pytest.mark.parametrize("snr", [-np.inf, 10])
def test_neither_noise_nor_a_strong_response_is_a_leak(rate, snr):
    recording = simulate.listener(100, (), channels=CHANNELS, fs=rate, snr=snr)
    profile = LagProfile([conditioned(recording)], rate)
    assert not profile.leaks()
    assert (profile.response_lag() is not None) == (snr > 0)


@pytest.mark.parametrize("lowpass", [None, 8])
def test_real_eeg_holds_no_leak_until_one_is_added(dtu, lowpass):
    for number, listener in enumerate(dtu.listeners()):
        neural, envelopes, attended = dtu.trials(listener)[0]
        if lowpass:
            neural = signal.sosfiltfilt(signal.butter(4, lowpass, fs=64, output="sos"), neural, 0)
        heard = envelopes[:, attended] / envelopes[:, attended].std()
        leak = neural.std() * np.outer(heard, np.random.default_rng(number).normal(size=64))
        for size in [0] if lowpass else [0, 0.05]:
            recording = Recording(neural + size * leak, envelopes, 64, attended)
            stage = InputStage.learn([recording], 64, 0.5)
            assert len(LagProfile([stage.condition(recording)], 64).leaks()) == (size > 0)

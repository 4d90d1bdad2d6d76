import numpy as np
import pytest
from numpy.testing import assert_allclose

import harken
from bench import real_eeg
from bench.papers import responses as eeg
from harken import trf
from harken.papers import mixture_dynamics as paper
from harken.plots.dynamic_trf import plot_dynamic_trf

FS = 100
LAGS = np.arange(25) / FS
LAYOUT = {"duration": 0.25, "window": 0.3, "spacing": 0.05, "width": 0.018}
PATTERN = np.array([0.4, -1.0, 0.0, 0.6])


def atom(centre):
    return np.exp(-0.5 * ((LAGS - centre) / 0.018) ** 2)


def listener(noise=1.0, duration=30.0, pattern=(1.0,), seed=0):
    """A recording in which attention switches halfway, and its TRFs (samples, lags, talkers)."""
    speech = harken.simulate.speech_envelopes(duration, fs=FS, seed=seed)
    time = np.arange(len(speech)) / FS
    second = np.clip((time - duration / 2) / 3 + 0.5, 0, 1)
    depth = 0.2 + 0.8 * np.c_[1 - second, second]
    true = 0.6 * atom(0.05)[:, None] - depth[:, None] * atom(0.1)[:, None]
    padded = np.pad((speech - speech.mean(axis=0)) / speech.std(axis=0), ((24, 0), (0, 0)))
    response = sum((padded[24 - k : len(padded) - k] * true[:, k]).sum(axis=1) for k in range(25))
    neural = np.outer(response, pattern)
    neural += noise * np.random.default_rng(seed).normal(size=neural.shape)
    return harken.Recording(neural, speech, FS, attended=(second > 0.5).astype(int)), true


def error(responses, true):
    true = true[(responses.time * FS).astype(int)]
    return np.linalg.norm(responses.trf - true) / np.linalg.norm(true)


def mixture(**settings):
    defaults = {"components": 3, "hold": 1.5, "transition": 0.99, "iterations": 10}
    return trf.DynamicTRF(**defaults | LAYOUT | settings)


def responses(model, recording):
    return model.fit(recording).responses(recording)


def test_the_mixture_beats_both_baselines_in_the_published_simulation():
    recording = paper.simulate(3.7, seed=99)
    rls, gaussian, mixed = (
        paper.error(responses(model, recording)) for model in paper.estimators().values()
    )
    assert mixed < 0.9 * gaussian < 0.5 * rls


def test_the_peaks_follow_attention():
    recording, true = listener()
    found = responses(mixture(), recording)
    assert_allclose(found.time[:2], [0.15, 0.45])
    assert_allclose(found.lags, LAGS)
    assert_allclose(found.membership.sum(axis=1), np.ones(100))
    assert_allclose(np.median(found.m50().latency, axis=0), 0.05, atol=0.011)
    assert_allclose(np.median(found.m50().amplitude, axis=0), 0.6, atol=0.1)
    assert_allclose(np.median(found.m100().latency, axis=0), 0.1, atol=0.011)
    assert_allclose(found.m100().amplitude[[20, 80]], [[-1, -0.2], [-0.2, -1]], atol=0.15)
    inside = np.abs(found.trf - true[15::30]) < 1.645 * found.deviation
    assert inside.mean() > 0.9
    assert found.deviation.mean() < 0.15


def test_an_unrelated_response_gives_a_trf_near_zero():
    recording = listener()[0].replace(envelopes=listener(seed=1)[0].envelopes)
    assert np.abs(responses(mixture(), recording).trf).mean() < 0.05


def test_ridge_rls_solves_its_equation():
    recording, _ = listener(duration=6.0)
    recording.neural[100:170] = np.nan
    model = trf.RecursiveTRF(forgetting=0.8, penalty=5.0, whiten=False, highpass=0, **LAYOUT)
    found = responses(model, recording)

    atoms = np.column_stack([atom(0.05 * k) for k in range(5)])
    speech = (recording.envelopes - recording.envelopes.mean(0)) / recording.envelopes.std(0)
    design = np.column_stack([np.convolve(s, a)[:600] for s in speech.T for a in atoms.T])
    y = recording.neural[:, 0]
    for window in (0, 4, 19):
        age = window - np.arange(600) // 30
        weighted = design.T * np.where((age >= 0) & ~np.isnan(y), 0.8**age, 0)
        x = np.linalg.solve(weighted @ design + 5 * np.eye(10), weighted @ np.nan_to_num(y))
        assert_allclose(found.trf[window], atoms @ x.reshape(2, 5).T, atol=1e-9)


def test_the_search_predicts_each_window_from_the_other_fold():
    random = np.random.default_rng(0)
    design, y = random.normal(size=(7, 5, 11)), random.normal(size=(7, 5))
    y[2, 1:3] = np.nan
    x, known = design * np.isfinite(y)[..., None], np.nan_to_num(y)
    expected = np.zeros(2)
    for n in range(7):
        age = n - np.arange(7)
        weights = np.where((age > 0) & (age % 2 == 1), 0.8**age, 0)
        gram = np.einsum("n,noi,noj->ij", weights, x, x)
        cross = np.einsum("n,noi,no->i", weights, x, known)
        for k, penalty in enumerate([0.1, 3.0]):
            error = known[n] - x[n] @ np.linalg.solve(gram + penalty * np.eye(11), cross)
            expected[k] += error @ error - known[n] @ known[n]
    assert_allclose(harken._core.ridge_rls_errors(y, design, 0.8, [0.1, 3.0]), expected)


def test_cross_validation_penalises_noise_more():
    clean, noisy = (trf.RecursiveTRF(**LAYOUT).fit(listener(n)[0]).penalty_ for n in (0.5, 20))
    assert noisy > 10 * clean


@pytest.mark.parametrize("sign", [1, -1])
def test_channels_are_reduced_to_the_response(sign):
    recording, true = listener(noise=0.5, pattern=sign * PATTERN)
    hum = 5 * np.random.default_rng(1).normal(size=(len(true), 1))
    noisy = recording.replace(neural=recording.neural + hum)
    assert error(responses(mixture(components=1), noisy), true) < 0.25


@pytest.mark.parametrize("sign", [1, -1])
def test_the_component_has_the_sign_of_the_fronto_central_electrodes(sign):
    recording, true = listener(noise=0.5, pattern=sign * PATTERN)
    named = recording.replace(channels=["T7", "Cz", "Pz", "T8"])
    assert error(responses(mixture(components=1), named), -sign * true) < 0.25


def test_a_named_channel_keeps_its_sign():
    recording, true = listener(noise=0.5, pattern=PATTERN)
    named = recording.replace(channels=["Fz", "Cz", "Pz", "Oz"])
    assert error(responses(mixture(components=1, channel="cz"), named), -true) < 0.2


def test_units_offsets_and_levels_do_not_matter():
    recording, _ = listener(duration=12.0, pattern=PATTERN)
    other = recording.replace(
        neural=1e-13 * (recording.neural + 300), envelopes=recording.envelopes * [1e-3, 50]
    )
    plain, scaled = (responses(mixture(), r).trf for r in (recording, other))
    assert_allclose(1e13 * scaled, plain, atol=1e-5)


def test_whitening_helps_against_coloured_noise():
    from scipy.signal import lfilter

    recording, true = listener(noise=0.0)
    drift = lfilter([1], [1, -1.85, 0.9], 0.4 * np.random.default_rng(0).normal(size=len(true)))
    recording = recording.replace(neural=recording.neural + drift[:, None])
    white, coloured = (
        error(responses(mixture(components=1, whiten=on), recording), true) for on in (True, False)
    )
    assert white < coloured


def test_a_faster_recording_is_resampled():
    from scipy.signal import resample_poly

    recording, true = listener(noise=0.5)
    fast = (resample_poly(x, 5, 1, padtype="edge") for x in (recording.neural, recording.envelopes))
    assert error(responses(mixture(components=1), harken.Recording(*fast, 500)), true) < 0.2


def test_gaps_are_bridged_with_less_confidence():
    recording, true = listener()
    recording.neural[500:1000] = np.nan
    found = responses(mixture(), recording.crop(0, 29.9))
    assert error(found, true) < 0.3
    assert found.deviation[25].mean() > 1.3 * found.deviation[70].mean()


def test_the_transition_can_be_learned_from_several_trials():
    trials = [listener(duration=15.0, seed=seed)[0] for seed in range(3)]
    model = mixture(components=1, transition=0.5, estimate_transition=True, regularize=False)
    assert 0.9 < model.fit(trials).model_.dynamics_.transition[0, 0] < 1.01


@pytest.mark.parametrize(
    "model", [mixture(), mixture(regularize=False), trf.RecursiveTRF(**LAYOUT)]
)
def test_a_silent_talker_gets_zeros(model):
    recording, _ = listener(duration=12.0)
    with pytest.warns(harken.DataWarning, match="talker 1 is silent"):
        found = responses(model, recording.replace(envelopes=recording.envelopes * [1, 0] + 0.1))
    assert not found.trf[..., 1].any()
    assert found.m100().amplitude[:15, 0].mean() < -0.5


@pytest.mark.parametrize("seconds", [0.1, 0.3, 1.0])
def test_a_very_short_trial_gives_numbers(seconds):
    recording = listener(pattern=PATTERN)[0].crop(1, 1 + seconds)
    found = responses(mixture(), recording)
    assert np.isfinite(found.trf + found.deviation).all()
    assert len(plot_dynamic_trf(found, recording).axes) == 5


@pytest.mark.parametrize(
    "settings",
    [
        {"window": 0},
        {"duration": 1e9},
        {"spacing": -1},
        {"width": -1},
        {"channel": 1},
        {"channel": "Cz"},
        {"hold": 0},
        {"transition": 2},
        {"forgetting": np.nan},
        {"highpass": 80},
        {"rate": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(settings):
    model = mixture(**settings)
    with pytest.raises(ValueError, match=next(iter(settings))):
        model.fit(listener(duration=3.0)[0])
    assert not model.fitted


def test_bad_recordings_are_named():
    recording, _ = listener(duration=3.0)
    for recordings, message in [
        (recording.replace(envelopes=0 * recording.envelopes), "every talker silent"),
        (recording.replace(neural=np.nan * recording.neural), "neural must hold"),
        ([recording, recording.replace(envelopes=recording.neural, attended=None)], "2 talkers"),
    ]:
        with pytest.raises(ValueError, match=message):
            mixture().fit(recordings)
    with pytest.raises(ValueError, match="not fitted"):
        mixture().responses(recording)
    with pytest.raises(ValueError, match="needs a lag in that range"):
        responses(mixture(), recording).m100(0.4, 0.5)


def test_the_plot_shows_the_responses():
    recording, _ = listener(duration=6.0)
    found = responses(mixture(), recording)
    axes = plot_dynamic_trf(found, recording).axes
    assert_allclose(axes[1].images[0].get_array(), found.trf[..., 1].T)
    assert_allclose(axes[1].images[0].get_extent(), [0, 6, -5, 245], atol=1e-9)
    assert_allclose(axes[3].lines[0].get_ydata(), found.m100().amplitude[:, 0])


def test_in_real_eeg_the_heard_talker_has_the_larger_trf(shared):
    training, test = eeg.halves(real_eeg.listeners(["S1"])["S1"])
    model = trf.DynamicTRF(components=2, iterations=2, **eeg.ATOMS).fit(training)
    assert eeg.shares(model.responses(test), test)[0] > 0.6


@pytest.mark.parametrize("model", [trf.RecursiveTRF(**LAYOUT), mixture(components=1)])
@pytest.mark.parametrize("channel", [None, 1])
def test_a_leak_is_kept_out(model, channel):
    clean, true = listener(pattern=PATTERN)
    sound = clean.envelopes.sum(axis=1)
    leak = np.outer(sound / sound.std(), [2, 2, -2, 2])
    leaking, model = clean.replace(neural=clean.neural + leak), model.clone(channel=channel)
    true = true if channel is None else PATTERN[channel] * true
    with pytest.warns(harken.DataWarning, match="leaks.*Fits remove"):
        removed = error(responses(model, leaking), true)
    with pytest.warns(harken.DataWarning, match="leaks.*inflates"):
        kept = error(responses(model.clone(remove_leakage=False), leaking), true)
    assert removed < 0.35 and kept > 0.5  # 0.2 without the leak


def test_a_lone_channel_keeps_its_leak():
    clean, _ = listener()
    sound = clean.envelopes[:, :1]
    with pytest.warns(harken.DataWarning, match="leaks.*inflates"):
        trf.RecursiveTRF(**LAYOUT).fit(clean.replace(neural=clean.neural + 6 * sound / sound.std()))

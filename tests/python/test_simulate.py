import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from harken import InputError, simulate


def response(recording, part):
    """Each talker's response function on channel 0, by least squares, to 0.4 s."""
    lags = range(round(0.4 * recording.fs) + 1)
    lagged = [np.roll(s, lag) for s in recording.envelopes.T for lag in lags]
    x = np.column_stack([np.ones(len(recording.neural)), *lagged])
    weights = np.linalg.lstsq(x[part], recording.neural[part, 0])[0]
    return weights[1:].reshape(recording.n_talkers, -1)


def test_speech_is_positive_syllabic_and_independent():
    envelopes = simulate.speech_envelopes(200, talkers=3)
    frequency, power = signal.welch(envelopes, 64, nperseg=128, axis=0)
    peaks = frequency[(frequency[:, None] * power).argmax(0)]
    assert ((peaks >= 3) & (peaks <= 6)).all()
    assert envelopes.min() > 0
    assert_allclose(np.mean(envelopes**2, axis=0), 1)
    assert np.abs(np.corrcoef(envelopes.T) - np.eye(3)).max() < 0.1


def test_every_rate_samples_the_same_speech():
    fast, slow = (simulate.speech_envelopes(20, fs=fs) for fs in (256, 64))
    assert_allclose(fast[::4], slow, rtol=0.01)


def test_attention_goes_round_the_talkers():
    recording = simulate.listener(8, (1, 2.5, 4, 99), talkers=3, first=1, channels=2)
    assert_array_equal(recording.labels, np.repeat([1, 2, 0, 1], [64, 96, 96, 256]))


def test_the_snr_is_as_set_and_the_noise_is_pink_and_shared():
    noise = simulate.listener(120, snr=-np.inf).neural
    evoked = simulate.listener(120, snr=-7).neural - noise
    assert 10 * np.log10(np.mean(evoked**2) / np.mean(noise**2)) == pytest.approx(-7, abs=0.05)
    frequency, power = signal.welch(noise, 64, nperseg=256, axis=0)
    slope = np.polyfit(np.log(frequency[4:80]), np.log(power[4:80].mean(1)), 1)[0]
    assert slope == pytest.approx(-1, abs=0.1)
    variances = np.linalg.eigvalsh(np.cov(noise.T))
    assert variances[-4:].sum() > 0.6 * variances.sum()


def test_the_attended_talker_evokes_the_deeper_trough_near_100_ms():
    recording = simulate.listener(channels=1, snr=30)
    for attended, part in enumerate([slice(64, 1920), slice(1984, None)]):
        responses = response(recording, part)
        assert responses[attended].argmin() / 64 == pytest.approx(0.1, abs=0.02)
        assert responses[attended].min() < 2 * responses[1 - attended].min()


def test_trials_share_a_head_and_nothing_else():
    def pattern(recording):
        return np.corrcoef(recording.neural.T)

    first, second = simulate.trials(2, 120)
    (stranger,) = simulate.trials(1, 120, subject=1)
    assert (first.labels == 0).all()
    assert (second.labels == 1).all()
    assert abs(np.corrcoef(first.envelopes[:, 0], second.envelopes[:, 0])[0, 1]) < 0.1
    alike, unlike = (np.abs(pattern(first) - pattern(r)).mean() for r in (second, stranger))
    assert alike < 0.7 * unlike
    assert_array_equal(first.neural, simulate.trials(1, 120)[0].neural)


def test_given_envelopes_are_heard_whatever_their_level():
    envelopes = simulate.speech_envelopes(5, talkers=3, seed=9)
    loud, quiet = (simulate.listener(envelopes=envelopes * gain) for gain in (1, [1, 1e-3, 7]))
    assert_array_equal(loud.envelopes, envelopes)
    assert_allclose(loud.neural, quiet.neural)


def test_the_papers_eeg_scales_the_whole_response_and_its_meg_only_the_m100():
    def heights(recording):
        lags = np.arange(81)[:, None] / 200 - [0.05, 0.1, 0.15, 0.25, 0.35]
        kernels = stats.norm.pdf(lags, scale=0.01).T
        peaks = [
            np.convolve(s, kernel)[: len(s)] for s in recording.envelopes.T for kernel in kernels
        ]
        x = np.column_stack([np.ones(len(recording.neural)), *peaks])
        return 1e3 * np.linalg.lstsq(x, recording.neural[:, 0])[0][1:].reshape(2, 5)

    published = np.array([6, -6, -1.8, 1.5, 1])
    eeg = heights(simulate.miran_eeg(2, switches=()))
    assert_allclose(eeg, np.outer([0.9, 0.6], published), atol=0.2)
    meg = heights(simulate.miran_meg(1, switches=()))
    assert_allclose(10 * meg, published * [[1, 1, 1, 1, 1], [1, 0.5, 1, 1, 1]], atol=0.2)


@pytest.mark.parametrize(
    "setting",
    [
        {"duration": 0},
        {"duration": 1e12},
        {"switches": (5, 3)},
        {"switches": (np.nan,)},
        {"seed": -1},
        {"fs": 0},
        {"talkers": 1},
        {"first": 2},
        {"channels": 0},
        {"snr": np.nan},
        {"ignored_gain": 2},
        {"envelopes": np.ones(100)},
        {"envelopes": np.full((100, 2), np.nan)},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        simulate.listener(**setting)


def test_an_unknown_case_is_refused():
    with pytest.raises(InputError, match="case"):
        simulate.miran_meg(3)


FS = 16000


def scene(duration=3.0, **options):
    return simulate.scene(duration, (), channels=1, **options)


def decibels(sound):
    return 10 * np.log10(np.mean(sound**2))


def hiss(seconds, talkers=1):
    return np.random.default_rng(0).standard_normal((round(seconds * FS), talkers))


def interaural_delay(ears):
    """Seconds by which the left ear leads, from the phase above the head shadow's corner."""
    frequency, cross = signal.csd(ears[:, 1], ears[:, 0], FS, nperseg=128)
    band, lags = frequency > 3000, np.arange(-800, 800) * 1e-6
    steered = np.exp(1j * (np.angle(cross[band]) - 2 * np.pi * lags[:, None] * frequency[band]))
    return lags[steered.real.sum(axis=1).argmax()]


def woodworth(azimuth):
    """The interaural delay of a sphere of 8.75 cm, by ray tracing."""
    lateral = np.arcsin(np.sin(np.radians(azimuth)))
    return 0.0875 / 343 * (lateral + np.sin(lateral))


@pytest.mark.parametrize("azimuth", [0, 20, -60, 150])
def test_the_ears_have_a_spheres_delay_and_the_nearer_is_louder(azimuth):
    ears = scene(azimuths=[azimuth], voices=hiss(1), reverberation=0.05).talkers[:, 0]
    # Diffraction adds a little to the delay of a ray.
    assert interaural_delay(ears) == pytest.approx(woodworth(azimuth), abs=10e-6, rel=0.1)
    louder = decibels(ears[:, 0]) - decibels(ears[:, 1])
    assert louder * np.sign(azimuth) > 3 if azimuth else abs(louder) < 1


def test_the_rear_microphones_tell_behind_from_ahead():
    for azimuth, sign in (0, 1), (180, -1):
        x = scene(azimuths=[azimuth], voices=hiss(1), reverberation=0.05, microphones=8).microphones
        assert x.shape[1] == 8
        assert interaural_delay(x[:, [0, 2]]) == pytest.approx(sign * 0.014 / 343, abs=8e-6)


@pytest.mark.parametrize("reverberation", [0.2, 0.8])
def test_the_reverberation_time_is_as_set_by_schroeders_method(reverberation):
    click = signal.unit_impulse(FS)
    ears = scene(azimuths=[0], voices=click, reverberation=reverberation).talkers[:, 0]
    decay = 10 * np.log10(np.cumsum(ears[::-1, 0] ** 2)[::-1] / np.sum(ears[:, 0] ** 2) + 1e-30)
    part = np.flatnonzero((decay < -15) & (decay > -40))
    assert -60 / np.polyfit(part / FS, decay[part], 1)[0] == pytest.approx(reverberation, rel=0.1)


def test_the_delay_follows_a_talker_who_walks_and_a_head_that_turns():
    path, turns = [(0, -40), (2, 40)], [(2, 62), (3, -42)]
    truth = scene(azimuths=[path], turn=turns, voices=hiss(4), reverberation=0.05)
    for time, azimuth, yaw in (0.5, -20, 0), (1.5, 20, 0), (2.75, -22, 62), (3.75, 20, 20):
        ears = truth.talkers[round((time - 0.05) * FS) : round((time + 0.05) * FS), 0]
        assert interaural_delay(ears) == pytest.approx(woodworth(azimuth), abs=25e-6)
        assert truth.yaw[round(time * FS)] == pytest.approx(yaw)


def test_a_moving_tone_has_no_clicks():
    tone = np.sin(2 * np.pi * 500 * np.arange(2 * FS) / FS)
    ears = scene(azimuths=[30], turn=(0.8, 90), voices=tone).talkers[FS // 2 :, 0]
    frequency, power = signal.welch(ears[:, 0], FS, nperseg=1024)
    assert power[frequency > 1000].sum() < 1e-6 * power.sum()


def test_the_gyroscope_shows_the_turns_but_drifts_and_wraps():
    truth = scene(10, azimuths=[0], turn=[(2, 200), (5, 200)], reverberation=0.05, microphones=2)
    seconds, degrees = truth.gyroscope.T
    assert np.abs(degrees).max() <= 180
    design = np.c_[truth.yaw[:: FS // 100], seconds, np.ones(len(seconds))]
    (scale, drift, _), error, *_ = np.linalg.lstsq(design, np.unwrap(degrees, period=360))
    assert scale == pytest.approx(1, abs=0.021)
    assert 0.15 < abs(drift) < 0.65
    assert 0.2 < np.sqrt(error[0] / len(seconds)) < 0.4


def test_the_sources_add_up_and_have_their_levels_and_times():
    truth = scene(
        azimuths=(50, -50),
        speaking=[None, [(2, 4)]],
        own_voice=[(0, 1)],
        music=120,
        babble=-5,
        voices=hiss(4, 3),
    )
    parts = truth.talkers.sum(axis=1) + truth.own_voice + truth.music + truth.noise
    assert_allclose(parts, truth.microphones[:, :2], atol=1e-12)
    one = decibels(truth.talkers[:, 0])
    assert decibels(truth.talkers[: 2 * FS, 1]) < one - 100
    assert decibels(truth.talkers[2 * FS :, 1]) == pytest.approx(one, abs=0.5)
    assert decibels(truth.own_voice[:FS]) == pytest.approx(one + 12, abs=0.5)
    assert decibels(truth.own_voice[2 * FS :]) < one - 100
    assert np.corrcoef(truth.own_voice.T)[0, 1] > 0.9
    assert decibels(truth.music) == pytest.approx(one, abs=0.5)
    assert decibels(truth.noise) == pytest.approx(decibels(truth.talkers.sum(1)) - 5, abs=0.5)
    louder = scene(voices=hiss(1, 2), levels=(0, 10)).talkers
    assert decibels(louder[:, 1]) - decibels(louder[:, 0]) == pytest.approx(10, abs=0.5)


def test_babble_is_diffuse():
    """A diffuse field is coherent at two ears only at wavelengths far longer than the head."""
    noise = scene(voices=hiss(4, 2), babble=0).noise
    frequency, coherence = signal.coherence(*noise.T, FS, nperseg=512)
    assert coherence[(frequency > 30) & (frequency < 130)].mean() > 0.7
    assert coherence[frequency > 1000].mean() < 0.1


def test_people_in_a_conversation_take_turns():
    time = np.arange(0, 600, 0.05)
    turns = simulate.conversation(600, talkers=3)
    speaking = np.array([sum((time >= a) & (time < b) for a, b in spans) for spans in turns])
    assert_allclose(speaking.mean(axis=1), 0.31, atol=0.07)
    assert 0 < np.mean(speaking.sum(axis=0) > 1) < np.mean(speaking.sum(axis=0) == 0) < 0.1


@pytest.mark.parametrize(
    "setting",
    [
        {"azimuths": 45},
        {"azimuths": ()},
        {"azimuths": (0, np.nan)},
        {"azimuths": (0, [(2, 0), (1, 30)])},
        {"speaking": [None]},
        {"speaking": [None, [(2, 1)]]},
        {"levels": (0, 0, 0)},
        {"own_voice": True},
        {"turn": (1, 2, 3)},
        {"music": "left"},
        {"babble": np.nan},
        {"microphones": 9},
        {"voices": np.ones((FS, 3))},
    ],
)
def test_a_bad_setting_of_a_scene_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        scene(0.5, **setting)

"""What a tracker says, and what the listener hears, when things go wrong."""

import warnings

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import harken
from harken import DataWarning, Gains, Recording, Track, Tracker
from harken.decoders import Likelihood
from harken.decoders._base import input_quality
from harken.frontend import FrontEnd

NAMES = [f"E{number}" for number in range(12)]


def trial(seed, seconds=60.0, snr=-16, **options):
    made = harken.simulate.listener(seconds, (seconds / 2,), seed, channels=12, snr=snr, **options)
    return made.replace(channels=NAMES)


def right(track, recording):
    return np.mean(track.talker == recording.window_labels(track.window, len(track)))


@pytest.fixture(scope="module", params=["likelihood", "adaptive"])
def tracker(request):
    return Tracker.preset(request.param).fit([trial(seed) for seed in range(4)])


@pytest.fixture(scope="module")
def adaptive():
    return Tracker.preset("adaptive").fit([trial(seed) for seed in range(4)])


@pytest.mark.filterwarnings("error")
def test_a_sound_listener_is_said_to_listen(tracker):
    track = tracker.track(trial(9))
    assert np.mean(track.listening > 0.5) > 0.9 and np.median(track.quality) == 1
    assert np.mean(Gains().apply(track).min(axis=1) < 0.5) > 0.7


def test_nobody_is_turned_down_without_a_response_and_that_is_said_once(tracker):
    with pytest.warns(DataWarning, match="follow nobody.*polarity") as caught:
        track = tracker.track(trial(9, 200, snr=-np.inf))
    assert len(caught) == 1
    with warnings.catch_warnings(action="ignore"):
        tracks = [track, *(tracker.track(trial(seed, 200, snr=-np.inf)) for seed in range(10, 17))]
    assert np.mean([Gains().apply(track).min(axis=1) < 0.5 for track in tracks]) < 0.05


@pytest.mark.parametrize("shift", [-14, -3, 5, 15])
def test_the_delay_is_found(adaptive, shift):
    recording = trial(9)
    track = adaptive.track(recording.replace(neural=np.roll(recording.neural, shift, axis=0)))
    assert track.delay[-1] == pytest.approx(shift / 64, abs=0.012)
    assert right(track, recording) > 0.85 and track.latency <= 0.3


def test_the_gain_is_followed(adaptive):
    recording = trial(9, 120)
    recording.neural[2000:] *= 30
    assert right(adaptive.track(recording), recording) > 0.88


@pytest.mark.filterwarnings("ignore:going on without")
def test_the_cut_is_gone_soon_after_the_data(tracker):
    recording = trial(9)
    recording.neural[20 * 64 :] = np.nan
    track = tracker.track(recording)
    gains = Gains(time_constant=3).apply(track).min(axis=1)
    assert gains[track.time == 20] < 0.4 and gains[track.time >= 25].min() > 0.95


def test_nobody_is_turned_down_in_favour_of_a_silent_talker():
    def gains(speaking):
        sure, speaking = np.tile([0.99, 0.01], (10, 1)), np.tile(speaking, (10, 1))
        track = Track(np.arange(1.0, 11), sure, None, None, 0.0, 1.0, speaking=speaking)
        return Gains().apply(track)[-1]

    assert_allclose(gains([False, True]), 1)
    assert_allclose(gains([True, True]), [1, 0.255], atol=0.01)


@pytest.mark.parametrize("envelope", ["gammatone", "hilbert", "decibel"])
def test_speaking_spans_the_pauses_of_real_speech_and_ignores_noise(shared, envelope):
    speech, fs = soundfile.read(min((shared / "data" / "speech").glob("*.[fw][la][av]*")))
    speech = speech[: 30 * fs] * (np.arange(30 * fs) < 20 * fs)
    hiss = 0.02 * speech.std() * np.random.default_rng(0).normal(size=(30 * fs, 2))
    envelopes = FrontEnd(envelope=envelope).envelopes(np.c_[speech, 0 * speech] + hiss, fs)
    recording = Recording(np.ones((len(envelopes), 1)), envelopes, 64)
    speaking = input_quality(recording, 0.25, 120)["speaking"]
    assert speaking[4:80, 0].mean() > 0.9
    assert speaking[86:, 0].mean() < 0.05 and speaking[16:, 1].mean() < 0.05


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda x, noise: 0 * x, r"dead channels: E3 \(flat\)"),
        (lambda x, noise: 0 * x + 0.1, r"dead channels: E3 \(railed\)"),
        (lambda x, noise: x + 50 * noise, "noisy channels: E3$"),
    ],
)
def test_a_bad_electrode_is_named_and_left_out_until_it_recovers(tracker, fault, words):
    recording = trial(9)
    neural, bad = recording.neural, slice(10 * 64, 40 * 64)
    noise = neural.std() * np.random.default_rng(0).normal(size=30 * 64)
    neural[bad, 3] = fault(neural[bad, 3], noise)
    stream = tracker.stream()
    with pytest.warns(DataWarning, match=words) as caught:
        start = stream.push(neural[: 13 * 64], recording.envelopes[: 13 * 64])
    track = Track.join([start, stream.push(neural[13 * 64 :], recording.envelopes[13 * 64 :])])
    assert len(caught) == 1 and right(track, recording) > 0.8
    assert np.median(track.quality[(track.time > 15) & (track.time < 40)]) == pytest.approx(11 / 12)
    assert np.median(track.quality[track.time > 45]) == 1


def test_a_noisy_electrode_does_not_hide_behind_an_average_reference():
    def averaged(recording):
        return recording.replace(neural=recording.neural - recording.neural.mean(1, keepdims=True))

    tracker, recording = Tracker().fit(averaged(trial(seed)) for seed in range(4)), trial(9, 200)
    clean = right(tracker.track(averaged(recording)), recording)
    recording.neural[:, 3] += (
        50 * recording.neural.std() * np.random.default_rng(0).normal(size=12800)
    )
    with pytest.warns(DataWarning, match="noisy channels: E3$"):
        assert right(tracker.track(averaged(recording)), recording) > clean - 0.1


@pytest.mark.parametrize("frequency", [50, 60])
def test_an_electrode_full_of_mains_is_named_but_shared_hum_is_not(frequency):
    hum = np.sin(2 * np.pi * frequency * np.arange(5000) / 500)[:, None]
    raw = np.random.default_rng(0).normal(size=(5000, 12)) + 30 * hum
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        FrontEnd().neural(raw, 500, NAMES)
    raw[:, [5]] += 100 * hum
    with pytest.warns(DataWarning, match="full of mains: E5$"):
        assert np.isnan(FrontEnd().neural(raw, 500, NAMES)[-64:-16, 5]).all()


def test_a_silent_audio_channel_is_named(tracker):
    recording = trial(9)
    with pytest.warns(DataWarning, match="talker 1 holds no speech"):
        tracker.track(recording.replace(envelopes=recording.envelopes * [1, 0]).crop(0, 25))


def test_sensors_of_very_different_scales_all_count():
    def mixed(recording):
        return recording.replace(neural=recording.neural * np.repeat([1, 1e-7], 6))

    with pytest.warns(DataWarning, match="another kind of sensor"):
        found = Tracker().fit([mixed(trial(seed)) for seed in range(4)]).validation_.accuracy
    expected = Tracker().fit([trial(seed) for seed in range(4)]).validation_.accuracy
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("lag", [0, 7])
def test_leaking_sound_is_named_and_can_be_modelled_away(lag):
    def leaking(recording):
        heard = recording.envelopes[np.arange(len(recording.labels)), recording.labels]
        leak = np.outer(np.roll(heard, lag) / heard.std(), np.random.default_rng(0).normal(size=12))
        return recording.replace(neural=recording.neural + 0.1 * recording.neural.std() * leak)

    clean = [trial(seed, snr=-18) for seed in range(4)]
    with pytest.warns(DataWarning, match=f"leaks .* lag of {1000 * lag / 64:.0f} ms"):
        fooled = Tracker(Likelihood(remove_leakage=False)).fit(map(leaking, clean))
    with pytest.warns(DataWarning, match="leaks .* remove"):
        mended = Tracker().fit(map(leaking, clean))
    honest = Tracker().fit(clean).validation_.accuracy
    assert mended.validation_.accuracy < honest + 0.04 < fooled.validation_.accuracy
    assert right(mended.track(trial(9, 300, snr=-18)), trial(9, 300)) > 0.8


@pytest.mark.parametrize(("shift", "side"), [(-8, "early"), (16, "late")])
def test_a_response_at_the_edge_of_the_lags_is_named(shift, side):
    recordings = [trial(seed) for seed in range(4)]
    with pytest.warns(DataWarning, match=f"{side} edge"):
        Tracker().fit(r.replace(neural=np.roll(r.neural, shift, axis=0)) for r in recordings)

"""Richer speech features, on simulated listeners who respond to the onsets in one band alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import harken
from harken import Recording, Tracker, simulate
from harken.cli.main import main
from harken.decoders import CCA, Adaptive, LeastSquares, Likelihood
from harken.decoders._predictors import Predictors

KINDS = [Likelihood, LeastSquares, CCA]
BANDS, HEARD = 4, 2


def trial(seed, strength=0.25, fs=64):
    bands = simulate.speech_envelopes(40, talkers=2 * BANDS, fs=fs, seed=seed).reshape(-1, 2, BANDS)
    onsets = np.diff(bands[:, seed % 2, HEARD], prepend=0).clip(0)
    lags = np.arange(round(0.3 * fs)) / fs
    kernel = np.sin(2 * np.pi * lags / 0.15) * np.exp(-(((lags - 0.12) / 0.06) ** 2))
    evoked = signal.lfilter(kernel, 1, onsets)
    noise = np.random.default_rng(seed).standard_normal((len(bands), 4))
    neural = noise + strength * np.outer(evoked / evoked.std(), [1, -1, 0.5, 0])
    return Recording(neural, bands.sum(axis=2), fs, seed % 2, features={"spectrogram": bands})


TRIALS = [trial(seed) for seed in range(8)]


@pytest.mark.parametrize("kind", KINDS)
def test_band_onsets_beat_the_envelope_and_find_nothing_without_a_response(kind):
    plain, rich = (Tracker(kind(features=f)).fit(TRIALS[:4]) for f in (None, "band_onsets"))
    null = [trial(seed, strength=0) for seed in range(8)]
    assert rich.window_accuracy(TRIALS[4:]) > plain.window_accuracy(TRIALS[4:]) + 0.08
    assert rich.window_accuracy(null) == pytest.approx(0.5, abs=0.08)
    fooled = Tracker(kind(features="band_onsets")).fit(null)
    assert fooled.validation_.accuracy == pytest.approx(0.5, abs=0.08)


def test_the_weights_name_the_band_that_is_heard_even_without_labels():
    unlabelled = [recording.replace(attended=None) for recording in TRIALS[:4]]
    response = Likelihood(features="band_onsets").fit(unlabelled).response_
    assert np.sum(response**2, axis=(0, 2)).argmax() == 5 + HEARD
    assert LeastSquares(features="band_onsets").fit(TRIALS).feature_weights_.argmax() == 1 + HEARD


def test_the_features_are_the_columns_or_their_rises_as_z_scores_so_far():
    recording = TRIALS[0].crop(0, 20)
    found = Predictors.learn(["spectrogram", "band_onsets"], recording, True).of(recording, 64)
    bands = recording.features["spectrogram"]
    rises = np.diff(bands, axis=0, prepend=bands[:1]).clip(0)
    values = np.concatenate([recording.envelopes[..., None], bands, rises], axis=2)
    # The first loud sample after a quiet start counts for less, so the two differ a little.
    assert_allclose(found[-1], (values[-1] - values.mean(0)) / values.std(0), atol=0.1, rtol=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_model_streams_as_it_tracks_in_any_unit(kind, tmp_path):
    training, test = [trial(seed, fs=128) for seed in range(2)], trial(5, fs=128)
    tracker = Tracker(kind(features=["spectrogram", "band_onsets"])).fit(training)
    tracker.save(tmp_path / "model")
    loaded = Tracker.load(tmp_path / "model")
    assert loaded.decoder.features == ("spectrogram", "band_onsets")
    stream, bands = loaded.stream(), test.features["spectrogram"] * [[1e-4], [30]]
    blocks = np.split(np.arange(len(bands)), [0, 1, 700, 3333])
    tracks = [
        stream.push(test.neural[b], test.envelopes[b], {"spectrogram": bands[b]}) for b in blocks
    ]
    scores = np.concatenate([track.scores for track in (*tracks, stream.finish())])
    assert_allclose(scores, tracker.track(test).scores, atol=1e-6)


def test_what_lacks_the_features_is_refused():
    tracker, bare = Tracker(LeastSquares(features="band_onsets")), TRIALS[0].replace(features=None)
    with pytest.raises(ValueError, match="prepare --spectrogram"):
        tracker.fit(bare)
    tracker.fit(TRIALS[:2])
    with pytest.raises(ValueError, match="'spectrogram' with 4 band"):
        tracker.track(bare)
    with pytest.raises(ValueError, match="needs each talker's spectrogram"):
        harken.realtime.Remixer(
            tracker, neural_rate=64, audio_rate=64, raw_neural=False, raw_audio=False
        )
    with pytest.raises(ValueError, match="None for Adaptive"):
        Adaptive(features="band_onsets").fit(TRIALS)


def test_one_command_compares_them(tmp_path, capsys):
    for number, recording in enumerate(TRIALS[:3]):
        recording.save(tmp_path / "ann" / f"{number}.npz")
    options = ["--set", "decoder.features=none,spectrogram:band_onsets", "--null", "0"]
    assert (
        main(["evaluate", str(tmp_path / "ann"), *options, "--json", str(tmp_path / "r.json")]) == 0
    )
    assert "decoder.features=spectrogram:band_onsets" in capsys.readouterr().out

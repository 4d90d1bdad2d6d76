import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from harken import Tracker, simulate
from harken._base.model_file import from_json, to_json
from harken.frontend import FrontEnd
from oracles import envelopes as oracle

KINDS = "gammatone", "hilbert", "decibel"


def babble(fs, seconds=2.0, talkers=2):
    """Noise from 100 Hz up, in syllables."""
    rng = np.random.default_rng(0)
    time = np.arange(round(seconds * fs))[:, None] / fs
    band = signal.butter(4, [100, 3500], "band", fs=fs, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal((len(time), talkers)), axis=0)
    return noise * (1.2 + np.sin(2 * np.pi * rng.uniform(3, 6, talkers) * time))


@pytest.mark.parametrize("fs", [8000, 16000, 44100, 48000])
def test_gammatone_equals_scipy(fs):
    audio = babble(fs)
    found = FrontEnd(align_bands=False, multirate=False).envelopes(audio, fs)
    assert_allclose(found[8:-8], oracle.gammatone(audio, fs, 64)[8:-8], rtol=2e-3)


@pytest.mark.parametrize("align_bands", [False, True])
@pytest.mark.parametrize(("fs", "to"), [(8000, 64), (16000, 64), (44100, 200), (96000, 64)])
def test_multirate_gammatone_is_near_the_exact_one(fs, to, align_bands):
    audio, frontend = babble(fs) + 0.1, FrontEnd(fs=to, align_bands=align_bands)
    found = frontend.envelopes(audio, fs)[8:-8]
    exact = frontend.clone(multirate=False).envelopes(audio, fs)[8:-8]
    assert 0 < np.sqrt(np.mean((found - exact) ** 2)) < 0.006 * exact.mean()
    assert_allclose(found.mean(axis=0), exact.mean(axis=0), rtol=2e-3)


def test_a_front_end_stored_without_multirate_keeps_its_results_and_mixes_with_new_ones():
    settings = json.loads(to_json(FrontEnd()))
    del settings["multirate"]
    stored = from_json(FrontEnd, json.dumps(settings))
    model = Tracker.load(Path(__file__).parents[2] / "models/format-1/likelihood.harken")
    assert not stored.multirate and not model.frontend_.multirate
    assert stored == FrontEnd() != FrontEnd(align_bands=False)
    old, new = simulate.trials(2, 20.0, channels=4)
    study = [old.replace(frontend=stored), new.replace(frontend=FrontEnd())]
    assert not Tracker.preset("likelihood").fit(study).frontend_.multirate


@pytest.mark.parametrize("fs", [16000, 44100, 88200, 192000])
def test_hilbert_equals_scipy(fs):
    audio = babble(fs)
    found = FrontEnd(fs=200, envelope="hilbert").envelopes(audio, fs)
    assert_allclose(found[32:-32], oracle.hilbert(audio, fs, 200)[32:-32], rtol=2e-3)


def test_decibels_are_those_of_the_hilbert_envelope_over_its_mean():
    audio = babble(8000)
    linear = FrontEnd(envelope="hilbert").envelopes(audio, 8000)
    mean = linear.cumsum(axis=0) / np.arange(1, len(linear) + 1)[:, None]
    found = FrontEnd(envelope="decibel").envelopes(audio * [1e-4, 2**15], 8000)
    assert_allclose(found, 20 * np.log10(1 + 100 * linear / mean), rtol=1e-9)


@pytest.mark.parametrize("band", [{}, {"highpass": 1, "lowpass": 9}])
@pytest.mark.parametrize("kind", ["gammatone", "hilbert"])
@pytest.mark.parametrize(("audio_fs", "neural_fs"), [(16000, 512), (22050, 500)])
def test_audio_and_neural_data_are_delayed_alike(kind, audio_fs, neural_fs, band):
    def swing(fs):
        return np.sin(2 * np.pi * 5 * np.arange(12 * fs) / fs)

    # A random sign has no envelope of its own, and its mirror image cancels what the bands add.
    carrier = np.random.default_rng(0).choice([-1, 1], 12 * audio_fs)
    audio = carrier[:, None] * (1 + np.outer(swing(audio_fs), [0.5, -0.5]))
    frontend = FrontEnd(envelope=kind, reference=None, **band)
    envelope = frontend.envelopes(audio, audio_fs) @ [1, -1]
    neural = frontend.neural(swing(neural_fs), neural_fs)[:, 0]
    probe = np.exp(-2j * np.pi * 5 * np.arange(576) / 64)
    lag = np.angle((envelope[128:704] @ probe) / (neural[128:704] @ probe)) / (2 * np.pi * 5)
    assert abs(lag) < 2e-4


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_do_not_matter_and_come_on_time(kind):
    audio, frontend = babble(11025), FrontEnd(envelope=kind, highpass=0.5)
    stream = frontend.envelope_stream(11025, 2)
    edges = np.sort(np.r_[np.random.default_rng(1).integers(0, len(audio), 200), 1, 1, len(audio)])
    parts = [stream.push(block) for block in np.split(audio, edges)]
    due = (edges - 1) / 11025 - stream.latency
    assert (np.cumsum([len(part) for part in parts])[:-1] >= np.floor(due * 64) + 1).all()
    assert stream.latency < 0.16
    assert_array_equal(np.concatenate([*parts, stream.finish()]), frontend.envelopes(audio, 11025))


@pytest.mark.parametrize("kind", KINDS)
def test_silence_gives_zero(kind):
    audio = np.r_[np.zeros((8000, 2)), babble(8000, 1.0), np.zeros((24000, 2))]
    found = FrontEnd(envelope=kind).envelopes(audio, 8000)
    assert found.min() == 0 and found[70:120].min() > 0
    assert not found[:50].any() and found[-20:].max() < 1e-30


def test_integer_audio_is_taken_as_it_is():
    audio = (babble(8000) * 3000).astype(np.int16)
    assert_array_equal(FrontEnd().envelopes(audio, 8000), FrontEnd().envelopes(audio * 1.0, 8000))


@pytest.mark.parametrize(
    ("audio", "fs", "message"),
    [
        (np.full(100, np.nan), 16000, "audio must be finite"),
        (np.zeros((2, 16000)), 16000, "1 to 64 talkers, found 16000"),
        (np.zeros(100), 64, "rate from 4000"),
        (np.zeros(100), 0, "rate of audio"),
        (np.zeros((5, 5, 5)), 16000, "shape"),
        (iter([]), 16000, "at least one block"),
        (iter([np.zeros((9, 2)), np.zeros((9, 3))]), 16000, r"\(samples, 2\)"),
    ],
)
def test_bad_audio_is_named(audio, fs, message):
    with pytest.raises(ValueError, match=message):
        FrontEnd().envelopes(audio, fs)


@pytest.mark.parametrize(("multirate", "tolerance"), [(False, 0.003), (True, 0.035)])
def test_each_band_of_the_spectrogram_equals_scipy(multirate, tolerance):
    audio, frontend = babble(16000), FrontEnd(align_bands=False, multirate=multirate)
    found = frontend.spectrogram(audio, 16000, bands=15)
    for band, centre in enumerate(oracle.gammatone_centres()):
        level = np.abs(signal.sosfilt(oracle.gammatone_sections(centre, 16000), audio, 0)) ** 0.6
        expected = oracle.lowpass(level, 16000, 64, 0.45 * 64)[8:-8]
        assert np.sqrt(np.mean((found[8:-8, :, band] - expected) ** 2)) < tolerance * level.mean()
    pooled = np.add.reduceat(found, np.arange(0, 15, 2), axis=2)
    assert_allclose(frontend.spectrogram(audio, 16000)[8:-8], pooled[8:-8], rtol=1e-5)


@pytest.mark.parametrize("causal", [True, False])
def test_the_bands_stream_beside_the_envelope_and_add_up_to_it(causal):
    audio, frontend = babble(8000), FrontEnd(lowpass=9, causal=causal)
    stream = frontend.envelope_stream(8000, 2, bands=3)
    frames = np.concatenate([*map(stream.push, np.array_split(audio, 7)), stream.finish()])
    bands, envelopes = frontend.spectrogram(audio, 8000, 3), frontend.envelopes(audio, 8000)
    assert_allclose(frames, np.c_[envelopes, bands.reshape(-1, 6)], atol=1e-9)
    assert_allclose(bands.sum(axis=2), envelopes, rtol=1e-4)
    with pytest.raises(ValueError, match="gammatone"):
        FrontEnd(envelope="hilbert").envelope_stream(8000, 2, bands=3)

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from harken import Recording, _core
from harken._base.model_file import to_entries
from harken.frontend import FrontEnd
from oracles.envelopes import lowpass

RATES = [64, 100, 128, 200, 250, 256, 500, 512, 600.615, 1000, 2048, 8192]


def noise(samples, channels=8):
    return np.random.default_rng(0).standard_normal((samples, channels))


def tones(fs, seconds):
    time = np.arange(round(seconds * fs))[:, None] / fs
    return np.sin(2 * np.pi * time * [1.3, 4, 7.7, 12])


@given(st.sampled_from(RATES), st.sampled_from(RATES[:7]))
def test_tones_keep_their_time_between_any_two_rates(fs, to):
    found = FrontEnd(fs=to, reference=None).neural(tones(fs, 3), fs)
    inner = slice(round(0.2 * to), round(2.8 * to))
    assert len(found) == 3 * to
    assert_allclose(found[inner], tones(to, 3)[inner], atol=3e-4)


@pytest.mark.parametrize("fs", [250, 500, 512, 2048])
def test_resampling_equals_scipy(fs):
    x = noise(3 * fs)
    found = FrontEnd(reference=None).neural(x, fs) + x[0]
    assert_allclose(found[8:-8], lowpass(x, fs, 64, 0.45 * 64)[8:-8], atol=2e-4)


@pytest.mark.parametrize("frequency", [50, 60, 100, 120, 180])
def test_mains_hum_does_not_fold_down(frequency):
    hum = np.sin(2 * np.pi * np.arange(2000)[:, None] / 500 * frequency)
    assert np.abs(FrontEnd(reference=None).neural(hum, 500)[8:-8]).max() < 1e-4


@pytest.mark.parametrize("order", [1, 2, 3, 4, 8])
def test_band_filter_equals_scipy(order):
    x = noise(1000)
    edges = ("high", 0.5), ("low", 9)
    sos = np.vstack([signal.butter(order, f, kind, fs=200, output="sos") for kind, f in edges])
    frontend = FrontEnd(fs=200, reference=None, highpass=0.5, lowpass=9, order=order)
    assert_allclose(frontend.neural(x + 1e4, 200), signal.sosfilt(sos, x - x[0], axis=0), atol=1e-9)


@pytest.mark.parametrize("reference", ["average", [2, 5]])
@pytest.mark.parametrize("causal", [True, False])
def test_equals_mne(reference, causal):
    mne = pytest.importorskip("mne")
    x = signal.sosfilt(signal.butter(8, 10, fs=512, output="sos"), noise(40 * 512), axis=0)
    raw = mne.io.RawArray(x.T.copy(), mne.create_info(8, 512, "eeg"), verbose=False)
    with mne.use_log_level("error"):
        raw.set_eeg_reference(reference if reference == "average" else ["2", "5"]).resample(64)
        for edges in (1, None), (None, 8):
            raw.filter(*edges, method="iir", phase="forward" if causal else "zero")
    found = FrontEnd(reference=reference, highpass=1, lowpass=8, causal=causal).neural(x, 512)
    assert_allclose(found[320:-320], raw.get_data().T[320:-320], atol=1e-3 * found.std())


def test_offsets_do_not_matter():
    x, frontend = noise(2000), FrontEnd()
    offsets = np.linspace(-1e5, 1e5, 8)
    assert_allclose(frontend.neural(x + offsets, 512), frontend.neural(x, 512), atol=1e-9)


@pytest.mark.parametrize("dead", [np.nan, 0.0, 1e6])
def test_a_channel_that_dies_and_returns_leaves_no_step_in_the_others(dead):
    x = noise(20 * 256, 16) + np.linspace(-3e4, 3e4, 16)
    x[:, 3] += np.minimum(np.arange(len(x)), 256) / 256 * 100  # it had drifted, too
    clean = FrontEnd().neural(x, 256)
    x[2560:3584, 3] = dead
    x[3584:, 3] += 5e3
    found = FrontEnd().neural(x, 256)
    assert_array_equal(np.argwhere(np.isnan(found)), [[row, 3] for row in range(640, 896)])
    assert np.abs(np.delete(found - clean, 3, axis=1)).max() < 0.3
    assert_allclose(found[910:, 3], clean[910:, 3], atol=4)


def test_a_dead_channel_is_left_out_of_the_reference():
    x = noise(1000)
    found = FrontEnd().neural(np.c_[x, np.zeros(1000), np.full(1000, np.nan)], 256)
    assert np.isnan(found[:, 8:]).all()
    assert_allclose(found[:, :8], FrontEnd().neural(x, 256), atol=1e-12)


def test_one_channel_is_not_its_own_reference():
    x = noise(1000, 1)
    assert_array_equal(FrontEnd().neural(x, 256), FrontEnd(reference=None).neural(x, 256))


@pytest.mark.parametrize("causal", [True, False])
def test_a_gap_stays_where_it_is(causal):
    x, frontend = noise(30 * 256), FrontEnd(highpass=1, lowpass=8, causal=causal)
    clean = frontend.neural(x, 256)
    x[1024:1280] = np.nan
    found = frontend.neural(x, 256)
    assert_array_equal(np.flatnonzero(np.isnan(found).any(axis=1)), np.arange(256, 320))
    assert_allclose(found[900:], clean[900:], atol=1e-6)


@given(st.sampled_from(RATES[:10]), st.lists(st.integers(0, 600), max_size=12), st.booleans())
def test_blocks_do_not_matter(fs, edges, causal):
    x, frontend = noise(600, 3), FrontEnd(highpass=1, causal=causal)
    x[100:250, 1], x[300:400, 2] = np.nan, 7
    assert_array_equal(
        frontend.neural(iter(np.split(x, sorted(edges))), fs), frontend.neural(x, fs)
    )


@pytest.mark.parametrize("fs", [50, 64, 500, 512])
def test_each_sample_comes_within_the_stated_latency(fs):
    stream = FrontEnd().neural_stream(fs, 8)
    counts = np.cumsum([len(stream.push(row[None])) for row in noise(fs)])
    due = np.floor((np.arange(fs) / fs - stream.latency) * 64 - 1e-9) + 1
    assert (counts >= due).all() and (counts <= np.maximum(due, 0) + 2).all()


def test_memory_does_not_grow_with_the_raw_signal():
    block = noise(8192, 16)
    tracemalloc.start()
    found = FrontEnd(highpass=1, causal=False).neural((block for _ in range(30)), 8192)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.shape == (30 * 64, 16) and peak < 3 * block.nbytes


def test_a_zero_phase_front_end_cannot_stream():
    frontend = FrontEnd(highpass=1, causal=False)
    assert frontend.neural_stream(512, 8).latency == np.inf
    with pytest.raises(ValueError, match="prepared signals only"):
        _core.Stage.neural(to_entries(frontend), 512, 8)


def test_a_saved_recording_keeps_its_front_end(tmp_path):
    frontend = FrontEnd(fs=128, reference=[1], lowpass=20, envelope="decibel")
    Recording(noise(9), noise(9, 2), 128, frontend=frontend).save(tmp_path / "a.npz")
    again = Recording.read(tmp_path / "a.npz").frontend
    assert again == frontend != frontend.clone(order=2)
    assert_array_equal(again.neural(noise(500), 500), frontend.neural(noise(500), 500))


@pytest.mark.parametrize(
    "settings",
    [
        {"fs": 0},
        {"lowpass": 40},
        {"highpass": 9, "lowpass": 1},
        {"order": 0},
        {"envelope": "rms"},
        {"reference": "Cz"},
        {"reference": []},
        {"reference": [8]},
        {"reference": [1, 1]},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        FrontEnd(**settings).neural(noise(100), 512)


def test_bad_use_is_named():
    with pytest.raises(ValueError, match="neural must be finite"):
        FrontEnd().neural(noise(100) * np.inf, 512)
    with pytest.raises(ValueError, match="channels, found 5000"):
        FrontEnd().neural(noise(5000).T, 512)
    stream = FrontEnd().neural_stream(512, 8)
    assert stream.finish().shape == (0, 8)
    with pytest.raises(ValueError, match="finished"):
        stream.push(noise(1))

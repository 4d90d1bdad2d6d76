import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from harken import Gains, Track


def track_of(p, latency=0.0):
    return Track(np.arange(1.0, len(p) + 1), np.c_[p, 1 - np.array(p)], None, None, latency, 1.0)


def test_gains_follow_the_formula():
    track = track_of(np.random.default_rng(0).random(50))
    p, pole = track.probability, np.exp(-1 / 2)
    lead = p.max(1, keepdims=True) / (p.max(1, keepdims=True) + p)
    aims = 10 ** -np.interp(lead, [0.65, 0.85], [0, 1])
    gains = Gains(attenuation=20, time_constant=2).apply(track)
    assert_allclose(gains, 1 + signal.lfilter([1 - pole], [1, -pole], aims - 1, axis=0), atol=1e-7)
    assert gains.min() >= 0.1 and gains.max() <= 1


@pytest.mark.parametrize(("latency", "start"), [(0.0, 2000), (0.25, 2250), (np.inf, 1000)])
def test_the_mix_changes_when_the_estimate_is_known_and_never_clicks(latency, start):
    second = np.tile([0.0, 1.0], (8000, 1))
    mixed = Gains().mix(track_of([0.5] + [1.0] * 6, latency), second, 1000)
    assert np.flatnonzero(mixed < 1)[[48, 49]].tolist() == [48, start]  # after the fade-in
    assert mixed[-1] == pytest.approx(10 ** (-12 / 20), abs=1e-3)
    assert np.abs(np.diff(mixed[50:])).max() < 1 / 500


def test_blocks_do_not_change_the_mix():
    random = np.random.default_rng(0)
    track, audio = track_of(random.random(5)), random.normal(size=(600, 2))
    blocks = Gains().mix_blocks(track, np.split(audio, [0, 100, 101, 350]), 100)
    assert_array_equal(np.concatenate(list(blocks)), Gains().mix(track, audio, 100))


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="attenuation"):
        Gains(attenuation=-6)
    with pytest.raises(ValueError, match="audio must have shape"):
        Gains().mix(track_of([0.5]), np.ones((10, 3)), 100)

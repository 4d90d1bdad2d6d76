"""Streams that do not run at the rate that they state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harken.live._sources.clocks import RateWatch, Restamper


def sent(fs, stated, chunk, seconds=30):
    """As liblsl stamps chunks: the last sample on sending, and the others at the stated rate."""
    index = np.arange(round(seconds * fs) // chunk * chunk)
    last = index // chunk * chunk + chunk - 1
    jitter = np.random.default_rng(0).exponential(1e-3, len(index))[last]
    return 100 + last / fs + jitter - (last - index) / stated


def watched(stamps, stated):
    watch = RateWatch(stated)
    for part in np.array_split(stamps, 700):
        watch.add(part)
        if watch.rate:
            break
    return watch


@pytest.mark.parametrize(
    ("fs", "stated", "chunk", "is_far"),
    [
        (16000, 16000 / 1024, 1024, True),
        (16000, 16000 / 64, 64, True),
        (125, 250, 1, True),
        (125, 250, 5, True),
        (4800, 4410, 100, False),
        (250, 256, 10, False),
    ],
)
def test_a_wrong_rate_is_measured(fs, stated, chunk, is_far):
    watch = watched(sent(fs, stated, chunk), stated)
    assert watch.rate == pytest.approx(fs, rel=0.02) and watch.is_far == is_far


def test_drift_losses_stalls_and_resets_are_no_wrong_rate():
    stamps = sent(252, 250, 10, seconds=60)
    late = np.where((stamps > 110) & (stamps < 130), 120 + (stamps - 110) / 2, stamps)
    lossy = stamps[(stamps < 110) | (stamps > 120) | (np.arange(len(stamps)) // 10 % 2 == 0)]
    for case in stamps, late, lossy, stamps - 9 * (stamps > 120), stamps + 900 * (stamps > 102):
        assert watched(case, 250).rate is None


def test_chunks_get_the_stamps_of_the_true_rate_however_they_are_pulled():
    stamps, restamper = sent(8000, 8000 / 256, 256, seconds=2), Restamper(8000 / 256, 8000)
    index = np.arange(len(stamps))
    parts = [restamper.push(part, stamps[part]) for part in np.array_split(index, 77)]
    values, found = map(np.concatenate, zip(*parts, strict=True))
    assert_array_equal(values, index[:-256])
    assert_allclose(found, 100 + values / 8000, atol=0.01)

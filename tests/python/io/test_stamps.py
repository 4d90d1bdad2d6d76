"""Stamps and counters, against the true times at which the samples were taken."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harken.io._timing.grid import from_counter
from harken.io._timing.stamps import read_stamps, restamped
from harken.realtime import Aligner

FS, DRIFT = 250, 80e-6
LOSSES = {
    "none": [],
    "short": [(20, 0.2)],
    "several": [(7, 0.1), (20, 0.5), (38, 5)],
    "often": [(at, 0.048) for at in np.arange(2, 55, 1.7)],
}


def in_packets(times, rng, size):
    """The index of the last sample of each one's packet, and when that packet arrived."""
    last = np.minimum((np.arange(len(times)) // size + 1) * size - 1, len(times) - 1)
    return last, np.maximum.accumulate((times + rng.exponential(0.005, len(times)))[last])


def counted_back(times, rng):
    last, arrival = in_packets(times, rng, 12)
    return arrival - (last - np.arange(len(times))) / FS


STAMPING = {
    "exact": lambda times, rng: times,
    "printed to 1 ms": lambda times, rng: times.round(3),
    "by a clock of 64 Hz": lambda times, rng: np.ceil(64 * times) / 64,
    "with jitter": lambda times, rng: times + rng.normal(0, 0.003, len(times)),
    "on arrival": lambda times, rng: in_packets(times, rng, 12)[1],
    "counted back": counted_back,
}


def kept_rows(losses, seconds=60):
    kept = np.ones(seconds * FS, bool)
    for at, length in losses:
        kept[round(at * FS) : round((at + length) * FS)] = False
    return np.flatnonzero(kept)


@pytest.mark.parametrize("losses", LOSSES)
@pytest.mark.parametrize("stamping", STAMPING)
def test_samples_are_placed_at_their_true_times(stamping, losses):
    times = kept_rows(LOSSES[losses]) / FS / (1 + DRIFT)
    found = read_stamps(100 + STAMPING[stamping](times, np.random.default_rng(0)), FS)
    errors = found.grid.rows(np.arange(len(times))) / found.rate - times
    assert np.quantile(np.abs(errors), 0.95) < 0.02
    assert len(found.grid.gaps) == len(LOSSES[losses]) and not found.grid.pauses


@pytest.mark.parametrize("size", [60, 120, 250])
def test_long_bursts_and_stalls_are_no_losses(size):
    times = np.arange(60 * FS) / FS
    stamps = in_packets(times, np.random.default_rng(0), size)[1]
    stamps[(stamps > 20) & (stamps < 23)] = 23
    found = read_stamps(stamps, FS)
    assert (found.grid.lost, found.grid.pauses) == (0, set())
    assert found.rate == pytest.approx(FS, rel=3e-4)


def test_the_live_aligner_finds_the_same_losses():
    rows = kept_rows([(10, 0.4), (30, 2)])
    stamps = counted_back(rows / FS, np.random.default_rng(0))
    rates = {"neural_rate": FS, "audio_rate": FS, "raw_neural": False, "raw_audio": False}
    aligner = Aligner(None, channels=1, talkers=2, patience=5, buffer=100, **rates)
    for start in range(0, len(rows), 12):
        aligner.push_neural(np.ones((len(rows[start : start + 12]), 1)), stamps[start])
        aligner.pull()
    lost = read_stamps(stamps, FS).grid.lost / FS
    assert lost == pytest.approx(aligner.report().neural.lost, abs=0.05) == 2.4


@pytest.mark.parametrize("jump", [-500, -0.5, 3600])
def test_a_clock_that_is_set_or_a_long_wait_is_a_pause(jump):
    stamps = 1000 + np.arange(5000) / FS + jump * (np.arange(5000) >= 3000)
    grid = read_stamps(stamps, FS).grid
    assert (grid.pauses, grid.lost) == ({3000}, 0)


def test_a_stamp_that_is_missing_or_nonsense_changes_nothing():
    stamps = 1000 + kept_rows([(20, 1)]) / FS
    stamps[[400, 900, 7000]] = np.nan, 0, 1e9
    grid = read_stamps(stamps, FS).grid
    assert (grid.lost, grid.pauses) == (FS, set())


@pytest.mark.parametrize(
    "count",
    [
        lambda rows: rows % 256,
        lambda rows: rows % 128,
        lambda rows: 2 * rows % 256,
        lambda rows: rows + 308202,
        lambda rows: (rows // 12 + 65400) % 65536,
    ],
    ids=["Cyton", "Emotiv", "Cyton with Daisy", "Unicorn", "Muse"],
)
def test_a_counter_shows_exactly_what_was_lost(count):
    rows = np.delete(np.arange(6000), np.r_[240:264, 1200:1212, 3000:3096])
    grid = from_counter(count(rows).astype(float), FS)
    assert_array_equal(grid.rows(np.arange(len(rows))), rows)


def test_a_skip_that_every_cycle_makes_is_no_loss():
    ganglion = np.tile(np.r_[0, np.repeat(np.arange(101.0, 201), 2)], 10)
    assert from_counter(ganglion, 200).lost == 0
    assert from_counter(np.delete(ganglion, range(421, 427)), 200).lost == 6


def test_a_counter_overrules_the_stamps_except_for_whole_cycles():
    rows = kept_rows([(40, 512 / FS)])
    stamps = rows / FS + 0.1 * (rows > 20 * FS)  # the computer's clock is stepped
    grid = read_stamps(stamps, FS, from_counter(rows % 256.0, FS)).grid
    assert grid.gaps == {40 * FS: 512}


def test_a_counter_and_rough_stamps_give_a_long_loss_exactly():
    rows = kept_rows([(20, 300 / FS), (40, 700 / FS)])
    stamps = in_packets(rows / FS, np.random.default_rng(0), 120)[1]
    grid = read_stamps(stamps, FS, from_counter(rows % 256.0, FS)).grid
    assert_array_equal(grid.rows(np.arange(len(rows))), rows)


def test_chunks_that_were_counted_back_at_a_wrong_rate():
    index = np.arange(8000)
    last = index // 64 * 64 + 63
    stamps = 50 + last / 8000 - (last - index) / 125
    assert_allclose(restamped(stamps, 125, 8000), 50 + index / 8000)
    assert_array_equal(restamped(index / 250, 250, 125), index / 250)  # it has no chunks

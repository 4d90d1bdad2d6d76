import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from harken import Recording, evaluation
from oracles.switch_duration import expected_switch_duration


def track(decisions):
    return np.eye(3)[[int(talker) for talker in decisions]]


def labels(text):
    return [-1 if talker == "?" else int(talker) for talker in text]


@pytest.mark.parametrize(
    ("truth", "decided", "latency", "expected"),
    [
        # accuracy, steady accuracy, switch time, switches, missed; windows last 2 s
        ("0000111111", "0000111111", 0, (1, 1, 2, 1, 0)),
        ("0000111111", "0100001101", 0, (0.6, 3 / 4, 6, 1, 0)),
        ("0000111111", "0000001111", 0.5, (0.7, 1, 6.5, 1, 0)),
        ("0000111111", "0000111111", 3, (0.8, 1, 5, 1, 0)),
        ("0001112222", "0000002222", 0, (0.7, 4 / 7, (6 + 2) / 2, 2, 1)),
        ("00??111111", "0000011111", 0, (7 / 8, 1, 4, 1, 0)),
        ("0000111111", "0000001111", math.inf, (0.8, 1, 4, 1, 0)),
        ("0000111111", "0111111111", math.inf, (0.7, 1, 6, 1, 0)),
        ("0000111111", "0000111111", math.inf, (1, 1, 0, 1, 0)),
        ("0001111110", "0000011111", 0, (0.7, 1, 6, 1, 0)),  # nothing could follow the last
        ("0001111110", "0000011110", 0, (0.8, 1, 6, 1, 0)),  # so luck does not count there either
        ("0000000000", "1100000000", 0, (0.8, math.nan, math.nan, 0, 0)),
    ],
)
def test_switching_on_tracks_worked_out_step_by_step(truth, decided, latency, expected):
    found = evaluation.switching(track(decided), labels(truth), window=2, latency=latency)
    assert_allclose(found, expected)


def test_a_tie_counts_as_a_guess_and_detects_nothing():
    found = evaluation.switching(np.full((10, 2), 0.5), labels("0000011111"))
    assert found == (0.5, 0.5, 5, 1, 1)
    assert evaluation.window_accuracy([[1, 1, 1], [np.nan, 0, 2], [3, 3, 0]], 0) == approx(
        ((1 / 3 + 1 / 3 + 1 / 2) / 3, 3)
    )


def test_pooled_windows_never_span_a_switch_or_an_unknown_stretch():
    lead = np.array([3, -1, -1, -1, 9, -2, 1, 9, 9, np.nan, -1])
    found = evaluation.window_accuracy(np.c_[lead, 0 * lead], labels("0000011??11"), pool=2)
    assert found == (3 / 4, 4)


@pytest.mark.parametrize("talkers", [2, 3])
def test_guessing_beats_the_chance_level_one_time_in_twenty(talkers):
    guesses = np.random.default_rng(0).binomial(600, 1 / talkers, 100_000) / 600
    level = evaluation.chance_level(600, talkers)
    assert np.mean(guesses > level) <= 0.051 < np.mean(guesses >= level)


def test_decision_rates():
    assert evaluation.decision_rates(labels("001?10"), labels("00001?")) == (0.6, 0.2, 0.2)


def test_calibration_tells_honest_probabilities_from_overconfident_ones():
    rng = np.random.default_rng(0)
    p = rng.random(50_000)
    attended = (rng.random(50_000) > p).astype(int)
    assert evaluation.calibration(np.c_[p, 1 - p], attended).error < 0.01
    certain = evaluation.calibration(np.c_[p > 0.5, p <= 0.5], attended)
    assert certain.error == approx(0.25, abs=0.01)
    assert certain.windows[-1] == 50_000


@pytest.mark.parametrize("p", [0.51, 0.55, 0.6, 0.68, 0.8, 0.99])
def test_switch_duration_equals_that_of_the_chain_itself(p):
    assert evaluation.mesd(2.0, p) == approx(expected_switch_duration(2.0, p), rel=1e-6)


def test_mesd_matches_the_authors_demonstration_and_has_its_limits():
    # The first decoder of the demonstration of Geirnaert et al.'s MESD toolbox.
    windows, accuracy = [1, 5, 10, 20, 30, 60], [0.53, 0.61, 0.69, 0.76, 0.84, 0.9]
    assert evaluation.mesd(windows, accuracy) == approx(49.528608)
    assert evaluation.mesd([1, 2], [1, 1]) == approx(3)
    assert evaluation.mesd([1, 2], [0.4, 0.5]) == math.inf
    assert evaluation.mesd([1, 10, 30], [0.5, 0.9, 0.95]) == evaluation.mesd([10, 30], [0.9, 0.95])
    assert 1e3 < evaluation.mesd([1, 2], [0.4999, 0.5005]) < math.inf


def test_artificial_switches_move_the_attended_envelope_and_hide_its_level():
    envelopes = np.random.default_rng(0).random((100, 3)) * [1, 5, 1]
    recording = Recording(np.zeros((100, 1)), envelopes, 10, attended=1)
    switched = evaluation.artificial_switches(recording, 3, start=2)
    assert_array_equal(switched.labels, np.repeat([0, 1, 2, 0], [10, 30, 30, 30]))
    levelled = envelopes / envelopes.std(0) * envelopes.std(0).mean()
    assert_allclose(switched.envelopes[np.arange(100), switched.labels], levelled[:, 1])
    assert_allclose(np.sort(switched.envelopes), np.sort(levelled))
    with pytest.raises(ValueError, match="one attended talker"):
        evaluation.artificial_switches(switched, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evaluation.switching(track("00"), [0, 0, 0]), "attended"),
        (lambda: evaluation.switching(track("00"), 0, latency=-1), "latency"),
        (lambda: evaluation.calibration([[2, -1]], 0), "probability"),
        (lambda: evaluation.window_accuracy([1, 2], 0), "talkers"),
        (lambda: evaluation.mesd([1, 2], [60, 70]), "accuracy"),
        (lambda: evaluation.mesd([1, 2], [0.6]), "accuracy"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

"""Learning while tracking, on simulated listeners whose truth is known."""

import copy
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import harken
from harken import DataWarning, Tracker

NAMES = ["Fz", "Cz", "Pz", "T7", "T8", "C3", "C4", "Oz"]
NEWCOMER = 9


def worn(seconds, seed=0, subject=NEWCOMER, **options):
    options = {"channels": len(NAMES), "snr": -20} | options
    switches = np.arange(40, seconds, 40)
    made = harken.simulate.listener(seconds, switches, seed, subject=subject, **options)
    return made.replace(channels=NAMES)


@pytest.fixture(scope="module")
def cohort():
    return Tracker.cohort([worn(240, subject=subject)] for subject in range(4))


def after(tracker, *recordings):
    stream = tracker.stream()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for recording in recordings:
            stream.push(recording.neural, recording.envelopes)
    return stream.snapshot()


def d_prime(tracker, test=None):
    """Of one second, on speech that it has not heard."""
    test = test or worn(600, seed=99)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        scores = tracker.track(test, learn=False).scores.reshape(-1, 4, 2).sum(axis=1)
    margins = (scores @ [1, -1]) * (1 - 2 * test.window_labels(1.0, len(scores)))
    return margins.mean() / margins.std()


@pytest.mark.filterwarnings("ignore:.*follow nobody")
def test_it_gains_without_labels_and_keeps_that_for_half_an_hour(cohort):
    stream, found, test = cohort.stream(), [], worn(1800, seed=99, snr=-27)
    for seed, seconds in enumerate([120, 480, 1200]):
        recording = worn(seconds, seed, snr=-27)
        stream.push(recording.neural, recording.envelopes)
        found.append(d_prime(stream.snapshot(), test))
    assert min(found[1:]) > 1.05 * found[0]
    assert abs(d_prime(stream.snapshot(), worn(1200, seed=98, snr=-np.inf))) < 0.1


def test_it_starts_on_a_listener_whom_the_cohort_fits_badly(cohort):
    def flipped(recording):
        return recording.replace(neural=-recording.neural)

    test = flipped(worn(600, seed=99))
    assert d_prime(after(cohort, flipped(worn(400))), test) > 0.8 * d_prime(
        after(cohort, worn(400))
    )


def test_it_follows_a_cap_that_is_put_on_anew():
    def moved(recording):
        shift = np.eye(len(NAMES)) + 0.6 * np.roll(np.eye(len(NAMES)), 1, axis=0)
        return recording.replace(neural=4 * recording.neural @ (shift * np.linspace(0.8, 1.2, 8)))

    yesterday, test = Tracker.preset("adaptive").fit([worn(300)]), moved(worn(1200, seed=99))
    today = after(yesterday, moved(worn(300, seed=1)))
    assert d_prime(today, test) > 1.05 * d_prime(yesterday, test)
    assert d_prime(today, test) > 0.85 * d_prime(yesterday, worn(1200, seed=99))


@pytest.mark.parametrize("first", [True, False])
def test_an_hour_without_a_response_does_no_harm(cohort, first):
    listening, nobody = worn(400), worn(3600, seed=1, snr=-np.inf)
    spoiled = after(cohort, *([nobody, listening] if first else [listening, nobody]))
    assert d_prime(spoiled) > 0.92 * d_prime(after(cohort, listening))
    assert spoiled.decoder.learned_seconds < 800


def test_sound_that_leaks_is_named_and_not_learned(cohort):
    def leaking(recording):
        louder = recording.envelopes[:, 0] / recording.envelopes[:, 0].std()
        leak = np.outer(louder, np.random.default_rng(0).normal(size=len(NAMES)))
        return recording.replace(neural=recording.neural + 0.2 * recording.neural.std() * leak)

    stream, recording = cohort.stream(), leaking(worn(400, snr=-15))
    with pytest.warns(DataWarning, match="sound leaks"):
        track = stream.push(recording.neural, recording.envelopes)
    attended = recording.window_labels(0.25, len(track))
    # A tracker that had learned the leak would stay with talker 0.
    assert np.mean(track.talker[attended == 1] == 1) > 0.6
    test, clean = worn(600, seed=99, snr=-15), after(cohort, worn(400, snr=-15))
    # The leak takes one of eight mixtures with it, and its slow pattern holds a little response.
    assert d_prime(stream.snapshot(), leaking(test)) > 0.85 * d_prime(clean, test)


@pytest.mark.filterwarnings("ignore:going on without")
@pytest.mark.parametrize("late", [0, 6])
def test_a_lasting_leak_of_the_ignored_talker_does_not_win_over_real_eeg(shared, late):
    trials = harken.datasets.dtu("S11", competing=True, cut=False)["S11"]
    pattern = 0.1 * trials[0].neural.std() * np.random.default_rng(6).standard_normal(64)
    stream, correct = Tracker.starter().stream(), []
    with pytest.warns(DataWarning, match="leak"):
        for trial in trials:
            sound = np.roll(trial.envelopes[:, 1 - trial.attended], late)
            leak = np.outer(sound / sound.std(), pattern)
            scores = stream.push(trial.neural + leak, trial.envelopes).scores
            correct.append(np.mean(scores.argmax(axis=1) == trial.attended))
    assert np.mean(correct[5:]) > 0.55


@pytest.mark.filterwarnings("error")
def test_a_strong_response_is_not_taken_for_a_leak(cohort):
    cohort.track(worn(300, snr=0))


def test_any_blocks_and_snapshots_give_the_same_track(cohort):
    recording, before = worn(45), copy.deepcopy(cohort.decoder.response_)
    stream, parts = cohort.stream(), []
    for block in np.split(np.arange(45 * 64), [1, 640, 645, 700, 1400]):
        parts.append(stream.push(recording.neural[block], recording.envelopes[block]).scores)
        stream.snapshot()
    whole = cohort.track(recording)
    assert_array_equal(np.concatenate(parts), whole.scores)
    assert_array_equal(cohort.decoder.response_, before)
    frozen = cohort.track(recording, learn=False).scores
    assert_array_equal(frozen[:40], whole.scores[:40])
    assert not np.allclose(frozen[60:], whole.scores[60:])


def test_a_saved_snapshot_goes_on_learning(cohort, tmp_path):
    first, second = worn(150), worn(300, seed=1)
    after(cohort, first).save(tmp_path / "today.harken")
    tomorrow = after(Tracker.load(tmp_path / "today.harken"), second)
    assert tomorrow.decoder.learned_seconds > 380
    assert d_prime(tomorrow) == pytest.approx(d_prime(after(cohort, first, second)), rel=0.05)


def test_a_snapshot_keeps_the_delay():
    tracker = Tracker.preset("adaptive").fit([worn(240, snr=-15)])
    recording = worn(60, seed=1, snr=-15)
    stream = tracker.stream(learn=False)
    stream.push(np.roll(recording.neural, 9, axis=0), recording.envelopes)
    assert stream.snapshot().decoder.delay_ == pytest.approx(9 / 64, abs=1.1 / 64)
    assert_array_equal(stream.snapshot().decoder.response_, tracker.decoder.response_)


def test_a_calibration_heeds_its_labels(cohort):
    labelled = worn(120, snr=-15, ignored_gain=0)
    taught = cohort.clone().fit([labelled])
    assert taught.validation_.beats_chance and taught.decoder.learned_seconds > 115
    misled = cohort.clone().fit([labelled.replace(attended=1 - labelled.labels)])
    sizes = [
        np.linalg.norm(t.decoder.ignored_response_) / np.linalg.norm(t.decoder.response_)
        for t in (taught, misled)
    ]
    assert sizes[0] < 0.3 < 0.55 < sizes[1] and d_prime(misled) < d_prime(taught)


def test_a_short_calibration_is_improved_by_learning():
    alone = Tracker.preset("adaptive").fit([worn(20, snr=-23)])
    test = worn(1200, seed=99, snr=-23)
    assert d_prime(after(alone, worn(600, seed=1, snr=-23)), test) > 1.1 * d_prime(alone, test)


def test_only_a_tracker_that_can_learn_is_told_to():
    tracker = Tracker.preset("likelihood").fit([worn(60)])
    with pytest.raises(ValueError, match="cannot learn"):
        tracker.stream(learn=True)
    recording = worn(20, seed=1)
    assert_array_equal(
        after(tracker, recording).track(recording).scores, tracker.track(recording).scores
    )


def test_three_talkers_and_missing_data(cohort):
    recording = worn(300, talkers=3, snr=-12)
    recording.neural[3000:4000], recording.neural[9000:, 2] = np.nan, np.nan
    with pytest.warns(DataWarning, match="Pz"):
        track = cohort.track(recording)
    assert np.mean((track.talker == recording.window_labels(0.25, len(track)))[600:]) > 0.75

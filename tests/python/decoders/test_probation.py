"""What would spoil a model that is learning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import troubles
from harken import Gains, Tracker
from troubles import RATE, after

pytestmark = pytest.mark.filterwarnings("ignore::harken.DataWarning")


def heard(seconds, seed, **options):
    return troubles.listener(9, seconds, seed, **({"snr": -17} | options))


def d_prime(tracker):
    """Of one second, on clean data that it has not heard."""
    test = heard(300, 99)
    scores = tracker.track(test, learn=False).scores.reshape(-1, 4, 2).sum(axis=1)
    margins = (scores @ [1, -1]) * (1 - 2 * test.window_labels(1.0, len(scores)))
    return margins.mean() / margins.std()


@pytest.fixture(scope="module")
def cohort():
    return Tracker.cohort([troubles.listener(s, 120, s, snr=-17)] for s in range(4))


@pytest.fixture(scope="module")
def learned(cohort):
    return after(cohort, *troubles.as_heard(heard(250, 1)))


@pytest.mark.parametrize(("levels", "size"), [((1.7, 0.4), 0.1), ((1.7, 0.4), 1), ((1.7, 0), 1)])
def test_the_wearers_own_voice_is_not_learned(learned, levels, size):
    deaf, voice = heard(300, 2, snr=-np.inf), troubles.speech(300, 7)[:, 0]
    envelopes = np.outer(voice, levels) + 0.02 * deaf.envelopes
    spoiled = after(learned, troubles.artefact(deaf.neural, voice, size), envelopes)
    assert d_prime(spoiled) > 0.85 * d_prime(learned)


def test_a_smooth_leak_of_the_mixture_is_not_learned(learned):
    spoiled = after(learned, *troubles.smooth_leak(heard(600, 2), (1, 1), 0.5))
    assert d_prime(spoiled) > 0.85 * d_prime(learned)


def test_a_smooth_leak_of_one_talker_is_unlearned_when_it_ends(cohort, learned):
    spoiled = after(learned, *troubles.smooth_leak(heard(600, 2), (1, 0), 0.5))
    assert d_prime(after(spoiled, *troubles.as_heard(heard(250, 3)))) > 0.95 * d_prime(cohort)


def test_a_model_that_falls_behind_its_cohort_is_undone(cohort, learned):
    labelled = heard(300, 2, snr=-np.inf)
    attended = labelled.envelopes[np.arange(len(labelled.labels)), labelled.labels]
    neural = troubles.artefact(labelled.neural, attended, 0.5)
    spoiled = cohort.clone().fit([labelled.replace(neural=neural)])  # labels are never doubted
    assert d_prime(spoiled) < 0.5 * d_prime(cohort)
    mended = after(spoiled, *troubles.as_heard(heard(250, 1)))
    assert mended.decoder.learned_seconds < 250 and d_prime(mended) > 0.85 * d_prime(learned)


def test_talkers_who_pick_each_other_up_are_still_told_apart(cohort):
    recording = heard(400, 1)
    neural, envelopes = troubles.crosstalk(recording, -10)

    def helped(learn):
        gains = Gains().apply(cohort.stream(learn=learn).push(neural, envelopes))
        ignored = 1 - recording.window_labels(0.25, len(gains))
        return np.mean(gains[np.arange(len(gains)), ignored][600:] < 0.5)

    assert helped(learn=True) > max(helped(learn=False), 0.5)


def test_saving_and_resuming_does_not_end_probation(cohort, tmp_path):
    tracker = cohort
    for seed in range(10):
        after(tracker, *troubles.as_heard(heard(60, seed, snr=-np.inf))).save(
            tmp_path / "me.harken"
        )
        tracker = Tracker.load(tmp_path / "me.harken")
    assert tracker.decoder.learned_seconds < 100 and not tracker.decoder.tallies_.any()


def test_runs_too_short_for_probation_add_up(cohort):
    tracker = cohort
    for seed in range(12):
        tracker = after(tracker, *troubles.as_heard(heard(9, seed)))
    assert tracker.decoder.tallies_.flat[0] > 50 * RATE


def test_it_is_not_sure_while_the_electrodes_drift(cohort):
    recording = heard(500, 1)
    recording.neural[250 * RATE :] = troubles.drift(recording.neural[250 * RATE :])
    track = cohort.track(recording)
    sure = track.probability.max(axis=1) > 0.95
    assert sure[:1000].mean() > 0.4 and sure[1050:].mean() < 0.1


def test_idle_slots_change_nothing(cohort, learned):
    neural, envelopes = troubles.as_heard(heard(250, 1))
    padded = after(cohort, neural, np.insert(envelopes, [0, 1], 0, axis=1))
    assert_allclose(d_prime(padded), d_prime(learned), rtol=0.02)


def test_talkers_who_take_turns_teach_the_response(cohort):
    signals = troubles.in_turns(lambda **options: heard(400, 1, **options), troubles.speech(400, 1))
    taught = after(cohort, *signals)
    assert d_prime(taught) > 1.05 * d_prime(cohort)
    ignored, attended = taught.decoder.ignored_response_, taught.decoder.response_
    assert np.linalg.norm(ignored) < 0.3 * np.linalg.norm(attended)  # nobody was ever ignored

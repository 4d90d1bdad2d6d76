"""Conversations and a host's evidence, from signals to gains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import harken
from harken import InputError, Track, simulate
from harken.realtime import Remixer

pytestmark = pytest.mark.filterwarnings("ignore::harken.DataWarning")
SECONDS, CHANNELS = 120, 8


@pytest.fixture(scope="module")
def tracker():
    trials = [simulate.scene(20.0, (10,), seed, channels=CHANNELS, snr=-12) for seed in range(4)]
    return harken.Tracker.preset("adaptive").fit([trial.listener for trial in trials])


def talk(sizes, seed=0):
    """The envelopes of each talker, and of each party. A party of one holds a monologue."""
    envelopes = simulate.speech_envelopes(SECONDS, talkers=sum(sizes), seed=seed)
    time, parties = np.arange(len(envelopes)) / 64, np.repeat(np.arange(len(sizes)), sizes)
    for party, size in enumerate(sizes):
        turns = simulate.conversation(SECONDS, talkers=size, seed=party) if size > 1 else []
        for talker, own in zip(np.flatnonzero(parties == party), turns, strict=False):
            envelopes[:, talker] *= sum((start <= time) & (time < end) for start, end in own)
    return envelopes, envelopes @ (parties[:, None] == np.arange(len(sizes)))


def respond(parties, snr):
    return simulate.listener(switches=(), envelopes=parties, channels=CHANNELS, snr=snr).neural


def run(tracker, neural, envelopes, evidence=lambda second: None):
    formats = {"neural_rate": 64, "audio_rate": 64, "raw_neural": False, "raw_audio": False}
    remixer, updates = Remixer(tracker, talkers=envelopes.shape[1], **formats), []
    for row in range(0, len(neural), 16):
        remixer.push_audio(envelopes[row : row + 16], row / 64)
        remixer.push_neural(neural[row : row + 16], row / 64)
        if (values := evidence(row / 64)) is not None:
            assert remixer.push_evidence(values)
        updates.append(remixer.poll())
    gains = np.concatenate([update.gains for update in updates])
    return Track.join([update.track for update in updates]), 20 * np.log10(gains), remixer


@pytest.mark.parametrize(
    ("sizes", "numbers"), [((2, 2), [0, 0, 2, 2]), ((3, 1), [0, 0, 0, 3]), ((1, 1, 1), [0, 1, 2])]
)
def test_people_who_take_turns_are_one_conversation_and_none_of_it_is_cut(tracker, sizes, numbers):
    envelopes, parties = talk(sizes)
    track, gains, _ = run(tracker, respond(parties, -12), envelopes)
    later, own = track.time > 60, np.equal(numbers, 0)
    assert np.mean((track.conversation[later] == numbers).all(axis=1)) > 0.9
    assert np.mean(gains[later][:, own] < -3) < 0.05 and np.median(gains[later][:, ~own]) < -10
    assert_allclose(track.probability.sum(axis=1), 1)  # which stays a matter of single talkers


def test_a_conversations_scores_add_up_without_the_silent_in_a_hidden_markov_model(tracker):
    envelopes, parties = talk((2, 2))
    track, _, _ = run(tracker, respond(parties, -22), envelopes)
    settled = np.flatnonzero((track.conversation != [0, 0, 2, 2]).any(axis=1))[-1] + 1
    belief, stay, expected = track.followed[settled, [0, 2]], np.exp(-0.04 * track.window), []
    for scores in (track.scores * track.speaking)[settled + 1 :]:
        belief = (stay * belief + (1 - stay) / 2) * np.exp(scores.reshape(2, 2).sum(axis=1))
        belief /= belief.sum()
        expected.append(np.repeat(belief, 2))
    assert len(expected) > 100 and np.ptp(expected, axis=0).min() > 0.1
    assert_allclose(track.followed[settled + 1 :], expected, atol=1e-9)


def test_with_nothing_to_add_the_trackers_probability_stands(tracker):
    envelopes, parties = talk((1, 1))
    track, _, _ = run(tracker, respond(parties, -22), envelopes)
    assert_allclose(track.followed, track.probability, atol=1e-9)


def test_nobody_is_cut_once_the_followed_talker_has_left(tracker):
    envelopes, parties = talk((1, 1))
    envelopes[30 * 64 :, 0] = parties[30 * 64 :, 0] = 0
    track, gains, _ = run(tracker, respond(parties, -12)[: 45 * 64], envelopes)
    assert gains[track.time == 32, 1] < -10 and gains[track.time > 39].min() > -0.5


def test_a_hosts_evidence_decides_while_the_eeg_is_vague_and_clear_eeg_overrules_it(tracker):
    envelopes, parties = talk((1, 1))

    def gaze(second):
        return [0, 0.1]

    _, gains, _ = run(tracker, respond(parties, -np.inf), envelopes, gaze)
    assert np.median(gains[:, 0]) < -6 and np.mean(gains[:, 1] < -3) < 0.15

    neural = respond(parties, -14)
    cued, gains, remixer = run(tracker, neural, envelopes, gaze)
    assert np.median(gains[120:, 1]) < -6 and np.mean(gains[120:, 0] < -3) < 0.05
    plain, _, alone = run(tracker, neural, envelopes)
    assert_array_equal(cued.probability, plain.probability)
    assert_array_equal(remixer.snapshot().decoder.response_, alone.snapshot().decoder.response_)


def test_a_button_acts_at_once_and_bad_evidence_is_named(tracker):
    envelopes, parties = talk((1, 1))
    neural = respond(parties, -np.inf)[: 12 * 64]
    track, gains, remixer = run(tracker, neural, envelopes, {10.0: [-np.inf, 0]}.get)
    assert gains[track.time == 11.5, 0] < -9 and np.isfinite(track.followed).all()
    for values, words in ([0, np.nan], "NaN"), ([0, 1, 2], "each of the 2 talkers"):
        with pytest.raises(InputError, match=words):
            remixer.push_evidence(values)

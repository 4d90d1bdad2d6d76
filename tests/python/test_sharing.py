"""Which recordings share speech or neural data, against how they were made."""

import numpy as np
import pytest
from pytest import approx

import harken
from harken._fitting import folds, sharing
from harken.simulate import speech_envelopes


def hearing(envelopes, fs=64, attended=0):
    return harken.Recording(np.zeros((len(envelopes), 1)), envelopes, fs, attended)


def groups(recordings):
    return folds.group_numbers(folds.regrouped(recordings)).tolist()


@pytest.fixture(scope="module")
def trials():
    """Sixty stories, of which the last twelve begin with the end of an earlier one, with noise."""
    rng = np.random.default_rng(0)
    stories = harken.simulate.listener(30.0 * 60, (), 0, channels=1).envelopes.reshape(60, -1, 2)
    stories = stories.copy()
    for retold in range(48, 60):
        part = stories[3 * (retold - 48), -rng.integers(540, 1000) :]
        stories[retold, : len(part)] = part + 0.3 * part.std() * rng.normal(size=part.shape)
    return [harken.Recording(story, story, 64, 0, n) for n, story in enumerate(stories)]


def test_the_index_finds_what_comparing_all_pairs_finds(trials, monkeypatch):
    found = groups(trials)
    monkeypatch.setattr(sharing, "FEW", 1000)
    assert found == groups(trials) == [*range(48), *range(0, 36, 3)]


def test_each_trial_is_compared_with_only_a_few(trials, monkeypatch):
    comparisons = []
    monkeypatch.setattr(sharing, "_alike", lambda *pair: comparisons.append(pair))
    groups(trials)
    assert 12 <= len(comparisons) <= 4 * len(trials)


def test_repeats_are_found_at_any_level_offset_and_rate_but_not_in_other_speech():
    story = speech_envelopes(60, talkers=2, fs=64, seed=0)
    unrelated = [hearing(speech_envelopes(10, talkers=2, fs=64, seed=k)) for k in range(1, 40)]
    assert groups([hearing(story), hearing(story, attended=1), *unrelated]) == [*range(41)]
    later = hearing(0.1 * story[1234:, ::-1], attended=1)
    sets, starts = sharing.joined([later, hearing(story[:2000]), hearing(story[777:1500:2], fs=32)])
    assert len(set(sets)) == 1 and 64 * starts == approx([1234, 0, 777], abs=4)


def test_a_long_hearing_joins_all_of_its_excerpts():
    rng, story = np.random.default_rng(0), speech_envelopes(100, talkers=2, fs=64, seed=0)
    parts = [*np.split(story, 10)] * 6
    noisy = [hearing(x + 0.1 * x.std() * rng.normal(size=x.shape)) for x in [story, *parts]]
    assert set(groups(noisy)) == {0}


@pytest.mark.parametrize("shared", ["neural", "envelopes"])
def test_a_short_overlap_is_found_in_trials_that_were_standardised(shared):
    whole, *others = harken.simulate.trials(4, 20, channels=3)

    def trial(own, start):
        part = getattr(whole.crop(start, start + 4), shared)
        scaled = ((part - part.mean(axis=0)) / part.std(axis=0)).astype(np.float32)
        return own.crop(0, 4).replace(attended=0, **{shared: scaled})

    assert groups(list(map(trial, others, [2.5, 6.5, 0]))) == [0, 1, 0]


def test_a_fit_on_overlapping_noise_validates_at_chance():
    noise = np.random.default_rng(0).normal(size=(100 * 64, 32))
    whole = harken.Recording(noise, speech_envelopes(100, talkers=2, fs=64), 64, attended=0)
    trials = [whole.crop(start, start + 10) for start in range(0, 91, 5)]
    assert harken.Tracker.preset("least-squares").fit(trials).validation_.accuracy < 0.6

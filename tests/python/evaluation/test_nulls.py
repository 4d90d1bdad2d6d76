"""What the p-values and intervals are worth. bench/papers/inference.py is the large version."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import harken
from correlator import FS, Correlator, evaluate, listener, tracker
from harken import DataWarning, evaluation, simulate
from harken._presets import PRESETS
from harken.evaluation import _held_out, _surrogates
from harken.evaluation._statistics.inference import Dependence, p_value
from harken.evaluation.splits import within_listener

STUDIES = 60


def study(seed, strength):
    """New speech and noise for every seed. Both are slow, so neighbouring windows agree."""
    random = np.random.default_rng(seed)
    signals = np.repeat(random.standard_normal((5, 16, 6)), FS * 3 // 2, axis=1)
    signals += 0.5 * random.standard_normal(signals.shape)
    attended = np.repeat([0, 1], 12 * FS)
    heard = signals[:, np.arange(len(attended)), attended, None]
    neural = signals[..., 2:] + strength * random.uniform(0.5, 1.5, (5, 1, 1)) * heard
    pairs = zip(neural, signals[..., :2], strict=True)
    return [harken.Recording(x, speech, FS, attended) for x, speech in pairs]


def rows(strength, **options):
    studies = [study(seed, strength) for seed in range(STUDIES)]
    return [evaluate(one, tracker(), windows=[1], **options).listeners[0] for one in studies]


@pytest.fixture(scope="module")
def without_response():
    return rows(0, null=59)


@pytest.mark.parametrize("key", ["window_accuracy", "accuracy", "steady_accuracy"])
def test_p_values_are_uniform_without_a_response(without_response, key):
    p = np.array([row[f"{key}_p"] for row in without_response])
    for level in 0.05, 0.25, 0.5:
        assert stats.binomtest(int(np.sum(p <= level + 1e-9)), STUDIES, level).pvalue > 0.01


def test_intervals_cover_the_truth_and_are_not_much_too_wide(without_response):
    for found in without_response, rows(0.3, null=0):
        for key in "window_accuracy", "accuracy":
            values, lower, upper = (
                np.array([row[key + end] for row in found]) for end in ("", "_lower", "_upper")
            )
            assert np.mean((lower <= values.mean()) & (values.mean() <= upper)) >= 0.88
            assert np.mean(upper - lower) < 1.5 * 2 * stats.t.ppf(0.975, 4) * values.std()


def test_a_decoder_that_only_hears_the_sound_does_not_beat_its_null():
    class Loudest(Correlator):
        def scores(self, recording):
            return recording.envelopes.reshape(-1, FS, 2).std(axis=1) / 10

    loud = [
        r.replace(envelopes=r.envelopes * (1 + np.eye(2)[r.labels]))
        for r in listener(0, strength=0, switch=15)
    ]
    (row,) = evaluate(loud, tracker(Loudest())).summary
    assert row["window_accuracy"] == 1 and row["window_accuracy_p"] == 1


def test_a_draw_moves_all_talkers_and_features_together_and_far_enough():
    time = np.arange(30 * FS)
    envelopes = np.c_[time, -time]
    recording = harken.Recording(
        time, envelopes, FS, 1 * (time >= 10 * FS), features={"own": 2 * envelopes}
    )
    for null in _surrogates.shifted(recording, "story", 50):
        moved = null.envelopes[:, 0]
        assert sorted(moved[: 10 * FS]) == list(range(10 * FS))
        assert np.abs(moved - time).min() >= 2 * FS
        assert np.array_equal(null.envelopes[:, 1], -moved)
        assert np.array_equal(null.features["own"][..., 0], 2 * null.envelopes)
    assert np.array_equal(recording.envelopes, envelopes)


def test_more_draws_do_not_run_the_decoder_more_often():
    scored = []

    class Counted(Correlator):
        def scores(self, recording):
            scored.append(1)
            return super().scores(recording)

    evaluate(listener(0, trials=5, seconds=10), tracker(Counted()), null=19, windows=[1])
    count = len(scored)
    results = evaluate(listener(0, trials=5, seconds=10), tracker(Counted()), null=999, windows=[1])
    assert len(scored) == 2 * count
    assert len({row["attended_correlation"] for row in results.nulls}) > 990


@pytest.mark.parametrize("seconds", [[1], [1, 1], [8, 1, 1], [1] * 4, [1] * 20])
def test_combined_shifts_keep_the_rate_of_false_positives(seconds):
    """Each trial's score is Gaussian, with a variance that goes as its length."""
    draws, studies = 199, 4000
    shifts = _surrogates.shifts_needed(seconds, draws)
    dependence = Dependence(0, shifts if shifts < draws else None)
    taken = [np.r_[0, 1 + _surrogates.drawn_shifts(str(k), shifts, draws)] for k in range(20)]
    noise = np.random.default_rng(0).standard_normal((len(seconds), studies, 1 + shifts))
    sums = sum(np.sqrt(length) * noise[k][:, taken[k]] for k, length in enumerate(seconds))
    p = np.array([p_value(x[0], dependence.widened(x[1:], x[1:]), 1) for x in sums])
    assert np.mean(p <= 0.05) == approx(0.05, abs=0.01) and np.mean(p <= 0.005) < 0.01


def test_a_condition_of_one_trial_gets_a_shift_for_each_draw():
    trials = listener(0, trials=6, seconds=10, strength=0)
    trials = [trial.replace(condition="ab"[k == 0]) for k, trial in enumerate(trials)]
    results = evaluate(trials, tracker(), null=99, windows=[1])
    assert _held_out._shifts(within_listener(trials, "group", None), 99) == 99
    assert all(row["attended_correlation_p"] > 0.01 for row in results.listener_conditions)


def test_the_null_fits_nothing_and_changes_no_measure():
    fits = []

    class Counted(Correlator):
        def fit(self, recordings):
            fits.append(1)
            super().fit(recordings)

    plain = evaluate(listener(0), tracker(Counted()), null=0)
    count = len(fits)
    drawn = evaluate(listener(0), tracker(Counted()), null=99)
    assert len(fits) == 2 * count
    np.testing.assert_equal(plain.trials, drawn.trials)
    assert np.isnan(plain.summary[0]["accuracy_p"]) and "may be luck" in plain.answer
    assert drawn.summary[0]["window_accuracy_p"] == 0.01


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_s_measures_and_null_are_those_of_its_own_track(preset):
    trials = simulate.trials(2, 16, channels=1 if preset == "miran-meg" else 4, snr=-5)
    trials = [trial.replace(name=f"story {k}") for k, trial in enumerate(trials)]
    results = evaluate(trials, preset, null=2)
    right = []
    for test, training in trials, trials[::-1]:
        fitted = harken.Tracker.preset(preset).fit(training)
        tracks = map(fitted.track, [test, *_surrogates.shifted(test, f"{test.name} ", 2)])
        right.append([evaluation.switching(t.probability, test.labels[0])[0] for t in tracks])
    real, *draws = np.mean(right, axis=0)
    assert results.summary[0]["accuracy"] == approx(real)
    assert [row["accuracy"] for row in results.nulls if row["listener"]] == approx(draws)


def test_the_group_beats_its_null_only_with_a_response():
    real, null = (
        evaluate([listener(seed, strength=x) for seed in range(4, 8)], tracker(), windows=[1])
        for x in (0.1, 0)
    )
    assert "which beats the null" in real.answer and "4 listeners, 4 beat" in real.answer
    assert "does not beat the null" in null.answer
    values = [row["window_accuracy"] for row in real.listeners]
    interval = [real.summary[0][f"window_accuracy_{end}"] for end in ("lower", "upper")]
    assert interval == approx(list(stats.ttest_1samp(values, 0).confidence_interval()))


def test_sound_in_the_electrodes_beats_the_null_and_so_is_warned_of():
    def leaking(trial):
        heard = trial.envelopes[:, trial.labels[0], None]
        leak = trial.neural.std() * heard / heard.std() * [1, -1, 0.5, 0]
        return trial.replace(neural=trial.neural + leak)

    with pytest.warns(DataWarning, match="sound leaks"):
        results = evaluate(list(map(leaking, simulate.trials(3, 30, channels=4))), null=0)
    assert results.warnings[0]["trackers"] == ["likelihood"] and "projected out" in results.methods


def test_the_best_of_several_trackers_must_beat_the_best_of_their_nulls():
    subsets = {str(channel): [channel] for channel in range(4)}
    results = evaluate(listener(0, strength=0), tracker(), channels=subsets, windows=[1], null=19)
    draws = np.reshape([row["accuracy"] for row in results.nulls if not row["listener"]], (4, 19))
    best = max(row["accuracy"] for row in results.summary)
    p = (1 + np.sum(draws.max(axis=0) >= best)) / 20
    assert f"one time in twenty (p = {p:.3f})" in results.answer
    assert p > min(row["accuracy_p"] for row in results.summary)


def test_one_responder_does_not_carry_the_group():
    study = [listener(seed, seconds=20, strength=seed == 0) for seed in range(7)]
    results = evaluate(study, tracker(), windows=[1])
    excess = [row["window_accuracy"] - row["window_accuracy_null"] for row in results.listeners]
    p = stats.ttest_1samp(excess, 0, alternative="greater").pvalue
    assert results.summary[0]["window_accuracy_p"] == approx(p) and p > 0.05
    assert results.summary[0]["curve"][0]["accuracy_p"] == approx(p)


class Side(Correlator):
    """Names the talker on the side of the louder channel, and never looks at the speech."""

    def scores(self, recording):
        return recording.neural[:, :2].reshape(-1, FS, 2).std(axis=1) / 10


def sided(louder, attended):
    trials = listener(0, trials=len(louder), seconds=5, strength=0)
    return [
        trial.replace(neural=trial.neural * (1 + np.eye(4)[side]), attended=talker)
        for trial, side, talker in zip(trials, louder, attended, strict=True)
    ]


def test_a_decoder_that_uses_no_speech_is_tested_by_permuting_the_labels():
    found = evaluate(sided([0, 1] * 8, [0, 1] * 8), tracker(Side()), null=99)
    assert found.summary[0]["window_accuracy_p"] <= 0.02 and "permuted" in found.methods
    (biased,) = evaluate(sided([0] * 16, [0] * 14 + [1] * 2), tracker(Side())).summary
    assert biased["window_accuracy"] > 0.85 and biased["window_accuracy_p"] == 1

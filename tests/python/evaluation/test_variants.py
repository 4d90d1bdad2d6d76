"""Sweeps, channels, minutes and conditions: each row is what a loop by hand would give."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import harken
from correlator import Correlator, evaluate, listener, tracker
from harken import DataWarning, Tracker, simulate
from harken.decoders import LeastSquares
from harken.evaluation import GroupFolds, _training, rank_channels
from harken.evaluation._selection import _eliminated

pytestmark = pytest.mark.filterwarnings("ignore:.*late edge")  # some lags are too short on purpose

TRIALS = simulate.trials(3, 20, channels=5, snr=-12)


def by_hand(method, trials, training_of=list):
    """Each trial's accuracy, when it is left out."""
    return [
        method.fit(training_of([other for other in trials if other is not test])).window_accuracy(
            test
        )
        for test in trials
    ]


def accuracies(results, name):
    return [row["window_accuracy"] for row in results.trials if row["tracker"] == name]


def test_a_sweep_has_a_row_for_each_value_and_a_nested_choice_from_the_training_data():
    lags = [0.03, 0.25]
    options = {"settings": {"decoder.lags": lags}, "null": 0}
    swept = evaluate(TRIALS, "least-squares", **options)
    assert swept.summary[0]["accuracy"] < swept.summary[1]["accuracy"]
    assert swept.answer.startswith("“least-squares, decoder.lags=0.03” followed")
    assert "optimistic" in swept.answer
    results = evaluate(TRIALS, "least-squares", nested=True, **options)
    assert results.answer.startswith("“least-squares, nested” followed")
    each = [Tracker(LeastSquares(lags=value)) for value in lags]
    for value, method in zip(lags, each, strict=True):
        found = accuracies(results, f"least-squares, decoder.lags={value}")
        assert found == approx(by_hand(method, TRIALS))
    nested = accuracies(results, "least-squares, nested")
    for test, choice, found in zip(TRIALS, results.choices, nested, strict=True):
        training = [trial for trial in TRIALS if trial is not test]
        best = max(each, key=lambda method: method.fit(training).validation_.accuracy)
        assert (float(choice["value"]), found) == (
            best.decoder.lags,
            approx(best.window_accuracy(test)),
        )


def test_least_squares_reports_its_correlations():
    results = evaluate(TRIALS, ["least-squares", "likelihood"], null=0)
    scores = LeastSquares().fit(TRIALS[1:]).scores(TRIALS[0]).mean(axis=0)
    row = results.trials[0]
    assert [row["attended_correlation"], row["ignored_correlation"]] == approx(scores)
    assert np.isnan(results.summary[1]["attended_correlation"])


def test_channels_are_picked_and_referenced():
    trials = listener(0)
    results = evaluate(trials, {"own": tracker()}, channels={"two": [0, 2]}, reference=[3], null=0)
    picked = [r.replace(neural=r.neural[:, [0, 2]] - r.neural[:, [3]]) for r in trials]
    assert accuracies(results, "own, two") == approx(by_hand(tracker(), picked))


def test_a_few_channels_do_not_keep_the_whole_cap_s_reference():
    random = np.random.default_rng(9)

    def only_in_four(trial):
        noise = random.standard_normal((len(trial.neural), 2))
        return trial.replace(neural=np.c_[0.1 * noise, trial.neural]).pick(range(6), "average")

    trials = list(map(only_in_four, listener(0, strength=1)))
    options = {"channels": [0, 1], "null": 0}
    own, kept = (evaluate(trials, tracker(), reference=r, **options) for r in (None, "recorded"))
    assert own.summary[0]["window_accuracy"] < 0.65 < 0.95 < kept.summary[0]["window_accuracy"]
    assert "their own average" in own.methods and "their own average" not in kept.methods
    with pytest.raises(ValueError, match="give a reference"):
        evaluate(trials, tracker(), best_channels=1)


def test_the_ranking_keeps_the_response_and_then_the_channel_that_cancels_its_noise():
    envelopes = simulate.speech_envelopes(120)
    noise = np.random.default_rng(0).standard_normal((len(envelopes), 5))
    noise[:, 3] = noise[:, 1] + 0.1 * noise[:, 3]
    evoked = np.roll(envelopes[:, 0], 6) - np.roll(envelopes[:, 0], 12)  # one peak is a leak
    noise[:, 1] += 0.3 * evoked / evoked.std()
    recording = harken.Recording(noise, envelopes, 64, 0, channels=list("abcde"))
    ranked = rank_channels(recording)
    assert ranked[:2] == ["b", "d"] and sorted(ranked) == list("abcde")


def test_each_channel_that_is_given_up_is_the_one_that_refits_miss_least():
    random = np.random.default_rng(0)
    x, y = random.standard_normal((60, 21)) @ random.standard_normal((21, 21)), random.random(60)
    rows, kept = np.arange(21).reshape(3, 7).T, set(range(7))

    def error(channels):
        used = x[:, rows[sorted(channels)].ravel()]
        return np.sum((y - used @ np.linalg.pinv(used) @ y) ** 2)

    for channel in _eliminated(x.T @ x, x.T @ y, rows):
        assert channel == min(kept, key=lambda dropped: error(kept - {dropped}))
        kept.remove(channel)
    assert not kept


def test_the_best_channels_are_ranked_without_the_tested_trial():
    results = evaluate(TRIALS, "least-squares", best_channels=2, null=0)
    for test, choice, row in zip(TRIALS, results.choices, results.trials, strict=True):
        training = [trial for trial in TRIALS if trial is not test]
        best = rank_channels(training)[:2]
        assert choice["value"].split() == list(map(str, best))
        fitted = Tracker(LeastSquares()).fit([trial.pick(best) for trial in training])
        assert row["window_accuracy"] == approx(fitted.window_accuracy(test.pick(best)))


def test_minutes_are_the_first_of_the_training_data():
    trials = listener(0, strength=0.05)
    with pytest.warns(DataWarning, match="left out of own, 9 min.*the 1.33 that a split has"):
        results = evaluate(trials, {"own": tracker()}, minutes=[1, 9], null=0)
    expected = by_hand(tracker(), trials, lambda rest: [rest[0], rest[1].crop(0, 20)])
    assert accuracies(results, "own, 1 min") == approx(expected)
    assert results.summary[0]["training"] == 60


def test_training_on_one_condition_and_testing_on_another_keeps_the_stories_apart():
    seen = []

    class Spy(Correlator):
        def fit(self, recordings):
            self.training = recordings
            super().fit(recordings)

        def scores(self, recording):
            seen.append((self.training, recording))
            return super().scores(recording)

    quiet = [r.replace(condition="quiet") for r in listener(0)]
    flipped = [r.replace(condition="flipped", neural=-r.neural) for r in listener(1)]
    options = {"train_on": "quiet", "null": 0}
    across, within = evaluate(quiet + flipped, tracker(Spy()), **options).conditions
    assert across["window_accuracy"] < 0.3 and within["window_accuracy"] > 0.7
    for training, test in seen:
        assert {r.condition for r in training} == {"quiet"}
        assert test.group not in {r.group for r in training}
    (only,) = evaluate(quiet + flipped, tracker(), test_on="flipped", **options).summary
    assert (only["trials"], only["window_accuracy"]) == (3, across["window_accuracy"])


def test_trackers_and_conditions_are_compared_in_pairs_of_listeners():
    def trials(seed):
        strengths = {"easy": 0.1, "hard": 0.03}
        return [
            trial.replace(condition=condition)
            for k, (condition, strength) in enumerate(strengths.items())
            for trial in listener(2 * seed + k, seconds=20, strength=strength)
        ]

    study, subsets = list(map(trials, range(7))), {"all": None, "two": [0, 1], "one": [0]}
    results = evaluate(study, {"own": tracker()}, channels=subsets, switch_every=15, null=0)
    tests = [test for test in results.comparisons if test["measure"] == "window_accuracy"]
    assert [test["between"] for test in tests] == ["trackers"] * 3 + ["conditions"] * 3
    for test in tests:
        kind = test["between"].removesuffix("s")
        table = results.listeners if kind == "tracker" else results.listener_conditions
        table = [row for row in table if test["tracker"] in (None, row["tracker"])]
        first, second = (
            [round(120 * row["window_accuracy"]) for row in table if row[kind] == test[side]]
            for side in ("first", "second")
        )
        assert test["p"] == approx(stats.wilcoxon(first, second).pvalue)
    least = min(tests[:3], key=lambda test: test["p"])
    assert least["p_holm"] == approx(3 * least["p"])
    assert sum(test["between"] == "conditions" for test in results.comparisons) == 3


@pytest.mark.parametrize("preset", ["likelihood", "adaptive", "least-squares", "heintz", "akram"])
def test_many_splits_share_five_fits_that_match_their_own_and_do_not_leak(preset, monkeypatch):
    trials, fits, fit = simulate.trials(10, 12, channels=4, snr=-8), [], _training._fit
    monkeypatch.setattr(_training, "_fit", lambda *given: fits.append(1) or fit(*given))

    def first_scores(trials):
        (measured,) = evaluate(trials, preset, null=0)._measured.values()
        return measured.windows[0].scores

    shared = first_scores(trials)
    assert len(fits) == 5
    own = Tracker.preset(preset).fit(trials[1:]).decoder.scores(trials[0])
    assert np.corrcoef(shared.ravel(), own.ravel())[0, 1] > 0.95
    mislabelled = first_scores([trials[0].replace(attended=1), *trials[1:]])
    assert mislabelled == approx(shared, abs=1e-6)


def test_jobs_and_the_cache_give_the_same_rows_and_nulls(tmp_path):
    study = [listener(0), listener(1)]
    options = {"minutes": [0.5, 1], "settings": {"smoother.lag": [0, 2]}, "null": 5}
    serial = evaluate(study, tracker(), **options)
    for jobs in 2, 1:
        again = evaluate(study, tracker(), jobs=jobs, cache=tmp_path, **options)
        np.testing.assert_equal(again._tables(), serial._tables())
    assert len(list(tmp_path.iterdir())) == 8


def test_scikit_learn_searches_a_list_of_recordings():
    search = pytest.importorskip("sklearn.model_selection")
    grid = {"decoder__lags": [0.03, 0.25]}
    found = search.GridSearchCV(
        Tracker.preset("least-squares"), grid, cv=GroupFolds(), scoring=Tracker.window_accuracy
    ).fit(TRIALS)
    expected = [np.mean(by_hand(Tracker(LeastSquares(lags=x)), TRIALS)) for x in (0.03, 0.25)]
    assert found.cv_results_["mean_test_score"] == approx(expected)
    assert found.best_estimator_.decoder.lags == 0.25 and found.best_estimator_.fitted


def test_group_folds_keep_a_story_on_one_side():
    trials = listener(0) + listener(1)
    assert [test.tolist() for _, test in GroupFolds().split(trials)] == [[0, 3], [1, 4], [2, 5]]
    ungrouped = [trial.replace(group=None) for trial in trials]
    folds = GroupFolds().split(ungrouped, groups=list("abcdce"))
    assert [test.tolist() for _, test in folds] == [[0, 3], [1, 2, 4, 5]]
    with pytest.raises(ValueError, match="groups must have shape"):
        list(GroupFolds().split(trials, groups=[0, 1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"null": -1}, "null"),
        ({"settings": {"decoder.lagz": 1}}, "decoder.lags.*lagz"),
        ({"settings": {"decoder.lags": "long"}}, "lags"),
        ({"settings": {"decoder.lags": [0.2, 0.2]}}, "distinct"),
        ({"settings": {"smoother.switch_rate": -1}}, "switch_rate"),
        ({"nested": True}, "nested needs"),
        ({"channels": ["Cz"]}, "only numbers"),
        ({"best_channels": 9}, "at most the 5"),
        ({"minutes": 0}, "minutes"),
        ({"train_on": "quiet"}, "there are none"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(TRIALS, **arguments)

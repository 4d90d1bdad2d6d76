import shutil

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import correlator
import harken
from correlator import Correlator, evaluate, listener, tracker
from harken import DataWarning, evaluation
from harken.cli.main import main
from harken.evaluation import LeakError
from harken.evaluation._checkup import check
from harken.evaluation.study import named_listeners

# The response of `listener` is a bare copy of the envelope.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*sound leaks")


class Spy(Correlator):
    """Notes what it was trained on whenever it is asked for scores."""

    def __init__(self, note):
        self.note = note

    def fit(self, recordings):
        self.training = recordings
        super().fit(recordings)

    def scores(self, recording):
        self.note(self.training, recording)
        return super().scores(recording)


def spied(listeners, **protocol):
    seen = []
    results = evaluate(listeners, tracker(Spy(lambda *pair: seen.append(pair))), **protocol)
    assert seen
    return results, seen


def test_the_numbers_are_those_of_a_loop_over_trackers():
    class Late(Correlator):
        latency = 0.25

    recordings = listener(0, switch=20)
    late = harken.Tracker(Late(), harken.smoothers.HMM(0.02, lag=1))
    results = evaluate(recordings, late, leave_out="trial")
    for test, row in zip(recordings, results.trials, strict=True):
        late.fit([r for r in recordings if r is not test])
        attended = test.window_labels(1.0)
        causal, offline = (
            evaluation.switching(track.probability, attended, latency=track.latency)
            for track in (late.track(test), late.track(test, causal=False))
        )
        assert [row[name] for name in causal._fields] == approx(causal)
        assert [row[f"offline_{name}"] for name in offline._fields[:3]] == approx(offline[:3])
        assert row["window_accuracy"] == np.mean(late.decoder.scores(test).argmax(1) == attended)
        assert row["latency"] == 1.25
    (summary,) = results.summary
    assert summary["switch_time"] == approx(np.mean([row["switch_time"] for row in results.trials]))
    assert (summary["tracker"], summary["switches"], summary["duration"]) == ("Late + HMM", 3, 120)


def test_a_listener_is_found_and_a_null_control_is_at_chance():
    study = {name: listener(0, seconds=600, strength=x) for name, x in [("real", 0.1), ("null", 0)]}
    real, null = evaluate(study, tracker(), switch_every=50).listeners
    assert real["window_accuracy"] > 0.7 > real["chance_level"]
    assert real["steady_accuracy"] > 0.95 and real["switch_time"] < 8 and real["switches"] == 33
    assert real["calibration_error"] < 0.03 and real["mesd"] < 5
    assert np.all(np.diff([point["accuracy"] for point in real["curve"]]) >= 0)
    assert null["window_accuracy"] < null["chance_level"]
    assert null["accuracy"] == approx(0.5, abs=0.08)


@pytest.mark.parametrize("leave_out", ["group", "listener"])
def test_no_scored_story_was_trained_on(leave_out):
    results, seen = spied(
        [listener(0) + listener(1), listener(2), listener(3)], leave_out=leave_out
    )
    assert [row["trials"] for row in results.listeners] == [6, 3, 3]
    for training, test in seen:
        assert test.group not in {r.group for r in training}
    if leave_out == "listener":
        own = {test.neural[0, 0] for test in listener(0) + listener(1)}
        first_tests = [pair for pair in seen if "/" not in pair[1].name][:6]
        assert not own & {r.neural[0, 0] for training, _ in first_tests for r in training}


def test_a_lone_group_is_cut_in_time_with_a_guard():
    results, seen = spied(listener(0, trials=1, seconds=100))
    assert [row["trial"] for row in results.trials] == [f"trial 1, part {k}" for k in range(1, 6)]
    assert results.summary[0]["duration"] == 95
    for training, test in seen:
        assert not np.isin(test.neural[:, 0], np.concatenate([r.neural for r in training])).any()


@pytest.mark.parametrize("every", [None, 7])
def test_a_switch_on_a_cut_in_time_still_counts(every):
    recordings = listener(0, trials=1, seconds=100, switch=40, strength=0.2)
    results = evaluate(recordings, tracker(), switch_every=every)
    assert [row["switches"] for row in results.trials] == [0, 0, 1, 0, 0]
    assert results.summary[0]["steady_accuracy"] > 0.9


def test_conditions_are_summed_up_over_listeners(tmp_path):
    def trials(seed):
        easy, hard = listener(seed, strength=0.2)[:2], listener(seed, strength=0)[2]
        return [*(r.replace(condition="quiet") for r in easy), hard.replace(condition="<noise>")]

    results = evaluate([trials(0), trials(1)], tracker())
    noise, quiet = results.conditions
    assert (noise["listeners"], noise["trials"], quiet["trials"]) == (2, 2, 4)
    each = [row["window_accuracy"] for row in results.trials if row["condition"] == "quiet"]
    assert quiet["window_accuracy"] == approx(np.mean(each))
    assert quiet["window_accuracy"] > 0.8 > 0.65 > noise["window_accuracy"]
    results.save_report(tmp_path / "report.html")
    assert ">&lt;noise&gt;<" in (tmp_path / "report.html").read_text()


def test_a_trial_without_data_changes_nothing():
    recordings = listener(0)
    empty = recordings[2].replace(neural=recordings[2].neural * np.nan)
    with pytest.warns(DataWarning, match="trial 3 is left out"):
        results = evaluate([*recordings[:2], empty], tracker(), windows=5)
    assert repr(results) == repr(evaluate(recordings[:2], tracker(), windows=[5]))


def test_bundled_trials_are_tracked_end_to_end_and_real_switches_are_kept():
    short = listener(0, trials=9, seconds=10)[1:]
    switching = listener(0, trials=1, seconds=10, switch=5)
    results = evaluate(short, tracker(), folds=2, switch_every=15)
    assert [row["switches"] for row in results.trials] == [0, 1, 0, 1] * 2
    with pytest.warns(DataWarning, match="no split lasts"):
        evaluate(short, tracker(), switch_every=15)
    assert evaluate(short + switching, tracker(), switch_every=15).summary[0]["switches"] == 1


def test_emissions_from_other_listeners_leave_out_the_tested_story(monkeypatch):
    sizes, fit = [], harken.smoothers.HMM.fit
    study = [listener(0), listener(1, strength=0), listener(2, strength=0)]
    own = evaluate(study, tracker()).listeners[0]
    monkeypatch.setattr(
        harken.smoothers.HMM,
        "fit",
        lambda s, x, *a, **k: sizes.append(len(x)) or fit(s, x, *a, **k),
    )
    borrowed = evaluate(study, tracker(), smoother_from="others").listeners[0]
    assert sizes[-9:] == [4] * 9  # two other listeners, two other stories
    assert borrowed["window_accuracy"] == own["window_accuracy"]
    assert borrowed["calibration_error"] > own["calibration_error"] + 0.1


def test_three_talkers_unlabelled_trials_and_several_trackers():
    recordings = listener(0, trials=4, talkers=3)
    recordings[0] = recordings[0].replace(attended=None)
    gain = harken.Tracker(Correlator(), harken.smoothers.GainControl())
    pairs = harken.Tracker(Correlator(), harken.smoothers.StateSpace())
    with pytest.warns(DataWarning, match="left out of pairs"):
        results = evaluate(recordings, {"hmm": tracker(), "gain": gain, "pairs": pairs})
    assert [(row["tracker"], row["trials"]) for row in results.summary] == [("hmm", 3), ("gain", 3)]
    assert 1 / 3 < results.summary[0]["chance_level"] < 0.5
    assert np.isnan(results.summary[0]["mesd"])
    assert not gain.smoother.fitted


def test_a_decoder_with_a_long_memory_gets_a_higher_chance_level_and_no_mesd():
    class Sluggish(Correlator):
        def scores(self, recording):
            return lfilter([0.05], [1, -0.95], super().scores(recording), axis=0)

    trackers = [tracker(), tracker(Sluggish())]
    with pytest.warns(DataWarning, match="Sluggish.*much alike"):
        plain, sluggish = evaluate(listener(0, seconds=200, strength=0.01), trackers).listeners
    assert sluggish["chance_level"] > plain["chance_level"] + 0.03
    assert np.isnan(sluggish["mesd"]) and np.isfinite(plain["mesd"])


def test_splits_that_leak_are_refused():
    one, two = listener(0), listener(1)
    with pytest.raises(LeakError, match="share group 'story 0'"):
        evaluate(one + two, tracker(), leave_out="trial")
    with pytest.raises(LeakError, match="neural data"):
        evaluate([*one, one[0].replace(group="a copy")], tracker())
    with pytest.raises(LeakError, match="heard only group"):
        evaluate([one[:1], two[:1]], tracker(), leave_out="listener")
    with pytest.raises(LeakError, match="trained on that listener"):
        evaluate([one, two], tracker(), leave_out="listener", smoother_from="others")
    with pytest.raises(LeakError, match="story 1"):
        evaluation.check_split(one[:2], two[1:])
    evaluation.check_split(one[:2], two[2:])


@pytest.mark.parametrize("leave_out", ["group", "listener"])
def test_a_story_stays_on_one_side_though_no_group_says_so(leave_out):
    def accuracies(grouped):
        one, two = ([r if grouped else r.replace(group=None) for r in listener(k)] for k in (0, 1))
        study = one + two if leave_out == "group" else [one, two]
        results = evaluate(study, tracker(), leave_out=leave_out, null=0)
        return [(row["window_accuracy"], row["attended_correlation"]) for row in results.trials]

    assert accuracies(grouped=False) == accuracies(grouped=True)


@pytest.mark.parametrize("step", [1, 3, 5, 9])
def test_trials_that_overlap_are_tested_once_and_never_trained_on(step):
    (whole,) = listener(0, trials=1, seconds=55)
    trials = [whole.crop(at, at + 10).replace(group=None) for at in range(45, -1, -step)]
    with pytest.warns(DataWarning, match="used once"):
        results, seen = spied(trials, null=0)
    assert results.summary[0]["duration"] == 55
    for training, test in seen:
        assert not np.isin(test.neural[:, 0], np.concatenate([r.neural for r in training])).any()


def test_a_passage_that_recurs_within_the_only_trial_is_refused():
    (once,), (noise,) = listener(0, 1, seconds=20), listener(1, 1, seconds=100)
    with pytest.raises(LeakError, match="a trial of each hearing"):
        evaluate(noise.replace(envelopes=np.tile(once.envelopes, (5, 1))), tracker())


def test_listeners_are_never_fitted_as_one_head(tmp_path):
    correlator.write_study(tmp_path, 2)
    named = [r.replace(listener=f"S{seed}") for seed in (0, 1) for r in listener(seed)]
    for study in tmp_path, named:
        results = evaluate(study, tracker(), null=0)
        assert [(row["listener"], row["trials"]) for row in results.listeners] == [
            ("S0", 3),
            ("S1", 3),
        ]
    with pytest.raises(ValueError, match="2 listeners' trials together"):
        evaluate({"both": named}, tracker())


def test_an_unreadable_listener_is_reported_and_the_rest_kept(tmp_path):
    paths = correlator.write_study(tmp_path, 3)
    (paths[1] / "trial0.npz").write_bytes(b"PK")
    for leave_out in "group", "listener":
        with pytest.warns(DataWarning, match="S1 is left out.*trial0.npz"):
            results = evaluate(paths, tracker(), leave_out=leave_out)
        assert [row["listener"] for row in results.listeners] == ["S0", "S2"]
        assert [row["listener"] for row in results.problems] == ["S1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"listeners": []}, "at least one listener"),
        ({"listeners": ["a", "./a"]}, "more than once"),
        ({"listeners": "nowhere"}, "nothing could be evaluated"),
        ({"listeners": [r.replace(attended=None) for r in listener(0)]}, "no labelled trial"),
        ({"trackers": "best"}, "preset"),
        ({"trackers": [Correlator()]}, "Trackers"),
        ({"leave_out": "listener"}, "at least two"),
        ({"folds": 1}, "folds"),
        ({"switch_every": 0}, "switch_every"),
        ({"windows": [0]}, "windows"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(**{"listeners": listener(0), "trackers": tracker()} | arguments)


def test_one_short_trial_with_a_group_is_evaluated_as_one_without():
    trial = harken.simulate.listener(30.0, (), channels=8)
    plain, grouped = (
        evaluate([t], "likelihood", null=0) for t in (trial, trial.replace(group="a"))
    )
    assert grouped.summary[0]["window_accuracy"] == plain.summary[0]["window_accuracy"]


def test_a_users_decoder_may_refuse_a_listener_with_a_plain_value_error():
    class Choosy(Correlator):
        def fit(self, recordings):
            if recordings[0].n_channels == 1:
                raise ValueError("too few channels")
            super().fit(recordings)

    study = {"whole": listener(0), "thin": [r.pick([0]) for r in listener(1)]}
    with pytest.warns(harken.DataWarning, match="thin is left out of .*too few channels"):
        results = evaluate(study, tracker(Choosy()), null=0)
    assert [row["listener"] for row in results.listeners] == ["whole"]


def test_decisions_with_memory_say_how_long_they_are_and_are_not_set_against_short_ones():
    class Recalling(Correlator):
        score_memory = 9.0

    trackers = {"plain": tracker(), "long": tracker(Recalling())}
    results = evaluate([listener(0), listener(1)], trackers, null=0)
    plain, long = results.summary
    assert (plain["window"], long["window"], long["curve"][1]["window"]) == (1, 10, 11)
    assert {test["measure"] for test in results.comparisons} == {"accuracy"}
    assert np.isnan(long["mesd"]) and "“long” rests on 10 s" in results.answer
    assert harken.decoders.SparseRLS().score_memory == approx(9.75)
    adaptive = evaluate(harken.simulate.trials(2, 16, channels=4), "adaptive", null=0)
    assert adaptive.summary[0]["window"] == 1  # its `memory` is that of its learning


def test_the_mesd_does_not_depend_on_a_decoder_s_inner_window():
    trials = harken.simulate.trials(3, 30, channels=4, snr=-8)
    trackers = {w: harken.Tracker(harken.decoders.Likelihood(window=w)) for w in (1, 0.25)}
    long, short = evaluate(trials, trackers, null=0).summary
    assert short["mesd"] == approx(long["mesd"], rel=0.1)


@pytest.mark.parametrize("preset", ["likelihood", "least-squares"])
def test_labels_that_name_the_ignored_talker_are_found(preset):
    trials = harken.simulate.trials(3, 40, channels=8, snr=-10)
    swapped = [trial.replace(attended=1 - trial.labels) for trial in trials]
    harken.Tracker.preset(preset).fit(trials)  # a warning would be an error
    for use in harken.Tracker.preset(preset).fit, lambda r: evaluate(r, preset, null=0):
        with pytest.warns(DataWarning, match="name the ignored talker"):
            use(swapped)
    assert not next(found.fine for found in check(swapped).findings if found.topic == "labels")


def test_a_copied_listener_does_not_count_twice(tmp_path, capsys):
    first, second = correlator.write_study(tmp_path, 2)
    shutil.copy(first / "trial0.npz", second / "trial1.npz")
    message = "trial1 holds the same neural data as trial0 of S0"
    with pytest.warns(DataWarning, match=f"S1 is left out.*{message}"):
        assert evaluate([first, second], tracker(), null=0).summary[0]["listeners"] == 1
    assert main(["check", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count(message) == 1


def test_the_trials_that_a_shell_lists_are_one_listener_for_each_folder(tmp_path):
    first, second = correlator.write_study(tmp_path, 2)
    given = [*sorted(first.glob("*.npz")), *sorted(second.glob("*.npz"))[:2]]
    found = named_listeners(given)
    assert list(found) == ["S0", "S1"] and found["S0"] == first
    assert [recording.name for recording in found["S1"]] == ["trial0", "trial1"]
    people = [shutil.copy(given[k], tmp_path / f"{name}.npz") for k, name in enumerate("ab")]
    with pytest.warns(DataWarning, match="each of 2 .npz files"):
        assert list(named_listeners(people)) == ["a", "b"]


def test_one_trial_with_a_wrong_label_is_named():
    trials = harken.simulate.trials(6, 40.0, channels=4, snr=-5)
    trials[3] = trials[3].replace(attended=0, name="slip")
    with pytest.warns(DataWarning, match="slip scores .* is its label wrong") as caught:
        evaluation.evaluate(trials, "likelihood", null=0, folds=3)
    assert len(caught) == 1
    doubted = [text for topic, text, _ in check(trials).findings if topic == "trial"]
    assert len(doubted) == 1 and doubted[0].startswith("slip")


def test_a_missed_switch_makes_the_time_to_switch_a_lower_bound(tmp_path, capsys):
    header = "listener,condition,correct,effort,benefit,switch_time,accuracy,missed"
    (tmp_path / "results.csv").write_text(f"{header}\na,off,1,1,0,6,1,1\na,on,1,1,0,2,1,0\n")
    assert main(["evaluate", str(tmp_path / "results.csv")]) == 0
    printed = capsys.readouterr().out
    assert "> 6.0 s" in printed and printed.count(">") == 1

"""Scores from other programs, and decoders that were trained beforehand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.ndimage import uniform_filter1d

import correlator
import harken
from correlator import evaluate, listener, tracker
from harken.cli.main import main
from harken.evaluation import Frozen, Scores, artificial_switches, switching

pytestmark = pytest.mark.filterwarnings("error")


def stored(trials, lead, seed=0):
    random = np.random.default_rng(seed)
    return {
        ("S", f"trial {k + 1}"): random.normal(lead * np.eye(2)[trial.window_labels(1.0)])
        for k, trial in enumerate(trials)
    }


def test_the_scores_that_harken_writes_give_its_own_accuracy_and_need_no_output(tmp_path, capsys):
    paths = correlator.write_study(tmp_path / "study", 2)
    results = evaluate(paths, tracker(), null=0)
    results.save_csv(tmp_path)
    table = pd.read_csv(tmp_path / "windows.csv")
    assert results.to_pandas("windows").score_1.tolist() == approx(table.score_1.tolist())
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "any.csv", sep=";", decimal=",")
    again = evaluate(paths, Scores.read(tmp_path / "any.csv"), null=0)
    assert again.to_pandas("trials").window_accuracy.equals(
        results.to_pandas("trials").window_accuracy
    )

    before = set(tmp_path.rglob("*"))
    assert (
        main(
            [
                "evaluate",
                str(tmp_path / "study"),
                "--scores",
                str(tmp_path / "any.csv"),
                "--null",
                "0",
            ]
        )
        == 0
    )
    assert f"{100 * results.summary[0]['window_accuracy']:.1f}" in capsys.readouterr().out
    assert set(tmp_path.rglob("*")) == before


def test_artificial_switches_move_the_scores():
    trials = listener(0)
    values, plain = stored(trials, 2), harken.smoothers.GainControl()
    results = evaluate({"S": trials}, harken.Tracker(Scores(values), plain), switch_every=10)
    labels = artificial_switches(trials[0], 10).window_labels(1.0)
    moved = np.where(labels[:, None] == 0, values["S", "trial 1"], values["S", "trial 1"][:, ::-1])
    expected = switching(plain.filter(moved, 1.0), labels)
    assert [results.trials[0][key] for key in expected._fields] == approx(expected)


def test_the_null_finds_stored_scores_even_if_the_first_talker_is_always_attended():
    trials = [trial.replace(attended=0) for trial in listener(0, trials=12, seconds=5)]

    def p(lead, seed=0):
        scores = Scores(stored(trials, lead, seed))
        smoothed = harken.Tracker(scores, harken.smoothers.GainControl())
        return evaluate({"S": trials}, smoothed, folds=2, windows=[1]).summary[0][
            "window_accuracy_p"
        ]

    assert p(2) <= 0.05 and 0.3 < np.mean([p(0, seed) for seed in range(10)]) < 0.8


@pytest.mark.parametrize(
    ("rows", "message"),
    [("S,a,0,1,2\nS,a,1,1,2", "end of each window"), ("S,a,1,1,x", "line 2"), ("", "no scores")],
)
def test_a_bad_table_is_refused(rows, message, tmp_path):
    (tmp_path / "s.csv").write_text(f"listener,trial,time,score_0,score_1\n{rows}\n")
    with pytest.raises(ValueError, match=message):
        Scores.read(tmp_path / "s.csv")


def test_a_trial_without_scores_is_named():
    with pytest.raises(ValueError, match="whole trial 'trial 3' of 'S'"):
        evaluate({"S": listener(0)}, Scores(stored(listener(0)[:2], 1)))


def test_a_frozen_decoder_is_not_fitted_again():
    earlier, *trials = harken.simulate.trials(4, 20, channels=4, snr=-5)
    decoder = harken.decoders.LeastSquares().fit(earlier)
    results = evaluate(trials, harken.Tracker(Frozen(decoder)).clone(), null=0)
    expected = np.concatenate([decoder.scores(trial)[:, 0] for trial in trials])
    assert results.to_pandas("windows").score_0.tolist() == approx(expected)


def test_stored_scores_are_not_said_to_be_corrected_for_a_delay():
    trials = [
        trial.replace(neural=np.roll(trial.neural, 4 * (k % 2), axis=0), condition="ab"[k % 2])
        for k, trial in enumerate(harken.simulate.trials(4, 30, channels=6, snr=-8))
    ]
    assert evaluate({"S": trials}, "likelihood", null=0).protocol["delays"]
    scores = Scores(stored(trials, 1))
    assert not evaluate({"S": trials}, scores, null=0).protocol["delays"]
    with pytest.warns(harken.DataWarning, match="'b' is 6. ms later.* no tracker is"):
        assert not evaluate({"S": trials}, [scores, "likelihood"], null=0).protocol["delays"]


def test_one_long_trial_keeps_its_stored_scores_beside_their_labels():
    (trial,) = listener(0, trials=1, seconds=103, switch=7)
    values = stored([trial], 20)
    smoothed = harken.Tracker(Scores(values), harken.smoothers.GainControl())
    results = evaluate({"S": [trial]}, smoothed, windows=[1])
    assert len(results.trials) == 5 and results.summary[0]["window_accuracy_p"] < 0.06
    windows = results.to_pandas("windows")
    assert windows.right.all() and len(windows) > 90 and windows.score_0.is_unique
    with pytest.raises(ValueError, match="found 50 s for its 103 s"):
        evaluate({"S": [trial]}, Scores({key: rows[:50] for key, rows in values.items()}))


def test_the_command_takes_the_real_listeners_by_name(shared, capsys):
    assert main(["evaluate", "dtu:S7", "--folds", "2", "--null", "0"]) == 0
    printed = capsys.readouterr().out
    assert float(printed.splitlines()[1].split()[3]) > 70 and "non-commercial" in printed
    assert main(["evaluate", "dtu:nobody"]) == 2


def test_overlapping_windows_are_warned_of_and_switches_are_not():
    trials = [
        harken.simulate.listener(100, (20, 40, 60, 80), seed, channels=2) for seed in range(4)
    ]
    values = stored(trials, 5)
    evaluate({"S": trials}, Scores(values), null=0)
    running = {key: uniform_filter1d(rows, 10, axis=0) for key, rows in values.items()}
    with pytest.warns(harken.DataWarning, match="overlapping windows"):
        evaluate({"S": trials}, Scores(running), null=0)


def test_scores_under_other_names_are_refused_with_those_names():
    with pytest.raises(harken.InputError, match="found only S 1"):
        evaluate({"S": listener(0)}, Scores({("S", "1"): np.eye(2)}), null=0)

"""Groups, conditions and covariates, against the libraries run by hand on the tables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats

from bench.papers.inference import designs
from correlator import evaluate, listener, tracker
from harken import simulate
from harken.evaluation._checkup import check
from harken.evaluation._delays import clear_delays, evidence


@pytest.fixture(scope="module")
def study():
    """Only the impaired listeners suffer in an echoic room."""

    def trials(n):
        own = {
            "hearing": "impaired" if n % 2 else "normal",
            "age": 30 + n**2 / 2,
            "born": f"day {n}",
        }
        for k, room in enumerate(["dry", "echoic"]):
            strength = 0.03 if n % 2 and k else 0.15
            for i, trial in enumerate(listener(2 * n + k, seconds=15, strength=strength)):
                yield trial.replace(factors=own | {"room": room, "accuracy": i})

    return {f"S{n}": list(trials(n)) for n in range(9)}


@pytest.fixture(scope="module")
def results(study):
    return evaluate(study, tracker(), null=0, windows=[1], align_conditions=False)


def found(results, between, factor, within=None):
    wanted = {"measure": "window_accuracy", "between": between, "factor": factor, "within": within}
    (test,) = (row for row in results.comparisons if row.items() >= wanted.items())
    return test


def by_listener(results):
    rooms = pd.DataFrame(results.listener_conditions).query("factor == 'room'")
    wide = rooms.pivot(index="listener", columns="condition", values="window_accuracy")
    table = pd.DataFrame(results.listeners).set_index("listener")
    return table.assign(cost=wide.dry - wide.echoic)


@pytest.mark.parametrize(
    ("column", "between", "within"),
    [("window_accuracy", "groups", None), ("cost", "interaction", "room")],
)
def test_groups_and_their_interaction_get_welch_s_test(results, column, between, within):
    table, test = by_listener(results), found(results, between, "hearing", within)
    impaired, normal = (values for _, values in table.groupby("hearing")[column])
    peer = stats.ttest_ind(impaired, normal, equal_var=False)
    assert (test["statistic"], test["df"], test["p"]) == approx(
        (peer.statistic, peer.df, peer.pvalue)
    )
    assert (test["difference_lower"], test["difference_upper"]) == approx(
        peer.confidence_interval()
    )
    d = stats.ttest_ind(impaired, normal).statistic * np.sqrt(1 / 4 + 1 / 5)
    assert test["hedges_g"] == approx(d * (1 - 3 / 27))
    assert test["p_holm"] < 0.05 and (test["first"], test["second"]) == ("impaired", "normal")


def test_factors_and_covariates_of_the_trials_are_tested_within_listeners(results):
    cost = by_listener(results).cost.round(9)
    assert found(results, "conditions", "room")["p"] == approx(stats.wilcoxon(cost).pvalue)
    slopes = [
        round(stats.linregress(own.own_accuracy, own.window_accuracy).slope, 9)
        for _, own in pd.DataFrame(results.trials).groupby("listener")
    ]
    test = found(results, "covariate", "own_accuracy")
    assert (test["difference"], test["p"]) == approx(
        (np.mean(slopes), stats.wilcoxon([slope for slope in slopes if slope]).pvalue)
    )


def test_a_covariate_is_tested_by_itself_or_adjusted_for(study, results):
    options = {"null": 0, "windows": [1], "align_conditions": False}
    adjusted = evaluate(study, tracker(), adjust_for=["Age", "hearing"], **options)
    table = by_listener(results).assign(impaired=lambda t: 1.0 * (t.hearing == "impaired"))
    for test, formula, term in [
        (found(results, "covariate", "age"), "window_accuracy ~ age", "age"),
        (found(adjusted, "covariate", "age"), "window_accuracy ~ age + hearing", "age"),
        (found(adjusted, "groups", "hearing"), "window_accuracy ~ impaired + age", "impaired"),
        (found(adjusted, "interaction", "hearing", "room"), "cost ~ impaired + age", "impaired"),
    ]:
        fit = smf.ols(formula, table).fit(cov_type="HC3", use_t=True)
        ours = [test[key] for key in ("difference", "difference_lower", "difference_upper", "p")]
        assert ours == approx([fit.params[term], *fit.conf_int().loc[term], fit.pvalues[term]])
    assert "Adjusted for age and hearing" in adjusted.methods
    with pytest.raises(ValueError, match=r"among the factors \(age.*found 'sex'"):
        evaluate(study, tracker(), adjust_for="sex")


def test_the_factors_reach_the_tables_the_figures_and_the_words(results, tmp_path):
    results.save_csv(tmp_path)
    for name in "listeners", "conditions", "trials", "windows", "curves":
        assert {"hearing", "age", "born"} <= set(pd.read_csv(tmp_path / f"{name}.csv"))
    cells = pd.read_csv(tmp_path / "means.csv").set_index(["among", "condition"]).window_accuracy
    trials = pd.read_csv(tmp_path / "trials.csv").groupby(["hearing", "room"]).window_accuracy
    assert [cells[cell] for cell in trials.groups] == approx(list(trials.mean()))
    figures = {path.stem for path in results.save_figures(tmp_path)}
    assert {"factor-hearing", "interaction-room-hearing", "covariate-age"} <= figures
    assert "interaction of hearing and room" in results.answer
    contrasts = set(pd.read_csv(tmp_path / "comparisons.csv").contrast.dropna())
    assert contrasts == {"difference dry less echoic", "slope over own_accuracy"}
    assert "No test was made of born" in results.answer


def test_a_condition_that_each_listener_has_only_one_of_is_a_group():
    study = [[r.replace(condition="ab"[n % 2]) for r in listener(n, seconds=20)] for n in range(4)]
    test = found(evaluate(study, tracker(), null=0), "groups", "condition")
    assert (test["test"], test["listeners"]) == ("Welch", 4)


def test_with_no_effect_every_test_s_p_values_are_uniform():
    for name, p in designs((9, 6), 2.0, 100).items():
        assert stats.kstest(p, "uniform").pvalue > 0.001 and np.sum(np.array(p) <= 0.05) <= 12, name


@pytest.mark.parametrize("late", [0, 4])
def test_a_delay_in_one_condition_is_corrected(late):
    def trials(subject):
        for k, trial in enumerate(simulate.trials(4, 30, subject=subject, channels=6, snr=-8)):
            neural = np.roll(trial.neural, late * (k % 2), axis=0)
            yield trial.replace(neural=neural, condition="aided" if k % 2 else "wired")

    study = [list(trials(subject)) for subject in range(2)]
    results = evaluate(study, null=0)
    assert results.protocol["delays"] == ({"aided": late / 64} if late else {})
    aided, wired = (row["window_accuracy"] for row in results.conditions)
    assert aided == approx(wired, abs=0.06)
    (finding,) = (one for one in check(study[0]).findings if one.topic == "conditions")
    assert finding.text.startswith("aided is") == ("62 ms" in results.answer) == bool(late)
    if late:
        kept = evaluate(study, null=0, align_conditions=False)
        assert kept.conditions[0]["window_accuracy"] < aided - 0.05


def test_a_condition_without_a_response_is_not_taken_for_a_delayed_one():
    for subject in range(6):
        trials = [
            trial.replace(condition=condition)
            for seed, (condition, snr) in enumerate({"deaf": -np.inf, "hearing": -8}.items())
            for trial in simulate.trials(2, 30, seed=seed, subject=subject, channels=6, snr=snr)
        ]
        assert not clear_delays([evidence(trials)])

"""The tests and intervals, against SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harken.evaluation._statistics import inference


@pytest.mark.parametrize("count", [6, 18, 70])
def test_a_paired_test_is_scipy_s(count):
    first, second = np.random.default_rng(count).standard_normal((2, count)) + np.c_[[0.5, 0]]
    found = inference.paired(first - second)
    assert (found["statistic"], found["p"]) == approx(tuple(stats.wilcoxon(first, second)))
    interval = stats.ttest_rel(first, second).confidence_interval()
    assert (found["difference_lower"], found["difference_upper"]) == approx(tuple(interval))
    above = stats.wilcoxon(first, second, alternative="greater").statistic
    assert found["rank_biserial"] == approx(4 * above / (count * (count + 1)) - 1)


def test_shares_that_differ_by_rounding_alone_are_tied():
    first, second = np.array([[7, 8, 9, 3, 6, 5, 9], [6, 7, 8, 4, 6, 3, 5]])
    assert inference.paired(first / 10 - second / 10)["p"] == stats.wilcoxon(first, second).pvalue
    assert inference.paired(np.zeros(8))["p"] == 1


def test_holm_s_correction_rejects_what_the_step_down_procedure_does():
    p = np.random.default_rng(0).random(7) ** 3
    corrected = np.array(inference.holm(p.tolist()))
    for level in np.linspace(0.01, 0.99, 99):
        rejected = []
        for index in np.argsort(p):
            if p[index] > level / (len(p) - len(rejected)):
                break
            rejected.append(index)
        assert set(rejected) == set(np.flatnonzero(corrected <= level))


@pytest.mark.parametrize(("better", "alternative"), [(1, "greater"), (-1, "less")])
def test_a_p_value_is_scipy_s_and_the_limit_is_where_it_turns_significant(better, alternative):
    random = np.random.default_rng(0)
    for value in np.arange(-1, 42):
        peer = stats.monte_carlo_test(
            [float(value)],
            lambda size: random.integers(0, 40, size),
            np.mean,
            n_resamples=59,
            alternative=alternative,
        )
        p = inference.p_value(value, peer.null_distribution, better)
        assert p == approx(peer.pvalue)
        limit = inference.limit(peer.null_distribution, better)
        assert (p <= 0.05) == (better * value > better * limit)
    assert np.isnan(inference.limit(np.arange(18.0), better))


def test_equal_blocks_give_student_s_interval():
    values = np.random.default_rng(0).standard_normal(9)
    expected = tuple(stats.ttest_1samp(values, 0).confidence_interval())
    assert inference.interval_of_ratio(5 * values, np.full(9, 5), 0, False) == approx(expected)
    assert inference.interval_of_mean([*values, np.nan]) == approx(expected)


def test_independent_decisions_give_wilson_s_interval_and_repeats_do_not_narrow_it():
    right = (np.arange(2000) < 1900).astype(float)
    expected = tuple(stats.binomtest(1900, 2000).proportion_ci(method="wilson"))
    for repeats in 1, 30:
        found = inference.interval_of_ratio(repeats * right, np.full(2000, repeats), 0, True)
        assert found == approx(expected, abs=2e-5)

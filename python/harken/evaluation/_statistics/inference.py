"""P-values against a null, intervals, and tests over listeners.

Folds of a cross-validation are not independent: if two trials agree by luck, each is decoded well
by a model that learned from the other, so that one piece of luck counts twice. That doubles the
variance of the attended talker's mean score. Neither a null that refits nothing nor the
scatter between trials shows it, and both are widened here. ``mutual`` is the share of the pairs of
tested and trained-on data that also occur the other way round.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from harken._base.checks import Floats
from harken.evaluation._statistics.measures import MEASURES

CONFIDENCE = 0.95
_UPPER = (1 + CONFIDENCE) / 2  # the quantile at an interval's upper end
SIGNIFICANCE = 0.05
DECISION_SHARE = 1 / math.pi  # of a decision's variance, what the attended talker's score explains
DIGITS = 12  # values that agree to these are tied


class Dependence(NamedTuple):
    """What makes real values vary more than the draws of their null."""

    mutual: float
    #: Of each trial, if the draws combine fewer than there are draws. So few scatter less about
    #: their own mean than about the true one, and a real value scatters more.
    shifts: int | None = None

    def widening(self, draws: Floats, scores: Floats) -> float:
        """Only the part that goes with the draws' mean attended ``scores`` is counted twice."""
        known, explained = np.isfinite(draws) & np.isfinite(scores), 0.0
        if (count := known.sum()) > 2 and np.ptp(draws[known]) and np.ptp(scores[known]):
            squared = np.corrcoef(draws[known], scores[known])[0, 1] ** 2
            explained = max(1 - (1 - squared) * (count - 1) / (count - 2), 0)  # less luck's part
        reuse = 1 / self.shifts if self.shifts else 0
        return math.sqrt((1 + self.mutual * explained + reuse) / (1 - reuse))

    def widened(self, draws: Floats, scores: Floats) -> Floats:
        """Give a measure's null draws the variance that real values would have."""
        if (factor := self.widening(draws, scores)) == 1 or not np.isfinite(draws).any():
            return draws
        centre = draws[np.isfinite(draws)].mean()
        return centre + (draws - centre) * factor


def p_value(found: float, draws: Floats, better: int) -> float:
    """The share of the draws, and of the value itself, that is at least as good as the value.

    ``better`` is 1 if more is better, and -1 if less is.
    """
    known = draws[~np.isnan(draws)]
    if math.isnan(found) or not len(known):
        return math.nan
    as_good = better * known.round(DIGITS) >= better * np.round(found, DIGITS)
    return float((1 + as_good.sum()) / (1 + len(known)))


def limit(draws: Floats, better: int) -> float:
    """The value that must be beaten to be significant; NaN if the draws are too few."""
    best_first = np.sort(-better * draws[~np.isnan(draws)])
    allowed = int(SIGNIFICANCE * (len(best_first) + 1) + 1e-9)
    return float(-better * best_first[allowed - 1]) if allowed else math.nan


def against_null(key: str, value: float, draws: Floats) -> dict[str, float]:
    """Return a measure's keys for the null's centre, the limit to beat, and the p-value."""
    better, known = MEASURES[key].better, draws[~np.isnan(draws)]
    centre = np.median if key == "mesd" else np.mean
    return {
        f"{key}_null": float(centre(known)) if len(known) else math.nan,
        f"{key}_null_limit": limit(draws, better),
        f"{key}_p": p_value(value, draws, better),
    }


def with_interval(key: str, interval: tuple[float, float]) -> dict[str, float]:
    lower, upper = np.clip(interval, *MEASURES[key].bounds).tolist()
    return {f"{key}_lower": lower, f"{key}_upper": upper}


def above_zero(values: Floats, widening: float = 1.0) -> tuple[float, float]:
    """Student's one-sided test: its p-value, and the mean that would just be significant."""
    freedom = len(values) - 1
    error = max(widening * values.std(ddof=1) / math.sqrt(len(values)), 10.0**-DIGITS)
    p = scipy.special.stdtr(freedom, -round(values.mean(), DIGITS) / error)
    return float(p), float(error * scipy.special.stdtrit(freedom, 1 - SIGNIFICANCE))


def interval_of_ratio(
    sums: Floats, counts: Floats, repeated: float, share: bool
) -> tuple[float, float]:
    """Return an interval for ``sum(sums) / sum(counts)``, by a jackknife over blocks of data.

    ``repeated`` is the part of the blocks' variance that counts twice. The interval of a ``share``
    is Wilson's, for as many independent decisions as would vary so.
    """
    sums, counts = sums[counts > 0], counts[counts > 0]
    blocks = len(sums)
    if blocks < 2:
        return math.nan, math.nan
    value = float(sums.sum() / counts.sum())
    without_each = (sums.sum() - sums) / (counts.sum() - counts)
    variance = (blocks - 1) * float(without_each.var()) * (1 + repeated)
    quantile = float(scipy.special.stdtrit(blocks - 1, _UPPER))
    if not share:
        return value - quantile * math.sqrt(variance), value + quantile * math.sqrt(variance)
    decisions = value * (1 - value) / variance if variance > 1e-20 else float(counts.sum())
    weight = quantile**2 / decisions
    half = math.sqrt(weight * value * (1 - value) + weight**2 / 4)
    return (value + weight / 2 - half) / (1 + weight), (value + weight / 2 + half) / (1 + weight)


def interval_of_mean(values: Sequence[float] | Floats) -> tuple[float, float]:
    """Student's interval, from the values that are known."""
    known = np.array([value for value in values if math.isfinite(value)])
    if len(known) < 2:
        return math.nan, math.nan
    half = scipy.special.stdtrit(len(known) - 1, _UPPER) * known.std(ddof=1) / math.sqrt(len(known))
    return float(known.mean() - half), float(known.mean() + half)


def paired(differences: Sequence[float] | Floats) -> dict[str, Any]:
    """Wilcoxon's two-sided signed-rank test, with the sizes of the effect."""
    rounded = np.round(differences, DIGITS)
    unequal = rounded[rounded != 0]
    statistic, p, rank_biserial = 0.0, 1.0, 0.0
    if len(unequal):
        statistic, p = map(float, scipy.stats.wilcoxon(unequal))
        ranks = scipy.stats.rankdata(np.abs(unequal))
        rank_biserial = float(ranks @ np.sign(unequal) / ranks.sum())
    estimate = float(np.mean(differences)), *interval_of_mean(differences)
    count = len(differences)
    return _test("Wilcoxon", count, estimate, rank_biserial=rank_biserial, statistic=statistic, p=p)


def welch(first: Floats, second: Floats) -> dict[str, Any] | None:
    """Welch's two-sided test between two groups, with Hedges' g; None if they cannot have one."""
    count = len(first) + len(second)
    if min(len(first), len(second)) < 2 or not (first.std() + second.std()).round(DIGITS):
        return None
    with warnings.catch_warnings(action="ignore"):  # that one group is all alike, as at ceiling
        test = scipy.stats.ttest_ind(first, second, equal_var=False)
    difference = first.mean() - second.mean()
    pooled = math.sqrt((len(first) * first.var() + len(second) * second.var()) / (count - 2))
    g = difference / pooled * (1 - 3 / (4 * count - 9))
    estimate = difference, *test.confidence_interval(CONFIDENCE)
    return _test(
        "Welch", count, estimate, statistic=test.statistic, df=test.df, p=test.pvalue, hedges_g=g
    )


def regression(values: Floats, regressors: Floats) -> dict[str, Any] | None:
    """Test the slope over the first of the regressors (listeners, columns), given the rest.

    Its standard error (HC3) holds whether or not the values vary alike everywhere. None if any
    listener alone decides a slope.
    """
    from statsmodels.regression.linear_model import OLS

    count, columns = len(values), regressors.shape[1] + 1
    if count < columns + 2 or not values.std().round(DIGITS) or not np.ptp(regressors, 0).all():
        return None
    scales = regressors.std(axis=0)
    design = np.c_[(regressors - regressors.mean(axis=0)) / scales, np.ones(count)]
    leverage = np.einsum("ij,ji->i", design, np.linalg.pinv(design))
    if np.linalg.matrix_rank(design) < columns or leverage.max() > 1 - 1e-9:
        return None
    fit = OLS(values, design).fit(cov_type="HC3", use_t=True)
    slope = np.r_[fit.params[0], fit.conf_int(1 - CONFIDENCE)[0]] / scales[0]
    t, p = fit.tvalues[0], fit.pvalues[0]
    return _test("regression", count, slope, statistic=t, df=fit.df_resid, p=p)


def _test(name: str, count: int, estimate: Iterable[float], **numbers: float) -> dict[str, Any]:
    keys = "difference", "difference_lower", "difference_upper"
    found = dict(zip(keys, estimate, strict=True)) | numbers
    return {"listeners": count, "test": name} | {key: float(x) for key, x in found.items()}


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values of one family of tests, corrected by Holm's method."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected.tolist()

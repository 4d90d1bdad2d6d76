"""The Bayesian estimate of the response to attended speech.

The model is ``residual = features @ response + noise``. A listener gives about as much evidence
as the response has numbers, so the prior decides much. It says that the response is smooth and
dies away, that it lies mostly in strong principal components, and that it is a few products of a
time course and a pattern, plus a little of everything else.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from harken import _core
from harken._base.checks import Floats
from harken._fitting.sums import Sums

PATTERN_EXPONENT = 0.4  # a component's prior variance is its own variance to this power
DIRECTIONS = 16  # that are kept: more cost streaming time and add little
ITERATIONS = 10

# Prior energy of each product and of the rest, in noise variances. With other amounts of data
# it goes as the square root, which lets much data overrule it.
REFERENCE_SECONDS = 400
PRODUCT_ENERGIES = 100 * 0.6 ** np.arange(8)
REST_ENERGY = 150.0

# The response to an ignored talker, relative to the attended one.
SHARE_VARIANCE, MOST_SHARE = 0.25, 0.8
REMIX_VARIANCES = np.r_[0, np.geomspace(1e-4, 0.3, 12)]


@dataclass(frozen=True)
class ResponseSums(Sums):
    """The sums of lagged features X, residuals E and the samples' weights W."""

    gram: Floats  # X'WX
    cross: Floats  # X'WE
    scatter: float  # squared norm of X'WE, summed over blocks of a second
    ignored_cross: Floats  # U'WE, where U is the sum of the ignored talkers' lagged features
    ignored_power: float  # the trace of U'WU

    @classmethod
    def of(cls, attended: Floats, ignored: Floats, residuals: Floats, block: int) -> Self:
        """Sum over rows of X, U and E, each times the root of its weight."""
        cross, scatter = np.zeros((attended.shape[1], residuals.shape[1])), 0.0
        for start in range(0, len(attended), block):
            product = attended[start : start + block].T @ residuals[start : start + block]
            cross += product
            scatter += float(np.vdot(product, product))
        gram, power = attended.T @ attended, float(np.vdot(ignored, ignored))
        return cls(len(attended), gram, cross, scatter, ignored.T @ residuals, power)

    def columns(self, part: slice) -> Self:
        """The sums of some lags. The two totals over all lags are shared out by their power."""
        gram = self.gram[part, part]
        share = gram.trace() / (self.gram.trace() or 1)
        scatter, power = share * self.scatter, share * self.ignored_power
        cross, ignored_cross = self.cross[part], self.ignored_cross[part]
        return type(self)(self.samples, gram, cross, scatter, ignored_cross, power)


class Response(NamedTuple):
    attended: Floats  # (lags * features, directions)
    ignored: Floats
    directions: Floats  # (components, directions), orthonormal
    noise: float  # variance of the weighted residual where speech has its power


def estimate(
    sums: ResponseSums, pooled: Floats | None, variances: Floats, rate: float, features: int
) -> Response:
    """The posterior mean, in its strongest directions.

    ``variances`` are those of the principal components, and ``pooled`` is other listeners'
    covariance over (lag, feature).
    """
    if sums.samples == 0 or sums.scatter <= 0:
        nothing = np.zeros((len(sums.gram), 1))
        return Response(nothing, nothing, np.eye(len(variances), 1), 1.0)
    # Prefiltered data leaves coloured residuals, so the noise is measured and not taken to be 1.
    noise = sums.scatter / (len(variances) * float(np.trace(sums.gram)))
    basis, row_prior = _core.time_courses(sums.gram, rate, pooled, features)
    row_prior *= np.sqrt(sums.samples / rate / REFERENCE_SECONDS)
    column_prior = variances**PATTERN_EXPONENT / np.sum(variances**PATTERN_EXPONENT)
    to_unit_noise = basis.T / np.sqrt(noise)
    attended = _posterior_mean(to_unit_noise @ sums.cross, row_prior, column_prior)
    ignored = np.zeros_like(attended)
    if (weight := np.sqrt(sums.ignored_power / np.trace(sums.gram))) > 0:
        # Talkers are taken to be independent, and alike in their features' covariance.
        observed = to_unit_noise @ sums.ignored_cross / weight
        ignored = _ignored_response(attended * weight, observed) / weight
    directions = np.linalg.svd(attended - ignored)[2][:DIRECTIONS].T
    to_lags = basis * np.sqrt(noise)
    attended, ignored = (to_lags @ response @ directions for response in (attended, ignored))
    return Response(attended, ignored, directions, noise)


def _ignored_response(template: Floats, observed: Floats) -> Floats:
    """Denoise a matrix that is a share of ``template``, and a remix of its courses and patterns.

    The data decide how much remix there is, which may be none.
    """
    left, sizes, right = np.linalg.svd(template, full_matrices=False)
    share = np.vdot(template, observed) / (np.sum(sizes**2) + 1 / SHARE_VARIANCE)
    share = np.clip(share, 0, MOST_SHARE)
    remix = left.T @ (observed - share * template) @ right.T
    variances = REMIX_VARIANCES[:, None, None] * np.outer(sizes, sizes)
    misfits = np.sum(np.log1p(variances) + remix**2 / (1 + variances), axis=(1, 2))
    best = variances[misfits.argmin()]
    return share * template + left @ (remix * best / (1 + best)) @ right


def _posterior_mean(observed: Floats, rows: Floats, columns: Floats) -> Floats:
    """Denoise a matrix with unit noise, given the prior variances of its rows and columns.

    The products are estimated by variational Bayes. They then serve as the prior mean of the
    core's posterior, where a learner would have other listeners' responses.
    """
    rest = REST_ENERGY * np.outer(rows, columns)
    gain = rest / (1 + rest)
    patterns = np.linalg.svd(observed * np.sqrt(gain), full_matrices=False)[2]
    patterns = patterns[: len(PRODUCT_ENERGIES)].T
    energies = PRODUCT_ENERGIES[: patterns.shape[1]]
    moment = patterns.T @ patterns
    for _ in range(ITERATIONS):
        courses, moment = _factor(observed @ patterns, moment, rows, energies)
        patterns, moment = _factor(observed.T @ courses, moment, columns, np.ones_like(energies))
    prior = {
        "prior_mean_": (courses @ patterns.T)[None],
        "prior_modes_": np.zeros((1, *observed.shape)),
        "prior_variances_": rest[None],
    }
    return _core.posterior_response(prior, observed, np.ones(len(observed)))


def _factor(cross: Floats, moment: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Mean and second moment of one factor, given the other factor's second ``moment``.

    Entry (i, k) has the prior variance ``rows[i] * columns[k]``.
    """
    deviations = np.sqrt(columns)
    values, axes = np.linalg.eigh(moment * np.outer(deviations, deviations))
    axes *= deviations[:, None]
    variances = rows[:, None] / (1 + np.outer(rows, values))
    mean = (cross @ axes * variances) @ axes.T
    return mean, mean.T @ mean + axes * variances.sum(axis=0) @ axes.T

"""Fitting the emissions that cpp/src/smoothers/emissions.hpp applies.

Each family is fitted to ``x``, the transformed scores (windows, talkers), and to ``attended``, of
the same shape: the probability that each talker is the attended one. Labels make that 0 or 1;
Baum-Welch makes it the last posterior. Each step returns the emissions, improved.
"""

from typing import Any, NamedTuple

import numpy as np

from harken._base.checks import Floats, InputError

EMISSIONS = ("auto", "fisher", "gaussian", "softmax", "mixture", "log-likelihood")
LARGEST_CORRELATION = 0.999999
HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)


class Emissions(NamedTuple):
    """The learned attributes of `HMM`, which describes them. A family leaves some as None."""

    emission: str
    transform: str = "none"  # of the scores; or "fisher", or "log"
    floor: float | None = None  # to which scores are raised before their logarithm is taken
    scale: float = 1.0
    means: Any = None
    deviation: Any = None
    shared_deviation: Any = None
    weights: Any = None
    deviations: Any = None
    bounds: Any = None  # of the transformed training scores, to which a mixture clips new ones
    converged: bool = True


def choose(emission: str, score_kind: str | None, scores: Floats) -> Emissions:
    """The family of emissions, and the transform that makes such scores about Gaussian."""
    largest = np.abs(scores).max()
    if not 1e-100 < largest < 1e100:
        raise InputError(f"scores must reach a size from 1e-100 to 1e100, found {largest:g}")
    correlations = largest <= 1 + 1e-6
    score_kind = score_kind or ("correlation" if correlations else "unbounded")
    if emission == "auto":
        by_kind = {"correlation": "fisher", "log-likelihood": "log-likelihood"}
        emission = by_kind.get(score_kind, "gaussian")
    if emission in ("gaussian", "mixture") and score_kind == "positive":
        if scores.min() < 0:
            raise InputError(f"positive scores must not be negative, found {scores.min():g}")
        # A sparse decoder's marker can be exactly 0, which must not become an endless outlier.
        floor = 1e-3 * np.median(scores[scores > 0])
        return Emissions(emission, "log", floor)
    if emission == "fisher" or (emission, score_kind) == ("mixture", "correlation"):
        if not correlations:
            raise InputError(f"correlation scores must lie in [-1, 1], found one of {largest:g}")
        return Emissions(emission, "fisher")
    return Emissions(emission)


def transformed(scores: Floats, model: Emissions) -> Floats:
    if model.transform == "fisher":
        return np.arctanh(np.clip(scores, -LARGEST_CORRELATION, LARGEST_CORRELATION))
    if model.floor is not None:
        return np.log(np.maximum(scores, model.floor))
    return scores


def fit_gaussian(x: Floats, attended: Floats, model: Emissions) -> Emissions:
    """Equations 21 and 22, plus noise that a window adds to every talker's score alike.

    Such noise says nothing of attention, and counting it in sigma would understate the evidence.
    """
    windows, talkers = x.shape
    contrasts = _contrasts(x)
    freedom = 1 - 1 / talkers
    power = np.mean(contrasts**2) / freedom
    gap = np.sum(attended * contrasts) / (windows * freedom)
    variance = max(power - gap**2 / talkers, 1e-4 * power)
    # A listener at chance still gets one standard error, or the output would freeze or invert.
    gap = max(gap, np.sqrt(variance / (windows * freedom)))
    ignored = x.mean() - gap / talkers
    return model._replace(
        means=np.array([ignored + gap, ignored]),
        deviation=np.sqrt(variance),
        shared_deviation=np.sqrt(max(x.mean(axis=1).var() - variance / talkers, 0.0)),
        scale=gap / variance,
    )


def fit_scale(x: Floats, attended: Floats, model: Emissions) -> Emissions:
    """The factor under which the softmax of the scores best predicts the labels."""
    from scipy.optimize import brentq
    from scipy.special import softmax

    windows, talkers = x.shape
    contrasts = _contrasts(x)
    spread = np.sqrt(np.mean(contrasts**2))
    contrasts /= spread
    # Laplace's rule of succession keeps the factor finite when no window is ever wrong.
    target = np.sum(attended * contrasts) / (windows + talkers)

    def excess(scale: float) -> float:
        return np.sum(softmax(scale * contrasts, axis=1) * contrasts) / windows - target

    standard_error = 1 / np.sqrt(windows)
    if excess(standard_error) >= 0:
        return model._replace(scale=standard_error / spread)
    highest = 1.0
    while excess(highest) < 0:
        highest *= 4
    return model._replace(scale=brentq(excess, standard_error, highest) / spread)


def start_mixtures(x: Floats, attended: Floats, model: Emissions, components: int) -> Emissions:
    """Components spread over the scores' quantiles, the attended ones moved up by the mean gap."""
    means = fit_gaussian(x, attended, model).means
    quantiles = np.quantile(x, (np.arange(components) + 0.5) / components)
    return model._replace(
        emission="mixture",
        weights=np.full((2, components), 1 / components),
        means=(means - x.mean())[:, None] + quantiles,
        deviations=x.std() * np.tile(np.geomspace(0.7, 1.0, components), (2, 1)),
        bounds=np.array([x.min(), x.max()]),
        scale=1.0,
    )


def improve_mixtures(x: Floats, attended: Floats, model: Emissions) -> Emissions:
    """One EM step for the mixtures of attended (row 0) and ignored (row 1) scores."""
    from scipy.special import softmax

    values, share = x.ravel(), attended.ravel()
    responsibility = softmax(_component_log_densities(values, model), axis=1)
    responsibility *= np.stack([share, 1 - share])[:, None]
    # Each component also gets one imagined score like all the rest, so that none can collapse.
    counts = responsibility.sum(axis=2) + 1
    means = (responsibility @ values + x.mean()) / counts
    squares = np.sum(responsibility * (values - means[..., None]) ** 2, axis=2)
    return model._replace(
        weights=counts / counts.sum(axis=1, keepdims=True),
        means=means,
        deviations=np.sqrt((squares + x.var() + (means - x.mean()) ** 2) / counts),
    )


def shared_log_density(scores: Floats, model: Emissions) -> float:
    """What the core leaves out of the log-likelihood: the part of log b_j that is the same for
    all j, summed over the windows."""
    from scipy.special import logsumexp

    emission, scale = model.emission, model.scale
    x = transformed(scores, model)
    if emission == "log-likelihood":
        return 0.0
    if emission == "softmax":
        return -logsumexp(scale * x, axis=1).sum()
    if emission == "mixture":
        values = np.clip(x, *model.bounds).ravel()
        return logsumexp(_component_log_densities(values, model)[1], axis=0).sum()

    talkers = x.shape[1]
    (attended, ignored), variance = model.means, model.deviation**2
    level = x.mean(axis=1)
    level_variance = variance + talkers * model.shared_deviation**2
    gap = attended - ignored
    squares = (np.sum(_contrasts(x) ** 2, axis=1) + gap**2 * (1 - 1 / talkers)) / variance
    squares += talkers * (level - ignored - gap / talkers) ** 2 / level_variance
    log_determinant = (talkers - 1) * np.log(variance) + np.log(level_variance)
    return -np.sum((squares + log_determinant) / 2 + talkers * HALF_LOG_TWO_PI + scale * level)


def _contrasts(x: Floats) -> Floats:
    return x - x.mean(axis=1, keepdims=True)


def _component_log_densities(values: Floats, model: Emissions) -> Floats:
    """Weighted, of shape (2, components, values)."""
    weights, means, deviations = np.array([model.weights, model.means, model.deviations])[..., None]
    return np.log(weights / deviations) - ((values - means) / deviations) ** 2 / 2 - HALF_LOG_TWO_PI

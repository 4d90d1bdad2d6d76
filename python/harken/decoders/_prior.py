"""The prior on the response, and the background, from which the core's learner starts.

A response is held as a few dozen time courses by the whitened components. Its prior is the mean of
some known responses, a weight on each of them, and a little of everything else.
"""

from typing import NamedTuple

import numpy as np

from harken._base.checks import Floats
from harken.decoders import _response
from harken.decoders._cohort import Members

COURSES = 40
MOST_MODES = 24
MODE_VARIANCE = 0.1  # of the known responses' weights, summed over them
REST_ENERGY = 0.6  # per second, in noise variances
KNOWN_PATTERN_SHARE = 0.4
IGNORED_SHARE = 0.2
MOST_IGNORED = 0.6  # as in the core


class Prior(NamedTuple):
    """The core's entries, in which every matrix has an axis of layers first."""

    courses: Floats  # (lags, features, courses)
    prior_mean: Floats  # (1, courses, components)
    prior_modes: Floats  # (modes, courses, components)
    prior_variances: Floats
    prior_covariance: Floats  # (1, components, components)
    prior_ignored: float
    ignored_rest: Floats  # what an ignored talker evokes beside that share of the response
    estimate: Floats
    directions: Floats  # (1, directions, components)
    autocovariance: Floats  # (taps, components, components)
    background_samples: float


def pattern_covariance(responses: Floats, variances: Floats) -> Floats:
    """The prior covariance over components, at unit trace. ``variances`` are theirs."""
    plain = variances**_response.PATTERN_EXPONENT
    known = _mean_outer(responses.reshape(len(responses), -1, len(variances)).transpose(0, 2, 1))
    return (1 - KNOWN_PATTERN_SHARE) * np.diag(plain / plain.sum()) + KNOWN_PATTERN_SHARE * known


def from_members(
    members: Members,
    gram: Floats,
    patterns: Floats,
    rate: float,
    *,
    directions: int,
    background_seconds: float,
    own_seconds: float = 0.0,
    ignored: Floats | None = None,
) -> Prior:
    """The prior that some listeners' responses give.

    ``patterns`` are the prior variances of the components. If the one member is the listener
    themself, ``own_seconds`` is the length of their data, and ``ignored`` their response to an
    ignored talker.
    """
    listeners, lags, features, components = members.responses.shape
    flat = members.responses.reshape(listeners, -1, components)
    lag_prior = _response.lag_prior(lags, features, rate)
    basis, variances = _response.independent_rows(gram, lag_prior, _mean_outer(flat))
    kept = np.argsort(-variances)[:COURSES]
    courses = basis[:, kept]
    known = courses.T @ gram @ flat
    mean = known.mean(axis=0)
    _, sizes, modes = np.linalg.svd(known.reshape(listeners, -1), full_matrices=False)
    modes = np.sqrt(MODE_VARIANCE / listeners) * sizes[:, None] * modes
    rest = REST_ENERGY / rate * np.outer(variances[kept] / variances[kept].sum(), patterns)
    samples = own_seconds * rate
    share, ignored_rest = IGNORED_SHARE, np.zeros_like(mean)
    if ignored is not None:
        own = courses.T @ gram @ ignored.reshape(-1, components)
        share = float(np.clip(np.vdot(own, mean) / (np.sum(mean**2) or 1), 0, MOST_IGNORED))
        ignored_rest = own - share * mean
    return Prior(
        courses=courses.reshape(lags, features, -1),
        prior_mean=mean[None],
        prior_modes=modes[:MOST_MODES].reshape(-1, *mean.shape),
        prior_variances=(rest / (1 + samples * rest))[None],
        prior_covariance=members.autocovariance[:1],
        prior_ignored=share,
        ignored_rest=ignored_rest[None],
        estimate=mean[None],
        directions=np.linalg.svd(mean)[2][None, :directions],
        autocovariance=members.autocovariance,
        background_samples=background_seconds * rate,
    )


def _mean_outer(matrices: Floats) -> Floats:
    """The mean of M M' over the matrices, each at unit trace."""
    return np.mean(
        [m @ m.T / (np.sum(m**2) or 1) + 1e-12 * np.eye(len(m)) for m in matrices], axis=0
    )

"""The point-process harmonic model, (2.2)-(2.7): its fit in C++, and the choice of its penalty."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats
from harken.spectra._raster import Raster
from harken.spectra._spectrum import Grid

# The prior variance of a realisation's mean log-odds about the overall mean. The thesis learns
# and penalises it, which pushes part of the mean into the lowest frequencies.
MEAN_VARIANCE = 4.0
MIN_PENALTY = 0.25  # a prior mean variance of 4, more than any rhythm in a spike rate has
_PENALTY_STEP = 4.0


class Counts(NamedTuple):
    """Spikes, grouped by the realisation of the hidden process that drove them."""

    spikes: Floats  # (realisations, bins): how many trains spiked
    trials: Floats  # and how many were observed
    rate: float  # the overall probability of a spike in a bin
    grid: Grid

    @classmethod
    def of(
        cls, raster: Raster, grid: Grid, *, shared: bool, within: NDArray[np.bool_] | bool = True
    ) -> Self:
        """Group a raster, whose trains either share one realisation or each have their own.

        The model repeats after one period, so a longer raster is cut into equal segments,
        each with a realisation of its own. Only the bins `within` the mask are counted.
        """
        segments = math.ceil(len(raster.spiked) / grid.period)
        bins = math.ceil(len(raster.spiked) / segments)

        def grouped(flags: NDArray[np.bool_]) -> Floats:
            rows = flags.sum(axis=1)[None] if shared else flags.T
            padded = np.zeros((len(rows), segments * bins))
            padded[:, : len(flags)] = rows
            return padded.reshape(-1, bins)

        spikes, trials = grouped(raster.spiked & within), grouped(raster.observed & within)
        if not (seen := trials.any(axis=1)).all():
            spikes, trials = spikes[seen], trials[seen]
        return cls(spikes, trials, raster.rate, grid)

    @property
    def offset(self) -> float:
        """The overall log-odds of a spike."""
        return math.log(self.rate / (1 - self.rate))

    @property
    def noise(self) -> float:
        """The smallest variance of a coefficient that these counts can tell from zero, roughly."""
        information = float(self.trials.sum()) * self.rate * (1 - self.rate) / 2
        return math.sqrt(len(self.trials)) / information


class Fit(NamedTuple):
    """Prior variances, and the posterior of the coefficients that follows from them.

    Coefficients are the mean, then a cosine and a sine for each harmonic, all in log-odds.
    """

    variances: Floats  # (coefficients,), the thesis's theta
    means: Floats  # (realisations, coefficients)
    posterior_variances: Floats  # (realisations, coefficients)
    posterior_covariances: Floats  # (realisations, harmonics), cosine with sine
    log_evidence: float
    iterations: int
    converged: bool

    @property
    def power(self) -> Floats:
        """The variance of the log-odds that each harmonic accounts for: twice (2.5)."""
        return (self.variances[1::2] + self.variances[2::2]) / 2


class Solver(NamedTuple):
    """The settings of algorithm 2. `SparseSpectrum` describes them."""

    max_iterations: int
    tolerance: float
    accelerate: bool
    stationary: bool

    def fit(self, counts: Counts, penalty: Floats | float, start: Floats | None = None) -> Fit:
        """Run EM from the variances `start`, or from small equal ones. Each harmonic may have
        its own penalty.
        """
        if start is None:
            start = np.full(2 * counts.grid.harmonics + 1, counts.noise / 10)
            start[0] = MEAN_VARIANCE
        data = counts.spikes, counts.trials, counts.grid.period, counts.offset
        each = np.full(counts.grid.harmonics, penalty)
        settings: dict[str, Any] = self._asdict() | {"penalties": each, "noise": counts.noise}
        return Fit(*_core.fit_harmonics(*data, start, **settings))

    def log_evidence(self, counts: Counts, variances: Floats) -> float:
        """Return the log of (2.18), by Laplace's approximation."""
        return self._replace(max_iterations=0).fit(counts, 0.0, variances).log_evidence


def candidate_penalties(counts: Counts) -> Floats:
    """Return rising penalties, from one that hardly acts to one that silences mere noise."""
    largest = 4 * len(counts.trials) / counts.noise
    steps = max(math.ceil(math.log(largest / MIN_PENALTY, _PENALTY_STEP)), 1)
    return MIN_PENALTY * _PENALTY_STEP ** np.arange(steps + 1.0)


def halves(raster: Raster, rng: np.random.Generator) -> list[NDArray[np.bool_]]:
    """Return masks of the even and the odd trains, or of a single train's bins, split at random.

    Given the hidden process, bins are as independent of each other as trains are.
    """
    seen = np.flatnonzero(raster.observed.any(axis=0))
    first = np.zeros_like(raster.observed)
    if len(seen) > 1:
        first[:, seen[::2]] = True
    else:
        first.flat[rng.permutation(np.flatnonzero(raster.observed))[::2]] = True
    return [first, ~first]


def held_out_evidence(
    folds: list[Counts], penalties: Floats, solver: Solver, step: Callable[[], None]
) -> Floats:
    """Return, for each penalty, the mean log evidence of one fold under the other's spectrum.

    This is the two-fold cross-validation of algorithm 3.
    Each fit starts from the one before: as the penalty rises, variances need only shrink.
    """
    evidence = np.zeros(len(penalties))
    for training, test in (folds, folds[::-1]):
        variances = None
        for index, penalty in enumerate(penalties):
            variances = solver.fit(training, penalty, variances).variances
            evidence[index] += solver.log_evidence(test, variances) / 2
            step()
    return evidence

"""The sparse spectrum of spike trains: settings, and the steps from a raster to a `Spectrum`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Component, fitting
from harken._base.progress import working
from harken.spectra import _model
from harken.spectra._intervals import PowerPosterior, shortest_interval
from harken.spectra._model import Counts, Fit, Solver
from harken.spectra._raster import Raster
from harken.spectra._significance import find_peaks, prefers_independent
from harken.spectra._spectrum import Grid, Spectrum, checked_max_frequency, default_spacing

DRIVES = ("auto", "shared", "independent")
MAX_HARMONICS = 2000
MAX_WORK = 10**12  # realisations times coefficients cubed: about a minute an iteration
MAX_OVERSAMPLING = 64
MAX_SAMPLES = 100_000
_FAINT_PENALTY = 0.01  # keeps a variance finite where a few spikes could be fitted exactly


@dataclass(kw_only=True, eq=False)
class SparseSpectrum(Component):
    """The spectrum of the hidden process whose logistic is the probability of a spike.

    The process is a sum of harmonics with Gaussian coefficients. Their variances are the
    spectrum, and have an exponential prior that favours few peaks (Miran 2019, chapter 2).

    Parameters
    ----------
    max_frequency : float, optional
        In hertz, at most ``fs / 2``. By default 100 Hz, or ``fs / 2`` if that is lower.
    spacing : float, optional
        Between frequencies, in hertz. By default about half the reciprocal of the duration,
        coarsened to give at most 160 frequencies. Trains longer than ``1 / spacing`` seconds
        are cut into segments, which share the spectrum but not its phases.
    drive : {"auto", "shared", "independent"}
        Whether one realisation of the process drives all trains, as in the thesis, or each has
        its own, as in trials whose rhythm is not locked to their start. "auto" takes the one
        under which the clearest rhythm is likelier.
    penalty : float, optional
        The rate of the prior on a variance in squared log-odds: the thesis's gamma times
        ``(N / 2 pi) ** 2``. 0 gives maximum likelihood (2.17). By default it is cross-validated
        between the even and the odd trains, or between random halves of a single train's bins.
        It then only chooses the peaks: the significant ones are fitted again without it, since it
        would halve their power.
    stationary : bool
        Give a frequency's cosine and sine one variance, so that the spectrum does not depend on
        when the clock started. The thesis gives them one each.
    accelerate : bool
        Use MacKay's form of the M step (2.16), which has the same fixed points and reaches them
        in far fewer iterations.
    max_iterations : int
        Of EM.
    tolerance : float
        EM stops when no variance changes by more than this share of itself plus the noise.
    level : float
        Of the intervals and of the test for peaks.
    samples : int
        Metropolis-Hastings draws per frequency (M). 0 leaves the intervals out.
    seed : int
        For those draws, and for splitting a single train.

    Attributes
    ----------
    spectrum_ : Spectrum
        Its power is the variance of the log-odds at each frequency. A tone of amplitude A has
        ``A ** 2 / 2``, less what a given penalty takes.
    ambiguous_ : list of lists of float
        For each rhythm that is beyond chance but could lie at several peaks, their frequencies.
        None of those is marked as significant.
    drive_ : str
    penalty_ : float
    evidence_ : dict of float to float
        The held-out log evidence of each penalty that was tried.
    iterations_ : int
    converged_ : bool
        False if the iterations ran out.
    """

    max_frequency: float | None = None
    spacing: float | None = None
    drive: str = "auto"
    penalty: float | None = None
    stationary: bool = True
    accelerate: bool = True
    max_iterations: int = 300
    tolerance: float = 0.005
    level: float = 0.95
    samples: int = 4000
    seed: int = 0

    def fit(
        self, raster: ArrayLike, fs: float, *, progress: Callable[[int, int], None] | None = None
    ) -> SparseSpectrum:
        """Estimate the spectrum.

        Parameters
        ----------
        raster : array_like, shape (bins, trains) or (bins,)
            Spikes per bin. Several count as one, with a warning. NaN means "not observed".
        fs : float
            Bins per second.
        progress : callable, optional
            Called with the number of steps done and their total.
        """
        self._check_settings()
        with fitting(self), working("spectrum") as task:

            def step(total: int) -> None:
                task.total = total
                task.update()
                if progress:
                    progress(int(task.done), total)

            self._fit(Raster.checked(raster), fs, step)
        return self

    def _fit(self, trains: Raster, fs: float, count: Callable[[int], None]) -> None:
        grid = self._grid(len(trains.spiked), checks.positive("fs", fs))
        counted = partial(Counts.of, trains, grid)
        shared = self.drive != "independent"
        if self.drive == "auto" and trains.spiked.shape[1] > 1:
            shared = not prefers_independent(counted(shared=True), counted(shared=False))
        counts = counted(shared=shared)
        _check_work(counts)
        solver = Solver(self.max_iterations, self.tolerance, self.accelerate, self.stationary)
        rng = np.random.default_rng(self.seed)
        penalties = _model.candidate_penalties(counts) if self.penalty is None else np.empty(0)
        step = partial(count, 2 * len(penalties) + 2)
        penalty, evidence = self.penalty, np.empty(0)
        if penalty is None:
            folds = [counted(shared=shared, within=mask) for mask in _model.halves(trains, rng)]
            evidence = _model.held_out_evidence(folds, penalties, solver, step)
            penalty = float(penalties[evidence.argmax()])
        each = np.full(grid.harmonics, penalty)
        fit = solver.fit(counts, each)
        peaks = find_peaks(counts, fit, self.level)
        if self.penalty is None and peaks.significant.any():
            each[peaks.near] = _FAINT_PENALTY
            fit = solver.fit(counts, each, fit.variances)
            peaks = find_peaks(counts, fit, self.level)
        step()
        lower, upper = self._interval(counts, fit, each, rng) if self.samples else (None, None)
        self.spectrum_ = Spectrum(
            grid.frequency, fit.power, "log-odds²", lower, upper, peaks.significant
        )
        self.ambiguous_ = peaks.ambiguous
        step()
        self.drive_ = "shared" if shared else "independent"
        self.penalty_ = penalty
        self.evidence_ = dict(zip(penalties.tolist(), evidence.tolist(), strict=True))
        self.iterations_, self.converged_ = fit.iterations, fit.converged

    def _check_settings(self) -> None:
        checks.choice("drive", self.drive, DRIVES)
        if self.penalty is not None:
            checks.number("penalty", self.penalty, 0, 1e12)
        checks.integer("max_iterations", self.max_iterations, 1, 1_000_000)
        checks.number("tolerance", self.tolerance, 0)
        checks.number("level", self.level, 0.5, 0.9999)
        if self.samples != 0:
            checks.integer("samples", self.samples, 100, MAX_SAMPLES)
        checks.integer("seed", self.seed, 0)

    def _grid(self, bins: int, fs: float) -> Grid:
        max_frequency = checked_max_frequency(self.max_frequency, fs)
        if (spacing := self.spacing) is None:
            spacing = default_spacing(bins / fs, max_frequency)
        grid = Grid.spaced(fs, max_frequency, spacing)
        if grid.harmonics > MAX_HARMONICS:
            raise InputError(
                f"spacing: {spacing:g} Hz gives {grid.harmonics} frequencies, expected at most "
                f"{MAX_HARMONICS}; raise it or lower max_frequency"
            )
        if grid.period > MAX_OVERSAMPLING * bins:
            raise InputError(
                f"spacing: found {spacing:g} Hz, but {bins / fs:g} s of spikes resolve only "
                f"{fs / bins:g} Hz; expected at least 1/{MAX_OVERSAMPLING} of that"
            )
        return grid

    def _interval(
        self, counts: Counts, fit: Fit, penalties: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        posterior = PowerPosterior(fit, penalties)
        draws = posterior.sample(fit.power + counts.noise, self.samples, rng)
        lower, upper = shortest_interval(draws, self.level)
        # No draw is exactly zero, but the interval holds whatever is as likely as its ends.
        lower[posterior.log_density(np.zeros_like(upper)) >= posterior.log_density(upper)] = 0
        return np.minimum(lower, fit.power), np.maximum(upper, fit.power)


def _check_work(counts: Counts) -> None:
    realisations, harmonics = len(counts.spikes), counts.grid.harmonics
    if realisations * (2 * harmonics + 1) ** 3 > MAX_WORK:
        affordable = math.floor((MAX_WORK / realisations) ** (1 / 3) / 2)
        raise InputError(
            f"spacing: found {harmonics} frequencies for {realisations} segments of spikes, "
            f"expected under {affordable}; raise it, lower max_frequency or use less data"
        )

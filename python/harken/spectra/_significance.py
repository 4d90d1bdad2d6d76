"""Score tests for rhythms: which peaks are real, and whether the trains share them.

An interval cannot say that a peak is real. Power is never negative, and among a hundred
frequencies some always stand out by chance.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from harken._base.checks import Floats
from harken.spectra._model import Counts, Fit
from harken.spectra._spectrum import local_maxima

_NEGLIGIBLE = 1e-3  # of the noise: the fit has switched such a frequency off
_REMAINING = 0.75  # of a sideband's score, once a tone that the penalty has shrunk is in the rate
_INTERCEPT_STEPS = 8
_DRIVE_ERROR = 0.05


class Peaks(NamedTuple):
    significant: NDArray[np.bool_]  # for each harmonic, as is the next
    near: NDArray[np.bool_]  # within the resolution of a significant peak
    ambiguous: list[list[float]]  # for each rhythm that cannot be placed, its candidates in hertz


def find_peaks(counts: Counts, fit: Fit, level: float) -> Peaks:
    """Mark the peaks that are significant, with a chance of ``1 - level`` that any is false.

    Peaks are tested from the largest down, each against a rate that already follows those accepted.
    So a strong rhythm's leakage, and the harmonics that the logistic link adds, are not counted.

    Where a slow rhythm bunches the spikes, a tone looks much like its sidebands: beside 1 Hz,
    10 Hz like 11 Hz. A peak is not marked if it explains away a rival that is nearly as likely.
    """
    grid, bins = counts.grid, counts.spikes.shape[1]
    peaks = Peaks(np.zeros(grid.harmonics, bool), np.zeros(grid.harmonics, bool), [])
    explained = np.zeros((len(counts.spikes), grid.harmonics + 1), dtype=complex)
    fitted = fit.means[:, 1::2] + 1j * fit.means[:, 2::2]
    score, terms = _scores(counts, 0.0)
    threshold = scipy.special.gammainccinv(terms, (1 - level) / grid.harmonics)
    for peak in local_maxima(fit.power):
        if fit.power[peak] <= _NEGLIGIBLE * counts.noise or score[peak] <= threshold:
            continue
        band = np.abs(np.arange(grid.harmonics) - peak) <= math.ceil(grid.period / bins)
        explained[:, 1:][:, band] = fitted[:, band]
        waveform = np.fft.irfft(explained / 2, grid.period, norm="forward")
        before, (score, _) = score, _scores(counts, waveform[:, :bins])
        as_likely = before > before[peak] - math.log(level / (1 - level))
        explained_away = score < np.minimum(threshold, _REMAINING * before)
        tops = local_maxima(before)
        rivals = tops[(as_likely & explained_away & ~band)[tops]]
        if rivals.size:
            peaks.ambiguous.append(sorted(grid.frequency[[peak, *rivals]].tolist()))
        else:
            peaks.significant[peak] = peaks.near[band] = True
    return peaks


def prefers_independent(shared: Counts, independent: Counts) -> bool:
    """Tell whether the clearest rhythm is beyond chance and has its own phase in each train."""
    chance = math.log(shared.grid.harmonics / _DRIVE_ERROR)
    return _best_log_ratio(independent) > max(_best_log_ratio(shared), chance)


def _best_log_ratio(counts: Counts) -> float:
    """Return the log-likelihood ratio of the best single frequency to none, for a weak rhythm."""
    score, terms = _scores(counts, 0.0)
    excess = max(float(score.max()) / max(terms, 1), 1.0)
    return terms * (excess - 1 - math.log(excess))


def _scores(counts: Counts, waveform: Floats | float) -> tuple[Floats, int]:
    """Sum the realisations' periodograms of what `waveform` and a constant leave unexplained.

    Each is in units of its own noise, so with no rhythm left a sum of n is Gamma(n).
    Returns the sum at each harmonic, and n.
    """
    totals = counts.trials.sum(axis=1, keepdims=True)
    rates = counts.spikes.sum(axis=1, keepdims=True) / totals
    varied = ((rates > 0) & (rates < 1))[:, 0]
    spikes, trials, totals = counts.spikes[varied], counts.trials[varied], totals[varied]
    target = scipy.special.logit(rates[varied])
    log_odds = target
    if isinstance(waveform, np.ndarray):
        log_odds = target + waveform[varied]
        for _ in range(_INTERCEPT_STEPS):
            expected = (trials * scipy.special.expit(log_odds)).sum(axis=1, keepdims=True)
            log_odds += target - scipy.special.logit(expected / totals)
    probability = scipy.special.expit(log_odds)
    noise = (trials * probability * (1 - probability)).sum(axis=1, keepdims=True)
    transform = np.fft.rfft(spikes - trials * probability, counts.grid.period)
    power = np.abs(transform[:, 1 : counts.grid.harmonics + 1]) ** 2
    return (power / noise).sum(axis=0), len(spikes)

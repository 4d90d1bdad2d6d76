"""The simulations of the thesis's section 2.3. Each returns a raster of shape (bins, trains)."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import NDArray

from harken._base.checks import Floats, InputError

DUAL_TONE_FS = 300.0

_POLES = ((0.997, np.pi / 20), (0.999, np.pi / 5))  # radius, radians per bin
_SETTLING_BINS = 20_000


def dual_tone(
    *, trains: int = 10, bins: int = 1000, mean: float = -5.7, seed: int = 0
) -> NDArray[np.bool_]:
    """Simulate (2.21): tones at 1 and 10 Hz in noise, at 300 bins a second.

    `mean` is that of the log-odds. The thesis's single neuron has ``trains=1, mean=-3.7``.
    """
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.arange(1, bins + 1) / DUAL_TONE_FS
    log_odds = 1.48 * np.cos(phase) + 0.685 * np.cos(10 * phase) + 0.17 * rng.standard_normal(bins)
    return _spikes(log_odds + mean, trains, rng)


def autoregressive(
    *, trains: int = 10, bins: int = 500, rate: float = 0.0058, seed: int = 0
) -> NDArray[np.bool_]:
    """Simulate an autoregressive drive with peaks at 1/40 and 1/10 of the bin rate.

    Each peak is a triple pair of conjugate poles, which makes the order 12. The thesis gives no
    scale, so the realisation has the dual tone's standard deviation. `rate` is the mean
    probability of a spike in one bin of one train.
    """
    if not 1e-9 < rate < 1 - 1e-9:
        raise InputError(f"rate: found {rate}, expected a probability between 0 and 1")
    rng = np.random.default_rng(seed)
    sections = [[1, 0, 0, 1, -2 * radius * np.cos(angle), radius**2] for radius, angle in _POLES]
    process = scipy.signal.sosfilt(3 * sections, rng.standard_normal(_SETTLING_BINS + bins))[
        _SETTLING_BINS:
    ]
    process *= 1.15 / np.sqrt(np.mean(process**2))
    mean = scipy.optimize.brentq(
        lambda shift: scipy.special.expit(process + shift).mean() - rate, -50, 50
    )
    return _spikes(process + mean, trains, rng)


def _spikes(log_odds: Floats, trains: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    return rng.logistic(size=(len(log_odds), trains)) < log_odds[:, None]

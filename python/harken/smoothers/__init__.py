"""Smoothers turn scores into probabilities."""

from harken.smoothers._base import Posterior, Smoother
from harken.smoothers._baselines import GainControl, GaussianKernel
from harken.smoothers._hmm import HMM
from harken.smoothers._state_space import StateSpace
from harken.smoothers._von_mises_fisher import VonMisesFisher

__all__ = [
    "HMM",
    "GainControl",
    "GaussianKernel",
    "Posterior",
    "Smoother",
    "StateSpace",
    "VonMisesFisher",
]

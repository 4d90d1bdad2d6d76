"""Decoders turn signals into one score per window and talker."""

from harken.decoders._adaptive import Adaptive
from harken.decoders._base import Decoder
from harken.decoders._cca import CCA
from harken.decoders._least_squares import LeastSquares
from harken.decoders._likelihood import Likelihood
from harken.decoders._regressor import Regressor
from harken.decoders._sparse_rls import SparseRLS
from harken.decoders._static_trf import StaticTRF

__all__ = [
    "CCA",
    "Adaptive",
    "Decoder",
    "LeastSquares",
    "Likelihood",
    "Regressor",
    "SparseRLS",
    "StaticTRF",
]

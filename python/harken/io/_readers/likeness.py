"""Moved to `harken.io.shared`."""

from harken.io._readers.envelopes import MIN_CORRELATION as LEAST_LIKENESS
from harken.io._readers.envelopes import envelope_correlation as envelope_likeness

__all__ = ["LEAST_LIKENESS", "envelope_likeness"]

"""Moved to `harken.io.shared`."""

from harken.io._timing.grid import from_counter, is_counter

__all__ = ["from_counter", "is_counter"]

"""Moved to `harken.io.shared`."""

from harken.io._timing.alignment import align_by_timestamps as on_one_clock
from harken.io._timing.alignment import share_timestamps as share_a_clock

__all__ = ["on_one_clock", "share_a_clock"]

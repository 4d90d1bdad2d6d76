"""Moved to `harken.io.shared`."""

from harken.io._timing.stamps import LONGEST_CHUNK, chunk_ends, is_misstated, restamped

__all__ = ["LONGEST_CHUNK", "chunk_ends", "is_misstated", "restamped"]

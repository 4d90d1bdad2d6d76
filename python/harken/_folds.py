"""Moved to `harken._fitting.folds`."""

from harken._fitting.folds import *  # noqa: F403

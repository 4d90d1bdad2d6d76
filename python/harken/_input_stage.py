"""Moved to `harken._fitting.input_stage`."""

from harken._fitting.input_stage import *  # noqa: F403

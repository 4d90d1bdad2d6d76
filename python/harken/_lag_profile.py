"""Moved to `harken._fitting.lag_profile`."""

from harken._fitting.lag_profile import *  # noqa: F403

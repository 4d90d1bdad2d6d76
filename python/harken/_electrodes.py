"""Moved to `harken._fitting.electrodes`."""

from harken._base.faults import *  # noqa: F403
from harken._fitting.electrodes import *  # noqa: F403

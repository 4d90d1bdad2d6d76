"""Tell from EEG or MEG whom a listener attends to, in real time."""

import warnings
from typing import TYPE_CHECKING

import lazy_loader

from harken import _core, decoders, smoothers
from harken._base.checks import DataWarning, InputError
from harken.denoiser import Denoiser
from harken.gains import Gains
from harken.lasso import RecursiveLasso
from harken.recording import Recording
from harken.separator import Separator
from harken.stream import Stream
from harken.track import Track
from harken.tracker import Tracker

if TYPE_CHECKING:
    from harken import (
        datasets,
        evaluation,
        frontend,
        io,
        live,
        papers,
        plots,
        realtime,
        simulate,
        spectra,
        trf,
    )
    from harken.io.load import load
    from harken.io.trial import prepare

__version__: str = _core.version
__all__ = [
    "DataWarning", "Denoiser", "Gains", "InputError", "Recording", "RecursiveLasso", "Separator",
    "Stream", "Track", "Tracker", "datasets", "decoders", "evaluation", "frontend", "io", "live",
    "load", "papers", "plots", "prepare", "realtime", "simulate", "smoothers", "spectra", "trf",
]  # fmt: skip


# The rest is imported on first use, which keeps ``import harken`` quick.
_LAZY = [
    "datasets", "evaluation", "frontend", "io", "live", "papers", "plots", "realtime", "simulate",
    "spectra", "trf",
]  # fmt: skip
__getattr__, _, _ = lazy_loader.attach(
    __name__, _LAZY, {"io.load": ["load"], "io.trial": ["prepare"]}
)


def __dir__() -> list[str]:
    return __all__


if not _core.instruction_set_as_requested():
    warnings.warn(
        f"HARKEN_ISA names no instruction set of this processor; using {_core.instruction_set()}",
        stacklevel=2,
    )

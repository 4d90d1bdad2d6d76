"""The field's public data sets, told apart by the variables in their .mat files."""

import re
from collections.abc import Sequence
from pathlib import Path

from harken import _core
from harken._base.channels import listed
from harken.frontend import FrontEnd
from harken.io._formats.mat import read_mat
from harken.io.errors import FileError, reading
from harken.recording import Recording

_LISTENER_FILES = r"S\d+_data_preproc S\d+ .*AV-GC-AAD-sub\d+.* dataSub\d+ pre_dataSub\d+"


def listener_files(entries: list[Path]) -> list[Path]:
    """Pick the files that are named as a data set's listeners are, and of those one version."""
    for pattern in _LISTENER_FILES.split():
        if found := [e for e in entries if re.fullmatch(rf"(?i){pattern}\.mat", e.name)]:
            return found
    return []


def read(path: Path, frontend: FrontEnd | None, features: Sequence[str]) -> list[Recording]:
    """Read one listener's trials."""
    from harken.io._datasets import attention, cnd, plain

    variables = read_mat(path, _core.max_channels)
    if fields := plain.find(variables):
        with reading(path, "trials"):
            recordings = plain.read(path, fields)
    elif "trials" in variables:
        with reading(path, "KU Leuven data"):
            recordings = attention.read_kuleuven(path, variables["trials"], frontend)
    elif "stimulus" in variables and "conditionID" in variables:
        with reading(path, "AV-GC-AAD data"):
            recordings = attention.read_avgc(variables)
    elif isinstance(variables.get("data"), dict) and "wavA" in variables["data"]:
        with reading(path, "DTU data"):
            recordings = attention.read_dtu(variables["data"])
    elif subject := cnd.find(variables):
        with reading(path, "CND data"):
            recordings = cnd.read(path, subject, features)
    else:
        raise FileError(
            f"{path}: found the variables {listed(variables)}, expected a listener's file of "
            "KU Leuven (S1.mat), DTU (S1_data_preproc.mat), AV-GC-AAD or CND (dataSub1.mat), or "
            "neural, envelopes and fs, or resp, stim and fs; "
            "`harken prepare` reads other arrays"
        )
    if not recordings:
        raise FileError(f"{path}: holds no trials")
    return recordings

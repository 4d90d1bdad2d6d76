"""Electrode positions by name, from MNE's montages."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken._base.montage import open_montage

FEWEST_ELECTRODES = 4  # for a map


def import_mne() -> Any:
    try:
        import mne
    except ImportError:
        raise ImportError("montages, scalp maps and Evoked need MNE: pip install mne") from None
    return mne


def positions(channels: Sequence[str], montage: Any = None) -> Floats:
    """(channels, 3) in the head's frame, with NaN for those that the montage lacks."""
    mne = import_mne()
    with mne.use_log_level("error"):
        digitised = open_montage(_standard(channels) if montage is None else montage)
        info = mne.create_info(digitised.ch_names, 1.0, "eeg").set_montage(digitised)
    known = {channel["ch_name"].casefold(): channel["loc"][:3] for channel in info["chs"]}
    found = np.array([known.get(name.casefold(), np.full(3, np.nan)) for name in channels])
    if np.isnan(found).all():
        raise InputError(
            f"montage must hold some of the channels ({listed(channels)}), "
            f"found {listed(digitised.ch_names)}"
        )
    return found


def guessed(channels: Sequence[str]) -> Floats | None:
    """The standard positions, if MNE is there and most of the names are standard ones."""
    with suppress(ImportError, ValueError):
        found = positions(channels)
        if np.isfinite(found[:, 0]).mean() > 0.5:
            return found
    return None


def _standard(channels: Sequence[str]) -> str:
    """BioSemi's large caps count A1 to A32, B1 and so on, which the 10-5 system also has."""
    names = {name.upper() for name in channels}
    if {"A32", "D32"} <= names:
        return "biosemi256" if "H32" in names else "biosemi160" if "E32" in names else "biosemi128"
    builtin = import_mne().channels.get_builtin_montages()
    return "spherical_1005" if "spherical_1005" in builtin else "standard_1005"

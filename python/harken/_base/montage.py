"""Where electrodes are: one spelling for their names, and their positions from MNE's montages."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from harken import _core
from harken._base.channels import listed
from harken._base.checks import Floats, InputError

FEWEST_FOR_SPHERE = 8  # electrodes
LEAST_DEPTH = 0.4  # of a cloud of electrodes that shows its sphere: least spread over the most
HEAD_CENTRE = 0.0, 0.01, 0.04  # metres from between the ears, in an adult

site = _core.site


def import_mne() -> Any:
    try:
        import mne
    except ImportError:
        raise ImportError("montages, scalp maps and Evoked need MNE: pip install mne") from None
    return mne


def site_positions(montage: Any) -> dict[str, Floats]:
    """The position of each `site` in the head's frame, in metres.

    ``montage`` is a ``DigMontage``, its file, or the name of one that MNE has.
    """
    mne, digitised = import_mne(), _open(montage)
    to_head = mne.channels.compute_native_head_t(digitised, verbose="error")
    return {
        site(name): mne.transforms.apply_trans(to_head, position)
        for name, position in digitised.get_positions()["ch_pos"].items()
        if np.isfinite(position).all() and position.any()
    }


def around_centre(channels: Sequence[str], montage: Any) -> Floats:
    """(channels, 3) from the centre of the head, with NaN for those that the montage lacks.

    A whole cap shows where that centre is. For a few electrodes it is taken to be above the ears
    or, if the montage does not say where they are, at its origin.
    """
    digitised = _open(montage)
    found = locate(channels, digitised)
    points = np.array(list(site_positions(digitised).values()))
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) >= FEWEST_FOR_SPHERE and spreads[-1] > LEAST_DEPTH * spreads[0]:
        design = np.c_[2 * points, np.ones(len(points))]  # of the sphere that fits them best
        return found - np.linalg.lstsq(design, np.sum(points**2, axis=1), rcond=None)[0][:3]
    marks = digitised.get_positions()
    in_head_frame = marks["coord_frame"] == "head" or marks["nasion"] is not None
    return found - HEAD_CENTRE if in_head_frame else found


def locate(channels: Sequence[str], montage: Any = None) -> Floats:
    """(channels, 3), with NaN for those that the montage lacks. By default, names choose one."""
    known = site_positions(_montage_for(channels) if montage is None else montage)
    found = np.array([known.get(site(name), np.full(3, np.nan)) for name in channels])
    if np.isnan(found).all():
        raise InputError(
            f"montage must hold some of the channels ({listed(channels)}), "
            f"found {listed(list(known))}"
        )
    return found


def guessed_positions(channels: Sequence[str]) -> Floats | None:
    """The standard positions, if MNE is there and most of the names are standard ones."""
    with suppress(ImportError, InputError):
        found = locate(channels)
        if np.isfinite(found[:, 0]).mean() > 0.5:
            return found
    return None


def electrode_info(positions: Floats) -> Any:
    """An ``mne.Info`` of electrodes at these places, (channels, 3), named by their numbers."""
    mne, places = import_mne(), {str(number): place for number, place in enumerate(positions)}
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    return mne.create_info(list(places), 1.0, "eeg").set_montage(montage, verbose="error")


def ten_five_system(head: str) -> str:
    """MNE's name for the 10-5 system on the head "colin27" or "spherical".

    Older releases have only one 10-5 system.
    """
    name = f"{head}_1005"
    return name if name in import_mne().channels.get_builtin_montages() else "standard_1005"


def _montage_for(channels: Sequence[str]) -> str:
    """BioSemi's large caps count A1 to A32, B1 and so on, which the 10-5 system also has."""
    names = {name.upper() for name in channels}
    if {"A32", "D32"} <= names:
        return "biosemi256" if "H32" in names else "biosemi160" if "E32" in names else "biosemi128"
    return ten_five_system("spherical")


def _open(montage: Any) -> Any:
    channels = import_mne().channels
    if isinstance(montage, channels.DigMontage):
        return montage
    if isinstance(montage, str | os.PathLike) and Path(montage).is_file():
        try:
            return channels.read_custom_montage(montage)
        except Exception as error:  # each of MNE's readers fails in its own way
            raise InputError(f"{montage} cannot be read as a montage: {error}") from None
    try:
        return channels.make_standard_montage(montage)
    except (ValueError, TypeError):
        names = listed(channels.get_builtin_montages(), 40)
        raise InputError(f"montage must be a file or one of {names}, found {montage!r}") from None

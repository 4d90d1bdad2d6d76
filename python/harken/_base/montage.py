"""MNE's montages, by name or from a file."""

import os
from pathlib import Path
from typing import Any

from harken._base.channels import listed
from harken._base.checks import InputError


def open_montage(montage: Any) -> Any:
    """A ``DigMontage``, from one, from its file, or from the name of one that MNE has."""
    from mne import channels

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

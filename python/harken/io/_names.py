"""Names of files: their order, and which are safe to create."""

from __future__ import annotations

import re

from harken._base.checks import InputError

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def natural_order(name: str) -> list[str]:
    """A sorting key that puts trial2 before trial10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def file_name(argument: str, name: str) -> str:
    """Return `name` if it names one visible entry of a folder, on any system."""
    if (
        not 0 < len(name.encode()) <= 200
        or not name.isprintable()
        or re.search(r'[/\\:*?"<>|]|^\.|[. ]$', name)
        or _RESERVED.fullmatch(name)
    ):
        raise InputError(
            f'{argument} must be a plain file name, without / \\ : * ? " < > | '
            f"or a dot at either end, found {name[:40]!r}"
        )
    return name

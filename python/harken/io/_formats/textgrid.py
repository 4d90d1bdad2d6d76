"""Praat's TextGrid, in the long or the short text format."""

import re
from collections.abc import Iterator

from harken._base.files import PathLike
from harken.io._formats.tables import read_text
from harken.io.errors import FileError

# Praat reads only quoted texts and free-standing numbers. The rest, and all after !, is comment.
_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<![^\s=])([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)(?!\S)|!.*')


def read_textgrid(path: PathLike) -> list[tuple[str, list[tuple[float, str]]]]:
    """Read each tier's name, and the start and text of each of its intervals or points."""
    values = (found for found in _VALUE.finditer(read_text(path)) if found.lastindex)

    def take(kinds: str) -> Iterator[str]:
        """Yield a text for each "t", and a number for each "n"."""
        for kind in kinds:
            if (found := next(values, None)) is None or found.lastindex != "tn".index(kind) + 1:
                raise FileError(f"{path}: is cut short, or is no TextGrid saved as a text file")
            yield found[found.lastindex].replace('""', '"')

    def count(number: str) -> range:
        if not number.isdecimal() or len(number) > 9:
            raise FileError(f"{path}: found {number[:20]} where a TextGrid has a count")
        return range(int(number))

    tiers = []
    for _ in count([*take("ttnnn")][-1]):
        kind, name, _start, _stop, size = take("ttnnn")
        items = ([*take("nnt" if kind == "IntervalTier" else "nt")] for _ in count(size))
        tiers.append((name, [(float(item[0]), item[-1]) for item in items]))
    if next(values, None):
        raise FileError(f"{path}: holds more than its counts of tiers and intervals say")
    return tiers

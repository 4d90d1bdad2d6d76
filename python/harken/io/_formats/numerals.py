"""Numbers as people and spreadsheets write them: 1234.5, 1234,5, 1.234,5 or 1,234.5."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from harken._base.checks import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d+)?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", "'")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{MINUS SIGN}": "-"}
)


def _typed(text: str) -> str:
    return unicodedata.normalize("NFKC", text.strip().translate(_TYPOGRAPHY)).lower()


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty or says that it has no value."""
    return text.strip().lower() in MISSING


def is_number(text: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    text = _typed(text)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Find a table's decimal mark from the cells that can be read in one way only."""
    numbers = [_typed(cell) for cell in cells if is_number(cell)]
    marks = [
        found[-1]
        for text in numbers
        if (found := re.findall("[.,]", text))
        and found.count(found[-1]) == 1
        and not _EITHER_WAY.fullmatch(text)
    ]
    if marks:
        return max(".,", key=marks.count)
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    return "," if separator == ";" and any("," in text for text in numbers) else "."


def parse_number(text: str, decimal: str = ".") -> float:
    """Read one cell of a table whose decimal mark is `decimal`. A missing value is NaN."""
    typed = _typed(text)
    if typed in MISSING:
        return math.nan
    if _EITHER_WAY.fullmatch(typed) and decimal not in typed:
        raise InputError(
            f"{text!r} may have a decimal mark or a thousands mark; "
            "use one decimal mark throughout and no thousands marks"
        )
    if _PLAIN.fullmatch(typed):
        return float(typed.replace(",", "."))
    if grouped := _GROUPED.fullmatch(typed):
        return float(typed.replace(grouped["group"], "").replace(",", "."))
    raise InputError(f"found {text[:40]!r}, expected a number")

"""Cells as people and spreadsheets write them: 1234.5, 1234,5, 1.234,5, 1,234.5 or 12:30:05.25."""

import math
import re
import unicodedata
from collections.abc import Iterable

from fastnumbers import try_array, try_float

from harken._base.checks import Floats, InputError

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null"})
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d+)?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", "'")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{MINUS SIGN}": "-"}
)

# Date parsers take a spreadsheet's "12:30.5" for hours and minutes, and are too slow for each row.
_TIME = re.compile(
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ T_]|[\w ,.-]{5,22}\d{4},? |0 days )?"
    r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)"
    r" ?([AP]M)?(?:Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def is_number(text: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return _value(_normalised(text)) is not None


def is_label(text: str) -> bool:
    """Tell whether a cell holds text other than a number."""
    return not is_missing(text) and not is_number(text)


def is_total(text: str) -> bool:
    """Tell whether a cell may head a spreadsheet's row of totals."""
    return bool(_TOTAL.fullmatch(text))


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Find a table's decimal mark from the cells that can be read in one way only."""
    numbers = [text for text in map(_normalised, cells) if _value(text) is not None]
    marks = [
        found[-1]
        for text in numbers
        if (found := re.findall("[.,]", text))
        and found.count(found[-1]) == 1
        and not _AMBIGUOUS.fullmatch(text)
    ]
    if marks:
        return max(".,", key=marks.count)
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    return "," if separator in (";", ", ") and any("," in text for text in numbers) else "."


def parse_number(text: str, decimal: str = ".") -> float:
    """Read one cell of a table whose decimal mark is `decimal`. A missing value is NaN."""
    plain = _normalised(text)
    if is_missing(plain):
        return math.nan
    if _AMBIGUOUS.fullmatch(plain) and decimal not in plain:
        raise InputError(
            f"{text!r} may have a decimal mark or a thousands mark; "
            "use one decimal mark throughout and no thousands marks"
        )
    if (value := _value(plain)) is None:
        raise InputError(f"found {text[:40]!r}, expected a number")
    return value


def plain_numbers(cells: list[str], decimal: str) -> Floats:
    """Convert many cells quickly. NaN stands for each that is not plainly a number."""
    if decimal == ",":  # a cell that ends in its mark may have been cut
        cells = ["" if "." in c or c.endswith(",") else c.replace(",", ".") for c in cells]
    return try_array(cells, on_fail=math.nan)


def time_of_day(text: str) -> float | None:
    """Return seconds since midnight, or since the hour for "59:58.2", or None for other text."""
    if not (found := _TIME.fullmatch(text)):
        return None
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + (12 if found[4].upper() == "PM" else 0)
    return hours * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))


def _normalised(text: str) -> str:
    text = text.strip()
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))


def _value(text: str) -> float | None:
    value = try_float(text.replace(",", "."), on_fail=None, nan=None)
    if value is None and (grouped := _GROUPED.fullmatch(text)):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    return None if text.endswith(",") else value

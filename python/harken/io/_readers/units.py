"""Units, as writers of files and streams spell them."""

import re
import unicodedata

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
# A micro sign comes as UTF-8, Shift JIS or code page 437, which are then read as Latin-1.
_SPELLED = {"milli": "m", "nano": "n", "pico": "p", "femto": "f"} | dict.fromkeys(
    ("micro", "mikro", "mc", "mu", "\u00e2\u03bc", "\u00ee1\u20444", "\u03bc", "\x83\xea", "\xe6"),
    "u",
)
_UNIT = re.compile(
    r"(?:(?P<factor>\d*\.?\d+(?:e[+-]?\d+)?)\*?)?(?P<prefix>[munpf]?)-?"
    r"(?:(?P<volt>v|vol|volts?)|t|teslas?)(?:/(?P<per>c?m))?"
)
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # at full width
_UNIT_AT_THE_END = (
    r"(.*?\S)(?: in |[_ /.,-]+)((?i:[mnu\u00b5\u03bc]v|m\w+volts?)|[fp]T|(?<!OG.)(?<![ _]\D.)V)"
)
_TRIGGER = re.compile(r"codes?|boolean")
_OTHER = re.compile(
    r"m?g|m/s(\^?2)?|dps|(deg|rad|°)(rees?)?(/s)?|°?c|degc|celsius|%|percent|hz|bpm|[mu\u03bc]?s|"
    r"sec(onds)?|k?(ohms?|\u03c9)|db|mmhg|n|aru|lux"
)


def parse_unit(unit: str) -> tuple[float, str] | None:
    """Return the factor to SI and the kind of sensor for "uV", "100 nV", "fT/cm" and the like."""
    text = _plain(unit)
    for word, prefix in _SPELLED.items():
        text = text.replace(word, prefix)
    found = _UNIT.fullmatch(text)
    if not found or (found["volt"] and found["per"]):
        return None
    factor = float(found["factor"] or 1) * _PREFIXES[found["prefix"]]
    if not 1e-30 < factor < 1e30:
        return None
    if found["per"]:
        return factor * (100 if found["per"] == "cm" else 1), "grad"
    return factor, "eeg" if found["volt"] else "mag"


def kind_by_unit(unit: str) -> str | None:
    """Return the kind of channel that has this unit, or None if the unit does not tell."""
    if known := parse_unit(unit):
        return known[1]
    if _TRIGGER.fullmatch(_plain(unit)):
        return "stim"
    return "misc" if _OTHER.fullmatch(_plain(unit)) else None


def split_unit(heading: str) -> tuple[str, str]:
    """Split "Cz (uV)", "Cz [uV]" or "Cz_uV" into the name and the unit, which may be empty."""
    heading = " ".join(heading.translate(_BRACKETS).split())
    found = re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", heading)
    found = found or re.fullmatch(_UNIT_AT_THE_END, heading)
    return (found[1], found[2]) if found else (heading, "")


def unknown_unit(label: str, channels: list[str], unit: str, taken_as: str) -> str:
    which = channels[0] if len(channels) == 1 else f"{channels[0]} and {len(channels) - 1} more"
    found = f"the unknown unit {unit[:20]!r}" if unit else "no unit"
    return f"{label}: found {found} on {which}, and took the values as {taken_as}; give `unit`"


def _plain(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).lower().strip("\0").split()).strip("()[]")

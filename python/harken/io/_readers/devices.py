"""Knows a device's files by devices.toml, and reads what the text above a table states."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources

from harken.io._readers.units import parse_unit

#: A place in the 10-20 system or its extensions.
SITE = r"(?:(?:n|fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(?:z|\d{1,2})|[am]\d{1,2})"

_IS = r"\"?\s*[:=,;\t]\s*\"?"
_RATE = r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling|fs|sr|srate)(?: ?[(\[]hz.)?"
_UNIT = r"(?<!ter |ime )units?"  # not an accelerometer's, nor that of time


@dataclass(frozen=True)
class Device:
    """An entry of devices.toml, which explains the fields."""

    name: str
    sign: str = ""
    preamble: str = ""
    electrodes: str = "SITE"
    unit: str = "uV"
    fs: float | None = None
    received: tuple[str, int] = ("(?!)", 1)
    about: tuple[str, str] | None = None
    markers: tuple[str, str] | None = None
    layouts: Sequence[str] = ()
    widths: dict[str, int] = field(default_factory=dict)

    def has_electrode(self, name: str) -> bool:
        return bool(re.fullmatch(f"{self.electrodes}|SITE".replace("SITE", SITE), name, re.I))


_TABLE = tomllib.loads(resources.files(__package__).joinpath("devices.toml").read_text("utf-8"))
CHANNELS = _TABLE.pop("channels")
DEVICES = [Device(name, **fields) for name, fields in _TABLE.items()]


def find_device(names: Sequence[str], preamble: str = "") -> Device | None:
    """Find the device that wrote these columns, or this text above them."""
    for device in DEVICES:
        if device.sign and any(re.fullmatch(device.sign, name, re.I) for name in names):
            return device
        if device.preamble and re.search(device.preamble, preamble, re.I | re.M):
            return device
    return None


def find_received(names: Sequence[str]) -> tuple[int, int] | None:
    """Find the column that flags interpolated samples, and its value for received ones."""
    flags = ((i, name, *device.received) for i, name in enumerate(names) for device in DEVICES)
    return next(
        ((i, good) for i, name, sign, good in flags if re.fullmatch(sign, name, re.I)), None
    )


def find_layout(roles: Sequence[str], preamble: str = "") -> tuple[Device, dict[str, range]] | None:
    """Recognise a table without names. Returns the columns of each named part of its layout."""
    letters = "".join({"constant": "k", "motion": "a"}.get(role, role[0]) for role in roles)
    known = find_device([], preamble)
    stated = known and re.search(rf"(?i)number of (?:eeg )?channels{_IS}(\d{{1,3}})", preamble)
    for device in [known] if known else [device for device in DEVICES if not device.preamble]:
        count = stated[1] if stated else str(device.widths.get(str(len(roles)), len(roles) + 1))
        for layout in device.layouts:
            if found := re.fullmatch(layout.replace("{N}", f"{{{count}}}"), letters):
                return device, {k: range(*found.span(k)) for k, v in found.groupdict().items() if v}
    return None


def stated_rate(preamble: str) -> float | None:
    """Find a rate such as "%Sample Rate = 250 Hz", "sampling rate:eeg_128" or "fs: 1 kHz"."""
    number = r"(?:eeg_)?(\d{1,6}(?:\.\d+)?)(?![\d.]|,\d| ?ms)( ?khz)?"
    found = re.search(_RATE + _IS + number, preamble, re.I)
    return float(found[1]) * (1000 if found[2] else 1) or None if found else None


def stated_unit(preamble: str) -> str:
    """Find a unit such as "EEG units: nV". It is empty if none is understood."""
    return next(filter(parse_unit, re.findall(_UNIT + _IS + r"([\w+/]+)", preamble, re.I)), "")


def stated_names(preamble: str) -> list[str]:
    """Return the names that Emotiv lists in a line, and Neuroelectrics in a line each."""
    if (found := re.search(r"\blabels:([^,\n]*)", preamble)) and find_device([], preamble):
        return found[1].split()
    lines = re.findall(r"(?m)^\s*Channel (\d+): (.*\S)", preamble)
    return [name for i, (number, name) in enumerate(lines, 1) if int(number) == i]


def unread(preamble: str, *, has_rate: bool, has_unit: bool) -> list[str]:
    """List the lines that seem to state a rate or a unit, if none was understood."""
    topics = [] if has_rate or stated_rate(preamble) else [r"sampl\w* ?(rate|freq|interval|period)"]
    topics += [] if has_unit or stated_unit(preamble) else [_UNIT + _IS]
    lines = [line.strip()[:80] for line in preamble.splitlines() if topics]
    return [line for line in lines if re.search("|".join(topics), line, re.I)]

"""The one table of devices: what each one's software is known to write."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: A place in the 10-20 system or its extensions.
SITE = r"(?:(?:n|fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(?:z|\d{1,2})|[am]\d{1,2})"


@dataclass(frozen=True)
class Device:
    """Software that names its columns. All of these write microvolts.

    Attributes
    ----------
    sign : str
        The pattern of a column's name by which its files are known.
    electrodes : str
        The pattern of its electrodes' names. A `SITE` counts too, as users rename them.
    preamble : str
        The pattern of the text above its tables, if it writes any.
    fs : float, optional
        Its rate, if it has only one.
    """

    name: str
    sign: str
    electrodes: str
    preamble: str = ""
    fs: float | None = None

    def has_electrode(self, name: str) -> bool:
        return bool(re.fullmatch(f"{self.electrodes}|{SITE}", name, re.IGNORECASE))


OPENBCI = Device("OpenBCI GUI", r"exg channel \d+", r"e[xe]g channel \d+", r"%\s*(OpenBCI|OBCI)")
EMOTIV = Device(
    "Emotiv",
    r"eeg\.(counter|interpolated)|interpolated?|raw_cq",
    rf"eeg\.({SITE}|[lr][a-q])",  # the Flex can name its sensors by their wires
    r"^title:.*(headset|labels:)",
)
DEVICES = (
    OPENBCI,
    EMOTIV,
    Device("Mind Monitor", r"raw[ _]?(tp ?9|af ?7)", r"raw[ _]?[a-z]{2} ?\d+"),
    Device("Muse", r"right aux", SITE),
    Device("Muse Direct", r"(hsi_precision|alpha_absolute)_1", r"eeg_[1-4]"),
    Device("Unicorn", r"validation ?indicator", r"eeg ?\d", fs=250),
)

# The flags by which Unicorn and Emotiv mark a sample that never came, and their value if it did.
_RECEIVED = {"validation ?indicator": 1, r"(eeg\.)?interpolated?": 0}


class Layout(NamedTuple):
    """A table without names, known by its width and by where its counter or clock is."""

    name: str
    electrodes: range
    counter: int | None = None
    clock: int | None = None
    marker: int | None = None
    validation: int | None = None
    fs: float | None = None


# BrainFlow's boards, from its own descriptions: the number of electrodes by the number of columns.
# Where boards of one width differ, the data decide.
_BRAINFLOW = {4: 1, 6: 2, 7: 4, 8: 4, 13: 8, 14: 8, 15: 4, 17: 8, 24: 8, 27: 23, 32: 16, 34: 24}
_BRAINFLOW |= {35: 32, 36: 32, 38: 32, 62: 32, 70: 64, 94: 64, 131: 128}
_OPENBCI_SIZES = (16, 8, 4)
_OPENBCI_AXES = 3


def find_device(names: Sequence[str], preamble: str = "") -> Device | None:
    """Find the device that wrote these columns, or this text above them."""
    for device in DEVICES:
        if any(re.fullmatch(device.sign, name, re.IGNORECASE) for name in names):
            return device
        if device.preamble and re.search(device.preamble, preamble, re.IGNORECASE):
            return device
    return None


def find_received(names: Sequence[str]) -> tuple[int, int] | None:
    """Find the column that flags interpolated samples, and its value for received ones."""
    for column, name in enumerate(names):
        for pattern, good in _RECEIVED.items():
            if re.fullmatch(pattern, name, re.IGNORECASE):
                return column, good
    return None


def find_layout(roles: Sequence[str], preamble: str = "") -> Layout | None:
    """Recognise a table without names from the roles of its columns."""
    width = len(roles)
    clock = width - 2 if roles[-2:-1] == ["unix time"] else None
    if find_device([], preamble) is OPENBCI:
        stated = re.search(r"number of channels\s*=\s*(\d{1,3})", preamble, re.IGNORECASE)
        room = width - 1 - sum(role in ("unix time", "ramp") for role in roles[1:])
        fitting = [n for n in _OPENBCI_SIZES if n + _OPENBCI_AXES <= room or n == room]
        count = min(int(stated[1]) if stated else max(fitting, default=room), width - 1)
        return Layout(OPENBCI.name, range(1, count + 1), counter=0)
    if width in (17, 18, 19) and roles[15] in ("counter", "ramp") and "signal" not in roles[14:17]:
        marker = width - 1 if width > 17 else None
        return Layout("Unicorn", range(8), 15, clock, marker, validation=16, fs=250)
    if clock is not None and width in _BRAINFLOW and roles[0] != "signal":
        return Layout("BrainFlow", range(1, _BRAINFLOW[width] + 1), 0, clock, width - 1)
    return None


def stated_rate(preamble: str) -> float | None:
    """Find a rate such as "%Sample Rate = 250 Hz", "sampling rate:eeg_128" or "fs: 512"."""
    found = re.search(
        r"\b(?:sampl(?:e|ing)(?:[ _]?(?:rate|frequency))|sampling|fs|srate)(?: ?\(hz\))?"
        r"\s*[:=,;\t]\s*(?:eeg_)?(\d{1,6}(?:\.\d+)?)(?![\d.]|,\d| ?khz| ?ms)",
        preamble,
        re.IGNORECASE,
    )
    return float(found[1]) or None if found else None


def stated_names(preamble: str) -> list[str]:
    """Return the column names that Emotiv's older software lists in its first line."""
    found = re.search(r"\blabels:([^,\n]*)", preamble)
    return found[1].split() if found and find_device([], preamble) is EMOTIV else []

"""The channels of an LSL stream, as its header describes them in an XDF file and live alike."""

import re
from typing import Any, NamedTuple

import numpy as np

from harken._base.channels import MAGNETIC
from harken._base.checks import Floats, InputError
from harken.io._readers.channels import NEURAL_KINDS, classify, declared_kinds
from harken.io._readers.units import kind_by_unit, parse_unit

NEURAL_TYPES = ("eeg", "meg", "ecog", "exg")
AUDIO_TYPES = ("audio", "envelope", "envelopes")
LOWEST_AUDIO_RATE = 4000.0  # Hz; anything slower holds envelopes


class Channels(NamedTuple):
    """A stream's channels. `names` is empty without distinct labels, and `gains` convert to SI."""

    names: list[str]
    kinds: list[str]
    gains: Floats
    doubts: dict[int, tuple[str, str]]  # as in `Source`


def child(node: Any, key: str) -> Any:
    """Take one child from pyxdf's nested dictionaries of lists, any of which may be absent."""
    found = (node.get(key) or [""])[0] or "" if isinstance(node, dict) else ""
    return found.strip() if isinstance(found, str) else found


def described_channels(info: Any, count: int, unit: str | None) -> Channels:
    """Read a header. `unit` overrides those that it states."""
    listed = child(child(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    if len(described) != count:
        described = [{}] * count

    def texts(key: str) -> list[str]:
        return [text if isinstance(text := child(one, key), str) else "" for one in described]

    names = [label or name for label, name in zip(texts("label"), texts("name"), strict=True)]
    if count > 1 and len(set(names)) == 1:
        names = [""] * count
    usual = "mag" if child(info, "type").lower() == "meg" else "eeg"
    assumed = [kind_by_unit(stated) or usual for stated in texts("unit")]
    assumed = [kind_by_unit(unit or "") or k if k in NEURAL_KINDS else k for k in assumed]
    kinds = classify(names, assumed, declared_kinds(texts("type")))

    gains, doubts = np.ones(count), {}
    for i, (stated, factor) in enumerate(zip(texts("unit"), texts("scaling_factor"), strict=True)):
        if kinds[i] == "stim":
            continue
        default = "T" if kinds[i] in MAGNETIC else "uV"  # LSL's convention
        gain = _gain(unit or stated or default)
        if gain is None and kinds[i] in NEURAL_KINDS:
            gain, doubts[i] = _gain(default), (stated, default)
        gains[i] = (gain or 1.0) * _scaling(factor)
    return Channels(names if all(names) else [], kinds, gains, doubts)


def _gain(unit: str) -> float | None:
    if re.fullmatch(r"-?1?\d", unit):  # mne-lsl gives the power of ten of the SI unit
        return 10.0 ** int(unit)
    known = parse_unit(unit)
    return known[0] if known else None


def _scaling(text: str) -> float:
    """Parse the size of one count, which BrainAmp's connector states when it sends raw counts."""
    try:
        factor = float(text.replace(",", ".") or 1)
    except ValueError:
        factor = np.nan
    if not 0 < abs(factor) < np.inf:
        raise InputError(f"found the scaling_factor {text[:20]!r}, expected a number")
    return factor

"""Which channels are neural: by declared type first, then by device, then by name."""

import re
import unicodedata
from collections.abc import Sequence

from harken._base.channels import MAGNETIC
from harken.io._readers.devices import CHANNELS, find_device

ELECTRODES = ("eeg", "seeg", "ecog", "dbs", "csd")
NEURAL_KINDS = (*ELECTRODES, "grad", "mag")


def _words(key: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])(?:{'|'.join(CHANNELS[key].split())})(?![a-z])")


_TRIGGER, _OTHER = _words("triggers"), _words("others")
_ABOUT_TRIGGERS = re.compile(r"(marker|event).?(index|type|date|duration)")
_BODY = re.compile("eog|ecg|ekg|emg|audio|sound|stimtrak")
_EITHER = re.compile(r"exg|(?<![a-z])(ex|bip)(?![a-z])")  # inputs that may take any electrode
_TYPES: dict[str, str] = {k: k for k in (*NEURAL_KINDS, "ref_meg", "stim")} | CHANNELS["types"]
_SAYS_NOTHING = ("", "n/a", "unknown", "exg", "meg", "signal", "data", "ref", "reference")


def kind_by_name(name: str, kind: str = "eeg") -> str:
    """Correct a channel's kind by its name, since most formats call every channel EEG."""
    if kind not in ("eeg", "misc"):
        return kind
    spellings = name.lower(), re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()  # triggerStream
    if any(map(_ABOUT_TRIGGERS.search, spellings)):
        return "misc"
    if any(map(_TRIGGER.search, spellings)):
        return "stim"
    patterns = _BODY, _OTHER, _EITHER
    return "misc" if any(p.search(text) for p in patterns for text in spellings) else kind


def declared_kind(declared: str) -> str | None:
    """Return the kind for a type that a file states, or None if the type says nothing."""
    declared = unicodedata.normalize("NFKC", declared).strip().lower()
    if declared in _SAYS_NOTHING:
        return None
    if declared in _TYPES:
        return _TYPES[declared]
    if re.match("megref|refmag|refgrad", declared):
        return "ref_meg"
    if declared in ("eog", "ecg", "emg"):
        return declared
    if re.search("(?<![a-z])eeg|scalp|electrode", declared) and kind_by_name(declared) == "eeg":
        return "eeg"
    return kind_by_name(declared, "misc")


def declared_kinds(types: Sequence[str]) -> list[str | None]:
    """Apply `declared_kind` to all channels, but ignore unknown types if most have one."""
    kinds = list(map(declared_kind, types))
    strange = [k == "misc" and kind_by_name(t) == "eeg" for k, t in zip(kinds, types, strict=True)]
    if sum(strange) > len(kinds) / 2 and not set(kinds) & set(NEURAL_KINDS):
        return [None if odd else kind for kind, odd in zip(kinds, strange, strict=True)]
    return kinds


def classify(
    names: Sequence[str], assumed: Sequence[str], declared: Sequence[str | None] = ()
) -> list[str]:
    """Decide each channel's kind.

    `assumed` is what its unit or format suggests, and `declared` what the file says of it, if
    anything. Many writers declare every channel EEG. That settles only an input such as EXG1,
    unless the file shows that it can tell other sensors apart.
    """
    has_other_types = bool(set(declared) - {None, "stim", *NEURAL_KINDS, *MAGNETIC})
    device = find_device(names)
    kinds = []
    for name, kind, stated in zip(names, assumed, declared or [None] * len(names), strict=True):
        named = kind_by_name(name, stated or kind)
        if named == "stim" or kind == "stim":
            kinds.append("stim")
        elif stated and (stated != "eeg" or has_other_types or is_general_input(name)):
            kinds.append(stated)
        elif device and kind == "eeg":
            kinds.append("eeg" if device.has_electrode(name) else "misc")
        else:
            kinds.append(kind_by_name(name, kind))
    if not set(kinds) & set(NEURAL_KINDS):
        for i, name in enumerate(names):
            if assumed[i] == "eeg" and is_general_input(name) and not (declared and declared[i]):
                kinds[i] = "eeg"
    return kinds


def is_general_input(name: str) -> bool:
    """Tell whether the name is that of a spare socket, such as EXG1, which takes any electrode."""
    rest, count = _EITHER.subn("", name.lower())
    return bool(count) and kind_by_name(rest) == "eeg"

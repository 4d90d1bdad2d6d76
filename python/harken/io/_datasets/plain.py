"""Trials in a .mat file, under harken's own keys or those of the mTRF-Toolbox."""

from pathlib import Path
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.checks import InputError
from harken.io._datasets.common import single
from harken.io._formats.mat import elements, is_numeric
from harken.io._groups import fingerprint
from harken.recording import Recording

_OWN, _MTRF = ("neural", "envelopes"), ("resp", "stim")
_FEW_BANDS = 4  # so few may as well be talkers
_OPENING = 10.0  # seconds by which a replay is known


def find(variables: dict[str, Any]) -> dict[str, Any] | None:
    """Return the variables, or a lone struct's fields, in lower case, if they hold such trials."""
    structs = [value for value in variables.values() if isinstance(value, dict)]
    for fields in [variables, *(structs if len(structs) == 1 else [])]:
        folded = {key.lower(): value for key, value in fields.items()}
        for keys in (_OWN, _MTRF):
            if all(key in folded and all(map(is_numeric, elements(folded[key]))) for key in keys):
                return folded
    return None


def read(path: Path, fields: dict[str, Any]) -> list[Recording]:
    """Read signals that are each a matrix, or a cell with one per trial."""
    is_own = all(key in fields for key in _OWN)
    neural, speech = (elements(fields[key]) for key in (_OWN if is_own else _MTRF))
    if len(neural) != len(speech):
        raise InputError(f"it has {len(neural)} trials of neural data and {len(speech)} of speech")
    fs, count = float(single(fields["fs"])), len(neural)
    labels = {key: _per_trial(fields, key, count) for key in ("attended", "group", "condition")}
    channels = list(map(single, elements(fields["channels"]))) if "channels" in fields else None
    recordings = []
    for i, pair in enumerate(zip(neural, speech, strict=True)):
        signals, envelopes = _time_first(*pair)
        attended, group = labels["attended"][i], single(labels["group"][i])
        if not is_own:
            if i == 0 and 1 < envelopes.shape[1] <= _FEW_BANDS:
                checks.warn(
                    f"{path}: the {envelopes.shape[1]} columns of stim are summed, as bands of one "
                    "talker; if they are talkers, call them envelopes, and resp neural"
                )
            envelopes, attended = envelopes.sum(axis=1, dtype=np.float64), 0
            group = fingerprint(envelopes[: round(_OPENING * fs)]) if group is None else group
        attended = None if attended is None else np.ravel(attended)
        named = {"channels": channels, "condition": single(labels["condition"][i])}
        named["name"] = path.stem if count == 1 else f"trial{i + 1:02d}"
        recordings.append(Recording(signals, envelopes, fs, attended, group, **named))
    return recordings


def _time_first(neural: Any, speech: Any) -> tuple[Any, Any]:
    """Put time first: the speech's longer axis, and the neural data's axis of that length."""
    if neural.ndim != 2 or speech.ndim != 2:
        raise InputError(f"found shapes {neural.shape} and {speech.shape}; put trials in a cell")
    speech = speech.T if speech.shape[1] > len(speech) else speech
    return neural.T if len(neural) != len(speech) == neural.shape[1] else neural, speech


def _per_trial(fields: dict[str, Any], key: str, count: int) -> list[Any]:
    value = fields.get(key)
    if value is None or (not isinstance(value, str) and not np.size(value)):
        return [None] * count
    items = list(value.flat) if is_numeric(value) and count > 1 else elements(value)
    if len(items) not in (1, count):
        raise InputError(
            f"{key} must have one entry for each of {count} trials, found {len(items)}"
        )
    return items * (count // len(items))

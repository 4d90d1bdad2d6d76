"""Keeps finished listeners on disk, as ``SETTINGS-DATA.scores``, so that a run can resume."""

import base64
import hashlib
import inspect
import json
import marshal
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import PicklingError
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray

import harken
from harken import _core
from harken._base import files, model_file
from harken._base.checks import InputError
from harken.evaluation._variants import Variant
from harken.recording import Recording


def settings_key(variant: Variant, protocol: object) -> str:
    """Hash the settings, harken's own code, and the code of a user's decoder or smoother."""
    tracker, data = variant.tracker, repr((variant.selection, variant.newcomer))
    parts = [(_code_of(type(part)), vars(part)) for part in (tracker.decoder, tracker.smoother)]
    try:
        return joblib.hash((_installation(), repr(protocol), parts, data, variant.candidates))
    except (PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"cache needs a decoder whose attributes can be pickled: {error}"
        ) from None


def data_key(*listeners: Sequence[Recording]) -> str:
    """Hash the recordings' contents, but not where or when they were written."""
    digest = hashlib.sha256()
    for index, recordings in enumerate(listeners):
        for r in recordings:
            frontend = r.frontend and model_file.to_json(r.frontend)
            about = index, r.name, r.fs, r.group, r.condition, r.channels, frontend, r.neural.shape
            digest.update(ascii((about, r.factors, list(r.features))).encode())
            for array in r.neural, r.envelopes, r.labels, *r.features.values():
                digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:32]


def read(folder: Path, settings_keys: Iterable[str]) -> dict[str, Any]:
    """Read all scores that are kept for these settings, by key. Damaged files are passed over."""
    kept = {}
    for key in settings_keys:
        for path in folder.glob(f"{key}-*.scores"):
            with suppress(ValueError, OSError):
                check, _, text = path.read_bytes().partition(b"\n")
                if check == _checksum(text):
                    kept[path.stem] = json.loads(text, object_hook=_unpacked)
    return kept


def write(folder: Path, key: str, scored: object) -> None:
    """Write the scores as JSON, after a line with their checksum."""
    text = json.dumps(scored, default=_packed).encode()
    with files.atomic(folder / f"{key}.scores") as draft:
        draft.write_bytes(_checksum(text) + b"\n" + text)


def _packed(array: NDArray[Any]) -> dict[str, Any]:
    return {"array": [base64.b64encode(array.tobytes()).decode(), array.dtype.str, array.shape]}


def _unpacked(found: dict[str, Any]) -> Any:
    if not isinstance(found.get("array"), list):
        return found
    text, kind, shape = found["array"]
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape)


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


@cache
def _installation() -> str:
    files = [*sorted(Path(harken.__file__).parent.rglob("*.py")), Path(_core.__file__)]
    return _checksum(b"".join(file.read_bytes() for file in files)).decode()


def _code_of(kind: type) -> list[object]:
    """List a class's name, and the methods and constants that a user wrote for it and its bases."""
    found: list[object] = [kind.__qualname__]
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in ("harken", "builtins", "typing"):
            continue
        for name, member in vars(base).items():
            function = getattr(member, "fget", getattr(member, "__func__", member))
            if inspect.isfunction(function):
                try:
                    found.append(inspect.getsource(function))
                except OSError:  # typed at a prompt
                    found.append(marshal.dumps(function.__code__))
            elif not name.startswith("_"):
                found.append((name, repr(member)))
    return found

"""The base of everything that has settings and goes into a model file."""

import copy
import functools
import inspect
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import InputError, warn

Entry: TypeAlias = NDArray[Any] | str
Entries: TypeAlias = dict[str, Entry]

_NAMES = "[]"  # ends the key of a list of strings, which is stored one to a line


class Component:
    """Settings go to the constructor, which stores each under its own name. Learned values are
    attributes that end in ``_``. Both may be numbers, arrays, strings, lists of strings or None,
    and a setting may be another component.
    """

    _fitted_with: tuple[tuple[str, Any], ...] = ()  # the settings behind what was learned

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, by name, as in scikit-learn."""
        return {name: getattr(self, name) for name in self._setting_names()}

    def set_params(self, **settings: Any) -> Self:
        """Change settings, as in scikit-learn. Fit again afterwards."""
        known = self._setting_names()
        for name, value in settings.items():
            if name not in known:
                raise InputError(f"{type(self).__name__} has no setting {name!r}: {list(known)}")
            setattr(self, name, value)
        return self

    def clone(self, **changes: Any) -> Self:
        """An unfitted copy, with some settings changed."""
        settings = {
            name: value.clone() if isinstance(value, Component) else copy.deepcopy(value)
            for name, value in self.get_params(deep=False).items()
        }
        return type(self)(**settings | changes)

    @property
    def fitted(self) -> bool:
        return bool(self._learned())

    def __repr__(self) -> str:
        stored = (name for name in self._setting_names() if hasattr(self, name))
        shown = ", ".join(f"{name}={_shown(getattr(self, name))}" for name in stored)
        return f"{type(self).__name__}({shown})" + (" [fitted]" if self.fitted else "")

    @classmethod
    @functools.cache
    def _setting_names(cls) -> tuple[str, ...]:
        parameters = inspect.signature(cls).parameters.values()
        return tuple(p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))

    @classmethod
    def _harken_class(cls) -> type["Component"]:
        """This class or, for a user's subclass, the nearest base that is harken's."""
        return next(base for base in cls.__mro__ if base.__module__.startswith("harken."))

    @classmethod
    def _overrides(cls, name: str) -> bool:
        """Whether a user's subclass has its own method of this name."""
        return getattr(cls, name) is not getattr(cls._harken_class(), name)

    @contextmanager
    def _fitting(self, *parts: object) -> Iterator[None]:
        """The frame of every fit. It starts afresh, and if it fails or is interrupted, this
        component and its ``parts`` are as they were before."""
        states = [
            (vars(one), dict(vars(one))) for one in (self, *parts) if hasattr(one, "__dict__")
        ]
        for name in self._learned():
            delattr(self, name)
        self._fitted_with = ()
        try:
            yield
        except BaseException:
            for state, before in states:
                state.clear()
                state.update(before)
            raise
        self._note_settings()

    def _adopt(self, model: Any) -> None:
        """Set a learned attribute from each field of a named tuple."""
        for name, value in model._asdict().items():
            setattr(self, f"{name}_", value)

    def _learned(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k.endswith("_") and not k.startswith("_")}

    def _settings_of_fit(self) -> Iterable[str]:
        """The settings that cannot be changed without fitting again."""
        return self._harken_class()._setting_names()

    def _note_settings(self) -> None:
        self._fitted_with = tuple((name, getattr(self, name)) for name in self._settings_of_fit())

    def _changed_settings(self) -> list[str]:
        return [
            name
            for name, value in self._fitted_with
            if getattr(self, name) is not value and not np.array_equal(getattr(self, name), value)
        ]

    def _warn_if_changed(self) -> None:
        if changed := self._changed_settings():
            message = (
                f"{' and '.join(changed)} of {type(self).__name__} changed after the fit, so what "
                "was learned and validated may no longer hold: call fit again"
            )
            warn(message)

    def _entries(self, prefix: str = "") -> Entries:
        """Settings and learned values as the core and the model file take them."""
        kind = self._harken_class()
        values = {name: getattr(self, name) for name in kind._setting_names()} | self._learned()
        if type(self) is not kind and prefix:  # what a subclass adds means nothing to the core
            known = _core.known_entries(prefix.removesuffix("."), kind.__name__)
            values = {name: value for name, value in values.items() if prefix + name in known}
        values["kind"] = kind.__name__
        entries: Entries = {}
        for name, value in values.items():
            if isinstance(value, Component):
                entries |= value._entries(f"{prefix}{name}.")
            else:
                entries.update([encode(prefix + name, value)])
        return entries

    @classmethod
    def _from_entries(cls, entries: Mapping[str, Entry], prefix: str = "") -> Self:
        values = dict(
            _decode(key.removeprefix(prefix), entry)
            for key, entry in entries.items()
            if key.startswith(prefix)
        )
        settings = {
            name: tuple(value.tolist()) if getattr(value, "ndim", 0) == 1 else value
            for name, value in values.items()
            if name in cls._setting_names()
        }
        component = cls(**settings)
        vars(component).update({k: v for k, v in values.items() if k.endswith("_") and k[0] != "_"})
        if component.fitted:
            component._note_settings()
        return component

    def _to_json(self) -> str:
        """The entries as text. Components that behave alike give the same text."""
        return json.dumps(
            {k: v if isinstance(v, str) else _plain(v) for k, v in self._entries().items()},
            sort_keys=True,
        )

    @classmethod
    def _from_json(cls, text: str) -> Self:
        items = json.loads(text).items()
        return cls._from_entries(dict(encode(key, value) for key, value in items))


def _shown(value: object) -> str:
    return f"<array {value.shape}>" if isinstance(value, np.ndarray) else repr(value)


def encode(key: str, value: Any) -> tuple[str, Entry]:
    if value is None:
        return key, np.zeros(0, dtype=bool)
    if isinstance(value, str):
        return key, value
    if isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value):
        return key + _NAMES, "\n".join(value)
    array = np.asarray(value)
    if array.dtype == np.float32 and array.ndim > 1:
        return key, np.ascontiguousarray(array)
    types = {"f": np.float64, "i": np.int64, "u": np.int64, "b": np.bool_}
    if array.dtype.kind not in types:
        raise InputError(f"{key} must be a number, an array, text or None, found {value!r}")
    return key, np.asarray(array, dtype=types[array.dtype.kind], order="C")


def _decode(key: str, entry: Entry) -> tuple[str, Any]:
    if isinstance(entry, str):
        if key.endswith(_NAMES):
            return key.removesuffix(_NAMES), tuple(entry.split("\n"))
        return key, entry
    if _is_unset(entry):
        return key, None
    return key, entry.item() if entry.ndim == 0 else entry


def _is_unset(array: NDArray[Any]) -> bool:
    return array.size == 0 and array.dtype == bool


def _plain(array: NDArray[Any]) -> Any:
    if _is_unset(array):
        return None
    whole = array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array % 1 == 0).all()
    return (array.astype(np.int64) if whole else array).tolist()  # so that 64 and 64.0 agree

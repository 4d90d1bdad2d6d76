"""Checks of arguments, with messages that name the argument and what was found."""

import inspect
import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


class InputError(ValueError):
    """An argument, a file or the data cannot be used. The message names the cause."""


class DataWarning(UserWarning):
    """Something in the data deserves a look, though the work goes on."""


SILENCED = ContextVar("silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Turn `warn` off in this thread, for work whose warnings would repeat earlier ones."""
    token = SILENCED.set(True)
    try:
        yield
    finally:
        SILENCED.reset(token)


def warn(message: str) -> None:
    """Give a `DataWarning`, at the line outside harken that led to it."""
    if SILENCED.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("harken."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def optional_flag(name: str, value: object) -> bool | None:
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True, False or None, found {value!r}")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from ``low`` to ``high``."""
    if type(value) is float and low < value < high:  # the commonest case, kept quick
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    raise InputError(f"{name} must be a finite number{_range(low, high)}, found {value!r}")


def positive(name: str, value: object, high: float = math.inf) -> float:
    """A finite number above zero."""
    checked = number(name, value, high=high)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, found {checked:g}")
    return checked


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number from ``low`` to ``high``."""
    if isinstance(value, Integral) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number{_range(low, high)}, found {value!r}")


def whole_steps(seconds: float, rate: float) -> int:
    """Steps of ``1 / rate`` in ``seconds``. In floating point, 0.29 * 100 falls short of 29."""
    return int(seconds * rate + 1e-9)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, found {value!r}")


def floats(name: str, values: ArrayLike) -> Floats:
    """A C-contiguous array of doubles, copied only if need be. Masked values become NaN."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, found {array.dtype}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.asarray(array, dtype=np.float64, order="C")


def matrix(name: str, values: ArrayLike, axes: str, *, nan: bool = False) -> Floats:
    """A finite 2-D array, with NaN too if ``nan``. A 1-D array becomes one column.

    ``axes`` names the two axes for the message, as in ``"samples, channels"``.
    """
    array = floats(name, values)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise InputError(f"{name} must have shape ({axes}), found {array.shape}")
    bad = np.isinf(array) if nan else ~np.isfinite(array)
    if bad.any():
        row, column = np.unravel_index(bad.argmax(), bad.shape)
        expected = "finite, or NaN where there is no data" if nan else "finite"
        raise InputError(
            f"{name} must be {expected}, found {array[row, column]} in row {row}, column {column}"
        )
    return array


def labels(name: str, values: ArrayLike, length: int, talkers: int) -> Ints:
    """One talker, or one per row, as ``length`` labels. -1 is "unknown"."""
    array = floats(name, values)
    if array.size != 1 and array.shape not in ((length,), (length, 1)):
        raise InputError(
            f"{name} must be one talker or {length} of them, found shape {array.shape}"
        )
    bad = ~np.isin(array, np.arange(-1, talkers))
    if bad.any():
        raise InputError(
            f"{name} must be a talker from 0 to {talkers - 1}, or -1 for unknown, "
            f"found {array[bad][0]:g}"
        )
    return np.broadcast_to(array.reshape(-1).astype(np.int64), (length,))


def _range(low: float, high: float) -> str:
    if math.isinf(low):
        return "" if math.isinf(high) else f" of at most {high:g}"
    return f" of at least {low:g}" if math.isinf(high) else f" from {low:g} to {high:g}"

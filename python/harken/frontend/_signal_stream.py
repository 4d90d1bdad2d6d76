"""One signal on its way through a front end, block by block."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.running import Running
from harken._monitor import Monitor

_BLOCK_VALUES = 1 << 16  # converted and checked at a time, so that they stay in the cache


class SignalStream(Running):
    """Prepares neural data or audio as it comes. `FrontEnd` makes these.

    All that `push` and `finish` return, joined, does not depend on the sizes of the blocks.

    Attributes
    ----------
    latency : float
        Seconds of input past an output sample's time that `push` needs before it returns that
        sample. Infinite for a zero-phase front end, which returns everything from `finish`.
    """

    def __init__(
        self,
        stage: _core.Stage,
        name: str,
        columns: int,
        rates: tuple[float, float],
        offline: Callable[[Floats], Floats] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        super().__init__()
        self.latency: float = math.inf if offline else stage.latency
        self._stage, self._name, self._columns, self._offline = stage, name, columns, offline
        self._fs_in, self._fs_out = rates
        self._read = self._written = 0
        self._held: list[Floats] = []
        self._finished = False
        self._monitor = Monitor(names)

    def push(self, block: ArrayLike) -> Floats:
        """Take (samples, columns) of any length, and return the prepared samples that are due."""
        with self._lock:
            if self._finished:
                raise InputError("this stream has finished: make a new one")
            parts = [self._stage.process(part) for part in self._parts(block)]
            prepared = np.concatenate([np.empty((0, self._stage.outputs)), *parts])
            self._written += len(prepared)
            faults = self._stage.faults().items()  # whoever made a channel NaN knows of it
            self._monitor.check_electrodes({c: fault for c, fault in faults if fault != "no data"})
            if self._offline is None:
                return prepared
            self._held.append(prepared)
            return self._offline(prepared[:0])

    def finish(self) -> Floats:
        """The samples still due, as if no data (or silence) followed. This ends the stream."""
        with self._lock:
            if self._finished:
                raise InputError("this stream has finished: make a new one")
            self._finished = True
            due = max(0, round(self._read * self._fs_out / self._fs_in) - self._written)
            shape = math.ceil(self._stage.latency * self._fs_in) + 2, self._columns
            nothing = np.full(shape, np.nan if self._name == "neural" else 0.0)
            rest = self._stage.process(nothing)[:due]
            return self._offline(np.concatenate([*self._held, rest])) if self._offline else rest

    def _parts(self, block: ArrayLike) -> Iterator[Floats]:
        neural = self._name == "neural"
        axes = "samples, channels" if neural else "samples, talkers"
        array = as_columns(self._name, block)
        if array.shape[1] != self._columns:
            raise InputError(
                f"{self._name} must have shape (samples, {self._columns}), found {array.shape}"
            )
        step = max(1, int(_BLOCK_VALUES / self._columns * min(1, self._fs_in / self._fs_out)))
        for start in range(0, len(array), step):
            name = f"{self._name} from sample {self._read}" if self._read else self._name
            part = checks.matrix(name, array[start : start + step], axes, nan=neural)
            self._read += len(part)
            yield part


def as_columns(name: str, block: ArrayLike) -> np.ndarray[Any, Any]:
    """A 2-D view, without the copy that converting a long array of another type would take."""
    array = block if isinstance(block, np.ndarray) else checks.floats(name, block)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must have shape (samples, columns), found {array.shape}")
    return array[:, None] if array.ndim == 1 else array

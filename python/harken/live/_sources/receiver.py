"""Neural data or audio from an LSL stream."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from harken._base.checks import Floats
from harken.io.shared import AUDIO_TYPES, NEURAL_TYPES, is_misstated
from harken.live._sources.header import Header
from harken.live._sources.lsl_source import LslSource
from harken.live._sources.rate import RateWatch, Restamper
from harken.live._sources.source import Block, Role


class Receiver(LslSource):
    """Neural data or audio, in blocks of up to ``longest`` seconds on this machine's LSL clock."""

    def __init__(
        self,
        role: Role,
        name: str | None,
        *,
        longest: float,
        prepared: bool = False,
        unit: str | None = None,
        fs: float | None = None,
    ) -> None:
        super().__init__(role, name, NEURAL_TYPES if role == "neural" else AUDIO_TYPES)
        self._longest, self._prepared, self._unit, self._fs = longest, prepared, unit, fs
        self._header: Header | None = None

    def _read(self, inlet: Any, info: Any) -> None:
        neural = self.role == "neural"
        header = Header.read(
            info, neural=neural, prepared=self._prepared, unit=self._unit, fs=self._fs
        )
        if self._header is None:
            self._header = header
            self._post(header)
        elif header != self._header:
            self._refuse(info, "it came back with other channels or rate")
            return
        watch, stated = RateWatch(header.fs), info.nominal_srate()
        restamper = Restamper(stated, header.fs) if is_misstated(stated, header.fs) else None
        for chunk in self._chunks(inlet, math.ceil(self._longest * header.fs)):
            values, stamps = restamper.push(*chunk) if restamper else chunk
            if len(stamps):
                self._check_rate(watch, stamps, header, given=self._fs is not None)
                for block in blocks(values, self._on_our_clock(stamps, inlet), header.fs):
                    self._post(block)


def blocks(values: Floats, stamps: Floats, fs: float) -> Iterator[Block]:
    """Cut samples wherever their stamps do not run on evenly, and drop those that have none."""
    with np.errstate(invalid="ignore"):
        even = np.abs(np.diff(stamps) - 1 / fs) < max(0.5 / fs, 5e-4)
    for start, stop in pairwise([0, *(np.flatnonzero(~even) + 1), len(stamps)]):
        if np.isfinite(stamps[start]):
            yield Block(values[start:stop], float(stamps[start]))

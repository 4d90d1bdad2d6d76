"""Publishes estimates as LSL streams."""

from typing import Any

import numpy as np

from harken._base.checks import Floats
from harken.live._lsl import open_outlet
from harken.live._rig import Output
from harken.live._session import Session
from harken.realtime import Update
from harken.track import Track, extras_of, headed


class Publisher(Output):
    """The stream ``name`` has the probabilities and the gains. ``name-state`` has the track's other
    outputs, so that new ones never disturb the readers of the first.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._outlets: list[Any] = []

    def begin(self, session: Session) -> None:
        if (like := session.blank) is None:
            return
        streams = (self._name, "Attention"), (f"{self._name}-state", "AttentionState")
        self._outlets = [
            open_outlet(*stream, 1 / like.window, [{"label": heading} for heading in table])
            for stream, table in zip(streams, _tables(like, like.probability), strict=True)
        ]

    def update(self, estimates: Update | None) -> None:
        if estimates is None:
            return
        track, gains, stamps, _ = estimates
        for outlet, table in zip(self._outlets, _tables(track, gains), strict=True):
            for row, stamp in zip(np.column_stack(list(table.values())), stamps, strict=True):
                outlet.push_chunk(row[None], float(stamp))


def _tables(track: Track, gains: Floats) -> list[dict[str, Floats]]:
    first = {"probability": track.probability, "gain": gains}
    return [dict(headed(first)), dict(headed(extras_of(track)))]

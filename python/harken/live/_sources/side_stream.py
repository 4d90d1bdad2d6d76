"""The head's yaw, or outside evidence, from an LSL stream that a run can do without."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from harken._base.channels import listed
from harken._base.checks import InputError
from harken.live._sources.lsl_source import LslSource
from harken.live._sources.source import Block

_MOST = 1024  # readings in one pull
_DEGREES = dict.fromkeys(["", "°", "deg", "degree", "degrees"], 1.0)
_DEGREES |= dict.fromkeys(["rad", "radian", "radians"], math.degrees(1))


class SideStream(LslSource):
    """Posts a block for each reading: degrees to the left, or a log-likelihood per talker.

    ``words`` are the stream's name, and then any channels, by label or by number from 1. Without
    those, evidence is every channel, and the yaw is the only channel or the one labelled yaw.
    Each value is multiplied by ``sign``.
    """

    required = False

    def __init__(
        self, role: Literal["yaw", "evidence"], words: Sequence[str], sign: int = 1
    ) -> None:
        super().__init__(role, words[0])
        self._channels, self._sign = words[1:], sign

    def _read(self, inlet: Any, info: Any) -> None:
        try:
            columns, gain = self._layout(info)
        except InputError as error:
            self._refuse(info, str(error))
            return
        self._post(f"{info.name()!r} is in use")
        for values, stamps in self._chunks(inlet, _MOST):
            readings = self._sign * gain * np.asarray(values, float)[:, None, columns]
            blocks = list(map(Block, readings, self._on_our_clock(stamps, inlet).tolist()))
            for block in blocks[-1:] if self.role == "yaw" else blocks:  # older yaws are outdated
                self._post(block)

    def _layout(self, info: Any) -> tuple[list[int], float]:
        """The columns to take, and the factor for their unit."""
        if info.channel_format() == self._lsl.cf_string:
            raise InputError("it must hold numbers, found text")
        count = info.channel_count()
        labels = _described(info, "label")
        known = {label: column for column, label in enumerate(labels) if label}
        known = {str(column + 1): column for column in range(count)} | known
        wanted = self._channels or (["yaw"] if self.role == "yaw" and count > 1 else [])
        if absent := [name for name in wanted if name.lower() not in known]:
            raise InputError(
                f"it has no channel {absent[0]!r}: give --{self.role} NAME and then the channel, "
                f"from {listed([label or str(n) for n, label in enumerate(labels, 1)])}"
            )
        columns = [known[name.lower()] for name in wanted] or list(range(count))
        unit = _described(info, "unit")[columns[0]] if self.role == "yaw" else ""
        if unit not in _DEGREES:
            raise InputError(f"the yaw must be an angle in degrees or radians, found {unit!r}")
        return columns, _DEGREES[unit]


def _described(info: Any, field: str) -> list[str]:
    """A field of each channel in lower case, which is empty where the header has none."""
    channel, texts = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        texts.append(channel.child_value(field).strip().lower())
        channel = channel.next_sibling()
    return texts

"""What LSL streams give: neural data or audio, and readings that a run can do without."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal
from xml.etree import ElementTree

import numpy as np

from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken.io.shared import (
    AUDIO_TYPES,
    LOWEST_AUDIO_RATE,
    NEURAL_TYPES,
    described_channels,
    is_misstated,
    unknown_unit,
)
from harken.live._sources.clocks import RateWatch, Restamper
from harken.live._sources.lsl_source import LslSource
from harken.live._sources.source import Block, Header, Role

_MOST = 1024  # readings in one pull
_DEGREES = dict.fromkeys(["", "°", "deg", "degree", "degrees"], 1.0)
_DEGREES |= dict.fromkeys(["rad", "radian", "radians"], math.degrees(1))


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
        header = self._header_of(info)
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

    def _header_of(self, info: Any) -> Header:
        """From a pylsl ``StreamInfo``, and what the user gave in place of what that says."""
        label, fs = f"the stream {info.name()!r}", self._fs or info.nominal_srate()
        if info.channel_format() == self._lsl.cf_string:
            raise InputError(f"{label} must hold numbers, found text")
        if fs <= 0:
            raise InputError(f"{label} states no regular rate: give --{self.role}-fs")
        try:
            root = ElementTree.fromstring(info.as_xml())
        except ElementTree.ParseError as error:
            raise InputError(f"{label} has a damaged header: {error}") from None
        if neural := self.role == "neural":
            raw = not self._prepared and root.findtext("desc/prepared") != "true"
        else:
            raw = fs >= LOWEST_AUDIO_RATE and not info.type().lower().startswith("envelope")
        unit = self._unit if neural and (raw or self._unit) else "V"  # others stay as they come
        try:
            described = described_channels(_as_xdf(root), info.channel_count(), unit)
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
        names, kinds, gains, doubts = described
        if doubts:
            unsure = [names[i] if names else f"channel {i + 1}" for i in doubts]
            warn(unknown_unit(label, unsure, *doubts[min(doubts)]))
        return Header(info.name(), fs, tuple(names) or None, tuple(kinds), tuple(gains), raw)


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


def blocks(values: Floats, stamps: Floats, fs: float) -> Iterator[Block]:
    """Cut samples wherever their stamps do not run on evenly, and drop those that have none."""
    with np.errstate(invalid="ignore"):
        even = np.abs(np.diff(stamps) - 1 / fs) < max(0.5 / fs, 5e-4)
    for start, stop in pairwise([0, *(np.flatnonzero(~even) + 1), len(stamps)]):
        if np.isfinite(stamps[start]):
            yield Block(values[start:stop], float(stamps[start]))


def _as_xdf(node: ElementTree.Element, depth: int = 4) -> Any:
    """The nested lists that pyxdf makes of the same header, as deep as a channel's fields."""
    if not len(node) or not depth:
        return (node.text or "").strip()
    children: dict[str, list[Any]] = {}
    for child in node:
        children.setdefault(child.tag, []).append(_as_xdf(child, depth - 1))
    return children

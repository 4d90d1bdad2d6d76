"""What a live stream says about itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self
from xml.etree import ElementTree

from harken._base.checks import InputError, warn
from harken.io.shared import LOWEST_AUDIO_RATE, described_channels, unknown_unit
from harken.live import _lsl


@dataclass(frozen=True)
class Header:
    """A stream's layout. ``names`` is None without labels; ``gains`` take its values to SI."""

    name: str
    fs: float
    names: tuple[str, ...] | None
    kinds: tuple[str, ...]
    gains: tuple[float, ...]
    raw: bool  # as opposed to prepared neural data, or envelopes

    @property
    def columns(self) -> int:
        return len(self.kinds)

    @classmethod
    def of_audio(cls, name: str, fs: float, columns: int) -> Self:
        return cls(name, fs, None, ("misc",) * columns, (1.0,) * columns, raw=True)

    @classmethod
    def read(
        cls, info: Any, *, neural: bool, prepared: bool, unit: str | None, fs: float | None = None
    ) -> Self:
        """From a pylsl ``StreamInfo``. ``prepared``, ``unit`` and ``fs`` override what it says."""
        if info.channel_format() == _lsl.library().cf_string:
            raise InputError(f"the stream {info.name()!r} must hold numbers, found text")
        fs = fs or info.nominal_srate()
        if fs <= 0:
            option = "--neural-fs" if neural else "--audio-fs"
            raise InputError(f"the stream {info.name()!r} states no regular rate: give {option}")
        try:
            root = ElementTree.fromstring(info.as_xml())
        except ElementTree.ParseError as error:
            raise InputError(f"the stream {info.name()!r} has a damaged header: {error}") from None
        if neural:
            raw = not prepared and root.findtext("desc/prepared") != "true"
        else:
            raw = fs >= LOWEST_AUDIO_RATE and not info.type().lower().startswith("envelope")
        unit = unit if neural and (raw or unit) else "V"  # others are taken as they come
        label = f"the stream {info.name()!r}"
        try:
            names, kinds, gains, doubts = described_channels(
                _as_xdf(root), info.channel_count(), unit
            )
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
        if doubts:
            unsure = [names[i] if names else f"channel {i + 1}" for i in doubts]
            warn(unknown_unit(label, unsure, *doubts[min(doubts)]))
        return cls(info.name(), fs, tuple(names) or None, tuple(kinds), tuple(gains), raw)


def open_outlet(
    name: str,
    content: str,
    fs: float,
    channels: Sequence[dict[str, str]],
    *,
    prepared: bool = False,
) -> Any:
    """An outlet of doubles. Each channel is described by any of label, type and unit."""
    pylsl = _lsl.library()
    if not name or not name.isprintable():
        raise InputError(f"the name of a stream must be printable text, found {name!r}")
    info = pylsl.StreamInfo(name, content, len(channels), fs, "double64", f"harken:{name}")
    listed = info.desc().append_child("channels")
    for fields in channels:
        channel = listed.append_child("channel")
        for key, value in fields.items():
            channel.append_child_value(key, value)
    if prepared:
        info.desc().append_child_value("prepared", "true")
    return pylsl.StreamOutlet(info)


def _as_xdf(node: ElementTree.Element, depth: int = 4) -> Any:
    """The nested lists that pyxdf makes of the same header, as deep as a channel's fields."""
    if not len(node) or not depth:
        return (node.text or "").strip()
    children: dict[str, list[Any]] = {}
    for child in node:
        children.setdefault(child.tag, []).append(_as_xdf(child, depth - 1))
    return children

"""A tracker as the entries of a model, which the core runs and a model file holds."""

from typing import Any, TypeVar, cast

from harken._base.model_file import Entries
from harken.decoders._base import Decoder

T = TypeVar("T")


def to_entries(tracker: Any) -> Entries:
    return cast(Entries, tracker._entries())


def from_entries(cls: type[T], entries: Entries) -> T:
    return cast(T, cast(Any, cls)._from_entries(entries))


def core_decoder(tracker: Any, use: str) -> Decoder:
    return cast(Decoder, tracker._core_decoder(use))


def with_audio_delay(tracker: T, delay: float | None) -> T:
    return cast(T, cast(Any, tracker)._with_audio_delay(delay))

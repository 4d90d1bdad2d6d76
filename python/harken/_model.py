"""A tracker as the entries of a model, which the core runs and a model file holds."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from harken import _core
from harken._base import model_file
from harken._base.checks import InputError
from harken._base.component import changed_settings, warn_if_changed
from harken._base.model_file import Entries, Entry
from harken.decoders import _base as decoders
from harken.decoders._adaptive import Adaptive
from harken.decoders._base import Decoder, DecoderLike
from harken.frontend._front_end import FrontEnd
from harken.smoothers import _base as smoothers
from harken.smoothers._base import Smoother
from harken.validation import Validation


class Parts(Protocol):
    """What a model holds of a `Tracker`."""

    decoder: DecoderLike
    smoother: Smoother
    frontend_: FrontEnd | None
    validation_: Validation | None
    notes: dict[str, Any]


T = TypeVar("T", bound=Parts)


def core_decoder(tracker: Parts, use: str) -> Decoder:
    """The decoder, if the core can run both parts. ``use`` says for the message what needs that."""
    decoder = tracker.decoder
    smoothers.check_runs_in_core(tracker.smoother, use)
    if not decoders.runs_in_core(decoder):
        raise InputError(f"only harken's own decoders can be {use}, found {type(decoder).__name__}")
    return decoder


def to_entries(tracker: Parts) -> Entries:
    decoder = core_decoder(tracker, "saved")
    if decoder.trained and not decoder.fitted:
        raise InputError("the tracker is not fitted: call fit first")
    for name in tracker.notes:
        if "." in name or name in (*model_file.HEADING, "validation"):
            raise InputError(f"notes cannot hold {name!r}, a name that the model file needs")
    warn_if_changed(decoder)
    warn_if_changed(tracker.smoother)
    entries = model_file.encode(tracker.notes) | model_file.to_entries(decoder, "decoder.")
    entries["decoder.score_kind"] = decoder.score_kind
    entries |= smoothers.entries_for(tracker.smoother, decoder.score_kind)
    if tracker.frontend_ is not None:
        entries |= model_file.to_entries(tracker.frontend_, "frontend.")
    if tracker.validation_ is not None and not changed_settings(decoder):
        entries["validation"] = np.array(tracker.validation_, dtype=np.float64)
    return entries


def from_entries(cls: Callable[[Decoder, Smoother], T], entries: Mapping[str, Entry]) -> T:
    """A tracker of the class ``cls``, from entries that the core has checked."""
    decoder = model_file.from_entries(entries, "decoder")
    tracker = cls(decoder, model_file.from_entries(entries, "smoother"))
    if "frontend.kind" in entries:
        tracker.frontend_ = model_file.from_entries(entries, "frontend")
    tracker.notes = model_file.decode({k: v for k, v in entries.items() if "." not in k})
    if "validation" in entries:
        tracker.validation_ = Validation(*tracker.notes.pop("validation").tolist())
    credit = tracker.notes.get("credit")
    if isinstance(decoder, Adaptive) and decoder.cohort is not None and isinstance(credit, str):
        decoder.cohort.credit = credit  # so that it reaches every tracker made from this cohort
    return tracker


def with_audio_delay(tracker: T, delay: float | None) -> T:
    """The tracker for equipment with that audio delay. None keeps the one that it has."""
    if delay is None:
        return tracker
    return from_entries(type(tracker), _core.with_audio_delay(to_entries(tracker), delay))

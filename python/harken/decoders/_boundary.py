"""What a user's decoder gets: data of its own, laid out as in its fit, and no tested label."""

import copy
from typing import Any, NamedTuple

import numpy as np

from harken._base.channels import match_channels
from harken._base.checks import Floats, InputError
from harken._base.component import afresh
from harken._base.model_file import is_built_in
from harken.recording import Recording

_LAYOUT = "_harken_layout"


class _Layout(NamedTuple):
    fs: float
    channels: tuple[str, ...] | None
    n_channels: int


def fit(decoder: Any, recordings: list[Recording]) -> None:
    """Fit any decoder from the start. One that is trained on several layouts must handle them."""
    if is_built_in(decoder):
        decoder.fit(recordings)
        return
    first = recordings[0]
    kinds = {(r.fs, r.n_channels, frozenset(r.channels or ())) for r in recordings}
    layout = _Layout(first.fs, first.channels, first.n_channels) if len(kinds) == 1 else None
    with afresh(decoder):
        decoder.fit([_own_copy(recording, layout) for recording in recordings])
        if not hasattr(decoder, "n_channels_"):  # a subclass of harken's matches channels itself
            getattr(decoder, "__dict__", {})[_LAYOUT] = layout


def scores(decoder: Any, recording: Recording) -> Floats:
    if not is_built_in(decoder):
        recording = _own_copy(recording, getattr(decoder, _LAYOUT, None))
        recording.attended = None
    return decoder.scores(recording)


def layout_of(decoder: Any) -> _Layout | None:
    """The rate and the channels of its fit, if they are known."""
    if hasattr(decoder, "n_channels_") and hasattr(decoder, "fs_"):
        return _Layout(decoder.fs_, getattr(decoder, "channels_", None), decoder.n_channels_)
    return getattr(decoder, _LAYOUT, None)


def _own_copy(recording: Recording, layout: _Layout | None) -> Recording:
    """Copy the recording, so that a change in place harms nobody else. Missing channels are NaN."""
    own = copy.copy(recording)
    for name in "neural", "envelopes", "attended", "features", "positions", "coils", "factors":
        setattr(own, name, copy.deepcopy(getattr(recording, name)))
    if layout is None:
        return own
    if own.fs != layout.fs:
        raise InputError(f"fs must be the {layout.fs:g} Hz of the fit, found {own.fs:g} Hz")
    columns = np.array(
        match_channels(layout.channels, layout.n_channels, own.channels, own.n_channels)
    )
    if np.array_equal(columns, range(own.n_channels)):
        return own
    return own.replace(
        neural=np.where(columns >= 0, own.neural[:, columns], np.nan),
        channels=layout.channels,
        **{
            name: np.where(columns[:, None] >= 0, values[columns], np.nan)
            for name in ("positions", "coils")
            if (values := getattr(own, name)) is not None
        },
    )

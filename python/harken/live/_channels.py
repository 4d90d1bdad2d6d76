"""Which of an amplifier's columns are used, and under what names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harken._base.channels import listed, match_channels
from harken._base.checks import Floats, InputError, warn
from harken.decoders._adaptive import needs_other_cap
from harken.io.shared import NEURAL_KINDS, is_counter, kind_by_name
from harken.live._settings import Settings
from harken.live._sources.source import Header
from harken.recording import channel_names
from harken.tracker import Tracker

UNUSED = "-"  # in place of a channel's name


def named(neural: Header, names: Sequence[str] | None) -> Header:
    """The header with the user's names for its columns."""
    if names is None:
        return neural
    if len(names) != neural.columns:
        raise InputError(
            f"--channels must name all {neural.columns} channels of {neural.name!r}, with "
            f"{UNUSED} for each that is unused, found {len(names)}"
        )
    labels = [f"unused {n}" if name == UNUSED else name for n, name in enumerate(names, 1)]
    kinds = [
        kind_by_name(label, kind if kind in NEURAL_KINDS and name != UNUSED else "eeg")
        for name, label, kind in zip(names, labels, neural.kinds, strict=True)
    ]
    return replace(neural, names=channel_names(labels), kinds=tuple(kinds))


def column_of(neural: Header, label: str, option: str) -> int:
    folded = [known.casefold() for known in neural.labels]
    if label.casefold() not in folded:
        known = listed(neural.labels)
        raise InputError(
            f"{option} must name channels of {neural.name!r} ({known}), found {label!r}"
        )
    return folded.index(label.casefold())


class Picker:
    """Takes the columns that are used from each block, in SI units.

    ``columns`` has the stream's for each of the ``names``, or -1 if it has none, and ``tracker``
    suits them. Without labels only the data show a packet counter, so the first second is searched.
    """

    def __init__(self, header: Header, settings: Settings) -> None:
        self.header = neural = named(header, settings.channels)
        labels = neural.labels
        dropped = {labels[column_of(neural, name, "--drop")].casefold() for name in settings.drop}
        offered = [c for c, label in enumerate(labels) if label.casefold() not in dropped]
        if settings.channels:
            offered = [column for column in offered if settings.channels[column] != UNUSED]
        electrodes = [c for c in offered if not neural.raw or neural.kinds[c] in NEURAL_KINDS]
        cap = [labels[column] for column in electrodes] if neural.names else None
        self.tracker = settings.tracker and _suited(settings.tracker, cap, settings.montage)

        self.names, count = _expected(neural.raw, replace(settings, tracker=self.tracker))
        if not (self.names and neural.names) and count != len(offered):
            offered = electrodes
        if not offered:
            raise InputError(f"the stream {neural.name!r} must have neural channels, found none")
        names = [labels[column] for column in offered] if neural.names else None
        if count is None:
            self.columns, self.names = np.array(offered), channel_names(names) if names else None
        else:
            found = np.array(match_channels(self.names, count, names, len(offered)))
            self.columns = np.where(found < 0, -1, np.take(offered, found))
        self._scale = np.where(self.columns < 0, np.nan, np.take(neural.gains, self.columns))
        self._unsearched = round(neural.fs) if neural.raw and not neural.names else 0
        self._first: list[Floats] = []

    def __call__(self, values: Floats) -> Floats:
        picked = values[:, self.columns]
        if self._unsearched > 0:
            self._first.append(picked)
            self._unsearched -= len(picked)
            if self._unsearched <= 0:
                self._leave_out_counters(np.concatenate(self._first))
        return picked * self._scale

    def _leave_out_counters(self, picked: Floats) -> None:
        for channel in np.flatnonzero([is_counter(values) for values in picked.T]):
            self._scale[channel] = np.nan
            number = self.columns[channel] + 1
            warn(f"channel {number} is a counter, so it is left out: give --drop {number}")


def _suited(tracker: Tracker, cap: Sequence[str] | None, montage: str | None) -> Tracker:
    """A cohort that has learned nothing yet, for this cap. Any other model keeps its channels."""
    if not needs_other_cap(tracker.decoder, cap):
        return tracker
    if cap is None:
        raise InputError(
            "a model from a cohort must know where each electrode is, but the amplifier names "
            "none: give --channels, such as --channels T7 T8 Cz Fz"
        )
    return tracker.for_cap(cap, montage)


def _expected(raw: bool, settings: Settings) -> tuple[tuple[str, ...] | None, int | None]:
    tracker, frontend = settings.tracker, settings.frontend
    if raw and frontend and frontend.fitted:
        return frontend.sensors_, frontend.n_sensors_
    if settings.like:
        return settings.like.channels, settings.like.n_channels
    decoder = tracker.decoder if tracker else None
    return getattr(decoder, "channels_", None), getattr(decoder, "n_channels_", None)

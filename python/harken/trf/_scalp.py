"""A response at every electrode, and its mean over listeners."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.averages import mean_of_known, standard_error
from harken._base.checks import Floats, InputError
from harken._base.montage import guessed_positions, import_mne, locate

TALKERS = ("attended", "ignored")


@dataclass(frozen=True, eq=False, repr=False)
class ScalpResponse:
    """The response to attended and to ignored speech, by lag and channel.

    Attributes
    ----------
    lags : array (lags,)
        In seconds. A positive lag means that the brain follows the sound.
    attended : array (lags, channels)
        In the neural data's unit per standard deviation of the speech feature. NaN in a channel
        that was dead or noisy.
    ignored : array (lags, channels) or None
    channels : tuple of str
        Their numbers, if they have no names.
    positions : array (channels, 3) or None
        As in `Recording`.
    listeners : tuple of ScalpResponse
        Those of which this is the `grand_average`, on its lags and channels.
    """

    lags: Floats
    attended: Floats
    ignored: Floats | None
    channels: tuple[str, ...]
    positions: Floats | None = None
    listeners: tuple["ScalpResponse", ...] = ()

    def of(self, talker: str) -> Floats:
        """``attended`` or ``ignored``, by name."""
        values = getattr(self, checks.choice("talker", talker, TALKERS))
        if values is None:
            raise InputError("talker must be 'attended', since no ignored one was fitted")
        return values

    def error(self, talker: str = "attended") -> Floats:
        """The standard error over listeners, (lags, channels); NaN where there is only one."""
        return standard_error(np.array([one.of(talker) for one in self.listeners or [self]]))

    def with_montage(self, montage: Any = None) -> "ScalpResponse":
        """With the positions of a montage of MNE: its name, its file, or the ``DigMontage``.

        By default, known positions stay, and otherwise the channels' names choose a standard one.
        """
        if montage is None and self.positions is not None:
            return self
        return replace(self, positions=locate(self.channels, montage))

    def to_evoked(self, talker: str = "attended", channel_type: str = "eeg") -> Any:
        """An ``mne.Evoked`` whose times are the lags. MNE takes EEG to be in volts.

        Channels without data are marked bad.
        """
        mne, values = import_mne(), self.of(talker)
        if len(self.lags) < 2:
            raise InputError("an Evoked needs at least two lags, found one")
        rate = round(1 / (self.lags[1] - self.lags[0]), 6)
        info = mne.create_info(list(self.channels), rate, channel_type)
        info["bads"] = np.array(self.channels)[np.isnan(values[0])].tolist()
        count = max(len(self.listeners), 1)
        data = np.nan_to_num(values.T)
        evoked = mne.EvokedArray(data, info, self.lags[0], talker, count, verbose="error")
        positions = self.positions
        if positions is None and channel_type == "eeg":
            positions = guessed_positions(self.channels)
        if positions is not None and channel_type == "eeg":
            pairs = zip(self.channels, positions, strict=True)
            places = {name: place for name, place in pairs if np.isfinite(place).all()}
            montage = mne.channels.make_dig_montage(places, coord_frame="head")
            evoked.set_montage(montage, on_missing="ignore", verbose="error")
        return evoked

    def __repr__(self) -> str:
        mean = f", mean of {len(self.listeners)} listeners" if self.listeners else ""
        return (
            f"<ScalpResponse of {len(self.channels)} channels, lags {self.lags[0]:.3g} to "
            f"{self.lags[-1]:.3g} s{mean}>"
        )

    def _repr_png_(self) -> bytes:
        """The picture that a notebook shows."""
        from harken.plots.scalp import plot_response

        image = io.BytesIO()
        plot_response(self).savefig(image, format="png")
        return image.getvalue()


def grand_average(responses: Iterable[ScalpResponse]) -> ScalpResponse:
    """The mean of listeners' responses, in which each counts the same.

    Channels match by name, and each is the mean of the listeners who have it.
    """
    given = list(responses)
    if not given or not all(isinstance(one, ScalpResponse) for one in given):
        raise InputError(f"responses must be one ScalpResponse for each listener, found {given!r}")
    lags = given[0].lags
    for one in given:
        if one.lags.shape != lags.shape or not np.allclose(one.lags, lags):
            raise InputError(f"responses must share their lags, found {given[0]!r} and {one!r}")
    _warn_of_units(given)
    names = {name.casefold(): name for one in given for name in one.channels}
    listeners = tuple(_on_channels(one, names) for one in given)
    ignored = [one.ignored for one in listeners if one.ignored is not None]
    positions = [one.positions for one in listeners if one.positions is not None]
    return ScalpResponse(
        lags,
        mean_of_known(np.array([one.attended for one in listeners])),
        mean_of_known(np.array(ignored)) if len(ignored) == len(given) else None,
        tuple(names.values()),
        mean_of_known(np.array(positions)) if positions else None,
        listeners,
    )


def _on_channels(response: ScalpResponse, names: dict[str, str]) -> ScalpResponse:
    columns = {name.casefold(): column for column, name in enumerate(response.channels)}
    sources = np.array([columns.get(name, -1) for name in names])

    def moved(values: Floats) -> Floats:
        return np.where(sources >= 0, values[:, sources], np.nan)

    return ScalpResponse(
        response.lags,
        moved(response.attended),
        None if response.ignored is None else moved(response.ignored),
        tuple(names.values()),
        None if response.positions is None else moved(response.positions.T).T,
    )


def _warn_of_units(responses: list[ScalpResponse]) -> None:
    sizes = [float(np.nanmax(np.abs(one.attended))) for one in responses]
    if max(sizes) > 1000 * min(sizes):
        checks.warn(
            f"one listener's response reaches {max(sizes):.2g} and another's {min(sizes):.2g}, so "
            "the largest decides the mean: are they in one unit?"
        )

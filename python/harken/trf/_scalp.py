"""A response at every electrode, its mean over listeners, and its peaks."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from harken._base import checks
from harken._base.averages import mean_of_known, standard_error
from harken._base.channels import MAGNETIC, listed
from harken._base.checks import Floats, InputError
from harken._base.montage import guessed_positions, import_mne, locate

TALKERS = ("attended", "ignored")
FRONTO_CENTRAL = ("fz", "fcz", "cz", "f1", "f2", "fc1", "fc2")
EEG_PEAKS = {"P1": (0.02, 0.08), "N1": (0.06, 0.15), "P2": (0.11, 0.25)}  # seconds
MEG_PEAKS = {"M50": (0.02, 0.08), "M100": (0.08, 0.2)}
STEP = 0.0005  # seconds, to which a spline interpolates the response
RESAMPLES = 2000
PEAK_COLUMNS = [key + end for key in ("amplitude", "latency") for end in ("", "_lower", "_upper")]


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
    coils : array (channels, 14) or None
        As in `Recording`. Those of an average are of the first listener who has each.
    """

    lags: Floats
    attended: Floats
    ignored: Floats | None
    channels: tuple[str, ...]
    positions: Floats | None = None
    listeners: tuple[ScalpResponse, ...] = ()
    coils: Floats | None = None

    @property
    def talkers(self) -> tuple[str, ...]:
        """Those that were fitted: "attended", and "ignored" if there was one."""
        return TALKERS[: 1 if self.ignored is None else 2]

    @property
    def places(self) -> Floats | None:
        """(channels, 3): the MEG's coils, the electrodes' positions, or those of their names."""
        if self.coils is not None:
            return self.coils[:, 2:5]
        return guessed_positions(self.channels) if self.positions is None else self.positions

    def of(self, talker: str) -> Floats:
        """``attended`` or ``ignored`` by name, or their "difference"."""
        if checks.choice("talker", talker, (*TALKERS, "difference")) == "attended":
            return self.attended
        if self.ignored is None:
            raise InputError("talker must be 'attended', since no ignored one was fitted")
        return self.ignored if talker == "ignored" else self.attended - self.ignored

    def curves(self, talker: str = "attended", channels: Sequence[str] | None = None) -> Floats:
        """Each listener's mean over some channels, (listeners, lags). See `columns`."""
        columns = self.columns(channels)
        each = [one.of(talker)[:, columns] for one in self.listeners or [self]]
        return mean_of_known(np.array(each), axis=2)

    def columns(self, channels: Sequence[str] | None = None) -> list[int]:
        """Where these channels are. By default the fronto-central ones, or else the strongest."""
        known = {name.casefold(): column for column, name in enumerate(self.channels)}
        if channels is None:
            sizes = np.nan_to_num(np.linalg.norm(self.attended, axis=0))
            usual = [known[name] for name in FRONTO_CENTRAL if name in known and sizes[known[name]]]
            return usual or [int(sizes.argmax())]
        names = [str(name) for name in np.ravel(channels)]
        if not names or any(name.casefold() not in known for name in names):
            raise InputError(f"channels must be among {listed(self.channels)}, found {names}")
        return [known[name.casefold()] for name in names]

    def error(self, talker: str = "attended") -> Floats:
        """The standard error over listeners, (lags, channels); NaN where there is only one."""
        return standard_error(np.array([one.of(talker) for one in self.listeners or [self]]))

    def with_montage(self, montage: Any = None) -> ScalpResponse:
        """With the positions of a montage of MNE: its name, its file, or the ``DigMontage``.

        By default, known positions stay, and otherwise the channels' names choose a standard one.
        """
        if montage is None and self.positions is not None:
            return self
        return replace(self, positions=locate(self.channels, montage))

    def to_evoked(self, talker: str = "attended", channel_type: str = "eeg") -> Any:
        """An ``mne.Evoked`` whose times are the lags. MNE takes EEG in volts and MEG in tesla.

        Channels without `coils` are of the ``channel_type``. Those without data are marked bad.
        """
        mne, values = import_mne(), self.of(talker)
        if len(self.lags) < 2:
            raise InputError("an Evoked needs at least two lags, found one")
        rate = round(1 / (self.lags[1] - self.lags[0]), 6)
        coils = np.full((len(self.channels), 14), np.nan) if self.coils is None else self.coils
        kinds = [dict(enumerate(MAGNETIC)).get(kind, channel_type) for kind in coils[:, 0]]
        info = mne.create_info(list(self.channels), rate, kinds)
        info["bads"] = np.array(self.channels)[np.isnan(values[0])].tolist()
        for channel, coil in zip(info["chs"], coils, strict=True):
            if np.isfinite(coil[1]):
                channel["coil_type"], channel["loc"] = int(coil[1]), coil[2:].copy()
                info["dev_head_t"] = mne.Transform("meg", "head")
        count = max(len(self.listeners), 1)
        data = np.nan_to_num(values.T)
        evoked = mne.EvokedArray(data, info, self.lags[0], talker, count, verbose="error")
        positions = guessed_positions(self.channels) if self.positions is None else self.positions
        if positions is not None and "eeg" in kinds:
            pairs = zip(self.channels, positions, strict=True)
            places = {name: place for name, place in pairs if np.isfinite(place).all()}
            montage = mne.channels.make_dig_montage(places, coord_frame="head")
            evoked.set_montage(montage, on_missing="ignore", verbose="error")
        return evoked

    def __sub__(self, other: ScalpResponse) -> ScalpResponse:
        """The difference, such as of one listener's two conditions. Channels match by name."""
        both = grand_average([self, other])
        first, second = both.listeners
        ignored = None if both.ignored is None else first.of("ignored") - second.of("ignored")
        attended = first.attended - second.attended
        return replace(both, attended=attended, ignored=ignored, listeners=())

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
    sizes = [float(np.nanmax(np.abs(one.attended))) for one in given]
    if max(sizes) > 1000 * min(sizes):
        checks.warn(
            f"one listener's response reaches {max(sizes):.2g} and another's {min(sizes):.2g}, so "
            "the largest decides the mean: are they in one unit?"
        )
    names = {name.casefold(): name for one in given for name in one.channels}
    listeners = tuple(_on_channels(one, names) for one in given)
    ignored = [one.ignored for one in listeners if one.ignored is not None]
    positions = [one.positions for one in listeners if one.positions is not None]
    coils = [one.coils for one in listeners if one.coils is not None]
    return ScalpResponse(
        lags,
        mean_of_known(np.array([one.attended for one in listeners])),
        mean_of_known(np.array(ignored)) if len(ignored) == len(given) else None,
        tuple(names.values()),
        mean_of_known(np.array(positions)) if positions else None,
        listeners,
        reduce(lambda a, b: np.where(np.isnan(a), b, a), coils) if coils else None,
    )


def write_evokeds(responses: Mapping[str, tuple[ScalpResponse, str]], path: Path) -> None:
    """Write each response's talker under its comment. A file has one set of channels."""
    average = grand_average(one for one, _ in responses.values())
    template, evokeds = average.to_evoked(), []
    lacking = np.isnan([one.attended[0] for one in average.listeners]).any(axis=0)
    template.info["bads"] = np.array(average.channels)[lacking].tolist()
    for one, (comment, (given, talker)) in zip(average.listeners, responses.items(), strict=True):
        evokeds.append(evoked := template.copy())
        evoked.data, evoked.comment = np.nan_to_num(one.of(talker).T), comment
        evoked.nave = max(len(given.listeners), 1)
    import_mne().write_evokeds(path, evokeds, on_mismatch="ignore", overwrite=True, verbose="error")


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
        coils=None if response.coils is None else moved(response.coils.T).T,
    )


def peak_table(
    response: ScalpResponse,
    talker: str = "attended",
    channels: Sequence[str] | None = None,
    windows: Mapping[str, tuple[float, float]] | None = None,
) -> list[dict[str, Any]]:
    """The peaks of a listener's response or of a `grand_average`, with 95 % intervals.

    The intervals come from resampling the listeners, widened as Student's are. They say how well a
    peak is measured, not that it is more than noise: `cluster_test` says that.

    Parameters
    ----------
    response : ScalpResponse
    talker : "attended", "ignored" or "difference"
    channels : sequence of str, optional
        Whose mean is taken. By default the fronto-central ones, or else the strongest.
    windows : dict, optional
        Each peak's name, and its first and last lag in seconds. A name that starts with P is a
        crest, one with N a trough, and any other the larger of the two. By default P1 (20 to 80
        ms), N1 (60 to 150) and P2 (110 to 250), or for MEG M50 (20 to 80) and M100 (80 to 200).

    Returns
    -------
    list of dict
        A row for each window within the lags: ``peak``, ``amplitude`` and ``latency``, the last two
        also with ``_lower`` and ``_upper``. NaN where the window's extreme lies on its edge.
        There are no rows if the channels have no data.
    """
    curves = response.curves(talker, channels)
    curves = curves[np.isfinite(curves).all(axis=1)]
    if not (count := len(curves)):
        return []
    draws = RESAMPLES if count > 1 else 1
    shares = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), draws) / count
    rows: list[dict[str, Any]] = []
    windows = windows or (EEG_PEAKS if response.coils is None else MEG_PEAKS)
    for name, (first, last) in windows.items():
        if not response.lags[0] <= first < last <= response.lags[-1]:
            continue
        lags = np.arange(first, last + STEP / 2, STEP)
        fine = scipy.interpolate.CubicSpline(response.lags, curves, axis=1)(lags)
        mean = fine.mean(axis=0, keepdims=True)
        sign = {"P": 1, "N": -1}.get(name[:1], np.sign(mean.flat[np.abs(mean).argmax()]))
        (amplitude,), (latency,) = _extremes(mean, lags, sign)
        amplitudes, latencies = _extremes(shares @ fine, lags, sign)
        values = np.full(len(PEAK_COLUMNS), np.nan)
        if lags[0] < latency < lags[-1]:
            values[[0, 3]] = amplitude, latency
            if count > 1:
                # Resampling underrates a variance by (n - 1) / n.
                reach = scipy.stats.t.ppf([0.025, 0.975], count - 1) * np.sqrt(count / (count - 1))
                values[1:3] = amplitude + reach * amplitudes.std()
                values[4:] = np.quantile(latencies, scipy.stats.norm.cdf(reach))  # far from normal
        rows.append({"peak": name} | dict(zip(PEAK_COLUMNS, values.tolist(), strict=True)))
    return rows


def _extremes(curves: Floats, lags: Floats, sign: float) -> Floats:
    """Each curve's amplitude and latency, (2, curves)."""
    return np.array([sign * np.max(sign * curves, axis=1), lags[np.argmax(sign * curves, axis=1)]])

"""A response in time and on the scalp. The maps need MNE."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.averages import mean_of_known, standard_error
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken._base.montage import electrode_info, import_mne
from harken.plots import _style

if TYPE_CHECKING:
    from harken.trf._clusters import Cluster
    from harken.trf._scalp import ScalpResponse

__all__ = ["plot_contrast", "plot_response", "plot_scalp_map"]

ALPHA = 0.05
MAPS = 3
FEWEST_ELECTRODES = 4  # for a map
LAST_PEAK = 0.3  # seconds


def plot_response(
    response: ScalpResponse,
    channels: Sequence[str] | None = None,
    lags: Sequence[float] | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """The attended and ignored responses over the other channels' attended, with scalp maps.

    A grand average has a band of one standard error over its listeners.

    Parameters
    ----------
    response : ScalpResponse
    channels : sequence of str, optional
        Whose mean is drawn. By default the fronto-central ones, or else the strongest.
    lags : sequence of float, optional
        Of the maps, in seconds. By default the three largest peaks up to 0.3 s, if the electrodes'
        positions are known or their names are standard.
    ax : Axes, optional
        Takes the curves alone. `plot_scalp_map` draws a map on your own axes.
    """
    if not hasattr(response, "attended"):
        raise InputError(
            f"response must be a ScalpResponse, as RidgeTRF.response gives, found {response!r}"
        )
    columns = response.columns(channels)
    positions = None if ax is not None else response.places if lags is None else _places(response)
    rows = []
    if positions is not None and (lags is not None or _mappable(positions)):
        rows = _peaks(response, columns) if lags is None else [_row(response, t) for t in lags]
    if not rows:
        figure, [[curves]] = _style.panels(ax)
        _curves(curves, response, columns)
        return figure

    figure, [[curves]] = _style.figure(size=(8, 5.5))
    grid = figure.add_gridspec(2, len(rows), height_ratios=[2, 3])
    curves.set_subplotspec(grid[1, :])
    _curves(curves, response, columns)
    maps = [figure.add_subplot(grid[0, place]) for place in range(len(rows))]
    limit = float(np.nanquantile(np.abs(response.attended[rows]), 0.98))  # not one bad electrode's
    for panel, row in zip(maps, rows, strict=True):
        image = _map(panel, response.attended[row], positions, limit, columns)
        panel.set_title(f"{1000 * response.lags[row]:.0f} ms", fontsize="medium")
        curves.axvline(1000 * response.lags[row], color=_style.GREY, linestyle=":", linewidth=0.8)
    bar = figure.colorbar(image, ax=maps, shrink=0.8)
    _style.label_response(bar.ax.yaxis, "attended ({} / s.d.)")
    return figure


def plot_contrast(
    curves: Mapping[str, Floats],
    lags: Floats,
    clusters: Sequence[Cluster] = (),
    *,
    ax: Axes | None = None,
) -> Figure:
    """Responses that were compared, each as a mean with one standard error, over their clusters.

    ``curves`` are (listeners, lags) by name, as `ScalpResponse.curves` gives them. The lags of the
    clusters with p below 0.05 are shaded, whichever channels they hold.
    """
    figure, [[panel]] = _style.panels(ax)
    panel.axhline(0, color="black", linewidth=0.6)
    for index, (label, each) in enumerate(curves.items()):
        _mean_and_error(panel, 1000 * lags, each, f"{label} (n = {len(each)})", index)
    half = np.ptp(lags[:2]) / 2
    for cluster in clusters:
        if cluster.p < ALPHA:
            span = 1000 * (cluster.start - half), 1000 * (cluster.stop + half)
            panel.axvspan(*span, color=_style.GREY, alpha=0.15, linewidth=0)
    panel.legend(frameon=False, fontsize="small")
    panel.set(xlabel="lag (ms)", xmargin=0)
    _style.label_response(panel.yaxis)
    return figure


def plot_scalp_map(
    values: ArrayLike, response: ScalpResponse, *, label: str = "", ax: Axes | None = None
) -> Figure:
    """One value for each of a response's channels, such as `RidgeTRF.correlation_`, as a map."""
    checked = checks.matrix("values", values, "channels,", nan=True)
    if checked.shape != (len(response.channels), 1):
        raise InputError(
            f"values must be one for each of {len(response.channels)} channels, "
            f"found shape {np.shape(values)}"
        )
    figure, [[panel]] = _style.panels(ax, size=(4, 3.2))
    positions, limit = _places(response), np.nanmax(np.abs(checked))
    image = _map(panel, checked[:, 0], positions, float(limit), [])
    figure.colorbar(image, ax=panel, shrink=0.8, label=_style.plain(label))
    return figure


def _curves(panel: Axes, response: ScalpResponse, columns: list[int]) -> None:
    lags = 1000 * response.lags
    panel.plot(lags, response.attended, color=_style.GREY, linewidth=0.4, alpha=0.3)
    panel.axhline(0, color="black", linewidth=0.6)
    names = [response.channels[column] for column in columns]
    for index, talker in enumerate(response.talkers):
        _mean_and_error(panel, lags, response.curves(talker, names), talker, index)
    title = listed(names, 7)
    if len(response.listeners) > 1:
        title += f"\nmean ± s.e. of {len(response.listeners)} listeners"
    panel.legend(frameon=False, title=_style.plain(title), fontsize="small", title_fontsize="small")
    panel.set(xlabel="lag (ms)", xmargin=0)
    _style.label_response(panel.yaxis)


def _mean_and_error(panel: Axes, lags: Floats, curves: Floats, label: str, index: int) -> None:
    mean, error, colour = mean_of_known(curves), standard_error(curves), _style.colour(index)
    panel.plot(lags, mean, color=colour, linewidth=2, label=_style.plain(label), zorder=4 - index)
    panel.fill_between(lags, mean - error, mean + error, color=colour, alpha=0.25, linewidth=0)


def _places(response: ScalpResponse) -> Floats | None:
    """For a map that was asked for, so that unknown names are an error."""
    return response.places if response.coils is not None else response.with_montage().positions


def _map(panel: Axes, values: Floats, positions: Any, limit: float, marked: list[int]) -> Any:
    mne = import_mne()
    shown = np.isfinite(values) & np.isfinite(positions).all(axis=1)
    if not _mappable(positions[shown]):
        raise InputError(
            f"a map needs {FEWEST_ELECTRODES} electrodes with data and with distinct "
            f"positions, found {shown.sum()}"
        )
    with mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            values[shown],
            electrode_info(positions[shown]),
            axes=panel,
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            mask=np.isin(np.flatnonzero(shown), marked),
            mask_params={"markersize": 3},
            show=False,
        )
    return image


def _mappable(positions: Floats) -> bool:
    known = positions[np.isfinite(positions).all(axis=1)]
    return len(known) == len(np.unique(known, axis=0)) >= FEWEST_ELECTRODES


def _row(response: ScalpResponse, lag: float) -> int:
    seconds = checks.number("lags", lag, response.lags[0], response.lags[-1])
    return int(np.abs(response.lags - seconds).argmin())


def _peaks(response: ScalpResponse, columns: list[int]) -> list[int]:
    """Find the rows of the drawn curve's highest crests and deepest troughs, in order of time."""
    curve = mean_of_known(response.attended[:, columns], axis=1)
    found: dict[int, float] = {}
    for sign in 1, -1:
        found |= {int(row): sign * curve[row] for row in scipy.signal.find_peaks(sign * curve)[0]}
    early = [row for row in found if 0 < response.lags[row] <= LAST_PEAK]
    return sorted(sorted(early, key=found.__getitem__)[-MAPS:])

"""An adaptive model over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from harken._base import checks
from harken.plots import _style

if TYPE_CHECKING:
    from harken.decoders._sparse_rls import Coefficients


def plot_coefficients(
    coefficients: Coefficients, *, channel: int | None = None, ax: Any = None
) -> Figure:
    """Each talker's weights by time and lag, above the attention markers.

    ``coefficients`` come from `SparseRLS.coefficients`. One ``channel`` is shown with its sign; by
    default, several are shown as the sum of their magnitudes. ``ax`` is a list of axes: one for
    each talker, and one for the markers.
    """
    windows, talkers, _, channels = coefficients.values.shape
    checks.integer("the number of windows in coefficients", windows, 1)
    if channel is None and channels > 1:
        values = np.abs(coefficients.values).sum(axis=3)
        colours, label, lowest = "Greys", "magnitude of weights, all channels", 0
    else:
        channel = 0 if channel is None else checks.integer("channel", channel, 0, channels - 1)
        values = coefficients.values[..., channel]
        colours, label, lowest = "RdBu_r", "weight", -1
    limit = float(np.quantile(np.abs(values), 0.999)) or 1.0
    lags = 1000 * coefficients.lags
    half = lags[1] / 2 if len(lags) > 1 else 0.5
    extent = (0, coefficients.time[-1], -half, lags[-1] + half)

    figure, axes = _style.panels(ax, talkers + 1, size=(8, 1.7 * (talkers + 1)), sharex=True)
    *maps, markers = axes[:, 0]
    for talker, panel in enumerate(maps):
        image = panel.imshow(values[:, talker].T, colours, aspect="auto", origin="lower")
        image.set(extent=extent, clim=(lowest * limit, limit))
        panel.set_ylabel(f"talker {talker}\nlag (ms)")
        markers.plot(coefficients.time, coefficients.scores[:, talker], label=f"talker {talker}")
    figure.colorbar(image, ax=maps, label=label, pad=0.01)
    markers.set(xlabel="time (s)", ylabel="marker", xlim=extent[:2], ylim=(0, None))
    markers.legend(frameon=False, ncols=min(talkers, 6), loc="best")
    return figure

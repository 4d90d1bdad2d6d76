"""Response functions over time and lag, and the course of their peaks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from harken._base.checks import Floats
from harken.plots import _style

if TYPE_CHECKING:
    from harken.recording import Recording
    from harken.trf._responses import Responses


def plot_dynamic_trf(
    responses: Responses, recording: Recording | None = None, *, ax: Any = None
) -> Figure:
    """A heat map of each talker's TRF, above their M50 and M100 trajectories.

    If the ``recording`` is given and has labels, the trajectories are shaded in the colour of the
    attended talker. ``ax`` is a list of axes: one for each talker, and two for the peaks.
    """
    talkers = responses.trf.shape[2]
    peaks = {"M50": responses.m50(), "M100": responses.m100()}
    figure, axes = _style.panels(ax, talkers + 2, size=(8, 1.6 * (talkers + 2) + 0.6), sharex=True)
    maps, courses = axes[:talkers, 0], axes[talkers:, 0]

    limit = np.abs(responses.trf).max() or 1
    for talker, panel in enumerate(maps):
        image = heat_map(panel, responses, talker, limit)
        panel.set_title(f"talker {talker}", loc="left", fontsize="medium")
    _style.label_response(figure.colorbar(image, ax=maps, pad=0.02).ax.yaxis)

    for panel, (name, peak) in zip(courses, peaks.items(), strict=True):
        for talker, amplitude in enumerate(peak.amplitude.T):
            colour = _style.colour(talker)
            panel.plot(responses.time, amplitude, color=colour, label=f"talker {talker}")
        _style.label_response(panel.yaxis, name + "\n({} / s.d.)")
        if recording is not None and recording.labelled:
            _style.shade_attention(panel, recording.labels, recording.fs)
            courses[0].set_title("shading: the attended talker", loc="right", fontsize="small")
    courses[0].legend(frameon=False, loc="lower left", bbox_to_anchor=(0.08, 0.95), ncols=4)
    courses[-1].set(xlabel="time (s)", xlim=_span(responses.time))
    return figure


def heat_map(panel: Any, responses: Responses, talker: int, limit: float) -> Any:
    """Draw one talker's TRF on Matplotlib axes, from blue at ``-limit`` to red at ``limit``."""
    panel.set_ylabel("lag (ms)")
    image = panel.imshow(responses.trf[:, :, talker].T, "RdBu_r", aspect="auto", origin="lower")
    image.set(extent=(*_span(responses.time), *_span(1000 * responses.lags)), clim=(-limit, limit))
    return image


def _span(centres: Floats) -> tuple[float, float]:
    """The outer edges of evenly spaced cells."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0] or 0.5
    return centres[0] - half, centres[-1] + half

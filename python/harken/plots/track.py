"""A track over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harken.plots import _style

if TYPE_CHECKING:
    from harken.recording import Recording
    from harken.track import Track


def plot_track(
    track: Track, recording: Recording | None = None, title: str = "", *, ax: Any = None
) -> Figure:
    """Each talker's probability with its interval, under a ribbon of the true attention.

    Below it are who speaks, whether the listener follows anybody, the quality and the delay, as
    far as the track has them. ``ax`` gets the probabilities alone.
    """
    has = {
        _draw_speaking: track.speaking is not None and not track.speaking.all(),
        _draw_trust: track.listening is not None or track.quality is not None,
        _draw_delay: track.delay is not None,
    }
    strips = [draw for draw in has if has[draw] and ax is None]
    heights = [3, *[1] * len(strips)]
    figure, panels = _style.panels(
        ax, len(heights), size=(8, 3 + 0.8 * len(strips)), sharex=True, height_ratios=heights
    )
    axes = panels[0, 0]
    for draw, strip in zip(strips, panels[1:, 0], strict=True):
        draw(strip, track)
        strip.margins(x=0)
    labels = None
    if recording is not None and recording.labelled:
        labels = recording.window_labels(track.window, len(track))
    edges = np.append(track.time[:1] - track.window, track.time)
    for talker, probability in enumerate(track.probability.T):
        colour = _style.colour(talker)
        axes.plot(track.time, probability, color=colour, label=f"talker {talker}")
        if track.lower is not None and track.upper is not None:
            bounds = track.lower[:, talker], track.upper[:, talker]
            axes.fill_between(track.time, *bounds, color=colour, alpha=0.2, linewidth=0)
        if labels is not None:
            top = np.where(labels == talker, 1.1, 1.05)
            axes.stairs(top, edges, baseline=1.05, fill=True, color=colour, linewidth=0)
    axes.axhline(1 / track.probability.shape[1], color=_style.GREY, linestyle=":", linewidth=0.8)
    ticks = {0.0: "0", 0.5: "0.5", 1.0: "1"} | ({} if labels is None else {1.085: "attended"})
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(-0.03, 1.03 if labels is None else 1.11)
    panels[-1, 0].set_xlabel("time (s)")
    axes.set_ylabel("probability" if track.lower is None else "probability and interval")
    axes.set_title(_style.plain(title), loc="left")
    axes.margins(x=0)
    if ax is None:
        figure.align_ylabels()
        for panel in panels[:, 0]:
            if panel.get_legend_handles_labels()[0]:
                panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    else:
        axes.legend(frameon=False)
    return figure


def _draw_speaking(axes: Axes, track: Track) -> None:
    edges = np.append(track.time[:1] - track.window, track.time)
    for talker, speaks in enumerate(np.asarray(track.speaking).T):
        style: dict[str, Any] = {"fill": True, "color": _style.colour(talker), "linewidth": 0}
        axes.stairs(0.7 * speaks - talker, edges, baseline=-talker, **style)
    axes.set(yticks=[], ylabel="speaking")


def _draw_trust(axes: Axes, track: Track) -> None:
    if track.quality is not None:
        axes.fill_between(track.time, track.quality, color="0.85", linewidth=0, label="quality")
    if track.listening is not None:
        axes.plot(track.time, track.listening, color="black", linewidth=1, label="listening")
    axes.set(ylim=(0, 1.05), yticks=[0, 1])


def _draw_delay(axes: Axes, track: Track) -> None:
    delay = 1000 * np.asarray(track.delay)
    reach = max(50.0, 1.1 * np.abs(delay).max(initial=0))
    axes.plot(track.time, delay, color="black", linewidth=1)
    axes.set(ylim=(-reach, reach), ylabel="delay (ms)")

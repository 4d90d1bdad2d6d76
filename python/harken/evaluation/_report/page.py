"""The HTML pages of an evaluation and of a check. They hold their plots, and run no script."""

import base64
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import harken
from harken._fitting.lag_profile import SIGNIFICANT
from harken.evaluation._checkup import ByDelay, Checkup
from harken.evaluation._report import prose
from harken.evaluation._statistics import measures
from harken.evaluation._statistics.listener import Row
from harken.plots import _style
from harken.plots import evaluation as plots

SIDE_BY_SIDE = 4  # the most trackers whose two leading panels fit in one row
MOST_LABELS = 72
# Columns that say nothing new while another is 0.
_NEEDS = dict.fromkeys(("switches", "missed"), "switches")
_NEEDS |= dict.fromkeys(("hit", "false_alarm", "undecided"), "undecided")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("harken.evaluation", "_report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_REFERENCE: Any = {"color": _style.GREY, "linestyle": ":", "linewidth": 0.8}


def render(results: Any, template: str, **more: Any) -> str:
    """Fill a template from `Results`, and from whatever ``more`` it names."""
    trials = defaultdict(list)
    for row in results.trials:
        trials[row["listener"]].append(row)
    position = {listener: index for index, listener in enumerate(trials)}
    drawn = drawings(results) | {"overview": partial(overview, results)}
    return _TEMPLATES.get_template(template).render(
        results=results,
        sentences=prose.answer(results),
        version=harken.__version__,
        colours={row["tracker"]: _style.colour(i) for i, row in enumerate(results.summary)},
        listeners=sorted(results.listeners, key=lambda row: position[row["listener"]]),
        trials=trials,
        factors=list(dict.fromkeys(k for own in results.design.of_listener.values() for k in own)),
        of_trials=[name for name in results.design.within if name != "condition"],
        filled=_filled,
        parts=(measures.DECODER, measures.CAUSAL, measures.OFFLINE),
        measures=measures.MEASURES,
        p_text=measures.p_text,
        drawn=list(drawn),
        image=lambda name: _embedded(drawn[name]()),
        **more,
    )


def figure_bytes(figure: Figure, format: str) -> bytes:
    """Save a figure to the same bytes every time, with PDF fonts that journals accept."""
    image = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "harken"}
    with warnings.catch_warnings(), matplotlib.rc_context(settings):
        warnings.filterwarnings("ignore", "Glyph")  # the tables still have such a name in full
        figure.savefig(image, format=format, dpi=200, metadata=undated)
    return image.getvalue()


def drawings(results: Any) -> dict[str, Callable[[], Figure]]:
    """Return a function that draws each figure with something to show, by its file's name."""
    found: dict[str, Callable[[], Figure]] = {
        "tracking": partial(plots.plot_listeners, results, "accuracy"),
        "decoding": partial(plots.plot_listeners, results, "window_accuracy"),
        "calibration": partial(plots.plot_calibration, results),
        "tracks": partial(plots.plot_tracks, results),
    }
    if any(row["curve"] for row in results.summary):
        found["curve"] = partial(plots.plot_curve, results)
    if any(row["switches"] for row in results.summary):
        found["switching"] = partial(plots.plot_switching, results)
    design, in_a_name = results.design, partial(re.sub, r"\W", "_")
    for factor in dict.fromkeys(row["factor"] for row in results.conditions):
        name = "conditions" if factor == "condition" else f"factor-{in_a_name(factor)}"
        found[name] = partial(plots.plot_conditions, results, factor=factor)
    for factor, by in dict.fromkeys((row["factor"], row["by"]) for row in results.cells):
        name = f"interaction-{in_a_name(factor)}-{in_a_name(by)}"
        found[name] = partial(plots.plot_conditions, results, factor=factor, by=by)
    for name in design.between + design.within:
        if name not in design.levels:
            found[f"covariate-{in_a_name(name)}"] = partial(plots.plot_covariate, results, name)
    for setting in plots.swept(results):
        found[f"sweep-{setting}"] = partial(plots.plot_sweep, results, setting)
    return found


def overview(results: Any) -> Figure:
    """Draw the figure that the report begins with."""
    count = len(results.summary)
    if count <= SIDE_BY_SIDE:
        figure, axes = _style.figure(1, 2, size=(11, 3.8))
    else:
        figure, axes = _style.figure(2, size=(max(11, 1.1 * count), 6.5), sharex=True)
    for panel, measure in zip(axes.flat, ("accuracy", "window_accuracy"), strict=True):
        plots.plot_listeners(results, measure, ax=panel)
    return figure


def _filled(rows: Sequence[Row], parts: Sequence[str]) -> list[measures.Column]:
    """List the columns of these parts in which some row has a value."""
    return [
        column
        for column in measures.COLUMNS
        if column.part in parts
        and any(column.text(row) != "-" for row in rows)
        and (column.key not in _NEEDS or any(row[_NEEDS[column.key]] for row in rows))
    ]


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()


def render_checkups(checkups: Mapping[str, Checkup]) -> str:
    images = {name: _embedded(_plot_checkup(checkup)) for name, checkup in checkups.items()}
    template = _TEMPLATES.get_template("checkup.html")
    return template.render(checkups=checkups, images=images, version=harken.__version__)


def _plot_checkup(checkup: Checkup) -> Figure:
    figure, axes = _style.figure(2, 2, size=(10, 5.2))
    grid = axes[0, 0].get_gridspec()
    for unused in axes[0]:
        unused.remove()
    _plot_levels(figure.add_subplot(grid[0, :]), checkup)
    _plot_accuracy(axes[1, 0], checkup.by_delay)
    axes[1, 1].plot(1000 * checkup.profile.lags, checkup.profile.response)
    axes[1, 1].axhline(SIGNIFICANT, **_REFERENCE)
    axes[1, 1].set(xlabel="lag after the speech (ms)", ylabel="standard deviations")
    axes[1, 1].set_title("Where the neural data follow the speech", loc="left")
    return figure


def _plot_levels(axes: Axes, checkup: Checkup) -> None:
    channels = np.arange(len(checkup.channels))
    faulty = np.isin(channels, list(checkup.faults))
    colours = np.where(faulty, _style.colour(1), _style.colour(0))
    axes.scatter(channels, np.fmax(checkup.levels, 0.05), color=colours, s=18)
    axes.axhline(1, **_REFERENCE)
    named = channels if len(channels) <= MOST_LABELS else channels[faulty][:MOST_LABELS]
    labels = [_style.plain(checkup.channels[channel]) for channel in named]
    axes.set_xticks(named, labels, rotation=90, fontsize=7)
    axes.set(yscale="log", ylabel="level over the median", xlim=(-1, len(channels)))
    axes.set_ylim(min(axes.get_ylim()[0], 0.1), max(axes.get_ylim()[1], 10))
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title("Electrodes, with the faulty ones in orange", loc="left")


def _plot_accuracy(axes: Axes, by_delay: ByDelay | None) -> None:
    axes.set_title("Accuracy against delay", loc="left")
    if by_delay is None:
        axes.text(0.5, 0.5, "too few labels", ha="center", color=_style.GREY)
        axes.set_axis_off()
        return
    delays, right = 1000 * by_delay.delays, 100 * by_delay.accuracy
    axes.plot(delays, right, marker=".")
    axes.plot(delays[by_delay.best], right[by_delay.best], "o", fillstyle="none", markersize=11)
    axes.axhline(50, **_REFERENCE)
    axes.axvline(0, **_REFERENCE)
    axes.set(xlabel="neural data taken to be late by (ms)", ylabel="accuracy (%)")

"""Figures of the `Results` of an evaluation. A tracker has one colour in all of them."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.plots import _style

__all__ = [
    "plot_calibration",
    "plot_conditions",
    "plot_covariate",
    "plot_curve",
    "plot_listeners",
    "plot_sweep",
    "plot_switching",
    "plot_tracks",
]

Row: TypeAlias = Mapping[str, Any]

LONGEST_TRACK = 2400  # windows shown
MOST_TRACKS = 6
MOST_TICKS = 12
MOST_INSIDE = 4  # entries of a legend that lies over the data
SIZE = (5.5, 4.0)
LABELS = {
    "window_accuracy": "decoding accuracy (%)",
    "accuracy": "tracking accuracy (% of the time)",
    "steady_accuracy": "steady accuracy (%)",
    "offline_accuracy": "offline accuracy (% of the time)",
    "switch_time": "switch time (s)",
    "attended_correlation": "correlation with the attended talker",
    "ignored_correlation": "correlation with the ignored talkers",
}
_SWEPT = {"minutes": "training (minutes)", "worn": "worn (minutes)", "best_channels": "channels"}
_DIAMOND: Any = {"marker": "D", "linestyle": "", "markersize": 9, "mec": "white", "zorder": 4}
_level = itemgetter("tracker", "factor", "condition")
_JOIN: Any = {"color": "#aaaaaa", "linewidth": 0.6, "zorder": 1}


def plot_listeners(results: Any, measure: str = "accuracy", *, ax: Axes | None = None) -> Figure:
    """Each listener's ``measure``, joined from tracker to tracker, and the mean with its interval.

    The grey shape holds the listeners' draws of the null. A listener who does not beat their own is
    drawn hollow. The dashes mark what the mean must beat.
    """
    groups = {row["tracker"]: (row, own, colour) for row, own, colour in _trackers(results)}
    figure, [[panel]] = _style.panels(ax, size=(max(SIZE[0], 1.1 * len(groups)), SIZE[1]))
    _dots(panel, list(groups.values()), measure)
    for place, name in enumerate(groups):
        draws = [row for row in results.nulls if row["tracker"] == name and row["listener"]]
        values = _scale(measure) * _of(draws, measure)
        if len(np.unique(values[np.isfinite(values)])) > 1:
            shape = panel.violinplot([values[np.isfinite(values)]], [place], showextrema=False)
            shape["bodies"][0].set(facecolor="#d9d9d9", alpha=1, zorder=0)
    names = list(groups)
    if measure == "window_accuracy" and len({row["window"] for row in results.summary}) > 1:
        names = [f"{row['tracker']}, on {row['window']:.3g} s" for row in results.summary]
    panel.set_xticks(range(len(groups)), map(_wrapped, names))
    return figure


def plot_conditions(
    results: Any,
    measure: str = "window_accuracy",
    *,
    factor: str = "condition",
    by: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Each listener's ``measure`` at each level of a ``factor``, for each tracker.

    ``by`` names a factor whose groups of listeners are drawn side by side.
    """
    table = results.conditions if by is None else results.cells
    means = [row for row in table if row["factor"] == factor and row.get("by") == by]
    if not means:
        grouped = f", in groups by {by}" if by else ""
        raise InputError(f"results must have conditions of {factor}{grouped}, found none")
    figure, [[panel]] = _style.panels(ax, size=(max(SIZE[0], 0.9 * len(means)), SIZE[1]))
    names: list[str] = []
    for summary, _, colour in _trackers(results):
        for among in dict.fromkeys(mean.get("among") for mean in means):
            cell = summary["tracker"], among
            own = [mean for mean in means if (mean["tracker"], mean.get("among")) == cell]
            rows = [row for row in results.listener_conditions if row.get(by) == among]
            groups = [(m, [r for r in rows if _level(r) == _level(m)], colour) for m in own]
            _dots(panel, groups, measure, first=len(names))
            names += [", ".join(filter(None, [mean["condition"], among])) for mean in own]
        panel.plot([], [], "D", color=colour, label=_label(summary["tracker"]))
    panel.set_xticks(range(len(names)), map(_wrapped, names))
    panel.set_xlabel(_style.plain(f"{factor} by {by}" if by else factor))
    _legend(panel)
    return figure


def plot_covariate(
    results: Any, covariate: str, measure: str = "window_accuracy", *, ax: Axes | None = None
) -> Figure:
    """A ``measure`` against a covariate of the listeners or of the trials, with a fitted line."""
    design = results.design
    numbers = [name for name in design.between + design.within if name not in design.levels]
    of_trials = checks.choice("covariate", covariate, numbers) in design.within
    table = [r for r in (results.trials if of_trials else results.listeners) if covariate in r]
    figure, [[panel]] = _style.panels(ax, size=SIZE)
    for summary, _, colour in _trackers(results):
        name = summary["tracker"]
        rows = [row for row in table if row["tracker"] == name and np.isfinite(row[measure])]
        x, y = _of(rows, covariate), _scale(measure) * _of(rows, measure)
        panel.plot(x, y, "o", color=colour, markersize=5, alpha=0.7, label=_label(name))
        if len(set(x)) > 1:
            panel.plot(*np.polynomial.Polynomial.fit(x, y, 1).linspace(2), color=colour)
    panel.set(xlabel=_style.plain(covariate), ylabel=LABELS[measure])
    _legend(panel)
    return figure


def plot_curve(results: Any, *, ax: Axes | None = None) -> Figure:
    """The decoders' accuracy against window length: listeners, their mean, and dashed, what the
    mean must beat."""
    figure, [[panel]] = _style.panels(ax, size=SIZE)
    for mean, own, colour in _trackers(results):
        for row in own:
            points = _of(row["curve"], "window"), 100 * _of(row["curve"], "accuracy")
            panel.plot(*points, color=colour, linewidth=0.6, alpha=0.3)
        lengths = _of(mean["curve"], "window")
        _mean_line(panel, lengths, mean["curve"], "accuracy", colour, mean["tracker"])
    _log_axis(panel, [point["window"] for row in results.summary for point in row["curve"]])
    panel.set(xlabel="window (s)", ylabel=LABELS["window_accuracy"])
    _legend(panel)
    return figure


def plot_sweep(
    results: Any, setting: str, measure: str = "window_accuracy", *, ax: Axes | None = None
) -> Figure:
    """A ``measure`` against ``"minutes"``, ``"worn"``, ``"best_channels"`` or a swept number such
    as ``"decoder.lags"``: the mean, its interval, and dashed, what it must beat."""
    checks.choice("setting", setting, swept(results))
    figure, [[panel]] = _style.panels(ax, size=SIZE)
    lines = defaultdict(list)
    for row in results.summary:
        if isinstance(row["settings"].get(setting), int | float):
            rest = (f"{k}={v}" for k, v in row["settings"].items() if k not in ("base", setting))
            lines[", ".join([row["settings"]["base"], *rest])].append(row)
    values: list[float] = []
    for index, (name, rows) in enumerate(lines.items()):
        rows.sort(key=lambda row: row["settings"][setting])
        x, colour = _of([row["settings"] for row in rows], setting), _style.colour(index)
        _mean_line(panel, x, rows, measure, colour, name)
        low, high = (_scale(measure) * _of(rows, f"{measure}_{e}") for e in ("lower", "upper"))
        panel.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        values += x.tolist()
    if min(values) > 0 and max(values) >= 8 * min(values):
        _log_axis(panel, values)
    panel.set(xlabel=_SWEPT.get(setting, setting), ylabel=LABELS[measure])
    _legend(panel)
    return figure


def plot_switching(results: Any, *, ax: Axes | None = None) -> Figure:
    """Steady accuracy against switch time: each listener, joined from tracker to tracker, the
    means as diamonds, and the null's as crosses."""
    figure, [[panel]] = _style.panels(ax, size=SIZE)
    paths = defaultdict(list)
    for mean, own, colour in _trackers(results):
        x, y = _of(own, "switch_time"), 100 * _of(own, "steady_accuracy")
        panel.plot(x, y, "o", color=colour, markersize=5, alpha=0.6, markeredgewidth=0)
        point = mean["switch_time"], 100 * mean["steady_accuracy"]
        panel.plot(*point, color=colour, label=_label(mean["tracker"]), **_DIAMOND)
        panel.plot(mean["switch_time_null"], 100 * mean["steady_accuracy_null"], "x", color=colour)
        for row, *place in zip(own, x, y, strict=True):
            paths[row["listener"]].append(place)
    for path in paths.values():
        panel.plot(*np.transpose(path), **_JOIN)
    panel.set(xlabel=LABELS["switch_time"], ylabel=LABELS["steady_accuracy"], xlim=(0, None))
    _legend(panel)
    return figure


def plot_calibration(results: Any, *, ax: Axes | None = None) -> Figure:
    """How often each stated probability is right. A dot's area shows how often it is stated."""
    figure, [[panel]] = _style.panels(ax, size=SIZE)
    for mean, _, colour in _trackers(results):
        bins = [found for found in mean["calibration"] if found["windows"]]
        stated, right, windows = (_of(bins, key) for key in ("confidence", "accuracy", "windows"))
        name, areas = _label(mean["tracker"]), 8 + 250 * windows / windows.sum()
        panel.plot(100 * stated, 100 * right, color=colour, linewidth=1, label=name)
        panel.scatter(100 * stated, 100 * right, s=areas, color=colour)
    panel.axline((100, 100), slope=1, color=_style.GREY, linewidth=0.8, zorder=0)
    panel.set(xlabel="stated probability (%)", ylabel="accuracy (%)")
    _legend(panel)
    return figure


def plot_tracks(results: Any, listener: str | None = None, *, ax: Any = None) -> Figure:
    """A listener's longest held-out track, by default the first listener's, with a panel for each
    of up to six trackers. Talker 0 is attended where the ground is shaded."""
    names = dict.fromkeys(row["listener"] for row in results.listeners)
    listener = checks.choice("listener", listener or next(iter(names)), names)
    shown = [
        (mean["tracker"], results.tracks[mean["tracker"], listener], colour)
        for mean, own, colour in _trackers(results)
        if any(row["listener"] == listener for row in own)
    ][:MOST_TRACKS]
    figure, axes = _style.panels(ax, len(shown), size=(11, 0.6 + 1.2 * len(shown)), sharex=True)
    for panel, (name, track, colour) in zip(axes.flat, shown, strict=True):
        time, probability, attended = (column[:LONGEST_TRACK] for column in track)
        panel.fill_between(time, 0, attended == 0, step="pre", color="#e8e8e8", linewidth=0)
        panel.plot(time, probability[:, 0], color=colour)
        panel.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], xmargin=0, ylabel="P(talker 0)")
        panel.set_title(_style.plain(name), loc="left", fontsize="medium")
    axes[-1, 0].set_xlabel("time (s)")
    return figure


def swept(results: Any) -> list[str]:
    """List the settings that took several numbers."""
    numbers = defaultdict(set)
    for row in results.summary:
        for key, value in row["settings"].items():
            if type(value) in (int, float):
                numbers[key].add(value)
    return [key for key, values in numbers.items() if len(values) > 1]


def _trackers(results: Any) -> Iterator[tuple[Row, list[Row], str]]:
    """Yield each tracker's summary, its listeners' rows and its colour."""
    for index, mean in enumerate(results.summary):
        own = [row for row in results.listeners if row["tracker"] == mean["tracker"]]
        yield mean, own, _style.colour(index)


def _dots(
    panel: Axes, groups: Sequence[tuple[Row, Sequence[Row], str]], measure: str, first: int = 0
) -> None:
    """Draw a column of listeners for each group, with the mean to its right."""
    scale, paths = _scale(measure), defaultdict(list)
    names = list(dict.fromkeys(row["listener"] for _, own, _ in groups for row in own))
    offsets = dict(zip(names, np.linspace(-0.15, 0.15, len(names) + 2)[1:-1], strict=True))
    for place, (mean, own, colour) in enumerate(groups, first):
        for row in own:
            point = place + offsets[row["listener"]], scale * row[measure]
            face = "white" if row[f"{measure}_p"] > 0.05 else colour
            panel.plot(*point, "o", color=colour, markerfacecolor=face, markersize=5, zorder=3)
            paths[row["listener"]].append(point)
        spread = mean if len(own) > 1 else own[0]
        ends = [scale * spread[f"{measure}_{end}"] for end in ("lower", "upper")]
        panel.plot([place + 0.3] * 2, ends, color=colour, linewidth=2)
        panel.plot(place + 0.3, scale * mean[measure], color=colour, **_DIAMOND)
        limit = [scale * mean[f"{measure}_null_limit"]] * 2
        panel.plot([place + 0.18, place + 0.42], limit, "--", color="black", linewidth=1)
    for path in paths.values():
        panel.plot(*np.transpose(path), **_JOIN)
    panel.set(ylabel=LABELS[measure], xlim=(-0.6, first + len(groups) - 0.4))


def _mean_line(
    panel: Axes, x: Floats, rows: Sequence[Row], measure: str, colour: str, name: str
) -> None:
    scale = _scale(measure)
    panel.plot(x, scale * _of(rows, measure), "o-", color=colour, linewidth=2, label=_label(name))
    panel.plot(x, scale * _of(rows, f"{measure}_null_limit"), "--", color=colour, linewidth=1)


def _log_axis(panel: Axes, values: Sequence[float]) -> None:
    ticks, step = [min(values)], (max(values) / min(values)) ** (1 / MOST_TICKS)
    for value in sorted(values):
        if value > step * ticks[-1]:  # or its label would run into the last
            ticks.append(value)
    panel.set_xscale("log")
    panel.set_xticks(ticks, [f"{value:.3g}" for value in ticks])
    panel.minorticks_off()


def _legend(panel: Axes) -> None:
    if (count := len(panel.get_legend_handles_labels()[0])) > MOST_INSIDE:
        below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2}
        panel.legend(frameon=False, fontsize="x-small", **below)
    elif count > 1:
        panel.legend(fontsize="small")  # framed, or its markers would pass for listeners


def _label(name: str) -> str:
    """Indent a name, since Matplotlib's legend leaves out one that starts with an underscore."""
    return f" {_style.plain(name)}"


def _wrapped(name: str) -> str:
    lines = (textwrap.fill(part, 14, break_long_words=False) for part in name.split(", "))
    return _style.plain("\n".join(lines).replace("decoder.", "").replace("smoother.", ""))


def _scale(measure: str) -> float:
    return 100 if "%" in LABELS[checks.choice("measure", measure, LABELS)] else 1


def _of(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=float)

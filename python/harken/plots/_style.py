"""The look that all of harken's figures share."""

import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from harken._base import files
from harken._base.checks import InputError, Ints

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#777777"


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def label_response(axis: Axis, label: str = "response\n({} / s.d. of speech)") -> None:
    """Label an axis on which responses have been drawn, in microvolts if they are in volts.

    A recording does not know its unit, but only volts give a response of this size: those in
    tesla lie far below it, and those in microvolts or standard deviations far above.
    """
    in_volts = 1e-9 < np.abs(axis.get_view_interval()).max() < 1e-5
    if in_volts:
        axis.set_major_formatter(
            lambda volts, _: Formatter.fix_minus(f"{1e6 * round(volts, 15):zg}")
        )
    axis.set_label_text(label.format("µV" if in_volts else "data's unit"))


def colour(index: int) -> str:
    """The colour of a talker, or of any other series."""
    return COLOURS[index % len(COLOURS)]


def figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 3.5), **shared: Any
) -> tuple[Figure, Any]:
    """Make a figure and its (rows, columns) array of axes. ``shared`` goes to ``subplots``."""
    made = _NotebookFigure(figsize=size, layout="constrained")
    axes = made.subplots(rows, columns, squeeze=False, **shared)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_prop_cycle(color=COLOURS)
    return made, axes


def panels(
    ax: Any, rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 3.5), **shared: Any
) -> tuple[Figure, Any]:
    """As `figure`, but with the user's own axes if ``ax`` gives them."""
    if ax is None:
        return figure(rows, columns, size=size, **shared)
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns or not all(isinstance(panel, Axes) for panel in axes.flat):
        wanted = "Matplotlib axes" if rows * columns == 1 else f"a list of {rows * columns} axes"
        raise InputError(f"ax must be {wanted}, found {axes.size} of {type(ax).__name__}")
    return axes.flat[0].figure.figure, axes.reshape(rows, columns)


def shade_attention(panel: Axes, labels: Ints, fs: float) -> None:
    """Tint the ground in the colour of whoever is attended."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    for start, end in pairwise([*starts, len(labels)]):
        if labels[start] >= 0:
            tint = colour(labels[start])
            panel.axvspan(start / fs, end / fs, facecolor=tint, alpha=0.1, zorder=0)


def plain(text: str) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def check_path(path: files.PathLike) -> None:
    if files.writable(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"a plot must end in .png, .svg, .pdf or .jpg, found {Path(path).name}")


def save(made: Figure, path: files.PathLike, dpi: int = 110) -> None:
    """Write a figure in the format that the suffix names."""
    check_path(path)
    with files.atomic(path) as draft:
        made.savefig(draft, dpi=dpi)

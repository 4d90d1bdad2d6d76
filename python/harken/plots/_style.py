"""The look that all of harken's figures share."""

import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harken._base import files
from harken._base.checks import InputError, Ints

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
RESPONSE = "response\n(data's unit / s.d. of speech)"  # a recording does not know its unit
GREY = "#777777"


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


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

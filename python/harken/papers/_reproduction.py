"""What the papers' modules share: their result, and how they show a track."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from harken._base.checks import Floats
from harken._base.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from harken.smoothers import Posterior


@dataclass(frozen=True, repr=False)
class Reproduction:
    """A paper's figure, and a table that ``print`` shows.

    Attributes
    ----------
    title : str
    seeds : sequence of int
    figure : matplotlib.figure.Figure
    rows : list of (str, str, str)
        What was measured, harken's result, and the published one if there is any.
    """

    title: str
    seeds: Sequence[int]
    figure: Figure
    rows: list[tuple[str, str, str]]

    def save(self, path: PathLike) -> None:
        """Write the figure in the format that the suffix names."""
        from harken.plots import _style

        _style.save(self.figure, path)

    def __repr__(self) -> str:
        rows = [("", "harken", "published"), *self.rows]
        first, second, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = (f"{a:{first}}  {b:{second}}  {c}".rstrip() for a, b, c in rows)
        return "\n".join([f"{self.title}; seeds: {len(self.seeds)}", "", *lines])


def listed(values: Iterable[float], form: str = ".0f", unit: str = " %") -> str:
    return ", ".join(format(value, form) for value in values) + unit


def draw_track(panel: Any, time: Floats, posterior: Posterior, label: str = "") -> None:
    """Draw the probability of attending to talker 0, with its interval."""
    probability, lower, upper = posterior
    assert lower is not None and upper is not None
    (line,) = panel.plot(time, probability[:, 0], label=label)
    panel.fill_between(time, lower[:, 0], upper[:, 0], color=line.get_color(), alpha=0.2, lw=0)
    panel.set(ylabel="P(talker 0)", ylim=(-0.03, 1.03))

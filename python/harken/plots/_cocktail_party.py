"""Who spoke, who was attended, and what was turned down."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from harken.plots import _style

if TYPE_CHECKING:
    from harken._base.checks import Floats, Ints
    from harken._cocktail_party import CocktailParty


def plot_cocktail_party(
    party: CocktailParty, names: Sequence[str], attended: Ints, ears: Mapping[str, Floats]
) -> Figure:
    """The turns, the head, and under each title of `ears` the conversations' levels in that sound.

    `names` are the conversations', and `attended` is one of them for each second.
    """
    heights = [1.6, 0.7, *[1.2] * len(ears)]
    figure, axes = _style.figure(len(heights), size=(10, 6), sharex=True, height_ratios=heights)
    turns, head, *levels = axes[:, 0]
    rows = [("wearer", party.own_turns, "black")]
    for number, (name, conversation) in enumerate(zip(names, party.turns, strict=True)):
        rows += [(name, spans, _style.colour(number)) for spans in conversation]
    for row, (_, spans, colour) in enumerate(rows):
        turns.broken_barh([(a, b - a) for a, b in spans], (-row - 0.35, 0.7), facecolor=colour)
    turns.set_yticks(-np.arange(len(rows)), [name for name, _, _ in rows])

    yaw = np.asarray(party.scene.yaw)[::800]
    head.plot(np.arange(len(yaw)) * 800 / party.scene.fs, yaw, color="black", linewidth=1)
    head.set_ylabel("degrees")

    for panel, sound in zip(levels, ears.values(), strict=True):
        panel.plot(np.arange(party.seconds) + 0.5, party.levels(sound).clip(-15), ".-", ms=3)
        panel.set(ylabel="dB", ylim=(-16, 2), yticks=(-12, -6, 0))
    for panel in turns, *levels:
        _style.shade_attention(panel, attended, 1)
    titles = "Who speaks. The ground has the colour of those attended", "The head, to the left"
    for panel, title in zip(axes[:, 0], (*titles, *ears), strict=True):
        panel.set_title(title, loc="left", fontsize="medium")
    levels[-1].set(xlabel="time (s)", xlim=(0, party.seconds))
    figure.align_ylabels()
    return figure

"""A fitted static TRF, and how its penalty was chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from harken._base.checks import InputError
from harken.plots import _style

if TYPE_CHECKING:
    from harken.decoders._static_trf import StaticTRF


def plot_static_trf(decoder: StaticTRF, *, ax: Any = None) -> Figure:
    """The attended and ignored TRFs of the strongest channel, over the other channels' attended.

    A second panel shows the cross-validation, if there was one. ``ax`` takes the first alone.
    """
    if not decoder.fitted:
        raise InputError("decoder must be a fitted StaticTRF, found an unfitted one")
    searched = decoder.penalties_ is not None and ax is None
    figure, axes = _style.panels(ax, 1, 1 + searched, width_ratios=[2, 1][: 1 + searched])

    panel, lags = axes[0, 0], 1000 * decoder.lags_
    strongest = int(np.linalg.norm(decoder.attended_, axis=0).argmax())
    panel.plot(lags, decoder.attended_, color=_style.GREY, linewidth=0.5, alpha=0.35)
    panel.plot(lags, decoder.attended_[:, strongest], "-", linewidth=2, label="attended")
    panel.plot(lags, decoder.ignored_[:, strongest], "--", linewidth=2, label="ignored")
    panel.set(xlabel="lag (ms)")
    _style.label_response(panel.yaxis)
    name = decoder.channels_[strongest] if decoder.channels_ else f"channel {strongest}"
    panel.legend(frameon=False, title=_style.plain(name) if decoder.n_channels_ > 1 else None)

    if searched and decoder.explained_ is not None:
        panel = axes[0, 1]
        panel.semilogx(decoder.penalties_, 100 * decoder.explained_, ".-")
        low, high = panel.get_xlim()
        ticks = np.geomspace(low, high, 7)[1::2]  # the default's collide within a decade
        panel.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
        panel.minorticks_off()
        panel.axvline(decoder.penalty_, color=_style.GREY, linestyle=":")
        panel.set(xlabel="penalty", ylabel="held-out power explained (%)")
    return figure

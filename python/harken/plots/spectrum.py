"""A spectrum of spike trains."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from harken.plots import _style

if TYPE_CHECKING:
    from harken.spectra._spectrum import Spectrum

_LABELLED_PEAKS = 5


def plot_spectrum(result: Spectrum, *, title: str = "", ax: Any = None) -> Figure:
    """Power against frequency, with its interval and its significant peaks."""
    made, [[panel]] = _style.panels(ax)
    panel.plot(result.frequency, result.power, label="power")
    if result.lower is not None and result.upper is not None:
        bounds = result.lower, result.upper
        panel.fill_between(result.frequency, *bounds, alpha=0.15, linewidth=0, label="interval")
    if result.significant is not None and result.significant.any():
        frequency, power = result.frequency[result.significant], result.power[result.significant]
        panel.plot(frequency, power, "o", color=_style.colour(1), label="significant peak")
        for peak in power.argsort()[-_LABELLED_PEAKS:]:
            point = (frequency[peak], power[peak])
            panel.annotate(f"{point[0]:.4g} Hz", point, xytext=(5, 4), textcoords="offset points")
    panel.set(xlabel="frequency (Hz)", ylabel=f"power ({result.unit})")
    panel.set(xlim=(0, result.frequency[-1]), ylim=(0, None))
    panel.set_title(_style.plain(title), loc="left")
    if result.significant is not None and ax is not None:
        panel.legend(frameon=False)
    elif result.significant is not None:
        made.legend(loc="outside lower center", ncols=3, frameon=False)
    return made

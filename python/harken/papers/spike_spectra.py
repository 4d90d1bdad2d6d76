"""Miran's dissertation, section 2.3. `harken.spectra.simulate` has its simulators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from harken import spectra
from harken._base.progress import steps
from harken.papers._reproduction import Reproduction, listed
from harken.plots import _style
from harken.spectra import SparseSpectrum, Spectrum
from harken.spectra.simulate import autoregressive, dual_tone

_FS = 300.0  # the autoregressive peaks are given in radians per bin, and this rate is our choice


class Case(NamedTuple):
    """A simulation: its true frequencies, and the dissertation's grid, gamma and iterations."""

    simulate: Callable[..., Any]
    tones: tuple[float, float] = (1, 10)
    spacing: float = 0.125
    max_frequency: float = 17.375
    gamma: float = 1e-4
    iterations: int = 130

    def estimator(self) -> SparseSpectrum:
        """The method as published, for a raster of 300 bins a second."""
        return SparseSpectrum(
            max_frequency=self.max_frequency,
            spacing=self.spacing,
            drive="shared",
            penalty=self.gamma * (_FS / self.spacing / (4 * np.pi)) ** 2,
            stationary=False,
            accelerate=False,
            max_iterations=self.iterations,
            tolerance=0,
            samples=0,
        )


CASES = {
    "10 trains": Case(dual_tone),
    "40 trains": Case(partial(dual_tone, trains=40)),
    "one neuron": Case(partial(dual_tone, trains=1, mean=-3.7), iterations=300),
    "autoregressive": Case(autoregressive, (7.5, 30), 0.5, 49.5, 0.045, 100),
}
"""The dissertation's three simulations, and its first with four times the spikes."""


def run(case: Case, seed: int = 0) -> dict[str, Spectrum]:
    """One raster's spectrum by harken's default, as published, and by the three baselines."""
    raster = case.simulate(seed=seed)
    grid: dict[str, Any] = {"max_frequency": case.max_frequency, "spacing": case.spacing}
    # One taper comes closest to the dissertation's resolution. The kernels, which it does not
    # give, pass 90 % and under 0.01 % of the upper tone's power.
    psth = partial(spectra.psth_spectrum, raster, _FS, time_bandwidth=1, **grid)
    return {
        "sparse": SparseSpectrum(samples=0, **grid).fit(raster, _FS).spectrum_,
        "sparse, as published": case.estimator().fit(raster, _FS).spectrum_,
        "periodogram": spectra.periodogram(raster, _FS, **grid),
        "PSTH, narrow": psth(smoothing=0.05 / case.tones[1]),
        "PSTH, wide": psth(smoothing=0.5 / case.tones[1]),
        "state space": spectra.state_space_spectrum(raster, _FS, time_bandwidth=1, **grid),
    }


def reproduce(seeds: Sequence[int]) -> Reproduction:
    """Figures 2.2, 2.4 and 2.7, with the mean of all the seeds, since one draw is mostly luck."""
    figure, axes = _style.figure(len(CASES), 3, size=(10, 7.5), sharey=True, sharex="row")
    found, marked = [], []
    for (name, case), panels in zip(CASES.items(), axes, strict=True):
        runs = [run(case, seed) for seed in steps(seeds, name)]
        _draw(panels, case, runs)
        panels[0].set_ylabel(name)
        tops = [[_near(spectrum.peaks()[:2], case) for spectrum in r.values()] for r in runs]
        found.append([[near.any(axis=0).all() for near in each] for each in tops])
        marks = [_near(r["sparse"].peaks(significant=True), case) for r in runs]
        marked.append([[*near.any(axis=0), not near.any(axis=1).all()] for near in marks])
    titles = f"sparse, seed {seeds[0]}", "sparse, mean of the seeds", "baselines, mean of the seeds"
    for upper, lower, title in zip(axes[0], axes[-1], titles, strict=True):
        upper.set_title(title)
        lower.set_xlabel("frequency (Hz)")
    handles = [line for panel in axes[0] for line in panel.lines][1:]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)

    def rows(names: Any, verdicts: Any, published: Sequence[str]) -> list[tuple[str, str, str]]:
        shares = (listed(100 * column, "3.0f") for column in np.mean(verdicts, axis=1).T)
        return [(f"  {a}", b, c) for a, b, c in zip(names, shares, published, strict=True)]

    baselines = "too noisy", "both, and false ones", "misses one", "misses one"
    table = [
        (f"cases: {', '.join(CASES)}", "", ""),
        ("the two largest peaks are the true ones", "", ""),
        *rows(runs[0], found, ["", "both, in its one draw", *baselines]),
        ("the sparse spectrum marks as significant", "", ""),
        *rows(("the lower tone", "the upper tone", "anything else"), marked, [""] * 3),
    ]
    return Reproduction("Miran's dissertation, chapter 2: spectra of spikes", seeds, figure, table)


def _near(frequencies: Any, case: Case) -> Any:
    """Whether each frequency (rows) is within two grid steps of each tone (columns)."""
    return np.abs(frequencies[:, None] - case.tones) <= 2 * case.spacing


def _draw(panels: Any, case: Case, runs: list[dict[str, Spectrum]]) -> None:
    first = runs[0]["sparse"]
    heights, marks = first.power / first.power.max(), first.significant
    panels[0].plot(first.frequency, heights, linewidth=1)
    panels[0].plot(first.frequency[marks], heights[marks], "ko", markersize=3, label="significant")
    for index, name in enumerate(runs[0]):
        mean = np.mean([one[name].power for one in runs], axis=0)
        panel, frequency = panels[1 if index < 2 else 2], runs[0][name].frequency
        colour = _style.colour(index)
        panel.plot(frequency, mean / mean.max(), color=colour, lw=1, label=name, zorder=9 - index)
    for panel in panels:
        panel.vlines(case.tones, 0, 1.1, _style.GREY, ":", linewidth=0.8, zorder=0)
        panel.set(xlim=(0, case.max_frequency), ylim=(0, 1.1))

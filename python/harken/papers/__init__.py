"""The simulations of the papers that harken implements, with their settings and figures."""

from collections.abc import Sequence

import lazy_loader

from harken._base import checks
from harken.papers._reproduction import Reproduction

__all__ = ["NAMES", "Reproduction", "reproduce"]

NAMES = ("miran-eeg", "miran-meg", "akram", "heintz", "spike-spectra", "mixture")

__getattr__, _, _ = lazy_loader.attach(
    __name__, ["akram2016", "heintz", "miran2018", "mixture_dynamics", "spike_spectra"]
)


def reproduce(name: str, seeds: Sequence[int] | None = None) -> Reproduction:
    """Run a paper's simulation, draw its headline figure, and put the results beside its own.

    Parameters
    ----------
    name : str
        One of `NAMES`.
    seeds : sequence of int, optional
        The table is over all of them, and tracks and spectra are drawn for the first. By default
        as many from 0 up as take some seconds.
    """
    from harken.papers import akram2016, heintz, miran2018, mixture_dynamics, spike_spectra

    run, count = {
        "miran-eeg": (miran2018.reproduce_eeg, 20),
        "miran-meg": (miran2018.reproduce_meg, 20),
        "akram": (akram2016.reproduce, 10),
        "heintz": (heintz.reproduce, 10),
        "spike-spectra": (spike_spectra.reproduce, 10),
        "mixture": (mixture_dynamics.reproduce, 2),
    }[checks.choice("name", name, NAMES)]
    seeds = [checks.integer("each seed", s, 0) for s in (range(count) if seeds is None else seeds)]
    checks.integer("the number of seeds", len(seeds), 1)
    return run(seeds)

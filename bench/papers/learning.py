"""Real listeners as newcomers to a cohort of six others, with a response to the competitor.

usage: python -m bench.papers.learning [curve] [changes]      (three minutes each)

Neither the cohort nor the learning hears the tested speech. The cohort is made as the starter is.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import signal

from bench import real_eeg
from bench.harness import FIGURES
from bench.real_eeg import FOLDS, FS, Trials, correct
from bench.tables import table
from harken import Recording, Tracker
from harken._base.checks import Floats
from harken.decoders import LeastSquares, Likelihood
from harken.plots import _style
from harken.smoothers import GaussianKernel

SECONDS = 0, 20, 80, 160, 380
LABELLED = {"likelihood, with labels": Likelihood, "least squares, with labels": LeastSquares}
UNLABELLED = "cohort, no labels"
EARS = ["FT7", "T7", "TP7", "P9", "FT8", "T8", "TP8", "P10"]


@cache
def cohort(third: int, fold: int) -> Tracker:
    everyone = enumerate(real_eeg.listeners().values())
    return Tracker.cohort(real_eeg.training(x, fold) for n, x in everyone if n % 3 != third)


def newcomers(competing: bool = True) -> Iterator[tuple[Tracker, Trials, int]]:
    for number, trials in enumerate(real_eeg.listeners(competing=competing).values()):
        yield from ((cohort(number % 3, fold), trials, fold) for fold in range(FOLDS))


def learning(start: Tracker, worn: Recording, times: tuple[int, ...]) -> Iterator[Tracker]:
    """The model after each of these seconds without labels."""
    stream = start.stream()
    for before, seconds in zip((0, *times), times, strict=False):
        part = slice(FS * before, FS * seconds)
        stream.push(worn.neural[part], worn.envelopes[part])
        yield stream.snapshot()


def curve() -> None:
    found: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, competing in (
        (UNLABELLED, True),
        ("the same, if the competitor evokes nothing", False),
    ):
        for start, trials, fold in newcomers(competing):
            worn = real_eeg.worn(trials, fold)
            for seconds, tracker in zip(SECONDS, learning(start, worn, SECONDS), strict=True):
                found[name][seconds].append(correct(tracker, trials, fold))
                if competing:
                    found["null"][seconds].append(correct(tracker, trials, fold, null=True))
    for _, trials, fold in newcomers():
        worn = real_eeg.worn(trials, fold)
        for seconds in SECONDS[1:]:
            hearings = [worn.crop(t, min(t + 39, seconds)) for t in range(0, seconds, 39)]
            for name, kind in LABELLED.items():
                tracker = Tracker(kind().fit(hearings), GaussianKernel())  # only the scores count
                found[name][seconds].append(correct(tracker, trials, fold))
    means = {name: {s: 100 * np.mean(v) for s, v in row.items()} for name, row in found.items()}
    rows = [
        [name, *(f"{row[s]:.1f}" if s in row else "" for s in SECONDS)]
        for name, row in means.items()
    ]
    print(table(["seconds with the cap on", *map(str, SECONDS)], rows), flush=True)

    figure, [[axes]] = _style.figure(size=(7, 3.6))
    for name in UNLABELLED, *LABELLED:
        minutes, width = np.array(list(means[name])) / 60, 2.6 if name == UNLABELLED else 1.3
        axes.plot(minutes, list(means[name].values()), "o-", label=name, lw=width, ms=4)
    axes.axhline(50, color=_style.GREY, linestyle=":", linewidth=0.8)
    axes.set(xlabel="minutes with the cap on", ylabel="accuracy from one second of EEG (%)")
    figure.legend(loc="outside right center", frameon=False)
    _style.save(figure, FIGURES / "learning-curve.png")


def filtered(trial: Recording, corners: float | tuple[float, float], kind: str) -> Recording:
    sections = signal.butter(4, corners, kind, fs=FS, output="sos")
    return trial.replace(neural=signal.sosfiltfilt(sections, trial.neural, axis=0))


def with_a_leak(trial: Recording) -> Recording:
    """The ignored talker's sound reaches the electrodes, at a tenth of the EEG's size."""
    sound: Floats = trial.envelopes[:, 1 - trial.attended]
    pattern = 0.1 * trial.neural.std() * np.random.default_rng(0).standard_normal(64)
    return trial.replace(neural=trial.neural + np.outer(sound / sound.std(), pattern))


CHANGES: dict[str, Callable[[Recording], Recording]] = {
    "every other electrode": lambda trial: trial.pick(range(0, 64, 2), "average"),
    "eight electrodes around the ears": lambda trial: trial.pick(EARS, "average"),
    "four, nearly a Muse's": lambda trial: trial.pick(["P9", "AF7", "AF8", "P10"], "average"),
    "EEG low-passed at 8 Hz": lambda trial: filtered(trial, 8, "lowpass"),
    "EEG from 2 to 8 Hz": lambda trial: filtered(trial, (2, 8), "bandpass"),
    "the ignored talker leaks into the electrodes": with_a_leak,
}


def after_nobody(start: Tracker, worn: Recording) -> Tracker:
    """The model after 13 minutes of following nobody: the listener's own EEG, backwards."""
    stream = start.stream()
    for shift in 0, 17 * FS:
        stream.push(worn.neural[::-1], np.roll(worn.envelopes, shift, axis=0))
    return stream.snapshot()


def changes() -> None:
    found = defaultdict(list)
    for start, heard, fold in newcomers():
        cases = {name: [change(trial) for trial in heard] for name, change in CHANGES.items()}
        starts = {name: start.for_cap(trials[0].channels) for name, trials in cases.items()}
        cases["13 minutes of following nobody, first"] = heard
        for name, trials in cases.items():
            worn = real_eeg.worn(trials, fold)
            first, last = learning(starts.get(name) or after_nobody(start, worn), worn, (20, 380))
            tests = (first, False), (last, False), (last, True)
            found[name].append([correct(tracker, trials, fold, null) for tracker, null in tests])
    rows = [[name, *(f"{100 * v:.1f}" for v in np.mean(each, 0))] for name, each in found.items()]
    print(table(["the newcomer has", "after 20 s", "after 380 s", "null"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["curve", "changes"]:
        {"curve": curve, "changes": changes}[part]()

"""The presets on real EEG: from one second, through a switch, and with faults.

usage: python -m bench.papers.decoding [fitted] [picture]      (five minutes in all)
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from bench import real_eeg
from bench.harness import FIGURES
from bench.real_eeg import FOLDS, FS, Trials
from bench.tables import table
from harken import Recording, Track, Tracker, datasets
from harken._base.checks import Floats
from harken.evaluation import evaluate
from harken.evaluation._report import page
from harken.evaluation.metrics import Switching, calibration, switching
from harken.plots import _style

PRESETS = "delay-search", "likelihood", "least-squares", "heintz"
CHANNEL = np.arange(64)
NOISE = np.random.default_rng(0).standard_normal((100 * FS, 1))
FAULTS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda eeg: eeg,
    "EEG 62 ms late": lambda eeg: np.roll(eeg, 4, axis=0),
    "EEG 203 ms late": lambda eeg: np.roll(eeg, 13, axis=0),
    "a twentieth of the gain": lambda eeg: eeg / 20,
    "8 of 64 channels lost": lambda eeg: np.where(CHANNEL % 8 == 3, np.nan, eeg),
    "one noisy electrode": lambda eeg: eeg + 5 * eeg.std() * NOISE * (CHANNEL == 46),
}


def followed(track: Track, test: Recording) -> Switching:
    attended = test.window_labels(track.window, len(track.time))
    return switching(track.probability, attended, window=track.window, latency=track.latency)


def measures(preset: str, trials: Trials, fold: int) -> Iterator[tuple[str, object]]:
    tracker = Tracker.preset(preset).fit(real_eeg.training(trials, fold))
    yield "second", real_eeg.correct(tracker, trials, fold)
    yield "second's null", real_eeg.correct(tracker, trials, fold, null=True)
    test = real_eeg.with_a_switch(trials, fold)
    null = real_eeg.with_a_switch(trials, fold, null=True)
    cases = {name: fault(test.neural) for name, fault in FAULTS.items()} | {"null": null.neural}
    for name, neural in cases.items():
        track = tracker.track(test.replace(neural=neural))
        yield name, followed(track, test).accuracy
        if name in ("none", "null") and track.listening is not None:
            yield f"listening, {name}", track.listening
        if name == "none":
            yield "switch", followed(track, test).switch_time
            yield "probability", track.probability
            yield "attended", test.window_labels(track.window, len(track.time))


def percent(values: list[float]) -> str:
    return f"{100 * np.mean(values):.1f}"


def summary(found: dict[str, list]) -> dict[str, str]:
    each = 100 * np.reshape(found["second"], (-1, FOLDS)).mean(axis=1)
    error = calibration(np.vstack(found["probability"]), np.hstack(found["attended"])).error
    cells = {
        "accuracy from 1 s": percent(found["second"]),
        "its range over listeners": f"{each.min():.0f} to {each.max():.0f}",
        "its null": percent(found["second's null"]),
        "seconds to switch": f"{np.mean(found['switch']):.1f}",
        "calibration error": f"{error:.3f}",
    } | {f"tracking, {name}": percent(found[name]) for name in (*FAULTS, "null")}
    if found["listening, none"]:
        yes, no = np.hstack(found["listening, none"]), np.hstack(found["listening, null"])
        said, truth = np.r_[yes, no], np.repeat([1, 0], len(yes))
        cells["listening over a half"] = percent(yes > 0.5)
        cells["the same in the null"] = percent(no > 0.5)
        cells["its calibration error"] = f"{calibration(np.c_[1 - said, said], truth).error:.3f}"
    return cells


def fitted() -> None:
    for competing, presets in (True, PRESETS), (False, PRESETS[1:3]):
        listeners, columns = real_eeg.listeners(competing=competing), []
        for preset in presets:
            found = defaultdict(list)
            for trials in listeners.values():
                for fold in range(FOLDS):
                    for name, value in measures(preset, trials, fold):
                        found[name].append(value)
            columns.append(summary(found))
        rows = [[name, *(column.get(name, "") for column in columns)] for name in columns[0]]
        print(table(["competing" if competing else "plain", *presets], rows), flush=True)


def picture() -> None:
    results = evaluate(datasets.dtu(competing=True), ["likelihood", "least-squares"], null=39)
    _style.save(page.overview(results), FIGURES / "evaluation.png")
    print(results)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (fitted, picture)}
    for name in sys.argv[1:] or parts:
        parts[name]()

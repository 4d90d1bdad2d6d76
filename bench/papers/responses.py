"""Response functions of the real listeners, fixed and over time.

usage: python -m bench.papers.responses [LISTENER...]
"""

import sys
import warnings

import numpy as np

from bench import real_eeg
from bench.harness import FIGURES
from bench.real_eeg import FS, GUARD, Trials
from bench.tables import table
from harken import DataWarning, Recording, datasets, trf
from harken.plots import _style
from harken.plots.dynamic_trf import plot_dynamic_trf
from harken.plots.scalp import plot_response

ATOMS = {"spacing": 2 / FS, "width": 0.016}  # these responses have no finer detail
SHIFTS = -9, -6, -3, 3, 6, 9  # seconds by which the null controls move the EEG
METHODS = {
    "rls": trf.RecursiveTRF(**ATOMS),
    "gaussian": trf.DynamicTRF(components=1, **ATOMS),
    "mixture": trf.DynamicTRF(**ATOMS),
}


def fixed(names: list[str]) -> None:
    models = [trf.RidgeTRF(null=999).fit(trials) for trials in datasets.dtu(names).values()]
    print(f"held-out r {np.nanmean([model.correlation_ for model in models]):.3f}")
    print("p of each listener", *(model.p_value_ for model in models), flush=True)
    average = trf.grand_average(model.response() for model in models)
    _style.save(plot_response(average), FIGURES / "ridge-trf.png")


def halves(trials: Trials) -> list[Recording]:
    """Each half of the passage from all ten trials, so that attention moves every 24.5 s."""
    spans = (0, 25 - GUARD), (25 + GUARD, 50)
    return [real_eeg.joined([trial.crop(*span) for trial in trials]) for span in spans]


def shares(responses: trf.Responses, recording: Recording) -> np.ndarray:
    """Of the windows in which the attended talker has the larger TRF, and the deeper M100."""
    samples = np.minimum(responses.time * FS, len(recording.labels) - 1).astype(int)
    larger = np.linalg.norm(responses.trf, axis=1).argmax(axis=1)
    deeper = responses.m100().amplitude.argmin(axis=1)
    return np.mean([larger, deeper] == recording.labels[samples], axis=1)


def over_time(names: list[str]) -> None:
    rows, listeners = [], [halves(trials) for trials in real_eeg.listeners(names).values()]
    for name, method in METHODS.items():
        found = []
        for training, test in listeners:
            model = method.clone().fit(training)
            nulls = [real_eeg.stretch(test, 0, test.duration, late) for late in SHIFTS]
            real, *null = (shares(model.responses(one), one) for one in (test, *nulls))
            found.append([*real, *np.mean(null, axis=0)])
            if name == "mixture" and len(found) == 1:
                figure = plot_dynamic_trf(model.responses(test), test)
                _style.save(figure, FIGURES / "dynamic-trf-eeg.png", dpi=75)
        rows.append([name, *(f"{100 * share:.0f}" for share in np.mean(found, axis=0))])
    print(table(["method", "larger TRF, %", "deeper M100", "null: larger", "null: deeper"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    for part in fixed, over_time:
        part(sys.argv[1:] or list(datasets.DTU_LISTENERS))

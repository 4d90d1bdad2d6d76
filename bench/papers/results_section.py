"""The manual's figures of an evaluation and of responses, on the DTU listeners.

usage: python -m bench.papers.results_section [responses] [baseline] [electrodes] [worn]
"""

import sys
import warnings

import numpy as np

from bench import harness
from bench.tables import table
from harken import DataWarning, Recording, trf
from harken.decoders import Likelihood
from harken.evaluation import Results, evaluate
from harken.evaluation._report import page
from harken.plots import _style
from harken.plots.scalp import plot_response

EARS = ["FT7", "T7", "TP7", "P9", "FT8", "T8", "TP8", "P10"]


def study() -> dict[str, list[Recording]]:
    """Each hearing of the passage in five parts of 10 s. The same parts are a group."""
    dtu, listeners = harness.dtu(), {}
    for path in dtu.listeners():
        wholes = [Recording(x, s, dtu.FS, a, channels=dtu.CHANNELS) for x, s, a in dtu.trials(path)]
        listeners[path.stem] = [
            whole.crop(10 * part, 10 * part + 10).replace(group=part)
            for whole in wholes
            for part in range(5)
        ]
    return listeners


def show(results: Results) -> None:
    keys = ["window_accuracy", "window_accuracy_lower", "window_accuracy_upper"]
    rows = [[row["tracker"], *(f"{100 * row[k]:.1f}" for k in keys)] for row in results.summary]
    print(table(["tracker", "right from 1 s", "from", "to"], rows), results.answer, flush=True)


def responses() -> None:
    listeners = study().values()
    models = [trf.RidgeTRF(null=999).fit(trials) for trials in listeners]
    print(f"held-out r {np.nanmean([model.correlation_ for model in models]):.3f}")
    print("p of each listener", [model.p_value_ for model in models])
    each = {
        "ridge-trf": [model.response() for model in models],
        "likelihood-response": [trf.decoder_response(Likelihood().fit(t), t) for t in listeners],
    }
    for name, found in each.items():
        _style.save(plot_response(trf.grand_average(found)), harness.FIGURES / f"{name}.png")


def baseline() -> None:
    results = evaluate(study(), ["likelihood", "least-squares"], null=39)
    _style.save(page.overview(results), harness.FIGURES / "evaluation.png")
    show(results)


def electrodes() -> None:
    show(evaluate(study(), channels={"ears": EARS}, reference="average", null=0))
    show(evaluate(study(), best_channels=len(EARS), reference="average", null=0))


def worn() -> None:
    show(evaluate(study(), worn=[0, 1, 6], minutes=1, null=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    parts = {part.__name__: part for part in (responses, baseline, electrodes, worn)}
    for name in sys.argv[1:] or parts:
        parts[name]()

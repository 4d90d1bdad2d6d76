"""Whether `evaluate`'s p-values and intervals mean what they say. It takes 15 minutes.

The first table has the percentage of p-values at or below 0.05, 0.25 and 0.5. The second has the
mean accuracies, and the percentage of 95 % intervals that cover them. The third has the percentage
of false positives in each test of a design.

usage: python -m bench.papers.inference [LISTENERS]
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

from bench import real_eeg
from bench.tables import table
from harken import Recording, simulate
from harken.evaluation import evaluate
from harken.evaluation._statistics.design import COMPARED, Design, comparisons

TESTED = ("window_accuracy", "accuracy", "steady_accuracy", "offline_accuracy", "switch_time")
COVERED = ("window_accuracy", "accuracy")
TABLES = {
    "listeners": ["listener"],
    "conditions": ["listener", "condition"],
    "trials": ["listener", "level"],
}
DESIGNS = ((6, 6), 1.0), ((15, 15), 1.0), ((18, 8), 2.0)


def simulated(count: int, snr: float, null: int) -> list[dict]:
    """One head, with new speech and noise each time: five trials of 30 s on eight channels."""
    studies = (simulate.trials(5, 30, seed=n, channels=8, fs=32, snr=snr) for n in range(count))
    options = {"null": null, "switch_every": 15, "windows": [1]}
    return [evaluate(trials, **options).listeners[0] for trials in studies]


def groups(count: int) -> list[dict]:
    """The summaries of three listeners without a response, who all hear the same four stories."""
    rows = []
    for number in range(count):
        stories = [simulate.speech_envelopes(20, fs=32, seed=4 * number + k) for k in range(4)]
        options = {"switches": (), "channels": 4, "fs": 32, "snr": -np.inf}
        study = [
            [
                simulate.listener(
                    seed=k, subject=3 * number + one, envelopes=story, first=k % 2, **options
                ).replace(group=k)
                for k, story in enumerate(stories)
            ]
            for one in range(3)
        ]
        rows += evaluate(study, null=19, windows=[1]).summary
    return rows


def mismatched(repeats: int) -> list[dict]:
    """Real EEG of six hearings of one passage, on 16 channels, beside speech that was not heard."""
    rows = []
    for number, hearings in enumerate(real_eeg.listeners().values()):
        for seed in range(number * repeats, (number + 1) * repeats):
            speech = simulate.speech_envelopes(50, seed=seed)
            wholes = [Recording(one.neural[:, ::4], speech, one.fs, 0) for one in hearings[:6]]
            trials = [
                r.crop(10 * g, 10 * g + 10).replace(group=g) for g in range(5) for r in wholes
            ]
            rows += evaluate(trials, null=199, windows=[1]).listeners
    return rows


def designs(sizes: tuple[int, int], spread: float, count: int) -> dict[str, list[float]]:
    """Each test's p-values on accuracies with no effect, in two groups and two conditions.

    The second group scatters ``spread`` times as widely.
    """
    random, found = np.random.default_rng(0), defaultdict(list)
    hearing = np.repeat(["normal", "impaired"], sizes).tolist()
    scatter = np.repeat([0.03, 0.03 * spread], sizes)[:, None]
    for _ in range(count):
        ages = random.uniform(20, 80, len(hearing))
        own, noise = (random.standard_normal((len(hearing), n)) for n in (1, 4))
        trials = pd.DataFrame(
            {"listener": str(n), "hearing": hearing[n], "age": ages[n], "condition": "ab"[k % 2]}
            | {"level": float(k // 2), "window_accuracy": value}
            for (n, k), value in np.ndenumerate(0.7 + scatter * (own + noise))
        )
        factors = trials.drop(columns="window_accuracy").set_index("listener").groupby("listener")
        design = Design({name: own.to_dict("records") for name, own in factors})
        tables = {
            name: trials.groupby(keys, as_index=False)
            .window_accuracy.mean()
            .assign(tracker="", factor="condition", window=1, **dict.fromkeys(COMPARED[1:], np.nan))
            .to_dict("records")
            for name, keys in TABLES.items()
        }
        for adjusted in [], ["age"]:
            for test in comparisons(design, tables, False, adjusted):
                name = " by ".join(filter(None, [test["factor"], test["within"]]))
                if "level" not in name[1:] and (not adjusted or test["factor"] == "hearing"):
                    found[name + ", given age" * len(adjusted)].append(test["p"])
    return found


def significant(name: str, rows: list[dict]) -> list[str]:
    def shares(key: str) -> str:
        p = np.array([row[f"{key}_p"] for row in rows])
        found = (f"{100 * np.mean(p <= level + 1e-9):.1f}" for level in (0.05, 0.25, 0.5))
        return "-" if np.isnan(p).all() else " / ".join(found)

    return [f"{name} ({len(rows)})", *map(shares, TESTED)]


def covered(name: str, rows: list[dict], truth: float | None = None) -> list[str]:
    """The truth is the mean of all the repeats, unless it is known."""
    cells = []
    for key in COVERED:
        mean = truth or np.mean([row[key] for row in rows])
        inside = np.mean([row[f"{key}_lower"] <= mean <= row[f"{key}_upper"] for row in rows])
        cells += [f"{100 * mean:.1f}", f"{100 * inside:.1f}"]
    return [f"{name} ({len(rows)})", *cells]


def main(count: int = 400) -> None:
    warnings.simplefilter("ignore")
    nothing = {"simulated, no response": simulated(count, -np.inf, 199)}
    nothing["real EEG, unheard speech"] = mismatched(max(count // 40, 1))
    nothing["groups of three, no response"] = groups(count // 4)
    print(table(["data", *TESTED], [significant(*item) for item in nothing.items()]), flush=True)
    rows = [covered(*item, 0.5) for item in nothing.items()]
    rows += [covered(f"simulated, {snr} dB", simulated(count // 2, snr, 0)) for snr in (-20, -14)]
    print(table(["data", "accuracy", "covered", "tracking", "covered"], rows))
    each = [designs(*design, 5 * count // 2) for design in DESIGNS]
    rows = [
        [name, *(f"{100 * np.mean(np.array(p[name]) <= 0.05):.1f}" for p in each)]
        for name in each[0]
    ]
    print(table(["test", *(f"{a} and {b}, spread {s:g}" for (a, b), s in DESIGNS)], rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

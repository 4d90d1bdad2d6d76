"""Whether ``listening`` is a probability on real EEG, and how often sound data raise a warning.

usage: python -m bench.papers.listening

Each 100 s test is run as it is, and with its EEG reversed in time, as if nobody were followed.
"""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from bench import harness
from bench.tables import table
from harken import Recording, Tracker
from harken._base.checks import Floats
from harken.evaluation.metrics import calibration_of_sums, calibration_sums

KINDS = {
    "noisy": "electrode",
    "dead": "electrode",
    "leaks": "leak",
    "edge": "edge",
    "nobody": "nobody",
}


def joined(trials: list[Any], fold: int) -> tuple[Floats, Floats]:
    part = slice(640 * fold, 640 * (fold + 1))
    envelopes = [np.roll(s[part], attended, axis=1) for _, s, attended in trials]
    return np.concatenate([x[part] for x, _, _ in trials]), np.concatenate(envelopes)


def measure(preset: str, ignored: float) -> tuple[list[str], Counter[str]]:
    dtu, someone, nobody = harness.dtu(), [], []
    warned: Counter[str] = Counter()
    for path in dtu.listeners():
        trials = dtu.trials(path)
        trials = dtu.with_ignored_response(trials, ignored) if ignored else trials
        for fold in range(dtu.FOLDS):
            neural, envelopes = joined(trials, fold)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                tracker = Tracker.preset(preset).fit(dtu.training(trials, fold))
                someone.append(
                    tracker.track(Recording(neural, envelopes, 64), learn=False).listening
                )
            texts = " ".join(str(warning.message) for warning in caught)
            warned.update({f"{kind} {path.stem}" for word, kind in KINDS.items() if word in texts})
            nobody.append(
                tracker.track(Recording(neural[::-1], envelopes, 64), learn=False).listening
            )
    yes, no = np.ravel(np.array(someone)), np.ravel(np.array(nobody))
    (sums,) = calibration_sums(np.r_[yes, no][None], np.repeat([1.0, 0.0], len(yes))[None])
    error = calibration_of_sums(*sums).error
    shares = [f"{100 * np.mean(said > 0.5):.0f} %" for said in (yes, no)]
    return [f"`{preset}`", "yes" if ignored else "no", *shares, f"{error:.3f}"], warned


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for preset in "likelihood", "adaptive":
        for ignored in 0.0, 0.4:
            row, warned = measure(preset, ignored)
            rows.append(row)
            print(f"{preset}, {ignored}: warnings in five folds each: {dict(warned)}", flush=True)
    header = [
        "preset",
        "competitor evokes",
        "said when true",
        "said when false",
        "calibration error",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()

"""How often the tests on TRFs find an effect in data that has none, and how well intervals cover.

The noise is the DTU listeners' EEG, played backwards from a random moment, so that it has real
spectra and real correlations between electrodes but no response to the speech.

usage: python -m bench.papers.trf_inference [STUDIES]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy import stats

from bench import real_eeg
from bench.tables import table
from harken import DataWarning, Recording, trf
from harken.trf import ScalpResponse

CHANNELS = ["Fz", "FCz", "Cz", "F3", "F4", "C3", "C4", "Pz"]
SIZE, NOISY = 12, 6  # listeners in a study, and in a second group that has twice the noise
PERMUTATIONS = 200
MODEL = trf.RidgeTRF(0, 0.3, null=199)


def listeners(count: int, random: np.random.Generator) -> list[list[Recording]]:
    """Each has five trials of 10 s, and the two talkers' true envelopes."""
    hearings = [one.pick(CHANNELS) for trials in real_eeg.listeners().values() for one in trials]
    found = []
    for index in random.integers(len(hearings), size=count):
        eeg = hearings[index].neural[::-1]
        noise = np.roll(eeg / eeg.std(), random.integers(len(eeg)), axis=0)
        whole = hearings[index].replace(neural=noise, group=None)
        found.append([whole.crop(10 * part, 10 * part + 10) for part in range(5)])
    return found


def scaled(response: ScalpResponse, factor: float) -> ScalpResponse:
    return replace(response, attended=factor * response.attended)


def significant(*groups: list[ScalpResponse], talker: str = "attended") -> bool:
    clusters = trf.cluster_test(*groups, talker=talker, permutations=PERMUTATIONS)
    return bool(clusters) and clusters[0].p < 0.05


def above_zero(values: list[float]) -> bool:
    return bool(stats.ttest_1samp(values, 0, alternative="greater").pvalue < 0.05)


def covers(noise: list[ScalpResponse]) -> tuple[bool, bool]:
    """Whether the intervals hold the amplitude and the latency of an N1 that is added."""
    size, latency = -0.15, 0.1
    wave = size * np.exp(-0.5 * ((noise[0].lags[:, None] - latency) / 0.02) ** 2)
    average = trf.grand_average(replace(one, attended=one.attended + wave) for one in noise)
    (n1,) = trf.peak_table(average, windows={"N1": (0.06, 0.15)})
    return (
        n1["amplitude_lower"] <= size <= n1["amplitude_upper"],
        n1["latency_lower"] <= latency <= n1["latency_upper"],
    )


def main(studies: int = 300) -> None:
    random = np.random.default_rng(0)
    pool = listeners(max(3 * studies, 2 * SIZE), random)  # from whom each study draws its own
    models = [MODEL.clone().fit(trials) for trials in pool]
    both = MODEL.clone(features=["envelope", "onsets"])
    added = [float(trf.added_correlation(trials, both)["onsets"].mean()) for trials in pool]
    correlations = [float(np.mean(np.asarray(model.correlation_))) for model in models]
    responses = [model.response() for model in models]
    errors = {"a listener's prediction": [float(m.p_value_ or 1) <= 0.05 for m in models]}
    for _ in range(studies):
        ours, theirs = random.choice(len(pool), (2, SIZE), replace=False)
        first, second = ([responses[index] for index in group] for group in (ours, theirs))
        amplitude, latency = covers(first)
        outcomes = {
            "the listeners' mean prediction": above_zero([correlations[i] for i in ours]),
            "what onsets add": above_zero([added[i] for i in ours]),
            "clusters: attended vs ignored": significant(first, talker="difference"),
            "clusters: two conditions": significant(
                list(map(ScalpResponse.__sub__, first, second))
            ),
            "clusters: two groups": significant(first, second),
            "clusters: one group is twice as noisy": significant(
                first, [scaled(one, 2) for one in second]
            ),
            "clusters: and half as large": significant(
                first, [scaled(one, 2) for one in second[:NOISY]]
            ),
            "interval of a peak's amplitude": not amplitude,
            "interval of a peak's latency": not latency,
        }
        for name, wrong in outcomes.items():
            errors.setdefault(name, []).append(wrong)
    rows = []
    for name, each in errors.items():
        low, high = stats.binomtest(sum(each), len(each)).proportion_ci()
        rows.append([name, f"{100 * np.mean(each):.1f}", f"{100 * low:.1f} to {100 * high:.1f}"])
    print(table(["test", "wrong, %", "95 % interval"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    main(*map(int, sys.argv[1:]))

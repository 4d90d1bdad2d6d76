"""Heintz et al.'s comparison of smoothers, on simulated scores in place of their EEG.

The scores have the accuracy of the paper's decoders. No setting is tuned towards its tables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from harken._base import checks
from harken._base.checks import Floats, Ints
from harken._base.progress import steps
from harken.evaluation.metrics import switching
from harken.papers._reproduction import Reproduction
from harken.plots import _style
from harken.smoothers import HMM, GainControl, StateSpace
from harken.smoothers._base import lag_of

_DEVIATION = 0.2  # of Fisher's z in 1 s. It only has to keep correlations clear of 1.
_RATES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)

PUBLISHED = {
    "causal HMM": (89.0, 20.3),
    "forward-backward": (97.2, 17.0),
    "Viterbi": (96.5, 38.5),
    "Markov chain": (87.7, 35.3),
    "Bayesian": (87.8, 22.0),
    "state space": (59.8, 7.7),
}
"""Table II: each smoother's steady accuracy in percent, and its switch time in seconds."""


class Experiment(NamedTuple):
    """The defaults are those of table I. Change one to repeat a sweep of figures 3 to 7.

    Attributes
    ----------
    window, interval : float
        Seconds per score, and between switches.
    switch_rate : float
        The HMM's.
    talkers, switches : int
    accuracy : float
        Of the decoder between two talkers, in 1 s. The paper's CCA has 0.582 (section V-D).
    """

    window: float = 1.0
    interval: float = 300.0
    switch_rate: float = 0.001
    talkers: int = 2
    switches: int = 100
    accuracy: float = 0.582


def simulate(experiment: Experiment, seed: int = 0) -> tuple[Floats, Ints]:
    """Independent correlations (windows, talkers), Gaussian in Fisher's z, and who is attended."""
    window = checks.positive("window", experiment.window)
    block = round(checks.number("interval", experiment.interval, window) / window)
    talkers = checks.integer("talkers", experiment.talkers, 2)
    turns = checks.integer("switches", experiment.switches, 0) + 1
    gap = math.sqrt(2) * ndtri(checks.number("accuracy", experiment.accuracy, 0.5, 0.9999))
    attended = np.arange(block * turns) // block % talkers
    noise = np.random.default_rng(seed).standard_normal((len(attended), talkers))
    z = _DEVIATION * (gap * np.eye(talkers)[attended] + noise / math.sqrt(window))
    return np.tanh(z), attended


def run(smoother: str, experiment: Experiment, seed: int = 0) -> tuple[float, float]:
    """Measure one of the smoothers of `PUBLISHED` as there, after fitting it to other scores."""
    hmm, window = HMM(experiment.switch_rate), experiment.window
    model = {
        "Markov chain": GainControl("markov-chain"),
        "Bayesian": GainControl("bayesian"),
        "state space": StateSpace(monotone=False),
    }.get(checks.choice("smoother", smoother, PUBLISHED), hmm)
    training = simulate(experiment._replace(interval=300.0, switches=100), 1000 + seed)
    model.fit(*training, window, score_kind="correlation")
    scores, attended = simulate(experiment, seed)
    if smoother == "Viterbi":
        probability, latency = np.eye(experiment.talkers)[hmm.viterbi(scores)], math.inf
    elif smoother == "forward-backward":
        probability, latency = hmm.smooth(scores), math.inf
    else:
        probability, latency = model.filter(scores), lag_of(model, experiment.talkers, window, None)
    found = switching(probability, attended, window=window, latency=latency)
    return 100 * found.steady_accuracy, found.switch_time


def reproduce(seeds: Sequence[int]) -> Reproduction:
    """Figure 2, around one switch; figure 5, the trade-off; and tables II to IV."""

    def mean(smoother: str, experiment: Experiment) -> Floats:
        return np.asarray(np.mean([run(smoother, experiment, seed) for seed in seeds], axis=0))

    def row(name: str, ours: Floats, theirs: Sequence[float]) -> tuple[str, str, str]:
        form = "{:.1f} %, {:4.1f} s".format
        return f"  {name}", form(*ours), form(*theirs) if theirs else ""

    figure, ((tracks,), (curves,)) = _style.figure(2, size=(8, 7), height_ratios=[1, 2])
    scores, attended = simulate(Experiment(switches=1), seeds[0])
    hmm = HMM(0.001).fit(*simulate(Experiment(), 1000 + seeds[0]), 1.0, score_kind="correlation")
    for probability in hmm.filter(scores)[:, 0], hmm.smooth(scores)[:, 0], 1 - hmm.viterbi(scores):
        tracks.plot(probability)
    tracks.plot(1 - attended, ":", color=_style.GREY)
    tracks.set(xlabel="time (s)", ylabel="P(talker 0)", xlim=(150, 450))

    rows = [("steady accuracy and switch time", "", "")]
    for index, name in enumerate(steps(PUBLISHED, "smoothers")):
        ours, colour = mean(name, Experiment()), _style.colour(index)
        rows.append(row(name, ours, PUBLISHED[name]))
        curves.plot(*ours[::-1], "o", color=colour, label=name)
        curves.plot(*PUBLISHED[name][::-1], "*", markersize=13, color=colour)
        if index < 3:  # the forms of the HMM
            steady, time = np.transpose([mean(name, Experiment(switch_rate=r)) for r in _RATES])
            curves.plot(time, steady, color=colour)
    curves.plot([], [], color=_style.GREY, label="other switch rates")
    curves.plot([], [], "*", markersize=13, color=_style.GREY, label="published")
    curves.set(xlabel="switch time (s)", ylabel="steady accuracy (%)", xlim=(0, None))
    curves.legend(frameon=False, loc="lower right")
    for name, experiment, published in (
        ("causal HMM, least squares", Experiment(accuracy=0.577), (90.1, 34.8)),
        ("causal HMM, three talkers", Experiment(talkers=3), (88.5, 52.7)),
        ("null control: scores at chance", Experiment(accuracy=0.5), ()),
    ):
        rows.append(row(name, mean("causal HMM", experiment), published))
    return Reproduction("Heintz et al., figures 2 and 5: simulated scores", seeds, figure, rows)

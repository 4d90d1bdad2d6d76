"""Heintz et al.'s comparison of smoothers and their sweeps, on simulated scores.

The scores are independent Gaussians that are right as often as the paper's decoders in 1 s. No
setting is tuned towards its tables.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bench.harness import FIGURES, SHARED
from harken import evaluation
from harken.plots import _style
from harken.smoothers import HMM, GainControl, StateSpace
from harken.smoothers._base import lag_of

CCA, LEAST_SQUARES = 0.582, 0.577  # right in 1 s (section V-D)
SWITCHES = 1000  # for each point
DEVIATION = 0.2  # of Fisher's z in 1 s. It only has to keep correlations clear of 1.
RATES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
PUBLISHED = {  # table II: steady accuracy (%), switch time (s)
    "causal HMM": (89.0, 20.3),
    "forward-backward": (97.2, 17.0),
    "Viterbi": (96.5, 38.5),
    "Markov chain": (87.7, 35.3),
    "Bayesian": (87.8, 22.0),
    "state space": (59.8, 7.7),
}
HMM_FORMS = ("causal HMM", "forward-backward", "Viterbi")


class Scene(NamedTuple):
    """The defaults are those of table I."""

    window: float = 1.0
    switch_rate: float = 0.001
    interval: float = 300.0
    talkers: int = 2
    accuracy: float = CCA
    switches: int = SWITCHES

    def scores(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Correlations and the attended talker. Their noise falls with the root of the window."""
        block = round(self.interval / self.window)
        attended = np.arange(block * (self.switches + 1)) // block % self.talkers
        gap = math.sqrt(2) * stats.norm.ppf(self.accuracy)
        noise = np.random.default_rng(seed).standard_normal((len(attended), self.talkers))
        z = DEVIATION * (gap * np.eye(self.talkers)[attended] + noise / math.sqrt(self.window))
        return np.tanh(z), attended


def judge(name: str, scene: Scene, step: float | None = None) -> tuple[float, float]:
    """Steady accuracy (%) and switch time (s) of a smoother, fitted on scores of another seed."""
    smoother = {
        "Markov chain": GainControl("markov-chain", step=step),
        "Bayesian": GainControl("bayesian", step=step),
        "state space": StateSpace(monotone=False),  # as published
    }.get(name, HMM(scene.switch_rate))
    training = scene._replace(interval=300.0, switches=200)
    smoother.fit(*training.scores(seed=0), scene.window, score_kind="correlation")
    scores, attended = scene.scores(seed=1)
    if name == "Viterbi":
        probability, latency = np.eye(scene.talkers)[smoother.viterbi(scores)], math.inf
    elif name == "forward-backward":
        probability, latency = smoother.smooth(scores), math.inf
    else:
        probability = smoother.filter(scores)
        latency = lag_of(smoother, scene.talkers, scene.window, None)
    found = evaluation.switching(probability, attended, window=scene.window, latency=latency)
    return 100 * found.steady_accuracy, found.switch_time


def real_scores(shared: Path) -> np.ndarray:
    """Correlations (listeners, seconds, [attended, ignored]) of both conditions, end to end."""
    conditions = []
    for path in sorted((shared / "data" / "two-talker-reconstructions").glob("*.npz")):
        with np.load(path) as data:
            signals, fs = np.c_[data["envelopes"], data["reconstructions"]], int(data["fs"])
        whole = signals[: len(signals) // fs * fs].astype(float)
        z = stats.zscore(whole.reshape(-1, fs, signals.shape[1]), axis=1)
        conditions.append(np.einsum("wsl,wst->lwt", z[..., 2:], z[..., :2]) / fs)
    return np.concatenate(conditions, axis=1)


def track_real_scores(
    scores: np.ndarray, tested: np.ndarray | None = None, *, others: bool = False
) -> dict[str, float]:
    """Means over listeners of the causal HMM, with the talkers trading places every 290 s.

    The emissions are fitted on the listener's own scores, or on those of the ``others``.
    """
    attended = np.arange(4 * 290) // 290 % 2
    found = []
    for index, own in enumerate((scores if tested is None else tested)[:, : len(attended)]):
        hmm = HMM(0.001).fit(np.delete(scores, index, axis=0) if others else scores[index], 0)
        probability = hmm.filter(np.where(attended[:, None], own[:, ::-1], own))
        found.append(evaluation.switching(probability, attended))
    return dict(zip(evaluation.Switching._fields, np.mean(found, axis=0), strict=True))


def print_tables(ours: dict[str, tuple[float, float]]) -> None:
    rows = [(f"II: {name}", PUBLISHED[name], ours[name]) for name in PUBLISHED]
    for table, scene, published in (
        ("III: least squares", Scene(accuracy=LEAST_SQUARES), ((90.1, 34.8), (98.1, 25.2))),
        ("IV: three talkers", Scene(talkers=3), ((88.5, 52.7), (95.5, 37.2))),
    ):
        for name, theirs in zip(HMM_FORMS, published, strict=False):
            rows.append((f"{table}, {name}", theirs, judge(name, scene)))
    print("| table | paper: steady | switch | ours: steady | switch |\n" + "| --- " * 5 + "|")
    for name, *pairs in rows:
        print(f"| {name} |", *(f"{steady:.1f} % | {time:.1f} s |" for steady, time in pairs))

    if (SHARED / "data").is_dir():
        scores = real_scores(SHARED)
        shuffled = np.random.default_rng(0).permuted(scores, axis=2)
        print("\n| emissions | all time | steady | switch |\n" + "| --- " * 4 + "|")
        for name, found in (
            ("the listener's own", track_real_scores(scores)),
            ("the other listeners'", track_real_scores(scores, others=True)),
            ("null control: talkers shuffled", track_real_scores(scores, shuffled)),
        ):
            print(
                f"| {name} | {found['accuracy'] * 100:.1f} % | "
                f"{found['steady_accuracy'] * 100:.1f} % | {found['switch_time']:.1f} s |"
            )


def draw_trade_off(ours: dict[str, tuple[float, float]]) -> None:
    figure, ((panel,),) = _style.figure(size=(8, 4.6))
    curves = {name: [judge(name, Scene(switch_rate=r)) for r in RATES] for name in HMM_FORMS}
    curves["Markov chain"] = [judge("Markov chain", Scene(), 1 / n) for n in (3, 5, 9, 13, 17, 25)]
    curves["Bayesian"] = [judge("Bayesian", Scene(), s) for s in (1, 0.6, 0.4, 0.3, 0.2, 0.14)]
    for index, name in enumerate(PUBLISHED):
        steady, time = np.transpose(curves.get(name, [ours[name]]))
        panel.plot(time, steady, ".-", color=_style.colour(index), label=name)
        panel.plot(*PUBLISHED[name][::-1], "*", markersize=13, color=_style.colour(index))
    panel.plot([], [], "*", markersize=13, color=_style.GREY, label="the paper's table II")
    panel.set(xlabel="switch time (s)", ylabel="steady accuracy (%)", xlim=(0, None))
    panel.legend(frameon=False, loc="center right")
    _style.save(figure, FIGURES / "heintz-trade-off.png")


def draw_sweeps() -> None:
    sweeps: dict[str, tuple[tuple[float, ...], Callable[[Any], Scene]]] = {
        "window (s)": ((0.25, 1, 3, 10, 30), lambda x: Scene(window=x)),
        "switch rate (1/s)": (RATES[::2], lambda x: Scene(switch_rate=x)),
        "time between switches (s)": ((20, 60, 150, 600), lambda x: Scene(interval=x)),
        "talkers": ((2, 3, 4, 8), lambda x: Scene(talkers=x)),
        "decoder right in 1 s (%)": ((54, 58.2, 65, 72, 80), lambda x: Scene(accuracy=x / 100)),
    }
    figure, axes = _style.figure(2, len(sweeps), size=(12, 4.8), sharex="col", sharey="row")
    for (label, (values, scene)), (upper, lower) in zip(sweeps.items(), axes.T, strict=True):
        for name in HMM_FORMS[:2]:
            steady, time = np.transpose([judge(name, scene(value)) for value in values])
            upper.plot(values, steady, "o-", label=name)
            lower.plot(values, time, "o-")
        lower.set(xlabel=label, xscale="log")
        lower.set_xticks(values, [f"{value:g}" for value in values])
        lower.minorticks_off()
    axes[0, 0].set_ylabel("steady accuracy (%)")
    axes[1, 0].set(ylabel="switch time (s)", ylim=(0, None))
    axes[0, 0].legend(frameon=False, loc="lower left")
    _style.save(figure, FIGURES / "heintz-sweeps.png", dpi=90)


def main() -> None:
    costly = {"state space": Scene(switches=300)}
    ours = {name: judge(name, costly.get(name, Scene())) for name in PUBLISHED}
    print_tables(ours)
    draw_trade_off(ours)
    draw_sweeps()


if __name__ == "__main__":
    main()

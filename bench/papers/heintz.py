"""Heintz et al.'s causal HMM on real two-talker scores, from another study than theirs."""

from pathlib import Path

import numpy as np
from scipy import stats

from bench import harness
from harken import evaluation
from harken.smoothers import HMM


def real_scores(folder: Path) -> np.ndarray:
    """Correlations (listeners, seconds, [attended, ignored]) of both conditions, end to end."""
    conditions = []
    for path in sorted(folder.glob("*.npz")):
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


def main() -> None:
    scores = real_scores(harness.data("two-talker-reconstructions"))
    shuffled = np.random.default_rng(0).permuted(scores, axis=2)
    print("| emissions | all time | steady | switch |\n" + "| --- " * 4 + "|")
    for name, found in (
        ("the listener's own", track_real_scores(scores)),
        ("the other listeners'", track_real_scores(scores, others=True)),
        ("null control: talkers shuffled", track_real_scores(scores, shuffled)),
    ):
        print(
            f"| {name} | {found['accuracy'] * 100:.1f} % | "
            f"{found['steady_accuracy'] * 100:.1f} % | {found['switch_time']:.1f} s |"
        )


if __name__ == "__main__":
    main()

"""How often the miran-eeg preset is right on real EEG, and whether it favours a voice.

Each listener heard one passage ten times. Every trial is rotated in time at random, EEG and speech
together, so that no stretch of the passage is always early or late. The competitor is the same
passage at another time, or another voice. In the null control the EEG is rotated away from both:
a fair tracker then picks the passage half of the time, whichever voice it is paired with.

The decoder learns nothing from labels, and the smoother is unfitted.
"""

import numpy as np
import soundfile
from scipy.signal import resample_poly

from bench import harness
from harken import Recording, Tracker, datasets
from harken.decoders import SparseRLS
from harken.frontend import FrontEnd
from harken.smoothers import StateSpace

# The 28 electrodes of a 64-channel BioSemi cap that are nearest to the paper's frontal, central and
# temporal ones: F1-F8, Fz, FC1-FC6, FCz, FT7, FT8, C1-C6, T7, T8, and TP7 and TP8 for FT9 and FT10.
CHANNELS = [*range(3, 16), *range(37, 47), *range(48, 53)]
FS, SAMPLES = 64, 3200
TRIALS = 5  # of each listener, for each kind of competitor
SETTLED = 60  # windows before any is scored


def voices(passage: np.ndarray) -> dict[str, list[np.ndarray]]:
    """Envelopes of competitors, by kind."""
    readers = sorted(harness.data("speech").glob("*.flac"))
    long = {}
    for name in "fM", "fW":
        data = np.load(harness.data("two-talker-reconstructions") / f"{name}.npz")
        long[name] = np.maximum(resample_poly(data["envelopes"].astype(float), FS, 125), 0)
    return {
        "the same passage": [passage],
        "the same, twice as fast": [np.tile(resample_poly(passage, 1, 2).clip(0), 2)],
        "the same, half as fast": np.split(resample_poly(passage, 2, 1).clip(0), 2),
        "LibriSpeech readers": [FrontEnd().envelopes(*soundfile.read(p))[:, 0] for p in readers],
        "an audiobook": np.split(long["fM"][2 * SAMPLES : 7 * SAMPLES, 0], 5),
        "another audiobook": np.split(long["fW"][2 * SAMPLES : 7 * SAMPLES, 0], 5),
    }


def passage_wins(
    eeg: np.ndarray, passage: np.ndarray, other: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The share of windows, by (balance off or on, real or null)."""
    start, third = rng.integers(SAMPLES), SAMPLES // 3
    apart = third + rng.integers(-third // 2, third // 2, 2)
    speech = np.c_[np.roll(passage, start), np.roll(other[:SAMPLES], start + apart[0])]
    shares = np.empty((2, 2))
    for balance, null in np.ndindex(2, 2):
        recording = Recording(np.roll(eeg, start - null * apart[1], axis=0), speech, FS)
        track = Tracker(SparseRLS(balance=bool(balance)), StateSpace()).track(recording)
        shares[balance, null] = np.mean(np.sign(track.probability[SETTLED:, 0] - 0.5) + 1) / 2
    return shares


def main() -> None:
    listeners, rng = list(datasets.dtu(cut=False).values()), np.random.default_rng(2018)
    passage = listeners[0][0].envelopes[:, 0]
    print("| competitor | right | null | right, `balance=False` | null |\n" + "| --- " * 5 + "|")
    for name, others in voices(passage).items():
        shares = [
            [
                passage_wins(trial.neural[:, CHANNELS], passage, others[k % len(others)], rng)
                for k, trial in enumerate(listener[:TRIALS])
            ]
            for listener in listeners
        ]
        each = 100 * np.mean(shares, axis=1).reshape(len(listeners), 4)[:, [2, 3, 0, 1]]
        cells = zip(each.mean(axis=0), each.std(axis=0, ddof=1) / np.sqrt(len(each)), strict=True)
        print(f"| {name} |", *(f"{mean:.1f} ± {error:.1f} |" for mean, error in cells))


if __name__ == "__main__":
    main()

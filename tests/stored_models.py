"""Write one model per preset in the current format, with its track of `probe`.

usage: python tests/stored_models.py tests/models/format-N

Run it once for each new format version. The files of a released version never change: they are
the proof that old models still open. The listeners are simulated.
"""

import sys
from pathlib import Path

import numpy as np

import harken
from harken.frontend import FrontEnd

CHANNELS = {
    "delay-search": 16,
    "likelihood": 64,
    "adaptive": 16,
    "heintz": 64,
    "miran-eeg": 28,
    "miran-meg": 1,
    "akram": 1,
    "least-squares": 16,
}


def probe(channels):
    """Noise from the one generator whose stream NumPy promises to keep."""
    random = np.random.RandomState(0)
    return harken.Recording(1e-5 * random.randn(640, channels), random.rand(640, 2), 64)


def main(folder):
    tracks = {}
    for preset, channels in CHANNELS.items():
        many = channels > 1
        fs, snr = (64, -18) if many else (200, -5)
        front = FrontEnd(fs=fs, reference="average" if many else None)
        names = [f"E{number + 1}" for number in range(channels)]
        trials = harken.simulate.trials(5, 60.0, channels=channels, fs=fs, snr=snr)
        recordings = [trial.replace(frontend=front, channels=names) for trial in trials]
        tracker = harken.Tracker.preset(preset).fit(recordings)
        tracker.save(folder / f"{preset}.harken")
        tracks[preset] = tracker.track(probe(channels)).probability
    np.savez(folder / "tracks.npz", **tracks)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

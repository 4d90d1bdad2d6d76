"""Write models, signals and Python's tracks for the C++ tests to match.

usage: python tests/cases.py FOLDER

The EEG is real if HARKEN_DTU names its folder, and simulated otherwise. A case is stored
in the model file's container, so the C++ tests need no second reader.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy import signal

import harken
from harken._base import model_file
from harken._presets import PRESETS
from harken.frontend import FrontEnd
from harken.track import outputs_of

FS, RAW_FS, AUDIO_FS = 64, 256, 8000
PREPARED_SECONDS, RAW_SECONDS = 24, 8  # the first sees two updates of a tracker that learns
CHANNELS = {"miran-eeg": slice(36, 64), "miran-meg": slice(37, 38), "akram": slice(37, 38)}


def trials():
    if not Path(os.environ.get("HARKEN_DTU") or "absent").is_dir():
        print("no real EEG: the cases are simulated")
        return harken.simulate.trials(4, 50.0, channels=64)
    found = harken.datasets.dtu("S1", cut=False)["S1"][:4]
    return [r.replace(neural=1e-6 * r.neural, channels=None) for r in found]


def raw(recording):
    """Faster EEG with electrode offsets, and noise that follows each envelope."""
    random = np.random.default_rng(0)
    neural = signal.resample_poly(recording.neural, RAW_FS // FS, 1)
    envelopes = signal.resample_poly(recording.envelopes, AUDIO_FS // FS, 1).clip(0)
    audio = (envelopes / envelopes.max()) ** (1 / 0.6) * random.uniform(-1, 1, envelopes.shape)
    return neural + random.uniform(-2e-3, 2e-3, neural.shape[1]), audio


def write(stem, tracker, recording, neural, neural_rate, audio, audio_rate):
    tracker.save(stem.with_suffix(".harken"))
    arrays = {
        "neural": neural,
        "neural_rate": neural_rate,
        "audio": audio,
        "audio_rate": audio_rate,
    } | outputs_of(tracker.track(recording))
    assert np.ptp(arrays["probability"][:, 0]) > 0.01, f"{stem.name}: a flat track proves nothing"
    entries = {name: np.array(value, dtype=float, order="C") for name, value in arrays.items()}
    stem.with_suffix(".case").write_bytes(model_file.packed(entries))


def main(folder):
    whole = trials()
    for preset in PRESETS:
        picked = [r.replace(neural=r.neural[:, CHANNELS.get(preset, slice(None))]) for r in whole]
        front = FrontEnd(fs=FS, reference="average" if picked[0].n_channels > 1 else None)
        tracker = harken.Tracker.preset(preset)
        if isinstance(tracker.decoder, harken.decoders.SparseRLS):
            # At the usual tolerance rounding decides where the solver stops, and no bound is tight.
            tracker.decoder.set_params(tolerance=1e-9, max_iterations=100_000)
        tracker.fit([r.replace(frontend=front) for r in picked[:3]])

        test = picked[3].crop(0, PREPARED_SECONDS)
        write(folder / f"{preset}-prepared", tracker, test, test.neural, FS, test.envelopes, FS)

        neural, audio = raw(test.crop(0, RAW_SECONDS))
        test = harken.Recording(front.neural(neural, RAW_FS), front.envelopes(audio, AUDIO_FS), FS)
        write(folder / f"{preset}-raw", tracker, test, neural, RAW_FS, audio, AUDIO_FS)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Run the core on an emulated bare Cortex-M7: beside Python, and from two microphones to two ears.

Run by ``make cortex-m7``. The second part needs the real EEG and voices of bench/README.md.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from bench import harness, real_eeg
from bench.arm import BUILD, counting_plugin
from bench.papers.conversations import REVERBERATIONS, SECONDS, TWO, Newcomer, judged
from bench.tables import table
from harken import Recording, Separator, Tracker, simulate
from harken._cocktail_party import FS, CocktailParty
from harken.frontend import FrontEnd

PROGRAM = BUILD / "cortex-m7" / "bench" / "board" / "cortex_m7" / "harken_cortex_m7"
BOARD = "qemu-system-arm -M mps2-an500 -nographic -nic none -semihosting"
NEURAL_RATE, TALKER_RATE = 500, 24000  # those of main.c
CHANNELS = "Fz FCz Cz Pz F3 F4 FC5 FC6 C3 C4 FT7 FT8 T7 T8 TP7 TP8".split()  # noqa: SIM905
TOLERANCE = 0.01  # of a probability, as for float on any processor
CLEAR = 5  # times a real response, so that only the sound limits the benefit
MOST_HEAP, MOST_MEMORY, MOST_INSTRUCTIONS, LEAST_BENEFIT = 256, 768, 200, 4.0


class Run(NamedTuple):
    probability: np.ndarray
    ears: np.ndarray
    heap: float  # KiB at its peak
    stack: float
    instructions: float  # millions, with those of the start


def on_board(tracker: Tracker, neural: np.ndarray, audio: np.ndarray, mode: str) -> Run:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tracker.frozen().save(folder / "model")
        neural.astype("<f4").tofile(folder / "neural")
        audio.astype("<f4").tofile(folder / "audio")
        options = ["-plugin", counting_plugin(), "-kernel", PROGRAM, "-append", mode]
        run = subprocess.run(
            [*BOARD.split(), *options],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if run.returncode:
            said = run.stdout + run.stderr
            raise SystemExit(f"the board stopped, in silence if the heap ran out:\n{said}")
        heap, stack = map(int, run.stdout.split())
        instructions = int(run.stderr.split()[-2])
        track, ears = np.fromfile(folder / "track", "<f8"), np.fromfile(folder / "ears", "<f4")
    sizes = heap / 1024, stack / 1024, instructions / 1e6
    return Run(track.reshape(-1, 2), ears.reshape(-1, 2), *sizes)


def raw(neural: np.ndarray) -> np.ndarray:
    """Faster EEG with electrode offsets, in the board's precision."""
    offsets = 100 * neural.std() * np.random.default_rng(0).uniform(-1, 1, neural.shape[1])
    return (resample_poly(neural, NEURAL_RATE, 64) + offsets).astype("<f4")


def talkers() -> bool:
    front, listener = FrontEnd(), {"channels": len(CHANNELS), "snr": -15}
    training = [
        r.replace(frontend=front, channels=CHANNELS) for r in simulate.trials(5, 60.0, **listener)
    ]
    heard = simulate.listener(20.0, (10.0,), seed=99, **listener)
    envelopes = resample_poly(heard.envelopes, TALKER_RATE, 64).clip(0)
    noise = np.random.default_rng(0).uniform(-1, 1, envelopes.shape)
    neural, audio = raw(heard.neural), (envelopes / envelopes.max()) ** (1 / 0.6) * noise
    prepared = front.neural(neural, NEURAL_RATE), front.envelopes(audio, TALKER_RATE)
    test = Recording(*prepared, front.fs, channels=CHANNELS)
    trackers = {f"`{p}`": Tracker.preset(p).fit(training) for p in ("likelihood", "adaptive")}
    trackers["the starter"] = Tracker.starter().stream(channels=CHANNELS).snapshot()

    rows, met = [], True
    for name, tracker in trackers.items():
        expected = tracker.track(test, learn=False).probability
        assert np.ptp(expected[:, 0]) > 0.1, f"{name}: a flat track proves nothing"
        run = on_board(tracker, neural, audio, "talkers")
        difference = np.abs(run.probability - expected).max()
        met = met and difference < TOLERANCE and run.heap <= MOST_HEAP
        rows.append([name, f"{run.heap:.0f}", f"{run.stack:.0f}", f"{difference:.0e}"])
    print(table(["model", "heap (KiB)", "stack (KiB)", "largest difference"], rows))
    return met


def microphones() -> bool:
    """Two monologues, with one newcomer in each room. The null's EEG holds no response."""
    listeners, late = real_eeg.listeners(), Separator().stream(2, FS).delay
    found: dict[float, list[tuple[float, ...]]] = {CLEAR: [], 0: []}
    for room, reverberation in enumerate(REVERBERATIONS):
        voices = np.roll(harness.voices(60).T, 2 * room, axis=0)
        party = CocktailParty(TWO, voices, SECONDS, room, reverberation)
        newcomer = Newcomer(list(listeners)[room], listeners)
        attended, cap = newcomer.attention(2), list(map(newcomer.channels.index, CHANNELS))
        response = newcomer.responses(party.envelopes, attended).sum(axis=2)
        tracker = newcomer.tracker.stream(channels=CHANNELS).snapshot()
        for size, results in found.items():
            neural = raw((newcomer.background() + size * response)[:, cap])
            run = on_board(tracker, neural, party.scene.microphones[:, :2], "microphones")
            rises = party.benefit(np.roll(run.ears, -late, axis=0))
            load = run.heap + run.stack, run.instructions / SECONDS
            results.append((judged(rises, attended)[0], *load))
    benefit, null = (np.mean(results, axis=0)[0] for results in found.values())
    _, memory, instructions = np.max(found[CLEAR], axis=0)
    print(
        f"Two microphones to two ears: {benefit:.1f} dB (at least {LEAST_BENEFIT}; null {null:.1f})"
        f" in {memory:.0f} KiB of heap and stack (at most {MOST_MEMORY}) and {instructions:.0f} M"
        f" instructions a second (at most {MOST_INSTRUCTIONS})."
    )
    return benefit >= LEAST_BENEFIT and memory <= MOST_MEMORY and instructions <= MOST_INSTRUCTIONS


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        raise SystemExit(not all([talkers(), microphones()]))
    except harness.Unavailable as lack:
        raise SystemExit(f"The run with microphones {lack}") from None

"""Run the core on an emulated bare Cortex-M7: beside Python, and from two microphones to two ears.

Run by ``make cortex-m7``. The second part needs the real EEG and voices of bench/README.md.
"""

import subprocess
import tempfile
import warnings
from collections import defaultdict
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
from harken.realtime import Remixer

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


def in_python(tracker: Tracker, neural: np.ndarray, audio: np.ndarray) -> np.ndarray:
    """The board's chain, which takes a hundred times as long under emulation."""
    rates = {"neural_rate": NEURAL_RATE, "audio_rate": FS}
    remixer = Remixer(tracker.frozen(), microphones=2, separator=Separator(talkers=2), **rates)
    ears = []
    blocks = zip(np.split(audio, 100 * SECONDS), np.split(neural, 100 * SECONDS), strict=True)
    for number, (sound, eeg) in enumerate(blocks):
        ears.append(remixer.hear(sound, number / 100))
        remixer.push_neural(eeg, number / 100)
        remixer.poll()
    return np.concatenate(ears)


def microphones() -> bool:
    """Two monologues, for two listeners in each room. The board cannot learn, so their model is
    calibrated beforehand, or is the cohort's as it stands. The board repeats the last run."""
    listeners, late = real_eeg.listeners(), Separator().stream(2, FS).delay
    found = defaultdict(list)
    for room, reverberation in enumerate(REVERBERATIONS):
        voices = np.roll(harness.voices(60).T, 2 * room, axis=0)
        party = CocktailParty(TWO, voices, SECONDS, room, reverberation)
        audio = party.scene.microphones[:, :2].astype("<f4")
        for name in list(listeners)[room:4:2]:
            wearer = Newcomer(name, listeners)
            attended, cap = wearer.attention(2), list(map(wearer.channels.index, CHANNELS))
            response = CLEAR * wearer.responses(party.envelopes, attended).sum(axis=2)
            null, clear = (raw((wearer.background() + x)[:, cap]) for x in (0, response))
            calibration = wearer.calibration(CLEAR).pick(CHANNELS, "average")
            calibrated = Tracker().fit([calibration.replace(frontend=FrontEnd())])
            for title, tracker, neural in (
                ("calibrated", calibrated, clear),
                ("null", calibrated, null),
                ("cohort", wearer.tracker.for_cap(CHANNELS), clear),
            ):
                ears = np.roll(in_python(tracker, neural, audio), -late, axis=0)
                found[title].append(judged(party.benefit(ears), attended)[0])
    print("Benefit in dB:", {title: np.round(each, 1).tolist() for title, each in found.items()})
    print("Means:", {title: f"{np.mean(each):z.1f}" for title, each in found.items()}, flush=True)

    run = on_board(calibrated, clear, audio, "microphones")
    benefit = judged(party.benefit(np.roll(run.ears, -late, axis=0)), attended)[0]
    memory, instructions = run.heap + run.stack, run.instructions / SECONDS
    print(
        f"On the board: {benefit:.1f} dB, in {memory:.0f} KiB of heap and stack and "
        f"{instructions:.0f} M instructions a second (at most {MOST_MEMORY}, {MOST_INSTRUCTIONS})."
    )
    enough = min(benefit, np.mean(found["calibrated"])) >= LEAST_BENEFIT
    return enough and memory <= MOST_MEMORY and instructions <= MOST_INSTRUCTIONS


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        raise SystemExit(not all([talkers(), microphones()]))
    except harness.Unavailable as lack:
        raise SystemExit(f"The run with microphones {lack}") from None

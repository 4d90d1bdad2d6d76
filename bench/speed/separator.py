"""The separator and the whole chain beside pyroomacoustics' AuxIVA, and ten hours of the first."""

import json
import warnings

import numpy as np
from scipy import signal

import harken
from bench.harness import Figure, Row, Versus, seconds_in_turns
from bench.speed.embedded import output, stage
from harken._base.model_file import STARTER
from harken.realtime import Remixer

FS, CALL, DURATION, RAW_FS, BLOCKS = 16000, 64, 40, 512, 32


def auxiva(microphones: np.ndarray, talkers: int) -> np.ndarray:
    """(samples, talkers, 2), from 20 iterations over the whole recording, in frames of 128 ms."""
    import pyroomacoustics as pra

    frames = {"nperseg": 2048, "noverlap": 1536}
    spectra = signal.stft(microphones, axis=0, **frames)[2].transpose(2, 0, 1)
    sources = pra.bss.auxiva(spectra, n_src=talkers, n_iter=20, proj_back=False)
    ears = [sources * pra.bss.projection_back(sources, spectra[..., ear]).conj() for ear in (0, 1)]
    sound = signal.istft(np.stack(ears, axis=-1), time_axis=0, freq_axis=1, **frames)[1]
    return sound[: len(microphones)]


def wear(tracker: harken.Tracker, microphones: np.ndarray, eeg: np.ndarray) -> None:
    """To two ears with learning on, in `BLOCKS` a second, as a sound card would drive it."""
    remixer = Remixer(tracker, neural_rate=RAW_FS, audio_rate=FS, microphones=4)
    ears = np.zeros((FS // BLOCKS, 2), np.float32)
    blocks = (x.reshape(DURATION * BLOCKS, -1, x.shape[1]) for x in (microphones, eeg))
    for number, (sound, neural) in enumerate(zip(*blocks, strict=True)):
        remixer.hear(sound, number / BLOCKS, ears)
        remixer.push_neural(neural, number / BLOCKS)
        remixer.poll((number + 1) / BLOCKS)
    assert ears.any()


def native(duration: float, *options: str) -> dict[str, float]:
    return json.loads(output("harken_separator", duration, *options))["rows"][0]


def rows() -> list[Row]:
    warnings.simplefilter("ignore", harken.DataWarning)
    scene, starter = harken.simulate.scene(DURATION, (), channels=64), harken.Tracker.starter()
    x, eeg = scene.microphones, signal.resample_poly(scene.listener.neural, RAW_FS, 64)
    sound = x.astype(np.float32)
    ours, whole, theirs = seconds_in_turns(
        lambda: harken.Separator().separate(x, FS),
        lambda: wear(starter, sound, eeg),
        lambda: auxiva(x, 2),
    )
    chain = stage("microphones", 300, STARTER)
    minute, hours = native(63, "--repeat"), native(36000)
    work = "two talkers from four microphones, 40 s at 16 kHz"
    peer, speed = "pyroomacoustics AuxIVA, 20 iterations", "x real time"
    worst = 100 * minute["worst_audio"] * FS / CALL
    return [
        Versus(work, ours, peer, theirs, target=20),
        Versus("those and 64 raw channels to two ears, learning", whole, peer, theirs, target=12),
        Figure("that whole chain through the C API in float", chain["real_time_factor"], speed),
        Figure("the whole chain's memory", chain["memory"] / 2**20, "MiB"),
        Figure("the whole separator", 1 / minute["audio"], speed),
        Figure(f"its worst call of {CALL} samples", worst, "% of their duration", at_most=10),
        Figure("its memory", minute["memory"] / 1024, "KiB"),
        Figure(
            "separation lost between the first minute and the tenth hour",
            minute["last_decibels"] - hours["last_decibels"],
            "dB",
            at_most=0.5,
        ),
    ]

"""The separator beside pyroomacoustics' AuxIVA, its worst audio call, and ten hours of it."""

import json

import numpy as np

import harken
from bench.harness import Figure, Row, Versus, seconds_in_turns
from bench.speed.embedded import output

FS, CALL = 16000, 64


def auxiva(microphones: np.ndarray, talkers: int) -> np.ndarray:
    """(samples, talkers, 2), from 20 iterations over the whole recording, in frames of 128 ms."""
    import pyroomacoustics as pra
    from scipy import signal

    frames = {"nperseg": 2048, "noverlap": 1536}
    spectra = signal.stft(microphones, axis=0, **frames)[2].transpose(2, 0, 1)
    sources = pra.bss.auxiva(spectra, n_src=talkers, n_iter=20, proj_back=False)
    ears = [sources * pra.bss.projection_back(sources, spectra[..., ear]).conj() for ear in (0, 1)]
    sound = signal.istft(np.stack(ears, axis=-1), time_axis=0, freq_axis=1, **frames)[1]
    return sound[: len(microphones)]


def native(duration: float, *options: str) -> dict[str, float]:
    return json.loads(output("harken_separator", duration, *options))["rows"][0]


def rows() -> list[Row]:
    x = harken.simulate.scene(40.0, (), channels=1).microphones
    ours, theirs = seconds_in_turns(
        lambda: harken.Separator().separate(x, FS), lambda: auxiva(x, 2)
    )
    minute, hours = native(63, "--repeat"), native(36000)
    work = "two talkers from four microphones, 40 s at 16 kHz"
    worst = 100 * minute["worst_audio"] * FS / CALL
    return [
        Versus(work, ours, "pyroomacoustics AuxIVA, 20 iterations", theirs, target=20),
        Figure("the whole separator", 1 / minute["audio"], "x real time"),
        Figure(f"its worst call of {CALL} samples", worst, "% of their duration", at_most=10),
        Figure("its memory", minute["memory"] / 1024, "KiB"),
        Figure(
            "separation lost between the first minute and the tenth hour",
            minute["last_decibels"] - hours["last_decibels"],
            "dB",
            at_most=0.5,
        ),
    ]

"""Recordings with their envelopes rearranged: for the null, and for artificial switches."""

import copy
import zlib
from collections.abc import Iterator

import numpy as np

from harken._base import checks
from harken._base.checks import InputError
from harken._fitting.sharing import stretches
from harken.recording import Recording

LEAST_SHIFT = 2.0  # seconds: past any response, and any delay that a decoder searches


def shifted(recording: Recording, speech: str, draws: int) -> Iterator[Recording]:
    """Yield the recording with its envelopes rotated in time, by another amount for each draw.

    They rotate within each stretch of one attended talker, so a null keeps all that the sound
    alone tells of who is attended. Recordings of the same ``speech`` move alike, in every listener,
    so that it also keeps their dependence.
    """
    random = np.random.default_rng(zlib.crc32(speech.encode(errors="replace")))
    parts = list(stretches(recording.labels))
    for _ in range(draws):
        rows = np.arange(len(recording.neural))
        for (start, stop), share in zip(parts, random.random(len(parts)), strict=True):
            least = min(LEAST_SHIFT * recording.fs, (stop - start) / 4)
            shift = round(least + share * (stop - start - 2 * least))
            rows[start:stop] = np.roll(rows[start:stop], shift)
        null = copy.copy(recording)  # `replace` would check all of the neural data again
        null.envelopes = recording.envelopes[rows]
        null.features = {name: values[rows] for name, values in recording.features.items()}
        yield null


def artificial_switches(recording: Recording, every: float, *, start: float = 0.0) -> Recording:
    """Rotate the envelopes among the talkers, as Heintz et al. do (section IV-A).

    The envelopes move rather than the scores, so that a decoder's memory costs it time as in a
    real switch. They are first brought to one level, so that no step in level marks the moment.

    Parameters
    ----------
    recording : Recording
        Labelled, with one attended talker throughout.
    every : float
        Seconds between switches. Talker 0 is attended first, then talker 1, and so on.
    start : float
        The time at the first sample, for a recording that continues another.
    """
    if not is_steady(recording):
        raise InputError(
            "recording must have one attended talker throughout, found none or several"
        )
    time = checks.number("start", start, 0) + np.arange(len(recording.neural)) / recording.fs
    turn = np.floor(time / checks.number("every", every, 1) + 1e-9).astype(int)
    places = turn % recording.n_talkers
    sources = np.arange(recording.n_talkers) + (recording.labels.max() - places)[:, None]
    levels = recording.envelopes.std(axis=0)
    level = np.divide(levels.mean(), levels, out=np.ones_like(levels), where=levels > 0)
    moved = np.arange(len(time))[:, None], sources % recording.n_talkers
    return recording.replace(
        envelopes=(recording.envelopes * level)[moved],
        features={name: values[moved] for name, values in recording.features.items()},
        attended=np.where(recording.labels >= 0, places, -1),
    )


def is_steady(recording: Recording) -> bool:
    """Whether exactly one talker is ever attended."""
    return recording.labelled and bool(np.ptp(recording.labels[recording.labels >= 0]) == 0)

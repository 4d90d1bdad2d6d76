"""Recordings and scores rearranged: for the null, and for artificial switches."""

import copy
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting.sharing import stretches
from harken.decoders._base import DecoderLike, decode, runs_in_core
from harken.recording import Recording, window_count
from harken.smoothers._base import has_evidence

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


def ignores_speech(decoder: DecoderLike, recording: Recording) -> bool:
    """Whether a user's decoder tells the talkers apart without their speech, as by their side."""
    if runs_in_core(decoder) or not window_count(recording, decoder.window):
        return False
    (other,) = shifted(recording, "", 1)
    other.envelopes = np.roll(other.envelopes, 1, axis=1)
    other.features = {name: np.roll(values, 1, axis=1) for name, values in other.features.items()}
    with checks.silenced():
        own, moved = (decode(decoder, one)["scores"] for one in (recording, other))
    return np.array_equal(own, moved, equal_nan=True) and bool(has_evidence(own).any())


def with_labels(scores: Floats, attended: Ints, wanted: Ints) -> Floats:
    """Rotate the columns of scores (..., windows, talkers), so that other talkers are attended."""
    talkers = scores.shape[-1]
    sources = (np.arange(talkers) + (attended - wanted)[:, None]) % talkers
    return scores[..., np.arange(len(sources))[:, None], sources]


def reordered(runs: Sequence[tuple[Floats, Ints, object]], draws: int) -> list[Floats]:
    """As `relabelled`, for scores that do rest on the speech: any talker's may be any other's."""
    random, moves = np.random.default_rng(0), {}
    for scores, _, unit in runs:
        moves[unit] = random.integers(scores.shape[1], size=draws)
    return [np.array([np.roll(x, move, 1) for move in moves[unit]]) for x, _, unit in runs]


def relabelled(runs: Sequence[tuple[Floats, Ints, object]], draws: int) -> list[Floats]:
    """Draw a null from the scores, labels and unit of each trial, as (draws, windows, talkers).

    Units with one attended talker trade their labels, so a decoder gains nothing by naming the
    commonest. A trial of no unit keeps its label, and one with switches rotates against its labels.
    """
    random = np.random.default_rng(0)
    talkers = [np.unique(attended[attended >= 0]) for _, attended, _ in runs]
    keys = [(run[2], *own) for run, own in zip(runs, talkers, strict=True)]
    units = list(dict.fromkeys(key for key in keys if len(key) == 2 and key[0] is not None))
    labels = np.array([label for _, label in units])
    drawn = labels - random.permuted(np.tile(labels, (draws, 1)), axis=1)
    nulls = []
    for (scores, _, _), key in zip(runs, keys, strict=True):
        if len(key) > 2:
            moves, axis = random.integers(len(scores), size=draws), 0
        else:
            moves, axis = drawn[:, units.index(key)] if key in units else np.zeros(draws, int), 1
        nulls.append(np.array([np.roll(scores, move, axis) for move in moves]))
    return nulls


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

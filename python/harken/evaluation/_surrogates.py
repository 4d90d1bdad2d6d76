"""Recordings and scores rearranged: for the null, and for artificial switches.

Without a response, trials of different speech are independent. So the decoder runs on only a few
shifts of each, and a draw of the null takes one of those for each speech, in a new combination.
"""

import copy
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._fitting.covariance import stretches
from harken.decoders._base import DecoderLike, decode, runs_in_core
from harken.recording import Recording, window_count
from harken.smoothers._base import has_evidence

Run = tuple[Floats, Ints, object]  # a trial's scores, its labels, and the unit that it moves with

LEAST_SHIFT = 2.0  # seconds: past any response, and any delay that a decoder searches
FEWEST_SHIFTS = 19
COMBINATIONS_PER_DRAW = 10  # with fewer, the draws would repeat and the least p-values be too small


def shifts_needed(seconds: Iterable[float], draws: int) -> int:
    """How many shifts give enough combinations, for independent speech of these lengths."""
    lengths = np.fromiter(seconds, float)
    parts = lengths.sum() ** 2 / (lengths @ lengths)  # short ones count for less
    enough = math.ceil((COMBINATIONS_PER_DRAW * draws) ** (1 / parts))
    return min(max(enough, FEWEST_SHIFTS), draws)


def drawn_shifts(speech: str, shifts: int, draws: int) -> Ints:
    """Which shift of this speech each draw takes. All are taken about as often."""
    if shifts == draws:
        return np.arange(draws)
    return _random(f"{speech} in each draw").permutation(draws) % shifts


def _random(speech: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(speech.encode(errors="replace")))


def shifted(recording: Recording, speech: str, count: int) -> Iterator[Recording]:
    """Yield the recording with its envelopes rotated in time, each time by another amount.

    They rotate within each stretch of one attended talker, so a null keeps all that the sound
    alone tells of who is attended. Recordings of the same ``speech`` move alike, in every listener,
    so that it also keeps their dependence.
    """
    random, parts = _random(speech), list(stretches(recording.labels + 1))  # unlabelled ones too
    for _ in range(count):
        rows = np.arange(len(recording.neural))
        for (part, _), share in zip(parts, random.random(len(parts)), strict=True):
            least = min(LEAST_SHIFT * recording.fs, (length := len(rows[part])) / 4)
            rows[part] = np.roll(rows[part], round(least + share * (length - 2 * least)))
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


def reordered(runs: Sequence[Run], draws: int) -> Iterator[tuple[Floats, Ints]]:
    """As `relabelled`, for scores that do rest on the speech: any talker's may be any other's."""
    random = np.random.default_rng(0)
    moves = {unit: random.integers(scores.shape[1], size=draws) for scores, _, unit in runs}
    return (_rolled(scores, moves[unit], axis=1) for scores, _, unit in runs)


def relabelled(runs: Sequence[Run], draws: int) -> Iterator[tuple[Floats, Ints]]:
    """Yield each trial's rearranged scores (count, windows, talkers), and which each draw takes.

    Units with one attended talker trade their labels, so a decoder gains nothing by naming the
    commonest. A trial of no unit keeps its label, and one with switches rotates against its labels.
    """
    random = np.random.default_rng(0)
    keys = [(unit, *np.unique(attended[attended >= 0])) for _, attended, unit in runs]
    units = list(dict.fromkeys(key for key in keys if len(key) == 2 and key[0] is not None))
    labels = np.array([label for _, label in units])
    drawn = labels - random.permuted(np.tile(labels, (draws, 1)), axis=1)
    moves: dict[object, Ints] = dict(zip(units, drawn.T, strict=True))
    for (scores, _, _), key in zip(runs, keys, strict=True):
        if len(key) > 2:
            yield _rolled(scores, random.integers(len(scores), size=draws), axis=0)
        else:
            yield _rolled(scores, moves.get(key, np.zeros(draws, int)), axis=1)


def _rolled(scores: Floats, moves: Ints, axis: int) -> tuple[Floats, Ints]:
    distinct, taken = np.unique(moves, return_inverse=True)
    rolled = [np.roll(scores, move, axis) for move in distinct]
    return np.reshape(rolled, (-1, *scores.shape)), taken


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

"""Finds a delay that one condition has and the others lack, as a wireless audio path adds.

A decoder that is trained on all conditions would take it for a poorer response. So `Likelihood` is
fitted to one condition, and finds the delay at which it best explains each other one, whoever is
attended there. No label of the moved trials takes part, so the choice cannot favour them.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._fitting import folds
from harken.decoders import Likelihood
from harken.decoders._base import HeldOut
from harken.decoders._likelihood import LikelihoodTrainer
from harken.recording import Recording

DELAYS = np.arange(-16, 17) / 64  # seconds
MOST_SECONDS = 300  # of each condition
BLOCK = 5  # windows, in which attention is taken to stay and errors may be alike
CLEAR = 3.0  # standard errors
RESPONSE = 2.0  # standard errors, by which the fitted condition must show one
SHORTEST = 0.025  # seconds: a brain's own latency differs by less, and so little costs nothing


class Evidence(NamedTuple):
    """One listener's log-likelihood of a response, as (delays, blocks) for each condition."""

    fitted_to: str
    by_condition: dict[str, Floats]


def evidence(recordings: Sequence[Recording]) -> Evidence | None:
    """Score the other conditions at each delay, if there are several and a clear response."""
    trials = defaultdict(list)
    for recording in recordings:
        if recording.condition is not None and recording.labelled and recording.duration >= BLOCK:
            trials[recording.condition].append(recording)
    if len(trials) < 2:
        return None
    seconds = {name: sum(r.duration for r in trials[name]) for name in sorted(trials)}
    # Listeners should agree on the condition, though their trials differ a little in length.
    for first in sorted(seconds, key=lambda name: seconds[name] < 0.7 * max(seconds.values()))[:2]:
        with suppress(InputError), checks.silenced():
            decoder = Likelihood()
            held_out = decoder.fit_held_out(folds.first_seconds(trials[first], 2 * MOST_SECONDS))
            # A model of noise would match a real response at some delay.
            if standard_errors(np.hstack([_blocks(x) for _, x in held_out])) > RESPONSE:
                others = (name for name in trials if name != first)
                return Evidence(first, {name: _by_delay(decoder, trials[name]) for name in others})
    return None


def clear_delays(listeners: Iterable[Evidence | None]) -> dict[str, float]:
    """Find the seconds by which each condition's neural data are later than the earliest's.

    The listeners are pooled, since they share the equipment. Only clear delays are given.
    """
    if not (known := [one for one in listeners if one]):
        return {}
    first = Counter(one.fitted_to for one in known).most_common(1)[0][0]
    blocks = defaultdict(list)
    for one in (one for one in known if one.fitted_to == first):
        for name, values in one.by_condition.items():
            blocks[name].append(values)
    delays = {first: 0.0} | {name: _clear(np.hstack(each)) for name, each in blocks.items()}
    earliest = min(delays.values())
    return {name: delay - earliest for name, delay in sorted(delays.items()) if delay > earliest}


def aligned(recordings: Sequence[Recording], delays: Mapping[str, float]) -> list[Recording]:
    each = ((r, delays.get(r.condition or "")) for r in recordings)
    return [with_later_speech(r, delay) if delay else r for r, delay in each]


def with_later_speech(recording: Recording, delay: float) -> Recording:
    """Delay the speech, repeating its ends, so that every delay has the same windows."""
    last = len(recording.envelopes) - 1
    rows = np.clip(np.arange(last + 1) - round(delay * recording.fs), 0, last)
    features = {name: values[rows] for name, values in recording.features.items()}
    return recording.replace(envelopes=recording.envelopes[rows], features=features)


def held_out_by_delay(recordings: list[Recording], delays: Floats) -> Iterator[HeldOut]:
    """Cross-validate `Likelihood` with the speech later by each of these rising delays.

    The background has nothing to do with the speech, and a delay only moves the lags. So the sums
    are taken once, over the lags of all delays, and each delay is solved from its own part.
    """
    trainer, parts = LikelihoodTrainer(Likelihood(), recordings), folds.split(recordings)
    rate, features, wide = trainer.stage.rate, trainer.features, copy.copy(trainer)
    firsts = np.round((delays - delays[0]) * rate).astype(int)
    wide.lags += firsts[-1]
    by_fold = [wide.sums([with_later_speech(r, delays[0]) for r in part]) for part in parts]
    for first in firsts:
        columns = slice(first * features, (first + trainer.lags) * features)
        own = [sums.columns(columns) for sums in by_fold]
        _, solutions = trainer.solve(reduce(add, own), own, recordings, parts)
        moved = [[with_later_speech(r, delays[0] + first / rate) for r in part] for part in parts]
        yield trainer.score_folds(moved, solutions)


def standard_errors(values: Floats) -> float:
    """How far the mean lies above zero."""
    if len(values) < 2:
        return 0.0
    return float(values.mean() / (values.std() or np.inf) * np.sqrt(len(values) - 1))


def _by_delay(decoder: Likelihood, recordings: Sequence[Recording]) -> Floats:
    used = folds.first_seconds(recordings, MOST_SECONDS)
    scored = ([decoder.scores(with_later_speech(r, delay)) for r in used] for delay in DELAYS)
    return np.array([np.hstack(list(map(_blocks, scores))) for scores in scored])


def _blocks(scores: Floats) -> Floats:
    """The log-likelihood in each block that any one of the talkers is attended."""
    talkers = scores.shape[1]
    sums = scores[: len(scores) // BLOCK * BLOCK].reshape(-1, BLOCK, talkers).sum(axis=1)
    return np.logaddexp.reduce(sums, axis=1) - np.log(talkers)


def _clear(blocks: Floats) -> float:
    """The best delay, if it is clearly better than none and than no response at all; else 0."""
    best, none = blocks.mean(axis=1).argmax(), np.abs(DELAYS).argmin()
    gain = blocks[best] - blocks[none]
    is_clear = standard_errors(gain) > CLEAR and blocks[best].mean() > 0
    return float(DELAYS[best]) if is_clear and abs(DELAYS[best]) >= SHORTEST else 0.0

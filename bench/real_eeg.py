"""The real listeners, split in time so that no attended speech is in both training and test."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bench.harness import Unavailable
from harken import Recording, Track, Tracker, datasets
from harken._base.checks import Floats

FS, FOLDS = 64, 5
FOLD, GUARD = 10, 0.5  # seconds that are tested, and that are dropped on each side of them
WARM_UP = 25  # seconds before each tested stretch, so that how a talker begins is no clue
LATE = np.linspace(3, 9, 10)  # seconds by which the null control delays each hearing's EEG

Trials = list[Recording]  # a listener's ten hearings of the passage


def listeners(names: Sequence[str] = (), competing: bool = False) -> dict[str, Trials]:
    """Those that are named, or else all nine."""
    return datasets.dtu(names or datasets.DTU_LISTENERS, competing=competing, cut=False)


def for_timing() -> Trials:
    """One listener. Timing everything must not start a download unasked."""
    if not Path(os.environ.get("HARKEN_DTU") or "absent").is_dir():
        raise Unavailable("needs the real EEG in the folder HARKEN_DTU: see bench/README.md")
    return listeners(["S1"])["S1"]


def stretch(trial: Recording, start: float, stop: float, late: float = 0) -> Recording:
    """Part of a trial, which wraps round at its ends, with the EEG ``late`` by some seconds."""
    rows = np.arange(round(FS * start), round(FS * stop))
    return trial.replace(
        neural=trial.neural.take(rows - round(FS * late), axis=0, mode="wrap"),
        envelopes=trial.envelopes.take(rows, axis=0, mode="wrap"),
    )


def joined(parts: list[Recording]) -> Recording:
    return parts[0].replace(
        neural=np.vstack([part.neural for part in parts]),
        envelopes=np.vstack([part.envelopes for part in parts]),
        attended=np.concatenate([part.labels for part in parts]),
    )


def training(trials: Trials, fold: int) -> list[Recording]:
    """All but the fold and its guards, in groups of 10 s."""
    return [
        trial.crop(
            FOLD * group + GUARD * (group == fold + 1),
            FOLD * (group + 1) - GUARD * (group == fold - 1),
        ).replace(group=group)
        for group in range(FOLDS)
        if group != fold
        for trial in trials
    ]


def worn(trials: Trials, fold: int) -> Recording:
    """All but the fold as one stream of 390 s, in which attention switches every 39 s."""
    start, stop = FOLD * (fold + 1) + GUARD, FOLD * (fold + FOLDS) - GUARD
    return joined([stretch(trial, start, stop) for trial in trials])


def with_a_switch(trials: Trials, fold: int, null: bool = False) -> Recording:
    """The fold's ten hearings as 100 s, in which attention moves to talker 1 at 50 s."""
    hearings = zip(trials, null * LATE, strict=True)
    parts = [stretch(trial, FOLD * fold, FOLD * (fold + 1), late) for trial, late in hearings]
    return joined(sorted(parts, key=lambda part: part.attended))


def correct(tracker: Tracker, trials: Trials, fold: int, null: bool = False) -> float:
    """The share of the fold's seconds in which the attended talker scores highest."""
    stream, hits = tracker.stream(learn=False), []
    for trial, late in zip(trials, null * LATE, strict=True):
        test = stretch(trial, FOLD * fold - WARM_UP, FOLD * (fold + 1) + 1, late)
        stream.reset()
        track = Track.join([stream.push(test.neural, test.envelopes), stream.finish()])
        seconds = np.reshape(track.scores, (-1, round(1 / track.window), 2)).sum(axis=1)
        margins = seconds[WARM_UP : WARM_UP + FOLD] @ [1, -1] * (1 - 2 * trial.attended)
        hits.append((1 + np.sign(margins)) / 2)
    return float(np.mean(hits))


def response(trials: Trials) -> Callable[[Floats], tuple[Floats, Floats]]:
    """What any envelope at 64 Hz evokes in this listener: if it is attended, and if ignored."""
    eeg, passage = np.array([trial.neural for trial in trials]), trials[0].envelopes[:, 0]
    weights = datasets._response(
        datasets._lagged_speech(passage), eeg.mean(axis=0), datasets._noise_covariance(eeg)
    )

    def evoked(envelope: Floats) -> tuple[Floats, Floats]:
        speech = datasets._lagged_speech(envelope)
        return speech @ weights, speech * datasets._IGNORED @ weights

    return evoked

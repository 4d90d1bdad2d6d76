"""Training from statistics that add over folds, with labels or without."""

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from operator import add
from typing import Generic, NamedTuple

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import M, with_learned
from harken._base.progress import steps
from harken._fitting import folds
from harken._fitting.covariance import channel_covariance, principal_axes, usable
from harken._fitting.sums import S
from harken.decoders._base import D, HeldOut, Model, Trainer
from harken.recording import Recording

Folds = list[list[Recording]]

MOST_ROUNDS = 6
SETTLED = 0.98  # share of guessed labels that a round must leave alone to be the last
ATTENTION_SECONDS = 10.0  # time constant over which scores vote on a guessed label


class FoldTrainer(Trainer[D], Generic[D, S, M]):
    """Fits in two steps, each of which reads one recording at a time.

    A subclass's constructor learns the background (the channels' covariance, the components and
    the noise) from the neural data alone. All that involves speech or labels, of type M, is then
    solved from sums of type S, which are kept fold by fold.
    """

    background: NamedTuple
    tunes_itself = False  # whether even a plain fit chooses something by cross-validation

    def solve(
        self, total: S, by_fold: list[S], recordings: list[Recording], parts: Folds
    ) -> tuple[M, list[M]]:
        """The solution from all the data, and one from the complement of each fold."""
        raise NotImplementedError

    def model(self, solution: M, recordings: list[Recording]) -> Model:
        """All that is learned beside the background."""
        return (solution,)

    def fit(self, recordings: list[Recording]) -> Model:
        parts: Folds = []
        if not any(recording.labelled for recording in recordings):
            parts = folds.split(recordings)
        elif self.tunes_itself:
            with suppress(InputError):  # too little to cross-validate
                parts = folds.split(recordings)
        solution, _ = self._train(recordings, parts)
        return self.background, *self.model(solution, recordings)

    def fit_held_out(self, recordings: list[Recording]) -> tuple[Model, HeldOut]:
        parts = folds.split(recordings)
        solution, by_complement = self._train(recordings, parts)
        held_out = self.score_folds(parts, by_complement)
        return (self.background, *self.model(solution, recordings)), held_out

    def refit(self, fitted: D, sums: S, recordings: list[Recording]) -> Model:
        return self.model(self.solve(sums, [], recordings, [])[0], recordings)

    def score_folds(self, parts: Folds, solutions: list[M]) -> HeldOut:
        """Score each fold with the solution from the others."""
        return scored(with_learned(self.decoder, self.background), parts, solutions)

    def _train(self, recordings: list[Recording], parts: Folds) -> tuple[M, list[M]]:
        if any(recording.labelled for recording in recordings):
            return self._train_labelled(recordings, parts)
        return self._train_unlabelled(parts)

    def _train_labelled(self, recordings: list[Recording], parts: Folds) -> tuple[M, list[M]]:
        by_fold = [self.sums(part) for part in steps(parts, "folds")]
        uncut = {id(piece) for part in parts for piece in part} == set(map(id, recordings))
        self.total = total = reduce(add, by_fold) if uncut else self.sums(recordings)
        if total.samples < self.stage.rate:
            raise InputError(
                "recordings must hold at least 1 s that has both a label and unbroken neural "
                f"data, found {total.samples / self.stage.rate:.2g} s"
            )
        return self.solve(total, by_fold, recordings, parts)

    def _train_unlabelled(self, parts: Folds) -> tuple[M, list[M]]:
        """Start with every talker attended, then alternate between guessing labels and refitting.

        The attended talker drives the stronger response, so even the first fit leans their way.
        Labels come from held-out scores, or a wrong guess would confirm itself.
        """

        def train(guessed: Folds) -> tuple[M, list[M]]:
            return self._train_labelled([piece for part in guessed for piece in part], guessed)

        window = self.decoder.window
        each_talker = [
            [_alone(piece, talker) for piece in part for talker in range(piece.n_talkers)]
            for part in parts
        ]
        solution, by_complement = train(each_talker)
        last: Ints | None = None
        for _ in range(MOST_ROUNDS):
            votes = [_vote(scores, window) for _, scores in self.score_folds(parts, by_complement)]
            latest = np.concatenate(votes)
            if last is not None and np.mean(latest == last) >= SETTLED:
                break
            last, remaining = latest, iter(votes)
            solution, by_complement = train(
                [[_labelled(piece, next(remaining), window) for piece in part] for part in parts]
            )
        return solution, by_complement


def scored(decoder: D, parts: Folds, solutions: list[M]) -> HeldOut:
    """Each piece of each fold, with its scores by the decoder with that fold's solution."""
    each = zip(parts, (with_learned(decoder, solution) for solution in solutions), strict=True)
    with checks.silenced():
        return [(piece, solved.scores(piece)) for part, solved in each for piece in part]


def channel_axes(signals: Iterable[Floats], channels: int) -> tuple[Floats, Floats]:
    covariance = channel_covariance(signals, channels)
    if not covariance.any():
        raise InputError("neural must hold some data, found only NaN or flat channels")
    return principal_axes(covariance)


def filled(neural: Floats, precision: Floats) -> Floats:
    """Fill in missing channels, and turn gaps and artefacts into rows of NaN. May work in place."""
    if np.isnan(neural).any():
        neural = _core.fill_channels(neural, precision)
    neural[~usable(neural)] = np.nan
    return neural


def _vote(scores: Floats, window: float) -> Ints:
    """The talker whom the scores around each window favour; -1 where they favour none."""
    if not len(scores):
        return np.full(1, -1)
    reach = min(int(4 * ATTENTION_SECONDS / window), len(scores))
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) * window / ATTENTION_SECONDS)
    sums = np.array([np.convolve(row, kernel)[reach:][: len(scores)] for row in scores.T])
    undecided = (np.ptp(sums, axis=0) == 0) & (len(sums) > 1)
    return np.where(undecided, -1, sums.argmax(axis=0))


def _alone(recording: Recording, talker: int) -> Recording:
    """The recording as if only this talker spoke, and was attended."""
    features = {name: values[:, [talker]] for name, values in recording.features.items()}
    return recording.replace(
        envelopes=recording.envelopes[:, talker], features=features, attended=0
    )


def _labelled(recording: Recording, talkers: Ints, window: float) -> Recording:
    windows = (np.arange(len(recording.neural)) / (recording.fs * window)).astype(int)
    return recording.replace(attended=talkers[np.minimum(windows, len(talkers) - 1)])

"""What the trained decoders share: folds from additive statistics, and fitting without labels."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Generic, Self, TypeVar

import numpy as np

from harken import _core
from harken._base.checks import Floats, InputError, Ints
from harken._fitting import folds
from harken._fitting.covariance import channel_covariance, precision, principal_axes, usable
from harken._fitting.input_stage import Conditioned
from harken._fitting.sums import S
from harken.decoders._base import Decoder, HeldOut
from harken.recording import Recording

Folds = list[list[Recording]]

MOST_ROUNDS = 6
SETTLED = 0.98  # share of guessed labels that a round must leave alone to be the last
ATTENTION_SECONDS = 10.0  # time constant over which scores vote on a guessed label


M = TypeVar("M")  # a named tuple of what is learned from the sums


class TrainedDecoder(Decoder, Generic[S, M]):
    """A decoder that is fitted in two steps, each reading one recording at a time.

    The background (channel covariance, components, noise model) comes from the neural data alone.
    All that involves speech or labels comes from `Sums`, which are kept fold by fold.
    """

    precision_: Floats

    def _fit_held_out(self, recordings: list[Recording]) -> HeldOut:
        if self._overrides("fit"):
            return super()._fit_held_out(recordings)
        self._learn_input(recordings)
        parts = folds.split(recordings)
        return self._held_out(parts, self._train(recordings, parts))

    def _fit(self, recordings: list[Recording]) -> None:
        labelled = any(recording.labelled for recording in recordings)
        needs_folds = not labelled or (self._tunes_itself and _folds_exist(recordings))
        self._train(recordings, folds.split(recordings) if needs_folds else [])

    @property
    def _tunes_itself(self) -> bool:
        """Whether a plain fit chooses something by cross-validation."""
        return False

    def _fit_background(self, recordings: list[Recording]) -> None:
        raise NotImplementedError

    def _sums(self, recordings: Sequence[Recording]) -> S:
        raise NotImplementedError

    def _solve(
        self, total: S, by_fold: list[S], recordings: list[Recording], parts: Folds
    ) -> tuple[M, list[M]]:
        """The model from all the data, and from the complement of each fold."""
        raise NotImplementedError

    def _train(self, recordings: list[Recording], parts: Folds) -> list[M]:
        self._fit_background(recordings)
        if any(recording.labelled for recording in recordings):
            return self._fit_labelled(recordings, parts)
        return self._fit_unlabelled(parts)

    def _fit_labelled(self, recordings: list[Recording], parts: Folds) -> list[M]:
        by_fold = [self._sums(part) for part in parts]
        uncut = {id(piece) for part in parts for piece in part} == set(map(id, recordings))
        total = reduce(add, by_fold) if uncut else self._sums(recordings)
        if total.samples < self.rate_:
            raise InputError(
                "recordings must hold at least 1 s that has both a label and unbroken neural "
                f"data, found {total.samples / self.rate_:.2g} s"
            )
        final, by_complement = self._solve(total, by_fold, recordings, parts)
        self._adopt(final)
        return by_complement

    def _fit_unlabelled(self, parts: Folds) -> list[M]:
        """Start with every talker attended, then alternate between guessing labels and refitting.

        The attended talker drives the stronger response, so even the first fit leans their way.
        Labels come from held-out scores, or a wrong guess would confirm itself.
        """
        guessed = [
            [piece.replace(envelopes=s, attended=0) for piece in part for s in piece.envelopes.T]
            for part in parts
        ]
        models = self._fit_labelled([piece for part in guessed for piece in part], guessed)
        last: Ints | None = None
        for _ in range(MOST_ROUNDS):
            votes = [_vote(scores, self.window) for _, scores in self._held_out(parts, models)]
            latest = np.concatenate(votes)
            if last is not None and np.mean(latest == last) >= SETTLED:
                break
            last, remaining = latest, iter(votes)
            guessed = [
                [_labelled(piece, next(remaining), self.window) for piece in part] for part in parts
            ]
            models = self._fit_labelled([piece for part in guessed for piece in part], guessed)
        return models

    def _held_out(self, parts: Folds, models: list[M]) -> HeldOut:
        trainees = map(self._with, models)
        return [
            (piece, trainee.scores(piece))
            for part, trainee in zip(parts, trainees, strict=True)
            for piece in part
        ]

    def _refitted(self, sums: S, recordings: list[Recording]) -> Self:
        """A copy with the same background, solved from the sums of these other recordings."""
        return self._with(self._solve(sums, [], recordings, [])[0])

    def _with(self, model: M) -> Self:
        trainee = self._trainee()
        trainee._adopt(model)
        return trainee

    def _signals(self, recording: Recording) -> Conditioned:
        """The recording as it reaches the stage that fills in missing channels."""
        return self._conditioned(recording)

    def _learn_channels(self, recordings: list[Recording]) -> tuple[Floats, Floats]:
        """Set ``precision_``, and return the channels' principal variances and axes."""
        signals = (self._signals(recording).neural for recording in recordings)
        covariance = channel_covariance(signals, self.n_channels_)
        if not covariance.any():
            raise InputError("neural must hold some data, found only NaN or flat channels")
        variances, axes = principal_axes(covariance)
        self.precision_ = precision(variances, axes)
        return variances, axes

    def _filled(self, recording: Recording) -> Conditioned:
        """`_signals` with missing channels filled in. Gaps and artefacts are rows of NaN."""
        signals = self._signals(recording)
        neural = signals.neural
        if np.isnan(neural).any():
            neural = _core.fill_channels(neural, self.precision_)
        neural[~usable(neural)] = np.nan
        return signals._replace(neural=neural)


def _folds_exist(recordings: list[Recording]) -> bool:
    """Whether there is enough data to cross-validate."""
    try:
        folds.split(recordings)
    except ValueError:
        return False
    return True


def _vote(scores: Floats, window: float) -> Ints:
    """The talker whom the scores around each window favour; -1 where they favour none."""
    if not len(scores):
        return np.full(1, -1)
    reach = min(int(4 * ATTENTION_SECONDS / window), len(scores))
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) * window / ATTENTION_SECONDS)
    sums = np.array([np.convolve(row, kernel)[reach:][: len(scores)] for row in scores.T])
    undecided = (np.ptp(sums, axis=0) == 0) & (len(sums) > 1)
    return np.where(undecided, -1, sums.argmax(axis=0))


def _labelled(recording: Recording, talkers: Ints, window: float) -> Recording:
    windows = (np.arange(len(recording.neural)) / (recording.fs * window)).astype(int)
    return recording.replace(attended=talkers[np.minimum(windows, len(talkers) - 1)])

"""Which channels, conditions and minutes of a listener's data a tracker gets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import scipy

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, Ints
from harken._base.progress import steps
from harken.decoders import LeastSquares
from harken.decoders._least_squares import LeastSquaresTrainer
from harken.evaluation.splits import Split
from harken.recording import Recording, as_recordings

Channels: TypeAlias = Sequence[str | int]
Settings: TypeAlias = dict[str, Any]

RECORDED = "recorded"  # as a reference: the one that the data have
SHORTEST_PIECE = 2.0  # seconds: a shorter end of the training data is dropped
PENALTY = 0.1  # of each channel's own power
CONSTRAINT = 1e4  # weight against a filter that depends on the reference, in mean eigenvalues


@dataclass(frozen=True)
class Selection:
    """One choice of channels, conditions and minutes. None means all of them."""

    channels: Channels | None = None
    reference: str | Channels | None = None
    best_channels: int | None = None
    minutes: float | None = None
    train_on: str | None = None
    test_on: tuple[str, ...] | None = None

    def trains_on(self, recording: Recording) -> bool:
        return self.train_on is None or recording.condition == self.train_on

    def tests(self, recording: Recording) -> bool:
        return self.test_on is None or recording.condition in self.test_on


def selections(
    channels: Channels | Mapping[str, Channels | None] | None,
    reference: str | Channels | None,
    best_channels: int | Sequence[int] | None,
    minutes: float | Sequence[float] | None,
    train_on: str | Sequence[str] | None,
    test_on: str | Sequence[str] | None,
) -> list[tuple[Settings, Selection]]:
    """List every combination of the options, each with the values that set it apart."""
    if not isinstance(channels, Mapping):
        channels = {} if channels is None else {subset_name(as_list(channels)): channels}
    subsets: Settings = {str(k): None if x is None else as_list(x) for k, x in channels.items()}
    axes: dict[str, list[Any]] = {
        "channels": list(subsets),
        "best_channels": [checks.integer("best_channels", n, 1) for n in as_list(best_channels)],
        "minutes": [checks.positive("minutes", length) for length in as_list(minutes)],
        "train_on": [str(condition) for condition in as_list(train_on)],
    }
    rows = combinations({key: options for key, options in axes.items() if options})
    common = Selection(
        reference=reference if isinstance(reference, str | None) else as_list(reference),
        test_on=tuple(map(str, as_list(test_on))) or None,
    )
    chosen = [about | {"channels": subsets.get(about.get("channels", ""))} for about in rows]
    return [(about, replace(common, **own)) for about, own in zip(rows, chosen, strict=True)]


def select(splits: Sequence[Split], selection: Selection) -> list[Split]:
    """Narrow each split to the selected data, and drop those with nothing left to test."""
    known = {r.condition for split in splits for r in (*split.test, *split.training)}
    if missing := {*(selection.test_on or ()), selection.train_on} - {None} - known:
        names = listed(sorted(filter(None, known))) if any(known) else "there are none"
        raise InputError(
            f"a condition must be one of the recordings' ({names}), found {missing.pop()!r}"
        )

    @cache
    def picked(recording: Recording, seconds: float | None = None) -> Recording:
        part = recording if seconds is None else recording.crop(0, seconds)
        if selection.channels is None and selection.reference is None:
            return part
        channels = range(part.n_channels) if selection.channels is None else selection.channels
        return part.pick(channels, selection.reference)

    kept = []
    for split in splits:
        test = [recording for recording in split.test if selection.tests(recording)]
        training = [recording for recording in split.training if selection.trains_on(recording)]
        if test and not training:
            checks.warn(
                f"{test[0].name} is not tested: all of {selection.train_on} is in its split"
            )
        elif test:
            lengths = _first_minutes(training, split, selection.minutes)
            used = {r: picked(r, seconds) for r, seconds in lengths.items()}
            origins = {new: split.origins[r] for r, new in used.items()}
            cut_from = {picked(r): split.cut_from[r] for r in test if r in split.cut_from}
            tested = [picked(recording) for recording in test]
            kept.append(Split(list(used.values()), tested, cut_from, split.fold, origins))
    if not kept:
        raise InputError(f"training on {selection.train_on} leaves no other group to test")
    return kept


def mutual_share(splits: Sequence[Split], counts: Callable[[Recording], bool]) -> float:
    """Find the share of (tested, trained-on) pairs of data that also occur the other way round.

    Only the trials for which ``counts`` is true count as tested.
    """
    tested = [list(filter(counts, split.test)) for split in splits]
    seconds = {r: r.duration for r in {r for split in splits for r in split.training}}
    counted = {r for r in seconds if r.labelled and counts(r)}
    pairs = defaultdict[tuple[int, int], float](float)
    for split, test in zip(splits, tested, strict=True):
        weight = sum(r.duration for r in test) / (sum(seconds[r] for r in split.training) or 1)
        for recording in filter(counted.__contains__, split.training):
            pairs[split.fold, split.origins[recording].fold] += weight * seconds[recording]
    both_ways = sum(min(weight, pairs.get((b, a), 0)) for (a, b), weight in pairs.items())
    return both_ways / sum(recording.duration for test in tested for recording in test)


def _first_minutes(
    training: list[Recording], split: Split, minutes: float | None
) -> dict[Recording, float | None]:
    """Choose the recordings to train on, each with the seconds to use, or None for all of it."""
    if minutes is None:
        return dict.fromkeys(training)
    lengths: dict[Recording, float | None] = {}
    left = 60 * minutes
    for recording in sorted(training, key=lambda r: split.origins[r].order):
        if recording.labelled and left >= SHORTEST_PIECE:
            lengths[recording] = None if recording.duration <= left else left
            left -= recording.duration
    if left >= SHORTEST_PIECE or (minutes and not lengths):
        has = sum(recording.duration for recording in training if recording.labelled) / 60
        raise InputError(
            f"minutes must be from {SHORTEST_PIECE / 60:.2g} to the {has:.3g} that a split has "
            f"for training, found {minutes:g}"
        )
    return lengths


def with_own_reference(selection: Selection, recordings: Sequence[Recording]) -> Selection:
    """Give fewer channels their own average, if they hold that of the whole cap.

    It would bring them the signal of electrodes that a smaller device does not have.
    """
    count = selection.best_channels or (selection.channels and len(selection.channels))
    if selection.reference == RECORDED:
        return replace(selection, reference=None)
    if not count or selection.reference is not None or not any(map(sums_to_zero, recordings)):
        return selection
    if count == 1:
        raise InputError("one channel holds the average of the whole cap: give a reference")
    return replace(selection, reference="average")


def sums_to_zero(recording: Recording) -> bool:
    """Whether it has an average reference, even if a few channels have been dropped since."""
    steps = np.nan_to_num(np.diff(recording.neural[:: len(recording.neural) // 1000 + 1], axis=0))
    return bool(np.sum(steps.sum(axis=1) ** 2) < 0.1 * np.sum(steps**2))


def subset_name(channels: Channels) -> str:
    names = [str(channel) for channel in channels]
    if len(names) <= 3:
        return " ".join(names)
    return f"{len(names)} channels ({names[0]} to {names[-1]})"


def as_list(values: Any) -> list[Any]:
    return [] if values is None else np.ravel(np.array(values, dtype=object)).tolist()


def combinations(values: Mapping[str, list[Any]]) -> list[Settings]:
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def rank_channels(
    recordings: Recording | Iterable[Recording], *, average: bool = False
) -> list[str | int]:
    """Rank the channels from the most useful to the least, by name if they have names.

    A least-squares decoder gives up one channel after another: always the one without which its
    error grows least. So the first few work well together, and may include one that only cancels
    noise. Test them on other recordings than these, as ``evaluate(best_channels=...)`` does.

    Parameters
    ----------
    recordings : Recording, or a list of them
        With labels.
    average : bool
        Judge each subset as if it were referenced to its own mean.
    """
    recordings = as_recordings(recordings)
    if not any(recording.labelled for recording in recordings):
        raise InputError("ranking channels needs recordings with attended, found none")
    decoder = LeastSquares(band=(1.0, 9.0), rate=32.0, shrinkage="l1")  # l1 keeps the channels
    trainer = LeastSquaresTrainer(decoder, recordings)
    sums, names, count = trainer.sums(recordings), trainer.stage.channels, trainer.stage.n_channels
    lags, power = len(sums.neural) // count, sums.neural.diagonal()
    if not sums.cross.any():
        raise InputError("ranking channels needs neural data while the attended talker speaks")
    gram = sums.neural + np.diag(PENALTY * np.maximum(power, 1e-9 * power.mean()))
    if average:
        gram += CONSTRAINT * power.mean() * np.kron(np.eye(lags), np.ones((count, count)))
    order = _eliminated(gram, sums.cross[:, 0], np.arange(len(gram)).reshape(lags, count).T)
    return [names[channel] if names else channel for channel in order][::-1]


def _eliminated(gram: Floats, cross: Floats, rows: Ints) -> Iterator[int]:
    """Yield the channels as least squares gives them up. ``rows`` holds each one's weights.

    Giving one up takes a term of low rank from the inverse gram. Those terms are kept as factors,
    since only the diagonal blocks and one channel's rows are needed in each step.
    """
    lower, _ = scipy.linalg.lapack.dpotri(np.linalg.cholesky(gram), lower=True)
    inverse = lower + np.tril(lower, -1).T
    weights, blocks = inverse @ cross, inverse[rows[:, :, None], rows[:, None]]
    factors, kept = np.empty_like(inverse), list(range(len(rows)))
    for done in steps(range(0, len(gram), rows.shape[1]), "ranking channels"):
        own = weights[rows[kept], None]
        channel = kept.pop(np.argmin(np.sum(own * np.linalg.solve(blocks[kept], own), axis=(1, 2))))
        own_rows, root = rows[channel], np.linalg.inv(np.linalg.cholesky(blocks[channel]))
        factor = root @ (inverse[own_rows] - factors[:done, own_rows].T @ factors[:done])
        factors[done : done + len(factor)] = factor
        weights -= root @ weights[own_rows] @ factor
        blocks -= factor.T[rows] @ factor.T[rows].swapaxes(1, 2)
        yield channel

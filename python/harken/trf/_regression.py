"""Ridge regression from lagged stimuli to many channels, cross-validated from its sums alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from harken._base.checks import Floats
from harken._fitting.covariance import LaggedCovariance
from harken._fitting.ridge import RidgePath, cross_validate
from harken._fitting.sums import Sums

BLOCK = 1024  # rows of the design that are held at once
PENALTIES = np.logspace(-4, 2, 13)  # in mean eigenvalues of the design's covariance


class Stretch(NamedTuple):
    stimuli: Floats  # (rows + lags - 1, columns)
    neural: Floats  # (rows, channels), 0 where it has no data
    known: NDArray[np.bool_] | None  # where it has, unless that is everywhere


def designs(stimuli: Floats, lags: int) -> Iterator[tuple[slice, Floats]]:
    """Blocks of the design, whose row t is ``stimuli[t : t + lags]`` side by side."""
    columns = stimuli.shape[1]
    design = sliding_window_view(stimuli.ravel(), lags * columns)[::columns]
    for start in range(0, len(design), BLOCK):
        rows = slice(start, start + BLOCK)
        yield rows, design[rows].copy()


@dataclass(frozen=True)
class Regression(Sums):
    """Sums over the rows of a design X and channels Y."""

    gram: Floats  # X'X
    cross: Floats  # X'Y
    x: Floats  # the sum of each column
    y: Floats
    energy: Floats  # of Y, (channels,)
    present: Floats  # rows in which each channel has data

    @classmethod
    def of(cls, stretches: Iterable[Stretch], columns: int, lags: int, channels: int) -> Self:
        gram = LaggedCovariance(columns, lags)
        cross, x = np.zeros((lags * columns, channels)), np.zeros(lags * columns)
        y, energy, present = np.zeros((3, channels))
        for stimuli, neural, known in stretches:
            gram.add(stimuli)
            present += len(neural) if known is None else known.sum(axis=0)
            for rows, design in designs(stimuli, lags):
                block, ones = neural[rows], np.ones(len(design))
                cross += design.T @ block
                x += ones @ design
                y += ones @ block
                energy += np.einsum("tc,tc->c", block, block)
        return cls(gram.rows, gram.matrix(), cross, x, y, energy, present)

    def centred(self) -> "Centred":
        """The sums about the means. Those of a channel with gaps are scaled up to all rows."""
        rows = max(self.samples, 1)
        whole = rows / np.maximum(self.present, 1)
        return Centred(
            self.gram - np.outer(self.x, self.x) / rows,
            (self.cross - np.outer(self.x, self.y) / rows) * whole,
            np.maximum(self.energy - self.y**2 / rows, 0) * whole,
        )


class Centred(NamedTuple):
    gram: Floats
    cross: Floats
    energy: Floats


class Search(NamedTuple):
    penalty: float
    explained: Floats | None  # the mean channel's share of held-out power, for each of PENALTIES
    correlation: Floats  # (channels,), held out


def search(folds: Sequence[Regression], penalty: float | None) -> Search:
    """The best penalty, unless it is given, and how well each channel is predicted.

    The best has the least held-out squared error. Correlation would be a poor guide: it is blind
    to size, and so hardly minds the largest penalty, which leaves a faint, smeared response.

    A fold has no part in choosing the penalty with which it is predicted. With only two folds,
    that leaves nothing to choose by, and they take a middling one.
    """
    total = reduce(add, folds)
    energy = total.centred().energy
    # Every channel with data counts the same.
    scales = np.where(energy > 0, energy * np.count_nonzero(energy), np.inf) ** -0.5

    def fit(sums: Regression) -> tuple[RidgePath, Floats]:
        gram, cross, _ = sums.centred()
        return RidgePath(gram), cross

    def merits(fitted: tuple[RidgePath, Floats], test: Regression) -> Floats:
        (path, cross), (test_gram, test_cross, _) = fitted, test.centred()
        return path.error_reductions(cross * scales, PENALTIES, test_gram, test_cross * scales)

    fits, explained, by_others = cross_validate(folds, fit, merits, nested=penalty is None)
    if penalty is not None:
        own = np.full(len(folds), penalty)
    else:
        own = PENALTIES[by_others.argmax(axis=1)] if len(folds) > 2 else np.ones(2)
    correlations = [
        fold.present * _correlation(path.solve(cross, fold_penalty), fold.centred())
        for (path, cross), fold_penalty, fold in zip(fits, own, folds, strict=True)
    ]
    correlation = np.sum(correlations, axis=0) / np.where(total.present > 0, total.present, np.nan)
    if penalty is not None:
        return Search(penalty, None, correlation)
    return Search(float(PENALTIES[explained.argmax()]), explained, correlation)


def _correlation(weights: Floats, test: Centred) -> Floats:
    """Pearson's r between each channel and its prediction."""
    power = np.sum(weights * (test.gram @ weights), axis=0) * test.energy
    return np.sum(weights * test.cross, axis=0) / np.sqrt(np.where(power > 0, power, np.inf))

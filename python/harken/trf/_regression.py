"""Ridge regression from lagged stimuli to many channels, cross-validated from its sums alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import cycle
from operator import add, sub
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from harken._base.checks import Floats, Ints
from harken._fitting import ridge
from harken._fitting.covariance import LaggedCovariance
from harken._fitting.covariance import stretches as runs
from harken._fitting.sums import Sums, complements

BLOCK = 1024  # rows of the design that are held at once
PENALTY = 0.1  # in mean eigenvalues of the design's covariance
PENALTIES = np.logspace(-3, 3, 13)  # those that a search tries

Steps = tuple[int, ...]  # each feature's place among them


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

    def correlation(self, weights: Floats) -> Floats:
        """Pearson's r between each channel and its prediction; 0 where either is constant."""
        power = np.einsum("wc,wc->c", weights, self.gram @ weights) * self.energy
        return np.einsum("wc,wc->c", weights, self.cross) / _root(power)


def held_out_correlation(folds: Sequence[Regression], penalties: Floats) -> Floats:
    """Each channel's r, as a mean over folds that are each predicted with their own penalties."""
    found = []
    for training, fold, penalty in zip(complements(folds), folds, penalties, strict=True):
        gram, cross, _ = training.centred()
        found.append(fold.centred().correlation(ridge.solve(gram, cross, penalty)))
    return np.sum(_shares(folds) * found, axis=0)


class PenaltySearch:
    """Banded ridge (Nunez-Elizalde et al. 2019): a penalty for each feature, by held-out r.

    Squared error would be a poor guide. Where the response is weak it is least for no response at
    all, which drives the penalty to the top of its range. The search takes the best penalty for
    all features together, and then each feature's best in turn, until none changes.

    Parameters
    ----------
    folds : sequence of Regression
    bands : array (weights,)
        The number of each weight's feature.
    """

    def __init__(self, folds: Sequence[Regression], bands: Ints) -> None:
        self._folds, self._bands, self._total = folds, bands, reduce(add, folds)
        self._scales = 1 / _root(self._total.centred().energy)
        self._tests = [self._single(fold) for fold in folds]
        self._shares = np.nan_to_num(_shares(folds))
        self._trainings: dict[frozenset[int], Centred] = {}
        self._merits: dict[tuple[frozenset[int], Steps], dict[int, float]] = {}

    def best(self, without: int | None = None) -> Floats:
        """Each feature's penalty. The fold ``without`` neither trains nor judges in the search."""
        judges = [fold for fold in range(len(self._folds)) if fold != without]
        unseen = frozenset([] if without is None else [without])
        features = int(self._bands.max()) + 1
        if len(judges) < 2:
            return np.full(features, PENALTY)

        def merit(steps: Steps) -> float:
            return sum(self._merit(unseen | {judge}, steps)[judge] for judge in judges)

        best = max(((step,) * features for step in range(len(PENALTIES))), key=merit)
        settled = 0  # features in a row whose penalty is the best, given the others'
        for feature in cycle(range(features)):
            line = ((*best[:feature], step, *best[feature + 1 :]) for step in range(len(PENALTIES)))
            moved = max(best, *line, key=merit)
            best, settled = moved, settled + 1 if moved == best else 1
            if settled == features:
                break
        return PENALTIES[list(best)]

    def _merit(self, left_out: frozenset[int], steps: Steps) -> dict[int, float]:
        """What a fit without some folds scores on each of them."""
        if left_out not in self._trainings:
            rest = reduce(sub, (self._folds[fold] for fold in left_out), self._total)
            self._trainings[left_out] = self._single(rest)
        if (left_out, steps) not in self._merits:
            gram, cross, _ = self._trainings[left_out]
            weights = ridge.solve(gram, cross, PENALTIES[list(steps)][self._bands])
            self._merits[left_out, steps] = {
                fold: self._shares[fold] @ self._tests[fold].correlation(weights)
                for fold in left_out
            }
        return self._merits[left_out, steps]

    def _single(self, sums: Regression) -> Centred:
        """Single precision is enough to choose by, once the neural unit is divided out."""
        gram, cross, energy = sums.centred()
        scaled = gram, cross * self._scales, energy * self._scales**2
        return Centred._make(part.astype(np.float32) for part in scaled)


def block_products(stretches: Iterable[Stretch], fold: Regression, blocks: int) -> Floats:
    """The fold's centred X'Y, in equal blocks of time: (blocks, weights, channels)."""
    products, done = np.zeros((blocks, *fold.cross.shape)), 0
    for stimuli, neural, _ in stretches:
        for rows, design in designs(stimuli, len(fold.x) // stimuli.shape[1]):
            owners = (done + np.arange(len(design))) * blocks // fold.samples
            design -= fold.x / fold.samples
            for own, block in runs(owners):
                products[block] += design[own].T @ neural[rows][own]
            done += len(design)
    return products * fold.samples / np.maximum(fold.present, 1)


def flipped_correlations(
    folds: Sequence[Regression], products: Sequence[Floats], penalty: Floats, signs: Floats
) -> Floats:
    """The held-out r, (draws, channels), had each block's neural data been given these signs.

    A sign changes only its block's X'Y, in which the weights are linear. So each fold is solved
    once for every block, and a draw is then two small quadratic forms. ``signs`` has a row
    for each draw.
    """
    owners = np.repeat(np.arange(len(folds)), [len(blocks) for blocks in products])
    by_channel = np.concatenate(products).transpose(2, 0, 1)  # (channels, blocks, weights)
    found = np.zeros((len(signs), len(by_channel)))
    for index, (training, share) in enumerate(zip(complements(folds), _shares(folds), strict=True)):
        test, held = folds[index].centred(), owners == index
        crosses = by_channel[:, ~held]
        gram = training.centred().gram
        flat = ridge.solve(gram, crosses.reshape(-1, len(gram)).T, penalty).T
        weights, images = flat.reshape(crosses.shape), (flat @ test.gram).reshape(crosses.shape)
        covariance = _form(signs[:, ~held], weights, by_channel[:, held], signs[:, held])
        power = _form(signs[:, ~held], weights, images, signs[:, ~held])
        found += share * covariance / _root(power * test.energy)
    return found


def _form(left_signs: Floats, left: Floats, right: Floats, right_signs: Floats) -> Floats:
    """For each draw and channel, the product of two signed sums over blocks."""
    signs = (left_signs[:, :, None] * right_signs[:, None]).reshape(len(left_signs), -1)
    return signs @ (left @ right.swapaxes(1, 2)).reshape(len(left), -1).T


def _shares(folds: Sequence[Regression]) -> Floats:
    """Each fold's share of each channel's data; NaN for a channel without any."""
    present = np.array([fold.present for fold in folds])
    return present / np.where(present.any(axis=0), present.sum(axis=0), np.nan)


def _root(power: Floats) -> Floats:
    """A square root to divide by, which turns what has no power into 0."""
    return np.sqrt(np.where(power > 0, power, np.inf))

"""An l1-regularised regression from one design to many channels, and its cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from harken import lasso
from harken._base.checks import Floats
from harken._fitting import ridge
from harken._fitting.sums import Sums, complements

# Penalties to try, as shares of the least one that leaves nothing of the response.
_PATH = np.geomspace(0.7, 1e-4, 24)
_PATIENCE = 4  # steps past the best penalty after which the search ends
_DAMPING = 0.3  # keeps weak, noisy directions of the design from choosing the spatial axes
_FLOOR = 0.3  # of the noise's mean power, added to each direction before it is whitened


@dataclass(frozen=True)
class Products(Sums):
    """Sums over the rows of a design X and channels Y."""

    gram: Floats  # X'X, (features, features)
    cross: Floats  # X'Y, (features, channels)
    scatter: Floats  # Y'Y, (channels, channels)
    present: Floats  # rows in which each channel has data, (channels,)

    @classmethod
    def of(cls, design: Floats, neural: Floats) -> Self:
        present = ~np.isnan(neural)
        neural = np.where(present, neural, 0)
        products = design.T @ design, design.T @ neural, neural.T @ neural
        return cls(len(design), *products, present.sum(axis=0))

    def whitening(self) -> Floats:
        """The spatial whitening of the residual, regularised. For one channel it is 1."""
        explained = self.cross.T @ ridge.solve(self.gram, self.cross, 1e-3)
        power, axes = np.linalg.eigh(self.scatter - explained)
        relative = (power / (power.mean() or 1) + _FLOOR) / (1 + _FLOOR)
        return axes / np.sqrt(relative) @ axes.T

    def reduction(self, response: Floats, whitening: Floats) -> float:
        """By how much a response lowers the whitened squared error of these rows."""
        predicted = self.gram @ response * (self.present / self.samples)
        return float(np.vdot(response @ whitening, (2 * self.cross - predicted) @ whitening))


class SparseResponse:
    """The lasso of one set of rows, at any penalty.

    Channels are first whitened, and turned onto the axes along which the design explains most. That
    gathers the response into a few targets, so that the penalty can discard the others whole.
    Without the whitening, those would be the directions of blinks, whose chance fit to the design
    is larger than any response. One channel is left as it is.
    """

    def __init__(self, products: Products, dictionary: Floats) -> None:
        self._dictionary = dictionary
        self._gram = dictionary.T @ products.gram @ dictionary / products.samples
        self.whitening = products.whitening()
        cross = dictionary.T @ products.cross / np.maximum(products.present, 1) @ self.whitening
        damping = _DAMPING * (self._gram.diagonal().mean() or 1)
        root = np.linalg.cholesky(self._gram + damping * np.eye(len(cross)))
        axes = np.linalg.svd(np.linalg.solve(root, cross), full_matrices=False)[2]
        self._cross = cross @ axes.T
        self._to_channels = axes @ np.linalg.inv(self.whitening) * products.cross.any(axis=0)
        self._weights = np.zeros_like(self._cross)

    @property
    def largest_penalty(self) -> float:
        """From this penalty upwards the response is zero."""
        return float(2 * np.abs(self._cross).max())

    def solve(self, penalty: float) -> Floats:
        """The response (features, channels), starting from the one found last."""
        self._weights, _ = lasso.solve(self._gram, self._cross, penalty, start=self._weights)
        return self._dictionary @ self._weights @ self._to_channels


def cross_validate(
    folds: Sequence[Products], dictionary: Floats, largest_penalty: float
) -> tuple[Floats, Floats]:
    """Falling penalties, and the share of the whitened held-out power that each explains."""
    fits = [SparseResponse(training, dictionary) for training in complements(folds)]
    pairs = list(zip(folds, fits, strict=True))
    penalties, reductions = largest_penalty * _PATH, []
    for step, penalty in enumerate(penalties):
        reductions.append(sum(x.reduction(fit.solve(penalty), fit.whitening) for x, fit in pairs))
        if step - np.argmax(reductions) >= _PATIENCE:
            break
    power = sum(np.vdot(fit.whitening, fold.scatter @ fit.whitening) for fold, fit in pairs)
    return penalties[: len(reductions)], np.array(reductions) / power

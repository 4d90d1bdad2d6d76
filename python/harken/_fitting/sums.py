"""Statistics that add over recordings, so that cross-validation reads the data only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, sub
from typing import Self, TypeVar


@dataclass(frozen=True)
class Sums:
    """Base of such statistics. They add and subtract field by field."""

    samples: int

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: Self) -> Self:
        return type(self)(*map(sub, vars(self).values(), vars(other).values()))


S = TypeVar("S", bound=Sums)


def complements(by_fold: Sequence[S]) -> Iterator[S]:
    """For each fold, the sums of all the others."""
    if by_fold:
        total = reduce(add, by_fold)
        yield from (total - fold for fold in by_fold)

"""Statistics that add over recordings, so that cross-validation reads the data only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import add, sub
from typing import Any, Self, TypeVar


@dataclass(frozen=True)
class Sums:
    """Base of such statistics. They add and subtract field by field."""

    samples: int

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(add, _values(self), _values(other)))

    def __sub__(self, other: Self) -> Self:
        return type(self)(*map(sub, _values(self), _values(other)))


S = TypeVar("S", bound=Sums)


def complements(by_fold: Sequence[S]) -> Iterator[S]:
    """For each fold, the sums of all the others."""
    if by_fold:
        total = reduce(add, by_fold)
        yield from (total - fold for fold in by_fold)


def _values(sums: Sums) -> list[Any]:
    return [getattr(sums, field.name) for field in fields(sums)]

"""Long work says here how far it is. Nothing is printed: the command line draws `RUNNING`."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import length_hint
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Task:
    what: str
    total: float = 0  # 0 if the steps cannot be counted beforehand
    done: float = 0
    started: float = field(default_factory=time.monotonic)
    ends: float = 0  # at the pace of the steps so far

    def update(self, count: float = 1) -> None:
        self.done += count
        if self.done:
            self.ends = self.started + (time.monotonic() - self.started) * self.total / self.done


RUNNING: list[Task] = []  # the outermost first


@contextmanager
def working(what: str, total: float = 0) -> Iterator[Task]:
    """Name the work of this block. An empty name hides all progress, as while a user answers."""
    RUNNING.append(task := Task(what, total))
    try:
        yield task
    finally:
        RUNNING.remove(task)


def steps(items: Iterable[T], what: str, total: float = 0) -> Iterator[T]:
    """Yield the items, and count them as steps of some work."""
    with working(what, total or length_hint(items)) as task:
        for item in items:
            yield item
            task.update()

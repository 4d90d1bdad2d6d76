"""Signs of progress, shown only on a terminal and only once work has taken a second."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


def progress(
    items: Iterable[Any] | None = None, *, what: str, unit: str, total: float | None = None
) -> Any:
    """Make a ``tqdm`` bar: iterate over it, or use it as a context and call ``update``."""
    return _bar(items, desc=what, unit=unit, total=total)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show a running clock, for work that cannot count its steps."""
    done = threading.Event()

    def show() -> None:
        with _bar(None, desc=what, bar_format="{desc} {elapsed}") as bar:
            while not done.wait(0.5):
                bar.update()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _bar(items: Iterable[Any] | None, **options: Any) -> Any:
    from tqdm import tqdm

    return tqdm(items, delay=1, leave=False, disable=None, **options)

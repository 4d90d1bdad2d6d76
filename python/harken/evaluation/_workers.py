"""Runs tasks in this process, on this machine's cores or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any, TypeAlias

import joblib

from harken._base.checks import InputError

Tasks: TypeAlias = Mapping[Any, Callable[[], Any]]
#: Yields each task's key and result as it finishes. The result is None if the task kept killing
#: its worker.
Runner: TypeAlias = Callable[[Tasks], Iterator[tuple[Any, Any]]]

CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.5


@contextmanager
def runner(jobs: int, scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        yield partial(_on_cores, jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler must be a running Dask scheduler's address, found {scheduler!r}: {error}"
        ) from None
    with closing(client):
        if not client.nthreads():
            warnings.warn(f"{scheduler} has no workers yet: waiting for one", stacklevel=1)
        yield partial(_on_cluster, client)


def _on_cores(jobs: int, tasks: Tasks) -> Iterator[tuple[Any, Any]]:
    count = max(min(joblib.effective_n_jobs(jobs), len(tasks)), 1)
    # A script's own choice of joblib's backend may be one that cannot yield as it goes.
    parallel = joblib.Parallel(count, backend="loky", return_as="generator_unordered", batch_size=1)
    try:
        run = joblib.delayed(partial(_keyed, os.getpid()))
        yield from parallel(run(key, task) for key, task in tasks.items())
    except BrokenExecutor:
        raise OSError("a worker process died, perhaps for want of memory: try fewer jobs") from None


def _on_cluster(client: Any, tasks: Tasks) -> Iterator[tuple[Any, Any]]:
    """Run the tasks on Dask, whose scheduler hands a dead worker's tasks to another."""
    from distributed import KilledWorker, as_completed

    keys = {client.submit(task, pure=False): key for key, task in tasks.items()}
    for future in as_completed(keys, loop=client.loop):
        try:
            result = future.result()
        except KilledWorker:
            result = None
        except CancelledError as error:
            raise OSError(f"the scheduler dropped the work: {error}") from None
        yield keys.pop(future), result
        future.release()


def _keyed(parent: int, key: Any, task: Callable[[], Any]) -> tuple[Any, Any]:
    if os.getpid() != parent and os.getppid() == parent:
        _end_with(parent)
    return key, task()


@cache
def _end_with(parent: int) -> None:
    """End this worker when its parent has gone, since it would outlive one that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

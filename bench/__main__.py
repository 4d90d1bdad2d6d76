"""Run benchmarks and print their tables.

usage: python -m bench [--write] [NAME...]

With --write, the results replace those benchmarks' in bench/results.json, misses and all, and
bench/README.md and the table in docs/measurements.md are made anew from that. Without it, the
status is 1 if a target is missed.
"""

import argparse
import importlib
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor

from bench import harness, machine, results, speed, tables


def measure(name: str) -> list[harness.Row]:
    print(f"measuring {name}", file=sys.stderr, flush=True)
    try:
        return importlib.import_module(f"bench.speed.{name}").rows()
    except harness.Unavailable as reason:
        print(f"skipped {name}: {reason}")
        return []


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(speed.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()

    # Each benchmark gets a new process with one thread, and the best BLAS kernels for its peers.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    missed = 0
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        limits = pool.submit(machine.limits).result()
        job = importlib.import_module("bench.__main__").measure  # by a name that a child can import
        for name in args.names or known:
            rows = pool.submit(job, name).result()
            print(tables.render(rows, limits), flush=True)
            missed += sum(map(tables.missed, rows))
            if args.write and rows:
                results.store(name, rows, limits)
    print(f"targets missed: {missed}")
    return int(missed > 0 and not args.write)


if __name__ == "__main__":
    raise SystemExit(main())

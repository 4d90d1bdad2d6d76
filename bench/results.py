"""The latest result of each benchmark, and the two pages that show them.

usage: python -m bench.results      makes the pages anew
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from bench import harness, tables
from bench.harness import Figure, Row, Versus
from bench.machine import Limits
from bench.tables import number, table

STORE = harness.ROOT / "bench" / "results.json"
MARK = "<!-- make bench writes the rest of this page. -->\n"
# What runs; its benchmark; and how the rows of its speed and of its memory begin.
STREAMS = (
    (
        "`likelihood`, from 64 prepared channels",
        "embedded",
        "C API in float",
        "its state and model",
    ),
    ("the same from raw EEG and audio", "embedded", "the same from 512 Hz", "its memory"),
    ("`adaptive`, learning", "adaptive", "`adaptive` with learning", "its state and model"),
    ("the separator, four microphones", "separator", "the whole separator", "its memory"),
    (
        "microphones and raw EEG to two ears, learning",
        "separator",
        "that whole chain",
        "the whole chain's memory",
    ),
)
PEERS = (
    ("trained_decoders", "Cross-validated least squares"),
    ("ridge_trf", "Forward TRF"),
    ("separator", "two talkers from four"),
    ("separator", "those and 64"),
    ("lasso", "RecursiveLasso"),
)


def load() -> dict[str, tuple[list[Row], Limits]]:
    stored = json.loads(STORE.read_text("utf-8")) if STORE.exists() else {}
    return {
        name: (
            [getattr(harness, kind)(**row) for kind, row in run["rows"]],
            Limits(**run["limits"]),
        )
        for name, run in sorted(stored.items())
    }


def store(name: str, rows: Sequence[Row], limits: Limits) -> None:
    runs = load() | {name: (list(rows), limits)}
    plain = {
        name: {"limits": limits._asdict(), "rows": [(type(r).__name__, asdict(r)) for r in rows]}
        for name, (rows, limits) in sorted(runs.items())
    }
    lines = (
        f" {json.dumps(name)}: {json.dumps(run, default=float)}" for name, run in plain.items()
    )
    STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    write_pages()


def write_pages() -> None:
    runs = load()
    sections = (f"## {name}\n\n{tables.render(*run)}" for name, run in runs.items())
    _replace_end(harness.ROOT / "bench" / "README.md", "\n".join(sections))
    rows = {name: found for name, (found, _) in runs.items()}
    _replace_end(harness.ROOT / "docs" / "measurements.md", _headlines(rows))


def _replace_end(page: Path, text: str) -> None:
    page.write_text(page.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + text, "utf-8")


def _headlines(runs: Mapping[str, Sequence[Row]]) -> str:
    """Make the tables of the few results that the manual shows."""

    def figure(name: str, start: str) -> str:
        rows = (row for row in runs.get(name, ()) if isinstance(row, Figure))
        found = next((row for row in rows if row.what.startswith(start)), None)
        return f"{number(found.value)} {found.unit}" if found else "not measured"

    streams = [
        [what, figure(name, speed), figure(name, size)] for what, name, speed, size in STREAMS
    ]
    peers = []
    for name, start in PEERS:
        rows = [r for r in runs.get(name, ()) if isinstance(r, Versus) and r.work.startswith(start)]
        if rows:
            row = min(rows, key=lambda one: one.theirs / one.ours)
            peers.append([row.work, row.peer, f"{number(row.theirs / row.ours)}x"])
    return "\n".join(
        [
            table(("on one core", "speed", "memory"), streams),
            table(("work", "the fastest peer", "harken is faster by"), peers),
        ]
    )


if __name__ == "__main__":
    write_pages()

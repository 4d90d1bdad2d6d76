"""Samples that never reached the recorder, which become NaN so that later ones keep their time."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harken._base.checks import Floats, warn
from harken.io._readers.devices import find_received
from harken.io._readers.events import Mark, note
from harken.io._readers.source import Source
from harken.io._timing.grid import Grid, from_counter, is_counter
from harken.io._timing.stamps import Timeline
from harken.io.errors import FileError

#: The name of a channel that counts samples or packets.
COUNTER = re.compile("counter|^package|sample.?(index|count|num)", re.IGNORECASE)
_MOST_LOST = 100  # times what was recorded


def with_losses(source: Source) -> Source:
    """Find lost samples from the flag and the counter of a file such as Emotiv's EDF."""
    for column, name in enumerate(source.names):
        if COUNTER.search(name) and is_counter(counts := _counts(source, column)):
            return on_grid(source, from_counter(counts, source.fs))
    return on_grid(source, Grid(source.samples))


def _counts(source: Source, column: int) -> Floats:
    """Read a channel of whole numbers, which may be stated in microvolts. Others become NaN."""
    values = np.concatenate(list(source.column(column)))
    if np.abs(np.nan_to_num(values)).max() < 0.5:
        values *= 1e6
    return np.where(np.abs(values - np.rint(values)) < 0.3, np.rint(values), np.nan)


def on_grid(
    source: Source,
    grid: Grid,
    timeline: Timeline | None = None,
    received: tuple[int, int] | None = None,
) -> Source:
    """Return the source with NaN for its lost samples, and with its pauses marked.

    `received` is the column that flags true samples, and its value, if its name does not tell.
    """
    if received := received or find_received(source.names):
        column, good = received
        invented = np.abs(_counts(source, column) - good) > 0.5  # by the recorder's software
        if 0 < invented.mean() < 0.5:
            edges = np.flatnonzero(np.diff(invented, prepend=False, append=False)) / source.fs
            source.marks += [Mark(a, "", "bad", b - a) for a, b in edges.reshape(-1, 2).tolist()]
            said = f"{invented.sum()} samples are marked as never received"
            warn(f"{source.label}: {said}; they count as no data")
    source.timeline, grid = timeline, timeline.grid if timeline else grid
    if grid.lost > _MOST_LOST * source.samples:
        raise FileError(f"{source.label}: its times do not fit its rate of {source.fs:g} Hz")

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        samples, lost = grid.recorded(start, stop)
        block = source.read(columns, samples[0], samples[-1] + 1)[samples - samples[0]]
        # A trigger keeps its level, or a code that is held would begin anew after the gap.
        is_signal = np.array([source.kinds[column] != "stim" for column in columns])
        block[np.ix_(lost, is_signal)] = np.nan
        return block

    def moved(time: float) -> float:
        sample = max(round(time * source.fs), 0)
        return time + int(grid.rows(sample) - sample) / source.fs

    source.mark_pauses(grid.pauses)
    placed = replace(source, samples=len(grid), read=read if grid.gaps else source.read)
    if grid.gaps:
        first = (grid.rows(min(grid.gaps) - 1) + 1) / source.fs
        warn(
            f"{source.label}: lost {grid.lost} samples ({grid.lost / len(grid):.1%}) in "
            f"{len(grid.gaps)} gap(s), the first at {first:.2f} s; they count as no data"
        )
    return placed.retimed(moved)


def stamped_marks(source: Source, stamps: Floats, labels: Sequence[str], origin: str) -> list[Mark]:
    """Place markers among the samples, each by its own stamp on the source's clock."""
    if not len(stamps) or source.timeline is None:
        return []
    times = source.timeline.locate(stamps) / source.fs
    if not len(placed := np.flatnonzero(np.isfinite(times))):
        warn(f"{source.label}: no marker of {origin!r} falls within it; is it on another clock?")
        return []
    # Those from before the first sample still count as occurrences.
    early = stamps[: placed[0]] - source.timeline.stretches[0].times[0]
    times[: placed[0]] = np.where(early < 0, early, np.nan)
    if strays := np.isnan(times[: placed[-1]]).sum():
        warn(f"{source.label}: left out {strays} marker(s) of {origin!r} outside the neural data")
    pairs = zip(times.tolist(), labels, strict=True)
    return [note(time, label, origin=origin) for time, label in pairs if np.isfinite(time)]

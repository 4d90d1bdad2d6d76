"""A recording of microphones, separated into talkers who are then given their numbers.

Blind outputs have no names. Here they are numbered from left to right, or after envelopes that
are known to be theirs.
"""

from __future__ import annotations

import itertools
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.io._readers.audio import open_talkers
from harken.io._readers.likeness import LEAST_LIKENESS, envelope_likeness
from harken.io._readers.talker import BLOCK, Talker
from harken.separator import Separated, Separator, SeparatorStream

_LOOK = 0.25  # seconds between two looks at where the talkers are
_LEAST_SHARE = 0.05  # of the time, for a talker to count as found
_SAME_SIDE = 220e-6  # seconds between the ears; the separator tells no closer directions apart


def open_microphones(microphones: Any, fs: float | None = None) -> list[Talker]:
    """The channels of one file or array, or a file each. They have a talker's interface."""
    channels = open_talkers(microphones, fs)
    if len(rates := sorted({channel.fs for channel in channels})) > 1:
        raise InputError(f"microphones must have one rate, found {rates} Hz")
    several = not isinstance(microphones, str | PathLike | np.ndarray) and len(microphones) > 1
    if several and any(
        isinstance(m, str | PathLike) and len(open_talkers(m)) > 1 for m in microphones
    ):
        raise InputError("microphones must be one file, or files of one channel each")
    return channels


class Separation:
    """The talkers in a whole recording, with the separator's delay taken out.

    They wait in a temporary file, so memory does not depend on the length.
    """

    def __init__(self, microphones: Sequence[Talker], separator: Separator) -> None:
        self.label, self.fs = microphones[0].label, microphones[0].fs
        self.frames = min(channel.frames for channel in microphones)
        self._identity = microphones[0].identity
        self._order = list(range(separator.talkers))
        try:
            stream = separator.stream(len(microphones), self.fs)
        except ValueError as error:
            raise InputError(f"{self.label}: {error}") from None
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this does)
        weakref.finalize(self, self._file.close)
        self._leads = self._separate(microphones, stream)
        self._order.sort(key=lambda output: -np.nan_to_num(self._lead(output), nan=-1))

    @property
    def leads(self) -> list[float]:
        """Seconds by which each talker mostly reaches the left ear first; NaN if not found."""
        return [self._lead(output) for output in self._order]

    @property
    def presence(self) -> list[float]:
        """The share of the time in which each talker is there."""
        return [float(np.isfinite(self._leads[:, output]).mean()) for output in self._order]

    def blocks(self, frames: int | None = None) -> Iterator[Separated]:
        talkers = len(self._order)
        width = 2 * talkers + 3
        frames = self.frames if frames is None else frames
        for start in range(0, frames, BLOCK):
            self._file.seek(4 * width * start)
            values = self._file.read(4 * width * min(BLOCK, frames - start))
            rows = np.frombuffer(values, np.float32).reshape(-1, width).astype(float)
            parts = rows[:, :-3].reshape(-1, talkers, 2)[:, self._order]
            yield Separated(parts, rows[:, -3:-1], rows[:, -1])

    def talkers(self) -> list[Talker]:
        """Each as the mean of the two ears, which is what a stream tracks."""

        def talker(number: int) -> Talker:
            def read(frames: int) -> Iterator[Floats]:
                for block in self.blocks(frames):
                    yield block.talkers[:, number].mean(axis=1, keepdims=True)

            return Talker(self.label, self.fs, self.frames, read, self._identity)

        return [talker(number) for number in range(len(self._order))]

    def check_sides(self) -> None:
        """Refuse unless the numbers are surely those from left to right."""
        leads = np.array(self.leads)
        if np.isnan(leads).any():
            raise InputError(
                f"{self.label}: found {np.isfinite(leads).sum()} of {len(leads)} talkers, so "
                "their sides cannot say who was attended; give a clean recording of that talker"
            )
        if (-np.diff(leads) < _SAME_SIDE).any():
            raise InputError(
                f"{self.label}: two talkers are in nearly one direction, so their sides cannot "
                "say who was attended; give a clean recording of that talker"
            )

    def number_after(self, envelopes: Floats, frontend: FrontEnd, names: Sequence[str]) -> None:
        """Give the first numbers to the talkers who sound like ``envelopes`` (samples, names)."""
        count = len(self._order)
        if len(names) > count:
            raise InputError(f"found {len(names)} references, expected at most the {count} talkers")
        means = (block.talkers.mean(axis=2) for block in self.blocks())
        own = frontend.envelopes(means, self.fs)
        likeness = envelope_likeness(envelopes, own, frontend.fs)
        rows = range(len(names))
        best = max(
            itertools.permutations(range(count), len(names)),
            key=lambda chosen: likeness[rows, chosen].sum(),
        )
        for name, value in zip(names, likeness[rows, best], strict=True):
            if value < LEAST_LIKENESS:
                raise InputError(
                    f"{self.label}: no separated talker sounds like {name} (their envelopes "
                    f"correlate by {value:.2f}); both must be of this trial, and start together"
                )
        others = [number for number in range(count) if number not in best]
        self._order = [self._order[number] for number in (*best, *others)]

    def _separate(self, microphones: Sequence[Talker], stream: SeparatorStream) -> Floats:
        duration, step = self.frames / self.fs, round(_LOOK * self.fs)
        blocks = zip(*(channel.blocks(duration) for channel in microphones), strict=True)
        tail = np.zeros((stream.delay, len(microphones)))
        leads, early = [], stream.delay
        for block in itertools.chain(map(np.hstack, blocks), [tail]):
            for start in range(0, len(block), step):
                talkers, unprocessed, found = stream.push(block[start : start + step])
                rows = np.column_stack([talkers.reshape(len(found), -1), unprocessed, found])
                self._file.write(rows[early:].astype(np.float32).tobytes())
                early = max(early - len(rows), 0)
                leads.append(stream.leads)
        return np.array(leads, float)

    def _lead(self, output: int) -> float:
        leads = self._leads[:, output]
        return float(np.nanmedian(leads)) if np.isfinite(leads).mean() > _LEAST_SHARE else np.nan


def separate(
    microphones: Sequence[Talker], separator: Separator, references: Sequence[Talker] = ()
) -> Separation:
    """Number the talkers after the ``references``, and any others from left to right."""
    separation = Separation(microphones, separator)
    if references:
        frontend = FrontEnd()
        each = [frontend.envelopes(clean.blocks(clean.duration), clean.fs) for clean in references]
        length = min(map(len, each))
        envelopes = np.hstack([envelope[:length] for envelope in each])
        separation.number_after(envelopes, frontend, [clean.label for clean in references])
    if missing := int(np.isnan(separation.leads).sum()):
        checks.warn(
            f"{separation.label}: found only {separator.talkers - missing} of "
            f"{separator.talkers} talkers"
        )
    return separation

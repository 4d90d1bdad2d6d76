"""What MNE does not give of an EDF or BDF file: units as spelled, gaps, and unscaled codes."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError, Ints
from harken.io._readers.events import level_changes

_SAMPLES_AT_ONCE = 1 << 20
_MAX_CODES = 512  # a channel with more levels is analogue


class Edf:
    """An open file, given the `header` that MNE parsed. Channels are numbered as in MNE."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self._path, self._header = path, header
        self._records, self._width = int(header["n_records"]), int(header["dtype_byte"])
        self._offsets = self._width * np.cumsum([0, *header["n_samps"]])
        self.counts = header["n_samps"][header["sel"]].tolist()  # each channel's, in a record
        # MNE overwrites the number of records, units that it does not know, and empty ranges.
        with path.open("rb") as file:
            text = file.read(header["data_offset"]).decode("latin-1")
        signals = len(header["n_samps"])
        fields = [text[at : at + 8].partition("\0")[0] for at in range(256, len(text), 8)]
        # After each signal's label and transducer come its unit and its physical and digital range.
        described = [fields[12 * signals + signal :: signals][:5] for signal in header["sel"]]
        self.units = [unit.strip() for unit, *_ in described]
        self._ranges = [limits for _, *limits in described]
        stated = int(text[236:244].partition("\0")[0])
        spare = (path.stat().st_size - len(text)) % self._offsets[-1]
        self.is_cut = self._records < stated or bool(stated < 0 and spare)
        if len(header["tal_idx"]) and self._records:
            self._refuse_gaps(declared=text[193:197] == "DF+D")

    def codes(self, channel: int) -> tuple[Ints, Floats]:
        """Return the sample at which each run of a trigger channel starts, and its code.

        Writers store either the codes themselves, whatever scale the header then states, or values
        that the scale turns into codes.
        """
        starts, digits, lengths = level_changes(self._digits(channel))
        low, high, lowest_digit, highest_digit = (
            float(limit.replace(",", ".")) for limit in self._ranges[channel]
        )
        is_biosemi = self._width == 3 and self.units[channel].lower() == "boolean"
        if is_biosemi or low == high or lowest_digit == highest_digit:
            return starts, digits
        step = (high - low) / (highest_digit - lowest_digit)
        levels, which = np.unique(digits, return_inverse=True)
        scaled = low + (levels - lowest_digit) * step
        error = np.abs(scaled - np.rint(scaled)).max()
        is_whole = error < 0.51 * abs(step) + 1e-3
        if levels[np.bincount(which, lengths).argmax()] == 0:  # as unscaled codes rest
            is_whole = is_whole and error < 0.05 and abs(step) < 1
        if not is_whole and len(levels) <= _MAX_CODES:
            return starts, digits
        return starts, (np.rint(scaled) if is_whole else scaled)[which]

    def _digits(self, channel: int) -> Iterator[Ints]:
        """Yield a channel's stored values, in blocks."""
        step = max(1, _SAMPLES_AT_ONCE // self.counts[channel])
        for first in range(0, self._records, step):
            records = range(first, min(first + step, self._records))
            content = b"".join(self._read(self._header["sel"][channel], records))
            samples = np.frombuffer(content, np.uint8).reshape(-1, self._width)
            # Placed in the top bytes of a word, a sample keeps its sign.
            words = np.pad(samples, ((0, 0), (4 - self._width, 0))).view("<i4")
            yield words[:, 0] >> 8 * (4 - self._width)

    def _read(self, signal: int, records: Iterable[int]) -> Iterator[bytes]:
        start, stop = self._offsets[signal : signal + 2]
        with self._path.open("rb", buffering=0) as file:
            for record in records:
                file.seek(self._header["data_offset"] + record * self._offsets[-1] + start)
                yield file.read(stop - start)

    def _refuse_gaps(self, *, declared: bool) -> None:
        """Compare the start times with which the first and last record's annotations begin."""
        notes = self._read(self._header["tal_idx"][0], (0, self._records - 1))
        try:
            first, last = (float(text.partition(b"\x14")[0]) for text in notes)
        except ValueError:
            if declared:
                raise
            return
        gaps = last - first - (self._records - 1) * self._header["record_length"][0]
        if gaps > (1e-3 if declared else 0.02 + 1e-6 * self._records):
            raise InputError(f"it has {gaps:g} s of gaps; export it as continuous EDF+C")

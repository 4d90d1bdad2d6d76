"""An amplifier that BrainFlow drives."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.checks import Floats, InputError
from harken.io.shared import from_counter, is_counter
from harken.live._sources.header import Header
from harken.live._sources.rate import RateWatch
from harken.live._sources.source import Block, Clock, Source

_POLL = 0.02  # seconds between two looks at BrainFlow's buffer
_BUFFER = 60  # seconds that it holds
_MICROVOLT = 1e-6  # BrainFlow's unit for electrodes
_HISTORY = 4.0  # seconds of the counter, from which its step and its cycle are read
_LINK_DELAY = 0.25  # seconds by which a wireless link may hide a loss from the stamps
_NEWS = 5.0  # seconds between two notes of lost samples
_CHECKED_LINES, _LONGEST_LINE = 200, 1 << 16  # of a file to play back
_OVERDUE = 3.0  # seconds until the user is told of a board that is mute


class Board(Source):
    """A board's electrodes, as BrainFlow describes them. Lost samples are NaN.

    Parameters
    ----------
    words : sequence of str
        The board's name, and then any of BrainFlow's input parameters as ``key=value``.
    longest : float
        Seconds in one block.
    fs : float, optional
        The true rate, of a board that was set to another than its usual one.
    """

    def __init__(
        self, words: Sequence[str], clock: Clock, *, longest: float, fs: float | None = None
    ) -> None:
        super().__init__("neural", f"the board {words[0]}")
        self._flow = _library()
        number, parameters = _board_number(words[0]), _parameters(words[1:])
        with self._explained():
            if parameters.master_board == self._flow.BoardIds.NO_BOARD and number < -1:
                raise InputError(f"--board {words[0]} needs master_board=NAME, whose data it has")
            self._shim = self._flow.BoardShim(number, parameters)
            self._rows = self._flow.BoardShim.get_board_descr(self._shim.get_board_id())
        self._header = _header(self._rows, fs)
        self._clock, self._longest, self._rate_given = clock, longest, fs is not None
        self._losses = Losses(self._header.fs)
        if parameters.file:
            _check_file(Path(parameters.file), self._rows)

    def summary(self) -> str:
        return f"board: its counter shows {self._losses.total} lost samples"

    def _serve(self) -> None:
        with self._explained():
            self._shim.prepare_session()
        try:
            with self._explained():
                self._shim.start_stream(round(_BUFFER * self._header.fs))
                self._post(self._header)
                self._read()
        finally:
            with contextlib.suppress(self._flow.BrainFlowError):
                self._shim.release_session()

    def _read(self) -> None:
        watch, start, mute = RateWatch(self._header.fs), time.monotonic(), True
        told, told_at = 0, -math.inf
        while not self._stopping.wait(_POLL):
            table, now = self._shim.get_board_data(), time.monotonic()
            if not table.shape[1]:
                if mute and now - start > _OVERDUE:
                    self._tell(f"waiting: {self.title} has sent nothing yet")
                continue
            mute = False
            values, stamps = self._on_a_grid(table)
            self._check_rate(watch, stamps, self._header, given=self._rate_given)
            for block in _blocks(values, stamps, self._header.fs, self._longest):
                self._post(block)
            if self._losses.total > told and now - told_at > _NEWS:
                self._post(f"lost {self._losses.total - told} samples on the way from the board")
                told, told_at = self._losses.total, now

    def _on_a_grid(self, table: Floats) -> tuple[Floats, Floats]:
        """The electrodes and their stamps on our clock, with NaN for each lost sample."""
        stamps = table[self._rows["timestamp_channel"]] - (time.time() - self._clock())
        values = table[self._rows["eeg_channels"]].T
        if "package_num_channel" not in self._rows:
            return values, stamps
        missing = self._losses.find(table[self._rows["package_num_channel"]], stamps)
        return np.insert(values, missing, np.nan, axis=0), np.insert(stamps, missing, np.nan)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._flow.BrainFlowError as error:
            raise OSError(
                f"cannot use {self.title} ({error}): is it switched on, free, and given its "
                "serial_port or mac_address?"
            ) from None


class Losses:
    """Finds lost samples by a packet counter. Longer losses than its cycle show in the stamps."""

    def __init__(self, fs: float) -> None:
        self.total = 0
        self._fs = fs
        self._counts, self._stamps = np.zeros(0), np.zeros(0)

    def find(self, counts: Floats, stamps: Floats) -> list[int]:
        """For each lost sample, the position among these of the one that came after it."""
        kept = round(_HISTORY * self._fs)
        self._counts = np.r_[self._counts[-kept:], counts]
        self._stamps = np.r_[self._stamps[-kept:], stamps]
        if not is_counter(self._counts):
            return []
        first, missing = len(self._counts) - len(counts), []
        for sample, lost in from_counter(self._counts, self._fs).gaps.items():
            # Some counters skip by design, and then no time has passed.
            passed = self._stamps[sample] - self._stamps[sample - 1]
            if sample >= first and lost / self._fs < passed + _LINK_DELAY:
                missing += [sample - first] * lost
        self.total += len(missing)
        return missing


def _blocks(values: Floats, stamps: Floats, fs: float, longest: float) -> Iterator[Block]:
    """BrainFlow stamps samples as they arrive, so the least late of a block dates it best."""
    size = math.ceil(longest * fs)
    for start in range(0, len(values), size):
        part = stamps[start : start + size]
        if np.isfinite(part).any():
            first = np.nanmin(part - np.arange(len(part)) / fs)
            yield Block(values[start : start + size], float(first))


def _library() -> Any:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise ImportError(f"BrainFlow is not available ({error}): pip install brainflow") from None
    return board_shim


def _board_number(name: str) -> int:
    def spelled(text: str) -> str:
        return text.lower().replace("_", "-").replace("-board", "").removesuffix("-file")

    boards = {spelled(board.name): int(board) for board in _library().BoardIds}
    del boards["no"]
    if name in map(str, boards.values()):
        return int(name)
    if spelled(name) not in boards:
        raise InputError(f"the board must be one of {', '.join(sorted(boards))}; found {name!r}")
    return boards[spelled(name)]


def _parameters(words: Sequence[str]) -> Any:
    parameters = _library().BrainFlowInputParams()
    known = vars(parameters)
    for word in words:
        key, equals, value = word.partition("=")
        key = key.lower().replace("-", "_")
        if not equals or key not in known:
            raise InputError(
                f"--board takes a name and then KEY=VALUE, with the keys {', '.join(known)}; "
                f"found {word!r}"
            )
        if key == "master_board":
            known[key] = _board_number(value)
        elif isinstance(known[key], str):
            known[key] = value
        elif value.isascii() and value.isdecimal():
            known[key] = int(value)
        else:
            raise InputError(f"the board's {key} must be a whole number, found {value!r}")
    return parameters


def _header(rows: dict[str, Any], fs: float | None) -> Header:
    count = len(rows.get("eeg_channels", ()))
    if not count:
        raise InputError(f"the board must have EEG channels, found none on {rows['name']}")
    names = tuple(rows.get("eeg_names", "").split(","))
    return Header(
        rows["name"],
        fs or float(rows["sampling_rate"]),
        names if len(names) == count and all(names) else None,
        ("eeg",) * count,
        (_MICROVOLT,) * count,
        raw=True,
    )


def _check_file(path: Path, rows: dict[str, Any]) -> None:
    """BrainFlow skips rows of another width, and misreads odd numbers, without a word."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    with path.open("rb") as file:
        lines = [file.readline(_LONGEST_LINE).strip() for _ in range(_CHECKED_LINES)]
    table = [line.split(b"\t" if b"\t" in line else b",") for line in lines if line]
    expected = f"{path} must be as BrainFlow writes it for {rows['name']}"
    whole = [cells for cells in table if len(cells) == rows["num_rows"]]
    if not whole:
        raise InputError(
            f"{expected}, with {rows['num_rows']} columns between tabs or commas, "
            f"found {max(map(len, table), default=0)}"
        )
    for cell in itertools.chain.from_iterable(whole):
        try:
            float(cell)
        except ValueError:
            found = cell[:20].decode(errors="replace")
            raise InputError(f"{expected}, in plain numbers, found {found!r}") from None

"""An amplifier that BrainFlow drives."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harken._base.checks import InputError
from harken.io.shared import parse_unit
from harken.live._sources.clocks import BoardClock, RateWatch
from harken.live._sources.source import Block, Clock, Header, Source

_POLL = 0.02  # seconds between two looks at BrainFlow's buffer
_BUFFER = 60  # seconds that it holds
_NEWS = 5.0  # seconds between two notes of lost samples
_CHECKED_LINES, _LONGEST_LINE = 200, 1 << 16  # of a file to play back
_OVERDUE = 3.0  # seconds until the user is told of a board that is mute


class Board(Source):
    """A board's electrodes, as BrainFlow describes them. Lost samples are NaN.

    ``words`` are its name, and then BrainFlow's input parameters as ``key=value``. Each
    ``config=command`` goes to ``config_board`` before the stream starts. The default ``unit`` is
    microvolts, but volts for ANT Neuro's, whose values BrainFlow does not convert.
    """

    def __init__(
        self,
        words: Sequence[str],
        clock: Clock,
        *,
        longest: float,
        unit: str | None = None,
        fs: float | None = None,
    ) -> None:
        super().__init__("neural", f"the board {words[0]}")
        self._flow = _library()
        number = _board_number(words[0])
        parameters, self._commands = _parameters(words[1:])
        with self._explained():
            if parameters.master_board == self._flow.BoardIds.NO_BOARD and number < -1:
                raise InputError(f"--board {words[0]} needs master_board=NAME, whose data it has")
            self._shim = self._flow.BoardShim(number, parameters)
            self._rows = self._flow.BoardShim.get_board_descr(self._shim.get_board_id())
        self._header = _header(self._rows, unit, fs)
        self._clock, self._rate_given = clock, fs is not None
        self._block_size = math.ceil(longest * self._header.fs)
        self._board_clock = BoardClock(self._header.fs)
        if parameters.file:
            _check_file(Path(parameters.file), self._rows)

    def summary(self) -> str:
        return f"board: its counter shows {self._board_clock.lost} lost samples"

    def _serve(self) -> None:
        with self._explained():
            self._shim.prepare_session()
        try:
            for command in self._commands:
                with self._explained(f"does it know config={command}?"):
                    if answer := self._shim.config_board(command):
                        self._post(f"answers {command!r} with {answer!r}")
            with self._explained():
                self._shim.start_stream(round(_BUFFER * self._header.fs))
                self._post(self._header)
                self._read()
        finally:
            with contextlib.suppress(self._flow.BrainFlowError):
                self._shim.release_session()

    def _read(self) -> None:
        rows, fs = self._rows, self._header.fs
        watch, mute, told, told_at = RateWatch(fs), True, 0, -math.inf
        start = now = self._clock()
        while not self._stopping.wait(_POLL):
            table, before, now = self._shim.get_board_data(), now, self._clock()
            if not table.shape[1]:
                if mute and now - start > _OVERDUE:
                    self._tell(f"waiting: {self.title} has sent nothing yet")
                continue
            mute = False
            # Only the last stamp is used, since a Muse's others are interpolated across losses.
            # If it is not from the wait just ended, it is on another clock, as Neurosity's are.
            age = time.time() - table[rows["timestamp_channel"], -1]
            arrival = now - age if 0 <= age <= min(now - before, 2 * _POLL) else now
            counter = rows.get("package_num_channel")
            counts = np.zeros(table.shape[1]) if counter is None else table[counter]
            first, missing = self._board_clock.place(counts, arrival)
            values = np.insert(table[rows["eeg_channels"]].T, missing, np.nan, axis=0)
            arrivals = np.append(np.full(len(values) - 1, np.nan), arrival)
            self._check_rate(watch, arrivals, self._header, given=self._rate_given)
            for cut in range(0, len(values), self._block_size):
                self._post(Block(values[cut : cut + self._block_size], first + cut / fs))
            if (lost := self._board_clock.lost) > told and now - told_at > _NEWS:
                self._post(f"lost {lost - told} samples on the way from the board")
                told, told_at = lost, now

    @contextlib.contextmanager
    def _explained(
        self, hint: str = "is it switched on, free, and given its serial_port or mac_address?"
    ) -> Iterator[None]:
        try:
            yield
        except self._flow.BrainFlowError as error:
            raise OSError(f"cannot use {self.title} ({error}): {hint}") from None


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


def _parameters(words: Sequence[str]) -> tuple[Any, list[str]]:
    """BrainFlow's input parameters, and the commands for ``config_board``."""
    parameters, commands = _library().BrainFlowInputParams(), []
    known = vars(parameters)
    for word in words:
        key, equals, value = word.partition("=")
        key = key.lower().replace("-", "_")
        if not equals or key not in [*known, "config"]:
            raise InputError(
                "--board takes a name and then KEY=VALUE, with the keys "
                f"config, {', '.join(known)}; found {word!r}"
            )
        if key == "config":
            commands.append(value)
        elif key == "master_board":
            known[key] = _board_number(value)
        elif isinstance(known[key], str):
            known[key] = value
        elif value.isascii() and value.isdecimal():
            known[key] = int(value)
        else:
            raise InputError(f"the board's {key} must be a whole number, found {value!r}")
    return parameters, commands


def _header(rows: dict[str, Any], unit: str | None, fs: float | None) -> Header:
    count = len(rows.get("eeg_channels", ()))
    if not count:
        raise InputError(f"the board must have EEG channels, found none on {rows['name']}")
    names = tuple(rows.get("eeg_names", "").split(","))
    parsed = parse_unit(unit or ("V" if rows["name"].startswith("AntNeuro") else "uV"))
    assert parsed is not None  # the commands have checked it
    return Header(
        rows["name"],
        fs or float(rows["sampling_rate"]),
        names if len(names) == count and all(names) else None,
        ("eeg",) * count,
        (parsed[0],) * count,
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

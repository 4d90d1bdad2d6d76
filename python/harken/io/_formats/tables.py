"""Tables as people save them: any common separator, decimal commas, a title, empty rows."""

import csv
import io
import math
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple, TextIO

import charset_normalizer
import numpy as np

from harken._base.channels import listed
from harken._base.checks import Floats, InputError, Ints
from harken._base.files import PathLike
from harken.io._formats.cells import (
    decimal_mark,
    is_label,
    is_missing,
    is_number,
    parse_number,
    plain_numbers,
    time_of_day,
)
from harken.io.errors import FileError, existing_file, on_line, open_bytes, reading

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_SEPARATORS = ("\t", ";", "|", ",", " ")
_MAX_PADDING = 100_000_000  # empty cells that filling up ragged rows may add
_HEAD = 1 << 20  # characters in which the header and a sample of rows are sought
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_FEW_ROWS = 20
_BATCH = 1 << 17  # characters that are converted at once
_LONG_NUMBER = 16  # characters
_LONGEST_CELL = 100  # lines
_SWAP_MARKS = str.maketrans(",.", ".,")
_HOUR, _DAY = 3600.0, 86400.0
_TURNOVER = 60.0  # seconds around midnight or the hour
_COMMENT = re.compile(r'\s*(#(?![A-Z/]+[0!?]*\s*([,;\t|]|$))|%|```|"?sep=)')  # but #N/A is a cell
_QUANTITY = re.compile(r"(.*\d)\s*([mun\u00b5\u03bc]?(?:V|s|sec)|[fp]T)")
_UNIT = re.compile(r"[(\[].*[)\]]|[munpf\u00b5\u03bc]?(v|t|s)|sec|hz|units?|-|", re.IGNORECASE)


@dataclass(frozen=True)
class Numbers:
    values: Floats  # (rows, columns); NaN where a cell is empty or a row ends early
    names: list[str] | None  # if it has a header; a row of units adds " (unit)" to each
    texts: dict[str, list[str]]  # the named columns that hold labels, which are not in `values`
    empty_lines: Sequence[int] = ()  # those among the numbers that hold separators alone
    empty_rows: Sequence[int] = ()  # the row that follows each
    preamble: str = ""  # the text above the numbers
    clocks: Sequence[int] = ()  # the columns that held times of day, which are now seconds
    cut_line: int | None = None  # the last line, if it was left out because it is cut short
    beside: dict[str, Floats] = field(default_factory=dict)  # such as a data frame's "index"


@dataclass(frozen=True)
class Records:
    """A table of named cells: `rows` maps a line number to that row's cells by column."""

    columns: list[str]
    rows: dict[int, dict[str, str]]
    separator: str
    path: PathLike

    def numbers(self, column: str, like: str = "") -> Floats:
        """Read a column, with NaN for no value. The column `like` also shows the decimal mark."""
        cells = (row.get(k, "") for row in self.rows.values() for k in {column, like or column})
        decimal, values = decimal_mark(cells, self.separator), []
        for line, row in self.rows.items():
            with on_line(self.path, line, column):
                values.append(parse_number(row.get(column, ""), decimal))
        return np.array(values)


class _Row(NamedTuple):
    line: int  # on which it ends
    cells: list[str]
    width: int  # the number of cells up to the last that is not empty


def encoding_of(data: bytes) -> str | None:
    """Tell UTF-8, UTF-16 and Windows-1252 apart. None for anything else."""
    # The library's own ranking takes a μ or a minus sign among numbers for a sign of Windows-1252.
    found = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    best = max(found, key=lambda match: match.multi_byte_usage, default=None)
    return best.encoding.replace("utf_8", "utf_8_sig") if best else None


@contextmanager
def _open_text(path: PathLike, expected: str) -> Iterator[TextIO]:
    with reading(path, expected), open_bytes(existing_file(path)) as file:
        blocks = iter(partial(file.read, 1 << 16), b"")
        telling = b"".join(block for block in blocks if not block.isascii())
        encoding = encoding_of(telling) if telling else "ascii"
        if encoding is None:
            raise FileError(
                f"{path}: is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV in UTF-8"
            )
        file.seek(0)
        yield io.TextIOWrapper(file, encoding)


def read_text(path: PathLike) -> str:
    """Read a text file, which may be gzipped."""
    with _open_text(path, "text") as file:
        return file.read()


def read_records(path: PathLike, is_header: Callable[[list[str]], bool], expected: str) -> Records:
    """Read a table whose header is the first row that `is_header` accepts.

    Column names are given in lower case, with underscores between their words.
    """
    lines = read_text(path).split("\n")
    candidates = ((s, row) for s in _SEPARATORS for row in _sample(lines, s))
    for separator, header in candidates:
        columns = [column_key(cell) for cell in header.cells[: header.width]]
        if not is_header(columns):
            continue
        if twice := {name for name in columns if name and columns.count(name) > 1}:
            raise FileError(f"{path}: two columns are named {min(twice)!r}")
        with reading(path, "a table"):
            rows = [row for row in _rows(lines, separator) if row.width and row.line > header.line]
        records = {}
        for row in rows:
            if row.width > len(columns):
                raise FileError(
                    f"{path}, line {row.line}: found {row.width} cells, expected {len(columns)}; "
                    "put quotes around a cell that holds the separator"
                )
            cells = [cell.strip("\0") for cell in row.cells] + [""] * len(columns)
            records[row.line] = dict(zip(columns, cells, strict=False))
        return Records(columns, records, separator, path)
    raise FileError(f"{path}: found no header row, expected {expected}")


def column_key(name: str) -> str:
    """Spell a column's name one way: "Onset (s)" is "onset", "Audio 1" is "audio_1"."""
    name = re.sub(r"[(\[](s|sec|seconds|hz)[)\]]", "", unicodedata.normalize("NFKC", name).lower())
    return "_".join(re.findall(r"[^\W\d_]+|\d+", name))


def read_numbers(
    path: PathLike,
    *,
    ragged: bool = False,
    logged: bool = False,
    may_mix: Callable[[str], bool] = lambda name: False,
) -> Numbers:
    """Read a table of numbers, with or without a header.

    Rows of different lengths are an error unless `ragged` is true. A table that a recorder has
    `logged` may hold times of day, leave off columns that are mostly empty, and end in mid-line.
    Text among numbers is an error, unless the column's name says that it `may_mix` them.
    """
    with _open_text(path, "a table") as file:
        head = (file.read(_HEAD) + "".join(islice(file, _FEW_ROWS))).split("\n")
        separator = _find_separator(head)
        sample = _sample(head, separator)
        if (first := _first_data_row(sample)) is None:
            raise FileError(f"{path}: found no rows of numbers")
        top, widths = sample[first], [row.width for row in sample[first:]]
        names = _header(sample[:first], max(widths))
        if logged and not names and np.median(widths) == max(widths) == widths[0] + 1:
            names = _header(sample[:first], widths[0])  # a column that starts late has no name
            names = names and [*names, ""]
        names = names or _commented_header(head, separator, top)
        if ragged and not names and _is_numbered_header(top, sample[first + 1 :], whole=True):
            names, first = top.cells[: top.width], first + 1
        decimal = decimal_mark((cell for row in sample[first:] for cell in row.cells), separator)
        file.seek(0)
        above = list(islice(file, sample[first].line - 1))
        body = _Body(path, file, len(above), separator, decimal)
    cut_line = body.drop_cut_row(len(names or ())) if logged else None
    values = body.padded(names)

    clocks, labels = [], {}
    for column, series in enumerate(values.T):
        if column not in body.texts:
            continue
        if logged and _read_times(body.texts[column], series):
            clocks.append(column)
        if names:
            names[column] = body.move_unit(column, names[column])
        distinct = set(body.texts[column].values())
        has_numbers = not np.isnan(series).all() or any(map(is_number, distinct))
        allow_labels = names is not None and (not has_numbers or may_mix(names[column]))
        if texts := body.parse(column, series, allow_labels):
            labels[column] = texts
    if logged and names:
        is_filled = (np.isnan(values).mean(axis=0) < 0.5) & (np.array(names) != "")
        body.check_lengths(1 + np.flatnonzero(is_filled).max(initial=-1))
    elif not ragged:
        body.check_lengths(values.shape[1])

    if names and 0 in clocks:
        names[0] = names[0] or "time"
    has_index = bool(names and not names[0] and _rises(values[:, 0]))
    kept = [i for i in range(int(has_index), values.shape[1]) if i not in labels]
    empty_lines = [line for line in body.empty_lines if line < body.lines[-1]]
    return Numbers(
        values if len(kept) == values.shape[1] else values[:, kept],
        names and [names[i] for i in kept],
        {names[column]: texts for column, texts in labels.items() if names},
        empty_lines,
        np.searchsorted(body.lines, empty_lines).tolist(),
        "".join(above),
        [kept.index(column) for column in clocks if column in kept],
        cut_line,
        {"index": values[:, 0].copy()} if has_index else {},
    )


class _Body:
    """The rows below the header. Plain numbers are packed, and other cells are kept as text."""

    def __init__(self, path: PathLike, file: TextIO, line: int, separator: str, decimal: str):
        self._path, self._separator, self._decimal = path, separator, decimal
        self._numbers, self._widths, self._lengths = array("d"), array("q"), array("q")
        self.lines, self.empty_lines = array("q"), array("q")
        self.texts: dict[int, dict[int, str]] = defaultdict(dict)  # by column, then row
        self._mixed: list[int] = []  # the columns that lately held something other than numbers
        for text, following in pairwise(chain(_batches(file), [""])):
            batch = text.removesuffix("\n").split("\n")
            if not (following and self._add_regular(text, batch, line)):  # the last row may be cut
                self._add(list(_rows(batch, separator, line)))
            line += len(batch)

    def _add(self, rows: list[_Row]) -> None:
        self.empty_lines.extend(row.line for row in rows if not row.width)
        if rows := [row for row in rows if row.width]:
            lines, cells, widths = zip(*rows, strict=True)
            lengths = np.array(list(map(len, cells)))
            at = np.arange(len(rows)).repeat(lengths)
            columns = np.arange(len(at)) - (lengths.cumsum() - lengths)[at]
            numbers = self._convert(list(chain.from_iterable(cells)), at, columns)
            self._mixed = np.unique(columns[np.isnan(numbers)]).tolist()
            self._extend(numbers, lines, lengths, widths)

    def _add_regular(self, text: str, batch: list[str], line: int) -> bool:
        """Do what `_add` would, several times as fast, if all rows are alike."""
        count = len(batch)
        has_long_cells = len(text) > _LONG_NUMBER * count * (batch[0].count(self._separator) + 1)
        can_split = has_long_cells and '"' not in text and self._separator != " "
        if text.isspace():
            return False
        try:
            values, cells = self._split(batch) if can_split else self._load(batch, text)
        except (ValueError, TypeError):
            return False
        mixed, length = np.array(self._mixed, int), values.shape[1]
        has_comment = 0 in mixed and any(map(_COMMENT.match, batch))
        if len(values) != count or 2 * len(mixed) > length or has_comment:
            return False
        cells = list(map(str.strip, cells))
        at, columns = np.arange(count).repeat(len(mixed)), np.tile(mixed, count)
        values[at, columns] = self._convert(cells, at, columns)
        is_filled = np.ones(values.shape, bool)
        is_filled[at, columns] = np.fromiter(map(bool, cells), bool, len(cells))
        widths = length - is_filled[:, ::-1].argmax(axis=1)
        self._extend(values, line + 1 + np.arange(count), np.full(count, length), widths)
        return True

    def _load(self, batch: list[str], text: str) -> tuple[Floats, list[str]]:
        """Return the numbers, and the cells of the mixed columns."""
        cells, swap = list[str](), _SWAP_MARKS if self._decimal == "," else {}
        values = np.loadtxt(
            text.translate(swap).split("\n") if swap else batch,
            delimiter=None if self._separator == " " else self._separator.translate(swap),
            converters=dict.fromkeys(self._mixed, cells.append),  # whose None becomes NaN
            comments=None,
            quotechar='"',
            ndmin=2,
            encoding=None,
        )
        if '"' in text and (text.count('"') % 2 or '"' in "".join(cells)):
            raise ValueError("a stray quotation mark")
        return values, [cell.translate(swap) for cell in cells] if swap else cells

    def _split(self, batch: list[str]) -> tuple[Floats, list[str]]:
        """The same, but twice as fast for numbers of over 15 digits, which slow NumPy down."""
        rows = [line.split(self._separator) for line in batch]
        [length] = set(map(len, rows))
        values = plain_numbers(list(chain.from_iterable(rows)), self._decimal).reshape(-1, length)
        self._mixed = np.flatnonzero(np.isnan(values).any(axis=0)).tolist()
        return values, [row[column] for row in rows for column in self._mixed]

    def _convert(self, cells: list[str], rows: Ints, columns: Ints) -> Floats:
        """Return the plain numbers among a batch's cells, and keep the text of the others."""
        numbers = plain_numbers(cells, self._decimal)
        for at in np.flatnonzero(np.isnan(numbers)).tolist():
            if cells[at] and not is_missing(cells[at]):
                self.texts[int(columns[at])][len(self.lines) + int(rows[at])] = cells[at]
        return numbers

    def _extend(self, numbers: Floats, lines: Any, lengths: Any, widths: Any) -> None:
        self._numbers.frombytes(numbers.tobytes())
        for kept, more in (self.lines, lines), (self._lengths, lengths), (self._widths, widths):
            kept.frombytes(np.asarray(more, np.int64).tobytes())

    def drop_cut_row(self, named: int) -> int | None:
        """Drop the last row if it is the shortest or ends within a cell, and return its line."""
        last, length = len(self.lines) - 1, self._lengths[-1]
        if not last:
            return None
        earlier = dict(self.texts.get(length - 1, {}))
        cell = earlier.pop(last, "")
        if any(time_of_day(text) is not None for text in earlier.values()):
            is_partial = bool(cell) and time_of_day(cell) is None
        else:
            is_partial = "\0" in cell or bool(re.fullmatch(r"[+-]|[+-]?[\d.,]+([eE][+-]?|,)", cell))
        is_short = length < min(min(self._lengths[:-1]), named or max(self._widths[:-1]))
        if not is_short and (not is_partial or cell in earlier.values()):
            return None
        del self._numbers[-length:], self._widths[-1], self._lengths[-1]
        for cells in self.texts.values():
            cells.pop(last, None)
        self.texts = {column: cells for column, cells in self.texts.items() if cells}
        return self.lines.pop()

    def padded(self, names: list[str] | None) -> Floats:
        """Return the numbers as (rows, columns), with NaN in place of text and of absent cells."""
        flat, lengths = np.frombuffer(self._numbers), np.array(self._lengths)
        width = len(names) if names else max(self._widths)
        for row in np.flatnonzero(np.array(self._widths) > width):
            raise self._error(row, None, f"found {self._widths[row]} cells, expected {width}")
        longest = int(lengths.max(initial=width))
        if (lengths == longest).all():
            return flat.reshape(-1, longest)[:, :width]
        if longest * len(lengths) - len(flat) > _MAX_PADDING:
            raise FileError(f"{self._path}: its rows differ by over {_MAX_PADDING} cells in all")
        values = np.full((len(lengths), longest), np.nan)
        values[np.arange(longest) < lengths[:, None]] = flat
        return values[:, :width]

    def check_lengths(self, needed: int) -> None:
        for row in np.flatnonzero(np.array(self._lengths) < needed):
            raise self._error(row, None, f"found {self._lengths[row]} cells, expected {needed}")

    def move_unit(self, column: int, name: str) -> str:
        """Move the unit of cells such as "0.004 s" to the name, unless they repeat as labels do."""
        cells = self.texts[column]
        if sum(a != b for a, b in pairwise(cells.values())) <= max(len(self.lines) / 4, _FEW_ROWS):
            return name
        found = {row: match for row, cell in cells.items() if (match := _QUANTITY.fullmatch(cell))}
        if len(found) <= len(cells) / 2:
            return name
        unit, *others = sorted({match[2] for match in found.values()})
        has_unit = name.endswith((")", "]"))
        if others or (has_unit and not name[:-1].endswith((f"({unit}", f"[{unit}"))):
            said = f"found {listed([unit, *others])} under {name!r}"
            raise self._error(min(found), column, f"{said}; give one unit, in the heading")
        cells.update({row: match[1] for row, match in found.items()})
        return name if has_unit else f"{name} ({unit})"

    def parse(self, column: int, series: Floats, allow_labels: bool) -> list[str]:
        """Parse a column's text into `series`. With labels, return each row's label or code."""
        cells = self.texts[column]
        labels = set(filter(is_label, set(cells.values()))) if allow_labels else set()
        for row, cell in cells.items():
            try:
                series[row] = math.nan if cell in labels else parse_number(cell, self._decimal)
            except InputError as error:
                raise self._error(row, column, str(error)) from None
        return [
            cells[row] if cells.get(row) in labels else f"{code:.12g}" if abs(code) > 0 else ""
            for row, code in enumerate(series.tolist() if labels else [])
        ]

    def _error(self, row: Any, column: int | None, reason: str) -> FileError:
        where = "" if column is None else f", column {column + 1}"
        return FileError(f"{self._path}, line {self.lines[row]}{where}: {reason}")


def _read_times(cells: dict[int, str], series: Floats) -> bool:
    """Move any times of day from `cells` to `series`, counting on past midnight or the hour."""
    times = {row: time for row, cell in cells.items() if (time := time_of_day(cell)) is not None}
    rows, seconds = np.array(list(times), int), np.array(list(times.values()))
    steps, added = np.diff(seconds), np.zeros(len(seconds))
    for cycle in (_HOUR, _DAY):
        added[1:][(-cycle < steps) & (steps < _TURNOVER - cycle) & (seconds[:-1] < cycle)] = cycle
    series[rows] = seconds + np.cumsum(added)
    for row in times:
        del cells[row]
    return bool(times)


def _batches(file: TextIO) -> Iterator[str]:
    """Yield whole lines, which end outside quotation marks if they can."""
    while text := file.read(_BATCH) + file.readline():
        for _ in range(_LONGEST_CELL):
            if '"' not in text or not text.count('"') % 2:
                break
            text += file.readline()
        yield text


def _rows(lines: list[str], separator: str, above: int = 0) -> Iterator[_Row]:
    """Split the lines that are neither blank nor comments. `above` counts the lines before them."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if _COMMENT.match(line):
            continue
        line = line.replace("\t", " ").strip() if separator == " " else line
        if '"' not in line or _has_stray_quote(lines, number - 1, separator):
            cells = line.split(None if separator == " " else separator)
        else:
            rest = (f"{text}\n" for _, text in chain([(number, line)], numbered))
            reader = csv.reader(rest, delimiter=separator[0], skipinitialspace=True)
            cells, number = next(reader), number + reader.line_num - 1
        cells, width = list(map(str.strip, cells)), len(cells)
        while width and not cells[width - 1]:
            width -= 1
        if width or len(cells) > 1:
            yield _Row(above + number, cells, width)


def _has_stray_quote(lines: list[str], at: int, separator: str) -> bool:
    """Tell a quotation mark in a word from one that opens a cell: the rows around it are whole."""
    before, *counts = (
        line.count(separator) for line in lines[max(at - 1, 0) : at + 2] if line.strip()
    )
    return lines[at].count('"') % 2 == 1 and min(counts, default=before) >= max(before, 1)


def _sample(lines: list[str], separator: str) -> list[_Row]:
    """Return the first rows that hold something."""
    rows, cells = [], 0
    with suppress(csv.Error):  # with the wrong separator a long row is one overlong cell
        for row in islice((row for row in _rows(lines, separator) if row.width), _SAMPLE_ROWS):
            rows.append(row)
            cells += len(row.cells)
            if cells > _SAMPLE_CELLS and len(rows) > 4:
                break
    return rows


def _find_separator(lines: list[str]) -> str:
    """Return the separator that leaves the largest share of numbers.

    `csv.Sniffer` goes by how regular a character is, so it is misled by titles and decimal commas.
    """
    samples = {separator: _sample(lines, separator) for separator in _SEPARATORS}
    # In much of Europe, the OpenBCI GUI wrote a comma and a space between decimal commas.
    last = samples[" "][-1].cells if samples[" "] else []
    if sum(bool(re.fullmatch(r"-?\d+,\d+,", cell)) for cell in last) > len(last) / 2 >= 1:
        return ", "

    def share(separator: str) -> float:
        rows = [row for row in samples[separator] if any(map(is_number, row.cells))]
        if all(len(row.cells) == 1 for row in rows):
            return -1.0
        cells = [cell for row in rows for cell in row.cells if not is_missing(cell)]
        return sum(map(is_number, cells)) / len(cells)

    shares = {separator: share(separator) for separator in _SEPARATORS}
    best = max(shares, key=shares.__getitem__)
    is_one_column = shares[best] < 0 or (best == "," and _is_one_column(samples[","]))
    return ";" if is_one_column else best


def _is_one_column(rows: list[_Row]) -> bool:
    """Tell whether pairs such as 0,05 are single numbers with a decimal comma."""
    first = _first_data_row(rows) or 0
    body = [",".join(row.cells) for row in rows[first:]]
    if not all(re.fullmatch(r"[+-]?\d+(,\d+)?", line) for line in body):
        return False
    one_name = first > 0 and len(rows[first - 1].cells) == 1
    return any(
        re.search(r",0\d", line) or (one_name and re.search(r",\d\d", line)) for line in body
    )


def _first_data_row(rows: list[_Row]) -> int | None:
    """Find where titles and headers end, by the pattern of numbers in the later rows."""
    later = rows[len(rows) // 2 :]
    labels = [i for row in later for i, cell in enumerate(row.cells) if is_label(cell)]
    label_columns = {i for i in set(labels) if labels.count(i) > len(later) / 2}
    known = {(i, row.cells[i]) for row in later for i in label_columns if i < len(row.cells)}
    for index, row in enumerate(rows):
        cells = [cell for i, cell in enumerate(row.cells) if i not in label_columns]
        numbers, words = sum(map(is_number, cells)), sum(map(is_label, cells))
        if numbers > words or (not words and any(cell.lower() == "nan" for cell in cells)):
            if _is_numbered_header(row, rows[index + 1 :]):
                return index + 1
            while index > 1 and _is_faulty_data(rows[index - 1], rows[: index - 1], known):
                index -= 1
            return index
    return None


def _is_faulty_data(row: _Row, above: list[_Row], labels: set[tuple[int, str]]) -> bool:
    """Tell whether a row below a header is data with gaps or faults, rather than more header.

    `labels` are those of the data, each with its column.
    """
    label_columns = {column for column, _ in labels}
    is_labelled = any(
        pair in labels and not _UNIT.fullmatch(pair[1]) for pair in enumerate(row.cells)
    )
    cells = [cell for i, cell in enumerate(row.cells) if i not in label_columns]
    is_header = any(o.width >= len(row.cells) > 1 and all(map(is_label, o.cells)) for o in above)
    no_values = all(is_missing(cell) or cell.startswith("#") for cell in cells)
    is_timed = any(time_of_day(cell) is not None for cell in row.cells)
    return is_header and (no_values or is_timed or is_labelled or any(map(is_number, cells)))


def _is_numbered_header(row: _Row, following: list[_Row], *, whole: bool = False) -> bool:
    """Tell whether a row is the header 0, 1, 2, ... that data frames write above their values.

    The values must have fractions, unless they may be `whole`, as counts of spikes are.
    """
    cells = [cell for cell in row.cells if cell]
    counts = [[str(start + i) for i in range(len(cells))] for start in (0, 1)]
    if cells not in counts or any(len(other.cells) != len(row.cells) for other in following):
        return False
    columns = list(zip(*(other.cells for other in following), strict=True))
    has_fractions = [any(cell and not cell.isdigit() for cell in column) for column in columns]
    differs = any(has_fractions) or (whole and bool(following))
    if len(cells) > 2:
        return differs
    if not row.cells[0]:  # above the frame's index
        return cells[0] == "0" and differs and all(map(str.isdigit, columns[0]))
    return cells == ["0", "1"] and len(following) > _FEW_ROWS and all(has_fractions)


def _header(above: list[_Row], width: int) -> list[str] | None:
    """Pick the names from the rows above the numbers."""
    if len(above) > 1 and above[-2].width >= width and all(map(_UNIT.fullmatch, above[-1].cells)):
        names = above[-2].cells[: above[-2].width]
        units = [unit.strip("()[]") for unit in above[-1].cells] + [""] * len(names)
        return [
            name if unit in ("", "-") or name.endswith((")", "]")) else f"{name} ({unit})"
            for name, unit in zip(names, units, strict=False)
        ]
    if above and above[-1].width >= width:
        return above[-1].cells[: above[-1].width]
    return None


def _commented_header(lines: list[str], separator: str, first: _Row) -> list[str] | None:
    """Take the names from the last comment, which is where NumPy's savetxt writes them."""
    above = lines[: first.line - 1]
    last = [line.lstrip("#% ") for line in above if line.strip("#% \r\n" + separator)][-1:]
    for row in _sample(last, separator):
        if row.width == first.width > 1 and all(map(is_label, row.cells)):
            return row.cells
    return None


def _rises(column: Floats) -> bool:
    known = column[~np.isnan(column)]
    return len(known) > len(column) / 2 and bool((known[1:] > known[:-1]).all())

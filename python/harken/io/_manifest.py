"""A study's manifest: a row per trial, with factors from further columns and participants.tsv."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from harken._base.checks import InputError, warn
from harken._base.files import natural_order
from harken.io._formats.cells import decimal_mark, is_missing, is_number, parse_number
from harken.io._formats.tables import Records, column_key, read_records
from harken.io.errors import FileError, existing_file, on_line

_NUMBERS = ("onset", "duration", "drift", "slack", "fs", "audio_fs", "envelope_fs", "feature_fs")
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60}
_UNITS = dict.fromkeys(("onset", "duration", "slack", "switches"), _SECONDS)
_UNITS |= {name: {"hz": 1, "khz": 1e3} for name in _NUMBERS if "fs" in name} | {"drift": {"ppm": 1}}
_UNIT = re.compile(r"(?<=\d)\s*([a-z]+)$", re.IGNORECASE)
_HEADING = re.compile(r"(o(?:n|ff)set|duration|slack|drift|\w*fs)_(ms|msec|min|khz|ppm)")
_TEXTS = ("trigger", "end_trigger", "sync", "group", "condition", "unit", "variable", "stream",
          "envelope_variable", "yaw_column", "word_tier")  # fmt: skip
_LISTS = ("drop", "keep", "bad", "sensors", "reference")
_SPECIAL = ("occurrence", "attended", "switches", "trigger_mask", "microphone_channels", "yaw")
_OTHERS = ("listener", "trial", "neural", "microphones", *_SPECIAL)
_SYNONYMS = {
    "listener": "subject participant",
    "neural": "eeg meg neural_file eeg_file",
    "microphones": "microphone mics microphones_file microphone_file",
    "onset": "offset",
    "trigger": "trigger_code annotation",
    "attended": "attended_talker",
    "switches": "switch switch_times",
    "drop": "drop_channels channels_to_drop",
    "bad": "bad_channels",
    "envelope_fs": "envelopes_fs envelope_rate env_fs",
}
_MEANING = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows
AUDIO_COLUMN = re.compile(
    r"(?:audio|talker|envelopes?+)_?+(?:file_?)?(?!fs$|delay$|onset$|offset$|variable$)([a-z0-9]*)"
)
_PREDICTOR_COLUMN = re.compile(r"(words|feature_(?!fs$)\w+?)(?:_(\d+|[a-d]|left|right))?")
Factors = dict[str, str | float]


@dataclass(frozen=True)
class Entry:
    """One row of a manifest. `options` holds its arguments of `prepare` and `read_neural`."""

    line: int
    listener: str
    trial: str
    neural: Path
    audio: list[Path]
    options: dict[str, Any]
    are_envelopes: bool = False  # rather than audio
    microphones: tuple[Path, ...] = ()
    factors: Factors = field(default_factory=dict)

    @property
    def speech(self) -> dict[str, tuple[Path, ...]]:
        """The talkers' files, as the argument of `prepare` that takes them."""
        kind = "envelopes" if self.are_envelopes else "audio"
        files = {kind: tuple(self.audio), "microphones": self.microphones}
        return {name: paths for name, paths in files.items() if paths}


def read_manifest(path: Path) -> list[Entry]:
    """Read every row. Paths are relative to the manifest's folder."""
    table = read_records(path, _is_header, "the columns listener, neural, and audio or envelopes")
    parser = RowParser(table, _NUMBERS)
    further = _further_columns(path, parser.names)
    rows = {
        line: {name: "" if is_missing(cell) else cell for name, cell in row.items()}
        for line, row in parser.rows.items()
    }
    entries = []
    for line, row in rows.items():
        with on_line(path, line):
            entries.append(parser.entry(line, row))
    parser.check_counting()
    with_condition = [entry.options for entry in entries if "condition" in entry.options]
    conditions = spelled_alike(options["condition"] for options in with_condition)
    for options in with_condition:
        options["condition"] = conditions[options["condition"]]
    own = typed(path, [{n: row[n] for n in further} for row in rows.values()], table.separator)
    own = filled_in([entry.listener for entry in entries], own)
    listed = of_participants(path, [(entry.listener, entry.neural) for entry in entries])
    return [replace(e, factors=a | b) for e, a, b in zip(entries, listed, own, strict=True)]


def named_columns(columns: list[str]) -> list[str]:
    return [_MEANING.get(column, column) for column in columns]


def _is_header(columns: list[str]) -> bool:
    names = set(named_columns(columns))
    has_sound = "microphones" in names or any(map(AUDIO_COLUMN.fullmatch, names))
    return {"listener", "neural"} <= names and has_sound


def _further_columns(path: Path, names: list[str]) -> list[str]:
    """List the factors and covariates, and point out one that may be a misspelt column."""
    known = ("", *_NUMBERS, *_TEXTS, *_LISTS, *_OTHERS)
    others = (name for name in names if name not in known and not AUDIO_COLUMN.fullmatch(name))
    further = [name for name in others if not _PREDICTOR_COLUMN.fullmatch(name)]
    for name in further:
        for meant in difflib.get_close_matches(name, {*known, *_MEANING} - {*names}, 1, 0.8):
            warn(f"{path}: taking the column {name} for a factor; did you mean {meant}?")
    return further


def _with_unit(cell: str, unit: str) -> str:
    return f"{cell} {unit}" if unit and not (is_missing(cell) or _UNIT.search(cell)) else cell


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", cell)


class RowParser:
    """Turns rows into entries, and keeps the names of their files apart."""

    def __init__(self, table: Records, numeric: Sequence[str]) -> None:
        self._table = path = Path(table.path)
        # The unit of a heading such as "onset (ms)" is that of each cell.
        headings = [_HEADING.fullmatch(column) or (column, column, "") for column in table.columns]
        self.names = names = named_columns([heading[1] for heading in headings])
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise FileError(f"{path}: two columns mean {twice[0]!r}")
        self.rows = {
            line: {n: _with_unit(cells[h[0]], h[2]) for n, h in zip(names, headings, strict=True)}
            for line, cells in table.rows.items()
        }
        if not self.rows:
            raise FileError(f"{path}: has a header but no trials")
        numbers = (_UNIT.sub("", row.get(n, "")) for row in self.rows.values() for n in numeric)
        self._separator, self._decimal = table.separator, decimal_mark(numbers, table.separator)
        self._talkers: list[str] = []  # of the last row
        self._audio_columns: list[str] = []
        self._listeners: dict[str, tuple[str, set[str]]] = {}

    def check_counting(self) -> None:
        """Refuse labels that may count from 0 or 1, as a lone 1 under audio_1 and audio_2 may.

        Under audio_target and audio_masker, a number may as well count in the table's order.
        """
        words = (word for row in self.rows.values() for word in _words(row.get("attended", "")))
        numbers = [parse_number(word) for word in words if is_number(word)]
        if self._talkers[:1] == ["1"] and min(numbers, default=0) > 0:
            raise FileError(
                f"{self._table}: attended counts from 0, but the audio columns from 1 and no row "
                "attends 0; call the columns audio_0, audio_1, or put the audio file's name under "
                "attended"
            )
        columns = self._audio_columns
        has_own_order = all(re.fullmatch(r"\d+|.?|left|right", talker) for talker in self._talkers)
        if not has_own_order and columns != sorted(columns, key=self.names.index):
            order = f"{self._table}: the talkers count in alphabetical order, so 0 is {columns[0]}"
            if numbers:
                raise FileError(
                    f"{order}; call the columns audio_0, audio_1, or put a column's name under "
                    "attended"
                )
            warn(order)

    def entry(self, line: int, row: dict[str, str]) -> Entry:
        audio, are_envelopes = self.audio(row)
        names = filter(None, self._file_names(row.get("microphones", "")))
        microphones = tuple(map(self._path, names))
        if not row["neural"] or not (audio or microphones):
            raise InputError("found an empty cell, expected a neural file and each talker's audio")
        options = {
            name: self.value(name, cell, audio)
            for name, cell in row.items()
            if cell and name in (*_NUMBERS, *_TEXTS, *_LISTS, *_SPECIAL)
        }
        options |= self._predictors(row)
        if microphones and len(audio) == 1 and row.get("attended", "").lower() in ("left", "right"):
            raise InputError("attended: with microphones, give a side or clean audio, not both")
        neural = self._path(row["neural"])
        return Entry(line, *self._names(row), neural, audio, options, are_envelopes, microphones)

    def audio(self, row: dict[str, str]) -> tuple[list[Path], bool]:
        """Return the talkers' files, and whether they hold envelopes."""
        matches = {name: found for name in row if (found := AUDIO_COLUMN.fullmatch(name))}
        filled = {name.startswith("envelope") for name in matches if row[name]}
        if len(filled) > 1:
            raise InputError("found both audio and envelopes, expected one or the other")
        are_envelopes = any(filled)
        names = [name for name in matches if name.startswith("envelope") == are_envelopes]
        columns = {matches[name][1]: name for name in names}
        self._talkers = sorted(columns, key=natural_order)
        self._audio_columns = [columns[talker] for talker in self._talkers]
        cells = [row[column] for column in self._audio_columns]
        if len(cells) == 1:
            cells = self._file_names(cells[0])
        while cells and not cells[-1]:  # a trial with fewer talkers than others
            cells.pop()
        if not all(cells):
            raise InputError("found an empty cell, expected each talker's audio")
        return [self._path(cell) for cell in cells], are_envelopes

    def _predictors(self, row: dict[str, str]) -> dict[str, Any]:
        """Return the row's `words` and `features`, with the talkers' files in their order."""
        paths: dict[str, list[Path]] = {}
        for column in sorted(row, key=natural_order):
            if row[column] and (found := _PREDICTOR_COLUMN.fullmatch(column)):
                named = (existing_file(self._path(name)) for name in self._file_names(row[column]))
                paths.setdefault(found[1], []).extend(named)
        words = {"words": paths.pop("words")} if "words" in paths else {}
        features = {name.removeprefix("feature_"): each for name, each in paths.items()}
        return words | ({"features": features} if features else {})

    def _file_names(self, cell: str) -> list[str]:
        """Split a cell that lists several files."""
        if self._path(cell).is_file():
            return [cell]
        return [name.strip() for name in re.split(r"[;|,]", cell)]

    def _path(self, cell: str) -> Path:
        """Find a file as typed, or as Windows or macOS would have taken the name."""
        if "\0" in cell:
            raise InputError(f"{cell[:40]!r} is no path")
        plain = cell.replace("\\", "/")
        spellings = [cell, plain, *(unicodedata.normalize(f, plain) for f in ("NFC", "NFD"))]
        paths = [self._table.parent / spelling for spelling in spellings]
        try:
            return next((path for path in paths if path.exists()), paths[0])
        except OSError as error:
            raise InputError(f"{cell[:40]!r} is no path ({error.strerror})") from None

    def _names(self, row: dict[str, str]) -> tuple[str, str]:
        listener = _file_name("listener", unicodedata.normalize("NFC", row["listener"]))
        listener, trials = self._listeners.setdefault(listener.casefold(), (listener, set()))
        trial = unicodedata.normalize("NFC", row.get("trial") or f"trial{len(trials) + 1:02d}")
        if _file_name("trial", trial).casefold() in trials:
            raise InputError(f"listener {listener} has a second trial called {trial!r}")
        trials.add(trial.casefold())
        return listener, trial

    def value(self, name: str, cell: str, audio: list[Path]) -> Any:
        """Read a cell as its column's kind of value."""
        if name in _NUMBERS:
            return self.number(name, cell)
        if name in _LISTS:
            return [part.strip() for part in re.split(r"[,;|]", cell) if part.strip()]
        if name == "trigger_mask" and re.fullmatch(r"0x[\da-f]+|0b[01]+", cell.lower()):
            return int(cell, 0)
        if name in ("occurrence", "trigger_mask"):
            return self._whole(name, cell)
        if name == "yaw":
            return self._path(cell)
        if name == "microphone_channels":
            return [self._whole(name, word) for word in _words(cell)]
        if name == "switches":
            return [self.number(name, time) for time in self._times(cell)]
        if name == "attended" and not audio:  # of microphones, whose talkers may go by their side
            return [self._whole(name, w) if is_number(w) else w.lower() for w in _words(cell)]
        if name == "attended":
            return self._attended(cell, audio)
        if name in ("trigger", "end_trigger") and is_number(cell):
            return f"{self.number(name, cell):.12g}"
        text = unicodedata.normalize("NFKC", " ".join(cell.split()))
        return text.casefold() if name == "group" else text

    def number(self, name: str, cell: str) -> float:
        """Read a finite number with the table's decimal mark, and perhaps a unit."""
        unit = _UNIT.search(cell)
        factor = unit and _UNITS.get(name, {}).get(unit[1].lower())
        try:
            value = parse_number(_UNIT.sub("", cell) if factor else cell, self._decimal)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not math.isfinite(value):
            raise InputError(f"{name}: found {cell!r}, expected a finite number")
        return value * (factor or 1)

    def _whole(self, name: str, cell: str) -> int:
        if not (value := self.number(name, cell)).is_integer():
            raise InputError(f"{name}: found {cell!r}, expected a whole number")
        return int(value)

    def _times(self, cell: str) -> list[str]:
        """Split a list of times, in which a comma may also be the decimal mark."""
        cell = re.sub(r"(?i)(?<=\d)\s+(?=[a-z])", "", cell)  # a unit stays with its number
        times = [time for time in re.split(r"[ \t\n;|]+|,\s+", cell.strip("[]() ")) if time]
        if len(times) == 1 and cell.count(",") > 1 and not is_number(cell):
            return times[0].split(",")
        decimal_comma = self._decimal == "," or self._separator == ";"
        if len(times) == 1 and re.fullmatch(r"[\d.]+,[\d.]+", cell) and not decimal_comma:
            raise InputError(
                f"switches: {cell!r} may be one time or two; put a space between times, "
                "and a point before decimals"
            )
        return times

    def _attended(self, cell: str, audio: list[Path]) -> list[int]:
        """Look up each attended talker by its number from 0, or its file's or column's name."""
        known = {talker: i for i, talker in enumerate(self._talkers) if talker.isalpha()}
        known |= {column: i for i, column in enumerate(self._audio_columns) if len(audio) > 1}
        if len(audio) == 1:
            known |= {"left": 0, "right": 1}
        else:
            for spell in (lambda path: path.stem, lambda path: path.name):
                keys = [column_key(spell(path)) for path in audio]
                known |= {key: i for i, key in enumerate(keys) if keys.count(key) == 1}
        if is_number(cell) and "," not in cell.rstrip(",0"):  # 1,0 is a number and 0,1 a list
            return [self._whole("attended", cell)]
        if len(audio) > 1 and self._path(cell) in audio:
            return [audio.index(self._path(cell))]
        turns = []
        for word in [cell] if column_key(cell) in known else _words(cell):
            if is_number(word):
                turns.append(self._whole("attended", word))
            elif column_key(word) in known:
                turns.append(known[column_key(word)])
            else:
                raise InputError(
                    f"attended: found {word!r}, expected a talker's number from 0 or its audio file"
                )
        return turns


def _file_name(argument: str, name: str) -> str:
    """Return `name` if it names one visible entry of a folder, on any system."""
    if (
        not 0 < len(name.encode()) <= 200
        or not name.isprintable()
        or re.search(r'[/\\:*?"<>|]|^\.|[. ]$', name)
        or _RESERVED.fullmatch(name)
    ):
        raise InputError(
            f'{argument} must be a plain file name, without / \\ : * ? " < > | '
            f"or a dot at either end, found {name[:40]!r}"
        )
    return name


def typed(path: Path, rows: Sequence[dict[str, str]], separator: str) -> list[Factors]:
    """Read the rows' filled cells: as numbers in a column that holds nothing else, or as text."""
    found: list[Factors] = [{} for _ in rows]
    for name in rows[0] if rows else ():
        cells = {
            index: unicodedata.normalize("NFKC", " ".join(row[name].split()))
            for index, row in enumerate(rows)
            if not is_missing(row[name])
        }
        texts = [cell for cell in dict.fromkeys(cells.values()) if not is_number(cell)]
        if texts and 2 * len(texts) < len(set(cells.values())):
            odd = texts[0][:40]
            warn(f"{path}: {name} is no covariate, since it has {odd!r} among its numbers")
        levels = spelled_alike(cells.values())
        decimal = decimal_mark(cells.values(), separator)
        for index, cell in cells.items():
            try:
                found[index][name] = levels[cell] if texts else parse_number(cell, decimal)
            except InputError as error:
                raise FileError(f"{path}: {name}: {error}") from None
    return found


def spelled_alike(levels: Iterable[str]) -> dict[str, str]:
    """Give levels that differ only in letter case, or as +6 and 6 do, the first one's spelling."""
    firsts, spelled = dict[str, str](), {}
    for level in levels:
        key = re.sub(r"^\+(?=\d)", "", level.casefold().replace("\N{MINUS SIGN}", "-"))
        spelled[level] = firsts.setdefault(key, level)
    return spelled


def filled_in(listeners: Sequence[str], rows: Sequence[Factors]) -> list[Factors]:
    """Give all of a listener's rows what tells listeners apart, which people often type once."""
    own: dict[str, Factors] = {listener: {} for listener in listeners}
    for name in dict.fromkeys(name for row in rows for name in row):
        pairs = {(who, row[name]) for who, row in zip(listeners, rows, strict=True) if name in row}
        values = dict(pairs)
        if len(values) == len(pairs) and len(set(values.values())) > 1:
            for listener, value in values.items():
                own[listener][name] = value
    return [row | own[listener] for listener, row in zip(listeners, rows, strict=True)]


def of_participants(manifest: Path, trials: Sequence[tuple[str, Path]]) -> list[Factors]:
    """Look up each listener and neural file in the participants.tsv of the file's BIDS data set,
    or else in one beside the manifest."""
    read, found, unlisted = cache(_participants), [], []
    for listener, neural in trials:
        subject = next((f for f in neural.absolute().parents if f.name.startswith("sub-")), None)
        folders = [*([subject.parent] if subject else []), manifest.parent]
        table = next((t for f in folders if (t := f / "participants.tsv").is_file()), None)
        rows = read(table) if table else {}
        names = map(_label, [*([subject.name] if subject else []), listener])
        row = next((rows[name] for name in names if name in rows), None)
        if table and row is None:
            unlisted.append(f"{table} has no row for the listener {listener}")
        found.append(row or {})
    for message in dict.fromkeys(unlisted):
        warn(message)
    return found


def _participants(path: Path) -> dict[str, Factors]:
    table = read_records(path, lambda names: "participant_id" in names, "the column participant_id")
    listed = [row for row in table.rows.values() if row["participant_id"].strip()]
    labels = [_label(row["participant_id"]) for row in listed]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise FileError(f"{path}: has two rows for the participant {twice[0]!r}")
    # Elsewhere, a group is the trials that share speech.
    names = {name: "listener_group" if name == "group" else name for name in table.columns if name}
    del names["participant_id"]
    rows = [{new: row[old] for old, new in names.items()} for row in listed]
    return dict(zip(labels, typed(path, rows, table.separator), strict=True))


def _label(participant: str) -> str:
    return participant.strip().casefold().removeprefix("sub-")

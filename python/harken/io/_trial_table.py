"""The table of `harken trial`: a row per trial, with its sound, its cues and its questions."""

import re
from pathlib import Path
from typing import NamedTuple

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError, warn
from harken.io._formats.cells import is_missing
from harken.io._formats.tables import read_records
from harken.io._manifest import AUDIO_COLUMN, RowParser, named_columns
from harken.io._readers.audio import open_talkers
from harken.io._readers.talker import Talker
from harken.io.errors import on_line
from harken.io.trial import attended_in_turn

_NUMBERS = ("duration", "start", "ratio")
_QUESTION = re.compile(r"(question|choices|answer)(_\d+)?")
_SIDES = re.compile(r"((left|middle|right)[\s,;|]*)+", re.IGNORECASE)
_SHORTEST = 2.0  # seconds
_MOST_CHOICES = 9  # each takes one key


class Question(NamedTuple):
    text: str
    choices: list[str]
    answer: int  # the right choice, from 0


class Trial(NamedTuple):
    line: int
    name: str
    talkers: list[Talker]  # none in a live room
    start: float  # seconds into their files at which the cue begins
    duration: float  # after the cue
    ratio: float | None  # decibels
    turns: list[int]  # who is to be attended before the first switch, and after each
    switches: list[float]
    questions: list[Question]


def read_trial_table(path: Path, inputs: int, cue: float) -> list[Trial]:
    """Read every row. ``inputs`` counts a live room's talkers, and is 0 if the table has files."""
    table = read_records(
        path,
        lambda columns: "attended" in named_columns(columns),
        "the columns attended, and audio_0 and audio_1 or duration",
    )
    parser = RowParser(table, _NUMBERS)
    known = ("", "trial", "attended", "switches", *_NUMBERS)
    others = [name for name in parser.names if not (name in known or _QUESTION.fullmatch(name))]
    if unknown := [name for name in others if not AUDIO_COLUMN.fullmatch(name)]:
        warn(f"{path}: ignoring the columns {listed(unknown)}")
    reader = _Reader(parser, inputs, cue)
    for line, row in parser.rows.items():
        with on_line(path, line):
            reader.add(line, row)
    parser.check_counting()
    return reader.trials


class _Reader:
    def __init__(self, parser: RowParser, inputs: int, cue: float) -> None:
        self.trials: list[Trial] = []
        self._parser, self._inputs, self._cue = parser, inputs, cue
        self._reached: dict[str, float] = {}  # how far each talker's file has been played

    def add(self, line: int, cells: dict[str, str]) -> None:
        parser = self._parser
        row = {name: "" if is_missing(cell) else cell for name, cell in cells.items()}
        name = " ".join(cells.get("trial", "").split()) or str(len(self.trials) + 1)
        if any(name == trial.name for trial in self.trials):
            raise InputError(f"found a second trial called {name!r}")
        audio = parser.audio(row)[0]
        talkers = self._talkers(audio)
        numbers = {name: parser.number(name, row[name]) for name in _NUMBERS if row.get(name)}
        start, duration = self._span(talkers, numbers)
        ratio = checks.number("ratio", numbers["ratio"], -60, 60) if "ratio" in numbers else None

        if not (cell := row["attended"]):
            raise InputError("attended: found an empty cell, expected whom to cue")
        attended = parser.value("attended", cell, [] if _SIDES.fullmatch(cell) else audio)
        switches = parser.value("switches", row["switches"], audio) if row.get("switches") else []
        turns = attended_in_turn(attended, switches, self._inputs or len(talkers), sides=True)
        checks.integer("attended", min(turns), 0)
        if switches and switches[-1] >= duration:
            raise InputError(f"switches must lie within {duration:g} s, found {switches[-1]:g}")
        self.trials.append(
            Trial(line, name, talkers, start, duration, ratio, turns, switches, _questions(cells))
        )

    def _talkers(self, audio: list[Path]) -> list[Talker]:
        if bool(audio) == bool(self._inputs):
            raise InputError("give each talker's audio in the table, or else --inputs")
        if not audio:
            return []
        talkers = open_talkers(audio)
        expected = len(self.trials[0].talkers) if self.trials else max(2, len(talkers))
        if len(talkers) != expected:
            raise InputError(f"expected the audio of {expected} talkers, found {len(talkers)}")
        return talkers

    def _span(self, talkers: list[Talker], numbers: dict[str, float]) -> tuple[float, float]:
        """By default a trial goes on where its files were left, and lasts to their end."""
        if not talkers:
            if set(numbers) != {"duration"}:
                raise InputError("a trial in a live room takes a duration, and no start or ratio")
            return 0.0, checks.number("duration", numbers["duration"], _SHORTEST, 3600)
        reached = max(self._reached.get(talker.identity, 0.0) for talker in talkers)
        start = checks.number("start", numbers.get("start", reached), 0)
        rest = min(talker.duration for talker in talkers) - start - self._cue
        wanted = numbers.get("duration", max(rest, _SHORTEST))
        duration = checks.number("duration", wanted, _SHORTEST, 3600)
        if duration > rest + 1e-6:
            raise InputError(
                f"the files must last {start + self._cue + duration:g} s for a start at {start:g} "
                f"s, the cue and the trial, found {start + self._cue + rest:g} s"
            )
        self._reached |= {talker.identity: start + self._cue + duration for talker in talkers}
        return start, duration


def _questions(cells: dict[str, str]) -> list[Question]:
    suffixes = [found[2] or "" for name in cells if (found := _QUESTION.fullmatch(name))]
    questions = []
    for suffix in dict.fromkeys(suffixes):
        text, offered, answer = (
            " ".join(cells.get(f"{part}{suffix}", "").split())
            for part in ("question", "choices", "answer")
        )
        if all(map(is_missing, (text, offered, answer))):
            continue
        choices = [choice.strip() for choice in offered.split("|")]
        folded = [choice.casefold() for choice in choices]
        if not text:
            raise InputError(f"question{suffix}: found no text for its choices or its answer")
        if not (all(choices) and 2 <= len(set(folded)) == len(folded) <= _MOST_CHOICES):
            raise InputError(
                f"question{suffix} needs 2 to {_MOST_CHOICES} different choices{suffix} with | "
                f"between them, found {offered!r}"
            )
        if answer.casefold() not in folded:
            raise InputError(f"answer{suffix} must be one of {listed(choices)}, found {answer!r}")
        questions.append(Question(text, choices, folded.index(answer.casefold())))
    return questions

"""Further descriptions of each talker's speech: their words, and any array."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken.io._formats.cells import decimal_mark, is_label, is_number, is_total, plain_numbers
from harken.io._formats.tables import Records, read_records, read_text
from harken.io._readers.envelopes import open_envelopes
from harken.io._readers.talker import Talker
from harken.io.errors import FileError

T = TypeVar("T")
Rows = dict[int, dict[str, str]]  # by line and column
Predictors = dict[str, list[list[Talker]]]  # by name, talker and band

_WORD_RATE = 1000.0  # hertz, at which words are placed before they are resampled
_ONSETS = ("onset", "word_onset", "start", "start_time", "begin", "tmin", "xmin", "time")
_LABELS = ("word", "words", "text", "label", "token")
_NO_VALUES = (*_ONSETS, *_LABELS, "", "offset", "end", "end_time", "stop", "tmax", "xmax")
_WORD_TIER = re.compile(r"(.*\W)?(words?|ort)(-mau)?", re.IGNORECASE)
_PAUSE = re.compile(
    r"[<{\[]?(sp|sil|sl|eps|p:|#|)[>}\]]?|[<{\[](silence|pause)[>}\]]", re.IGNORECASE
)
# Praat reads only quoted texts and free-standing numbers. The rest, and all after !, is comment.
_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<![^\s=])([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)(?!\S)|!.*')


def open_words(words: Any, tier: str | None, talkers: list[Talker], slack: float) -> Predictors:
    """Open each talker's words as impulses, and as impulses scaled by each value that all have."""
    if words is None:
        return {}
    sources = _listed(words)
    if len(sources) != len(talkers):
        raise InputError(
            f"words must be one for each of {len(talkers)} talkers, found {len(sources)}"
        )
    each = []
    for source, talker in zip(sources, talkers, strict=True):
        label = str(source) if isinstance(source, str | PathLike) else "words"
        onsets, values = _read_words(source, tier)
        outside = onsets[~((onsets >= 0) & (onsets <= talker.duration + slack))]
        if len(outside) or not len(onsets):
            raise FileError(
                f"{label}: expected words at seconds within the {talker.duration:g} s of "
                f"{talker.label}, found {f'{outside[0]:g}' if len(outside) else 'none'}"
            )
        heights = {"words": np.ones(len(onsets))} | {f"word_{k}": v for k, v in values.items()}
        # Resampling extends the first and the last sample, so those stay empty.
        samples = np.maximum(np.round(onsets * _WORD_RATE), 1).astype(int)
        length = round((talker.duration + slack) * _WORD_RATE) + 2
        trains = {name: np.bincount(samples, height, length) for name, height in heights.items()}
        each.append(
            {k: Talker.of(label, _WORD_RATE, v, is_envelope=True) for k, v in trains.items()}
        )
    return {name: [[one[name]] for one in each] for name in each[0] if all(name in o for o in each)}


def open_features(
    features: Mapping[str, Any] | None, fs: float | None, talkers: list[Talker], slack: float
) -> Predictors:
    """Open, for each name, a file or array for each talker, or one with a column for each."""
    if not isinstance(features or {}, Mapping):
        raise InputError(f"features must be a dict, found {type(features).__name__}")
    fs = None if fs is None else checks.number("feature_fs", fs, 1, 1e6)

    def no_rate(samples: int) -> NoReturn:
        raise InputError("found no rate; give `feature_fs` in Hz")

    opened = {}
    for name, given in (features or {}).items():
        try:
            each = [open_envelopes(source, fs, None, no_rate) for source in _listed(given)]
        except InputError as error:
            raise InputError(f"feature {name!r}: {error}") from error
        if len(each) == 1 < len(talkers):
            each = [[column] for column in each[0]]
        opened[name] = each
        if len(each) != len(talkers) or len({len(bands) for bands in each}) > 1:
            raise InputError(
                f"feature {name!r} must have the same bands for each of {len(talkers)} talkers, "
                f"found {listed([str(len(bands)) for bands in each])}"
            )
        for (band, *_), talker in zip(each, talkers, strict=True):
            if abs(band.duration - talker.duration) > slack:
                raise InputError(
                    f"feature {name!r}: {band.label} lasts {band.duration:g} s at {band.fs:g} Hz, "
                    f"but {talker.label} {talker.duration:g} s"
                )
    return opened


def _listed(sources: Any) -> list[Any]:
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _read_words(source: Any, tier: str | None) -> tuple[Floats, dict[str, Floats]]:
    """Return the words' onsets, and any further values of each."""
    if not isinstance(source, str | PathLike):
        return checks.floats("words", source).ravel(), {}
    if Path(source).suffix.lower() != ".textgrid":
        return _read_table(Path(source), tier)
    items = _chosen_tier(source, read_textgrid(source), tier)
    pauses = _pauses([text for _, text in items])
    return np.array([time for time, text in items if text not in pauses]), {}


def _read_table(path: Path, tier: str | None) -> tuple[Floats, dict[str, Floats]]:
    table = read_records(path, _is_header, "a column onset, in seconds")
    onset = next(name for name in _ONSETS if name in table.columns)
    table = replace(table, rows=_rows_of_words(path, _without_totals(table, onset), tier))
    for line, row in table.rows.items():
        if not is_number(row[onset]):
            raise FileError(f"{path}, line {line}: found {row[onset][:40]!r}, expected an onset")
    values = {}
    for name in table.columns:
        if name not in _NO_VALUES and not any(is_label(row[name]) for row in table.rows.values()):
            known = np.isfinite(column := table.numbers(name, onset))
            if known.any():  # a word without a value counts as an average one
                values[name] = np.where(known, column, column[known].mean())
    return table.numbers(onset), values


def _is_header(names: list[str]) -> bool:
    """A lone word_onset is "word,onset", split at the wrong separator."""
    return names != ["word_onset"] and any(name in _ONSETS for name in names)


def _without_totals(table: Records, onset: str) -> Rows:
    """A last "total" or "mean" is a word only if it follows the others, and is not their sum."""
    rows = dict(table.rows)
    mark = decimal_mark((row[onset] for row in rows.values()), table.separator)
    while len(rows) > 2 and any(map(is_total, rows[line := max(rows)].values())):
        *earlier, last = plain_numbers([row[onset] for row in rows.values()], mark)
        is_sum = np.isclose(last, np.nansum(earlier), rtol=1e-3, atol=0.005)
        if earlier[-1] < last and not is_sum:
            break
        checks.warn(f"{table.path}, line {line}: left out this row of totals")
        del rows[line]
    return rows


def _rows_of_words(path: Path, rows: Rows, tier: str | None) -> Rows:
    """Leave out the pauses, and the phones that aligners list in the same table."""
    for column in "tier", "type":
        kinds = dict.fromkeys(row[column].strip() for row in rows.values() if column in row)
        if kinds and (column == "tier" or any(map(_WORD_TIER.fullmatch, kinds))):
            chosen = _chosen_tier(path, [(kind, kind) for kind in kinds], tier)
            rows = {line: row for line, row in rows.items() if row[column].strip() == chosen}
    for label in [name for name in _LABELS if any(name in row for row in rows.values())][:1]:
        pauses = _pauses([row[label] for row in rows.values()])
        rows = {line: row for line, row in rows.items() if row[label] not in pauses}
    return rows


def _pauses(labels: list[str]) -> set[str]:
    """A bare "silence" or "pause" is a word, unless it is more frequent than in any speech."""
    frequent = max(5, len(labels) / 20)
    return {
        label
        for label, count in Counter(labels).items()
        if _PAUSE.fullmatch(label.strip())
        or (count >= frequent and label.strip().casefold() in ("silence", "pause"))
    }


def _chosen_tier(path: Any, tiers: list[tuple[str, T]], wanted: str | None) -> T:
    if wanted is None:
        found = [items for name, items in tiers if _WORD_TIER.fullmatch(name) or len(tiers) == 1]
    else:
        found = [items for name, items in tiers if name.casefold() == wanted.casefold()]
    if len(found) != 1:
        names = listed([name for name, _ in tiers])
        raise FileError(f"{path}: expected one tier of words, named by `word_tier`; it has {names}")
    return found[0]


def read_textgrid(path: str | PathLike[str]) -> list[tuple[str, list[tuple[float, str]]]]:
    """Read Praat's long or short text format: each tier's name, and its items' starts and texts."""
    values = (found for found in _VALUE.finditer(read_text(path)) if found.lastindex)

    def take(kinds: str) -> Iterator[str]:
        """Yield a text for each "t", and a number for each "n"."""
        for kind in kinds:
            if (found := next(values, None)) is None or found.lastindex != "tn".index(kind) + 1:
                raise FileError(f"{path}: is cut short, or is no TextGrid saved as a text file")
            yield found[found.lastindex].replace('""', '"')

    def count(number: str) -> range:
        if not number.isdecimal() or len(number) > 9:
            raise FileError(f"{path}: found {number[:20]} where a TextGrid has a count")
        return range(int(number))

    tiers = []
    for _ in count([*take("ttnnn")][-1]):
        kind, name, _start, _stop, size = take("ttnnn")
        items = ([*take("nnt" if kind == "IntervalTier" else "nt")] for _ in count(size))
        tiers.append((name, [(float(item[0]), item[-1]) for item in items]))
    if next(values, None):
        raise FileError(f"{path}: holds more than its counts of tiers and intervals say")
    return tiers

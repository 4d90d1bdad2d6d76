"""Decoders that were trained elsewhere: their stored scores, or a model that stays as it is."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks, files
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken._fitting import folds
from harken.decoders._base import Decoder, DecoderLike, decode, runs_in_core
from harken.io.shared import decimal_mark, on_line, parse_number, read_records
from harken.recording import Recording, window_count

_COLUMNS = "listener", "trial", "time", "score_0", "score_1"


class Frozen(Decoder):
    """A fitted decoder that no fit changes, so that a `Tracker` fits only its smoother.

    harken cannot know what it was trained on: that must not include the tested speech.
    """

    _as_a_users = True
    trained = False

    def __init__(self, decoder: DecoderLike) -> None:
        self.decoder = decoder
        self.window, self.latency = decoder.window, decoder.latency
        self.score_kind = decoder.score_kind
        self.score_memory = getattr(decoder, "score_memory", 0.0)
        self.remove_leakage = not runs_in_core(decoder)

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        return self

    def scores(self, recording: Recording) -> Floats:
        return decode(self.decoder, recording)["scores"]

    def clone(self, **changes: Any) -> Self:
        return copy.deepcopy(self).set_params(**changes)


class Scores(Decoder):
    """Held-out scores from any program, as a decoder for `evaluate`.

    Artificial switches move their columns, and the null gives each group of trials its talkers in
    a random order.

    Parameters
    ----------
    values : dict
        An array (windows, talkers) for each ``(listener, trial)``, by the names that the results
        give them. Larger is likelier to be attended. The windows must not overlap.
    window, latency, score_kind
        As for any `Decoder`.
    """

    _as_a_users = True
    trained = False
    remove_leakage = False

    def __init__(
        self,
        values: Mapping[tuple[str, str], ArrayLike],
        window: float = 1.0,
        latency: float = 0.0,
        score_kind: str = "unbounded",
    ) -> None:
        self.values = {
            key: checks.matrix(f"the scores of {key}", rows, "windows, talkers", nan=True)
            for key, rows in values.items()
        }
        self.window, self.latency, self.score_kind = window, latency, score_kind

    @classmethod
    def read(
        cls, path: files.PathLike, latency: float = 0.0, score_kind: str = "unbounded"
    ) -> Self:
        """Read a table with a row per window: ``listener``, ``trial``, the ``time`` of the window's
        end in seconds, and ``score_0``, ``score_1`` and so on."""
        table = read_records(path, set(_COLUMNS).issubset, f"the columns {', '.join(_COLUMNS)}")
        names = ["time", *takewhile(table.columns.__contains__, (f"score_{k}" for k in count()))]
        decimal = decimal_mark((r[n] for r in table.rows.values() for n in names), table.separator)
        rows = defaultdict(list)
        for line, row in table.rows.items():
            with on_line(Path(path), line):
                numbers = [parse_number(row[name], decimal) for name in names]
            rows[row["listener"].strip(), row["trial"].strip()].append(numbers)
        if not rows:
            raise InputError(f"{path}: has a header but no scores")
        trials = {key: np.array(sorted(own)) for key, own in rows.items()}
        longest = max(trials.values(), key=len)
        window = float(longest[-1, 0] / len(longest))
        for key, own in trials.items():
            if not np.all(np.abs(own[:, 0] - window * np.arange(1, len(own) + 1)) < window / 10):
                raise InputError(
                    f"{path}: time must be the end of each window, without gaps or repeats, found "
                    f"{', '.join(f'{t:g}' for t in own[:4, 0])} and so on in {' '.join(key)}"
                )
        return cls({key: own[:, 1:] for key, own in trials.items()}, window, latency, score_kind)

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        return self

    def scores(self, recording: Recording) -> Floats:
        listener, (name, start, whole) = str(recording.listener), folds.cut_of(recording)
        key = listener, str(name).removeprefix(f"{listener}/")
        rows = self.values.get(key)
        if rows is None or abs(len(rows) * self.window - whole) > 2 * self.window + 1:
            trials = [f"{who} {trial}" for who, trial in self.values]
            found = f"only {listed(trials)}"
            if rows is not None:
                found = f"{len(rows) * self.window:g} s for its {whole:g} s"
            raise InputError(
                f"the scores must include the whole trial {key[1]!r} of {listener!r}, found {found}"
            )
        if recording.duration == whole:
            return rows
        return rows[round(start / self.window) :][: window_count(recording, self.window)]

    def on_windows(self, piece: Recording) -> Recording:
        """Let a piece of a trial begin where one of the stored windows does."""
        late = -round(folds.cut_of(piece).start / self.window, 6) % 1 * self.window
        return folds.piece(piece, late) if 0 < late < piece.duration - 1 / piece.fs else piece

    def __repr__(self) -> str:
        return f"<Scores of {len(self.values)} trials>"

"""Finds attended speech that is repeated across groups, at any level and offset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from harken._base.checks import Floats, Ints
from harken.evaluation.metrics import stretches
from harken.recording import Recording

RATE = 16  # Hz, at which envelopes are compared
SHORTEST = 4 * RATE  # samples: in fewer, unrelated speech can match by chance
OVERLAP = 8 * RATE  # samples that must match, unless a passage is shorter
ALIKE = 0.9  # correlation
FEW = 16  # passages, up to which comparing them all is quicker than an index
_TABLES = 4  # independent hashes of each stretch
_SPARE_BITS = 1  # beyond those that give each stretch a hash of its own
_PER_HASH = 4  # groups that are looked at under one hash
_CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class _Passage:
    recording: Recording
    envelope: Floats


def repeated_speech(
    recordings: Sequence[Recording], others: Sequence[Recording] | None = None
) -> list[tuple[Recording, Recording]]:
    """Pair each recording with one of another group that has the same attended envelope.

    The second is looked for among ``others`` if they are given, else among the later recordings.
    """
    passages = list(_passages(recordings))
    # The listeners of a study mostly hear the very same files, which need one comparison.
    distinct = {(p.recording.group, p.envelope.tobytes()): p for p in _passages(others or [])}
    compared = passages if others is None else list(distinct.values())
    numbers: dict[object, int] = {}

    def group(passage: _Passage) -> int:
        own = passage.recording
        return numbers.setdefault(id(own) if own.group is None else str(own.group), len(numbers))

    index = None
    if len(compared) > FEW:
        index = _SpeechIndex(
            [p.envelope for p in compared], list(map(group, compared)), SHORTEST - 2
        )
    pairs: dict[int, tuple[Recording, Recording]] = {}
    for number, passage in enumerate(passages):
        own, first = passage.recording, number + 1 if others is None else 0
        if id(own) in pairs:
            continue
        likely: Sequence[int] = range(first, len(compared))
        if index:
            likely = index.candidates(passage.envelope, group(passage), first)
        for other in (compared[i] for i in likely):
            if group(passage) != group(other) and _alike(passage.envelope, other.envelope):
                pairs[id(own)] = own, other.recording
                break
    return list(pairs.values())


def repeat_warnings(
    recordings: Sequence[Recording], others: Sequence[Recording] | None = None
) -> list[str]:
    """Return one warning if there is any `repeated_speech`, and else none."""
    pairs = repeated_speech(recordings, others)
    if not pairs:
        return []
    more = f" (and {len(pairs) - 1} more pairs)" if len(pairs) > 1 else ""
    return [
        f"{pairs[0][0].name} and {pairs[0][1].name}{more} carry the same attended envelope but "
        "are in different groups, which can inflate accuracy: give them one group"
    ]


def _passages(recordings: Sequence[Recording]) -> Iterator[_Passage]:
    """Yield the attended envelope of each stretch without a switch, averaged over 1/8 s."""
    for recording in recordings:
        for start, stop in stretches(recording.labels):
            talker = recording.labels[start]
            ticks = np.arange(0, stop - start, recording.fs / RATE)
            if talker < 0 or len(ticks) < SHORTEST:
                continue
            envelope = recording.envelopes[start:stop, talker]
            total = np.interp(ticks, np.arange(stop - start), np.cumsum(envelope - envelope.mean()))
            averaged = total[2:] - total[:-2]
            if averaged.std() > 1e-6 * np.abs(envelope).max():
                yield _Passage(recording, averaged / averaged.std())


def _alike(a: Floats, b: Floats) -> bool:
    """Whether Pearson's correlation is high over the overlap at any one offset."""
    least = min(OVERLAP, len(a), len(b))
    lags = np.arange(least - len(b), len(a) - least + 1)  # where b starts in a
    size = fft.next_fast_len(len(a) + len(b), real=True)
    products = fft.irfft(fft.rfft(a, size) * fft.rfft(b, size).conj(), size)[lags]
    first, stop = np.maximum(lags, 0), np.minimum(lags + len(b), len(a))
    count = stop - first

    def mean_and_variance(x: Floats, offset: Ints | int) -> tuple[Floats, Floats]:
        sums, squares = (np.r_[0, np.cumsum(power)] for power in (x, x * x))
        mean = (sums[stop - offset] - sums[first - offset]) / count
        return mean, (squares[stop - offset] - squares[first - offset]) / count - mean**2

    (mean_a, variance_a), (mean_b, variance_b) = mean_and_variance(a, 0), mean_and_variance(b, lags)
    # The floor keeps two silences from matching.
    spread = np.sqrt(np.maximum(variance_a, 0.2) * np.maximum(variance_b, 0.2))
    return bool(np.any(products / count - mean_a * mean_b > ALIKE * spread))


class _SpeechIndex:
    """Finds the few envelopes that may match another, without comparing it with them all.

    Every stretch of ``length`` samples is hashed by the signs of random projections (Charikar
    2002), so that similar stretches often get the same hash. Envelopes that share speech then
    collide again and again at one offset, and unrelated ones seldom do.
    """

    def __init__(self, envelopes: Sequence[Floats], groups: Sequence[int], length: int) -> None:
        counts = [len(envelope) - length + 1 for envelope in envelopes]
        self._bits = sum(counts).bit_length() + _SPARE_BITS
        directions = np.random.default_rng(0).standard_normal((length, _TABLES * self._bits))
        self._directions = directions - directions.mean(axis=0)
        self._groups = np.array(groups)

        hashes = np.concatenate([self._hashed(envelope).ravel() for envelope in envelopes])
        owners = np.repeat(np.arange(len(counts)), np.multiply(counts, _TABLES))
        starts = np.concatenate([np.repeat(np.arange(count), _TABLES) for count in counts])
        # Under each hash only a group's last stretch is kept, so that it cannot crowd others out.
        keys = hashes * (self._groups.max() + 1) + self._groups[owners]
        kept = np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1])
        kept = kept[np.argsort(hashes[kept], kind="stable")]
        self._hashes, self._owners, self._starts = hashes[kept], owners[kept], starts[kept]

    def candidates(self, envelope: Floats, group: int, first: int) -> list[int]:
        """Rank the likeliest matches in other groups, among envelopes from number ``first`` on."""
        hashes = self._hashed(envelope).ravel()
        ends = np.searchsorted(self._hashes, hashes, side="right")
        entries = ends[:, None] - 1 - np.arange(_PER_HASH)
        asked, column = np.nonzero((entries >= 0) & (self._hashes[entries] == hashes[:, None]))
        found = entries[asked, column]
        owners, offsets = self._owners[found], self._starts[found] - asked // _TABLES
        allowed = (owners >= first) & (self._groups[owners] != group)
        matches, votes = np.unique(
            owners[allowed] << 32 | (offsets[allowed] & 0xFFFFFFFF), return_counts=True
        )
        ranked = (matches >> 32)[np.argsort(-votes, kind="stable")]
        return list(dict.fromkeys(ranked.tolist()))[:_CANDIDATES]

    def _hashed(self, envelope: Floats) -> Ints:
        """Hash each stretch once per table, as (stretches, tables). Tables share no hash."""
        signs = sliding_window_view(envelope, len(self._directions)) @ self._directions > 0
        hashes = signs.reshape(-1, _TABLES, self._bits) @ (1 << np.arange(self._bits))
        return hashes * _TABLES + np.arange(_TABLES)

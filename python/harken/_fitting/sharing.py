"""Finds the recordings that share attended speech or neural data, at any level and offset."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken._base.checks import Floats, Ints
from harken._fitting.covariance import stretches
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

_OPENING = 32  # samples by which a copy is looked for
_COPY = 0.99  # correlation


class Link(NamedTuple):
    """Two recordings, by their numbers, that hold the same signal."""

    first: int
    second: int
    offset: float  # seconds into the first at which the second starts


#: Yields links between recordings of different sets. The caller may join sets meanwhile.
Search: TypeAlias = Callable[[Sequence[Recording], Ints], Iterator[Link]]


class _Passage(NamedTuple):
    owner: int
    start: float  # seconds
    envelope: Floats


def shared(recordings: Sequence[Recording], sets: Ints) -> Iterator[Link]:
    """Search for all that must not lie on both sides of a split."""
    searches = _copied_speech, copied_neural_data, repeated_speech
    return chain.from_iterable(search(recordings, sets) for search in searches)


def joined(
    recordings: Sequence[Recording], sets: Ints | None = None, search: Search = shared
) -> tuple[Ints, Floats]:
    """Join the recordings, or these sets of them, that share anything directly or through others.

    Returns each recording's set, and the second at which it starts in that set's common time.
    """
    sets = np.arange(len(recordings)) if sets is None else sets.copy()
    starts, before = np.zeros(len(recordings)), 0
    while len(set(sets)) not in (1, before):  # one search finds only the likeliest links
        before = len(set(sets))
        for first, second, offset in search(recordings, sets):
            moved = sets == sets[second]
            starts[moved] += starts[first] + offset - starts[second]
            sets[moved] = sets[first]
    return sets, starts - [starts[sets == own].min() for own in sets]


def copied_neural_data(recordings: Sequence[Recording], sets: Ints) -> Iterator[Link]:
    """Search for trials that were cut from one stretch of neural data."""
    channels = []
    for recording in recordings:
        steps = np.diff(recording.neural[:: len(recording.neural) // _OPENING + 1], axis=0)
        channels.append(recording.neural[:, np.argmax((np.abs(steps) > 0).any(axis=0))])
    return _copies(channels, [recording.fs for recording in recordings], sets, 0.0)


def _copied_speech(recordings: Sequence[Recording], sets: Ints) -> Iterator[Link]:
    envelopes = [
        np.where(r.labels >= 0, r.envelopes[np.arange(len(r.labels)), r.labels], np.nan)
        for r in recordings
    ]
    return _copies(envelopes, [recording.fs for recording in recordings], sets, 1.0)


def _copies(signals: list[Floats], rates: list[float], sets: Ints, least: float) -> Iterator[Link]:
    """Find signals that overlap by ``least`` seconds, sample for sample.

    Every overlap holds the opening of one of the two, so only openings are looked for.
    """
    shapes = list(map(_shapes, signals))
    openings = {
        int(own[sample]): (owner, sample)
        for owner, own in enumerate(shapes)
        for sample in np.flatnonzero(own >= 0)[:_OPENING].tolist()
    }
    wanted = np.sort(np.fromiter(openings, np.int64))
    for first, own in enumerate(shapes if openings else ()):
        hits = np.flatnonzero(wanted.take(np.searchsorted(wanted, own), mode="clip") == own)
        found = ((at, *openings[own[at]]) for at in hits.tolist())
        for (second, lag), votes in Counter((owner, at - k) for at, owner, k in found).items():
            if votes >= _OPENING // 4 and sets[first] != sets[second]:
                a, b = signals[first][max(lag, 0) :], signals[second][max(-lag, 0) :]
                both = np.c_[a[: len(b)], b[: len(a)]]
                both = both[np.isfinite(both).all(axis=1)]
                if len(both) >= least * rates[first] and np.corrcoef(both.T)[0, 1] > _COPY:
                    yield Link(first, second, lag / rates[first])


def _shapes(signal: Floats) -> Ints:
    """Hash each six samples by the ratios of their steps, which no gain or offset changes.

    The hash is -1 where the signal is flat or missing.
    """
    steps = np.diff(signal)
    steps[steps == 0] = np.nan
    angles = np.round(1000 * (np.arctan2(steps[1:], steps[:-1]) + np.pi))  # below 2 ** 13
    hashes = angles[:-3] + angles[1:-2] * 2**13 + angles[2:-1] * 2**26 + angles[3:] * 2**39
    return np.nan_to_num(hashes, nan=-1).astype(np.int64)


def repeated_speech(recordings: Sequence[Recording], sets: Ints) -> Iterator[Link]:
    """Search for attended speech that is alike, though it may have been recorded anew."""
    # The listeners of a study mostly hear the very same files, which need one comparison.
    distinct = {(sets[p.owner], p.envelope.tobytes()): p for p in _passages(recordings)}
    passages, index, tried = list(distinct.values()), None, set()
    groups = [int(sets[passage.owner]) for passage in passages]
    if len(passages) > FEW:
        index = _SpeechIndex([passage.envelope for passage in passages], groups, SHORTEST - 2)
    for number, one in enumerate(passages):
        for k in index.candidates(one.envelope, groups[number]) if index else range(number):
            other = passages[k]
            if sets[one.owner] != sets[other.owner] and (k, number) not in tried:
                tried.add((number, k))
                if (lag := _alike(one.envelope, other.envelope)) is not None:
                    yield Link(one.owner, other.owner, one.start + lag / RATE - other.start)


def _passages(recordings: Sequence[Recording]) -> Iterator[_Passage]:
    """Yield the attended envelope of each stretch without a switch, averaged over 1/8 s."""
    for owner, recording in enumerate(recordings):
        for part, talker in stretches(recording.labels):
            envelope = recording.envelopes[part, talker]
            if len(ticks := np.arange(0, len(envelope), recording.fs / RATE)) < SHORTEST:
                continue
            total = np.interp(
                ticks, np.arange(len(envelope)), np.cumsum(envelope - envelope.mean())
            )
            averaged = total[2:] - total[:-2]
            if averaged.std() > 1e-6 * np.abs(envelope).max():
                yield _Passage(owner, part.start / recording.fs, averaged / averaged.std())


def _alike(a: Floats, b: Floats) -> int | None:
    """Find where ``b`` starts in ``a``, if Pearson's correlation is high over their overlap."""
    from scipy import fft  # slow to load, and every command imports this module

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
    correlations = (products / count - mean_a * mean_b) / spread
    return int(lags[correlations.argmax()]) if correlations.max() > ALIKE else None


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

    def candidates(self, envelope: Floats, group: int) -> list[int]:
        """Rank the likeliest matches in other groups."""
        hashes = self._hashed(envelope).ravel()
        ends = np.searchsorted(self._hashes, hashes, side="right")
        entries = ends[:, None] - 1 - np.arange(_PER_HASH)
        asked, column = np.nonzero((entries >= 0) & (self._hashes[entries] == hashes[:, None]))
        found = entries[asked, column]
        owners, offsets = self._owners[found], self._starts[found] - asked // _TABLES
        allowed = self._groups[owners] != group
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

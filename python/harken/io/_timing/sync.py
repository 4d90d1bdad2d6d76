"""Finding the audio in a channel that was recorded beside the neural data.

Short pieces of the audio are each located by normalised cross-correlation. A line through their
positions gives the onset and the drift between the two clocks, and that they do lie on a line is
the evidence that the audio was found at all.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy  # which loads each of its slow subpackages only when it is used

from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.io._readers.source import Source
from harken.io._readers.talker import Talker

MAX_DRIFT = 1000.0  # ppm; quartz clocks differ by a tenth of that

_RATE = 512.0  # Hz, at which the two are compared
_WAVEFORM_BAND = (20.0, 200.0)
_LEVEL_BAND = (2.0, 30.0)
_SHORTEST_AUDIO = 4.0  # seconds
_PIECE = 1.5  # seconds; in a longer one, drift would blur the waveform
_FEWEST_PIECES, _MOST_PIECES, _VOTING_PIECES = 8, 64, 16
_ON_THE_LINE = 0.01  # seconds
_AGREEING = 0.6  # share of the pieces
_REPLAY = 0.7  # share of the best match's votes
_COARSER = 16  # samples to one, for a first look at a long recording
_SYLLABLE = 4  # of those, so that it does not matter where among them a playing starts
_LIKELY = 0.4  # share of the best correlation in that look
_MARGIN = 4.0  # seconds that are kept around each likely place


class Match(NamedTuple):
    """Audio time t is at ``onset + t * (1 + drift / 1e6)`` in the neural data."""

    onset: float
    drift: float
    correlation: float


def find_audio(
    source: Source, column: int, talkers: list[Talker], duration: float, start: float, stop: float
) -> list[Match]:
    """Find each playing of the talkers' mix, or of one talker, between `start` and `stop` seconds.

    The channel may hold the waveform, however much of it the amplifier let through, or its level.
    """
    if duration < _SHORTEST_AUDIO:
        raise InputError(f"sync needs {_SHORTEST_AUDIO:g} s of audio or more, found {duration:g} s")
    first, last = max(round(start * source.fs), 0), min(round(stop * source.fs), source.samples)
    if last - first < duration / 2 * source.fs:
        return []
    if (key := (column, first, last)) not in source.cache:
        blocks = (source.read([column], *span) for span in source.spans(first, last))
        source.cache = {key: _waveform_and_level(blocks, source.fs)}
    recorded = source.cache[key]
    each = [_waveform_and_level(talker.blocks(duration), talker.fs) for talker in talkers]
    length = min(pair.shape[1] for pair in each)
    played = np.sum([pair[:, :length] for pair in each], axis=0)
    matches = _search_where_likely(recorded, played) or _search(recorded, played)
    return [match._replace(onset=first / source.fs + match.onset) for match in matches]


def _waveform_and_level(blocks: Iterable[Floats], fs: float) -> Floats:
    def with_level() -> Iterator[Floats]:
        for block in map(np.nan_to_num, blocks):
            yield np.hstack([block, np.abs(block - block.mean())])

    return np.nan_to_num(FrontEnd(fs=_RATE, reference=None).neural(with_level(), fs)).T


def _search(recorded: Floats, played: Floats) -> list[Match]:
    """Look for the waveform, which is the more exact, and failing that for the level."""
    if matches := _locate(recorded[0], played[0], _WAVEFORM_BAND):
        return matches
    by_level = [_locate(signal, played[1], _LEVEL_BAND) for signal in recorded[::-1]]
    return max(by_level, key=lambda found: max((m.correlation for m in found), default=0))


def _search_where_likely(recorded: Floats, played: Floats) -> list[Match]:
    """Search a long recording only where its syllables resemble those that were played.

    That spares each of a file's trials a search of it all. The resemblance is trusted only if the
    audio is indeed found where it is greatest.
    """
    length, margin = played.shape[1], round(_MARGIN * _RATE)
    if recorded.shape[1] < 2 * (length + 2 * margin):
        return []
    overhang = length // _COARSER // 2
    # The waveform's steps show its level even where the channel drifts.
    steps = (np.abs(np.diff(pair[0], prepend=0)) for pair in (recorded, played))
    pairs = (map(_syllables, pair) for pair in (steps, *((x, played[1]) for x in recorded)))
    with np.errstate(invalid="ignore"):  # the audio may be silent
        likeness = np.max([_similarity(np.pad(a, overhang), b) for a, b in pairs], axis=0)
    peaks, _ = scipy.signal.find_peaks(likeness, _LIKELY * likeness.max())
    is_likely = np.zeros(recorded.shape[1], bool)
    for start in (peaks - overhang) * _COARSER:
        is_likely[max(start - margin, 0) : start + length + margin] = True
    kept = np.flatnonzero(is_likely)
    matches = []
    for match in _search(recorded[:, kept], played) if len(kept) > length / 2 else ():
        middle = min(round(match.onset * _RATE) + length // 2, len(kept) - 1)
        matches.append(match._replace(onset=match.onset + (kept[middle] - middle) / _RATE))
    best = (likeness.argmax() - overhang) * _COARSER / _RATE
    return matches if any(abs(match.onset - best) < 1 for match in matches) else []


def _syllables(level: Floats) -> Floats:
    """Return whether the level rises or falls, in which no artefact can outweigh the speech."""
    coarse = level[: len(level) // _COARSER * _COARSER].reshape(-1, _COARSER).mean(axis=1)
    return np.sign(np.convolve(coarse, np.repeat([1, -1], _SYLLABLE), "valid"))


def _locate(channel: Floats, audio: Floats, band: tuple[float, float]) -> list[Match]:
    sections = scipy.signal.butter(2, band, "bandpass", fs=_RATE, output="sos")
    channel, audio = (scipy.signal.sosfiltfilt(sections, x) for x in (channel, audio))
    pieces = _pieces(audio)
    if len(pieces) < _FEWEST_PIECES or not channel.any():
        return []
    reach = round(0.25 * _RATE + MAX_DRIFT * 1e-6 * len(audio))
    # With this margin, audio that overhangs the recording is still found, and can be reported.
    margin = len(audio) // 2 + 2 * reach
    channel = np.pad(channel, margin)
    matches = []
    for rough in _rough_onsets(channel, pieces, len(audio), reach):
        if match := _line(channel[rough - reach :], pieces, 2 * reach):
            matches.append(match._replace(onset=(rough - reach - margin) / _RATE + match.onset))
    return matches


def _pieces(audio: Floats) -> dict[int, Floats]:
    """Cut out pieces by their first sample. Pauses would match anything, and are left out."""
    size = min(round(_PIECE * _RATE), len(audio) // (_FEWEST_PIECES + 4))
    starts = np.linspace(0, len(audio) - size, min(len(audio) // size, _MOST_PIECES)).astype(int)
    pieces = {int(at): audio[at : at + size] for at in starts}
    return {at: piece for at, piece in pieces.items() if piece.var() > 0.01 * audio.var()}


def _rough_onsets(channel: Floats, pieces: dict[int, Floats], length: int, reach: int) -> list[int]:
    """Let each piece vote for onsets, give or take what drift may have added."""
    votes = np.zeros(len(channel) - length + 1)
    for at in list(pieces)[:: 1 + (len(pieces) - 1) // _VOTING_PIECES]:
        stretch = channel[at : at + len(votes) + len(pieces[at]) - 1]
        votes += scipy.ndimage.maximum_filter1d(_similarity(stretch, pieces[at]), reach) ** 2
    votes = scipy.ndimage.uniform_filter1d(votes, reach)  # puts a peak in the middle of its plateau
    peaks, _ = scipy.signal.find_peaks(votes, _REPLAY * votes.max(), distance=0.9 * length)
    return [peak for peak in peaks.tolist() if reach <= peak < len(votes) - reach]


def _line(channel: Floats, pieces: dict[int, Floats], longest_lag: int) -> Match | None:
    """Fit lag against time by Theil and Sen's method, which stray pieces do not disturb."""
    times = np.array([at + len(piece) / 2 for at, piece in pieces.items()]) / _RATE
    lags, heights = np.transpose(
        [_best_lag(channel[at : at + longest_lag + len(x)], x) for at, x in pieces.items()]
    )
    close = np.isfinite(lags)
    for _ in range(2):
        if close.mean() < _AGREEING:
            return None
        slope, onset = scipy.stats.theilslopes(lags[close], times[close], method="joint")[:2]
        close = np.abs(lags - onset - slope * times) < _ON_THE_LINE
    if close.mean() < _AGREEING or abs(slope) > MAX_DRIFT * 1e-6 + _ON_THE_LINE / times[-1]:
        return None
    return Match(float(onset), float(slope * 1e6), float(np.median(heights)))


def _similarity(channel: Floats, piece: Floats) -> Floats:
    """Return the absolute correlation at each lag, since its sign depends on the wiring."""
    sums = np.concatenate([[0.0], np.cumsum(channel**2)])
    energy = sums[len(piece) :] - sums[: -len(piece)]
    floor = 1e-6 * energy.max() + np.finfo(float).tiny
    products = scipy.signal.oaconvolve(channel, piece[::-1], "valid")
    return np.abs(products) / np.sqrt(np.maximum(energy, floor)) / np.linalg.norm(piece)


def _best_lag(channel: Floats, piece: Floats) -> tuple[float, float]:
    """Return the best lag in seconds (NaN at an end of the range) and its correlation."""
    finer = 8  # a voice's pitch has only a few samples a cycle
    similarity = _similarity(*(scipy.signal.resample_poly(x, finer, 1) for x in (channel, piece)))
    best = int(similarity.argmax())
    inside = 0 < best < len(similarity) - 1
    return best / finer / _RATE if inside else np.nan, similarity[best]

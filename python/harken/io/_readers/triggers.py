"""The marks on a trigger channel, which may hold a port's codes, markers, or a voltage."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats, Ints
from harken.io._readers.events import Mark

_LONGEST_PULSE = 1.0  # seconds
_SETTLING = 0.001  # seconds within which the lines of a port all change, or else one sample
_RINGING = 0.005  # seconds; a shorter dip does not end an analog pulse
_THRESHOLD = 0.2  # of the highest analog pulse
_NOISE = 0.1  # volts on an input that is not connected
_FEW_CHANGES = 100
# BioSemi's Status holds 16 trigger lines. The bits above tell of the amplifier.
_BIOSEMI_LINES, _NEW_EPOCH = 0xFFFF, 1 << 16


def level_changes(blocks: Iterable[NDArray[Any]]) -> tuple[Ints, Floats, Ints]:
    """Return the first sample, the level and the length of each run of equal samples."""
    starts, levels, position, last = [], [], 0, np.nan
    for block in map(np.nan_to_num, blocks):
        changes = np.flatnonzero(np.r_[block[0] != last, block[1:] != block[:-1]])
        starts.append(position + changes)
        levels.append(block[changes].astype(np.float64).clip(-(2**32), 2**32))
        position, last = position + len(block), block[-1]
    firsts = np.concatenate(starts)
    return firsts, np.concatenate(levels), np.diff(firsts, append=position)


def trigger_marks(
    blocks: Iterable[NDArray[Any]], fs: float, mask: int | None = None, name: str = ""
) -> list[Mark]:
    """Mark where the channel `name` takes a new code. Only the lines in `mask` count."""
    starts, levels, lengths = level_changes(blocks)
    if np.ptp(levels) < _NOISE:
        return []
    codes = np.rint(levels).astype(np.int64)
    is_whole = np.abs(levels - codes).max() < 0.05
    if is_whole and len(levels) <= max(lengths.sum() / 2.5, _FEW_CHANGES):
        return _codes(starts, codes, lengths, fs, mask, name)
    if np.mean(levels == 0) < 1 / 3 or lengths[levels == 0].sum() < lengths.sum() / 2:
        return _pulses(np.repeat(levels, lengths), fs)
    pairs = zip(starts.tolist(), levels.tolist(), strict=True)
    return [Mark(at / fs, f"{level:.7g}") for at, level in pairs if level]


def _codes(
    starts: Ints, codes: Ints, lengths: Ints, fs: float, mask: int | None, name: str
) -> list[Mark]:
    end, marks = lengths.sum(), []
    # BrainAmp's LSL connector sends each code once, and -1 while it stays the same.
    if is_sparse := lengths[codes == -1].sum() > end / 2:
        codes[0] = max(codes[0], 0)
        starts, lengths, codes = (values[codes != -1] for values in (starts, lengths, codes))
    if name.lower() == "status" or _has_status_bits(codes, lengths):
        resumed = starts[1:][(np.diff(codes & _NEW_EPOCH) > 0) & (codes[1:] >> 16 != -1)]
        marks = [Mark(at / fs, role="pause") for at in resumed.tolist()]
        mask = _BIOSEMI_LINES & (mask or _BIOSEMI_LINES)
    resent = is_sparse & (np.diff(codes, prepend=codes[0]) == 0)
    codes = codes & (mask or -1)
    kept = np.r_[True, codes[1:] != codes[:-1]] | resent
    starts, codes = starts[kept], codes[kept]
    # BioSemi's unconnected upper lines rest high, and would add 65280 to every code.
    codes = codes & ~(np.bitwise_and.reduce(codes) & ~0xFF)
    # A code held since before the recording began marks no moment in it.
    if len(codes) < 2 or codes[1] != 0 or starts[1] > _LONGEST_PULSE * fs:
        codes[0] = 0
    marked = (codes != 0) & ~_settling(codes, np.diff(starts, append=end), fs)
    pairs = zip(starts[marked].tolist(), codes[marked].tolist(), strict=True)
    return marks + [Mark(at / fs, str(code)) for at, code in pairs]


def _has_status_bits(codes: Ints, lengths: Ints) -> bool:
    """Know BioSemi's bits under any name: unlike a code's, they are set while the lines rest."""
    usual = codes[lengths.argmax()]
    are_held = {int(codes[0]) >> 16, int(usual) >> 16}.isdisjoint({0, -1})
    is_flagged = usual >> 16 == 0 and (codes == usual | _NEW_EPOCH).any()
    return bool(np.abs(codes).max() < 1 << 24 and (are_held or is_flagged))


def _settling(codes: Ints, lengths: Ints, fs: float) -> NDArray[np.bool_]:
    """Mark the brief codes in which some lines have reached the next code, and others not yet."""
    before, after = np.r_[codes[0], codes[:-1]], np.r_[codes[1:], codes[-1]]
    between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    brief = lengths <= max(1, _SETTLING * fs)
    # Software marks single samples, and two of those may well be neighbours.
    lasting = (codes != 0) & (lengths > 1)
    return between & brief & (codes != before) & (codes != after) & lasting.any()


def _pulses(line: Floats, fs: float) -> list[Mark]:
    """Mark each pulse of either polarity. Its code is its height, to a whole number."""
    rest = min(np.median(line), np.median(line[: 1 + round(fs / 10)]))  # a gate is mostly high
    line = np.abs(line - rest)
    threshold = _THRESHOLD * line.max()
    if np.mean((threshold / 2 < line) & (line <= threshold)) > 0.03:  # noise alone
        return []
    high = np.flatnonzero(line > threshold)
    pulses = np.split(high, 1 + np.flatnonzero(np.diff(high) > max(_RINGING * fs, 1)))
    heights = np.array([np.median(line[pulse]) for pulse in pulses])
    order, apart = np.argsort(heights), max(0.4, 5 * np.median(line[line <= threshold]))
    for alike in np.split(order, 1 + np.flatnonzero(np.diff(heights[order]) > apart)):
        heights[alike] = max(round(np.median(heights[alike])), 1)
    pairs = zip(pulses, heights, strict=True)
    return [Mark(int(pulse[0]) / fs, f"{height:.0f}") for pulse, height in pairs if pulse[0]]

"""Which side a talker is on, from the differences in time and level between their two ears."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken._base.checks import Floats

_FRAME = 0.032  # s
_TIME_BAND, _LEVEL_BAND = (200.0, 4000.0), (1000.0, 4000.0)  # Hz; a head shadows only the treble
_LEADS = np.linspace(-1e-3, 1e-3, 101)  # s
_MIN_COHERENCE = 0.4  # of the phases with one delay; below it, the ears hold different sounds
_MAX_LEVEL = 40.0  # dB; one ear may be silent
_QUIET = 0.1  # of a talker's mean power; quieter seconds hold mostly what leaks from the others
# Talkers who differ by either are clearly apart. Ahead of a real head, this lead is 25 degrees.
_CLEAR_LEAD, _CLEAR_LEVEL = 220e-6, 6.0  # s, dB


class Side(NamedTuple):
    """A talker's interaural differences, which are positive to the left."""

    lead: float  # s by which the left ear is earlier; NaN if no delay relates the ears
    level: float  # dB by which the left ear is louder

    @property
    def leftness(self) -> float:
        """Both differences in one number, in which 1 is a clear difference."""
        return float(np.nan_to_num(self.lead / _CLEAR_LEAD) + self.level / _CLEAR_LEVEL)

    @property
    def word(self) -> str:
        if abs(self.leftness) < 1:
            return "near the middle"
        return "to the left" if self.leftness > 0 else "to the right"

    def is_left_of(self, other: Side) -> bool:
        """Return whether time or level clearly shows it, and neither clearly shows the opposite."""
        by_time = np.nan_to_num(self.lead - other.lead) / _CLEAR_LEAD
        by_level = (self.level - other.level) / _CLEAR_LEVEL
        return bool(max(by_time, by_level) >= 1 and min(by_time, by_level) > -1)

    def __str__(self) -> str:
        level = f"{round(self.level):+d} dB"
        return level if np.isnan(self.lead) else f"{1000 * self.lead:+.2f} ms and {level}"


def usual_side(seconds: Iterable[Floats], fs: float) -> Side | None:
    """Return the mean side of a talker, given as blocks of (samples, 2 ears), or None if silent.

    A mean keeps the talkers' order when the head turns to and fro. A median could catch one
    talker with the head to the left, and another with it to the right.
    """
    size = round(_FRAME * fs)
    found = [(np.mean(x**2), *_side(x, size, fs)) for x in seconds if len(x) >= size and x.any()]
    if not found:
        return None
    power, lead, level = np.array(found).T
    loud = power >= _QUIET * power.mean()
    has_lead = np.isfinite(lead[loud]).mean() > 0.5
    return Side(float(np.nanmean(lead[loud])) if has_lead else np.nan, float(level[loud].mean()))


def _side(ears: Floats, size: int, fs: float) -> Side:
    frames = ears[: len(ears) // size * size].T.reshape(2, -1, size)
    left, right = np.fft.rfft(frames * np.hanning(size))
    frequency = np.fft.rfftfreq(size, 1 / fs)

    # Cross-correlation with the phase transform. Its magnitude ignores an ear's polarity.
    band = slice(*np.searchsorted(frequency, _TIME_BAND))
    phase = np.angle(np.sum(left[:, band] * right[:, band].conj(), axis=0))
    coherence = np.abs((_delays(size, fs)[:, band] @ np.exp(1j * phase)).real) / len(phase)
    lead = _LEADS[coherence.argmax()] if coherence.max() > _MIN_COHERENCE else np.nan

    band = slice(*np.searchsorted(frequency, _LEVEL_BAND))
    power = [np.sum(np.abs(ear[:, band]) ** 2, axis=0) + 1e-30 for ear in (left, right)]
    level = np.median(10 * np.log10(power[0] / power[1]))
    return Side(float(lead), float(np.clip(level, -_MAX_LEVEL, _MAX_LEVEL)))


@cache
def _delays(size: int, fs: float) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.outer(_LEADS, np.fft.rfftfreq(size, 1 / fs)))

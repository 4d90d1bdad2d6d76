"""A recording of microphones, separated into talkers who are then given their numbers.

The separator's outputs have no names. Here they are numbered from left to right, or after
envelopes that are known to be theirs.
"""

from __future__ import annotations

import itertools
import math
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import checks, files
from harken._base.checks import Floats, InputError
from harken._base.progress import steps
from harken.frontend import FrontEnd
from harken.io._readers.audio import are_paths, open_talkers
from harken.io._readers.envelopes import MIN_CORRELATION, envelope_correlation
from harken.io._readers.talker import BLOCK, Talker
from harken.io._readers.yaw import Yaw
from harken.separator import Separated, Separator, SeparatorStream

_RATES = (8000.0, 192000.0)  # Hz
_LOWEST_SEPARATOR_RATE = 16000.0  # Hz
_NEGLIGIBLE = 0.02  # s by which the files' lengths may differ without a warning
# An output is heard in a frame if it holds this share of the ears' power. One that is hardly ever
# heard holds echoes or leakage, whose side says nothing about a talker.
_FRAME, _MIN_SHARE, _MIN_HEARD = 0.1, 0.25, 1.0  # s, a ratio, s
_LOWEST_VOICE = 80.0  # Hz. An offset or a rumble below it says nothing about who is heard.
_CHECK_EARS = "check that --ears names a microphone on each side of the head"
_SIDE_FRAME = 0.032  # s
_TIME_BAND, _LEVEL_BAND = (200.0, 4000.0), (1000.0, 4000.0)  # Hz; a head shadows only the treble
_LEADS = np.linspace(-1e-3, 1e-3, 101)  # s
_MIN_COHERENCE = 0.4  # of the phases with one delay; below it, the ears hold different sounds
_MAX_LEVEL = 40.0  # dB; one ear may be silent
_QUIET = 0.1  # of a talker's mean power; quieter seconds hold mostly what leaks from the others
# Talkers who differ by either are clearly apart. Ahead of a real head, this lead is 25 degrees.
_CLEAR_LEAD, _CLEAR_LEVEL = 220e-6, 6.0  # s, dB


def open_microphones(
    microphones: Any, fs: float | None = None, channels: Sequence[int] | None = None
) -> list[Talker]:
    """Open an array's channels, or those of each file in turn, at a rate that the separator takes.

    `channels` chooses among them, counting from 0 through all the files.
    """
    is_several = isinstance(microphones, list | tuple) and are_paths(microphones)
    parts = microphones if is_several else [microphones]
    opened = [channel for part in parts for channel in open_talkers(part, fs)]
    names = ", ".join(dict.fromkeys(channel.label for channel in opened)) or "microphones"
    if channels is not None:
        last, numbers = len(opened) - 1, np.ravel(channels).tolist()
        chosen = [checks.integer(f"a channel of {names}", n, 0, last) for n in numbers]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"the microphones' channels must differ, found {chosen}")
        opened = [opened[number] for number in chosen]
    if not 2 <= len(opened) <= _core.max_microphones:
        raise InputError(
            f"{names}: the number of microphones must be from 2 to {_core.max_microphones}, found "
            f"{len(opened)}" + "; choose some with --microphone-channels" * (len(opened) > 2)
        )
    if len({channel.fs for channel in opened}) > 1:
        found = ", ".join(dict.fromkeys(f"{c.fs:g} Hz in {c.label}" for c in opened))
        raise InputError(f"microphones must share one clock and rate, found {found}")
    checks.number(f"{names}: the microphones' rate in Hz", opened[0].fs, *_RATES)
    shortest, longest = (pick(opened, key=lambda channel: channel.frames) for pick in (min, max))
    if longest.duration - shortest.duration > _NEGLIGIBLE:
        checks.warn(
            f"{shortest.label} lasts {shortest.duration:.2f} s and {longest.label} "
            f"{longest.duration:.2f} s, so only the first {shortest.duration:.2f} s are separated; "
            "the files must start together"
        )
    rate = max(shortest.fs, _LOWEST_SEPARATOR_RATE)
    return [_resampled(replace(channel, frames=shortest.frames), rate) for channel in opened]


def _resampled(channel: Talker, fs: float) -> Talker:
    if fs == channel.fs:
        return channel
    import soxr

    def read(frames: int) -> Iterator[Floats]:
        stream = soxr.ResampleStream(channel.fs, fs, 1, dtype="float64")
        for block in itertools.chain(channel.blocks(channel.duration), [np.empty((0, 1))]):
            part = stream.resample_chunk(block, last=not len(block))[:frames]
            frames -= len(part)
            yield part

    ratio = fs / channel.fs
    true_rate = channel.rate and channel.rate * ratio
    return replace(channel, fs=fs, frames=int(channel.frames * ratio), read=read, rate=true_rate)


class Separation:
    """The talkers in a whole recording, from left to right, with the separator's delay taken out.

    They wait in a temporary file, so memory does not depend on the length. Unless the separator
    has a fixed number of talkers, the outputs that never held one are left out.
    """

    def __init__(
        self, microphones: Sequence[Talker], separator: Separator, yaw: Yaw | None = None
    ) -> None:
        self._first = microphones[0]
        self.label, self.fs, self.frames = self._first.label, self._first.fs, self._first.frames
        self._outputs = separator.outputs
        try:
            stream = separator.stream(len(microphones), self.fs)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from error
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lives as long as this)
        weakref.finalize(self, self._file.close)
        self._separate(microphones, stream, yaw)
        self._presence = self._share_of_time_heard()
        self._sides = [self._side(output) for output in range(self._outputs)]
        leftness = [side.leftness if side else -np.inf for side in self._sides]
        self._order = sorted(range(self._outputs), key=lambda output: -leftness[output])
        if separator.talkers is None:
            self._order = [output for output in self._order if self._sides[output]]
        if not self._order:
            raise InputError(f"{self.label}: found no talker")

    @property
    def sides(self) -> list[Side | None]:
        """Where each talker is on average, or None for one who was not found."""
        return [self._sides[output] for output in self._order]

    @property
    def presence(self) -> list[float]:
        """The share of the time in which each talker is heard."""
        return self._presence[self._order].tolist()

    def blocks(self, frames: int | None = None) -> Iterator[Separated]:
        for block in self._read(self.frames if frames is None else frames, BLOCK):
            yield block._replace(talkers=block.talkers[:, self._order])

    def talkers(self) -> list[Talker]:
        """Return each talker as the mean of their two ears, which is what a stream tracks."""

        def read(number: int, frames: int) -> Iterator[Floats]:
            for block in self.blocks(frames):
                yield block.talkers[:, number].mean(axis=1, keepdims=True)

        return [replace(self._first, read=partial(read, n)) for n in range(len(self._order))]

    def unclear_sides(self, numbers: Collection[int]) -> str | None:
        """Say why the sound does not show these talkers' places from left to right, if so."""
        sides = [side for side in self.sides if side]
        if len(sides) < len(self._order):
            return f"found {len(sides)} of {len(self._order)} talkers"
        for left, right in itertools.combinations(range(len(sides)), 2):
            if (left in numbers or right in numbers) and not sides[left].is_left_of(sides[right]):
                return (
                    "the ears do not show which of two talkers is further left (they differ by "
                    f"{sides[left]} for one, and by {sides[right]} for the other); "
                    f"{_CHECK_EARS}"
                )
        return None

    def number_after(self, envelopes: Floats, frontend: FrontEnd, names: Sequence[str]) -> None:
        """Give the first numbers to the talkers who sound like ``envelopes`` (samples, names)."""
        count = len(self._order)
        if len(names) > count:
            raise InputError(
                f"{self.label}: found {count} talker(s), too few for {', '.join(names)}"
            )
        means = (block.talkers.mean(axis=2) for block in self.blocks())
        own = frontend.envelopes(means, self.fs)
        correlation = envelope_correlation(envelopes, own, frontend.fs)
        rows = range(len(names))
        best = max(
            itertools.permutations(range(count), len(names)),
            key=lambda chosen: correlation[rows, chosen].sum(),
        )
        for name, value in zip(names, correlation[rows, best], strict=True):
            if value < MIN_CORRELATION:
                raise InputError(
                    f"{self.label}: no separated talker sounds like {name} (their envelopes "
                    f"correlate by {value:.2f}); both must be of this trial, and start together"
                )
        others = [number for number in range(count) if number not in best]
        self._order = [self._order[number] for number in (*best, *others)]

    def _separate(
        self, microphones: Sequence[Talker], stream: SeparatorStream, yaw: Yaw | None
    ) -> None:
        blocks = zip(*(channel.blocks(channel.duration) for channel in microphones), strict=True)
        tail = np.zeros((stream.delay, len(microphones)))
        start = 0
        counted = steps(map(np.hstack, blocks), "separating", math.ceil(self.frames / BLOCK))
        for block in itertools.chain(counted, [tail]):
            degrees = yaw.at((start + np.arange(len(block))) / self.fs) if yaw else None
            early = max(stream.delay - start, 0)
            talkers, unprocessed, found = (part[early:] for part in stream.push(block, degrees))
            rows = np.c_[talkers.reshape(-1, 2 * self._outputs), unprocessed, found]
            try:
                rows.astype(np.float32).tofile(self._file)
            except OSError as error:
                raise files.WriteError(
                    f"a temporary file in {tempfile.gettempdir()}",
                    f"the separated sound needs {4e-6 * rows.shape[1] * self.frames:.0f} MB; set "
                    "TMPDIR to a folder with that much room",
                ) from error
            start += len(block)

    def _read(self, frames: int, size: int) -> Iterator[Separated]:
        width = 2 * self._outputs + 3
        for start in range(0, frames, size):
            self._file.seek(4 * width * start)
            values = np.fromfile(self._file, np.float32, width * min(size, frames - start))
            rows = values.reshape(-1, width).astype(float)
            yield Separated(rows[:, :-3].reshape(len(rows), -1, 2), rows[:, -3:-1], rows[:, -1])

    def _share_of_time_heard(self) -> Floats:
        def power(sound: Floats) -> Floats:
            window = np.hanning(len(sound) + 1)[:-1]  # periodic, so that an offset does not leak
            spectra = np.fft.rfft(np.moveaxis(sound, 0, -1) * window)
            lowest = math.ceil(_LOWEST_VOICE * len(sound) / self.fs)
            return np.sum(np.abs(spectra[..., lowest:]) ** 2, axis=(-2, -1))

        heard = [
            power(talkers) > _MIN_SHARE * power(ears)
            for talkers, ears, _ in self._read(self.frames, round(_FRAME * self.fs))
        ]
        return np.mean(heard, axis=0)

    def _side(self, output: int) -> Side | None:
        if self._presence[output] * self._first.duration < _MIN_HEARD:
            return None
        seconds = self._read(self.frames, round(self.fs))
        return usual_side((second.talkers[:, output] for second in seconds), self.fs)


def separate(
    microphones: Sequence[Talker],
    separator: Separator,
    references: Sequence[Talker] = (),
    yaw: Yaw | None = None,
) -> Separation:
    """Number the talkers after the ``references``, and any others from left to right."""
    separation = Separation(microphones, separator, yaw)
    if references:
        frontend = FrontEnd()
        each = [frontend.envelopes(clean.blocks(clean.duration), clean.fs) for clean in references]
        length = min(map(len, each))
        envelopes = np.hstack([envelope[:length] for envelope in each])
        separation.number_after(envelopes, frontend, [clean.label for clean in references])
    count, missing = len(separation.sides), separation.sides.count(None)
    if missing:
        checks.warn(f"{separation.label}: found only {count - missing} of {count} talkers")
    elif count == 1:
        checks.warn(f"{separation.label}: found only one talker; if there are more, {_CHECK_EARS}")
    return separation


class Side(NamedTuple):
    """A talker's differences in time and level between the ears, positive to the left."""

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
    size = round(_SIDE_FRAME * fs)
    found = [
        (np.mean(x**2), *_differences(x, size, fs)) for x in seconds if len(x) >= size and x.any()
    ]
    if not found:
        return None
    power, lead, level = np.array(found).T
    loud = power >= _QUIET * power.mean()
    has_lead = np.isfinite(lead[loud]).mean() > 0.5
    return Side(float(np.nanmean(lead[loud])) if has_lead else np.nan, float(level[loud].mean()))


def _differences(ears: Floats, size: int, fs: float) -> Side:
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

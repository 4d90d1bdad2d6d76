"""The delay from a sound card to an amplifier, from clicks that a wire carries between them."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from harken._base.checks import Floats, InputError, warn
from harken._base.progress import working
from harken.live._channels import column_of, named
from harken.live._outputs.terminal import blanked
from harken.live._rig import Rig
from harken.live._sources.card import EARS
from harken.live._sources.playback import Playback
from harken.live._sources.source import Block
from harken.realtime import Aligner

LONGEST = 1.0  # seconds of delay, either way, that can be found
#: Hertz. A card passes the first, and an amplifier at 125 Hz too. The second is for a card's input.
FOR_AMPLIFIERS, FOR_CARDS = 40.0, 2000.0

_GAPS = 0.35, 0.65  # seconds between clicks; uneven, so that only one delay fits them all
_WANDER = 0.12  # seconds that one click may be off the others
_CLEAR = 6.0  # times the noise, for a click to count
_ENOUGH = 0.7  # share of the clicks that must be found
_MAD = 1.4826  # standard deviations in a median absolute deviation
_ROUGH = 0.01  # seconds of jitter that deserve a warning


class Delay(NamedTuple):
    each: Floats  # seconds, for each click that was found
    clarity: float  # the clicks' height over the noise
    inverted: bool

    @property
    def seconds(self) -> float:
        return float(np.median(self.each))

    @property
    def jitter(self) -> float:
        """The standard deviation from click to click."""
        return float(np.std(self.each))

    def __str__(self) -> str:
        extremes = f"from {1e3 * self.each.min():.1f} to {1e3 * self.each.max():.1f}"
        return f"{1e3 * self.seconds:.1f} ms, jitter {1e3 * self.jitter:.1f} ms ({extremes})"


def click(pitch: float, fs: float) -> Floats:
    """A Ricker wavelet of an odd length. It has no mean, so a high-pass hardly moves it."""
    reach = int(np.ceil(1.5 * fs / pitch))
    square = (np.pi * pitch * np.arange(-reach, reach + 1) / fs) ** 2
    return (1 - 2 * square) * np.exp(-square)


def train(count: int, pitch: float, fs: float) -> tuple[Floats, Floats]:
    """The sound, with room for any delay at both ends, and the frame at each click's centre."""
    gaps = np.random.default_rng(0).uniform(*_GAPS, count)
    frames = np.round((LONGEST + np.cumsum(gaps)) * fs)
    pulses = np.zeros(int(frames[-1] + (LONGEST + 2 * _WANDER) * fs))
    pulses[frames.astype(int)] = 1
    return signal.oaconvolve(pulses, click(pitch, fs), "same"), frames


def aligned(blocks: Sequence[Block], fs: float) -> tuple[Floats, Floats]:
    """An amplifier's samples, with the times that the aligner would give them while tracking."""
    core = Aligner(
        None,
        neural_rate=fs,
        channels=blocks[0].values.shape[1],
        raw_neural=False,
        audio_rate=fs,  # no audio is pushed, and the core passes the neural data on without it
        talkers=2,
        raw_audio=False,
    ).core
    pulled = []
    for block in blocks:
        core.push_neural(block.values.astype(float), block.time)
        pulled.append(core.pull())
    core.finish()
    values, _, times = (np.concatenate(parts) for parts in zip(*pulled, core.pull(), strict=True))
    return values, times


def find(values: Floats, stamps: Floats, fs: float, pitch: float, sent: Floats) -> Delay | None:
    """The clicks that were ``sent`` at these times, in one channel with a stamp for each sample."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < fs or not np.ptp(values[known]):
        return None
    filled = np.interp(np.arange(len(values)), known, values[known])
    shape = click(pitch, fs)
    padded = np.pad(filled - np.median(filled), len(shape) // 2, mode="edge")
    match = signal.oaconvolve(padded, shape - shape.mean(), "valid")
    noise = _MAD * np.median(np.abs(match)) + 1e-6 * np.abs(match).max()
    rising = np.maximum.accumulate(stamps)

    # Jitter smears the clicks in time, so each sample first takes the height of its neighbours.
    smeared = ndimage.maximum_filter1d(np.abs(match), round(0.04 * fs) + 1)
    lags = np.arange(-LONGEST, LONGEST, 0.005)
    heights = np.interp(sent + lags[:, None], rising, smeared, left=0, right=0)
    rough = lags[np.argmax(np.sqrt(heights).sum(axis=1))]

    bounds = np.searchsorted(rising, sent[:, None] + rough + [-_WANDER, _WANDER])
    whole = bounds[:, 1] - bounds[:, 0] > 2
    spans = [np.arange(start + 1, stop - 1) for start, stop in bounds[whole]]
    if len(spans) < _ENOUGH * len(sent):
        return None
    sign = 1 if np.median([match[span].max() + match[span].min() for span in spans]) >= 0 else -1
    match *= sign
    peaks = np.array([span[match[span].argmax()] for span in spans])
    height = np.median(match[peaks])
    clear = (match[peaks] > _CLEAR * noise) & (np.abs(match[peaks] - height) < height / 2)
    if clear.sum() < _ENOUGH * len(sent):
        return None
    peaks = peaks[clear]
    times = stamps[peaks] + _vertex(match[peaks - 1], match[peaks], match[peaks + 1]) / fs
    each = times - sent[whole][clear]
    # Something else that is tall and frequent, such as a heartbeat, falls anywhere in the spans.
    if np.median(np.abs(each - np.median(each))) > _WANDER / 4:
        return None
    return Delay(each, float(height / noise), sign < 0)


def _vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """Where the parabola through three samples peaks, in samples from the middle one."""
    curvature = np.minimum(before - 2 * peak + after, -1e-12 * peak)
    return np.clip(0.5 * (before - after) / curvature, -0.5, 0.5)


class Clicker:
    """``count`` clicks, whose ``level`` is in decibels of full scale."""

    def __init__(self, rig: Rig, count: int, level: float) -> None:
        self._rig, self._count, self._level = rig, count, level

    def to_amplifier(self, names: Sequence[str] | None, channel: str | None) -> float:
        """Seconds until they are in that ``channel``, or else where they are clearest."""
        rig, pitch = self._rig, FOR_AMPLIFIERS
        neural = named(rig.headers["neural"], names)
        columns = list(range(neural.columns))
        if channel is not None:
            columns = [column_of(neural, channel, "--channel")]
        _, sent, _, blocks = self._play(pitch, columns)
        if not blocks:
            raise InputError(f"{rig.sources[0].title} sent nothing")
        values, stamps = aligned(blocks, neural.fs)
        found = {
            f"channel {neural.labels[column]}": delay
            for column, heard in zip(columns, values.T, strict=True)
            if (delay := find(heard, stamps, neural.fs, pitch, sent))
        }
        delay = self._clearest(found, f"channel {channel}" if channel else "any channel")
        print(f"audio delay {delay}")
        if delay.jitter > _ROUGH:
            warn("the stamps are rough. harken averages that out, but more --clicks would help")
        return delay.seconds

    def round_trip(self, where: str) -> None:
        """From the card's output to its last input."""
        fs, pitch = self._rig.card.fs, FOR_CARDS
        frames, _, heard, _ = self._play(pitch, [])
        found = find(heard, np.arange(len(heard)) / fs, fs, pitch, frames / fs)
        delay = self._clearest({where: found} if found else {}, where)
        print(f"round trip {round(delay.seconds * fs)} frames, {delay}")

    def _play(self, pitch: float, columns: list[int]) -> tuple[Floats, Floats, Floats, list[Block]]:
        """Each click's frame and stamp, the card's last input, and the amplifier's ``columns``."""
        card, say, logged, blocks = self._rig.card, self._rig.display.say, [], []
        sound, frames = train(self._count, pitch, card.fs)
        say(f"playing {self._count} clicks on {card.name!r}, for {len(sound) / card.fs:.0f} s")
        playback = Playback(iter([10 ** (self._level / 20) * sound[:, None]]), card.core, card.fs)
        with closing(playback), working("clicks", self._count) as task:
            card.start()
            while not playback.ended:
                if received := self._rig.receive():
                    blocks.append(Block(received[1].values[:, columns], received[1].time))
                self._rig.check()
                if self._rig.stopped:
                    raise KeyboardInterrupt
                logged += card.logged()
                task.done = float(np.searchsorted(frames, playback.position))
        if card.core.underruns:
            say(f"sound: underruns {card.core.underruns}")
        logged += card.logged()
        self._rig.sound.close()
        starts = np.cumsum([0] + [len(block.values) for block in logged])
        within = np.searchsorted(starts, frames, side="right") - 1
        sent = np.array([b.time for b in logged])[within] + (frames - starts[within]) / card.fs
        return frames, sent, np.concatenate([b.values[:, -1 - EARS] for b in logged]), blocks

    def _clearest(self, found: dict[str, Delay], searched: str) -> Delay:
        if not found:
            raise InputError(
                f"found no clicks in {searched}: check the wire and the volume, or raise --level"
            )
        where, delay = max(found.items(), key=lambda item: item[1].clarity)
        polarity = ", inverted" if delay.inverted else ""
        print(f"found {len(delay.each)} of {self._count} clicks in {blanked(where)}{polarity}")
        return delay

"""From a track to what the listener hears."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.running import Running
from harken.separator import Separated
from harken.track import Track, outputs_of

DEFAULTS = _core.Config()


def configured(config: _core.Config, **settings: float | None) -> _core.Config:
    """Set the members of ``config`` that are not None. The core checks their ranges."""
    for name, value in settings.items():
        if isinstance(getattr(config, name), int) and value is not None:
            setattr(config, name, checks.integer(name, value, -1, 1e6))
        elif value is not None:
            setattr(config, name, value if value == math.inf else checks.number(name, value))
    return config


@dataclass(frozen=True, kw_only=True)
class Gains:
    """A smooth, bounded gain per talker.

    The most probable talker aims at 0 dB. Another is turned down once the odds against them are
    65 to 35, and fully from 85 to 15, so nobody is while the track is undecided.
    Gains are amplitude factors that start at 1.

    Parameters
    ----------
    attenuation : float
        The most that a talker is turned down, in decibels.
    time_constant : float
        Seconds in which a gain covers 63 % of the way to its aim.
    """

    attenuation: float = DEFAULTS.attenuation
    time_constant: float = DEFAULTS.gain_time_constant

    def __post_init__(self) -> None:
        checks.number("attenuation", self.attenuation, 0, 120)
        checks.number("time_constant", self.time_constant, 0.001, 3600)

    def apply(self, track: Track) -> Floats:
        """Gains (windows, talkers), as each stands one window after its estimate."""
        return self.stream(track.probability.shape[1], track.window).push(track)

    def stream(self, talkers: int, window: float) -> GainStream:
        """`apply` for a track that arrives in parts."""
        return GainStream(
            _core.TalkerGains(self._config(talkers), 1 / checks.positive("window", window))
        )

    def mix(
        self, track: Track, audio: ArrayLike | Separated, fs: float, *, ceiling: float = math.inf
    ) -> Floats:
        """The sum (samples,) of ``audio`` (samples, talkers) under the gains.

        Audio of shape (samples, talkers, channels) gives (samples, channels), with one gain for
        all of a talker's channels. What a `Separator`'s stream returns gives the two ears' own
        microphones, less what the gains take from each talker and from the rest of the room.

        A causal estimate takes effect when it would have been known, an offline one at the start
        of its window. The sound passes a `Remixer`'s output stage, so it fades in over 50 ms and
        is never over 2 dB louder than it was. An array may be in any unit, so there is no
        ``ceiling`` unless you give one.
        """
        return np.concatenate(list(self.mix_blocks(track, [audio], fs, ceiling=ceiling)))

    def mix_blocks(
        self,
        track: Track,
        blocks: Iterable[ArrayLike | Separated],
        fs: float,
        *,
        ceiling: float = math.inf,
    ) -> Iterator[Floats]:
        """`mix` for audio too long to hold at once."""
        fs, talkers = checks.number("fs", fs, 1, 1e6), track.probability.shape[1]
        if not ceiling > 0:
            raise InputError(f"ceiling must be above 0, found {ceiling!r}")
        config = configured(self._config(talkers), ceiling=ceiling)
        known = track.time + (track.latency if np.isfinite(track.latency) else -track.window)
        starts, position = np.ceil(known * fs - 1e-6).clip(0).astype(int), 0
        outputs, mixer = outputs_of(track), None
        delay = max(1, int(_core.separator_latency * fs))
        for block, ahead in _with_sound_ahead(blocks, delay):
            audio = _by_talker(block.talkers if isinstance(block, Separated) else block, talkers)
            channels = audio if audio.ndim == 3 else audio[:, :, None]
            if isinstance(block, Separated):
                channels = np.concatenate([channels, block.rest[:, None]], axis=1)
            if mixer is None:
                mixer = _core.Mixer(config, fs, channels.shape[2], 0 if ahead is None else delay)
                if ahead is not None:  # fills the output stage's delay line
                    silence = np.zeros((delay, *channels.shape[1:]))
                    mixer.mix(silence, ahead[:delay], {k: v[:0] for k, v in outputs.items()}, [])
            first, last = np.searchsorted(starts, [position, position + len(audio)])
            due = {name: values[first:last] for name, values in outputs.items()}
            unprocessed = None if ahead is None else ahead[delay:]
            mixed = mixer.mix(channels, unprocessed, due, (starts[first:last] - position).tolist())
            yield mixed if audio.ndim == 3 else mixed[:, 0]
            position += len(audio)

    def _config(self, talkers: int) -> _core.Config:
        return configured(
            _core.Config(),
            talkers=checks.integer("talkers", talkers, 1, _core.max_talkers),
            attenuation=self.attenuation,
            gain_time_constant=self.time_constant,
        )


def _by_talker(values: ArrayLike, talkers: int) -> Floats:
    """Finite audio of shape (samples, talkers) or (samples, talkers, channels)."""
    audio = checks.floats("audio", values)
    if audio.ndim != 3:
        audio = checks.matrix("audio", audio, "samples, talkers")
    elif not np.isfinite(audio).all():
        raise InputError("audio must be finite, found NaN or an infinity")
    if audio.shape[1] != talkers:
        raise InputError(f"audio must have shape (samples, {talkers}), found {audio.shape[:2]}")
    return audio


def _with_sound_ahead(
    blocks: Iterable[ArrayLike | Separated], frames: int
) -> Iterator[tuple[ArrayLike | Separated, Floats | None]]:
    """Give each separated block its unprocessed sound, and the ``frames`` that follow it.

    A live output stage has those too, because the separator is late.
    """
    waiting: deque[Separated] = deque()

    def oldest() -> tuple[Separated, Floats]:
        length = len(waiting[0].unprocessed) + frames
        parts = [block.unprocessed[:length] for block in waiting]
        return waiting.popleft(), np.concatenate(
            [*parts, np.zeros_like(parts[0], shape=(frames, 2))]
        )[:length]

    for block in blocks:
        if not isinstance(block, Separated):
            yield block, None
            continue
        waiting.append(block)
        while sum(len(b.unprocessed) for b in waiting) - len(waiting[0].unprocessed) >= frames:
            yield oldest()
    while waiting:
        yield oldest()


class GainStream(Running):
    """Made by `Gains.stream`."""

    def __init__(self, gains: _core.TalkerGains) -> None:
        super().__init__()
        self._gains = gains

    def push(self, probability: Track | ArrayLike) -> Floats:
        """The gains (windows, talkers) for the next part of a track, or for bare probabilities."""
        outputs = {}
        if isinstance(probability, Track):
            outputs, probability = outputs_of(probability), probability.probability
        rows = checks.matrix("probability", probability, "windows, talkers")
        if (rows < 0).any() or not rows.any(axis=1).all():
            raise InputError("probability must not be negative, nor zero for every talker")
        with self._lock:
            return self._gains.follow(outputs | {"probability": rows})

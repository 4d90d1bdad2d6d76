"""From a track to what the listener hears."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.running import Running
from harken.separator import Separated
from harken.track import Track


@dataclass(frozen=True, kw_only=True)
class Gains:
    """A smooth, bounded gain per talker.

    The most probable talker aims at 0 dB, and one with probability ``p`` at
    ``-attenuation * (1 - p / p_most)`` dB, so nobody is turned down while the track is undecided.
    Gains are amplitude factors that start at 1.

    Parameters
    ----------
    attenuation : float
        The most that a talker is turned down, in decibels.
    time_constant : float
        Seconds in which a gain covers 63 % of the way to its aim.
    """

    attenuation: float = 12.0
    time_constant: float = 0.5

    def __post_init__(self) -> None:
        checks.number("attenuation", self.attenuation, 0, 120)
        checks.number("time_constant", self.time_constant, 0.001, 3600)

    def apply(self, track: Track) -> Floats:
        """Gains (windows, talkers), as each stands one window after its estimate."""
        return self.stream(track.probability.shape[1], track.window).push(track)

    def stream(self, talkers: int, window: float) -> "GainStream":
        """`apply` for a track that arrives in parts."""
        return GainStream(self._mixer(talkers, 1 / checks.positive("window", window)))

    def mix(self, track: Track, audio: ArrayLike | Separated, fs: float) -> Floats:
        """The sum (samples,) of ``audio`` (samples, talkers) under the gains.

        Audio of shape (samples, talkers, channels) gives (samples, channels), with one gain for
        all of a talker's channels. What a `Separator`'s stream returns gives the two ears' own
        microphones, less what the gains take from each talker.

        A causal estimate takes effect when it would have been known, an offline one at the start
        of its window.
        """
        return np.concatenate(list(self.mix_blocks(track, [audio], fs)))

    def mix_blocks(
        self, track: Track, blocks: Iterable[ArrayLike | Separated], fs: float
    ) -> Iterator[Floats]:
        """`mix` for audio too long to hold at once."""
        mixer = self._mixer(track.probability.shape[1], checks.positive("fs", fs))
        known = track.time + (track.latency if np.isfinite(track.latency) else -track.window)
        starts, position = np.ceil(known * fs - 1e-6).clip(0).astype(int), 0
        outputs = track._outputs()
        for block in blocks:
            scene = block.unprocessed if isinstance(block, Separated) else None
            audio = checks.floats("audio", block.talkers if isinstance(block, Separated) else block)
            mono = audio.ndim != 3
            if mono:
                audio = checks.matrix("audio", audio, "samples, talkers")[:, :, None]
            elif not np.isfinite(audio).all():
                raise InputError("audio must be finite, found NaN or an infinity")
            if audio.shape[1] != track.probability.shape[1]:
                expected = f"(samples, {track.probability.shape[1]})"
                raise InputError(f"audio must have shape {expected}, found {audio.shape[:2]}")
            first, last = np.searchsorted(starts, [position, position + len(audio)])
            due = {name: values[first:last] for name, values in outputs.items()}
            mixed = mixer.mix(audio, scene, due, (starts[first:last] - position).tolist())
            yield mixed[:, 0] if mono else mixed
            position += len(audio)

    def _mixer(self, talkers: int, rate: float) -> _core.Mixer:
        talkers = checks.integer("talkers", talkers, 1, _core.max_talkers)
        return _core.Mixer(talkers, self.attenuation, self.time_constant, rate)


class GainStream(Running):
    """Made by `Gains.stream`."""

    def __init__(self, mixer: _core.Mixer) -> None:
        super().__init__()
        self._mixer = mixer

    def push(self, probability: Track | ArrayLike) -> Floats:
        """The gains (windows, talkers) for the next part of a track, or for bare probabilities."""
        outputs = {}
        if isinstance(probability, Track):
            outputs, probability = probability._outputs(), probability.probability
        rows = checks.matrix("probability", probability, "windows, talkers")
        if (rows < 0).any() or not rows.any(axis=1).all():
            raise InputError("probability must not be negative, nor zero for every talker")
        with self._lock:
            return self._mixer.follow(outputs | {"probability": rows})

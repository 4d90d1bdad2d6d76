"""What microphones behind the ears of a spherical head pick up in a room."""

from typing import NamedTuple

import numpy as np
import scipy

from harken._base.checks import Floats

_SOUND_SPEED = 343.0  # m/s
_HEAD_RADIUS = 0.0875  # m
# Degrees around the head, left and right in turn. Neighbours on one side are 14 mm apart.
MICROPHONES = (90.0, -90.0, 99.0, -99.0, 108.0, -108.0, 81.0, -81.0)
_VOLUME = 80.0  # m^3
_FIRST_ECHO = 0.004  # s after the direct sound
_ECHO_DIRECTIONS = 24
_MARGIN = 0.003  # s, for what the head delays or advances
_STEP = 5.0  # degrees between the responses that a movement passes through


class Room(NamedTuple):
    """A room around the head. Each `source` number has its own echoes."""

    reverberation: float
    microphones: int
    fs: float
    seed: int

    def image(
        self, sound: Floats, azimuth: Floats | float, source: int, distance: float = 1.2
    ) -> Floats:
        """Return (samples, microphones) of a source at `azimuth` degrees to the left of the nose.

        With an azimuth for each sample, the sound is cross-faded between fixed responses. The
        echoes' directions turn with the source, as they do when the head turns.
        """
        first = float(np.ravel(azimuth)[0])
        steps = np.broadcast_to((azimuth - first) / _STEP, sound.shape)
        image = np.zeros((len(sound), self.microphones))
        for step in range(int(np.floor(steps.min())), int(np.ceil(steps.max())) + 1):
            response = self._response(first, step * _STEP, source, distance)
            near = (steps > step - 1) & (steps < step + 1)
            edges = np.flatnonzero(np.diff(near, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                weight = 1 - np.abs(steps[start:stop] - step)
                part = _convolve(weight * sound[start:stop], response)
                image[start : start + len(part)] += part[: len(sound) - start]
        return image

    def diffuse(self, sounds: Floats, source: int) -> Floats:
        """Return the echoes alone of `sounds` (sources, samples), at unit power.

        They come from all around, so a turn of the head does not change them.
        """
        field = np.zeros((sounds.shape[1], self.microphones))
        for number, sound in enumerate(sounds, source):
            field += _convolve(sound, self._response(None, 0.0, number, 1.0))[: len(sound)]
        return field / (field.std() or 1.0)

    def _response(
        self, azimuth: float | None, rotation: float, source: int, distance: float
    ) -> Floats:
        """Return (taps, microphones), with every direction turned `rotation` degrees to the left.

        The echoes are decaying noise from all around, as strong as Sabine's formula says. Without
        an `azimuth` there is no direct sound.
        """
        taps = round((self.reverberation + 4 * _MARGIN) * self.fs)
        frequency = np.asarray(np.fft.rfftfreq(taps, 1 / self.fs), float)
        time = np.arange(taps) / self.fs
        microphones = np.radians(np.array(MICROPHONES[: self.microphones]) - rotation)
        spectrum = np.zeros((len(frequency), self.microphones), complex)
        if azimuth is not None:
            spectrum += sphere(np.radians(azimuth) - microphones, 0.0, frequency)
        decay = 10 ** (-3 * time / self.reverberation) * (time > _FIRST_ECHO)
        critical_distance = 0.057 * np.sqrt(_VOLUME / self.reverberation)
        decay *= distance / critical_distance / np.sqrt(_ECHO_DIRECTIONS * np.sum(decay**2))
        rng = np.random.default_rng([4, self.seed, source])
        for _ in range(_ECHO_DIRECTIONS):
            around, up = rng.uniform(-np.pi, np.pi), np.arcsin(rng.uniform(-1, 1))
            echoes = np.fft.rfft(decay * rng.standard_normal(taps))
            spectrum += echoes[:, None] * sphere(around - microphones, up, frequency)
        # Without an anti-aliasing filter, the fractional delays would ring through all the taps.
        spectrum *= np.interp(frequency / self.fs, [0.45, 0.5], [1, 0])[:, None]
        return np.fft.irfft(spectrum, taps, axis=0)


def sphere(azimuths: Floats, elevation: float, frequency: Floats) -> np.ndarray:
    """Return the delay and the shadow of a rigid sphere, after Brown and Duda (1998).

    `azimuths` are the radians from each microphone to the source.
    """
    angle = np.arccos(np.cos(elevation) * np.cos(azimuths))
    path = np.where(angle < np.pi / 2, -np.cos(angle), angle - np.pi / 2)
    delay = _MARGIN + path * _HEAD_RADIUS / _SOUND_SPEED
    treble_gain = 1.05 + 0.95 * np.cos(1.2 * angle)
    s = 2j * np.pi * frequency[:, None]
    pole = s * _HEAD_RADIUS / (2 * _SOUND_SPEED)
    return (1 + treble_gain * pole) / (1 + pole) * np.exp(-s * delay)


def _convolve(sound: Floats, response: Floats) -> Floats:
    # Single precision is twice as fast, and its errors lie far under the microphones' hiss.
    rows = sound[None].astype(np.float32), response.T.astype(np.float32)
    return scipy.signal.oaconvolve(*rows, axes=1).T

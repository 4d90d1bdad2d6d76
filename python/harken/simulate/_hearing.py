"""A whole scene: voices in a room, the hearing aids' microphones, and the wearer's EEG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.recording import Recording
from harken.simulate import _room, _scene, _voices
from harken.simulate._listeners import listener

_LEVEL = 0.02  # of each voice, as a root mean square
_HISS = 0.01  # of each microphone, relative to the talkers
_NOISE_SOURCES = 3
_TURN_SECONDS = 0.5
_STRETCH = 0.5  # s


@dataclass(frozen=True)
class Scene:
    """Made by `scene`.

    Attributes
    ----------
    microphones : ndarray, shape (samples, 4)
        Left front, right front, left rear and right rear.
    talkers : ndarray, shape (samples, talkers, 2)
        Each talker alone, echoes included, at the two front microphones.
    voices : ndarray, shape (samples, talkers)
        What each talker says, before the room.
    fs : float
        The rate of all three, in hertz.
    listener : Recording
        The wearer's prepared EEG, with the envelopes of the voices and the attended talker.
    """

    microphones: Floats
    talkers: Floats
    voices: Floats
    fs: float
    listener: Recording

    def benefit(self, ears: ArrayLike, latency: float = 0.0) -> float:
        """Decibels by which the attended talker gains on the others in ``ears`` (samples, 2).

        Each talker's gain is found by regression in every half second, and weighed by their power.
        ``latency`` is the seconds by which ``ears`` is late.
        """
        sound = checks.matrix("ears", ears, "samples, 2")
        if sound.shape != (len(self.talkers), 2):
            raise InputError(f"ears has shape {sound.shape}; expected ({len(self.talkers)}, 2)")
        sound = sound[checks.whole_steps(checks.number("latency", latency, 0, 1), self.fs) :]
        step, talkers = round(_STRETCH * self.fs), self.talkers.shape[1]
        changes = []
        for start in range(0, len(sound) - step + 1, step):
            parts = self.talkers[start : start + step].swapaxes(1, 2).reshape(-1, talkers)
            gains = np.linalg.lstsq(parts, sound[start : start + step].ravel(), rcond=None)[0]
            power = np.sum(parts**2, axis=0)
            middle = int((start + step / 2) / self.fs * self.listener.fs)
            attended = np.arange(talkers) == self.listener.labels[middle]
            changes.append(
                [np.sum(p[who]) for p in (power, gains**2 * power) for who in (attended, ~attended)]
            )
        wanted, other, wanted_after, other_after = np.sum(changes, axis=0)
        return float(10 * np.log10(wanted_after / other_after * other / wanted))


def scene(
    duration: float = 60.0,
    switches: Sequence[float] = (30.0,),
    seed: int = 0,
    *,
    azimuths: Sequence[float] = (45.0, -45.0),
    reverberation: float = 0.25,
    noise: float = -25.0,
    turn: tuple[float, float] | None = None,
    fs: float = 16000.0,
    voices: ArrayLike | None = None,
    **options: Any,
) -> Scene:
    """Simulate talkers around someone who wears two hearing aids and an EEG cap.

    The head is a sphere and the room's echoes are decaying noise from all around. The talkers are
    1.2 m away.

    Parameters
    ----------
    duration : float
        Length in seconds. Given `voices` set the length instead.
    switches : sequence of float
        Times in seconds at which attention moves to the next talker.
    seed : int
        Chooses the voices, the room and the noise.
    azimuths : sequence of float
        Where each talker is, in degrees to the left.
    reverberation : float
        Seconds in which the echoes fall by 60 dB, from 0.05 to 2.
    noise : float
        Level of a steady noise from all around, in decibels relative to the talkers.
    turn : (float, float), optional
        At this time in seconds, the head turns by so many degrees to the left.
    fs : float
        Rate of the sound in hertz, from 8 to 96 kHz.
    voices : array_like, shape (samples, talkers), optional
        Speech at `fs`. By default it is synthetic, and has no words.
    **options
        Passed to `listener`.

    Returns
    -------
    Scene
    """
    fs, seed = checks.number("fs", fs, 8000, 96000), checks.integer("seed", seed, 0)
    reverberation = checks.number("reverberation", reverberation, 0.05, 2)
    noise = checks.number("noise", noise, -200, 60)
    places = checks.floats("azimuths", azimuths)
    if places.ndim != 1 or len(places) < 2 or not np.isfinite(places).all():
        raise InputError(f"azimuths is {azimuths!r}; expected an angle for each of 2 or more")
    if voices is None:
        _scene.sample_count(duration, fs, columns=4 * len(places))
        speech = _LEVEL * _voices.voices(duration, fs, len(places), seed)
    else:
        speech = checks.matrix("voices", voices, "samples, talkers")
        if speech.shape[1] != len(places):
            raise InputError(f"voices has shape {speech.shape}; expected (samples, {len(places)})")
        _scene.sample_count(len(speech) / fs, fs, columns=4 * len(places))

    room = _Room(reverberation, fs, seed, turn)
    images = [room.image(speech[:, k], place, k) for k, place in enumerate(places)]
    microphones = np.sum(images, axis=0)
    microphones += microphones.std() * room.noise(len(speech), 10 ** (noise / 20))
    talkers = np.stack([image[:, :2] for image in images], axis=1)
    return Scene(microphones, talkers, speech, fs, _wearer(speech, fs, switches, seed, options))


class _Room:
    def __init__(
        self, reverberation: float, fs: float, seed: int, turn: tuple[float, float] | None
    ) -> None:
        self._reverberation, self._fs, self._seed = reverberation, fs, seed
        if turn is not None and np.shape(turn) != (2,):
            raise InputError(f"turn is {turn!r}; expected (seconds, degrees)")
        self._turn = None if turn is None else [checks.number("turn", value) for value in turn]

    def image(self, sound: Floats, azimuth: float | None, source: int) -> Floats:
        from scipy import signal

        def heard(yaw: float) -> Floats:
            seed = [4, self._seed, source]
            response = _room.response(azimuth, yaw, self._reverberation, self._fs, seed)
            return np.asarray(signal.oaconvolve(sound[None], response.T, axes=1).T[: len(sound)])

        if self._turn is None:
            return heard(0)
        seconds, degrees = self._turn
        turned = np.clip((np.arange(len(sound)) / self._fs - seconds) / _TURN_SECONDS, 0, 1)
        return np.asarray((1 - turned[:, None]) * heard(0) + turned[:, None] * heard(degrees))

    def noise(self, samples: int, level: float) -> Floats:
        from scipy import signal

        rng = np.random.default_rng([5, self._seed])
        pole = np.exp(-2 * np.pi * 270 / self._fs)  # falls as speech does
        sources = signal.lfilter([1], [1, -pole], rng.standard_normal((_NOISE_SOURCES, samples)))
        around = sum(self.image(source, None, 1000 + n) for n, source in enumerate(sources))
        return np.asarray(level * around / np.std(around) + _HISS * rng.normal(size=(samples, 4)))


def _wearer(
    speech: Floats, fs: float, switches: Sequence[float], seed: int, options: dict[str, Any]
) -> Recording:
    front = FrontEnd()
    envelopes = front.envelopes(speech, fs)
    # The listener compresses amplitudes, as the front end's envelopes have done already.
    amplitudes = envelopes ** (1 / 0.6)
    raw = listener(switches=switches, seed=seed, fs=front.fs, envelopes=amplitudes, **options)
    return raw.replace(neural=front.neural(raw.neural, raw.fs), envelopes=envelopes, frontend=front)

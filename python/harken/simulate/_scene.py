"""A whole scene: voices in a room, the hearing aids' microphones, and the wearer's EEG."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.frontend import FrontEnd
from harken.recording import Recording
from harken.simulate import _voices
from harken.simulate._listeners import listener
from harken.simulate._room import MICROPHONES, Room
from harken.simulate._speech import sample_count

_LEVEL = 0.02  # of each synthetic voice, as a root mean square
_HISS = 0.01  # of each microphone, relative to the talkers
_OWN_VOICE_GAIN = 10 ** (12 / 20)
_MOUTH_DISTANCE = 0.2  # m, which sets how weak the echoes of the wearer's voice are
_NOISE_SOURCES, _BABBLE_SOURCES = 3, 8
_NOISE, _BABBLE, _MUSIC, _MOUTH = 1000, 2000, 3000, 4000  # source numbers; talkers count from 0
_TURN_SECONDS = 0.5
_FADE_SECONDS = 0.02
_GYROSCOPE_RATE = 100.0  # Hz
_BENEFIT_WINDOW = 0.5  # s


@dataclass(frozen=True)
class Scene:
    """Made by `scene`. The talkers, own voice, music and noise add up to the ears' microphones.

    Attributes
    ----------
    microphones : ndarray, shape (samples, microphones)
        Left and right in turn. The first two are the ears', and the next two lie behind them.
    talkers : ndarray, shape (samples, talkers, 2)
        Each talker alone, echoes included, at the two ears.
    voices : ndarray, shape (samples, talkers)
        What each talker says, before the room.
    fs : float
        The rate of the sound, in hertz.
    listener : Recording
        The wearer's prepared EEG, with the envelopes of the voices and the attended talker.
    own_voice, music : ndarray, shape (samples, 2), or None
        Each alone at the two ears, if the scene has it.
    noise : ndarray, shape (samples, 2)
        The steady noise, the babble and the microphones' hiss, at the two ears.
    yaw : ndarray, shape (samples,)
        The head's true direction, in degrees to the left.
    gyroscope : ndarray, shape (readings, 2)
        Seconds and degrees, 100 times a second. The reading has an arbitrary zero, drifts, is
        noisy, and wraps at 180 degrees.
    """

    microphones: Floats
    talkers: Floats
    voices: Floats
    fs: float
    listener: Recording
    own_voice: Floats | None = None
    music: Floats | None = None
    noise: Floats | None = None
    yaw: Floats | None = None
    gyroscope: Floats | None = None

    def benefit(self, ears: ArrayLike, latency: float = 0.0) -> float:
        """Decibels by which the attended talker gains on the others in ``ears`` (samples, 2).

        Each talker's gain is found by regression in every half second, and weighed by their power.
        ``latency`` is the seconds by which ``ears`` is late.
        """
        sound = checks.matrix("ears", ears, "samples, 2")
        if sound.shape != (len(self.talkers), 2):
            raise InputError(f"ears has shape {sound.shape}; expected ({len(self.talkers)}, 2)")
        if self.talkers.shape[1] < 2:
            raise InputError("a benefit needs 2 or more talkers, found 1")
        sound = sound[checks.whole_steps(checks.number("latency", latency, 0, 1), self.fs) :]
        step, powers = round(_BENEFIT_WINDOW * self.fs), np.zeros((2, 2))
        for start in range(0, len(sound) - step + 1, step):
            parts = self.talkers[start : start + step]
            gains, power = gains_in(sound[start : start + step], parts), np.sum(parts**2, (0, 2))
            middle = int((start + step / 2) / self.fs * self.listener.fs)
            attended = np.arange(len(gains)) == self.listener.labels[middle]
            powers += np.array([power, gains**2 * power]) @ np.c_[attended, ~attended]
        (wanted, other), (wanted_after, other_after) = powers
        return float(10 * np.log10(wanted_after / other_after * other / wanted))


def gains_in(ears: Floats, sources: Floats) -> Floats:
    """Return how much of each of `sources` (samples, sources, 2) the ears hold, by regression."""
    columns = sources.swapaxes(1, 2).reshape(-1, sources.shape[1])
    return np.asarray(np.linalg.lstsq(columns, ears.ravel(), rcond=None)[0])


def scene(
    duration: float = 60.0,
    switches: Sequence[float] = (30.0,),
    seed: int = 0,
    *,
    azimuths: Sequence[ArrayLike] = (45.0, -45.0),
    speaking: Sequence[ArrayLike | None] | None = None,
    levels: ArrayLike = 0.0,
    own_voice: ArrayLike | None = None,
    turn: ArrayLike | None = None,
    music: float | None = None,
    babble: float | None = None,
    noise: float = -25.0,
    reverberation: float = 0.25,
    microphones: int = 4,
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
    azimuths : sequence
        Where each talker is, in degrees to the left. One who walks has a list of
        (seconds, degrees), and moves steadily from each to the next.
    speaking : sequence, optional
        For each talker, a list of (start, end) in seconds, or None for one who never stops.
        `conversation` draws such lists.
    levels : float or sequence of float
        Decibels added to each talker's voice.
    own_voice : sequence of (float, float), optional
        The (start, end) in seconds of the wearer's own speech, 12 dB louder than the mean talker.
    turn : (float, float) or a sequence of them, optional
        At this time in seconds, the head turns by so many degrees to the left.
    music : float, optional
        The azimuth of a loudspeaker that plays music, as loud as the mean talker.
    babble : float, optional
        Level of many voices from all around, in decibels relative to the talkers together.
    noise : float
        Level of a steady noise from all around, likewise.
    reverberation : float
        Seconds in which the echoes fall by 60 dB, from 0.05 to 2.
    microphones : int
        From 2 to 8.
    fs : float
        Rate of the sound in hertz, from 8 to 192 kHz.
    voices : array_like, shape (samples, talkers), optional
        Speech at `fs`, with one more column for `own_voice`. By default it is synthetic, and has
        no words.
    **options
        Passed to `listener`.
    """
    room = Room(
        checks.number("reverberation", reverberation, 0.05, 2),
        checks.integer("microphones", microphones, 2, len(MICROPHONES)),
        checks.number("fs", fs, 8000, 192000),
        checks.integer("seed", seed, 0),
    )
    if not np.iterable(azimuths) or not (count := len(azimuths)):
        raise InputError(f"azimuths is {azimuths!r}; expected a direction for each talker")
    speech = _speech(voices, duration, count + (own_voice is not None), room)
    time = np.arange(len(speech)) / fs
    yaw = _yaw(turn, time)
    speaking = [None] * count if speaking is None else speaking
    if not np.iterable(speaking) or len(speaking) != count:
        raise InputError(f"speaking is {speaking!r}; expected an entry for each of {count} talkers")
    gates = np.column_stack([_gate("speaking", spans, time) for spans in speaking])
    spoken = speech[:, :count] * gates * _gains(levels, count)

    mixture, talkers = np.zeros((len(time), microphones)), np.empty((len(time), count, 2))
    for talker, azimuth in enumerate(azimuths):
        image = room.image(spoken[:, talker], _path(azimuth, time) - yaw, talker)
        mixture += image
        talkers[:, talker] = image[:, :2]
    background = mixture.std() * _background(room, speech, noise, babble)
    mixture += background

    talker_level = _level(talkers, gates)
    own_image = music_image = None
    if own_voice is not None:
        gate = _gate("own_voice", own_voice, time)
        image = room.image(speech[:, -1] * gate, 0.0, _MOUTH, _MOUTH_DISTANCE)
        image *= _OWN_VOICE_GAIN * talker_level / (_level(image[:, :2], gate) or 1.0)
        mixture += image
        own_image = image[:, :2]
    if music is not None:
        tune = _voices.music(len(time), fs, seed)
        image = room.image(tune, checks.number("music", music) - yaw, _MUSIC)
        image *= talker_level / image[:, :2].std()
        mixture += image
        music_image = image[:, :2]

    wearer, gyroscope = _wearer(spoken, room, switches, options), _gyroscope(yaw, time, seed)
    apart = own_image, music_image, background[:, :2]
    return Scene(mixture, talkers, spoken, room.fs, wearer, *apart, yaw=yaw, gyroscope=gyroscope)


def _speech(voices: ArrayLike | None, duration: float, count: int, room: Room) -> Floats:
    """Return (samples, count) of speech without pauses between turns, given or synthetic."""
    columns = room.microphones * count
    if voices is None:
        sample_count(duration, room.fs, columns=columns)
        return _LEVEL * _voices.voices(duration, room.fs, count, room.seed)
    speech = checks.matrix("voices", voices, "samples, talkers")
    if speech.shape[1] != count:
        raise InputError(f"voices has shape {speech.shape}; expected (samples, {count})")
    sample_count(len(speech) / room.fs, room.fs, columns=columns)
    return speech


def _pairs(name: str, values: ArrayLike, meaning: str) -> Floats:
    """Return one pair of numbers, or any number of them, as (pairs, 2)."""
    pairs = checks.floats(name, values)
    if (pairs.size and pairs.shape[-1:] != (2,)) or pairs.ndim > 2 or not np.isfinite(pairs).all():
        raise InputError(f"{name} has {values!r}; expected pairs of ({meaning})")
    return pairs.reshape(-1, 2)


def _path(azimuth: ArrayLike, time: Floats) -> Floats | float:
    if not np.iterable(azimuth):
        return checks.number("azimuths", azimuth)
    seconds, degrees = _pairs("azimuths", azimuth, "seconds, degrees").T
    if not len(seconds) or (np.diff(seconds) <= 0).any():
        raise InputError(f"azimuths has {azimuth!r}; expected increasing times")
    return np.interp(time, seconds, degrees)


def _yaw(turn: ArrayLike | None, time: Floats) -> Floats:
    yaw = np.zeros(len(time))
    for start, degrees in _pairs("turn", () if turn is None else turn, "seconds, degrees"):
        yaw += np.interp(time, [start, start + _TURN_SECONDS], [0, degrees])
    return yaw


def _gate(name: str, spans: ArrayLike | None, time: Floats) -> Floats:
    """Return 1 within the spans and 0 outside them, with a short fade at each end."""
    if spans is None:
        return np.ones(len(time))
    gate = np.zeros(len(time))
    for start, end in _pairs(name, spans, "start, end"):
        if end <= start:
            raise InputError(f"{name} has ({start:g}, {end:g}); expected a start before the end")
        within = slice(*np.searchsorted(time, [start, end]))
        gate[within] += np.minimum(time[within] - start, end - time[within]) / _FADE_SECONDS
    return np.minimum(gate, 1)


def _gains(levels: ArrayLike, count: int) -> Floats:
    decibels = checks.floats("levels", levels)
    if decibels.shape not in ((), (count,)) or not (np.abs(decibels) <= 200).all():
        raise InputError(f"levels is {levels!r}; expected decibels for each of {count} talkers")
    return 10 ** (decibels / 20)


def _level(ears: Floats, gates: Floats) -> float:
    """Return the root mean square of sources at the two ears, over the time that they sound."""
    return float(np.linalg.norm(ears) / (np.sqrt(2) * np.linalg.norm(gates) or 1.0))


def _background(room: Room, speech: Floats, noise: float, babble: float | None) -> Floats:
    """Return the steady noise, the hiss and the babble, for talkers of unit power."""
    rng = np.random.default_rng([5, room.seed])
    pole = np.exp(-2 * np.pi * 270 / room.fs)  # the spectrum falls as that of speech does
    sources = scipy.signal.lfilter(
        [1], [1, -pole], rng.standard_normal((_NOISE_SOURCES, len(speech)))
    )
    gain = 10 ** (checks.number("noise", noise, -200, 60) / 20)
    background = gain * room.diffuse(sources, _NOISE)
    background += _HISS * rng.normal(size=background.shape)
    if babble is not None:
        # Reversed and shifted, the voices keep their spectrum but follow no talker's envelope.
        shifts = enumerate(rng.integers(len(speech), size=_BABBLE_SOURCES))
        crowd = np.array([np.roll(speech[::-1, n % speech.shape[1]], by) for n, by in shifts])
        gain = 10 ** (checks.number("babble", babble, -200, 60) / 20)
        background += gain * room.diffuse(crowd, _BABBLE)
    return background


def _gyroscope(yaw: Floats, time: Floats, seed: int) -> Floats:
    rng = np.random.default_rng([8, seed])
    seconds = np.arange(0, time[-1], 1 / _GYROSCOPE_RATE)
    scale, zero = rng.uniform(0.98, 1.02), rng.uniform(-180, 180)
    drift = rng.choice([-1, 1]) * rng.uniform(0.2, 0.6)  # degrees a second
    degrees = scale * np.interp(seconds, time, yaw) + zero + drift * seconds
    degrees += rng.normal(0, 0.3, len(seconds))
    return np.column_stack([seconds, (degrees + 180) % 360 - 180])


def _wearer(
    speech: Floats, room: Room, switches: Sequence[float], options: dict[str, Any]
) -> Recording:
    front = FrontEnd()
    envelopes = front.envelopes(speech, room.fs)
    # The listener compresses amplitudes, as the front end's envelopes have done already.
    amplitudes = envelopes ** (1 / 0.6)
    if speech.shape[1] == 1:  # a listener needs two talkers, so add a silent one
        amplitudes, switches = np.pad(amplitudes, ((0, 0), (0, 1))), ()
    raw = listener(switches=switches, seed=room.seed, fs=front.fs, envelopes=amplitudes, **options)
    return raw.replace(neural=front.neural(raw.neural, raw.fs), envelopes=envelopes, frontend=front)

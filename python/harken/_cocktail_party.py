"""The whole chain among simulated conversations: the scene, the wearing, and what it gains."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from harken import simulate
from harken._base.checks import Floats
from harken.realtime import Remixer
from harken.simulate._scene import gains_in
from harken.tracker import Tracker

FS, NEURAL_RATE = 16000, 64
HARM = -3.0  # dB; a second that changes by less than this has been harmed
_LEVEL = 0.02  # of each voice, as a root mean square
_BLOCKS = 16  # a second, in which the sound and the EEG arrive
_GLANCE = 0.75  # the share of the way that a head turns to a talker; the eyes do the rest
_REACTION = 0.5  # s

Spans = list[tuple[float, float]]


class Situation(NamedTuple):
    """Who sits where, and what the wearer does."""

    conversations: Sequence[Sequence[float]]  # each one's azimuths; one talker holds a monologue
    joins: float | None = None  # the time from which the wearer takes turns in the first of them
    faces: bool = False  # the head turns to whoever speaks in the first, with a gyroscope
    babble: float | None = None  # dB


TABLE = Situation([(45, 0), (-30, -60)], faces=True, babble=-18)


class CocktailParty:
    """A situation in a room. Each person reads one of `voices` in turn, over and over.

    Attributes
    ----------
    scene : Scene
    turns, own_turns : lists of (start, end)
        When each talker of each conversation speaks, and when the wearer does.
    sounds : ndarray, shape (samples, conversations, 2)
        Each conversation alone at the two ears.
    envelopes : ndarray, shape (samples at `NEURAL_RATE`, conversations)
        Their loudness before the room, for the EEG to follow.
    """

    def __init__(
        self,
        situation: Situation,
        voices: Sequence[Floats],
        seconds: int,
        seed: int = 0,
        reverberation: float = 0.25,
    ) -> None:
        from scipy import signal

        self.situation, self.seconds = situation, seconds
        self.turns, self.own_turns = _turns(situation, seconds, seed)
        talkers = [spans for conversation in self.turns for spans in conversation]
        everyone = talkers + [self.own_turns] * bool(self.own_turns)
        speech = [
            _read_aloud(voices[person % len(voices)], spans, seconds, person / len(everyone))
            for person, spans in enumerate(everyone)
        ]
        self.scene = simulate.scene(
            seed=seed,
            azimuths=[azimuth for places in situation.conversations for azimuth in places],
            speaking=talkers,
            own_voice=self.own_turns or None,
            turn=_facing(situation.conversations[0], self.turns[0]) if situation.faces else None,
            babble=situation.babble,
            reverberation=reverberation,
            fs=FS,
            voices=np.transpose(speech),
            channels=1,
        )
        firsts = np.cumsum([0, *map(len, self.turns)])[:-1]
        self.sounds = np.add.reduceat(self.scene.talkers, firsts, axis=1)
        loudness = np.add.reduceat(np.abs(self.scene.voices) ** 0.6, firsts, axis=1)
        self.envelopes = signal.resample_poly(loudness, NEURAL_RATE, FS).clip(0)

    def wear(self, tracker: Tracker, eeg: Floats | Callable[[slice, Floats], Floats]) -> Floats:
        """Return what the two ears get with default settings, in step with the microphones.

        In a closed loop, `eeg` makes those samples from each conversation's gain at the ears.
        """
        remixer = Remixer(
            tracker, neural_rate=NEURAL_RATE, audio_rate=FS, microphones=4, raw_neural=False
        )
        late, size, step = round(remixer.latency * FS), FS // _BLOCKS, NEURAL_RATE // _BLOCKS
        gyroscope = np.asarray(self.scene.gyroscope)
        starts = np.arange(self.seconds * _BLOCKS) / _BLOCKS
        readings = np.split(gyroscope, np.searchsorted(gyroscope[:, 0], starts[1:]))
        ears = []
        for block, time in enumerate(starts):
            for stamp, degrees in readings[block] if self.situation.faces else ():
                remixer.push_yaw(degrees, stamp)
            sound, part = (slice(block * n, (block + 1) * n) for n in (size, step))
            ears.append(remixer.hear(self.scene.microphones[sound], time).astype(float))
            if callable(eeg):
                gains = gains_in(ears[-1][late:], self.sounds[sound][: size - late])
                remixer.push_neural(eeg(part, gains), time)
            else:
                remixer.push_neural(eeg[part], time)
            remixer.poll()
        return np.pad(np.concatenate(ears)[late:], ((0, late), (0, 0)))

    def benefit(self, ears: Floats) -> Floats:
        """Return (seconds, conversations): the dB by which each one's SI-SDR beats the room's."""
        before, after = (x.reshape(self.seconds, -1) for x in (self.scene.microphones[:, :2], ears))
        each = (x.reshape(self.seconds, -1) for x in self.sounds.swapaxes(0, 1))
        rises = [si_sdr(after, wanted) - si_sdr(before, wanted) for wanted in each]
        return np.where(self._audible, np.transpose(rises), np.nan)

    def levels(self, ears: Floats) -> Floats:
        """Return (seconds, conversations): the dB by which each one is turned up at the ears."""
        seconds = (np.split(x, self.seconds) for x in (ears, self.sounds))
        gains = np.maximum(list(map(gains_in, *seconds)), 0.01)
        return np.where(self._audible, 20 * np.log10(gains), np.nan)

    @cached_property
    def _audible(self) -> Floats:
        """The seconds in which each conversation sounds and the wearer does not."""
        power = np.mean(self.sounds.reshape(self.seconds, FS, -1, 2) ** 2, axis=(1, 3))
        own = self.scene.own_voice
        own_power = 0 if own is None else np.mean(own.reshape(self.seconds, 1, -1) ** 2, axis=2)
        return np.asarray((power > 0.1 * power.mean()) & (own_power < 0.05 * power))


def si_sdr(sound: Floats, wanted: Floats) -> Floats:
    """Return the scale-invariant signal-to-distortion ratio of each row, within -20 to 15 dB."""
    dot = partial(np.einsum, "...n,...n")
    with np.errstate(all="ignore"):  # a silent row has none
        kept = dot(sound, wanted) ** 2 / dot(wanted, wanted)
        ratio = kept / np.abs(dot(sound, sound) - kept)
        return np.asarray(np.clip(10 * np.log10(ratio), -20, 15))


def _turns(situation: Situation, seconds: int, seed: int) -> tuple[list[list[Spans]], Spans]:
    """Draw the turns of each conversation's talkers, and the wearer's."""

    def between(people: int, start: float, end: float, number: int) -> list[Spans]:
        if people == 1:
            return [[(start, end)]]
        drawn = simulate.conversation(end - start, talkers=people, seed=100 * seed + number)
        return [[(start + first, start + last) for first, last in spans] for spans in drawn]

    sizes, joins = list(map(len, situation.conversations)), situation.joins
    turns = [between(people, 0, seconds, number) for number, people in enumerate(sizes)]
    if joins is None:
        return turns, []
    *partners, own = between(sizes[0] + 1, joins, seconds, len(sizes))
    earlier = between(sizes[0], 0, joins, 0) if joins else [[]] * sizes[0]
    turns[0] = [before + after for before, after in zip(earlier, partners, strict=True)]
    return turns, own


def _read_aloud(voice: Floats, spans: Spans, seconds: int, start: float) -> Floats:
    """Go on through `voice`, from the share `start` of its length, from one turn to the next."""
    speaking = np.zeros(seconds * FS, bool)
    for first, last in spans:
        speaking[round(first * FS) : round(last * FS)] = True
    # The scene silences what lies between the turns, but makes its babble of it.
    position = round(start * len(voice)) + np.where(
        speaking, speaking.cumsum(), (~speaking).cumsum()
    )
    return np.asarray(_LEVEL / voice.std() * voice.take(position, mode="wrap"))


def _facing(azimuths: Sequence[float], turns: Sequence[Spans]) -> Floats:
    """Return the (seconds, degrees) of the head's turns to whoever begins to speak."""
    glances = sorted(
        (start + _REACTION, _GLANCE * azimuth)
        for azimuth, spans in zip(azimuths, turns, strict=True)
        for start, _ in spans
    )
    times, yaws = np.transpose(glances)
    return np.column_stack([times, np.diff(yaws, prepend=0)])

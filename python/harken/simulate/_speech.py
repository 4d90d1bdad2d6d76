"""The rhythm of speech: envelopes of syllables and phrases, and turns in a conversation."""

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError

_SYLLABLE = 0.2  # median length in seconds, which puts the modulation peak at 4-5 Hz
_OVERLAP = 1.25  # a syllable sounds for so many times its length
_PAUSE = 0.3  # median length in seconds
_TURN = 3.0  # median length in seconds
_ROOM_NOISE = 0.02  # relative to a typical syllable; keeps the logarithm finite
_MAX_VALUES = 2**30  # 8 GiB in one array; ten hours of 64 channels at 128 Hz is a quarter of it


def speech_envelopes(
    duration: float = 60.0, *, fs: float = 64.0, talkers: int = 2, seed: int = 0
) -> Floats:
    """Draw the broadband envelopes of independent talkers, as (samples, talkers).

    Syllables of varying length, level and attack are grouped into phrases that fade towards
    their end, with pauses between them. Each envelope is positive, with a root mean square of 1.
    With one `seed`, every rate `fs` samples the same speech.
    """
    talkers = checks.integer("talkers", talkers, 1, _core.max_talkers)
    seed = checks.integer("seed", seed, 0)
    time = np.arange(sample_count(duration, fs, columns=talkers)) / fs
    voices = np.random.default_rng(seed).spawn(talkers)
    envelopes = np.column_stack([_envelope(time, rng) for rng in voices])
    return envelopes / np.sqrt(np.mean(envelopes**2, axis=0))


def conversation(
    duration: float = 60.0, *, talkers: int = 2, seed: int = 0
) -> list[list[tuple[float, float]]]:
    """Draw each talker's turns in a conversation, as the (start, end) seconds that `scene` takes.

    The first talker begins, and a turn lasts about 3 s. The next talker starts about 0.2 s later,
    and sometimes interrupts.
    """
    duration = checks.number("duration", duration, 0.25, 1e6)
    talkers = checks.integer("talkers", talkers, 2, _core.max_talkers)
    rng = np.random.default_rng([6, checks.integer("seed", seed, 0)])
    turns: list[list[tuple[float, float]]] = [[] for _ in range(talkers)]
    start, talker = 0.0, 0
    while start < duration:
        end = start + max(_TURN * rng.lognormal(0, 0.6), 1.0)
        turns[talker].append((start, min(end, duration)))
        start = end + rng.uniform(-0.3, 0.7)
        talker = (talker + int(rng.integers(1, talkers))) % talkers
    return turns


def sample_count(duration: float, fs: float, *, columns: int) -> int:
    """Return the length in samples of a simulation that holds `columns` signals."""
    duration, fs = checks.number("duration", duration, 0.25), checked_rate(fs)
    if duration * fs * columns > _MAX_VALUES:
        raise InputError(
            f"duration is {duration} s, or {duration * fs * columns:.3g} values at this rate and "
            f"size; expected at most {_MAX_VALUES:.3g}"
        )
    return round(duration * fs)


def checked_rate(fs: float) -> float:
    """Return `fs` if it is fast enough to show a syllable."""
    return checks.number("fs", fs, 16, 1e6)


def _envelope(time: Floats, rng: np.random.Generator) -> Floats:
    knots = np.arange(0, np.ceil(time[-1]) + 1, 0.02)
    envelope = _ROOM_NOISE * np.interp(time, knots, rng.spawn(1)[0].lognormal(0, 0.3, len(knots)))
    onset = -rng.uniform(0, _SYLLABLE)
    while onset < time[-1]:
        for fade in np.linspace(1.15, 0.75, rng.integers(4, 16)):
            length = _SYLLABLE * rng.lognormal(0, 0.35)
            span = slice(*np.searchsorted(time, [onset, onset + _OVERLAP * length]))
            envelope[span] += _syllable((time[span] - onset) / (_OVERLAP * length), fade, rng)
            onset += length
        onset += _PAUSE * rng.lognormal(0, 0.5)
    return envelope


def _syllable(phase: Floats, level: float, rng: np.random.Generator) -> Floats:
    shape = np.sin(np.pi * phase ** rng.uniform(0.45, 0.9)) ** 2  # rises faster than it decays
    # Consonants and formant transitions add the fast ripple that real envelopes have.
    ripple = np.interp(phase, np.linspace(0, 1, 12), rng.lognormal(0, 0.2, 12))
    return level * rng.lognormal(0, 0.4) * shape * ripple

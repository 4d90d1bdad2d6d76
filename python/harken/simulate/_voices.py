"""Synthetic sound: voices without words, and music."""

import numpy as np
import scipy

from harken._base.checks import Floats
from harken.simulate._speech import speech_envelopes

_PITCHES = (115.0, 205.0, 150.0, 240.0)  # Hz, of the talkers in turn
_FORMANTS = ((300.0, 800.0), (900.0, 2300.0), (2400.0, 3200.0))  # the range of each, in Hz
_BANDWIDTH = 120.0  # Hz
_FRAME = 0.032  # s
_BREATH = 0.05  # noise, relative to the sawtooth
_BEAT = 0.3  # s
_PENTATONIC = (0, 2, 4, 7, 9)  # semitones


def voices(duration: float, fs: float, talkers: int, seed: int) -> Floats:
    """Return (samples, talkers): sawtooth waves through moving formants, each of unit power."""
    control_rate = 500.0
    envelopes = speech_envelopes(duration, fs=control_rate, talkers=talkers, seed=seed)
    time = np.arange(round(duration * fs)) / fs
    sounds = []
    for talker, envelope in enumerate(envelopes.T):
        rng = np.random.default_rng([3, seed, talker])
        pitch = _PITCHES[talker % len(_PITCHES)] * (1 + 0.15 * _random_contour(time, 0.3, rng))
        buzz = 2 * (np.cumsum(pitch / fs) % 1) - 1
        sound = _apply_formants(buzz + _BREATH * rng.standard_normal(len(time)), fs, rng)
        sound *= np.interp(time, np.arange(len(envelope)) / control_rate, envelope)
        sounds.append(sound / sound.std())
    return np.column_stack(sounds)


def music(samples: int, fs: float, seed: int) -> Floats:
    """Return a plucked chord of three notes on every beat, at unit power."""
    rng = np.random.default_rng([7, seed])
    beat = round(_BEAT * fs)
    time = np.arange(3 * beat) / fs  # a chord rings on under the next two
    decay = np.minimum(time / 0.005, 1) * np.exp(-5 * time)
    pitches = 110 * 2 ** (np.arange(3)[:, None] + np.array(_PENTATONIC) / 12)  # (octaves, notes)
    notes = decay * sum(np.sin(2 * np.pi * k * pitches[..., None] * time) / k for k in range(1, 6))
    sound = np.zeros(samples + len(time))
    for start in range(0, samples, beat):
        sound[start : start + len(time)] += sum(rng.choice(octave) for octave in notes)
    return sound[:samples] / sound[:samples].std()


def _random_contour(time: Floats, pace: float, rng: np.random.Generator) -> Floats:
    """Interpolate between random values from -1 to 1 that lie `pace` seconds apart."""
    knots = np.arange(0, time[-1] + 2 * pace, pace)
    return np.interp(time, knots, rng.uniform(-1, 1, len(knots)))


def _apply_formants(source: Floats, fs: float, rng: np.random.Generator) -> Floats:
    """Filter by moving formants, at a steady level."""
    frequency, time, spectra = scipy.signal.stft(source, fs, nperseg=2 * round(_FRAME * fs / 2))
    gain = np.full(spectra.shape, 0.1)
    for order, (low, high) in enumerate(_FORMANTS, 1):
        centre = (low + high) / 2 + (high - low) / 2 * _random_contour(time, 0.15, rng)
        gain += order / (1 + ((frequency[:, None] - centre) / _BANDWIDTH) ** 2)
    spectra = spectra * gain
    spectra /= np.linalg.norm(spectra, axis=0)
    return scipy.signal.istft(spectra)[1][: len(source)]

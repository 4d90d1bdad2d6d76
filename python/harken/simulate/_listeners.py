"""A listener whose many-channel EEG follows the attended talker, under realistic noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken.recording import Recording
from harken.simulate._speech import checked_rate, sample_count, speech_envelopes

# Latency (s), width (s) and height of the response's P1, N1 and P2, and whether attention acts.
_PEAKS = ((0.05, 0.015, 0.5, False), (0.10, 0.020, -1.0, True), (0.18, 0.030, 0.8, True))
_NOISE_VOLTS = 10e-6
_SENSOR_NOISE = 0.02  # share of the noise's power that no spatial filter can cancel


def listener(
    duration: float = 60.0,
    switches: Sequence[float] = (30.0,),
    seed: int = 0,
    *,
    subject: int = 0,
    channels: int = 28,
    fs: float = 64.0,
    talkers: int | None = None,
    first: int = 0,
    snr: float = -20.0,
    ignored_gain: float = 0.3,
    envelopes: ArrayLike | None = None,
) -> Recording:
    """Simulate one trial of EEG in volts, with the attended talker of every sample.

    Each talker evokes three peaks, at about 50, 100 and 180 ms, each with its own pattern on the
    scalp. The later two are weaker for ignored talkers. The noise is 1/f activity from sources
    all over the head, which neighbouring channels share, and a little white sensor noise.

    Parameters
    ----------
    duration : float
        Length in seconds. Given `envelopes` set the length instead.
    switches : sequence of float
        Times in seconds at which attention moves to the next talker. Those past the end never
        happen.
    seed : int
        Chooses the speech and the noise. Other seeds are other trials of the same subject.
    subject : int
        Chooses the head: latencies, scalp patterns and noise sources.
    channels, fs : int, float
        The number of electrodes, and their rate in hertz.
    talkers : int, optional
        Number of talkers: by default 2, or as many as `envelopes` has.
    first : int
        The talker attended at the start.
    snr : float
        Power of the evoked response over that of the noise, across all channels, in decibels.
        ``-inf`` leaves only noise, for a null control.
    ignored_gain : float
        Height of an ignored talker's later peaks, relative to the attended talker's.
    envelopes : array_like, shape (samples, talkers), optional
        The speech to listen to, at `fs`. By default it is drawn by `speech_envelopes`.
    """
    seed, subject = checks.integer("seed", seed, 0), checks.integer("subject", subject, 0)
    channels = checks.integer("channels", channels, 1, _core.max_channels)
    fs = checked_rate(fs)
    strength = 0.0 if snr == -np.inf else 10 ** (checks.number("snr", snr, high=200) / 20)
    ignored_gain = checks.number("ignored_gain", ignored_gain, 0, 1)
    if envelopes is None:
        talkers = checks.integer("talkers", 2 if talkers is None else talkers, 2)
        samples = sample_count(duration, fs, columns=channels + talkers)
        speech = speech_envelopes(duration, fs=fs, talkers=talkers, seed=seed)
    else:
        speech = checks.matrix("envelopes", envelopes, "samples, talkers")
        if speech.shape[1] < 2 or talkers not in (None, speech.shape[1]):
            expected = "2 or more talkers" if talkers is None else talkers
            raise InputError(f"envelopes has shape {speech.shape}; expected (samples, {expected})")
        samples = sample_count(len(speech) / fs, fs, columns=channels)

    attended = attention(samples, fs, switches, first=first, talkers=speech.shape[1])
    gains = np.where(attended[:, None] == np.arange(speech.shape[1]), 1.0, ignored_gain)
    head = default_rng([1, subject])
    cap = _electrodes(channels)
    response = _response(speech, gains, fs, cap, head)
    noise = _noise(samples, fs, cap, head, default_rng([2, subject, seed]))
    return Recording(_NOISE_VOLTS * (noise + strength * response), speech, fs, attended)


def trials(count: int, duration: float = 60.0, *, seed: int = 0, **options: Any) -> list[Recording]:
    """Simulate several trials of one listener, each with new noise and, unless given, speech.

    `options` go to `listener`. Unless they say otherwise, attention does not switch within a trial,
    and the talkers take turns at being attended. No trial is shared with another `seed`'s set.
    """
    count, seed = checks.integer("count", count, 1), checks.integer("seed", seed, 0)
    recordings: list[Recording] = []
    for index in range(count):
        first = index % recordings[0].n_talkers if recordings else 0
        settings: dict[str, Any] = {"switches": (), "first": first, **options}
        recordings.append(listener(duration, seed=((seed + 1) << 32) + index, **settings))
    return recordings


def attention(
    samples: int, fs: float, switches: Sequence[float], *, first: int = 0, talkers: int = 2
) -> Ints:
    """Return the attended talker per sample: `first`, then the next in turn at each switch."""
    times = np.atleast_1d(checks.floats("switches", switches))
    if times.ndim != 1 or not (np.diff(times, prepend=0) > 0).all():
        raise InputError(f"switches is {switches!r}; expected positive, increasing times")
    first = checks.integer("first", first, 0, talkers - 1)
    passed = np.searchsorted(times, np.arange(samples) / fs, side="right")
    return np.asarray((first + passed) % talkers, dtype=np.int64)


def peak(latency: float, width: float, fs: float, *, span: float = 0.4) -> Floats:
    """Return a Gaussian response that sums to one, on lags from 0 to `span` seconds."""
    lags = np.arange(round(span * fs) + 1) / fs
    shape = np.exp(-0.5 * ((lags - latency) / width) ** 2)
    return shape / shape.sum()


def evoked(stimuli: Floats, response: Floats) -> Floats:
    """Filter each column of `stimuli` causally by `response`."""
    return np.column_stack([np.convolve(column, response)[: len(column)] for column in stimuli.T])


def _electrodes(channels: int) -> Floats:
    """Spread points evenly over the unit disc, on a Fermat spiral from the vertex outwards."""
    index = np.arange(channels)
    angle = index * np.pi * (3 - np.sqrt(5))
    return np.sqrt(index / channels)[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _patterns(sources: Floats, spread: float, cap: Floats) -> Floats:
    """Return how strongly each source, a row of `sources`, reaches each electrode."""
    squared_distance = ((sources[:, None] - cap) ** 2).sum(axis=2)
    return (1 + squared_distance / spread**2) ** -1.5


def _unit_power(signals: Floats) -> Floats:
    return signals / (np.sqrt(np.mean(signals**2)) or 1.0)


def _response(speech: Floats, gains: Floats, fs: float, cap: Floats, head: Generator) -> Floats:
    # Cortex adapts to each talker's level and compresses what is left.
    drive = np.column_stack([_unit_power(talker) for talker in speech.T])
    drive = np.sign(drive) * np.abs(drive) ** 0.6
    drive -= drive.mean(axis=0)
    sources = []
    for latency, width, height, modulated in _PEAKS:
        shape = height * peak(latency * head.uniform(0.9, 1.1), width, fs)
        sources.append(evoked(drive * gains if modulated else drive, shape).sum(axis=1))
    positions = head.normal(0, 0.15, (len(_PEAKS), 2))
    return _unit_power(np.column_stack(sources) @ _patterns(positions, 0.7, cap))


def _noise(samples: int, fs: float, cap: Floats, head: Generator, trial: Generator) -> Floats:
    channels = len(cap)
    mixing = _patterns(head.uniform(-1, 1, (4 * channels + 16, 2)), 0.35, cap)
    # Gaussian sources matter only through their covariance: one per channel gives the same.
    mixing = np.asarray(np.linalg.qr(mixing, mode="r"))
    frequency = np.maximum(np.fft.rfftfreq(samples, 1 / fs), 0.5)  # flat where amplifiers cut
    spectrum = np.fft.rfft(trial.standard_normal((samples, channels)), axis=0)
    pink = np.fft.irfft(spectrum / np.sqrt(frequency)[:, None], samples, axis=0)
    shared = np.sqrt(1 - _SENSOR_NOISE) * _unit_power(pink @ mixing)
    return shared + np.sqrt(_SENSOR_NOISE) * trial.standard_normal(shared.shape)

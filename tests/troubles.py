"""Simulated listeners, and what could spoil a model that learns from them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import signal

from harken import Recording, Tracker, simulate
from harken._base.checks import Floats

RATE, CHANNELS, SNR = 64, 24, -19.0
TURN = 50  # s between switches of attention

Signals = tuple[Floats, Floats]  # neural, envelopes
Listen = Callable[..., Recording]


@cache
def speech(seconds: float, seed: int) -> Floats:
    return simulate.speech_envelopes(seconds, seed=seed)


def listener(subject: int, seconds: float, seed: int, **options: object) -> Recording:
    settings = {"channels": CHANNELS, "snr": SNR, "envelopes": speech(seconds, seed)} | options
    settings.setdefault("switches", np.arange(TURN, seconds, TURN))
    return simulate.listener(seed=seed, subject=subject, **settings)


def as_heard(heard: Recording, change: Callable[[Floats], Floats] = np.asarray) -> Signals:
    return change(heard.neural), heard.envelopes


def artefact(neural: Floats, source: Floats, size: float) -> Floats:
    """Add a slow copy of ``source``, which the leak finder cannot tell from a response."""
    slow = signal.sosfilt(signal.butter(2, [0.5, 6], "band", fs=RATE, output="sos"), source)
    pattern = np.random.default_rng(0).standard_normal(CHANNELS)
    return neural + size * neural.std() * np.outer(slow / slow.std(), pattern)


def smooth_leak(heard: Recording, levels: tuple[float, float], size: float) -> Signals:
    return artefact(heard.neural, heard.envelopes @ levels, size), heard.envelopes


def crosstalk(heard: Recording, decibels: float) -> Signals:
    """Powers add, and an envelope is the amplitude to the power of 0.6."""
    share = 10 ** (decibels / 10)
    return heard.neural, (heard.envelopes ** (1 / 0.3) @ [[1, share], [share, 1]]) ** 0.3


def drift(neural: Floats) -> Floats:
    steps = np.random.default_rng(0).standard_normal(neural.shape)
    wander = signal.lfilter([1], [1, -0.98], steps, axis=0)
    return neural + 10 * neural.std() * wander / wander.std()


def in_turns(listen: Listen, envelopes: Floats) -> Signals:
    """Two talkers take turns of 5 s, each attended while they speak, and two slots are idle."""
    speaker = np.arange(len(envelopes)) // (5 * RATE) % 2
    turns = envelopes * np.eye(2)[speaker]
    heard = listen(envelopes=turns, switches=np.arange(5, len(envelopes) / RATE, 5))
    return heard.neural, np.pad(turns, ((0, 0), (0, 2)))


def after(tracker: Tracker, neural: Floats, envelopes: Floats) -> Tracker:
    stream = tracker.stream(talkers=envelopes.shape[1])
    stream.push(neural, envelopes)
    return stream.snapshot()

"""What hours of trouble leave of a model that is learning, on simulated listeners.

usage: python -m bench.papers.learning_hours [HOURS [SUBJECT...]]      (2, and 10 to 12, by default)

A newcomer listens for ten minutes, then comes the trouble, and then ten more minutes of listening.
Each stretch goes on from a snapshot of the last. Accuracy is from one second of other, clean data.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from scipy import signal

from bench.tables import table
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


def own_voice(heard: Recording, deaf: Recording, levels: tuple[float, float]) -> Signals:
    """For 20 s of each minute the wearer speaks into the talkers' channels, and their jaw moves."""
    speaks = np.arange(len(heard.neural)) // (20 * RATE) % 3 == 0
    voice = speech(heard.duration, 7)[:, 0] * speaks
    neural = np.where(speaks[:, None], deaf.neural, heard.neural)
    others = heard.envelopes * np.where(speaks, 0.02, 1)[:, None]
    return artefact(neural, voice, 0.3), others + np.outer(voice, levels)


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


def jumping_delay(neural: Floats) -> Floats:
    times = np.arange(len(neural))
    delays = np.random.default_rng(0).integers(-13, 14, len(times))[times // (120 * RATE)]
    return neural.take(times - delays, axis=0, mode="clip")


def in_turns(listen: Listen, envelopes: Floats) -> Signals:
    """Two talkers take turns of 5 s, each attended while they speak, and two slots are idle."""
    speaker = np.arange(len(envelopes)) // (5 * RATE) % 2
    turns = envelopes * np.eye(2)[speaker]
    heard = listen(envelopes=turns, switches=np.arange(5, len(envelopes) / RATE, 5))
    return heard.neural, np.pad(turns, ((0, 0), (0, 2)))


def stuck(heard: Recording) -> Signals:
    """A host plays the same 30 s of both signals over and over."""
    rows = np.arange(len(heard.neural)) % (30 * RATE)
    return heard.neural[rows], heard.envelopes[rows]


def troubles(listen: Listen, stranger: Listen) -> Iterator[tuple[str, Signals]]:
    heard, deaf = listen(), listen(snr=-np.inf)
    yield "none", as_heard(heard)
    yield "attending to nobody", as_heard(deaf)
    yield "own voice in both channels", own_voice(heard, deaf, (1.7, 0.4))
    yield "own voice in one channel", own_voice(heard, deaf, (1.7, 0))
    for whose, levels in ("both talkers", (1, 1)), ("one talker", (1, 0)):
        for size in 0.1, 0.02:
            yield f"a smooth leak of {whose}, {size} of the EEG", smooth_leak(heard, levels, size)
    for decibels in -10, -3:
        yield f"crosstalk of {decibels} dB", crosstalk(heard, decibels)
    yield "drift of 10 times the EEG", as_heard(heard, drift)
    yield "turns of 5 s, and two idle slots", in_turns(listen, heard.envelopes)
    yield "attending to both talkers alike", as_heard(listen(ignored_gain=1))
    yield "a delay that jumps every two minutes", as_heard(heard, jumping_delay)
    yield "audio a second late", as_heard(heard, partial(np.roll, shift=-RATE, axis=0))
    yield "the same 30 s over and over", stuck(heard)
    yield "the other polarity", as_heard(heard, np.negative)
    yield "electrodes in the reverse order", as_heard(heard, np.fliplr)
    yield "another wearer", as_heard(stranger())


def after(tracker: Tracker, neural: Floats, envelopes: Floats) -> Tracker:
    stream = tracker.stream(talkers=envelopes.shape[1])
    stream.push(neural, envelopes)
    return stream.snapshot()


def accuracy(tracker: Tracker, test: Recording) -> float:
    scores = np.asarray(tracker.track(test, learn=False).scores)
    seconds = scores.reshape(-1, round(1 / tracker.decoder.window), 2).sum(axis=1)
    return 100 * float(np.mean(seconds.argmax(axis=1) == test.window_labels(1, len(seconds))))


def main(hours: float, subjects: list[int]) -> None:
    warnings.simplefilter("ignore")
    cohort = Tracker.cohort([listener(subject, 600, subject)] for subject in range(6))
    starts, found = [], defaultdict(list)
    for subject in subjects:
        first, last, test = (listener(subject, *run) for run in [(600, 1), (600, 2), (1800, 3)])
        before = after(cohort, first.neural, first.envelopes)
        starts.append([accuracy(cohort, test), accuracy(before, test)])
        listen, stranger = (partial(listener, s, 3600 * hours, 4) for s in (subject, subject + 100))
        for name, signals in troubles(listen, stranger):
            spoiled = after(before, *signals)
            later = after(spoiled, last.neural, last.envelopes)
            found[name].append([accuracy(spoiled, test), accuracy(later, test)])
    print("The cohort has {:.1f} %, and {:.1f} % after ten minutes.\n".format(*np.mean(starts, 0)))
    rows = [[name, *(f"{v:.1f}" for v in np.mean(each, 0))] for name, each in found.items()]
    print(table([f"{hours:g} hours of", "at once", "ten minutes later"], rows))


if __name__ == "__main__":
    hours, *subjects = sys.argv[1:] or ["2"]
    main(float(hours), [int(subject) for subject in subjects] or list(range(10, 13)))

"""Real listeners as newcomers to a cohort of six others, none of whom heard the tested speech."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bench import harness
from harken import Recording, Track, Tracker
from harken._base.checks import Floats

WARM_UP = 10  # s before each test stretch


class Signals(NamedTuple):
    neural: Floats
    envelopes: Floats
    attended: Floats

    def seconds(self, start: float, stop: float | None = None) -> "Signals":
        part = slice(round(64 * start), None if stop is None else round(64 * stop))
        return Signals(*(signal[part] for signal in self))

    def recordings(self, channels: Sequence[str]) -> list[Recording]:
        """One for each stretch of attention."""
        edges = np.flatnonzero(np.diff(self.attended)) + 1
        pieces = zip(*(np.split(signal, edges) for signal in self), strict=True)
        return [Recording(x, s, 64, int(a[0]), channels=channels) for x, s, a in pieces]


class Newcomer(NamedTuple):
    cohort: Tracker
    trials: list[tuple[Floats, Floats, int]]
    fold: int

    def worn(self) -> Signals:
        """390 s of all but the tested speech, in which attention switches every 39 s."""
        dtu = harness.dtu()
        first, last = (self.fold + 1) * dtu.SEGMENT, (self.fold + dtu.FOLDS) * dtu.SEGMENT
        part = np.arange(first + dtu.GUARD, last - dtu.GUARD) % len(self.trials[0][0])
        each = [(x[part], s[part], np.full(len(part), a)) for x, s, a in self.trials]
        return Signals(*map(np.concatenate, zip(*each, strict=True)))

    def margins(self, tracker: Tracker, null: bool = False) -> Floats:
        """Attended less ignored score in each tested second. The null moves the EEG by 3 to 9 s."""
        part = np.arange(64 * (10 * self.fold - WARM_UP), 64 * (10 * self.fold + 11))
        stream, found = tracker.stream(learn=False), []
        rows = round(1 / tracker.decoder.window)
        for number, (neural, envelopes, attended) in enumerate(self.trials):
            stream.reset()
            shift = (192 + 43 * number) if null else 0
            signals = (
                neural.take(part - shift, 0, mode="wrap"),
                envelopes.take(part, 0, mode="wrap"),
            )
            track = Track.join([stream.push(*signals), stream.finish()])
            scores = np.asarray(track.scores)[WARM_UP * rows : (WARM_UP + 10) * rows]
            seconds = scores.reshape(10, rows, 2).sum(axis=1)
            found.append(seconds[:, attended] - seconds[:, 1 - attended])
        return np.concatenate(found)


def newcomers(folds: Sequence[int], chosen: Sequence[int] = range(9)) -> Iterator[Newcomer]:
    dtu = harness.dtu()
    listeners = [dtu.trials(path) for path in dtu.listeners()]
    for fold in folds:
        for third in range(3):
            cohort = Tracker.cohort(
                [r.replace(channels=dtu.CHANNELS) for r in dtu.training(trials, fold)]
                for number, trials in enumerate(listeners)
                if number % 3 != third
            )
            yield from (Newcomer(cohort, listeners[n], fold) for n in chosen if n % 3 == third)

"""Whether the loop locks, since a talker who is turned down evokes a smaller response.

usage: python -m bench.papers.closed_loop

A simulated listener hears the gains that the tracker sets. Each talker's response is scaled by
their gain to some power: 0 is an open loop, 0.6 is how loudness grows, and 1 is the worst case.
"""

import warnings

import numpy as np

from bench.tables import table
from harken import Gains, Track, Tracker, simulate
from harken._base.checks import Floats

LISTENERS, CHANNELS, FS = 8, 16, 64
TRAINING, TURN, TURNS = 300, 60, 6  # seconds, seconds between switches, and how many of those
SNR, IGNORED = -26.0, 0.3  # of the attended talker's response, and the other's share of that
HOLD = 2  # seconds for which a new decision must stand


class Listener:
    """One trial, with each talker's response apart from the noise."""

    def __init__(self, subject: int, seed: int, envelopes: Floats, snr: float, moves: bool = True):
        switches = np.arange(TURN, len(envelopes) / FS, TURN) if moves else ()
        options = {"switches": switches, "seed": seed, "subject": subject, "channels": CHANNELS}
        self.quiet = simulate.listener(envelopes=envelopes, snr=-np.inf, **options)
        talkers = np.eye(envelopes.shape[1])
        alone = [
            simulate.listener(envelopes=envelopes * only, snr=snr, ignored_gain=1, **options).neural
            for only in talkers
        ]
        self._responses = np.stack(alone, axis=2) - self.quiet.neural[..., None]
        self._attention = np.maximum(talkers[self.quiet.labels], IGNORED)

    def neural(self, part: slice, loudness: Floats) -> Floats:
        weights = self._attention[part] * loudness
        return self.quiet.neural[part] + np.einsum("sct,st->sc", self._responses[part], weights)


def between_two(subject: int, seed: int, seconds: int, snr: float) -> Listener:
    return Listener(subject, seed, simulate.speech_envelopes(seconds, fs=FS, seed=seed), snr)


def closed_loop(tracker: Tracker, listener: Listener, attenuation: float, power: float) -> Track:
    stream, window = tracker.stream(), tracker.decoder.window
    mixer = Gains(attenuation=attenuation).stream(2, window)
    gains, parts, size = np.ones(2), [], round(window * FS)
    for start in range(0, len(listener.quiet.neural), size):
        part = slice(start, start + size)
        track = stream.push(listener.neural(part, gains**power), listener.quiet.envelopes[part])
        if len(track):
            gains = mixer.push(track)[-1]
            parts.append(track)
    return Track.join(parts)


def switch_times(right: Floats, window: float) -> list[float]:
    """Seconds from each switch until the decision is right and stays so; infinite if never.

    Only switches count before which it was right, since otherwise it has nothing to let go of.
    """
    turn, hold = round(TURN / window), round(HOLD / window)
    times = []
    for start in range(turn, len(right) - turn // 2, turn):
        if not right[start - hold : start].all():
            continue
        held = np.convolve(right[start : start + turn], np.ones(hold), "valid") == hold
        times.append((held.argmax() + 1) * window if held.any() else np.inf)
    return times


def main() -> None:
    warnings.simplefilter("ignore")
    conditions = [(12, 0.0, SNR), (12, 0.6, SNR), (12, 1.0, SNR), (6, 0.6, SNR), (21, 0.6, SNR)]
    conditions.append((12, 0.6, -np.inf))
    times = {condition: [] for condition in conditions}
    shares = {condition: [] for condition in conditions}
    for subject in range(LISTENERS):
        training = between_two(subject, 2 * subject, TRAINING, SNR)
        heard = training.quiet.replace(neural=training.neural(slice(None), np.ones(2)))
        tracker = Tracker.preset("adaptive").fit(heard)
        tests = {
            snr: between_two(subject, 2 * subject + 1, TURN * TURNS, snr) for snr in (SNR, -np.inf)
        }
        for condition in conditions:
            attenuation, power, snr = condition
            track = closed_loop(tracker, tests[snr], attenuation, power)
            right = track.talker == tests[snr].quiet.window_labels(track.window, len(track))
            times[condition] += switch_times(right, track.window)
            shares[condition].append(right.mean())
    rows = [
        [
            f"{power:g}" if snr == SNR else "no response at all",
            f"{attenuation} dB",
            f"{np.median(found):.1f} s",
            f"{np.isinf(found).sum()} of {len(found)}",
            f"{100 * np.mean(shares[attenuation, power, snr]):.0f} %",
        ]
        for (attenuation, power, snr), found in times.items()
    ]
    print(table(["power", "attenuation", "median time to switch", "never", "right"], rows))


if __name__ == "__main__":
    main()

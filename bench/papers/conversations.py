"""The whole chain in simulated conversations: with EEG, without it, and in a closed loop.

usage: python -m bench.papers.conversations [picture] [situations]
"""

import sys
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench import harness
from bench.papers.closed_loop import CHANNELS, SNR, TURN, Listener, between_two
from bench.papers.separation import FIRST, FS, seconds, si_sdr
from bench.tables import table
from harken import Track, Tracker, simulate
from harken._base.checks import Floats
from harken.plots import _style
from harken.realtime import Remixer

SECONDS, RATE, STEP = 4 * TURN, 64, 16  # STEP samples of EEG go in at a time
ROOMS, LISTENERS, COHORT = 2, 6, 8
SKIPPED = 30 - FIRST  # seconds, beside those that `seconds` leaves out
LOUDNESS = 0.6  # the power of a talker's gain by which their response grows


class Situation(NamedTuple):
    parties: Sequence[Sequence[float]]  # each conversation's azimuths
    joins: bool = False  # the wearer takes turns with the first party, and follows it throughout
    faces: Sequence[float] = ()  # the yaws between which the head turns, with a gyroscope
    babble: float | None = None


TABLE = (45, 0), (-30, -60)
SITUATIONS = {
    "two monologues": Situation([[45], [-45]]),
    "three monologues": Situation([[60], [0], [-60]]),
    "two conversations": Situation([(75, 30), (-15, -60)]),
    "the wearer answers, and a stranger talks on": Situation([[10], [-40]], joins=True),
    "a dinner table: the wearer faces their partners": Situation(TABLE, True, (38, 8), -18),
    "the same, facing a plate between the pairs": Situation(
        [(75, 40), (-35, -70)], True, (5, 0), -18
    ),
    "the same, facing the other two": Situation(TABLE, True, (-35, -50), -18),
    "eavesdropping: silent, and facing one pair": Situation(TABLE, False, (38, 8), -18),
}


class Room:
    def __init__(self, situation: Situation, seed: int) -> None:
        self.situation = situation
        speaking, own_voice = [], None
        for number, party in enumerate(situation.parties):
            wearer = situation.joins and number == 0
            people = len(party) + wearer
            turns = [None]
            if people > 1:
                turns = simulate.conversation(SECONDS, talkers=people, seed=10 * seed + number)
            own_voice = turns.pop() if wearer else own_voice
            speaking += turns
        yaws = np.resize(situation.faces, SECONDS // 4) if situation.faces else np.zeros(1)
        self.scene = simulate.scene(
            SECONDS,
            seed=seed,
            azimuths=np.concatenate(situation.parties),
            speaking=speaking,
            own_voice=own_voice,
            turn=np.c_[4 * np.arange(len(yaws)), np.diff(yaws, prepend=0)],
            babble=situation.babble,
            channels=1,
        )
        firsts = np.cumsum([0, *map(len, situation.parties)])[:-1]
        self.parties = np.add.reduceat(self.scene.talkers, firsts, axis=1)
        amplitudes = np.maximum(self.scene.listener.envelopes, 0) ** (1 / 0.6)
        self.envelopes = np.add.reduceat(amplitudes, firsts, axis=1)

    def listener(self, number: int, snr: float) -> Listener:
        return Listener(number, number, self.envelopes, snr, moves=not self.situation.joins)

    def wear(
        self, tracker: Tracker, listener: Listener, power: float = 0
    ) -> tuple[Floats, Track, Floats]:
        """The ears in step with the scene, the track and the gains."""
        remixer = Remixer(tracker, neural_rate=RATE, audio_rate=FS, microphones=4, raw_neural=False)
        late, size = round(remixer.latency * FS), STEP * FS // RATE
        readings = self.scene.gyroscope.reshape(-1, 100 * STEP // RATE, 2)
        ears, updates, loudness = [], [], np.ones(self.parties.shape[1])
        for step, start in enumerate(range(0, SECONDS * FS, size)):
            for time, degrees in readings[step] if self.situation.faces else ():
                remixer.push_yaw(degrees, time)
            ears.append(remixer.hear(self.scene.microphones[start : start + size], start / FS))
            if power:
                loudness = gains_in(ears[-1][late:], self.parties[start : start + size - late])
            neural = listener.neural(slice(step * STEP, (step + 1) * STEP), loudness**power)
            remixer.push_neural(neural, start / FS)
            updates.append(remixer.poll())
        track = Track.join([update.track for update in updates])
        gains = np.concatenate([update.gains for update in updates])
        return np.roll(np.concatenate(ears), -late, axis=0), track, gains

    def rises(self, ears: Floats, listener: Listener) -> Floats:
        """Of the attended party's SI-SDR, in the seconds in which they speak and the wearer not."""
        attended = np.repeat(listener.quiet.labels, FS // RATE)
        wanted = self.parties[np.arange(len(ears)), attended]
        power = np.mean(seconds(wanted) ** 2, axis=1)
        counted = (power > 0.1 * power.mean()) & (np.arange(len(power)) >= SKIPPED)
        if self.scene.own_voice is not None:
            counted &= np.mean(seconds(self.scene.own_voice) ** 2, axis=1) < 0.05 * power
        with np.errstate(all="ignore"):
            return (si_sdr(ears, wanted) - si_sdr(self.scene.microphones[:, :2], wanted))[counted]


def gains_in(ears: Floats, parties: Floats) -> Floats:
    """How much of each party the ears hold, by regression."""
    columns = parties.swapaxes(1, 2).reshape(-1, parties.shape[1])
    return np.linalg.lstsq(columns, ears.ravel(), rcond=1e-3)[0].clip(0, 1)


def cohort() -> Tracker:
    """Of other simulated listeners than those who wear it."""
    others = (between_two(n, n, 300, SNR) for n in range(LISTENERS, LISTENERS + COHORT))
    names = [f"E{number}" for number in range(CHANNELS)]
    return Tracker.cohort(
        [other.quiet.replace(neural=other.neural(slice(None), np.ones(2)), channels=names)]
        for other in others
    )


def situations() -> None:
    tracker, rows = cohort(), []
    for name, situation in SITUATIONS.items():
        found = {(SNR, 0): [], (-np.inf, 0): [], (SNR, LOUDNESS): []}
        for seed in range(ROOMS):
            room = Room(situation, seed)
            for number in range(seed, LISTENERS, ROOMS):
                for (snr, power), rises in found.items():
                    listener = room.listener(number, snr)
                    rises.extend(room.rises(room.wear(tracker, listener, power)[0], listener))
        cells = [
            f"{np.mean(x):.1f} ({100 * np.mean(np.less(x, -3)):.0f} %)" for x in found.values()
        ]
        rows.append([name, *cells])
    print(table(("benefit in dB (harm)", "with EEG", "without a response", "closed loop"), rows))
    margins = []
    for number in range(LISTENERS):
        listener = between_two(number, number, SECONDS, SNR)
        trial = listener.quiet.replace(neural=listener.neural(slice(None), np.ones(2)))
        scores = tracker.track(trial).scores.reshape(SECONDS, -1, 2).sum(axis=1)
        margins.append(scores.argmax(axis=1) == trial.labels[::RATE])
    print(f"Accuracy in single seconds, between two clean monologues: {np.mean(margins):.0%}")


def picture() -> None:
    room = Room(SITUATIONS["a dinner table: the wearer faces their partners"], 0)
    _, track, gains = room.wear(cohort(), room.listener(0, SNR))
    figure, axes = _style.figure(3, size=(8, 5.5), sharex=True)
    turns, belief, cut = axes[:, 0]
    voices = np.c_[room.scene.voices, room.scene.own_voice[:, 0]].reshape(4 * SECONDS, -1, 5)
    for row, level in enumerate(voices.std(axis=1).T):
        colour = "black" if row == 4 else _style.colour(row // 2)
        time, speaks = np.arange(len(level)) / 4, level > 0.05 * level.max()
        turns.fill_between(time, row - 0.35, row + 0.35, speaks, color=colour, linewidth=0)
    names = ["partner", "partner", "stranger", "stranger", "wearer"]
    turns.set_yticks(range(5), names)
    turns.set_title("Who speaks", loc="left")
    partners = track.conversation[-1] == track.conversation[-1, gains.mean(axis=0).argmax()]
    belief.plot(track.time, track.probability[:, partners].sum(axis=1), color=_style.GREY, lw=0.8)
    belief.plot(track.time, track.followed[:, partners].max(axis=1), color=_style.colour(0))
    belief.legend(["from the EEG alone", "with turns and behaviour"], loc="lower right", ncols=2)
    belief.set_title("The probability that the partners are followed", loc="left")
    belief.set(ylim=(-0.3, 1.05), yticks=(0, 0.5, 1))
    for gain, partner in zip(gains.T, partners, strict=True):
        cut.plot(track.time, 20 * np.log10(gain), color=_style.colour(0 if partner else 1))
    cut.set_title("Each talker's gain", loc="left")
    cut.set(ylabel="dB", xlabel="seconds from the start", xlim=(0, 120))
    _style.save(figure, harness.FIGURES / "conversations.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (picture, situations)}
    for name in sys.argv[1:] or parts:
        parts[name]()

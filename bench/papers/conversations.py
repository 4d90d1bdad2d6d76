"""The README's table: the whole chain on newcomers in simulated rooms, beside a forward beam.

usage: python -m bench.papers.conversations

It rewrites that table. The method is in docs/measurements.md.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy import signal, stats

from bench import harness, real_eeg
from bench.tables import table
from harken import Recording, Tracker, simulate
from harken._base.checks import Floats, Ints
from harken._cocktail_party import FS, HARM, NEURAL_RATE, TABLE, CocktailParty, Situation
from harken.simulate._room import MICROPHONES, sphere

SECONDS, FIRST, SWITCH = 300, 30, 60  # a run, its start that does not count, and attention's span
REVERBERATIONS = 0.25, 0.4  # s; the listeners take turns at these rooms
LOUDNESS = 0.6  # in a closed loop, a talker's response grows with this power of their gain
TAPS, LOADING, SHARES = 256, 0.01, (0.4, 0.75)  # of the beam; a share is its part of the sound

TWO = Situation([[45], [-45]])
SITUATIONS = {
    "two monologues": TWO,
    "two monologues in a café": TWO._replace(babble=-8),
    "three monologues": Situation([[60], [0], [-60]]),
    "two conversations": Situation([(75, 30), (-15, -60)]),
    "a dinner table, only listening": TABLE,
    "a dinner table, joining in": TABLE._replace(joins=0),
}


class Newcomer:
    """A real listener's EEG with their own response to any speech, and a cohort without them."""

    def __init__(self, name: str, listeners: dict[str, real_eeg.Trials]) -> None:
        trials, self.number = listeners[name], list(listeners).index(name)
        self.tracker = Tracker.cohort(own for other, own in listeners.items() if other != name)
        self.channels, self._evoked = trials[0].channels, real_eeg.response(trials)
        shuffled = np.random.default_rng(self.number).permutation([x.neural for x in trials])
        self._background, self._spare = np.split(np.vstack(shuffled), [SECONDS * NEURAL_RATE])

    def attention(self, conversations: int) -> Ints:
        """Whom they attend to in each second."""
        return (self.number // len(REVERBERATIONS) + np.arange(SECONDS) // SWITCH) % conversations

    def responses(self, envelopes: Floats, attended: Ints) -> Floats:
        """What each conversation evokes, (samples, channels, conversations)."""
        attended = np.repeat(attended, NEURAL_RATE)[:, None]
        each = [np.where(attended == n, *self._evoked(x)) for n, x in enumerate(envelopes.T)]
        return np.stack(each, axis=2)

    def background(self, own_voice: Floats | None = None) -> Floats:
        """Their real EEG, and on the forehead the jaw's movements while they speak."""
        if own_voice is None:
            return self._background
        loudness = signal.resample_poly(np.abs(own_voice[:, 0]) ** 0.6, NEURAL_RATE, FS)
        band = signal.butter(2, (0.5, 6), "bandpass", fs=NEURAL_RATE, output="sos")
        frontal = np.array([name.startswith(("Fp", "AF")) for name in self.channels])
        jaw = np.outer(signal.sosfilt(band, loudness), frontal - frontal.mean())
        return self._background + 0.5 * self._background.std() / jaw.std() * jaw

    def calibration(self, size: float) -> Recording:
        """Other speech and other EEG than the runs', labelled, with a response of this size."""
        seconds = len(self._spare) // NEURAL_RATE
        envelopes = simulate.speech_envelopes(seconds, seed=self.number) ** 0.6
        attended = self.attention(2)[:seconds]
        neural = self._spare + size * self.responses(envelopes, attended).sum(axis=2)
        labels = np.repeat(attended, NEURAL_RATE)
        return Recording(neural, envelopes, NEURAL_RATE, attended=labels, channels=self.channels)

    def accuracy(self) -> float:
        """Of single seconds between two clean monologues, which are not the table's."""
        envelopes = simulate.speech_envelopes(SECONDS, seed=self.number) ** 0.6
        attended = self.attention(2)
        neural = self.background() + self.responses(envelopes, attended).sum(axis=2)
        track = self.tracker.track(
            Recording(neural, envelopes, NEURAL_RATE, channels=self.channels)
        )
        return np.mean(track.scores.reshape(SECONDS, -1, 2).sum(axis=1).argmax(axis=1) == attended)


def closed_loop(background: Floats, responses: Floats) -> Callable[[slice, Floats], Floats]:
    """EEG in which whoever is turned down evokes less."""
    return lambda part, gains: background[part] + responses[part] @ gains.clip(0, 1) ** LOUDNESS


def forward_beam(microphones: Floats) -> Floats:
    """The two ears of an MVDR beam for diffuse noise, which keeps what comes from ahead as it is.

    It knows the simulated head exactly, and has no latency.
    """
    frequency, places = np.fft.rfftfreq(TAPS, 1 / FS), np.radians(MICROPHONES[:4])
    around = [
        sphere(azimuth - places, elevation, frequency)
        for azimuth in np.radians(np.arange(0, 360, 10))
        for elevation in np.arcsin(np.linspace(-0.8, 0.8, 5))
    ]
    noise = np.einsum("dfm,dfn->fmn", around, np.conj(around))
    noise += LOADING * np.einsum("fmm,ij->fij", noise, np.eye(4) / 4)
    ahead = sphere(-places, 0.0, frequency)
    weights = np.linalg.solve(noise, ahead[..., None])[..., 0].conj()
    beam = weights / np.sum(weights * ahead, axis=1, keepdims=True)
    filters = (np.fft.fftshift(np.fft.irfft(beam * ahead[:, [e]], axis=0), axes=0) for e in (0, 1))
    # A tap of padding puts the filter's centre where "same" expects it.
    padded = (np.pad(taps, ((0, 1), (0, 0))) for taps in filters)
    return np.transpose([signal.oaconvolve(microphones, x, "same", axes=0).sum(1) for x in padded])


def judged(rises: Floats, attended: Ints) -> tuple[float, float]:
    """The benefit in dB, and the harm in per cent."""
    counted = rises[np.arange(SECONDS), attended][FIRST:-1]
    counted = counted[np.isfinite(counted)]
    return counted.mean(), 100 * np.mean(counted < HARM)


def measure(situation: Situation, newcomers: list[Newcomer]) -> dict[str, Floats]:
    """The (benefit, harm) of each newcomer: "open", "null", "beam", and for TWO "closed"."""
    found = defaultdict(list)
    for room, reverberation in enumerate(REVERBERATIONS):
        voices = np.roll(harness.voices(60).T, 2 * room, axis=0)
        party = CocktailParty(situation, voices, SECONDS, room, reverberation)
        microphones = party.scene.microphones
        beam = forward_beam(microphones)
        beams = {x: party.benefit(x * beam + (1 - x) * microphones[:, :2]) for x in SHARES}
        for newcomer in newcomers[room :: len(REVERBERATIONS)]:
            attended = newcomer.attention(1 if party.own_turns else len(party.turns))
            background = newcomer.background(party.scene.own_voice)
            responses = newcomer.responses(party.envelopes, attended)
            eegs = {"open": background + responses.sum(axis=2), "null": background}
            if situation == TWO:
                eegs["closed"] = closed_loop(background, responses)
            worn = {k: party.benefit(party.wear(newcomer.tracker, x)) for k, x in eegs.items()}
            for column, rises in (worn | beams).items():
                found[column].append(judged(rises, attended))
    found["beam"] = max(map(found.pop, SHARES), key=lambda each: np.mean(each, axis=0)[0])
    return {column: np.array(each) for column, each in found.items()}


def main() -> None:
    warnings.simplefilter("ignore")
    listeners = real_eeg.listeners()
    newcomers = [Newcomer(name, listeners) for name in listeners]
    accuracy = np.mean([newcomer.accuracy() for newcomer in newcomers])
    print(f"Accuracy of single seconds between two clean monologues: {accuracy:.1%}")
    rows, errors = [], []
    for name, situation in SITUATIONS.items():
        found = measure(situation, newcomers)
        errors += [stats.sem(found[column][:, 0]) for column in ("open", "null")]
        cells = {k: "{:z.1f} ({:.0f} %)".format(*each.mean(axis=0)) for k, each in found.items()}
        print(name, cells, flush=True)
        for loop, title in ("open", name), ("closed", f"{name}, closed loop"):
            if loop in cells:
                rows.append([title, cells[loop], cells["null"], cells["beam"]])
    header = "benefit in dB (harm)", "harken", "null: no response", "forward beam"
    text = f"{table(header, rows)}\nStandard errors over listeners reach {max(errors):.1f} dB."
    readme = harness.ROOT / "README.md"
    old = re.compile(r"\| benefit in dB.*?\nStandard errors.*? dB\.", re.DOTALL)
    before, after = old.split(readme.read_text("utf-8"))
    readme.write_text(before + text + after, "utf-8")


if __name__ == "__main__":
    main()

"""What another cap, another laboratory's preparation and another day's equipment cost, on real EEG.

usage: python -m bench.papers.other_labs [caps] [labs] [days]

Only the five listeners on whom no setting was chosen are tested.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import signal

from bench import harness
from bench.papers.newcomers import Newcomer, newcomers
from bench.tables import table
from harken import Recording, Tracker
from harken._base.checks import Floats
from harken._base.montage import import_mne, ten_five_system

HELD_BACK = 1, 3, 5, 7, 8
EARS = "FT7 T7 TP7 P9 FT8 T8 TP8 P10"

Preparation = Callable[[Floats, Floats], tuple[Floats, Floats]]


def percent(right: Sequence[Floats]) -> str:
    return f"{100 * np.mean(right):.1f}"


def caps_of(cohort: Tracker) -> Iterator[tuple[str, Tracker, list[str]]]:
    """Each case's title, its tracker, and the electrodes that are really worn."""
    every, montage_of = harness.dtu().CHANNELS, import_mne().channels.make_standard_montage
    yield "the cohort's 64 electrodes, by name", cohort, every
    numbered = [f"E{number}" for number in range(len(every))]
    for title, name in (
        ("the cap's own", "biosemi64"),
        ("a real head's", ten_five_system("colin27")),
    ):
        montage = montage_of(name)
        montage.rename_channels(dict(zip(every, numbered, strict=True)))
        yield f"the same, by {title} positions alone", cohort.for_cap(numbered, montage), every
    half = montage_of("biosemi32").ch_names
    others = [name for name in every if name not in half]
    yield "32 of them", cohort.for_cap(others), others
    yield "those 32, if the cohort wore the other 32", cohort.for_cap(half).for_cap(others), others
    yield "eight around the ears", cohort.for_cap(EARS.split()), EARS.split()
    muse = cohort.for_cap(["TP9", "AF7", "AF8", "TP10"])
    yield "a Muse's four, with P9 and P10 for its TP9 and TP10", muse, ["P9", "AF7", "AF8", "P10"]


def caps(people: list[Newcomer]) -> str:
    found: dict[str, tuple[list[Floats], list[Floats]]] = {}
    for person in people:
        for title, tracker, worn in caps_of(person.cohort):
            columns = [harness.dtu().CHANNELS.index(name) for name in worn]
            wearer = person._replace(trials=[(x[:, columns], s, a) for x, s, a in person.trials])
            for null, right in enumerate(found.setdefault(title, ([], []))):
                right.append(wearer.margins(tracker, bool(null)) > 0)
    rows = [[title, *map(percent, both)] for title, both in found.items()]
    return table(["the newcomer wears", "right", "null control"], rows)


def filtered(values: Floats, *corners: float) -> Floats:
    kind = "lowpass" if len(corners) == 1 else "bandpass"
    sections = signal.butter(4, np.squeeze(corners), kind, fs=64, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0))


def mastoid_z_scores(neural: Floats) -> Floats:
    behind_ears = [harness.dtu().CHANNELS.index(name) for name in ("P9", "P10")]
    referenced = neural - neural[:, behind_ears].mean(axis=1, keepdims=True)
    return np.asarray(referenced / referenced.std(axis=0))


def other_envelopes(envelopes: Floats) -> Floats:
    return filtered(np.abs(envelopes) ** (1 / 0.6), 8)


PREPARATIONS: dict[str, Preparation] = {
    "as the cohort's": lambda x, s: (x, s),
    "low-passed at 8 Hz": lambda x, s: (filtered(x, 8), s),
    "2 to 8 Hz": lambda x, s: (filtered(x, 2, 8), s),
    "mastoid reference, each channel standardised": lambda x, s: (mastoid_z_scores(x), s),
    "envelopes uncompressed and low-passed at 8 Hz": lambda x, s: (x, other_envelopes(s)),
    "the last three at once, and 47 ms late": lambda x, s: (
        np.roll(mastoid_z_scores(filtered(x, 2, 8)), 3, axis=0),
        other_envelopes(s),
    ),
}


def lab(people: list[Newcomer], prepare: Preparation) -> list[str]:
    first, later, null, delays, leaks = [], [], [], [], 0
    for person in people:
        wearer = person._replace(trials=[(*prepare(x, s), a) for x, s, a in person.trials])
        stream = wearer.cohort.stream()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            stream.push(*wearer.worn().seconds(0, 300)[:2])
        leaks += any("leak" in str(warning.message) for warning in caught)
        learned = stream.snapshot()
        first.append(wearer.margins(wearer.cohort) > 0)
        later.append(wearer.margins(learned) > 0)
        null.append(wearer.margins(learned, True) > 0)
        delays.append(1000 * vars(learned.decoder)["delay_"])
    found = f"{min(delays):.0f} to {max(delays):.0f} ms"
    return [*map(percent, (first, later, null)), found, f"{leaks} of {len(people)}"]


def labs(people: list[Newcomer]) -> str:
    header = ["the data are", "at first", "after 5 min", "null control", "delays", "false leaks"]
    return table(header, [[title, *lab(people, how)] for title, how in PREPARATIONS.items()])


def days() -> str:
    changes: dict[str, Callable[[Floats], Floats]] = {
        "as trained": lambda x: x,
        "EEG 62 ms late": lambda x: np.roll(x, 4, axis=0),
        "EEG 62 ms early": lambda x: np.roll(x, -4, axis=0),
        "EEG 203 ms late": lambda x: np.roll(x, 13, axis=0),
        "a twentieth of the gain": lambda x: x / 20,
        "null control: EEG reversed in time": lambda x: x[::-1],
    }
    dtu, presets = harness.dtu(), ("delay-search", "likelihood")
    right: dict[tuple[str, str], list[Floats]] = {(c, p): [] for c in changes for p in presets}
    for trials in (dtu.trials(dtu.listeners()[number]) for number in HELD_BACK):
        for fold in range(dtu.FOLDS):
            neural, envelopes = dtu.with_a_switch(trials, fold)
            for preset in presets:
                tracker = Tracker.preset(preset).fit(dtu.training(trials, fold))
                for title, change in changes.items():
                    track = tracker.track(Recording(change(neural), envelopes, dtu.FS))
                    right[title, preset].append(track.talker == (track.time > 50))
    rows = [[title, *(percent(right[title, p]) for p in presets)] for title in changes]
    return table(["", *(f"`{preset}`" for preset in presets)], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    wanted = sys.argv[1:] or ["caps", "labs", "days"]
    people = list(newcomers(range(5), HELD_BACK)) if wanted != ["days"] else []
    parts = {"caps": lambda: caps(people), "labs": lambda: labs(people), "days": days}
    for name in wanted:
        print(parts[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

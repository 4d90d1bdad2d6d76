"""Simulate a dinner table, turn down whom the wearer ignores, and write a report.

With a NAME, run that paper's simulation instead: draw its headline figure, and print harken's
results beside the published ones.

    harken demo miran-meg
"""

import argparse
import base64
import shlex
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import harken
from harken import papers
from harken._base import files
from harken._base.checks import Floats, InputError
from harken._base.progress import working

# The dinner table. The wearer attends to the strangers between the switches, and later joins in.
PEOPLE, DINNER, JOINS, SWITCHES, SNR = 5, 180, 110, (45, 90), -15.0
# The study.
LISTENERS = {"simulated strong": -19.0, "simulated typical": -22.0, "simulated weak": -25.0}  # dB
TRIALS, SECONDS, NULL_DRAWS = 3, 120.0, 19
PRESETS = ("likelihood", "least-squares", "heintz")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", choices=papers.NAMES, metavar="NAME", help=", ".join(papers.NAMES))
    add(
        "--voices",
        type=Path,
        nargs="+",
        default=(),
        metavar="FILE",
        help=f"up to {PEOPLE} audio files of one talker each, in place of the synthetic voices",
    )
    add(
        "--out",
        type=Path,
        default=Path("harken-demo"),
        metavar="DIR",
        help="where the files go (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    if not args.name:
        _dinner_and_study(args)
        return
    if args.voices:
        raise InputError(f"--voices is for the dinner table, and has no part in {args.name}")
    files.writable(picture := args.out / f"{args.name}.png")
    result = papers.reproduce(args.name)
    result.save(picture)
    print(f"{result}\n\nWrote {picture}")


def _dinner_and_study(args: argparse.Namespace) -> None:
    from harken.evaluation._report.page import render

    files.writable(args.out / "report.html")
    with working("listening"):
        dinner = _dine(_voices(args.voices), args.out)
    print("At a simulated dinner table, with unusually clear EEG, the attended conversation gains:")
    for row in dinner["stretches"]:
        print("  {eeg} dB {when}, {what} ({null} dB with no response in the EEG)".format(**row))
    listeners = {}
    for n, (name, snr) in enumerate(LISTENERS.items()):
        trial = partial(harken.simulate.listener, SECONDS, (SECONDS / 2,), subject=n, snr=snr)
        listeners[name] = [trial(TRIALS * n + index) for index in range(TRIALS)]
    _follow_one_listener(listeners["simulated typical"], args.out)

    print(f"\nComparing presets on {len(listeners)} simulated listeners.\n")
    results = harken.evaluation.evaluate(listeners, PRESETS, null=NULL_DRAWS)
    page = render(results, "demo.html", own_voices=bool(args.voices), **dinner)
    files.write_text(args.out / "report.html", page)
    results.save_json(args.out / "results.json")
    print(results)
    print(f"\nWrote {args.out}: open report.html, which plays the sound. To track the new trial:")
    print(f"  cd {shlex.quote(str(args.out))}")
    print("  harken track trial.npz --model listener.harken --out track.csv --plot track.png")


def _voices(paths: Sequence[Path]) -> list[Floats]:
    import soxr

    from harken._cocktail_party import FS
    from harken.io.shared import open_talker
    from harken.simulate._voices import voices

    if not paths:
        return list(voices(DINNER / 4, FS, PEOPLE, seed=0).T)
    if len(paths) > PEOPLE:
        raise InputError(f"--voices takes a file for each of {PEOPLE} people, found {len(paths)}")
    found = []
    for talker in map(open_talker, paths):
        sound = np.concatenate(list(talker.blocks(DINNER)))[:, 0]
        if len(sound) < talker.fs:
            raise InputError(f"{talker.label}: lasts {talker.duration:.2g} s, expected 1 s or more")
        if not np.ptp(sound):
            raise InputError(f"{talker.label}: is silent, expected speech in its first {DINNER} s")
        found.append(soxr.resample(sound - sound.mean(), talker.fs, FS))
    return found


def _dine(voices: Sequence[Floats], out: Path) -> dict[str, Any]:
    """Run the whole chain on a wearer whom it has never met, and again without their response.

    Writes the sounds and the picture, and returns what the page says of them.
    """
    from harken._cocktail_party import FS, HARM, NEURAL_RATE, TABLE, CocktailParty
    from harken._remix import write_wav
    from harken.plots import _style
    from harken.plots._cocktail_party import plot_cocktail_party

    others = [harken.simulate.listener(60.0, (), n, subject=n, snr=SNR) for n in range(10, 16)]
    cohort = harken.Tracker.cohort([x.replace(envelopes=x.envelopes**0.6)] for x in others)
    party = CocktailParty(TABLE._replace(joins=JOINS), voices, DINNER)
    amplitudes = party.envelopes ** (1 / 0.6)  # a simulated listener compresses them itself
    wearer, null = (
        harken.simulate.listener(switches=SWITCHES, envelopes=amplitudes, snr=snr)
        for snr in (SNR, -np.inf)
    )
    ears = {"eeg": party.wear(cohort, wearer.neural)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*follow nobody")  # which is true of the null
        ears["null"] = party.wear(cohort, null.neural)
    attended = wearer.labels[::NEURAL_RATE]

    sounds = {"before.wav": party.scene.microphones[:, :2], "after.wav": ears["eeg"]}
    for name, sound in sounds.items():
        with files.atomic(out / name) as draft:
            write_wav(draft, [sound.clip(-1, 1)], FS, 2)
    titled = {
        "What is turned down: each conversation's level at the ears": ears["eeg"],
        "The null: the same, if the EEG holds no response to speech": ears["null"],
    }
    figure = plot_cocktail_party(party, ("partner", "stranger"), attended, titled)
    _style.save(figure, out / "conversations.png")

    rises = {key: party.benefit(sound)[np.arange(DINNER), attended] for key, sound in ears.items()}
    stretches = []
    for what, start, end in ("only listening", 0, JOINS), ("joining in", JOINS, DINNER):
        row = {"what": what, "when": f"from {start} to {end} s"}
        for key, each in rises.items():
            counted = each[start:end][np.isfinite(each[start:end])]
            row[key] = f"{counted.mean():z.1f}"
            row[f"{key}_harm"] = f"{100 * np.mean(counted < HARM):.0f}"
        stretches.append(row)
    png = base64.b64encode((out / "conversations.png").read_bytes()).decode()
    return {"stretches": stretches, "png": png, "joins": JOINS, "switches": SWITCHES}


def _follow_one_listener(training: "list[harken.Recording]", out: Path) -> None:
    from harken.plots import _style
    from harken.plots.track import plot_track

    tracker = harken.Tracker().fit(training)
    print(f"\nFitted the default tracker to {TRIALS * SECONDS / 60:g} minutes of simulated EEG.")

    snr = LISTENERS["simulated typical"]
    trial = harken.simulate.listener(180.0, (45.0, 90.0, 135.0), seed=100, subject=1, snr=snr)
    track = tracker.track(trial)
    accuracy = (track.talker == trial.window_labels(track.window)).mean()
    print(f"On a new trial with three switches of attention, its accuracy is {accuracy:.0%}.")

    tracker.save(out / "listener.harken")
    trial.save(out / "trial.npz")
    track.save(out / "track.csv")
    figure = plot_track(track, trial, "A simulated listener, tracked causally")
    _style.save(figure, out / "track.png")

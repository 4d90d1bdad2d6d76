"""Simulate a room and listeners, turn up whom they attend to, and write a report."""

import argparse
import textwrap
from pathlib import Path

import numpy as np

import harken
from harken._base import files
from harken.cli._progress import progress, working

LISTENERS = {"simulated strong": -19.0, "simulated typical": -22.0, "simulated weak": -25.0}  # dB
TRIALS, SECONDS = 3, 120.0
SCENE_SECONDS, SCENE_SWITCHES, SCENE_SNR = 120.0, (40.0, 80.0), -15.0
SOUNDS = {"Before: the microphones": "before.wav", "After: at the ears": "after.wav"}
PRESETS = ("likelihood", "heintz", "miran-eeg")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("harken-demo"),
        metavar="DIR",
        help="where the files go (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    from harken.evaluation._report.page import render

    files.writable(args.out / "report.html")
    with working("listening"):
        story = _from_microphones_to_ears(args.out)
    print(textwrap.fill(story, 100), end="\n\n")
    listeners = {
        name: [
            harken.simulate.listener(
                SECONDS, (SECONDS / 2,), TRIALS * n + trial, subject=n, snr=snr
            )
            for trial in range(TRIALS)
        ]
        for n, (name, snr) in enumerate(LISTENERS.items())
    }
    _follow_one_listener(listeners["simulated typical"], args.out)

    # The null control would take a minute by itself.
    print(f"\nComparing presets on {len(listeners)} simulated listeners.\n")
    with progress(what="evaluating", unit="listener", total=len(listeners)) as bar:
        results = harken.evaluation.evaluate(
            listeners, PRESETS, null=0, progress=lambda _: bar.update()
        )
    files.write_text(args.out / "report.html", render(results, "report.html", SOUNDS, story))
    results.save_json(args.out / "results.json")
    print(results)
    print(f"\nWrote {args.out}: open report.html, which plays the sound. To track the new trial:")
    print("  harken track trial.npz --model listener.harken --out track.csv --plot track.png")


def _from_microphones_to_ears(out: Path) -> str:
    """Run the whole chain on a wearer and voices that it has never met.

    Returns what happened, in words.
    """
    from harken._remix import write_wav

    snr = SCENE_SNR
    others = [harken.simulate.listener(60.0, (), n, subject=n, snr=snr) for n in range(10, 16)]
    cohort = harken.Tracker.cohort(
        [trial.replace(envelopes=trial.envelopes**0.6)] for trial in others
    )
    scene = harken.simulate.scene(SCENE_SECONDS, SCENE_SWITCHES, snr=snr)
    eeg = scene.listener
    remixer = harken.realtime.Remixer(
        cohort, neural_rate=eeg.fs, audio_rate=scene.fs, microphones=4
    )

    ears = np.empty((len(scene.microphones), 2), np.float32)
    block = round(scene.fs / eeg.fs)
    for sample, start in enumerate(range(0, len(ears), block)):
        time, part = start / scene.fs, slice(start, start + block)
        remixer.hear(scene.microphones[part], time, ears[part])
        remixer.push_neural(eeg.neural[sample : sample + 1], time)
        remixer.poll()

    for name, sound in zip(SOUNDS.values(), (scene.microphones[:, :2], ears), strict=True):
        with files.atomic(out / name) as draft:
            write_wav(draft, [np.asarray(sound, float)], scene.fs, 2)
    away, back = SCENE_SWITCHES
    return (
        "Two synthetic voices in a simulated room reach four microphones. The listener, whose "
        f"simulated EEG is clearer than a real one's, attends to the left, from {away:g} s to the "
        f"right, and from {back:g} s to the left again. With no calibration, the attended voice "
        f"gains {scene.benefit(ears, remixer.latency):.1f} dB on the other over all "
        f"{SCENE_SECONDS:g} s."
    )


def _follow_one_listener(training: "list[harken.Recording]", out: Path) -> None:
    from harken.plots import _style
    from harken.plots.track import plot_track

    tracker = harken.Tracker().fit(training)
    print(f"Fitted the default tracker to {TRIALS * SECONDS / 60:g} minutes of simulated EEG.")

    snr = LISTENERS["simulated typical"]
    trial = harken.simulate.listener(180.0, (45.0, 90.0, 135.0), seed=100, subject=1, snr=snr)
    track = tracker.track(trial)
    right = (track.talker == trial.window_labels(track.window)).mean()
    print(f"On a new trial with three switches of attention it is right {right:.0%} of the time.")

    tracker.save(out / "listener.harken")
    trial.save(out / "trial.npz")
    track.save(out / "track.csv")
    _style.save(
        plot_track(track, trial, "A simulated listener, tracked causally"), out / "track.png"
    )

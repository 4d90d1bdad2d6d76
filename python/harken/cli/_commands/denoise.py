"""Reduce prepared MEG or EEG trials to the components that follow speech.

Learns time-shift regression on reference sensors, and denoising source separation from trials
that repeat the same speech. The trials that it writes carry both steps, so a model fitted on them
takes raw sensor data, live too. To score a decoder fairly, learn from other trials with --pilot.

  harken denoise trials/ --pilot pilot/ --noise-channels REF1 REF2 REF3 --out denoised/
"""

import argparse
from pathlib import Path

import harken
from harken._base import files
from harken._base.checks import InputError, warn
from harken._base.progress import steps, working
from harken.cli._options import add_settings, load_data


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="one listener's prepared trials: files or folders")
    add("--out", required=True, type=Path, metavar="FOLDER", help="where the new trials go")
    add("--pilot", nargs="+", metavar="DATA", help="the trials to learn from (default: DATA)")
    add("--components", type=int, default=1, metavar="N", help="to keep; 0 skips DSS (default: 1)")
    add("--noise-channels", nargs="+", default=(), metavar="NAME", help="the reference sensors")
    add_settings(parser, harken.Denoiser, shift="SECONDS: largest shift of the reference sensors")


def run(args: argparse.Namespace) -> None:
    trials = [trial for path in args.data for trial in load_data(path)]
    pilot = [trial for path in args.pilot or () for trial in load_data(path)]
    names = [Path(trial.name or "").name for trial in trials]
    if "" in names or len({name.casefold() for name in names}) < len(names):
        names = [f"{number:03d}-{name or 'trial'}" for number, name in enumerate(names)]
    targets = [args.out / f"{name}.npz" for name in names]
    sources = [*args.data, *(args.pilot or ())]
    for source in map(Path, sources):
        if args.out.resolve() == (source if source.is_dir() else source.parent).resolve():
            raise InputError(f"--out must be a folder apart from the input, found {args.out}")
    files.check_outputs(targets, sources)
    files.refuse_other_trials(targets)

    with working("learning"):
        denoiser = harken.Denoiser(
            components=args.components or None, noise_channels=args.noise_channels, shift=args.shift
        ).fit(pilot or trials)
    if args.components and not pilot:
        warn("DSS has learned from these very trials, so they will score too well: give --pilot")
    denoised = [denoiser.transform(trial) for trial in steps(trials, "denoising")]
    files.write_together(zip(targets, (trial.save for trial in denoised), strict=True))
    if denoiser.reliability_ is not None:
        for number, share in enumerate(denoiser.reliability_, 1):
            print(f"DSS {number}: {share:.0%} of its power repeats")
    print(f"wrote {len(denoised)} trials to {args.out}")

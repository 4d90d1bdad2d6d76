"""Fit a tracker to one listener's recordings or to a cohort, and save it as a model file.

A cohort is a model of other listeners, from which a newcomer starts without calibration.

  harken fit DATA --out FILE                          one listener, from several minutes
  harken fit DATA --model starter --out FILE          the same from one minute, with a cohort
  harken fit --cohort ANN BO CY --out FILE            your own cohort
  harken fit --model starter --channels T7 T8 Cz ...  a cohort on another cap, for the C API
"""

import argparse
from pathlib import Path

import harken
from harken._base import checks, files
from harken._base.checks import InputError
from harken._base.progress import steps, working
from harken._presets import DEFAULT, PRESETS
from harken.cli._options import MODEL_HELP, load_data, model_path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="*", type=Path, metavar="DATA", help="recordings or folders")
    start = parser.add_mutually_exclusive_group().add_argument
    start("--cohort", nargs="+", type=Path, metavar="LISTENER", help="a folder or file for each")
    start("--model", type=model_path, metavar="FILE", help=f"start from this cohort; {MODEL_HELP}")
    start(
        "--preset",
        choices=[*PRESETS, "auto"],
        help=f"auto keeps the trained decoder that does best (default: {DEFAULT})",
    )
    add("--out", required=True, type=Path, metavar="FILE", help="the model file")
    add(
        "--remove-leakage",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="project out sound that leaks into the electrodes (default: on)",
    )
    add("--channels", nargs="+", metavar="NAME", help="the cap that a cohort is to serve")
    add("--montage", metavar="NAME", help="MNE's name for its positions, or their file")


def run(args: argparse.Namespace) -> None:
    has_cohort = bool(args.cohort or args.model)
    if not (args.data or args.cohort or (args.model and args.channels)):
        raise InputError("give DATA, or --cohort, or --model with --channels")
    if not has_cohort and (args.channels or args.montage):
        raise InputError("--channels and --montage are for a cohort: give --cohort or --model")
    if not args.remove_leakage and (has_cohort or args.preset == "auto"):
        raise InputError("--no-remove-leakage is for a fit without a cohort or --preset auto")
    inputs = [*args.data, *(args.cohort or []), args.model]
    files.check_results([args.out], inputs, model=True)
    tracker = _cohort(args) if has_cohort else None  # which leaves the choice to the data
    if not has_cohort and args.preset != "auto":
        tracker = harken.Tracker.preset(args.preset or DEFAULT)
        tracker.set_params(decoder__remove_leakage=args.remove_leakage)
    recordings = [r for path in steps(args.data, "reading") for r in _one_listener(path)]
    if tracker is not None and (args.channels or args.montage):
        named = [name for group in args.channels or () for name in group.split(",")]
        channels = named or (recordings[0].channels if recordings else None)
        if channels is None:
            raise InputError("--montage needs the names of the channels: give --channels")
        tracker = tracker.for_cap(channels, args.montage)
    with working("fitting"):
        if tracker is None:
            tracker = harken.Tracker.auto(recordings)
        elif recordings:
            tracker.fit(recordings)
    tracker.save(args.out)
    if recordings:
        _describe_fit(tracker, recordings)
    else:
        print(f"made a cohort of {str(getattr(tracker.decoder, 'cohort', '')).strip('<>')}")
    print(f"wrote {args.out}")


def _one_listener(path: Path) -> list[harken.Recording]:
    recordings = load_data(path)
    if len(names := {recording.listener for recording in recordings} - {None}) > 1:
        raise InputError(
            f"{path} holds {len(names)} listeners, and a model is of one head: "
            "give one of them, or all as --cohort"
        )
    return recordings


def _describe_fit(tracker: harken.Tracker, recordings: list[harken.Recording]) -> None:
    seconds = sum(recording.duration for recording in recordings)
    decoder, smoother = type(tracker.decoder).__name__, type(tracker.smoother).__name__
    print(f"fitted {decoder} and {smoother} to {seconds:.0f} s in {len(recordings)} recording(s)")
    validation = tracker.validation_
    if validation is None:
        print("cross-validated accuracy: unknown, since the recordings have no labels")
    else:
        print(f"cross-validated accuracy: {validation.describe(tracker.decoder.window)}")
        if not validation.beats_chance:
            checks.warn(
                f"this does not beat chance, which reaches {100 * validation.threshold:.1f} %: "
                "check the labels and the alignment of the audio, or record for longer"
            )


def _cohort(args: argparse.Namespace) -> harken.Tracker:
    if args.cohort:
        from harken.evaluation._held_out import loaded
        from harken.evaluation.study import named_listeners

        listeners = named_listeners(args.cohort).values()
        return harken.Tracker.cohort(map(loaded, steps(listeners, "listeners")))
    tracker = harken.Tracker.load(args.model)
    if getattr(tracker.decoder, "cohort", None) is None:
        raise InputError(f"{args.model}: --model must come from a cohort, found one listener's")
    return tracker

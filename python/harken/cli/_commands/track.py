"""Track attention through a recording, and write the probabilities as CSV.

If DATA holds several recordings, each is tracked from its own time 0, and a last column names it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import harken
from harken._base import checks, files
from harken._base.checks import InputError
from harken._base.progress import steps, working
from harken._model import core_decoder
from harken._presets import PRESETS
from harken.cli import _options
from harken.recording import Recording
from harken.track import Track, save_tracks
from harken.tracker import Tracker

_OF_MICROPHONES = "talkers", "ears", "separator_latency", "microphone_channels", "yaw", "yaw_column"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="a recording, or a folder of them")
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("--model", type=_options.model_path, metavar="FILE", help=_options.MODEL_HELP)
    source("--preset", choices=PRESETS, help="one that needs no fitting: miran-*")
    add("--offline", action="store_true", help="estimate each window from the whole recording")
    add("--trial", type=int, metavar="N", help="only this one of DATA's recordings, from 0")
    add("--out", required=True, type=Path, metavar="CSV", help="a row per window")
    add("--plot", type=Path, metavar="PNG", help="probability and interval over time")
    add("--mix", type=Path, metavar="WAV", help="what the listener would have heard")
    add("--audio", nargs="+", type=Path, metavar="WAV", help="the talkers' audio, for --mix")
    add(
        "--microphones", nargs="+", type=Path, metavar="WAV", help="or these, for a mix of two ears"
    )
    _options.add_microphone_files(parser)
    _options.add_separator(parser)
    _options.add_attenuation(parser)


def run(args: argparse.Namespace) -> None:
    _check_arguments(args)
    gains = harken.Gains(attenuation=args.attenuation)
    tracker, recordings = _tracker(args), _data(args)
    tracks = [_track(tracker, r, not args.offline) for r in steps(recordings, "tracking")]

    if args.microphones:
        from harken._remix import write_ears
        from harken.io.shared import open_microphones, open_yaw

        microphones = open_microphones(args.microphones, channels=args.microphone_channels)
        yaw = open_yaw(args.yaw, args.yaw_column, microphones[0].duration)
        separator = _options.separator_of(args)
        with working("separating"):
            write_ears(args.mix, microphones, separator, yaw, recordings[0], tracks[0], gains)
    elif args.mix:
        from harken._remix import write_mix

        write_mix(args.mix, args.audio, recordings[0], tracks[0], gains)
    names = [recording.name or str(index) for index, recording in enumerate(recordings)]
    applied = list(map(gains.apply, tracks))
    save_tracks(args.out, tracks, names if len(tracks) > 1 else None, gain=applied)
    if args.plot:
        from harken.plots import _style
        from harken.plots.track import plot_track

        if len(tracks) > 1:
            warnings.warn("the plot shows the first recording; --trial picks another", stacklevel=1)
        _style.save(plot_track(tracks[0], recordings[0], names[0]), args.plot)
    print(_summary(tracks, recordings))
    print("wrote", ", ".join(str(path) for path in (args.out, args.plot, args.mix) if path))


def _check_arguments(args: argparse.Namespace) -> None:
    if args.audio and args.microphones:
        raise InputError("give --audio or --microphones, not both")
    if bool(args.mix) != bool(args.audio or args.microphones):
        raise InputError(
            "--mix and --audio go together, or --mix and --microphones: a recording holds "
            "envelopes, not audio"
        )
    for name in _OF_MICROPHONES:
        if getattr(args, name) is not None and not args.microphones:
            raise InputError(f"--{name.replace('_', '-')} needs --microphones")
    inputs = [args.data, args.model, args.yaw, *(args.audio or args.microphones or [])]
    files.check_results([args.out, args.plot, args.mix], inputs=inputs)
    if args.plot:
        from harken.plots import _style

        _style.check_path(args.plot)


def _tracker(args: argparse.Namespace) -> Tracker:
    if args.model:
        return Tracker.load(args.model)
    tracker = Tracker.preset(args.preset)
    if core_decoder(tracker, "run").trained:
        raise InputError(
            f"--preset {args.preset} must be fitted to the listener first: "
            f"run 'harken fit DATA --preset {args.preset} --out FILE', then give --model FILE"
        )
    return tracker


def _data(args: argparse.Namespace) -> list[Recording]:
    recordings = _options.load_data(args.data)
    if args.trial is not None:
        return [recordings[checks.integer("--trial", args.trial, 0, len(recordings) - 1)]]
    if args.mix and len(recordings) > 1:
        raise InputError(f"--mix takes one recording, found {len(recordings)}: pick with --trial")
    return recordings


def _track(tracker: Tracker, recording: Recording, causal: bool) -> Track:
    """Track, with the recording's name on whatever is said of it."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            track = tracker.track(recording, causal)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from error
    for warning in caught:
        warnings.warn(f"{recording.name}: {warning.message}", warning.category, stacklevel=1)
    return track


def _summary(tracks: list[Track], recordings: list[Recording]) -> str:
    pairs = zip(recordings, tracks, strict=True)
    labels = np.concatenate([r.window_labels(track.window, len(track)) for r, track in pairs])
    talker = np.concatenate([track.talker for track in tracks])
    latency = tracks[0].latency
    text = f"{len(talker)} windows of {tracks[0].window:g} s, "
    text += f"latency {latency:.3g} s" if np.isfinite(latency) else "offline"
    if (known := labels >= 0).any():
        right, undecided = np.mean((talker == labels)[known]), np.mean(talker[known] < 0)
        wrong = np.mean(((talker != labels) & (talker >= 0))[known])
        text += f": {right:.1%} right, {wrong:.1%} wrong, {undecided:.1%} undecided"
    return text

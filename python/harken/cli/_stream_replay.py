"""What `harken replay` does with a recording: it plays it as two LSL streams."""

import argparse
import math
import sys

import harken
from harken._base import checks
from harken._base.checks import InputError
from harken._base.progress import working
from harken._remix import side_by_side
from harken.io.neural import choose_channels, open_source
from harken.io.shared import MAGNETIC, Timing, align, open_talkers
from harken.live import _lsl
from harken.live._outputs.publisher import STEP, Player, Signal

_RAW_OPTIONS = ("onset", "trigger", "trigger_mask", "occurrence", "fs", "unit")
_LINGER = 3.0  # seconds


def stream(args: argparse.Namespace) -> None:
    speed = checks.number("--speed", args.speed, 0.5, 100)
    wait = math.inf if args.wait is None else checks.number("--wait", args.wait, 0)
    linger = _LINGER * min(speed, 10)  # the faster it plays, the further a reader may lag
    if args.linger is not None:
        linger = checks.number("--linger", args.linger, 0)
    signals = _raw(args) if args.audio else _prepared(args)
    if args.local:
        _lsl.confine()
    player = Player(signals, args.name)
    print(
        f"{args.name}-neural and {args.name}-audio are open: waiting for readers", file=sys.stderr
    )
    with working("waiting for readers"):
        player.wait(wait)
    with working("seconds played") as played:
        for _ in player.play(speed):
            played.update(STEP)
    player.linger(linger)
    print(f"played {played.done:.1f} s")


def _prepared(args: argparse.Namespace) -> tuple[Signal, Signal]:
    if given := [name for name in _RAW_OPTIONS if getattr(args, name) is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} is for a raw file, which needs --audio")
    trials = harken.load(args.data)
    if args.trial is None and len(trials) > 1:
        raise InputError(f"replay takes one trial, found {len(trials)}: pick with --trial")
    recording = trials[checks.integer("--trial", args.trial or 0, 0, len(trials) - 1)]
    labels = [{"label": name} for name in recording.channels or [""] * recording.n_channels]
    return (
        Signal("EEG", recording.fs, labels, [recording.neural], prepared=True),
        Signal("Envelope", recording.fs, _talkers(recording.n_talkers), [recording.envelopes]),
    )


def _raw(args: argparse.Namespace) -> tuple[Signal, Signal]:
    """All of a raw file's channels, for as long as the audio lasts, and that audio."""
    if args.trial is not None:
        raise InputError("--trial is for prepared trials: in a raw file, use --trigger or --onset")
    unused = dict.fromkeys(["end_trigger", "sync", "drift", "duration"])
    timing = Timing(args.onset, args.trigger, args.occurrence, **unused, slack=1.0)
    source = open_source(args.data, fs=args.fs, unit=args.unit, trigger_mask=args.trigger_mask)
    talkers = open_talkers(args.audio)
    if len(rates := sorted({talker.fs for talker in talkers})) > 1:
        raise InputError(f"the talkers' audio must share one rate, found {rates} Hz")
    span = align(source, talkers, timing)
    data = choose_channels(source, keep=source.names)
    kinds = [source.kinds[column] for column in data.columns]
    channels = [
        {"label": name * source.named, "type": kind, "unit": "T" if kind in MAGNETIC else "V"}
        for name, kind in zip(data.channels, kinds, strict=True)
    ]
    content = "MEG" if set(kinds) & set(MAGNETIC) else "EEG"
    kind = "Envelope" if talkers[0].is_envelope else "Audio"
    audio = side_by_side(span.talkers, span.duration)
    return (
        Signal(content, span.fs, channels, data.blocks(span.start, span.stop, span.first)),
        Signal(kind, rates[0], _talkers(len(talkers)), audio),
    )


def _talkers(count: int) -> list[dict[str, str]]:
    return [{"label": f"talker {number}"} for number in range(count)]

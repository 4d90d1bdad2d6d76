"""Measure the delay from the sound card to the amplifier, with clicks on a wire.

  harken delay --board cyton serial_port=/dev/ttyUSB0 --save me.harken
  harken delay --loopback 1         the card's own round trip, from its output to this input

Wire the headphone output, through a divider of about 1000 to 1, to one of the amplifier's channels.
NOBODY MAY WEAR THE CAP MEANWHILE: the wire bridges the amplifier's isolation.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import harken
from harken import _model
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken.cli import _live_options as options
from harken.cli._live_run import stoppable
from harken.cli._text import printable

if TYPE_CHECKING:
    from harken.live._clicks import Delay
    from harken.live._outputs.terminal import Display
    from harken.live._sources.card import Card

_BOTH_EARS = [(0, 1.0), (0, 1.0)]
_ROUGH = 0.01  # seconds of jitter that deserve a warning


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--channel", metavar="NAME", help="that has the wire (default: where clicks are clearest)")
    add("--clicks", type=int, default=30, metavar="N", help="two a second (default: 30)")
    add("--level", type=float, default=-20, metavar="DB", help="of full scale (default: -20)")
    add(
        "--save",
        type=Path,
        metavar="FILE",
        help="store the delay in this model; if there is none yet, it becomes a copy of the "
        f"starter ({options.STARTER_NOTE})",
    )
    options.add_card(parser)
    which = options.add_amplifier(parser)
    which.add_argument("--loopback", type=int, metavar="N", help="the card's own input, from 1")


def run(args: argparse.Namespace) -> None:
    from harken.live._outputs.terminal import Display

    options.check_amplifier(args)
    checks.integer("--clicks", args.clicks, 5, 1000)
    checks.number("--level", args.level, -100, 0)
    if args.loopback is not None:
        if args.save or args.channel:
            raise InputError("--save and --channel are for an amplifier, not for --loopback")
        _round_trip(args, Display())
        return
    options.check_model_output(args.save, [])
    tracker = None
    if args.save:
        tracker = harken.Tracker.load(args.save) if args.save.exists() else harken.Tracker.starter()
    seconds = round(_to_amplifier(args, Display()).seconds, 4)
    if tracker is None:
        print(f"give --audio-delay {seconds:g} to harken listen and calibrate")
        return
    if tracker.audio_delay is None and tracker.validation_ is not None:
        checks.warn(
            f"{args.save} was fitted without a stated delay: if that was on this equipment, it "
            "has learned the delay already, so calibrate again"
        )
    _model.with_audio_delay(tracker, seconds).save(args.save)
    print(f"wrote {args.save}")


def _to_amplifier(args: argparse.Namespace, display: Display) -> Delay:
    from harken.live import _channels, _clicks
    from harken.live._inbox import Inbox
    from harken.live._sources.source import Block

    clock, blocks = options.clock(args), list[Block]()
    source = options.amplifier(args, clock)
    with (
        stoppable(display) as stop,
        options.card(args, clock, _BOTH_EARS, played=1, logs=True) as card,
        Inbox([source], display, args.timeout) as inbox,
    ):
        if not inbox.wait(stop):
            raise KeyboardInterrupt
        neural = _channels.named(inbox.headers["neural"], args.channels)
        columns = list(range(neural.columns))
        if args.channel is not None:
            columns = [_channels.column_of(neural, args.channel, "--channel")]

        def receive() -> float:
            if received := inbox.receive():
                blocks.append(Block(received[1].values[:, columns], received[1].time))
            if inbox.timed_out():
                raise InputError("the amplifier stopped before the clicks did")
            return inbox.now

        _, sent, _ = _play(args, card, _clicks.FOR_AMPLIFIERS, display, stop, receive)
    if not blocks:
        raise InputError(f"{source.title} sent nothing")
    values, stamps = _clicks.aligned(blocks, neural.fs)
    found = {
        _channels.labels_of(neural)[column]: delay
        for column, channel in zip(columns, values.T, strict=True)
        if (delay := _clicks.find(channel, stamps, neural.fs, _clicks.FOR_AMPLIFIERS, sent))
    }
    if not found:
        raise _no_clicks(f"channel {args.channel}" if args.channel else "any channel")
    label = max(found, key=lambda label: found[label].clarity)
    _describe(found[label], f"channel {printable(label)}", args.clicks)
    print(f"audio delay {1e3 * found[label].seconds:.1f} ms, {_spread(found[label])}")
    if found[label].jitter > _ROUGH:
        checks.warn("the stamps are rough. harken averages that out, but more --clicks would help")
    return found[label]


def _round_trip(args: argparse.Namespace, display: Display) -> None:
    from harken.live import _clicks

    def wait() -> float:
        time.sleep(0.05)
        return time.monotonic()

    inputs = checks.integer("--loopback", args.loopback, 1)
    card = options.card(args, time.perf_counter, _BOTH_EARS, inputs=inputs, played=1, logs=True)
    with stoppable(display) as stop, card:
        frames, _, heard = _play(args, card, _clicks.FOR_CARDS, display, stop, wait)
    stamps = np.arange(len(heard)) / card.fs
    delay = _clicks.find(heard, stamps, card.fs, _clicks.FOR_CARDS, frames / card.fs)
    if delay is None:
        raise _no_clicks(f"input {inputs}")
    _describe(delay, f"input {inputs}", args.clicks)
    print(
        f"round trip {round(delay.seconds * card.fs)} frames, {1e3 * delay.seconds:.1f} ms, "
        f"{_spread(delay)}"
    )


def _play(
    args: argparse.Namespace,
    card: Card,
    pitch: float,
    display: Display,
    stopped: Callable[[], bool],
    wait: Callable[[], float],
) -> tuple[Floats, Floats, Floats]:
    """Each click's frame and stamp, and the card's last input. ``wait`` tells the time."""
    from harken.live import _clicks
    from harken.live._sources.playback import Playback

    sound, frames = _clicks.train(args.clicks, pitch, card.fs)
    scaled, logged = 10 ** (args.level / 20) * sound[:, None], []
    display.say(f"playing {args.clicks} clicks on {card.name!r}, for {len(sound) / card.fs:.0f} s")
    with closing(Playback(iter([scaled]), card.core, card.fs)) as playback:
        card.start()
        while not playback.ended:
            if fault := card.fault(wait()):
                raise fault
            if stopped():
                raise KeyboardInterrupt
            logged += card.logged()
    if card.core.underruns:
        display.say(f"sound: underruns {card.core.underruns}")
    logged += card.logged()
    starts = np.cumsum([0] + [len(block.values) for block in logged])
    within = np.searchsorted(starts, frames, side="right") - 1
    sent = np.array([block.time for block in logged])[within] + (frames - starts[within]) / card.fs
    return frames, sent, np.concatenate([block.values[:, -1] for block in logged])


def _describe(delay: Delay, where: str, clicks: int) -> None:
    polarity = ", inverted" if delay.inverted else ""
    print(f"found {len(delay.each)} of {clicks} clicks in {where}{polarity}")


def _spread(delay: Delay) -> str:
    low, high = 1e3 * delay.each.min(), 1e3 * delay.each.max()
    return f"jitter {1e3 * delay.jitter:.1f} ms (from {low:.1f} to {high:.1f})"


def _no_clicks(where: str) -> InputError:
    return InputError(
        f"found no clicks in {where}: check the wire and the volume, or raise --level"
    )

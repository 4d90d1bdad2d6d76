"""How a live command runs: it can be stopped at any moment, and leaves whole files."""

from __future__ import annotations

import argparse
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from harken._base.checks import InputError
from harken.cli import _live_options

if TYPE_CHECKING:
    from harken.live._outputs.output import Output
    from harken.live._outputs.terminal import Display


class Stop:
    """Whether the run has been asked to end. Setting it takes no lock, so a handler may."""

    def __init__(self) -> None:
        self._requested = False

    def request(self, *_: object) -> None:
        self._requested = True

    def __call__(self) -> bool:
        return self._requested


@contextmanager
def stoppable(display: Display) -> Iterator[Stop]:
    """Turn Ctrl-C, a kill and a closed terminal into a request, so that no file is cut short.

    Warnings go through the ``display`` meanwhile.
    """
    stop = Stop()
    names = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # the last is Ctrl-Break on Windows
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    ignored = [n for n in numbers[2:] if signal.getsignal(n) == signal.SIG_IGN]  # under nohup
    handlers = {n: signal.signal(n, stop.request) for n in numbers if n not in ignored}
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: display.say(f"harken: warning: {text}")
            yield stop
    finally:
        display.clear()
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def outputs(args: argparse.Namespace, display: Display) -> Iterator[list[Output]]:
    """Those that `add_tracking` offers, and the stream ``--name``. The files are written last."""
    from harken.live._outputs.osc import OscSender
    from harken.live._outputs.publisher import Publisher
    from harken.live._outputs.results import Results

    results = Results(record=args.record, out=args.out, save=args.save)
    opened: list[Output] = [results]
    try:
        opened += [] if args.name is None else [Publisher(args.name)]
        if args.osc is not None:
            separator = _live_options.separator(args)
            opened.append(OscSender(args.osc, separator.outputs if separator else 2))
        opened += _live_options.page(args, display)
        yield opened
    finally:
        for output in opened:
            output.close()
        display.clear()
        unwritten = results.write()
    if unwritten:
        raise InputError(f"the streams gave no data to write to {unwritten[0]}")

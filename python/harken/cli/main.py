"""Parses the command line, runs a command, and reports how it ended."""

import argparse
import io
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from typing import NoReturn

import harken
from harken._base import files
from harken._base.checks import InputError
from harken.cli import _progress
from harken.cli._commands import (
    calibrate,
    check,
    delay,
    demo,
    denoise,
    evaluate,
    fit,
    info,
    listen,
    live,
    prepare,
    replay,
    separate,
    spectrum,
    track,
    trf,
    trial,
)
from harken.cli._text import printable

_COMMANDS = (
    calibrate, check, delay, demo, denoise, evaluate, fit, info, listen, live, prepare, replay,
    separate, spectrum, track, trf, trial,
)  # fmt: skip
_BAD_INPUT, _INTERNAL_ERROR = 2, 70  # the second is EX_SOFTWARE in sysexits.h


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does: drafts are removed and workers end."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"harken: error: {printable(message)} (see '{self.prog} --help')\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="harken",
        description=harken.__doc__,
        epilog="Set HARKEN_TRACEBACK=1 to see where an error was raised.",
    )
    top.add_argument("--version", action="version", version=f"harken {harken.__version__}")
    choices = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        about = command.__doc__ or ""
        options = choices.add_parser(
            command.__name__.rpartition(".")[2],
            help=about.partition("\n")[0],
            description=about,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.configure(options)
        options.set_defaults(run=command.run)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Bad input gives one line and status 2; with ``HARKEN_TRACEBACK=1`` in the environment, its
    traceback too. A fault in harken itself gives its traceback and status 70.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # any file's name can be printed
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            args = parser().parse_args((sys.argv[1:] if argv is None else argv) or ["--help"])
            with _ended_by_sigterm(), files.guarding_inputs(), _terminal(args):
                return args.run(args) or 0
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (InputError, OSError, ImportError, MemoryError) as error:
            asked = os.environ.get("HARKEN_TRACEBACK", "") not in ("", "0")
            _report(f"error: {str(error) or repr(error)}", with_traceback=asked)
            return _BAD_INPUT
        except Exception as error:
            _report(f"internal error, please report it: {error!r}", with_traceback=True)
            return _INTERNAL_ERROR
        except _Terminated:
            print("harken: terminated", file=sys.stderr)
            return 143
        except KeyboardInterrupt:
            print("harken: interrupted", file=sys.stderr)
            return 130


def _report(message: str, *, with_traceback: bool) -> None:
    """Print the exception that is being handled."""
    with suppress(OSError, ValueError):  # standard output may be full or closed
        sys.stdout.flush()  # so that the error comes last where both go to one file
    if with_traceback:
        traceback.print_exc()
    print(f"harken: {printable(message)}", file=sys.stderr)


@contextmanager
def _terminal(args: argparse.Namespace) -> Iterator[None]:
    """Show progress, and keep that and all messages out of a file that goes to /dev/stdout."""
    paths = [value for value in vars(args).values() if isinstance(value, os.PathLike)]
    taken = {1, 2}.intersection(map(files.descriptor, paths))
    with (
        redirect_stdout(sys.stderr if 1 in taken else sys.stdout),
        nullcontext() if any(map(os.isatty, taken)) else _progress.shown(),
    ):
        yield


@contextmanager
def _ended_by_sigterm() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a second one ends it at once
        raise _Terminated

    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    print(f"harken: warning: {printable(str(message))}", file=sys.stderr)

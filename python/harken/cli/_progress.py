"""One line on a terminal that shows what a command is doing, once it has taken a second."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from harken._base.progress import RUNNING, Task
from harken.cli._text import printable

_DELAY, _INTERVAL = 1.0, 0.25  # seconds


@contextmanager
def shown() -> Iterator[None]:
    """Draw the running tasks below whatever the block prints."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    line = _Line(sys.stderr)
    thread = threading.Thread(target=line.run, daemon=True)
    thread.start()
    try:
        with redirect_stdout(_Above(sys.stdout, line)), redirect_stderr(_Above(sys.stderr, line)):
            yield
    finally:
        line.ended.set()
        thread.join()


class _Line:
    def __init__(self, terminal: TextIO) -> None:
        self.ended, self.lock = threading.Event(), threading.RLock()
        self.is_free = True  # False after a prompt, or a line that the command redraws itself
        self._terminal, self._width = terminal, 0

    def run(self) -> None:
        started = time.monotonic()
        self.ended.wait(_DELAY - _INTERVAL)
        while not self.ended.wait(_INTERVAL):
            tasks = RUNNING.copy()
            doing = " > ".join(map(_described, tasks)) or "working"
            is_wanted = all(task.what for task in tasks)
            self.draw(f"{_clock(time.monotonic() - started)} {doing}" if is_wanted else "")
        self.draw("")

    def draw(self, text: str) -> None:
        text = printable(text)[: shutil.get_terminal_size().columns - 1]
        with self.lock, suppress(OSError):  # a terminal that was closed must not end the work
            if self.is_free and (text or self._width):
                padded, self._width = text.ljust(self._width), len(text)
                print(f"\r{padded}", end="" if text else "\r", file=self._terminal, flush=True)


class _Above:
    """A stream that takes the line away before it writes."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line, self._is_seen = stream, line, stream.isatty()

    def write(self, text: str) -> int:
        with self._line.lock:
            self._line.draw("")
            if text and self._is_seen:
                self._line.is_free = text.endswith("\n")
                return self._stream.write(text)
        return self._stream.write(text)  # a pipe may block, which must not stop other threads

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _described(task: Task) -> str:
    if not task.total:
        return f"{task.what} {task.done:.0f}" if task.done else task.what
    count = f"{task.done:.0f}/{task.total:.0f}"
    left = task.ends - time.monotonic()
    return f"{task.what} {count}" + f" ({_clock(left)} left)" * (left >= 1)


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))

"""What the live commands show in the terminal."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from harken.realtime import Report, StreamReport
from harken.track import Track

_ERASE = "\r\x1b[K"
_UNSTARTED = StreamReport(False, False, 0, 0, 0.0, 0.0, 0.0, 0.0)


class Display:
    """Lines of news, and on a terminal one more that is redrawn: a bar per talker.

    That line ends with ``status``, and ``copy_to`` gets the news as well.
    """

    def __init__(self, *, redraws: bool = True) -> None:
        self.status = ""
        self.copy_to: Callable[[str], object] = lambda line: None
        self._terminal = redraws and sys.stderr.isatty()
        self._held: list[str] | None = None
        self.restart()

    def restart(self) -> None:
        """Follow a new session, whose time and counts begin at 0."""
        self._told = {"neural": _UNSTARTED, "audio": _UNSTARTED}
        self._last_look, self._has_cues = -math.inf, False

    def say(self, text: str, *, at_once: bool = False) -> None:
        self.copy_to(line := blanked(text))
        if at_once or self._held is None:
            self._write_line(line)
        else:
            self._held.append(line)

    @contextmanager
    def holding_news(self) -> Iterator[None]:
        """Keep news off the screen until the end. `copy_to` still gets it at once."""
        held: list[str] = []
        self._held = held
        try:
            yield
        finally:
            self._held = None
            for line in held:
                self._write_line(line)

    def show(self, time: float, track: Track | None = None) -> None:
        """Redraw the last line."""
        if self._terminal:
            if track and track.followed is not None:  # for good, so that the line does not jump
                self._has_cues |= not np.allclose(track.followed, track.probability, atol=0.01)
            width, end = shutil.get_terminal_size().columns - 1, self.status and f"  {self.status}"
            room = width - 10 - len(end)
            middle = bars(track, room, has_cues=self._has_cues) if track else "recording"
            line = f"{time:7.1f} s {middle}{end}"[:width]
            self._write(f"\r{line}\x1b[K")

    def clear(self) -> None:
        """Take the redrawn line away."""
        if self._terminal:
            self._write(_ERASE)

    def due(self, time: float) -> bool:
        """Whether `follow` is due: a bad link would otherwise fill the screen."""
        return time - self._last_look >= 0.5

    def follow(self, time: float, report: Report) -> None:
        """Tell what has happened to the streams since the last call."""
        self._last_look = time
        for role, now in ("neural", report.neural), ("audio", report.audio):
            before, self._told[role] = self._told[role], now
            if now.stalled != before.stalled:
                state = "has stopped" if now.started else "has sent nothing yet"
                self.say(f"{time:.1f} s: the {role} stream {state if now.stalled else 'is back'}")
            elif now.gaps > before.gaps and not now.stalled:
                self.say(f"{time:.1f} s: the {role} stream lost {now.lost - before.lost:.3g} s")
            if (repeated := now.repeated - before.repeated) > 0:
                self.say(f"{time:.1f} s: the {role} stream's stamps went back by {repeated:.3g} s")
            if now.clock_resets > before.clock_resets:
                self.say(f"{time:.1f} s: the clock of the {role} stream was reset")

    def summarise(self, time: float, report: Report) -> None:
        for role, stream in ("neural", report.neural), ("audio", report.audio):
            self.say(
                f"{role}: {stream.lost:.3g} s lost, gaps {stream.gaps}, "
                f"clock resets {stream.clock_resets}, drift {round(1e6 * stream.drift):+d} ppm, "
                f"jitter {1e3 * stream.jitter:.1f} ms"
            )
        self.say(f"{time:.1f} s in all, {report.unpaired:.1f} s without audio")

    def _write_line(self, line: str) -> None:
        self._write(f"{_ERASE if self._terminal else ''}{line}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a terminal that was closed must not cost the files
            print(text, end="", file=sys.stderr, flush=True)


def blanked(text: str) -> str:
    """Names come from the network, so control characters must go."""
    return "".join(c if c.isprintable() else " " for c in text)


def bars(track: Track, width: int, *, has_cues: bool) -> str:
    """The last window: the number, bar and probability of each talker who is there.

    Those decided on have a mark. If cues add to the EEG, what it says alone comes last.
    """
    shown = eeg = track.probability[-1]
    talkers = np.arange(len(eeg)) if track.present is None else np.flatnonzero(track.present[-1])
    if not len(talkers):
        return "no talker has been heard"
    marked, end = np.arange(len(eeg)) == track.talker[-1], ""
    if has_cues and track.followed is not None:
        shown, end = track.followed[-1], "  EEG" + "".join(f"{p:5.0%}" for p in eeg[talkers])
        marked = shown > 0.5
    if track.own_voice is not None and track.own_voice[-1]:  # which leaves the EEG unused
        end = f"{'  own voice':{len(end)}}"
    length = max(0, min(24, (width - len(end)) // len(talkers) - 11))
    filled = ["#" * round(p * length) for p in shown]
    each = (
        f"{'>' if marked[k] else ' '}{k} [{filled[k]:{length}}] {shown[k]:4.0%}" for k in talkers
    )
    return " ".join(each) + end

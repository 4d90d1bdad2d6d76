"""What a command shows on a terminal while it works."""

import io
import sys
import time

import pytest

from harken._base.progress import RUNNING, steps, working
from harken.cli import _progress
from harken.cli._commands import info
from harken.cli.main import main


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 20
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.005)

    def screen(self):
        """The lines as they look once each carriage return has had its effect."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture
def run(monkeypatch):
    def run(work, stream):
        monkeypatch.setattr(_progress, "_DELAY", 0.01)
        monkeypatch.setattr(_progress, "_INTERVAL", 0.01)
        monkeypatch.setattr(info, "run", lambda args: work(stream))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            main(["info"])
        assert not RUNNING
        return stream

    return run


def test_any_command_shows_a_clock_and_its_steps_and_leaves_only_its_own_lines(run):
    def work(terminal):
        terminal.wait_for(" working")
        print("first")
        with working("fitting"):
            for number in steps(range(2), "folds", 10_000):
                terminal.wait_for(f"fitting > folds {number}/10000")
                time.sleep(0.01)
        raise OSError("last")

    terminal = run(work, Terminal())
    assert "left)" in terminal.getvalue()
    assert terminal.screen() == ["first", "harken: error: last", ""]


def test_nothing_is_drawn_over_a_prompt_or_while_it_is_hidden(run):
    def work(terminal):
        print("ready? ", end="")
        with working("asking"):
            time.sleep(0.1)
        with working(""), working("hidden"):
            time.sleep(0.1)
            print()
            time.sleep(0.1)

    written = run(work, Terminal()).getvalue()
    assert "ready? \n" in written
    assert "asking" not in written
    assert "hidden" not in written


def test_a_log_file_gets_no_progress(run):
    assert not run(lambda _: time.sleep(0.1), io.StringIO()).getvalue()

"""Nothing that `harken live --record` was given, or found, is lost."""

import sys

import numpy as np
import pytest

import harken
from harken.cli.main import main
from harken.live._outputs import journal

ROWS = np.random.default_rng(0).random((64, 2))

RECORDER = """
import pathlib, sys, numpy as np, harken
from harken.live._outputs import journal
rows = np.ones((64, 2))
kept = journal.Journal(pathlib.Path("a.npz"), harken.Recording(rows, rows, 64))
"""
HELD = """
kept.append(rows, rows)
print("recording", flush=True)
sys.stdin.read()
"""
FULL = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
for _ in range(9):
    kept.append(rows, rows)
print("went on")
"""


def test_an_earlier_recording_is_kept_where_load_passes_over_it(tmp_path):
    target = tmp_path / "1.npz"
    harken.Recording(ROWS[:9], ROWS[:9], 64).save(target)
    for number in 1, 2:
        earlier = target.read_bytes()
        kept = journal.Journal(target, harken.Recording(ROWS, ROWS, 64))
        kept.append(number * ROWS, ROWS)
        with pytest.warns(harken.DataWarning, match=f"kept as 1.npz.{number}.bak"):
            kept.settle()
        assert (tmp_path / f"1.npz.{number}.bak").read_bytes() == earlier
    assert [trial.duration for trial in harken.load(tmp_path)] == [1]


def test_a_journal_in_use_is_left_alone_until_its_run_dies(spawn, tmp_path, capsys):
    recorder, target = spawn("-c", RECORDER + HELD), str(tmp_path / "a.npz")
    assert recorder.stdout.readline() == "recording\n"
    for option in "--recover", "--record":
        assert main(["live", "--local", option, target]) == 2
        assert "still going" in capsys.readouterr().err
    recorder.kill()
    recorder.wait()
    assert main(["live", "--recover", target]) == 0
    assert harken.Recording.read(target).duration == 1


def test_of_two_runs_that_waited_to_record_one_trial_the_second_is_refused(tmp_path):
    target, like = tmp_path / "a.npz", harken.Recording(ROWS, ROWS, 64)
    (first := journal.Journal(target, like)).append(ROWS, ROWS)
    with pytest.raises(harken.InputError, match="another run is recording"):
        journal.Journal(target, like)
    assert first.settle() and harken.Recording.read(target).duration == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_ends_only_the_recording(spawn, tmp_path):
    said = spawn("-c", RECORDER + FULL).communicate()[0]
    assert "cannot write a.npz.part" in said and said.endswith("went on\n")
    journal.recover(tmp_path / "a.npz")
    assert harken.Recording.read(tmp_path / "a.npz").duration > 2

"""Runs each tutorial's `sh` blocks as one script, and checks what the researcher's arrives at."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harken

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"

# One worker runs them all, so that no page runs twice.


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """Run a page, once, and return the folder that it leaves."""
    for package in ("mne", "edfio", "pybv"):
        pytest.importorskip(package)
    if not (shutil.which("espeak-ng") and shutil.which("bash")):
        pytest.skip("needs espeak-ng and bash")

    def run(script, folder):
        # A session of its own hides the streams of any other run on this machine.
        config = folder / "lsl.cfg"
        config.write_text(f"[multicast]\nResolveScope = machine\n[lab]\nSessionID = {uuid4()}\n")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            ["bash", "-e", "-c", script],
            cwd=folder,
            env=os.environ | {"PATH": path, "LSLAPICFG": str(config)},
            capture_output=True,
            text=True,
            timeout=900,  # the commands wait on each other; this only ends a run that hangs
        )
        assert done.returncode == 0, done.stdout + done.stderr

    @cache
    def begun(block):
        """The pages share their first block, which makes the study."""
        folder = tmp_path_factory.mktemp("start")
        for script in TUTORIALS.glob("*.py"):
            shutil.copy(script, folder)
        run(block, folder)
        return folder

    @cache
    def followed(page):
        first, *rest = re.findall(r"^```sh\n(.*?)^```", (TUTORIALS / page).read_text(), re.M | re.S)
        folder = tmp_path_factory.mktemp(page.removesuffix(".md"))
        shutil.copytree(begun(first), folder, dirs_exist_ok=True)
        run("".join(rest), folder)
        return folder

    return followed


@pytest.mark.parametrize("page", sorted(page.name for page in TUTORIALS.glob("*.md")))
def test_the_commands_run(followed, page):
    assert any(followed(page).rglob("*.harken"))


def test_raw_files_lead_to_the_right_talker(followed):
    folder = followed("researcher.md")
    track = np.genfromtxt(folder / "track.csv", delimiter=",", names=True)
    assert np.mean(track["talker"] == 1) > 0.85
    assert track["p_1"][-10:].mean() > 0.8
    (summary,) = json.loads((folder / "results.json").read_text())["summary"]
    assert (summary["listeners"], summary["trials"]) == (10, 40)
    assert summary["window_accuracy"] > summary["chance_level"]
    assert "S2" in (folder / "report.html").read_text(encoding="utf-8")


def test_raw_files_lead_to_the_planted_interaction_and_two_figures(followed):
    folder = followed("researcher.md")

    def table(name):
        return np.genfromtxt(folder / name, delimiter=",", names=True, dtype=None, encoding="utf-8")

    trials = pd.read_csv(folder / "tables/trials.csv")
    means = trials.pivot_table("window_accuracy", ["hearing", "listener"], "condition")
    gain = means.aided - means.unaided
    tests = (
        pd.read_csv(folder / "tables/comparisons.csv")
        .set_index(["measure", "between", "factor"])
        .sort_index()
    )
    p = tests.p_holm["window_accuracy", "interaction", "hearing"]
    assert p == pytest.approx(stats.ttest_ind(gain["impaired"], gain["normal"], equal_var=False)[1])
    assert p < 0.05 and gain["impaired"].mean() > gain["normal"].mean()
    for figure in "interaction-condition-hearing", "response":
        assert "</svg>" in (folder / "figures" / f"{figure}.svg").read_text(encoding="utf-8")
    rows = table("trf.csv")
    mean = rows[(rows["listener"] == "grand average") & (rows["channel"] == "Cz")]
    assert mean["lag"][mean["attended"].argmin()] == pytest.approx(0.1, abs=0.02)
    assert mean["attended"].min() < 1.5 * mean["ignored"].min()


@pytest.mark.parametrize("listener", ["S1", "S2"], ids=["EDF", "BrainVision"])
def test_the_talker_is_found_only_when_the_files_are_aligned(followed, listener):
    trials = harken.load(followed("researcher.md") / "prepared" / listener)

    def evidence(trials):
        """For the attended talker over the other, by held-out trial and second."""
        rows = []
        for train, test in ((trials[:2], trials[2:]), (trials[2:], trials[:2])):
            decoder = harken.decoders.Likelihood(window=1.0).fit(train)
            rows += [decoder.scores(t) @ ([-1, 1] if t.attended else [1, -1]) for t in test]
        return np.array(rows)

    assert [trial.n_channels for trial in trials] == [16] * 4
    aligned = evidence(trials)
    assert (aligned.sum(axis=1) > 0).all()
    # In 120 windows, 65 % is three standard deviations above chance.
    # A floor of 80 % cannot hold: a minute of training gives these two listeners 70 and 73 %.
    assert np.mean(aligned > 0) > 0.65
    misaligned = evidence([t.replace(neural=np.roll(t.neural, 7 * 64, axis=0)) for t in trials])
    assert 0.35 < np.mean(misaligned > 0) < 0.65

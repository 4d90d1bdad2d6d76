import numpy as np
import pytest

import harken
from harken.cli._commands.track import _summary
from harken.cli.main import main

CAP = ["--model", "starter", "--channels", "A1", "A2", "A3", "--montage"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ["ann.npz", "--model", "starter", "--no-remove-leakage"],
            "--no-remove-leakage is for a fit",
        ),
        (["--cohort", "ann.npz", "--no-remove-leakage"], "--no-remove-leakage is for a fit"),
        (["--cohort", "ann.npz", "./ann.npz"], "listeners must be distinct"),
        ([*CAP, "absent.elc"], "montage must be a file or one of"),
        ([*CAP, "empty.elc"], "empty.elc cannot be read as a montage"),
    ],
)
def test_a_mistake_with_a_cohort_is_named(options, message, tmp_path, monkeypatch, capsys):
    if "--montage" in options:
        pytest.importorskip("mne")
    monkeypatch.chdir(tmp_path)
    harken.simulate.listener(20.0, channels=3).replace(channels=["Cz", "T7", "T8"]).save("ann.npz")
    (tmp_path / "empty.elc").touch()
    assert main(["fit", *options, "--out", "model.harken"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "model.harken").exists()


def test_a_track_that_is_never_wrong_says_so_without_a_minus_sign():
    recording = harken.simulate.listener(20.0, switches=(), channels=1)
    probability = np.array([[0.5, 0.5]] + [[0.9, 0.1]] * 79)
    track = harken.Track(np.arange(1, 81) / 4, probability, None, None, 0.0, 0.25)
    assert "98.8% right, 0.0% wrong" in _summary([track], [recording])

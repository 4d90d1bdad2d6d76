import re

import numpy as np
import pytest

import harken
from harken.cli.main import main
from harken.evaluation._checkup import ByDelay, _of_response
from harken.evaluation._delays import held_out_by_delay, with_later_speech

NAMES = ["Fz", "<b>Cz", "Pz", "T7", "T8", "Oz"]


def checked(folder, capsys, change=lambda recording: recording, *options, snr=-14):
    (folder / "ann").mkdir()
    for number, trial in enumerate(harken.simulate.trials(4, 40.0, channels=6, snr=snr)):
        change(trial.replace(channels=NAMES)).save(folder / "ann" / f"{number}.npz")
    assert main(["check", str(folder / "ann"), *map(str, options)]) == 0
    lines = capsys.readouterr().out.splitlines()
    return {line[4:20].strip(): line[21:] for line in lines if line.startswith("  !")}, lines


def late(recording):
    return recording.replace(neural=np.roll(recording.neural, -16, axis=0))


def test_sound_recordings_raise_no_doubt(tmp_path, capsys):
    doubts, lines = checked(tmp_path, capsys)
    assert not doubts and any("response" in line and "yes" in line for line in lines)


def test_a_delay_that_is_not_clear_is_not_named():
    margins = 1 + np.random.default_rng(0).normal(size=200) + np.c_[[0.01, 0.0]]
    by_delay = ByDelay(np.array([-0.125, 0]), np.array([0.71, 0.7]), margins, 1.0)
    assert _of_response(by_delay, None, False)[1].text == "no delay is clear"


def test_no_response_is_not_found_at_some_delay(tmp_path, capsys):
    doubts, _ = checked(tmp_path, capsys, snr=-np.inf)
    assert list(doubts) == ["response"] and doubts["response"].startswith("not clear at any")


def test_a_delay_is_found_by_refitting(tmp_path, capsys):
    doubts, _ = checked(tmp_path, capsys, late)
    assert float(doubts["delay"].split()[4]) == pytest.approx(-250, abs=70)


def test_a_delay_is_found_with_a_model(tmp_path, capsys):
    harken.Tracker.preset("likelihood").fit(
        harken.simulate.trials(3, channels=6, snr=-14, seed=1)
    ).save(tmp_path / "m")
    doubts, _ = checked(tmp_path, capsys, late, "--model", tmp_path / "m")
    assert "-0.250 s more of --audio-delay" in doubts["delay"]


def test_faults_are_named_and_names_stay_text(tmp_path, capsys):
    speech = harken.simulate.listener(40.0).envelopes

    def spoiled(recording):
        size, heard = recording.neural.std(), speech[:, recording.labels[0]]
        neural = recording.neural + 0.3 * size * np.outer(heard / heard.std(), [1, 0, -1, 1, 2, 0])
        neural[:, 1] += 50 * size * np.random.default_rng(0).normal(size=len(neural))
        neural[600:1000] *= 6
        return recording.replace(neural=neural, envelopes=speech)

    doubts, lines = checked(tmp_path, capsys, spoiled, "--out", tmp_path / "check.html")
    assert {"electrodes", "artefacts", "leakage"} <= set(doubts)
    assert any("repeated speech" in line and "kept on one side" in line for line in lines)
    assert "<b>Cz (noisy" in doubts["electrodes"]
    page = (tmp_path / "check.html").read_text()
    assert "&lt;b&gt;Cz" in page and "<b>" not in page and "data:image" in page


def test_without_labels_a_strong_response_is_still_seen(tmp_path, capsys):
    doubts, lines = checked(tmp_path, capsys, lambda r: r.replace(attended=None), snr=-8)
    assert not doubts and "it takes two talkers and labels" in lines[-1]


def test_preparing_again_as_advised_removes_the_delay(tmp_path, capsys):
    whole = harken.simulate.listener(125.0, (), channels=6, snr=-10)
    np.save(tmp_path / "eeg.npy", whole.neural)
    np.save(tmp_path / "speech.npy", whole.envelopes[128:-128])  # it starts at 2 s

    def prepared_and_checked(onset):
        files = ["--neural", tmp_path / "eeg.npy", "--envelopes", tmp_path / "speech.npy"]
        options = ["--fs", 64, "--envelope-fs", 64, "--attended", 0, "--onset", onset]
        assert main(["prepare", *map(str, [*files, *options, "--out", tmp_path / "a.npz"])]) == 0
        assert main(["check", str(tmp_path / "a.npz")]) == 0
        return capsys.readouterr().out

    advice = re.search(
        r"give (\S+) s more of .* --onset when preparing", prepared_and_checked(2.25)
    )
    assert "off the audio" not in prepared_and_checked(2.25 + float(advice[1]))


def test_shared_sums_score_each_delay_as_a_refit_does():
    trials = harken.simulate.trials(3, 30, channels=6, snr=-8)
    delays = np.array([-0.25, 0.0, 0.125])
    for delay, shared in zip(delays, held_out_by_delay(trials, delays), strict=True):
        moved = [with_later_speech(trial, delay) for trial in trials]
        refitted = harken.decoders.Likelihood().fit_held_out(moved)
        ours, theirs = (np.hstack([x @ [1, -1] for _, x in each]) for each in (shared, refitted))
        assert np.corrcoef(ours, theirs)[0, 1] > 0.97

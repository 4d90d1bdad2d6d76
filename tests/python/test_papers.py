import numpy as np
import pytest

from harken import InputError, Tracker, papers, simulate
from harken.cli.main import main
from harken.papers import akram2016, heintz, miran2018, mixture_dynamics, spike_spectra


@pytest.mark.parametrize("name", papers.NAMES)
def test_each_paper_gives_a_figure_and_a_table_beside_the_published_one(name, tmp_path):
    result = papers.reproduce(name, [1])
    result.save(tmp_path / "figure.png")
    assert all(panel.has_data() for panel in result.figure.axes)
    assert any(ours and theirs for _, ours, theirs in result.rows)
    assert all(cell in str(result) for row in result.rows for cell in row)
    assert "nan" not in str(result)


@pytest.mark.parametrize(
    ("name", "seeds", "message"),
    [("miran", None, "miran-eeg"), ("akram", [], "number of seeds"), ("akram", [-1], "each seed")],
)
def test_bad_arguments_are_named(name, seeds, message):
    with pytest.raises(InputError, match=message):
        papers.reproduce(name, seeds)


def easiest(tracker, simulator, **options):
    return [miran2018.run(tracker, simulator, 1, seed, **options) for seed in range(6)]


def accuracy(runs):
    return np.mean([run.correct for run in runs])


def test_the_meg_preset_does_as_well_as_the_papers_settings():
    paper = easiest(miran2018.meg_tracker(), simulate.miran_meg)
    preset = easiest(Tracker.preset("miran-meg"), simulate.miran_meg)
    assert accuracy(preset) > accuracy(paper) - 0.04 > 0.85
    assert np.mean([run.transition_delay for run in preset]) < 4


def test_the_l1_marker_flips_back_only_on_signals_as_they_are():
    runs = easiest(miran2018.eeg_tracker("l1"), simulate.miran_eeg)
    printed = easiest(miran2018.eeg_tracker("l1", as_printed=True), simulate.miran_eeg)
    assert not any(run.flips_back for run in runs) and any(run.flips_back for run in printed)
    assert accuracy(runs) > 0.9
    assert accuracy(easiest(Tracker.preset("miran-eeg"), simulate.miran_eeg)) > accuracy(printed)
    assert accuracy(easiest(miran2018.eeg_tracker("l1"), simulate.miran_eeg, null=True)) < 0.7


def test_akrams_listener_is_followed_at_the_papers_lowest_snr_and_not_on_other_speech():
    windows = np.arange(240), akram2016.TARGET
    runs = [akram2016.run(-15, seed) for seed in range(4)]
    sure = {way: np.mean([run[way].lower[windows] > 0.5 for run in runs]) for way in runs[0]}
    assert sure["preset akram, causal"] > sure["the paper's prior, batch"] > 0.4
    assert sure["null control: other speech"] < 0.2


def test_heintzs_scores_are_right_as_often_as_asked_and_smooth_as_published():
    scores, attended = heintz.simulate(heintz.Experiment())
    assert np.mean(scores.argmax(axis=1) == attended) == pytest.approx(0.582, abs=0.01)
    found = heintz.run("forward-backward", heintz.Experiment(switches=400))
    assert found == pytest.approx(heintz.PUBLISHED["forward-backward"], abs=3)


def test_only_heavy_smoothing_loses_the_upper_tone():
    found = spike_spectra.run(spike_spectra.CASES["40 trains"])
    both = {name for name, one in found.items() if np.allclose(one.peaks()[:2], [1, 10], atol=0.25)}
    assert {"sparse", "sparse, as published"} <= both
    assert not both & {"PSTH, wide", "state space"}


def test_the_mixture_beats_both_baselines():
    recording = mixture_dynamics.simulate()
    rls, gaussian, mixture = (
        mixture_dynamics.error(estimator.fit(recording).responses(recording))
        for estimator in mixture_dynamics.estimators().values()
    )
    assert mixture_dynamics.error(mixture_dynamics.truth()) == 0 < mixture < gaussian < rls


def test_the_demo_draws_a_paper_and_prints_its_table(tmp_path, capsys):
    assert main(["demo", "heintz", "--out", str(tmp_path / "new")]) == 0
    assert (tmp_path / "new/heintz.png").stat().st_size > 10_000
    printed = capsys.readouterr()
    assert "97.2 %, 17.0 s" in printed.out and not printed.err
    assert main(["demo", "heintz", "--voices", "one.wav"]) == 2
    assert "--voices" in capsys.readouterr().err

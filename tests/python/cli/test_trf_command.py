import csv
import itertools
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import harken
from harken.cli.main import main


@pytest.fixture
def trial(tmp_path):
    recording = harken.simulate.listener(duration=20.0, switches=(10.0,), channels=3, snr=0.0)
    recording.replace(channels=["Fz", "=Cz", "Pz"]).save(tmp_path / "trial.npz")
    return tmp_path / "trial.npz"


def trf(trial, *options):
    return main(["trf", str(trial), "--out", str(trial.with_name("trf.csv")), *map(str, options)])


def table(trial):
    with trial.with_name("trf.csv").open() as file:
        return list(csv.DictReader(file))


def rows_of(folder, name, **wanted):
    with (folder / f"{name}.csv").open() as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def test_static_table_holds_the_library_s_result(trial):
    assert (
        trf(trial, "--method", "static", "--duration", 0.25, "--plot", trial.with_name("trf.png"))
        == 0
    )
    model = harken.decoders.StaticTRF(early=None, duration=0.25).fit(harken.load(trial))
    rows = [row for row in table(trial) if row["channel"] == "'=Cz"]
    for column, expected in [
        ("lag", model.lags_),
        ("attended", model.attended_[:, 1]),
        ("ignored", model.ignored_[:, 1]),
    ]:
        assert_allclose([float(row[column]) for row in rows], expected)
    assert trial.with_name("trf.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "model"),
    [
        (["mixture", "--components", 2], harken.trf.DynamicTRF(components=2)),
        (["gaussian", "--channel", "pz"], harken.trf.DynamicTRF(components=1, channel=2)),
        (["rls", "--channel", 1, "--window", 1], harken.trf.RecursiveTRF(channel=1, window=1)),
    ],
)
def test_dynamic_table_holds_the_library_s_result(trial, options, model):
    assert trf(trial, "--method", *options) == 0
    (recording,) = harken.load(trial)
    expected = model.fit(recording).responses(recording)
    rows = [row for row in table(trial) if row["talker"] == "1"]
    assert {row["recording"] for row in rows} == {"trial"}
    for column, values in [
        ("time", expected.time),
        ("m50_latency", expected.m50().latency[:, 1]),
        ("m100", expected.m100().amplitude[:, 1]),
        ("lag_0.125", expected.trf[:, 8, 1]),
    ]:
        assert_allclose([float(row[column]) for row in rows], values)


def test_a_dynamic_trf_is_plotted(trial):
    assert trf(trial, "--method", "rls", "--plot", trial.with_name("trf.svg")) == 0
    assert "M100" in trial.with_name("trf.svg").read_text()


def test_a_static_trf_needs_the_attended_talker(trial, capsys):
    harken.load(trial)[0].replace(attended=None).save(trial)
    assert trf(trial, "--method", "static") == 2
    assert "--attended" in capsys.readouterr().err
    assert trf(trial, "--method", "static", "--attended", 0) == 0
    assert np.isfinite([float(row["attended"]) for row in table(trial)]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--window", 1], "--window does not apply"),
        (["--method", "rls", "--trial", 1], "--trial"),
        (["--method", "rls", "--channel", "Oz"], "Fz, =Cz, Pz"),
        (["--method", "rls", "--duration", 0.05], "--duration"),
        (["--method", "mixture", "--components", 0], "components"),
        (["--plot", "trf.doc"], ".png"),
        (["--duration", 60], "lags times features"),
        (["--penalty", "onsets=1"], "must name the features"),
    ],
)
def test_bad_options_give_one_line_and_no_file(trial, capsys, options, message):
    assert trf(trial, *options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in trial.parent.iterdir()] == ["trial.npz"]


def test_the_recording_is_not_overwritten(trial):
    assert main(["trf", str(trial), "--out", str(trial)]) == 2
    assert harken.load(trial)[0].n_channels == 3


@pytest.fixture
def study(tmp_path):
    for subject in range(2):
        trials = harken.simulate.trials(3, 15, subject=subject, channels=4, snr=-5)
        for k, recording in enumerate(trials):
            named = recording.replace(channels=["Fz", "Cz", "T7", "T8"])
            named.save(tmp_path / f"S{subject}" / f"{k}.npz")
    return [tmp_path / "S0", tmp_path / "S1"]


def test_ridge_fits_each_listener_and_averages_them(study, tmp_path):
    mne = pytest.importorskip("mne")
    outputs = ["--out", tmp_path / "trf.csv", "--evoked", tmp_path / "trf-ave.fif"]
    outputs += ["--plot", tmp_path / "trf.svg", "--correlations", tmp_path / "r.csv"]
    assert main(["trf", *map(str, study + outputs), "--method", "ridge", "--penalty", "0.1"]) == 0
    models = [harken.trf.RidgeTRF(penalty=0.1).fit(harken.load(path)) for path in study]
    each = [model.attended_[:, 0].T for model in models]
    rows = table(study[0])
    assert list(dict.fromkeys(row["listener"] for row in rows)) == ["S0", "S1", "grand average"]
    written = np.reshape([float(row["attended"]) for row in rows], (3, 4, -1))
    assert_allclose(written, [*each, np.mean(each, axis=0)])
    attended, _ = mne.read_evokeds(tmp_path / "trf-ave.fif", verbose="error")
    assert_allclose(attended.data, written[2], rtol=1e-5)
    correlations = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1, usecols=2)
    assert_allclose(correlations, np.ravel([model.correlation_ for model in models]))


@pytest.mark.parametrize("method", [None, "likelihood", "static", "rls"])
def test_listeners_are_never_pooled(study, tmp_path, capsys, method):
    out = tmp_path / "trf.csv"
    status = main(["trf", str(tmp_path), "--out", str(out), *(["--method", method] * bool(method))])
    if method in ("static", "rls"):
        assert status == 2 and "takes one listener, found S0, S1" in capsys.readouterr().err
    else:
        assert {row["listener"] for row in table(out)} == {"S0", "S1", "grand average"}


def test_results_find_the_effects_that_a_study_has_and_no_others(tmp_path):
    """Noise halves the peak at 47 ms in both groups, and onsets evoke nothing."""
    mne, random = pytest.importorskip("mne"), np.random.default_rng(0)
    for subject, (condition, size) in itertools.product(range(8), [("quiet", 1), ("noise", 0.5)]):
        speech = random.standard_normal((1280, 2))
        evoked = np.roll(speech[:, :1], 3) - 0.6 * np.roll(speech[:, :1], 10)  # one peak is a leak
        neural = size * evoked + random.standard_normal((1280, 4))
        factors = {"ears": "aided" if subject < 4 else "open", "age": subject, "site": "A"}
        named = {"channels": ["Fz", "Cz", "T7", "T8"], "condition": condition, "factors": factors}
        harken.Recording(neural, speech, 64, 0, **named).save(
            tmp_path / f"S{subject}/{condition}.npz"
        )
    out = tmp_path / "results"
    options = ["--out", tmp_path / "trf.csv", "--results", out, "--features", "envelope,onsets"]
    assert (
        main(["trf", *map(str, [tmp_path, *options]), "--duration", "0.1", "--min-lag", "0"]) == 0
    )
    rows = partial(rows_of, out)
    tests = rows("clusters", feature="envelope", talker="attended")
    found = {row["contrast"]: float(row["p"]) < 0.05 for row in tests}
    assert found == {
        "attended": True,
        "condition: noise vs quiet": True,
        "ears: aided vs open": False,
        "condition: noise vs quiet, by ears: aided vs open": False,
    }
    whose = {"listener": "grand average", "feature": "envelope", "talker": "attended"}
    quiet, noise = (rows("peaks", **whose, level=level)[0] for level in ("quiet", "noise"))
    assert float(noise["amplitude"]) / float(quiet["amplitude"]) == pytest.approx(0.5, abs=0.05)
    assert float(quiet["latency"]) == pytest.approx(3 / 64, abs=0.002)
    group = {r["added_by"]: r for r in rows("prediction", listener="grand average", factor="")}
    assert float(group["envelope"]["p"]) < 0.05 < float(group["onsets"]["p"])
    each = [float(row["r"]) for row in rows("prediction", factor="", added_by="")[:-1]]
    assert float(group[""]["p"]) == pytest.approx(stats.ttest_1samp(each, 0).pvalue / 2, rel=1e-6)
    evoked = mne.read_evokeds(
        out / "S3-ave.fif", "envelope/attended/condition=quiet", verbose=False
    )
    model = harken.trf.RidgeTRF(0, 0.1, features=["envelope", "onsets"])
    expected = model.fit(harken.load(tmp_path / "S3/quiet.npz")).response().attended
    assert_allclose(evoked.data.T, expected, atol=1e-6)


@pytest.mark.parametrize(("late", "keep"), [(0, False), (4, False), (4, True)])
def test_results_correct_a_late_condition(late, keep, tmp_path, capsys):
    mne = pytest.importorskip("mne")
    study = (harken.simulate.trials(4, 30, subject=s, channels=6, snr=-8) for s in range(2))
    for k, trial in enumerate(itertools.chain(*study)):
        trial.replace(
            neural=np.roll(trial.neural, late * (k % 2), axis=0),
            channels=["Fz", "Cz", "Pz", "Oz", "T7", "T8"],
            condition="aided" if k % 2 else "wired",
        ).save(tmp_path / f"study/S{k // 4}/{k}.npz")
    out = tmp_path / "results"
    assert trf(tmp_path / "study", "--results", out, *["--keep-delays"] * keep) == 0
    assert ("aided is 62 ms late" in capsys.readouterr().out) == bool(late)
    reported = [{"condition": "aided", "delay": "0.0625", "corrected": str(not keep)}]
    assert rows_of(out, "delays") == (reported if late else [])
    aided, wired = (
        mne.read_evokeds(out / "grand average-ave.fif", tags, verbose=False).data
        for tags in ("envelope/attended/condition=aided", "envelope/attended/condition=wired")
    )
    shift = max(range(-6, 7), key=lambda lag: np.sum(aided * np.roll(wired, lag, axis=1)))
    assert shift == late * keep


def test_a_corrected_delay_stays_in_the_latencies(tmp_path, monkeypatch):
    pytest.importorskip("mne")
    monkeypatch.setattr("harken.evaluation._delays.clear_delays", lambda _: {"late": 2 / 64})
    monkeypatch.setattr("harken.evaluation._delays.evidence", lambda _: None)
    random = np.random.default_rng(0)
    for condition, lag in ("early", 3), ("late", 5):
        speech = random.standard_normal((1280, 2))
        evoked = np.roll(speech[:, :1], lag) - np.roll(speech[:, :1], lag + 7)
        neural = evoked + random.standard_normal((1280, 2))
        recording = harken.Recording(neural, speech, 64, 0, channels=["Fz", "Cz"])
        recording.replace(condition=condition).save(tmp_path / f"S0/{condition}.npz")
    assert trf(tmp_path / "S0", "--results", tmp_path / "results") == 0
    peaks = rows_of(tmp_path / "results", "peaks", peak="P1", talker="attended", factor="condition")
    assert [64 * float(row["latency"]) for row in peaks] == pytest.approx([3, 5], abs=0.2)


@pytest.mark.parametrize("method", ["ridge", "likelihood", "static", "rls"])
def test_a_leak_is_removed_unless_it_is_to_stay(trial, capsys, method):
    clean = harken.simulate.listener(duration=60.0, switches=(), channels=4, snr=-5.0)
    sound = clean.envelopes[:, :1] / clean.envelopes.std()
    clean.replace(neural=clean.neural + clean.neural.std() * sound * [1, -1, 1, 0]).save(trial)
    for options, said in ([], "Fits remove"), (["--no-remove-leakage"], "It inflates"):
        assert trf(trial, "--method", method, *options) == 0
        assert said in capsys.readouterr().err


def test_results_test_covariates_between_and_within_listeners(tmp_path, capsys):
    """The first peak, of the size of MEG's, grows with age and with the SNR, but not with "r"."""
    pytest.importorskip("mne")
    random, ages = np.random.default_rng(0), np.arange(20, 100, 10)
    for (subject, age), snr in itertools.product(enumerate(ages), [-6, 6]):
        speech = random.standard_normal((1280, 2))
        size = 1 + 0.01 * age + 0.05 * snr
        evoked = size * np.roll(speech[:, :1], 3) - np.roll(speech[:, :1], 10)
        neural = 1e-13 * (evoked + random.standard_normal((1280, 4)))
        factors = {"age": age, "snr": snr, "r": [0, 1, 1, 0][subject % 4]}
        named = {"channels": ["Fz", "Cz", "T7", "T8"], "factors": factors}
        harken.Recording(neural, speech, 64, 0, **named).save(
            tmp_path / f"all/S{subject}/{snr}.npz"
        )
    out = tmp_path / "results"
    assert trf(tmp_path / "all", "--results", out, "--duration", 0.1, "--min-lag", 0) == 0
    assert "change with age, envelope attended P1 amplitude" in capsys.readouterr().out

    peak = {"talker": "attended", "peak": "P1"}
    age, snr, idle = (
        rows_of(out, "comparisons", **peak, measure="amplitude", between="covariate", factor=name)[
            0
        ]
        for name in ("age", "snr", "r")
    )
    for test, true, name in (age, 0.01, "regression"), (snr, 0.05, "Wilcoxon"):
        assert 1e13 * float(test["difference"]) == pytest.approx(
            true / 1.1, rel=0.15
        )  # the penalty
        assert float(test["p_holm"]) < 0.05 and test["test"] == name
    assert float(idle["p"]) > 0.05
    each = rows_of(out, "prediction", factor="")[:-1]
    assert [float(row["age"]) for row in each] == list(ages) and each[1]["own_r"] == "1"
    (test,) = rows_of(out, "comparisons", measure="r", between="covariate", factor="age")
    line = stats.linregress(ages, [float(row["r"]) for row in each])
    assert float(test["difference"]) == pytest.approx(line.slope)
    assert len(rows_of(out, "peaks", **peak, factor="snr", level="-6")) == 9


def test_a_copied_listener_is_refused(trial, tmp_path, capsys):
    for name in "S1", "S2":
        (tmp_path / name).mkdir()
        harken.load(trial)[0].save(tmp_path / name / "a.npz")
    folders = [str(tmp_path / name) for name in ("S1", "S2")]
    assert main(["trf", *folders, "--out", str(tmp_path / "trf.csv")]) == 2
    assert "S2: a holds the same neural data as a of S1" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["ridge", "likelihood", "static"])
def test_inverted_labels_are_warned_of(trial, capsys, method):
    recording = harken.simulate.listener(60.0, (30.0,), channels=8, snr=-10.0)
    recording.save(trial)
    assert trf(trial, "--method", method) == 0
    assert "labels" not in capsys.readouterr().err
    recording.replace(attended=1 - recording.labels).save(trial)
    assert trf(trial, "--method", method) == 0
    assert "the labels seem to name the ignored talker" in capsys.readouterr().err

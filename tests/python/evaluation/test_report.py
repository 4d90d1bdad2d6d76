import base64
import csv
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import correlator
import harken
from correlator import evaluate
from harken import DataWarning, simulate
from harken.cli.main import main
from harken.plots import evaluation as plots


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path):
    name = '_<script>alert("$x^$")</script> & 听'
    recordings = [r.replace(name=name, group=name + r.group) for r in correlator.listener(0)]
    results = evaluate({name: recordings}, {name: correlator.tracker()})
    results.save_report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags and page.texts.count(name) > 6
    assert f"{100 * results.summary[0]['accuracy']:.1f}" in page.texts
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == 4
    for image in images:
        drawing = base64.b64decode(image.removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(drawing).tag.endswith("svg")


def test_the_command_compares_presets_and_survives_an_unreadable_listener(tmp_path, capsys):
    def listener(subject):
        return [
            simulate.listener(30, (15,), 10 * subject + k, subject=subject, channels=6, snr=-8)
            for k in range(3)
        ]

    paths = [*correlator.write_study(tmp_path, 2, listener), tmp_path / "absent"]
    outputs = ["--out", str(tmp_path / "out/report.html"), "--json", str(tmp_path / "r.json")]
    presets = ["--preset", "likelihood", "--preset", "heintz", "--null", "19"]
    assert main(["evaluate", *map(str, paths), *presets, *outputs]) == 1
    printed = capsys.readouterr()
    assert "absent is left out of likelihood, heintz" in printed.err and "heintz" in printed.out

    numbers = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert [len(numbers[table]) for table in ("summary", "listeners", "trials")] == [2, 4, 12]
    assert all(row["window_accuracy"] > row["chance_level"] for row in numbers["listeners"])
    page = Page(tmp_path / "out/report.html")
    for row in numbers["summary"] + numbers["listeners"] + numbers["trials"]:
        assert f"{row['switch_time']:.1f}" in page.texts
    assert len(list((tmp_path / "out/.harken-cache").iterdir())) == 4


def test_the_command_refuses_in_one_line_and_writes_nothing(tmp_path, capsys):
    assert main(["evaluate", str(tmp_path / "absent"), "--out", str(tmp_path / "r.html")]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_the_report_leads_with_the_answer_drops_empty_columns_and_ends_with_methods(tmp_path):
    class Wary(correlator.Correlator):
        def fit(self, recordings):
            harken._base.checks.warn("take care")
            super().fit(recordings)

    trackers = {"plain": correlator.tracker(), "wary": correlator.tracker(Wary())}
    with pytest.warns(DataWarning, match=r"listener 1 \(wary\): take care"):
        results = evaluate(correlator.listener(0), trackers, null=19, folds=2)
    results.save_report(tmp_path / "report.html")
    texts = [text.strip() for text in Page(tmp_path / "report.html").texts if text.strip()]
    assert results.answer.startswith(texts[3]) and "followed the attended talker" in texts[3]
    assert "listener 1 (wary): take care" in texts
    assert "threshold" in texts and not {"chance", "switch", "missed", "steady"} & set(texts)
    assert texts[-2 - len(results.references) : -1] == [results.methods, *results.references]
    assert "19 draws" in results.methods and "at most 2 folds" in results.methods
    assert "<img" in results._repr_html_() and "<table" in results._repr_html_()


def test_the_command_writes_tidy_tables_and_vector_figures(tmp_path):
    def listener(subject):
        trials = simulate.trials(3, 16, subject=subject, channels=4, snr=-8)
        return [trial.replace(channels=["1", "2", "3", "4"], condition="=a") for trial in trials]

    paths = correlator.write_study(tmp_path, 2, listener)
    options = "--preset least-squares --set decoder.lags=0.1,0.25 --channels 1,4 --null 3"
    outputs = ["--csv", tmp_path / "csv", "--figures", tmp_path / "figures"]
    assert main(["evaluate", *map(str, [*paths, *outputs]), *options.split()]) == 0

    def table(name):
        with (tmp_path / "csv" / f"{name}.csv").open() as file:
            return list(csv.DictReader(file))

    listeners, trials, windows = map(table, ["listeners", "trials", "windows"])
    assert [len(rows) for rows in (listeners, trials, windows)] == [4, 12, 12 * 16]
    assert [row["decoder.lags"] for row in listeners] == ["0.1", "0.1", "0.25", "0.25"]
    assert trials[0]["condition"] == "'=a" and trials[0]["switch_time"] == ""
    right = np.reshape([float(row["right"]) for row in windows], (4, -1)).mean(axis=1)
    assert right == approx([float(row["window_accuracy"]) for row in listeners])
    test, *training = (r.replace(neural=r.neural[:, ::3], channels=None) for r in listener(0))
    scores = harken.decoders.LeastSquares(lags=0.1).fit(training).scores(test)
    assert [float(row["score_1"]) for row in windows[:16]] == approx(scores[:, 1])

    figures = {path.stem: path for path in (tmp_path / "figures").iterdir()}
    assert {"tracking", "decoding", "curve", "conditions", "sweep-decoder.lags"} <= set(figures)
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in figures.values())


def test_a_plot_on_your_own_axes_joins_each_listener_s_points():
    study = [correlator.listener(seed, strength=0.05) for seed in range(3)]
    results = evaluate(study, correlator.tracker(), minutes=[0.2, 1], null=5)
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plots.plot_listeners(results, "window_accuracy", ax=left) is figure
    assert plots.plot_sweep(results, "minutes", ax=right) is figure
    drawn = [list(line.get_ydata()) for line in left.lines]
    for first, second in zip(results.listeners[:3], results.listeners[3:], strict=True):
        assert [100 * first["window_accuracy"], 100 * second["window_accuracy"]] in drawn
    assert len(left.collections) == 2  # the nulls
    means = [100 * row["window_accuracy"] for row in results.summary]
    assert list(right.lines[0].get_ydata()) == approx(means)
    with pytest.raises(ValueError, match="ax must be"):
        plots.plot_curve(results, ax=[left, right])


def test_a_failure_leaves_the_tables_of_the_earlier_run(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    trials = [
        r.replace(condition=c)
        for r, c in zip(correlator.listener(0), ["-6", "0", "+6"], strict=True)
    ]
    evaluate(trials, {"first": correlator.tracker()}, null=0).save_csv(tmp_path)
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    with (tmp_path / "conditions.csv").open() as file:
        assert [row["condition"] for row in csv.DictReader(file)] == ["-6", "0", "+6"]
    monkeypatch.setattr("harken.evaluation.results._windows", full)
    with pytest.raises(OSError, match="windows"):
        evaluate(trials, {"second": correlator.tracker()}, null=0).save_csv(tmp_path)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


def test_the_methods_say_how_the_signals_were_made_and_what_was_left_out():
    made = harken.frontend.FrontEnd(reference=[0, 1], highpass=1.0, envelope="hilbert")
    trials = simulate.trials(3, 40, channels=4, snr=-np.inf)
    trials = [trial.replace(frontend=made, channels=["M1", "M2", "Cz", "Pz"]) for trial in trials]
    trials[0] = trials[0].replace(attended=None)
    results = evaluate(trials, ["heintz", "likelihood"], settings={"decoder.components": 3}, null=0)
    said = "mean of M1 and M2", "at 1 Hz", "analytic signal", "Of 3 trials, 1 had", "components = 3"
    assert all(words in results.methods for words in said) and "CCA(" not in results.methods
    assert any("canonical component analysis" in reference for reference in results.references)
    assert not any("turned down" in row["message"] for row in results.warnings)

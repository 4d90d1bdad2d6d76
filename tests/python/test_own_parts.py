"""Decoders and smoothers that a user writes in Python, starting with the manual's."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV

import harken
from correlator import evaluate
from harken import Tracker, decoders, smoothers

PAGE = (Path(__file__).parents[2] / "docs/own-methods.md").read_text(encoding="utf-8")
TRAINING = harken.simulate.trials(3, 30.0, channels=6, snr=-5)
TEST = harken.simulate.listener(60.0, seed=9, channels=6, snr=-5)


EXAMPLE, DECODER = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@dataclass
class LeakySum(smoothers.Smoother):
    memory: float = 4.0

    def fit(self, scores, attended=None, window=None, *, score_kind=None):
        self.spread_ = np.nanstd(np.concatenate(scores))
        return self

    def filter(self, scores, window=None):
        sums = signal.lfilter([1], [1, -np.exp(-window / self.memory)], np.nan_to_num(scores), 0)
        return special.softmax(sums / self.spread_, axis=1)


@pytest.fixture(scope="module")
def manual():
    """The page's decoder, and a smoother that keeps to its contract."""
    names = {"__name__": __name__, "np": np, "harken": harken, "LeakySum": LeakySum}
    exec(DECODER, names)
    return names


def right(track, recording=TEST):
    return np.mean(track.talker == recording.window_labels(track.window))


@pytest.mark.filterwarnings("ignore:going on without")
def test_the_page_goes_from_real_eeg_to_a_paired_test_and_a_remix(shared, monkeypatch):
    listeners = harken.datasets.dtu(["S1", "S3", "S7"], competing=True)
    fewer = {name: [t.pick(range(1, 64, 4)) for t in own] for name, own in listeners.items()}
    monkeypatch.setattr(harken.datasets, "dtu", lambda competing: fewer)
    exec(EXAMPLE, names := {})
    assert len(EXAMPLE.splitlines()) < 60 and len(PAGE.split()) <= 700
    assert names["results"].comparisons and not names["results"].problems
    attended, ignored = np.mean(names["gains"], axis=0)
    assert attended > 1.4 * ignored and np.isfinite(names["ears"]).all()


def test_own_parts_are_evaluated_above_chance(manual):
    trackers = {"a": Tracker(manual["OneLag"]()), "b": Tracker(smoother=LeakySum())}
    trials = harken.simulate.trials(4, 60.0, channels=8, snr=-8)
    results = harken.evaluation.evaluate(trials, trackers, null=19)
    assert not results.problems and len(results.summary) == 2
    for row in results.summary:
        assert row["window_accuracy"] > row["chance_level"] and row["accuracy"] > 0.7


@pytest.mark.parametrize("own", ["decoder", "smoother", "both"])
def test_own_parts_fit_and_track_but_do_not_stream(manual, own, tmp_path):
    decoder = manual["OneLag"]() if own != "smoother" else None
    smoother = manual["LeakySum"]() if own != "decoder" else None
    tracker = Tracker(decoder, smoother).fit(TRAINING)
    assert right(tracker.track(TEST, learn=False)) > 0.7
    assert right(tracker.track(TEST, causal=False)) > 0.7
    assert tracker.track(TEST).latency == (0 if own == "smoother" else decoder.latency)
    assert_array_equal(tracker.track(TEST).scores, tracker.decoder.scores(TEST))
    for use in tracker.stream, lambda: tracker.save(tmp_path / "m"):
        with pytest.raises(ValueError, match="only harken's own"):
            use()
    with pytest.raises(ValueError, match="cannot learn"):
        tracker.track(TEST, learn=True)


def test_a_plain_subclass_may_set_everything_in_its_constructor():
    class Truthful(decoders.Decoder):
        def __init__(self, seconds):
            self.window, self.latency, self.score_kind = seconds, 0.5, "log-likelihood"

        def scores(self, recording):
            (known,) = (r for r in (*TRAINING, TEST) if r.neural[0, 0] == recording.neural[0, 0])
            return np.eye(2)[known.window_labels(self.window)]

    class Late(smoothers.Smoother):
        lag = 2.0

        def fit(self, scores, attended, window, score_kind):
            self.anything = {"kept": len}

        def filter(self, scores, window=None):
            assert self.anything
            return scores

    tracker = Tracker(Truthful(2.0), Late())
    track = tracker.fit(TRAINING).track(TEST)
    assert right(track) == 1 and track.latency == 2.5
    assert evaluate(TRAINING, tracker).summary[0]["window_accuracy"] == 1


def test_a_subclass_may_wrap_a_built_in_method():
    class Doubled(decoders.Likelihood):
        def scores(self, recording):
            return 2 * super().scores(recording)

    class Contrary(smoothers.HMM):
        def filter(self, scores, window=None):
            return super().filter(scores, window)[:, ::-1]

    plain = Tracker.preset("likelihood").fit(TRAINING).track(TEST)
    track = Tracker(Doubled(), Contrary()).fit(TRAINING).track(TEST)
    assert_allclose(track.scores, 2 * plain.scores)
    assert_allclose(track.probability, plain.probability[:, ::-1], atol=1e-6)


def test_a_subclass_that_only_adds_to_the_fit_is_saved_as_its_base(tmp_path):
    class Counting(decoders.Likelihood):
        def __init__(self, label="x"):
            super().__init__(window=0.5)
            self.label = label

        def fit(self, recordings):
            super().fit(recordings)
            self.count_ = {"recordings": len(recordings)}
            return self

    tracker = Tracker(Counting()).fit(TRAINING)
    tracker.save(tmp_path / "m")
    assert tracker.decoder.count_ == {"recordings": 3}
    again = Tracker.load(tmp_path / "m").track(TEST)
    assert_array_equal(again.probability, tracker.track(TEST).probability)


def test_what_a_subclass_lacks_is_named():
    class Unnormalised(smoothers.Smoother):
        def filter(self, scores, window=None):
            return np.exp(scores)

    with pytest.raises(ValueError, match=r"Empty must define scores"):
        Tracker(type("Empty", (decoders.Decoder,), {})()).fit(TRAINING)
    with pytest.raises(ValueError, match="score_kind must be one of 'log-likelihood', "):
        Tracker(type("Odd", (decoders.Decoder,), {"score_kind": "r"})())
    with pytest.raises(ValueError, match="Empty must define filter"):
        Tracker(smoother=type("Empty", (smoothers.Smoother,), {})()).fit(TRAINING).track(TEST)
    with pytest.raises(ValueError, match=r"Unnormalised\.filter must return probabilities"):
        Tracker(smoother=Unnormalised()).fit(TRAINING).track(TEST)


def test_a_decoder_whose_length_is_zero_is_kept():
    empty = type("Ensemble", (decoders.Likelihood,), {"__len__": lambda self: 0})()
    assert Tracker(empty).decoder is empty


def test_a_decoder_neither_sees_a_tested_label_nor_changes_the_data(manual):
    class Careless(manual["OneLag"]):
        def fit(self, recordings):
            super().fit(recordings)
            recordings[0].neural[:] = 0

        def scores(self, recording):
            assert not recording.labelled
            scores = super().scores(recording)
            recording.envelopes[:] = 1
            return scores

    careless, careful = (
        evaluate(TRAINING, Tracker(kind()), null=2).to_pandas("nulls")
        for kind in (Careless, manual["OneLag"])
    )
    assert careless.accuracy.equals(careful.accuracy)
    assert TRAINING[0].neural.any() and TRAINING[0].envelopes.std() > 0


def test_a_decoder_cannot_change_what_else_describes_a_recording(manual):
    class Careless(manual["OneLag"]):
        def scores(self, recording):
            recording.positions *= 1000
            recording.factors.clear()
            return super().scores(recording)

    described = TEST.replace(positions=np.ones((6, 3)), factors={"age": 60})
    Tracker(Careless()).fit(described).track(described)
    assert described.positions.max() == 1 and described.factors == {"age": 60}


def test_a_decoder_gets_the_channels_and_the_rate_of_its_fit(manual):
    names = list("abcdef")
    first, *rest = (trial.replace(channels=names) for trial in TRAINING)
    tracker = Tracker(manual["OneLag"]()).fit([first, *(r.pick(names[::-1]) for r in rest)])
    reversed_ = TEST.replace(channels=names).pick(names[::-1])
    expected = Tracker(manual["OneLag"]()).fit(TRAINING).track(TEST)
    assert_allclose(tracker.track(reversed_).to_pandas().score_0, expected.scores[:, 0])
    with pytest.raises(ValueError, match="64 Hz of the fit, found 128"):
        tracker.track(reversed_.replace(fs=128))


def test_the_manuals_decoder_survives_a_second_without_data(manual):
    neural = TRAINING[0].neural.copy()
    neural[640:704] = np.nan
    gappy = TRAINING[0].replace(neural=neural)
    tracker = Tracker(manual["OneLag"](), manual["LeakySum"]()).fit([gappy, *TRAINING[1:]])
    assert right(tracker.track(gappy), gappy) > 0.7


def test_a_model_that_goes_on_learning_starts_afresh_with_its_latest_settings():
    class Tally(BaseEstimator):
        def __init__(self, alpha=1):
            self.alpha, self.seen = alpha, []

    class Remembering(decoders.Decoder):
        def __init__(self, model):
            self.model = model

        def fit(self, recordings):
            assert not self.model.seen
            self.model.seen += [recording.duration for recording in recordings]

        def scores(self, recording):
            return self.model.alpha + recording.neural[::64, :2] * [0, 1]

    tracker = Tracker(Remembering(Tally())).fit(TRAINING).fit(TRAINING)
    assert tracker.set_params(decoder__model__alpha=3).get_params()["decoder__model__alpha"] == 3
    assert set(evaluate(TRAINING, tracker, null=0).to_pandas("windows").score_0) == {3}
    assert tracker.clone().fit(TRAINING).decoder.model.alpha == 3
    assert tracker.decoder.model.seen == [30] * 3


def test_a_search_over_a_smoother_scores_the_smoother():
    trials = harken.simulate.trials(4, 30.0, channels=4, snr=-12)
    grid, folds = {"smoother__switch_rate": [0.5, 0.01]}, harken.evaluation.GroupFolds(2)
    search = GridSearchCV(Tracker.preset("least-squares"), grid, cv=folds, refit=False).fit(trials)
    assert search.best_params_ == {"smoother__switch_rate": 0.01}

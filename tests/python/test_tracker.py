import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import harken
from harken import DataWarning, Recording, Track, Tracker, decoders, smoothers
from harken.decoders._base import input_stage
from harken.frontend import FrontEnd
from harken.track import save_tracks
from harken.validation import Validation

NAMES = [f"E{n}" for n in range(6)]
DECODERS = {
    "likelihood": decoders.Likelihood,
    "least squares": decoders.LeastSquares,
    "cca": decoders.CCA,
    "static trf": decoders.StaticTRF,
    "l1": decoders.SparseRLS,
    "correlation": lambda: decoders.SparseRLS(marker="correlation"),
}
SMOOTHERS = [getattr(smoothers, n) for n in smoothers.__all__ if n not in ("Posterior", "Smoother")]


def trial(seed, duration=40.0, snr=-8, **options):
    made = harken.simulate.listener(duration, (duration / 2,), seed, channels=6, snr=snr, **options)
    return made.replace(channels=NAMES)


@pytest.fixture(scope="module")
def training():
    return [trial(seed) for seed in range(3)]


@pytest.fixture(scope="module")
def tracker(training):
    return Tracker().fit(training)


@pytest.fixture(scope="module")
def clear_listener():
    """Training and test trials in which even the weakest pairing has something to follow."""
    return [trial(seed, 20.0, snr=5) for seed in range(3)], trial(9, 80.0, snr=5, ignored_gain=0)


def right(track, recording):
    return np.mean(track.probability.argmax(1) == recording.window_labels(track.window))


def streamed(stream, recording, edges):
    blocks = zip(
        np.split(recording.neural, edges), np.split(recording.envelopes, edges), strict=True
    )
    return Track.join([*(stream.push(x, s) for x, s in blocks), stream.finish()])


@pytest.mark.parametrize("smoother", SMOOTHERS)
@pytest.mark.parametrize("decoder", DECODERS)
def test_every_pairing_works_before_and_after_saving(decoder, smoother, clear_listener, tmp_path):
    if DECODERS[decoder]().score_kind not in smoother.score_kinds:
        with pytest.raises(ValueError, match=f"{smoother.__name__} takes"):
            Tracker(DECODERS[decoder](), smoother())
        return
    training, test = clear_listener
    fitted = Tracker(DECODERS[decoder](), smoother()).fit(training)
    fitted.save(tmp_path / "model.harken")
    loaded = Tracker.load(tmp_path / "model.harken")
    assert repr(loaded) == repr(fitted)
    for causal in (False, True):
        track = fitted.track(test, causal)
        assert right(track, test) > 0.6
        assert_array_equal(loaded.track(test, causal).probability, track.probability)
    live = streamed(loaded.stream(), test, [1, 100, 100, 2000])
    assert_allclose(live.probability, track.probability, atol=1e-12)
    scores = fitted.decoder.scores(test)
    assert_array_equal(live.scores, scores)  # they have waited out the smoother's lag
    two_passes = fitted.smoother.filter(scores)
    assert_allclose(live.probability, two_passes, atol=1e-12)
    assert_array_equal(live.talker, track.talker)
    assert_array_equal(live.time, track.time)
    assert live.latency == pytest.approx(track.latency)


@given(st.sampled_from([50.0, 100.0, 250.0, 256.4]), st.lists(st.integers(0, 400), max_size=6))
def test_any_rate_and_blocks_give_one_track(tracker, fs, edges):
    test = trial(9, 4.3, fs=fs)
    track = streamed(tracker.stream(fs=fs), test, sorted(edges))
    assert_array_equal(track.time, [1, 2, 3, 4])
    assert_array_equal(track.probability, tracker.track(test).probability)


def test_another_rate_gives_nearly_the_same_scores(tracker):
    fast = trial(9, fs=256)
    slow = Recording(*(signal.resample_poly(v, 1, 4) for v in (fast.neural, fast.envelopes)), 64)
    margins = [np.diff(tracker.decoder.scores(r))[:, 0] for r in (slow, fast)]
    assert np.corrcoef(*margins)[0, 1] > 0.95


def test_the_stated_latency_is_all_that_resampling_looks_ahead(tracker):
    test = trial(9, 10.0, fs=250)
    track = tracker.track(test)
    assert 0 < track.latency < 0.2
    neural = test.neural.copy()
    neural[int((5 + track.latency) * 250) + 1 :] *= -1
    changed = tracker.track(test.replace(neural=neural)).probability
    assert_array_equal(changed[:5], track.probability[:5])
    assert not np.array_equal(changed[5], track.probability[5])


def test_the_input_stage_is_a_high_pass_from_the_first_sample(tracker):
    test, decoder = trial(9, 5.0), tracker.decoder
    pole = np.exp(-2 * np.pi * decoder.highpass / 64)
    taps = (1 + pole) / 2 * np.array([1, -1])
    expected = signal.lfilter(taps, [1, -pole], test.neural - test.neural[0], axis=0)
    found = input_stage(decoder).condition(test.replace(neural=test.neural + 0.03)).neural
    assert_allclose(found, expected / decoder.scale_, atol=1e-8)


def test_channels_are_matched_by_name(tracker):
    test = trial(9)
    neural = np.c_[test.neural[:, ::-1], test.neural[:, 0] * 7]
    shuffled = test.replace(neural=neural, channels=[n.lower() for n in NAMES[::-1]] + ["EOG"])
    assert_array_equal(tracker.track(shuffled).probability, tracker.track(test).probability)
    with pytest.raises(ValueError, match="some of the model's"):
        tracker.track(test.replace(channels=list("abcdef")))


def test_missing_and_dead_channels_are_named_and_worked_around(tracker):
    test = trial(9)
    with pytest.warns(DataWarning, match="missing channels: E0"):
        assert (
            right(tracker.track(test.replace(neural=test.neural[:, 1:], channels=NAMES[1:])), test)
            > 0.8
        )
    test.neural[640:, 4] = 0.01
    with pytest.warns(DataWarning, match="dead channels: E4"):
        assert right(tracker.track(test), test) > 0.8


@pytest.mark.parametrize("samples", [4, -4])
def test_the_default_survives_another_days_delay_and_gain(dtu, samples):
    listener = dtu.trials(dtu.listeners()[0])
    neural, envelopes = dtu.with_a_switch(listener, 0)
    today = Recording(np.roll(neural, samples, axis=0) / 20, envelopes, 64)
    track = Tracker().fit(dtu.training(listener, 0)).track(today)
    assert np.mean(track.talker == (track.time > 50)) > 0.8
    assert track.delay[-1] == pytest.approx(samples / 64, abs=0.02)


def test_another_unit_is_reported(training):
    test = trial(9)
    with pytest.warns(DataWarning, match="times the model's scale"):
        Tracker.preset("likelihood").fit(training).track(test.replace(neural=test.neural * 1e6))
    with pytest.raises(ValueError, match="share one unit"):
        Tracker().fit([test, test.replace(neural=test.neural * 1e6)])


def test_a_gap_gives_no_evidence_and_the_track_relaxes(training):
    tracker, test = Tracker.preset("likelihood").fit(training), trial(9)
    test.neural[640:1280] = np.nan
    assert (np.ptp(tracker.decoder.scores(test)[10:20], axis=1) == 0).all()
    assert (np.diff(abs(tracker.track(test).probability[9:20, 0] - 0.5)) < 0).all()
    with pytest.warns(DataWarning, match="no window holds evidence"):
        assert (tracker.track(test.replace(neural=test.neural * np.nan)).talker == -1).all()


def test_more_talkers_than_were_fitted(tracker):
    test = trial(9, talkers=4, first=2)
    assert right(streamed(tracker.stream(talkers=4), test, [5]), test) > 0.8


def test_the_smoother_is_fitted_on_held_out_scores():
    class Memoriser:
        """Perfect on what it has seen, and guessing on the rest."""

        window, latency, score_kind = 1.0, 0.5, "unbounded"

        def fit(self, recordings):
            self.seen = {recording.neural[0, 0] for recording in recordings}

        def scores(self, recording):
            truth = np.eye(2)[recording.window_labels(1.0)]
            noise = np.random.default_rng(len(self.seen)).normal(size=truth.shape)
            return noise + 100 * truth * (recording.neural[0, 0] in self.seen)

    recordings = [trial(seed) for seed in range(4)]
    custom = Tracker(Memoriser(), smoothers.HMM()).fit(recordings)
    assert not custom.validation_.beats_chance
    assert custom.track(trial(9)).latency == 0.5
    with pytest.raises(ValueError, match="only harken's own decoders"):
        custom.stream()


def test_guessing_beats_chance_one_time_in_twenty():
    random, labels = np.random.default_rng(0), [np.zeros(400, int)]
    for memory in (1, 20):  # an adaptive decoder's scores change slowly
        runs = [
            signal.lfilter(np.ones(memory), 1, random.normal(size=(400, 2)), 0) for _ in range(400)
        ]
        assert 0.02 < np.mean([Validation.of([run], labels).beats_chance for run in runs]) < 0.1


def test_auto_keeps_the_best_decoder(training):
    each = [
        Tracker(d()).fit(training)
        for d in (decoders.Likelihood, decoders.CCA, decoders.LeastSquares)
    ]
    assert Tracker.auto(training).validation_.accuracy == max(t.validation_.accuracy for t in each)


def test_the_front_end_is_kept_and_a_mixture_refused(training):
    prepared = [recording.replace(frontend=FrontEnd(fs=64)) for recording in training]
    assert Tracker().fit(prepared).frontend_ == FrontEnd(fs=64.0)
    with pytest.raises(ValueError, match="share one front end"):
        Tracker().fit([*prepared, training[0].replace(frontend=FrontEnd(lowpass=8))])


def test_a_failed_fit_leaves_the_earlier_one(training):
    fitted, test = Tracker.preset("heintz").fit(training), trial(9)
    before = fitted.track(test).probability
    with pytest.raises(ValueError, match=r"attended|label"):
        fitted.fit([recording.replace(attended=None) for recording in training])
    assert_array_equal(fitted.track(test).probability, before)


def test_misuse_is_named(tracker):
    test = trial(9)
    with pytest.raises(ValueError, match="not fitted"):
        Tracker().track(test)
    with pytest.raises(ValueError, match="preset must be one of"):
        Tracker.preset("miran")
    with pytest.raises(ValueError, match="at least one window"):
        tracker.track(test.crop(0, 0.5))
    stream = tracker.stream()
    with pytest.raises(ValueError, match=r"neural must have shape \(any, 6\)"):
        stream.push(test.neural[:, :5], test.envelopes)
    first = streamed(stream, test, [])
    with pytest.raises(ValueError, match="finished"):
        stream.push(test.neural, test.envelopes)
    stream.reset()
    assert_array_equal(streamed(stream, test, []).probability, first.probability)


def test_an_unfitted_preset_streams_at_any_width():
    test, preset = trial(9, 10.0), Tracker.preset("miran-eeg")
    track = streamed(preset.stream(fs=64), test, [7])
    assert_allclose(track.lower, preset.track(test).lower)


def test_a_tracker_that_cannot_learn_accepts_only_being_told_not_to(tracker):
    test = trial(9, 5.0)
    assert_array_equal(tracker.track(test, learn=False).scores, tracker.track(test).scores)
    for causal in True, False:
        with pytest.raises(ValueError, match="cannot learn"):
            tracker.track(test, causal, learn=True)
    with pytest.raises(ValueError, match="learn must be True, False or None"):
        tracker.stream(learn="no")


def test_later_outputs_follow_the_released_columns(tracker, tmp_path):
    track = tracker.track(trial(9, 5.0))
    save_tracks(tmp_path / "a.csv", [track], ["=A1"], gain=[track.probability])
    header, first = (tmp_path / "a.csv").read_text().splitlines()[:2]
    assert header.startswith("time,talker,p_0,p_1,gain_0,gain_1,recording,score_0,score_1")
    assert first.split(",")[6:8] == ["'=A1", f"{track.scores[0, 0]:.12g}"]

    track.save(tmp_path / "b.csv", score=-track.scores)  # a user's own column keeps its name
    table = np.genfromtxt(tmp_path / "b.csv", delimiter=",", names=True)
    assert_allclose(table["score_1"], -track.scores[:, 1])


def test_push_releases_the_gil():
    test = harken.simulate.listener(240.0)
    core = Tracker.preset("miran-eeg").stream(fs=64, channels=28)._core
    thread = threading.Thread(target=core.push, args=(test.neural, test.envelopes, False))
    thread.start()
    turns = 0  # that this thread gets meanwhile
    while thread.is_alive():
        turns += 1
        time.sleep(0)
    assert turns > 10


@pytest.mark.parametrize("shape", [(80, 2), (20, 2), (2, 40)])
def test_a_users_scores_must_have_a_row_for_each_window(training, shape):
    class Mistimed:
        window, latency, score_kind = 1.0, 0.0, "unbounded"

        def fit(self, recordings):
            pass

        def scores(self, recording):
            return np.random.default_rng(0).normal(size=shape)

    with pytest.raises(ValueError, match=r"shape \(40, 2\)"):
        Tracker(Mistimed()).fit(training)


def test_a_list_and_an_overlong_window_are_named(tracker, training):
    with pytest.raises(ValueError, match="take one item"):
        tracker.track(training)
    with pytest.raises(ValueError, match="window must fit"):
        Tracker(decoders.LeastSquares(window=60.0)).fit(training)

"""Sound that leaks into the electrodes is kept out of every model, and nothing else is."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from harken import DataWarning, Recording, Tracker, _core, decoders, evaluation, simulate, trf
from harken._fitting.leaks import learn_leaks, without_leaks
from harken.evaluation._checkup import check

CHANNELS = 8
NAMES = [f"E{number}" for number in range(CHANNELS)]
PATTERNS = np.random.default_rng(0).normal(size=(2, CHANNELS))
BRAINLESS = simulate.trials(5, 50.0, channels=CHANNELS, snr=-np.inf)
HEARING = simulate.trials(4, 50.0, channels=CHANNELS, snr=-15)


def leaking(recording, size=0.2):
    heard = recording.envelopes[np.arange(len(recording.labels)), recording.labels]
    leak = size * recording.neural.std() * np.outer(heard / heard.std(), PATTERNS[0])
    return recording.replace(neural=recording.neural + leak)


def low_passed(recording, corner, envelopes=False):
    sos = signal.butter(4, corner, fs=recording.fs, output="sos")
    names = ["neural", "envelopes"] if envelopes else ["neural"]
    return recording.replace(
        **{n: signal.sosfiltfilt(sos, getattr(recording, n), 0) for n in names}
    )


class Plain:
    """A user's decoder, which reconstructs the envelope from the channels at lag 0."""

    window, latency, score_kind = 1.0, 0.0, "correlation"

    def fit(self, recordings):
        heard = np.concatenate([r.envelopes[:, r.labels[0]] for r in recordings])
        neural = np.concatenate([r.neural - r.neural.mean(axis=0) for r in recordings])
        self.weights = np.linalg.lstsq(neural, heard, rcond=1e-6)[0]

    def scores(self, recording):
        both = np.c_[recording.neural @ self.weights, recording.envelopes]
        return np.array([np.corrcoef(w.T)[0, 1:] for w in both.reshape(-1, 64, 3)])


@pytest.mark.parametrize(
    "make",
    [
        decoders.Likelihood,
        lambda: decoders.Adaptive(window=1.0, learn=False),
        decoders.LeastSquares,
        lambda: decoders.LeastSquares(rate=20, band=(1, 8)),
        decoders.CCA,
        lambda: decoders.StaticTRF(window=1.0, early=None, penalty=1e-4),
        lambda: decoders.SparseRLS(window=1.0, max_lag=0.05, log_envelopes=False),
        Plain,
    ],
)
def test_no_decoder_finds_attention_in_a_leak_alone(make):
    trials, right = list(map(leaking, BRAINLESS)), {}
    for remove in True, False:
        decoder = make()
        if not remove:
            decoder.remove_leakage = False
        with pytest.warns(DataWarning) as caught:
            right[remove] = Tracker(decoder).fit(trials[:2]).window_accuracy(trials[2:])
        assert any(("Fits remove" if remove else "inflates") in str(w.message) for w in caught)
    assert right[True] < 0.62 and right[False] > 0.75


@pytest.mark.filterwarnings("ignore")
def test_evaluation_keeps_a_leak_from_a_users_decoder():
    results = evaluation.evaluate(list(map(leaking, BRAINLESS)), Tracker(Plain()), null=0)
    assert results.summary[0]["window_accuracy"] < 0.6


@pytest.mark.filterwarnings("ignore")
def test_a_saved_model_streams_without_the_leak_whichever_channels_are_lost(tmp_path):
    Tracker.preset("likelihood").fit(map(leaking, HEARING[:3])).save(tmp_path / "model")
    tracker, clean = Tracker.load(tmp_path / "model"), HEARING[3]
    lost = np.where(np.abs(PATTERNS[0]) == np.abs(PATTERNS[0]).max(), np.nan, 1)
    plain, leaky = (
        tracker.stream().push(r.neural * lost, r.envelopes).scores for r in (clean, leaking(clean))
    )
    assert np.std(leaky - plain) < 0.2 * np.std(plain)


def test_the_projection_is_least_squares_on_the_channels_that_are_present():
    random = np.random.default_rng(1)
    neural = np.where(random.random((50, CHANNELS)) < 0.3, np.nan, random.normal(size=(50, 8)))
    patterns = np.linalg.qr(PATTERNS.T)[0].T
    for row, found in zip(neural, _core.without_leaks(neural, patterns), strict=True):
        own = patterns.T[present := np.isfinite(row)]
        row[present] -= own @ np.linalg.pinv(own) @ row[present]
        assert_allclose(found, row, atol=1e-12)


def test_each_earphone_has_its_own_pattern_and_channels_go_by_name():
    def both(r):
        leak = 0.3 * r.neural.std() * (r.envelopes / r.envelopes.std(axis=0)) @ PATTERNS
        return r.replace(neural=r.neural + leak, channels=NAMES)

    with pytest.warns(DataWarning, match="sound leaks"):
        stage = learn_leaks(list(map(both, HEARING)))
    assert len(stage.patterns) == 2
    only = both(HEARING[0])
    only = only.replace(neural=only.neural - HEARING[0].neural).pick(NAMES[::-1])
    assert without_leaks(stage, only).neural.std() < 0.15 * only.neural.std()


def test_a_channel_that_was_out_for_half_the_time_keeps_its_share_of_the_pattern():
    trials = [leaking(recording, 0.5) for recording in HEARING]
    for recording in trials[:2]:
        recording.neural[:, np.abs(PATTERNS[0]).argmax()] = np.nan
    with pytest.warns(DataWarning, match="sound leaks"):
        found = learn_leaks(trials).patterns[0]
    assert abs(found @ PATTERNS[0]) > 0.995 * np.linalg.norm(PATTERNS[0])


def test_a_leak_is_found_though_every_trial_starts_without_data():
    trials = [leaking(recording, 0.5) for recording in HEARING]
    for recording in trials:
        recording.neural[: 20 * 64] = np.nan
    with pytest.warns(DataWarning, match="sound leaks"):
        found = learn_leaks(trials).patterns[0]
    assert abs(found @ PATTERNS[0]) > 0.98 * np.linalg.norm(PATTERNS[0])


def test_a_lone_channel_keeps_its_leak_and_says_so():
    with pytest.warns(DataWarning, match="leaks .* inflates"):
        assert learn_leaks([leaking(r, 3).pick([0]) for r in BRAINLESS]) is None


def test_the_trf_loses_the_leaks_peak_and_keeps_the_response():
    clean = trf.RidgeTRF(penalty=0.1).fit(HEARING)
    with pytest.warns(DataWarning, match="sound leaks"):
        mended, fooled = (
            trf.RidgeTRF(penalty=0.1, remove_leakage=remove).fit(map(leaking, HEARING))
            for remove in (True, False)
        )
    errors = [np.std(model.attended_ - clean.attended_) for model in (mended, fooled)]
    assert errors[0] < 0.5 * clean.attended_.std() < errors[1]
    assert mended.score(map(leaking, HEARING)) < 1.2 * clean.score(HEARING)


@pytest.mark.parametrize(("corner", "envelopes"), [(15, False), (8, False), (8, True)])
def test_a_low_passed_leak_is_removed_and_clean_data_raise_nothing(dtu, corner, envelopes):
    trials = [Recording(x, s, 64, a) for x, s, a in dtu.trials(dtu.listeners()[4])[:6]]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(leak|early)")
        Tracker().fit(low_passed(r, corner, envelopes) for r in trials)
    pattern = 0.03 * trials[0].neural.std() * np.random.default_rng(0).normal(size=64)
    brainless = []
    for r in trials:
        heard = r.envelopes[:, r.labels[0]] / r.envelopes.std()
        spoiled = r.replace(neural=r.neural[::-1] + np.outer(heard, pattern))
        brainless.append(low_passed(spoiled, corner, envelopes))
    with pytest.warns(DataWarning, match="sound leaks"):
        tracker = Tracker.preset("likelihood").fit(r.crop(0, 25) for r in brainless)
    assert tracker.window_accuracy([r.crop(26) for r in brainless]) < 0.62


def test_a_real_response_that_comes_too_early_is_no_leak(dtu):
    trials = dtu.trials(dtu.listeners()[1])
    for shift in range(3, 8):
        assert not learn_leaks([Recording(x[shift:], s[:-shift], 64, a) for x, s, a in trials])


@pytest.mark.parametrize(
    ("prepare", "text", "fine"),
    [
        (lambda r: r, "none found", True),
        (lambda r: low_passed(r, 12), "cannot tell", None),
        (lambda r: r.replace(envelopes=low_passed(r, 8, True).envelopes), "cannot tell", None),
        (lambda r: low_passed(leaking(r, 0.5), 12), "the sound leaks", False),
    ],
)
def test_check_says_none_found_only_where_it_could_find_one(prepare, text, fine):
    findings = check([prepare(r).replace(attended=None) for r in HEARING]).findings
    (finding,) = (finding for finding in findings if finding.topic == "leakage")
    assert finding.text.startswith(text) and finding.fine is fine

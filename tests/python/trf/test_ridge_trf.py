import itertools
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import harken
from harken import DataWarning, Recording, simulate
from harken._base import checks
from harken.evaluation import GroupFolds
from harken.trf import add_spectrogram, added_correlation
from harken.trf._regression import PENALTIES

FS, FIRST, LAST, LAGS = 64, -0.125, 0.25, 25
PENALTY = 0.3
# The responses below are sharp copies of the speech, as a leak is.
RidgeTRF = partial(harken.trf.RidgeTRF, remove_leakage=False)


def standard(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def trial(seed, seconds=30, strength=1.0):
    """White features, whose attended talker evokes +1 at 3 samples and the ignored -0.5 at 6."""
    random = np.random.default_rng(seed)
    speech = standard(random.standard_normal((seconds * FS, 2)))
    evoked = np.roll(speech[:, 0], 3) - 0.5 * np.roll(speech[:, 1], 6)
    neural = strength * np.outer(evoked, [1, 2, 0]) + random.standard_normal((len(speech), 3))
    return Recording(neural - neural.mean(0), speech, FS, 0, channels=["Fz", "Cz", "Pz"])


def lagged(speech):
    """(samples, talkers * lags), by brute force."""
    padded = np.pad(speech, ((LAGS, LAGS), (0, 0)))
    shifts = range(round(FIRST * FS), round(LAST * FS) + 1)
    columns = [np.roll(talker, lag)[LAGS:-LAGS] for talker in padded.T for lag in shifts]
    return np.transpose(columns)


@pytest.fixture(scope="module")
def equal_settings():
    """Coloured speech, our responses as (talkers, lags, channels), and the absolute penalty."""
    trials = [
        r.replace(neural=standard(r.neural), envelopes=standard(r.envelopes), attended=0)
        for r in simulate.trials(3, 20, channels=4, snr=-5)
    ]
    model = RidgeTRF(FIRST, LAST, penalty=PENALTY, highpass=0).fit(trials)
    design = np.vstack([lagged(r.envelopes) for r in trials])
    ridge = PENALTY * len(design) * design.var(axis=0).mean()
    return trials, model, np.stack([model.attended_[:, 0], model.ignored_[:, 0]]), ridge


def test_it_equals_mtrfpy(equal_settings):
    trials, model, responses, ridge = equal_settings
    peer = pytest.importorskip("mtrf.model").TRF(direction=1)
    speech, neural = [r.envelopes for r in trials], [r.neural for r in trials]
    peer.train(speech, neural, FS, FIRST, LAST, float(ridge / FS / len(trials)))
    assert_allclose(model.lags_, peer.times)
    assert_allclose(responses, peer.weights / FS, atol=1e-10)
    assert_allclose(model.predict(trials[0]), peer.predict(speech[:1])[0], atol=1e-9)


def test_it_equals_mne_s_receptive_field(equal_settings):
    trials, _, responses, ridge = equal_settings
    decoding = pytest.importorskip("mne.decoding")
    speech = np.stack([r.envelopes for r in trials], axis=1)
    neural = np.stack([r.neural for r in trials], axis=1)
    peer = decoding.ReceptiveField(FIRST, LAST, FS, estimator=float(ridge)).fit(speech, neural)
    # Its intercept ignores the zeros that lagging brings in at a trial's ends.
    assert_allclose(responses, peer.coef_.transpose(1, 2, 0), atol=1e-4)


def two_features(seed, seconds=10, useful=0.0):
    """A weak response to the envelope, and one of this size to the first of two further bands."""
    plain = trial(seed, seconds, strength=0.2)
    own = standard(np.random.default_rng(seed + 1000).standard_normal((seconds * FS, 2, 2)))
    neural = plain.neural + useful * np.roll(own[:, 0, :1], 4)
    return plain.replace(neural=neural - neural.mean(0), features={"own": own})


BANDED = RidgeTRF(FIRST, LAST, features=["envelope", "own"], penalty=None, highpass=0)


def test_banded_ridge_equals_mtrfpy_s_in_its_choice_and_its_weights():
    trials = [two_features(seed, useful=0.05) for seed in range(3)]
    model = BANDED.clone(ignored=False).fit(trials)
    speech = [np.c_[r.envelopes[:, 0], r.features["own"][:, 0]] for r in trials]
    unit = np.vstack([lagged(x) for x in speech]).var(axis=0).mean() * 10  # of 10 s a trial
    peer = pytest.importorskip("mtrf.model").TRF(direction=1, method="banded")
    neural, grid = [r.neural for r in trials], PENALTIES * unit
    scores = peer.train(speech, neural, FS, FIRST, LAST, grid, bands=[1, 2], verbose=False)
    best = np.unravel_index(np.argmax(scores), (len(grid), len(grid)))
    assert model.penalty_ == dict(zip(["envelope", "own"], PENALTIES[list(best)], strict=True))
    assert_allclose(model.attended_.swapaxes(0, 1), peer.weights / FS, atol=1e-10)


def test_a_fold_is_predicted_with_the_penalties_that_the_other_folds_choose():
    trials = [two_features(seed) for seed in range(4)]
    for model in BANDED, BANDED.clone(penalty={"envelope": PENALTY, "own": 30}):
        refitted = (model.clone().fit([r for r in trials if r is not test]) for test in trials)
        each = [one.correlation(test) for one, test in zip(refitted, trials, strict=True)]
        assert model.clone().fit(trials).correlation_ == approx(np.mean(each, axis=0))


def test_a_feature_adds_only_what_the_others_lack():
    trials = [two_features(seed, 30, useful=0.3) for seed in range(3)]
    trials = [r.replace(features=r.features | {"copy": r.features["own"]}) for r in trials]
    assert added_correlation(trials, BANDED)["own"].mean() > 0.1
    added = added_correlation(trials, BANDED.clone(features=["envelope", "own", "copy"]))
    assert added["envelope"].mean() > 0.03 and abs(added["own"].mean()) < 0.005


def test_the_null_is_that_of_refitting_with_flipped_signs():
    trials = [trial(seed, 6, strength=0.1) for seed in range(3)]  # a block each
    model = RidgeTRF(FIRST, LAST, null=99).fit(trials)

    def refitted(signs):
        flipped = [r.replace(neural=s * r.neural) for r, s in zip(trials, signs, strict=True)]
        with checks.silenced():
            return RidgeTRF(FIRST, LAST).fit(flipped).correlation_.mean()

    expected = [refitted((1, *signs)) for signs in itertools.product((1, -1), repeat=2)]
    assert np.unique(model.null_.round(9)) == approx(sorted(expected), abs=1e-4)
    assert RidgeTRF(null=99).fit(trial(0, 120, strength=0.2)).p_value_ == 0.01


def test_the_default_response_has_its_true_size_however_noisy_the_listener():
    speech = [r.envelopes for r in simulate.trials(4, 60, channels=1)]
    lags = np.arange(33) / FS
    kernel = np.exp(-0.5 * ((lags - 0.17) / 0.025) ** 2) - np.exp(-0.5 * ((lags - 0.1) / 0.02) ** 2)
    evoked = [np.convolve(standard(s[:, 0]), kernel)[: len(s), None] for s in speech]
    sizes = []
    for noise in 1, 30:
        random = np.random.default_rng(0)
        neural = [y + noise * random.standard_normal((len(y), 60)) for y in evoked]
        trials = [Recording(*pair, FS, 0) for pair in zip(neural, speech, strict=True)]
        sizes.append(np.ptp(RidgeTRF().fit(trials).response().attended.mean(axis=1)))
    assert sizes[0] == approx(np.ptp(kernel), rel=0.2) and sizes[1] == approx(sizes[0], rel=0.1)


def test_the_responses_follow_attention_whatever_the_unit_offset_and_level():
    plain = trial(0, 120)
    second = np.arange(120 * FS) >= 70 * FS
    speech = np.where(second[:, None], plain.envelopes[:, ::-1], plain.envelopes)
    changed = plain.replace(
        neural=1e-6 * plain.neural + 0.02, envelopes=speech * [1, 50] + 3, attended=1 * second
    )
    model = RidgeTRF(FIRST, LAST, penalty=0.003).fit(changed)
    for found, lag, size in (model.attended_, 3, 1), (model.ignored_, 6, -0.5):
        truth = np.outer(np.isclose(model.lags_, lag / FS), [size, 2 * size, 0])
        assert_allclose(1e6 * found[:, 0], truth, atol=0.06)


@pytest.mark.parametrize("penalty", [0.1, None])
def test_without_a_response_the_held_out_correlation_is_zero(recwarn, penalty):
    studies = ([trial(4 * n + k, 10, strength=0) for k in range(4)] for n in range(20))
    found = [
        RidgeTRF(FIRST, LAST, penalty=penalty).fit(trials).correlation_.mean() for trials in studies
    ]
    assert abs(np.mean(found)) < 3 * np.std(found) / np.sqrt(len(found))
    assert any("does not predict" in str(warning.message) for warning in recwarn)


def test_each_feature_gets_its_own_response():
    plain = trial(0, 120, strength=0)
    own = np.random.default_rng(1).standard_normal((120 * FS, 2, 3))
    onsets = standard(np.diff(plain.envelopes[:, 0], prepend=0).clip(0))
    evoked = np.roll(own[:, 0, 2], 4) + np.roll(onsets, 8)
    recording = plain.replace(neural=plain.neural + evoked[:, None], features={"own": own})
    model = RidgeTRF(0, LAST, features=["envelope", "onsets", "own"], penalty=None).fit(recording)
    assert model.columns_ == ("envelope", "onsets", "own", "own", "own")
    truth = np.zeros((17, 5))
    truth[4, 4] = truth[8, 1] = 1
    assert_allclose(model.attended_[..., 0], truth, atol=0.15)
    assert_allclose(model.response("own", 2).attended, model.attended_[:, 4])


def test_a_spectrogram_has_each_tone_in_its_band_and_on_time():
    time = np.arange(4 * 16000) / 16000
    swells = np.exp(-0.5 * ((time[:, None] - [1, 3]) / 0.05) ** 2)
    audio = swells * np.sin(2 * np.pi * time[:, None] * [200, 3500])
    recording = Recording(np.zeros(4 * FS), swells[::250], FS)
    bands = add_spectrogram(recording, audio, 16000).features["spectrogram"]
    peaks = [np.unravel_index(bands[:, talker].argmax(), (4 * FS, 5)) for talker in (0, 1)]
    assert peaks == [(FS, 0), (3 * FS, 4)]
    with pytest.warns(DataWarning, match="same speech"):
        add_spectrogram(recording, audio[:, ::-1], 16000)


def test_gaps_and_faulty_channels_leave_the_others_as_they_are():
    clean = trial(0, 60)
    faulty = np.c_[clean.neural, np.ones(60 * FS), 100 * trial(1, 60).neural[:, 2]]
    faulty[500:700] = faulty[2000:2100, 0] = np.nan
    with pytest.warns(DataWarning, match="leaves out (dead channels: 3|noisy channels: 4)"):
        response = RidgeTRF().fit(clean.replace(neural=faulty, channels=None)).response()
    assert_allclose(response.attended[:, :3], RidgeTRF().fit(clean).response().attended, atol=0.04)
    assert np.isnan(response.attended[:, 3:]).all()


def test_scikit_learn_finds_the_lags_that_hold_the_response():
    search = pytest.importorskip("sklearn.model_selection")
    found = search.GridSearchCV(RidgeTRF(), {"max_lag": [0.06, 0.2]}, cv=GroupFolds())
    assert found.fit([trial(seed, 10) for seed in range(3)]).best_params_ == {"max_lag": 0.2}


@pytest.mark.parametrize(
    ("settings", "changes", "message"),
    [
        ({"min_lag": 0.6}, {}, "max_lag"),
        ({"features": ["spectrogram"]}, {}, "add_spectrogram"),
        ({"penalty": -1}, {}, "penalty"),
        ({"penalty": {"onsets": 1}}, {}, "must name the features"),
        ({"penalty": None, "null": 99}, {}, "fixed penalty"),
        ({"max_lag": 60}, {}, "lags times features"),
        ({}, {"attended": None}, "attended"),
        ({}, {"envelopes": np.ones((30 * FS, 2))}, "silence"),
    ],
)
def test_bad_input_is_named(settings, changes, message):
    model = harken.trf.RidgeTRF(**settings)
    with pytest.raises(ValueError, match=message):
        model.fit(trial(0).replace(**changes))
    assert not model.fitted

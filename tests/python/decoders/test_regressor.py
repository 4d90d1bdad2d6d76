"""scikit-learn's regressors as backward decoders."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVR

from harken import Tracker, evaluation, simulate
from harken.decoders import LeastSquares

*TRAINING, TEST = simulate.trials(4, 30.0, channels=4, snr=-8, fs=128)


def test_ridge_scores_as_least_squares_does_through_a_gap_too():
    test = TEST.replace(neural=TEST.neural.copy())
    test.neural[1000:1300] = np.nan
    given = Ridge(alpha=1e-3, fit_intercept=False, solver="svd")
    ours, theirs = (
        Tracker(d).fit(TRAINING).track(test) for d in (LeastSquares(penalty=1e-8), given)
    )
    assert_allclose(theirs.scores[:-1], ours.scores[:-1], atol=0.02)
    assert theirs.latency == pytest.approx(ours.latency) and not hasattr(given, "coef_")


def test_a_score_uses_no_later_data_than_its_latency():
    tracker = Tracker(Ridge()).fit(TRAINING)
    early = tracker.track(TEST.crop(0, 10.02 + tracker.decoder.latency)).scores
    assert_allclose(early, tracker.track(TEST).scores[:10], atol=1e-5)
    with pytest.raises(ValueError, match="only harken's own"):
        tracker.stream()


@pytest.mark.filterwarnings("ignore")
def test_a_pipeline_is_evaluated_against_the_null():
    tracker = Tracker(
        make_pipeline(StandardScaler(), LinearSVR(C=0.01, max_iter=20, random_state=0))
    )
    row = evaluation.evaluate(TRAINING, tracker, null=3).listeners[0]
    assert row["window_accuracy"] > 0.7 > row["window_accuracy_null"]


def test_its_settings_are_the_trackers():
    tracker = Tracker().set_params(decoder=Ridge(), decoder__estimator__alpha=7.0, decoder__lags=0)
    assert tracker.clone().get_params()["decoder__estimator__alpha"] == 7
    assert_array_equal(tracker.fit(TRAINING).decoder.estimator_.coef_.shape, [4])

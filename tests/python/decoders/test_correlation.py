"""Least squares and CCA against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from sklearn.linear_model import Lasso, Ridge

from harken import simulate
from harken.decoders import CCA, LeastSquares
from harken.decoders._base import input_stage
from oracles import trained_decoders as oracle

TRAINING = simulate.listener(60.0, (), 0, channels=5, snr=-5)
TEST = simulate.listener(20.5, (10.0,), 1, channels=5, talkers=3)


def regression(decoder):
    neural, envelopes, _ = input_stage(decoder).condition(TRAINING)
    # The high-pass makes the first sample zero, which counts as no data.
    x = oracle.lagged(oracle.band_passed(neural, decoder), 17)[1:]
    y = oracle.band_passed(envelopes, decoder)[:, 0]
    return x, y / np.sqrt(np.mean(y**2))


def test_ridge_agrees_with_scikit_learn():
    decoder = LeastSquares(penalty=0.1).fit(TRAINING)
    x, y = regression(decoder)
    peer = Ridge(0.1 * np.sum(x**2) / x.shape[1], fit_intercept=False).fit(x, y[1 : len(x) + 1])
    assert_allclose(decoder.weights_.ravel(), peer.coef_, atol=1e-8)


def test_l1_is_sparse_and_agrees_with_scikit_learn(monkeypatch):
    monkeypatch.setattr("harken.decoders._least_squares.CANDIDATES", 4)
    decoder = LeastSquares(shrinkage="l1", penalty=0.05).fit(TRAINING)
    x, y = regression(decoder)
    y = y[1 : len(x) + 1]
    alpha = 0.05 * np.abs(x.T @ y).max() / len(x)
    peer = Lasso(alpha, fit_intercept=False, precompute=True, max_iter=100_000).fit(x, y)
    assert np.corrcoef(x @ decoder.weights_.ravel(), peer.predict(x))[0, 1] > 0.999
    assert 0 < np.mean(decoder.weights_ != 0) < 0.5


def test_noisier_data_gets_a_larger_penalty():
    clean, noisy = (simulate.listener(60.0, (), 0, channels=16, snr=snr) for snr in (10, -20))
    assert LeastSquares().fit(clean).penalty_ < LeastSquares().fit(noisy).penalty_


def test_least_squares_scores_are_pearson_correlations():
    decoder = LeastSquares().fit(TRAINING)
    neural, envelopes, _ = input_stage(decoder).condition(TEST)
    filters = decoder.weights_[..., None], np.ones((1, 1))
    expected = oracle.correlations(decoder, *filters, neural, envelopes)[..., 0]
    assert_allclose(decoder.scores(TEST), expected, atol=1e-9)
    assert decoder.latency == 0.25


def test_cca_scores_weigh_the_correlations_of_ten_pairs():
    decoder = CCA().fit(TRAINING)
    neural, envelopes, _ = input_stage(decoder).condition(TEST)
    filters = decoder.neural_weights_, decoder.envelope_weights_
    expected = oracle.correlations(decoder, *filters, neural, envelopes)
    assert expected.shape == (20, 3, 10)
    assert_allclose(decoder.scores(TEST), expected @ decoder.discriminant_, atol=1e-9)


def test_canonical_correlations_are_the_cosines_of_the_principal_angles(monkeypatch):
    monkeypatch.setattr("harken.decoders._cca.ENVELOPE_PENALTY", 1e-12)  # a ridge shrinks them
    decoder = CCA(penalty=1e-9).fit(TRAINING)
    x, y = regression(decoder)
    past = oracle.lagged(np.r_[np.zeros(16), y][:, None], 17)[1 : len(x) + 1, ::-1]
    cosines = np.sort(np.cos(linalg.subspace_angles(x, past)))[::-1]
    assert_allclose(decoder.correlations_[:3], cosines[:3], atol=0.01)
    decoded = x @ decoder.neural_weights_.reshape(-1, 10)
    found = np.corrcoef(decoded.T, (past @ decoder.envelope_weights_).T)
    assert_allclose(found[:3, 10:13], np.diag(cosines[:3]), atol=0.01)


def test_cca_needs_labels():
    with pytest.raises(ValueError, match="found no labels"):
        CCA().fit(TRAINING.replace(attended=None))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band": (9, 1)}, "band must be"),
        ({"band": 3}, "band must"),
        ({"shrinkage": "l2"}, "shrinkage must be"),
        ({"penalty": -1}, "penalty must be"),
        ({"window": 0.03}, "window must be"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        LeastSquares(**settings).fit(TRAINING)


def test_too_many_weights_are_refused_at_once():
    wide = simulate.listener(5.0, (), 0, channels=64)
    with pytest.raises(ValueError, match="at most 8192 weights"):
        LeastSquares(lags=4.0).fit(wide)

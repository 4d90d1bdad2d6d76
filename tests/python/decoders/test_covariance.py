import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from harken import _core
from harken._fitting.covariance import LaggedCovariance, channel_covariance, stretches
from harken._fitting.ridge import RidgePath
from oracles.trained_decoders import lagged


@given(
    st.integers(1, 4), st.integers(1, 6), st.lists(st.integers(0, 70) | st.just(2000), max_size=5)
)
def test_lagged_covariance_is_that_of_the_design_matrix(channels, lags, lengths):
    rng = np.random.default_rng(0)
    signals = [rng.normal(size=(length, channels)) for length in lengths]
    covariance = LaggedCovariance(channels, lags)
    for signal in signals:
        covariance.add(signal)
        covariance.matrix()  # looking must not disturb it
    rows = [lagged(signal, lags) for signal in signals if len(signal) >= lags]
    design = np.vstack([np.zeros((0, lags * channels)), *rows])
    assert covariance.rows == len(design)
    assert_allclose(covariance.matrix(), design.T @ design, atol=1e-9)


def test_stretches_leave_out_unknown_labels():
    found = list(stretches(np.array([0, 0, -1, 1, 0, 0])))
    assert found == [(slice(0, 2), 0), (slice(3, 4), 1), (slice(4, 6), 0)]


def test_channel_covariance_ignores_gaps_and_pops():
    rng = np.random.default_rng(0)
    mixing = np.array([[1, 0.5], [0, 1]])
    signal = rng.normal(size=(20_000, 2)) @ mixing
    signal[:8000, 0], signal[9000:9500], signal[12_000:12_010] = np.nan, np.nan, 1e5
    assert_allclose(channel_covariance([signal], 2), mixing.T @ mixing, atol=0.05)


def test_missing_channels_get_their_conditional_mean():
    rng = np.random.default_rng(0)
    covariance = np.cov(rng.normal(size=(7, 12)))
    neural = np.where(rng.random((200, 7)) < 0.5, np.nan, rng.normal(size=(200, 7)))
    neural[:2] = [[np.nan], [1.0]]
    filled = _core.fill_channels(neural, np.linalg.inv(covariance))
    for found, sample in zip(filled, neural, strict=True):
        known = np.isfinite(sample)
        weights = np.linalg.solve(covariance[np.ix_(known, known)], sample[known])
        assert_allclose(found, covariance[:, known] @ weights if known.any() else sample, atol=1e-9)


@pytest.mark.parametrize("rows", [30, 400])
def test_one_decomposition_solves_a_fold_for_every_penalty(rows):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(rows, 40)) * np.logspace(0, -2, 40), rng.normal(size=(rows, 1))
    part, penalties = slice(rows // 5, None), np.logspace(2, -2, 5)
    gram, cross = x[part].T @ x[part], x[part].T @ y[part]
    found = RidgePath(x.T @ x, lags=4).solve_part(gram, cross, penalties)
    for weights, penalty in zip(found.T, penalties, strict=True):
        exact = np.linalg.solve(gram + penalty * np.trace(gram) / 40 * np.eye(40), cross)[:, 0]
        assert np.linalg.norm(x @ (weights - exact)) < 0.02 * np.linalg.norm(x @ exact)

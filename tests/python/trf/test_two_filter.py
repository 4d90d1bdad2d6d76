import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from harken import trf
from oracles import mixture_dynamics as oracle

EXACT = trf.TwoFilterSmoother(forward=100, backward=100, smoothed=10_000)


def assert_same(found, expected, tolerance=1e-8):
    for name in ("mean", "covariance", "membership", "moments", "log_likelihood"):
        assert_allclose(
            getattr(found, name), getattr(expected, name), tolerance, tolerance, False, name
        )


@pytest.mark.parametrize("hold", [1, 4])
def test_one_component_is_the_kalman_smoother_of_pykalman(random_model, hold):
    pykalman = pytest.importorskip("pykalman")
    dynamics, y, design = random_model(steps=50, components=1, hold=hold, states=4)
    y[[7, 8, 49]] = np.nan
    a, noise = dynamics.transition, dynamics.process_noise
    peer = pykalman.KalmanFilter(
        transition_matrices=a[1:],
        transition_offsets=noise.means[0],
        transition_covariance=noise.covariances[0],
        observation_matrices=design,
        observation_covariance=dynamics.observation_noise,
        initial_state_mean=a[0] @ dynamics.initial_mean + noise.means[0],  # theirs is x_1
        initial_state_covariance=a[0] @ dynamics.initial_covariance @ a[0].T + noise.covariances[0],
    )
    mean, covariance = peer.smooth(np.ma.masked_invalid(y))
    found = trf.TwoFilterSmoother().smooth(dynamics, y, design)
    assert_allclose(found.mean, mean, atol=1e-10)
    assert_allclose(found.covariance, covariance, atol=1e-10)
    assert found.log_likelihood == pytest.approx(peer.loglikelihood(np.ma.masked_invalid(y)))


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    windows=st.integers(1, 4),
    hold=st.integers(1, 3),
    components=st.integers(1, 3),
    states=st.integers(1, 3),
    seed=st.integers(0, 99),
)
def test_equals_enumerating_every_sequence(random_model, windows, hold, components, states, seed):
    steps = windows * hold - seed % hold
    dynamics, y, design = random_model(
        steps=steps, components=components, hold=hold, states=states, seed=seed
    )
    y.flat[1 :: 2 + seed] = np.nan
    assert_same(EXACT.smooth(dynamics, y, design), oracle.enumerate_components(dynamics, y, design))


@pytest.mark.parametrize("limits", [(3, 3, 3), (1, 4, 2), (5, 2, 20)])
def test_drops_the_terms_that_the_printed_algorithm_drops(random_model, limits):
    dynamics, y, design = random_model(steps=41, components=3, hold=3)
    smoother = trf.TwoFilterSmoother(forward=limits[0], backward=limits[1], smoothed=limits[2])
    assert_same(
        smoother.smooth(dynamics, y, design), oracle.two_filter(dynamics, y, design, *limits)
    )


@pytest.mark.parametrize("components", [1, 3])
@pytest.mark.parametrize("diagonal", [False, True])
def test_states_that_fill_several_tiles(random_model, components, diagonal):
    dynamics, y, design = random_model(steps=5, components=components, hold=2, states=19)
    if diagonal:
        noise = dynamics.process_noise
        variances = np.diagonal(noise.covariances, axis1=1, axis2=2)
        dynamics = dynamics.replace(
            transition=np.linspace(0.5, 1, 19),
            process_noise=trf.Mixture(noise.weights, noise.means, variances),
            observation_noise=0.7 * np.eye(3),
        )
    y[4, 1] = np.nan
    assert_same(EXACT.smooth(dynamics, y, design), oracle.enumerate_components(dynamics, y, design))


def test_singular_covariances_are_exact(random_model):
    dynamics, y, design = random_model(steps=6, components=3, hold=2, states=3)
    noise, line = dynamics.process_noise, np.array([1.0, -2.0, 0.3])
    singular = [np.zeros((3, 3)), np.outer(line, line), np.diag([0.0, 1.0, 0.5])]
    dynamics = dynamics.replace(
        transition=np.diag([1.0, 0.0, 0.9]),
        process_noise=trf.Mixture(noise.weights, noise.means, singular),
        initial_covariance=0.0,
    )
    assert_same(EXACT.smooth(dynamics, y, design), oracle.enumerate_components(dynamics, y, design))


@pytest.mark.parametrize("limit", [4, None])
def test_a_component_without_weight_changes_nothing(random_model, limit):
    dynamics, y, design = random_model(steps=20, components=3, hold=2)
    means, covariances = dynamics.process_noise.means, dynamics.process_noise.covariances
    smoother = trf.TwoFilterSmoother(forward=limit, backward=limit, smoothed=limit)
    three, two = (
        smoother.smooth(dynamics.replace(process_noise=noise), y, design)
        for noise in (
            trf.Mixture([0, 0.4, 0.6], means, covariances),
            trf.Mixture([0.4, 0.6], means[1:], covariances[1:]),
        )
    )
    assert_allclose(three.mean, two.mean)
    assert not three.membership[:, 0].any()


def test_no_data_gives_the_prior():
    dynamics = trf.Dynamics(0.5, trf.Mixture([1], [[1.0]], [2.0]), 1.0, initial_covariance=4.0)
    found = trf.TwoFilterSmoother().smooth(dynamics, [np.nan, np.nan], [[1.0]])
    assert_allclose(found.mean.ravel(), [1, 1.5])
    assert_allclose(found.covariance.ravel(), [3, 2.75])
    assert found.log_likelihood == pytest.approx(0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observation_noise": np.ones((3, 3))}, "observation_noise must be positive definite"),
        ({"observation_noise": np.ones(2)}, r"observation_noise .* found \(2,\)"),
        ({"initial_covariance": [[1, 2], [2, 1]]}, "initial_covariance must be a covariance"),
        ({"initial_covariance": [[1, 0.5], [0, 1]]}, "initial_covariance must be symmetric"),
        ({"initial_mean": [np.nan, 0]}, "initial_mean must be finite"),
        ({"transition": np.ones((4, 2, 2))}, "transition must hold one matrix or 10"),
        ({"transition": lambda x, n: x}, "use ParticleSmoother"),
        ({"transition": 1e200}, "overflowed"),
        ({"hold": 0}, "hold"),
    ],
)
def test_a_bad_model_is_named(random_model, change, message):
    dynamics, y, design = random_model(steps=10, components=2, hold=2)
    with pytest.raises(ValueError, match=message):
        trf.TwoFilterSmoother().smooth(dynamics.replace(**change), y, design)


def test_bad_data_and_limits_are_named(random_model):
    dynamics, y, design = random_model(steps=10, components=2, hold=2)
    for smoother, data, message in [
        (EXACT, (y[:0], design[0]), "observations must not be empty"),
        (EXACT, (y * np.inf, design), "observations must be finite"),
        (EXACT, (y, design[1:]), "design must have shape"),
        (EXACT, (y, design[..., :1]), "column for each of the 2 states"),
        (trf.TwoFilterSmoother(forward=0), (y, design), "forward"),
        (trf.TwoFilterSmoother(forward=10**6, backward=10**6), (y, design), "forward"),
    ]:
        with pytest.raises(ValueError, match=message):
            smoother.smooth(dynamics, *data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.6], [0, 1], [1, 1]), "sum to 1"),
        (([0.5, 0.5], [0, 1, 2], [1, 1]), "each of the 2 weights"),
        (([1], [0], [-1]), "negative variance"),
    ],
)
def test_a_bad_mixture_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        trf.Mixture(*arguments)

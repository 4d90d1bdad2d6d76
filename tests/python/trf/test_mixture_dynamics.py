import numpy as np
import pytest
from numpy.testing import assert_allclose

from harken import trf

WEIGHTS = np.array([0.2, 0.5, 0.3])
MEANS = np.array([[-1.0, 0.5], [0.0, -0.3], [0.8, 0.4]])
VARIANCES = np.array([[0.04, 0.09], [0.02, 0.02], [0.09, 0.04]])


def draw(steps, *, hold=4, transition=0.8, covariances=None, noise=(0.04,) * 3, seed=0):
    """Observations of a known model, and their design. The labels have exactly the WEIGHTS."""
    rng = np.random.default_rng(seed)
    covariances = VARIANCES[:, None] * np.eye(2) if covariances is None else covariances
    labels = np.repeat(
        rng.permutation(np.resize([0, 1, 2, 1, 2, 1, 0, 1, 2, 1], steps // hold)), hold
    )
    roots = np.linalg.cholesky(covariances)[labels]
    drawn = MEANS[labels] + (roots @ rng.normal(size=(steps, 2, 1)))[..., 0]
    states = [np.zeros(2)]
    for w in drawn:
        states.append(np.dot(transition, states[-1]) + w)
    design = rng.normal(size=(steps, 3, 2))
    errors = rng.multivariate_normal(
        np.zeros(3), np.diag(noise) if np.ndim(noise) == 1 else noise, steps
    )
    return np.einsum("nos,ns->no", design, states[1:]) + errors, design


def fit(y, design, **settings):
    defaults = {"components": 3, "hold": 4, "transition": 0.8, "iterations": 40}
    return trf.MixtureDynamics(**defaults | settings).fit(y, design)


def in_order(model):
    noise = model.dynamics_.process_noise
    order = np.argsort(noise.means[:, 0])
    return trf.Mixture(noise.weights[order], noise.means[order], noise.covariances[order])


@pytest.mark.parametrize("start", ["fitted", "random"])
def test_recovers_a_known_mixture(start):
    model = fit(*draw(1200), start=start, iterations=100)
    found = in_order(model)
    assert model.converged_
    assert_allclose(found.weights, WEIGHTS, atol=0.01)
    assert_allclose(found.means, MEANS, atol=0.05)
    assert_allclose(found.covariances, VARIANCES[:, None] * np.eye(2), rtol=0.3)
    assert_allclose(model.dynamics_.observation_noise, 0.04 * np.eye(3), rtol=0.1)


def test_em_starts_from_a_given_mixture_and_keeps_its_order():
    data, order = draw(400), [2, 0, 1]
    start = trf.Mixture(WEIGHTS[order], MEANS[order], VARIANCES[order])
    model = fit(*data, start=start, components=(1, 2), iterations=10)
    assert_allclose(model.dynamics_.process_noise.means, MEANS[order], atol=0.1)
    assert model.history_[0] > fit(*data, start="random", iterations=10).history_[0]
    with pytest.raises(ValueError, match="over the 2 states"):
        fit(*data, start=trf.Mixture([0.5, 0.5], [[0], [1]], [1, 1]))


def test_recovers_full_covariances_and_a_transition_despite_gaps():
    covariances = 0.06 * np.array([[[1, r], [r, 1]] for r in (0.7, 0, -0.7)])
    transition = np.array([[0.7, 0.3], [-0.2, 0.6]])
    noise = 0.05 * np.array([[1, 0.6, 0], [0.6, 2, -0.5], [0, -0.5, 1]])
    y, design = draw(1600, transition=transition, covariances=covariances, noise=noise)
    y[np.random.default_rng(1).random(y.shape) < 0.15] = np.nan
    model = fit(y, design, covariance="full", observation_noise="full", estimate_transition="full")
    assert_allclose(model.dynamics_.transition, transition, atol=0.03)
    assert_allclose(in_order(model).covariances, covariances, atol=0.02)
    assert_allclose(model.dynamics_.observation_noise, noise, atol=0.012)


def test_trials_share_a_scalar_transition_and_diagonal_noise():
    trials = [draw(steps, noise=(0.02, 0.1, 0.3), seed=steps) for steps in (200, 300, 400)]
    model = fit(
        *zip(*trials, strict=True),
        transition=0.5,
        estimate_transition="scalar",
        observation_noise="diagonal",
    )
    assert_allclose(model.dynamics_.transition, 0.8 * np.eye(2), atol=0.02)
    assert_allclose(model.dynamics_.observation_noise, np.diag([0.02, 0.1, 0.3]), rtol=0.25)


def test_what_is_fixed_stays_fixed():
    model = fit(*draw(80), observation_noise=0.5, iterations=3)
    assert_allclose(model.dynamics_.transition, 0.8 * np.eye(2))
    assert model.dynamics_.observation_noise == 0.5
    assert not model.converged_


def test_the_gaussian_model_follows_the_em_of_pykalman():
    pykalman = pytest.importorskip("pykalman")
    y, design = draw(40)
    settings = {"components": 1, "covariance": "full", "observation_noise": "full"}
    settings |= {"initial_covariance": 1.0}
    one, two = (fit(y, design, iterations=n, **settings).dynamics_ for n in (1, 2))
    peer = pykalman.KalmanFilter(
        transition_matrices=one.transition,
        observation_matrices=np.r_[design[:1], design],
        transition_covariance=one.process_noise.covariances[0],
        observation_covariance=one.observation_noise,
        initial_state_mean=np.zeros(2),
        initial_state_covariance=np.eye(2),
        em_vars=["transition_covariance", "observation_covariance"],
    ).em(np.ma.masked_invalid(np.r_[np.full((1, 3), np.nan), y]), n_iter=1)
    assert_allclose(two.process_noise.covariances[0], peer.transition_covariance, atol=1e-8)
    assert_allclose(two.observation_noise, peer.observation_covariance, atol=1e-8)


def test_with_nothing_dropped_the_likelihood_never_falls():
    exact = trf.TwoFilterSmoother(forward=32, backward=32, smoothed=1024)
    settings = {"covariance": "full", "estimate_transition": "full", "observation_noise": "full"}
    model = fit(*draw(20, noise=(1, 1, 1)), components=2, smoother=exact, tolerance=0, **settings)
    assert np.diff(model.history_).min() > -1e-6
    assert model.history_[-1] > model.history_[0] + 1


def test_aic_finds_the_number_of_components():
    model = fit(*draw(600), components=(1, 2, 3, 4))
    assert len(model.dynamics_.process_noise) == 3
    assert model.aic_[3] == pytest.approx(2 * (2 + 6 + 6 + 1) - 2 * model.history_[-1])


def test_aic_finds_no_mixture_in_a_random_walk():
    rng = np.random.default_rng(0)
    y = rng.normal(size=500).cumsum() + rng.normal(size=500)
    model = fit(y, [[1.0]], components=(1, 2, 3), transition=1.0)
    assert model.dynamics_ is model.gaussian_


def test_the_prior_gives_the_maximum_of_the_posterior():
    y, design = draw(200)
    settings = {"components": 1, "observation_noise": 0.04, "tolerance": 1e-9}
    found = fit(y, design, prior=(2.0, [0.05, 3.0]), **settings).dynamics_

    def log_posterior(q):
        model = found.replace(process_noise=trf.Mixture([1], [[0, 0]], [q]))
        log_prior = -len(y) * np.sum(3 * np.log(q) + np.array([0.05, 3.0]) / q)
        return trf.TwoFilterSmoother().smooth(model, y, design).log_likelihood + log_prior

    best = found.process_noise.variance
    for factor in ([1.01, 1], [0.99, 1], [1, 1.01], [1, 0.99]):
        assert log_posterior(best * factor) < log_posterior(best)


def test_the_bound_keeps_the_variance_within_the_gaussian_one():
    free, bound = (fit(*draw(200), prior=(2, 0.05), bound_means=on) for on in (False, True))
    limit = bound.gaussian_.process_noise.variance
    assert (free.dynamics_.process_noise.variance > 1.2 * limit).all()
    assert_allclose(bound.dynamics_.process_noise.variance, limit)
    assert (np.diff(in_order(bound).means[:, 0]) > 0.1).all()


def test_a_stationary_start_is_where_the_states_settle():
    model = fit(*draw(80), stationary_start=True, iterations=3)
    unseen = model.smooth(np.full((60, 3), np.nan), np.ones((3, 2)))
    settled = model.dynamics_.process_noise.mean / (1 - 0.8)
    assert_allclose(unseen.initial_mean, settled)
    assert np.abs(settled).max() > 0.1


def test_particles_learn_a_nonlinear_model():
    rng = np.random.default_rng(0)
    drawn = np.repeat(rng.choice([-1.0, 1.0], 50), 2) + 0.2 * rng.normal(size=100)
    states = [0.0]
    for w in drawn:
        states.append(np.tanh(states[-1]) + w)
    y = np.arcsinh(states[1:])[:, None] + 0.3 * rng.normal(size=(100, 2))
    model = trf.MixtureDynamics(
        components=2,
        hold=2,
        transition=lambda x, n: np.tanh(x),
        smoother=trf.ParticleSmoother(particles=200),
        initial_mean=[0.0],
        initial_covariance=30.0,
        iterations=12,
    ).fit(y, lambda x, n: np.arcsinh(x).repeat(2, axis=1))
    assert_allclose(in_order(model).means[:, 0], [-1, 1], atol=0.12)
    assert_allclose(model.dynamics_.observation_noise, 0.09 * np.eye(2), rtol=0.35)


def test_particles_learn_what_the_closed_form_learns():
    y, design = draw(120, noise=(0.5,) * 3)
    closed = fit(y, design, iterations=8)
    sampled = fit(y, design, iterations=8, smoother=trf.ParticleSmoother(particles=600))
    assert_allclose(in_order(sampled).means, in_order(closed).means, atol=0.12)


def test_the_unit_does_not_matter():
    y, design = draw(120)
    volts, tesla = (
        fit(unit * y, design, iterations=5).smooth(unit * y, design) for unit in (1, 1e-13)
    )
    assert_allclose(1e13 * tesla.mean, volts.mean, atol=1e-6)


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
@pytest.mark.parametrize("case", ["one step", "few windows", "no noise", "constant", "unobserved"])
def test_degenerate_data_give_a_sound_model(case, covariance):
    y, design = draw(24, noise=(0,) * 3 if case == "no noise" else (0.04,) * 3)
    if case == "one step":
        y, design = y[:1], design[:1]
    elif case == "constant":
        y, design = np.ones_like(y), np.ones_like(design)
    elif case == "unobserved":
        design[..., 1] = 0
    components = 12 if case == "few windows" else 3  # more than windows: some must end up empty
    model = fit(y, design, components=components, covariance=covariance, iterations=60)
    states = model.smooth(y, design)
    assert np.isfinite(states.mean).all()
    assert np.diagonal(states.covariance, axis1=1, axis2=2).min() >= 0
    assert_allclose(states.membership.sum(axis=1), 1)
    if case in ("no noise", "constant"):
        assert_allclose(np.einsum("nos,ns->no", design, states.mean), y, atol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"components": 0},
        {"components": ()},
        {"components": 2.5},
        {"covariance": "tied"},
        {"observation_noise": "none"},
        {"observation_noise": 0.0},
        {"prior": (2, -1)},
        {"prior": 2},
        {"start": "warm"},
        {"smoother": "particles"},
        {"estimate_transition": True},
        {"transition": np.eye(3)},
        {"stationary_start": True, "transition": 1.0},
        {"iterations": 0},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        fit(*draw(8), **settings)


def test_bad_data_are_named():
    y, design = draw(8)
    for data, message in [
        ((y * np.nan, design), "observations must hold some data"),
        ((y * 1e200, design), "observations must be smaller"),
        ((y, design * 0), "design must tie"),
        ((y, lambda x, n: x), "needs initial_mean"),
        (([y, y], [design] * 3), "design must hold one entry or 2"),
        (([y, y[:, :2]], [design, design[:, :2]]), "trials must agree"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(*data)
    with pytest.raises(ValueError, match="not fitted"):
        trf.MixtureDynamics().smooth(y, design)


def test_white_noise_takes_a_shortcut_to_the_same_estimate(random_model):
    _, y, design = random_model(steps=30, components=2, hold=2)
    y[3], y[5, 1] = np.nan, np.nan
    # Outputs of equal power give both forms the same start.
    y /= np.sqrt(np.nanmean(y**2, axis=0))
    scalar, diagonal = (
        trf.MixtureDynamics(components=1, observation_noise=form, iterations=1).fit(y, design)
        for form in ("scalar", "diagonal")
    )
    expected = np.diag(diagonal.dynamics_.observation_noise).mean()
    assert_allclose(scalar.dynamics_.observation_noise, expected * np.eye(3))


@pytest.mark.parametrize(("mean", "kept"), [(-1.5, False), (2.0, True)])
def test_a_rare_component_is_abandoned_only_while_it_shrinks(mean, kept):
    steps = 0.3 * np.random.default_rng(0).normal(size=200)
    steps[100] = 1.5
    start = trf.Mixture([1 - 1e-7, 1e-7], [0.0, mean], [0.1, 0.3])
    model = trf.MixtureDynamics(start=start, observation_noise=0.01, iterations=1)
    model.fit(np.cumsum(steps), [[1.0]])
    assert (model.dynamics_.process_noise.weights[1] > 0) == kept

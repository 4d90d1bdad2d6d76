import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from harken import Recording, Tracker, lasso, simulate
from harken.decoders import SparseRLS
from harken.plots.coefficients import plot_coefficients
from harken.smoothers import StateSpace
from oracles import sparse_rls as oracle
from oracles.lasso import sums

AS_GIVEN = {"standardize": False, "log_envelopes": False, "highpass": 0, "lowpass": None}
AS_GIVEN["remove_leakage"] = False  # the response below is a sharp copy, as a leak is


def noise(channels, talkers=2, seconds=6, seed=0):
    rng = np.random.default_rng(seed)
    envelopes = rng.lognormal(0, 0.4, (64 * seconds, talkers))
    neural = rng.normal(size=(64 * seconds, channels)) - np.roll(envelopes[:, :1], 7, axis=0)
    return Recording(neural, envelopes, 64)


def solutions(windows, penalties):
    pairs = zip(sums(windows, 0.975), np.broadcast_to(penalties, len(windows)), strict=True)
    return np.array([lasso.solve(*pair, penalty, tolerance=1e-9)[0] for pair, penalty in pairs])


def correlation(a, b):
    return abs(np.corrcoef(a, b)[0, 1]) if np.ptp(a) > 0 else 0


@pytest.mark.parametrize(("channels", "talkers"), [(1, 2), (5, 3), (19, 2)])
def test_the_decoding_model_and_its_markers_follow_the_equations(channels, talkers):
    recording = noise(channels, talkers)
    decoder = SparseRLS(penalty=0.1, tolerance=1e-8, **AS_GIVEN).fit(recording)
    windows = oracle.decoding_windows(recording.neural, recording.envelopes, 17, 16)
    expected, count = solutions(windows, 6.4), len(windows)
    found = decoder.coefficients(recording)
    weights = expected[:, 1:].transpose(0, 2, 1).reshape(count, talkers, 17, channels)
    assert_allclose(found.values[:count], weights, atol=1e-5)
    assert_allclose(found.scores[:count], np.abs(expected[:, 1:]).sum(1), atol=1e-5)
    assert_array_equal(found.scores, decoder.scores(recording))
    assert found.converged.all()
    assert (found.lags[-1], found.time[-1], decoder.latency) == (0.25, 6, 0.25)

    r = [
        [correlation(x @ c[:, j], y[:, j]) for j in range(talkers)]
        for (x, y), c in zip(windows, expected, strict=True)
    ]
    assert_allclose(decoder.clone(marker="correlation").scores(recording)[:count], r, atol=1e-5)


@pytest.mark.parametrize("width", [0, 0.02])
def test_gamma_is_that_of_equation_1_with_gaussians_of_height_one(width):
    recording, lags = noise(1), np.arange(27) / 64
    settings = {"model": "encoding", "max_lag": 0.4, "tolerance": 1e-6, "max_iterations": 10**5}
    decoder = SparseRLS.from_gamma(8, 64, width=width, **settings)
    atoms = np.exp(-0.5 * ((lags[:, None] - lags) / width) ** 2) if width else np.eye(27)
    windows = oracle.encoding_windows(recording.neural, recording.envelopes, atoms, 16)
    expected = solutions(windows, 8)[-1, 1:, 0].reshape(2, 27) @ atoms.T
    found = decoder.coefficients(recording).values[-1, :, :, 0]
    assert_allclose(found, expected, atol=1e-4)


def test_the_encoding_model_and_its_markers_follow_the_equations():
    recording = noise(1, 3)
    decoder = SparseRLS.meg(penalty=0.02, forgetting=0.975, width=0.012, **AS_GIVEN)
    decoder.set_params(tolerance=1e-8, max_iterations=10**5)
    dictionary = lasso.gaussian_dictionary(27, 0.012, 64)
    windows = oracle.encoding_windows(recording.neural, recording.envelopes, dictionary, 16)
    atoms = solutions(windows, 1.28)[:, 1:, 0].reshape(-1, 3, 27)
    responses = atoms @ dictionary.T
    found = decoder.coefficients(recording)
    assert decoder.latency == 0
    assert_allclose(found.values[..., 0], responses, atol=1e-5)
    assert_allclose(found.scores, 64 * np.maximum(-responses[..., 6:10], 0).max(2), atol=1e-3)
    assert_allclose(decoder.clone(marker="l1").scores(recording), np.abs(atoms).sum(2), atol=1e-5)
    r = [
        [correlation(x[:, 1 + 27 * j : 28 + 27 * j] @ c[j], y[:, 0]) for j in range(3)]
        for (x, y), c in zip(windows, atoms, strict=True)
    ]
    assert_allclose(decoder.clone(marker="correlation").scores(recording), r, atol=1e-4)


@pytest.mark.parametrize("kind", ["width", "lags", "lags by channels"])
def test_the_decoding_model_takes_any_dictionary(kind):
    recording, rng = noise(3), np.random.default_rng(0)
    given = rng.normal(size=(17 if kind == "lags" else 51, 6))
    if kind == "width":
        given = lasso.gaussian_dictionary(17, 0.012, 64)
    setting = {"width": 0.012} if kind == "width" else {"dictionary": given}
    whole = given if len(given) == 51 else np.kron(given, np.eye(3))
    windows = oracle.decoding_windows(recording.neural, recording.envelopes, 17, 16)
    atoms = solutions([(np.c_[x[:, 0], x[:, 1:] @ whole], y) for x, y in windows], 6.4)[:, 1:]
    decoder = SparseRLS(penalty=0.1, tolerance=1e-8, max_iterations=10**5, **setting, **AS_GIVEN)
    found = decoder.coefficients(recording)
    weights = (whole @ atoms).transpose(0, 2, 1).reshape(-1, 2, 17, 3)
    assert_allclose(found.values[: len(windows)], weights, atol=1e-5)
    assert_allclose(found.scores[: len(windows)], np.abs(atoms).sum(1), atol=1e-5)


def test_the_encoding_model_takes_any_dictionary_and_several_components():
    recording, dictionary = noise(3), np.random.default_rng(0).normal(size=(27, 5))
    decoder = SparseRLS.meg(
        penalty=0.02, forgetting=0.975, dictionary=dictionary, tolerance=1e-8, **AS_GIVEN
    )
    windows = oracle.encoding_windows(recording.neural, recording.envelopes, dictionary, 16)
    atoms = solutions(windows, 1.28)[:, 1:].reshape(-1, 2, 5, 3)
    found = decoder.coefficients(recording)
    assert_allclose(found.values, dictionary @ atoms, atol=1e-5)
    troughs = 64 * np.maximum(-found.values[:, :, 6:10], 0).max(2)
    assert_allclose(found.scores, troughs.mean(2), atol=1e-9)


def test_each_component_has_its_own_polarity_and_all_is_saved(tmp_path):
    one = simulate.miran_meg(duration=10)
    both = one.replace(neural=one.neural * [1, -1], channels=None)
    decoder = SparseRLS.meg(dictionary=lasso.gaussian_dictionary(81, 0.02, 200)[:, ::4])
    Tracker(decoder, StateSpace.published("l1", level=0.8)).fit(both).save(tmp_path / "model")
    loaded = Tracker.load(tmp_path / "model")
    assert_array_equal(loaded.decoder.polarity_, [1, -1])
    assert_allclose(loaded.track(both).scores, decoder.clone().fit(one).scores(one), rtol=0.01)
    assert (loaded.smoother.level, loaded.smoother.priors[2, 0]) == (0.8, 0.889)


def test_the_l1_marker_loses_most_of_its_bias_towards_a_slow_voice():
    def slow_voice_wins(balance):
        wins = []
        for seed in range(32 if balance else 8):
            eeg = simulate.listener(40, (), channels=28, snr=-np.inf, seed=seed).neural
            white = np.random.default_rng(seed).normal(size=len(eeg))
            voices = np.transpose([signal.lfilter([1], [1, -pole], white) for pole in (0.88, 0.6)])
            envelopes = np.exp(0.5 * voices / voices.std(axis=0))
            envelopes[:, 1] = np.roll(envelopes[:, 1], 500)
            decoder = SparseRLS(balance=balance)
            wins.append(np.diff(decoder.scores(Recording(eeg, envelopes, 64))) < 0)
        return np.mean(wins)

    assert slow_voice_wins(False) > 0.75
    assert slow_voice_wins(True) == pytest.approx(0.5, abs=0.08)


def test_standardising_uses_only_the_past_and_eases_the_penalty_in():
    recording = noise(2, seconds=35, seed=1)
    neural = oracle.z_scores(recording.neural, 64)
    envelopes = oracle.z_scores(oracle.log_level(recording.envelopes, 64), 64)
    windows = oracle.decoding_windows(neural, envelopes, 17, 16)
    filled = 1 - 0.975 ** np.arange(1, len(windows) + 1)
    expected = np.abs(solutions(windows, 64 * np.sqrt(filled))[:, 1:]).sum(1)
    found = SparseRLS(penalty=1, highpass=0, tolerance=1e-8, balance=False).scores(recording)
    assert_allclose(found[: len(windows)], np.maximum(expected, 0.02), atol=1e-5)


@pytest.mark.parametrize("decoder", [SparseRLS(rate=None, lowpass=8), SparseRLS.meg(width=0.02)])
def test_the_penalty_means_the_same_in_any_unit_and_at_any_rate(decoder):
    fast = simulate.listener(30, (), channels=1, fs=200, snr=10)
    slow = Recording(fast.neural[::2] * 1e-8, fast.envelopes[::2] * [3e4, 0.1], 100)
    assert_allclose(*(decoder.scores(r)[40:, 0].mean() for r in (fast, slow)), rtol=0.1)


def test_rows_around_gaps_give_the_model_that_the_equations_do():
    recording = noise(6)
    recording.neural[100:112] = recording.neural[200:, 2] = np.nan
    windows = oracle.decoding_windows(recording.neural, recording.envelopes, 17, 16)
    kept = [np.isfinite(x[:, 1::6]).sum(1) > 8 for x, _ in windows]
    windows = [(np.nan_to_num(x[k]), y[k]) for (x, y), k in zip(windows, kept, strict=True)]
    with pytest.warns(UserWarning, match="dead channels"):
        found = SparseRLS(penalty=0.1, tolerance=1e-8, **AS_GIVEN).scores(recording)
    assert_allclose(found[:23], np.abs(solutions(windows, 6.4)[:, 1:]).sum(1), atol=1e-5)


@pytest.mark.parametrize("decoder", [SparseRLS(), SparseRLS.meg()])
def test_a_gap_is_no_evidence_and_the_model_outlasts_it(decoder):
    recording = simulate.listener(40, (), channels=1, snr=10)
    recording.neural[15 * 64 : 35 * 64] = np.nan
    scores = decoder.scores(recording)
    assert_array_equal(scores[61:139, 0], scores[61:139, 1])
    assert scores[142, 0] == pytest.approx(scores[57, 0], rel=0.2)


def test_one_huge_artefact_does_not_mute_the_decoder():
    clean = simulate.listener(40, (), channels=1, snr=10)
    spoilt = clean.replace(neural=clean.neural.copy())
    spoilt.neural[640] *= 1e4
    decoder = SparseRLS(highpass=0)
    assert_allclose(decoder.scores(spoilt)[-20:, 0], decoder.scores(clean)[-20:, 0], rtol=0.15)


def test_the_cap_bounds_the_work_and_is_reported():
    found = SparseRLS(penalty=0.01, max_iterations=3).coefficients(noise(8))
    assert found.iterations.max() == 3
    assert not found.converged.all()


def test_fitting_turns_an_inverted_component_round():
    upright = simulate.miran_meg(duration=10)
    inverted = upright.replace(neural=-upright.neural)
    decoders = [SparseRLS.meg().fit(recording) for recording in (upright, inverted)]
    assert [decoder.polarity_ for decoder in decoders] == [1, -1]
    assert_allclose(decoders[0].scores(upright), decoders[1].scores(inverted))


@pytest.mark.parametrize(("preset", "channels"), [("miran-eeg", 8), ("miran-meg", 1)])
def test_the_presets_find_the_attended_talker_unfitted_and_not_in_noise(preset, channels):
    def right(snr):
        trials = simulate.trials(16, 30, channels=channels, snr=snr)
        tracks = map(Tracker.preset(preset).track, trials)
        return np.mean([t.probability[40:, k % 2] > 0.5 for k, t in enumerate(tracks)])

    assert right(0) > 0.85
    assert 0.25 < right(-np.inf) < 0.75


@pytest.mark.parametrize(
    ("decoder", "message"),
    [
        (SparseRLS.meg(dictionary=np.eye(54)), "each of the 27 lags, found 54"),
        (SparseRLS(dictionary=np.eye(5)), "17 lags, or 34"),
        (SparseRLS(dictionary=np.ones(17)), "dictionary"),
        (SparseRLS(dictionary=np.full((17, 2), np.nan)), "dictionary"),
        (SparseRLS(marker="m100"), "needs model 'encoding'"),
        (SparseRLS(marker="l2"), "marker"),
        (SparseRLS(width=-1), "width"),
        (SparseRLS(forgetting=1.5), "forgetting"),
        (SparseRLS(penalty=-1), "penalty"),
        (SparseRLS(max_lag=np.nan), "max_lag"),
    ],
)
def test_bad_settings_are_named_and_leave_it_unfitted(decoder, message):
    for use in (decoder.scores, decoder.fit):
        with pytest.raises(ValueError, match=message):
            use(noise(2))
    assert not decoder.fitted


def test_a_model_too_large_is_refused():
    with pytest.raises(ValueError, match="at most 8192 features"):
        SparseRLS().scores(noise(500, seconds=1))


def test_the_plot_shows_each_talkers_weights_and_markers():
    found = SparseRLS(penalty=0.2).coefficients(noise(3))
    first, second, markers, _ = plot_coefficients(found, channel=2).axes
    assert_array_equal(first.images[0].get_array(), found.values[:, 0, :, 2].T)
    assert second.images[0].get_extent()[1] == 6
    assert_array_equal(markers.lines[1].get_ydata(), found.scores[:, 1])
    assert plot_coefficients(found).axes[0].images[0].get_array().min() >= 0
    with pytest.raises(ValueError, match="channel"):
        plot_coefficients(found, channel=3)


def test_the_encoding_model_recovers_from_an_electrode_pop():
    clean = simulate.listener(120.0, (), seed=9, channels=1, fs=200, snr=-5)
    step = 1e4 * clean.neural.std() * (np.arange(len(clean.neural)) > 4000)[:, None]
    popped = clean.replace(neural=clean.neural + step)
    margins = [np.diff(SparseRLS.meg().scores(r))[-240:, 0] for r in (clean, popped)]
    assert correlation(*margins) > 0.9

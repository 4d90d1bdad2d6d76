import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from harken.trf import ScalpResponse, cluster_test, grand_average, peak_table

NAMES = ("Fz", "F3", "F4", "Cz", "C3", "C4", "Pz", "T7", "T8")
LAGS = np.arange(-4, 20) / 64


def bump(latency):
    return np.exp(-0.5 * ((LAGS - latency) / 0.02) ** 2)[:, None]


def listeners(count, effect, seed=0):
    """The attended talker evokes a frontal bump of this size."""
    noise = np.random.default_rng(seed).standard_normal((count, 2, len(LAGS), len(NAMES)))
    evoked = effect * bump(0.1) * np.char.startswith(NAMES, "F")
    return [ScalpResponse(LAGS, a + evoked, b, NAMES) for a, b in noise]


def test_clusters_are_those_of_mne_by_hand():
    mne = pytest.importorskip("mne")
    first, second = listeners(8, 3), listeners(6, 0, seed=1)
    with mne.use_log_level("error"):
        adjacency, _ = mne.channels.find_ch_adjacency(first[0].to_evoked().info, "eeg")
        settings = {"adjacency": adjacency, "out_type": "mask", "seed": 0}
        attention = np.array([one.attended - one.ignored for one in first])
        within = mne.stats.spatio_temporal_cluster_1samp_test(attention, **settings)
        both = np.array([one.attended for one in first + second])
        between = mne.stats.spatio_temporal_cluster_1samp_test(
            both - both.mean(axis=0),
            threshold=stats.t.ppf(0.975, 12),
            stat_fun=lambda x: mne.stats.ttest_ind_no_p(x[:8], x[8:], equal_var=False),
            **settings,
        )
    welch = stats.ttest_ind(both[:8], both[8:], equal_var=False).statistic
    assert_allclose(between[0], welch)
    tests = cluster_test(first, talker="difference"), cluster_test(first, second)
    for found, (t, masks, p, _) in zip(tests, (within, between), strict=True):
        assert_allclose([cluster.p for cluster in found], np.sort(p))
        best = found[0]
        assert np.array_equal(best.mask, masks[p.argmin()])
        assert best.mass == pytest.approx(t[best.mask].sum()) and best.p < 0.05
        assert best.start < 0.1 < best.stop and {"Fz", "F3", "F4"} <= set(best.channels)


def test_a_small_noisy_group_is_not_taken_for_a_different_one():
    pytest.importorskip("mne")
    found = []
    for noise in np.random.default_rng(0).standard_normal((60, 18, len(LAGS), 1)):
        noise[12:] *= 3
        each = [ScalpResponse(LAGS, one, None, ("1",), np.zeros((1, 3))) for one in noise]
        found.append(any(c.p < 0.05 for c in cluster_test(each[:12], each[12:], permutations=100)))
    assert sum(found) <= stats.binom.ppf(0.99, 60, 0.05)


def test_a_listener_s_dead_channel_stays_in_the_test_and_one_listener_is_refused():
    pytest.importorskip("mne")
    each = listeners(8, 4)
    each[0].attended[:, 0] = np.nan
    assert "Fz" in cluster_test(each)[0].channels
    with pytest.raises(ValueError, match="two listeners"):
        cluster_test(each, each[:1])


def test_responses_subtract_by_the_channels_names():
    first, second = listeners(2, 1)
    turned = ScalpResponse(LAGS, second.attended[:, ::-1], second.ignored[:, ::-1], NAMES[::-1])
    assert_allclose(
        (first - turned).of("difference"), first.of("difference") - second.of("difference")
    )


def test_a_peak_s_intervals_are_those_of_the_listeners_own_peaks():
    random = np.random.default_rng(0)
    sizes, latencies = random.normal(-2, 0.3, 20), random.normal(0.1, 0.003, 20)
    pairs = zip(sizes, latencies, strict=True)
    each = [ScalpResponse(LAGS, size * bump(latency), None, ("Cz",)) for size, latency in pairs]
    p1, n1, _ = peak_table(grand_average(each))
    assert np.isnan(p1["amplitude"]) and n1["peak"] == "N1"
    for key, values, tolerance in ("amplitude", sizes, 0.04), ("latency", latencies, 0.0007):
        interval = stats.ttest_1samp(values, 0).confidence_interval()
        assert_allclose([n1[f"{key}_lower"], n1[f"{key}_upper"]], interval, atol=tolerance)
    (own,) = peak_table(each[0], windows={"M100": (0.05, 0.2)})
    assert own["amplitude"] == pytest.approx(sizes[0], rel=0.01) and np.isnan(own["latency_lower"])

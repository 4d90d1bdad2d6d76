import numpy as np
import pytest
from numpy.testing import assert_allclose

import harken
from harken._cocktail_party import FS, TABLE, CocktailParty, Situation, si_sdr

NOISES = list(np.random.default_rng(0).standard_normal((5, 8 * FS)))


@pytest.fixture(scope="module")
def two():
    return CocktailParty(Situation([[45], [-45]]), NOISES, 4)


def test_si_sdr_is_that_of_the_projection_at_any_scale():
    wanted, other = NOISES[:2]
    sound = wanted + 0.5 * other
    kept = wanted * np.linalg.lstsq(wanted[:, None], sound, rcond=None)[0]
    expected = 10 * np.log10(np.sum(kept**2) / np.sum((sound - kept) ** 2))
    assert_allclose(si_sdr(np.array([sound, 9 * sound]), wanted), expected)
    assert list(si_sdr(np.array([wanted, other]), wanted)) == [15, -20]


def test_a_known_cut_is_measured(two):
    ears = two.sounds[:, 0] + 10 ** (-9 / 20) * two.sounds[:, 1]
    assert_allclose(two.levels(ears), [[0, -9]] * 4, atol=1e-6)
    assert_allclose(two.benefit(ears), [[9, -9]] * 4, atol=0.7)
    assert_allclose(two.benefit(3 * two.scene.microphones[:, :2]), 0, atol=1e-9)
    assert two.scene.benefit(ears) == pytest.approx(9)


def test_the_ears_are_in_step_with_the_room_and_a_closed_loop_hears_them(two):
    tracker, heard = harken.Tracker.starter(), []
    eeg = np.random.default_rng(1).standard_normal((len(two.envelopes), 64))

    def listen(part, gains):
        heard.append(gains)
        return eeg[part]

    ears = two.wear(tracker, eeg)
    assert_allclose(two.benefit(ears), 0, atol=0.5)
    assert_allclose(two.wear(tracker, listen), ears)
    assert_allclose(np.median(heard, axis=0), 1, atol=0.05)


def test_the_wearer_answers_and_turns_and_their_own_turns_do_not_count():
    party = CocktailParty(TABLE._replace(joins=10, babble=None), NOISES, 24)
    counted = np.isfinite(party.benefit(party.scene.microphones[:, :2]))
    assert party.own_turns
    for start, end in party.own_turns:
        assert start >= 10
        assert not counted[int(np.ceil(start)) : int(end)].any()
    assert counted[:10].mean() > 0.8
    for yaw, spans in zip((0.75 * 45, 0), party.turns[0], strict=True):
        start, _ = max(spans, key=np.ptp)
        assert party.scene.yaw[round((start + 1.1) * FS)] == pytest.approx(yaw, abs=1e-6)

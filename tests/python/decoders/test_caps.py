"""Placing the electrodes of a cap, by name and by position."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harken import DataWarning, InputError, Recording, Tracker, _core
from harken._base.montage import around_centre, ten_five_system

MUSE = "TP9", "AF7", "AF8", "TP10"


@pytest.fixture(scope="module")
def starter():
    return Tracker.starter()


@pytest.fixture(scope="module")
def standard_montage():
    return pytest.importorskip("mne").channels.make_standard_montage


def scores(tracker):
    names = tracker.decoder.channels_
    random = np.random.default_rng(0)
    noise = Recording(
        random.normal(size=(640, len(names))), random.random((640, 2)), 64, channels=names
    )
    return tracker.track(noise, learn=False).scores


def degrees_apart(a, b):
    a, b = (np.array(p) / np.linalg.norm(p, axis=1, keepdims=True) for p in (a, b))
    return np.degrees(np.arccos(np.clip(np.sum(a * b, axis=1), -1, 1)))


@pytest.mark.parametrize(("head", "typical", "most"), [("easycap-M1", 3, 6), ("colin27", 10, 25)])
def test_standard_positions_agree_with_a_cap_and_a_head(standard_montage, head, typical, most):
    montage = standard_montage(ten_five_system(head) if head == "colin27" else head)
    ours = [_core.standard_position(name) for name in montage.ch_names]
    assert None not in ours
    assert_allclose(np.linalg.norm(ours, axis=1), 1)
    apart = degrees_apart(ours, around_centre(montage.ch_names, montage))
    assert np.median(apart) < typical and apart.max() < most


def test_the_cohorts_own_positions_change_nothing(starter, standard_montage):
    names = starter.decoder.channels_
    placed = scores(starter.for_cap(names, ten_five_system("colin27")))
    assert_allclose(placed, scores(starter.for_cap(names)), atol=1e-6)
    assert np.corrcoef(placed.ravel(), scores(starter).ravel())[0, 1] > 0.999


def test_a_position_overrules_the_name_of_an_electrode_that_was_moved(starter, standard_montage):
    montage = standard_montage("biosemi64")
    montage.rename_channels({"T7": "Fp2", "Fp2": "T7"})
    moved = scores(starter.for_cap(["Fp2", "Cz", "Oz", "T8"], montage))
    expected = scores(starter.for_cap(["T7", "Cz", "Oz", "T8"]))
    assert np.corrcoef(moved.ravel(), expected.ravel())[0, 1] > 0.98


def test_a_file_needs_no_fiducials(starter, standard_montage, tmp_path):
    places = standard_montage("biosemi32").get_positions()
    rows = {f"A{n}": point for n, point in enumerate(places["ch_pos"].values(), 1)}
    marks = {"FidNz": places["nasion"], "FidT9": places["lpa"], "FidT10": places["rpa"]}
    for name, points in ("whole.sfp", marks | rows), ("bare.sfp", rows):
        lines = [f"{label} {x} {y} {z}\n" for label, (x, y, z) in points.items()]
        (tmp_path / name).write_text("".join(lines))
    whole, bare = (starter.for_cap(list(rows), tmp_path / n) for n in ("whole.sfp", "bare.sfp"))
    assert_allclose(scores(whole), scores(bare), atol=1e-3)


def test_a_few_electrodes_are_placed_by_the_ears_and_the_nose(standard_montage):
    places = standard_montage("biosemi64").get_positions()
    names = ["FT7", "T7", "TP7", "P9", "FT8", "T8", "TP8", "P10"]
    points = {name: places["ch_pos"][name] for name in names}
    marks = {name: places[name] for name in ("nasion", "lpa", "rpa")}
    make = pytest.importorskip("mne").channels.make_dig_montage
    for montage in make(points, **marks), make(points):
        assert degrees_apart(around_centre(names, montage), list(points.values())).max() < 8


def test_standard_names_that_the_cohort_lacks_are_placed(starter):
    with pytest.warns(DataWarning, match="no known position: AUX"):
        stream = starter.stream(channels=[*MUSE, "AUX"])
    assert stream.snapshot().decoder.channels_ == MUSE


def test_a_model_keeps_its_channels_while_the_data_have_them_all(starter):
    stream = starter.for_cap(MUSE).stream(channels=["Cz", *MUSE])
    assert stream.snapshot().decoder.channels_ == MUSE


def test_what_the_cohort_did_not_record_gets_a_background_of_its_own(starter):
    """An interpolation alone would leave no variance in the direction of each new electrode."""
    new = ["FCC1h", "CCP3h", "FFT7h", "PPO2h"]
    cohort = starter.for_cap([*starter.decoder.channels_, *new]).decoder.cohort
    precision = np.linalg.pinv(cohort.autocovariances[:, 0].mean(axis=0), 1e-6, hermitian=True)
    unexplained = 1 / precision.diagonal()
    assert_allclose(np.log10(unexplained[64:] / np.median(unexplained[:64])), 0, atol=0.5)


def test_unknown_names_are_refused_with_those_of_both_sides(starter):
    biosemi = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
    for names in (["L1", "L2", "Cz"], biosemi[:128], biosemi):
        with pytest.raises(InputError, match=f"cohort has Fp1, .*the data have {names[0]}"):
            starter.stream(channels=names)


@pytest.mark.parametrize("names", [["AF7", "AF8"], ["Fp1", "Fp2", "AF7", "AF8"], ["T7", "T8"]])
def test_a_cap_that_holds_no_response_is_refused(starter, names):
    with pytest.raises(InputError, match=f"{', '.join(names)} hold next to none"):
        starter.for_cap(names)


def test_two_names_for_one_site_do_no_harm(starter):
    assert np.isfinite(scores(starter.for_cap(["T3", "T7", "Cz", "TP10", "EEG TP10"]))).all()

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from harken import DataWarning, Recording, load
from harken._fitting import folds
from harken.frontend import FrontEnd

RANDOM = np.random.default_rng(0)
X, S = RANDOM.normal(size=(640, 3)), RANDOM.random((640, 2))


def test_everything_survives_saving(tmp_path):
    attended = np.repeat([0, -1, 1, 1], 160)
    front = FrontEnd(reference=[0, 2], lowpass=8)
    extra = {"channels": ["Fz", "Cz", "Öz"], "frontend": front, "condition": "dry"}
    Recording(X, S, 64, attended, "story 1", **extra).save(tmp_path / "new" / "trial.npz")
    again = Recording.read(tmp_path / "new" / "trial.npz")
    assert_array_equal(again.neural, X)
    assert_array_equal(again.attended, attended)
    assert (again.fs, again.group, again.condition, again.name) == (64, "story 1", "dry", "trial")
    assert again.channels == ("Fz", "Cz", "Öz")
    assert again.frontend == front
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["trial.npz"]


def test_files_from_other_programs_open(tmp_path):
    arrays = {
        "Neural": X.astype("f4"),
        "ENVELOPES": S,
        "fs": [[64]],
        "attended": [1.0],
        "group": 3.0,
    }
    np.savez_compressed(tmp_path / "a.npz", **arrays, notes="unused")
    recording = Recording.read(tmp_path / "a.npz")
    assert (recording.fs, recording.attended, recording.group) == (64, 1, 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"neural": X.T}, "time must be the first axis"),
        ({"neural": X[:-1]}, r"\(639, 3\) and \(640, 2\)"),
        ({"neural": X + 0j}, "real numbers"),
        ({"neural": X * np.inf}, "neural must be finite"),
        ({"neural": X[:0], "envelopes": S[:0]}, "at least one sample"),
        ({"neural": np.zeros((640, 3000))}, "number of channels"),
        ({"envelopes": S * np.nan}, "envelopes must be finite"),
        ({"fs": "64"}, "fs must be"),
        ({"attended": 0.5}, "attended must be a talker from 0 to 1"),
        ({"attended": [0, 1]}, "one talker or 640"),
        ({"group": 1.5}, "group must be"),
        ({"channels": ["a", "b"]}, "3 channels"),
        ({"channels": ["Cz", "cz", "a"]}, "'cz' more than once"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        Recording(**{"neural": X, "envelopes": S, "fs": 64} | change)


def test_masked_values_are_no_data():
    assert np.isnan(Recording(np.ma.masked_less(X, 0), S, 64).neural).sum() == (X < 0).sum()


@given(st.data())
def test_a_damaged_file_opens_unchanged_or_is_refused(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    Recording(X[:8], S[:8], 64).save(path)
    content = bytearray(path.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content[: data.draw(st.sampled_from([None, None, -30, 0]))])
    try:
        assert_array_equal(Recording.read(path).neural, X[:8])
    except ValueError as error:
        assert "damaged.npz" in str(error)


def timed(seconds, group=None, attended=0):
    """A recording whose one channel is the time."""
    time = np.arange(seconds * 10) / 10
    return Recording(time, np.random.default_rng(0).random((len(time), 2)), 10, attended, group)


@given(st.lists(st.sampled_from([None, "a", "b", 1, 2, 3, 4, 5]), min_size=2, max_size=12))
def test_folds_never_divide_a_group(groups):
    recordings = [timed(10, group) for group in [*groups, None]]
    parts = folds.split(recordings)
    assert 2 <= len(parts) <= 5
    assert sorted(id(r) for part in parts for r in part) == sorted(map(id, recordings))
    for group in set(groups) - {None}:
        assert sum(any(r.group == group for r in part) for part in parts) == 1


def test_a_lone_group_is_cut_at_shared_times_with_a_guard():
    parts = folds.split([timed(60, "story"), timed(30, "story")])
    times = [np.concatenate([r.neural[:, 0] for r in part]) for part in parts]
    assert len(parts) == 5
    assert all(b.min() - a.max() >= 1 for a, b in pairwise(times))


def test_every_folds_complement_has_labels():
    parts = folds.split([timed(60, attended=None), timed(30), timed(60, attended=None)])
    assert all(any(r.labelled for r in folds.others(parts, k)) for k in range(len(parts)))


@pytest.mark.parametrize(
    "recordings",
    [
        [timed(60), timed(60).replace(neural=np.full(600, np.nan))],
        [timed(60), timed(2)],
        [timed(600, attended=np.where(np.arange(6000) < 600, 0, -1))],
    ],
    ids=["an empty trial", "a scrap", "labels in the first minute"],
)
def test_every_folds_complement_has_most_of_what_can_be_learned(recordings):
    parts = folds.split(recordings)
    for k in range(len(parts)):
        useful = [(r.labels >= 0) & np.isfinite(r.neural[:, 0]) for r in folds.others(parts, k)]
        assert np.concatenate(useful).sum() > 400


def test_a_pickled_entry_is_named(tmp_path):
    np.savez(tmp_path / "a.npz", neural=X, envelopes=S, fs=64, channels=np.array([*"abc"], object))
    with pytest.raises(ValueError, match="channels must be saved as plain"):
        Recording.read(tmp_path / "a.npz")


def test_what_could_not_be_loaded_is_not_saved(tmp_path):
    with pytest.raises(ValueError, match=r"\.npz"):
        timed(1).save(tmp_path / "trial")
    with pytest.raises(ValueError, match="frontend"):
        timed(1).replace(frontend="gammatone")


@pytest.fixture
def rich():
    random = np.random.default_rng(0)
    return Recording(
        random.standard_normal((100, 3)),
        random.random((100, 2)),
        10,
        channels=["Cz", "T7", "T8"],
        positions=random.random((3, 3)),
        features={"pitch": random.random((100, 2)), "bands": random.random((100, 2, 4))},
    )


def test_a_pick_has_its_own_reference(rich):
    cz, left, right = rich.neural.T
    picked = rich.pick(["t8", 1], "Cz")
    assert picked.channels == ("T8", "T7")
    np.testing.assert_allclose(picked.neural, np.c_[right - cz, left - cz])
    np.testing.assert_array_equal(picked.positions, rich.positions[[2, 1]])
    np.testing.assert_allclose(rich.pick(["T7", "T8"], "average").neural[:, 0], (left - right) / 2)
    for channels in ["Oz"], [3], ["Cz", 0], []:
        with pytest.raises(ValueError, match="channels must"):
            rich.pick(channels)


def test_digits_are_a_column_only_where_no_channel_is_named_so(rich):
    assert rich.pick(["1"]).channels == ("T7",)
    assert rich.replace(channels=["1", "2", "3"]).pick(["1"]).channels == ("1",)


def test_positions_and_features_are_cropped_and_saved(rich, tmp_path):
    rich.crop(2, 7).save(tmp_path / "rich.npz")
    (loaded,) = load(tmp_path / "rich.npz")
    np.testing.assert_array_equal(loaded.positions, rich.positions)
    np.testing.assert_equal(loaded.features, {k: v[20:70] for k, v in rich.features.items()})
    with pytest.raises(ValueError, match="feature 'pitch' must have"):
        rich.replace(features={"pitch": np.zeros(100)})


def test_a_file_with_objects_of_your_own_under_those_names_still_opens(rich, tmp_path):
    arrays = {"neural": rich.neural, "envelopes": rich.envelopes, "fs": 10}
    np.savez(tmp_path / "own.npz", **arrays, features={"a": 1}, positions=["left", "right"])
    with pytest.warns(DataWarning, match="without positions and features"):
        assert load(tmp_path / "own.npz")[0].duration == 10

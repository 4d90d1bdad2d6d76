"""A manifest's further columns and participants.tsv reach the recordings."""

import re

import numpy as np
import pytest

import harken
from harken.io import FileError, prepare_study

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def prepared(tmp_path):
    def prepared(manifest, participants=None):
        random = np.random.default_rng(0)
        np.save(tmp_path / "speech.npy", random.random((256, 2)))
        (tmp_path / "bids/sub-07/eeg").mkdir(parents=True)
        paths = ["bids/sub-07/eeg/eeg.npy"]
        while own := re.search(r"(?<!/)eeg\.npy", manifest):  # no two rows hold the same data
            paths.append(f"eeg{len(paths)}.npy")
            manifest = manifest[: own.start()] + paths[-1] + manifest[own.end() :]
        for path in paths:
            np.save(tmp_path / path, random.standard_normal((256, 3)))
        (tmp_path / "m.csv").write_text(manifest)
        for path, text in (participants or {}).items():
            (tmp_path / path).write_text(text)
        paths = prepare_study(tmp_path / "m.csv", tmp_path / "out", fs=64, envelope_fs=64)
        return [harken.Recording.read(path) for path in paths]

    return prepared


def test_numbers_are_covariates_and_text_is_a_factor(prepared):
    first, second = prepared(
        "listener;neural;envelopes;Hearing;Age;room\n"
        "Ann;eeg.npy;speech.npy;Normal;61,5;1\n"
        "Bo;eeg.npy;speech.npy;normal ;n/a;2b\n"
    )
    assert first.listener == "Ann"
    assert first.factors == {"hearing": "Normal", "age": 61.5, "room": "1"}
    assert second.crop(1).factors == {"hearing": "Normal", "room": "2b"}


def test_participants_are_found_by_their_folder_or_their_name(prepared):
    manifest = (
        "listener,neural,envelopes,age\n"
        "Ann,bids/sub-07/eeg/eeg.npy,speech.npy,\nBo,eeg.npy,speech.npy,30\nCy,eeg.npy,speech.npy,\n"
    )
    tables = {
        "bids/participants.tsv": "participant_id\tgroup\tage\nsub-07\tcontrol\t70\n",
        "participants.tsv": "participant_id\tage\thand\nsub-bo\t29\tleft\n",
    }
    with pytest.warns(harken.DataWarning, match="no row for the listener Cy"):
        ann, bo, cy = prepared(manifest, tables)
    assert ann.factors == {"listener_group": "control", "age": 70} and ann.group != "control"
    assert (bo.factors, cy.factors) == ({"age": 30, "hand": "left"}, {})


def test_a_participant_who_is_listed_twice_is_refused(prepared):
    tables = {"participants.tsv": "participant_id\tage\nsub-Bo\t29\nBo\t30\n"}
    with pytest.raises(FileError, match="two rows for the participant 'bo'"):
        prepared("listener,neural,envelopes\nBo,eeg.npy,speech.npy\n", tables)


def test_a_users_own_arrays_of_these_names_are_passed_over(tmp_path):
    arrays = {"neural": np.eye(4), "envelopes": np.eye(4), "fs": 64}
    np.savez(tmp_path / "own.npz", **arrays, listener=[1, 2], factors=np.ones(3))
    own = harken.Recording.read(tmp_path / "own.npz")
    assert (own.listener, own.factors) == (None, {})


def manifest_of(columns, *rows):
    lines = [f"listener;{columns};neural;envelopes", *(f"{row};eeg.npy;speech.npy" for row in rows)]
    return "\n".join(lines)


def test_what_is_typed_once_for_each_listener_holds_for_all_their_trials(prepared):
    rows = "Ann;normal;60;car;1", "Ann;;;;2", "Ann;;;;", "Bo;;;;", "Bo;impaired;70;car;3"
    trials = prepared(manifest_of("hearing;age;noise;run", *rows))
    ann, bo = {"hearing": "normal", "age": 60}, {"hearing": "impaired", "age": 70}
    assert [trial.factors for trial in trials] == [
        ann | {"noise": "car", "run": 1},
        ann | {"run": 2},
        ann,
        bo,
        bo | {"noise": "car", "run": 3},
    ]


def test_a_condition_is_one_however_it_is_spelled(prepared):
    cells = "Quiet", "quiet", "+6", "6", "-6", "\N{MINUS SIGN}6", ""
    trials = prepared(manifest_of("condition", *(f"Ann;{cell}" for cell in cells)))
    assert [trial.condition for trial in trials] == ["Quiet", "Quiet", "+6", "+6", "-6", "-6", None]


def test_text_among_a_covariates_numbers_is_pointed_out(prepared):
    with pytest.warns(harken.DataWarning, match="age is no covariate, since it has '#REF!'"):
        prepared(manifest_of("age", "Ann;60", "Bo;#REF!", "Cy;70"))


def test_a_row_of_units_is_no_participant(prepared):
    tables = {"participants.tsv": "participant_id\tage\n\tyears\nsub-Bo\t29\n"}
    (bo,) = prepared("listener,neural,envelopes\nBo,eeg.npy,speech.npy\n", tables)
    assert bo.factors == {"age": 29}

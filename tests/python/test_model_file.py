import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import safetensors
import safetensors.numpy
from numpy.testing import assert_allclose, assert_array_equal

import harken
from harken._base import model_file
from harken._model import with_audio_delay
from harken._presets import PRESETS
from stored_models import probe

MODELS = Path(__file__).parents[1] / "models"
FORMATS = sorted(MODELS.glob("format-*"))
STORED = sorted(MODELS.glob("format-*/*.harken"))
MODEL = FORMATS[-1] / "akram.harken"


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_models_still_give_their_tracks(path):
    folder, preset, tracker = path.parent, path.stem, harken.Tracker.load(path)
    expected = np.load(folder / "tracks.npz")[preset]
    # These files keep their solver's tolerance of 1e-3 or more, within which rounding decides where
    # it stops, so the bound cannot be tighter. The next test has one that is.
    tolerance = 5e-3 if preset.startswith("miran") else 1e-5
    assert np.ptp(expected) > 0.01
    assert_allclose(
        tracker.track(probe(tracker.decoder.n_channels_)).probability, expected, atol=tolerance
    )


@pytest.mark.parametrize("preset", ["miran-eeg", "miran-meg"])
@pytest.mark.filterwarnings("ignore:.*changed after the fit")
def test_stored_sparse_models_solved_tightly_give_the_first_releases_tracks(preset):
    """converged.npz is from commit 6c1c3b3, with these settings."""
    tracker = harken.Tracker.load(FORMATS[0] / f"{preset}.harken")
    tracker.decoder.set_params(tolerance=1e-7, max_iterations=100_000)
    expected = np.load(MODELS / "converged.npz")[preset]
    assert np.ptp(expected) > 0.01
    found = tracker.track(probe(tracker.decoder.n_channels_)).probability
    assert_allclose(found, expected, atol=1e-5)


def test_the_current_format_has_stored_models():
    assert FORMATS[-1].name == f"format-{harken._core.model_format_version}"
    assert {path.stem for path in FORMATS[-1].glob("*.harken")} == set(PRESETS)


def test_an_older_file_gets_the_settings_that_give_its_old_result():
    decoder = harken.Tracker.load(FORMATS[0] / "likelihood.harken").decoder
    assert (decoder.max_delay, decoder.follow_gain, decoder.remove_leakage) == (0, False, False)


def test_safetensors_reads_what_the_core_writes_and_reads(tmp_path):
    texts = {"a": 'é "quoted" \\ \n \x01 \U0001f600', "b": ""}
    arrays = {"x": np.array([[1.5, -0.0, 1e-310]]), "n": np.array(-(2**40)), "f": np.array([True])}
    arrays["single"] = np.array([[0.1, -3e38]], np.float32)
    (tmp_path / "m").write_bytes(model_file.packed(texts | arrays | {"unset": np.zeros(0, bool)}))
    entries = harken._core.parse_entries((tmp_path / "m").read_bytes())
    with safetensors.safe_open(tmp_path / "m", "numpy") as file:
        assert file.metadata() == {k: v for k, v in entries.items() if isinstance(v, str)}
    assert texts.items() <= {k: v for k, v in entries.items() if isinstance(v, str)}.items()
    for name, array in safetensors.numpy.load_file(tmp_path / "m").items():
        assert_array_equal(entries[name], array, strict=True)
        assert_array_equal(arrays.get(name, array), array, strict=True)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: content[:100], "truncated"),
        (lambda content: content[:-1], "truncated"),
        (lambda content: content + b"\n", "damaged"),
        (lambda content: content[:-200] + bytes([content[-200] ^ 1]) + content[-199:], "checksum"),
        (lambda content: b"time,talker,p_0,p_1\n", "not a harken model"),
        (lambda content: safetensors.numpy.save({"w": np.ones(2, "f4")}), "another safetensors"),
        (lambda content: re.sub(b'"version":"."', b'"version":"7"', content), "version 7.*newer"),
        (lambda content: re.sub(b'"version":"."', b'"version":"0"', content), "damaged"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, damage, words):
    (tmp_path / "bad.harken").write_bytes(damage(MODEL.read_bytes()))
    with pytest.raises(ValueError, match=f"bad.harken: .*{words}"):
        harken.Tracker.load(tmp_path / "bad.harken")


@pytest.mark.parametrize("kind", ["Transformer", "Decoder", "HMM", "base", "__class__"])
def test_only_known_decoders_are_made(tmp_path, kind):
    (tmp_path / "m").write_bytes(model_file.packed(model_file.read(MODEL) | {"decoder.kind": kind}))
    with pytest.raises(ValueError, match="unknown to this version"):
        harken.Tracker.load(tmp_path / "m")


def in_c(path):
    """What the C API makes of a model file: the example host's first complaint."""
    if not os.access(host := os.environ.get("HARKEN_HOST", ""), os.X_OK):
        pytest.skip("needs the example host: run make test")
    arguments = [host, path, "none.npy", "64", "a.wav", "b.wav", "out.wav"]
    return subprocess.run(arguments, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"decoder.smoothing": None}, "lacks the setting decoder.smoothing"),
        ({"frontend.order": None}, "lacks the setting frontend.order"),
        ({"decoder.momentum": np.array(0.9)}, "entry decoder.momentum is unknown"),
        ({"smoother.bias_": np.zeros(2)}, "entry smoother.bias_ is unknown"),
        ({"beamformer.kind": "MVDR"}, "entry beamformer.kind is unknown"),
    ],
)
def test_python_and_c_refuse_the_same_entries_by_name(tmp_path, change, words):
    entries = {k: v for k, v in (model_file.read(MODEL) | change).items() if v is not None}
    (tmp_path / "m").write_bytes(model_file.packed(entries))
    with pytest.raises(ValueError, match=words):
        harken.Tracker.load(tmp_path / "m")
    assert words in in_c(tmp_path / "m")


def test_entries_that_only_describe_a_model_survive_saving(tmp_path):
    model_file.write(tmp_path / "a", model_file.read(MODEL) | {"listener": "S7, second visit"})
    harken.Tracker.load(tmp_path / "a").save(tmp_path / "b")
    assert model_file.read(tmp_path / "b")["listener"] == "S7, second visit"


def test_a_users_notes_are_saved_unless_the_file_needs_their_name(tmp_path):
    tracker = harken.Tracker.load(MODEL)
    tracker.notes = notes = {"listener": "S7", "visit": 2, "sites": ("Cz", "Pz"), "age": None}
    tracker.save(tmp_path / "m")
    assert harken.Tracker.load(tmp_path / "m").notes == notes
    for name in "version", "validation", "decoder.window":
        tracker.notes = {name: "1"}
        with pytest.raises(harken.InputError, match=name):
            tracker.save(tmp_path / "m")


def test_a_model_is_the_same_bytes_each_time_and_in_any_order(tmp_path):
    files = [tmp_path / name for name in "abc"]
    harken.Tracker.starter().save(files[0])
    harken.Tracker.load(files[0]).save(files[1])
    model_file.write(files[2], dict(reversed(model_file.read(files[0]).items())))
    assert len({file.read_bytes() for file in files}) == 1


def test_a_new_audio_delay_resets_the_delay_that_the_decoder_found():
    worn = with_audio_delay(harken.Tracker.starter(), 0.1)
    worn.decoder.delay_ = 0.2
    moved = [with_audio_delay(worn, delay) for delay in (None, 0.1, 0.3)]
    assert [(t.audio_delay, t.decoder.delay_) for t in moved] == [(0.1, 0.2), (0.1, 0.2), (0.3, 0)]
    assert (worn.audio_delay, worn.decoder.delay_) == (0.1, 0.2)


@pytest.mark.parametrize("preset", PRESETS)
def test_all_that_a_fit_learns_reaches_the_file(tmp_path, preset):
    """A learned attribute that the core's schema does not list would be lost without a word."""
    fitted = harken.Tracker.preset(preset).fit(harken.simulate.trials(2, 12.0, channels=2, snr=0))
    fitted.save(tmp_path / "m")
    loaded = harken.Tracker.load(tmp_path / "m")
    assert set(vars(fitted.smoother)) ^ set(vars(loaded.smoother)) == {"_seen"}
    assert set(vars(fitted.decoder)) <= set(vars(loaded.decoder))


@pytest.mark.parametrize("preset", PRESETS)
def test_loading_and_saving_changes_no_entry(tmp_path, preset):
    for path in filter(Path.exists, (folder / f"{preset}.harken" for folder in FORMATS)):
        harken.Tracker.load(path).save(tmp_path / "again")
        before, after = model_file.read(path), model_file.read(tmp_path / "again")
        assert before.keys() == after.keys()
        assert all(np.array_equal(before[name], after[name]) for name in before)


@pytest.mark.parametrize("role", ["decoder", "smoother"])
def test_the_core_knows_every_setting_of_every_kind(role):
    module = getattr(harken, f"{role}s")
    for name in set(module.__all__) - {"Decoder", "Regressor", "Smoother", "Posterior"}:
        known = {key.removeprefix(f"{role}.") for key in harken._core.known_entries(role, name)}
        settings = {key for key in known if not key.endswith(("_", "[]"))} - {"kind", "score_kind"}
        settings = {key.partition(".")[0] for key in settings}
        assert settings == set(getattr(module, name)().get_params())


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "listener.harken"
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match="not fitted"):
        harken.Tracker().save(path)
    with pytest.raises(KeyboardInterrupt), harken._base.files.atomic(path) as draft:
        draft.write_bytes(b"half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [(path.name, b"old")]

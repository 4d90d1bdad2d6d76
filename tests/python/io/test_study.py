import shutil
import sys
import warnings

import numpy as np
import pytest
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import harken
from harken.cli.main import main
from harken.io import FileError, prepare_study
from harken.io._manifest import read_manifest

CLEAN = """listener,neural,audio_0,audio_1,onset,attended,switches,drop,condition
S1,eeg.csv,a.wav,b.wav,0.5,0,,Oz,quiet
S1,eeg.csv,c.wav,d.wav,3.25,1,0.5 1.5,Oz,noise
S2,eeg.csv,b.wav,a.wav,1,1,,,quiet
"""


@pytest.fixture(scope="module")
def originals(tmp_path_factory, voice):
    folder = tmp_path_factory.mktemp("study")
    for seed, name in enumerate("abcd"):
        soundfile.write(folder / f"{name}.wav", voice(seed, 2), 8000)
    eeg = np.random.default_rng(0).standard_normal((6 * 128, 3))
    np.savetxt(folder / "eeg.csv", eeg, delimiter=",", header="Fz,Cz,Oz", comments="")
    return folder


@pytest.fixture
def write(originals, tmp_path):
    shutil.copytree(originals, tmp_path / "raw")

    def write(content):
        (tmp_path / "raw/m.csv").write_bytes(content.encode())
        return tmp_path / "raw/m.csv"

    return write


def meaning(path):
    return [(e.listener, e.trial, e.neural, e.audio, e.options) for e in read_manifest(path)]


def test_a_study_is_written_by_listener_and_equals_its_trials_from_flags(write, tmp_path, capsys):
    manifest, out = write(CLEAN), tmp_path / "out"
    assert main(["prepare", "--manifest", str(manifest), "--fs", "128", "--out", str(out)]) == 0
    assert capsys.readouterr().out == f"{out / 'S1'}: 2 trials\n{out / 'S2'}: 1 trial\n"
    (first, second), [third] = harken.load(out / "S1"), harken.load(out / "S2")
    assert (first.attended, first.channels, first.condition) == (0, ("Fz", "Cz"), "quiet")
    assert_array_equal(second.attended, np.repeat([1, 0, 0, 1], 32))
    assert first.group == third.group != second.group

    eeg, a, b = (str(manifest.with_name(name)) for name in ("eeg.csv", "a.wav", "b.wav"))
    flags = ["--fs", "128", "--onset", "0.5", "--attended", "0", "--drop", "Oz"]
    assert main(["prepare", "--neural", eeg, "--audio", a, b, *flags, "--out", f"{out}.npz"]) == 0
    [single] = harken.load(f"{out}.npz")
    assert single.group == first.group
    assert_array_equal(single.neural, first.neural)
    assert_array_equal(single.envelopes, first.envelopes)


def test_front_end_flags_are_recorded(write, tmp_path):
    flags = "--fs 128 --out-fs 32 --lowpass 9 --reference none --envelope hilbert --zero-phase"
    main(["prepare", "--manifest", str(write(CLEAN)), *flags.split(), "--out", str(tmp_path)])
    made = harken.load(tmp_path / "S2")[0].frontend
    assert (made.fs, made.lowpass, made.reference) == (32, 9, None)
    assert (made.envelope, made.causal) == ("hilbert", False)


def test_verbose_tells_the_alignment(write, tmp_path, caplog):
    flags = ["--fs", "128", "--drift", "40", "--verbose", "--out", str(tmp_path)]
    with caplog.at_level("WARNING", "harken.io"):
        caplog.handler.setLevel("INFO")
        assert main(["prepare", "--manifest", str(write(CLEAN)), *flags]) == 0
    assert "eeg.csv: onset 3.2500 s, drift 40 ppm" in caplog.text


def test_a_switch_joins_the_groups_of_both_stories(write, tmp_path):
    rows = ["a.wav,c.wav,0,", "b.wav,c.wav,0,", "a.wav,b.wav,0,1", "d.wav,c.wav,0,"]
    header = "listener,neural,audio_0,audio_1,attended,switches\n"
    manifest = write(header + "".join(f"S1,eeg.csv,{row}\n" for row in rows))
    prepare_study(manifest, tmp_path, fs=128, onset=0)
    groups = [recording.group for recording in harken.load(tmp_path / "S1")]
    assert groups[0] == groups[1] == groups[2] != groups[3]


@pytest.mark.parametrize(
    "content",
    [
        "\N{BYTE ORDER MARK}" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
        "My study, spring\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
        CLEAN.replace(
            "listener,neural,audio_0,audio_1,onset", "Subject,EEG,Audio A,Audio B,Onset (s)"
        ),
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
        CLEAN.replace("audio_0,audio_1", "audio")
        .replace(".wav,b", ".wav;b")
        .replace(".wav,a", ".wav;a")
        .replace(".wav,d", ".wav;d"),
        CLEAN.replace("0.5,0,", "0.5,a.wav,").replace("3.25,1,", "3.25,AUDIO_1,"),
        CLEAN.replace("0.5,0,,", "0.5,0.0,n/a,").replace("0.5 1.5", '"0.5, 1.5"'),
        CLEAN.replace("S1,eeg.csv,c", "s1,eeg.csv,c"),
    ],
)
def test_a_manifest_means_the_same_however_it_was_saved(write, content):
    assert meaning(write(content)) == meaning(write(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("S2", "../S2", "line 4: listener must be a plain file name"),
        ("S2", "/S2", "plain file name"),
        ("S2", "..", "plain file name"),
        ("S2", "C:\\S2", "plain file name"),
        ("S2", "", "plain file name"),
        ("drop", "trial", "line 3: listener S1 has a second trial called 'Oz'"),
        (
            "switches,drop,condition\nS1,eeg.csv,a.wav,b.wav,0.5,0,",
            "trial,drop,condition\nS1,eeg.csv,a.wav,b.wav,0.5,0,../../x",
            "line 2: trial must be a plain file name",
        ),
        ("d.wav", "e.wav", r"line 3: .*e\.wav: no such file"),
        ("1,1,,", "1,2,,", r"line 4: attended \(counted from 0\)"),
        ("3.25", "soon", "line 3: onset: found 'soon'"),
        ("3.25", "3,25", "line 3: found 10 cells, expected 9"),
        ("0.5 1.5", '"1,5"', "may be one time or two"),
        ("audio_0,audio_1", "left,right", "found no header row"),
        ("drop", "offset", "two columns mean 'onset'"),
    ],
)
def test_a_bad_row_is_named_before_anything_is_written(write, tmp_path, old, new, message):
    with pytest.raises(FileError, match=message):
        prepare_study(write(CLEAN.replace(old, new)), tmp_path / "out", fs=128)
    assert not list(tmp_path.rglob("*.npz"))


def test_talkers_that_may_be_counted_from_one_are_refused(write):
    with pytest.raises(FileError, match="attended counts from 0"):
        read_manifest(write("listener,neural,audio1,audio2,attended\nS1,eeg.csv,a.wav,b.wav,1\n"))


def test_a_misspelt_column_is_pointed_out_and_leftover_trials_are_refused(write, tmp_path):
    with pytest.warns(harken.DataWarning, match="condtion for a factor; did you mean condition"):
        prepare_study(write(CLEAN.replace("condition", "condtion")), tmp_path, fs=128)
    shorter = write("\n".join(CLEAN.splitlines()[:2]))
    with pytest.raises(harken.InputError, match=r"also holds trial02\.npz"):
        prepare_study(shorter, tmp_path, fs=128)
    (tmp_path / "S1/trial02.npz").unlink()
    with pytest.warns(harken.DataWarning, match="also holds S2, whom no row lists"):
        prepare_study(shorter, tmp_path, fs=128)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("onset,fs,switches", "32 ms,0.5 kHz,90 s 2min"),
        ("Onset (ms),fs [kHz],switches", "32,.5,90 120"),
    ],
)
def test_a_unit_may_stand_in_a_cell_or_in_its_heading(write, headings, cells):
    rows = f"listener,neural,audio,{headings}\nS1,eeg.csv,a.wav,{cells}\n"
    assert read_manifest(write(rows))[0].options == {
        "onset": 0.032,
        "fs": 500,
        "switches": [90, 120],
    }
    with pytest.raises(FileError, match="onset: found '32 Hz"):
        read_manifest(write(rows.replace(",32 ms", ",32").replace(",32", ",32 Hz")))


@pytest.mark.filterwarnings("ignore::harken.DataWarning")
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    at=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 9),
    new=st.text(',;"\n./\\\0-1e é', max_size=5),
)
def test_an_edited_manifest_stays_in_its_folder_or_gets_one_line(write, tmp_path, at, cut, new):
    try:
        entries = read_manifest(write(CLEAN[:at] + new + CLEAN[at + cut :]))
    except FileError as error:
        assert "\n" not in str(error)
    else:
        for entry in entries:
            assert (tmp_path / entry.listener / entry.trial).resolve().parents[1] == tmp_path


def test_what_was_cut_or_left_out_is_said(write, tmp_path, capsys):
    folder = write(CLEAN).parent
    soundfile.write(folder / "long.wav", np.tile(soundfile.read(folder / "a.wav")[0], 3), 8000)
    soundfile.write(
        folder / "short.wav", np.resize(soundfile.read(folder / "b.wav")[0], 44000), 8000
    )
    files = ["--neural", folder / "eeg.csv", "--audio", folder / "long.wav", folder / "short.wav"]
    options = ["--fs", 128, "--drop", "Oz", "--out", tmp_path / "a.npz"]
    with warnings.catch_warnings(action="always"):
        assert main(["prepare", *map(str, files + options)]) == 0
    said = capsys.readouterr().err
    assert "left out the channels Oz" in said and "long.wav: cut the last 0.50 s" in said
    assert "cut the last 0.50 s of the neural data" in said


def test_an_interrupted_study_leaves_the_earlier_one_as_it_was(write, tmp_path):
    def interrupted(rows):
        yield from rows[:2]
        raise KeyboardInterrupt

    def content():
        return {path: path.read_bytes() for path in (tmp_path / "out").glob("*/*")}

    prepare_study(write(CLEAN), tmp_path / "out", fs=128)
    before = content()
    with pytest.raises(KeyboardInterrupt):
        prepare_study(write(CLEAN), tmp_path / "out", fs=128, duration=1.75, progress=interrupted)
    assert content() == before and len(before) == 3


def test_a_study_killed_between_two_renamings_is_not_loaded(write, tmp_path, monkeypatch):
    def replace(draft, target):
        return sys.exit() if target.name == "trial02.npz" else draft.rename(target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("pathlib.Path.replace", replace)
        prepare_study(write(CLEAN), tmp_path / "out", fs=128)
    with pytest.raises(FileError, match="both old and new trials"):
        harken.load(tmp_path / "out/S1")
    prepare_study(write(CLEAN), tmp_path / "out", fs=128)
    assert len(harken.load(tmp_path / "out/S1")) == 2


def test_a_manifests_reference_may_be_none_or_the_average(write, tmp_path):
    rows = (f"S1,eeg.csv,a.wav,b.wav,1,{word}\n" for word in ("None", "average"))
    manifest = write("listener,neural,audio_0,audio_1,onset,reference\n" + "".join(rows))
    plain, averaged = (harken.load(p)[0].neural for p in prepare_study(manifest, tmp_path, fs=128))
    assert plain.mean(axis=1).std() > 0.1 > 1e6 * averaged.mean(axis=1).std()


def test_two_listeners_with_the_same_eeg_are_pointed_out(write, tmp_path):
    rows = "S1,eeg.csv,a.wav,b.wav,0\nS2,eeg.csv,a.wav,b.wav,3\nS3,eeg.csv,c.wav,d.wav,0\n"
    manifest = write("listener,neural,audio_0,audio_1,onset\n" + rows)
    with pytest.warns(harken.DataWarning, match="S3: trial01 .* same neural data as trial01 of S1"):
        prepare_study(manifest, tmp_path, fs=128, attended=0)


def test_two_trials_with_the_same_eeg_are_pointed_out(write, tmp_path):
    manifest = write("listener,neural,audio_0,audio_1\n" + "S1,eeg.csv,a.wav,b.wav\n" * 2)
    with pytest.warns(harken.DataWarning, match="trial02.npz holds the same neural .* trial01"):
        prepare_study(manifest, tmp_path, fs=128, attended=0, onset=0)


def test_a_group_of_listeners_is_not_taken_for_a_group_of_speech(write, tmp_path):
    def prepare(groups, stories="acac"):
        cells = zip("1122", stories, groups, strict=True)
        rows = (f"S{s},eeg.csv,{a}.wav,b.wav,{g},{i}\n" for i, (s, a, g) in enumerate(cells))
        manifest = write("listener,neural,audio_0,audio_1,group,onset\n" + "".join(rows))
        paths = prepare_study(manifest, tmp_path, fs=128, attended=0)
        return [harken.load(path)[0].group for path in paths]

    normal, impaired = "normal", "impaired"
    for groups in [normal, normal, impaired, impaired], [normal, "", impaired, ""]:
        for stories in "acac", "aaaa":
            with pytest.raises(FileError, match=r"\(impaired, normal\).* listener_group"):
                prepare(groups, stories)
    with pytest.warns(harken.DataWarning, match="listener_group"):
        prepare([normal] * 4)
    assert prepare("xyxy") == list("xyxy")
    assert prepare("xxyy", "aacc") == list("xxyy")


def test_talkers_with_names_out_of_order_are_not_counted_in_silence(write):
    rows = "listener,neural,audio_{},audio_{},attended\nS1,eeg.csv,a.wav,b.wav,{}\n"
    with pytest.raises(FileError, match="0 is audio_masker"):
        read_manifest(write(rows.format("target", "masker", 0)))
    with pytest.warns(harken.DataWarning, match="0 is audio_masker"):
        [entry] = read_manifest(write(rows.format("target", "masker", "target")))
    assert entry.audio[entry.options["attended"][0]].name == "a.wav"
    for names, first in (("masker", "target"), "a.wav"), (("right", "left"), "b.wav"):
        assert read_manifest(write(rows.format(*names, 0)))[0].audio[0].name == first

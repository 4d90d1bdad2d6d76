from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import harken
from harken.cli.main import main
from harken.frontend import FrontEnd
from harken.io import read_neural

LONG = """File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 4
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "TextTier"
        name = "tones"
        xmin = 0
        xmax = 4
        points: size = 1
        points [1]:
            number = 2
            mark = "H*"
    item [2]:
        class = "IntervalTier"
        name = "Ann - words"
        xmin = 0
        xmax = 4
        intervals: size = 4
        intervals [1]:
            xmin = 0
            xmax = 0.5
            text = ""
        intervals [2]:
            xmin = 0.5
            xmax = 1
            text = "a ""é"" 7!"
        intervals [3]:
            xmin = 1
            xmax = 2.25
            text = "sp"
        intervals [4]:
            xmin = 2.25
            xmax = 4
            text = "none"
"""
SHORT = """"ooTextFile" "TextGrid" 0 4 <exists> 1 ! 1 tier
"IntervalTier" "a" 0 4 2 5e-1 1 "a" 2.25 4 "b"
"""
FILES = {
    "long.TextGrid": LONG.encode("utf-16"),
    "short.textgrid": SHORT.encode(),
    "events.tsv": b"onset\tduration\tword\n0.5\t0.5\ta\n1\tn/a\t<sil>\n2.25\t1\tnull\n",
    "said.csv": b"onset,word\n0.5,Silence\n1,<silence>\n1.5,[pause]\n2.25,pause\n",
    "said.TextGrid": SHORT.replace('1 "a" 2.25 4 "b"', '1 "silence" 2.25 4 "pause"').encode(),
    "marked.csv": b"onset,word\n0,pause\n0.5,a\n1,pause\n2,pause\n2.25,b\n3,pause\n3.5,pause\n",
    "excel.csv": b"Word;Onset (s)\r\na;0,5\r\nb;2,25\r\n",
    "aligner.csv": b"Begin,End,Label,Type\n0.5,1,a,words\n2.25,4,b,words\n0.7,1,AH,phones\n",
}


@pytest.fixture(scope="module")
def prepare(voice):
    audio = np.c_[voice(0, 4), voice(1, 4)]
    neural = read_neural(np.random.default_rng(0).standard_normal((256, 3)), fs=64)
    return lambda **options: harken.prepare(neural, audio, audio_fs=8000, **options)


@pytest.mark.parametrize("name", FILES)
def test_words_are_impulses_at_their_onsets(prepare, tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    words = prepare(words=[tmp_path / name, [3.0]]).features["words"][..., 0]
    samples, talkers = np.nonzero(words > 0.2 * words.max())
    assert (samples / 64).tolist() == [0.5, 2.25, 3] and talkers.tolist() == [0, 0, 1]


def test_a_table_s_values_scale_its_words(prepare, tmp_path):
    (tmp_path / "w.csv").write_text("onset,word,surprisal\n1,a,2\n2,b,\n3,c,6\n")
    features = prepare(words=[tmp_path / "w.csv"] * 2).features
    ratios = features["word_surprisal"][64::64] / features["words"][64::64]
    assert_allclose(ratios[:, 0, 0], [2, 4, 6], rtol=1e-3)


def test_an_array_is_resampled_and_filtered_as_the_envelope_is(prepare):
    band = FrontEnd(lowpass=6)
    fast = prepare(frontend=FrontEnd(fs=256), spectrogram=3).features["spectrogram"]
    options = {
        "features": {"own": list(fast.swapaxes(0, 1)), "sum": fast.sum(2)},
        "feature_fs": 256,
    }
    found = prepare(frontend=band, spectrogram=3, **options)
    own, total, bands = (found.features[name][16:-16] for name in ("own", "sum", "spectrogram"))
    assert_allclose(own, bands, atol=0.01 * bands.max())
    assert_allclose(total[..., 0], found.envelopes[16:-16], atol=0.01 * total.max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"words": [[1.0]]}, "each of 2 talkers"),
        ({"words": [[500, 2250], [1]]}, "within the 4 s"),
        ({"features": {"f": np.ones((400, 2))}}, "feature_fs"),
        ({"features": {"f": np.ones((400, 2))}, "feature_fs": 64}, "lasts 6.25 s"),
        ({"features": {"f": np.ones((400, 3))}, "feature_fs": 100}, "each of 2 talkers"),
        ({"spectrogram": 16}, "spectrogram"),
    ],
)
def test_bad_input_is_named(prepare, options, message):
    with pytest.raises(ValueError, match=message):
        prepare(**options)


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    name=st.sampled_from(list(FILES)), at=st.floats(0, 1), new=st.text('"0189.,-e\n!a', max_size=3)
)
def test_damaged_words_are_read_or_refused(prepare, tmp_path, name, at, new):
    content, path = FILES[name], tmp_path / name
    cut = int(at * len(content))
    path.write_bytes(content[:cut] + new.encode() + content[cut + 2 :])
    with suppress(harken.io.FileError):
        assert np.isfinite(prepare(words=[path, path]).features["words"]).all()


def test_a_textgrid_that_is_cut_short_is_refused(prepare, tmp_path):
    (tmp_path / "a.TextGrid").write_text(LONG[: LONG.index("intervals [4]")], encoding="utf-8")
    with pytest.raises(ValueError, match="cut short"):
        prepare(words=[tmp_path / "a.TextGrid"] * 2)


def test_a_manifest_gives_what_the_flags_give(tmp_path, voice, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    np.save("eeg.npy", random.standard_normal((256, 3)))
    for seed, name in enumerate("ab"):
        soundfile.write(f"{name}.wav", voice(seed, 4), 8000)
        np.save(f"{name}.npy", random.random((400, 2)))
        (tmp_path / f"{name}.csv").write_text(f"onset\n{1 + seed}\n")
    (tmp_path / "m.csv").write_text(
        "listener,neural,audio_0,audio_1,words_1,words_0,feature_pitch,feature_fs\n"
        "S1,eeg.npy,a.wav,b.wav,b.csv,a.csv,a.npy;b.npy,100\n"
    )
    flags = "--neural eeg.npy --audio a.wav b.wav --words a.csv b.csv --feature pitch a.npy b.npy"
    for source in "--manifest m.csv --out out", f"{flags} --feature-fs 100 --out one.npz":
        assert main(f"prepare {source} --fs 64 --spectrogram".split()) == 0
    (listed,), (flagged,) = harken.load("out/S1"), harken.load("one.npz")
    assert {name: values.shape[2] for name, values in listed.features.items()} == {
        "words": 1,
        "pitch": 2,
        "spectrogram": 8,
    }
    np.testing.assert_equal(listed.features, flagged.features)
    assert not listed.factors


@pytest.mark.parametrize(
    ("last", "onsets"),
    [
        ("Total,1.75,0.9", []),
        ("Sum:,,0.9\nMean,0.583,0.3", []),
        ("total,2.5,0.3", [2.5]),
    ],
)
def test_a_row_of_totals_is_no_word(prepare, tmp_path, recwarn, last, onsets):
    rows = f"word,onset,duration\na,0.25,0.3\nmean,0.5,0.3\nc,1,0.3\n{last}\n"
    (tmp_path / "w.csv").write_text(rows)
    words = prepare(words=[tmp_path / "w.csv"] * 2).features["words"][:, 0, 0]
    assert (np.flatnonzero(words > 0.2 * words.max()) / 64).tolist() == [0.25, 0.5, 1, *onsets]
    assert any("row of totals" in str(warning.message) for warning in recwarn) == (not onsets)

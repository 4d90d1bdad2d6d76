import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfiltfilt

from harken import DataWarning, InputError
from harken.frontend import FrontEnd
from harken.io import prepare, read_neural
from harken.io._readers.audio import open_talkers
from harken.io._timing import sync
from harken.io._timing.sync import find_audio

mne = pytest.importorskip("mne")

FS, SECONDS, DRIFT = 512, 30, 600e-6
ONSETS = (3.25, 40.5)
PLAIN = FrontEnd(reference=None)


@pytest.fixture(scope="module")
def sounds(voice):
    return np.c_[voice(1, SECONDS), voice(2, SECONDS)]


@pytest.fixture(scope="module")
def audio(sounds, tmp_path_factory):
    paths = [tmp_path_factory.mktemp("audio") / name for name in ("a.wav", "b.flac")]
    for path, sound in zip(paths, sounds.T, strict=True):
        soundfile.write(path, sound, 8000)
    return paths


def recorded(sound, lowpass=None):
    """What an amplifier with a fast clock records of a sound that is played twice."""
    if lowpass:
        sound = sosfiltfilt(butter(6, lowpass, fs=8000, output="sos"), sound)
    time, played = np.arange(75 * FS) / FS, np.arange(len(sound)) / 8000
    return sum(np.interp((time - at) / (1 + DRIFT), played, sound, 0, 0) for at in ONSETS)


def session(jack):
    """Cz holds a 10 Hz wave on the audio's clock, so that its phase shows any misalignment."""
    wave = recorded(np.sin(20 * np.pi * np.arange(SECONDS * 8000) / 8000))
    status = np.zeros_like(wave)
    for at in ONSETS:
        status[round(at * FS)], status[round((at + SECONDS * (1 + DRIFT)) * FS)] = 11, 12
    rng = np.random.default_rng(0)
    jack = 5 + jack / jack.std() + 0.3 * rng.standard_normal(len(wave))
    info = mne.create_info(["Cz", "Pz", "Jack", "Status"], FS, ["eeg", "eeg", "eeg", "stim"])
    raw = mne.io.RawArray([wave, rng.standard_normal(len(wave)), jack, status], info, verbose=False)
    return raw.set_annotations(mne.Annotations([ONSETS[1] - 0.5], [0], ["second story"]))


@pytest.fixture(scope="module")
def raw(sounds):
    return session(recorded(sounds.sum(axis=1), lowpass=200))


def worst_timing_error(recording):
    """In seconds, from the wave's phase early and late in the trial."""
    expected = PLAIN.neural(np.sin(20 * np.pi * np.arange(SECONDS * FS) / FS), FS)[:, 0]
    carrier = np.exp(-20j * np.pi * np.arange(len(expected)) / 64)
    return max(
        abs(np.angle(recording.neural[part, 0] @ carrier[part] / (expected[part] @ carrier[part])))
        for part in (slice(64, 128), slice(28 * 64, 29 * 64))
    ) / (20 * np.pi)


@pytest.mark.parametrize(
    "timing",
    [
        {"onset": ONSETS[0], "drift": 600},
        {"trigger": 11, "occurrence": 2, "end_trigger": 12},
        {"trigger": "Second Story", "onset": 0.5, "drift": 600},
        {"trigger": "second story", "sync": "Jack"},
        {"sync": "jack", "occurrence": 2},
    ],
)
def test_every_way_of_aligning_holds_to_two_milliseconds(raw, audio, timing):
    recording = prepare(raw, audio, frontend=PLAIN, **timing)
    assert recording.duration == pytest.approx(SECONDS, abs=0.02)
    assert worst_timing_error(recording) < 0.002
    assert ("Jack" in recording.channels) == ("sync" not in timing)


def test_uncorrected_drift_would_be_seen(raw, audio):
    assert worst_timing_error(prepare(raw, audio, onset=ONSETS[0], frontend=PLAIN)) > 0.015


@pytest.mark.parametrize("kind", ["one talker, inverted", "aliased", "level"])
def test_sync_finds_onset_and_drift_in_what_an_amplifier_leaves(sounds, audio, kind):
    jack = {
        "one talker, inverted": lambda: recorded(-sounds[:, 0], lowpass=200),
        "aliased": lambda: recorded(sounds.sum(axis=1)),
        "level": lambda: recorded(np.abs(sounds.sum(axis=1)), lowpass=30),
    }[kind]()
    source = read_neural(session(jack))._source
    onsets, drifts, _ = zip(
        *find_audio(source, 2, open_talkers(audio), SECONDS, 0, 75), strict=True
    )
    assert_allclose(onsets, ONSETS, atol=0.002)
    assert_allclose(drifts, 600, atol=100)


def test_sync_does_not_find_other_speech(raw, voice):
    with pytest.raises(InputError, match="no match for the audio in channel 'Jack'"):
        prepare(raw, voice(3, 20), audio_fs=8000, sync="Jack")


def test_a_stereo_file_or_an_array_holds_a_talker_per_channel(raw, sounds, tmp_path):
    soundfile.write(tmp_path / "both.wav", sounds, 8000, "DOUBLE")
    expected = FrontEnd().envelopes(sounds[:32000], 8000)
    for audio in (tmp_path / "both.wav", sounds):
        found = prepare(raw, audio, duration=4, audio_fs=8000)
        assert_allclose(found.envelopes, expected, rtol=1e-5, atol=1e-8)
    with pytest.raises(InputError, match="talker 1 has the same audio"):
        prepare(raw, sounds[:, [0, 0]], duration=4, audio_fs=8000)


def test_talkers_may_differ_in_rate_and_channels(raw, audio, voice, tmp_path):
    soundfile.write(tmp_path / "c.wav", np.c_[voice(1, SECONDS, 11025)][:, [0, 0]], 11025)
    envelopes = prepare(raw, [audio[0], tmp_path / "c.wav"], duration=5).envelopes
    assert np.corrcoef(envelopes.T)[0, 1] > 0.999


def test_labels_and_groups(raw, audio):
    def trial(files=audio, **labels):
        return prepare(raw, files, duration=3, **labels)

    assert_array_equal(trial(attended=1, switches=[1, 2]).attended, np.repeat([1, 0, 1], 64))
    assert_array_equal(trial(attended=[-1, 0], switches=[1]).attended, np.repeat([-1, 0, 0], 64))
    assert trial().attended is None
    assert trial(attended=0).group == trial(audio[::-1], attended=1).group
    assert trial(attended=0).group != trial(attended=1).group
    assert trial(attended=0, group="story").group == "story"


def test_the_reference(raw, audio):
    assert_allclose(prepare(raw, audio, onset=5, duration=2).neural.sum(axis=1), 0, atol=1e-9)
    mastoid = prepare(raw, audio, duration=2, reference=["pz"])
    assert list(mastoid.frontend.reference) == [1]
    meg = mne.io.RawArray(raw.get_data()[1:3], mne.create_info(2, FS, "mag"), verbose=False)
    assert prepare(meg, audio, duration=2).frontend.reference is None


def test_neural_data_that_starts_late_is_missing_not_moved(raw, audio):
    late = raw.copy().crop(ONSETS[0] + 0.5, 36)
    found = prepare(late, audio, sync="Jack", frontend=PLAIN)
    assert np.isnan(found.neural[:31]).all()
    assert worst_timing_error(found) < 0.002


def test_a_trial_may_not_cross_a_pause(raw, audio):
    joined = mne.concatenate_raws([raw.copy().crop(0, 20), raw.copy()], verbose=False)
    with pytest.raises(InputError, match=r"paused or cut at 20\.00 s"):
        prepare(joined, audio, onset=1)
    assert prepare(joined, audio, onset=1, duration=2).duration == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"75\.00 s of neural data .* 30\.00 s of audio.*give `onset`"),
        ({"onset": 47}, r"28\.00 s of neural data .* 30\.00 s of audio"),
        ({"onset": -2}, r"starts 2\.00 s before"),
        ({"duration": 32}, r"lasts 30\.00 s and `duration` is 32\.00 s"),
        ({"trigger": 3}, "no trigger 3; its events are 11, 12, second story"),
        ({"trigger": 11}, r"at 3\.25, 40\.50 s; `occurrence` must be from 1 to 2"),
        ({"trigger": 11, "occurrence": 3}, "from 1 to 2, found 3"),
        ({"trigger": 11, "occurrence": 0}, "occurrence must be"),
        ({"sync": "Jack"}, r"at 3\.25, 40\.50 s; `occurrence`"),
        ({"onset": 1, "end_trigger": 12}, "too far apart for clock drift"),
        ({"onset": 1, "drift": 5, "sync": "Jack"}, "give only one"),
        ({"onset": float("nan")}, "onset must be a finite number"),
        ({"onset": 1, "attended": 2}, "counted from 0"),
        ({"onset": 1, "switches": [5]}, "attended must list"),
        ({"onset": 1, "attended": 0, "switches": [5, 4]}, "increasing"),
        ({"onset": 1, "attended": 0, "switches": [31]}, "within the trial's 30 s"),
    ],
)
def test_bad_arguments_are_named(raw, audio, options, message):
    with pytest.raises(InputError, match=message):
        prepare(raw, audio, **options)


def test_lengths_within_the_slack_are_cut_to_the_shorter(raw, audio):
    assert prepare(raw, audio, onset=45.5).duration == 29.5
    assert prepare(raw, audio, onset=47, slack=2.5).duration == 28


def test_silent_audio_and_a_start_past_the_end_are_named(sounds):
    neural = read_neural(np.random.default_rng(0).normal(size=(2 * FS, 2)), fs=FS)
    with pytest.warns(DataWarning, match="talker 1 is silent"):
        prepare(neural, sounds[:16000] * [1, 0], audio_fs=8000)
    with pytest.raises(InputError, match=r"starts at 5 s, but the neural data ends at 2\.00 s"):
        prepare(neural, sounds, audio_fs=8000, onset=5)


def test_a_faulty_electrode_is_named(audio):
    values = np.random.default_rng(0).standard_normal((3, 4 * FS)) * np.c_[[1, 0, 1]]
    raw = mne.io.RawArray(values, mne.create_info(["Fz", "T7", "Pz"], FS, "eeg"), verbose=False)
    with pytest.warns(DataWarning, match=r"T7 \(flat\)"):
        prepare(raw, audio, duration=4)


@pytest.mark.skipif("MP3" not in soundfile.available_formats(), reason="needs libsndfile with MP3")
@pytest.mark.filterwarnings("error")
def test_an_mp3_that_does_not_state_its_delay_is_warned_of(sounds, tmp_path):
    soundfile.write(tmp_path / "a.mp3", sounds[:44100, 0], 44100)
    assert open_talkers(tmp_path / "a.mp3")[0].frames == 44100
    whole = (tmp_path / "a.mp3").read_bytes()
    (tmp_path / "a.mp3").write_bytes(whole[whole.index(b"\xff\xfb", whole.index(b"LAME") + 36) :])
    with pytest.warns(DataWarning, match="no LAME tag"):
        open_talkers(tmp_path / "a.mp3")


def test_sync_in_a_long_file_finds_each_playing_without_searching_it_all(voice, monkeypatch):
    sound, jack = voice(1, 10), voice(2, 300, FS)
    played = sosfiltfilt(butter(6, 200, fs=8000, output="sos"), sound)
    for onset in (-0.5, 101.013, 250.3):
        own = np.interp(
            np.arange(len(jack)) / FS - onset, np.arange(80000) / 8000, played, np.nan, np.nan
        )
        jack = np.where(np.isnan(own), jack, own)
    jack[105 * FS] = 100  # an artefact must not hide a playing
    searched, search = [], sync._search
    monkeypatch.setattr(sync, "_search", lambda a, b: searched.append(a.shape[1]) or search(a, b))
    source = read_neural(jack, fs=FS)._source
    found = find_audio(source, 0, open_talkers(sound, 8000), 10, 0, 300)
    assert_allclose([match.onset for match in found], [-0.5, 101.013, 250.3], atol=0.002)
    assert sum(searched) < 0.7 * len(jack)

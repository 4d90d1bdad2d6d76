"""Microphones through the commands, the real-time object and the example host."""

import os
import resource
import subprocess
import sys
from contextlib import nullcontext, suppress

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import harken
from harken.cli.main import main
from harken.io._readers.microphones import Side, open_microphones, separate, usual_side
from harken.io._readers.yaw import open_yaw
from harken.realtime import Remixer

FS, DELAY, SWITCH = 16000, 160, 12
LISTENER = {"channels": 8, "snr": -5}


@pytest.fixture(scope="module")
def scene():
    """Talker 0 is on the right."""
    return harken.simulate.scene(24.0, (SWITCH,), azimuths=(-45, 45), **LISTENER)


@pytest.fixture(scope="module")
def tracker():
    trials = [harken.simulate.scene(20.0, (10,), seed, **LISTENER).listener for seed in (1, 2)]
    return harken.Tracker().fit(trials)


@pytest.fixture(scope="module")
def folder(scene, tracker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("microphones")
    soundfile.write(folder / "aids.wav", scene.microphones, FS, "FLOAT")
    soundfile.write(folder / "clean.wav", scene.voices[:, 0], FS)
    soundfile.write(folder / "other.wav", scene.voices[::-1, 0], FS)
    soundfile.write(folder / "slow.wav", scene.microphones[:FS], 4000)
    np.save(folder / "eeg.npy", scene.listener.neural)
    tracker.save(folder / "model")
    return folder


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: main(line.split())


def shares(ears, scene, start, stop, delay=0):
    """How much of each talker is in what the ears hear."""
    parts = scene.talkers[start * FS : stop * FS - delay].swapaxes(1, 2).reshape(-1, 2)
    return np.linalg.lstsq(parts, ears[start * FS + delay : stop * FS].ravel())[0]


def check_it_follows(ears, scene, delay=0):
    assert shares(ears, scene, 8, SWITCH, delay) == pytest.approx([1, 0.3], abs=0.12)
    assert shares(ears, scene, 19, 24, delay) == pytest.approx([0.3, 1], abs=0.12)


def test_separate_writes_the_talkers_from_left_to_right_and_in_step(run, scene, capsys):
    assert run("separate aids.wav --out sides") == 0
    assert "talker_0.wav: to the left" in capsys.readouterr().out
    left = soundfile.read("sides/talker_0.wav")[0]
    assert left.shape == (24 * FS, 2)
    assert shares(left, scene, 6, 24) == pytest.approx([0.05, 0.9], abs=0.1)

    assert run("separate aids.wav --like clean.wav --out named") == 0
    assert_array_equal(soundfile.read("named/talker_1.wav")[0], left)


def test_prepare_takes_a_side_or_a_clean_reference_and_removes_the_delay(run, folder, scene):
    common = "prepare --neural eeg.npy --fs 64 --microphones aids.wav --switches 12"
    assert run(f"{common} --attended right --out side.npz") == 0
    assert run(f"{common} --audio clean.wav --attended 0 --out clean.npz") == 0
    (folder / "study.csv").write_text("listener,neural,Mics,attended\nann,eeg.npy,aids.wav,Right\n")
    assert run("prepare --manifest study.csv --fs 64 --out study") == 0
    side, clean, row = (harken.load(path)[0] for path in ("side.npz", "clean.npz", "study/ann"))
    assert (side.labels[0], side.labels[-1], clean.labels[0], row.labels[0]) == (1, 0, 0, 1)
    assert_array_equal(side.envelopes[:, ::-1], clean.envelopes)
    assert_array_equal(side.envelopes, row.envelopes)

    at_the_ears = clean.frontend.envelopes(scene.talkers.mean(axis=2), FS)[400:, 0]
    early, right, late = (
        np.corrcoef(np.roll(clean.envelopes[400:, 0], lag), at_the_ears)[0, 1] for lag in (-1, 0, 1)
    )
    assert right > max(early, late, 0.85)


def test_track_mixes_two_ears_whatever_the_talkers_numbers(run, scene):
    scene.listener.save("trial.npz")
    assert run("track trial.npz --model model --out t.csv --mix e.wav --microphones aids.wav") == 0
    check_it_follows(soundfile.read("e.wav")[0], scene)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("separate clean.wav --out bad", "clean.wav: the number of microphones must be"),
        ("separate aids.wav aids.wav aids.wav --out bad", "found 12; choose some with"),
        ("separate aids.wav --microphone-channels 1 4 --out bad", "from 0 to 3, found 4"),
        ("separate aids.wav --microphone-channels 1 1 --out bad", "channels must differ"),
        ("separate aids.wav slow.wav --out bad", "16000 Hz in aids.wav, 4000 Hz in slow.wav"),
        ("separate slow.wav --out bad", "slow.wav: the microphones' rate"),
        ("separate aids.wav --like other.wav --out bad", "no separated talker sounds like other"),
        ("prepare --neural eeg.npy --fs 64 --audio aids.wav --attended left --out bad.npz", "side"),
    ],
)
def test_what_cannot_be_done_is_said_and_nothing_is_written(run, folder, capsys, line, message):
    assert run(line) == 2
    assert message in capsys.readouterr().err
    assert not list(folder.glob("bad*"))


def test_sides_are_refused_if_a_talker_is_missing(scene):
    voices = scene.voices[: 8 * FS] * [1, 0]
    alone = harken.simulate.scene(switches=(), voices=voices, **LISTENER)
    neural = harken.io.read_neural(alone.listener.neural, fs=64)
    options = {"microphones": alone.microphones, "audio_fs": FS, "attended": "left"}
    with pytest.raises(harken.InputError, match="only one talker"), pytest.warns(match="--ears"):
        harken.prepare(neural, **options)
    with pytest.raises(harken.InputError, match="1 of 2 talkers"), pytest.warns(harken.DataWarning):
        harken.prepare(neural, **options, separator=harken.Separator(2))


def test_stereo_pairs_and_chosen_channels_give_what_one_file_does(run, folder, scene):
    x = scene.microphones[: 6 * FS]
    files = {
        "one": x,
        "front": x[:, :2],
        "rear": x[:, 2:],
        "desk": np.c_[np.zeros((len(x), 6)), x[:, ::-1]],
    }
    for name, sound in files.items():
        soundfile.write(f"{name}.wav", sound, FS, "FLOAT")
    assert run("separate one.wav --out one") == 0
    assert run("separate front.wav rear.wav --out pairs") == 0
    assert run("separate desk.wav --microphone-channels 9 8 7 6 --out desk") == 0
    one, pairs, desk = (
        soundfile.read(f"{out}/talker_0.wav")[0] for out in ("one", "pairs", "desk")
    )
    assert one.any()
    assert_array_equal(pairs, one)
    assert_array_equal(desk, one)

    np.save("short.npy", scene.listener.neural[: 6 * 64])
    (folder / "rows.csv").write_text(
        "listener,neural,microphones,microphone channels\n"
        "bo,short.npy,front.wav; rear.wav,\nbo,short.npy,desk.wav,9 8 7 6\n"
    )
    assert run("prepare --manifest rows.csv --fs 64 --out rows") == 0
    first, second = harken.load("rows/bo")
    assert_array_equal(first.envelopes, second.envelopes)


@pytest.mark.parametrize("fs", [11025, 88200, 192000])
def test_any_rate_is_separated_in_step(run, scene, fs):
    soundfile.write("rate.wav", signal.resample_poly(scene.microphones[: 9 * FS], fs, FS), fs)
    assert run("separate rate.wav --out rate") == 0
    left, rate = soundfile.read("rate/talker_0.wav")
    assert len(left) == 9 * rate
    found = shares(signal.resample_poly(left, FS, rate), scene, 5, 9)
    assert found == pytest.approx([0, 0.85], abs=0.15)


def test_files_of_unequal_length_are_named(run, scene, capsys):
    soundfile.write("long.wav", scene.microphones[: 6 * FS, 0], FS)
    soundfile.write("brief.wav", scene.microphones[: 4 * FS, 1], FS)
    assert run("separate long.wav brief.wav --talkers 2 --out cut") == 0
    assert "brief.wav lasts 4.00 s and long.wav 6.00 s" in capsys.readouterr().err
    assert soundfile.info("cut/talker_0.wav").duration == 4


def test_a_full_temporary_folder_is_named(folder, tmp_path):
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "harken",
            "separate",
            folder / "aids.wav",
            "--out",
            tmp_path / "out",
        ],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 2
    assert f"a temporary file in {tmp_path}" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_side_is_the_delay_and_the_gain_between_the_ears(polarity):
    noise, other = np.random.default_rng(0).standard_normal((2, 3, FS))
    ears = np.stack([noise, polarity * 0.5 * np.roll(noise, 5, axis=1)], axis=2)
    ears[0] = 0.01 * ears[0, :, ::-1]  # in a pause, a little leaks in from the other side
    lead, level = usual_side(ears, FS)
    assert lead == pytest.approx(5 / FS, abs=10e-6)
    assert level == pytest.approx(6, abs=0.2)
    assert np.isnan(usual_side(np.stack([noise, other], axis=2), FS).lead)


def test_time_or_level_shows_a_side_unless_they_disagree():
    middle = Side(0.0, 0.0)
    assert Side(300e-6, 0).is_left_of(middle)
    assert Side(np.nan, 20).is_left_of(middle)
    assert not Side(60e-6, 2).is_left_of(middle)
    assert not Side(300e-6, -10).is_left_of(middle)
    assert not middle.is_left_of(Side(300e-6, -10))


def prepared(microphones, **options):
    neural = harken.io.read_neural(np.random.default_rng(0).normal(size=(16 * 64, 2)), fs=64)
    return harken.prepare(neural, microphones=microphones[: 16 * FS], audio_fs=FS, **options)


def attended_voice(trial, scene):
    voices = scene.listener.envelopes[640:1000]
    return np.corrcoef(trial.envelopes[640:1000, trial.labels[0]], voices.T)[0, 1:].argmax()


@pytest.mark.filterwarnings("ignore:.*found only")
@pytest.mark.parametrize("crosstalk", [0, 0.3])
@pytest.mark.parametrize("left", [0, 1])
def test_a_panned_talker_has_the_right_side_or_none(scene, crosstalk, left):
    voices = scene.voices[:, [left, 1 - left]]
    sound = voices + crosstalk * voices[:, ::-1]
    sound += 1e-4 * np.random.default_rng(0).normal(size=sound.shape)
    # The separator looks for directions around a head, and may not find such talkers.
    with suppress(harken.InputError) if crosstalk else nullcontext():
        assert attended_voice(prepared(sound, attended="left"), scene) == left


@pytest.mark.filterwarnings("ignore:.*found only")
def test_channels_saved_aid_by_aid_give_a_side_only_with_the_right_ears(scene):
    by_aid = scene.microphones[:, [0, 2, 1, 3]]
    with pytest.raises(harken.InputError, match="a side cannot say who was attended"):
        prepared(by_aid, attended="left")
    trial = prepared(by_aid, attended="left", separator=harken.Separator(ears=(0, 2)))
    assert attended_voice(trial, scene) == 1


def test_as_many_talkers_are_written_and_prepared_as_are_there(run, folder, capsys):
    three = harken.simulate.scene(
        16.0,
        (),
        azimuths=(-70, 70, 10),
        reverberation=0.15,
        speaking=[[(0, 3), (9, 16)], [(3, 6), (9, 16)], [(6, 16)]],
        **LISTENER,
    )
    soundfile.write("three.wav", three.microphones, FS, "FLOAT")
    assert run("separate three.wav --out count") == 0
    assert len(list(folder.glob("count/*"))) == 3
    assert attended_voice(prepared(three.microphones, attended="middle"), three) == 2
    with pytest.raises(harken.InputError, match="found 3 talker"):
        prepared(three.microphones, attended="left", switches=[5])

    assert run("separate aids.wav --out count") == 0
    assert "talker_2.wav is left from an earlier run" in capsys.readouterr().err
    assert run("separate aids.wav --talkers 3 --out fixed") == 0
    assert "found only 2 of 3 talkers" in capsys.readouterr().err
    assert len(list(folder.glob("fixed/*"))) == 3


def test_a_table_of_yaw_gives_what_the_stream_makes_of_its_readings(run, folder):
    turning = harken.simulate.scene(
        16.0, (), 1, azimuths=(30, -30), turn=[(10, 40), (13, -40)], **LISTENER
    )
    x = turning.microphones.astype(np.float32)
    soundfile.write("turning.wav", x, FS, "FLOAT")
    np.savetxt("head.csv", turning.gyroscope, delimiter=",", header="time,heading", comments="")
    assert run("separate turning.wav --yaw head.csv --yaw-column heading --out sensed") == 0
    left = soundfile.read("sensed/talker_0.wav")[0]

    seconds, degrees = turning.gyroscope.T
    held = degrees[np.searchsorted(seconds, np.arange(len(x)) / FS, "right") - 1]
    streamed = harken.Separator().stream(4, FS).push(x, held).talkers[DELAY:]
    assert np.abs(streamed - left[:-DELAY, None]).max(axis=(0, 2)).min() < 1e-6

    np.save("head.npy", turning.listener.neural)
    (folder / "heads.csv").write_text(
        "listener,neural,microphones,yaw,yaw column\ncy,head.npy,turning.wav,head.csv,heading\n"
    )
    assert run("prepare --manifest heads.csv --fs 64 --out heads") == 0
    envelopes = harken.load("heads/cy")[0].envelopes
    assert_array_equal(envelopes, prepared(x, yaw=turning.gyroscope).envelopes)
    assert not np.array_equal(envelopes, prepared(x).envelopes)


@pytest.mark.filterwarnings("ignore:.*times of day")
@pytest.mark.parametrize(
    "table",
    [
        "0,0\n0.1,90\n0.2,-180\n0.9,45",
        "Head log\n\nRoll;Yaw (°);Time (ms)\n1,5;0;0\n1,5;90,0;100\n2;-180;200\n2;;500\n2;45;900",
        "time\tyaw_rad\n0\t0\n0.1\t1.570796\n0.2\t-3.141593\n0.9\t0.785398",
        "time,yaw\n12:00:00.0,0\n12:00:00.1,90\n12:00:00.2,-180\n12:00:00.9,45",
    ],
)
def test_a_reading_of_yaw_holds_until_the_next_or_until_it_is_old(tmp_path, table):
    (tmp_path / "head.csv").write_text(table, encoding="utf-8")
    found = open_yaw(tmp_path / "head.csv", None, 1.0).at(np.array([-1, 0.09, 0.15, 0.4, 0.7, 1]))
    assert_allclose(found, [np.nan, 0, 90, -180, np.nan, 45], atol=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,pitch\n0,10\n0.1,20", "one called yaw, found time, pitch"),
        ("0,10,1\n0.1,20,1", "expected two columns"),
        ("time,yaw\n0,0.5\n0.1,1.5", "may be radians"),
        ("time,yaw rate\n0,10\n0.1,20", "a rate of turn"),
        ("time,yaw\n0,10\n10,20\n20,30", "10 s apart"),
        ("time,yaw\n0.2,10\n0.1,20", "goes back after 0.2 s"),
        ("time,yaw\n500,10\n500.1,20", "outside the sound"),
    ],
)
def test_yaw_that_could_be_misread_is_refused(tmp_path, table, message):
    (tmp_path / "head.csv").write_text(table)
    with pytest.raises(harken.InputError, match=message):
        open_yaw(tmp_path / "head.csv", None, 1.0)


def test_yaw_that_is_longer_than_the_sound_may_have_another_zero():
    with pytest.warns(harken.DataWarning, match="the same zero"):
        open_yaw(np.c_[np.arange(0, 20, 0.1), np.zeros(200)], None, 10.0)


def play(remixer, scene, sound, block=250, each=lambda time: None):
    ears, updates = np.zeros((len(sound), remixer.outputs), np.float32), []
    for start in range(0, len(sound), block):
        each(start / FS)
        remixer.hear(sound[start : start + block], start / FS, ears[start : start + block])
        remixer.push_neural(
            scene.listener.neural[start // 250 : (start + block) // 250], start / FS
        )
        updates.append(remixer.poll())
    return ears, [*updates, remixer.finish()]


def remixer_of(tracker, **options):
    return Remixer(tracker, neural_rate=64, audio_rate=FS, raw_neural=False, **options)


def test_the_remixer_tracks_what_prepare_would_and_steers_the_ears(scene, tracker):
    remixer = remixer_of(tracker, microphones=4)
    ears, updates = play(remixer, scene, scene.microphones)
    assert (remixer.inputs, remixer.outputs, remixer.latency) == (4, 2, 0.01)
    check_it_follows(ears, scene, DELAY)

    talkers = harken.Separator().stream(4, FS).push(scene.microphones).talkers[DELAY:]
    expected = tracker.frontend_.envelopes(talkers.mean(axis=2), FS)[:1500]
    envelopes = np.concatenate([update.signals.envelopes for update in updates])[:1500]
    assert np.std(envelopes - expected) < 0.03 * expected.std()


def test_under_a_bypass_the_ears_get_their_microphones_exactly(scene, tracker):
    remixer = remixer_of(tracker, microphones=4)
    remixer.bypass = True
    ears, _ = play(remixer, scene, scene.microphones[: 8 * FS], 500)
    late = scene.microphones[: 8 * FS - DELAY, :2].astype(np.float32)
    assert_array_equal(ears[800:], late[800 - DELAY :])  # after the fade-in


def test_two_ears_share_one_gain_that_glides_through_every_change(scene, tracker):
    remixer = remixer_of(tracker, mix_channels=2)

    def change(time):
        remixer.attenuation, remixer.bypass = (12 if time < 6 else 24), time > 11

    # The tracker gets the mean of the ears, and their difference shows the ignored talker's gain.
    sound = scene.voices[: 12 * FS, [0, 0, 1, 1]] + [0, 0, 0.5, -0.5]
    ears, _ = play(remixer, scene, sound, each=change)
    gain = ears[:, 0] - ears[:, 1]
    decibels = 20 * np.log10(gain[[6 * FS, 11 * FS, -1]])
    assert_allclose(decibels, [-12, -24, 0], atol=0.7)
    assert np.abs(np.diff(gain)).max() < 0.002


def test_the_remixer_names_what_does_not_fit(tracker):
    with pytest.raises(ValueError, match="block must have shape"):
        remixer_of(tracker, microphones=4).hear(np.zeros((8, 2)), 0)
    with pytest.raises(ValueError, match="out must be float32"):
        remixer_of(tracker).hear(np.zeros((8, 2)), 0, np.zeros((8, 1)))


@pytest.mark.skipif("HARKEN_HOST" not in os.environ, reason="set HARKEN_HOST to the built host")
def test_the_example_host_goes_from_microphones_to_two_ears(folder, scene):
    command = [os.environ["HARKEN_HOST"], "model", "eeg.npy", "64", "aids.wav", "host.wav"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    check_it_follows(soundfile.read(folder / "host.wav")[0], scene, DELAY)


def test_an_offset_or_a_rumble_hides_no_talker(scene):
    sound = scene.microphones[: 8 * FS]
    rumble = np.sin(2 * np.pi * 17 * np.arange(len(sound)) / FS)[:, None]
    clean, *others = (
        separate(open_microphones(sound + 3 * sound.std() * low, FS), harken.Separator()).presence
        for low in (0, 1, rumble)
    )
    assert len(clean) == 2
    assert_allclose(others, [clean, clean], atol=0.1)

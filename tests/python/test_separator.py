import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import harken
from harken import Separator
from harken.realtime import Remixer

FS, DELAY = 16000, 160


@functools.cache
def scene(seconds=10.0, reverberation=0.15, **options):
    return harken.simulate.scene(seconds, (), channels=1, reverberation=reverberation, **options)


def fidelity(out, truth, start, stop=None, latency=0.01):
    """Signal to error in dB, (outputs, talkers), between two times."""
    delay = int(latency * truth.fs)
    part = slice(round(start * truth.fs), round(stop * truth.fs) if stop else None)
    wanted = truth.talkers[:-delay][part][:, None]
    error = out[delay:][part][:, :, None] - wanted
    return 10 * np.log10((np.sum(wanted**2, axis=(0, 3)) + 1e-30) / np.sum(error**2, axis=(0, 3)))


def separates(out, truth, start, stop=None, least=6, latency=0.01):
    """The output of each talker, which must be one of their own."""
    found = fidelity(out, truth, start, stop, latency)
    order = found.argmax(axis=0)
    assert len(set(order)) == len(order)
    assert found.max(axis=0).min() > least
    return list(order)


def gyroscope(truth):
    """The latest reading at each sample."""
    return np.repeat(truth.gyroscope[:, 1], FS // 100)[: len(truth.microphones)]


def attending(output, seconds):
    time = np.arange(1.0, seconds + 1)
    return harken.Track(time, np.eye(4)[[output] * len(time)], None, None, 0.0, 1.0)


@pytest.mark.parametrize(
    ("fs", "microphones", "latency"),
    [(16000, 4, 0.01), (16000, 2, 0.01), (16000, 7, 0.004), (22050, 3, 0.02), (44100, 4, 0.01)],
)
def test_each_talker_comes_out_as_both_ears_would_hear_them(fs, microphones, latency):
    truth = scene() if (fs, microphones) == (FS, 4) else scene(8.0, fs=fs, microphones=microphones)
    stream = Separator(latency=latency).stream(microphones, fs)
    out = stream.push(truth.microphones)
    left, right = separates(out.talkers, truth, 4, latency=latency)
    assert stream.delay == int(latency * fs) and not out.talkers[:, 2:].any()
    assert_allclose([stream.directions[left], stream.directions[right]], [45, -45], atol=5)
    assert_allclose([stream.leads[left], stream.leads[right]], [390e-6, -390e-6], atol=40e-6)
    assert stream.directions[2:] == stream.leads[2:] == [None, None]
    assert fidelity(out.unprocessed[:, None] / 2, truth, 4, latency=latency).max() < 4


def test_it_finds_three_talkers_unless_it_is_told_of_two():
    three = scene(azimuths=(60, 0, -60))
    separates(Separator().separate(three.microphones, FS), three, 6, least=4)
    assert Separator(2).separate(three.microphones[:FS], FS).shape == (FS, 2, 2)


def test_the_ears_may_be_any_two_microphones_and_the_unit_any():
    x = scene().microphones[: 4 * FS]
    expected = Separator().separate(x, FS)
    assert_array_equal(Separator(ears=(3, 1)).separate(x[:, [2, 1, 3, 0]], FS), expected)
    for unit in 2.0**-16, 2.0**30:
        assert_allclose(Separator().separate(unit * x, FS) / unit, expected, atol=1e-3)


def test_any_blocks_give_the_same_output_and_none_sees_the_future():
    x, yaw = scene().microphones[: 4 * FS], np.linspace(0, 20, 4 * FS)
    cuts = np.r_[0, np.sort(np.random.default_rng(0).integers(0, len(x), 300))]
    stream = Separator().stream(4, FS)
    blocks = zip(np.split(x, cuts), np.split(yaw, cuts), strict=True)
    parts = [stream.push(*block).filled() for block in blocks]
    assert_array_equal(np.concatenate(parts), Separator().separate(x, FS, yaw))


def test_until_a_talker_is_found_the_outputs_add_up_to_the_microphones():
    x, early = scene().microphones[: 4 * FS], FS // 5
    out = Separator().stream(4, FS).push(x)
    assert_array_equal(out.unprocessed[DELAY:], x[:-DELAY, :2].astype(np.float32))
    assert not out.talkers[:early].any() and not out.rest[:early].any()
    assert_allclose(out.filled()[:early].sum(axis=1), out.unprocessed[:early])
    assert out.found[-1] == 1
    assert np.abs(np.diff(out.found)).max() < 0.01


def test_the_changing_filter_makes_no_click():
    x = signal.sosfilt(signal.butter(12, 1500, fs=FS, output="sos"), scene().microphones, axis=0)
    out = Separator().separate(x, FS)[3 * FS :]
    high = signal.sosfilt(signal.butter(8, 4000, "high", fs=FS, output="sos"), out, axis=0)
    assert np.abs(high[FS:]).max() < 0.01 * out.std()


def test_a_newcomer_gets_an_idle_output_and_all_keep_theirs_through_a_silence():
    truth = scene(26.0, speaking=(((0, 14), (22, 26)), ((6, 14), (22, 26))))
    out = Separator().stream(4, FS).push(truth.microphones).talkers
    assert not out[: 6 * FS, 1:].any()
    assert separates(out, truth, 10, 14) == separates(out, truth, 22.5) == [0, 1]


@pytest.mark.parametrize("sensed", [False, True])
def test_a_talker_keeps_their_output_through_a_turn_of_the_head(sensed):
    truth, stream = scene(14.0, turn=(7, 35)), Separator().stream(4, FS)
    out = stream.push(truth.microphones, gyroscope(truth) if sensed else None).talkers
    assert separates(out, truth, 4, 7) == separates(out, truth, 9, least=5)
    assert_allclose(sorted(stream.directions[:2]), [-80, 10], atol=8)
    assert stream.yaw == pytest.approx(35, abs=6 if sensed else 12)  # the map takes a little


def test_a_gyroscope_shows_a_turn_in_silence_even_if_it_drops_out_meanwhile():
    both = (0, 6), (9, 14)
    truth = scene(14.0, azimuths=(30, -30), speaking=(both, both), turn=(7.5, 60))
    yaw = gyroscope(truth).copy()
    yaw[7 * FS : 8 * FS + FS // 2] = np.nan
    out = Separator().separate(truth.microphones, FS, yaw)
    assert separates(out, truth, 3, 6, least=4) == separates(out, truth, 10, least=3)


def test_the_wearers_voice_is_reported_gets_no_output_and_passes_unchanged():
    truth = scene(12.0, own_voice=((6, 9),))
    remixer = Remixer(
        harken.Tracker.starter(), neural_rate=64, audio_rate=FS, microphones=4, raw_neural=False
    )
    neural, tracks = np.random.default_rng(0).normal(0, 1e-5, (12 * 64, 64)), []
    for step in range(48):
        remixer.hear(truth.microphones[4000 * step :][:4000], step / 4)
        remixer.push_neural(neural[16 * step :][:16], step / 4)
        tracks.append(remixer.poll().track)
    track = harken.Track.join(tracks)
    speaks = (track.time > 6.5) & (track.time <= 9)
    assert track.own_voice[speaks].mean() > 0.7 and track.quality[speaks].mean() < 0.3
    assert not track.own_voice[(track.time < 5.9) | (track.time > 9.7)].any()
    assert_array_equal(track.present[-1], [True, True, False, False])
    assert not track.probability[track.time > 3, 2:].any()

    out = Separator().stream(4, FS).push(truth.microphones)
    ears = harken.Gains().mix(attending(0, 12), out, FS)[DELAY:]
    voice = truth.own_voice[:-DELAY]
    assert np.sum(ears * voice) > 0.9 * np.sum(voice**2)
    assert np.sum(out.talkers[DELAY:].sum(axis=1) * voice) < 0.15 * np.sum(voice**2)


def test_the_gains_stay_while_the_wearer_speaks_and_return_once_the_data_stay_away():
    time = np.arange(40)
    outputs = {"own_voice": (time >= 10) & (time < 20), "quality": 1.0 * (time < 10)}
    gains = harken.Gains().apply(harken.Track(**vars(attending(0, 40)) | outputs))
    assert_allclose(gains[[9, 22, 39], 1], [0.251, 0.251, 1], atol=1e-3)


def test_a_loud_talker_straight_ahead_is_seldom_taken_for_the_wearer():
    truth = scene(reverberation=0.25, azimuths=(0, -60), levels=(10, 0))
    assert Separator().stream(4, FS).push(truth.microphones).found[2 * FS :].mean() > 0.9


def spoiled(x, fault):
    x = x.copy()
    if fault == "dead":
        x[:, 2] = 0
    elif fault == "doubled":
        x[:, 3] = x[:, 1]
    elif fault == "clipped":
        x = x.clip(-2.5 * x.std(), 2.5 * x.std())
    elif fault == "not finite":
        x[FS : 2 * FS, 0], x[3 * FS], x[3 * FS + 9, 1] = np.nan, np.inf, -1e300
    elif fault == "bang":
        x[3 * FS] = 1e6
    elif fault == "opening burst":
        x[:256] = np.random.default_rng(0).normal(0, 300 * x.std(), (256, 4))
    elif fault == "offset":
        x[:, 2:] += 0.5
    return x


@pytest.mark.parametrize(
    "fault", ["dead", "doubled", "clipped", "not finite", "bang", "opening burst", "offset"]
)
def test_it_still_separates_with_a_faulty_microphone(fault):
    out = Separator().separate(spoiled(scene().microphones, fault), FS)
    assert np.isfinite(out).all()
    separates(out, scene(), 7, least=3 if fault == "not finite" else 4)  # 1 s of it


@pytest.mark.parametrize(("microphone", "gain"), [(2, 0), (3, 0), (3, 0.05)])
def test_it_soon_separates_again_after_a_microphone_fails(microphone, gain):
    x = scene().microphones.copy()
    x[6 * FS :, microphone] *= gain
    separates(Separator().separate(x, FS), scene(), 7.5, least=4)


def test_nothing_is_separated_while_an_ear_is_dead():
    x = scene().microphones.copy()
    x[4 * FS : 6 * FS, 0] = 0
    out = Separator().stream(4, FS).push(x)
    assert not out.found[round(4.5 * FS) : 6 * FS].any()
    separates(out.talkers, scene(), 7)


def test_wind_on_a_rear_microphone_does_not_reach_the_ears():
    x = scene().microphones.copy()
    x[5 * FS : 6 * FS, 3] += np.random.default_rng(0).normal(0, 100 * x.std(), FS)
    out = Separator().stream(4, FS).push(x)
    gust = slice(5 * FS, 6 * FS)
    assert out.talkers[gust].std(axis=0).max() < 1.5 * out.unprocessed[gust].std(axis=0).max()


@pytest.mark.parametrize("sound", ["silence", "noise", "all alike", "dead ear", "tone"])
def test_sound_that_cannot_be_separated_is_never_made_louder(sound):
    speech, time = scene().microphones[: 6 * FS], np.arange(6 * FS)[:, None] / FS
    x = {
        "silence": np.zeros((6 * FS, 4)),
        "noise": np.random.default_rng(0).standard_normal((6 * FS, 4)),
        "all alike": speech[:, [0, 0, 0, 0]],
        "dead ear": speech * [1, 0, 1, 1],
        "tone": np.sin(2 * np.pi * 500 * time + np.arange(4)) * (time % 1 < 0.5),
    }[sound]
    out = Separator().separate(x, FS)
    assert np.abs(out).max() <= 2 * np.abs(x).max()
    assert out.std() <= x.std()


def test_the_gains_turn_down_the_other_talker_and_the_babble():
    truth = scene(babble=-8)
    separated = Separator().stream(4, FS).push(truth.microphones)
    track = attending(separates(separated.talkers, truth, 6, least=4)[0], 10)
    untouched = harken.Gains(attenuation=0).mix(track, separated, FS)
    assert_array_equal(untouched[FS // 10 :], separated.unprocessed[FS // 10 :])

    ears = harken.Gains().mix(track, separated, FS)[6 * FS + DELAY :]
    parts = np.concatenate([truth.talkers, truth.noise[:, None]], axis=1)[6 * FS : -DELAY]
    attended, ignored, noise = np.linalg.lstsq(parts.swapaxes(1, 2).reshape(-1, 3), ears.ravel())[0]
    assert attended > 0.8 and ignored < 0.4 and noise < 0.6  # 0.25 would be perfect


@pytest.mark.parametrize(("listening", "gain"), [(1.0, 0.251), (0.7, 1)])
def test_beside_a_lone_talker_the_rest_is_cut_only_if_they_are_surely_followed(listening, gain):
    flags = np.tile([True, False, False, False], (5, 1))
    outputs = {"listening": np.full(5, listening), "speaking": flags, "present": flags}
    track = harken.Track(**vars(attending(0, 5)) | outputs)
    noise = np.random.default_rng(0).normal(0, 0.1, (5 * FS, 2))
    nobody = harken.separator.Separated(np.zeros((5 * FS, 4, 2)), noise, np.ones(5 * FS))
    assert_allclose(harken.Gains().mix(track, nobody, FS)[-99:] / noise[-99:], gain, atol=2e-3)
    assert_array_equal(harken.Gains().apply(track), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Separator(latency=0.002), "latency must be .*0.004 to 0.02"),
        (lambda: Separator().separate(np.zeros((9, 2)), FS, np.zeros(3)), "yaw must have one"),
        (lambda: Separator(5), "talkers must be a whole number from 2 to 4"),
        (lambda: Separator(ears=(1, 1)), "two different microphones"),
        (lambda: Separator(ears=(0, 4)).stream(4, FS), "from 0 to 3, found 0 and 4"),
        (lambda: Separator().separate(np.zeros((4, 900)), FS), r"found \(4, 900\)"),
        (lambda: Separator().separate(np.zeros((9, 4)), 8000), "16000 to 192000, found 8000"),
        (lambda: Separator().stream(4, FS).push(np.zeros((9, 3))), "microphones must have shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

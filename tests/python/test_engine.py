"""The engine's promises, through each of its fronts: safe sound, one sound, and plain warnings."""

import os
import subprocess
import warnings
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import harken
from harken import DataWarning, InputError
from harken.cli import _live_run
from harken.cli.main import main
from harken.live._rig import Rig
from harken.live._sources.source import Block, Header, Source
from harken.realtime import Remixer

FS = 16000
LISTENER = {"channels": 8, "snr": -5}


@pytest.fixture(scope="module")
def scene():
    return harken.simulate.scene(12.0, (), **LISTENER)


@pytest.fixture(scope="module")
def tracker():
    trials = [harken.simulate.scene(20.0, (10,), seed, **LISTENER).listener for seed in (1, 2)]
    return harken.Tracker().fit(trials)


def play(remixer, sound, neural, fs=FS, block=1 / 32, unit=1, neural_epoch=0):
    """The ears and the updates. The neural data come 32 times a second."""
    ears, updates, heard, frames = [], [], 0, round(block * fs)
    for row in range(0, len(neural), 2):
        if heard + frames <= round((row + 2) * fs / 64) + 1:
            ears.append(remixer.hear(sound[heard : heard + frames], unit * heard / fs))
            heard += frames
        remixer.push_neural(neural[row : row + 2], neural_epoch + unit * row / 64)
        updates.append(remixer.poll())
    return np.concatenate(ears), updates


def remixer_of(tracker, fs=FS, **options):
    return Remixer(tracker, neural_rate=64, audio_rate=fs, raw_neural=False, **options)


def energies(sound, fs):
    """Of each ear, in every 32 ms that starts on a whole millisecond."""
    windows = sliding_window_view(sound.astype(float) ** 2, round(0.032 * fs), axis=0)
    return windows[:: fs // 1000].sum(axis=2)


def rumble(count, fs):
    noise = np.random.default_rng(0).standard_normal(count)
    return signal.sosfilt(signal.butter(2, 200, fs=fs, output="sos"), noise)


FAULTS = {
    "gust": lambda x, fs: x + 5 * rumble(len(x), fs),
    "dead": lambda x, fs: 0 * x,
    "covered": lambda x, fs: 0.03 * x,
    "uncovered": lambda x, fs: 30 * x,
    "taps": lambda x, fs: x + (np.arange(len(x)) % (fs // 5) < 9),
    "reversed": lambda x, fs: -x,
    "not finite": lambda x, fs: np.where(np.arange(len(x)) % 700, x, [np.nan, np.inf][len(x) % 2]),
}


@settings(max_examples=12)
@given(
    microphones=st.integers(2, 4),
    fs=st.sampled_from([16000, 16000, 48000]),
    faults=st.lists(
        st.tuples(st.sampled_from(list(FAULTS)), st.integers(0, 3), st.floats(8, 9.5)),
        min_size=1,
        max_size=3,
    ),
    attenuation=st.floats(6, 120),
    volume=st.floats(-20, 30),
    ceiling=st.sampled_from([0.05, 1, np.inf]),
)
def test_no_fault_makes_an_ear_louder_than_its_microphone(
    scene, tracker, microphones, fs, faults, attenuation, volume, ceiling
):
    sound = signal.resample_poly(scene.microphones[: 10 * FS, :microphones], fs, FS)
    for name, microphone, start in faults:
        faulty = sound[round(start * fs) :, microphone % microphones]
        faulty[:] = FAULTS[name](faulty, fs)
    options = {"gains": harken.Gains(attenuation=attenuation), "volume": volume, "ceiling": ceiling}
    remixer = remixer_of(tracker, fs, microphones=microphones, **options)
    ears, updates = play(remixer, sound, scene.listener.neural[: 10 * 64], fs)
    # A fault must meet a cut. That is whole only at a lead of 0.85, so 5 s of evidence are too few.
    assert min(update.gains.min(initial=1) for update in updates[: 8 * 32]) < 0.8
    assert np.isfinite(ears).all() and np.abs(ears).max() <= np.float32(ceiling)
    late = round(remixer.latency * fs)
    own = np.nan_to_num(sound[:-late, :2], posinf=0, neginf=0)
    assert (energies(ears[late:], fs) <= 10 ** ((2 + volume) / 10) * energies(own, fs)).all()


def test_talkers_who_cancel_each_other_do_not_come_out_when_one_is_cut(scene, tracker):
    sound = scene.voices[: 8 * FS].astype(np.float32)
    sound[6 * FS :, 1] = -0.99 * sound[6 * FS :, 0]
    ears, _ = play(remixer_of(tracker), sound, scene.listener.neural[: 8 * 64])
    heard, given = (energies(x, FS)[:, 0] for x in (ears, sound.sum(axis=1, keepdims=True)))
    assert (heard <= 10**0.2 * given)[np.r_[:5968, 6010 : len(heard)]].all()
    assert heard[4000:6000].sum() < 0.8 * given[4000:6000].sum()


def test_a_talker_who_is_not_finite_is_silent_and_the_other_is_heard(tracker):
    sound = np.full((1600, 2), [0.1, 0.2])
    sound[1000, 0], sound[1001, 1], sound[1002] = np.nan, np.inf, 1e30
    assert_allclose(remixer_of(tracker).hear(sound, 0)[999:1004, 0], [0.3, 0.2, 0.1, 0, 0.3], 1e-6)


def test_the_volume_and_the_mute_can_be_set_while_it_runs(tracker):
    remixer, sound = remixer_of(tracker, ceiling=0.5), np.full((1600, 2), 0.05)
    levels = []
    for remixer.volume, remixer.mute in (0, False), (-20, False), (40, False), (0, True):
        levels.append(remixer.hear(sound, len(levels) / 10)[-1, 0])
    assert_allclose(levels, [0.1, 0.01, 0.5, 0], 1e-6)
    with pytest.raises(InputError, match="volume"):
        remixer.volume = 61
    with pytest.raises(InputError, match="ceiling"):
        remixer_of(tracker, ceiling=0)


class Amplifier(Source):
    def _serve(self):
        self._post(Header("amplifier", 64, None, ("eeg",) * 8, (1.0,) * 8, raw=True))


def test_c_python_and_the_commands_give_the_same_ears(
    scene, tracker, portaudio, monkeypatch, tmp_path
):
    if "HARKEN_HOST" not in os.environ:
        pytest.skip("set HARKEN_HOST to the built harken_host")
    monkeypatch.chdir(tmp_path)
    sound, neural = scene.microphones.astype(np.float32), scene.listener.neural
    sound[8 * FS :, 2] += rumble(4 * FS, FS)  # so that the guard and the ceiling have work to do
    sound[10 * FS :] *= 30
    soundfile.write("aids.wav", sound, FS, "FLOAT")
    np.save("eeg.npy", neural)
    tracker.save("model")
    # The blocks of 4 ms that the example host makes: the sound's frames, and the neural samples.
    edges = [(int(n * 0.004 * FS), int(n * 0.004 * 64)) for n in range(3001)]
    blocks = [(slice(a, b), slice(c, d)) for (a, c), (b, d) in pairwise(edges)]

    subprocess.run([os.environ["HARKEN_HOST"], "model", "eeg.npy", "64", "aids.wav", "c.wav"])
    in_c = soundfile.read("c.wav", dtype="float32")[0]

    remixer = Remixer(tracker, neural_rate=64, audio_rate=FS, microphones=4, single_precision=True)
    in_python, updates = np.zeros_like(in_c), []
    for frames, rows in blocks:
        in_python[frames] = remixer.hear(sound[frames], frames.start / FS)
        remixer.push_neural(neural[rows].astype(np.float32), rows.start / 64)
        updates.append(remixer.poll())
    assert_array_equal(in_python, in_c)

    listened, pending, receive = np.zeros_like(in_c), iter(blocks), Rig._next_block

    def in_step(rig):
        """Each round of the loop makes one callback, and gets that block's neural data."""
        if not (portaudio.card and rig.headers and portaudio.card.core.frames < len(sound)):
            return receive(rig)
        frames, rows = next(pending)
        heard = 100 + frames.start / FS - remixer.latency
        listened[frames] = portaudio.call(portaudio.card, len(in_c[frames]), heard, sound[frames])
        return "neural", Block(neural[rows], 100 + rows.start / 64)

    monkeypatch.setattr(Rig, "_next_block", in_step)
    monkeypatch.setattr(_live_run, "amplifier", lambda *_: Amplifier("neural", ""))
    line = "listen --inputs 1 2 3 4 --microphones --model model --board none --duration 12"
    assert main(line.split()) == 0

    # Offline, the estimates do not wait for the front end, so only that is allowed for.
    track, late = harken.Track.join([update.track for update in updates]), 160
    separated = harken.Separator().stream(4, FS).push(sound)
    known = [
        frames.stop / FS for (frames, _), new in zip(blocks, updates, strict=True) if new.track
    ]
    track = harken.Track(**vars(track) | {"time": np.array(known), "latency": 0.0})
    offline = harken.Gains().mix(track, separated, FS, ceiling=1)

    def decibels(ears, part):
        return 10 * np.log10(np.sum((ears - in_c)[part] ** 2) / np.sum(in_c[part] ** 2) + 1e-30)

    for part in slice(FS // 10, 8 * FS), slice(8 * FS, -late):
        assert decibels(listened, part) < -50 and decibels(offline, part) < -50
        assert decibels(separated.unprocessed, part) > -15 and np.abs(in_c).max() == 1


def test_single_precision_tracks_as_double_does_but_not_to_the_last_digit(scene, tracker):
    single, double = (
        np.concatenate([u.track.scores for u in play(remixer, scene.voices, neural)[1]])
        for neural in [scene.listener.neural]
        for remixer in (remixer_of(tracker, single_precision=True), remixer_of(tracker))
    )
    assert 1e-9 < np.abs(single - double).max() / np.abs(double).max() < 1e-3


def test_the_stored_delay_is_used_unless_another_is_given_and_a_snapshot_keeps_it(
    scene, tracker, tmp_path, capsys
):
    def run(model, **options):
        remixer = remixer_of(model, **options)
        _, updates = play(remixer, scene.voices, scene.listener.neural[:192])
        return np.concatenate([u.signals.envelopes for u in updates])[:100], remixer.snapshot()

    (plain, unknown), (shifted, stored) = run(tracker), run(tracker, audio_delay=0.25)
    assert (unknown.audio_delay, stored.audio_delay) == (None, 0.25)
    assert_array_equal(shifted[16:], plain[:-16])
    assert_array_equal(run(stored)[0], shifted)
    assert_array_equal(run(stored, audio_delay=0)[0], plain)
    assert run(stored, audio_delay=0)[1].audio_delay == 0

    stored.save(tmp_path / "model")
    assert main(["info", str(tmp_path / "model")]) == 0
    assert "0.25 s (stored)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({}, []),
        ({"neural_epoch": 1.8e9}, ["check both clocks"]),
        ({"unit": 1000}, ["in seconds"]),
        ({"block": 1}, ["shorter blocks"]),
        ({"block": 4}, ["was refused", "shorter blocks"]),
    ],
)
def test_a_hosts_mistake_is_named_and_the_audio_is_not_blamed(scene, tracker, mistake, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        _, updates = play(remixer_of(tracker), scene.voices, scene.listener.neural, **mistake)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in words) and bool(said) == bool(words), said
    assert "no speech" not in said and sum(len(update.track) for update in updates) <= 12

"""What harken live does with its blocks, with no network."""

import itertools
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harken
from harken import DataWarning, Denoiser
from harken.cli.main import main
from harken.frontend import FrontEnd
from harken.live import _rig
from harken.live._loop import Loop
from harken.live._outputs import journal
from harken.live._outputs.publisher import steps
from harken.live._outputs.record import Record
from harken.live._outputs.terminal import Display, bars
from harken.live._rig import Rig
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.receiver import blocks
from harken.live._sources.source import Block, Header, Source
from harken.track import track_of

AUDIO = Header("sound", 8000, None, ("eeg",) * 2, (1.0,) * 2, raw=True)


def amplifier(names, gain=1.0):
    kinds = tuple("stim" if name == "Status" else "eeg" for name in names)
    return Header("amp", 500, tuple(names), kinds, (gain,) * len(names), raw=True)


def run(session, neural, audio, stamp=lambda role, time: time):
    """Feed blocks of 20 ms. ``stamp`` gives each its time, or None to lose it."""
    display, estimates = Display(), []
    for count in range(len(neural) // 10):
        for role, values, size in ("neural", neural, 10), ("audio", audio, 160):
            if (time := stamp(role, count / 50)) is not None:
                session.push(role, Block(values[count * size : (count + 1) * size], 1000 + time))
            estimates.append(session.advance(count / 50))
        if display.due(session.time):
            display.follow(session.time, session.streams.report())
    return [part for part in [*estimates, session.finish()] if part]


def recorded(path):
    assert journal.recover(path) == path and not journal.path_of(path).exists()
    return harken.Recording.read(path)


def probability(estimates):
    return np.concatenate([part.track.probability for part in estimates])


def test_two_runs_that_waited_on_one_session_folder_get_a_number_each(tmp_path):
    records = [Record(tmp_path, "live", {}, False, print) for _ in range(2)]
    for record in records:
        record.begin(Session(amplifier(["Fz", "Cz"]), AUDIO, Settings()))
    for record in records:
        record.close()
    assert [(record.number, record.failure) for record in records] == [(1, None), (2, None)]
    assert len(list(tmp_path.glob("sourcedata/harken/run-*/run.json"))) == 2


def test_raw_blocks_give_the_track_of_the_files(scene, tmp_path):
    header = amplifier(["Status", *[name.upper() for name in scene.names[::-1]]], gain=1e-6)
    neural = np.c_[np.arange(len(scene.neural)), 1e6 * scene.neural[:, ::-1]]
    session = Session(header, AUDIO, Settings(tracker=scene.tracker, record=tmp_path / "a.npz"))
    estimates, expected = run(session, neural, scene.audio), scene.tracker.track(scene.trial)
    assert_allclose(probability(estimates)[:-1], expected.probability[:-1], atol=1e-6)
    assert_allclose(np.concatenate([part.stamps for part in estimates]), 1000 + expected.time)
    assert_allclose(estimates[-2].gains[-1], harken.Gains().apply(expected)[-2], atol=1e-6)
    assert_allclose(recorded(tmp_path / "a.npz").neural, scene.trial.neural, atol=1e-15)
    assert expected.probability[-1, 1] > 0.9


def test_recording_needs_no_model(scene, tmp_path):
    path = tmp_path / "new" / "a.npz"
    settings = Settings(record=path, attended=1, duration=5, drop=["aux"], audio_delay=0.25)
    session = Session(amplifier([*scene.names, "AUX", "Status"]), AUDIO, settings)
    neural = np.c_[scene.neural, scene.neural[:, :2]]
    run(session, neural, scene.audio, lambda role, time: time - 0.25 * (role == "audio"))
    found = recorded(path)
    assert session.done and found.attended == 1 and found.frontend == FrontEnd()
    assert found.channels == tuple(scene.names)
    assert_allclose(found.envelopes, scene.trial.envelopes[:320], rtol=1e-6)


def test_a_killed_run_is_recovered_up_to_its_last_whole_sample(scene, tmp_path, capsys):
    path, part = tmp_path / "a.npz", tmp_path / "a.npz.part"
    session = Session(amplifier(scene.names), AUDIO, Settings(record=path, attended=1, group="x"))
    run(session, scene.neural[:1000], scene.audio)
    whole = part.read_bytes()
    assert main(["live", "--local", "--record", str(path)]) == 2
    assert "--recover" in capsys.readouterr().err and part.read_bytes() == whole

    part.write_bytes(whole[40:])
    assert main(["live", "--recover", str(path)]) == 2
    assert "damaged" in capsys.readouterr().err and part.exists()

    part.write_bytes(whole[: -20 * 8 * 8 - 3])
    assert main(["live", "--recover", str(path)]) == 0 and not part.exists()
    found = harken.Recording.read(path)
    assert (found.attended, found.group, found.frontend) == (1, "x", FrontEnd())
    assert_allclose(found.neural, scene.trial.neural[: 2 * 64 - 21], atol=1e-15)


def test_a_model_with_dss_takes_its_sensors(scene, tmp_path):
    frontend = FrontEnd(highpass=1)
    prepared = frontend.neural(scene.neural, 500), frontend.envelopes(scene.audio, 8000)
    trial = scene.trial.replace(neural=prepared[0], envelopes=prepared[1], frontend=frontend)
    repeat = trial.replace(neural=trial.neural + np.roll(trial.neural, 99, axis=0)[:, ::-1])
    clean = Denoiser(noise_channels=["Oz"]).fit([trial, repeat]).transform(trial)
    tracker = harken.Tracker.preset("miran-meg").fit(clean)
    settings = Settings(tracker=tracker, record=tmp_path / "a.npz")
    session = Session(amplifier(scene.names[::-1]), AUDIO, settings)
    found = probability(run(session, scene.neural[:, ::-1], scene.audio))
    assert_allclose(found[:-12], tracker.track(clean).probability[:-12], atol=1e-4)
    assert recorded(settings.record).frontend == clean.frontend


def test_a_missing_channel_is_named_and_worked_around(scene):
    with pytest.warns(DataWarning, match="Oz"):
        session = Session(amplifier(scene.names[:-1]), AUDIO, Settings(tracker=scene.tracker))
        assert probability(run(session, scene.neural[:, :-1], scene.audio))[-1, 1] > 0.9


def test_bad_clocks_are_survived_and_reported(scene, capsys):
    rng = np.random.default_rng(0)

    def stamp(role, time):
        if role == "neural" and 4 <= time < 4.2:
            return None
        return time * 1.0002 + rng.uniform(-0.002, 0.002) - 500 * (time >= 9)

    session = Session(amplifier(scene.names), AUDIO, Settings(tracker=scene.tracker))
    found = probability(run(session, scene.neural, scene.audio, stamp))
    assert len(found) >= 19 and found[-1, 1] > 0.9
    told = capsys.readouterr().err
    assert float(re.search(r"neural stream lost (\S+) s", told)[1]) == pytest.approx(0.2, abs=0.005)
    assert "clock of the audio stream was reset" in told


@pytest.mark.parametrize("silent", [["neural"], ["audio"], ["neural", "audio"]])
def test_the_probability_relaxes_during_a_gap(scene, capsys, silent):
    def stamp(role, time):
        return None if role in silent and 8 <= time < 15 else time

    session = Session(amplifier(scene.names), AUDIO, Settings(tracker=scene.tracker))
    found = probability(run(session, scene.neural, scene.audio, stamp))[:, 1]
    assert len(found) == 20 and (np.diff(found[9:15]) < 0).all() and found[-1] > found[14]
    told = capsys.readouterr().err
    assert all(f"{role} stream has stopped" in told for role in silent) and "is back" in told


def test_no_data_are_lost_while_the_process_itself_is_held_up(scene, tmp_path, monkeypatch):
    class Both(Source):
        def _serve(self):
            self._mailbox.put(("neural", amplifier(scene.names)))
            self._mailbox.put(("audio", AUDIO))
            for n in range(20):
                self._mailbox.put(("neural", Block(scene.neural[50 * n : 50 * n + 50], n / 10)))
                self._mailbox.put(("audio", Block(scene.audio[800 * n : 800 * n + 800], n / 10)))

    monkeypatch.setattr(_rig, "time", SimpleNamespace(monotonic=itertools.count(0, 5).__next__))
    settings = Settings(record=tmp_path / "a.npz", duration=1.5)
    with Rig() as rig:
        assert rig.connect([Both("audio", "both")], timeout=2)
        Loop(Session(rig.headers["neural"], rig.headers["audio"], settings), rig).run()
    assert_allclose(recorded(settings.record).neural, scene.trial.neural[:96], atol=1e-15)


def test_streams_on_unrelated_clocks_are_reported(scene):
    session = Session(amplifier(scene.names), AUDIO, Settings(tracker=scene.tracker))
    with pytest.warns(DataWarning, match="check both clocks") as warned:
        found = run(session, scene.neural, scene.audio, lambda role, t: t + 500 * (role == "audio"))
    assert_allclose(probability(found), 0.5)
    assert len(warned) == 1


def test_unsuitable_streams_are_named(scene):
    header, settings = amplifier(scene.names), Settings(tracker=scene.tracker)
    with pytest.raises(ValueError, match="channel per talker"):
        Session(header, replace(AUDIO, kinds=("eeg",)), settings)
    with pytest.raises(ValueError, match="some of the model's"):
        Session(amplifier(["A1", "A2"]), AUDIO, settings)
    with pytest.raises(ValueError, match="--drop"):
        Session(header, AUDIO, replace(settings, drop=["T7"]))
    with pytest.raises(ValueError, match="--attended"):
        Session(header, AUDIO, Settings(attended=2))
    offline = scene.trial.replace(frontend=FrontEnd(causal=False))
    with pytest.raises(ValueError, match="prepared signals only"):
        Session(header, AUDIO, Settings(tracker=harken.Tracker().fit(offline)))


def test_a_pull_is_cut_where_its_stamps_jump():
    stamps = np.r_[np.arange(5), np.arange(9, 12), np.nan, 2] / 100
    found = [(len(block.values), block.time) for block in blocks(stamps[:, None], stamps, 100)]
    assert found == [(5, 0), (3, 0.09), (1, 0.02)]


@pytest.mark.parametrize("fs", [20, 64, 44100])
def test_replay_sends_every_sample_once_and_never_early(fs):
    ramp = np.arange(fs + 3.0)[:, None]
    sent = list(steps(np.array_split(ramp, 7), fs))
    assert_allclose(np.concatenate([values for values, _ in sent]), ramp)
    for count, (values, last) in enumerate(sent, 1):
        assert not len(values) or values[-1, 0] / fs == last < count / 64


def test_bars_show_who_is_followed_and_what_the_eeg_says_alone():
    def line(*, has_cues=True, **outputs):
        outputs = {"probability": [0.2, 0, 0.8], "present": [1, 0, 1]} | outputs
        track = track_of({k: np.array([v]) for k, v in outputs.items()}, np.ones(1), 0, 1)
        return bars(track, 43, has_cues=has_cues)

    assert line(has_cues=False) == " 0 [##        ]  20% >2 [########  ]  80%"
    assert line(followed=[0.9, 0, 0.1]) == ">0 [###]  90%  2 [   ]  10%  EEG  20%  80%"
    assert line(followed=[1, 0, 1], own_voice=1) == ">0 [###] 100% >2 [###] 100%  own voice    "
    assert line(present=[0, 0, 0]) == "no talker has been heard"


@pytest.fixture(scope="module")
def starter():
    return harken.Tracker.starter()


def test_the_starter_serves_the_channels_that_there_are_and_learns(scene, starter):
    header = amplifier([*scene.names[:-1], "T3", "Status"])
    neural = np.c_[scene.neural, scene.neural[:, 0]]
    session = Session(header, AUDIO, Settings(tracker=starter, audio_delay=0.0))
    found = probability(run(session, neural, scene.audio))
    trial = scene.trial.replace(channels=header.names[:-1])
    assert_allclose(found[:-4], starter.track(trial).probability[:-4], atol=1e-5)
    snapshot = session.remixer.snapshot()
    assert snapshot.decoder.channels_ == trial.channels and snapshot.audio_delay == 0
    assert starter.audio_delay is None

    frozen = Session(header, AUDIO, Settings(tracker=starter, learn=False))
    unlearned = probability(run(frozen, neural, scene.audio))
    assert_allclose(unlearned[:-4], starter.track(trial, learn=False).probability[:-4], atol=1e-5)
    assert np.abs(unlearned - found).max() > 0.001


def test_an_unlabelled_amplifier_is_named_by_the_user(starter):
    bare = replace(amplifier("abcde"), names=None)
    with pytest.raises(ValueError, match="give --channels"):
        Session(bare, AUDIO, Settings(tracker=starter))
    with pytest.raises(ValueError, match="must name all 5"):
        Session(bare, AUDIO, Settings(tracker=starter, channels=["T7", "T8"]))
    named = Settings(tracker=starter, channels=["-", "T7", "ECG", "T8", "Cz"])
    session = Session(bare, AUDIO, named)
    assert session.channels == ("T7", "T8", "Cz") and list(session._pick.columns) == [1, 3, 4]


def test_another_cap_is_interpolated_and_its_model_serves_the_next_day(starter):
    pytest.importorskip("mne")
    header = amplifier([f"E{number}" for number in range(1, 33)])
    with pytest.raises(ValueError, match="give its montage"):
        Session(header, AUDIO, Settings(tracker=starter))
    today = Settings(tracker=starter, montage="GSN-HydroCel-32")
    saved = Session(header, AUDIO, today).remixer.snapshot()
    assert Session(header, AUDIO, replace(today, tracker=saved)).channels == header.names


def test_a_counter_among_unlabelled_channels_is_left_out(scene, tmp_path):
    bare, path = replace(amplifier("abcdefg"), names=None), tmp_path / "a.npz"
    neural = np.c_[scene.neural, np.arange(len(scene.neural)) % 256]
    with pytest.warns(DataWarning) as warned:
        run(Session(bare, AUDIO, Settings(record=path)), neural[:2500], scene.audio)
    assert "channel 7 is a counter" in str(warned[0].message)
    found, expected = recorded(path).neural[128:300, :6], scene.trial.neural[128:300]
    assert_allclose(found - found[0], expected - expected[0], atol=1e-9)


def test_the_delay_goes_with_the_recording_into_the_model(scene, tmp_path):
    settings = Settings(record=tmp_path / "a.npz", attended=1, audio_delay=0.04)
    run(Session(amplifier(scene.names), AUDIO, settings), scene.neural, scene.audio)
    trial = recorded(settings.record)
    with pytest.warns(DataWarning, match="may be early"):  # the scene has no such delay
        tracker = harken.Tracker().fit(trial.crop(1))
    tracker.save(tmp_path / "model.harken")
    assert trial.audio_delay == harken.Tracker.load(tmp_path / "model.harken").audio_delay == 0.04
    assert scene.tracker.audio_delay is None

    arrays = {"neural": trial.neural, "envelopes": trial.envelopes, "fs": 64}
    for of_the_users_own in 35.0, [0.1, 0.2], "unknown":
        np.savez(tmp_path / "older.npz", **arrays, audio_delay=of_the_users_own)
        assert harken.Recording.read(tmp_path / "older.npz").audio_delay is None


def test_microphones_are_separated_and_the_attended_side_comes_out_louder():
    def scene(seconds, switches, seed):
        return harken.simulate.scene(seconds, switches, seed, channels=8, snr=-10)

    tracker = harken.Tracker.preset("adaptive").fit(scene(40, [20], 1).listener)
    room, settings = scene(16, [], 2), Settings(tracker=tracker, separator=harken.Separator())
    neural = Header("amp", 64, None, ("eeg",) * 8, (1.0,) * 8, raw=False)
    microphones = Header.of_audio("aids", room.fs, 4)
    live, listen = (Session(neural, microphones, settings) for _ in "ab")
    ears, found = np.zeros((len(room.microphones), 2), np.float32), {live: [], listen: []}
    for n in range(16 * 16):
        part = slice(1000 * n, 1000 * (n + 1))
        live.push("audio", Block(room.microphones[part], n / 16))
        listen.remixer.hear(room.microphones[part], n / 16, ears[part])
        for session, estimates in found.items():
            session.push("neural", Block(room.listener.neural[4 * n : 4 * n + 4], n / 16))
            estimates += filter(None, [session.advance()])
    assert_allclose(probability(found[live]), probability(found[listen]), atol=1e-6)
    assert live.talkers == 4 and probability(found[live])[-1].max() > 0.9

    late, last = round(settings.separator.latency * room.fs), 5 * 16000
    parts = room.talkers[-last - late : -late].transpose(0, 2, 1).reshape(-1, 2)
    attended, ignored = np.linalg.lstsq(parts, ears[-last:].ravel(), rcond=None)[0]
    assert attended > 0.8 and ignored < 0.45
    assert np.sum(ears[-last:] ** 2) < np.sum(room.microphones[-last - late : -late, :2] ** 2)


def test_side_streams_reach_the_engine_and_their_failure_ends_nothing(scene, capsys):
    class Posting(Source):
        required = False

        def __init__(self, role, reading):
            super().__init__(role, role)
            self.block = Block(np.array([reading], float), 7.0)

        def _serve(self):
            self._post(self.block)
            raise OSError("unplugged")

    neural, microphones = amplifier(scene.names), Header.of_audio("aids", 16000, 2)
    session = Session(
        neural, microphones, Settings(tracker=scene.tracker, separator=harken.Separator())
    )
    pushed = []
    session.remixer.push_yaw = lambda *reading: pushed.append(reading)
    side_streams = [Posting("yaw", [30])]
    with Rig() as rig:
        rig.stopped = True
        assert rig.connect(side_streams, None)  # at once, since nothing is required
        loop = Loop(session, rig, since=lambda: np.inf)
        for source in side_streams:
            source.join()
            loop.step()
            loop.step()
    assert pushed == [(30, 7)]
    assert "the yaw stream is not used: unplugged" in capsys.readouterr().err


def test_outside_evidence_moves_the_gains_alone_and_a_bad_sample_is_passed_over(scene):
    def last_window(evidence):
        session = Session(amplifier(scene.names), AUDIO, Settings(tracker=scene.tracker))
        for bad in [0, 0, 0], [np.nan, 0]:
            with pytest.warns(DataWarning, match="ignoring a sample of the evidence"):
                session.push("evidence", Block(np.array([bad], float), 1000))

        def stamp(_, time):
            session.push("evidence", Block(np.array([evidence], float), 1000 + time))
            return time

        return run(session, scene.neural[:4000], scene.audio, stamp)[-1]

    without, against = last_window([0, 0]), last_window([0.2, 0])
    assert_allclose(against.track.probability, without.track.probability)
    assert against.gains[-1, 0] > without.gains[-1, 0]

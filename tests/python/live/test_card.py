"""What lies between the files and the sound card, with a mock of PortAudio."""

import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harken.cli import _live_run
from harken.cli.main import main
from harken.io._readers.talker import Talker
from harken.live._calibration import is_enough
from harken.live._rig import Rig
from harken.live._sources import card
from harken.live._sources.playback import Playback, Speech
from harken.live._sources.source import Source
from harken.validation import Validation


class Silent(Source):
    def __init__(self):
        super().__init__("neural", "an amplifier")

    def _serve(self):
        pass


def test_a_busy_card_is_named(portaudio):
    """JACK is never busy, so this is the error that PortAudio documents for a card that is."""

    def refuse(*_, **__):
        raise portaudio.PortAudioError("Error opening OutputStream: Device unavailable", -9985)

    portaudio._StreamBase = refuse
    with pytest.raises(OSError, match="'USB': it is busy"):
        card.Card(float, card.panned([0, 1]), played=2)


@pytest.fixture
def windows(portaudio):
    """Each card is listed once for each host API, with its inputs and outputs apart."""
    portaudio.host_apis = ["MME", "Windows DirectSound", "Windows WASAPI"]
    entries = [("Scarlett", api, inputs, 48000) for api in range(3) for inputs in (2, 0)]
    portaudio.devices = [
        {"index": index, "name": name, "hostapi": api, "default_samplerate": fs, "only_rate": fs}
        | {"max_input_channels": inputs, "max_output_channels": 2 - inputs}
        for index, (name, api, inputs, fs) in enumerate([*entries, ("Webcam", 0, 2, 16000)])
    ]
    return portaudio


@pytest.mark.parametrize(
    ("device", "input_device", "message"),
    [
        ("Scarlett", None, "^--device .* 1 'Scarlett, MME', .* 5 'Scarlett, Windows WASAPI'"),
        ("1", None, "^--input-device .* with an input .* 6 'Webcam, MME'; found '1'"),
        (None, "4", "one host API, found 1 'Scarlett, MME' and 4 'Scarlett, Windows WASAPI'"),
        (None, "Webcam", "cannot run at 48000 Hz.* 'Webcam' has 16000 Hz"),
    ],
)
def test_on_windows_each_message_names_its_cause(windows, device, input_device, message):
    with pytest.raises((ValueError, OSError), match=message):
        card.Card(float, card.panned([0, 1]), inputs=2, device=device, input_device=input_device)


@pytest.mark.parametrize(("host_api", "reported"), [("DirectSound", 0), ("WASAPI", 0.24)])
def test_the_latency_counts_once_whether_or_not_the_driver_reports_it(windows, host_api, reported):
    """With a block of our own, PortAudio adds the frames before it in the driver's buffer."""
    windows.latency, device = 0.24, f"Scarlett Windows {host_api}"
    desk = card.Card(time.perf_counter, card.panned([0, 1]), inputs=2, logs=True, device=device)
    for ahead in 0, 0.01, 0.02:
        now = time.perf_counter()
        windows.callback(desk, 480, np.zeros((480, 2)), current=now, output=now + reported + ahead)
        lateness = time.perf_counter() - now
        assert desk.logged()[0].time == pytest.approx(now + 0.24 + ahead, abs=0.005 + lateness)


def test_missing_input_is_counted(portaudio):
    desk = card.Card(float, card.panned([0, 1]), inputs=2)
    for flags in 0, 1, 0, 1:  # paInputUnderflow
        portaudio.callback(desk, 160, np.zeros((160, 2)), flags=flags)
    assert desk.core.underruns == 2


def test_passages_join_up_at_the_cards_rate_and_a_cued_talker_begins_alone():
    pytest.importorskip("soxr")
    talkers = [Talker.of("", fs, np.sin(900 * np.arange(9 * fs) / fs)) for fs in (22050, 48000)]
    speech = Speech(talkers, 48000)
    first, second = (np.concatenate(list(speech.passage(4, cue))) for cue in ([0, 0], [1, 0]))
    expected = np.sin(900 * np.arange(8 * 48000) / 48000).reshape(2, -1, 1) * [1, 1]
    assert_allclose(first[2400:-2400], expected[0, 2400:-2400], atol=1e-4)
    assert_allclose(second[50400:-2400], expected[1, 50400:-2400], atol=1e-4)
    assert not second[:48000, 0].any() and second[:48000, 1].any() and speech.remaining == 1
    assert np.abs([first[0], first[-1]]).max() < 0.001


def test_a_slow_disk_is_counted_and_a_failing_one_ends_the_playback(portaudio):
    released = threading.Event()

    def blocks():
        yield np.full((8000, 1), 0.25)
        released.wait()
        yield np.full((3000, 1), 0.5)
        raise OSError("unreadable")

    desk = card.Card(float, [(0, 1), (0, 1)], played=1, rate=8000)
    playback = Playback(blocks(), desk.core, 8000)
    assert playback.origin == np.inf
    assert_allclose(portaudio.call(desk, 7000, 5.0)[400:], 0.25)
    assert_allclose(portaudio.call(desk, 1024, 5.875)[:, 0], [0.25] * 1000 + [0] * 24)
    released.set()
    playback._thread.join()
    assert_allclose(portaudio.call(desk, 3000, 6.4), 0.5)
    assert playback.origin == pytest.approx(5.4, abs=0.05)  # the pause has moved the rest
    assert desk.core.underruns == 1 and playback.ended and str(playback.failure) == "unreadable"


@pytest.mark.parametrize("talkers", [2, 3, 4])
def test_panned_talkers_cannot_exceed_full_scale(talkers):
    weights = np.array(card.panned(range(talkers)))[:, 1].reshape(talkers, 2)
    assert_allclose(weights.sum(axis=0), 1, rtol=1e-6)
    assert weights[0, 1] == weights[-1, 0] == 0


def test_inputs_are_heard_in_the_order_given_while_the_amplifier_is_awaited(portaudio, monkeypatch):
    heard = []

    def wait(*_):
        inputs = np.tile(np.float32([0.1, 0.2, 0.3]), (4000, 1))
        heard.append(portaudio.call(portaudio.card, 4000, 0, inputs)[-1])
        return False

    monkeypatch.setattr(Rig, "connect", wait)
    monkeypatch.setattr(_live_run, "amplifier", lambda *_: Silent())
    for more in [], ["--microphones", "--ears", "1", "0"]:
        assert main(["listen", "--inputs", "3", "1", "--board", "none", *more]) == 0
    assert_allclose(heard, [[0.3, 0.1], [0.1, 0.3]])


@pytest.mark.parametrize(("evidence", "least", "most"), [(0, 0, 0.02), (0.3, 0.98, 1)])
def test_asking_after_every_round_seldom_finds_enough_in_noise(evidence, least, most):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        scores = rng.standard_normal((20, 120, 2)) + np.array([evidence, 0])
        verdicts.append(
            any(
                is_enough(Validation.of(scores[:n], np.zeros((n, 120), int)), n, 2)
                for n in range(2, 21, 2)
            )
        )
    assert least <= np.mean(verdicts) <= most

"""What lies between the files and the sound card, with a mock of PortAudio."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harken.cli import _live_options
from harken.cli.main import main
from harken.io._readers.talker import Talker
from harken.live._calibration import is_enough
from harken.live._inbox import Inbox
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

    def wait(self, stopped):
        inputs = np.tile(np.float32([0.1, 0.2, 0.3]), (4000, 1))
        heard.append(portaudio.call(portaudio.card, 4000, 0, inputs)[-1])
        return False

    monkeypatch.setattr(Inbox, "wait", wait)
    monkeypatch.setattr(_live_options, "amplifier", lambda *_: Silent())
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

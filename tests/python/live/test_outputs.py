"""The page and OSC, as a browser and another project's parser receive them."""

import http.client
import json
import re
import shutil
import socket
import subprocess
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harken
from harken.live._outputs import page as page_module
from harken.live._outputs import results
from harken.live._outputs.osc import OscSender
from harken.live._outputs.page import Page, places
from harken.live._session import Session
from harken.live._settings import Settings
from harken.live._sources.source import Block, Header

MARKUP = "<img src=x onerror=document.title='run'>"

pytestmark = pytest.mark.filterwarnings("ignore::harken.DataWarning")


def tracked(scene, output, seconds=20, flat=slice(0)):
    """Runs the scene into an output, with Cz flat for a while, and returns the estimates."""
    neural = scene.neural.copy()
    neural[flat, 1] = 0
    amplifier = Header(MARKUP, 500, tuple(scene.names), ("eeg",) * 6, (1.0,) * 6, raw=True)
    session = Session(amplifier, Header.of_audio("sound", 8000, 2), Settings(tracker=scene.tracker))
    output.begin(session)
    estimates = []
    for n in range(4 * seconds):
        session.push("neural", Block(neural[125 * n : 125 * (n + 1)], n / 4))
        session.push("audio", Block(scene.audio[2000 * n : 2000 * (n + 1)], n / 4))
        output.update(latest := session.advance())
        estimates += [latest] if latest else []
    return estimates


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(page_module, "_REFRESH", 1e-9)
    with closing(Page(0)) as served:
        yield served


def ask(page, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(page.url).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read(), answer.headers


@pytest.mark.parametrize(("flat", "fault"), [(slice(5000, None), "flat"), (slice(500, 3000), None)])
def test_the_page_has_the_track_and_each_electrodes_present_state(scene, page, flat, fault):
    last = tracked(scene, page, flat=flat)[-1]
    state = json.loads(ask(page, "/state")[1], parse_constant=pytest.fail)
    expected = np.r_[last.track.time, last.track.probability[0], last.gains[0]]
    expected = np.r_[expected, last.track.followed[0]]
    assert_allclose(state["windows"][-1], expected, atol=1e-4)
    assert [one["fault"] for one in state["electrodes"]] == [None, fault, None, None, None, None]
    assert 1e-6 < state["electrodes"][0]["level"] < 1e-4


def test_the_page_only_shows_and_only_to_those_who_ask_for_it(page):
    address = urlsplit(page.url)
    assert page._server.socket.getsockname()[0] == "127.0.0.1"
    assert ask(page, "/state", Host=f"localhost:{address.port}")[0] == 200
    assert ask(page, "/state", Host=f"elsewhere.example:{address.port}")[0] == 421
    assert ask(page, "/state", "POST")[0] == 501 and ask(page, "/../server.py")[0] == 404
    for path in "/", "/page.js", "/page.css":
        status, body, headers = ask(page, path)
        assert status == 200 and not re.search(rb"https?:|innerHTML", body)
        assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    with pytest.raises(OSError, match=f"cannot serve the page on port {address.port}"):
        Page(address.port)


def test_a_browser_that_hangs_holds_up_nobody(scene, page):
    with socket.create_connection(("127.0.0.1", urlsplit(page.url).port)) as mute:
        mute.sendall(b"GET /sta")
        tracked(scene, page, seconds=3)
        assert json.loads(ask(page, "/state")[1])["windows"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_draws_it_and_names_stay_text(scene, page, tmp_path):
    page.note(MARKUP)
    tracked(scene, page, flat=slice(5000, None))
    command = [
        *"chromium --headless --no-sandbox --disable-gpu --disable-background-networking".split(),  # noqa: SIM905
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={tmp_path}",
        *("--virtual-time-budget=600", "--dump-dom", page.url),
    ]
    drawn = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    assert drawn.count("<polyline") == 6 and "5 of 6 are good" in drawn and "Cz: flat" in drawn
    assert drawn.count("&lt;img src=x") == 2 and "<img" not in drawn


def test_places_by_name_agree_with_measured_ones():
    mne = pytest.importorskip("mne")
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    distances = np.array(places(names)) - np.array(places(names, "biosemi64"))
    assert np.hypot(*distances.T).max() < 0.1  # half the way to a neighbour
    assert places(["EEG T3-REF", "ear 1"]) == [pytest.approx((-90 / 112, 0)), None]


def test_osc_carries_each_window_as_floats_between_unity_gains(scene):
    osc_message = pytest.importorskip("pythonosc.osc_message")
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        with closing(OscSender(f"127.0.0.1:{receiver.getsockname()[1]}")) as sender:
            for _ in range(2):  # while the amplifier is still awaited
                assert osc_message.OscMessage(receiver.recv(1000)).params == [1, 1]
            estimates = tracked(scene, sender, seconds=8)
        received = {}
        while len(received.get("/harken/gain", ())) <= len(estimates):
            message = osc_message.OscMessage(receiver.recv(1000))
            assert {type(value) for value in message.params} == {float}
            received.setdefault(message.address, []).append(message.params)
            if "/harken/talker" not in received:  # only the last of these is a window's
                del received["/harken/gain"][:-1]
    assert_allclose(received["/harken/gain"], [*(e.gains[0] for e in estimates), [1, 1]], rtol=1e-6)
    assert_allclose(received["/harken/talker"], [e.track.talker for e in estimates])
    assert_allclose(received["/harken/listening"], [e.track.listening for e in estimates], 1e-6)
    assert_allclose(received["/harken/followed"], [e.track.followed[0] for e in estimates], 1e-6)
    assert received["/harken/gain"][-2][0] < 0.5


def test_the_model_is_saved_as_the_run_goes_and_the_one_before_is_kept_once(
    scene, tmp_path, monkeypatch
):
    monkeypatch.setattr(results, "_SAVE_EVERY", 5)
    (path := tmp_path / "me.harken").write_text("yesterday's")
    output = results.Results(record=None, out=None, save=path)
    tracked(scene, output, seconds=12)
    output._saving.join()
    assert harken.Tracker.load(path).decoder.channels_ == tuple(scene.names)  # if killed now
    output.close()
    assert output.failure is None
    assert [kept.read_text() for kept in tmp_path.glob("*.bak")] == ["yesterday's"]

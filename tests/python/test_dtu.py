"""The DTU loader, on made-up files of the public shape and a server on loopback."""

import hashlib
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pooch
import pytest

import harken
from harken import datasets
from harken.evaluation import check_split, evaluate
from harken.io import FileError

EARLY, LATE = 2, 10  # lags of the made-up listener's response, in samples


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("public"), np.random.default_rng(0)
    envelope = random.uniform(1, 2, (3200, 1)).astype("f4")
    sound = (envelope - envelope.mean()) / envelope.std()
    for trial in range(10):
        eeg = random.normal(size=(3200, 64)).astype("f4")
        eeg[:, :2] += np.c_[np.roll(sound, EARLY), np.roll(sound, LATE)]
        np.savez(folder / f"DTU_S1_{trial:03}.npz", eeg=eeg, envelope=envelope)
    return folder


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, target):
        self.server.asked.append(self.path)
        spoil = self.server.spoil if self.path.endswith("003.npz") else bytes
        target.write(spoil(source.read()))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(public, tmp_path, monkeypatch):
    digests = tmp_path / "digests.txt"
    lines = (f"{p.name} {hashlib.sha256(p.read_bytes()).hexdigest()}\n" for p in public.iterdir())
    digests.write_text("".join(lines))
    monkeypatch.setattr(datasets, "_DIGESTS", digests)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=public)) as server:
        server.asked, server.spoil, server.cache = [], bytes, tmp_path / "cache"
        url = f"http://127.0.0.1:{server.server_port}"
        server.load = partial(datasets.dtu, "S1", source=url, cache=server.cache)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def same(one, other):
    pairs = zip(one["S1"], other["S1"], strict=True)
    return all(
        (a.neural == b.neural).all() and (a.envelopes == b.envelopes).all() for a, b in pairs
    )


def test_there_is_a_digest_for_each_public_file():
    known = dict(line.split() for line in datasets._DIGESTS.read_text().splitlines())
    assert list(known) == [f for s in datasets.DTU_LISTENERS for f in datasets._file_names(s)]
    assert len(set(known.values())) == 90


def test_a_download_is_kept_and_a_damaged_copy_is_fetched_again(
    server, public, caplog, monkeypatch
):
    monkeypatch.setattr(pooch.get_logger(), "handlers", [caplog.handler])
    assert same(server.load(), datasets.dtu("S1", source=public))
    server.load()
    assert len(server.asked) == 10
    assert len(caplog.messages) == 11 and "non-commercial" in caplog.messages[0]
    (server.cache / "DTU_S1_004.npz").write_bytes(b"damaged")
    assert same(server.load(), datasets.dtu("S1", source=public))
    assert server.asked[10:] == ["/DTU_S1_004.npz"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda content: content[::-1], "digest"), (lambda content: content[:1000], "downloaded")],
)
def test_a_wrong_or_cut_download_is_not_kept_and_the_next_try_goes_on(server, spoil, message):
    server.spoil = spoil
    with pytest.raises(FileError, match=f"DTU_S1_003.npz.*{message}.*HARKEN_DTU"):
        server.load()
    assert len(list(server.cache.iterdir())) == 3
    server.spoil = bytes
    server.load()
    assert len(server.asked) == 11


def test_without_a_server_only_the_cache_serves(server, tmp_path):
    first = server.load()
    server.shutdown()
    server.server_close()
    assert same(server.load(), first)
    with pytest.raises(FileError, match=r"DTU_S1_000\.npz: cannot be downloaded"):
        server.load(cache=tmp_path / "empty")


def test_a_file_for_each_listener_gives_the_same(public, tmp_path, monkeypatch):
    trials = [dict(np.load(path)) for path in sorted(public.iterdir())]
    eeg, envelope = [trial["eeg"] for trial in trials], trials[0]["envelope"][:, 0]
    np.savez(tmp_path / "S01.npz", eeg=eeg, envelope=envelope)
    monkeypatch.setenv("HARKEN_DTU", str(tmp_path))
    assert same(datasets.dtu("S1"), datasets.dtu("S1", source=public))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda eeg, envelope: (eeg.T, envelope), r"shape \(3200, 64\)"),
        (lambda eeg, envelope: (eeg * np.nan, envelope), "NaN"),
        (lambda eeg, envelope: (eeg, envelope[::-1]), "passage"),
    ],
)
def test_other_files_are_refused(public, tmp_path, change, message):
    path = shutil.copytree(public, tmp_path / "copy") / "DTU_S1_005.npz"
    eeg, envelope = change(**np.load(path))
    np.savez(path, eeg=eeg, envelope=envelope)
    with pytest.raises(FileError, match=f"DTU_S1_005.npz.*{message}"):
        datasets.dtu("S1", source=path.parent)


def test_names(public, tmp_path, monkeypatch):
    monkeypatch.setenv("HARKEN_DTU", str(public))
    monkeypatch.chdir(tmp_path)
    assert same(datasets.by_name("dtu-competing:S1"), datasets.dtu("S1", competing=True))
    with pytest.raises(FileError, match=r"neither DTU_S3_000\.npz nor S03\.npz"):
        datasets.by_name("dtu")
    with pytest.raises(harken.InputError, match=r"S17.*found 'S2'"):
        datasets.by_name("dtu:S2")
    (tmp_path / "dtu").mkdir()
    assert datasets.by_name("dtu") is datasets.by_name("study") is None


@pytest.mark.parametrize("competing", [False, True])
def test_groups_share_no_attended_speech(public, competing):
    recordings = datasets.dtu("S1", competing=competing, source=public)["S1"]
    assert [r.group for r in recordings] == list(range(5)) * 10
    assert np.mean([r.attended for r in recordings]) == 0.5
    check_split([r for r in recordings if r.group != 2], [r for r in recordings if r.group == 2])


@pytest.mark.parametrize(("competing", "shares"), [(False, [0, 0]), (True, [0.65, 0.2])])
def test_the_second_talker_evokes_the_stated_shares(public, competing, shares):
    trials = datasets.dtu("S1", competing=competing, cut=False, source=public)["S1"]
    for channel, lag in enumerate([EARLY, LATE]):
        speech = np.vstack([np.roll(r.envelopes, (lag, r.attended), (0, 1)) for r in trials])
        neural = np.concatenate([r.neural[:, channel] for r in trials])
        attended, ignored = np.linalg.lstsq(speech - speech.mean(axis=0), neural, rcond=None)[0]
        assert ignored / attended == pytest.approx(shares[channel], abs=0.05)


def test_a_real_listener_is_decoded(shared):
    results = evaluate(datasets.dtu("S7"), "least-squares", null=19, windows=[1])
    assert not results.problems and not results.warnings
    assert results.summary[0]["window_accuracy"] > 0.58

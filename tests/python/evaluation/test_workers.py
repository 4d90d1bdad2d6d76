import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import joblib
import numpy as np
import pytest

import correlator
from correlator import Fatal, Logged, evaluate, tracker


@pytest.fixture
def study(tmp_path):
    return correlator.write_study(tmp_path, 4)


def assert_same_numbers(first, second):
    for table in "listeners", "trials":
        np.testing.assert_equal(getattr(first, table), getattr(second, table))


def fits(log):
    """The process of each fit since the last look."""
    found = log.read_text().split() if log.exists() else []
    log.unlink(missing_ok=True)
    return found


def test_jobs_give_the_serial_numbers_from_other_processes(study, tmp_path):
    log = tmp_path / "log"
    parallel = evaluate(study, {"own": tracker(Logged(log))}, switch_every=15, jobs=2)
    assert str(os.getpid()) not in fits(log)
    assert_same_numbers(parallel, evaluate(study, {"own": tracker()}, switch_every=15))


def test_an_interrupted_run_resumes_and_nothing_stale_is_reused(study, tmp_path):
    log, cache = tmp_path / "log", tmp_path / "cache"
    own = tracker(Logged(log))

    def listeners_fitted(method=own, **settings):
        evaluate(study, method, cache=cache, **settings)
        return len(fits(log)) / per_listener

    def interrupt(listener):
        if listener == "S1":
            raise KeyboardInterrupt

    whole = evaluate(study, own)
    per_listener = len(fits(log)) / 4
    with pytest.raises(KeyboardInterrupt):
        evaluate(study, own, cache=cache, progress=interrupt)
    fits(log)
    assert listeners_fitted() == 2
    assert_same_numbers(evaluate(study, own, cache=cache), whole)
    assert listeners_fitted(windows=[3], smoother_from="others") == 0

    kept = next(cache.iterdir())
    kept.write_bytes(kept.read_bytes().replace(b"0.1", b"0.9"))
    assert listeners_fitted() == 1
    correlator.listener(9)[0].save(study[2] / "trial0.npz")
    assert listeners_fitted() == 1
    assert listeners_fitted(switch_every=15) == 4
    own.smoother.set_params(switch_rate=0.1)
    assert listeners_fitted() == 4


def test_editing_a_decoder_changes_its_key(study, tmp_path):
    class Mine(correlator.Correlator):
        def scores(self, recording):
            return super().scores(recording)

    before = evaluate(study, tracker(Mine()), cache=tmp_path / "cache").summary[0]

    class Mine(correlator.Correlator):
        def scores(self, recording):
            return -super().scores(recording)

    after = evaluate(study, tracker(Mine()), cache=tmp_path / "cache").summary[0]
    assert after["window_accuracy"] == pytest.approx(1 - before["window_accuracy"])


def test_a_scheduler_that_is_not_there_is_named(study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("harken.evaluation._workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="running Dask scheduler"):
            evaluate(study, tracker(), scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and two worker processes. Every port is on loopback."""
    pytest.importorskip("distributed")
    about = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
    }
    with ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *options]
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", about)
        deadline = time.monotonic() + 120
        while not (about.exists() and about.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(about.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers(study, cluster, tmp_path):
    address, workers = cluster
    log = tmp_path / "log"
    results = evaluate(study, {"own": tracker(Fatal(log))}, switch_every=15, scheduler=address)
    assert {worker.poll() for worker in workers} == {None, -9}
    assert set(fits(log)) == {str(worker.pid) for worker in workers}
    assert_same_numbers(results, evaluate(study, {"own": tracker()}, switch_every=15))


SLEEPERS = """
import os, time
from harken.cli.main import _ended_by_sigterm
from harken.evaluation._workers import _on_cores
def sleep():
    print(os.getpid(), flush=True)
    time.sleep(900)
with _ended_by_sigterm():
    list(_on_cores(2, {0: sleep, 1: sleep}))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_the_workers_end_with_their_parent(end):
    command = [sys.executable, "-c", SLEEPERS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline() and parent.stdout.readline()
        getattr(parent, end)()
        # The pipe closes once the last process that holds it has gone.
        assert parent.communicate(timeout=600)[0] == b""


def test_a_script_s_own_choice_of_joblib_s_backend_does_no_harm():
    with joblib.parallel_config(backend="multiprocessing"):
        assert evaluate(correlator.listener(0), correlator.tracker(), null=0).summary

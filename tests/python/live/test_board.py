"""BrainFlow's synthetic and playback boards, and imitations of the others on a fake clock."""

import queue
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harken.live import _clicks
from harken.live._sources import board as board_module
from harken.live._sources.board import Board
from harken.live._sources.clocks import BoardClock
from harken.live._sources.source import Block

pytest.importorskip("brainflow")

HUNG = 300  # seconds
UNIX = 1.8e9  # the time of day at which a fake clock starts


def read(words, samples):
    """The header, and the blocks that hold so many samples."""
    board, mailbox = Board(words, time.perf_counter, longest=0.25), queue.SimpleQueue()
    board.serve(mailbox)
    try:
        header, blocks = mailbox.get(timeout=HUNG)[1], []
        while sum(len(block.values) for block in blocks) < samples:
            message = mailbox.get(timeout=HUNG)[1]
            assert not isinstance(message, Exception), message
            blocks += [message] if isinstance(message, Block) else []
    finally:
        board.stop()
        board.join()
    return board, header, blocks


def test_the_synthetic_board_describes_itself_and_is_stamped_on_our_clock():
    before = time.perf_counter()
    board, header, blocks = read(["Synthetic"], 300)
    assert (header.fs, header.columns, header.names[:3]) == (250, 16, ("Fz", "C3", "Cz"))
    assert set(header.gains) == {1e-6} and header.raw
    assert all(before - 0.3 < block.time < time.perf_counter() for block in blocks)
    assert board.summary().endswith(" 0 lost samples")  # though its counter has wrapped


def test_samples_that_a_played_cyton_lost_keep_their_place(tmp_path):
    table = np.zeros((500, 24))
    table[:, 0], table[:, 22] = np.arange(500) % 256, 1.7e9 + np.arange(500) / 250
    table[:, 1:9] = np.random.default_rng(0).normal(0, 20, (500, 8))
    lost = [100, 254, 255, 256, 257, *range(400, 430)]
    np.savetxt(tmp_path / "cyton.csv", np.delete(table, lost, axis=0), "%.6f", "\t")
    words = "playback", f"file={tmp_path / 'cyton.csv'}", "master_board=cyton"
    board, header, blocks = read(words, 500)
    table[lost] = np.nan
    assert_allclose(np.concatenate([block.values for block in blocks]), table[:, 1:9], atol=1e-6)
    assert header.names[0] == "Fp1" and "35 lost samples" in board.summary()


def ganglion(count):
    """One packet of one sample, then a hundred of two, numbered from 101."""
    return np.resize(np.r_[0, np.repeat(np.arange(101, 201), 2)], count)


@pytest.mark.parametrize(
    ("fs", "counts", "lost"),
    [
        pytest.param(125, 2 * np.arange(2000) % 256, range(700, 703), id="Cyton with Daisy"),
        pytest.param(256, (65500 + np.arange(2000) // 12) % 65536, range(720, 744), id="Muse"),
        pytest.param(250, np.arange(2000), [1500], id="Unicorn"),
        pytest.param(200, ganglion(2000), range(1026, 1030), id="Ganglion"),
        pytest.param(250, np.zeros(2000), [], id="no counter"),
    ],
)
def test_a_counter_shows_what_was_lost_and_nothing_else(fs, counts, lost):
    clock, came = BoardClock(fs), np.delete(np.arange(2000), lost)
    places = [
        np.insert(part, clock.place(counts[part].astype(float), part[-1] / fs)[1], -1)
        for part in np.array_split(came, 300)
    ]
    assert_array_equal(np.flatnonzero(np.concatenate(places) < 0), list(lost))


@pytest.fixture
def imitate(monkeypatch):
    """Reads a board of which only BrainFlow's description is real, and returns its blocks.

    Each sample has a value, a count, the time at which BrainFlow hands it over, and its stamp.
    """

    def blocks_of(name, values, counts, arrivals, stamps):
        now, rng = SimpleNamespace(seconds=0.0, sent=0), np.random.default_rng(0)
        board = Board([name], lambda: now.seconds, longest=0.25)
        rows = board._rows
        table = np.zeros((rows["num_rows"], len(values)))
        table[rows["eeg_channels"]], table[rows["package_num_channel"]] = values, counts
        table[rows["timestamp_channel"]] = UNIX + stamps

        def wait(seconds):
            now.seconds += seconds + rng.exponential(0.001) + (0.3 if rng.random() < 0.003 else 0)
            return now.sent == len(values)

        def poll():
            before, now.sent = now.sent, np.searchsorted(arrivals, now.seconds)
            return table[:, before : now.sent]

        monkeypatch.setattr(board_module, "time", SimpleNamespace(time=lambda: UNIX + now.seconds))
        blocks = []
        board._stopping, board._shim = (
            SimpleNamespace(wait=wait),
            SimpleNamespace(get_board_data=poll),
        )
        board._post = lambda message: blocks.append(message) if isinstance(message, Block) else None
        board._read()
        return blocks

    return blocks_of


def errors(blocks, fs):
    """Of the aligner's times after the first second, for samples whose value is their true time."""
    values, times = _clicks.aligned(blocks, fs)
    taken = values[np.isfinite(values[:, 0]), 0]
    return (times[np.isfinite(values[:, 0])] - taken)[taken > 1], len(taken)


@pytest.mark.parametrize("burst", [1, 120])
def test_a_cytons_bursts_neither_add_a_delay_nor_move_the_alignment(imitate, burst):
    """Its dongle holds 120 samples back. Reading them takes 2 ms, so some polls get only a part."""
    numbers = np.arange(9000)
    taken = (numbers + 1) / 250.1
    arrivals = taken[numbers // burst * burst + burst - 1] + 2e-5 * (numbers % burst)
    late, kept = errors(imitate("cyton", taken, numbers % 256, arrivals, arrivals), 250)
    assert np.abs(late).max() < 0.005 and kept == 9000

    sound, frames = _clicks.train(20, _clicks.FOR_AMPLIFIERS, 8000)
    wire = np.interp(taken, 0.1 + np.arange(len(sound)) / 8000, 300 * sound)
    wire += np.random.default_rng(0).standard_normal(len(wire))
    blocks = imitate("cyton", *(x[:3600] for x in (wire, numbers % 256, arrivals, arrivals)))
    values, stamps = _clicks.aligned(blocks, 250)
    found = _clicks.find(values[:, 0], stamps, 250, _clicks.FOR_AMPLIFIERS, frames / 8000)
    assert found.seconds == pytest.approx(0.1, abs=0.004) and found.jitter < 0.002


@pytest.mark.parametrize("skew", [-3, 3, -UNIX, 999 * UNIX], ids=["slow", "fast", "uptime", "ms"])
def test_a_headsets_own_clock_is_not_believed(imitate, skew):
    numbers = np.arange(5120)
    taken = (numbers + 1) / 256
    late, kept = errors(imitate("crown", taken, numbers, taken[numbers | 15], taken + skew), 256)
    # Polls are 20 ms apart. If the very first is that late, so many samples are dropped.
    assert np.abs(late).max() < 0.02 and kept > 5120 - 0.02 * 256


@pytest.mark.parametrize("lost", [1, 10, 60])
def test_a_muses_lost_packets_keep_their_place(imitate, lost):
    """BrainFlow spreads the stamps of a packet over all the time since the one before."""
    packets = np.delete(np.arange(400), range(200, 200 + lost))
    taken = (12 * packets[:, None] + np.arange(1, 13)) / 256
    ends = taken[:, -1]
    stamps = np.linspace(np.r_[0, ends[:-1]], ends, 13)[1:].T.ravel()
    blocks = imitate("muse-2", taken.ravel(), packets.repeat(12), ends.repeat(12), stamps)
    late, kept = errors(blocks, 256)
    assert np.abs(late).max() < 0.002 and kept == taken.size
    assert sum(np.isnan(block.values[:, 0]).sum() for block in blocks) == 12 * lost


def test_a_loss_longer_than_the_counters_cycle_shows_a_second_later(imitate):
    numbers = np.delete(np.arange(5000), range(2000, 2300))
    taken = (numbers + 1) / 250
    late, _ = errors(imitate("cyton", taken, numbers % 256, taken, taken), 250)
    assert np.mean(np.abs(late) > 0.005) * len(late) < 1.1 * 250 and abs(late[-1]) < 0.001


@pytest.mark.parametrize(
    ("name", "unit", "gain"), [("ant-neuro-ee-411", None, 1), ("cyton", "mV", 1e-3)]
)
def test_ant_neuro_sends_volts_and_any_board_may_be_given_a_unit(name, unit, gain):
    assert set(Board([name], float, longest=0.25, unit=unit)._header.gains) == {gain}


def test_commands_reach_the_board_before_its_stream_starts():
    words = "synthetic", "config=sampling_rate:500", "config=a=b"
    board, mailbox = Board(words, time.perf_counter, longest=0.25), queue.SimpleQueue()
    board.serve(mailbox)
    first, second, header = (mailbox.get(timeout=HUNG)[1] for _ in range(3))
    board.stop()
    board.join()
    assert "'Config:sampling_rate:500'" in first and "'Config:a=b'" in second and header.fs == 250


def test_a_command_that_the_board_refuses_is_named(tmp_path):
    np.savetxt(tmp_path / "cyton.csv", np.zeros((1, 24)), "%d", "\t")
    words = "playback", f"file={tmp_path / 'cyton.csv'}", "master_board=cyton"
    board = Board([*words, "config=set_index_percentage:200"], float, longest=0.25)
    board.serve(mailbox := queue.SimpleQueue())
    board.join(HUNG)
    assert "does it know config=set_index_percentage:200?" in str(mailbox.get_nowait()[1])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cytron", "cyton, cyton-daisy"),
        ("synthetic port=1", "serial_port"),
        ("synthetic timeout=soon", "whole number"),
        ("playback file=none.csv", "master_board=NAME"),
        ("playback file=none.csv master_board=cyton", "no such file"),
        ("playback file=narrow.csv master_board=cyton", "24 columns .* found 3"),
        ("playback file=commas.csv master_board=cyton", "plain numbers, found '0,5'"),
        ("playback file=narrow.csv master_board=emotibit", "must have EEG channels"),
    ],
)
def test_a_bad_board_is_named(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "narrow.csv").write_text("1,2,3\n")
    (tmp_path / "commas.csv").write_text("\t".join(["0,5"] * 24))
    with pytest.raises(ValueError, match=message):
        Board(words.split(), time.perf_counter, longest=0.25)

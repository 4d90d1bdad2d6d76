"""Which LSL stream is read, and what a side stream gives, over real LSL on this machine."""

import importlib.util

import pytest

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("pylsl"), reason="needs pylsl")

# Each script runs in a child, where liblsl is confined first.
HELPERS = """
from harken.live import _lsl; _lsl.confine(); pylsl = _lsl.library()
import math, queue, threading, time, warnings
from harken.live._sources.receiver import Receiver
from harken.live._sources.receiver import SideStream
from harken.live._sources.source import Block

def send(name, source, values, labels=(), unit=""):
    '''Repeats the values 20 times a second, until the event that it returns is set.'''
    info = pylsl.StreamInfo(name, "EEG", len(values), 20, "float32", source)
    channels, stop = info.desc().append_child("channels"), threading.Event()
    for label in labels:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", unit)
    def run():
        outlet = pylsl.StreamOutlet(info)
        while not stop.wait(0.05):
            outlet.push_sample(values)
    threading.Thread(target=run, daemon=True).start()
    return stop

told = []
warnings.showwarning = lambda text, *_, **__: told.append(str(text))

def start(source):
    source.serve(mailbox := queue.SimpleQueue())
    return mailbox

def first(mailbox, kind=Block):
    while not isinstance(message := mailbox.get()[1], kind):
        assert not isinstance(message, Exception), message
    return message

def until_told(text):
    while not any(text in news for news in told):
        time.sleep(0.05)
"""

TWO_OF_ONE_NAME = """
ours, neighbours = send("amp", "ours", [1]), send("amp", "next door", [2])
by_type, by_name, by_source = (
    start(Receiver("neural", name, longest=0.25)) for name in (None, "amp", "amp@ours")
)
for mailbox in by_type, by_name:
    said = str(mailbox.get()[1])
    assert "several" in said and "source 'ours'" in said and "source 'next door'" in said, said
assert first(by_source).values[0, 0] == 1
"""

A_NEIGHBOUR_STARTS_LATER = """
ours, mailbox = send("amp", "ours", [1]), start(Receiver("neural", "amp", longest=0.25))
first(mailbox)
send("amp", "next door", [2])
until_told("source 'next door'): there are two")
ours.set()
time.sleep(1)
send("amp", "restarted", [3])
while (value := first(mailbox).values[0, 0]) != 3:
    assert value == 1
"""

SIDE_STREAMS = """
imu = send("imu", "a", [0.1, math.pi / 2], ["pitch", "Yaw"], "radians")
send("rates", "b", [5], ["yaw"], "deg/s")
send("eyes", "c", [0, -1, -2])
expected = {
    start(SideStream("yaw", ["imu", "1"], -1)): [-math.degrees(0.1)],
    start(SideStream("evidence", ["eyes"])): [0, -1, -2],
    start(SideStream("evidence", ["eyes", "3", "1"])): [-2, 0],
    (yaw := start(SideStream("yaw", ["imu"]))): [90],
}
unused = [start(SideStream("yaw", [name])) for name in ("rates", "eyes", "absent")]
for mailbox, values in expected.items():
    block = first(mailbox)
    assert block.values.shape == (1, len(values)) and abs(block.values - values).max() < 1e-4
    assert -0.1 < pylsl.local_clock() - block.time < 600
imu.set()
send("imu", "d", [45])
while first(yaw).values[0, 0] != 45:
    pass
for text in "found 'deg/s'", "no channel 'yaw'", "found no yaw stream":
    until_told(text)
assert all(mailbox.empty() for mailbox in unused)
"""


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(TWO_OF_ONE_NAME, id="two of one name are listed, and can be told apart"),
        pytest.param(A_NEIGHBOUR_STARTS_LATER, id="a later neighbour is named and never taken"),
        pytest.param(SIDE_STREAMS, id="side streams give their channels, and may come and go"),
    ],
)
def test_lsl_source(spawn, script):
    child = spawn("-c", HELPERS + script + "import os; os._exit(0)")  # threads are still sending
    output = child.communicate(timeout=300)[0]
    assert child.returncode == 0, output

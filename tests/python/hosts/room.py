"""A room and an amplifier for a host under test: a JACK client that sends EEG over LSL.

usage: room.py SCENE.npz

Each line of input is an order, and gets one line in answer.

wire CLIENT IN... OUT OUT   connects the host's ports
plug, unplug                add one more amplifier, or take all away
play                        starts the scene in real time, and repeats it
measure                     tells the dB of what the host has lately changed in the sound
replay SECONDS              rolls JACK's transport until then, as fast as it can
keep                        writes the ears of the replay's first round to ears.npy
"""

import collections
import sys
import threading
import time

import jack
import numpy as np

from harken.live import _lsl

HOST_LATENCY = 0.01


class Room:
    def __init__(self, path):
        scene = np.load(path)
        self.sound, self.eeg, self.names = scene["sound"], scene["eeg"], scene["names"].tolist()
        self.fs = float(scene["fs"])
        self.outlets, self.frame, self.sent, self.replaying = [], None, 0, False
        self.heard, self.end, self.ended = collections.deque(), np.inf, threading.Event()
        self.client = client = jack.Client("room", no_start_server=True)
        self.ears = [client.inports.register(f"ear_{n}") for n in range(2)]
        self.microphones = [client.outports.register(f"m_{n}") for n in range(len(self.sound.T))]
        # The loop through the host takes one cycle.
        self.lag = client.blocksize + round(HOST_LATENCY * client.samplerate)
        client.set_process_callback(self.process)
        client.activate()

    def process(self, frames):
        if self.replaying:
            state, position = self.client.transport_query_struct()
            self.frame = position.frame if state == jack.ROLLING else None
        if self.frame is None:
            return
        rate, rows = self.client.samplerate, self.frame + np.arange(frames)
        for port, samples in zip(
            self.microphones, self.sound[rows % len(self.sound)].T, strict=True
        ):
            port.get_array()[:] = samples
        if not self.replaying or self.frame <= len(self.sound):
            self.heard.append((rows, np.column_stack([port.get_array() for port in self.ears])))
        if self.frame > self.end:
            self.ended.set()

        start = lsl.local_clock() - self.client.frames_since_cycle_start / rate - self.frame / rate
        self.frame += frames
        due = np.arange(self.sent, self.frame * self.fs // rate + 1).astype(int)
        self.sent += len(due)
        for outlet in self.outlets:
            stamps = start + self.lag / rate + due / self.fs
            outlet.push_chunk(self.eeg[due % len(self.eeg)], stamps.tolist())

    def wire(self, host, *ports):
        *inputs, left, right = (f"{host}:{port}" for port in ports)
        for ours, theirs in zip(self.microphones, inputs, strict=True):
            self.client.connect(ours, theirs)
        for theirs, ours in zip((left, right), self.ears, strict=True):
            self.client.connect(theirs, ours)

    def plug(self):
        info = lsl.StreamInfo("amplifier", "EEG", len(self.names), self.fs, "float32", "cap")
        info.set_channel_labels(self.names)
        info.set_channel_units("microvolts")
        self.outlets = [*self.outlets, lsl.StreamOutlet(info)]

    def unplug(self):
        self.outlets = []

    def play(self):
        self.frame = 0

    def measure(self):
        self.heard.clear()
        while len(self.heard) * self.client.blocksize < 0.3 * self.client.samplerate:
            time.sleep(0.02)
        rows, ears = map(np.concatenate, zip(*self.heard.copy(), strict=True))
        own = self.sound[(rows - self.lag) % len(self.sound), :2]
        return 10 * np.log10(np.sum((ears - own) ** 2) / np.sum(own**2) + 1e-20)

    def replay(self, seconds):
        self.outlets[0].wait_for_consumers(60)
        self.replaying, self.end = True, float(seconds) * self.client.samplerate
        self.ended.clear()
        self.client.set_freewheel(True)
        self.client.transport_start()
        self.ended.wait()
        self.client.transport_stop()
        self.client.set_freewheel(False)

    def keep(self):
        ears = np.concatenate([block for _, block in self.heard.copy()])
        np.save("ears.npy", ears[self.client.blocksize :][: len(self.sound)])


if __name__ == "__main__":
    _lsl.confine()
    lsl = _lsl.library()
    room = Room(sys.argv[1])
    for line in sys.stdin:
        order, *words = line.split()
        print("answer:", getattr(room, order)(*words), flush=True)
    room.client.close()

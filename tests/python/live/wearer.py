"""Someone in headphones and a cap, as a JACK client that sends EEG over LSL.

usage: wearer.py [--speak FILE] [--wire]

They hear what PortAudio plays, and attend to the side that speaks first after a silence. The
amplifier is `LAG` late, and its channel AUX is wired to the left earphone. With --speak, FILE's
channels go to the card's inputs; with --wire, its outputs do. Each line of input is an order:
"0" or "1" to attend to that side, "unplug" for the amplifier, and "end" to write heard.npy.
"""

import argparse
import contextlib
import queue
import sys
import threading

import numpy as np
import soundfile
from scipy import signal

from harken.live import _lsl

RATE, FS, LAG = 48000, 250, 0.08
OUTPUT_LATENCY = 1024 / RATE  # of the dummy driver in step: from a cycle's start until it is heard
NAMES = ["Fz", "Cz", "Pz", "C3", "C4", "T7", "T8", "Oz", "AUX"]
PATTERN = np.array([1, 1, 0, 0.5, 0.5, -1, -1, -1])
RESPONSE = -np.exp(-0.5 * ((np.arange(60) / FS - 0.1) / 0.02) ** 2)


class Brain:
    def __init__(self):
        self.attended, self._quiet = 0, FS
        self._state, self._rng = np.zeros(len(RESPONSE) - 1), np.random.default_rng(0)

    def respond(self, sound):
        """Microvolts, from (samples, frames of each, ears)."""
        levels = np.abs(sound).mean(axis=1)
        if levels.any() and self._quiet >= FS / 50:
            self.attended = int(levels.sum(axis=0).argmax())
        self._quiet = 0 if levels.any() else self._quiet + len(levels)
        drive = levels[:, self.attended] ** 0.6
        response, self._state = signal.lfilter(RESPONSE, 1, drive, zi=self._state)
        eeg = 3 * response[:, None] * PATTERN + 10 * self._rng.standard_normal((len(sound), 8))
        return np.c_[eeg, self._rng.standard_normal(len(sound)) - 2000 * sound[..., 0].mean(axis=1)]


def main():
    import jack

    parser = argparse.ArgumentParser()
    parser.add_argument("--speak")
    parser.add_argument("--wire", action="store_true")
    args = parser.parse_args()
    speech = soundfile.read(args.speak, dtype="float32")[0] if args.speak else np.zeros((1, 0))

    _lsl.confine()
    pylsl = _lsl.library()
    info = pylsl.StreamInfo("cap", "EEG", len(NAMES), FS, "float32", "cap")
    info.set_channel_labels(NAMES)
    outlet = pylsl.StreamOutlet(info)

    client = jack.Client("wearer", no_start_server=True)
    ears = [client.inports.register(f"ear_{n}") for n in range(2)]
    mouths = [client.outports.register(f"mouth_{n}") for n in range(speech.shape[1])]
    events, spoken = queue.SimpleQueue(), [0]

    @client.set_process_callback
    def process(frames):
        start = pylsl.local_clock() - client.frames_since_cycle_start / RATE
        events.put((np.column_stack([ear.get_array() for ear in ears]), start))
        said = speech[(spoken[0] + np.arange(frames)) % len(speech)]
        spoken[0] += frames
        for mouth, samples in zip(mouths, said.T, strict=True):
            mouth.get_array()[:] = samples

    wires = [(f"PortAudio:out_{n}", ear.name) for n, ear in enumerate(ears)]
    wires += [(mouth.name, f"PortAudio:in_{n}") for n, mouth in enumerate(mouths)]
    wires += [("PortAudio:out_0", "PortAudio:in_0")] * args.wire
    client.set_port_registration_callback(lambda *_: events.put("connect"), only_available=False)
    jack.set_error_function(lambda message: None)
    threading.Thread(target=lambda: [events.put(n.strip()) for n in sys.stdin], daemon=True).start()

    brain, heard, rest, step = Brain(), [], np.zeros((0, 2)), RATE // FS
    with client:
        print("ready", flush=True)
        for event in iter(events.get, "end"):
            if event == "connect":
                for wire in wires:
                    with contextlib.suppress(jack.JackError):
                        client.connect(*wire)
            elif event == "unplug":
                outlet = None
            elif event in ("0", "1"):
                brain.attended = int(event)
            else:
                block, start = event
                heard.append(block)
                first = start - len(rest) / RATE + 0.5 / FS + OUTPUT_LATENCY + LAG
                rest = np.concatenate([rest, block])
                whole, rest = np.split(rest, [len(rest) // step * step])
                eeg = brain.respond(whole.reshape(-1, step, 2)).astype(np.float32)
                if outlet:
                    outlet.push_chunk(eeg, first + (len(eeg) - 1) / FS)
    np.save("heard.npy", np.concatenate(heard))


if __name__ == "__main__":
    main()

"""A sound card, an amplifier and a listener that keep step with a command's loop.

Each round of the loop makes one callback, so a run is faster than real time.
"""

import shlex

import numpy as np

from harken.cli import _live_run
from harken.cli.main import main
from harken.live import _keys
from harken.live._outputs.terminal import Display
from harken.live._rig import Rig
from harken.live._sources import playback
from harken.live._sources.source import Block, Header, Source

RATE, FRAMES, EPOCH = 16000, 320, 1000.0


class Lab:
    """After `run`, ``ears`` and ``eeg`` hold each round's block, and ``screen`` each line.

    A test may set ``room``, the card's inputs; ``lost``, the rounds whose EEG never comes;
    ``side``, a role and a reading by round; and ``keys``, which gives each round's keys.
    """

    def __init__(self, wearer, portaudio, monkeypatch):
        self.room, self.lost, self.side, self.keys = None, (), {}, lambda: ""
        self._wearer, self._portaudio, receive = wearer, portaudio, Rig._next_block
        names, kinds = tuple(wearer.NAMES), ("eeg",) * 8 + ("misc",)
        header = Header("cap", wearer.FS, names, kinds, (1e-6,) * 9, raw=True)

        class Amplifier(Source):
            def _serve(self):
                self._post(header)

        def in_step(rig):
            return self._round() if portaudio.card and rig.headers else receive(rig)

        def enter(keys):
            keys.active = True
            return keys

        monkeypatch.setattr(Rig, "_next_block", in_step)
        monkeypatch.setattr(_live_run, "amplifier", lambda *_: Amplifier("neural", ""))
        monkeypatch.setattr(playback, "_HEAD_START", 10)  # all that the card's queue holds
        monkeypatch.setattr(Display, "_write_line", lambda _, line: self.screen.append(line))
        monkeypatch.setattr(_keys.Keys, "__enter__", enter)
        monkeypatch.setattr(_keys.Keys, "__exit__", lambda *_: None)
        monkeypatch.setattr(_keys.Keys, "pressed", lambda _: self.keys())

    @property
    def time(self):
        return len(self.ears) * FRAMES / RATE

    def run(self, line):
        self.ears, self.eeg, self.screen = [], [], []
        self.brain, self._portaudio.card = self._wearer.Brain(), None
        return main([*shlex.split(line), "--board", "none"])

    def _round(self):
        time, number = EPOCH + self.time, len(self.ears)
        if number in self.side:
            role, reading = self.side.pop(number)
            return role, Block(np.array(reading, ndmin=2), time)
        inputs = None if self.room is None else self.room[number * FRAMES :][:FRAMES]
        self.ears.append(self._portaudio.call(self._portaudio.card, FRAMES, time, inputs))
        eeg = self.brain.respond(self.ears[-1].reshape(-1, RATE // self._wearer.FS, 2))
        if number in self.lost:
            return None
        self.eeg.append(eeg.astype(np.float32).astype(float))
        return "neural", Block(self.eeg[-1], time)

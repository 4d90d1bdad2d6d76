"""What harken uses of the module sounddevice, with no card and no thread."""

import ctypes
from types import SimpleNamespace

import numpy as np

from harken import _core
from harken.live._sources import card

POINTER, LONG = ctypes.c_void_p, ctypes.c_ulong
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, POINTER, LONG, POINTER, LONG, POINTER)
DEVICE = {"name": "USB", "index": 0, "default_samplerate": 16000}
DEVICE |= {"max_input_channels": 8, "max_output_channels": 2}


class MockPortAudio:
    """``card`` is the last one that was started."""

    class PortAudioError(Exception):
        pass

    def __init__(self, monkeypatch):
        self._ffi = SimpleNamespace(cast=lambda _, address: address)
        self.card = None
        monkeypatch.setattr(card.Card, "start", lambda started: setattr(self, "card", started))

    def query_devices(self, *wanted):
        return DEVICE if wanted else [DEVICE]

    def _StreamBase(self, kind, **_):
        return SimpleNamespace(latency=0.0, active=True, stop=int, close=int)

    def call(self, desk, frames, heard, inputs=None):
        """One callback, whose first frame is heard at that time. Returns the ears."""
        address, userdata = desk.core.addresses
        callback, out, times = CALLBACK(address), np.empty((frames, 2), np.float32), np.zeros(3)
        inputs = np.ascontiguousarray([] if inputs is None else inputs, np.float32)
        pointers = inputs.ctypes.data, out.ctypes.data, frames, times.ctypes.data
        desk.core.set_timing(0, heard - _core.steady_time())
        assert callback(*pointers, 0, userdata) == 0
        return out

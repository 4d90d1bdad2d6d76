"""What harken uses of the module sounddevice, with no card and no thread."""

import ctypes
from types import SimpleNamespace

import numpy as np

from harken import _core
from harken.live._sources import card

POINTER, LONG = ctypes.c_void_p, ctypes.c_ulong
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, POINTER, LONG, POINTER, LONG, POINTER)
DEVICE = {"name": "USB", "index": 0, "hostapi": 0, "default_samplerate": 16000}
DEVICE |= {"max_input_channels": 8, "max_output_channels": 2}


class MockPortAudio:
    """``card`` is the last one that was started."""

    class PortAudioError(Exception):
        pass

    def __init__(self, monkeypatch):
        self._ffi = SimpleNamespace(cast=lambda _, address: address)
        self.card, self.devices, self.host_apis, self.latency = None, [DEVICE], ["ALSA"], 0.0
        monkeypatch.setattr(card.Card, "start", lambda started: setattr(self, "card", started))

    def query_devices(self, wanted=None, kind=None):
        """A name must fit one entry. The default is the first that has channels of that kind."""
        if kind is None:
            return self.devices
        found = [
            device
            for device in self.devices
            if device[f"max_{kind}_channels"] and wanted in (None, *self._names(device))
        ]
        if not found or (wanted is not None and len(found) > 1):
            raise ValueError(wanted)
        return found[0]

    def _names(self, device):
        return (
            device["index"],
            device["name"],
            f"{device['name']} {self.host_apis[device['hostapi']]}",
        )

    def query_hostapis(self, index):
        return {"name": self.host_apis[index]}

    def _StreamBase(self, kind, device, samplerate, **_):
        if any(
            self.devices[n].get("only_rate", samplerate) != samplerate for n in np.ravel(device)
        ):
            raise self.PortAudioError("Invalid sample rate", -9997)
        return SimpleNamespace(latency=self.latency, active=True, stop=int, close=int)

    def call(self, desk, frames, heard, inputs=None):
        """One callback, whose first frame is heard at that time. Returns the ears."""
        desk.core.set_timing(0, heard - _core.steady_time())
        return self.callback(desk, frames, inputs)

    def callback(self, desk, frames, inputs=None, *, current=0.0, output=0.0, flags=0):
        """One callback, with the driver's own times and flags."""
        address, userdata = desk.core.addresses
        out, times = np.empty((frames, 2), np.float32), np.array([0, current, output], float)
        inputs = np.ascontiguousarray([] if inputs is None else inputs, np.float32)
        pointers = inputs.ctypes.data, out.ctypes.data, frames, times.ctypes.data
        assert CALLBACK(address)(*pointers, flags, userdata) == 0
        return out

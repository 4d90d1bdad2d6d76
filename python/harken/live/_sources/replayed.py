"""A recorded listener in place of an amplifier, in step with the files that they heard."""

import math

from harken.live._sources.header import Header
from harken.live._sources.playback import Playback
from harken.live._sources.source import Block, Clock, Source
from harken.recording import Recording

_POLL = 0.02  # seconds


class Replayed(Source):
    """Posts each sample once the ``playback`` has been heard up to it, stamped ``delay`` later."""

    def __init__(
        self, recording: Recording, playback: Playback, clock: Clock, delay: float
    ) -> None:
        super().__init__("neural", f"the recording {recording.name!r}")
        self._recording, self._playback = recording, playback
        self._clock, self._delay = clock, delay

    def _serve(self) -> None:
        recording, sent = self._recording, 0
        neural, fs, count = recording.neural, recording.fs, recording.n_channels
        name = recording.name or "recording"
        self._post(Header(name, fs, recording.channels, ("eeg",) * count, (1.0,) * count, False))
        while sent < len(neural) and not self._stopping.wait(_POLL):
            origin = self._playback.origin + self._delay
            due = min(int((self._clock() - origin) * fs), len(neural)) if origin < math.inf else 0
            for sample in range(sent, due):
                self._post(Block(neural[sample : sample + 1], origin + sample / fs))
            sent = max(sent, due)

"""The experimenter's live view: what it shows. `server` gets it to the browser."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from harken._base.checks import Floats
from harken.live._outputs.head import places
from harken.live._outputs.output import Output
from harken.live._outputs.server import Server
from harken.live._session import Session
from harken.realtime import Update
from harken.track import outputs_of

_SPAN = 60.0  # seconds of the track
_REFRESH = 0.25  # seconds
_NEWS = 8  # lines
_PEAK_DECAY = 0.99  # each refresh, of the level that the talkers' are shown against


class Page(Output):
    """Leaves a description of the present for the server, whose threads do all the rest."""

    def __init__(self, port: int, montage: str | None = None) -> None:
        self._montage = montage
        self._session: Session | None = None
        self._news: deque[str] = deque(maxlen=_NEWS)
        self._server = Server(port)
        self.url = self._server.url

    def note(self, line: str) -> None:
        self._news.append(line)
        self._server.state = self._server.state | {"news": list(self._news)}

    def begin(self, session: Session) -> None:
        self._session, self._refreshed, self._peak = session, -math.inf, 0.0
        self._places = places(session.channels, self._montage)
        window = session.blank.window if session.blank is not None else _SPAN
        self._windows: deque[list[float]] = deque(maxlen=math.ceil(_SPAN / window) + 1)
        self._latest: dict[str, Any] = {}

    def update(self, estimates: Update | None) -> None:
        if estimates:
            track = estimates.track
            followed = track.probability if track.followed is None else track.followed
            rows = np.column_stack([track.time, track.probability, estimates.gains, followed])
            self._windows.extend(rows.round(4).tolist())
            self._latest = {name: _plain(values[-1]) for name, values in outputs_of(track).items()}
        if self._session and time.monotonic() - self._refreshed >= _REFRESH:
            self._refreshed = time.monotonic()
            self._server.state = self._describe(self._session)

    def close(self) -> None:
        self._server.close()

    def _describe(self, session: Session) -> dict[str, Any]:
        report, faults = session.streams.report(), session.streams.faults()
        talkers, electrodes = self._levels(session)
        return {
            "time": session.time,
            "span": _SPAN,
            "streams": [
                {"name": header.name, "lost": stream.lost, "stalled": stream.stalled}
                for header, stream in (
                    (session.neural, report.neural),
                    (session.audio, report.audio),
                )
            ],
            "attenuation": (session.remixer or session.settings.gains).attenuation,
            "bypass": bool(session.remixer and session.remixer.bypass),
            "audio_delay": session.settings.audio_delay,
            "windows": list(self._windows),
            "latest": self._latest,
            "levels": talkers,
            "electrodes": [
                {"name": name, "place": place, "fault": faults.get(channel), "level": level}
                for channel, (name, place, level) in enumerate(
                    zip(session.channels, self._places, electrodes, strict=True)
                )
            ],
            "news": list(self._news),
        }

    def _levels(self, session: Session) -> tuple[list[float], list[float | None]]:
        """Each talker's envelope beside the loudest of late, and each channel's RMS in SI units."""
        unknown: list[float | None] = [None] * len(session.channels)
        if (recent := session.recent(1.0)) is None:
            return [0.0] * session.talkers, unknown
        neural, envelopes = recent
        talkers = np.abs(envelopes[-math.ceil(_REFRESH * session.streams.fs) :]).mean(axis=0)
        self._peak = max(_PEAK_DECAY * self._peak, float(talkers.max()))
        electrodes = _plain(neural.std(axis=0)) if neural.shape[1] == len(unknown) else unknown
        return _plain(talkers / (self._peak or 1)), electrodes


def _plain(values: Floats) -> Any:
    """As JSON has them: lists, and null for what is not finite."""
    return np.ma.masked_invalid(values).tolist()

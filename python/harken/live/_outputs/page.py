"""The experimenter's live view: what it shows. `server` gets it to the browser."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from harken import _core
from harken._base.checks import Floats
from harken._base.montage import around_centre
from harken.live._outputs.server import Server
from harken.live._rig import Output
from harken.live._session import Session
from harken.realtime import Update
from harken.track import outputs_of

_SPAN = 60.0  # seconds of the track
_REFRESH = 0.25  # seconds
_NEWS = 8  # lines
_PEAK_DECAY = 0.99  # each refresh, of the level that the talkers' are shown against
Place = tuple[float, float]  # to the right and to the front, in the head's radius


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
        streams = (session.neural, report.neural), (session.audio, report.audio)
        talkers, levels = self._levels(session)
        return {
            "time": session.time,
            "span": _SPAN,
            "streams": [
                {"name": header.name, "lost": stream.lost, "stalled": stream.stalled}
                for header, stream in streams
            ],
            "attenuation": (session.remixer or session.settings.gains).attenuation,
            "bypass": bool(session.remixer and session.remixer.bypass),
            "audio_delay": session.settings.audio_delay,
            "windows": list(self._windows),
            "latest": self._latest,
            "levels": talkers,
            "electrodes": [
                {"name": name, "place": self._places[c], "fault": faults.get(c), "level": levels[c]}
                for c, name in enumerate(session.channels)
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


def places(names: Sequence[str], montage: str | None = None) -> list[Place | None]:
    """By the montage if there is one, else by the 10-5 names. None where neither tells."""
    if montage is None:
        points = [_core.standard_position(name) or [math.nan] * 3 for name in names]
    else:
        points = around_centre(names, montage).tolist()
    return [None if math.isnan(point[0]) else _flattened(*point) for point in points]


def _flattened(right: float, front: float, up: float) -> Place:
    """The azimuthal equidistant projection, which keeps distances from the vertex."""
    across = math.hypot(right, front)
    radius = min(math.atan2(across, up) / math.radians(112), 1.15)
    return (radius * right / across, radius * front / across) if across else (0.0, 0.0)


def _plain(values: Floats) -> Any:
    """As JSON has them: lists, and null for what is not finite."""
    return np.ma.masked_invalid(values).tolist()

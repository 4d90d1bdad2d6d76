"""Tracking block by block."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.model_file import Entries
from harken._base.running import Running
from harken.decoders._base import Decoder, channel_sources, monitor_for, predictors_of
from harken.recording import checked_features, signals
from harken.track import Track, track_of, window_ends

T = TypeVar("T")  # the tracker


class Stream(Running, Generic[T]):
    """A running tracker, made by `Tracker.stream`. Any block sizes give the same track.

    It holds its own copy of the model, and `push` and `snapshot` release the GIL.
    """

    def __init__(
        self,
        entries: Entries,
        decoder: Decoder,
        talkers: int,
        fs: float,
        columns: int | None,
        names: Sequence[str] | None,
        learn: bool | None,
        to_tracker: Callable[[Entries], T],
    ) -> None:
        super().__init__()
        self._entries, self._decoder, self._names = entries, decoder, names
        self._talkers = checks.integer("talkers", talkers, 2, _core.max_talkers)
        self._fs = checks.number("fs", fs, 1, 1e6)
        self._columns = columns  # None until the first block shows an unfitted decoder its channels
        self._learn = checks.optional_flag("learn", learn)
        self._to_tracker = to_tracker
        self._predictors = predictors_of(decoder)
        self._window = float(decoder.window)
        self._open(columns or 1)
        self._start()

    @property
    def latency(self) -> float:
        """Seconds past a window's end that its estimate waits for."""
        return self._core.latency

    def push(
        self,
        neural: ArrayLike,
        envelopes: ArrayLike,
        features: Mapping[str, ArrayLike] | None = None,
    ) -> Track:
        """Take blocks of shape (samples, channels) and (samples, talkers), of any one length.

        A decoder with ``features`` also needs the arrays that they are made of, as a `Recording`
        holds them. Returns the windows that they complete, which may be none.
        """
        x, s = signals(neural, envelopes)
        s = self._predictors.frames(s, checked_features(features, s.shape))
        with self._lock:
            if self._finished:
                raise InputError("the stream is finished: call reset, or make another")
            if self._columns is None:
                self._open(x.shape[1])
                self._columns = x.shape[1]
            return self._advance(x, s)

    def finish(self) -> Track:
        """End the stream, and return the whole windows that were waiting for later samples."""
        with self._lock:
            self._finished = True
            speech = np.zeros((0, self._talkers * (1 + self._predictors.width)))
            return self._advance(np.zeros((0, self._columns or 1)), speech)

    def snapshot(self) -> T:
        """A tracker with all that this stream has learned, which goes on learning from there.

        Learning that is pending is finished on a copy, so the stream stays as it was.
        """
        with self._lock:
            learned = self._core.learned()
        return self._to_tracker(_core.with_learned(self._entries, learned))

    def reset(self) -> None:
        """Start again at time 0, as a new stream would."""
        with self._lock:
            self._core.reset()
            self._start()

    def _start(self) -> None:
        self._monitor = monitor_for(self._decoder, self._names)
        self._count, self._finished = 0, False

    def _open(self, columns: int) -> None:
        sources = channel_sources(self._decoder, self._names, columns)
        layout = _core.Input(self._fs, self._talkers, columns, sources, self._predictors.width)
        self._core = _core.Tracker(self._entries, layout, self._learn)

    def _advance(self, neural: Floats, envelopes: Floats) -> Track:
        outputs = self._core.push(neural, envelopes, last=self._finished)
        time = window_ends(self._count, len(outputs["probability"]), self._window)
        self._count += len(time)
        self._monitor.check(self._core.health())
        return track_of(outputs, time, self.latency, self._window)

"""Runs a decoder that is written in Python on live signals."""

import copy
import math

import numpy as np

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._fitting.leaks import without_leaks
from harken.decoders import _boundary
from harken.decoders._base import checked_scores
from harken.recording import Recording
from harken.tracker import Tracker

_SETTLING = 5.0  # seconds for a decoder's filters, unless it states its score_memory


class LiveDecoder:
    """Scores each window from the last few seconds, as if they were a recording."""

    def __init__(self, tracker: Tracker) -> None:
        if not tracker.fitted:
            raise InputError("the tracker is not fitted: call fit first")
        self._decoder, self._leakage = copy.copy(tracker.decoder), tracker.leakage_
        self._layout = layout = _boundary.layout_of(self._decoder)
        self.channels = layout.channels if layout else None
        self.n_channels = layout.n_channels if layout else None
        memory = checks.number("score_memory", getattr(self._decoder, "score_memory", 0), 0)
        self._context = math.ceil((memory or _SETTLING) / self._decoder.window - 1e-9)  # windows
        self._scored = self._first = 0  # the second is the window with which the signals begin

    def start(self, fs: float, channels: int, talkers: int) -> None:
        """Take the format of the prepared signals."""
        if self._layout and fs != self._layout.fs:
            raise InputError(f"fs must be the {self._layout.fs:g} Hz of the fit, found {fs:g} Hz")
        self._fs = fs
        self._neural, self._envelopes = np.zeros((0, channels)), np.zeros((0, talkers))

    def add(self, neural: Floats, envelopes: Floats) -> None:
        self._neural = np.concatenate([self._neural, neural])
        self._envelopes = np.concatenate([self._envelopes, envelopes])

    def next_scores(self) -> Floats:
        """The scores of the next window. They are NaN if the decoder fails or leaves it out."""
        first = max(self._scored - self._context, 0)
        past = self._sample(first) - self._sample(self._first)
        self._neural, self._envelopes = self._neural[past:], self._envelopes[past:]
        row, self._first, self._scored = self._scored - first, first, self._scored + 1
        recent = Recording(self._neural, self._envelopes, self._fs, channels=self.channels)
        try:
            rows = _boundary.scores(self._decoder, without_leaks(self._leakage, recent))
            scores = checked_scores(rows, recent, self._decoder.window)
        except Exception as error:  # the sound must go on
            checks.warn(f"the decoder failed, so the sound is left alone: {error!r}")
            scores = np.zeros(0)
        return scores[row] if row < len(scores) else np.full(recent.n_talkers, np.nan)

    def _sample(self, window: int) -> int:
        return int(window * self._decoder.window * self._fs + 1e-6)

"""Richer features of the speech, such as band onsets, as the core takes them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.model_file import encode
from harken._fitting.features import RISES, feature
from harken.recording import Recording

Features = str | Sequence[str] | None


class Predictors(NamedTuple):
    """What a decoder's ``features`` are made of. Both are None if it has the envelope alone."""

    predictors: tuple[str, ...] | None = None  # the arrays that it reads, once for each band
    columns: Ints | None = None  # as in the core's predictors.hpp

    @classmethod
    def learn(cls, features: Features, recording: Recording, envelope: bool) -> Self:
        """With ``envelope``, that is the first feature if there are any."""
        names = [] if features is None else np.ravel(features).tolist()
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            raise InputError(f"features must be distinct names or None, found {features!r}")
        if not names:
            return cls()
        read, columns = ["envelope"], []
        for name in dict.fromkeys(["envelope", *names] if envelope else names):
            bands = feature(recording, name).shape[2]
            source = name if name in recording.features else RISES.get(name, name)
            read += [] if source in read else [source] * bands
            columns += [(read.index(source) + band, source != name) for band in range(bands)]
        checks.integer("the number of bands in features", len(columns), 1, _core.max_predictors)
        return cls(tuple(read[1:]) or None, np.array(columns).T)

    @property
    def width(self) -> int:
        """How many values the core takes for each talker beside the envelope."""
        return len(self.predictors or ())

    @property
    def n_features(self) -> int:
        return 0 if self.columns is None else self.columns.shape[1]

    def frames(self, envelopes: Floats, features: Mapping[str, Floats]) -> Floats:
        """The envelopes, and then each talker's predictors, (samples, talkers * (1 + width))."""
        if not self.predictors:
            return envelopes
        for name in dict.fromkeys(self.predictors):
            bands = self.predictors.count(name)
            if name not in features or features[name].shape[2] != bands:
                found = features[name].shape[2] if name in features else "none"
                raise InputError(
                    f"features must hold the model's {name!r} with {bands} band(s), found {found}"
                )
        held = np.concatenate([features[name] for name in dict.fromkeys(self.predictors)], axis=2)
        return np.c_[envelopes, held.reshape(len(held), envelopes.shape[1] * self.width)]

    def resampled(self, recording: Recording, rate: float) -> Floats:
        """The recording's `frames` as the input stage passes them on."""
        layout = _core.Input(recording.fs, recording.n_talkers, 1, [0], self.width)
        frames = self.frames(recording.envelopes, recording.features)
        stage = encode({"rate_": rate, "highpass": 0.0})
        return _core.condition(stage, layout, recording.neural[:, :1], frames, hindsight=False)[1]

    def of(self, recording: Recording, rate: float) -> Floats:
        """The standardised features, (samples, talkers, features)."""
        frames, entries = self.resampled(recording, rate), encode({"columns_": self.columns})
        return _core.predictor_features(entries, frames, recording.n_talkers, rate)

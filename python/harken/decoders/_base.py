"""What all decoders share: fitting, scoring and cross-validation."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Protocol, Self, TypeGuard, cast

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Component, Entries
from harken._fitting import folds
from harken._fitting.input_stage import Conditioned, InputStage
from harken._monitor import Monitor
from harken.recording import Recording, as_recordings, window_count

HeldOut = list[tuple[Recording, Floats]]


class DecoderLike(Protocol):
    """What `Tracker.track` and evaluation need of a user's own decoder."""

    @property
    def window(self) -> float: ...
    @property
    def latency(self) -> float: ...
    @property
    def score_kind(self) -> str: ...
    def fit(self, recordings: list[Recording], /) -> object: ...
    def scores(self, recording: Recording, /) -> Floats: ...


class Decoder(Component):
    """Base of all decoders.

    To write your own, subclass it, set `window` and `score_kind`, and define `fit` and `scores`.

    Before one of harken's decoders sees them, channels are matched by name, faulty ones are
    left out, offsets are removed by a first-order high-pass at ``highpass`` hertz, and signals
    faster than ``rate`` are resampled to it. All of that is causal.

    Attributes
    ----------
    fs_ : float
        Rate of the training data.
    rate_ : float
        Rate at which the decoder works: the lower of ``fs_`` and ``rate``.
    n_channels_ : int
    channels_ : tuple of str or None
    scale_ : float
        Typical magnitude of the neural training data, in its own unit.
    channel_scales_ : array (channels,) or None
        Each channel's size beside that, if there are sensors of very different scales.
    levels_ : array (channels,) or None
        How much each channel moves from sample to sample when it is sound, in those scales.
    """

    #: False for a decoder that adapts as it runs, so that scores of training data are fair.
    trained: ClassVar[bool] = True

    #: ``"log-likelihood"``, ``"correlation"``, ``"positive"`` or ``"unbounded"``.
    score_kind: str = "unbounded"

    #: Seconds per score.
    window: float = 1.0

    rate: float | None = 64.0
    highpass: float = 0.5

    fs_: float
    rate_: float
    n_channels_: int
    channels_: tuple[str, ...] | None
    scale_: float
    channel_scales_: Floats | None = None
    levels_: Floats | None = None

    _stated_latency: float | None = None
    _on_trial = False  # a copy for one fold, whose warnings would repeat those of the whole fit

    @property
    def latency(self) -> float:
        """Seconds past a window's end that its score depends on, at the fitted rate.

        Your own decoder states it, if it is not 0.
        """
        return self._latency(getattr(self, "fs_", self.rate or 64.0))

    @latency.setter
    def latency(self, seconds: float) -> None:
        if self._in_core():
            raise AttributeError(f"the latency of {type(self).__name__} follows from its settings")
        self._stated_latency = seconds

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        """Learn from one listener's recordings."""
        recordings = as_recordings(recordings)
        with self._fitting():
            self._learn_input(recordings)
            self._fit(recordings)
        return self

    def fit_held_out(self, recordings: Recording | Iterable[Recording]) -> HeldOut:
        """Fit, and return each recording (or piece) with scores from a fit that never saw it.

        The folds of harken's trained decoders share the model of the background, which is learned
        without speech or labels. For a strict test on new data, call `fit` and `scores` instead.
        """
        recordings = as_recordings(recordings)
        with self._fitting():
            if self.trained:
                return self._fit_held_out(recordings)
            self.fit(recordings)
            trainee = self._trainee()
            return [(recording, trainee.scores(recording)) for recording in recordings]

    def scores(self, recording: Recording) -> Floats:
        """Scores of shape (windows, talkers). Row k is about ``[k, k + 1) * window``.

        A window without data has equal scores.
        """
        (recording,) = as_recordings([recording])
        return self._outputs(recording)["scores"]

    @classmethod
    def _in_core(cls) -> bool:
        """Whether the core can run it: not so if its scores are written in Python."""
        return cls._harken_class() is not Decoder and not cls._overrides("scores")

    def _suited_to(self, channels: Sequence[str] | None) -> Self:
        """The decoder that should run on these channels."""
        return self

    def _fit(self, recordings: list[Recording]) -> None:
        """Set the learned attributes. `_learn_input` has run."""

    def _fit_held_out(self, recordings: list[Recording]) -> HeldOut:
        return fit_held_out(self, recordings)

    def _learn_input(self, recordings: Sequence[Recording]) -> None:
        checks.number("window", self.window, 0.01, 3600)
        stage = InputStage.learn(recordings, self.rate, self.highpass)
        self.fs_, self.rate_, self.scale_ = stage.fs, stage.rate, stage.scale
        self.n_channels_, self.channels_ = stage.n_channels, stage.channels
        self.channel_scales_, self.levels_ = stage.channel_scales, stage.levels
        if not self._on_trial:
            for finding in stage.findings(recordings):
                checks.warn(finding)

    @property
    def _input(self) -> InputStage:
        return InputStage(
            self.fs_,
            self.rate_,
            self.highpass,
            self.n_channels_,
            self.channels_,
            self.scale_,
            self.channel_scales_,
            self.levels_,
        )

    def _conditioned(self, recording: Recording) -> Conditioned:
        return self._input.condition(recording)

    def _outputs(self, recording: Recording, learn: bool | None = None) -> dict[str, Floats]:
        """The scores, and all else that the core tells of each window."""
        self._warn_if_changed()
        scorer = self._scorer(self._layout(recording), learn)
        outputs = scorer.push(recording.neural, recording.envelopes, last=True)
        if not self._on_trial:
            self._monitor(recording.channels).check(scorer.health())
        return outputs

    def _trainee(self) -> Self:
        trainee = copy.copy(self)
        trainee._on_trial = True
        return trainee

    def _monitor(self, names: Sequence[str] | None) -> Monitor:
        return Monitor(self.channels_ if self.fitted else names)

    def _latency(self, fs: float) -> float:
        if self._stated_latency is not None:
            return self._stated_latency
        if self._harken_class() is Decoder:
            return 0.0
        columns = self.n_channels_ if self.fitted else 1
        return self._scorer(_core.Input(fs, 2, columns, self._sources(None, columns))).latency

    def _layout(self, recording: Recording) -> _core.Input:
        sources = self._sources(recording.channels, recording.n_channels)
        return _core.Input(recording.fs, recording.n_talkers, recording.n_channels, sources)

    def _sources(self, names: Sequence[str] | None, columns: int) -> list[int]:
        if self._harken_class() is Decoder:
            raise InputError(f"{type(self).__name__} must define scores(recording)")
        if self.fitted:
            return self._input.sources(names, columns)
        if self.trained:
            raise InputError(f"{type(self).__name__} is not fitted: call fit first")
        return list(range(columns))

    def _scorer(self, layout: _core.Input, learn: bool | None = None) -> _core.Scorer:
        return _core.Scorer(self._entries("decoder."), layout, learn)

    def _entries(self, prefix: str = "") -> Entries:
        return super()._entries(prefix) | {prefix + "score_kind": self.score_kind}


def fit_held_out(decoder: DecoderLike, recordings: list[Recording]) -> HeldOut:
    """`Decoder.fit_held_out` for any decoder, by fitting a copy for each fold."""
    parts, held_out = folds.split(recordings), []
    for index, fold in enumerate(parts):
        trainee = copy.deepcopy(decoder._trainee() if isinstance(decoder, Decoder) else decoder)
        trainee.fit(folds.others(parts, index))
        held_out += [(recording, trainee.scores(recording)) for recording in fold]
    decoder.fit(recordings)
    return held_out


def watch_input(recording: Recording, window: float, count: int) -> dict[str, Floats]:
    """``quality`` and ``speaking`` in ``count`` windows, for a decoder written in Python."""
    rate = min(recording.fs, 64.0)
    if window * rate < 2:
        return {}
    settings = {"kind": "", "window": window, "rate": rate, "highpass": min(0.5, rate / 2)}
    columns = recording.n_channels
    layout = _core.Input(recording.fs, recording.n_talkers, columns, list(range(columns)))
    scorer = _core.Scorer({f"decoder.{k}": v for k, v in settings.items()}, layout, learn=None)
    outputs = scorer.push(recording.neural, recording.envelopes, last=True)
    rows = np.minimum(np.arange(count), len(outputs["quality"]) - 1)
    return {name: outputs[name][rows] for name in ("quality", "speaking")}


def runs_in_core(decoder: object) -> TypeGuard[Decoder]:
    return isinstance(decoder, Decoder) and decoder._in_core()


def input_stage(decoder: Decoder) -> InputStage:
    return decoder._input


def decode(
    decoder: DecoderLike, recording: Recording, learn: bool | None = None
) -> dict[str, Floats]:
    """The decoder's outputs by name, the scores among them."""
    if runs_in_core(decoder):
        return decoder._outputs(recording, learn)
    if learn:
        raise InputError("learn must be off, since this tracker cannot learn as it runs")
    scores = checked_scores(decoder.scores(recording), recording, decoder.window)
    return watch_input(recording, decoder.window, len(scores)) | {"scores": scores}


def checked_scores(rows: Floats, recording: Recording, window: float) -> Floats:
    """A user's decoder may round the last window up, or lose a few rows to its lags."""
    scores = checks.matrix("scores", rows, "windows, talkers", nan=True)
    count = window_count(recording, window)
    if scores.shape[1] != recording.n_talkers or not -1 <= count - len(scores) <= 1 + 1 / window:
        raise InputError(
            f"scores must have shape ({count}, {recording.n_talkers}), a row for each window "
            f"of {window:g} s, found {scores.shape}"
        )
    return scores


def can_refit(decoder: object) -> bool:
    if not isinstance(decoder, Decoder) or type(decoder) is not decoder._harken_class():
        return False
    if getattr(decoder, "cohort", None) is not None:  # it studies the recordings one by one
        return False
    return not decoder.trained or hasattr(decoder, "_refitted")


def refits(decoder: DecoderLike, trainings: Sequence[list[Recording]]) -> Iterator[DecoderLike]:
    fitted = cast(Any, decoder)
    if not fitted.trained:
        yield from (decoder for _ in trainings)
        return
    every = list(dict.fromkeys(recording for training in trainings for recording in training))
    total = fitted._sums(every)
    for training in trainings:
        left_out = fitted._sums([r for r in every if r not in training])
        yield fitted._refitted(total - left_out, training)

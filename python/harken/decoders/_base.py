"""What all decoders share: fitting, scoring and cross-validation."""

from __future__ import annotations

import copy
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeGuard, TypeVar

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import (
    Component,
    built_in_class,
    fitting,
    get_learned,
    overrides,
    set_learned,
    warn_if_changed,
    with_learned,
)
from harken._base.model_file import to_entries, watched_settings
from harken._base.progress import steps
from harken._fitting import folds
from harken._fitting.input_stage import InputStage
from harken._fitting.leaks import with_leaks
from harken._monitor import Monitor
from harken.decoders import _boundary
from harken.decoders._predictors import Predictors
from harken.recording import Recording, as_recordings, window_count

HeldOut = list[tuple[Recording, Floats]]
Model = tuple[NamedTuple, ...]  # each field of these parts becomes a learned attribute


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
    faster than ``rate`` are resampled to it. All of that is causal. If sound leaks electrically
    into the training data, the mixture of channels that carries it is projected out, unless
    ``remove_leakage`` is False. A `Tracker` does that for your own decoder too.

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
    leaks_ : array (patterns, channels) or None
        The mixtures that are projected out, in those scales.
    """

    #: False for a decoder that adapts as it runs, so that scores of training data are fair.
    trained: ClassVar[bool] = True

    #: ``"log-likelihood"``, ``"correlation"``, ``"positive"`` or ``"unbounded"``.
    score_kind: str = "unbounded"

    #: Seconds per score.
    window: float = 1.0

    rate: float | None = 64.0
    highpass: float = 0.5
    remove_leakage: bool = True

    fs_: float
    rate_: float
    n_channels_: int
    channels_: tuple[str, ...] | None
    scale_: float
    channel_scales_: Floats | None = None
    levels_: Floats | None = None
    leaks_: Floats | None = None
    trainer_: Trainer[Any]  # that `fit_held_out` leaves for `refits`; a model file lacks it

    _stated_latency: float | None = None

    @property
    def latency(self) -> float:
        """Seconds past a window's end that its score depends on, at the fitted rate.

        Your own decoder states it, if it is not 0.
        """
        if self._stated_latency is not None:
            return self._stated_latency
        if built_in_class(self) is Decoder:
            return 0.0
        return _core_latency(self, getattr(self, "fs_", self.rate or 64.0))

    @latency.setter
    def latency(self, seconds: float) -> None:
        if runs_in_core(self):
            raise AttributeError(f"the latency of {type(self).__name__} follows from its settings")
        self._stated_latency = seconds

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        """Learn from one listener's recordings."""
        recordings = as_recordings(recordings)
        with fitting(self, watched_settings(self)):
            trainer = self._trainer(recordings)
            set_learned(self, trainer.input, *trainer.fit(recordings))
        return self

    def fit_held_out(self, recordings: Recording | Iterable[Recording]) -> HeldOut:
        """Fit, and return each recording (or piece) with scores from a fit that never saw it.

        The folds of harken's trained decoders share the model of the background, which is learned
        without speech or labels. For a strict test on new data, call `fit` and `scores` instead.
        """
        recordings = as_recordings(recordings)
        with fitting(self, watched_settings(self)):
            if not self.trained:
                _boundary.fit(self, recordings)
                with checks.silenced():
                    return [(r, _boundary.scores(self, r)) for r in recordings]
            if overrides(self, "fit"):
                held_out = cross_validated(self, recordings)
                _boundary.fit(self, recordings)
                return held_out
            self.trainer_ = trainer = self._trainer(recordings)
            model, held_out = trainer.fit_held_out(recordings)
            set_learned(self, trainer.input, *model)
            return held_out

    def scores(self, recording: Recording) -> Floats:
        """Scores of shape (windows, talkers). Row k is about ``[k, k + 1) * window``.

        A window without data has equal scores.
        """
        (recording,) = as_recordings([recording])
        return _core_outputs(self, recording, None)["scores"]

    def _trainer(self, recordings: list[Recording]) -> Trainer[Any]:
        return Trainer(self, learn_input(self, recordings))


D = TypeVar("D", bound=Decoder)


class Input(NamedTuple):
    """What every decoder learns of its input. `Decoder` describes the fields."""

    fs: float
    rate: float
    n_channels: int
    channels: tuple[str, ...] | None
    scale: float
    channel_scales: Floats | None = None
    levels: Floats | None = None
    leaks: Floats | None = None


class Trainer(Generic[D]):
    """Works out one decoder's model, and leaves the decoder as it is.

    This one learns only the input. Each decoder that learns more has a subclass.
    """

    total: Any = None  # the `sums` of the latest fit's recordings, if it keeps them

    def __init__(self, decoder: D, stage: InputStage) -> None:
        self.stage = stage
        self.input = Input(*(getattr(stage, name) for name in Input._fields))
        self.decoder = with_learned(decoder, self.input)  # a copy, with the settings of this fit

    def fit(self, recordings: list[Recording]) -> Model:
        return ()

    def fit_held_out(self, recordings: list[Recording]) -> tuple[Model, HeldOut]:
        """The model, and each recording or piece with scores from a fit without it."""
        return self.fit(recordings), cross_validated(self.decoder, recordings)

    def sums(self, recordings: list[Recording]) -> Any:
        """Statistics of the recordings that can be added and subtracted."""
        raise NotImplementedError

    def refit(self, fitted: D, sums: Any, recordings: list[Recording]) -> Model:
        """The parts of a fitted decoder's model that change with other recordings and their sums.

        The background and the penalty stay as they are.
        """
        raise NotImplementedError


def learn_input(decoder: Decoder, recordings: Sequence[Recording]) -> InputStage:
    """The input stage for these recordings, with a warning of any faults in them."""
    checks.number("window", decoder.window, 0.01, 3600)
    stage = InputStage.learn(recordings, decoder.rate, decoder.highpass)
    if not checks.SILENCED.get():  # finding them takes a pass over the data
        for finding in stage.findings(recordings):
            checks.warn(finding)
    remove = decoder.remove_leakage or has_cohort(decoder)
    return with_leaks(stage, folds.in_pieces(recordings), remove)


def input_stage(decoder: Decoder) -> InputStage:
    return InputStage(highpass=decoder.highpass, **get_learned(decoder, Input)._asdict())


def predictors_of(decoder: Decoder) -> Predictors:
    return get_learned(decoder, Predictors)


def cross_validated(decoder: DecoderLike, recordings: list[Recording]) -> HeldOut:
    """Each recording or piece with the scores of a copy that was fitted on the other folds."""
    parts, held_out = folds.split(recordings), []
    with checks.silenced():
        for index, fold in enumerate(steps(parts, "folds")):
            copied = copy.deepcopy(decoder)
            _boundary.fit(copied, folds.others(parts, index))
            held_out += [(recording, _boundary.scores(copied, recording)) for recording in fold]
    return held_out


def refits(decoder: DecoderLike, trainings: Sequence[list[Recording]]) -> Iterator[DecoderLike]:
    """For each training set, the fitted decoder solved anew from the sums of that set.

    It must have been fitted on what all the sets have in common. Each other recording is read
    twice, however many of the sets hold it.
    """
    if not (isinstance(decoder, Decoder) and decoder.trained):
        yield from (decoder for _ in trainings)
        return
    trainer = decoder.trainer_
    every = list(dict.fromkeys(recording for training in trainings for recording in training))
    if trainer.total is None:
        total = trainer.sums(every)
    else:
        common = set(every).intersection(*trainings)
        total = trainer.total + trainer.sums([r for r in every if r not in common])
    for training in trainings:
        used = set(training)
        sums = total - trainer.sums([recording for recording in every if recording not in used])
        yield with_learned(decoder, *trainer.refit(decoder, sums, training))


def has_cohort(decoder: object) -> bool:
    return getattr(decoder, "cohort", None) is not None


def runs_in_core(decoder: object) -> TypeGuard[Decoder]:
    """Whether the core can run it, which it cannot if its scores are written in Python."""
    if not isinstance(decoder, Decoder):
        return False
    return type(decoder).scores is Decoder.scores and built_in_class(decoder) is not Decoder


@functools.singledispatch
def for_channels(decoder: Decoder, names: Sequence[str] | None) -> Decoder:
    """The decoder that should run on these channels. Only one from a cohort changes with them."""
    return decoder


def decode(
    decoder: DecoderLike, recording: Recording, learn: bool | None = None
) -> dict[str, Floats]:
    """Any decoder's outputs for each window, by name. ``scores`` is always among them."""
    if runs_in_core(decoder):
        return _core_outputs(decoder, recording, learn)
    if learn:
        raise InputError("learn must be off, since this tracker cannot learn as it runs")
    scores = checked_scores(_boundary.scores(decoder, recording), recording, decoder.window)
    return input_quality(recording, decoder.window, len(scores)) | {"scores": scores}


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


@functools.singledispatch
def latency_at(decoder: DecoderLike, fs: float) -> float:
    """The decoder's latency for signals at this rate, which it may have to resample."""
    if runs_in_core(decoder) and not overrides(decoder, "latency"):
        return _core_latency(decoder, fs)
    return checks.number("the decoder's latency", decoder.latency, 0)


def channel_sources(decoder: Decoder, names: Sequence[str] | None, columns: int) -> list[int]:
    """The data's column for each of the decoder's channels, or -1 where the data have none."""
    if built_in_class(decoder) is Decoder:
        raise InputError(f"{type(decoder).__name__} must define scores(recording)")
    if decoder.fitted:
        return input_stage(decoder).sources(names, columns)
    if decoder.trained:
        raise InputError(f"{type(decoder).__name__} is not fitted: call fit first")
    return list(range(columns))


def core_input(decoder: Decoder, recording: Recording) -> _core.Input:
    sources = channel_sources(decoder, recording.channels, recording.n_channels)
    width = predictors_of(decoder).width
    return _core.Input(recording.fs, recording.n_talkers, recording.n_channels, sources, width)


def monitor_for(decoder: Decoder, names: Sequence[str] | None) -> Monitor:
    """A monitor that knows the names of the channels that the decoder uses."""
    return Monitor(decoder.channels_ if decoder.fitted else names)


def _core_outputs(decoder: Decoder, recording: Recording, learn: bool | None) -> dict[str, Floats]:
    decoder = for_channels(decoder, recording.channels)
    warn_if_changed(decoder)
    layout = core_input(decoder, recording)
    scorer = _core.Scorer(to_entries(decoder, "decoder."), layout, learn)
    speech = predictors_of(decoder).frames(recording.envelopes, recording.features)
    outputs = scorer.push(recording.neural, speech, last=True)
    monitor_for(decoder, recording.channels).check(scorer.health())
    return outputs


def _core_latency(decoder: Decoder, fs: float) -> float:
    columns = decoder.n_channels_ if decoder.fitted else 1
    sources = channel_sources(decoder, None, columns)
    layout = _core.Input(fs, 2, columns, sources, predictors_of(decoder).width)
    return _core.Scorer(to_entries(decoder, "decoder."), layout, learn=False).latency


def input_quality(recording: Recording, window: float, count: int) -> dict[str, Floats]:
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

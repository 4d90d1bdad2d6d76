"""A decoder and a smoother: what gets fitted, saved, streamed and embedded."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from harken import _model, _presets, decoders
from harken._base import checks, files, model_file
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Searchable, afresh, restored_on_error
from harken._fitting.folds import regrouped
from harken._fitting.leaks import Leakage, learn_leaks, without_leaks
from harken.decoders import _adaptive, _boundary
from harken.decoders import _base as decoding
from harken.decoders._base import Decoder, DecoderLike
from harken.decoders._cohort import Cohort
from harken.decoders._findings import warn_of_findings
from harken.decoders._regressor import Estimator, Regressor, is_regressor
from harken.frontend._front_end import FrontEnd
from harken.recording import Recording, as_recordings, channel_names, window_count
from harken.smoothers._base import SCORE_KINDS, Posterior, Smoother, has_evidence, lag_of
from harken.stream import Stream
from harken.track import Track, track_of, window_ends
from harken.validation import Validation


class Tracker(Searchable):
    """Tells whom a listener attends to.

    Parameters
    ----------
    decoder, smoother : optional
        By default, those of the ``delay-search`` preset. Either may be your own subclass of
        `Decoder` or `Smoother`; such a tracker can be fitted, run and evaluated, but not streamed
        or saved. So can one with a scikit-learn regressor as its decoder (`decoders.Regressor`).

    Attributes
    ----------
    frontend_ : FrontEnd or None
        How the training signals were made from raw ones.
    validation_ : Validation or None
        Cross-validated accuracy on the training data; None without labels.
    notes : dict
        Texts and numbers that describe the model and are saved with it, such as the ``credit`` of
        a cohort's recordings. Add your own under names without a dot.
    """

    frontend_: FrontEnd | None = None
    validation_: Validation | None = None
    leakage_: Leakage | None = None  # for a user's decoder, which has no input stage

    def __init__(
        self, decoder: DecoderLike | Estimator | None = None, smoother: Smoother | None = None
    ):
        default_decoder, default_smoother = _presets.PRESETS[_presets.DEFAULT]()
        self.decoder = default_decoder if decoder is None else _as_decoder(decoder)
        self.smoother = default_smoother if smoother is None else smoother
        cohort = self.decoder.cohort if isinstance(self.decoder, decoders.Adaptive) else None
        self.notes: dict[str, Any] = {"credit": cohort.credit} if cohort and cohort.credit else {}
        check_pair(self)

    @classmethod
    def preset(cls, name: str) -> Self:
        """One of the named pairs of a decoder and a smoother, such as ``likelihood``."""
        return cls(*_presets.PRESETS[checks.choice("preset", name, _presets.PRESETS)]())

    @classmethod
    def cohort(cls, listeners: Iterable[Recording | Iterable[Recording]]) -> Self:
        """An ``adaptive`` tracker that starts from other listeners, and so needs no calibration.

        It serves any subset of their channels, in any reference and unit, and learns as it runs.
        `fit` adds a newcomer's own recordings to it.

        Parameters
        ----------
        listeners : iterable of lists of Recording
            One list for each. They are read one at a time, so a generator saves memory.
        """
        cohort = Cohort.of(listeners, decoders.Likelihood())
        decoder = _adaptive.for_cap(decoders.Adaptive(cohort=cohort))
        tracker = cls(decoder, cls.preset("adaptive").smoother)
        tracker.frontend_ = FrontEnd(fs=cohort.rate)
        return tracker

    @classmethod
    def starter(cls) -> Self:
        """The `cohort` that ships with harken: nine listeners with 64 channels of the 10-10 system.

        They all heard one passage of one talker, so never score it on that passage. The recordings
        are the Technical University of Denmark's, for non-commercial use.
        """
        return cls.load(model_file.STARTER)

    def for_cap(self, channels: Sequence[str], montage: Any = None) -> Self:
        """A tracker for these channels that knows only this one's `cohort`.

        `track` and `stream` do this themselves if the data lack one of the model's channels. Call
        it to save a model for a device, or for channels whose names are not of the 10-5 system.
        It refuses a cap on which the cohort shows next to no response.

        Parameters
        ----------
        channels : sequence of str
        montage : mne.channels.DigMontage or str, optional
            Their positions, a file of them, or the name of one of MNE's standard montages.
        """
        decoder = _adaptive.for_cap(self.decoder, channel_names(channels), montage)
        tracker = with_decoder(self, decoder)
        tracker.validation_ = None
        return tracker

    @classmethod
    def auto(cls, recordings: Recording | Iterable[Recording]) -> Self:
        """Fit each trained decoder, and keep the one with the best cross-validated accuracy.

        Being the best of three, that accuracy is slightly optimistic.
        """
        recordings = as_recordings(recordings)
        if not any(recording.labelled for recording in recordings):
            raise InputError("choosing a decoder needs recordings with attended, found none")
        candidates = cls().decoder, decoders.CCA(), decoders.LeastSquares()
        return max((cls(decoder).fit(recordings) for decoder in candidates), key=validated)

    def set_params(self, **settings: Any) -> Self:
        """Change any of what `get_params` names. Fit again afterwards."""
        if "decoder" in settings:
            settings["decoder"] = _as_decoder(settings["decoder"])
        return super().set_params(**settings)

    def fit(self, recordings: Recording | Iterable[Recording], y: None = None) -> Self:
        """Fit the decoder, then the smoother on the decoder's cross-validated scores.

        ``y`` is for scikit-learn, and unused: recordings carry their labels.
        """
        recordings = as_recordings(recordings)
        with restored_on_error(self, self.decoder, self.smoother):  # warnings may be errors too
            fit_held_out(self, regrouped(recordings))
            getattr(self.decoder, "__dict__", {}).pop("trainer_", None)  # its sums may be large
            warn_of_findings(self.decoder, recordings)
        return self

    def score(self, recordings: Recording | Iterable[Recording], y: None = None) -> float:
        """The share of the time that the causal track is right, for scikit-learn's searches.

        An estimate counts from when it is available, so a smoother's lag is not free.
        """
        tracks, labels = [], []
        for recording in as_recordings(recordings):
            track = self.track(recording)
            arrival = np.arange(len(track)) + math.ceil(track.latency / track.window - 1e-9)
            attended = recording.window_labels(track.window, len(track))
            tracks.append(track.probability)
            labels.append(attended.take(arrival, mode="clip"))
        return _accuracy(tracks, labels)

    def window_accuracy(self, recordings: Recording | Iterable[Recording], y: None = None) -> float:
        """The share of single windows that the decoder alone gets right."""
        recordings = as_recordings(recordings)
        scores = [outputs_of(self, recording)["scores"] for recording in recordings]
        pairs = zip(recordings, scores, strict=True)
        labels = [r.window_labels(self.decoder.window, len(rows)) for r, rows in pairs]
        return _accuracy(scores, labels)

    def track(
        self, recording: Recording, causal: bool = True, *, learn: bool | None = None
    ) -> Track:
        """Track a whole recording as a stream would or, if not ``causal``, from all of the data.

        ``learn`` is as for `stream`. The tracker itself never changes.
        """
        self._check_recording(recording)
        window, kind = self.decoder.window, self.decoder.score_kind
        outputs = outputs_of(self, recording, checks.optional_flag("learn", learn))
        scores = outputs["scores"]
        posterior = self.smoother.posterior(scores, causal=causal, window=window, score_kind=kind)
        if not has_evidence(scores).any():
            checks.warn(
                "no window holds evidence: the data are missing or flat, or the talkers alike"
            )
        latency = latency_of(self, recording) if causal else math.inf
        time = window_ends(0, len(scores), window)
        return track_of(outputs | Posterior(*posterior)._asdict(), time, latency, window)

    def stream(
        self,
        talkers: int = 2,
        fs: float | None = None,
        channels: Sequence[str] | int | None = None,
        *,
        learn: bool | None = None,
    ) -> Stream[Tracker]:
        """Start tracking prepared signals block by block.

        Parameters
        ----------
        talkers : int
        fs : float, optional
            Rate of the blocks. By default, as fitted.
        channels : sequence of str, or int, optional
            The names of the blocks' channels, or their number. By default, as fitted.
        learn : bool, optional
            Whether to learn while tracking. By default, as the decoder's ``learn`` setting says.
            Every tracker accepts False.
        """
        decoder = _model.core_decoder(self, "streamed")
        if fs is None and not decoder.fitted:
            raise InputError("the tracker is not fitted: call fit first, or give fs")
        names = None
        if channels is None:
            columns = decoder.n_channels_ if decoder.fitted else None
        elif isinstance(channels, int | np.integer):
            columns = checks.integer("channels", channels, 1)
        else:
            names = channel_names(channels)
            columns = len(names)
        decoder = copy.copy(decoding.for_channels(decoder, names))
        entries = _model.to_entries(with_decoder(self, decoder))
        rate = decoder.fs_ if fs is None else fs
        restore = partial(_model.from_entries, Tracker)
        return Stream(entries, decoder, talkers, rate, columns, names, learn, restore)

    def save(self, path: files.PathLike) -> None:
        """Write a model file, which the C library reads too."""
        model_file.write(path, _model.to_entries(self))

    def frozen(self) -> Self:
        """A copy that tracks as this one does with ``learn=False``, and cannot learn.

        It lacks all that only learning needs, so its file loads on a microcontroller.
        """
        entries = copy.deepcopy(_model.to_entries(self))
        if isinstance(self.decoder, decoders.Adaptive):
            entries["decoder.kind"] = "Likelihood"  # which takes only the entries that it knows
        return _model.from_entries(type(self), entries)

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Read a model file. It holds no code, so it is safe to open whoever made it."""
        try:
            return _model.from_entries(cls, model_file.read(path))
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def fitted(self) -> bool:
        """Whether the decoder has been fitted, here or before the model was saved."""
        return super().fitted or bool(getattr(self.decoder, "fitted", False))

    @property
    def audio_delay(self) -> float | None:
        """The audio delay in seconds of the equipment that the model was made on, if it is known.

        `fit` takes it from the recordings, and the live commands use it unless they are given one.
        """
        delay = self.notes.get("audio_delay")
        return None if delay is None else checks.number("audio_delay", delay, -10, 10)

    def __repr__(self) -> str:
        return f"Tracker({self.decoder!r}, {self.smoother!r})"

    def _check_recording(self, recording: Recording) -> None:
        if not isinstance(recording, Recording):
            hint = ": harken.load gives a list, so take one item" if type(recording) is list else ""
            raise InputError(
                f"recording must be a Recording, found {type(recording).__name__}{hint}"
            )
        if not window_count(recording, self.decoder.window):
            raise InputError(
                f"recording must last at least one window of {self.decoder.window:g} s, "
                f"found {recording.duration:g} s"
            )
        _check_talkers([recording])
        ours, theirs = self.frontend_, recording.frontend
        if ours is None or theirs is None or theirs == ours:
            return
        if not decoding.has_cohort(self.decoder):
            checks.warn("the recording was prepared with another front end than the model's")
        elif theirs.envelope != ours.envelope:  # a cohort follows any reference, rate and band
            checks.warn(
                f"the recording has {theirs.envelope} envelopes, and the model {ours.envelope} ones"
            )


T = TypeVar("T", bound=Tracker)


def fit_held_out(tracker: Tracker, recordings: list[Recording]) -> tuple[list[Floats], list[Ints]]:
    """Fit the tracker, and return the held-out scores and labels that its smoother learned from."""
    frontend = recordings[0].frontend
    if other := next((r for r in recordings if r.frontend != frontend), None):
        raise InputError(
            f"recordings must share one front end, found {frontend!r} and {other.frontend!r}"
        )
    _check_talkers(recordings)
    check_pair(tracker)
    decoder, window = tracker.decoder, tracker.decoder.window
    leakage = None
    if not decoding.runs_in_core(decoder):
        leakage = learn_leaks(recordings, getattr(decoder, "remove_leakage", True))
        recordings = [without_leaks(leakage, recording) for recording in recordings]
    if isinstance(decoder, Decoder):
        held_out = decoder.fit_held_out(recordings)
    else:
        held_out = decoding.cross_validated(decoder, recordings)
        _boundary.fit(decoder, recordings)
    scores = [decoding.checked_scores(rows, recording, window) for recording, rows in held_out]
    if not any(map(len, scores)):
        longest = max(recording.duration for recording, _ in held_out)
        raise InputError(
            f"window must fit in the held-out recordings, of up to {longest:g} s, "
            f"found {window:g} s"
        )
    labels = [recording.window_labels(window, len(rows)) for recording, rows in held_out]
    smoother = tracker.smoother
    with nullcontext() if model_file.is_built_in(smoother) else afresh(smoother):
        smoother.fit(*copy.deepcopy((scores, labels)), window, score_kind=decoder.score_kind)
    tracker.frontend_, tracker.validation_ = frontend, Validation.of(scores, labels)
    tracker.leakage_ = leakage
    delays = [r.audio_delay for r in recordings if r.audio_delay is not None]
    if delays:  # the last recording is the likeliest to be of today's equipment
        tracker.notes = tracker.notes | {"audio_delay": delays[-1]}
    return scores, labels


def validated(tracker: Tracker) -> float:
    """The cross-validated accuracy, by which fits are compared."""
    return tracker.validation_.accuracy if tracker.validation_ else 0.0


def outputs_of(
    tracker: Tracker, recording: Recording, learn: bool | None = None
) -> dict[str, Floats]:
    """The decoder's outputs for each window, by name. ``scores`` is always among them."""
    return decoding.decode(tracker.decoder, without_leaks(tracker.leakage_, recording), learn)


def latency_of(tracker: Tracker, recording: Recording) -> float:
    """Seconds past a window's end that the causal estimate of it waits for, in this recording."""
    decoder = tracker.decoder
    lag = lag_of(tracker.smoother, recording.n_talkers, decoder.window, decoder.score_kind)
    return lag + decoding.latency_at(decoder, recording.fs)


def with_decoder(tracker: T, decoder: DecoderLike) -> T:
    """A copy of the tracker with another decoder, and all else as it is."""
    copied = copy.copy(tracker)
    copied.decoder, copied.smoother = decoder, copy.copy(tracker.smoother)
    copied.notes = dict(tracker.notes)
    return copied


def check_pair(tracker: Tracker) -> None:
    """Refuse parts that are not a decoder and a smoother, or whose scores do not match."""
    decoder, smoother = tracker.decoder, tracker.smoother
    needed = ("window", "latency", "score_kind", "fit", "scores")
    missing = [name for name in needed if name not in dir(decoder)]
    if missing:
        hint = ": Tracker.preset takes a name" if isinstance(decoder, str) else ""
        raise InputError(
            f"decoder must have {', '.join(needed)}; {decoder!r} lacks {missing[0]}{hint}"
        )
    checks.positive("the decoder's window", decoder.window)
    checks.choice("the decoder's score_kind", decoder.score_kind, SCORE_KINDS)
    if not isinstance(smoother, Smoother):
        raise InputError(f"smoother must be a harken.smoothers.Smoother, found {smoother!r}")
    if decoder.score_kind not in smoother.score_kinds:
        raise InputError(
            f"{type(smoother).__name__} takes {' or '.join(smoother.score_kinds)} "
            f"scores, but {type(decoder).__name__} gives {decoder.score_kind} ones"
        )


def _accuracy(scores: list[Floats], labels: list[Ints]) -> float:
    if (validation := Validation.of(scores, labels)) is None:
        raise InputError("recordings must hold a window with a label and data, found none")
    return validation.accuracy


def _as_decoder(decoder: Any) -> DecoderLike:
    return Regressor(decoder) if is_regressor(decoder) else decoder


def _check_talkers(recordings: list[Recording]) -> None:
    if any(recording.n_talkers < 2 for recording in recordings):
        raise InputError("envelopes must hold at least 2 talkers to tell apart, found 1")

"""A decoder and a smoother: what gets fitted, saved, streamed and embedded."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from harken import _core, _presets, decoders, smoothers
from harken._base import checks, files, model_file
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Entries, Entry
from harken._base.searchable import Searchable
from harken.decoders._base import Decoder, DecoderLike, checked_scores, decode
from harken.decoders._base import fit_held_out as fit_by_folds
from harken.decoders._cohort import Cohort
from harken.decoders._findings import fit_findings
from harken.recording import Recording, as_recordings, channel_names
from harken.smoothers._base import SCORE_KINDS, Posterior, Smoother, has_evidence
from harken.stream import Stream
from harken.track import Track, window_ends
from harken.validation import Validation

if TYPE_CHECKING:
    from harken.frontend import FrontEnd


class Tracker(Searchable):
    """Tells whom a listener attends to.

    Parameters
    ----------
    decoder, smoother : optional
        By default, those of the ``likelihood`` preset. Either may be your own subclass of `Decoder`
        or `Smoother`; such a tracker can be fitted, run and evaluated, but not streamed or saved.

    Attributes
    ----------
    frontend_ : FrontEnd or None
        How the training signals were made from raw ones.
    validation_ : Validation or None
        Cross-validated accuracy on the training data; None without labels.
    """

    frontend_: FrontEnd | None = None
    validation_: Validation | None = None

    def __init__(self, decoder: DecoderLike | None = None, smoother: Smoother | None = None):
        default_decoder, default_smoother = _presets.PRESETS[_presets.DEFAULT]()
        self.decoder = default_decoder if decoder is None else decoder
        self.smoother = default_smoother if smoother is None else smoother
        self.notes: Entries = {}  # the entries of a model file that only describe it
        self._check_pair()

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
        from harken.frontend import FrontEnd

        tracker = cls.preset("adaptive")
        cohort = Cohort.of(listeners, decoders.Likelihood(remove_leakage=True))
        tracker.decoder = decoders.Adaptive(cohort=cohort)._for_cap()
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
        """From a `cohort` tracker, one for these channels that has learned nothing yet.

        `track` and `stream` do this themselves for channels with the cohort's names. Call it to
        save a model for the C API, or to interpolate to other electrodes.

        Parameters
        ----------
        channels : sequence of str
        montage : mne.channels.DigMontage or str, optional
            Their positions, a file of them, or the name of one of MNE's standard montages.
        """
        if not isinstance(self.decoder, decoders.Adaptive):
            raise InputError("only a tracker from a cohort can serve another cap")
        tracker = self._with(self.decoder._for_cap(channel_names(channels), montage))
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
        candidates = decoders.Likelihood(), decoders.CCA(), decoders.LeastSquares()
        fitted = (cls(decoder).fit(recordings) for decoder in candidates)
        return max(fitted, key=lambda t: t.validation_.accuracy if t.validation_ else 0.0)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The decoder and the smoother and, if ``deep``, their settings as ``decoder__window``."""
        found = parts = super().get_params()
        for role, part in parts.items():
            if deep and hasattr(part, "get_params"):
                found = found | {f"{role}__{k}": v for k, v in part.get_params().items()}
        return found

    def set_params(self, **settings: Any) -> Self:
        """Change any of what `get_params` names. Fit again afterwards."""
        known = self._setting_names()
        nested = {key: key.split("__", 1) for key in settings if key.partition("__")[2]}
        nested = {key: path for key, path in nested.items() if path[0] in known}
        super().set_params(**{key: value for key, value in settings.items() if key not in nested})
        for key, (role, name) in nested.items():
            getattr(self, role).set_params(**{name: settings[key]})
        return self

    def fit(self, recordings: Recording | Iterable[Recording], y: None = None) -> Self:
        """Fit the decoder, then the smoother on the decoder's cross-validated scores.

        ``y`` is for scikit-learn, and unused: recordings carry their labels.
        """
        recordings = as_recordings(recordings)
        with self._fitting(self.decoder, self.smoother):  # a warning may have been made an error
            self._fit(recordings)
            for finding in fit_findings(self.decoder, recordings):
                checks.warn(finding)
        return self

    def score(self, recordings: Recording | Iterable[Recording], y: None = None) -> float:
        """The share of single windows that the decoder gets right, for scikit-learn's searches."""
        recordings = as_recordings(recordings)
        scores = [self._decoded(recording)["scores"] for recording in recordings]
        pairs = zip(recordings, scores, strict=True)
        labels = [r.window_labels(self.decoder.window, len(rows)) for r, rows in pairs]
        if (validation := Validation.of(scores, labels)) is None:
            raise InputError("recordings must hold a window with a label and data, found none")
        return validation.accuracy

    def track(
        self, recording: Recording, causal: bool = True, *, learn: bool | None = None
    ) -> Track:
        """Track a whole recording: as a stream would, or with each row from all of the data.

        ``learn`` is as for `stream`. The tracker itself never changes.
        """
        self._check_recording(recording)
        learn = checks.optional_flag("learn", learn)
        if causal and self._in_core():
            channels = recording.channels or recording.n_channels
            stream = self.stream(recording.n_talkers, recording.fs, channels, learn=learn)
            track = Track.join(
                [stream.push(recording.neural, recording.envelopes), stream.finish()]
            )
            self.smoother._check(cast(Floats, track.scores), self.decoder.score_kind)
        else:
            track = self._in_two_passes(recording, causal, learn)
        if not has_evidence(cast(Floats, track.scores)).any():
            checks.warn(
                "no window holds evidence: the data are missing or flat, or the talkers alike"
            )
        return track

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
            Whether to learn while tracking. By default, as the tracker does by habit. Every
            tracker accepts False.
        """
        decoder = self._core_decoder("streamed")
        names = None
        if channels is not None and not isinstance(channels, int | np.integer):
            names = channel_names(channels)
        decoder = copy.copy(decoder._suited_to(names))
        entries = self._with(decoder)._entries()
        if fs is None and not decoder.fitted:
            raise InputError("the tracker is not fitted: call fit first, or give fs")
        if names is not None:
            columns: int | None = len(names)
        elif channels is not None:
            columns = checks.integer("channels", channels, 1)
        else:
            columns = decoder.n_channels_ if decoder.fitted else None
        rate = decoder.fs_ if fs is None else fs
        return Stream(
            entries, decoder, talkers, rate, columns, names, learn, Tracker._having_learned
        )

    def save(self, path: files.PathLike) -> None:
        """Write a model file, which the C library reads too."""
        model_file.write(path, self._entries())

    def frozen(self) -> Self:
        """A copy that tracks as this one does with ``learn=False``, and cannot learn.

        It lacks all that only learning needs, so its file loads on a microcontroller.
        """
        tracker = self._from_entries(copy.deepcopy(self._entries()))
        if isinstance(tracker.decoder, decoders.Adaptive):
            tracker.decoder = tracker.decoder._frozen()
        return tracker

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Read a model file. It holds no code, so it is safe to open whoever made it."""
        try:
            return cls._from_entries(model_file.read(path))
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def fitted(self) -> bool:
        """Whether the decoder has been fitted, here or before the model was saved."""
        return super().fitted or bool(getattr(self.decoder, "fitted", False))

    @property
    def audio_delay(self) -> float | None:
        """Of the equipment that the model was made on, in seconds; None if it is not known.

        `fit` takes it from the recordings, and the live commands use it unless they are given one.
        """
        delay = self.notes.get("audio_delay")
        return None if delay is None else checks.number("audio_delay", delay, -10, 10)

    @property
    def _notes(self) -> Entries:
        return self.notes

    def __repr__(self) -> str:
        return f"Tracker({self.decoder!r}, {self.smoother!r})"

    def _with(self, decoder: Decoder) -> Self:
        tracker = copy.copy(self)
        tracker.decoder, tracker.smoother = decoder, copy.copy(self.smoother)
        return tracker

    def _with_audio_delay(self, delay: float | None) -> Self:
        """For equipment with that delay. What the decoder has found was relative to the old one."""
        tracker = self._with(copy.copy(self._core_decoder("saved")))
        if delay is not None:
            if delay != (self.audio_delay or 0) and "delay_" in vars(tracker.decoder):
                vars(tracker.decoder)["delay_"] = 0.0
            tracker.notes = self.notes | {"audio_delay": np.array(delay, dtype=np.float64)}
        return tracker

    def _check_pair(self) -> None:
        needed = ("window", "latency", "score_kind", "fit", "scores")
        missing = [name for name in needed if name not in dir(self.decoder)]
        if missing:
            hint = ": Tracker.preset takes a name" if isinstance(self.decoder, str) else ""
            raise InputError(
                f"decoder must have {', '.join(needed)}; {self.decoder!r} lacks {missing[0]}{hint}"
            )
        checks.positive("the decoder's window", self.decoder.window)
        checks.choice("the decoder's score_kind", self.decoder.score_kind, SCORE_KINDS)
        if not isinstance(self.smoother, Smoother):
            raise InputError(
                f"smoother must be a harken.smoothers.Smoother, found {self.smoother!r}"
            )
        if self.decoder.score_kind not in self.smoother.score_kinds:
            raise InputError(
                f"{type(self.smoother).__name__} takes {' or '.join(self.smoother.score_kinds)} "
                f"scores, but {type(self.decoder).__name__} gives {self.decoder.score_kind} ones"
            )

    def _check_recording(self, recording: Recording) -> None:
        if not isinstance(recording, Recording):
            hint = ": harken.load gives a list, so take one item" if type(recording) is list else ""
            raise InputError(
                f"recording must be a Recording, found {type(recording).__name__}{hint}"
            )
        if not recording._windows(self.decoder.window):
            raise InputError(
                f"recording must last at least one window of {self.decoder.window:g} s, "
                f"found {recording.duration:g} s"
            )
        _check_talkers([recording])
        ours, theirs = self.frontend_, recording.frontend
        if ours is None or theirs is None or theirs == ours:
            return
        if getattr(self.decoder, "cohort", None) is None:
            checks.warn("the recording was prepared with another front end than the model's")
        elif theirs.envelope != ours.envelope:  # a cohort follows any reference, rate and band
            checks.warn(
                f"the recording has {theirs.envelope} envelopes, and the model {ours.envelope} ones"
            )

    def _fit(self, recordings: list[Recording]) -> tuple[list[Floats], list[Ints]]:
        """Fit, and return the held-out scores and labels that the smoother learned from."""
        frontend = _shared_front_end(recordings)
        _check_talkers(recordings)
        self._check_pair()
        with self._fitting(self.decoder, self.smoother):
            if isinstance(self.decoder, Decoder):
                held_out = self.decoder.fit_held_out(recordings)
            else:
                held_out = fit_by_folds(self.decoder, recordings)
            window = self.decoder.window
            scores = [checked_scores(rows, recording, window) for recording, rows in held_out]
            if not any(map(len, scores)):
                longest = max(recording.duration for recording, _ in held_out)
                raise InputError(
                    f"window must fit in the held-out recordings, of up to {longest:g} s, "
                    f"found {window:g} s"
                )
            labels = [recording.window_labels(window, len(rows)) for recording, rows in held_out]
            self.smoother.fit(scores, labels, window, score_kind=self.decoder.score_kind)
            self.frontend_, self.validation_ = frontend, Validation.of(scores, labels)
            delays = [r.audio_delay for r in recordings if r.audio_delay is not None]
            if delays:  # the last recording is the likeliest to be of today's equipment
                self.notes = self.notes | {"audio_delay": np.array(delays[-1])}
        return scores, labels

    def _settings_of_fit(self) -> Iterable[str]:
        return ()  # each part watches its own

    def _in_two_passes(self, recording: Recording, causal: bool, learn: bool | None) -> Track:
        """All the scores, then the smoother: offline, or for a part that is written in Python."""
        window, kind = self.decoder.window, self.decoder.score_kind
        outputs = self._decoded(recording, learn)
        scores = outputs["scores"]
        posterior = self.smoother.posterior(scores, causal=causal, window=window, score_kind=kind)
        latency = self._latency(recording) if causal else math.inf
        time = window_ends(0, len(scores), window)
        return Track._of(outputs | Posterior(*posterior)._asdict(), time, latency, window)

    def _decoded(self, recording: Recording, learn: bool | None = None) -> dict[str, Floats]:
        return decode(self.decoder, recording, learn)

    def _latency(self, recording: Recording) -> float:
        decoder = self.decoder
        lag = self.smoother._latency(recording.n_talkers, decoder.window, decoder.score_kind)
        if isinstance(decoder, Decoder) and not decoder._overrides("latency"):
            latency = decoder._latency(recording.fs)
        else:
            latency = decoder.latency
        return lag + checks.number("the decoder's latency", latency, 0)

    def _in_core(self) -> bool:
        decoder = self.decoder
        return isinstance(decoder, Decoder) and decoder._in_core() and self.smoother._in_core()

    def _core_decoder(self, use: str) -> Decoder:
        """The decoder, if the core can run both parts."""
        if self._in_core():
            return cast(Decoder, self.decoder)
        role = "decoder" if self.smoother._in_core() else "smoother"
        found = type(getattr(self, role)).__name__
        raise InputError(f"only harken's own {role}s can be {use}, found {found}")

    def _entries(self, prefix: str = "") -> Entries:
        decoder = self._core_decoder("saved")
        if decoder.trained and not decoder.fitted:
            raise InputError("the tracker is not fitted: call fit first")
        decoder._warn_if_changed()
        self.smoother._warn_if_changed()
        entries = decoder._entries("decoder.") | self.smoother._entries_for(decoder.score_kind)
        if self.frontend_ is not None:
            entries |= self.frontend_._entries("frontend.")
        if self.validation_ is not None and not decoder._changed_settings():
            entries["validation"] = np.array(self.validation_, dtype=np.float64)
        return self.notes | entries

    @classmethod
    def _having_learned(cls, entries: Entries, learned: Entries) -> Self:
        """The model that a running core began with, and the entries that it has changed."""
        return cls._from_entries(_core.with_learned(cast(Any, entries), cast(Any, learned)))

    @classmethod
    def _from_entries(cls, entries: Mapping[str, Entry], prefix: str = "") -> Self:
        """From entries that the core has checked, and so name only harken's own kinds."""
        decoder = getattr(decoders, str(entries["decoder.kind"]))._from_entries(entries, "decoder.")
        smoother = getattr(smoothers, str(entries["smoother.kind"]))
        tracker = cls(decoder, smoother._from_entries(entries, "smoother."))
        if "frontend.kind" in entries:
            from harken.frontend import FrontEnd

            tracker.frontend_ = FrontEnd._from_entries(entries, "frontend.")
        tracker.notes = {key: entry for key, entry in entries.items() if "." not in key}
        if "validation" in entries:
            tracker.validation_ = Validation(*np.asarray(tracker.notes.pop("validation")).tolist())
        return tracker


def _check_talkers(recordings: list[Recording]) -> None:
    if any(recording.n_talkers < 2 for recording in recordings):
        raise InputError("envelopes must hold at least 2 talkers to tell apart, found 1")


def _shared_front_end(recordings: Sequence[Recording]) -> FrontEnd | None:
    first = recordings[0].frontend
    for recording in recordings:
        if recording.frontend != first:
            raise InputError(
                f"recordings must share one front end, found {first!r} and {recording.frontend!r}"
            )
    return first


def fit_held_out(tracker: Tracker, recordings: list[Recording]) -> tuple[list[Floats], list[Ints]]:
    return tracker._fit(recordings)


def latency_of(tracker: Tracker, recording: Recording) -> float:
    return tracker._latency(recording)


def check_pair(tracker: Tracker) -> None:
    tracker._check_pair()


def with_decoder(tracker: Tracker, decoder: DecoderLike) -> Tracker:
    return tracker._with(cast(Decoder, decoder))

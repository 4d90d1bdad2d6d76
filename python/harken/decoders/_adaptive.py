"""The likelihood decoder that learns while it tracks."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import Entry
from harken._fitting.covariance import precision, principal_axes
from harken.decoders import _caps, _response, _start
from harken.decoders._base import HeldOut, fit_held_out
from harken.decoders._cohort import Cohort, Members
from harken.decoders._likelihood import Encoding, Likelihood
from harken.recording import Recording

COHORT_SECONDS = 50.0  # of a newcomer's background that the cohort's counts for
_FREE_SETTINGS = "learn", "memory", "switch_rate"


@dataclass(eq=False, repr=False)
class Adaptive(Likelihood):
    """`Likelihood` that finds its delay, follows the gain, and goes on learning without labels.

    Every ten seconds it labels what it has just heard, and refits the background and the response.
    It keeps only what shows a response to the speech, and never sound that leaks into the
    electrodes. `Tracker.cohort` makes one that needs no calibration.

    Parameters
    ----------
    learn : bool
        Whether it learns while tracking, unless it is told otherwise.
    memory : float
        Seconds of listening over which the response is forgotten. The background's are a fifth.
    switch_rate : float
        Switches of attention per second that its own labels expect.
    cohort : optional
        Other listeners, as `Tracker.cohort` sets them. `fit` then starts from theirs.

    The rest are those of `Likelihood`.
    """

    window: float = 0.25
    _: KW_ONLY
    max_delay: float = 0.25
    follow_gain: bool = True
    learn: bool = True
    memory: float = 1800.0
    switch_rate: float = 0.02
    cohort: Cohort | None = None

    @property
    def learned_seconds(self) -> float:
        """How much it remembers from tracking, or from a `fit` that began with a cohort."""
        tallies = vars(self).get("tallies_")
        return 0.0 if tallies is None else float(tallies.flat[0]) / self.rate_

    def _for_cap(self, channels: Sequence[str] | None = None, montage: Any = None) -> Self:
        """A fitted copy that knows only the cohort, on these channels or else on the cohort's."""
        if self.cohort is None:
            raise InputError("only a tracker from a cohort can serve another cap")
        cohort = self.cohort if channels is None else self.cohort.on(channels, montage)
        decoder = copy.copy(self)
        decoder.cohort = cohort
        with decoder._fitting():
            decoder.fs_ = decoder.rate_ = cohort.rate
            decoder.n_channels_, decoder.channels_ = cohort.n_channels, cohort.channels
            decoder.scale_ = 1.0
            decoder._start_from(cohort, [])
            decoder.delay_ = getattr(self, "delay_", 0.0)
        return decoder

    def _frozen(self) -> Likelihood:
        """The `Likelihood` that scores as this one does without learning."""
        known = _core.known_entries("decoder", "Likelihood")
        entries = {k: v for k, v in self._entries("decoder.").items() if k in known}
        return Likelihood._from_entries(entries, "decoder.")

    def _suited_to(self, channels: Sequence[str] | None) -> Self:
        impersonal = self.fitted and self.cohort is not None and not self.learned_seconds
        if not (impersonal and channels and self.channels_):
            return self
        return self if set(channels) == set(self.channels_) else self._for_cap(channels)

    def _settings_of_fit(self) -> Iterable[str]:
        return [name for name in super()._settings_of_fit() if name not in _FREE_SETTINGS]

    def _learn_input(self, recordings: Sequence[Recording]) -> None:
        checks.number("memory", self.memory, 60, 1e9)
        if self.cohort is None:
            return super()._learn_input(recordings)
        fullest = max(recordings, key=lambda recording: recording.n_channels)
        if self.cohort.channels and fullest.channels:
            known, _ = _caps.by_name(self.cohort.channels, fullest.channels)
            recordings = [_picked(recording, known) for recording in recordings]
        elif fullest.n_channels != self.cohort.n_channels:
            raise InputError(
                f"neural must have the cohort's {self.cohort.n_channels} channels unless both "
                f"have names, found {fullest.n_channels}"
            )
        super()._learn_input(recordings)
        self.rate_ = self.cohort.rate
        return None

    def _fit(self, recordings: list[Recording]) -> None:
        if self.cohort is None:
            super()._fit(recordings)
            self._start_from_own_fit(recordings)
        elif self.cohort.channels and self.channels_:
            self._start_from(self.cohort.on(self.channels_), recordings)
        else:
            self._start_from(self.cohort, recordings)

    def _fit_held_out(self, recordings: list[Recording]) -> HeldOut:
        if self.cohort is not None or self._overrides("fit"):
            return fit_held_out(self, recordings)
        held_out = super()._fit_held_out(recordings)
        self._start_from_own_fit(recordings)
        return held_out

    def _with(self, model: Encoding) -> Self:
        return super()._with(model).set_params(learn=False)

    def _refitted(self, sums: _response.ResponseSums, recordings: list[Recording]) -> Self:
        refitted = super()._refitted(sums, recordings).set_params(learn=self.learn)
        refitted._start_from_own_fit(recordings)
        return refitted

    def _start_from_own_fit(self, recordings: list[Recording]) -> None:
        own = self._whole_fit()
        variances = 1 / np.sum(self.projection_**2, axis=0)
        seconds = sum(recording.duration for recording in recordings)
        start = _start.start(
            Members(self._autocovariance, own.attended[None]),
            own.gram,
            _start.pattern_covariance(own.attended[None], variances).diagonal(),
            self.rate_,
            directions=len(own.directions),
            background_seconds=max(seconds, 1),
            own_seconds=seconds,
            ignored=own.ignored,
        )
        self._adopt(start._replace(directions=own.directions[None]))

    def _start_from(self, cohort: Cohort, recordings: list[Recording]) -> None:
        """Set up the cohort's model, and let it study the recordings."""
        variances, axes = principal_axes(cohort.covariance())
        self.precision_ = _in_any_reference(precision(variances, axes))
        size = min(checks.integer("components", self.components, 1, 256), len(variances))
        members = cohort.members(axes[:, :size])
        # The whitening turns with the components, so they may be those that suit the prior.
        patterns, turn = np.linalg.eigh(
            _start.pattern_covariance(members.responses, variances[:size])
        )
        self.projection_ = axes[:, :size] @ turn
        members = Members(turn.T @ members.autocovariance @ turn, members.responses @ turn)
        directions = min(_response.DIRECTIONS, size)
        self._adopt(
            _start.start(
                members,
                cohort.gram,
                patterns,
                self.rate_,
                directions=directions,
                background_seconds=COHORT_SECONDS,
            )
        )
        nothing = np.zeros((*members.responses.shape[1:3], directions))
        whitening = np.zeros((len(members.autocovariance), size, directions))
        self._adopt(Encoding(whitening, nothing, nothing, 1.0))
        self.delay_ = 0.0
        self._study(recordings)

    def _study(self, recordings: list[Recording]) -> None:
        talkers = max((recording.n_talkers for recording in recordings), default=1)
        learner = _core.Learner(self._entries(), self.n_channels_, talkers, self.rate_)
        learner.refit()
        for neural, envelopes, attended in map(self._filled, recordings):
            padded = np.pad(envelopes, ((0, 0), (0, talkers - envelopes.shape[1])))
            learner.study(neural, padded, attended, 0)
        learned: Mapping[str, Any] = learner.learned()
        vars(self).update({k: v.item() if v.ndim == 0 else v for k, v in learned.items()})
        if recordings and not self.learned_seconds:
            raise InputError(
                "recordings must hold at least 1 s of unbroken neural data, found less"
            )

    def _outputs(self, recording: Recording, learn: bool | None = None) -> dict[str, Floats]:
        suited = self._suited_to(recording.channels)
        return Likelihood._outputs(suited, recording, learn)

    @classmethod
    def _from_entries(cls, entries: Mapping[str, Entry], prefix: str = "") -> Self:
        decoder = super()._from_entries(entries, prefix)
        if f"{prefix}cohort.kind" in entries:
            decoder.cohort = Cohort._from_entries(entries, f"{prefix}cohort.")
            decoder._note_settings()
        return decoder


def _picked(recording: Recording, wanted: Sequence[str]) -> Recording:
    if recording.channels is None:
        return recording
    return recording.pick([name for name in recording.channels if name in wanted])


def _in_any_reference(precision: Floats) -> Floats:
    """The precision if what all channels have in common may be anything."""
    common = precision.sum(axis=1)
    return precision - np.outer(common, common) / common.sum()

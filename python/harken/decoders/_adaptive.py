"""The likelihood decoder that learns while it tracks."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from harken import _core
from harken._base import checks, model_file
from harken._base.channels import listed
from harken._base.checks import Floats, InputError
from harken._base.component import fitting, get_learned, learned_names, setting_names
from harken._base.model_file import stored_as, to_entries
from harken._base.montage import around_centre
from harken.decoders._base import Model, Trainer, for_channels, learn_input
from harken.decoders._cohort import Cohort
from harken.decoders._likelihood import Background, Encoding, Likelihood, LikelihoodTrainer
from harken.decoders._training import filled
from harken.recording import Recording


@stored_as("decoder", "Adaptive", watched=(*setting_names(Likelihood), "cohort"))
@dataclass(eq=False, repr=False)
class Adaptive(Likelihood):
    """`Likelihood` that finds its delay, follows the gain, and goes on learning without labels.

    Every ten seconds it labels what it has just heard, and refits the background and the response.
    It keeps only what later data show to be a response that tells the talkers apart, and it drops
    all that it has learned if that falls behind the model it began with. `Tracker.cohort` makes one
    that needs no calibration.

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

    The rest are those of `Likelihood`, but it takes no ``features``.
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
        """Seconds of data remembered from tracking, or from a `fit` that began with a cohort."""
        stored = (getattr(self, name, None) for name in ("tallies_", "pending_tallies_"))
        return sum((float(t.flat[0]) / self.rate_ for t in stored if t is not None), 0.0)

    def _trainer(self, recordings: list[Recording]) -> Trainer[Any]:
        checks.number("memory", self.memory, 60, 1e9)
        if self.features:
            raise InputError(f"features must be None for Adaptive, found {self.features!r}")
        if self.cohort is None:
            return OwnTrainer(copy.copy(self).set_params(learn=False), recordings)
        return CohortTrainer(self, self.cohort, recordings)


class Prior(NamedTuple):
    """What the core's learner starts from. Every matrix has an axis of layers first."""

    courses: Floats  # (lags, features, courses)
    prior_mean: Floats  # (1, courses, components)
    prior_modes: Floats  # (modes, courses, components)
    prior_variances: Floats
    prior_covariance: Floats  # (1, components, components)
    prior_ignored: float
    ignored_rest: Floats  # what an ignored talker evokes beside that share of the response
    estimate: Floats
    directions: Floats  # (1, directions, components)
    autocovariance: Floats  # (taps, components, components)
    background_samples: float


class OwnTrainer(LikelihoodTrainer):
    """Fits as `Likelihood` does, and makes that fit the prior from which the learner goes on."""

    def model(self, solution: Encoding, recordings: list[Recording]) -> Model:
        attended, ignored, directions, gram = self.full_response(solution)
        seconds, rate = sum(recording.duration for recording in recordings), self.stage.rate
        entries = _core.own_prior(
            self.autocovariance, self.variances, attended, ignored, gram, rate, seconds
        )
        return solution, Prior(**_fields(entries))._replace(directions=directions[None])


class Learned(NamedTuple):
    """What the core's learner gives back. All from the sums on is None until it has seen data."""

    whitening: Floats
    response: Floats
    ignored_response: Floats
    noise: float
    amplitude: float
    estimate: Floats
    directions: Floats
    autocovariance: Floats
    background_samples: float
    attended_sums: Floats | None = None
    ignored_sums: Floats | None = None
    grams: Floats | None = None
    leak_sums: Floats | None = None
    change_sums: Floats | None = None
    tallies: Floats | None = None
    pending_attended_sums: Floats | None = None
    pending_ignored_sums: Floats | None = None
    pending_grams: Floats | None = None
    pending_leak_sums: Floats | None = None
    pending_change_sums: Floats | None = None
    pending_tallies: Floats | None = None
    candidate: Floats | None = None
    probation: Floats | None = None


class CohortTrainer(Trainer[Adaptive]):
    """Starts from other listeners, and runs the core's learner over the recordings."""

    def __init__(self, decoder: Adaptive, cohort: Cohort, recordings: list[Recording]) -> None:
        fullest = max(recordings, key=lambda recording: recording.n_channels)
        named = cohort.channels and fullest.channels
        if not named and fullest.n_channels != cohort.n_channels:
            raise InputError(
                f"neural must have the cohort's {cohort.n_channels} channels unless both have "
                f"names, found {fullest.n_channels}"
            )
        self.start = for_cap(decoder, fullest.channels if named else None)
        if named and self.start.channels_:
            recordings = [_picked(recording, self.start.channels_) for recording in recordings]
        super().__init__(decoder, learn_input(decoder, recordings)._replace(rate=cohort.rate))

    def fit(self, recordings: list[Recording]) -> Model:
        stage = self.stage
        background = Background(self.start.precision_, self.start.projection_)
        talkers = max(recording.n_talkers for recording in recordings)
        learner = _core.Learner(to_entries(self.start), stage.n_channels, talkers, stage.rate)
        for neural, envelopes, attended in map(stage.condition, recordings):
            padded = np.pad(envelopes, ((0, 0), (0, talkers - envelopes.shape[1])))
            learner.study(filled(neural, background.precision), padded, attended, 0)
        learned = Learned(**_fields(learner.learned()))
        if learned.tallies is None:
            raise InputError(
                "recordings must hold at least 1 s of unbroken neural data, found less"
            )
        return background, get_learned(self.start, Prior), learned


def for_cap(
    decoder: object, channels: Sequence[str] | None = None, montage: Any = None
) -> Adaptive:
    """A fitted copy that knows only the cohort, on these channels or else on the cohort's own."""
    if not isinstance(decoder, Adaptive) or decoder.cohort is None:
        raise InputError("only a tracker from a cohort can serve another cap")
    channels = channels or ()
    positions = [] if montage is None else around_centre(channels, montage).tolist()
    entries = _core.for_cap(to_entries(decoder, "decoder."), channels, positions)
    made = model_file.from_entries(entries, "decoder")
    if rest := [name for name in channels if name not in made.channels_]:
        checks.warn(f"going on without channels that have no known position: {listed(rest)}")
    made.cohort.credit = decoder.cohort.credit
    copied = copy.copy(decoder).set_params(cohort=made.cohort)  # it may be of a user's subclass
    with fitting(copied, model_file.watched_settings(copied)):
        for name in learned_names(made):
            setattr(copied, name, getattr(made, name))
    return copied


def needs_other_cap(decoder: object, names: Sequence[str] | None) -> bool:
    """Whether the decoder knows only its cohort, and has a channel that is not among these."""
    if not isinstance(decoder, Adaptive) or not decoder.fitted or decoder.cohort is None:
        return False
    return not decoder.learned_seconds and not set(decoder.channels_ or ()) <= set(names or ())


@for_channels.register
def _for_channels(decoder: Adaptive, names: Sequence[str] | None) -> Adaptive:
    return for_cap(decoder, names) if names and needs_other_cap(decoder, names) else decoder


def _picked(recording: Recording, wanted: Sequence[str]) -> Recording:
    names = recording.channels
    return recording.pick([name for name in names if name in wanted]) if names else recording


def _fields(entries: model_file.Entries) -> dict[str, Any]:
    return {key.removesuffix("_"): value for key, value in model_file.decode(entries).items()}

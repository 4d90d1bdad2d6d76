"""The likelihood decoder that learns while it tracks."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.component import fitting, set_learned, setting_names, with_learned
from harken._base.model_file import decode, stored_as, to_entries, watched_settings
from harken._fitting.covariance import precision, principal_axes
from harken._fitting.input_stage import InputStage
from harken.decoders import _caps, _prior, _response
from harken.decoders._base import HeldOut, Model, Trainer, for_channels, learn_input
from harken.decoders._cohort import Cohort, Members
from harken.decoders._likelihood import Background, Encoding, Likelihood, LikelihoodTrainer
from harken.decoders._training import filled
from harken.recording import Recording

COHORT_SECONDS = 50.0  # the cohort's background weighs as much as this much of a newcomer's


@stored_as("decoder", "Adaptive", watched=(*setting_names(Likelihood), "cohort"))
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
        """Seconds of data remembered from tracking, or from a `fit` that began with a cohort."""
        tallies = getattr(self, "tallies_", None)
        return 0.0 if tallies is None else float(tallies.flat[0]) / self.rate_

    def _trainer(self, recordings: list[Recording]) -> Trainer[Any]:
        checks.number("memory", self.memory, 60, 1e9)
        if self.cohort is None:
            return OwnTrainer(self, recordings)
        return CohortTrainer(self, _cohort_input(self, self.cohort, recordings), self.cohort)


class OwnTrainer(Trainer[Adaptive]):
    """Fits as `Likelihood` does, and makes that fit the prior from which the learner goes on."""

    def __init__(self, decoder: Adaptive, recordings: list[Recording]) -> None:
        self.likelihood = LikelihoodTrainer(copy.copy(decoder).set_params(learn=False), recordings)
        super().__init__(decoder, self.likelihood.stage)

    def fit(self, recordings: list[Recording]) -> Model:
        background, encoding = self.likelihood.fit(recordings)
        return background, encoding, self._prior(encoding, recordings)

    def fit_held_out(self, recordings: list[Recording]) -> tuple[Model, HeldOut]:
        (background, encoding), held_out = self.likelihood.fit_held_out(recordings)
        return (background, encoding, self._prior(encoding, recordings)), held_out

    def sums(self, recordings: list[Recording]) -> _response.ResponseSums:
        return self.likelihood.sums(recordings)

    def refit(
        self, fitted: Adaptive, sums: _response.ResponseSums, recordings: list[Recording]
    ) -> Model:
        encoding, _ = self.likelihood.solve(sums, [], recordings, [])
        return encoding, self._prior(encoding, recordings)

    def _prior(self, encoding: Encoding, recordings: list[Recording]) -> _prior.Prior:
        own = self.likelihood.full_response(encoding)
        seconds = sum(recording.duration for recording in recordings)
        prior = _prior.from_members(
            Members(self.likelihood.autocovariance, own.attended[None]),
            own.gram,
            _prior.pattern_covariance(own.attended[None], self.likelihood.variances).diagonal(),
            self.stage.rate,
            directions=len(own.directions),
            background_seconds=max(seconds, 1),
            own_seconds=seconds,
            ignored=own.ignored,
        )
        return prior._replace(directions=own.directions[None])


class Learned(NamedTuple):
    """What the core's learner gives back. Its sums are None until it has seen data."""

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


class CohortTrainer(Trainer[Adaptive]):
    """Starts from other listeners, and runs the core's learner over the recordings."""

    def __init__(self, decoder: Adaptive, stage: InputStage, cohort: Cohort) -> None:
        super().__init__(decoder, stage)
        self.cohort = cohort

    def fit(self, recordings: list[Recording]) -> Model:
        cohort, stage = self.cohort, self.stage
        if recordings and cohort.channels and stage.channels:
            cohort = cohort.on(stage.channels)
        background, prior = self._from_cohort(cohort)
        directions, (taps, size, _) = prior.directions.shape[1], prior.autocovariance.shape
        nothing = np.zeros((*cohort.responses.shape[1:3], directions))
        empty = Encoding(np.zeros((taps, size, directions)), nothing, nothing, 1.0)

        entries = to_entries(with_learned(self.decoder, background, prior, empty))
        talkers = max((recording.n_talkers for recording in recordings), default=1)
        learner = _core.Learner(entries, stage.n_channels, talkers, stage.rate)
        learner.refit()
        for neural, envelopes, attended in map(stage.condition, recordings):
            padded = np.pad(envelopes, ((0, 0), (0, talkers - envelopes.shape[1])))
            learner.study(filled(neural, background.precision), padded, attended, 0)
        learned = Learned(**{k.removesuffix("_"): v for k, v in decode(learner.learned()).items()})
        if recordings and learned.tallies is None:
            raise InputError(
                "recordings must hold at least 1 s of unbroken neural data, found less"
            )
        return background, prior, learned

    def _from_cohort(self, cohort: Cohort) -> tuple[Background, _prior.Prior]:
        variances, axes = principal_axes(cohort.covariance())
        size = min(checks.integer("components", self.decoder.components, 1, 256), len(variances))
        members = cohort.members(axes[:, :size])
        # The whitening turns with the components, so they may be those that suit the prior.
        covariance = _prior.pattern_covariance(members.responses, variances[:size])
        patterns, turn = np.linalg.eigh(covariance)
        prior = _prior.from_members(
            Members(turn.T @ members.autocovariance @ turn, members.responses @ turn),
            cohort.gram,
            patterns,
            self.stage.rate,
            directions=min(_response.DIRECTIONS, size),
            background_seconds=COHORT_SECONDS,
        )
        inverse = _in_any_reference(precision(variances, axes))
        return Background(inverse, axes[:, :size] @ turn), prior


def for_cap(
    decoder: object, channels: Sequence[str] | None = None, montage: Any = None
) -> Adaptive:
    """A fitted copy that knows only the cohort, on these channels or else on the cohort's own."""
    if not isinstance(decoder, Adaptive) or decoder.cohort is None:
        raise InputError("only a tracker from a cohort can serve another cap")
    cohort = decoder.cohort if channels is None else decoder.cohort.on(channels, montage)
    stage = InputStage(
        cohort.rate, cohort.rate, decoder.highpass, cohort.n_channels, cohort.channels
    )
    copied = copy.copy(decoder).set_params(cohort=cohort)
    with fitting(copied, watched_settings(copied)):
        trainer = CohortTrainer(copied, stage, cohort)
        set_learned(copied, trainer.input, *trainer.fit([]))
    copied.delay_ = getattr(decoder, "delay_", 0.0)  # it belongs to the equipment, not the cap
    return copied


@for_channels.register
def _for_channels(decoder: Adaptive, names: Sequence[str] | None) -> Adaptive:
    """A decoder that knows only its cohort has nothing to lose by moving to another cap."""
    untouched = decoder.fitted and decoder.cohort is not None and not decoder.learned_seconds
    if untouched and names and decoder.channels_ and set(names) != set(decoder.channels_):
        return for_cap(decoder, names)
    return decoder


def _cohort_input(decoder: Adaptive, cohort: Cohort, recordings: list[Recording]) -> InputStage:
    """The input stage for the channels that the cohort has too, at the cohort's rate."""
    fullest = max(recordings, key=lambda recording: recording.n_channels)
    if cohort.channels and fullest.channels:
        known, _ = _caps.by_name(cohort.channels, fullest.channels)
        recordings = [_picked(recording, known) for recording in recordings]
    elif fullest.n_channels != cohort.n_channels:
        raise InputError(
            f"neural must have the cohort's {cohort.n_channels} channels unless both have names, "
            f"found {fullest.n_channels}"
        )
    return learn_input(decoder, recordings)._replace(rate=cohort.rate)


def _picked(recording: Recording, wanted: Sequence[str]) -> Recording:
    if recording.channels is None:
        return recording
    return recording.pick([name for name in recording.channels if name in wanted])


def _in_any_reference(precision: Floats) -> Floats:
    """The precision if what all channels have in common may be anything."""
    common = precision.sum(axis=1)
    return precision - np.outer(common, common) / common.sum()

"""Other listeners' models, kept by electrode so that they can serve any cap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base.checks import Floats, InputError
from harken._base.component import Component
from harken._base.model_file import stored_as
from harken._base.montage import site
from harken._fitting.covariance import autocovariance_of
from harken.decoders._likelihood import PREDICTION_SECONDS, Encoding, Likelihood, LikelihoodTrainer
from harken.recording import Recording, as_recordings

FEWEST = 2  # channels: one alone has no reference


@stored_as("decoder.cohort", "Cohort")
@dataclass(eq=False, repr=False)
class Cohort(Component):
    """Each listener's background and response, in any reference and unit."""

    channels: tuple[str, ...] | None
    rate: float
    autocovariances: NDArray[np.float32]  # (listeners, taps, channels, channels)
    responses: NDArray[np.float32]  # (listeners, lags, features, channels)
    gram: Floats  # of the lagged features of their speech
    credit: str | None = None  # to whoever recorded them; in a file, a note of the whole model

    def __post_init__(self) -> None:
        shapes = [np.shape(a) for a in (self.autocovariances, self.responses, self.gram)]
        if [len(shape) for shape in shapes] == [4, 4, 2]:
            (listeners, taps, width, _), (_, lags, *_) = shapes[:2]
            features = _core.speech_feature_count
            expected = [(listeners, taps, width, width), (listeners, lags, features, width)]
            named = self.channels is None or len(self.channels) == width
            if shapes == [*expected, (lags * features,) * 2] and listeners and taps > 1 and named:
                return
        raise InputError(f"the cohort's arrays must agree, found the shapes {shapes}")

    @classmethod
    def of(cls, listeners: Iterable[Recording | Iterable[Recording]], decoder: Likelihood) -> Self:
        """Fit ``decoder`` to one listener at a time. Channels are those that all of them have.

        A listener may also be a whole cohort, which is then merged in.
        """
        each = []
        for number, recordings in enumerate(listeners):
            if isinstance(recordings, cls):
                each.append(recordings)
                continue
            try:
                each.append(cls._of_one(as_recordings(recordings), decoder))
            except InputError as error:
                raise InputError(f"listener {number} of the cohort: {error}") from None
        if not each:
            raise InputError("listeners must hold at least one listener's recordings, found none")
        if len(rates := {one.rate for one in each}) > 1:
            raise InputError(f"listeners must share one rate, found {sorted(rates)} Hz")
        shared = _on_shared_channels(each)
        return cls(
            shared[0].channels,
            shared[0].rate,
            np.concatenate([one.autocovariances for one in shared]),
            np.concatenate([one.responses for one in shared]),
            np.mean([one.gram for one in shared], axis=0),
            " ".join(dict.fromkeys(one.credit for one in shared if one.credit)) or None,
        )

    @property
    def n_channels(self) -> int:
        return self.responses.shape[-1]

    def __len__(self) -> int:
        return len(self.responses)

    def __repr__(self) -> str:
        return f"<{len(self)} listener(s) with {self.n_channels} channels>"

    @classmethod
    def _of_one(cls, recordings: list[Recording], decoder: Likelihood) -> Self:
        trainer = LikelihoodTrainer(decoder, recordings)
        stage = trainer.stage
        if stage.n_channels < FEWEST:
            raise InputError(f"neural must have at least {FEWEST} channels, found 1")
        taps = max(round(PREDICTION_SECONDS * stage.rate), 1) + 1
        autocovariance = autocovariance_of(trainer.neural(recordings), stage.n_channels, taps)
        encoding = cast(Encoding, trainer.fit(recordings)[1])
        whitened, _, _, gram = trainer.full_response(encoding)
        to_channels = np.linalg.pinv(trainer.background.projection)
        response = _unfiltered(whitened, trainer.whitening) @ to_channels
        arrays = autocovariance[None].astype(np.float32), response[None].astype(np.float32)
        return cls(stage.channels, stage.rate, *arrays, gram)


def _on_shared_channels(cohorts: Sequence[Cohort]) -> Sequence[Cohort]:
    if all(cohort.channels is None for cohort in cohorts):
        if len(counts := {cohort.n_channels for cohort in cohorts}) > 1:
            raise InputError(
                f"listeners without channel names need as many channels, found {sorted(counts)}"
            )
        return cohorts
    if any(cohort.channels is None for cohort in cohorts):
        raise InputError("listeners must all have channel names or all have none, found both")
    sites = [list(map(site, cohort.channels or ())) for cohort in cohorts]
    shared = [name for name in cohorts[0].channels or () if all(site(name) in s for s in sites)]
    if len(shared) < FEWEST:
        raise InputError(f"listeners must share at least {FEWEST} channels, found {shared}")
    picked = []
    for one, own in zip(cohorts, sites, strict=True):
        columns = [own.index(site(name)) for name in shared]
        arrays = one.autocovariances[..., columns, :][..., columns], one.responses[..., columns]
        picked.append(Cohort(tuple(shared), one.rate, *arrays, one.gram, one.credit))
    return picked


def _unfiltered(response: Floats, taps: Floats) -> Floats:
    """What a response (lags, features, components) was before the filter with these taps."""
    result, first = np.zeros_like(response), np.linalg.inv(taps[0])
    for lag in range(len(response)):
        earlier = sum(result[lag - k] @ taps[k] for k in range(1, min(len(taps), lag + 1)))
        result[lag] = (response[lag] - earlier) @ first
    return result

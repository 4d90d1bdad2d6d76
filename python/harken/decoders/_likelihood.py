"""The likelihood decoder: how well each talker's speech explains the neural data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import with_learned
from harken._base.model_file import stored_as
from harken._fitting import covariance
from harken._fitting.folds import in_pieces
from harken._fitting.sums import complements
from harken.decoders import _response
from harken.decoders._base import Decoder, HeldOut, Trainer, learn_input
from harken.decoders._predictors import Features, Predictors
from harken.decoders._response import ResponseSums
from harken.decoders._training import Folds, FoldTrainer, channel_axes, filled, scored
from harken.recording import Recording

NOISE_FLOOR = 0.1  # variance added to each component, so that filtered data cannot blow up
PREDICTION_SECONDS = 0.125  # of the past from which the background is predicted
SAMPLES_PER_WEIGHT = 40  # that the prediction of one component needs
COMPONENTS_SQUARED_PER_SAMPLE = 0.2  # 32 components from 80 s, and 48 from three minutes
HIGHEST_ORDER = 32
MOST_LAGS = 512
MOST_COLUMNS = 4096  # lags times features
CHUNK_SECONDS = 32
AMPLITUDES = 0.2, 1.5


class Background(NamedTuple):
    """What all folds share. `Likelihood` describes the fields."""

    precision: Floats
    projection: Floats
    amplitude: float = 1.0
    delay: float = 0.0
    predictors: tuple[str, ...] | None = None
    columns: Ints | None = None


class Encoding(NamedTuple):
    whitening: Floats
    response: Floats
    ignored_response: Floats
    noise: float


@stored_as("decoder", "Likelihood")
@dataclass(eq=False, repr=False)
class Likelihood(Decoder):
    """Scores each talker by the log-likelihood of the neural data given their speech.

    The background is predicted from its own past and whitened. What is left is compared with the
    response that five features of each talker's envelope would evoke, attended and ignored. It
    needs no look-ahead. If no recording has labels, `fit` learns without them.

    Parameters
    ----------
    window : float
        Seconds per score.
    lags : float
        Length of the response in seconds. The prior expects its peak at about a third of that.
    components : int
        Most principal components of the channels. Little data uses fewer.
    adaptation : float
        Share of the residual's covariance that follows the last two seconds, from 0 to 0.99. It
        limits the harm of new noise that many electrodes share.
    prior : array, optional
        Other listeners' responses, from `pool`. It helps a short calibration.
    rate : float or None
        Faster signals are resampled to this many hertz.
    highpass : float
        Corner in hertz of the filter that removes offsets.
    max_delay : float
        Seconds by which the neural data may be later or earlier than in training. The decoder
        finds that delay as it runs, and follows it. This adds no latency.
    follow_gain : bool
        Scale the neural data to the level of the training data, over the last 20 s.
    remove_leakage : bool
        Project out sound that leaks into the electrodes, if the training data hold any.
    features : sequence of str, optional
        Speech features beside the envelope: ``"spectrogram"``, ``"band_onsets"``, ``"onsets"``, or
        any of the recordings' own ``features``.

    Attributes
    ----------
    precision_ : array (channels, channels)
        Inverse covariance, from which missing channels are filled in.
    projection_ : array (channels, components)
        To principal components of unit variance.
    whitening_ : array (taps, components, directions)
        From the components, newest first, to the white residual in the response's directions.
    response_, ignored_response_ : array (lags, features, directions)
        What an attended and an ignored talker evoke in that residual, from lag 0 on.
    noise_ : float
        The variance by which scores are divided; about 1 unless the data were filtered.
    amplitude_ : float
        How much of the response held up on held-out data, which tempers ``listening``. Only
        `fit_held_out`, and so `Tracker.fit`, can measure it; otherwise it is 1.
    delay_ : float
        The delay in seconds that the search expects at first.
    """

    window: float = 1.0
    _: KW_ONLY
    lags: float = 0.4
    components: int = 48
    adaptation: float = 0.3
    prior: ArrayLike | None = None
    rate: float | None = 64.0
    highpass: float = 0.5
    max_delay: float = 0.0
    follow_gain: bool = False
    remove_leakage: bool = True
    features: Features = None

    precision_: Floats = field(init=False)
    projection_: Floats = field(init=False)
    whitening_: Floats = field(init=False)
    response_: Floats = field(init=False)
    ignored_response_: Floats = field(init=False)
    noise_: float = field(init=False)
    amplitude_: float = field(init=False)
    delay_: float = field(init=False)

    score_kind = "log-likelihood"

    @staticmethod
    def pool(decoders: Iterable[Likelihood]) -> Floats:
        """A ``prior`` from decoders fitted to other listeners, with the same lags and rate.

        It holds the time courses of their responses only, so their channels may differ.
        """
        others = list(decoders)
        if not others or not all(isinstance(d, Likelihood) and d.fitted for d in others):
            raise InputError(f"decoders must be fitted Likelihood decoders, found {others!r}")
        timings = {(*decoder.response_.shape[:2], decoder.rate_) for decoder in others}
        if len(timings) > 1:
            raise InputError(
                f"decoders must share lags and rate, and features, found {sorted(timings)}"
            )
        courses = [d.response_.reshape(-1, d.response_.shape[2]) for d in others]
        return np.mean([c @ c.T / (np.sum(c**2) or 1) for c in courses], axis=0)

    def _trainer(self, recordings: list[Recording]) -> Trainer[Any]:
        return LikelihoodTrainer(self, recordings)


class LikelihoodTrainer(FoldTrainer[Likelihood, ResponseSums, Encoding]):
    background: Background
    gram: Floats  # of the lagged features in the latest `solve`, per sample

    def __init__(self, decoder: Likelihood, recordings: list[Recording]) -> None:
        super().__init__(decoder, stage := learn_input(decoder, recordings))
        checks.number("adaptation", decoder.adaptation, 0, 0.99)
        checks.number("max_delay", decoder.max_delay, 0, MOST_LAGS / stage.rate)
        most = checks.integer("components", decoder.components, 1, 256)
        seconds = checks.number("lags", decoder.lags, 0, (MOST_LAGS - 1) / stage.rate)
        self.lags = checks.whole_steps(seconds, stage.rate) + 1
        self.predictors = Predictors.learn(decoder.features, recordings[0], envelope=False)
        self.features = _core.speech_feature_count + self.predictors.n_features
        columns = self.lags * self.features
        checks.integer("the number of lags times features", columns, 1, MOST_COLUMNS)

        signals = (piece.neural for piece in stage.pieces(recordings))
        variances, axes = channel_axes(signals, stage.n_channels)
        inverse = covariance.precision(variances, axes)
        samples = stage.rate * sum(recording.duration for recording in recordings)
        affordable = max(int(np.sqrt(samples * COMPONENTS_SQUARED_PER_SAMPLE)), 1)
        size = min(most, len(variances), affordable)
        projection = axes[:, :size] / np.sqrt(variances[:size])
        self.background = Background(inverse, projection, **self.predictors._asdict())
        self.variances = 1 / np.sum(projection**2, axis=0)  # of the components

        longest = min(round(PREDICTION_SECONDS * stage.rate), HIGHEST_ORDER)
        order = max(min(longest, int(samples / (SAMPLES_PER_WEIGHT * size))), 1)
        components = (neural @ projection for neural in self.neural(recordings))
        # Both are of shape (taps, components, components).
        self.autocovariance = covariance.autocovariance_of(components, size, order + 1)
        self.whitening = covariance.whitening_filter(self.autocovariance, NOISE_FLOOR)

    def neural(self, recordings: list[Recording]) -> Iterator[Floats]:
        """Pieces of the neural data after the input stage, with missing channels filled in."""
        return (filled(x, self.background.precision) for x, _, _ in self.stage.pieces(recordings))

    def full_response(self, encoding: Encoding) -> tuple[Floats, ...]:
        """Turn the result of the latest `solve` from its own directions back to the components.

        Returns the attended and the ignored response (lags, features, components) in units of a
        sample's noise, the kept directions (directions, components), and the features' gram at
        unit variance.
        """
        taps = self.whitening.reshape(-1, len(self.variances))
        directions = (np.linalg.pinv(taps) @ encoding.whitening.reshape(len(taps), -1)).T
        weight = np.mean(self.gram.diagonal())
        to_components = directions * np.sqrt(weight / encoding.noise)
        responses = encoding.response @ to_components, encoding.ignored_response @ to_components
        return *responses, directions, self.gram / weight

    def score_folds(self, parts: Folds, solutions: list[Encoding]) -> HeldOut:
        """Also measure the amplitude, from scores without the search for a delay."""
        undelayed = with_learned(self.decoder, self.background).set_params(max_delay=0.0)
        held_out = scored(undelayed, parts, solutions)
        amplitude = _amplitude(held_out, self.decoder.window)
        self.background = self.background._replace(amplitude=amplitude)
        return super().score_folds(parts, solutions) if self.decoder.max_delay else held_out

    def sums(self, recordings: list[Recording]) -> ResponseSums:
        no_rows = np.zeros((0, self.lags * self.features))
        total = ResponseSums.of(no_rows, no_rows, np.zeros((0, len(self.variances))), 1)
        for recording in in_pieces(recordings):
            if recording.labelled:
                total = sum(self._chunks(recording), total)
        return total

    def _chunks(self, recording: Recording) -> Iterator[ResponseSums]:
        """The sums of the labelled samples that hold data, a few at a time to save memory."""
        neural, envelopes, labels = self.stage.condition(recording)
        background = {
            "precision_": self.background.precision,
            "projection_": self.background.projection,
            "whitening_": self.whitening,
        }
        residuals, weights = _core.whiten(background, neural, self.stage.rate)
        features = _core.speech_features(envelopes, self.stage.rate)
        if self.predictors.n_features:
            further = self.predictors.of(recording, self.stage.rate).swapaxes(0, 1)
            features = np.concatenate([features, further], axis=2)
        each = _lagged(features, self.lags)
        (everyone,) = _lagged(features.sum(axis=0, keepdims=True), self.lags)

        used, second = np.flatnonzero((labels >= 0) & (weights > 0)), round(self.stage.rate)
        for first in range(0, len(used), CHUNK_SECONDS * second):
            rows = used[first : first + CHUNK_SECONDS * second]
            roots = np.sqrt(weights[rows, None])
            attended = each[labels[rows], rows] * roots
            ignored = everyone[rows] * roots - attended
            yield ResponseSums.of(attended, ignored, residuals[rows] * roots, second)

    def solve(
        self,
        total: ResponseSums,
        by_fold: list[ResponseSums],
        recordings: list[Recording],
        parts: Folds,
    ) -> tuple[Encoding, list[Encoding]]:
        if not total.gram.any():
            raise InputError("envelopes must vary for the attended talker, found them constant")
        self.gram = total.gram / total.samples
        prior, rate, features = self.decoder.prior, self.stage.rate, self.features
        pooled = None if prior is None else _checked_prior(prior, len(total.gram))

        def encoding(sums: ResponseSums) -> Encoding:
            found = _response.estimate(sums, pooled, self.variances, rate, features)
            shape = self.lags, features, -1
            responses = found.attended.reshape(shape), found.ignored.reshape(shape)
            return Encoding(self.whitening @ found.directions, *responses, found.noise)

        return encoding(total), [encoding(sums) for sums in complements(by_fold)]


def _amplitude(held_out: HeldOut, window: float) -> float:
    """The factor by which the predicted response best fits the held-out data.

    With e half the prediction's energy, an ignored talker's score is -e on average, and the
    attended one's is ``(2 * amplitude - 1) * e``.
    """
    attended = ignored = 0.0
    for recording, scores in held_out:
        labels = recording.window_labels(window, len(scores))
        own = scores[labels >= 0, labels[labels >= 0]].sum()
        attended += own
        ignored += (scores[labels >= 0].sum() - own) / max(recording.n_talkers - 1, 1)
    if ignored >= 0:
        return 1.0
    # A fold's model has less data than the final one, and starts cold on each piece. The root
    # allows for that, and gave the best calibrated ``listening`` on real EEG.
    return float(np.sqrt(np.clip((attended - ignored) / (-2 * ignored), *AMPLITUDES)))


def _lagged(features: Floats, lags: int) -> Floats:
    """(talkers, samples, features) as a view (talkers, samples, lags * features), from lag 0 on."""
    talkers, samples, count = features.shape
    newest_first = np.pad(features[:, ::-1], ((0, 0), (0, lags), (0, 0))).reshape(talkers, -1)
    from_each_value = sliding_window_view(newest_first, lags * count, axis=1)
    from_each_sample = from_each_value[:, : samples * count : count]
    return from_each_sample[:, ::-1]


def _checked_prior(prior: ArrayLike, size: int) -> Floats:
    matrix = checks.matrix("prior", prior, "lags * features, lags * features")
    if matrix.shape != (size, size) or not matrix.any() or not np.allclose(matrix, matrix.T):
        raise InputError(
            f"prior must come from Likelihood.pool with these lags and this rate: a symmetric "
            f"{size} by {size} matrix that is not zero, found one of shape {matrix.shape}"
        )
    return covariance.matrix_power(matrix, 1)

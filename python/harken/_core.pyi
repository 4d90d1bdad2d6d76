"""
harken's compiled core. Not a public interface.
"""
from __future__ import annotations
import collections.abc
import numpy
import numpy.typing
import typing
__all__: list[str] = ['Aligner', 'Config', 'Engine', 'FloatStage', 'Health', 'Input', 'Learner', 'Mixer', 'RecursiveLasso', 'Scorer', 'Separator', 'Smoother', 'SoundCard', 'Stage', 'StoredModel', 'TalkerGains', 'Tracker', 'band_filter', 'band_pass', 'bernoulli_smooth', 'bessel_ratio', 'canonical_correlations', 'condition', 'decide', 'fill_channels', 'find_leak', 'fit_harmonics', 'for_cap', 'gaussian_dictionary', 'harmonic_log_posterior', 'hmm_log_evidence', 'hmm_smooth', 'hmm_viterbi', 'instruction_set', 'instruction_set_as_requested', 'interaural_lead', 'inverse_bessel_ratio', 'known_entries', 'largest_model_file', 'least_separator_latency', 'log_normalised_bessel', 'loudest_volume', 'max_channels', 'max_lasso_features', 'max_microphones', 'max_predictors', 'max_separated', 'max_talkers', 'model_format_version', 'monitor_electrodes', 'most_leaks', 'most_separator_latency', 'nested_em', 'own_prior', 'parse_entries', 'particles', 'posterior_response', 'predictor_features', 'read_model', 'ridge_rls', 'ridge_rls_errors', 'separator_latency', 'site', 'solve_lasso', 'speech_feature_count', 'speech_features', 'standard_position', 'steady_time', 'time_courses', 'trace_sparse_rls', 'two_filter', 'unit_envelopes', 'version', 'whiten', 'whitening_of', 'with_audio_delay', 'with_learned', 'without_leaks', 'write_model']
class Stage:
    @staticmethod
    def audio(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex, bands: typing.SupportsInt | typing.SupportsIndex = 0) -> Stage:
        ...
    @staticmethod
    def denoiser(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex) -> Stage:
        ...
    @staticmethod
    def neural(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex) -> Stage:
        ...
    def faults(self) -> dict[int, str]:
        ...
    def process(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> numpy.typing.NDArray[numpy.float64]:
        ...
    @property
    def latency(self) -> float:
        ...
    @property
    def outputs(self) -> int:
        ...
class FloatStage:
    @staticmethod
    def audio(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex, bands: typing.SupportsInt | typing.SupportsIndex = 0) -> FloatStage:
        ...
    @staticmethod
    def denoiser(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex) -> FloatStage:
        ...
    @staticmethod
    def neural(entries: dict[str, typing.Any], rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex) -> FloatStage:
        ...
    def faults(self) -> dict[int, str]:
        ...
    def process(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float32]) -> numpy.typing.NDArray[numpy.float32]:
        ...
    @property
    def latency(self) -> float:
        ...
    @property
    def outputs(self) -> int:
        ...
class Input:
    def __init__(self, rate: typing.SupportsFloat | typing.SupportsIndex, talkers: typing.SupportsInt | typing.SupportsIndex, columns: typing.SupportsInt | typing.SupportsIndex, sources: collections.abc.Sequence[typing.SupportsInt | typing.SupportsIndex], predictors: typing.SupportsInt | typing.SupportsIndex = 0) -> None:
        ...
class RecursiveLasso:
    def __init__(self, features: typing.SupportsInt | typing.SupportsIndex, targets: typing.SupportsInt | typing.SupportsIndex, forgetting: typing.SupportsFloat | typing.SupportsIndex, penalty: typing.SupportsFloat | typing.SupportsIndex, tolerance: typing.SupportsFloat | typing.SupportsIndex, max_iterations: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    def reset(self) -> None:
        ...
    def update(self, x: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], y: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> tuple[numpy.typing.NDArray[numpy.float64], tuple[int, float, int]] | None:
        ...
class Learner:
    def __init__(self, entries: dict[str, typing.Any], channels: typing.SupportsInt | typing.SupportsIndex, talkers: typing.SupportsInt | typing.SupportsIndex, rate: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def learned(self) -> dict[str, typing.Any]:
        ...
    def study(self, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], attended: typing.Annotated[numpy.typing.ArrayLike, numpy.int32], delay: typing.SupportsInt | typing.SupportsIndex) -> None:
        """
        Learn from one conditioned recording, in which a sample has every channel or none.
        """
class Smoother:
    def __init__(self, entries: dict[str, typing.Any], talkers: typing.SupportsInt | typing.SupportsIndex, window: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def push(self, scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], last: bool) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64] | None, numpy.typing.NDArray[numpy.float64] | None]:
        """
        The probability of the windows that are complete, and its bounds if any.
        """
    @property
    def lag(self) -> int:
        ...
class Health:
    @property
    def faults(self) -> dict[int, str]:
        ...
    @property
    def off_scale(self) -> float:
        ...
    @property
    def silent(self) -> list[int]:
        ...
    @property
    def warnings(self) -> list[str]:
        ...
class Scorer:
    def __init__(self, entries: dict[str, typing.Any], input: Input, learn: bool | None) -> None:
        ...
    def health(self) -> Health:
        ...
    def push(self, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], last: bool) -> dict[str, numpy.typing.NDArray[numpy.float64]]:
        """
        The outputs of the windows that are complete.
        """
    def reset(self) -> None:
        ...
    @property
    def latency(self) -> float:
        ...
class Tracker:
    def __init__(self, entries: dict[str, typing.Any], input: Input, learn: bool | None) -> None:
        ...
    def health(self) -> Health:
        ...
    def learned(self) -> dict[str, typing.Any]:
        """
        The entries that have changed since the start.
        """
    def push(self, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], last: bool) -> dict[str, numpy.typing.NDArray[numpy.float64]]:
        """
        The outputs of the windows that are complete.
        """
    def reset(self) -> None:
        ...
    @property
    def latency(self) -> float:
        ...
class Separator:
    def __init__(self, rate: typing.SupportsFloat | typing.SupportsIndex, microphones: typing.SupportsInt | typing.SupportsIndex, talkers: typing.SupportsInt | typing.SupportsIndex, left_ear: typing.SupportsInt | typing.SupportsIndex, right_ear: typing.SupportsInt | typing.SupportsIndex, latency: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def push(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], yaw: typing.Annotated[numpy.typing.ArrayLike, numpy.float64] | None) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
        """
        The talkers, the ears' own microphones, and how far the separation is in force.
        """
    @property
    def delay(self) -> int:
        ...
    @property
    def directions(self) -> list[float | None]:
        ...
    @property
    def own_voice(self) -> bool:
        ...
    @property
    def yaw(self) -> float:
        ...
class StoredModel:
    def __init__(self, entries: dict[str, typing.Any]) -> None:
        ...
class Config:
    """
    harken_options, which harken.h explains.
    """
    @typing.overload
    def __init__(self) -> None:
        ...
    @typing.overload
    def __init__(self, model: StoredModel) -> None:
        ...
    @property
    def attenuation(self) -> float:
        ...
    @attenuation.setter
    def attenuation(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def audio_delay(self) -> float:
        ...
    @audio_delay.setter
    def audio_delay(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def audio_rate(self) -> float:
        ...
    @audio_rate.setter
    def audio_rate(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def buffer(self) -> float:
        ...
    @buffer.setter
    def buffer(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def ceiling(self) -> float:
        ...
    @ceiling.setter
    def ceiling(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def channels(self) -> int:
        ...
    @channels.setter
    def channels(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def gain_time_constant(self) -> float:
        ...
    @gain_time_constant.setter
    def gain_time_constant(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def learn(self) -> int:
        ...
    @learn.setter
    def learn(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def left_ear(self) -> int:
        ...
    @left_ear.setter
    def left_ear(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def microphones(self) -> int:
        ...
    @microphones.setter
    def microphones(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def mix_channels(self) -> int:
        ...
    @mix_channels.setter
    def mix_channels(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def neural_rate(self) -> float:
        ...
    @neural_rate.setter
    def neural_rate(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def patience(self) -> float:
        ...
    @patience.setter
    def patience(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def raw_audio(self) -> int:
        ...
    @raw_audio.setter
    def raw_audio(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def raw_neural(self) -> int:
        ...
    @raw_neural.setter
    def raw_neural(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def right_ear(self) -> int:
        ...
    @right_ear.setter
    def right_ear(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def separator_latency(self) -> float:
        ...
    @separator_latency.setter
    def separator_latency(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def single_precision(self) -> int:
        ...
    @single_precision.setter
    def single_precision(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def talkers(self) -> int:
        ...
    @talkers.setter
    def talkers(self, arg0: typing.SupportsInt | typing.SupportsIndex) -> None:
        ...
    @property
    def volume(self) -> float:
        ...
    @volume.setter
    def volume(self, arg0: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
class Aligner:
    def __init__(self, entries: dict[str, typing.Any], config: Config) -> None:
        ...
    def faults(self) -> dict[int, str]:
        ...
    def finish(self) -> None:
        ...
    def health(self) -> Health:
        ...
    def pull(self) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
        """
        The pairs that are ready: neural data, envelopes and times.
        """
    def push_audio(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], time: typing.SupportsFloat | typing.SupportsIndex) -> bool:
        ...
    def push_neural(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], time: typing.SupportsFloat | typing.SupportsIndex) -> bool:
        ...
    def report(self) -> tuple[tuple[bool, bool, int, int, float, float, float, float], tuple[bool, bool, int, int, float, float, float, float], float]:
        ...
    def tick(self, now: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def channels(self) -> int:
        ...
    @property
    def rate(self) -> float:
        ...
    @property
    def talkers(self) -> int:
        ...
class Engine:
    def __init__(self, model: StoredModel, config: Config) -> None:
        ...
    def advance(self) -> tuple[tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]], dict[str, numpy.typing.NDArray[numpy.float64]], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], bool]:
        """
        Returns the new pairs as Aligner.pull does; the new windows' outputs, gains, and ends since the start and on the host's clock; and whether it stopped to ask for scores.
        """
    def applied_gains(self) -> list[float]:
        """
        Those that the sound has now.
        """
    def directions(self) -> list[float | None]:
        """
        Degrees to the left; None for an idle output.
        """
    def faults(self) -> dict[int, str]:
        ...
    def finish(self) -> None:
        ...
    def health(self) -> Health:
        ...
    def hear(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float32], time: typing.SupportsFloat | typing.SupportsIndex, out: numpy.typing.NDArray[numpy.float32]) -> None:
        ...
    def impose_gains(self, gains: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex] | None) -> None:
        """
        For the sound alone: the estimates' gains stay the tracker's. None ends it.
        """
    def push_audio(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], time: typing.SupportsFloat | typing.SupportsIndex) -> bool:
        ...
    def push_evidence(self, log_likelihoods: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> bool:
        ...
    def push_neural(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], time: typing.SupportsFloat | typing.SupportsIndex) -> bool:
        ...
    def push_scores(self, scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> bool:
        ...
    def push_yaw(self, degrees: typing.SupportsFloat | typing.SupportsIndex, time: typing.SupportsFloat | typing.SupportsIndex) -> bool:
        ...
    def report(self) -> tuple[tuple[bool, bool, int, int, float, float, float, float], tuple[bool, bool, int, int, float, float, float, float], float]:
        ...
    def set_attenuation(self, decibels: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def set_bypass(self, bypass: bool) -> None:
        ...
    def set_mute(self, mute: bool) -> None:
        ...
    def set_volume(self, decibels: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def snapshot(self, model: StoredModel) -> dict[str, typing.Any]:
        ...
    def tick(self, now: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    @property
    def channels(self) -> int:
        ...
    @property
    def inputs(self) -> int:
        ...
    @property
    def outputs(self) -> int:
        ...
    @property
    def rate(self) -> float:
        ...
    @property
    def sound_latency(self) -> float:
        ...
    @property
    def talkers(self) -> int:
        ...
    @property
    def tracker_latency(self) -> float:
        ...
class TalkerGains:
    def __init__(self, config: Config, rate: typing.SupportsFloat | typing.SupportsIndex) -> None:
        ...
    def follow(self, outputs: collections.abc.Mapping[str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]]) -> numpy.typing.NDArray[numpy.float64]:
        """
        The gains, one step after each window.
        """
class Mixer:
    def __init__(self, config: Config, rate: typing.SupportsFloat | typing.SupportsIndex, channels: typing.SupportsInt | typing.SupportsIndex, delay: typing.SupportsInt | typing.SupportsIndex, watchdog: bool = False) -> None:
        ...
    def mix(self, audio: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], unprocessed: typing.Annotated[numpy.typing.ArrayLike, numpy.float64] | None, outputs: collections.abc.Mapping[str, typing.Annotated[numpy.typing.ArrayLike, numpy.float64]], starts: collections.abc.Sequence[typing.SupportsInt | typing.SupportsIndex]) -> numpy.typing.NDArray[numpy.float64]:
        """
        `audio` is (frames, talkers, channels). With `unprocessed` it is `delay` frames later than that, and has the rest of the room after the talkers. Each window takes effect at its frame in `starts`.
        """
class SoundCard:
    def __init__(self, rate: typing.SupportsFloat | typing.SupportsIndex, inputs: typing.SupportsInt | typing.SupportsIndex, played: typing.SupportsInt | typing.SupportsIndex, to_ears: collections.abc.Sequence[tuple[typing.SupportsInt | typing.SupportsIndex, typing.SupportsFloat | typing.SupportsIndex]], logs: bool, config: Config) -> None:
        ...
    def attach(self, engine: Engine, wires: collections.abc.Sequence[tuple[typing.SupportsInt | typing.SupportsIndex, typing.SupportsFloat | typing.SupportsIndex]]) -> None:
        ...
    def end_play(self) -> None:
        ...
    def fade_out(self) -> None:
        ...
    def play(self, block: typing.Annotated[numpy.typing.ArrayLike, numpy.float32]) -> int:
        ...
    def read_log(self) -> list[tuple[numpy.typing.NDArray[numpy.float64], float]]:
        ...
    def set_timing(self, latency: typing.SupportsFloat | typing.SupportsIndex, clock_offset: typing.SupportsFloat | typing.SupportsIndex, omits_latency: bool = False) -> None:
        ...
    @property
    def addresses(self) -> tuple[int, int]:
        """
        Of the callback and of its user data.
        """
    @property
    def engine_origin(self) -> float:
        ...
    @property
    def faded_out(self) -> bool:
        ...
    @property
    def frames(self) -> int:
        ...
    @property
    def play_origin(self) -> float:
        ...
    @property
    def played(self) -> int:
        ...
    @property
    def underruns(self) -> int:
        ...
def band_filter(signal: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], order: typing.SupportsInt | typing.SupportsIndex, low: typing.SupportsFloat | typing.SupportsIndex, high: typing.SupportsFloat | typing.SupportsIndex, rate: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    ...
def band_pass(entries: dict[str, typing.Any], signal: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    """
    The signal through the entries' `band`.
    """
def bernoulli_smooth(successes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], trials: typing.SupportsFloat | typing.SupportsIndex, noise: typing.SupportsFloat | typing.SupportsIndex, transition: typing.SupportsFloat | typing.SupportsIndex = 1.0, start_mean: typing.SupportsFloat | typing.SupportsIndex = 0.0, start_variance: typing.SupportsFloat | typing.SupportsIndex = 1.0) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    """
    The smoothed logit's mean and variance, and the expected square of each step.
    """
def bessel_ratio(order: typing.SupportsFloat | typing.SupportsIndex, x: typing.SupportsFloat | typing.SupportsIndex) -> float:
    ...
def canonical_correlations(entries: dict[str, typing.Any], neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], speech: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], talkers: typing.SupportsInt | typing.SupportsIndex, rate: typing.SupportsFloat | typing.SupportsIndex, window: typing.SupportsInt | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    """
    (windows, talkers, pairs).
    """
def condition(entries: dict[str, typing.Any], input: Input, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], hindsight: bool) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    """
    Both signals after the input stage.
    """
def decide(probability: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], lower: typing.Annotated[numpy.typing.ArrayLike, numpy.float64] | None) -> numpy.typing.NDArray[numpy.int64]:
    ...
def fill_channels(neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], precision: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> numpy.typing.NDArray[numpy.float64]:
    """
    (samples, channels); NaN only in whole rows.
    """
def find_leak(cross: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], autocorrelation: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], slow_noise: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], fast_noise: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex, zero: typing.SupportsFloat | typing.SupportsIndex) -> float | None:
    """
    The row of `cross` that holds a leak, or None.
    """
def fit_harmonics(spikes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], trials: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], period: typing.SupportsInt | typing.SupportsIndex, offset: typing.SupportsFloat | typing.SupportsIndex, start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], penalties: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], max_iterations: typing.SupportsInt | typing.SupportsIndex, tolerance: typing.SupportsFloat | typing.SupportsIndex, noise: typing.SupportsFloat | typing.SupportsIndex, accelerate: bool, stationary: bool) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], float, int, bool]:
    ...
def for_cap(entries: dict[str, typing.Any], channels: collections.abc.Sequence[str], positions: collections.abc.Sequence[typing.Annotated[collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex], "FixedSize(3)"]]) -> dict[str, typing.Any]:
    ...
def gaussian_dictionary(lags: typing.SupportsInt | typing.SupportsIndex, width: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    ...
def harmonic_log_posterior(spikes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], trials: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], period: typing.SupportsInt | typing.SupportsIndex, offset: typing.SupportsFloat | typing.SupportsIndex, variances: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], coefficients: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> tuple[float, numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    ...
def hmm_log_evidence(entries: dict[str, typing.Any], scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], window: typing.SupportsFloat | typing.SupportsIndex) -> float:
    ...
def hmm_smooth(entries: dict[str, typing.Any], scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], window: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    ...
def hmm_viterbi(entries: dict[str, typing.Any], scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], window: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.int64]:
    ...
def instruction_set() -> str:
    ...
def instruction_set_as_requested() -> bool:
    ...
def interaural_lead(degrees: typing.SupportsFloat | typing.SupportsIndex) -> float:
    """
    Seconds by which sound from a direction reaches the left ear first.
    """
def inverse_bessel_ratio(order: typing.SupportsFloat | typing.SupportsIndex, ratio: typing.SupportsFloat | typing.SupportsIndex) -> float:
    ...
def known_entries(part: str, kind: str) -> list[str]:
    ...
def log_normalised_bessel(order: typing.SupportsFloat | typing.SupportsIndex, x: typing.SupportsFloat | typing.SupportsIndex) -> float:
    ...
def monitor_electrodes(entries: dict[str, typing.Any], input: Input, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], dict[int, str]]:
    """
    Per block and channel: the level, the plain level, and 1 where it is faulty. Then each channel's latest fault.
    """
def nested_em(entries: dict[str, typing.Any], scores: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], window: typing.SupportsFloat | typing.SupportsIndex, causal: bool) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    ...
def own_prior(autocovariance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], variances: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], attended: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], ignored: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], gram: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex, seconds: typing.SupportsFloat | typing.SupportsIndex) -> dict[str, typing.Any]:
    """
    The learner's prior after a fit on the listener's own data.
    """
def parse_entries(content: bytes) -> dict[str, typing.Any]:
    """
    As they were written.
    """
def particles(dynamics: typing.Any, steps: typing.SupportsInt | typing.SupportsIndex, count: typing.SupportsInt | typing.SupportsIndex, seed: typing.SupportsInt | typing.SupportsIndex, transition: collections.abc.Callable[[numpy.typing.NDArray[numpy.float64], int], typing.Any], log_likelihood: collections.abc.Callable[[numpy.typing.NDArray[numpy.float64], int], typing.Any]) -> dict[str, typing.Any]:
    ...
def posterior_response(prior: dict[str, typing.Any], cross: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], gram: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> numpy.typing.NDArray[numpy.float64]:
    """
    The posterior mean under prior_mean_, prior_modes_ and prior_variances_.
    """
def predictor_features(entries: dict[str, typing.Any], speech: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], talkers: typing.SupportsInt | typing.SupportsIndex, rate: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    """
    (samples, talkers, features).
    """
def read_model(content: bytes) -> dict[str, typing.Any]:
    """
    In the current format.
    """
def ridge_rls(observations: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], design: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], forgetting: typing.SupportsFloat | typing.SupportsIndex, penalty: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    ...
def ridge_rls_errors(observations: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], design: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], forgetting: typing.SupportsFloat | typing.SupportsIndex, penalties: collections.abc.Sequence[typing.SupportsFloat | typing.SupportsIndex]) -> list[float]:
    ...
def site(name: str) -> str:
    """
    One spelling for each site: T3-REF and T7 are both t7.
    """
def solve_lasso(gram: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], cross: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], penalty: typing.SupportsFloat | typing.SupportsIndex, tolerance: typing.SupportsFloat | typing.SupportsIndex, max_iterations: typing.SupportsInt | typing.SupportsIndex) -> tuple[numpy.typing.NDArray[numpy.float64], tuple[int, float, int]]:
    ...
def speech_features(envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    """
    (talkers, samples, features).
    """
def standard_position(name: str) -> typing.Annotated[list[float], "FixedSize(3)"] | None:
    """
    On the unit sphere: to the right, to the nose and up. None if it is unknown.
    """
def steady_time() -> float:
    ...
def time_courses(gram: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex, pooled: typing.Annotated[numpy.typing.ArrayLike, numpy.float64] | None, features: typing.SupportsInt | typing.SupportsIndex) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    """
    A basis in which the gram is the identity and the prior diagonal; that diagonal.
    """
def trace_sparse_rls(entries: dict[str, typing.Any], input: Input, neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], float]:
    """
    Per window: each talker's weights, the scores and the solver's summary. Then the rate.
    """
def two_filter(dynamics: typing.Any, precisions: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], shifts: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], constants: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], forward: typing.SupportsInt | typing.SupportsIndex, backward: typing.SupportsInt | typing.SupportsIndex, smoothed: typing.SupportsInt | typing.SupportsIndex) -> dict[str, typing.Any]:
    ...
def unit_envelopes(envelopes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex, highpass: typing.SupportsFloat | typing.SupportsIndex) -> numpy.typing.NDArray[numpy.float64]:
    ...
def whiten(entries: dict[str, typing.Any], neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], rate: typing.SupportsFloat | typing.SupportsIndex) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]:
    """
    Residuals (samples, directions) and weights (samples).
    """
def whitening_of(autocovariance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> numpy.typing.NDArray[numpy.float64]:
    """
    The whitening filter's taps, in the shape of the autocovariance.
    """
def with_audio_delay(entries: dict[str, typing.Any], seconds: typing.SupportsFloat | typing.SupportsIndex) -> dict[str, typing.Any]:
    ...
def with_learned(start: dict[str, typing.Any], learned: dict[str, typing.Any]) -> dict[str, typing.Any]:
    ...
def without_leaks(neural: typing.Annotated[numpy.typing.ArrayLike, numpy.float64], patterns: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> numpy.typing.NDArray[numpy.float64]:
    ...
def write_model(entries: dict[str, typing.Any]) -> bytes:
    ...
largest_model_file: int = 268435456
least_separator_latency: float = 0.004
loudest_volume: float = 60.0
max_channels: int = 2048
max_lasso_features: int = 8192
max_microphones: int = 8
max_predictors: int = 256
max_separated: int = 4
max_talkers: int = 64
model_format_version: int = 3
most_leaks: int = 4
most_separator_latency: float = 0.02
separator_latency: float = 0.01
speech_feature_count: int = 5
version: str = '0.1.0'

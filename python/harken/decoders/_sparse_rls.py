"""The adaptive decoder of Miran et al. 2018."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core, lasso
from harken._base import checks
from harken._base.checks import Floats, Ints
from harken._base.model_file import stored_as, to_entries
from harken.decoders._base import Decoder, Model, Trainer, core_input, learn_input
from harken.recording import Recording, as_recordings

_M100 = (0.08, 0.12)  # s; narrower than the marker's search, to keep the peaks beside it out


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """A `SparseRLS` model as it changes over a recording.

    Attributes
    ----------
    time : array (windows,)
        The end of each window, in seconds.
    lags : array (lags,)
        Seconds by which the neural data follow the speech.
    values : array (windows, talkers, lags, channels)
        Each talker's decoder or response function (TRF), without the intercept. They relate the
        signals as the model sees them: standardised, unless that is switched off.
    scores : array (windows, talkers)
        The attention markers.
    iterations : array (windows,)
        What the solver took for the slowest talker.
    converged : array (windows,)
        False where ``max_iterations`` ran out.
    """

    time: Floats
    lags: Floats
    values: Floats
    scores: Floats
    iterations: Ints
    converged: NDArray[np.bool_]

    def __repr__(self) -> str:
        shape = "{} windows, {} talkers, {} lags, {} channels".format(*self.values.shape)
        return f"<Coefficients of {shape}>"


@stored_as("decoder", "SparseRLS")
@dataclass(kw_only=True, eq=False, repr=False)
class SparseRLS(Decoder):
    """Sparse recursive least squares: a model per talker, fitted anew in every window.

    A talker's score is a marker of how large a part they have in the recent neural data. No
    training is needed: `fit` only notes the channels, the rate, leaks and the M100's polarity.
    The defaults follow the paper's settings for real EEG, `meg` gives those for MEG, and
    `from_gamma` its Eq. 1 as printed.

    Parameters
    ----------
    model : {"decoding", "encoding"}
        From the lagged channels to each envelope, or from all lagged envelopes to each neural
        component, whose markers are averaged. Only the decoding model waits for later samples.
    marker : {"l1", "correlation", "m100"}
        The l1 norm of the talker's coefficients, without the intercept; the magnitude of the
        correlation between the window's target and the talker's prediction of it; or, for the
        encoding model, the depth of the response's trough from 80 to 150 ms, per second.
    window : float
        Seconds per update and per score (W / fs).
    max_lag : float
        The longest lag in seconds (L / fs).
    forgetting : float
        Lambda, per window. About ``window / (1 - forgetting)`` seconds are remembered.
    penalty : float
        The weight of the l1 norm against the squared error integrated over seconds, so that it
        means the same at any rate. The default suits standardised signals.
    width : float
        Standard deviation in seconds of the Gaussians, of unit area, that the weights are built
        from; 0 for none.
    dictionary : array (lags, atoms), optional
        Shapes to build them from in place of the Gaussians (G of Remark 2), with the penalty on the
        atoms' coefficients. It serves each talker and channel. For the decoding model it may
        instead have a row for every lag and channel, with the channels of lag 0 first.
    standardize : bool
        Centre and scale every channel and envelope by its own last 30 s, so that the penalty means
        the same in any unit. The penalty then also starts small, while the memory fills, and
        markers have a floor above zero. Without it, Eq. 1 is solved on the signals in their unit.
    balance : bool
        Scale each envelope against its chance correlation with the neural data. Otherwise the
        l1 norm favours the voice whose rhythm is more like the background's, whoever is attended.
        It applies to the l1 marker of the standardised decoding model.
    log_envelopes : bool
        Use ``log(envelope / its mean over the last 30 s + 0.1)``.
    highpass : float
        In hertz, for the neural data; 0 for none.
    lowpass : float or None
        In hertz, for the neural data and the envelopes alike.
    tolerance : float
        As for `harken.RecursiveLasso`.
    max_iterations : int
        The cap per window and talker, which bounds the time that a window can take.
    rate, remove_leakage
        As for `Likelihood`.

    Attributes
    ----------
    polarity_ : float, or array (components,) if there are several
        With the M100 marker: -1 if the training data have a crest where the trough should be, as
        a component with an arbitrary sign may; otherwise 1.
    """

    trained: ClassVar[bool] = False

    model: str = "decoding"
    marker: str = "l1"
    window: float = 0.25
    max_lag: float = 0.25
    forgetting: float = 0.975
    penalty: float = 1.0
    width: float = 0.0
    standardize: bool = True
    log_envelopes: bool = True
    rate: float | None = 64.0
    highpass: float = 0.5
    lowpass: float | None = None
    tolerance: float = 0.01
    max_iterations: int = 2000
    balance: bool = True
    dictionary: ArrayLike | None = None
    remove_leakage: bool = True

    @classmethod
    def meg(cls, **changes: Any) -> Self:
        """Settings for MEG components, with any of them changed by keyword.

        The memory of 3 s and the Gaussians are those of the paper's simulation. For real MEG it has
        ``forgetting=0.975, width=0.02, lowpass=8``, which take 14 s to follow a switch.
        """
        settings: dict[str, Any] = {
            "model": "encoding",
            "marker": "m100",
            "max_lag": 0.4,
            "forgetting": 0.9167,
            "penalty": 0.1,
            "width": 0.01,
            "rate": 200.0,
            "highpass": 1.0,
            "lowpass": 20.0,  # at 8 Hz the M50, which ignores attention, merges with the M100
            # The Gaussians are so alike that at 0.001 the peak depends on the solver's path.
            "tolerance": 1e-4,
        }
        return cls(**settings | changes)

    @classmethod
    def from_gamma(cls, gamma: float, rate: float, *, width: float = 0.0, **changes: Any) -> Self:
        """Solve the paper's Eq. 1 on the signals as they are, with any setting changed by keyword.

        Parameters
        ----------
        gamma : float
            The weight of the l1 norm against the squared error summed over samples.
        rate : float
            That of the signals, in hertz.
        width : float
            Of the Gaussians. They become a `dictionary` of height one, as gamma assumes: against
            Gaussians of unit area it would weigh 2.5 times their width in samples more.
        """
        rate = checks.positive("rate", rate)
        penalty = checks.positive("gamma", gamma) / rate
        as_given: dict[str, Any] = {"standardize": False, "log_envelopes": False, "highpass": 0.0}
        decoder = cls(rate=rate, penalty=penalty, **as_given | changes)
        if width:
            lags = int(checks.number("max_lag", decoder.max_lag, 0, 10) * rate + 0.5) + 1
            atoms = lasso.gaussian_dictionary(lags, width, rate)
            decoder.dictionary = atoms / atoms.max(axis=0)
        return decoder

    score_kind = "positive"

    @property
    def score_memory(self) -> float:
        """About how many seconds before a window its score rests on."""
        return self.window * self.forgetting / max(1 - self.forgetting, 1e-4)

    def coefficients(self, recording: Recording) -> Coefficients:
        """The model after every window, which `plots.coefficients.plot_coefficients` draws."""
        (recording,) = as_recordings([recording])
        layout = core_input(self, recording)
        channels = self.n_channels_ if self.fitted else recording.n_channels
        weights, scores, summaries, rate = _core.trace_sparse_rls(
            to_entries(self), layout, recording.neural, recording.envelopes
        )
        lags = weights.shape[1] // channels
        return Coefficients(
            time=np.arange(1, len(scores) + 1, dtype=np.float64) * self.window,
            lags=np.arange(lags) / rate,
            values=weights.reshape(len(scores), recording.n_talkers, lags, channels),
            scores=scores,
            iterations=summaries[:, 0].astype(np.int64),
            converged=summaries[:, 1] > 0,
        )

    def _trainer(self, recordings: list[Recording]) -> PolarityTrainer:
        return PolarityTrainer(self, learn_input(self, recordings))


class Polarity(NamedTuple):
    polarity: Floats | float


class PolarityTrainer(Trainer[SparseRLS]):
    def fit(self, recordings: list[Recording]) -> Model:
        decoder = self.decoder
        layout = core_input(decoder, recordings[0])
        _core.Scorer(to_entries(decoder, "decoder."), layout, learn=None)  # checks the settings
        if decoder.marker != "m100":
            return ()
        peaks = np.zeros(decoder.n_channels_)
        for model in map(decoder.coefficients, recordings):
            near = (model.lags >= _M100[0]) & (model.lags <= _M100[1])
            peaks += model.values[:, :, near].sum(axis=(0, 1, 2))
        polarities = np.where(peaks > 0, -1.0, 1.0)
        return (Polarity(polarities if len(polarities) > 1 else polarities.item()),)

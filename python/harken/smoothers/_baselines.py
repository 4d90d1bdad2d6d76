"""The baselines with which Heintz et al. and Miran et al. 2018 compare their smoothers."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from harken._base import checks
from harken._base.checks import Floats, Ints
from harken._base.component import get_learned
from harken._base.model_file import stored_as
from harken.smoothers import _emissions
from harken.smoothers._base import Posterior, Smoother, core_smoother
from harken.smoothers._emissions import Emissions
from harken.smoothers._hmm import HMM

KERNEL_REACH = 4  # of the whole kernel, in standard deviations

# At the paper's decoder accuracy 2 p - 1 is about 0.2 in size, so that both move about as fast.
DEFAULT_STEPS = {"markov-chain": 0.05, "bayesian": 0.25}


@stored_as("smoother", "GainControl", watched=("rule", "emission"))
@dataclass(eq=False, repr=False)
class GainControl(Smoother):
    """A gain per talker, in [0, 1], that every window nudges. The gains sum to 1.

    Heintz et al. only name these two baselines, so this is our reading of them. Its output stands
    where other smoothers give a probability, but is not one. It has no offline form: `smooth`
    gives what `filter` gives. Without evidence the gains drift back to even.

    Parameters
    ----------
    rule : str
        ``"markov-chain"``: the gain moves one ``step`` towards each window's winner. This needs
        no fit. ``"bayesian"``: it moves by ``step * (2 p - 1)``, where p is the talker's
        probability given that window alone. With N talkers that is ``step * (N p - 1) / (N - 1)``.
    step : float, optional
        Per window. By default 0.05 for the first rule and 0.25 for the second.
    emission : str
        How the Bayesian rule gets p, as for `HMM`.
    """

    rule: str = "markov-chain"
    _: KW_ONLY
    step: float | None = None
    emission: str = "auto"

    def __post_init__(self) -> None:
        self.rule = checks.choice("rule", self.rule, DEFAULT_STEPS)
        self.step = checks.number(
            "step", DEFAULT_STEPS[self.rule] if self.step is None else self.step, 1e-6, 1
        )
        self.emission = checks.choice("emission", self.emission, _emissions.EMISSIONS)

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> Emissions | None:
        if self.rule != "bayesian":
            return None
        hmm = HMM(emission=self.emission)
        hmm.fit(scores, attended, self.window_, score_kind=self.score_kind_)
        return get_learned(hmm, Emissions)


@stored_as("smoother", "GaussianKernel", watched=())
@dataclass(kw_only=True, eq=False, repr=False)
class GaussianKernel(Smoother):
    """Convolve each talker's scores with a Gaussian kernel, and choose the largest.

    It gives decisions, not probabilities: 1 for the winner and 0 for the rest, shared in a tie.
    It takes any kind of score and any number of talkers, and has nothing to learn. See section 3
    of the supplement to Miran et al. 2018.

    Parameters
    ----------
    width : float
        The kernel's standard deviation in seconds.
    centre : float
        Seconds by which its peak lies ahead of the window that it decides, at most `lag`.
    lag : float
        Seconds ahead at which `filter` cuts the kernel off. `smooth` uses all of it.
    """

    default_window: ClassVar[float] = 0.25

    width: float = 0.75
    centre: float = 0.0
    lag: float = 1.5

    def _fit(self, scores: list[Floats], attended: list[Ints] | None) -> None:
        core_smoother(self, 2, self.window_, None)  # checks the settings

    def _smooth(self, scores: Floats, window: float, score_kind: str | None) -> Posterior:
        core_smoother(self, 2, window, None)
        whole = self.clone(lag=self.centre + KERNEL_REACH * self.width)
        return whole.posterior(scores, window=window)

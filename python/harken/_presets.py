"""Named pairs of a decoder and a smoother."""

from collections.abc import Callable

from harken import decoders, smoothers
from harken.decoders._base import Decoder
from harken.smoothers._base import Smoother

DEFAULT = "delay-search"  # a model is used on other days, and with other equipment
EVALUATED = "likelihood"  # a study scores each window by itself, with the timing of its training

PRESETS: dict[str, Callable[[], tuple[Decoder, Smoother]]] = {
    "delay-search": lambda: (
        decoders.Likelihood(max_delay=0.25, follow_gain=True),
        smoothers.HMM(switch_rate=0.01),
    ),
    "likelihood": lambda: (decoders.Likelihood(), smoothers.HMM(switch_rate=0.01)),
    "adaptive": lambda: (decoders.Adaptive(), smoothers.HMM(switch_rate=0.015)),
    "heintz": lambda: (decoders.CCA(), smoothers.HMM(switch_rate=0.001)),
    "miran-eeg": lambda: (decoders.SparseRLS(), smoothers.StateSpace()),
    "miran-meg": lambda: (decoders.SparseRLS.meg(), smoothers.StateSpace()),
    "akram": lambda: (decoders.StaticTRF(), smoothers.VonMisesFisher()),
    "least-squares": lambda: (decoders.LeastSquares(), smoothers.HMM(switch_rate=0.01)),
}

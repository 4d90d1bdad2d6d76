"""Temporal response functions: fixed ones on the scalp, and ones that change over time."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from harken.trf._clusters import Cluster, cluster_test
    from harken.trf._decoder_response import decoder_response
    from harken.trf._dynamic_trf import DynamicTRF, RecursiveTRF
    from harken.trf._dynamics import Dynamics, Mixture, SmoothedStates
    from harken.trf._mixture_dynamics import MixtureDynamics
    from harken.trf._responses import Peak, Responses
    from harken.trf._ridge_trf import RidgeTRF, added_correlation
    from harken.trf._scalp import ScalpResponse, grand_average, peak_table
    from harken.trf._signals import add_spectrogram
    from harken.trf._smoothers import ParticleSmoother, TwoFilterSmoother

__all__ = [
    "Cluster",
    "DynamicTRF",
    "Dynamics",
    "Mixture",
    "MixtureDynamics",
    "ParticleSmoother",
    "Peak",
    "RecursiveTRF",
    "Responses",
    "RidgeTRF",
    "ScalpResponse",
    "SmoothedStates",
    "TwoFilterSmoother",
    "add_spectrogram",
    "added_correlation",
    "cluster_test",
    "decoder_response",
    "grand_average",
    "peak_table",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "_clusters": ["Cluster", "cluster_test"],
        "_decoder_response": ["decoder_response"],
        "_dynamic_trf": ["DynamicTRF", "RecursiveTRF"],
        "_dynamics": ["Dynamics", "Mixture", "SmoothedStates"],
        "_mixture_dynamics": ["MixtureDynamics"],
        "_responses": ["Peak", "Responses"],
        "_ridge_trf": ["RidgeTRF", "added_correlation"],
        "_scalp": ["ScalpResponse", "grand_average", "peak_table"],
        "_signals": ["add_spectrogram"],
        "_smoothers": ["ParticleSmoother", "TwoFilterSmoother"],
    },
)

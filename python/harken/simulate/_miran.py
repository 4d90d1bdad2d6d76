"""The EEG and MEG simulations of Miran et al. (2018), on generated speech."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from harken._base.checks import Floats, InputError, Ints
from harken.recording import Recording
from harken.simulate._listeners import attention, evoked, peak
from harken.simulate._speech import speech_envelopes

_FS = 200.0
_LATENCIES = (0.05, 0.10, 0.15, 0.25, 0.35)
_HEIGHTS = 1e-3 * _FS * np.array([6.0, -6.0, -1.8, 1.5, 1.0])  # times a kernel of unit area
_M100 = 1  # index of the peak that attention modulates in the MEG simulation
_WIDTH = 0.01
_JITTER = 0.02

# Weights of the attended and the ignored talker, by case. The paper only draws them.
_EEG_WEIGHTS = {1: (1.0, 0.5), 2: (0.9, 0.6), 3: (0.8, 0.7)}
_MEG_WEIGHTS = {1: (1.0, 0.5), 2: (0.8, 0.7)}

# The paper gives neither. At this level the attended talker's correlation marker has the authors'
# mean, and the MEG response is a tenth of the EEG's, as its noise is.
_SPEECH_LEVEL = 0.01
_MEG_RESPONSE = 0.1


def miran_eeg(
    case: int = 1, *, duration: float = 60.0, switches: Sequence[float] = (30.0,), seed: int = 0
) -> Recording:
    """Simulate one EEG channel in which attention scales a talker's whole response (Eq. 4).

    Parameters
    ----------
    case : {1, 2, 3}
        How far apart the talkers' weights are: from well separated to nearly equal.
    duration : float
        Length in seconds.
    switches : sequence of float
        Times in seconds at which attention, which starts on talker 0, changes sides.
    seed : int
        Chooses the speech and the noise.

    Returns
    -------
    Recording
        One labelled channel at 200 Hz, in the paper's arbitrary unit.
    """
    speech, attended, weights = _speech_and_weights(_EEG_WEIGHTS, case, duration, switches, seed)
    rng = np.random.default_rng([3, seed])
    weights += rng.normal(0, _JITTER, weights.shape)
    response = _HEIGHTS @ np.array([peak(latency, _WIDTH, _FS) for latency in _LATENCIES])
    neural = (weights * evoked(speech, response)).sum(axis=1)
    neural += rng.normal(0.02, 5e-3, len(neural))
    return Recording(neural[:, None], speech, _FS, attended)


def miran_meg(
    case: int = 1, *, duration: float = 60.0, switches: Sequence[float] = (30.0,), seed: int = 0
) -> Recording:
    """Simulate an MEG component in which attention scales only the M100 peak (Eq. S26).

    That is strongly in ``case`` 1, and weakly in 2. All else is as for `miran_eeg`.
    """
    speech, attended, weights = _speech_and_weights(_MEG_WEIGHTS, case, duration, switches, seed)
    rng = np.random.default_rng([4, seed])
    neural = rng.normal(0.001, 5e-4, len(speech))
    for index, (latency, height) in enumerate(zip(_LATENCIES, _HEIGHTS, strict=True)):
        gain = rng.normal(weights if index == _M100 else 1.0, _JITTER, weights.shape)
        response = _MEG_RESPONSE * height * peak(latency, _WIDTH, _FS)
        neural += (gain * evoked(speech, response)).sum(axis=1)
    return Recording(neural[:, None], speech, _FS, attended)


def _speech_and_weights(
    cases: dict[int, tuple[float, float]],
    case: int,
    duration: float,
    switches: Sequence[float],
    seed: int,
) -> tuple[Floats, Ints, Floats]:
    """Return the speech, the attended talker, and each talker's weight, per sample."""
    if case not in list(cases):
        raise InputError(f"case is {case!r}; expected one of {list(cases)}")
    speech = _SPEECH_LEVEL * speech_envelopes(duration, fs=_FS, seed=seed)
    attended = attention(len(speech), _FS, switches)
    return speech, attended, np.where(attended[:, None] == np.arange(2), *cases[case])

"""Which electrodes a decoder needs most."""

from collections.abc import Iterable

import numpy as np

from harken._base.checks import InputError
from harken.decoders import LeastSquares
from harken.recording import Recording, as_recordings

PENALTY = 0.1  # of each channel's own power
CONSTRAINT = 1e4  # weight against a filter that depends on the reference, in mean eigenvalues


def rank_channels(
    recordings: Recording | Iterable[Recording], *, average: bool = False
) -> list[str | int]:
    """The channels, from the most useful to the least, by name if they have names.

    A least-squares decoder gives up one channel after another: always the one without which its
    error grows least. So the first few work well together, and may include one that only cancels
    noise. Test them on other recordings than these, as ``evaluate(best_channels=...)`` does.

    Parameters
    ----------
    recordings : Recording, or a list of them
        With labels.
    average : bool
        Judge each subset as if it were referenced to its own mean.
    """
    recordings = as_recordings(recordings)
    if not any(recording.labelled for recording in recordings):
        raise InputError("ranking channels needs recordings with attended, found none")
    decoder = LeastSquares(band=(1.0, 9.0), rate=32.0, shrinkage="l1")  # l1 keeps the channels
    decoder._learn_input(recordings)
    decoder._fit_background(recordings)
    moments, count = decoder._sums(recordings), decoder.n_channels_
    lags, power = len(moments.neural) // count, moments.neural.diagonal()
    if not moments.cross.any():
        raise InputError("ranking channels needs neural data while the attended talker speaks")
    gram = moments.neural + np.diag(PENALTY * np.maximum(power, 1e-9 * power.mean()))
    if average:
        gram += CONSTRAINT * power.mean() * np.kron(np.eye(lags), np.ones((count, count)))

    inverse = np.linalg.inv(gram)
    weights = inverse @ moments.cross[:, 0]
    rows = np.arange(len(gram)).reshape(lags, count).T  # of each channel's lags
    kept, dropped = list(range(count)), []
    while kept:
        own = rows[kept]
        steps = np.linalg.solve(inverse[own[:, :, None], own[:, None]], weights[own, None])[..., 0]
        least = int(np.argmin(np.sum(steps * weights[own], axis=1)))
        coupling = inverse[:, own[least]]
        weights -= coupling @ steps[least]
        inverse -= coupling @ np.linalg.solve(coupling[own[least]], coupling.T)
        dropped.append(kept.pop(least))
    return [decoder.channels_[c] if decoder.channels_ else c for c in reversed(dropped)]

"""The size and latency of a response's peaks, with intervals over listeners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harken._base.checks import Floats
from harken.trf._scalp import ScalpResponse

ELECTRIC = {"P1": (0.02, 0.08), "N1": (0.06, 0.15), "P2": (0.11, 0.25)}  # seconds
MAGNETIC = {"M50": (0.02, 0.08), "M100": (0.08, 0.2)}
STEP = 0.0005  # seconds, to which a spline interpolates the response
RESAMPLES = 2000
COLUMNS = [f"{key}{end}" for key in ("amplitude", "latency") for end in ("", "_lower", "_upper")]


def peak_table(
    response: ScalpResponse,
    talker: str = "attended",
    channels: Sequence[str] | None = None,
    windows: Mapping[str, tuple[float, float]] | None = None,
) -> list[dict[str, Any]]:
    """The peaks of a listener's response or of a `grand_average`, with 95 % intervals.

    The intervals come from resampling the listeners, widened as Student's are. They say how well a
    peak is measured, not that it is more than noise: `cluster_test` says that.

    Parameters
    ----------
    response : ScalpResponse
    talker : "attended", "ignored" or "difference"
    channels : sequence of str, optional
        Whose mean is taken. By default the fronto-central ones, or else the strongest.
    windows : dict, optional
        Each peak's name, and its first and last lag in seconds. A name that starts with P is a
        crest, one with N a trough, and any other the larger of the two. By default P1 (20 to 80
        ms), N1 (60 to 150) and P2 (110 to 250), or for MEG M50 (20 to 80) and M100 (80 to 200).

    Returns
    -------
    list of dict
        A row for each window within the lags: ``peak``, ``amplitude`` and ``latency``, the last two
        also with ``_lower`` and ``_upper``. NaN where the window's extreme lies on its edge.
        There are no rows if the channels have no data.
    """
    from scipy import interpolate, stats

    curves = response.curves(talker, channels)
    curves = curves[np.isfinite(curves).all(axis=1)]
    if not (count := len(curves)):
        return []
    draws = RESAMPLES if count > 1 else 1
    shares = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), draws) / count
    rows: list[dict[str, Any]] = []
    for name, (first, last) in (
        windows or (ELECTRIC if response.coils is None else MAGNETIC)
    ).items():
        if not response.lags[0] <= first < last <= response.lags[-1]:
            continue
        lags = np.arange(first, last + STEP / 2, STEP)
        fine = interpolate.CubicSpline(response.lags, curves, axis=1)(lags)
        mean = fine.mean(axis=0, keepdims=True)
        sign = {"P": 1, "N": -1}.get(name[:1], np.sign(mean.flat[np.abs(mean).argmax()]))
        (amplitude,), (latency,) = _extremes(mean, lags, sign)
        amplitudes, latencies = _extremes(shares @ fine, lags, sign)
        values = np.full(len(COLUMNS), np.nan)
        if lags[0] < latency < lags[-1]:
            values[[0, 3]] = amplitude, latency
            if count > 1:
                # Resampling underrates a variance by (n - 1) / n.
                reach = stats.t.ppf([0.025, 0.975], count - 1) * np.sqrt(count / (count - 1))
                values[1:3] = amplitude + reach * amplitudes.std()
                values[4:] = np.quantile(latencies, stats.norm.cdf(reach))  # far from normal
        rows.append({"peak": name} | dict(zip(COLUMNS, values.tolist(), strict=True)))
    return rows


def _extremes(curves: Floats, lags: Floats, sign: float) -> Floats:
    """Each curve's amplitude and latency, (2, curves)."""
    return np.array([sign * np.max(sign * curves, axis=1), lags[np.argmax(sign * curves, axis=1)]])

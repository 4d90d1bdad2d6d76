"""Cluster-based permutation tests over lags and channels (Maris and Oostenveld 2007), by MNE."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.montage import electrode_info, import_mne
from harken.trf._scalp import ScalpResponse, grand_average

FORMING = 0.05  # the two-sided p-value below which a point joins a cluster
FEWEST_PLACES = 4  # to triangulate


class Cluster(NamedTuple):
    """Neighbouring lags and channels that differ in one direction.

    Its p-value is about the whole cluster. It does not say where the effect begins or ends.

    Attributes
    ----------
    p : float
        Two-sided, and corrected for all lags and channels.
    mass : float
        The sum of its t-values, whose sign is the effect's.
    start, stop : float
        Its first and last lag, in seconds.
    channels : tuple of str
    mask : array (lags, channels) of bool
        On the channels of the listeners' `grand_average`.
    """

    p: float
    mass: float
    start: float
    stop: float
    channels: tuple[str, ...]
    mask: NDArray[np.bool_]


def cluster_test(
    responses: Iterable[ScalpResponse],
    others: Iterable[ScalpResponse] | None = None,
    *,
    talker: str = "attended",
    permutations: int = 1024,
    seed: int = 0,
) -> list[Cluster]:
    """Test listeners' responses against zero, or against those of other listeners.

    To compare two conditions of the same listeners, test each one's ``first - second``. Channels
    are neighbours by their positions or standard names, and have none without either. Where a
    listener lacks a channel, the mean of its neighbours stands in.

    Parameters
    ----------
    responses : ScalpResponse for each listener
    others : ScalpResponse for each listener of another group, optional
        The groups are compared by Welch's t, under a null in which they may differ in noise.
    talker : "attended", "ignored" or "difference"
        The last is attended less ignored.
    permutations, seed : int

    Returns
    -------
    list of Cluster
        All that were formed, from the least p-value up.
    """
    groups = [list(group) for group in (responses, others) if group is not None]
    sizes = [len(group) for group in groups]
    if min(sizes) < 2:
        raise InputError(f"a cluster test needs two listeners in each group, found {min(sizes)}")
    average = grand_average(one for group in groups for one in group)
    adjacency = _adjacency(average)
    values = np.array([_filled(one.of(talker), adjacency.toarray()) for one in average.listeners])
    usable = np.isfinite(values).all(axis=(0, 1)) & np.ptp(values, axis=0).any(axis=0)
    if not usable.any():
        raise InputError("responses must share a channel in which they differ, found none")
    mne, values = import_mne(), values[..., usable]
    settings = {
        "threshold": scipy.stats.t.isf(FORMING / 2, sum(sizes) - len(sizes)),
        "n_permutations": checks.integer("permutations", permutations, 1),
        "adjacency": adjacency[usable][:, usable],
        "seed": seed,
        "out_type": "mask",
    }
    if others is not None:
        # Shuffling listeners between groups would take a noisier group for a different one. Signs
        # flipped about the common mean leave each listener their own noise (the wild bootstrap).
        values = values - values.mean(axis=0)
        settings["stat_fun"] = lambda x: mne.stats.ttest_ind_no_p(
            *np.split(x, sizes[:1]), equal_var=False
        )
    with mne.use_log_level("error"):
        t, masks, p, _ = mne.stats.permutation_cluster_1samp_test(values, **settings)

    clusters = []
    for part, p_value in zip(masks, p, strict=True):
        mask = np.zeros(average.attended.shape, dtype=bool)
        mask[:, usable] = part
        start, stop = average.lags[mask.any(axis=1)][[0, -1]].tolist()
        channels = tuple(np.array(average.channels)[mask.any(axis=0)].tolist())
        clusters.append(Cluster(float(p_value), float(t[part].sum()), start, stop, channels, mask))
    return sorted(clusters, key=lambda cluster: (cluster.p, -abs(cluster.mass)))


def _adjacency(response: ScalpResponse) -> Any:
    """Which channels are neighbours, as a sparse matrix. MEG sensors may share a place."""
    positions, linked = response.places, np.eye(len(response.channels), dtype=bool)
    if positions is not None:
        known = np.isfinite(positions).all(axis=1)
        places, place = np.unique(positions[known], axis=0, return_inverse=True)
        if len(places) >= FEWEST_PLACES:
            mne = import_mne()
            with mne.use_log_level("error"):
                near, _ = mne.channels.find_ch_adjacency(electrode_info(places), "eeg")
            linked[np.ix_(known, known)] = near.toarray()[np.ix_(place.ravel(), place.ravel())]
    return scipy.sparse.csr_array(linked)


def _filled(values: Floats, neighbours: NDArray[np.bool_]) -> Floats:
    known = np.isfinite(values).all(axis=0)
    counts = neighbours[known].sum(axis=0)
    means = values[:, known] @ neighbours[known] / np.where(counts > 0, counts, np.nan)
    return np.where(known, values, means)

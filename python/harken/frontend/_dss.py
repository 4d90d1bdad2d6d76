"""The algebra of time-shift regression and denoising source separation."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken._base.checks import Floats, InputError

_RANK_TOLERANCE = 1e-10  # of eigenvalues, relative to the largest
_RIDGE = 1e-6


def shift_regression(sensors: Sequence[Floats], noise: Sequence[Floats], reach: int) -> Floats:
    """Least-squares weights (channels, 2 reach + 1, noise channels), earliest copy first.

    Each trial is (samples, columns). Each channel is fitted where it and the noise have data.
    """
    channels, shifts, count = sensors[0].shape[1], 2 * reach + 1, noise[0].shape[1]
    scale = _scale(sum(np.sum(_centred(trial) ** 2, axis=0) for trial in noise))
    gram = np.zeros((shifts * count, shifts * count))
    cross = np.zeros((channels, shifts * count))
    unseen: dict[int, Floats] = {}  # the part of the Gram matrix that a channel lacks
    for target, source in zip(sensors, noise, strict=True):
        if len(source) < shifts:
            continue
        known = np.isfinite(source) | np.isnan(source).all(axis=0)  # a dead sensor is left at 0
        usable = sliding_window_view(known.all(axis=1), shifts).all(axis=1)
        copies = sliding_window_view(_centred(source) / scale, shifts, axis=0)[usable]
        design = copies.transpose(0, 2, 1).reshape(-1, shifts * count)
        aligned = target[reach : len(target) - reach][usable]
        gram += design.T @ design
        cross += _centred(aligned).T @ design
        for channel in np.flatnonzero(np.isnan(aligned).any(axis=0)).tolist():
            rows = design[np.isnan(aligned[:, channel])]
            unseen[channel] = unseen.get(channel, 0) + rows.T @ rows
    if not gram.any():
        raise InputError("noise_channels must hold data that varies, found none")

    weights = cross @ np.linalg.pinv(gram, _RANK_TOLERANCE, hermitian=True)
    for channel, part in unseen.items():
        weights[channel] = np.linalg.pinv(gram - part, _RANK_TOLERANCE, True) @ cross[channel]
    return weights.reshape(channels, shifts, count) / scale


def separate(stimuli: Sequence[Sequence[Floats]]) -> tuple[Floats, Floats, Floats]:
    """Filters that maximise the power of the mean over repeats, relative to the total power.

    ``stimuli`` holds, for each stimulus, its repeats as (samples, channels). NaN counts as the
    channel's mean. Returns the filters (components, channels), of unit output variance and most
    reliable first; their reliabilities; and the channels' covariance.
    """
    channels = stimuli[0][0].shape[1]
    total, evoked, samples = np.zeros((channels, channels)), np.zeros((channels, channels)), 0
    for repeats in stimuli:
        length = min(map(len, repeats))
        summed = np.zeros((length, channels))
        for repeat in repeats:
            centred = _centred(repeat[:length])
            total += centred.T @ centred
            summed += centred
        evoked += summed.T @ summed / len(repeats)
        samples += length * len(repeats)
    if not total.any():
        raise InputError("recordings must hold neural data that varies, found none")

    scale = _scale(np.diag(total))  # magnetometers and gradiometers differ in unit
    power, axes = np.linalg.eigh(total / np.outer(scale, scale))
    kept = power > _RANK_TOLERANCE * power[-1]
    whitener = (axes[:, kept] / np.sqrt(power[kept])).T / scale
    reliability, rotation = np.linalg.eigh(whitener @ evoked @ whitener.T)
    filters = rotation[:, ::-1].T @ whitener * np.sqrt(samples)
    return filters, reliability[::-1], total / samples


def precision(covariance: Floats) -> Floats:
    """The inverse of a covariance, which may be singular."""
    scale = _scale(np.diag(covariance))
    scales = np.outer(scale, scale)
    return np.linalg.inv(covariance / scales + _RIDGE * np.eye(len(scale))) / scales


def _centred(trial: Floats) -> Floats:
    present = np.isfinite(trial)
    mean = np.sum(trial, axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
    return np.where(present, trial - mean, 0)


def _scale(power: Floats | float) -> Floats:
    root = np.sqrt(np.asarray(power))
    return np.where(root > 0, root, root.max() or 1)

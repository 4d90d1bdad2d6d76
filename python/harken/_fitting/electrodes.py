"""Each electrode's usual level, from its level in every quarter of a second of training.

Levels have the shape (blocks, channels), and are NaN without data. The core measures them.
"""

import numpy as np

from harken._base.checks import Floats

NOISY = 8.0  # times the median channel's level, as in the core
NEARLY_FLAT = 0.02
KIND_GAP = 5.0  # between the levels of two kinds of sensor
OTHER_UNIT = 1e4  # a gap that no fault explains, however few channels lie beyond it


def typical(levels: Floats) -> Floats:
    """Each channel's median; NaN if it never has data."""
    # np.nanmedian takes the channels one by one, which is slow.
    measured = np.sum(levels > 0, axis=0)
    ordered = np.sort(np.r_[np.where(levels > 0, levels, np.nan), [measured * np.nan]], axis=0)
    return np.take_along_axis(ordered, np.array([(measured - 1) // 2, measured // 2]), 0).mean(0)


def sensor_scales(levels: Floats) -> Floats | None:
    """Each channel's scale beside the commonest kind of sensor; None if there is one kind.

    Kinds show as gaps in the sorted levels. A few channels beyond a gap are faulty, not a kind.
    """
    sizes = typical(levels)
    order = np.argsort(sizes)[: np.count_nonzero(sizes > 0)]
    gaps = np.flatnonzero(sizes[order[1:]] > KIND_GAP * sizes[order[:-1]])
    if not len(gaps):
        return None
    kinds = np.split(order, gaps + 1)
    commonest = np.median(sizes[max(kinds, key=len)])
    scales = np.ones(len(sizes))
    for members in kinds:
        scale = np.median(sizes[members]) / commonest
        if len(members) >= max(4, len(sizes) / 8) or not 1 / OTHER_UNIT < scale < OTHER_UNIT:
            scales[members] = scale
    return None if (scales == 1).all() else scales


def usual_levels(levels: Floats, plain_levels: Floats) -> Floats | None:
    """The level to expect of each channel when it is sound; None if nothing was measured.

    A channel that is faulty most of the time gets the median channel's, so that it is left out
    until it recovers. The whole is scaled so that the training data have a gain of 1.
    """
    usual, plain = typical(levels), typical(plain_levels)
    if np.isnan(usual).all():
        return None
    middle = np.nanmedian(usual)
    sound = (usual < NOISY * middle) & (plain > NEARLY_FLAT * middle)
    usual = np.where(sound, usual, middle)
    head = typical((levels / usual).T)
    return usual * np.exp(np.nanmean(np.log(head)))

"""Where to draw each electrode on a head that is seen from above."""

import math
from collections.abc import Sequence

from harken import _core
from harken._base.montage import around_centre

Place = tuple[float, float]  # to the right and to the front, in the head's radius


def places(names: Sequence[str], montage: str | None = None) -> list[Place | None]:
    """By the montage if there is one, else by the 10-5 names. None where neither tells."""
    if montage is None:
        points = [_core.standard_position(name) or [math.nan] * 3 for name in names]
    else:
        points = around_centre(names, montage).tolist()
    return [None if math.isnan(point[0]) else _flattened(*point) for point in points]


def _flattened(right: float, front: float, up: float) -> Place:
    """The azimuthal equidistant projection, which keeps distances from the vertex."""
    across = math.hypot(right, front)
    radius = min(math.atan2(across, up) / math.radians(112), 1.15)
    return (radius * right / across, radius * front / across) if across else (0.0, 0.0)

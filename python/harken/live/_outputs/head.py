"""Where to draw each electrode on a head that is seen from above."""

import math
import re
from collections.abc import Sequence

import numpy as np

from harken._base.montage import site, site_positions, sphere_centre

# Steps of 10 % from the vertex towards the nose.
_ROWS = {"n": 5, "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_BY_THE_EARS = {"a1": (-1.14, -0.1), "a2": (1.14, -0.1), "m1": (-1.08, -0.4), "m2": (1.08, -0.4)}
_RING = 4  # steps from the vertex to the ring of Fpz, T7 and Oz
_STEP = 0.2  # of the head's radius

Place = tuple[float, float]  # to the right and to the front, in the head's radius


def places(names: Sequence[str], montage: str | None = None) -> list[Place | None]:
    """By the montage if there is one, else by the 10-10 names. None where neither tells."""
    if montage is None:
        return [_by_name(site(name)) for name in names]
    positions = site_positions(montage)
    centre = sphere_centre(np.array(list(positions.values())))
    found = (positions.get(site(name)) for name in names)
    return [None if point is None else _flattened(*(point - centre)) for point in found]


def _by_name(name: str) -> Place | None:
    """The schematic place of a 10-10 name, which spares the live page a need for MNE."""
    match = re.fullmatch(r"([a-z]{1,2}?)(z|[1-9]|10)", name)
    if not match or match[1] not in _ROWS:
        return _BY_THE_EARS.get(name)
    row = _ROWS[match[1]]
    if match[2] == "z":
        return 0.0, _STEP * row
    number = int(match[2])
    side, steps = -1 if number % 2 else 1, (number + 1) // 2
    if abs(row) >= _RING:  # Fp1, O1 and I1 are the first along their ring
        steps, row = abs(row), int(math.copysign(_RING, row))
    angle = row * math.pi / 10
    radius = _STEP * max(steps, _RING)
    right, front = side * radius * math.cos(angle), radius * math.sin(angle)
    share = min(steps / _RING, 1)  # of the way from the midline to the ring
    return share * right, _STEP * row + share**2 * (front - _STEP * row)


def _flattened(right: float, front: float, up: float) -> Place:
    """The azimuthal equidistant projection, which keeps distances from the vertex."""
    across = math.hypot(right, front)
    radius = min(math.atan2(across, up) / math.radians(112), 1.15)
    return (radius * right / across, radius * front / across) if across else (0.0, 0.0)

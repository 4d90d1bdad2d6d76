"""Maps the electrodes of one cap to those of another, by name or by position."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken._base.montage import site, site_positions, sphere_centre, ten_five_system

FEWEST = 2  # channels: one alone has no reference
ENOUGH = 16  # known channels, however many are unknown
STIFFNESS, TERMS, SMOOTHING = 4, 50, 1e-5  # of the spherical splines


def by_name(known: Sequence[str], offered: Sequence[str]) -> tuple[tuple[str, ...], Floats]:
    """The offered channels that are known, and the matrix (known, those) that picks them."""
    rows = {site(name): row for row, name in enumerate(known)}
    found = tuple(name for name in offered if site(name) in rows)
    # A few names of another scheme match by chance, such as C3 among BioSemi's A1 to D32.
    if len(found) < max(FEWEST, min(ENOUGH, len(offered) / 2)):
        raise InputError(
            f"channels must share at least {FEWEST} names with the cohort, and half of their own, "
            f"found {len(found)}: the cohort has {listed(known, 64)}, and the data have "
            f"{listed(offered, 64)}. For another cap, give its montage: --montage NAME to harken "
            "listen, live or calibrate. For recordings, first make a model with Tracker.for_cap or "
            "harken fit --model FILE --channels NAME... --montage NAME"
        )
    _warn_of_the_rest(offered, found, "that the cohort lacks")
    return found, np.eye(len(known))[:, [rows[site(name)] for name in found]]


def by_position(
    known: Sequence[str], offered: Sequence[str], montage: Any
) -> tuple[tuple[str, ...], Floats]:
    """`by_name` for the channels that an MNE montage places, by spherical splines.

    The known channels are taken to be at their standard positions.
    """
    standard, own = site_positions(ten_five_system("colin27")), site_positions(montage)
    sources = [row for row, name in enumerate(known) if site(name) in standard]
    found = tuple(name for name in offered if site(name) in own)
    if len(sources) < ENOUGH:
        raise InputError(
            f"a montage needs a cohort with at least {ENOUGH} channels of the 10-5 system, "
            f"found {listed(known, 64)}"
        )
    if len(found) < FEWEST:
        raise InputError(
            f"montage must place at least {FEWEST} of the channels: it has "
            f"{listed(list(own), 64)}, and the data have {listed(offered, 64)}"
        )
    _warn_of_the_rest(offered, found, "that have no position")
    centre = sphere_centre(np.array(list(standard.values())))
    weights = np.zeros((len(known), len(found)))
    weights[sources] = _splines(
        np.array([standard[site(known[row])] for row in sources]) - centre,
        np.array([own[site(name)] for name in found]) - centre,
    )
    return found, weights


def _warn_of_the_rest(offered: Sequence[str], found: Sequence[str], which: str) -> None:
    if rest := [name for name in offered if name not in found]:
        warn(f"going on without channels {which}: {listed(rest)}")


def _splines(sources: Floats, targets: Floats) -> Floats:
    """The weights (sources, targets) of Perrin et al. (1989), for points around the origin."""
    sources, targets = (p / np.linalg.norm(p, axis=1, keepdims=True) for p in (sources, targets))
    degrees = np.arange(1, TERMS + 1)
    terms = np.r_[0, (2 * degrees + 1) / (degrees * (degrees + 1.0)) ** STIFFNESS / (4 * np.pi)]
    count = len(sources)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = legendre.legval(sources @ sources.T, terms) + SMOOTHING * np.eye(count)
    system[count, count] = 0
    wanted = np.r_[legendre.legval(sources @ targets.T, terms), np.ones((1, len(targets)))]
    return np.asarray(np.linalg.solve(system, wanted)[:count], dtype=np.float64)

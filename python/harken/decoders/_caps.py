"""From one cap's electrodes to another's: by name, or by position."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from harken._base.channels import listed
from harken._base.checks import Floats, InputError, warn
from harken._base.montage import open_montage

OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
STANDARD = "colin27_1005", "standard_1005"
FEWEST = 2  # channels: one alone has no reference
ENOUGH = 16  # known channels, however many are unknown
STIFFNESS, TERMS, SMOOTHING = 4, 50, 1e-5  # of the spherical splines


def site(name: str) -> str:
    """One spelling for each place: ``EEG T3-REF`` and ``T7.`` are both ``t7``."""
    bare = re.sub(r"^eeg[ _]+|[-_](ref|le|avg)$|\.+$", "", name.strip().casefold())
    return OLD_NAMES.get(bare, bare)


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
    standard, own = _positions(None), _positions(montage)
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
    centre = _centre(np.array(list(standard.values())))
    weights = np.zeros((len(known), len(found)))
    weights[sources] = _splines(
        np.array([standard[site(known[row])] for row in sources]) - centre,
        np.array([own[site(name)] for name in found]) - centre,
    )
    return found, weights


def _warn_of_the_rest(offered: Sequence[str], found: Sequence[str], which: str) -> None:
    if rest := [name for name in offered if name not in found]:
        warn(f"going on without channels {which}: {listed(rest)}")


def _positions(montage: Any) -> dict[str, Floats]:
    """In the head's frame, by site. Text is a file or a name, and None the 10-5 system."""
    try:
        import mne
    except ImportError:
        raise ImportError("a montage needs MNE: pip install mne") from None
    if montage is None:  # MNE has renamed it
        montage = next(name for name in STANDARD if name in mne.channels.get_builtin_montages())
    montage = open_montage(montage)
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    return {
        site(name): mne.transforms.apply_trans(to_head, position)
        for name, position in montage.get_positions()["ch_pos"].items()
        if np.isfinite(position).all() and position.any()
    }


def _centre(points: Floats) -> Floats:
    """Of the sphere that fits best."""
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, np.sum(points**2, axis=1), rcond=None)[0][:3]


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

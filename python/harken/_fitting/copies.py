"""Finds a listener whose data are another's, as after rows or a folder were copied."""

from collections.abc import Iterable, Mapping
from hashlib import sha256

import numpy as np

from harken.recording import Recording


def neural_digests(recordings: Iterable[Recording]) -> dict[str, str]:
    """Each trial's name, by a digest of its neural data. Flat trials are alike by nature."""
    samples = ((r, np.nan_to_num(r.neural[:: len(r.neural) // 1000 + 1])) for r in recordings)
    return {sha256(x.tobytes()).hexdigest(): str(r.name) for r, x in samples if np.ptp(x, 0).any()}


def copied_listeners(digests: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """Say for each listener who has a trial of an earlier one which it is."""
    firsts: dict[str, str] = {}
    found = {}
    for listener, own in digests.items():
        if copy := next((digest for digest in own if digest in firsts), None):
            found[listener] = f"{own[copy]} holds the same neural data as {firsts[copy]}"
        else:
            firsts |= {digest: f"{name} of {listener}" for digest, name in own.items()}
    return found

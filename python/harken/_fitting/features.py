"""A recording's descriptions of the speech, by name: those that it holds, and those derived."""

import numpy as np

from harken._base.checks import Floats, InputError
from harken.recording import Recording

RISES = {"onsets": "envelope", "band_onsets": "spectrogram"}  # each, and whose rises it is


def feature(recording: Recording, name: str) -> Floats:
    """(samples, talkers, bands). The recording's own take the place of those that are derived."""
    held = {"envelope": recording.envelopes[..., None]} | recording.features
    if name in held:
        return held[name]
    source = RISES.get(name, name)
    if source in held:
        return np.maximum(np.diff(held[source], axis=0, prepend=held[source][:1]), 0)
    known = dict.fromkeys([*held, *(rises for rises, of in RISES.items() if of in held)])
    hint = (
        "; `prepare --spectrogram` or add_spectrogram makes one" if source == "spectrogram" else ""
    )
    raise InputError(
        f"features must be among the recording's ({', '.join(map(repr, known))}), "
        f"found {name!r}{hint}"
    )

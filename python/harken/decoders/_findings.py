"""Warnings of what would make a fit look better or worse than the listener is."""

from collections.abc import Sequence

import numpy as np

from harken._fitting.lag_profile import EARLIEST_RESPONSE, LagProfile
from harken._monitor import NO_SPEECH
from harken.decoders._base import Decoder, input_stage, runs_in_core
from harken.decoders._likelihood import Likelihood
from harken.recording import Recording

LATEST_SHARE = 0.75  # of a decoder's lags
# Shares of a fitted response's energy. Nine well-aligned listeners have up to 0.13 and 0.04.
MOST_EARLY, MOST_LATE = 0.17, 0.08
_LAG_SETTINGS = "lags", "max_lag", "duration"


def fit_findings(decoder: object, recordings: Sequence[Recording]) -> list[str]:
    """The warnings that are due after a fit on these recordings; none for a user's decoder."""
    if not runs_in_core(decoder):
        return []
    talkers = {talker for recording in recordings for talker in range(recording.n_talkers)}
    for recording in recordings:
        talkers -= {j for j, envelope in enumerate(recording.envelopes.T) if envelope.std() > 0}
    found = [NO_SPEECH.format(talker) for talker in sorted(talkers)]

    profile = LagProfile(map(input_stage(decoder).condition, recordings), decoder.rate_)
    if (side := _edge(decoder, profile)) and not profile.leaks():
        found.append(
            f"the response lies at or past the {side} edge of the decoder's lags, so the neural "
            f"data may be {side} beside the audio: see their accuracy by delay with harken check"
        )
    return found


def _edge(decoder: Decoder, profile: LagProfile) -> str | None:
    """The word "early" or "late", if the response is at that end of the decoder's lags."""
    longest = next((getattr(decoder, n) for n in _LAG_SETTINGS if hasattr(decoder, n)), 0)
    middle = profile.response_lag()
    if longest and middle is not None and not EARLIEST_RESPONSE <= middle <= LATEST_SHARE * longest:
        return "early" if middle < EARLIEST_RESPONSE else "late"
    if not isinstance(decoder, Likelihood) or len(decoder.response_) < 8:
        return None
    # Its fitted response shows what is too faint for the profile. The level, feature 0, is slow.
    energy = np.sum(decoder.response_[:, 1:] ** 2, axis=(1, 2))
    position = np.linspace(0, 1, len(energy))
    # A low-pass smears the first peak over the first lags.
    if profile.broadband and energy[position < 0.1].sum() > MOST_EARLY * energy.sum():
        return "early"
    return "late" if energy[position > 0.62].sum() > MOST_LATE * energy.sum() else None

"""Warnings of what would make a fit look better or worse than the listener is."""

from collections.abc import Sequence

import numpy as np

from harken._base import checks
from harken._base.checks import InputError
from harken._fitting.folds import first_seconds
from harken._fitting.lag_profile import EARLIEST_RESPONSE, LagProfile
from harken._monitor import NO_SPEECH
from harken.decoders._base import Decoder, has_cohort, input_stage, runs_in_core
from harken.decoders._likelihood import Likelihood
from harken.recording import Recording

LATEST_SHARE = 0.75  # of a decoder's lags
# Shares of a fitted response's energy. Nine well-aligned listeners have up to 0.13 and 0.04.
MOST_EARLY, MOST_LATE = 0.17, 0.08
_LAG_SETTINGS = "lags", "max_lag", "duration"
_LABEL_SECONDS = 300  # that are enough to judge the labels
SWAPPED = (
    "the labels seem to name the ignored talker, since the other one evokes the larger response. "
    "The accuracy may look good all the same, and a tracker would follow the wrong talker: check "
    "attended, which counts from 0, against the order of the audio"
)


def warn_of_findings(decoder: object, recordings: Sequence[Recording]) -> None:
    """Give the warnings that are due after a fit on these recordings; none for a user's decoder."""
    if not runs_in_core(decoder):
        return
    talkers = {talker for recording in recordings for talker in range(recording.n_talkers)}
    for recording in recordings:
        talkers -= {j for j, envelope in enumerate(recording.envelopes.T) if envelope.std() > 0}
    for talker in sorted(talkers):
        checks.warn(NO_SPEECH.format(talker))
    profile = LagProfile(input_stage(decoder).pieces(recordings), decoder.rate_)
    if (side := _edge(decoder, profile)) and not profile.leaks():
        checks.warn(
            f"the response lies at or past the {side} edge of the decoder's lags, so the neural "
            f"data may be {side} beside the audio: see their accuracy by delay with harken check"
        )
    if labels_seem_swapped(decoder, recordings):
        checks.warn(SWAPPED)


def labels_seem_swapped(decoder: Decoder | None, recordings: Sequence[Recording]) -> bool:
    """Judge the labels by this fitted decoder or else by a new `Likelihood`.

    On real EEG, the response to the ignored talker has up to 0.2 of the energy of that to the
    attended one, and at least 1.6 times as much if the labels are swapped.
    """
    labelled = [r for r in recordings if r.labelled and r.n_talkers > 1]
    if not labelled:
        return False
    if not isinstance(decoder, Likelihood) or has_cohort(decoder):
        try:
            with checks.silenced():
                decoder = Likelihood().fit(first_seconds(labelled, _LABEL_SECONDS))
        except InputError:
            return False
    # The level, feature 0, is slow and noisy.
    attended, ignored = (
        np.sum(x[:, 1:] ** 2) for x in (decoder.response_, decoder.ignored_response_)
    )
    return bool(ignored > attended)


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

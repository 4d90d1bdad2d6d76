"""What the likelihood decoder responds to, on the scalp and in time."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
import scipy

from harken._base.checks import Floats, InputError, Ints
from harken._base.progress import steps
from harken._fitting.folds import with_labels
from harken.decoders import Likelihood
from harken.decoders._base import input_stage
from harken.recording import Recording, as_recordings
from harken.tracker import Tracker
from harken.trf._scalp import ScalpResponse
from harken.trf._signals import neural_signal, noisy_channels, without_drift

BASELINE = 0.1  # seconds before the sound


def decoder_response(
    model: Tracker | Likelihood, recordings: Recording | Iterable[Recording]
) -> ScalpResponse:
    """The response that a fitted `Likelihood` decoder looks for, carried back onto the scalp.

    A decoder's weights cannot be read as a response, because most of them cancel noise. This is its
    activation pattern: how each channel, at each lag, covaries with what the decoder reads out.
    It is scaled to the attended envelope of the ``recordings``, which need labels and are best the
    ones that it was fitted on.
    """
    decoder = model.decoder if isinstance(model, Tracker) else model
    if not (isinstance(decoder, Likelihood) and decoder.fitted):
        raise InputError(f"model must be a fitted Likelihood decoder, found {decoder!r}")
    recordings = with_labels(as_recordings(recordings), "decoder_response")
    lags = np.arange(-round(BASELINE * decoder.rate_), len(decoder.response_))

    # By lag, the covariances with the scalp: of each feature's read-out, and of the envelope.
    features = decoder.response_.shape[1]
    patterns = np.zeros((len(lags), 2 * features + 1, decoder.n_channels_))
    agreement, heard = np.zeros(features), np.zeros(len(lags))
    rows, power = np.zeros((2, decoder.n_channels_))
    for recording in steps(recordings, "patterns"):
        readouts, envelope = _readouts(decoder, recording)
        scalp, present = _scalp(decoder, recording, len(envelope))
        patterns += _lagged_products(np.c_[readouts, envelope], scalp, lags)
        agreement += envelope @ readouts[:, :features]
        own = _lagged_products(envelope[:, None], envelope[:, None], np.arange(len(lags)))
        heard += own[:, 0, 0]
        rows += present
        power += np.sum(scalp**2, axis=0)
    if not agreement.any():
        raise InputError("recordings must hold neural data while the attended talker speaks")

    # Each feature counts as much as it goes with the envelope.
    attended, ignored = (agreement @ part for part in np.split(patterns[:, :-1], 2, axis=1))
    gram = heard[np.abs(lags[:, None] - lags)]
    weighted = attended / np.where(power > 0, power, np.inf)  # a noisy channel has little say
    size = abs(np.vdot(weighted, patterns[:, -1])) / np.vdot(weighted, gram @ attended)
    usable = (rows > 0) & ~noisy_channels(power / np.maximum(rows, 1))
    scale = size * rows.max() / np.where(usable, rows, np.nan)
    same = next((r for r in recordings if r.channels == decoder.channels_), None)
    return ScalpResponse(
        lags / decoder.rate_,
        attended * scale,
        ignored * scale,
        decoder.channels_ or tuple(map(str, range(decoder.n_channels_))),
        None if same is None else same.positions,
        coils=None if same is None else same.coils,
    )


def _readouts(decoder: Likelihood, recording: Recording) -> tuple[Floats, Floats]:
    """The whitened data through the matched filter of each feature, attended and then ignored; and
    the standardised attended envelope."""
    neural, envelopes, labels = input_stage(decoder).condition(recording)
    components = np.nan_to_num(neural) @ decoder.projection_
    white = np.zeros((len(neural), decoder.whitening_.shape[2]))
    for tap, weights in enumerate(decoder.whitening_[: len(neural)]):
        white[tap:] += components[: len(neural) - tap] @ weights
    white[: len(decoder.whitening_)] = 0
    filters = np.concatenate([decoder.response_, decoder.ignored_response_], axis=1)
    matched = np.zeros((len(white), filters.shape[1]))
    for lag, weights in enumerate(filters[: len(white)]):
        matched[: len(white) - lag] += white[lag:] @ weights.T

    changes = without_drift(envelopes - envelopes[0], decoder.highpass, decoder.rate_)
    changes = changes - changes.mean(axis=0)
    levels = (envelopes - envelopes[0]).std(axis=0)
    standard = changes / np.where(levels > 0, levels, 1)
    return matched, np.where(labels >= 0, standard[np.arange(len(labels)), labels], 0)


def _scalp(decoder: Likelihood, recording: Recording, length: int) -> tuple[Floats, Floats]:
    """The channels at the decoder's rate, and the number of samples that each has."""
    layout = decoder.channels_, decoder.n_channels_
    neural, present = neural_signal(recording, *layout, decoder.highpass)
    ratio = Fraction(decoder.rate_ / recording.fs).limit_denominator(10_000)
    if ratio != 1:
        neural = scipy.signal.resample_poly(neural, ratio.numerator, ratio.denominator)
    share = np.ones(decoder.n_channels_) if present is None else present.mean(axis=0)
    return np.pad(neural[:length], ((0, max(length - len(neural), 0)), (0, 0))), length * share


def _lagged_products(early: Floats, late: Floats, lags: Ints) -> Floats:
    """(lags, early's columns, late's): the sum of ``early[t] * late[t + lag]``."""
    reach = int(np.abs(lags).max())
    padded = np.pad(late, ((reach, reach), (0, 0)))
    return np.array([early.T @ padded[reach + lag :][: len(early)] for lag in lags])

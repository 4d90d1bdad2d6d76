"""The signals of a forward model: each talker's speech features, and neural data without drift."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.channels import match_channels
from harken._base.checks import Floats, InputError
from harken._fitting import electrodes
from harken.frontend._front_end import FrontEnd
from harken.recording import Recording

COLUMNS = 16  # that are filtered at once, so that the copies of a long recording stay small
LEAST_AGREEMENT = 0.6  # correlation of the bands' sum with the recording's envelope


def add_spectrogram(recording: Recording, audio: ArrayLike, fs: float, bands: int = 5) -> Recording:
    """The recording with the feature ``"spectrogram"``: the gammatone envelope, band by band.

    Parameters
    ----------
    recording : Recording
    audio : array (samples, talkers)
        From the recording's first sample on. It may go on past the end.
    fs : float
        The audio's rate in hertz.
    bands : int
        The 15 filters from 150 to 4000 Hz are summed into this many, from low to high.
    """
    sound = checks.matrix("audio", audio, "samples, talkers")
    fs, length = checks.number("fs", fs, 4000, 384_000), len(recording.neural)
    if sound.shape[1] != recording.n_talkers or len(sound) / fs < (length - 1) / recording.fs:
        raise InputError(
            f"audio must hold {recording.duration:g} s of {recording.n_talkers} talkers, "
            f"found {len(sound) / fs:g} s of {sound.shape[1]}"
        )
    front = (recording.frontend or FrontEnd()).clone(fs=recording.fs)
    levels = front.spectrogram(sound[: round((recording.duration + 1) * fs)], fs, bands)
    levels = np.pad(levels, ((0, 2), (0, 0), (0, 0)), mode="edge")[:length]
    for talker, envelope in enumerate(recording.envelopes.T):
        total = levels[:, talker].sum(axis=1)
        agreement = np.corrcoef(total, envelope)[0, 1] if total.std() and envelope.std() else 1
        if agreement < LEAST_AGREEMENT:
            checks.warn(
                f"the audio of talker {talker} correlates only {agreement:.2f} with the "
                "recording's envelope: is it the same speech, from the same moment?"
            )
    return recording.replace(features=recording.features | {"spectrogram": levels})


def neural_signal(
    recording: Recording, channels: tuple[str, ...] | None, count: int, highpass: float
) -> tuple[Floats, NDArray[np.bool_] | None]:
    """These channels, with 0 where there is no data; and where there is, unless that is everywhere.

    A channel that never changes has no data.
    """
    sources = np.array(match_channels(channels, count, recording.channels, recording.n_channels))
    neural = recording.neural
    if not np.array_equal(sources, np.arange(recording.n_channels)):
        neural = np.where(sources >= 0, neural[:, sources], np.nan)
    means = np.ones(len(neural)) @ neural / len(neural)
    suspects = np.flatnonzero(np.isnan(means) | (neural[0] == neural[-1]))
    centred, present = neural - means, None
    if len(suspects):
        present, rows = np.ones(neural.shape, dtype=bool), np.arange(len(neural))
        for channel in suspects:
            known = np.isfinite(neural[:, channel])
            values = neural[known, channel]
            alive = bool(len(values) and np.ptp(values))
            present[:, channel] = known & alive
            # A straight line across each gap keeps the filter from ringing.
            centred[:, channel] = (
                np.interp(rows, rows[known], values - values.mean()) if alive else 0
            )
    filtered = without_drift(centred, highpass, recording.fs)
    return (filtered, None) if present is None else (filtered * present, present)


def noisy_channels(power: Floats) -> NDArray[np.bool_]:
    """Which channels are far stronger than the others of their kind of sensor."""
    levels = np.sqrt(np.where(power > 0, power, np.nan))
    scales = electrodes.sensor_scales(levels[None])
    if scales is not None:
        levels = levels / scales
    return levels > electrodes.NOISY * np.nanmedian(levels)


def without_drift(signal: Floats, highpass: float, fs: float) -> Floats:
    """A second-order Butterworth high-pass, forwards and backwards along the first axis."""
    if not highpass or len(signal) < 2:
        return signal
    margin = min(len(signal) - 1, round(fs / highpass))
    filtered = np.empty(signal.shape)
    for first in range(0, signal.shape[1], COLUMNS):
        columns = slice(first, first + COLUMNS)
        padded = np.pad(signal[:, columns], ((margin, margin), (0, 0)), mode="reflect")
        for _ in range(2):
            padded = _core.band_filter(padded, 2, highpass, 0, fs)[::-1]
        filtered[:, columns] = padded[margin:-margin]
    return filtered

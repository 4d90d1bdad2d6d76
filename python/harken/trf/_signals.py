"""The signals of a forward model: each talker's speech features, and neural data without drift."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken import _core
from harken._base import checks
from harken._base.channels import match_channels
from harken._base.checks import Floats, InputError
from harken._fitting import electrodes
from harken.frontend._front_end import zero_phase
from harken.recording import Recording

BANDS, LOWEST, HIGHEST, EXPONENT = 15, 150.0, 4000.0, 0.6  # those of the gammatone envelope
ERB_OFFSET = 9.26449 * 24.7  # hertz; the ERB scale is logarithmic in the frequency plus this
FILTER_SECONDS = 0.06
LEAST_AGREEMENT = 0.6  # correlation of the bands' sum with the recording's envelope


def feature(recording: Recording, name: str) -> Floats:
    """(samples, talkers, bands). The recording's own take the place of those that are derived."""
    if name in recording.features:
        return recording.features[name]
    envelopes = recording.envelopes[..., None]
    if name == "envelope":
        return envelopes
    if name == "onsets":
        return np.maximum(np.diff(envelopes, axis=0, prepend=envelopes[:1]), 0)
    hint = "; add_spectrogram makes one" if name == "spectrogram" else ""
    known = ", ".join(map(repr, dict.fromkeys(["envelope", "onsets", *recording.features])))
    raise InputError(f"features must be among the recording's ({known}), found {name!r}{hint}")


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
    centres = np.geomspace(LOWEST + ERB_OFFSET, HIGHEST + ERB_OFFSET, BANDS) - ERB_OFFSET
    centres = centres[centres < 0.45 * fs]
    groups = np.array_split(centres, checks.integer("bands", bands, 1, len(centres)))
    sound = sound[: round((recording.duration + 1) * fs)]
    levels = np.stack([_level(sound, fs, group, recording) for group in groups], axis=2)
    for talker, envelope in enumerate(recording.envelopes.T):
        total = levels[:, talker].sum(axis=1)
        agreement = np.corrcoef(total, envelope)[0, 1] if total.std() and envelope.std() else 1
        if agreement < LEAST_AGREEMENT:
            checks.warn(
                f"the audio of talker {talker} correlates only {agreement:.2f} with the "
                "recording's envelope: is it the same speech, from the same moment?"
            )
    return recording.replace(features=recording.features | {"spectrogram": levels})


def _level(sound: Floats, fs: float, centres: Floats, recording: Recording) -> Floats:
    """The compressed output of some filters, summed, at the recording's rate and in its band."""
    from scipy import signal

    total = np.zeros_like(sound)
    for centre in centres:
        taps, _ = signal.gammatone(centre, "fir", numtaps=round(FILTER_SECONDS * fs), fs=fs)
        delay = round(np.average(np.arange(len(taps)), weights=taps**2))
        band = signal.oaconvolve(sound, taps[:, None], axes=0)[delay : delay + len(sound)]
        total += np.abs(band) ** EXPONENT
    ratio = Fraction(recording.fs / fs).limit_denominator(100_000)
    level = signal.resample_poly(total, ratio.numerator, ratio.denominator, padtype="edge")
    level = np.pad(level, ((0, 2), (0, 0)), mode="edge")[: len(recording.neural)]
    front = recording.frontend
    if front is None or not (front.highpass or front.lowpass):
        return level
    if not front.causal:
        return zero_phase(front, level)
    return _core.band_filter(level, front.order, front.highpass or 0, front.lowpass or 0, front.fs)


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
    padded = np.pad(signal, ((margin, margin), (0, 0)), mode="reflect")
    for _ in range(2):
        padded = _core.band_filter(padded, 2, highpass, 0, fs)[::-1]
    return padded[margin:-margin]

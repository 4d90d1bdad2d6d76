"""Writes what a listener would have heard under a track's gains."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from harken._base import files
from harken._base.checks import Floats, InputError, warn
from harken.frontend import FrontEnd
from harken.gains import Gains
from harken.io.shared import (
    MIN_CORRELATION,
    Separation,
    Talker,
    Yaw,
    envelope_correlation,
    open_talkers,
)
from harken.recording import Recording
from harken.separator import Separator
from harken.track import Track

_LARGEST_WAV = 2**32 - 2**16  # bytes
_COMPARED = 60.0  # seconds of audio that show whose it is


def write_mix(
    path: files.PathLike,
    audio: Sequence[files.PathLike],
    recording: Recording,
    track: Track,
    gains: Gains,
) -> None:
    """Mix a file per talker, or one with a channel per talker, into a WAV file.

    The audio starts when the track does. The result is in floating point, within full scale.
    """
    _check_name(path)
    talkers = open_talkers(audio)
    if len(talkers) != track.probability.shape[1]:
        expected = track.probability.shape[1]
        raise InputError(f"audio must hold the track's {expected} talkers, found {len(talkers)}")
    rates = sorted({talker.fs for talker in talkers})
    if len(rates) > 1:
        raise InputError(f"audio to be mixed must have one rate, found {rates} Hz")
    _compare_lengths(talkers, track)
    talkers = _in_the_recordings_order(talkers, recording)
    blocks = side_by_side(talkers, min(talker.duration for talker in talkers))
    with files.atomic(path) as draft:
        write_wav(draft, gains.mix_blocks(track, blocks, rates[0], ceiling=1.0), rates[0], 1)


def write_ears(
    path: files.PathLike,
    microphones: Sequence[Talker],
    separator: Separator,
    yaw: Yaw | None,
    recording: Recording,
    track: Track,
    gains: Gains,
) -> None:
    """Mix separated talkers into two ears. The recording's envelopes tell who is who."""
    _check_name(path)
    _compare_lengths(microphones, track)
    separation = Separation(microphones, separator, yaw)
    names = [f"talker {number} of the recording" for number in range(recording.n_talkers)]
    frontend = recording.frontend or FrontEnd(fs=recording.fs)
    separation.number_after(recording.envelopes, frontend, names)
    # Talkers whom the recording does not have are mixed as part of the background.
    blocks = (b._replace(talkers=b.talkers[:, : len(names)]) for b in separation.blocks())
    with files.atomic(path) as draft:
        mixed = gains.mix_blocks(track, blocks, separation.fs, ceiling=1.0)
        write_wav(draft, mixed, separation.fs, 2)


def write_wav(path: Path, blocks: Iterable[Floats], fs: float, channels: int) -> None:
    import soundfile

    try:
        with soundfile.SoundFile(path, "w", round(fs), channels, "FLOAT", format="WAV") as file:
            for block in blocks:
                if 4 * channels * (file.frames + len(block)) > _LARGEST_WAV:
                    raise InputError("the sound is too long for a WAV file, which holds 4 GiB")
                file.write(block)
    except soundfile.LibsndfileError as error:
        raise files.WriteError(path, f"{error.error_string} Is the disk full?") from error


def _check_name(path: files.PathLike) -> None:
    if Path(path).suffix.lower() != ".wav":
        raise InputError(f"the mix must end in .wav, found {Path(path).name}")


def _compare_lengths(audio: Sequence[Talker], track: Track) -> None:
    heard, tracked = min(channel.duration for channel in audio), len(track) * track.window
    if abs(heard - tracked) > track.window + 1:
        warn(f"the audio lasts {heard:.1f} s and the track {tracked:.1f} s: is it this trial's?")


def _in_the_recordings_order(audio: list[Talker], recording: Recording) -> list[Talker]:
    """Match the files with the recording's envelopes, so that the right talker is turned down."""
    from scipy.optimize import linear_sum_assignment

    try:
        frontend = recording.frontend or FrontEnd(fs=recording.fs)
        each = [frontend.envelopes(talker.blocks(_COMPARED), talker.fs) for talker in audio]
    except InputError:  # the mix takes rates that the front end does not
        return audio
    known = np.nan_to_num(recording.envelopes)
    correlation = np.vstack([envelope_correlation(one, known, frontend.fs) for one in each])
    # Only clear matches count, and among equals a file keeps its place.
    matches = np.where(correlation >= MIN_CORRELATION, correlation, 0)
    _, order = linear_sum_assignment(matches.T + 1e-6 * np.eye(len(audio)), maximize=True)
    for number, given in enumerate(order):
        label = audio[given].label
        if not matches[given, number] and np.ptp(each[given]):
            warn(f"{label} does not sound like talker {number}: is it this trial's?")
        elif given != number:
            warn(f"{label}: voice {given} is the recording's talker {number}, and is mixed as such")
    return [audio[given] for given in order]


def side_by_side(talkers: Sequence[Talker], duration: float) -> Iterator[Floats]:
    """Yield blocks of (frames, talkers)."""
    for blocks in zip(*(talker.blocks(duration) for talker in talkers), strict=False):
        frames = min(map(len, blocks))
        yield np.hstack([block[:frames] for block in blocks])

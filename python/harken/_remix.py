"""Writes what a listener would have heard under a track's gains."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from harken._base import files
from harken._base.checks import Floats, InputError, warn
from harken.frontend import FrontEnd
from harken.gains import Gains
from harken.io.shared import MIN_CORRELATION, Separation, Talker, envelope_correlation, open_talkers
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

    The audio starts when the track does. The result is in floating point, so that it cannot clip.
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
    _compare_envelopes(talkers, recording)
    with files.atomic(path) as draft:
        write_wav(draft, gains.mix_blocks(track, _side_by_side(talkers), rates[0]), rates[0], 1)


def write_ears(
    path: files.PathLike,
    microphones: Sequence[Talker],
    separator: Separator,
    recording: Recording,
    track: Track,
    gains: Gains,
) -> None:
    """Mix separated talkers into two ears. The recording's envelopes tell who is who."""
    _check_name(path)
    _compare_lengths(microphones, track)
    separation = Separation(microphones, separator)
    names = [f"talker {number} of the recording" for number in range(recording.n_talkers)]
    frontend = recording.frontend or FrontEnd(fs=recording.fs)
    separation.number_after(recording.envelopes, frontend, names)
    with files.atomic(path) as draft:
        write_wav(
            draft, gains.mix_blocks(track, separation.blocks(), separation.fs), separation.fs, 2
        )


def write_wav(path: Path, blocks: Iterable[Floats], fs: float, channels: int) -> None:
    import soundfile

    with soundfile.SoundFile(path, "w", round(fs), channels, "FLOAT", format="WAV") as file:
        for block in blocks:
            if 4 * channels * (file.frames + len(block)) > _LARGEST_WAV:
                raise InputError("the sound is too long for a WAV file, which holds 4 GiB")
            file.write(block)


def _check_name(path: files.PathLike) -> None:
    if Path(path).suffix.lower() != ".wav":
        raise InputError(f"the mix must end in .wav, found {Path(path).name}")


def _compare_lengths(audio: Sequence[Talker], track: Track) -> None:
    heard, tracked = min(channel.duration for channel in audio), len(track) * track.window
    if abs(heard - tracked) > track.window + 1:
        warn(f"the audio lasts {heard:.1f} s and the track {tracked:.1f} s: is it this trial's?")


def _compare_envelopes(audio: Sequence[Talker], recording: Recording) -> None:
    """Warn of files in another order, with which the mix would turn down the attended talker."""
    try:
        frontend = recording.frontend or FrontEnd(fs=recording.fs)
        each = [frontend.envelopes(talker.blocks(_COMPARED), talker.fs) for talker in audio]
    except InputError:  # the mix takes rates that the front end does not
        return
    known = np.nan_to_num(recording.envelopes)
    for number, (talker, envelope) in enumerate(zip(audio, each, strict=True)):
        (correlation,) = envelope_correlation(envelope, known, frontend.fs)
        if correlation[number] >= MIN_CORRELATION or not np.ptp(envelope):
            continue
        suspect = "none of the recording's talkers: is it this trial's?"
        if correlation.max() >= MIN_CORRELATION:
            suspect = (
                f"the recording's talker {correlation.argmax()}: is the audio in another order?"
            )
        warn(f"{talker.label} is mixed as talker {number}, but sounds like {suspect}")


def _side_by_side(talkers: Sequence[Talker]) -> Iterator[Floats]:
    """Yield blocks of (frames, talkers), until the shortest talker ends."""
    duration = min(talker.duration for talker in talkers)
    for blocks in zip(*(talker.blocks(duration) for talker in talkers), strict=False):
        frames = min(map(len, blocks))
        yield np.hstack([block[:frames] for block in blocks])

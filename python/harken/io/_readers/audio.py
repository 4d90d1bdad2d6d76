"""The talkers' audio, read in blocks through soundfile."""

import hashlib
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken._base import files
from harken._base.channels import listed
from harken._base.checks import InputError, positive, warn
from harken.io._formats.mat import is_numeric, last_name
from harken.io._formats.xdf import is_xdf
from harken.io._readers.arrays import rate_among, read_variables, time_major
from harken.io._readers.talker import BLOCK, Talker
from harken.io._readers.xdf import open_xdf_talkers
from harken.io.errors import FileError, existing_file, plain_suffix, reading

_ARRAYS = (".npz", ".mat")
_ANTIPHASE = -0.9  # the correlation between two ears
_UNKNOWN_SIZE = 0x7FFF0000  # programs that write to a pipe put this or more in the header
_WRONG_SIZE = re.compile(r"(?m)^\s*(?:data|SSND|BODY|riff|Data Size) +: (\d+) \(should be (\d+)\)")
_WRONG_FRAMES = re.compile(r"frame count (\d+) does not match value from 'ds64' chunk of (\d+)")


def are_paths(given: Any) -> bool:
    """Tell a sequence of files from one of samples."""
    return not isinstance(given, np.ndarray) and all(isinstance(x, str | PathLike) for x in given)


def open_talkers(audio: Any, fs: float | None = None) -> list[Talker]:
    """Open a file per talker, or one file or array with a channel per talker."""
    audio = [audio] if isinstance(audio, str | PathLike) else audio
    if not are_paths(audio):
        with reading("audio", "an array"):
            samples = np.asarray(audio)
        return _from_array("audio", samples, fs)
    if len(audio) == 0:
        raise InputError("audio: found no files, expected one per talker")
    if len(audio) > 1:
        return [open_talker(path) for path in audio]
    if is_xdf(Path(audio[0])):
        return open_xdf_talkers(Path(audio[0]), None if fs is None else positive("audio_fs", fs))
    if plain_suffix(Path(audio[0])) in _ARRAYS:
        return _from_array(str(audio[0]), *_stored(Path(audio[0])))
    return [open_talker(audio[0], channel) for channel in range(_info(audio[0]).channels)]


def open_talker(path: files.PathLike, channel: int | None = None) -> Talker:
    """Open one channel of a file, or the mean of all."""
    import soundfile

    if plain_suffix(Path(path)) in _ARRAYS:
        values, fs = _stored(Path(path))
        return _from_array(str(path), _mean(values.reshape(len(values), -1)), fs)[0]
    info = _info(path)
    if info.format == "MP3" and not channel and not _states_its_delay(Path(path)):
        warn(
            f"{path}: this MP3 has no LAME tag, so it may be read some 25 ms late and only in "
            "part; give the file that it was made from, or a WAV as it was played"
        )

    def read(frames: int) -> Iterator[NDArray[np.float64]]:
        with reading(path, "audio"), Path(path).open("rb") as raw, soundfile.SoundFile(raw) as file:
            for start in range(0, frames, BLOCK):
                block = file.read(min(BLOCK, frames - start), always_2d=True)
                if start + len(block) < min(start + BLOCK, frames) - info.samplerate // 10:
                    raise FileError(f"{path}: is truncated, found {start + len(block)} frames")
                yield _mean(block) if channel is None else block[:, [channel]]

    with Path(path).open("rb") as file:
        identity = f"{Path(path).stem}-{hashlib.file_digest(file, 'sha256').hexdigest()[:8]}"
    return Talker(str(path), float(info.samplerate), int(info.frames), read, identity)


def _mean(block: NDArray[Any]) -> NDArray[np.float64]:
    """Average the channels. One of opposite polarity is turned round, or it would cancel."""
    block = np.asarray(block, np.float64)
    with np.errstate(all="ignore"):
        products = block.T @ block
        is_opposite = products[0] < _ANTIPHASE * np.sqrt(products[0, 0] * np.diag(products))
        return block @ np.where(is_opposite, -1, 1)[:, None] / block.shape[1]


def _stored(path: Path) -> tuple[NDArray[Any], float]:
    """Read sound that is kept as an array beside its rate, as SparrKULee's is."""
    variables = read_variables(path)
    arrays = {k: v for k, v in variables.items() if is_numeric(v) and v.size > 1}
    chosen = [key for key in arrays if last_name(key) == "audio"] or list(arrays)
    if len(chosen) != 1 or not (fs := rate_among(variables)):
        raise FileError(f"{path}: expected the variables audio and fs, found {listed(variables)}")
    return time_major(arrays[chosen[0]]), fs


def _info(path: files.PathLike) -> Any:
    import soundfile

    with reading(path, "audio"):
        info = soundfile.info(existing_file(path))
    if info.format in ("WAV", "WAVEX", "AIFF") and Path(path).stat().st_size > 2**32 + 8:
        raise FileError(f"{path}: has over the 4 GiB that its header can count; save it as RF64")
    # libsndfile shortens a truncated file without an error, but notes it in its log.
    sizes = _WRONG_SIZE.search(info.extra_info)
    if sizes and int(sizes[2]) < int(sizes[1]) < _UNKNOWN_SIZE:
        raise FileError(f"{path}: is truncated, found {sizes[2]} of {sizes[1]} bytes of audio")
    frames = _WRONG_FRAMES.search(info.extra_info)
    if frames and int(frames[1]) < int(frames[2]):
        raise FileError(f"{path}: is truncated, found {frames[1]} of {frames[2]} frames")
    if not 0 < info.frames < 2**62:
        raise FileError(f"{path}: is empty or truncated, found no length of audio")
    return info


def _states_its_delay(path: Path) -> bool:
    """Tell whether an MP3's first frame gives its length and the encoder's delay."""
    with path.open("rb") as file:
        while (head := file.read(10)).startswith(b"ID3"):
            file.seek(sum(byte << 7 * i for i, byte in enumerate(head[:5:-1])), 1)
        first = (head + file.read(4096)).lstrip(b"\0")[:256]
    return bool(re.search(rb"(?s)(Xing|Info).{4,120}(LAME|Lav[cf])", first))


def _from_array(label: str, audio: NDArray[Any], fs: float | None) -> list[Talker]:
    audio = audio[:, None] if audio.ndim == 1 else audio
    if audio.dtype.kind not in "iuf" or audio.ndim != 2 or not 0 < audio.shape[1] < len(audio):
        raise InputError(
            f"{label}: found {audio.dtype} of shape {audio.shape}, "
            "expected paths or numbers of shape (samples, talkers)"
        )
    if fs is None or not 0 < fs < np.inf:
        raise InputError(f"audio_fs: found {fs}, expected the rate of the audio array in Hz")
    return [Talker.of(label, fs, column) for column in audio.T]

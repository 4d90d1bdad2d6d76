"""`harken.load`: prepared trials and public data sets, as a list of recordings."""

import os
from collections.abc import Sequence
from pathlib import Path

from harken._base import checks
from harken._base.channels import listed
from harken._base.checks import InputError
from harken._base.files import UNFINISHED, PathLike, legible, natural_order
from harken._base.progress import steps
from harken.frontend import FrontEnd
from harken.io import _mat_trials
from harken.io._session import is_session, session_recordings
from harken.io.errors import FileError, existing_file
from harken.recording import Recording


def load(
    path: PathLike,
    *,
    frontend: FrontEnd | None = None,
    features: Sequence[str] = (),
    shift: float = 0.0,
) -> list[Recording]:
    """Read a file or a folder of prepared trials (.npz), a session, or a public data set (.mat).

    The data sets are KU Leuven, DTU (preprocessed), AV-GC-AAD and any in the CND format. A .mat
    file may also hold trials as ``neural``, ``envelopes`` and ``fs``, or as the mTRF-Toolbox's
    ``resp``, ``stim`` and ``fs``.

    Parameters
    ----------
    path : path
        Usually one listener. A folder is read in natural order: trial2 before trial10.
    frontend : FrontEnd, optional
        Makes envelopes of the KU Leuven audio, and brings its EEG to the same rate.
    features : sequence of str
        The stimulus features of a CND data set that are the talkers' envelopes. By default, those
        with "envelope" in their name.
    shift : float
        Seconds by which the neural data is known to lag the audio, as a fault of the recording.
        It is moved earlier by that much, to the nearest sample.

    Returns
    -------
    list of Recording
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be one file or folder, found {type(path).__name__}")
    shift = checks.number("shift", shift)
    if is_session(Path(path)):
        recordings = session_recordings(Path(path))
    else:
        recordings = _read_files(Path(path), frontend, features)
    return [_shifted(recording, shift) for recording in recordings] if shift else recordings


def listeners_in(path: Path) -> list[Path]:
    """List what `load` should be given for each listener at ``path``.

    A folder may hold a data set's file for each, or a folder of trials for each.
    """
    if not path.is_dir() or is_session(path):
        return [path]
    try:
        files = _files_in(path)
    except FileError:
        folders = {trial.parent for trial in path.glob("[!.]*/[!.]*.npz")}
        return sorted(folders, key=lambda folder: natural_order(folder.name)) or [path]
    return files if _mat_trials.listener_files(files)[1:] else [path]


def _read_files(path: Path, frontend: FrontEnd | None, features: Sequence[str]) -> list[Recording]:
    files = _files_in(path)
    each = [
        [Recording.read(file)]
        if file.suffix.lower() == ".npz"
        else _mat_trials.read(file, frontend, features)
        for file in steps(files, "reading files")
    ]
    if len(files) > 1 and (_mat_trials.listener_files(files) or max(map(len, each)) > 1):
        checks.warn(
            f"{path} holds {len(files)} listeners, which are loaded as one; "
            "give one file each to keep them apart"
        )
        for file, trials in zip(files, each, strict=True):
            for recording in trials:
                recording.listener = legible(file.stem)
    recordings = [recording for trials in each for recording in trials]
    for recording in recordings:
        recording.name = recording.name and legible(recording.name)
    return recordings


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        if existing_file(path).suffix.lower() not in (".npz", ".mat"):
            raise FileError(
                f"{path}: expected a prepared trial (.npz) or a public data set (.mat); "
                "`harken prepare` makes trials from neural and audio files"
            )
        return [path]
    if (path / UNFINISHED).exists():
        raise FileError(
            f"{path}: may hold both old and new trials, since the command that wrote it was "
            "killed; run that again"
        )
    entries = [entry for entry in path.iterdir() if not entry.name.startswith(".")]
    entries.sort(key=lambda entry: natural_order(entry.name))
    trials, others = ([e for e in entries if e.suffix.lower() == end] for end in (".npz", ".mat"))
    if found := trials or _mat_trials.listener_files(others) or others:
        return found
    if (path / "dataCND").is_dir():
        return _files_in(path / "dataCND")
    folders = [entry.name for entry in entries if entry.is_dir()]
    hint = f"; give one of its folders ({listed(folders)})" if folders else ""
    raise FileError(f"{path}: holds no prepared trials (.npz) and no data set (.mat){hint}")


def _shifted(recording: Recording, shift: float) -> Recording:
    samples = round(shift * recording.fs)
    length = len(recording.neural) - abs(samples)
    if length < 1:
        raise InputError(f"shift must be below a trial's {recording.duration:g} s, found {shift:g}")
    speech = recording.crop(max(-samples, 0) / recording.fs).crop(0, length / recording.fs)
    return speech.replace(neural=recording.neural[max(samples, 0) :][:length])

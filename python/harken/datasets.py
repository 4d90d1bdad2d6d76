"""Real EEG in one call: nine listeners of the Technical University of Denmark.

The recordings are for non-commercial use. Credit their makers, as `DTU_CREDIT` does.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import scipy

from harken._base import checks, npz
from harken._base.checks import Floats, InputError
from harken._base.files import PathLike
from harken._base.progress import steps
from harken.io.errors import FileError, reading
from harken.recording import Recording

__all__ = ["DTU_CREDIT", "DTU_LISTENERS", "by_name", "dtu"]

DTU_CREDIT = (
    "EEG of Fuglsang, Wong and Hjortkjaer, Technical University of Denmark "
    "(doi:10.5281/zenodo.1199011), as prepared by Accou et al. (github.com/exporl/vlaai). "
    "For non-commercial use."
)
DTU_LISTENERS = ("S1", "S3", "S5", "S7", "S9", "S11", "S13", "S15", "S17")

_URL = (
    "https://github.com/exporl/vlaai/raw/9af13054bf73188e9c248f249f44ecc0cd02f6c5/"
    "evaluation_datasets/DTU/"
)
_DIGESTS = Path(__file__).with_name("dtu-registry.txt")
_FS, _TRIALS, _GROUPS, _GROUP_SECONDS = 64, 10, 5, 10
_SAMPLES = _GROUPS * _GROUP_SECONDS * _FS
_CHANNELS = """
    Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz
    Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 C6 T8 TP8 CP6 CP4
    CP2 P2 P4 P6 P8 P10 PO8 PO4 O2
""".split()  # noqa: SIM905
_LAGS = np.arange(0, 0.4, 1 / _FS)
_EARLY, _LATE = 0.65, 0.2  # the shares of the response that an ignored talker keeps
_IGNORED = np.tile(np.interp(_LAGS, [0.07, 0.1], [_EARLY, _LATE]), 2)  # for each of the features


def dtu(
    listeners: str | Iterable[str] = DTU_LISTENERS,
    *,
    competing: bool = False,
    cut: bool = True,
    source: PathLike | None = None,
    cache: PathLike | None = None,
) -> dict[str, list[Recording]]:
    """Real EEG as two-talker trials, by listener, ready for `harken.evaluation.evaluate`.

    Each listener heard one talker read the same 50 s ten times. The EEG has 64 channels at 64 Hz.
    The second talker is that passage moved in time, and the two change places from trial to trial.
    The files are downloaded on first use, checked against their digests, and kept.

    Parameters
    ----------
    listeners : str, or several
        Among `DTU_LISTENERS`, such as "S1".
    competing : bool
        Add a response to the second talker, as large as two-talker studies find it. Without it
        that talker evokes nothing, which flatters every decoder.
    cut : bool
        Cut each trial into five recordings of 10 s, whose ``group`` is their place in the passage,
        so that no split has attended speech on both sides. Otherwise the ten trials are one group.
    source : folder or URL, optional
        Where the files are, if not at their public address; by default the environment's
        ``HARKEN_DTU``. A folder is read as it is. It holds the public ``DTU_S1_000.npz`` and so on,
        or ``S01.npz`` with ``eeg`` (10, 3200, 64) and ``envelope``.
    cache : folder, optional
        Where downloads are kept; by default ``harken/dtu`` in the user's cache folder.
    """
    given = [listeners] if isinstance(listeners, str | int) else listeners
    names = [checks.choice("listeners", name, DTU_LISTENERS) for name in given]
    where = os.fspath(source or os.environ.get("HARKEN_DTU") or _URL)
    remote = where.startswith(("http://", "https://"))
    folder = _download(names, where, cache) if remote else Path(where).expanduser()
    found = {name: _trials(name, *_read(folder, name), competing) for name in names}
    return {name: _in_groups(trials) for name, trials in found.items()} if cut else found


def by_name(name: str) -> dict[str, list[Recording]] | None:
    """The listeners that "dtu", "dtu-competing" or such as "dtu:S1,S3" stand for.

    None for any other text, and for the name of a file or folder that exists.
    """
    data, colon, listeners = name.partition(":")
    if data not in ("dtu", "dtu-competing") or Path(name).exists():
        return None
    return dtu(listeners.split(",") if colon else DTU_LISTENERS, competing=data != "dtu")


def _file_names(listener: str) -> list[str]:
    return [f"DTU_{listener}_{trial:03}.npz" for trial in range(_TRIALS)]


def _download(listeners: list[str], url: str, cache: PathLike | None) -> Path:
    import pooch

    store = pooch.create(cache or pooch.os_cache("harken") / "dtu", url.rstrip("/") + "/")
    store.load_registry(_DIGESTS)
    names = [name for listener in listeners for name in _file_names(listener)]
    if not all((store.abspath / name).exists() for name in names):
        pooch.get_logger().info(DTU_CREDIT)  # above the line that pooch logs for each file
    for name in steps(names, "downloading"):
        try:
            store.fetch(name, downloader=pooch.HTTPDownloader(timeout=30))
        except (OSError, ValueError) as error:  # pooch's plain ValueError is a wrong digest
            reason = "its digest is not the known one" if type(error) is ValueError else error
            raise FileError(
                f"{store.get_url(name)}: cannot be downloaded to {store.abspath} ({reason}); try "
                "again, or set HARKEN_DTU to a folder that holds the files"
            ) from error
    return store.abspath


def _read(folder: Path, listener: str) -> tuple[Floats, Floats]:
    """The EEG (trials, samples, channels) and the passage's envelope (samples,)."""
    whole = folder / f"S{listener[1:]:0>2}.npz"
    paths = [whole] if whole.exists() else [folder / name for name in _file_names(listener)]
    if missing := [path.name for path in paths if not path.exists()]:
        raise FileError(f"{folder}: found neither {missing[0]} nor {whole.name}")
    shape = (_TRIALS, _SAMPLES, len(_CHANNELS))
    eeg, envelopes = [], []
    for path in paths:
        with reading(path, "the DTU listeners' EEG"):
            arrays = npz.read(path, ("eeg", "envelope"), ("eeg", "envelope"))
            eeg.append(checks.floats("eeg", arrays["eeg"]))
            envelopes.append(checks.floats("envelope", arrays["envelope"]).reshape(_SAMPLES))
            if eeg[-1].shape != (expected := shape if path == whole else shape[1:]):
                raise InputError(f"eeg must have shape {expected}, found {eeg[-1].shape}")
            if not (np.isfinite(eeg[-1]).all() and np.isfinite(envelopes[-1]).all()):
                raise InputError("found NaN or infinity")
            if not np.corrcoef(envelopes[0], envelopes[-1])[0, 1] > 0.99:
                raise InputError(f"its passage is not that of {paths[0].name}")
    return np.reshape(eeg, shape), envelopes[0]


def _trials(listener: str, eeg: Floats, passage: Floats, competing: bool) -> list[Recording]:
    if competing:
        neural, others = _with_competing_response(eeg, passage)
    else:
        shifts = np.linspace(12 * _FS, 38 * _FS, _TRIALS).astype(int)
        neural, others = list(eeg), [np.roll(passage, shift) for shift in shifts]
    return [
        Recording(
            neural[trial],
            np.c_[other, passage] if trial % 2 else np.c_[passage, other],
            _FS,
            attended=trial % 2,
            group="passage",
            channels=_CHANNELS,
            name=f"trial{trial}",
            listener=listener,
        )
        for trial, other in enumerate(others)
    ]


def _in_groups(trials: list[Recording]) -> list[Recording]:
    return [
        trial.crop(group * _GROUP_SECONDS, (group + 1) * _GROUP_SECONDS).replace(
            group=group, name=f"{trial.name}_{group}"
        )
        for trial in trials
        for group in range(_GROUPS)
    ]


def _with_competing_response(eeg: Floats, passage: Floats) -> tuple[list[Floats], list[Floats]]:
    """Each trial's EEG with a response to its second talker added, and that talker's envelope.

    The mean of the nine other hearings is the listener's response with no model in between, so it
    holds whatever a decoder may look for. A fitted response only tops up the first 100 ms.
    """
    early = _early_response(eeg, passage)
    total, neural, others = eeg.sum(axis=0), [], []
    for trial, shift in enumerate(np.linspace(1.5 * _FS, 6.5 * _FS, _TRIALS).astype(int)):
        # Each group is turned round on itself, so that no speech crosses into another.
        moved = np.roll(np.arange(_SAMPLES).reshape(_GROUPS, -1), shift, axis=1).ravel()
        heard = (total - eeg[trial]) / (_TRIALS - 1)
        neural.append(eeg[trial] + (_LATE * heard + early)[moved])
        others.append(passage[moved])
    return neural, others


def _early_response(eeg: Floats, passage: Floats) -> Floats:
    """What an ignored talker evokes beyond the late share. Each group's is fitted on the others."""
    speech, mean, noise = _lagged_speech(passage), eeg.mean(axis=0), _noise_covariance(eeg)
    whole, early = np.zeros_like(mean), np.zeros_like(mean)
    for group in np.split(np.arange(_SAMPLES), _GROUPS):
        response = _response(np.delete(speech, group, 0), np.delete(mean, group, 0), noise)
        whole[group] = speech[group] @ response
        early[group] = speech[group] * (_IGNORED - _LATE) @ response
    whitened = scipy.linalg.solve(noise, whole.T).T
    return early * np.vdot(whitened, mean) / np.vdot(whitened, whole)  # the size that holds up


def _lagged_speech(envelope: Floats) -> Floats:
    """Loudness and its rises at each lag. They are not a decoder's features, to favour none."""
    loudness = np.sqrt(envelope.clip(0))
    features = loudness, np.diff(loudness, prepend=loudness[0]).clip(0)
    return np.hstack([scipy.linalg.toeplitz((x - x.mean()) / x.std(), 0 * _LAGS) for x in features])


def _noise_covariance(eeg: Floats) -> Floats:
    noise = np.cov(np.vstack(list(eeg - eeg.mean(axis=0))).T)
    return noise + 1e-3 * noise.diagonal().mean() * np.eye(len(noise))  # the reference took a rank


def _response(speech: Floats, eeg: Floats, noise: Floats) -> Floats:
    """A ridge regression's three clearest patterns, since its noise would mark a talker too."""
    ridge = len(speech) * np.eye(speech.shape[1])
    weights = scipy.linalg.solve(speech.T @ speech + ridge, speech.T @ eeg)
    filters = scipy.linalg.eigh(np.cov((speech @ weights).T), noise)[1][:, -3:]
    return weights @ filters @ filters.T @ noise

"""One stretch of neural data with the talkers' envelopes."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks, files, model_file, npz
from harken._base.channels import listed
from harken._base.checks import Floats, InputError, Ints
from harken.frontend._front_end import FrontEnd

_REQUIRED = ("neural", "envelopes", "fs")
# An older file may use these names for something else.
_LATER = ("positions", "audio_delay", "listener", "factors", "coils")
_SAVED = (*_REQUIRED, "attended", "group", "channels", "frontend", "condition", *_LATER)
_BY_CHANNEL = {"positions": 3, "coils": 14}  # numbers for each
_FEATURES = ("features", "feature_names")  # in a file: all side by side, and each column's name


class Recording:
    """Neural data and the envelopes of the talkers, on one time axis.

    Parameters
    ----------
    neural : array (samples, channels)
        EEG or MEG in any unit. NaN means "no data".
    envelopes : array (samples, talkers)
        Best broadband, though band-passed ones work.
    fs : float
        Sampling rate of both, in hertz.
    attended : int or array (samples,), optional
        The attended talker, counted from 0; -1 where it is unknown.
    group : int or str, optional
        Recordings of one group are never split between training and test. Give one to those that
        share attended speech. A group of listeners is one of the ``factors``.
    channels : sequence of str, optional
        The channels' names, by which a model finds its own.
    frontend : FrontEnd, optional
        How the signals were made from raw ones.
    condition : str, optional
        The experimental condition, for reports.
    name : str, optional
        What reports call this recording. A file's is its stem.
    positions : array (channels, 3), optional
        The electrodes in metres, in MNE's head frame: right, front, up. NaN where unknown.
    features : dict of array (samples, talkers) or (samples, talkers, bands), optional
        Further descriptions of each talker's speech, by name, for decoders and TRFs. They are kept
        with three axes.
    audio_delay : float, optional
        Of a live recording: the seconds by which the audio's stamps were moved to align it.
    listener : str, optional
        Whose recording it is.
    factors : dict, optional
        What else describes the trial or the listener, such as ``{"hearing": "impaired", "age":
        64}``. Text is the level of a factor, and a number a covariate. None and NaN are left out.
    coils : array (channels, 14), optional
        Of MEG, for MNE: each sensor's kind (0 magnetometer, 1 gradiometer, 2 reference), its
        ``coil_type``, and its ``loc`` in the head frame. NaN where unknown, and for electrodes.
    """

    def __init__(
        self,
        neural: ArrayLike,
        envelopes: ArrayLike,
        fs: float,
        attended: ArrayLike | None = None,
        group: int | str | None = None,
        *,
        channels: Sequence[str] | None = None,
        frontend: FrontEnd | None = None,
        condition: str | None = None,
        name: str | None = None,
        positions: ArrayLike | None = None,
        features: Mapping[str, ArrayLike] | None = None,
        audio_delay: float | None = None,
        listener: str | None = None,
        factors: Mapping[str, str | float | None] | None = None,
        coils: ArrayLike | None = None,
    ) -> None:
        self.neural, self.envelopes = signals(neural, envelopes)
        if not len(self.neural):
            raise InputError("neural and envelopes must hold at least one sample, found none")
        self.fs = checks.number("fs", fs, 1, 1e6)
        self.attended: int | Ints | None = None
        if attended is not None:
            labels = checks.labels("attended", attended, len(self.neural), self.n_talkers)
            self.attended = int(labels[0]) if np.size(attended) == 1 else labels.copy()
        self.group = _group(group)
        self.channels = None if channels is None else channel_names(channels, self.n_channels)
        if frontend is not None and not isinstance(frontend, FrontEnd):
            raise InputError(f"frontend must be a harken.frontend.FrontEnd, found {frontend!r}")
        self.frontend = frontend
        self.condition = None if condition is None else str(condition)
        self.name = name
        self.positions = _by_channel("positions", positions, self.n_channels)
        self.coils = _by_channel("coils", coils, self.n_channels)
        self.features = checked_features(features, self.envelopes.shape)
        self.audio_delay = None
        if audio_delay is not None:
            self.audio_delay = checks.number("audio_delay", audio_delay, -10, 10)
        self.listener = None if listener is None else str(listener)
        self.factors = _factors(factors)

    @property
    def n_channels(self) -> int:
        return self.neural.shape[1]

    @property
    def n_talkers(self) -> int:
        return self.envelopes.shape[1]

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.neural) / self.fs

    @property
    def labels(self) -> Ints:
        """The attended talker at every sample; -1 where it is unknown."""
        return np.broadcast_to(-1 if self.attended is None else self.attended, len(self.neural))

    @property
    def labelled(self) -> bool:
        """Whether the attended talker is known anywhere."""
        return self.attended is not None and bool(np.max(self.attended) >= 0)

    def window_labels(self, window: float, count: int | None = None) -> Ints:
        """The attended talker in the middle of each window of ``window`` seconds."""
        if count is None:
            count = window_count(self, window)
        middles = ((np.arange(count) + 0.5) * window * self.fs).astype(int)
        return self.labels[np.minimum(middles, len(self.neural) - 1)]

    def replace(self, **changes: Any) -> Recording:
        """A recording with some of the constructor's arguments changed.

        Positions and features are left behind if they no longer fit the new signals' shape.
        """
        kept = {name: getattr(self, name) for name in (*_SAVED, "name", "features")}
        if "neural" in changes and _shape("neural", changes)[1:] != (self.n_channels,):
            del kept["positions"], kept["coils"]
        if "envelopes" in changes and _shape("envelopes", changes) != self.envelopes.shape:
            del kept["features"]
        changed = Recording(**kept | changes)
        vars(changed).update(vars(self) | vars(changed))  # a user's own attributes come along
        return changed

    def crop(self, start: float = 0.0, stop: float | None = None) -> Recording:
        """The part from ``start`` to ``stop`` seconds. It shares this recording's memory."""
        first = round(checks.number("start", start, 0, self.duration) * self.fs)
        last = None if stop is None else round(checks.number("stop", stop, start) * self.fs)
        part = slice(first, last)
        return self.replace(
            neural=self.neural[part],
            envelopes=self.envelopes[part],
            attended=self.labels[part] if isinstance(self.attended, np.ndarray) else self.attended,
            features={name: values[part] for name, values in self.features.items()},
        )

    def pick(
        self, channels: Sequence[str | int], reference: str | Sequence[str | int] | None = None
    ) -> Recording:
        """Some of the channels, as a device with only those electrodes would record them.

        Parameters
        ----------
        channels : sequence of str or int
            Names in any letter case, or columns counted from 0.
        reference : "average", or a sequence of channels, optional
            Subtract the mean of the picked channels, or of these, which need not be picked. By
            default the reference stays as it was, and may hold electrodes that are left out.
        """
        columns = channel_columns(self, "channels", channels)
        neural, against = self.neural[:, columns], None
        if reference is not None:
            average = isinstance(reference, str) and reference == "average"
            against = columns if average else channel_columns(self, "reference", reference)
            if len(columns) == 1 and against == columns:
                raise InputError("reference must hold another channel than the only one picked")
            neural = neural - _mean_of_present(self.neural[:, against])
        return self.replace(
            neural=neural,
            channels=self.channels and [self.channels[column] for column in columns],
            positions=None if self.positions is None else self.positions[columns],
            coils=None if self.coils is None else self.coils[columns],
            frontend=_front_end_of_pick(self.frontend, columns, against, self.n_channels),
        )

    def save(self, path: files.PathLike) -> None:
        """Write an ``.npz`` file that `harken.load` reads."""
        if Path(path).suffix.lower() != ".npz":
            raise InputError(f"path must end in .npz for harken.load to read it, found {path}")
        arrays: dict[str, Any] = {k: v for k in _SAVED if (v := getattr(self, k)) is not None}
        if self.frontend is not None:
            arrays["frontend"] = model_file.to_json(self.frontend)
        if factors := arrays.pop("factors"):
            arrays["factors"] = json.dumps(factors)
        if self.features:
            arrays["features"] = np.concatenate(list(self.features.values()), axis=2)
            bands = [values.shape[2] for values in self.features.values()]
            arrays["feature_names"] = np.repeat(list(self.features), bands)
        with files.atomic(path) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def read(cls, path: files.PathLike) -> Recording:
        """Read one ``.npz`` file. `harken.load` also takes folders and other formats."""
        try:
            arrays = _read_arrays(Path(path))
            if "frontend" in arrays:
                arrays["frontend"] = model_file.from_json(FrontEnd, str(arrays["frontend"]))
            return cls(**arrays, name=Path(path).stem)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None

    def __repr__(self) -> str:
        return (
            f"<Recording {self.duration:g} s at {self.fs:g} Hz, {self.n_channels} channels, "
            f"{self.n_talkers} talkers, {'labelled' if self.labelled else 'unlabelled'}>"
        )


def as_recordings(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    """One recording or several, as a list that is not empty."""
    found = list(recordings) if isinstance(recordings, Iterable) else [recordings]
    if not found:
        raise InputError("recordings must hold at least one Recording, found none")
    for recording in found:
        if not isinstance(recording, Recording):
            raise InputError(
                f"recordings must be Recording objects, found {type(recording).__name__}"
            )
    return found


def channel_columns(
    recording: Recording, argument: str, channels: str | Sequence[str | int]
) -> list[int]:
    """The column of each channel, which is given by name or number."""
    known = {name.casefold(): column for column, name in enumerate(recording.channels or ())}
    numbered = any(name.isdecimal() for name in known)  # then "1" can only be a name
    columns = []
    for channel in np.ravel(np.array(channels, dtype=object)):
        if isinstance(channel, str) and channel.isdecimal() and not numbered:
            channel = int(channel)
        if not isinstance(channel, str):
            columns.append(checks.integer(argument, channel, 0, recording.n_channels - 1))
        elif channel.casefold() in known:
            columns.append(known[channel.casefold()])
        else:
            names = listed(recording.channels) if recording.channels else "which have only numbers"
            raise InputError(
                f"{argument} must be among the recording's channels ({names}), found {channel!r}"
            )
    if not columns or len(set(columns)) < len(columns):
        raise InputError(f"{argument} must be one or more distinct channels, found {channels}")
    return columns


def window_count(recording: Recording, window: float) -> int:
    """How many whole windows of this many seconds the recording holds."""
    return checks.whole_steps(recording.duration, 1 / window)


def signals(neural: ArrayLike, envelopes: ArrayLike) -> tuple[Floats, Floats]:
    """Checked (samples, channels) and (samples, talkers) arrays of one length."""
    if hasattr(neural, "ch_names"):
        raise InputError(
            "neural must be an array, found one of MNE's objects: give that to harken.io.prepare"
        )
    x = checks.matrix("neural", neural, "samples, channels", nan=True)
    s = checks.matrix("envelopes", envelopes, "samples, talkers")
    if len(x) != len(s):
        transposed = x.shape[1] == len(s) or s.shape[1] in x.shape
        hint = "; time must be the first axis" if transposed else ""
        raise InputError(
            f"neural and envelopes must have the same number of samples, found shapes {x.shape} "
            f"and {s.shape}{hint}"
        )
    checks.integer("the number of channels in neural", x.shape[1], 1, _core.max_channels)
    checks.integer("the number of talkers in envelopes", s.shape[1], 1, _core.max_talkers)
    return x, s


def channel_names(channels: Sequence[str], count: int | None = None) -> tuple[str, ...]:
    """Checked names, which must differ in more than letter case."""
    names = tuple(
        " ".join((name.decode() if isinstance(name, bytes) else str(name)).split())
        for name in np.ravel(channels)
    )
    if count is not None and len(names) != count:
        raise InputError(f"channels must name {count} channels, found {len(names)} names")
    repeated = [name for name, n in Counter(map(str.casefold, names)).items() if n > 1]
    if repeated:
        raise InputError(f"channels must be distinct, found {repeated[0]!r} more than once")
    return names


def _shape(name: str, arrays: Mapping[str, Any]) -> tuple[int, ...]:
    return checks.floats(name, arrays[name]).shape


def _by_channel(name: str, values: ArrayLike | None, channels: int) -> Floats | None:
    if values is None:
        return None
    shape = channels, _BY_CHANNEL[name]
    checked = checks.matrix(name, values, f"channels, {shape[1]}", nan=True)
    if checked.shape != shape:
        raise InputError(f"{name} must have shape {shape}, found {checked.shape}")
    return checked


def checked_features(
    features: Mapping[str, ArrayLike] | None, shape: tuple[int, ...]
) -> dict[str, Floats]:
    if features is not None and not isinstance(features, Mapping):
        raise InputError(f"features must be a dict of arrays, found {type(features).__name__}")
    checked = {}
    for name, given in (features or {}).items():
        values = checks.floats(f"feature {name!r}", given)
        if values.shape[:2] != shape or values.ndim > 3 or 0 in values.shape[2:]:
            raise InputError(
                f"feature {name!r} must have the envelopes' shape {shape}, or that and bands, "
                f"found {values.shape}"
            )
        if not np.isfinite(values).all():
            raise InputError(f"feature {name!r} must be finite, found NaN or infinity")
        checked[str(name)] = np.atleast_3d(values)
    return checked


def _factors(factors: Mapping[str, str | float | None] | None) -> dict[str, str | float]:
    if factors is not None and not isinstance(factors, Mapping):
        raise InputError(f"factors must be a dict by name, found {type(factors).__name__}")
    checked: dict[str, str | float] = {}
    for name, value in (factors or {}).items():
        if isinstance(value, str | bool | np.bool_):
            checked[str(name)] = str(value)
        elif value is not None and not (isinstance(value, Real) and math.isnan(value)):
            checked[str(name)] = checks.number(f"factor {name!r}", value)
    return checked


def _read_arrays(path: Path) -> dict[str, Any]:
    """The constructor's arguments. A file may hold arrays of the user's own, so one that merely
    has the name of one of the later arguments is passed over."""
    try:
        arrays = npz.read(path, (*_SAVED, *_FEATURES), _REQUIRED)
    except ValueError as error:
        arrays = npz.read(path, [key for key in _SAVED if key not in _LATER], _REQUIRED)
        checks.warn(f"{path} is read without positions and features: {error}")
    values, names = (arrays.pop(key, np.zeros(0)) for key in _FEATURES)
    if values.ndim == 3 and names.shape == values.shape[2:]:
        arrays["features"] = {name: values[..., names == name] for name in dict.fromkeys(names)}
    for key, width in _BY_CHANNEL.items():
        table = arrays.get(key, np.zeros(0))
        if table.dtype.kind != "f" or table.shape != (*arrays["neural"].shape[1:], width):
            arrays.pop(key, None)
    delay = arrays.pop("audio_delay", np.zeros(0))
    if delay.dtype.kind == "f" and delay.shape == () and abs(delay) <= 10:
        arrays["audio_delay"] = float(delay)
    listener, factors = (arrays.pop(key, np.zeros(0)) for key in ("listener", "factors"))
    if listener.dtype.kind == "U" and listener.shape == ():
        arrays["listener"] = str(listener)
    with suppress(ValueError, RecursionError):
        arrays["factors"] = _factors(json.loads(str(factors)))
    return arrays


def _mean_of_present(neural: Floats) -> Floats:
    """Over the channels that have data, (samples, 1); NaN where none has."""
    present = np.isfinite(neural).sum(axis=1, keepdims=True)
    return np.nansum(neural, axis=1, keepdims=True) / np.where(present, present, np.nan)


def _front_end_of_pick(
    frontend: FrontEnd | None, columns: list[int], reference: list[int] | None, count: int
) -> FrontEnd | None:
    """The front end that gives the picked signals from those electrodes alone, if one does."""
    if frontend is None or frontend.fitted:
        return None
    if reference is None:
        if frontend.reference is None:
            return frontend
        average = isinstance(frontend.reference, str)
        reference = list(range(count)) if average else [int(c) for c in frontend.reference]
    if not set(reference) <= set(columns):
        return None
    if len(reference) == len(columns):
        return frontend.clone(reference="average")
    return frontend.clone(reference=tuple(columns.index(column) for column in reference))


def _group(group: object) -> int | str | None:
    if isinstance(group, np.ndarray | np.generic) and group.size == 1:
        group = group.item()
    if isinstance(group, Real) and float(group).is_integer():
        return group if isinstance(group, int) else int(float(group))
    if group is None or isinstance(group, str):
        return group
    raise InputError(f"group must be a whole number, text or None, found {group!r}")

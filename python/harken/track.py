"""The result of tracking."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken import _core
from harken._base import files
from harken._base.checks import Floats, InputError, Ints

#: The outputs whose columns in a table have another name.
_HEADINGS = {"probability": "p", "scores": "score"}
_ESTIMATE = "probability", "lower", "upper"
_TYPES = {"speaking": bool, "present": bool, "own_voice": bool, "conversation": np.int64}


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """The probability of attending to each talker, window by window.

    Attributes
    ----------
    time : array (windows,)
        The end of each window, in seconds.
    probability : array (windows, talkers)
        Rows sum to 1.
    lower, upper : array (windows, talkers) or None
        The interval, where the smoother has one: 90 %, unless its ``level`` says otherwise.
    latency : float
        Row k depends on no sample later than ``time[k] + latency``. Infinite offline.
    window : float
        Seconds per row.
    scores : array (windows, talkers) or None
        The decoder's scores, each from that window's evidence alone.
    listening : array (windows,) or None
        The probability that the listener follows any of the talkers. ``probability`` is given
        that they do.
    quality : array (windows,) or None
        0 for no usable neural data, and 1 for all of it.
    speaking : array (windows, talkers) of bool, or None
        Who is speaking at the window's end, pauses between words included.
    delay : array (windows,) or None
        Seconds by which the neural data run later than they did in training.
    present : array (windows, talkers) of bool, or None
        From microphones in real time: which outputs of the separator hold a talker. The others
        have no probability, unless nobody has been found.
    own_voice : array (windows,) of bool, or None
        From microphones in real time: whether the wearer is speaking at the window's end.
    conversation : array (windows, talkers) of int, or None
        In real time: talkers who take turns share a number, which is the first one's. -1 for an
        idle output.
    followed : array (windows, talkers) or None
        In real time: the probability that a talker's conversation is followed, from the EEG, the
        wearer's behaviour and the host's evidence. The gains go by this, and ``probability`` is
        from the EEG alone.
    engaged : array (windows,) or None
        In real time: the share of the cut that is made. It falls if the listener seems to follow
        nobody, or their conversation has ended.
    """

    time: Floats
    probability: Floats
    lower: Floats | None
    upper: Floats | None
    latency: float
    window: float
    _: KW_ONLY
    scores: Floats | None = None
    listening: Floats | None = None
    quality: Floats | None = None
    speaking: NDArray[np.bool_] | None = None
    delay: Floats | None = None
    present: NDArray[np.bool_] | None = None
    own_voice: NDArray[np.bool_] | None = None
    conversation: Ints | None = None
    followed: Floats | None = None
    engaged: Floats | None = None

    @cached_property
    def talker(self) -> Ints:
        """The most probable talker; -1 on a tie, and while the interval includes one half."""
        return _core.decide(self.probability, self.lower)

    @classmethod
    def join(cls, parts: Sequence[Track]) -> Track:
        """One track from the consecutive results of a stream."""
        if not parts:
            raise InputError("parts must hold at least one Track, found none")
        each = [outputs_of(part) for part in parts]
        shared = [name for name in each[0] if all(name in outputs for outputs in each)]
        joined = {name: np.concatenate([outputs[name] for outputs in each]) for name in shared}
        time = np.concatenate([part.time for part in parts])
        return track_of(joined, time, parts[0].latency, parts[0].window)

    def save(self, path: files.PathLike, **columns: Floats) -> None:
        """Write a CSV file: ``time,talker,p_0,p_1``, then the interval if there is one.

        Each keyword adds an array of shape (windows, talkers), as ``name_0,name_1``. The
        track's other outputs come last.
        """
        save_tracks(path, [self], None, **{name: [values] for name, values in columns.items()})

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row per window, and the columns that `save` writes."""
        import pandas

        columns = {"time": self.time, "talker": self.talker}
        return pandas.DataFrame(columns | dict(headed(outputs_of(self))))

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        windows, talkers = self.probability.shape
        return (
            f"<Track of {talkers} talkers, {windows} windows of {self.window:g} s, "
            f"latency {self.latency:.3g} s>"
        )

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows."""
        from harken.plots.track import plot_track

        if not len(self):
            return None
        image = io.BytesIO()
        plot_track(self).savefig(image, format="png")
        return image.getvalue()


def track_of(outputs: Mapping[str, Any], time: Floats, latency: float, window: float) -> Track:
    """A track from arrays by name, as the core gives them."""
    arrays: dict[str, Any] = {"lower": None, "upper": None, **outputs}
    arrays |= {name: arrays[name].astype(kind) for name, kind in _TYPES.items() if name in arrays}
    return Track(time=time, latency=latency, window=window, **arrays)


def outputs_of(track: Track) -> dict[str, Floats]:
    """All that the track has for each window, by name."""
    return _present(track, _ESTIMATE) | extras_of(track)


def extras_of(track: Track) -> dict[str, Floats]:
    """The outputs beside the probability and its interval."""
    return _present(track, [field.name for field in fields(track) if field.kw_only])


def window_ends(first: int, count: int, window: float) -> Floats:
    """The times of ``count`` windows from number ``first`` on."""
    return np.arange(first + 1, first + count + 1, dtype=np.float64) * window


def headed(outputs: Mapping[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """Each column of these outputs with its heading, such as ``p_0``."""
    for name, values in outputs.items():
        heading = _HEADINGS.get(name, name)
        if values.ndim == 1:
            yield heading, values
        else:
            yield from ((f"{heading}_{talker}", column) for talker, column in enumerate(values.T))


def save_tracks(
    path: files.PathLike,
    tracks: Sequence[Track],
    names: Sequence[str] | None,
    **columns: Sequence[Floats],
) -> None:
    """`Track.save` for several tracks, with their ``names`` in a column."""
    talkers = sorted({track.probability.shape[1] for track in tracks})
    if len(talkers) > 1:
        raise InputError(f"tracks in one table must have one number of talkers, found {talkers}")
    joined = Track.join(tracks)
    table: dict[str, Any] = {"time": joined.time, "talker": joined.talker}
    table |= headed(_present(joined, _ESTIMATE))
    for name, parts in columns.items():
        table |= {f"{name}_{j}": column for j, column in enumerate(np.concatenate(parts).T)}
    if names is not None:
        table["recording"] = np.repeat(np.array(names, object), [len(track) for track in tracks])
    # The caller's own columns keep their place and name.
    for heading, column in headed(extras_of(joined)):
        table.setdefault(heading, column.astype(float))
    files.write_csv(path, list(table), zip(*table.values(), strict=True))


def _present(track: Track, names: Sequence[str]) -> dict[str, Floats]:
    return {name: values for name in names if (values := getattr(track, name)) is not None}

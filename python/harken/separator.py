"""From a hearing aid's microphones to each talker at both ears."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._base.running import Running


class Separated(NamedTuple):
    """One block of a `SeparatorStream`'s output. All of it is late by the same latency."""

    talkers: Floats  # (samples, outputs, 2 ears); silent for an output that holds no talker
    unprocessed: Floats  # (samples, 2 ears): the ears' own microphones
    found: Floats  # (samples,): 1, but 0 before anybody is found, for own voice or a dead ear

    @property
    def rest(self) -> Floats:
        """What no output holds (samples, 2 ears), such as noise. It is silent unless `found`."""
        return np.asarray(self.found[:, None] * self.unprocessed - self.talkers.sum(axis=1))

    def filled(self) -> Floats:
        """`talkers`, each with an equal share of the microphones wherever `found` is 0."""
        share = (1 - self.found[:, None]) / self.talkers.shape[1]
        return np.asarray(self.talkers + (share * self.unprocessed)[:, None])


@dataclass(frozen=True)
class Separator:
    """Separates talkers by their directions as they speak, knowing nothing of their voices.

    It takes 2 to 8 microphones at 16 to 192 kHz. Two must be at the ears, and the others may be
    anywhere on the head. Each talker comes out as the two ears would have heard them alone, so they
    keep their direction. Talkers get the outputs in the order in which they are found, and keep
    them through pauses and turns of the head. The wearer's own voice gets none.

    Parameters
    ----------
    talkers : int, optional
        The number of outputs, from 2 to 4. By default there are four, and those that are not
        needed stay silent.
    ears : (int, int)
        The microphones of the left and the right ear, counted from 0.
    latency : float
        Seconds by which the output is late, less any fraction of a sample: from 0.004 to 0.02.
    """

    talkers: int | None = None
    ears: tuple[int, int] = (0, 1)
    latency: float = _core.separator_latency

    def __post_init__(self) -> None:
        if self.talkers is not None:
            checks.integer("talkers", self.talkers, 2, _core.max_separated)
        if np.shape(self.ears) != (2,) or self.ears[0] == self.ears[1]:
            raise InputError(f"ears must be two different microphones, found {self.ears!r}")
        ears = tuple(checks.integer("ears", ear, 0, _core.max_microphones - 1) for ear in self.ears)
        object.__setattr__(self, "ears", ears)
        limits = _core.least_separator_latency, _core.most_separator_latency
        checks.number("latency", self.latency, *limits)

    @property
    def outputs(self) -> int:
        """The most talkers that come out at once."""
        return self.talkers or _core.max_separated

    def separate(self, microphones: ArrayLike, fs: float, yaw: ArrayLike | None = None) -> Floats:
        """The talkers (samples, outputs, 2 ears) in ``microphones`` (samples, microphones).

        This is causal, and each call starts afresh. Until the first talker is found, after about
        half a second of speech, the outputs share the ears' microphones equally. NaN counts as
        silence. ``yaw`` is as for `SeparatorStream.push`.
        """
        samples = _samples(microphones)
        separated = self.stream(samples.shape[1], fs).push(samples, yaw)
        start = np.count_nonzero(np.maximum.accumulate(separated.found) < 1)
        separated.talkers[:start] = Separated(*(part[:start] for part in separated)).filled()
        return separated.talkers

    def stream(self, microphones: int, fs: float) -> SeparatorStream:
        """`separate` for sound that arrives in blocks, from this many microphones."""
        count = checks.integer("the number of microphones", microphones, 2, _core.max_microphones)
        fs = checks.number("fs", fs)
        return SeparatorStream(_core.Separator(fs, count, self.outputs, *self.ears, self.latency))


class SeparatorStream(Running):
    """Made by `Separator.stream`. Any block sizes give the same output.

    Its attributes are as of the last sample that was pushed. `push` allocates its result, so use
    `harken.realtime.Remixer` in a sound card's callback.
    """

    def __init__(self, core: _core.Separator) -> None:
        super().__init__()
        self._core = core

    @property
    def delay(self) -> int:
        """Samples by which the output is late."""
        return self._core.delay

    @property
    def directions(self) -> list[float | None]:
        """Each output's talker, in degrees to the left of the nose; None for an idle output.

        A talker behind the wearer is found at the direction in front that sounds the same.
        """
        with self._lock:
            return self._core.directions

    @property
    def leads(self) -> list[float | None]:
        """`directions`, as the seconds by which each talker reaches the left ear first."""
        return [
            None if angle is None else _core.interaural_lead(angle) for angle in self.directions
        ]

    @property
    def yaw(self) -> float:
        """Degrees by which the head has turned to the left since the start, from -180 to 180."""
        with self._lock:
            return self._core.yaw

    @property
    def own_voice(self) -> bool:
        """Whether the wearer is speaking."""
        with self._lock:
            return self._core.own_voice

    def push(self, microphones: ArrayLike, yaw: ArrayLike | None = None) -> Separated:
        """Take (samples, microphones), and return as many samples.

        ``yaw`` (samples,) is a gyroscope's latest reading at each sample, in degrees to the left,
        and NaN where there is none. It may have any zero, drift and wrap. Without it, the head is
        followed by the sound alone.
        """
        samples = _samples(microphones)
        degrees = None if yaw is None else checks.floats("yaw", yaw)
        with self._lock:
            return Separated(*self._core.push(samples, degrees))


def _samples(microphones: ArrayLike) -> Floats:
    samples = checks.floats("microphones", microphones)
    if samples.ndim != 2 or not 2 <= samples.shape[1] <= _core.max_microphones:
        raise InputError(
            f"microphones must have shape (samples, 2 to {_core.max_microphones} microphones), "
            f"found {samples.shape}"
        )
    return samples

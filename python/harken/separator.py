"""From a hearing aid's microphones to each talker at both ears."""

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

    talkers: Floats  # (samples, talkers, 2 ears); silent for a talker who has not been found
    unprocessed: Floats  # (samples, 2 ears): the ears' own microphones
    found: Floats  # (samples,): 0 while nobody has been found, and 1 otherwise

    def filled(self) -> Floats:
        """`talkers`, each with an equal share of the microphones while nobody has been found."""
        return self._replace(talkers=self.talkers.copy())._fill()

    def _fill(self) -> Floats:
        rows = np.flatnonzero(self.found < 1)
        share = (1 - self.found[rows, None]) / self.talkers.shape[1]
        self.talkers[rows] += (share * self.unprocessed[rows])[:, None]
        return self.talkers


@dataclass(frozen=True)
class Separator:
    """Separates talkers as they speak, knowing nothing of the room or of their voices.

    It takes 2 to 8 microphones at 16 to 48 kHz. Each talker comes out as the two ears would have
    heard them alone, so they keep their direction. Which talker gets which number is not known
    beforehand, but it then stays. An output is silent while it holds no talker.

    Parameters
    ----------
    talkers : int
        From 2 to 4, and no more than there are microphones.
    ears : (int, int)
        The microphones of the left and the right ear, counted from 0.
    """

    talkers: int = 2
    ears: tuple[int, int] = (0, 1)

    def __post_init__(self) -> None:
        checks.integer("talkers", self.talkers, 2, _core.max_separated)
        if np.shape(self.ears) != (2,) or self.ears[0] == self.ears[1]:
            raise InputError(f"ears must be two different microphones, found {self.ears!r}")
        ears = tuple(checks.integer("ears", ear, 0, _core.max_microphones - 1) for ear in self.ears)
        object.__setattr__(self, "ears", ears)

    @property
    def latency(self) -> float:
        """Seconds by which the output is late, less any fraction of a sample."""
        return _core.separator_latency

    def separate(self, microphones: ArrayLike, fs: float) -> Floats:
        """The talkers (samples, talkers, 2 ears) in ``microphones`` (samples, microphones).

        This is causal, and each call starts afresh. Until the first talker is found, after about
        a second of speech, the outputs share the ears' microphones equally. NaN counts as silence.
        """
        samples = _samples(microphones)
        return self.stream(samples.shape[1], fs).push(samples)._fill()

    def stream(self, microphones: int, fs: float) -> "SeparatorStream":
        """`separate` for sound that arrives in blocks, from this many microphones."""
        return SeparatorStream(self._options(microphones, fs))

    def _options(self, microphones: int, fs: float) -> _core.SeparatorOptions:
        count = checks.integer("the number of microphones", microphones, 2, _core.max_microphones)
        return _core.SeparatorOptions(checks.number("fs", fs), count, self.talkers, *self.ears)


class SeparatorStream(Running):
    """Made by `Separator.stream`. Any block sizes give the same output.

    `push` also does the learning, so it is too uneven for a sound card's callback. Use
    `harken.realtime.Remixer` there.
    """

    def __init__(self, options: _core.SeparatorOptions) -> None:
        super().__init__()
        self._core = _core.Separator(options)

    @property
    def delay(self) -> int:
        """Samples by which the output is late."""
        return self._core.delay

    @property
    def leads(self) -> list[float | None]:
        """Seconds by which each talker now reaches the left ear first; None for an absent one."""
        with self._lock:
            return self._core.leads()

    def push(self, microphones: ArrayLike) -> Separated:
        """Take (samples, microphones), and return as many samples."""
        samples = _samples(microphones)
        with self._lock:
            return Separated(*self._core.push(samples))


def _samples(microphones: ArrayLike) -> Floats:
    samples = checks.floats("microphones", microphones)
    if samples.ndim != 2 or not 2 <= samples.shape[1] <= _core.max_microphones:
        raise InputError(
            f"microphones must have shape (samples, 2 to {_core.max_microphones} microphones), "
            f"found {samples.shape}"
        )
    return samples

"""Learns the front-end steps that take MEG sensors to an auditory component."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from harken._base import checks
from harken._base.channels import match_channels
from harken._base.checks import Floats, InputError, Ints
from harken._base.component import Component, fitting, get_learned, set_learned, with_learned
from harken.frontend import _dss
from harken.frontend._front_end import FrontEnd, band_filtered, denoise, output_names
from harken.recording import Recording, as_recordings, channel_columns

_SAME_SPEECH = 0.95  # least correlation between the envelopes of two repeats
_MOST_REGRESSORS = 2000
_DRIFT = 1.0  # Hz; anything slower would dominate what is learned


class Steps(NamedTuple):
    """What a front end needs to denoise. A step that is skipped has None."""

    n_sensors: int
    sensors: tuple[str, ...] | None
    noise: Ints | None = None  # the columns of the noise sensors
    regression: Floats | None = None
    filters: Floats | None = None
    precision: Floats | None = None


@dataclass(kw_only=True, eq=False, repr=False)
class Denoiser(Component):
    """Time-shift regression on noise sensors, then denoising source separation (DSS).

    The regression (de Cheveigné and Simon 2007) removes what reference sensors see of the room.
    DSS (de Cheveigné and Simon 2008) finds the mixtures of channels that repeat best when the same
    speech is played again. `transform` appends both to a recording's front end, so a model fitted
    on the result takes raw sensor data, in C++ too.

    Parameters
    ----------
    components : int or None
        How many DSS components to keep. None skips DSS.
    noise_channels : sequence of str or int
        The reference sensors, by name or column. They are dropped from the output.
    shift : float
        The regression uses copies of them from ``-shift`` to ``shift`` seconds, which adds as much
        to the latency.

    Attributes
    ----------
    filters_ : array (components, channels) or None
        Spatial filters over the channels that are not noise sensors. Their outputs have unit
        variance.
    patterns_ : array (components, channels) or None
        Each component's field at those channels, with its largest value positive.
    reliability_ : array (components,) or None
        The share of each component's power that the mean over repeats keeps, on the training data.
        Noise alone gives somewhat more than 1 / repeats.
    regression_ : array (channels, shifts, noise sensors) or None
    """

    components: int | None = 1
    noise_channels: Sequence[str] | Sequence[int] = ()
    shift: float = 0.02

    filters_: Floats | None = field(init=False)
    patterns_: Floats | None = field(init=False)
    reliability_: Floats | None = field(init=False)
    regression_: Floats | None = field(init=False)

    def fit(self, recordings: Recording | Iterable[Recording]) -> Self:
        """Learn from prepared trials.

        Trials are repeats if the attended talker's envelope (without labels, the talkers' sum) is
        the same from their start on. DSS needs at least one pair, and uses no other trials. If
        their front end has no high-pass, both steps learn from a copy without all below 1 Hz.
        """
        with fitting(self):
            set_learned(self, self._fit(as_recordings(recordings)))
        return self

    def transform(self, recording: Recording) -> Recording:
        """The recording with its neural data denoised, and its front end extended to match."""
        if not self.fitted:
            raise InputError("this Denoiser is not fitted: call fit first")
        frontend = self._front_end(get_learned(self, Steps))
        neural = denoise(frontend, self._sensors(recording))
        names = output_names(frontend)
        own = recording.channels or ()  # a sensor keeps its place, and a component has none
        rows = [own.index(name) for name in names] if names and set(names) <= set(own) else None
        positions, coils = (
            None if table is None or rows is None else table[rows]
            for table in (recording.positions, recording.coils)
        )
        return recording.replace(
            neural=neural,
            channels=names,
            frontend=frontend if recording.frontend else None,
            positions=positions,
            coils=coils,
        )

    def _fit(self, trials: list[Recording]) -> Steps:
        first = trials[0]
        if first.frontend is not None and first.frontend.fitted:
            raise InputError("recordings must hold sensors, found ones that are already denoised")
        self._source = first.crop(stop=1 / first.fs)
        sensors = [self._sensors(trial) for trial in trials]
        noise = []
        if len(self.noise_channels):
            noise = sorted(channel_columns(first, "noise_channels", self.noise_channels))
        if len(noise) == first.n_channels:
            raise InputError("noise_channels must leave a channel to denoise, found all of them")
        if self.components is None and not noise:
            raise InputError("components and noise_channels are both unset: nothing to learn")
        if first.frontend is not None and first.frontend.highpass is None:
            without_drift = FrontEnd(fs=first.fs, highpass=min(_DRIFT, first.fs / 4), causal=False)
            sensors = [band_filtered(without_drift, trial) for trial in sensors]

        steps = Steps(first.n_channels, first.channels)
        if noise:
            longest = min(500, (_MOST_REGRESSORS // len(noise) - 1) // 2) / first.fs
            reach = round(checks.number("shift", self.shift, 0, max(0, longest)) * first.fs)
            others = [np.delete(trial, noise, axis=1) for trial in sensors]
            weights = _dss.shift_regression(others, [trial[:, noise] for trial in sensors], reach)
            steps = steps._replace(noise=np.array(noise), regression=weights)
            sensors = [denoise(self._front_end(steps), trial) for trial in sensors]
        if self.components is None:
            self.patterns_ = self.reliability_ = None
            return steps
        return self._separate(steps, [[sensors[i] for i in same] for same in _repeats(trials)])

    def _front_end(self, steps: Steps) -> FrontEnd:
        return with_learned(self._source.frontend or FrontEnd(fs=self._source.fs), steps)

    def _sensors(self, trial: Recording) -> Floats:
        """The trial's channels in the order of the first one fitted."""
        source = self._source
        if trial.fs != source.fs or trial.frontend != source.frontend:
            raise InputError(
                f"recordings must be prepared alike, found {trial.frontend} at {trial.fs:g} Hz "
                f"and {source.frontend} at {source.fs:g} Hz"
            )
        wanted = source.channels, source.n_channels
        columns = match_channels(*wanted, trial.channels, trial.n_channels)
        sensors = trial.neural.take(columns, axis=1)
        sensors[:, np.less(columns, 0)] = np.nan
        return sensors

    def _separate(self, steps: Steps, stimuli: list[list[Floats]]) -> Steps:
        filters, reliability, covariance = _dss.separate(stimuli)
        count = checks.integer("components", self.components, 1, len(filters))
        patterns = filters[:count] @ covariance
        signs = np.sign(patterns[np.arange(count), np.abs(patterns).argmax(axis=1)])[:, None]
        self.patterns_, self.reliability_ = signs * patterns, reliability[:count]
        if self._source.frontend is not None and self._source.frontend.reference is not None:
            # The reference shifts when a channel drops out, so it says nothing of that channel.
            covariance = covariance + np.diag(covariance).mean()
        return steps._replace(filters=signs * filters[:count], precision=_dss.precision(covariance))


def _repeats(trials: list[Recording]) -> list[list[int]]:
    """The indices of the trials of each stimulus that was played more than once."""
    speech = []
    stimuli: dict[int, list[int]] = {}  # by the first trial of each
    for index, trial in enumerate(trials):
        attended = trial.envelopes[np.arange(len(trial.labels)), trial.labels]
        speech.append(np.where(trial.labels >= 0, attended, trial.envelopes.sum(axis=1)))
        first = next((k for k in stimuli if _same_speech(speech[k], speech[index])), index)
        stimuli.setdefault(first, []).append(index)
    if len(stimuli) == len(trials):
        raise InputError(
            f"recordings must include repeats of the same attended speech for DSS, found none "
            f"among {len(trials)}"
        )
    return [same for same in stimuli.values() if len(same) > 1]


def _same_speech(one: Floats, other: Floats) -> bool:
    length = min(len(one), len(other))
    a, b = one[:length] - one[:length].mean(), other[:length] - other[:length].mean()
    return bool(a @ b > _SAME_SPEECH * np.linalg.norm(a) * np.linalg.norm(b))

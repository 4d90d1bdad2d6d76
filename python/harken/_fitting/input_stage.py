"""What is done to prepared signals before any model sees them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.channels import listed, match_channels
from harken._base.checks import Floats, InputError, Ints
from harken._base.faults import channel_name, describe_faults
from harken._fitting import electrodes
from harken._fitting.folds import in_pieces
from harken.recording import Recording

MOST_BLOCKS = 1000  # quarters of a second whose levels are kept, evenly spread


class Conditioned(NamedTuple):
    """A recording after the input stage, at the model's rate."""

    neural: Floats  # (samples, channels); NaN where there is no data
    envelopes: Floats  # (samples, talkers)
    attended: Ints  # (samples,); -1 where it is unknown


class ElectrodeReport(NamedTuple):
    """The electrodes in some recordings. Levels are (quarters of a second, channels)."""

    levels: Floats  # less what the channels have in common
    plain_levels: Floats
    faulty: Floats  # (channels,): the share of the time
    faults: dict[int, str]  # the latest of each channel that had one


class InputStage(NamedTuple):
    """Matches channels by name, leaves out faulty ones, removes offsets, divides by ``scale``
    and resamples to ``rate``. All of that is causal, and is the code that streams."""

    fs: float  # of the training data
    rate: float  # at which the model works
    highpass: float
    n_channels: int
    channels: tuple[str, ...] | None
    scale: float = 1.0  # typical magnitude of the neural training data, in its own unit
    channel_scales: Floats | None = None  # beside that, if there are sensors of several kinds
    levels: Floats | None = None  # that each channel has when it is sound
    leaks: Floats | None = None  # (patterns, channels), orthonormal, that are projected out

    @classmethod
    def learn(cls, recordings: Sequence[Recording], rate: float | None, highpass: float) -> Self:
        """Learn the scales and levels of these recordings. The stage works at most at ``rate``."""
        fullest = max(recordings, key=lambda recording: recording.n_channels)
        fs = min(recording.fs for recording in recordings)
        rate = min(fs, checks.positive("rate", rate or fs))
        highpass = checks.number("highpass", highpass, 0)
        unscaled = cls(fs, rate, highpass, fullest.n_channels, fullest.channels)
        scales = _scales(unscaled, recordings)
        if not scales:
            raise InputError("neural must hold some data, found only NaN or flat channels")
        if max(scales) > 1e4 * min(scales):
            raise InputError(
                "recordings must share one unit, found neural data of typical size "
                f"{min(scales):.3g} in one and {max(scales):.3g} in another"
            )
        stage = unscaled._replace(scale=float(np.median(scales)))
        report = stage.watch(recordings)
        if (kinds := electrodes.sensor_scales(report.plain_levels)) is not None:
            unscaled = unscaled._replace(channel_scales=kinds)
            scales = _scales(unscaled, recordings)
            stage = unscaled._replace(scale=float(np.median(scales)))
            report = stage.watch(recordings)
        return stage._replace(levels=electrodes.usual_levels(report.levels, report.plain_levels))

    def sources(self, names: Sequence[str] | None, columns: int) -> list[int]:
        """The data's column for each of the model's channels; -1 where it has none."""
        return match_channels(self.channels, self.n_channels, names, columns)

    def watch(self, recordings: Sequence[Recording]) -> ElectrodeReport:
        """Measure each electrode's level, and find its faults."""
        quarters = 4 * sum(recording.duration for recording in recordings)
        step = math.ceil(quarters / MOST_BLOCKS) or 1
        levels, plain, blocks = [], [], 0
        faults: dict[int, str] = {}
        faulty = np.zeros(self.n_channels)
        for recording in in_pieces(recordings):
            own, own_plain, flags, latest = _core.monitor_electrodes(*self._arguments(recording))
            kept = np.arange(-blocks % step, len(own), step)
            levels.append(own[kept])
            plain.append(own_plain[kept])
            faulty += flags.sum(axis=0)
            blocks += len(own)
            faults |= latest
        faults = dict(sorted(faults.items()))
        return ElectrodeReport(
            np.concatenate(levels), np.concatenate(plain), faulty / max(blocks, 1), faults
        )

    def findings(self, recordings: Sequence[Recording]) -> list[str]:
        """What a user should know about the electrodes in these training recordings."""
        faults = describe_faults(self.watch(recordings).faults, self.channels)
        found = [f"left out of the fit while they are faulty: {text}" for text in faults]
        if self.channel_scales is not None:
            rescaled = np.flatnonzero(self.channel_scales != 1)
            names = listed([channel_name(self.channels, c) for c in rescaled.tolist()])
            sizes = " or ".join(f"{size:.2g}" for size in np.unique(self.channel_scales[rescaled]))
            found.append(
                f"channels {names} are {sizes} times the size of the rest: they are taken for "
                "another kind of sensor, and rescaled so that all count"
            )
        return found

    def condition(self, recording: Recording, hindsight: bool = True) -> Conditioned:
        """Apply the stage. With ``hindsight``, a channel is left out from its fault's start."""
        neural, envelopes = _core.condition(*self._arguments(recording), hindsight)
        nearest = np.rint(np.arange(len(neural)) * (recording.fs / self.rate)).astype(int)
        labels = recording.labels[np.minimum(nearest, len(recording.neural) - 1)]
        return Conditioned(neural, envelopes, labels)

    def pieces(self, recordings: Sequence[Recording]) -> Iterator[Conditioned]:
        """Apply the stage to a little of the recordings at a time."""
        return map(self.condition, in_pieces(recordings))

    def _arguments(
        self, recording: Recording
    ) -> tuple[dict[str, Any], _core.Input, Floats, Floats]:
        sources = self.sources(recording.channels, recording.n_channels)
        layout = _core.Input(recording.fs, recording.n_talkers, recording.n_channels, sources)
        entries: dict[str, Any] = {"highpass": self.highpass}
        for name in "rate", "scale", "channel_scales", "levels", "leaks":
            if (values := getattr(self, name)) is not None:
                entries[f"{name}_"] = values
        return entries, layout, recording.neural, recording.envelopes


def _scales(stage: InputStage, recordings: Sequence[Recording]) -> list[float]:
    """The median channel's mean magnitude in each recording's first ten seconds that hold data."""
    found = []
    for recording in recordings:
        for start in np.arange(0, recording.duration - 1 / recording.fs, 10):
            neural = stage.condition(recording.crop(start, start + 10)).neural
            if (sums := np.nansum(np.abs(neural), axis=0)).any():
                counts = np.isfinite(neural).sum(axis=0)
                found.append(float(np.median(sums[sums > 0] / counts[sums > 0])))
                break
    return found

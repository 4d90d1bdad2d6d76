"""Keeps sound that leaks into the electrodes out of every model."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from harken import _core
from harken._base import checks
from harken._base.checks import Floats, InputError
from harken._fitting.covariance import channel_covariance, precision, principal_axes
from harken._fitting.folds import in_pieces
from harken._fitting.input_stage import InputStage
from harken._fitting.lag_profile import LagProfile, Leak
from harken.recording import Recording

RATE = 64.0  # hertz, at which leaks are looked for even if a model works at less
SAMPLE, SHORTEST_SAMPLE = 60.0, 10.0  # seconds in all, and of each piece
REMOVED = "Fits remove the channels' mixture that carries it"


def with_leaks(stage: InputStage, recordings: Sequence[Recording], remove: bool) -> InputStage:
    """Warn of any leak in these recordings, and return a stage that may ``remove`` it."""
    if not remove and checks.SILENCED.get():
        return stage
    searched = stage._replace(rate=max(stage.rate, min(stage.fs, RATE)))
    profile = LagProfile(searched.pieces(recordings), searched.rate)
    if not (leaks := profile.leaks()):
        return stage
    removed = remove and len(leaks) < profile.rank  # a lone channel would go with its leak
    checks.warn(describe(leaks, removed))
    return stage._replace(leaks=np.array([leak.pattern for leak in leaks])) if removed else stage


class Leakage(NamedTuple):
    """The leaks in some recordings, for a model that has no input stage."""

    stage: InputStage
    patterns: Floats  # (patterns, channels)
    # (channels, channels): predicts what the head had along them from the rest, so that a
    # response keeps its map and a leaking channel is not left flat.
    refill: Floats


def sampled_stage(
    recordings: Sequence[Recording], rate: float | None, highpass: float
) -> InputStage:
    """`InputStage.learn` from a little of every piece, which gives the channels' levels as well."""
    pieces = in_pieces(recordings)
    seconds = max(SAMPLE / len(pieces), SHORTEST_SAMPLE)
    with suppress(InputError):  # the sample may hold no data
        return InputStage.learn([piece.crop(0, seconds) for piece in pieces], rate, highpass)
    return InputStage.learn(recordings, rate, highpass)


def learn_leaks(recordings: Sequence[Recording], remove: bool = True) -> Leakage | None:
    """Warn of any leak, and return what `without_leaks` needs to ``remove`` it."""
    if not remove and checks.SILENCED.get():
        return None
    try:
        with checks.silenced():
            stage = sampled_stage(recordings, RATE, 0.5)
    except InputError:  # whether such recordings will do is for that model to say
        return None
    if (patterns := with_leaks(stage, recordings, remove).leaks) is None:
        return None
    covariance = channel_covariance((x.neural for x in stage.pieces(recordings)), stage.n_channels)
    rest = np.eye(stage.n_channels) - (along := patterns.T @ patterns)
    inverse = precision(*principal_axes(rest @ covariance @ rest))
    return Leakage(stage, patterns, inverse @ rest @ covariance @ along)


def without_leaks(leakage: Leakage | None, recording: Recording) -> Recording:
    """The recording, in its own unit and rate, less those leaks."""
    if leakage is None:
        return recording
    stage, patterns, refill = leakage
    sources = np.array(stage.sources(recording.channels, recording.n_channels))
    scales = 1 if stage.channel_scales is None else stage.channel_scales
    scaled = recording.neural[:, sources] / scales
    alive = (sources >= 0) & (np.fmax.reduce(scaled) > np.fmin.reduce(scaled))
    cleaned = _core.without_leaks(np.where(alive, scaled, np.nan), patterns)
    cleaned += np.nan_to_num(cleaned) @ refill
    neural = recording.neural.copy()
    neural[:, sources[alive]] = (cleaned * scales)[:, alive]
    return recording.replace(neural=neural)


def describe(leaks: Sequence[Leak], removed: bool) -> str:
    done = REMOVED if removed else "It inflates results"
    return (
        f"the sound leaks into the neural data: they hold a copy of the envelope at a lag of "
        f"{1000 * leaks[0].lag:z.0f} ms, which no brain makes. {done}. Move the audio cables and "
        "earphones away from the electrodes"
    )

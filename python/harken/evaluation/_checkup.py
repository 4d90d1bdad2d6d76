"""The checks of ``harken check``: electrodes, artefacts, leakage, repeated speech and delay."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harken._base import checks
from harken._base.checks import Floats
from harken._base.faults import channel_name
from harken._base.progress import steps
from harken._fitting import electrodes, folds
from harken._fitting.input_stage import InputStage
from harken._fitting.lag_profile import SIGNIFICANT, LagProfile, Leak
from harken._fitting.leaks import describe
from harken.decoders._base import Decoder, HeldOut, decode
from harken.decoders._findings import SWAPPED, labels_seem_swapped
from harken.evaluation import _delays
from harken.evaluation.metrics import doubted_label
from harken.evaluation.splits import without_overlap
from harken.recording import Recording

REFITTED_DELAYS = np.arange(-6, 9) / 16  # s
MODEL_DELAYS = np.arange(-32, 33, 2) / 64
MOST_SECONDS = 600  # that the search for the delay uses
FEWEST_SECONDS = 30  # of labels that it needs
ARTEFACT_POWER = 10  # times the median quarter of a second's
MANY_ARTEFACTS = 0.1
BLOCK = 5  # windows whose errors may be alike
CLEAR = 3.0  # standard errors: about 2 % of chance over all the delays
# A refit does about as well over a tenth of a second.
NEARLY_BEST = 0.75  # of the best delay's margin


class Finding(NamedTuple):
    topic: str
    text: str
    fine: bool | None  # None where it cannot tell


class ByDelay(NamedTuple):
    delays: Floats  # seconds by which the neural data are taken to be late
    accuracy: Floats  # between two talkers
    margins: Floats  # (delays, blocks): the attended score less another's, at unit deviation
    window: float
    held_out: Sequence[tuple[Recording, Floats]] = ()  # without a delay

    @property
    def best(self) -> int:
        return int(self.margins.mean(axis=1).argmax())


class Checkup(NamedTuple):
    findings: list[Finding]
    channels: list[str]
    levels: Floats  # of each channel, over the median channel's
    faults: dict[int, str]
    profile: LagProfile
    by_delay: ByDelay | None


def check(recordings: Sequence[Recording], decoder: Decoder | None = None) -> Checkup:
    """Check one listener's recordings with a fitted ``decoder``, or with a cross-validated one."""
    stage = InputStage.learn(recordings, 64.0, 0.5)
    watched = stage.watch(recordings)
    names = [channel_name(stage.channels, c) for c in range(stage.n_channels)]
    profile = LagProfile(stage.pieces(recordings), stage.rate)
    leaks = profile.leaks()
    given = without_overlap(list(recordings))
    recordings = folds.regrouped(given)
    with checks.silenced():  # its warnings would repeat these findings
        by_delay = _by_delay(recordings, decoder)
    findings = [
        _of_electrodes(watched.faults, watched.faulty, names),
        _of_artefacts(stage, recordings),
        _of_leaks(leaks, profile),
        _of_sharing(given, recordings),
        *_of_response(by_delay, profile, bool(leaks)),
        *([Finding("labels", SWAPPED, False)] if labels_seem_swapped(None, recordings) else []),
        *(_of_trials(by_delay) if by_delay else []),
        *_of_conditions(recordings),
    ]
    levels = electrodes.typical(watched.levels)
    middle = np.nanmedian(levels) if (levels > 0).any() else 1.0
    return Checkup(findings, names, levels / middle, watched.faults, profile, by_delay)


def _of_electrodes(faults: dict[int, str], shares: Floats, names: list[str]) -> Finding:
    if not faults:
        return Finding("electrodes", f"all {len(names)} are sound", True)
    each = (f"{names[c]} ({why}, {100 * shares[c]:.0f} % of the time)" for c, why in faults.items())
    return Finding("electrodes", f"left out while faulty: {', '.join(each)}", False)


def _of_sharing(given: Sequence[Recording], grouped: Sequence[Recording]) -> Finding:
    joined = sum(one is not other for one, other in zip(given, grouped, strict=True))
    text = f"{joined} trials share speech or neural data, and are kept on one side of each split"
    return Finding("repeated speech", text if joined else "none across groups", True)


def _of_trials(by_delay: ByDelay) -> Iterator[Finding]:
    for trial, scores in by_delay.held_out:
        labels = trial.window_labels(by_delay.window, len(scores))
        if doubt := doubted_label(trial.name or "a trial", scores, labels):
            yield Finding("trial", doubt, False)


def _of_conditions(recordings: Sequence[Recording]) -> list[Finding]:
    if (found := _delays.evidence(recordings)) is None:
        return []
    late = [
        f"{name} is {1000 * delay:.0f} ms" for name, delay in _delays.clear_delays([found]).items()
    ]
    text = f"{' and '.join(late)} later than the rest, which harken evaluate corrects"
    return [Finding("conditions", text if late else "none is clearly later than another", not late)]


def _of_artefacts(stage: InputStage, recordings: Sequence[Recording]) -> Finding:
    size, powers = max(round(stage.rate / 4), 1), []
    for neural, _, _ in stage.pieces(recordings):
        power = np.nansum(neural**2, axis=1)
        powers.append(np.add.reduceat(power, np.arange(0, len(power), size)))
    power = np.concatenate(powers)
    missing = np.mean(power == 0)
    large = np.mean(power > ARTEFACT_POWER * np.median(power[power > 0]))
    text = f"{100 * large:.1f} % of the time, and {100 * missing:.1f} % has no data"
    return Finding("artefacts", text, bool(large + missing < MANY_ARTEFACTS))


def _of_leaks(leaks: list[Leak], profile: LagProfile) -> Finding:
    if leaks:
        return Finding("leakage", describe(leaks, len(leaks) < profile.rank), False)
    if doubt := profile.doubt():
        return Finding("leakage", f"cannot tell: {doubt}", None)
    return Finding("leakage", "none found", True)


def _of_response(by_delay: ByDelay | None, profile: LagProfile, leaking: bool) -> list[Finding]:
    if by_delay is None:
        if leaking or profile.response.max() < SIGNIFICANT:
            return [Finding("response", f"cannot tell without {FEWEST_SECONDS} s of labels", False)]
        peak = 1000 * profile.lags[profile.response.argmax()]
        text = f"yes, strongest at {peak:.0f} ms; to score it takes two talkers and labels"
        return [Finding("response", text, True)]

    best, given = by_delay.best, int(np.abs(by_delay.delays).argmin())
    right = [f"{100 * by_delay.accuracy[index]:.1f} %" for index in (given, best)]
    scored = f"{right[0]} right from {by_delay.window:g} s (chance 50 %)"
    if (clarity := _delays.standard_errors(by_delay.margins[best])) < CLEAR:
        text = f"not clear at any delay: {clarity:.1f} standard errors of the {CLEAR:g} it takes"
        advice = "check the labels, the audio and its alignment, or record for longer"
        return [Finding("response", f"{text}, with {scored}; {advice}", False)]
    response = Finding("response", f"yes: {scored}", True)
    if best == given:
        return [response, Finding("delay", "best as it is", True)]
    gain = by_delay.margins[best] - by_delay.margins[given]
    is_small = by_delay.margins[given].mean() > NEARLY_BEST * by_delay.margins[best].mean()
    if is_small or _delays.standard_errors(gain) < CLEAR:
        return [response, Finding("delay", "no delay is clear", True)]
    at = f"{1000 * by_delay.delays[best]:+.0f} ms"
    late = (
        f"the neural data seem {at} off the audio: give {by_delay.delays[best]:+.3f} s more of "
        "--audio-delay when recording, or of --onset when preparing"
    )
    text = f"yes: {right[1]} at the best delay, but {scored} as it is"
    return [Finding("response", text, True), Finding("delay", late, False)]


def _by_delay(recordings: Sequence[Recording], decoder: Decoder | None) -> ByDelay | None:
    usable = [r for r in recordings if r.labelled and r.n_talkers > 1 and r.duration > 2]
    used = folds.first_seconds(usable, MOST_SECONDS)
    delays = REFITTED_DELAYS if decoder is None else MODEL_DELAYS
    window = 1.0 if decoder is None else decoder.window
    if sum(np.sum(r.labels >= 0) / r.fs for r in used) < max(FEWEST_SECONDS, 4 * BLOCK * window):
        return None
    each = (
        _delays.held_out_by_delay(used, delays)
        if decoder is None
        else _decoded(decoder, used, delays)
    )
    margins = []
    for delay, scored in zip(delays, steps(each, "delays", len(delays)), strict=True):
        margins.append(np.hstack([_margins(*one, window) for one in scored]))
        if not delay:
            as_given = scored
    found = np.array(margins)
    whole = found[:, : found.shape[1] // BLOCK * BLOCK]
    blocks = whole.reshape(len(delays), -1, BLOCK).mean(axis=2)
    accuracy = np.sum(found > 0, axis=1) / np.maximum(np.count_nonzero(found, axis=1), 1)
    deviations = np.maximum(found.std(axis=1, keepdims=True), 1e-300)
    return ByDelay(delays, accuracy, blocks / deviations, window, as_given)


def _decoded(decoder: Decoder, recordings: list[Recording], delays: Floats) -> Iterator[HeldOut]:
    for delay in delays:
        moved = (_delays.with_later_speech(recording, delay) for recording in recordings)
        yield [(r, decode(decoder, r, learn=False)["scores"]) for r in moved]


def _margins(recording: Recording, scores: Floats, window: float) -> Floats:
    """Return the attended talker's score less the next talker's, in each labelled window."""
    labels = recording.window_labels(window, len(scores))
    rows = np.flatnonzero(labels >= 0)
    return scores[rows, labels[rows]] - scores[rows, (labels[rows] + 1) % scores.shape[1]]

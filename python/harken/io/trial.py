"""One trial, from neural data and audio to a recording."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from harken._base import checks
from harken._base.channels import MAGNETIC, listed
from harken._base.checks import Floats, InputError, Ints
from harken._base.progress import steps
from harken.frontend import FrontEnd
from harken.frontend._front_end import FILTERS, band_filtered
from harken.io._readers.audio import open_talkers
from harken.io._readers.channels import ELECTRODES
from harken.io._readers.envelopes import open_envelopes, resampled
from harken.io._readers.microphones import open_microphones, separate
from harken.io._readers.predictors import open_features, open_words
from harken.io._readers.talker import Talker
from harken.io._readers.yaw import Yaw, open_yaw
from harken.io._timing.alignment import Alignment, Timing, align
from harken.io.errors import notes
from harken.io.neural import NeuralData, Selection, choose_channels, find_channels, open_source
from harken.recording import Recording
from harken.separator import Separator

logger = logging.getLogger(__name__)

_NEGLIGIBLE = 0.02  # seconds
_ALIKE, _SAME = 0.9, 0.97  # correlations between two talkers' envelopes


def prepare(
    neural: Any,
    audio: Any = None,
    *,
    attended: int | str | Sequence[int | str] | None = None,
    switches: Sequence[float] = (),
    onset: float | None = None,
    trigger: int | str | None = None,
    occurrence: int | None = None,
    end_trigger: int | str | None = None,
    sync: str | None = None,
    drift: float | None = None,
    duration: float | None = None,
    slack: float = 1.0,
    group: int | str | None = None,
    condition: str | None = None,
    frontend: FrontEnd | None = None,
    reference: Sequence[str] = (),
    audio_fs: float | None = None,
    envelopes: Any = None,
    envelope_fs: float | None = None,
    envelope_variable: str | None = None,
    microphones: Any = None,
    microphone_channels: Sequence[int] | None = None,
    separator: Separator | None = None,
    yaw: Any = None,
    yaw_column: str | None = None,
    spectrogram: int = 0,
    words: Any = None,
    word_tier: str | None = None,
    features: Mapping[str, Any] | None = None,
    feature_fs: float | None = None,
) -> Recording:
    """Align neural data with the talkers' audio, and bring both through the front end.

    Files are read in blocks, so memory depends on the prepared signals alone. What was cut or left
    out goes to the logger ``harken.io``, at the level INFO.

    Parameters
    ----------
    neural : path, mne.io.Raw, mne.Epochs or NeuralData
        `read_neural` makes a `NeuralData` from an array, or with another choice of channels.
    audio : path, sequence of paths, or array of shape (samples, talkers)
        A file per talker, or one file with a channel per talker. If it is the XDF file of the
        neural data, its timestamps align the two.
    attended : int or sequence of int, optional
        The attended talker, counted from 0. With `switches`, the first one or each in turn.
        With `microphones` and no `audio`, also "left", "right" or, of three, "middle".
    switches : sequence of float
        Seconds into the audio at which attention moves.
    onset : float, optional
        Seconds from the first neural sample, or from the trigger, to the start of the audio.
    trigger : int or str, optional
        The code or annotation that marks the start.
    occurrence : int, optional
        Which of several such triggers, or of several matches of `sync`, counted from 1.
    end_trigger : int or str, optional
        The code or annotation that marks the end of the audio, and so tells the drift.
    sync : str, optional
        A channel that recorded the audio. Cross-correlation finds the start and the drift, near
        the trigger or onset if there is one.
    drift : float, optional
        Parts per million by which the amplifier's clock is known to run faster than the audio's.
    duration : float, optional
        Seconds to take. By default, all of the audio.
    slack : float
        Seconds by which lengths may differ before that is an error.
    group : int or str, optional
        By default it is named after the attended audio file.
    condition : str, optional
    frontend : FrontEnd, optional
        By default ``FrontEnd()``. An average reference is applied only to two or more electrodes.
    reference : sequence of str
        Names of the channels whose mean is the reference, in place of the front end's; or
        "average" or "none".
    audio_fs : float, optional
        The rate in Hz, if `audio` is an array, or an XDF stream that states a wrong one.
    envelopes : path, sequence of paths, or array of shape (samples, talkers), optional
        Ready-made envelopes in place of `audio`: one file with a column per talker, or a file per
        talker, whose columns are summed.
    envelope_fs : float, optional
        Their rate in Hz, unless the file states it or they have as many samples as `neural`.
    envelope_variable : str, optional
        Which array of a .mat or .npz file holds them.
    microphones : path, sequence of paths, or array of shape (samples, microphones), optional
        The talkers are separated from these, and numbered from left to right. Any `audio` is then
        a clean recording of the first talkers, which only sets their numbers. Several files
        give their channels in turn.
    microphone_channels : sequence of int, optional
        Which of those channels to take, counted from 0. The separator's `ears` count among them.
    separator : Separator, optional
        By default it finds up to four talkers, and the recording has those that it found.
    yaw : path or array of shape (readings, 2), optional
        The head's direction, as seconds into the microphones' sound and degrees to the left.
    yaw_column : str, optional
        Which column of that table holds it, if none is called yaw.
    spectrogram : int
        Bands, up to 15, in which the gammatone envelope is also kept, as a feature of this name.
    words : sequence of paths or of arrays, optional
        For each talker a TextGrid, a table with a column onset, or the onsets, in seconds into the
        audio. They become the feature "words", and a table's other numbers "word_" and their name.
    word_tier : str, optional
        Which tier holds them, if none is called words.
    features : dict, optional
        By name, any further feature from the audio's start on: for each talker a file or an array
        of (samples, bands), or one of (samples, talkers).
    feature_fs : float, optional
        Their rate in Hz, unless the files state it.
    """
    timing = Timing(onset, trigger, occurrence, end_trigger, sync, drift, duration, slack)
    data = neural if isinstance(neural, Selection) else choose_channels(open_source(neural))
    source = data.source
    if microphones is None:
        if any(given is not None for given in (separator, microphone_channels, yaw, yaw_column)):
            raise InputError("a separator, `microphone_channels` or `yaw` needs `microphones`")
        given = audio, audio_fs, envelopes, envelope_fs, envelope_variable
        talkers = source.cache.get(repr(given)) or open_speech(*given, data)
        if talkers[0].start is not None:  # an XDF file's streams hold all its trials
            source.cache[repr(given)] = talkers
        turns = attended_in_turn(attended, switches, len(talkers))
    elif envelopes is not None:
        raise InputError("give either `microphones` or `envelopes`")
    else:
        channels = open_microphones(microphones, audio_fs, microphone_channels)
        references = [] if audio is None else open_talkers(audio, audio_fs)
        head = open_yaw(yaw, yaw_column, channels[0].duration)
        talkers, turns = _separated(channels, references, separator, head, attended, switches)
    predictors = open_words(words, word_tier, talkers, slack)
    predictors |= open_features(features, feature_fs, talkers, slack)
    if checks.integer("spectrogram", spectrogram, 0, FILTERS) and talkers[0].is_envelope:
        raise InputError("a spectrogram needs audio; give ready-made bands as `features`")
    if predictors and talkers[0].start is not None:
        raise InputError("words and features need audio files, from whose start they count")
    found = align(source, talkers, timing)
    talkers = found.talkers
    drift = (found.fs / data.fs - 1) * 1e6
    logger.info("%s: onset %.4f s, drift %.0f ppm", source.label, found.start / data.fs, drift)
    if len(switches) and switches[-1] >= found.duration:
        raise InputError(
            f"switches must lie within the trial's {found.duration:g} s, found {switches[-1]:g}"
        )
    if sync is not None:
        data = data.without(find_channels(source.names, [sync], "sync"))
    frontend = _referenced(frontend or FrontEnd(), data, reference)
    _log_omissions(data, talkers, timing, found)
    speech = _envelopes(talkers, found.duration, frontend)
    signals = frontend.neural(
        data.blocks(found.start, found.stop, found.first), found.fs, names=data.channels
    )
    if np.isnan(signals).all():
        raise InputError(f"{source.label}: every channel is flat or marked bad during the trial")
    length = min(len(signals), len(speech))
    further = {
        name: [np.hstack([_envelope(b, found.duration, frontend) for b in bands]) for bands in each]
        for name, each in predictors.items()
    }
    if spectrogram:
        further["spectrogram"] = [
            frontend.spectrogram(t.blocks(found.duration), t.fs, spectrogram)[:, 0] for t in talkers
        ]
    return Recording(
        signals[:length],
        speech[:length],
        frontend.fs,
        _labels(turns, switches, np.arange(length) / frontend.fs),
        "+".join(stories([t.identity for t in talkers], turns)) if group is None else group,
        channels=_names(data),
        frontend=frontend,
        condition=condition,
        positions=_positions(data),
        coils=_coils(data),
        features={name: _by_talker(each, length) for name, each in further.items()},
    )


def open_speech(
    audio: Any = None,
    audio_fs: float | None = None,
    envelopes: Any = None,
    envelope_fs: float | None = None,
    envelope_variable: str | None = None,
    neural: NeuralData | None = None,
) -> list[Talker]:
    """Open the audio or the envelopes. Without `neural`, the envelopes' rate may stay unknown."""
    if (audio is None) == (envelopes is None):
        raise InputError("give either `audio` or `envelopes`")
    if audio is not None:
        return open_talkers(audio, audio_fs)

    def rate_of(samples: int) -> float | None:
        if neural is None:
            return 1.0
        return neural.fs if samples == neural.samples else None

    return open_envelopes(envelopes, envelope_fs, envelope_variable, rate_of)


def identities(microphones: list[Talker], references: list[Talker], talkers: int) -> list[str]:
    """Name each separated talker's speech."""
    names = [clean.identity for clean in references]
    return names + [microphones[0].identity] * (talkers - len(names))


def fewest_talkers(separator: Separator, attended: Any) -> int:
    """Return how many talkers the microphones must hold, as far as is known before separating."""
    given = np.ravel(np.array(attended, object)).tolist()
    numbers = [2 if turn == "middle" else turn for turn in given]
    highest = max((turn for turn in numbers if isinstance(turn, Integral)), default=0)
    return separator.talkers or min(max(2, int(highest) + 1), separator.outputs)


def _separated(
    channels: list[Talker],
    references: list[Talker],
    separator: Separator | None,
    yaw: Yaw | None,
    attended: Any,
    switches: Sequence[float],
) -> tuple[list[Talker], list[int]]:
    separator = separator or Separator()
    fewest = fewest_talkers(separator, attended)
    attended_in_turn(attended, switches, fewest, sides=not references)  # before the long work
    separation = separate(channels, separator, references, yaw)
    count = len(separation.sides)
    try:
        turns = attended_in_turn(attended, switches, count, sides=not references)
    except InputError as error:
        raise InputError(f"{separation.label}: found {count} talker(s), so {error}") from error
    if not references and max(turns, default=-1) >= 0:
        if reason := "found only one talker" if count < 2 else separation.unclear_sides(turns):
            raise InputError(
                f"{separation.label}: a side cannot say who was attended, so give a clean "
                f"recording of that talker: {reason}"
            )
    elif len(references) < count - 1 and max(turns, default=-1) >= len(references):
        raise InputError("attended must be a talker of whom `audio` has a clean recording")
    names = identities(channels, references, count)
    pairs = zip(separation.talkers(), names, strict=True)
    return [replace(talker, identity=name) for talker, name in pairs], turns


def _log_omissions(
    data: Selection, talkers: list[Talker], timing: Timing, found: Alignment
) -> None:
    """Say what is not in the trial, though the user may expect it to be."""
    label = data.source.label
    if data.left_out:
        notes.info("%s: left out the channels %s", label, listed(data.left_out, 40))
    if data.source.unitless:
        notes.info("%s: states no unit, so its values are kept as they are", label)
    spare = (data.samples - found.stop) / data.fs
    if not found.is_anchored and spare > _NEGLIGIBLE:
        checks.warn(
            f"{label}: cut the last {spare:.2f} s of the neural data, taking it to start with the "
            "audio; give `onset` if it starts earlier"
        )
    if (missing := (found.first - found.start) / data.fs) > 0:
        notes.info("%s: has no data for the trial's first %.2f s", label, missing)
    for name, duration in {talker.label: talker.duration for talker in talkers}.items():
        if (cut := min(duration, timing.duration or duration) - found.duration) > _NEGLIGIBLE:
            notes.info("%s: cut the last %.2f s, where another signal ends", name, cut)


def _names(data: Selection) -> list[str] | None:
    if not data.source.named:
        return None
    folded = [" ".join(name.split()).casefold() for name in data.channels]
    if twice := [data.channels[i] for i, key in enumerate(folded) if folded.count(key) > 1]:
        said = f"several channels are called {twice[0]!r}"
        checks.warn(f"{data.source.label}: {said}, so the trial's channels go by position")
        return None
    return data.channels


def _positions(data: Selection) -> Floats | None:
    """Return the electrodes' positions, unless most are missing: names then make a better map."""
    if data.source.positions is None:
        return None
    positions = data.source.positions[data.columns]
    distinct = np.unique(positions[np.isfinite(positions[:, 0])], axis=0)
    return positions if len(distinct) > len(positions) / 2 else None


def _coils(data: Selection) -> Floats | None:
    coils = np.full((len(data.columns), 14), np.nan)
    for row, column in enumerate(data.columns):
        if data.source.kinds[column] in MAGNETIC:
            coils[row, 0] = MAGNETIC.index(data.source.kinds[column])
            coils[row, 1:] = np.nan if data.source.coils is None else data.source.coils[column]
    return None if np.isnan(coils).all() else coils


def attended_in_turn(
    attended: Any, switches: Sequence[float], talkers: int, *, sides: bool = False
) -> list[int]:
    """List the attended talker before the first switch and after each. Empty if not known.

    With `sides`, the talkers are numbered from left to right, and may go by that.
    """
    times = [checks.positive("switches", time) for time in switches]
    if times != sorted(set(times)):
        raise InputError(f"switches must be increasing times, found {times}")
    given = [] if attended is None else np.ravel(np.array(attended, object)).tolist()
    places = {"left": 0, "right": talkers - 1} | ({"middle": 1} if talkers == 3 else {})
    if not sides and any(turn in places for turn in given):
        raise InputError("attended can be a side only with microphones and no clean audio")
    given = [places.get(turn, turn) for turn in given]
    turns = [checks.integer("attended (counted from 0)", t, -1, talkers - 1) for t in given]
    if len(turns) == 1 and talkers == 2 and turns[0] >= 0:
        return [(turns[0] + i) % 2 for i in range(len(times) + 1)]
    if len(turns) != len(times) + 1 and (turns or times):
        raise InputError(
            f"attended must list {len(times) + 1} talker(s) for {len(times)} switch(es), "
            f"found {len(turns)}"
        )
    return turns


def stories(talkers: list[str], turns: list[int]) -> list[str]:
    """Name the audio that was attended, or that may have been, from the talkers' identities."""
    return sorted({talkers[turn] for turn in turns if turn >= 0} or set(talkers))


def _labels(turns: list[int], switches: Sequence[float], times: Floats) -> Ints | int | None:
    if len(turns) > 1:
        return np.array(turns)[np.searchsorted(switches, times, side="right")]
    return turns[0] if turns else None


def _referenced(frontend: FrontEnd, data: Selection, reference: Sequence[str]) -> FrontEnd:
    keywords = {"average": "average", "none": None}
    word = reference if isinstance(reference, str) else " ".join(map(str, reference))
    if word.lower() in keywords:
        frontend = frontend.clone(reference=keywords[word.lower()])
    elif len(reference):
        return frontend.clone(reference=find_channels(data.channels, reference, "reference"))
    kinds = [data.source.kinds[column] for column in data.columns]
    has_average = len(kinds) > 1 and set(kinds) <= {*ELECTRODES, "misc"}
    if isinstance(frontend.reference, str) and not has_average:
        return frontend.clone(reference=None)
    return frontend


def _envelopes(talkers: list[Talker], duration: float, frontend: FrontEnd) -> Floats:
    each = [_envelope(talker, duration, frontend) for talker in steps(talkers, "envelopes")]
    length = min(map(len, each))
    for i, envelope in enumerate(each):
        if not np.ptp(envelope):
            checks.warn(f"{talkers[i].label}: talker {i} is silent")
        for other, earlier in zip(talkers, each[:i], strict=False):
            with np.errstate(all="ignore"):
                likeness = np.corrcoef(envelope[:length, 0], earlier[:length, 0])[0, 1]
            said = f"{talkers[i].label}: talker {i} has"
            is_one_file = other.label == talkers[i].label
            if np.array_equal(envelope, earlier) or (is_one_file and likeness > _SAME):
                raise InputError(
                    f"{said} the same audio as an earlier one, as one sound at two ears has; "
                    "expected a different talker in each file or channel"
                )
            if likeness > _ALIKE:
                checks.warn(f"{said} nearly an earlier one's envelope (r = {likeness:.2f})")
    return np.hstack([envelope[:length] for envelope in each])


def _by_talker(each: list[Floats], length: int) -> Floats:
    """Stack the talkers' bands, of which the last values are held if they end early."""
    return np.stack([bands.take(range(length), axis=0, mode="clip") for bands in each], axis=1)


def _envelope(talker: Talker, duration: float, frontend: FrontEnd) -> Floats:
    if not talker.is_envelope:
        return frontend.envelopes(talker.blocks(duration), talker.fs)
    envelope = resampled(np.concatenate(list(talker.blocks(duration))), talker.fs, frontend.fs)
    return band_filtered(frontend, envelope)  # as the neural data is, so both are delayed alike

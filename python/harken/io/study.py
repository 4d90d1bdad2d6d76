"""A whole study, from its manifest to a folder of trials per listener."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from harken._base import checks, files
from harken._base.channels import listed
from harken._base.progress import steps
from harken._fitting.copies import copied_listeners, neural_digests
from harken.frontend import FrontEnd
from harken.io import trial
from harken.io._manifest import Entry, read_manifest
from harken.io._readers.microphones import open_microphones
from harken.io._readers.source import Source
from harken.io._readers.talker import linked
from harken.io.errors import FileError, existing_file, on_line
from harken.io.neural import choose_channels, open_source
from harken.recording import Recording
from harken.separator import Separator

_OPENING = ("fs", "unit", "variable", "stream", "trigger_mask")
_SPEECH = ("audio_fs", "envelope_fs", "envelope_variable")
_CHOOSING = ("sensors", "drop", "keep", "bad")


def prepare_study(
    manifest: files.PathLike,
    out: files.PathLike,
    *,
    frontend: FrontEnd | None = None,
    progress: Callable[[list[Any]], Iterable[Any]] = iter,
    **defaults: Any,
) -> list[Path]:
    """Prepare each row of a manifest, and write it to ``out/listener/trial.npz``.

    Every row is read, and its files are looked for, before any is prepared. The trials replace
    earlier ones only once all are ready, so a failure leaves `out` as it was.

    Parameters
    ----------
    manifest : path
        A table with the columns listener, neural, and audio_0, audio_1, ... or envelopes or
        microphones. Further columns are trial and the arguments of `prepare` and `read_neural`.
        Any other, and those of a BIDS participants.tsv, become the recordings' ``factors``.
    out : path
    frontend : FrontEnd, optional
    progress : callable
        Wraps the list of rows, as ``tqdm`` does.
    **defaults
        Arguments of `prepare` and `read_neural` for the rows that do not give their own.

    Returns
    -------
    list of Path
        The files written, in the order of the rows.
    """
    manifest = Path(manifest)
    entries = read_manifest(manifest)
    targets = [Path(out, entry.listener, f"{entry.trial}.npz") for entry in entries]
    inputs = {path for e in entries for path in (e.neural, *e.audio, *e.microphones)}
    files.check_outputs(targets, [manifest, *inputs])
    groups = _default_groups(manifest, entries, defaults)
    files.refuse_other_trials(targets)
    if others := {p.parent for p in Path(out).glob("*/[!.]*.npz")} - {t.parent for t in targets}:
        checks.warn(f"{out} also holds {listed(sorted(f.name for f in others))}, whom no row lists")
    opener = lru_cache(maxsize=1)(open_source)  # one file often holds many trials
    digests: dict[str, dict[str, str]] = {entry.listener: {} for entry in entries}

    def writers() -> Iterator[tuple[Path, Callable[[Path], None]]]:
        rows = list(zip(entries, groups, targets, strict=True))
        for entry, group, target in steps(progress(rows), "trials", len(rows)):
            options = {"group": group, "frontend": frontend} | defaults | entry.options
            with on_line(manifest, entry.line):
                recording = prepare_files(entry.neural, options | entry.speech, opener)
            for digest in neural_digests([recording]):
                first = digests[entry.listener].setdefault(digest, entry.trial)
                if first != entry.trial:
                    checks.warn(f"{manifest}: {target} holds the same neural data as {first}")
            yield target, recording.replace(listener=entry.listener, factors=entry.factors).save

    files.write_together(writers())
    for listener, copied in copied_listeners(digests).items():
        checks.warn(f"{manifest}: {listener}: {copied}; check the column neural")
    return targets


def prepare_files(
    neural: Path,
    options: dict[str, Any],
    opener: Callable[..., Source] = open_source,
) -> Recording:
    """Prepare one trial, given the arguments of `read_neural` and `prepare` together."""
    rest = dict(options)
    source = opener(neural, **{name: rest.pop(name) for name in _OPENING if name in rest})
    choice = {name: rest.pop(name) for name in _CHOOSING if name in rest}
    return trial.prepare(choose_channels(source, **choice), **rest)


def _default_groups(manifest: Path, entries: list[Entry], defaults: dict[str, Any]) -> list[str]:
    """Check each row's files and labels, and group the rows by the audio that was attended."""

    @cache
    def names(count: int, chosen: tuple[int, ...], **speech: Any) -> list[str]:
        with warnings.catch_warnings(action="ignore"):  # preparing the row will give them
            microphones = speech.pop("microphones", None)
            if not microphones:
                return [talker.identity for talker in trial.open_speech(**speech)]
            references = trial.open_speech(**speech) if "audio" in speech else []
            channels = open_microphones(microphones, speech["audio_fs"], chosen or None)
            return trial.identities(channels, references, count)

    heard = []
    for entry in steps(entries, "checking rows"):
        options = defaults | entry.options
        with on_line(manifest, entry.line):
            if not entry.neural.is_dir():
                existing_file(entry.neural)
            if "yaw" in entry.options:
                existing_file(entry.options["yaw"])
            settings = {name: options.get(name) for name in _SPEECH}
            chosen = tuple(options.get("microphone_channels", ()))
            attended, switches = options.get("attended"), options.get("switches", ())
            count = trial.fewest_talkers(options.get("separator") or Separator(), attended)
            talkers = names(count, chosen, **entry.speech, **settings)
            turns = trial.attended_in_turn(attended, switches, len(talkers), sides=not entry.audio)
            heard.append(trial.stories(talkers, turns))
    groups = linked(heard)
    _check_group_column(manifest, entries, groups)
    # A row without a group of its own joins the named group of the same speech.
    named = {
        g: e.options["group"] for g, e in zip(groups, entries, strict=True) if "group" in e.options
    }
    return [named.get(group, group) for group in groups]


def _check_group_column(manifest: Path, entries: list[Entry], stories: list[str]) -> None:
    """Refuse a column ``group`` that goes with the listeners, and not with what they attended."""
    pairs = {(e.listener, e.options["group"]) for e in entries if "group" in e.options}
    own = dict(pairs)
    names = sorted(set(own.values()))
    if len(own) < 2 or len(pairs) > len(own) or any(e.listener not in own for e in entries):
        return
    heard = {(own[entry.listener], story) for entry, story in zip(entries, stories, strict=True)}
    if len(heard) == len(names) == len(set(stories)):
        return
    problem = (
        f"{manifest}: the column group ({listed(names)}) has one value for each listener, but a "
        "group is the trials that share attended speech. Call a group of listeners listener_group"
    )
    if len(names) > 1:
        raise FileError(f"{problem}; if each heard one passage, give all rows the same group")
    checks.warn(f"{problem}, unless all trials are of one passage")

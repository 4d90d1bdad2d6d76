"""What `harken replay` does with a session: the ears again, and a page."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harken._base import checks, files
from harken._base.checks import Floats, InputError
from harken._base.progress import working
from harken._remix import write_wav
from harken.io.shared import Run, runs
from harken.live._replay import Replay, settings_of, unprocessed
from harken.live._session import CONTROLS
from harken.live._session_page import Curves, Series, render
from harken.live._settings import Settings
from harken.live._sources.card import EARS
from harken.realtime import joined
from harken.tracker import Tracker

_HANDOVER = 0.25  # seconds in which a sound card fades from the unprocessed sound to the engine's


def replay_session(args: argparse.Namespace, changes: list[str]) -> None:
    """``changes`` names the options that were given in place of the recorded settings."""
    if not args.out:
        raise InputError("a session's replay needs --out, a folder for the sound and the page")
    if args.out.resolve() == args.data.resolve():
        raise InputError("--out must be another folder than the session")
    found = [run for run in runs(args.data) if args.run_number in (None, run.number)]
    if not found:
        raise InputError(f"--run must be one of {args.data}'s runs, found {args.run_number}")
    for run in found:
        if not run.entries("audio"):
            print(f"run {run.number}: it ended before any sound")
            continue
        page = files.writable(args.out / run.folder.name / "index.html")
        with working(f"replaying run {run.number}"):
            note = _replay(run, args, changes, page)
        print(f"run {run.number}: {note}\nwrote {page}")


def _replay(run: Run, args: argparse.Namespace, changes: list[str], page: Path) -> str:
    """Write the page and its sounds, and return what it says of them."""
    settings = _settings(run, args)
    has_sound = run.has("sound.wav") and run.about["audio"]["raw"]
    if changes and not (has_sound and settings.tracker):
        lacking = "a --model" if has_sound else "the sound, which only --keep-microphones keeps"
        raise InputError(f"to replay run {run.number} in another way takes {lacking}")
    sounds = {}
    if has_sound:
        sounds["before"] = _write(run, page.with_name("before.wav"), unprocessed(run, settings))
    if has_sound and settings.tracker:
        controls = () if args.tracker_only else set(CONTROLS) - set(changes)
        replay, energies = Replay(run, settings, controls), np.zeros(2)
        ears = _compared(replay.ears(), run, energies)
        sounds["after"] = _write(run, page.with_name("after.wav"), ears)
        curves = _replayed(replay, page.with_name("track.csv"), settings)
        note = "Replayed" + "".join(f" --{name.replace('_', '-')}" for name in changes) + "."
        if energies.all():
            difference = 10 * np.log10(energies[1] / energies[0])
            note += f" The difference from the recorded ears is at {difference:.0f} dB."
        elif energies[0]:
            note += " The ears are the same as recorded."
    else:
        curves = _recorded(run)
        note = "As recorded." if has_sound else "As recorded, which was without the sound."
    files.write_text(page, render(run, curves, sounds, note))
    return note


def _settings(run: Run, args: argparse.Namespace) -> Settings:
    settings = settings_of(run)
    if args.model:
        montage = run.about["settings"]["montage"]
        settings = replace(settings, tracker=Tracker.load(args.model), montage=montage)
    if args.attenuation is not None:
        settings = replace(settings, gains=replace(settings.gains, attenuation=args.attenuation))
    if args.audio_delay is not None:
        delay = checks.number("--audio-delay", args.audio_delay, -10, 10)
        settings = replace(settings, audio_delay=delay)
    return replace(settings, learn=False) if args.no_learning else settings


def _write(run: Run, path: Path, ears: Iterator[Floats]) -> str:
    with files.atomic(path) as draft:
        write_wav(draft, ears, run.about["audio"]["fs"], EARS)
    return path.name


def _compared(ears: Iterator[Floats], run: Run, sums: Floats) -> Iterator[Floats]:
    """Pass the ears on, and add to ``sums`` the energy of those recorded and of the difference."""
    recorded, seconds = run.sound("ears.wav"), 0.0
    for block in ears:
        if (before := next(recorded, None)) is not None and seconds > _HANDOVER:
            sums += np.sum(before**2), np.sum((block - before) ** 2)
        seconds += len(block) / run.about["audio"]["fs"]
        yield block


def _replayed(replay: Replay, table: Path, settings: Settings) -> Curves | None:
    """Write the track, and return its curves."""
    if not replay.estimates:
        return None
    track, gains, stamps, _ = joined(replay.estimates)
    track.save(table, gain=gains)
    times, applied = stamps - (settings.audio_delay or 0), np.array(replay.gains)
    assert track.followed is not None
    heard = Series(applied[:, 0], applied[:, 1:])
    return Curves(Series(times, track.probability), Series(times, track.followed), heard)


def _recorded(run: Run) -> Curves | None:
    columns = map(run.estimates, ("p", "followed", "gain"))
    probability, followed, gains = (Series(at - run.delay, values) for at, values in columns)
    if applied := run.entries("gains"):
        gains = Series(np.array([e.time for e in applied]), np.array([e.value for e in applied]))
    return Curves(probability, followed, gains) if probability.values.size else None

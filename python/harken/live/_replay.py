"""Puts a recorded run through the engine again, call by call, and writes what was heard."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from harken._base import checks, files
from harken._base.checks import Floats, InputError
from harken._base.progress import steps
from harken._remix import write_wav
from harken.gains import Gains
from harken.io.shared import Run
from harken.live._loop import EARLY
from harken.live._session import CONTROLS, Session
from harken.live._session_page import Curve, render
from harken.live._settings import Settings
from harken.live._sources.card import EARS, Wires, wires
from harken.live._sources.source import Block, Header, Role
from harken.realtime import Update, joined
from harken.separator import Separator
from harken.track import Track
from harken.tracker import Tracker

_HANDOVER = 0.25  # seconds in which a sound card fades from the unprocessed sound to the engine's


def replay(run: Run, changes: dict[str, Any], page: Path) -> str:
    """Write the page and its sounds, and return what it says of them.

    ``changes`` are the command's options that were given in place of the recorded settings.
    """
    settings = _settings(run, changes)
    has_sound = run.has("sound.wav") and run.about["audio"]["raw"]
    if changes and not (has_sound and settings.tracker):
        lacking = "a --model" if has_sound else "the sound, which only --keep-microphones keeps"
        raise InputError(f"to replay run {run.number} in another way takes {lacking}")
    sounds = {}
    if has_sound:
        sounds["before"] = _write(run, page.with_name("before.wav"), _unprocessed(run, settings))
    if has_sound and settings.tracker:
        controls = () if "tracker_only" in changes else set(CONTROLS) - set(changes)
        again, energies = _Replay(run, settings, controls), np.zeros(2)
        ears = _compared(again.ears(), run, energies)
        sounds["after"] = _write(run, page.with_name("after.wav"), ears)
        curves = again.save_track(page.with_name("track.csv"))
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


def _settings(run: Run, changes: dict[str, Any]) -> Settings:
    about, model = run.about, run.folder / "before.harken"
    tracked = about["command"] != "calibrate" and model.is_file()
    with run.reading():
        settings = Settings(
            tracker=Tracker.load(model) if tracked else None,
            gains=Gains(**about["gains"]),
            separator=about["separator"] and Separator(**about["separator"]),
            **about["settings"],
        )
    new: dict[str, Any] = {"montage": None}  # the run's own model suits its cap already
    if "model" in changes:
        new = {"tracker": Tracker.load(changes["model"])}
    if "attenuation" in changes:
        new["gains"] = replace(settings.gains, attenuation=changes["attenuation"])
    if "audio_delay" in changes:
        new["audio_delay"] = checks.number("--audio-delay", changes["audio_delay"], -10, 10)
    if "no_learning" in changes:
        new["learn"] = False
    return replace(settings, **new)


def _unprocessed(run: Run, settings: Settings) -> Iterator[Floats]:
    """Return the ears with no talker turned down, from the same output stage."""
    to_ears = wires(list(range(_header(run, "audio").columns)), settings.separator)[1]
    volume = 10 ** (settings.volume / 20)
    blocks = (np.nan_to_num(_routed(block, to_ears)) for block in run.sound("sound.wav"))
    sums = (volume * b.reshape(len(b), -1, EARS).sum(axis=1, keepdims=True) for b in blocks)
    untracked = Track(np.zeros(0), np.zeros((0, 1)), None, None, latency=0.0, window=1.0)
    return Gains().mix_blocks(untracked, sums, run.about["audio"]["fs"], ceiling=settings.ceiling)


class _Replay:
    """``controls`` are those of `CONTROLS` whose changes are made again."""

    def __init__(self, run: Run, settings: Settings, controls: Collection[str]) -> None:
        self._estimates: list[Update] = []
        self._gains: list[list[float]] = []  # rows of a time and the sound's gains
        self._run, self._controls = run, controls
        neural, audio = _header(run, "neural"), _header(run, "audio")
        self._session = Session(neural, audio, settings, mix_channels=EARS)

    def ears(self) -> Iterator[Any]:
        """Yield the ears, in the blocks that the sound came in."""
        run, session, remixer = self._run, self._session, self._session.remixer
        assert remixer is not None
        to_engine = wires(list(range(session.audio.columns)), session.settings.separator)[0]
        neural, sound = run.neural(), run.sound("sound.wav")
        since, late = -math.inf, 0.0
        if run.about["has_card"]:  # whose stamps are of the ears, and not of the engine's input
            since = run.entries("audio")[0].time + (session.settings.audio_delay or 0) - EARLY
            late = remixer.latency
        for time, what, value in steps(run.log, "log entries"):
            if what in ("neural", "audio"):
                if (block := next(neural if what == "neural" else sound, None)) is None:
                    break
                if what == "audio":
                    yield remixer.hear(_routed(block, to_engine), time + late)
                    self._gains.append([time, *remixer.core.applied_gains()])
                elif time >= since:
                    session.push("neural", Block(block.astype(float), time))
            elif what in get_args(Role):
                session.push(cast(Role, what), Block(np.array(value), time))
            elif what == "poll":
                self._estimates += filter(None, [session.advance(value)])
            elif what in self._controls:
                session.control(what, value)
        self._estimates += filter(None, [session.finish()])

    def save_track(self, path: Path) -> list[Curve]:
        """Once `ears` has been read. Returns the curves for the page."""
        if not self._estimates:
            return []
        track, gains, stamps, _ = joined(self._estimates)
        track.save(path, gain=gains)
        times, heard = stamps - (self._session.settings.audio_delay or 0), np.array(self._gains)
        assert track.followed is not None
        return [(times, track.probability), (times, track.followed), (heard[:, 0], heard[:, 1:])]


def _recorded(run: Run) -> list[Curve]:
    curves = [(at - run.delay, rows) for at, rows in map(run.estimates, ("p", "followed", "gain"))]
    if applied := run.entries("gains"):
        curves[-1] = np.array([e.time for e in applied]), np.array([e.value for e in applied])
    return curves if curves[0][1].size else []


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


def _header(run: Run, role: str) -> Header:
    with run.reading():
        fields: dict[str, Any] = run.about[role].copy()
        fields |= {key: tuple(value) for key, value in fields.items() if isinstance(value, list)}
        return Header(**fields)


def _routed(block: Any, through: Wires) -> Any:
    """In single precision, as the sound card does it."""
    channels, weights = zip(*through, strict=True)
    return block[:, channels] * np.array(weights, np.float32)

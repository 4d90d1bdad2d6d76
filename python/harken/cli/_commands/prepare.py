"""Turn neural and audio files into trials: one from flags, or a study from a manifest.

  harken prepare --neural s1.bdf --audio a.wav b.wav --trigger 1 --attended 0 --out trial.npz
  harken prepare --neural s1.bdf --microphones aids.wav --attended left --out trial.npz
  harken prepare --manifest study.csv --out prepared
  harken prepare --session S1 --out prepared/S1

A manifest has a row per trial, with the columns listener, neural, audio_0, audio_1 (or envelopes,
or microphones) and any of the options below. Flags then stand for empty cells.
"""

import argparse
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import harken
from harken._base import files
from harken._base.checks import InputError
from harken.cli._options import add_microphone_files, add_separator, separator_of
from harken.cli._text import printable
from harken.frontend._front_end import BANDS, ENVELOPES, FrontEnd

_SPEECH = ("audio", "envelopes", "microphones")
_FRONT_END = ("out_fs", "highpass", "lowpass", "envelope", "causal")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.argument_default = argparse.SUPPRESS
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--neural", type=Path, metavar="FILE", help="EEG or MEG")
    source.add_argument("--manifest", type=Path, metavar="TABLE", help="a row per trial")
    source.add_argument("--session", type=Path, metavar="FOLDER", help="of a live command")
    add = parser.add_argument
    add("--audio", type=Path, nargs="+", metavar="FILE", help="one per talker, or one stereo file")
    add("--envelopes", type=Path, nargs="+", metavar="FILE", help="ready-made, in place of audio")
    add("--out", type=Path, required=True, help="an .npz file, or else a folder")
    add("--verbose", action="store_true", help="show each trial's onset and drift")

    add = parser.add_argument_group("labels").add_argument
    add(
        "--attended",
        type=talker,
        nargs="+",
        metavar="N",
        help="the talker, from 0, or each in turn; with microphones also left or right",
    )
    add("--switches", type=float, nargs="+", metavar="S", help="seconds into the audio")
    add("--group", help="trials that share attended speech (default: the attended audio file)")
    add("--condition", help="a label for reports")

    add = parser.add_argument_group("alignment").add_argument
    add("--onset", "--offset", type=float, metavar="S", help="from the first sample or the trigger")
    add("--trigger", "--annotation", metavar="CODE", help="the code or text that marks the start")
    add("--trigger-mask", type=bits, metavar="BITS", help="the lines that count: 255 or 0xFF")
    add("--occurrence", type=int, metavar="N", help="which of several such marks, from 1")
    add("--end-trigger", metavar="CODE", help="marks the end of the audio, which corrects drift")
    add("--sync", metavar="CHANNEL", help="recorded the audio: gives the start and the drift")
    add("--drift", type=float, metavar="PPM", help="by which the amplifier's clock runs fast")
    add("--duration", type=float, metavar="S", help="how much to take (default: all the audio)")
    add("--audio-fs", type=float, metavar="HZ", help="if an XDF's audio states a wrong rate")
    add("--slack", type=float, metavar="S", help="by which lengths may differ (default: 1)")

    add = parser.add_argument_group("channels").add_argument
    add("--drop", nargs="+", metavar="NAME", help="leave these out")
    add("--keep", nargs="+", metavar="NAME", help="take these though they seem not to be neural")
    add("--bad", nargs="+", metavar="NAME", help="keep their place, but use none of their data")
    add("--sensors", nargs="+", metavar="KIND", help="eeg, mag, grad, ref_meg, ...")
    add("--fs", type=float, metavar="HZ", help="if the file states no rate, or a wrong one")
    add("--unit", help="if the file states none that is known: V, uV, fT, ...")
    add("--variable", metavar="NAME", help="the matrix or structure in a .mat file")
    add("--stream", metavar="NAME", help="the stream in an XDF file")

    group = parser.add_argument_group(
        "microphones",
        "The talkers are separated, and numbered from left to right. With --audio as well, those "
        "clean recordings only set the first talkers' numbers.",
    )
    group.add_argument(
        "--microphones",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="2 to 8 channels, in one file or more",
    )
    add_microphone_files(group)
    add_separator(group)

    add = parser.add_argument_group("ready-made envelopes").add_argument
    add("--envelope-fs", type=float, metavar="HZ", help="their rate, if the file states none")
    add("--envelope-variable", metavar="NAME", help="their array in a .mat or .npz file")

    add = parser.add_argument_group("further features of the speech").add_argument
    add(
        "--spectrogram",
        type=int,
        nargs="?",
        const=BANDS,
        metavar="BANDS",
        help=f"keep the envelope in up to 15 bands too (default: {BANDS})",
    )
    add("--words", type=Path, nargs="+", metavar="FILE", help="a TextGrid or a table per talker")
    add("--word-tier", metavar="NAME", help="if none is called words")
    add(
        "--feature",
        dest="features",
        action="append",
        nargs="+",
        metavar=("NAME", "FILE"),
        help="any array: a file per talker, or one with a column each",
    )
    add("--feature-fs", type=float, metavar="HZ", help="their rate, if the files state none")

    add = parser.add_argument_group("front end").add_argument
    add("--out-fs", type=float, metavar="HZ", help="the rate of the prepared trial (default: 64)")
    add("--reference", nargs="+", metavar="NAME", help="average (default), none, or channels")
    add("--highpass", type=float, metavar="HZ", help="for both signals (default: none)")
    add("--lowpass", type=float, metavar="HZ", help="for both signals (default: none)")
    add("--envelope", choices=ENVELOPES, help="(default: gammatone)")
    add("--zero-phase", dest="causal", action="store_false", help="filter both ways: not for live")


def bits(text: str) -> int:
    return int(text, 0)


def talker(text: str) -> int | str:
    return text.lower() if text.isalpha() else int(text)


def run(args: argparse.Namespace) -> None:
    options = {name: value for name, value in vars(args).items() if name not in ("run", "out")}
    if "session" in options:
        print(_session(options.pop("session"), args.out, options))
        return
    has_sound = "audio" in options or "microphones" in options
    if has_sound + ("envelopes" in options) != ("neural" in options):
        raise InputError(
            "--neural needs --audio or else --envelopes or --microphones, and a manifest names "
            "its own audio"
        )
    if [options.pop(name) for name in ("talkers", "ears", "separator_latency") if name in options]:
        options["separator"] = separator_of(args)
    if options.pop("verbose", False):
        logging.basicConfig(format="%(message)s")
        logging.getLogger("harken.io").setLevel(logging.INFO)
    given = [name for name in _FRONT_END if name in options]
    options["frontend"] = FrontEnd(**{n.removeprefix("out_"): options.pop(n) for n in given})
    if "features" in options:
        options["features"] = {name: list(map(Path, paths)) for name, *paths in options["features"]}
    with _gathered_notes() as notes:
        if "manifest" in options:
            written = harken.io.prepare_study(options.pop("manifest"), args.out, **options)
            folders = Counter(path.parent for path in written)
            summary = [f"{folder}: {_count(n, 'trial')}" for folder, n in folders.items()]
        else:
            summary = _trial(options.pop("neural"), args.out, options)
    for note in dict.fromkeys(notes):
        print(f"harken: note: {printable(note)}", file=sys.stderr)
    print(*summary, sep="\n")


@contextmanager
def _gathered_notes() -> Iterator[list[str]]:
    """What `prepare` cut or left out. It is shown at the end, clear of the progress bar."""
    logger, notes = harken.io.errors.notes, list[str]()

    def gather(record: logging.LogRecord) -> bool:
        notes.append(record.getMessage())
        return False

    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addFilter(gather)
    try:
        yield notes
    finally:
        logger.removeFilter(gather)
        logger.setLevel(level)


def _trial(neural: Path, out: Path, options: dict[str, Any]) -> list[str]:
    if files.writable(out).suffix.lower() != ".npz":
        raise InputError(f"--out must end in .npz, found {out}")
    speech = [path for kind in _SPEECH for path in options.get(kind, ())]
    files.check_outputs([out], [neural, options.get("yaw"), *speech])
    recording = harken.io.study.prepare_files(neural, options)
    recording.save(out)
    return [
        f"{out}: {recording.duration:.1f} s at {recording.fs:g} Hz, "
        f"{_count(recording.n_channels, 'channel')}, {_count(recording.n_talkers, 'talker')}"
    ]


def _session(folder: Path, out: Path, options: dict[str, Any]) -> str:
    """Write a session's trials as the tracker was given them."""
    from harken.io.shared import session_recordings

    if options:
        raise InputError(
            "--session gives the trials as they were prepared live, and takes only --out: for "
            "other options, give its .vhdr file as --neural, with --trigger sound"
        )
    trials = session_recordings(folder)
    if any(out.glob("*.npz")):
        raise InputError(f"{out} holds trials already: give --out another folder")
    paths = (out / f"trial{number:02d}.npz" for number in range(1, len(trials) + 1))
    files.write_together(zip(paths, (trial.save for trial in trials), strict=True))
    return f"{out}: {_count(len(trials), 'trial')}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"

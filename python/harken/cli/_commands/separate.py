"""Separate the talkers in a recording of a hearing aid's microphones.

  harken separate microphones.wav --out talkers
  harken separate front.wav rear.wav --out talkers             a stereo file per pair
  harken separate left.wav right.wav --ears 0 2 --out talkers  a stereo file per hearing aid

It writes talker_0.wav, talker_1.wav, ... for the talkers that it finds, numbered from left to
right. Each has the left and the right ear, in step with the input. A file is silent until its
talker is found, after about a second of speech, and while the wearer speaks.
"""

import argparse
from functools import partial
from pathlib import Path

from harken._base import checks, files
from harken._base.progress import steps
from harken.cli._options import add_microphone_files, add_separator, separator_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "microphones",
        type=Path,
        nargs="+",
        metavar="WAV",
        help="2 to 8 channels, in one file or more",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="where the talkers' files go")
    add_microphone_files(parser)
    add_separator(parser)
    add(
        "--like",
        type=Path,
        nargs="+",
        default=[],
        metavar="WAV",
        help="clean recordings of the first talkers, which set their numbers",
    )


def run(args: argparse.Namespace) -> None:
    from harken._remix import write_wav
    from harken.io.shared import open_microphones, open_talker, open_yaw, separate

    separator = separator_of(args)
    paths = [args.out / f"talker_{number}.wav" for number in range(separator.outputs)]
    files.check_outputs(paths, [*args.microphones, *args.like, args.yaw])
    references = [open_talker(path) for path in args.like]
    microphones = open_microphones(args.microphones, channels=args.microphone_channels)
    yaw = open_yaw(args.yaw, args.yaw_column, microphones[0].duration)
    separation = separate(microphones, separator, references, yaw)
    paths = paths[: len(separation.sides)]

    def write(number: int, path: Path) -> None:
        sound = (block.talkers[:, number] for block in separation.blocks())
        write_wav(path, sound, fs=separation.fs, channels=2)

    files.write_together(
        (path, partial(write, number)) for number, path in enumerate(steps(paths, "writing"))
    )
    for stale in sorted(set(args.out.glob("talker_[0-9].wav")) - set(paths)):
        kept = stale.replace(stale.with_name(f"{stale.name}.bak"))
        checks.warn(f"{stale} is left from an earlier run, and is kept as {kept.name}")
    is_by_side = not references and all(separation.sides)
    if is_by_side and (reason := separation.unclear_sides(range(len(paths)))):
        checks.warn(f"{separation.label}: the files may not run from left to right: {reason}")
    for path, side, share in zip(paths, separation.sides, separation.presence, strict=True):
        place = f"{side.word} ({side})" if side else "no talker"
        print(f"{path}: {place}, heard for {share:.0%} of the time")

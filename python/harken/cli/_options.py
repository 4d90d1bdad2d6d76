"""Options that several commands take."""

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import harken
from harken._base.model_file import STARTER
from harken.gains import Gains
from harken.recording import Recording
from harken.separator import Separator


def add_settings(
    parser: argparse._ActionsContainer, target: Callable[..., Any], **flags: str
) -> None:
    """Add a flag for each named number among a function's or a class's settings.

    Each is given as ``name="METAVAR: help"``, and takes its type and its default from ``target``.
    """
    for name, text in flags.items():
        default = inspect.signature(target).parameters[name].default
        metavar, _, about = text.partition(": ")
        flag, about = f"--{name.replace('_', '-')}", f"{about} (default: {default:g})"
        parser.add_argument(flag, type=type(default), default=default, metavar=metavar, help=about)


def settings_for(target: Callable[..., Any], args: argparse.Namespace) -> dict[str, Any]:
    """Pick the flags that are named as a setting of ``target``, and leave out those not given."""
    names = inspect.signature(target).parameters
    return {key: value for key, value in vars(args).items() if key in names and value is not None}


def comma_separated(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_attenuation(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, Gains, attenuation="DB: the most that a talker is turned down")


def add_separator(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--talkers", type=int, metavar="N", help="to separate, from 2 to 4 (default: up to 4)")
    add("--separator-latency", type=float, metavar="S", help="from 0.004 to 0.02 (default: 0.01)")
    add(
        "--ears",
        type=int,
        nargs=2,
        metavar=("L", "R"),
        help="the microphones of the left and the right ear (default: 0 1)",
    )


def add_microphone_files(parser: argparse._ActionsContainer) -> None:
    """Add the flags that say how to read recorded microphones."""
    parser.add_argument(
        "--microphone-channels",
        type=int,
        nargs="+",
        metavar="N",
        help="take only these, counted from 0 through all the files; --ears counts among them",
    )
    parser.add_argument(
        "--yaw",
        type=Path,
        metavar="TABLE",
        help="the head's direction: seconds into the sound, and degrees to the left",
    )
    parser.add_argument("--yaw-column", metavar="NAME", help="in that table (default: yaw)")


def separator_of(args: argparse.Namespace) -> Separator:
    given = {name: getattr(args, name, None) for name in ("talkers", "ears")}
    given["latency"] = getattr(args, "separator_latency", None)
    return Separator(**{name: value for name, value in given.items() if value is not None})


def load_data(name: str | Path) -> list[Recording]:
    """Read a file or a folder, or the public listeners that a name such as dtu:S1 stands for."""
    public = harken.datasets.by_name(str(name))
    return [r for each in public.values() for r in each] if public else harken.load(name)


def model_path(text: str) -> Path:
    """A model file, or the word for the one that ships with harken. ``./starter`` is a file."""
    return STARTER if text == "starter" else Path(text)


MODEL_HELP = "a file from harken fit, or starter: nine listeners, for non-commercial use"

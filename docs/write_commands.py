"""Write commands.md from the command line's parser.

usage: python docs/write_commands.py
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from harken.cli.main import parser

PAGE = Path(__file__).with_name("commands.md")
HEADING = """# Commands

<!-- docs/write_commands.py writes this page. -->

`harken COMMAND --help` prints the same. Files are written whole or not at all, and an output never
replaces an input.

| exit status | meaning | printed |
| --- | --- | --- |
| 2 | bad input, a missing library, or a lack of memory or disk | one line |
| 70 | a fault in harken itself | its traceback, to send with a report |
| 130, 143 | stopped by Ctrl-C or SIGTERM | one line |

With `HARKEN_TRACEBACK=1` in the environment, bad input prints its traceback too.
"""


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("*", "\\*").replace("<", "&lt;")


def row(command: argparse.ArgumentParser, action: argparse.Action) -> str:
    formatter = command._get_formatter()
    words = [",".join(action.option_strings)] if action.option_strings else []
    if action.nargs != 0:
        words.append(formatter._format_args(action, action.dest.upper()))
    needed = " (required)" if action.required and action.option_strings else ""
    about = formatter._expand_help(action) if action.help else ""
    return f"| `{' '.join(words).replace(',', ', ')}` | {cell(about)}{needed} |"


def paragraphs(description: str) -> Iterator[str]:
    for paragraph in description.strip().split("\n\n"):
        yield f"```text\n{paragraph}\n```" if paragraph.startswith(" ") else paragraph


def page() -> str:
    (choices,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    parts = [HEADING.strip()]
    for name, command in choices.choices.items():
        shown = [a for a in command._actions if a.dest != "help" and a.help != argparse.SUPPRESS]
        table = ["| argument | meaning |", "| --- | --- |", *(row(command, a) for a in shown)]
        parts += [f"## harken {name}", *paragraphs(command.description), "\n".join(table)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

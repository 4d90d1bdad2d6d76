"""Write commands.md from the command line's parser.

usage: python docs/write_commands.py
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from harken.cli.main import parser

PAGE = Path(__file__).with_name("commands.md")
HEADING = """# Commands

<!-- docs/write_commands.py writes this page. -->

`harken COMMAND --help` prints the same, with examples. The options that commands share are listed
[once, at the end](#shared-options).

On a terminal, a command that takes over a second shows its progress.

Bad input, a missing library or a lack of memory or disk ends a command with one line and status 2;
`HARKEN_TRACEBACK=1` adds the traceback. A fault in harken itself gives status 70 and a traceback,
to send with a report. Ctrl-C gives 130, and SIGTERM 143."""


def items(command: argparse.ArgumentParser, actions: Iterable[argparse.Action]) -> Iterator[str]:
    formatter = command._get_formatter()
    for action in actions:
        if action.dest == "help" or action.help == argparse.SUPPRESS:
            continue
        usage = ", ".join(action.option_strings)
        if action.nargs in ("+", "*") and not isinstance(action.metavar, tuple):
            usage += f" {formatter._metavar_formatter(action, action.dest.upper())(1)[0]}..."
        elif action.nargs != 0:
            usage += f" {formatter._format_args(action, action.dest.upper())}"
        about = " ".join(formatter._expand_help(action).split()) if action.help else ""
        about = about.replace("*", "\\*").replace("<", "&lt;")
        needed = " (required)" if action.required and action.option_strings else ""
        yield f"- `{usage.strip()}`{': ' if about else ''}{about}{needed}"


def shared_groups(commands: Iterable[argparse.ArgumentParser]) -> dict[str, list[str]]:
    """Return, for each title of a group in several commands, the items that all of them have."""
    groups = defaultdict(list)
    for command in commands:
        for group in command._action_groups[2:]:  # the first two are argparse's own
            groups[group.title].append(list(items(command, group._group_actions)))
    common = {
        title: [item for item in first if all(item in other for other in others)]
        for title, (first, *others) in groups.items()
        if others
    }
    return {title: listed for title, listed in common.items() if len(listed) > 1}


def paragraphs(description: str) -> Iterator[str]:
    """Yield all but the examples, which the other pages have, and what leads up to them."""
    for paragraph in description.strip().split("\n\n"):
        if not re.search(r"^ +harken |:\Z", paragraph, re.MULTILINE):
            yield f"```text\n{paragraph}\n```" if paragraph.startswith(" ") else paragraph


def page() -> str:
    (choices,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    shared = shared_groups(choices.choices.values())
    parts = [HEADING]
    for name, command in choices.choices.items():
        listed = list(items(command, command._actions))
        taken = [title for title, group in shared.items() if set(group) <= set(listed)]
        own = [item for item in listed if not any(item in shared[title] for title in taken)]
        parts += [f"## harken {name}", *paragraphs(command.description), "\n".join(own)]
        if taken:
            links = (f"[{title}](#{title.lower().replace(' ', '-')})" for title in taken)
            parts.append(f"Shared options: {', '.join(links)}.")
    parts.append("## Shared options")
    for title, group in shared.items():
        parts += [f"### {title[0].upper()}{title[1:]}", "\n".join(group)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

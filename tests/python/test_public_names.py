"""The public names are a promise, so adding or losing one must be a decision.

To accept a change: python tests/python/test_public_names.py > tests/python/public_names.txt
"""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import harken

REFERENCE = (Path(__file__).parents[2] / "docs/api.md").read_text(encoding="utf-8")
PACKAGE = Path(harken.__file__).parent


def resolve(path):
    try:
        return importlib.import_module(path)
    except ModuleNotFoundError:
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(module), name)


def arguments(thing):
    """Such as "(a, b=, *, c=)"; empty for what is not called."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = (p.replace(annotation=p.empty) for p in parameters if p.name != "self")
    shown = [p if p.default is p.empty else p.replace(default=...) for p in bare]
    return str(inspect.Signature(shown)).replace("Ellipsis", "")


def described(path, thing):
    """A line for a class or function, and one for each public member."""
    yield path + arguments(thing)
    own = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("harken")]
    for member in sorted({name for c in own for name in vars(c) if not name.startswith("_")}):
        yield f"{path}.{member}{arguments(getattr(thing, member, None))}"


def public_names():
    yield from (f"harken.{name}" for name in harken.__all__)
    for path in re.findall(r"(?m)^::: (\S+)", REFERENCE):
        thing = resolve(path)
        if not inspect.ismodule(thing):
            yield from described(path, thing)
            continue
        defined = (n for n, v in vars(thing).items() if getattr(v, "__module__", "") == path)
        for name in getattr(thing, "__all__", [n for n in defined if not n.startswith("_")]):
            yield from described(f"{path}.{name}", getattr(thing, name))


def test_the_public_names_are_the_pinned_ones():
    pinned = Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8")
    assert sorted(set(public_names())) == pinned.splitlines()


def test_every_module_without_an_underscore_is_in_the_reference():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        internal = parts == ("harken", "io", "shared")  # the package's own way into io
        if not internal and not any(part.startswith("_") for part in parts):
            assert re.search(re.escape(".".join(parts)) + r"\b", REFERENCE), path


def test_the_reference_is_within_reach_of_import_harken():
    paths = re.findall(r"(?m)^::: (harken\.(?!cli)\S+)", REFERENCE)
    assert "harken.plots.track" in paths
    subprocess.run([sys.executable, "-c", "; ".join(["import harken", *paths])], check=True)


if __name__ == "__main__":
    print(*sorted(set(public_names())), sep="\n")

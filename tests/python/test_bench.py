"""The benchmarks take too long to run here, but must not use names that are gone."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import harken

ROOT = Path(__file__).parents[2]
OURS = ("harken", "bench", "oracles")
PROGRAMS = sorted(path.relative_to(ROOT) for path in (ROOT / "bench").rglob("*.py"))
SOURCES = [*Path(harken.__file__).parent.rglob("*.py*"), *(ROOT / path for path in PROGRAMS)]


def is_ours(thing):
    home = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", None)
    return str(home).partition(".")[0] in OURS


def resolved(node, names):
    """What an expression such as ``harken.Tracker.preset`` stands for; None if only a run tells."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        owner = resolved(node.value, names)
        if is_ours(owner) and (inspect.ismodule(owner) or inspect.isclass(owner)):
            return getattr(owner, node.attr)
    return None


def check_names(tree, names):
    """Runs the imports inside functions, looks dotted names up, and matches calls' keywords."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in OURS:
            exec(ast.unparse(node), names)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.pop(node.id, None)  # a local variable may hide a global name
    for node in ast.walk(tree):
        resolved(node, names)
        called = resolved(node.func, names) if isinstance(node, ast.Call) else None
        if is_ours(called) and node.keywords and called.__module__ != "harken._core":
            inspect.signature(called).bind_partial(**{k.arg: 0 for k in node.keywords if k.arg})


@pytest.fixture(scope="module")
def defined():
    """The names of all functions and attributes in harken and in the benchmarks."""
    text = "\n".join(path.read_text("utf-8") for path in SOURCES if path.suffix != ".pyc")
    return set(re.findall(r"(?:def |class |self\.|^ *(?=\w+ ?[:=]))(\w+)", text, re.MULTILINE))


@pytest.mark.parametrize("path", PROGRAMS, ids=str)
def test_a_program_uses_only_names_that_exist(path, defined):
    try:
        module = importlib.import_module(".".join(path.with_suffix("").parts))
    except ModuleNotFoundError as error:
        if error.name.partition(".")[0] in OURS:
            raise
        pytest.skip(f"needs the peer library {error.name}")
    tree = ast.parse((ROOT / path).read_text("utf-8"))
    check_names(tree, dict(vars(module)))
    used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    private = {name for name in used if re.match("_[a-z]", name)}
    assert private - {"_asdict", "_replace", "_fields"} <= defined


@pytest.mark.parametrize(
    "line", ["harken.Tracker.gone", "harken.Tracker(gone=1)", "def f(): from harken import gone"]
)
def test_a_name_that_is_gone_is_noticed(line):
    with pytest.raises((AttributeError, TypeError, ImportError), match="gone"):
        check_names(ast.parse(line), {"harken": harken})

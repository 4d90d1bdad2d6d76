"""Imports follow the data: no part of the package knows one that comes after it."""

import ast
import graphlib
from pathlib import Path

import harken

FLOW = """
    _base separator lasso _monitor frontend recording _fitting plots denoiser simulate io decoders
    smoothers validation track _model stream _presets tracker gains _live_decoder realtime
    _cocktail_party _remix live trf spectra datasets evaluation papers cli
""".split()  # noqa: SIM905
PACKAGE = Path(harken.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or not path.name.startswith("__")
}


def dotted_names(tree):
    """All that a module imports, inside its functions too, or reaches as ``harken.name``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "harken":
            yield f"harken.{node.attr}"


def defining_module(name):
    """Such as "tracker" for "Tracker", and "io.__init__" for "io.prepare"; None for the core."""
    if name in harken.__all__ and callable(getattr(harken, name)):
        return getattr(harken, name).__module__.removeprefix("harken.")
    parent = name.rpartition(".")[0]
    candidates = name, f"{name}.__init__", parent, f"{parent}.__init__"
    return next((module for module in candidates if module in SOURCES), None)


def imported(module):
    tree = ast.parse(SOURCES[module])
    if part(module) == "plots":  # a result can draw itself, so plots name it in annotations only
        tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    ours = (name for name in dotted_names(tree) if name.startswith("harken."))
    return {defining_module(name.removeprefix("harken.")) for name in ours} - {None}


def part(module):
    return module.partition(".")[0]


IMPORTS = {module: imported(module) for module in SOURCES}
PAIRS = [(module, other) for module, others in IMPORTS.items() for other in others]


def test_every_kind_of_import_is_seen():
    assert {"tracker", "evaluation.__init__", "plots.track"} <= IMPORTS["cli._commands.demo"]


def test_the_flow_names_every_part():
    assert set(map(part, SOURCES)) == set(FLOW)


def test_imports_point_back_along_the_flow():
    place = {module: FLOW.index(part(module)) for module in SOURCES}
    assert not [(module, other) for module, other in PAIRS if place[other] > place[module]]


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


def test_no_import_is_hidden_in_a_string():
    hiding = {m for m, text in SOURCES.items() if "import_module" in text or "__import__" in text}
    assert not hiding


def test_only_io_imports_its_private_modules():
    private = {module for module in SOURCES if module.startswith("io._")} - {"io.__init__"}
    assert not [(one, other) for one, other in PAIRS if part(one) != "io" and other in private]

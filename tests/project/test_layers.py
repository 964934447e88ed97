"""The library has three layers, each standing on those below, and no file reaches into another."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "src/mmloss"
FILES = sorted(PACKAGE.rglob("*.py"))
every_file = pytest.mark.parametrize("path", FILES, ids=lambda p: str(p.relative_to(PACKAGE)))

CORE, MATHEMATICS, TOOLS, COMMANDS = range(4)
LAYERS = {
    "_core": CORE,
    "call_log": TOOLS,
    "daily": TOOLS,
    "fit": TOOLS,
    "model": TOOLS,
    "planning": TOOLS,
    "cli": COMMANDS,
    "__main__": COMMANDS,
}
# Private names of other projects: numba's cache and types, and the methods of a named tuple.
FOREIGN = {"_cache", "_numba_type_", "_asdict", "_replace", "_fields"}


def private(name):
    return name.startswith("_") and not name.startswith("__")


def home(path):
    """The module or package directly under mmloss that holds this file."""
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(tree):
    """What is imported from mmloss, or reached as mmloss.name, as lists of the names below it."""
    for node in ast.walk(tree):
        dotted = []
        if isinstance(node, ast.Import):
            dotted = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            dotted = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "mmloss":
            dotted = [f"mmloss.{node.attr}"]
        yield from (name.split(".")[1:] for name in dotted if name.startswith("mmloss."))


def upward_imports(source, owner):
    layer = LAYERS.get(owner, MATHEMATICS)
    used = {names[0] for names in imports(ast.parse(source))}
    return sorted(name for name in used if LAYERS.get(name, MATHEMATICS) > layer)


def own_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "self":
            yield node.attr


def borrowed_names(source, owner):
    """The private names of other files that this source uses.

    Every file may import from _core, and from the private modules of its own package.
    """
    tree = ast.parse(source)
    borrowed = set()
    for names in imports(tree):
        for depth, name in enumerate(names, 1):
            place = PACKAGE.joinpath(*names[:depth])
            is_module = place.is_dir() or place.with_suffix(".py").is_file()
            if private(name) and not (is_module and names[0] in ("_core", owner)):
                borrowed.add(name)
    attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    borrowed |= set(filter(private, attributes)) - set(own_names(tree)) - FOREIGN
    return sorted(borrowed)


@every_file
def test_no_layer_imports_a_higher_one(path):
    assert upward_imports(path.read_bytes(), home(path)) == []


@every_file
def test_no_file_uses_the_private_names_of_another(path):
    owner = "cli" if path.name == "__main__.py" else home(path)
    assert borrowed_names(path.read_bytes(), owner) == []


@pytest.mark.parametrize(
    ("source", "borrowed"),
    [
        ("from mmloss._core import checks", []),
        ("from mmloss.bmap._arrivals import Bmap", []),
        ("from mmloss.bmap._arrivals import _checked", ["_checked"]),
        ("from mmloss.fit import _replay", ["_replay"]),
        ("mmloss.fit._replay.COARSE", ["_replay"]),
        ("traffic._rates()", ["_rates"]),
    ],
)
def test_a_borrowed_name_is_noticed(source, borrowed):
    assert borrowed_names(source, "bmap") == borrowed


def test_an_upward_import_is_noticed():
    assert upward_imports("from mmloss import loss", "_core") == ["loss"]
    assert upward_imports("import mmloss\nmmloss.fit.replay", "loss") == ["fit"]

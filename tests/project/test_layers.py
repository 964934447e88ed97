"""The package has layers, each standing on those below, and no file reaches into another."""

import ast
import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIBRARY, PLANNER = ROOT / "src/mmloss", ROOT / "planner/src/mmloss"
# Each file, with its place in the package.
FILES = {
    path: path.relative_to(folder)
    for folder in (LIBRARY, PLANNER)
    for path in sorted(folder.rglob("*.py"))
}
every_file = pytest.mark.parametrize("path", FILES, ids=lambda path: str(FILES[path]))

CORE, MATHEMATICS, TOOLS, COMMANDS = range(4)
LAYERS = {
    "_core": CORE,
    "_planner": TOOLS,
    "call_log": TOOLS,
    "daily": TOOLS,
    "fit": TOOLS,
    "model": TOOLS,
    "planning": TOOLS,
    "cli": COMMANDS,
    "__main__": COMMANDS,
}
# Private names of other projects: numba's cache, and the methods of a named tuple.
FOREIGN = {"_cache", "_asdict", "_replace", "_fields"}


def private(name):
    return name.startswith("_") and not name.startswith("__")


def home(path):
    """The module or package directly under mmloss that holds this file."""
    return FILES[path].parts[0].removesuffix(".py")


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


def source_of(names):
    """The file of the module with these names below mmloss, if they are a module's."""
    places = [folder.joinpath(*names) for folder in (LIBRARY, PLANNER)]
    files = [file for p in places for file in (p.with_suffix(".py"), p / "__init__.py")]
    return next((file for file in files if file in FILES), None)


def imported_files(path):
    found = imports(ast.parse(path.read_bytes()))
    return {source_of(names) or source_of(names[:-1]) for names in found}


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

    A file may import from _core and _planner, and from the private modules of its own package.
    """
    tree = ast.parse(source)
    borrowed = set()
    for names in imports(tree):
        for depth, name in enumerate(names, 1):
            is_module = source_of(names[:depth]) is not None
            if private(name) and not (is_module and names[0] in ("_core", "_planner", owner)):
                borrowed.add(name)
    attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    borrowed |= set(filter(private, attributes)) - set(own_names(tree)) - FOREIGN
    return sorted(borrowed)


@every_file
def test_no_layer_imports_a_higher_one(path):
    assert upward_imports(path.read_bytes(), home(path)) == []


@every_file
def test_the_planner_has_a_folder_of_its_own(path):
    assert path.is_relative_to(PLANNER) == (LAYERS.get(home(path), MATHEMATICS) >= TOOLS)


def test_the_pipeline_and_the_notebooks_import_nothing_from_the_planner():
    scripts = [p for p in ROOT.glob("workflow/**/*.py") if p.parent.name != "benchmarks"]
    sources = {path: path.read_text("utf-8") for path in scripts}
    for path in ROOT.glob("notebooks/*.ipynb"):
        cells = [c for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
        sources[path] = "\n".join("".join(cell["source"]) for cell in cells)
    assert [path for path, source in sources.items() if upward_imports(source, "loss")] == []


def test_the_core_has_only_what_several_modules_share():
    users = {path: set() for path in FILES if home(path) == "_core" and path.stem != "__init__"}
    for start in (path for path in FILES if home(path) != "_core"):
        pending = [start]
        while pending:
            for used in imported_files(pending.pop()) & users.keys():
                if home(start) not in users[used]:
                    users[used].add(home(start))
                    pending.append(used)
    # Every kernel goes through these, by way of the package's __init__.py.
    of_all_kernels = {"cache", "compiler", "interpreter"}
    assert {path.stem for path in users if len(users[path]) < 2} <= of_all_kernels


@every_file
def test_a_kernel_calls_only_kernels_that_the_digest_of_its_cache_covers(path):
    def has_kernels(file):
        return file is not None and "\n@kernel\n" in file.read_text("utf-8")

    if has_kernels(path):
        folders = {file.parent for file in imported_files(path) if has_kernels(file)}
        assert folders <= {path.parent, LIBRARY / "_core/kernels"}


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

"""The code that a script runs: its own, and that of our modules, found by reading its imports."""

import ast
import hashlib
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[3]
SCRIPTS = ROOT / "workflow/scripts"
IMPORT_ROOTS = (SCRIPTS, ROOT / "src", ROOT / "planner/src")


def digest(script: Path) -> str:
    """A hash of the script and all that it imports. Prose and layout do not count."""
    return hashlib.sha256("\0".join(sorted(map(code, _needed(script)))).encode()).hexdigest()


def forget() -> None:
    """Read the files anew. One process may run the workflow twice, with an edit in between."""
    for cached in (code, imported, _tree):
        cached.cache_clear()


@cache
def code(file: Path) -> str:
    """A Python file without docstrings and comments, in one layout."""
    return ast.unparse(_tree(file))


@cache
def imported(file: Path, roots: tuple[Path, ...]) -> frozenset[Path]:
    """The files under `roots` that this one imports itself."""
    targets: list[tuple[tuple[Path, ...], str]] = []
    for node in ast.walk(_tree(file)):
        if isinstance(node, ast.Import):
            targets += [(roots, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            bases = (file.parents[node.level - 1],) if node.level else roots
            targets += [(bases, f"{node.module or ''}.{alias.name}") for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "mmloss":
            targets.append((roots, f"mmloss.{node.attr}"))  # which loads it on demand
    candidates = set()
    for bases, name in targets:
        for path in bases:
            for part in filter(None, name.split(".")):
                path /= part
                candidates |= {path.with_suffix(".py"), path / "__init__.py"}
    return frozenset(filter(Path.is_file, candidates))


def _needed(script: Path) -> set[Path]:
    """The script, and the files that it imports at any remove, from its own folder too."""
    found, pending = {script}, [script]
    while pending:
        file = pending.pop()
        beside = (script.parent,) if file.parent == script.parent else ()
        new = imported(file, IMPORT_ROOTS + beside) - found
        found |= new
        pending += new
    return found


@cache
def _tree(file: Path) -> ast.AST:
    """The syntax tree without docstrings. A file that has none is left for its job to report."""
    try:
        tree = ast.parse(file.read_bytes(), file)
    except (OSError, SyntaxError, ValueError):
        return ast.Pass()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_prose(line)]
    return tree


def _is_prose(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)

"""The code that a script runs: its own, and that of our modules, found by reading its imports."""

import ast
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[3]
IMPORT_ROOTS = (ROOT / "workflow/scripts", ROOT / "src", ROOT / "planner/src")


def digest(scripts: Iterable[Path], *texts: str) -> str:
    """A hash of the texts, the scripts and all that they import. Prose and layout do not count."""
    files = {file for script in scripts for file in _needed(script)}
    parts = [*sorted(map(_code_digest, files)), *texts]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@cache
def code(file: Path) -> str:
    """A Python file without docstrings and comments, in one layout. Another file is as it is."""
    if tree := _tree(file):
        return ast.unparse(tree)
    return file.read_text(encoding="latin-1") if file.is_file() else ""


@cache
def _code_digest(file: Path) -> str:
    return hashlib.sha256(code(file).encode()).hexdigest()


@cache
def _tree(file: Path) -> ast.Module | None:
    """The syntax tree without docstrings. A file that has none is left for its job to report."""
    try:
        tree = ast.parse(file.read_bytes(), file)
    except (OSError, SyntaxError, ValueError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_prose(line)]
    return tree


def _is_prose(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@cache
def _needed(script: Path) -> set[Path]:
    """The script, and the files that it imports at any remove, from its own folder too."""
    found, pending = {script}, [script]
    while pending:
        file = pending.pop()
        beside = (script.parent,) if file.parent == script.parent else ()
        new = _direct(file, IMPORT_ROOTS + beside) - found
        found |= new
        pending += new
    return found


@cache
def _direct(file: Path, roots: tuple[Path, ...]) -> frozenset[Path]:
    targets: list[tuple[tuple[Path, ...], str]] = []
    for node in ast.walk(_tree(file) or ast.Pass()):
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

"""Which of our own modules a script needs, found by reading its import statements."""

import ast
from functools import cache
from pathlib import Path


def imported(script: Path, roots: tuple[Path, ...]) -> list[Path]:
    """The files under `roots` that `script` imports, at any remove.

    Only import statements count: write `from mmloss import loss`, not `mmloss.loss.solve`.
    """
    found, pending = {script}, [script]
    while pending:
        new = _direct(pending.pop(), roots) - found
        found |= new
        pending += new
    return sorted(found - {script})


@cache
def _direct(file: Path, roots: tuple[Path, ...]) -> frozenset[Path]:
    targets: list[tuple[tuple[Path, ...], str]] = []
    for node in ast.walk(ast.parse(file.read_bytes(), file)):
        if isinstance(node, ast.Import):
            targets += [(roots, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            bases = (file.parents[node.level - 1],) if node.level else roots
            targets += [(bases, f"{node.module or ''}.{alias.name}") for alias in node.names]
    candidates = set()
    for bases, name in targets:
        for path in bases:
            for part in filter(None, name.split(".")):
                path /= part
                candidates |= {path.with_suffix(".py"), path / "__init__.py"}
    return frozenset(filter(Path.is_file, candidates))

"""Fail if any printed number, or any sampled column as a whole, differs from ours."""

import sys
from pathlib import Path
from typing import Any

from common import tidy

SHOWN = 10
CELL = "  {paper} {item} {cell}: printed {printed}, computed {computed}, tolerance {tolerance}"
COLUMN = "  {paper} {item} {quantity}: relative difference {difference}, not {lowest} to {highest}"


def complaints(path: Path, subject: str, line: str) -> list[str]:
    differing = [row for row in tidy.read(path) if row["verdict"] == "differs"]
    if not differing:
        return []
    headline = f"{subject} that differ: {len(differing)}. See results/reproduction.md."
    return [headline, *map(line.format_map, differing[:SHOWN])]


if __name__ == "__main__":
    snakemake: Any
    cells_file, pooled_file = map(Path, snakemake.input)
    lines = complaints(cells_file, "Printed numbers", CELL)
    lines += complaints(pooled_file, "Sampled columns", COLUMN)
    if lines:
        sys.exit("\n".join(lines))
    Path(snakemake.output[0]).touch()

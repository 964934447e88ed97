"""Fail if a printed number or a sampled column differs from ours, or if one was not compared."""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import tidy
from reproduction.cells import printed_count

PUBLISHED = Path(__file__).parents[2] / "published"
SHOWN = 10
CELL = "  {paper} {item} {cell}: printed {printed}, computed {computed}, tolerance {tolerance}"
COLUMN = "  {paper} {item} {quantity}: relative difference {difference}, not {lowest} to {highest}"


def complaints(path: Path, subject: str, line: str) -> list[str]:
    differing = [row for row in tidy.read(path) if row["verdict"] == "differs"]
    if not differing:
        return []
    headline = f"{subject} that differ: {len(differing)}. See results/reproduction.md."
    return [headline, *map(line.format_map, differing[:SHOWN])]


def gaps(path: Path, published: Path, varied: list[str]) -> Iterator[str]:
    """Only a variant may leave numbers out, and only of the papers whose parameters it changes."""
    compared = Counter(row["paper"] for row in tidy.read(path))
    printed = {folder.name: printed_count(folder) for folder in sorted(published.glob("*/"))}
    if not any(printed.values()):
        yield f"There is nothing to compare: {published} holds no printed numbers."
    for paper, count in printed.items():
        if compared[paper] < count and paper not in varied:
            yield (
                f"Only {compared[paper]} of the {count} printed numbers of {paper} have a match in "
                "our results, though its parameters are those of workflow/config.yaml."
            )


if __name__ == "__main__":
    snakemake: Any
    cells_file, pooled_file = map(Path, snakemake.input)
    lines = complaints(cells_file, "Printed numbers", CELL)
    lines += complaints(pooled_file, "Sampled columns", COLUMN)
    lines += gaps(cells_file, PUBLISHED, snakemake.params.varied)
    if lines:
        sys.exit("\n".join(lines))
    Path(snakemake.output[0]).touch()

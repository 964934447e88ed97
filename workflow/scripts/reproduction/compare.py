"""Write a row for each printed number that we compute, a summary, and the pooled tests."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from common import tidy
from reproduction import effective_size, pooled
from reproduction.cells import STRENGTHS, Cell, judge, sample_size

COLUMNS = ("paper", "item", "cell", "printed", "computed", "tolerance", "verdict", "strength")
OTHER_VERDICTS = ("erratum", "differs", None)

INTRODUCTION = """\
# Reproduction

`reproduction.csv` has each printed number beside ours. One that agrees does so with a strength:

- **digits**: to one unit of its last digit. Integers and fractions must be exact.
- **statistical**: it was sampled, and is within what chance allows.
- **loose**: its tolerance exceeds half its value, so it tells little alone.

A number is an **erratum** if it is listed as one, with evidence, and ours agrees with the corrected
value. Otherwise it **differs**, and the workflow fails. It is **left out** if the configuration
does not compute it. `docs/methods/verdicts.md` has the tests and their power.
"""

POOLED = """\
## Sampled columns as a whole

These tests, which are also in `reproduction_pooled.csv`, are not counted above. The difference is
that of the printed column from ours. Outside the allowed range the workflow fails. A column is left
out if the configuration omits one of its rows, or takes too few samples.
"""


def summary(
    cells: list[Cell], columns: list[pooled.Column], sizes: dict[str, effective_size.Size]
) -> str:
    sections = [INTRODUCTION, _counts(cells), POOLED]
    sections += [
        f"The tables of {paper} state {size.stated} samples a row. Their {size.twins} pairs of rows"
        f" that estimate the same numbers scatter as if there were {size.estimate}. Tolerances use"
        f" the lower {effective_size.CONFIDENCE:.0%} confidence limit, {size.lower}.\n"
        for paper, size in sizes.items()
    ]
    header = ("Paper", "Item", "Column", "Rows", "Difference", "Lowest", "Highest", "Verdict")
    sections.append(_table(header, map(_pooled_row, columns)))
    return "\n".join([*sections, *_exceptions(cells)])


def _counts(cells: list[Cell]) -> str:
    counts: dict[tuple[str, str], Counter[str | None]] = defaultdict(Counter)
    for cell in cells:
        outcome = cell.strength if cell.verdict == "agrees" else cell.verdict
        counts[cell.paper, cell.item][outcome] += 1
    counts["**All**", ""] = sum(counts.values(), Counter())
    agree = (f"Agree: {strength}" for strength in STRENGTHS)
    outcomes = (*STRENGTHS, *OTHER_VERDICTS)
    return _table(
        ("Paper", "Item", "Printed", *agree, "Errata", "Differ", "Left out"),
        ((*item, n.total(), *(n[outcome] for outcome in outcomes)) for item, n in counts.items()),
    )


def _pooled_row(column: pooled.Column) -> Sequence[object]:
    numbers = (column.difference, column.lowest, column.highest)
    percents = ("" if number is None else f"{number:+.1%}" for number in numbers)
    return column.paper, column.item, column.quantity, column.rows, *percents, column.verdict


def _exceptions(cells: list[Cell]) -> Iterator[str]:
    for verdict, title, last in (
        ("differs", "Numbers that differ", "tolerance"),
        ("erratum", "Errata", "evidence"),
    ):
        rows = [
            (cell.paper, cell.item, cell.cell, cell.text, cell.computed, getattr(cell, last))
            for cell in cells
            if cell.verdict == verdict
        ]
        if rows:
            yield f"## {title}\n"
            yield _table(("Paper", "Item", "Cell", "Printed", "Recomputed", last.title()), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    texts = ([tidy.text(entry).replace("|", r"\|") for entry in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in texts)


if __name__ == "__main__":
    snakemake: Any
    cells_file, summary_file, pooled_file = map(Path, snakemake.output)
    folders = sorted({Path(path).parent for path in snakemake.input.data})
    papers = [judge(folder, Path("results", folder.name)) for folder in folders]
    cells = [cell for paper in papers for cell in paper]
    columns = [column for paper in papers for column in pooled.judge(paper)]
    sizes = {folder.name: size for folder in folders if (size := sample_size(folder))}
    judged = ({name: getattr(cell, name) for name in COLUMNS} for cell in cells if cell.verdict)
    tidy.write(cells_file, judged, COLUMNS)
    tidy.write(pooled_file, map(asdict, columns), (field.name for field in fields(pooled.Column)))
    summary_file.write_text(summary(cells, columns, sizes), encoding="utf-8")

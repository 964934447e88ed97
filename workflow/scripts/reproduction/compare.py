"""Write reproduction.csv, with a row for each printed number that we compute, and its summary."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from common import tidy
from common.job import Job
from reproduction import sampled
from reproduction.cells import Cell, judge

COLUMNS = ("paper", "item", "cell", "printed", "computed", "tolerance", "verdict")
VERDICTS = ("agrees", "erratum", "differs", None)

INTRODUCTION = """\
# Reproduction

`reproduction.csv` has each printed number beside ours. It **agrees** if it is within one unit of
its last digit, or a statistical tolerance if it was sampled; integers and fractions must be exact.
It is an **erratum** if it is listed as one, with evidence, and ours agrees with the corrected
value. Otherwise it **differs**, and the workflow fails. A number is **left out** if the
configuration does not compute it.
"""


def summary(cells: list[Cell]) -> str:
    counts: dict[tuple[str, str], Counter[str | None]] = defaultdict(Counter)
    for cell in cells:
        counts[cell.paper, cell.item][cell.verdict] += 1
    counts["**All**", ""] = Counter(cell.verdict for cell in cells)
    sections = [
        INTRODUCTION,
        _table(
            ("Paper", "Item", "Printed", "Agree", "Errata", "Differ", "Left out"),
            ((*item, n.total(), *(n[v] for v in VERDICTS)) for item, n in counts.items()),
        ),
    ]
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
            header = ("Paper", "Item", "Cell", "Printed", "Recomputed", last.capitalize())
            sections += [f"## {title}\n", _table(header, rows)]
    return "\n".join([*sections, "## Sampled numbers\n", sampled.METHOD])


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    texts = ([tidy.text(entry).replace("|", r"\|") for entry in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in texts)


if __name__ == "__main__":
    job = Job.from_command_line()
    folders = sorted({path.parent for path in job.inputs})
    cells = [cell for folder in folders for cell in judge(folder, Path("results", folder.name))]
    judged = ({name: getattr(cell, name) for name in COLUMNS} for cell in cells if cell.verdict)
    tidy.write(job.outputs[0], judged, COLUMNS)
    job.outputs[1].write_text(summary(cells), encoding="utf-8")

"""Write the tables of docs/benchmarks.md from the CSV files beside it. The argument is the page.

The table of <name>.csv stands between the lines `<!-- <name>.csv -->` and `<!-- end -->`.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from common import tidy

Row = dict[str, str]

END = "<!-- end -->"
UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))


def _rounded(value: float, digits: int) -> str:
    """To significant digits, without an exponent."""
    return f"{float(f'{value:.{digits}g}'):.12g}"


def _time(seconds: str) -> str:
    if not seconds:
        return ""
    unit, size = next((pair for pair in UNITS if float(seconds) >= pair[1]), UNITS[-1])
    return f"{_rounded(float(seconds) / size, 3)} {unit}"


def speed(rows: Iterable[Row]) -> Iterator[list[str]]:
    yield ["Work", "mmloss", "Peer", "Peer's time", "Ratio"]
    for row in rows:
        ratio = row["ratio"] and f"{_rounded(float(row['ratio']), 2)}×"
        yield [row["work"], _time(row["seconds"]), row["peer"], _time(row["peer_seconds"]), ratio]


def accuracy(rows: Iterable[Row]) -> Iterator[list[str]]:
    cases: dict[tuple[str, str], Row] = {}
    for row in rows:
        error = float(row["error"])
        errors = cases.setdefault((row["case"], row["servers"]), {})
        errors[row["solver"]] = f"{error:.0e}" if error else "0"
    yield ["System", "C", *next(iter(cases.values()))]
    for case, errors in cases.items():
        yield [*case, *errors.values()]


def updated(page: Path) -> str:
    """The page's text, with its tables as the CSV files have them."""
    text = page.read_text(encoding="utf-8")
    for name, table in {"ratios.csv": speed, "accuracy.csv": accuracy}.items():
        start = f"<!-- {name} -->"
        before, _, rest = text.partition(start)
        _, ended, after = rest.partition(END)
        if not ended:
            raise ValueError(f"{page} needs a line {start}, and then a line {END}")
        header, *body = table(tidy.read(page.with_suffix("") / name))
        lines = [f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *body)]
        text = f"{before}{start}\n\n{''.join(lines)}\n{END}{after}"
    return text


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(updated(path), encoding="utf-8")

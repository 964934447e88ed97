"""CSV files with a header and one observation a row, written the same way everywhere."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any


def read(path: str | Path) -> Iterator[dict[str, str]]:
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file, restval="")


def write(path: str | Path, rows: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """Write the rows as they come. The columns default to the keys of the first."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        if writer.fieldnames:
            writer.writeheader()
        for row in rows:
            if not writer.fieldnames:
                writer.fieldnames = list(row)
                writer.writeheader()
            writer.writerow({column: text(value, column) for column, value in row.items()})


def text(value: Any, name: str = "a value") -> str:
    """Floats get ten digits, which hides most rounding noise; None is empty; NaN is refused."""
    if type(value) in (str, int):
        return str(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "[" + ", ".join(text(entry, name) for entry in value) + "]"
    if isinstance(value, float):
        if math.isnan(value):
            raise ValueError(f"{name} is NaN")
        return f"{value + 0.0:.10g}"
    return "" if value is None else str(value)

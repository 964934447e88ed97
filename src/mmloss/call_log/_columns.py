"""What the cells of a column look like, and how columns are named and shown."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmloss.call_log import _names
from mmloss.call_log._cells import Column

DATE = r"\d+[-/]\d\d?([-/]\d+)?|\d\d?\.\d\d?\.\d*|\d\d?[- ][^\W\d]{3}"  # with or without a year
WEEKDAY = r"(?i)(mon|tue|wed|thu|fri|sat|sun)(s|r|rs|[a-z]*day)?\.?"
_MOST_SHOWN = 30


def mostly(column: Column, pattern: str, share: float = 0.5) -> bool:
    cells = column.sample().cells
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > share * len(cells)


def is_epoch(column: Column) -> bool:
    """Whether it has the digits of seconds, or thousandths and so on, since 1970."""
    return mostly(column, r"([3-9]\d{8}|[1-3]\d{9})(\d{3}){0,3}([.,]\d*)?")


def is_index(column: Column) -> bool:
    cells = column.cells[:50]
    whole = len(cells) > 3 and all(cell.isdecimal() and len(cell) < 16 for cell in cells)
    return whole and bool((np.diff(cells.astype(int)) == 1).all())


def listed(values: str | Sequence[str]) -> list[str]:
    """One value, or several, as a list of texts."""
    return [str(value) for value in ([values] if np.isscalar(values) else values)]


def listing(columns: Sequence[Column]) -> str:
    return ", ".join(repr(column.name[:60]) for column in columns[:_MOST_SHOWN])


def samples(columns: Sequence[Column]) -> str:
    """A line for each column, with its first few values."""
    lines = []
    for column in columns[:_MOST_SHOWN]:
        values = list(dict.fromkeys(cell[:40] for cell in column.cells[:200] if cell))
        lines.append(f"\n  {column.name[:60]!r}: {', '.join(map(repr, values[:3]))}")
    return "".join(lines)


def without(columns: Sequence[Column], taken: Sequence[Column]) -> list[Column]:
    return [column for column in columns if not any(column is other for other in taken)]


def saying(columns: Sequence[Column], *topics: str) -> list[Column]:
    return [column for column in columns if _names.says(column.name, *topics)]


def not_saying(columns: Sequence[Column], *topics: str) -> list[Column]:
    return [column for column in columns if not _names.says(column.name, *topics)]


def named(columns: list[Column], names: Sequence[str], argument: str) -> list[Column]:
    chosen: list[Column] = []
    for name in names:
        found = [c for c in columns if c.name == name]
        found = found or [c for c in columns if _names.key(c.name) == _names.key(name)]
        found = found or [
            c for c in columns if _names.key(c.name).startswith(_names.key(name) + "(")
        ]
        if len(found) != 1:
            raise ValueError(
                f"{argument}={name!r} does not name one column; the columns are {listing(columns)}"
                + ("" if name.isascii() else "; if their letters are wrong, give encoding=")
            )
        if any(found[0] is column for column in chosen):
            raise ValueError(f"{argument}={name!r} is given twice")
        chosen += found
    return chosen


def with_layout(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns of a known export without a header, as "column 10 (start)"; and a note."""
    if not all(column.name.startswith("column ") for column in columns):
        return columns, []
    for layout in _names.LAYOUTS:
        if len(columns) >= layout["at"] and mostly(columns[layout["at"] - 1], layout["pattern"]):
            names = layout["names"] + [""] * len(columns)
            renamed = [
                replace(column, name=f"{column.name} ({name})") if name else column
                for column, name in zip(columns, names, strict=False)
            ]
            return renamed, [f"The file has the layout of {layout['title']}."]
    return columns, []

"""Exports that are known by sight: the names of their columns, and which rows are calls.

All that is known of them is in layouts.toml.
"""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

import numpy as np

from mmloss.call_log._text.cells import Column

_MOST = 0.5  # of a column's cells
_SAMPLE = 2000


@dataclass(frozen=True)
class Layout:
    title: str = ""
    signs: Sequence[dict[str, Any]] = ()
    names: Sequence[str] = ()
    note: str = ""
    link: str = "(?!)"
    parts: dict[str, str] = field(default_factory=dict)
    events: dict[str, str] = field(default_factory=dict)


_DATA = tomllib.loads(files("mmloss.call_log").joinpath("layouts.toml").read_text("utf-8"))
_LAYOUTS = [Layout(**entry) for entry in _DATA["layouts"]]


def recognised(columns: list[Column]) -> tuple[Layout, list[Column]]:
    """The file's layout, or the empty one, and the columns with the names that it gives."""
    for layout in _LAYOUTS:
        for sign in layout.signs:
            if _fits(sign, columns):
                return layout, _named(layout, columns) if "at" in sign else columns
    return Layout(), columns


def _fits(sign: dict[str, Any], columns: list[Column]) -> bool:
    if "header" in sign:
        return all(_called(columns, pattern) for pattern in sign["header"])
    if "at" in sign:
        if _called(columns, r"column \d+") != columns:
            return False
        columns = columns[sign["at"] - 1 : sign["at"]]
    return any(_share(column, sign["cells"]) > sign.get("share", _MOST) for column in columns)


def _named(layout: Layout, columns: list[Column]) -> list[Column]:
    """As in "column 10 (start)"."""
    names = dict(zip(columns, layout.names, strict=False))
    for column in columns[len(layout.names) :]:
        names[column] = "call id" if _share(column, layout.link) > _MOST else ""
    return [replace(c, name=f"{c.name} ({names[c]})") if names[c] else c for c in columns]


def no_calls(layout: Layout, columns: list[Column]) -> Iterator[tuple[np.ndarray, str, Column]]:
    """The rows that are no calls, what each of them is, and the column that shows it."""
    if layout.parts:
        yield from _parts(layout.parts, columns)
    if layout.events:
        yield from _other_events(layout.events, columns)


def _parts(
    parts: dict[str, str], columns: list[Column]
) -> Iterator[tuple[np.ndarray, str, Column]]:
    """A part whose whole is not in the file has to stand for it, and so stays."""
    for column in _called(columns, parts["column"]):
        found = [re.fullmatch(parts["cells"], cell) for cell in column.cells]
        places = _called(columns, parts["whole_in"]) if "whole_in" in parts else [column]
        wholes = {cell for place in places for cell in place.cells}
        rows = [part is not None and part.expand(parts["whole"]) in wholes for part in found]
        yield np.array(rows), parts["are"], column


def _other_events(
    events: dict[str, str], columns: list[Column]
) -> Iterator[tuple[np.ndarray, str, Column]]:
    """A table with far fewer arrivals than departures has a row for each call, and its outcome."""
    for column in columns:
        if 2 * _share(column, f"(?i){events['arrival']}") > _share(column, events["departure"]):
            others = [cell.upper() != events["arrival"] for cell in column.cells]
            yield np.array(others), f"with an event other than {events['arrival']}", column


def _called(columns: list[Column], pattern: str) -> list[Column]:
    return [column for column in columns if re.fullmatch(pattern, column.name)]


def _share(column: Column, pattern: str) -> float:
    """Of the first filled cells. A sample at even steps could keep to one row of each call."""
    cells = column.cells[column.cells != ""][:_SAMPLE]
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) / max(len(cells), 1)

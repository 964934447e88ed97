"""Columns of text, read in bulk: cells that differ only in their digits share one pattern match."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmloss import _units

_ZEROS = str.maketrans("123456789−’\xa0\u202f\u2009", "000000000-'   ")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:0+|0{{1,3}}(?:[{other} ']000)+)(?:[{mark}]0*)?|[{mark}]0+)(?:e[-+]?0+)?"
    )
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(r"(-)?(?:(0+) days?,? )?(?:(0+):)?(0+):(00?)(?:[.,](0+))?")
_PART = re.compile(r"(0+)(?:[.,](0{1,2}|0{4,})|\.(000))? ?([a-z]+) ?")


@dataclass(frozen=True)
class Column:
    name: str
    cells: np.ndarray
    lines: np.ndarray

    def quote(self, row: int) -> str:
        return f"line {self.lines[row]}, {self.cells[row][:60]!r} in column {self.name!r}"

    def sample(self) -> "Column":
        """Up to 200 of the filled cells, spread over the file."""
        rows = np.flatnonzero(self.cells != "")
        rows = rows[:: len(rows) // 200 + 1]
        return Column(self.name, self.cells[rows], self.lines[rows])


@dataclass(frozen=True)
class Group:
    """The cells of one shape, which is their text in lower case with every digit made 0."""

    shape: str
    rows: np.ndarray
    starts: np.ndarray
    text: np.ndarray

    def digits(self, span: tuple[int, int]) -> np.ndarray:
        value = np.zeros(len(self.rows))
        for place in range(*span):
            value = 10 * value + (self.text[self.starts + place] - 48)
        return value

    def fraction(self, span: tuple[int, int]) -> np.ndarray:
        return self.digits(span) / 10.0 ** (span[1] - span[0])


def shape(text: str) -> str:
    return text.translate(_ZEROS).replace("İ", "i").lower()


def groups(column: Column) -> Iterator[Group]:
    if not len(column.cells):
        return
    joined = "\0".join(column.cells.tolist())
    text = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
    starts = np.r_[0, np.flatnonzero(text == 0) + 1]
    codes, shapes = pd.factorize(np.array(shape(joined).split("\0"), dtype=object))
    order, ends = np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()
    for form, first, last in zip(shapes, np.r_[0, ends[:-1]], ends, strict=True):
        if "0" in form and len(form) <= 80:
            yield Group(form, order[first:last], starts[order[first:last]], text)


def is_number(form: str) -> bool:
    return any(pattern.fullmatch(form) for pattern in _NUMBER.values())


def is_duration(form: str) -> bool:
    return bool(_CLOCK.fullmatch(form) or _parts(form))


def _parts(form: str) -> list[re.Match[str]]:
    """The terms of "1m 30s" or "PT1M30S"."""
    skip = 2 * form.startswith("pt")
    parts = list(_PART.finditer(form, skip))
    whole = sum(len(part[0]) for part in parts) == len(form) - skip
    return parts if whole and all(_units.seconds(part[4]) for part in parts) else []


def _decimal_mark(column: Column, found: list[Group], usual: str | None) -> str:
    shown: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    for group in found:
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(group.shape)]
        if len(fits) == 1:
            shown.setdefault(fits[0], group.rows[0])
        elif mark := re.search("[.,]", group.shape):
            small = group.digits((group.shape.index("0"), mark.start())) == 0
            (shown if small.any() else doubtful).setdefault(mark[0], group.rows[small.argmax()])
    if len(shown) == 2:
        raise ValueError(
            f"the decimal mark is a point at {column.quote(shown['.'])} but a comma at "
            f"{column.quote(shown[','])}; mend the file, or choose with --decimal"
        )
    unsettled = [row for mark, row in doubtful.items() if mark != usual]
    if unsettled and not shown:
        raise ValueError(
            f"{column.quote(unsettled[0])}: the mark may be a decimal mark or may separate "
            "thousands; give --decimal . or --decimal ,"
        )
    return next(iter(shown), ".")


def numbers(column: Column, decimal: str | None, usual: str | None) -> np.ndarray:
    """NaN for what is no number. `usual` is the mark that the kind of file implies, if any."""
    found = [group for group in groups(column) if is_number(group.shape)]
    mark = decimal or _decimal_mark(column, found, usual)
    plain = str.maketrans(mark + "−", ".-", ".,".replace(mark, "") + " '’\xa0\u202f\u2009")
    values = np.full(len(column.cells), np.nan)
    for group in found:
        if _NUMBER[mark].fullmatch(group.shape):
            cells = "\0".join(column.cells[group.rows].tolist()).translate(plain).split("\0")
            values[group.rows] = np.array(cells, dtype=float)
    return np.where(np.abs(values) < 1e20, values, np.nan)


def durations(column: Column, hours_first: bool) -> tuple[np.ndarray, bool]:
    """Seconds for cells that carry their unit, else NaN; and whether any had the form 00:00."""
    values, short = np.full(len(column.cells), np.nan), False
    for group in groups(column):
        if match := _CLOCK.fullmatch(group.shape):
            days, hours, minutes, seconds = (group.digits(match.span(k)) for k in range(2, 6))
            valid = (seconds < 60) & ((minutes < 60) | (not match[3]))
            total = 86400 * days + 3600 * hours + 60 * minutes + seconds
            total += group.fraction(match.span(6))
            total *= (60 if hours_first and not match[3] else 1) * (-1 if match[1] else 1)
            values[group.rows] = np.where(valid, total, np.nan)
            short |= not match[3]
        elif parts := _parts(group.shape):
            values[group.rows] = sum(
                (group.digits(part.span(1)) + group.fraction(part.span(2 if part[2] else 3)))
                * (_units.seconds(part[4]) or 0)
                for part in parts
            )
    return values, short

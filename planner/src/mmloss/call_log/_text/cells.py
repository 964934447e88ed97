"""Columns of text, and the numbers and durations in them.

A million cells have only a handful of shapes: 09:00:04 and 17:45:31 are both 00:00:00. So a
pattern is matched once for each shape, and says where the digits of all such cells stand.
Durations come back often, so each different one is read once.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmloss._planner import units
from mmloss.call_log._doubt import Fault

Row = tuple[str, ...]

MOST_CELLS = 30 * 10**6
# A longer cell is text, whatever it holds.
LONGEST = 80
_SAMPLE_SIZE = 200
_LARGEST_NUMBER = 1e20

_SPACES = "\xa0\u202f\u2009"
_TO_SHAPE = str.maketrans("123456789−’İ" + _SPACES, "000000000-'i   ")
_TO_NARROW = str.maketrans("０１２３４５６７８９：／．－", "0123456789:/.-")


def _number_pattern(point: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:0+|0{{1,3}}(?:[{thousands} ']000)+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]0*)?|[{point}]0+)(?:e[-+]?0+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark
_HOURS_MINUTES_SECONDS = re.compile(r"\d\d?:[0-5]\d:[0-5]\d(\.\d{1,9})?", re.ASCII)
# Rewritings that turn an exported duration into one as people type it.
_AS_TYPED = {
    r"^pt|^-(?=.*:)": "",  # ISO 8601's PT1M30S; and the sign, which is read apart
    r"^1900-01-(\d\d)[ t]": r"\1 days ",  # how a spreadsheet writes over 24 hours
    r"(?<=\d),(?=\d)(?!\d{3} ?[a-z])": ".",  # but the comma of "1,500 s" may separate thousands
    r":(\d)(?!\d)": r":0\1",
}


@dataclass(frozen=True, eq=False)
class Column:
    """The trimmed text of each cell, and the line of the file that it is on."""

    name: str
    cells: np.ndarray
    lines: np.ndarray

    def quote(self, row: int) -> str:
        return f"line {self.lines[row]}, {self.cells[row][:60]!r} in column {self.name!r}"

    def sample(self) -> "Column":
        """Up to 200 of the filled cells, spread over the file."""
        rows = np.flatnonzero(self.cells != "")
        rows = rows[:: len(rows) // _SAMPLE_SIZE + 1]
        return Column(self.name, self.cells[rows], self.lines[rows])


@dataclass(frozen=True)
class Group:
    """The cells of one shape: their `rows`, and where each `starts` in the column's `text`."""

    shape: str
    rows: np.ndarray
    starts: np.ndarray
    text: np.ndarray

    def digits(self, span: tuple[int, int]) -> np.ndarray:
        """The whole number that each cell has in this span; zeros for an empty span."""
        value = np.zeros(len(self.rows))
        for place in range(*span):
            value = 10 * value + (self.text[self.starts + place] - ord("0"))
        return value


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(f"the table is larger than the limit of {MOST_CELLS:,} cells")


def narrow(text: str) -> str:
    """Text with the full-width digits of East Asian keyboards, and their marks, made plain."""
    wide = not text.isascii() and re.search("[０-９]", text)
    return text.translate(_TO_NARROW) if wide else text


def shape(text: str) -> str:
    """The text in lower case with every digit made 0, each character in its place."""
    return text.translate(_TO_SHAPE).lower()


def groups(column: Column) -> Iterator[Group]:
    """The cells that have digits, by shape."""
    if not len(column.cells):
        return
    joined = "\0".join(column.cells.tolist())
    text = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
    starts = np.r_[0, np.flatnonzero(text == 0) + 1]
    codes, shapes = pd.factorize(np.array(shape(joined).split("\0"), dtype=object))
    by_shape = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    for form, rows in zip(shapes, by_shape, strict=True):
        if "0" in form and len(form) <= LONGEST:
            yield Group(form, rows, starts[rows], text)


def is_number(form: str) -> bool:
    return any(pattern.fullmatch(form) for pattern in _NUMBER.values())


def are_numbers(column: Column) -> bool:
    """Whether most of the filled cells are numbers."""
    cells = column.sample().cells
    return 2 * sum(is_number(shape(cell[: LONGEST + 1])) for cell in cells) > len(cells)


def numbers(column: Column, decimal: str | None, usual: str | None) -> np.ndarray:
    """NaN for what is no number. `usual` is the mark that the kind of file implies, if any."""
    numeric = [group for group in groups(column) if is_number(group.shape)]
    mark = decimal or _decimal_mark(column, numeric, usual)
    thousands = ("," if mark == "." else ".") + " '’" + _SPACES
    plain = str.maketrans(mark + "−", ".-", thousands)
    values = np.full(len(column.cells), np.nan)
    for group in numeric:
        if _NUMBER[mark].fullmatch(group.shape):
            cells = "\0".join(column.cells[group.rows].tolist()).translate(plain).split("\0")
            values[group.rows] = np.array(cells, dtype=float)
    return np.where(np.abs(values) < _LARGEST_NUMBER, values, np.nan)


def _decimal_mark(column: Column, numeric: list[Group], usual: str | None) -> str:
    """The mark that some cell proves: 1,5 and 0,125 prove the comma, but 1,125 does not."""
    proofs, doubts = _proofs_and_doubts(numeric, usual)
    if len(proofs) == 2:
        point, comma = column.quote(proofs["."]), column.quote(proofs[","])
        raise Fault(f"the decimal mark is a point at {point} but a comma at {comma}", "decimal")
    if doubts and not proofs:
        raise _ask_for_mark(column, numeric, doubts[0])
    return next(iter(proofs), ".")


def _proofs_and_doubts(numeric: list[Group], usual: str | None) -> tuple[dict[str, int], list[int]]:
    """A row that proves each decimal mark, and rows whose mark may be of either kind."""
    proofs: dict[str, int] = {}
    doubts: list[int] = []
    for group in numeric:
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(group.shape)]
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], group.rows[0])
        elif found := re.search("(0+)([.,])", group.shape):
            below_one = group.rows[group.digits(found.span(1)) == 0]
            if len(below_one):
                proofs.setdefault(found[2], below_one[0])
            elif found[2] != usual:
                doubts.append(group.rows[0])
    return proofs, doubts


def _ask_for_mark(column: Column, numeric: list[Group], row: int) -> ValueError:
    """Among whole numbers 1,125 is likelier to be one too, and among its like to be a fraction."""
    written, other = (",", ".") if "," in column.cells[row] else (".", ",")
    all_marked = all(written in group.shape for group in numeric)
    doubt = f"{column.quote(row)}: the mark may be a decimal mark or may separate thousands"
    return Fault(doubt, "decimal", offer={"decimal": written if all_marked else other})


def duration(cell: str) -> float | None:
    """The seconds in 1:30, 0:01:30, 1m 30s, PT90S or "2 days, 1:02:03"; None for other text."""
    text = cell.lower().replace("−", "-")
    sign = -1 if text.startswith("-") else 1
    for pattern, plain in _AS_TYPED.items():
        text = re.sub(pattern, plain, text)
    found = re.fullmatch(r"(?:(\d+) days?,? (?=.*:))?(\d.*)", " ".join(text.split()))
    seconds = units.typed(found[2]) if found and len(cell) <= LONGEST else None
    if not found or seconds is None:
        return None
    return sign * (86400 * int(found[1] or 0) + seconds)


def durations(column: Column, hours_first: bool) -> tuple[np.ndarray, bool]:
    """Seconds for cells that carry their unit, else NaN; and whether any had the form 00:00.

    That form is minutes and seconds or, with `hours_first`, hours and minutes.
    """
    codes, different = pd.factorize(column.cells)
    values = np.full(len(different), np.nan)
    usual = np.array([bool(_HOURS_MINUTES_SECONDS.fullmatch(cell)) for cell in different], bool)
    values[usual] = pd.to_timedelta(different[usual]) / pd.Timedelta(seconds=1)  # for speed
    values[~usual] = np.array([duration(cell) for cell in different[~usual]], float)
    short = np.isfinite(values) & [cell.count(":") == 1 for cell in different]
    if hours_first:
        values[short] *= 60
    return values[codes], bool(short.any())

"""A file as named columns of text, each cell with the line that it came from."""

from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import numpy as np

from mmloss._planner import files
from mmloss.call_log._doubt import Fault
from mmloss.call_log._text import cells, delimited, header, workbook
from mmloss.call_log._text.cells import Column, Row

MOST_BYTES = 100 * 10**6
_XLSX_SIGNATURE = b"PK\x03\x04"
_OTHER_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file; save it as xlsx or CSV",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF-": "a PDF document; export the report as xlsx or CSV",
}


@dataclass(frozen=True)
class Table:
    """`usual` is the decimal mark that the kind of file implies; `wide` marks overlong rows.

    Columns that the header does not name are "column 1", "column 2" and so on.
    """

    columns: list[Column]
    wide: np.ndarray
    usual: str | None
    notes: list[str]


def load(path: Path, encoding: str | None, sheet: str | None, decimal: str | None) -> Table:
    rows, lines, mark = _rows(files.read_bytes(path, MOST_BYTES), encoding, sheet, decimal)
    heads, first, notes = _heading(rows, lines)
    texts = _transpose(rows[first:], len(heads))
    filled = np.any([column != "" for column in texts], axis=0)
    if not filled.any():
        raise ValueError("the file has no rows of data")
    lines = lines[first:][filled]
    labels = _labels(heads, len(texts))
    columns = [Column(label, c[filled], lines) for label, c in zip(labels, texts, strict=True)]

    # Cells beyond the header show a delimiter inside a cell, unless the header is a mere title.
    wide = np.zeros(len(lines), bool)
    if mark and len(heads) > 1:
        for column in columns[len(heads) :]:
            wide |= column.cells != ""
    return Table(columns, wide, "." if mark == "," else None, notes)


def _rows(
    data: bytes, encoding: str | None, sheet: str | None, decimal: str | None
) -> tuple[list[Row], np.ndarray, str | None]:
    """The rows, their line numbers, and the mark between cells if the file is text."""
    for signature, advice in _OTHER_SIGNATURES.items():
        if data.startswith(signature):
            raise ValueError(f"this is {advice}")
    if data.startswith(_XLSX_SIGNATURE):
        rows = workbook.rows(data, sheet)
        return rows, np.arange(len(rows)) + 1, None
    if sheet is not None:
        raise ValueError("sheet= is for xlsx workbooks, and this file is not one")
    try:
        text = files.decode(data, encoding)
    except ValueError as error:
        raise Fault(f"{error}; save it as CSV or xlsx.", "encoding") from None
    return delimited.rows(cells.narrow(text), decimal)


def _heading(rows: list[Row], lines: np.ndarray) -> tuple[list[str], int, list[str]]:
    """The names in the header, the index of the first row of data, and notes on rows skipped."""
    top = header.find(rows)
    if top is None:
        return [], 0, []
    heads = [" ".join(cell.split()) for cell in rows[top]]
    notes = []
    if any("".join(row).strip() for row in rows[:top]):
        notes.append(f"The header is on line {lines[top]}; the text above it was skipped.")
    first = next((k for k in range(top + 1, len(rows)) if "".join(rows[k]).strip()), len(rows))
    if first < len(rows) and not header.holds_data(rows[first]):
        _add_units(heads, rows[first])
        if header.describes_columns(rows[first]):
            notes.append(f"Line {lines[first]} describes the columns, and was skipped.")
            first += 1
    return heads, first, notes


def _add_units(heads: list[str], below: Row) -> None:
    """A unit in the row below the header becomes part of the name, as in "Duration (min)"."""
    for place, cell in enumerate(below[: len(heads)]):
        if unit := header.unit(cell):
            heads[place] = f"{heads[place]} ({unit})".strip()


def _labels(heads: list[str], width: int) -> list[str]:
    """A name for each column: its number stands in for a missing name, and follows a repeated."""
    labels = []
    for number, name in enumerate(heads + [""] * (width - len(heads)), start=1):
        unique = name and heads.count(name) == 1
        labels.append(name if unique else f"{name or 'column'} {number}")
    return labels


def _transpose(rows: list[Row], least: int) -> list[np.ndarray]:
    """At least so many columns of trimmed cells; short rows end in empty cells."""
    width = max(least, max(map(len, rows), default=0))
    cells.check_size(len(rows) * width)
    rows = [row + ("",) * (width - len(row)) for row in rows]
    columns = (map(itemgetter(place), rows) for place in range(width))
    return [np.fromiter(map(str.strip, texts), object, len(rows)) for texts in columns]

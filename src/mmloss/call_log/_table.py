"""A file as a table of text: its delimiter or sheet, its header and its rows."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from pathlib import Path

import numpy as np

from mmloss import _files, _units
from mmloss.call_log import _cells, _names, _stamps
from mmloss.call_log._cells import Column

MOST_BYTES = 100 * 10**6
MOST_UNPACKED = 200 * 10**6
MOST_CELLS = 30 * 10**6
_HEAD = 300
_NARROW = str.maketrans("０１２３４５６７８９：／．－", "0123456789:/.-")
_Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Table:
    """`usual` is the decimal mark that the kind of file implies; `wide` marks overlong rows."""

    columns: list[Column]
    wide: np.ndarray
    usual: str | None
    notes: list[str]


def _is_data(cell: str) -> bool:
    form = _cells.shape(cell.strip())
    if "0" not in form or len(form) > 80:
        return False
    return bool(_cells.is_number(form) or _cells.is_duration(form) or _stamps.match(form))


def _check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(f"the table is larger than the limit of {MOST_CELLS:,} cells")


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
        minutes, rest = divmod(abs(seconds), 60)
        return f"{'-' * (seconds < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
    if isinstance(value, float):
        # A fourth decimal keeps a true number from passing for one with a thousands mark.
        return np.format_float_positional(value, min_digits=4).removesuffix(".0000")
    return "" if value is None else str(value).translate(_NARROW)


def _sheet_rows(data: bytes, sheet: str | None) -> _Rows:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED:
            raise ValueError(f"it unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()
    filled = [p for p in book.worksheets if any(map(any, islice(p.values, _HEAD)))]
    if sheet is None:
        pages = [p for p in filled if p.sheet_state == "visible"] or filled
    else:
        pages = [p for p in book.worksheets if _names.key(p.title) == _names.key(str(sheet))]
    if not filled:
        return []
    if len(pages) != 1:
        cause = "several sheets are filled" if sheet is None else f"it has no sheet {sheet!r}"
        raise ValueError(
            f"{cause}; give --sheet, one of {', '.join(repr(p.title) for p in filled)}"
        )
    rows, size = [], 0
    for row in pages[0].values:
        rows.append(tuple(map(_cell_text, row)))
        _check_size(size := size + len(row) + 1)
    return rows


def _workbook(data: bytes, sheet: str | None) -> _Rows:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _sheet_rows(data, sheet)
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook fails in any of the zip and XML layers.
        raise ValueError(f"cannot read the file as an xlsx workbook: {error}") from None


def _delimiter(text: str, decimal: str | None) -> str:
    lines = [line[:5000] for line in text[:500_000].split("\n") if line.strip()][:_HEAD]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    share = {mark: sum(mark in line for line in bare) for mark in "\t;|,"}
    mark = next(m for m in share if share[m] >= 0.6 * max(share.values()))
    split = [line for line in lines if "," in line]
    if mark != "," or not split or 2 * sum(map(_is_data, split)) <= len(split):
        return mark
    # Each line is one value with a comma in it, or else two values.
    first = next(k for k, line in enumerate(lines) if _is_data(line))
    if first:
        return "," if "," in bare[first - 1] else ";"
    # Fractions of a second have a fixed number of digits; durations after a time do not.
    tails = {line.strip().rpartition(",")[2] for line in split if re.search(r":\d\d,\d+$", line)}
    if (
        not decimal
        and len(set(map(len, tails))) > 1
        and all(t == "0" or t[0] != "0" for t in tails)
    ):
        return ","
    if not decimal and any(re.fullmatch(r"[^a-z]*\d,\d+", line.strip()) for line in split):
        raise ValueError(
            f"in {split[0]!r} the comma may be a decimal mark or may separate two columns; "
            "add a header, or give --decimal , or --decimal ."
        )
    return "," if decimal == "." else ";"


def _text_rows(text: str, decimal: str | None) -> tuple[_Rows, np.ndarray, str]:
    declared = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    mark = declared[1] if declared else _delimiter(text, decimal)
    _check_size(text.count(mark) + text.count("\n"))
    source = io.StringIO(text).readlines()
    if declared:
        source[0] = ""
    reader = csv.reader(source, delimiter=mark, skipinitialspace=True)
    rows, ends = [], [0]
    try:
        for row in reader:
            if reader.line_num > ends[-1] + 1:
                record = source[ends[-1] : reader.line_num]
                list(csv.reader(record, delimiter=mark, skipinitialspace=True, strict=True))
            rows.append(tuple(row))
            ends.append(reader.line_num)
    except csv.Error:
        raise ValueError(
            f"line {ends[-1] + 1} has a quotation mark that is not closed, or a cell too long"
        ) from None
    return rows, np.array(ends[:-1]) + 1, mark


def _filled(row: tuple[str, ...]) -> list[int]:
    return [k for k, cell in enumerate(row) if cell.strip()]


def _header(rows: _Rows) -> int | None:
    """The likeliest row without data that stands above the first typical row of data."""
    head = list(islice((k for k, row in enumerate(rows) if "".join(row).strip()), _HEAD))
    if not head:
        raise ValueError("the file is empty")
    kinds = {k: tuple(map(_is_data, rows[k][:200])) for k in head}
    data = [k for k in head if any(kinds[k])]
    if not data:
        return max(head, key=lambda k: len(_filled(rows[k])))
    typical = Counter(kinds[k] for k in data[::-1]).most_common(1)[0][0]
    first = next(k for k in data if kinds[k] == typical)
    width = len(_filled(rows[first]))
    scores = [
        (min(len(_filled(rows[k])), width), any(map(_names.is_known, rows[k])), k)
        for k in head
        if k < first and not any(kinds[k])
    ]
    scores = [score for score in scores if score[0] > 1 or width == 1 or len(scores) == 1]
    return max(scores, key=lambda s: (s[0] + width * s[1] * (s[0] > 1), s))[2] if scores else None


def load(path: Path, encoding: str | None, sheet: str | None, decimal: str | None) -> Table:
    data = _files.read_bytes(path, MOST_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or locked Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        rows, mark = _workbook(data, sheet), ""
        lines = np.arange(len(rows)) + 1
    elif sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this file is not one")
    else:
        try:
            text = _files.decode(data, encoding)
        except ValueError as error:
            raise ValueError(f"{error}; save it as CSV or xlsx, or give --encoding") from None
        if re.search("[０-９]", text):
            text = text.translate(_NARROW)
        rows, lines, mark = _text_rows(text, decimal)
    notes, names, top = [], [], _header(rows)
    if top is not None:
        names = [" ".join(cell.split()) for cell in rows[top]]
        if any(_filled(row) for row in rows[:top]):
            notes.append(f"The header is on line {lines[top]}; the text above it was skipped.")
        rows, lines = rows[top + 1 :], lines[top + 1 :]
    _check_size(len(rows) * max(map(len, rows), default=0))
    cells = [
        np.array(list(map(str.strip, column)), dtype=object)
        for column in _transpose(rows, len(names))
    ]
    keep = np.any([column != "" for column in cells], axis=0)
    if not keep.any():
        raise ValueError("the file has no rows of data")
    cells, lines = [column[keep] for column in cells], lines[keep]
    wide = np.zeros(len(lines), bool)
    if mark and len(names) > (len(cells) > 1):
        for column in cells[len(names) :]:
            wide |= column != ""
    columns = []
    for k, column in enumerate(cells):
        label = "".join(names[k : k + 1]) or f"column {k + 1}"
        if names.count(label) > 1:
            label += f" {k + 1}"
        if _units.seconds(below := column[0].strip("()[]")) and below.isalpha():
            label += f" ({below})"
        columns.append(Column(label, column, lines))
    return Table(columns, wide, "." if mark == "," else None, notes)


def _transpose(rows: _Rows, least: int) -> list[list[str]]:
    width = max(least, max(map(len, rows), default=0))
    rows = [row if len(row) == width else row + ("",) * (width - len(row)) for row in rows]
    return [[row[k] for row in rows] for k in range(width)]

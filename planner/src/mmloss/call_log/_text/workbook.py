"""One sheet of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._text import cells, header, names
from mmloss.call_log._text.cells import Row

MOST_UNPACKED = 200 * 10**6
# A sheet with no number or time in this many rows is empty, or holds remarks.
_FIRST_ROWS = 300
# Under a format of time, a duration of over 24 hours comes as a date soon after the book's day 0.
_LAST_YEAR_OF_DURATIONS = 1909


def rows(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only one that is visible and holds data."""
    with _as_workbook():
        pages = _open(data)
        sizes = {page: size for page in pages if (size := _rows_of_data(page))}
    filled = sorted(sizes, key=lambda page: -sizes[page]) or pages[:1]
    page = _only_sheet(filled, sizes) if sheet is None else _named_sheet(pages, filled, sheet)
    found, size = [], 0
    with _as_workbook():
        for values in page.values:
            found.append(_row(page, values))
            size += len(values) + 1
            cells.check_size(size)
    return found


@contextmanager
def _as_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook fails in any of the zip and XML layers.
        raise ValueError(f"cannot read the file as an xlsx workbook: {error}") from None


def _open(data: bytes) -> list[Any]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED:
            raise ValueError(f"it unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs write a wrong size.
    return list(book.worksheets)


def _rows_of_data(page: Any) -> int:
    head = islice(page.values, _FIRST_ROWS)
    return sum(header.holds_data(_row(page, values)) for values in head)


def _only_sheet(filled: list[Any], sizes: dict[Any, int]) -> Any:
    chosen = [page for page in filled if page.sheet_state == "visible"] or filled
    if len(chosen) == 1:
        return chosen[0]
    offer = {"sheet": chosen[0].title} if sizes[chosen[0]] > sizes[chosen[1]] else {}
    raise Fault("several sheets hold data", "sheet", names=[p.title for p in filled], offer=offer)


def _named_sheet(pages: list[Any], filled: list[Any], name: str) -> Any:
    chosen = [page for page in pages if page.title == name]
    chosen = chosen or [page for page in pages if names.key(page.title) == names.key(str(name))]
    if len(chosen) == 1:
        return chosen[0]
    raise Fault(f"there is no sheet {name!r}", "sheet", names=[page.title for page in filled])


def _row(page: Any, values: tuple[object, ...]) -> Row:
    return tuple(_text(value, page.parent.epoch) for value in values)


def _text(value: object, epoch: datetime) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime) and epoch <= value and value.year <= _LAST_YEAR_OF_DURATIONS:
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value, epoch))
    if isinstance(value, timedelta):
        sign = "-" if value < timedelta() else ""
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # A fourth decimal keeps a true number from passing for one with a thousands mark.
        return np.format_float_positional(value, min_digits=4).removesuffix(".0000")
    return cells.narrow(str(value))

"""One sheet of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from datetime import timedelta
from itertools import islice
from typing import Any

import numpy as np

from mmloss.call_log import _cells
from mmloss.call_log._cells import Row

MOST_UNPACKED = 200 * 10**6
# A sheet with nothing in this many rows counts as empty.
_FIRST_ROWS = 300


def rows(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only one that is filled and visible."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _rows(data, sheet)
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook fails in any of the zip and XML layers.
        raise ValueError(f"cannot read the file as an xlsx workbook: {error}") from None


def _rows(data: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED:
            raise ValueError(f"it unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    found, size = [], 0
    for values in _choose_sheet(book.worksheets, sheet).values:
        found.append(tuple(map(_text, values)))
        size += len(values) + 1
        _cells.check_size(size)
    return found


def _choose_sheet(pages: list[Any], name: str | None) -> Any:
    for page in pages:
        page.reset_dimensions()  # Some programs write a wrong size.
    filled = [page for page in pages if any(map(any, islice(page.values, _FIRST_ROWS)))]
    if not filled:
        return pages[0]
    if name is None:
        chosen = [page for page in filled if page.sheet_state == "visible"] or filled
    else:
        chosen = [page for page in pages if _bare(page.title) == _bare(str(name))]
    if len(chosen) == 1:
        return chosen[0]
    cause = "several sheets are filled" if name is None else f"it has no sheet {name!r}"
    titles = ", ".join(repr(page.title) for page in filled)
    raise ValueError(f"{cause}; give sheet=, one of {titles}")


def _bare(title: str) -> str:
    return re.sub(r"[\s_-]+", "", title.casefold())


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        sign = "-" if value < timedelta() else ""
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # A fourth decimal keeps a true number from passing for one with a thousands mark.
        return np.format_float_positional(value, min_digits=4).removesuffix(".0000")
    return _cells.narrow(str(value))

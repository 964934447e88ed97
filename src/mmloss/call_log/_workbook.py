"""One sheet of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any

import numpy as np

from mmloss.call_log import _cells, _header
from mmloss.call_log._cells import Row

MOST_UNPACKED = 200 * 10**6
# A sheet with no number or time in this many rows is empty, or holds remarks.
_FIRST_ROWS = 300


def rows(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only one that is visible and holds data."""
    with _as_workbook():
        pages = _open(data)
        filled = [page for page in pages if _holds_data(page)] or pages[:1]
    page = _choose(pages, filled, sheet)
    found, size = [], 0
    with _as_workbook():
        for values in page.values:
            found.append(tuple(map(_text, values)))
            size += len(values) + 1
            _cells.check_size(size)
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


def _holds_data(page: Any) -> bool:
    head = islice(page.values, _FIRST_ROWS)
    return any(_header.holds_data(tuple(map(_text, values))) for values in head)


def _choose(pages: list[Any], filled: list[Any], name: str | None) -> Any:
    if name is None:
        chosen = [page for page in filled if page.sheet_state == "visible"] or filled
    else:
        chosen = [page for page in pages if _bare(page.title) == _bare(str(name))]
    if len(chosen) == 1:
        return chosen[0]
    cause = "several sheets hold data" if name is None else f"there is no sheet {name!r}"
    choices = " or ".join(f"sheet={page.title!r}" for page in filled)
    raise ValueError(f"{cause}; give {choices}")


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

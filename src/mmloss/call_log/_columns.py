"""Which columns hold the times, the durations and the counts."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmloss.call_log import _cells, _names, _stamps
from mmloss.call_log._cells import Column
from mmloss.call_log._names import COUNT, END, LABEL, START, TIME, WHOLE, says


def _cell_kind(cell: str) -> str:
    form = _cells.shape(cell[:81])
    found = _stamps.match(form)
    if _cells.is_number(form):
        if not (found and cell[:2] in ("19", "20") and "01" <= cell[4:6] <= "12"):
            return "number"
    elif not found:
        return "duration" if _cells.is_duration(form) else "text"
    if not found.groupdict().get("year"):
        return "clock"
    return "stamp" if found["h"] else "date"


def kind(column: Column) -> str:
    """One of stamp (date and time), date, clock, duration, number and text."""
    cells = column.sample().cells
    kinds = Counter(map(_cell_kind, cells))
    if kinds.pop("text", 0) >= 0.8 * len(cells):
        return "text"
    best = kinds.most_common(1)[0][0]
    if best == "stamp" and 2 * sum(c.endswith("00:00:00") for c in cells) > kinds[best]:
        return "date"
    return best


def listing(columns: Sequence[Column]) -> str:
    return ", ".join(repr(column.name[:60]) for column in columns[:30])


def without(columns: list[Column], taken: list[Column]) -> list[Column]:
    return [column for column in columns if not any(column is other for other in taken)]


def named(columns: list[Column], names: Sequence[str], option: str) -> list[Column]:
    chosen: list[Column] = []
    for name in names:
        found = [c for c in columns if c.name == name]
        found = found or [c for c in columns if _names.key(c.name) == _names.key(name)]
        if len(found) != 1:
            raise ValueError(
                f"{option} {name!r} does not name one column; the columns are {listing(columns)}"
                + ("" if name.isascii() else "; if their letters are wrong, give --encoding")
            )
        if any(found[0] is column for column in chosen):
            raise ValueError(f"{option} {name!r} is given twice")
        chosen += found
    return chosen


def is_epoch(column: Column) -> bool:
    forms = [_cells.shape(cell).replace(",", ".") for cell in column.sample().cells]
    return 2 * sum(len(form.split(".")[0]) in (9, 10, 12, 13, 16, 19) for form in forms) > len(
        forms
    )


def _one(found: list[Column], what: str) -> Column:
    if len(found) > 1:
        raise ValueError(
            f"several columns could hold {what}: {listing(found)}; choose with --time-column "
            "(twice for a date column and a time column)"
        )
    return found[0]


def with_date(time: Column, columns: list[Column]) -> list[Column]:
    """A column of times of day goes with the column of dates, if there is one."""
    if kind(time) != "clock":
        return [time]
    others = [c for c in columns if not says(c.name, END)]
    dates = [c for c in others if kind(c) == "date"] or [c for c in others if kind(c) == "stamp"]
    dates = [c for c in dates if says(c.name, START)] or dates
    return [_one(dates, "the date"), time] if dates else [time]


def times(columns: list[Column]) -> list[Column]:
    kinds = [(c, kind(c)) for c in columns if not says(c.name, END)]
    dated = any(k == "date" for _, k in kinds)
    stamps = [c for c, k in kinds if k == "stamp"]
    clocks = [c for c, k in kinds if k == "clock" and not says(c.name, WHOLE, _names.PART)]
    numbers = [c for c, k in kinds if k == "number" and not says(c.name, LABEL, WHOLE)]
    timed = [c for c in numbers if says(c.name, START, TIME) and not _names.is_duration(c.name)]
    timed = [c for c in timed if not says(c.name, COUNT) or len(columns) == 1]
    plain = [c for c in clocks if says(c.name, TIME) and not _names.is_duration(c.name)]
    for found in (
        [c for c in stamps + clocks if says(c.name, START)],
        stamps,
        plain,
        clocks if dated else [],
        [c for c in timed if is_epoch(c)],
        [] if dated else [c for c in timed if says(c.name, START)] or timed,
        [c for c in numbers if is_epoch(c)],
        clocks + numbers if len(columns) == 1 else clocks,
    ):
        if found:
            return with_date(_one(found, "the arrival time"), columns)
    first = ", ".join(repr(column.cells[0][:40]) for column in columns[:30])
    raise ValueError(
        f"no column of arrival times, with the time of day, was found among {listing(columns)} "
        f"(line {columns[0].lines[0]} has {first}); name it with --time-column"
    )


def is_end(column: Column) -> bool:
    if says(column.name, WHOLE):
        return kind(column) == "stamp"
    form = kind(column)
    return form == "stamp" or (says(column.name, END) and form in ("clock", "number"))


def durations(columns: list[Column]) -> list[Column]:
    """The candidates: by name if any is so named, and else by content."""
    able = [c for c in columns if kind(c) in ("number", "clock", "duration")]
    lengths = [c for c in able if _names.is_duration(c.name)]
    ends = [c for c in columns if says(c.name, END) and is_end(c)]
    ends = [c for c in ends if not says(c.name, WHOLE, LABEL, "cause reason")]
    if len(lengths) == 1 and says(lengths[0].name, WHOLE):
        return lengths
    unnamed = [c for c in able if not says(c.name, LABEL, END, START, COUNT) and not _is_index(c)]
    return lengths + ends or unnamed


def _is_index(column: Column) -> bool:
    cells = column.cells[:50]
    whole = len(cells) > 3 and all(cell.isdecimal() and len(cell) < 16 for cell in cells)
    return is_epoch(column) or (whole and bool((np.diff(cells.astype(int)) == 1).all()))


def counts(columns: list[Column]) -> tuple[list[Column], bool]:
    """The candidates, and whether it is their names that make them so."""
    able = [c for c in columns if kind(c) == "number" and not _names.is_duration(c.name)]
    if found := [c for c in able if says(c.name, COUNT)]:
        return found, True
    return [c for c in able if not says(c.name, LABEL, END) and not _is_index(c)], False

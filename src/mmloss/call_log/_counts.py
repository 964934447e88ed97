"""Logs of counts: their column, their interval and their values."""

import numpy as np

from mmloss.call_log import _cells, _columns, _names
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing
from mmloss.call_log._rows import Rows
from mmloss.call_log._times import Style


def _usual_gap(utc: np.ndarray) -> tuple[int, float]:
    """The commonest gap between different times, and the share of such gaps that equal it."""
    gaps, numbers = np.unique(np.diff(np.unique(utc)), return_counts=True)
    return (int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()) if len(gaps) else (0, 0.0)


def find(columns: list[Column], utc: np.ndarray, counted: bool) -> list[Column]:
    """The column of counts; none if each row is a call."""
    found, by_name = _columns.counts(columns)
    gap, share = _usual_gap(utc)
    timed = any(_names.is_duration(c.name) for c in _columns.durations(columns))
    if by_name:
        counted |= share >= 0.5 or not (timed or all((c.cells == "1").all() for c in found))
    elif found and not timed:
        counted |= share >= 0.8 and gap >= 60 * SECOND and len(utc) > 3
    if counted and len(found) != 1:
        raise ValueError(
            f"{'several columns' if found else 'no column'} could hold the counts of calls: "
            f"{listing(found or columns)}; choose with --count-column"
        )
    return found if counted else []


def spacing(utc: np.ndarray, keep: np.ndarray, given: float | None, column: Column) -> float:
    rows = np.flatnonzero(keep)[np.argsort(utc[keep], kind="stable")]
    gaps = np.diff(utc[rows])
    step, share = _usual_gap(utc[rows]) if given is None else (round(given * SECOND), 1.0)
    if not step or (share < 0.5 and (gaps % step).any()):
        raise ValueError(
            "the file seems to hold counts, but its times are not evenly spaced; give --interval "
            "or, if each row is one call, --duration-column"
        )
    if (close := gaps < step).any():
        first, second = rows[close.argmax()], rows[close.argmax() + 1]
        raise ValueError(
            f"{column.quote(second)} is within the {step / SECOND:g} s interval of line "
            f"{column.lines[first]}; keep one row for each interval, or check --interval and "
            "--timezone"
        )
    return step / SECOND


def read(column: Column, interval: float, style: Style, rows: Rows) -> np.ndarray:
    values = _cells.numbers(column, style.decimal, style.usual)
    rows.notes.append(f"Counts are from {column.name!r}, for intervals of {interval:g} s.")
    hint = "; check --count-column and --decimal"
    rows.drop(np.isnan(values), "with a missing or unreadable count", column, hint)
    odd = (values < 0) | (values > 1e12) | (values != np.rint(values))
    rows.drop(odd, "with a count that is negative, huge or not whole", column, hint)
    return np.where(rows.keep, values, 0).astype(np.int64)

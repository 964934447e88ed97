"""Times without dates, with their days kept apart if some column marks them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmloss.call_log._meaning import verdict
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import DAY, THURSDAY
from mmloss.call_log._text.times import Times

FEWEST_ROWS = 5  # in a day, on average
_FEW_STEPS_BACK = 0.05  # of the rows, in a file that is in order of time


def unfolded(sheet: Sheet, times: Times, when: Fields, others: Fields) -> tuple[Times, Fields]:
    """The times, each on its day, and all the columns that they come from."""
    utc = times.utc[sheet.keep]
    mornings, weekdays = _mornings(utc), others.that(Field.holds_weekdays)
    marks = _marks(sheet, others, weekdays, mornings)
    if not marks:
        sheet.notes += times.notes
        through_midnight = utc[-1] < utc[0]
        if mornings.sum() > through_midnight:
            verdict.tell(sheet, Candidate("several_days"))
        return times, when

    periods = others.saying("period")
    day = np.zeros(len(sheet.keep), np.int64)
    cells = [column.cells[sheet.keep] for column in marks + periods]
    day[sheet.keep] = pd.MultiIndex.from_arrays(cells).factorize()[0]
    if weekdays:
        day[sheet.keep] = day[sheet.keep] if periods else _week_by_week(day[sheet.keep])
        day, times = _on_weekdays(sheet, day, weekdays[0]), replace(times, form="weekly")
    verdict.tell(sheet, Candidate("days_apart", marks))
    stamps = replace(times.stamps, day=times.stamps.day + day)
    return replace(times, utc=times.utc + day * DAY, stamps=stamps), marks.plus(periods + when)


def _mornings(utc: np.ndarray) -> np.ndarray:
    """The steps at which a file that is in order of time runs back to the start of a day."""
    steps = np.diff(utc)
    in_order = len(steps) > ENOUGH_ROWS and (steps < 0).mean() < _FEW_STEPS_BACK
    return in_order & (steps < -np.ptp(utc) / 2)


def _marks(sheet: Sheet, others: Fields, weekdays: Fields, mornings: np.ndarray) -> Fields:
    """The columns that mark the day: by their name, by their cells, or by changing each morning."""
    named = others.saying("date").unless(Field.named_as_duration)
    marks = named or weekdays or others.that(Field.looks_like, "date")
    marks = marks.without(marks.without(weekdays).unless(Field.differs_within, sheet.keep))
    if marks or not mornings.any():
        return marks
    return others.of_kind("number").not_saying("label").that(_changes_at, sheet.keep, mornings)


def _changes_at(column: Field, rows: np.ndarray, steps: np.ndarray) -> bool:
    cells = column.cells[rows]
    return np.array_equal(cells[1:] != cells[:-1], steps)


def _week_by_week(codes: np.ndarray) -> np.ndarray:
    """The name of a weekday comes back each week, so each long run of rows with it is a day."""
    runs = np.r_[0, np.diff(codes) != 0].cumsum()
    return runs if FEWEST_ROWS * runs[-1] < len(runs) else codes


def _on_weekdays(sheet: Sheet, day: np.ndarray, column: Field) -> np.ndarray:
    """The numbered days as days since 1970, each on the next date that has its weekday."""
    named = {cell: names.weekday(cell) for cell in set(column.cells)}
    weekday = np.array([named[cell] for cell in column.cells], float)
    sheet.drop(np.isnan(weekday), "with no readable weekday", column, "weekday")
    _, first, number = np.unique(day[sheet.keep], return_index=True, return_inverse=True)
    steps = np.diff(weekday[sheet.keep][first], prepend=THURSDAY).astype(np.int64)
    dates = np.zeros_like(day)
    dates[sheet.keep] = np.cumsum((steps - 1) % 7 + 1)[number]
    return dates

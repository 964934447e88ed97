"""A row for each interval: its count of calls, its queue, and its length."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmloss.call_log._meaning.row_rules import OFTEN, SHORTEST_ROUND, Grid, count_columns
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import DAY, SECOND

_LARGEST_COUNT = 1e12


def column_for_each_day(columns: Fields) -> Candidate | None:
    days = count_columns(columns)[1].that(_is_named_as_day)
    return Candidate("column_for_each_day", days) if len(days) > 1 else None


def calls_offered(columns: Fields) -> Candidate | None:
    counts = count_columns(columns)[0].not_saying("lost", "forecast", "served")
    return _largest("count", counts.preferring("offered"))


def calls_served(columns: Fields) -> Candidate | None:
    return _largest("served_count", count_columns(columns)[0].not_saying("lost", "forecast"))


def forecast_or_other_numbers(columns: Fields) -> Candidate:
    """Beside a forecast, a column named "actual" counts the calls that came."""
    named, unnamed = count_columns(columns)
    forecasts = named.saying("forecast").not_saying("lost")
    found = forecasts.plus(unnamed)
    if forecasts and unnamed.saying("actual"):
        found = unnamed.saying("actual")
    if not found:
        return Candidate("no_count", columns)
    return Candidate("count" if found.alone() else "several_counts", found)


COUNT = (column_for_each_day, calls_offered, calls_served, forecast_or_other_numbers)


def _is_named_as_day(column: Field) -> bool:
    return names.looks_like(column.name, "date") or names.weekday(column.name) is not None


def _largest(evidence: str, found: Fields) -> Candidate | None:
    """Of several columns that are named as counts, that of the calls offered is the largest."""
    if len(found) < 2:
        return Candidate(evidence, found) if found else None
    largest = found[int(np.argmax([np.nansum(column.numbers) for column in found]))]
    return Candidate("several_counts", found, offer={"count_column": largest.name})


def read_counts(sheet: Sheet, column: Field, utc: np.ndarray) -> np.ndarray:
    """The calls in each row. A fraction is a fault, unless the file looks like a forecast."""
    values, advice = column.numbers, ("decimal", "no_count")
    sheet.drop(np.isnan(values), "with a missing or unreadable count", column, *advice)
    odd = (values < 0) | (values > _LARGEST_COUNT)
    fractions = sheet.keep & (values != np.rint(values))
    is_one_day = np.ptp(utc[sheet.keep]) < DAY
    if fractions.any() and (is_one_day or fractions.sum() > sheet.keep.sum() / 2):
        sheet.note("Some counts are not whole, so they are taken for a forecast.")
    else:
        odd |= fractions
    sheet.drop(odd, "with a count that is negative, huge or not whole", column, *advice)
    return np.where(sheet.keep, values, 0.0)


@dataclass(frozen=True)
class Report:
    """`interval` is the length in seconds that the user or the labels give, if any."""

    grid: Grid
    time: Field
    count: Field
    counts: np.ndarray
    interval: float | None

    @property
    def step(self) -> int:
        return round(self.interval * SECOND) if self.interval else self.grid.gap


def repeated_time(report: Report) -> Candidate | None:
    grid = report.grid
    if grid.queues is not None:
        return None
    lines = report.time.lines[grid.sheet.keep][pd.Index(grid.utc).duplicated()]
    return Candidate("repeated_time", value=lines[0])


def several_queues(report: Report) -> Candidate | None:
    """The rows of one interval are added only if `where` lists the queues that they belong to."""
    sheet, queues = report.grid.sheet, Fields(report.grid.queues or [])
    if unasked := queues.unless(sheet.is_asked_for):
        where = sheet.where | {column.name: _without_totals(report, column) for column in unasked}
        return Candidate("several_queues", unasked, offer={"where": where})
    return Candidate("queues_added", queues) if queues else None


QUEUES = (repeated_time, several_queues)


def _without_totals(report: Report, column: Field) -> list[str]:
    keep = report.grid.sheet.keep
    sums = pd.Series(report.counts[keep]).groupby(column.cells[keep], sort=False).sum()
    is_total = np.isclose(2 * sums, sums.sum(), rtol=1e-12) & (len(sums) > 2)
    parts = [value for value in sums.index[~is_total] if not names.says(value, "total", "all")]
    return parts or list(sums.index)


def missing_intervals(report: Report) -> Candidate | None:
    grid = report.grid
    if report.interval or not (SHORTEST_ROUND <= grid.tick < grid.gap and grid.tick in grid.gaps):
        return None
    usual, least = grid.gap / SECOND, grid.tick / SECOND
    return Candidate("missing_intervals", value=(usual, least), offer={"interval": least})


def uneven_times(report: Report) -> Candidate | None:
    grid = report.grid
    is_uneven = not grid.gap or (grid.share < OFTEN and grid.tick != grid.gap)
    return Candidate("uneven_times") if is_uneven and not report.interval else None


def overlapping_intervals(report: Report) -> Candidate | None:
    grid = report.grid
    too_close = np.flatnonzero(grid.gaps < report.step)
    if not len(too_close):
        return None
    rows = np.flatnonzero(grid.sheet.keep)[np.unique(grid.utc, return_index=True)[1]]
    first, second = rows[too_close[0] :][:2]
    where = report.time.quote(second), report.step / SECOND, report.time.lines[first]
    return Candidate("overlapping_intervals", value=where)


def usual_gap(report: Report) -> Candidate:
    return Candidate("interval", Fields([report.count]), report.step / SECOND)


INTERVAL = (missing_intervals, uneven_times, overlapping_intervals, usual_gap)


def unlike_a_report(report: Report) -> Candidate | None:
    """The user has named the count or the interval, though the rows look like calls."""
    grid = report.grid
    is_fit = any([grid.times.label_length, len(grid.utc) < ENOUGH_ROWS, grid.share >= OFTEN])
    if is_fit or grid.is_report_of(report.count):
        return None
    return Candidate("no_report", Fields([report.count]))


def unused_staffing(report: Report) -> Candidate | None:
    grid = report.grid
    staffing = grid.others.saying("staffing").unless(Field.named_as_duration)
    unused = staffing.unless(grid.sheet.is_asked_for)
    return Candidate("staffing_unused", unused) if unused else None


CHECKS = (unlike_a_report, unused_staffing)

"""The mean handling time in each row of a report."""

import numpy as np

from mmloss.call_log._meaning import spans, verdict
from mmloss.call_log._meaning.reports import Report
from mmloss.call_log._meaning.row_rules import count_columns
from mmloss.call_log._meaning.sheet import LENGTH_KINDS, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names

_FEWEST_FOR_SPREAD = 10  # rows
_CLEARLY_LESS = 0.8
_USUAL_MEAN = 60  # seconds: most handling times are longer
_MEAN_IN_DAYS = 0.1  # a smaller mean is a fraction of a day
_LONG_MEAN = 1800  # seconds
_SHORTEST_MEAN, _LONGEST_MEAN = 15, 7200  # seconds; a mean outside is probably in another unit


def named_as_handling_time(report: Report) -> Candidate | None:
    named = _able(report).that(Field.named_as_duration)
    found = (named.saying("handling") or named.preferring("whole")).preferring("mean")
    if len(found) < 2:
        return Candidate("length", found) if found else None
    parts = found.saying("work").not_saying("handling", "whole")
    return Candidate("several_handling_times", found, offer={"duration_columns": parts.offered()})


def like_a_handling_time(report: Report) -> Candidate | None:
    """In a language that is not known, other counts rise with the calls, and a mean does not."""
    able, grid = _able(report), report.grid
    written = able.of_kind("clock", "duration").unless(spans.is_moment, grid.sheet, grid.times)
    numbers = Fields()
    if not report.count.says(*names.COUNTS):
        numbers = count_columns(able)[1].plus(able.of_kind("number").saying("mean"))
    found = written.plus(numbers.that(_is_like_a_mean, report.counts))
    offer = {"duration_columns": (written or found.saying("mean")).alone().offered()}
    return Candidate("unnamed_handling_times", found, offer=offer) if found else None


def unused_numbers(report: Report) -> Candidate | None:
    unused = count_columns(_able(report))[1]
    return Candidate("no_handling_time", unused) if unused else None


RULES = (named_as_handling_time, like_a_handling_time, unused_numbers)


def _able(report: Report) -> Fields:
    return report.grid.others.of_kind(*LENGTH_KINDS).not_saying("wait", "extreme", "end")


def _is_like_a_mean(column: Field, counts: np.ndarray) -> bool:
    is_long = np.nanmedian(column.numbers) >= _USUAL_MEAN
    return bool(is_long and _spread_per_call(column.numbers, counts) > _CLEARLY_LESS)


def _spread_per_call(values: np.ndarray, counts: np.ndarray) -> float:
    """The relative spread of values / counts, over that of the values. Below 1 for totals."""
    known = (values > 0) & (counts > 0)
    if known.sum() < _FEWEST_FOR_SPREAD or not np.ptp(values[known]):
        return np.inf
    return float(np.std(np.log(values[known] / counts[known])) / np.std(np.log(values[known])))


def _is_total(column: Field, values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a handling time is that of all the interval's calls, and not their mean."""
    if column.says("mean"):
        return False
    if column.says("total") and np.nansum(values) / max(np.nansum(counts), 1) >= _SHORTEST_MEAN:
        return True
    if spans.are_sums(values, counts):
        return True
    is_too_long = np.nansum(values) > _LONG_MEAN * np.isfinite(values).sum()
    return _spread_per_call(values, counts) < (1 if is_too_long else _CLEARLY_LESS)


def means(sheet: Sheet, columns: Fields, counts: np.ndarray, unit: float | None) -> np.ndarray:
    """The mean seconds a call in each row. A row without one gets the mean of all calls."""
    found = np.sum([_per_call(sheet, column, counts, unit) for column in columns], axis=0)
    busy = sheet.keep & (counts > 0)
    known = busy & (found > 0)
    if not known.any() or 2 * counts[known].sum() < counts.sum():
        verdict.tell(sheet, Candidate("mostly_empty", columns))
    overall = np.average(found[known], weights=counts[known])
    is_bare = not unit and columns.that(Field.has_no_unit) == columns
    if is_bare and not _SHORTEST_MEAN <= overall <= _LONGEST_MEAN:
        offer = {"duration_unit": _likeliest_unit(columns, overall)}
        verdict.tell(sheet, Candidate("unit_in_doubt", columns, offer=offer))
    if missing := busy.sum() - known.sum():
        sheet.note(f"Rows with calls but no handling time get the mean: {missing:,}.")
    return np.where(known, found, overall)


def _per_call(sheet: Sheet, column: Field, counts: np.ndarray, unit: float | None) -> np.ndarray:
    served = count_columns(sheet.columns)[0].saying("served").not_saying("lost")
    handled, calls = (served[0].numbers, "calls served") if served else (counts, "calls")
    values = spans.seconds(column, unit)
    spans.note_source(sheet, "Handling times are from", column, unit)
    if _is_total(column, values, handled):
        sheet.note(f"They are totals over the {calls}.")
        values = values / np.where(handled > 0, handled, np.nan)
    return np.nan_to_num(values)


def _likeliest_unit(columns: Fields, mean: float) -> str:
    if mean > _LONGEST_MEAN:
        return "ms"
    return "d" if mean < _MEAN_IN_DAYS or columns.saying("stay") else "min"

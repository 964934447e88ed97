"""Spans of time, for calls and reports alike: their seconds, their rounding, and moments apart."""

import re
from dataclasses import replace

import numpy as np

from mmloss.call_log._meaning.sheet import FEW_PERCENT, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._text import cells, clock, names
from mmloss.call_log._text.stamps import DAY, HOUR
from mmloss.call_log._text.times import Times

UNITS = {1.0: "seconds", 1e-3: "milliseconds", 60.0: "minutes", HOUR: "hours", DAY: "days"}
YEAR = 365 * DAY
IDLE = 0.01  # erlangs: nobody plans for so little, so the unit is in doubt
_FINEST = 1e-3  # seconds
_NOISE = 2  # ticks, over the root of the number of rows
_TICKS_APART = 1.5  # two rounded times and a rounded length may differ by so much
_FEWEST_TIMES, _FEWEST_FOR_SCATTER = 3, 10  # rows
# The scatter of a column about the arrivals, over its own. A duration's name asks for more proof.
_CLOSE, _VERY_CLOSE = 0.8, 0.25


def seconds(column: Field, unit: float | None) -> np.ndarray:
    """The durations in a column. Bare numbers are in this unit, or else in that of the name."""
    return _read(column, unit)[0]


def note_source(sheet: Sheet, opening: str, column: Field, unit: float | None) -> None:
    """Say how a column of durations was read."""
    how = _read(column, unit)[1]
    advice = ["hours"] if how.endswith("mm:ss") else []
    sheet.note(f"{opening} {column.name!r}{how}.", *advice)


def _read(column: Field, unit: float | None) -> tuple[np.ndarray, str]:
    unit = unit or names.unit(column.name) or 1.0
    values = column.numbers * unit
    how = f", in {UNITS.get(unit, f'units of {unit:g} s')}" if np.isfinite(values).any() else ""
    if np.isfinite(values).all():
        return values, how
    hours_first = unit == HOUR or bool(re.search(r"h:mm(?!:)", column.name.lower()))
    written, is_short = cells.durations(column, hours_first)
    if is_short:
        how += ", as h:mm" if hours_first else ", as mm:ss"
    return np.where(np.isnan(values), written, values), how


def lag(start: Times, end: Times) -> np.ndarray:
    """Seconds from one moment to another in each row; NaN where either is missing."""
    return np.where(start.readable & end.readable, (end.utc - start.utc) / clock.SECOND, np.nan)


def until(sheet: Sheet, column: Field, times: Times) -> np.ndarray | None:
    """Seconds from each arrival to the moment in the column; None if that is on another clock."""
    dates = sheet.columns.of_kind("date").saying("end") if column.kind == "clock" else Fields()
    columns = dates.first().plus([column])
    ends = sheet.read_times(columns, times)
    is_unplaced = np.isnan(ends.stamps.offset).all() != np.isnan(times.stamps.offset).all()
    if ends.form != times.form or (is_unplaced and not sheet.style.zone):
        return None
    lags = lag(times, replace(ends, readable=ends.readable & ~ends.unsure))
    # Among stays of hours, an end before its start is on the next day; among calls, it is a slip.
    is_overnight = columns[0].kind == "clock" and np.nansum(np.abs(lags) - HOUR) > 0
    return np.where(is_overnight & (lags < 0), lags + DAY, lags)


def tick(values: np.ndarray) -> float:
    """The step to which these seconds are rounded."""
    steps = np.rint(values[abs(values) < YEAR] / _FINEST).astype(np.int64)
    return _FINEST * max(int(np.gcd.reduce(steps, initial=0)), 1)


def within_a_tick(lengths: np.ndarray, lags: np.ndarray, step: float) -> bool:
    """Whether nearly all lengths equal their lags, as far as a clock with this step shows."""
    known = np.isfinite(lengths + lags)
    is_close = np.abs(lengths - lags)[known] <= _TICKS_APART * step
    return bool((lengths[known] > 0).any() and is_close.mean() >= NEARLY_ALL)


def noise(lags: np.ndarray) -> float:
    """How far rounding may move the mean of these lags. It moves starts and ends alike."""
    return _NOISE * tick(lags) / np.sqrt(max(np.isfinite(lags).sum(), 1))


def are_one_span(lengths: np.ndarray, lags: np.ndarray) -> bool:
    """Whether two columns measure the same thing, each to its own rounding.

    That says nothing of their loads: billed minutes pass, and may be half as much again. Lags that
    are too coarse to follow the lengths can still show their mean.
    """
    if not within_a_tick(lengths, lags, max(tick(lengths), tick(lags), 1)):
        return False
    if tick(lengths) < tick(lags) and abs(np.nanmean(lengths - lags)) <= noise(lags):
        return True
    is_close = np.abs(lengths - lags) <= np.nanquantile(np.abs(lengths - lags), NEARLY_ALL)
    lengths, lags = lengths[is_close], lags[is_close]
    return bool(np.std(lengths - lags) <= np.std(lags) / 2 and lengths.mean() > lags.mean() / 2)


def adds_a_least_charge(billed: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether the two differ only in that the many short calls are billed as one longer length."""
    least = billed[billed > 0].min(initial=np.inf)
    is_short = (lengths > 0) & (lengths < least)
    if not FEW_PERCENT < is_short.mean() < NEARLY_ALL:
        return False
    is_finer = tick(billed) < tick(lengths)  # than the lengths, which a bill for them never is
    return not is_finer and are_one_span(billed, np.where(is_short, least, lengths))


def are_sums(values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether the rows with several calls are longer in about that proportion."""
    one, several = (counts == 1) & (values > 0), (counts > 1) & (values > 0)
    if min(one.sum(), several.sum()) < _FEWEST_FOR_SCATTER:
        return False
    return bool(values[several].mean() / values[one].mean() > np.sqrt(counts[several].mean()))


def follows(column: Field, sheet: Sheet, times: Times) -> bool:
    """Whether the numbers grow with the arrivals, which no length of time does."""
    return column.grows(np.where(sheet.keep, times.utc, np.nan))


def is_moment(column: Field, sheet: Sheet, times: Times) -> bool:
    """Whether the column says when, and not how long."""
    if column.kind == "number":
        return _is_moment_in_numbers(column, sheet, times)
    if column.kind != "clock":
        return column.kind in ("stamp", "date")
    if _is_named_as_end(column) or times.form == "plain":
        return _is_named_as_end(column)
    return _is_time_of_day(column, sheet, times)


def _is_named_as_end(column: Field) -> bool:
    return column.says("end") and not column.says("whole", "label")


def _is_moment_in_numbers(column: Field, sheet: Sheet, times: Times) -> bool:
    if column.is_epoch():
        return not column.says("whole", "label")
    is_plain = times.form == "plain"
    if is_plain and not column.says("label", *names.LENGTHS):
        return _is_named_as_end(column) or _trails(column, sheet, times)
    is_step = column.says("start", "answer") and not column.named_as_duration()
    # A spreadsheet's day numbers have fractions.
    may_be_time = is_plain or not column.looks_like("whole_number")
    return may_be_time and (_is_named_as_end(column) or is_step)


def _trails(column: Field, sheet: Sheet, times: Times) -> bool:
    """Whether plain numbers keep a little ahead of the arrivals, on the same clock."""
    if not follows(column, sheet, times):
        return False
    ends = sheet.read_times([column], times)
    known = sheet.keep & ends.readable
    lags = (ends.utc - times.utc)[known]
    is_close = known.any() and lags.std() < _VERY_CLOSE * times.utc[known].std()
    return bool(is_close and np.mean(lags >= 0) >= NEARLY_ALL)


def _is_time_of_day(column: Field, sheet: Sheet, times: Times) -> bool:
    """A length of time does not depend on the hour; a time of day follows the arrival's."""
    written = sheet.read_times([column], times).stamps.clock
    known = np.isfinite(written) & sheet.keep
    if known.sum() < _FEWEST_TIMES or np.mean(seconds(column, None) > DAY) > FEW_PERCENT:
        return False
    written, arrival = written[known], times.stamps.clock[known]
    closeness = np.inf
    if len(written) >= _FEWEST_FOR_SCATTER:
        closeness = _scatter(written - arrival) / _scatter(written)
    if column.says(*names.LENGTHS):
        return bool(closeness < _VERY_CLOSE)
    return bool(closeness < _CLOSE or np.mean(written >= arrival) >= NEARLY_ALL)


def _scatter(times_of_day: np.ndarray) -> float:
    """The variance of times around the dial, on which 23:59 is next to 00:00. Never zero."""
    return max(1 - abs(np.exp(2j * np.pi * times_of_day / DAY).mean()), 1e-12)

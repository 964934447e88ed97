"""Lengths of time, for calls and reports alike: how they are told from moments, and their unit."""

import re

import numpy as np

from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._meaning.sheet import FEW_PERCENT, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._text import cells, names
from mmloss.call_log._text.stamps import DAY, HOUR
from mmloss.call_log._text.times import Times

UNITS = {1.0: "seconds", 1e-3: "milliseconds", 60.0: "minutes", HOUR: "hours", DAY: "days"}
IDLE = 0.01  # erlangs: nobody plans for so little, so the unit is in doubt
# Advice that goes with the questions and refusals.
CHOOSE_OR_SUM = "Choose with duration_columns=; several are summed."
NAME_ONE = "Name one with duration_columns=, or do without: holding_times=False."
DO_WITHOUT = "Do without them: holding_times=False."
_FEWEST_TIMES, _FEWEST_FOR_SCATTER = 3, 10  # rows
# The scatter of a column about the arrivals, over its own. A duration's name asks for more proof.
_CLOSE, _VERY_CLOSE = 0.8, 0.25


def seconds(column: Field, unit: float | None) -> tuple[np.ndarray, str]:
    """The durations in one column, and a clause on how they were read."""
    unit = unit or names.unit(column.name) or 1.0
    values = column.numbers * unit
    how = f", in {UNITS.get(unit, f'units of {unit:g} s')}" if np.isfinite(values).any() else ""
    if np.isfinite(values).all():
        return values, how
    hours_first = unit == HOUR or bool(re.search(r"h:mm(?!:)", column.name.lower()))
    written, short = cells.durations(column, hours_first)
    if short:
        how += ", as h:mm" if hours_first else ', as mm:ss (for h:mm, give duration_unit="h")'
    return np.where(np.isnan(values), written, values), how


def follows(sheet: Sheet, column: Field, times: Times) -> bool:
    """Whether the numbers grow with the arrivals, which no length of time does."""
    return column.grows(np.where(sheet.keep, times.utc, np.nan))


def unit_question(columns: Fields, likeliest: str | None) -> AmbiguousLogError:
    doubt = "the durations have no unit, and are unlikely to be seconds"
    advice = "Give ms, s, min, h or d as duration_unit="
    return columns.question(doubt, advice, duration_unit=likeliest)


def is_moment(sheet: Sheet, column: Field, times: Times) -> bool:
    """Whether the column says when, and not how long."""
    if column.kind not in ("number", "clock"):
        return column.kind in ("stamp", "date")
    named_otherwise = column.says("whole", "label")
    named_end = column.says("end") and not named_otherwise
    if column.kind == "number":
        if column.is_epoch():
            return not named_otherwise
        if times.form == "plain" and not (named_otherwise or column.says(*names.LENGTHS)):
            return named_end or _trails(sheet, column, times)
        # A spreadsheet's day numbers have fractions.
        is_step = column.says("start", "answer") and not column.named_as_duration()
        is_day_number = not column.looks_like("whole_number")
        return (named_end or is_step) and (times.form == "plain" or is_day_number)
    if named_end or times.form == "plain":
        return named_end
    # A length of time does not depend on the hour; a time of day follows the arrival's.
    clock = sheet.read_times([column], times).stamps.clock
    known = np.isfinite(clock) & sheet.keep
    over_a_day = np.mean(seconds(column, None)[0] > DAY) > FEW_PERCENT
    if known.sum() < _FEWEST_TIMES or over_a_day:
        return False
    clock, arrival = clock[known], times.stamps.clock[known]
    closeness = (
        _scatter(clock - arrival) / _scatter(clock) if len(clock) >= _FEWEST_FOR_SCATTER else np.inf
    )
    if column.says(*names.LENGTHS):
        return bool(closeness < _VERY_CLOSE)
    return bool(closeness < _CLOSE or np.mean(clock >= arrival) >= NEARLY_ALL)


def _trails(sheet: Sheet, column: Field, times: Times) -> bool:
    """Whether plain numbers keep a little ahead of the arrivals, on the same clock."""
    if not follows(sheet, column, times):
        return False
    ends = sheet.read_times([column], times)
    known = sheet.keep & ends.readable
    lags = (ends.utc - times.utc)[known]
    is_close = known.any() and lags.std() < _VERY_CLOSE * times.utc[known].std()
    return bool(is_close and np.mean(lags >= 0) >= NEARLY_ALL)


def _scatter(clock: np.ndarray) -> float:
    """The variance of times around the dial, on which 23:59 is next to 00:00. Never zero."""
    return max(1 - abs(np.exp(2j * np.pi * clock / DAY).mean()), 1e-12)

"""Read the time of each row, from the columns that the user or `time_rules` have chosen."""

from dataclasses import replace

import numpy as np

from mmloss.call_log._meaning import days, time_rules, verdict
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.times import Times

_MOST_ROWS_EXPLAINED = 100_000
_CENTURY = 4e9  # seconds, and a little over
_SEASONS = 2  # midnight in UTC is one local time in winter, and another in summer


def read(sheet: Sheet, chosen: Fields, taken: Fields) -> tuple[Times, Fields]:
    """The times and their columns, with the rows that have none left out."""
    if chosen.without(taken) != chosen:
        raise ValueError("time_columns= names a column that is named for another purpose too")
    when = _columns(sheet, chosen, taken)
    minutes = _minutes(sheet.columns.without(when + taken), when)
    times = sheet.read_times([when[0], _joined(when[1], minutes[0])] if minutes else when)
    if when.alone() and times.form == "dated":
        _doubt_dates_alone(sheet, times, when, chosen, taken)
    when = when.plus(minutes)
    sheet.note(f"Times are from {when.listing()}.")
    _drop_rows_without_time(sheet, times, when)
    if times.form == "clock":
        return days.unfolded(sheet, times, when, sheet.columns.without(when + taken))
    sheet.notes += times.notes
    reason = "at a local time that a change of the clock skips or repeats"
    sheet.drop(times.unsure, reason, when[-1], "timezone")
    return times, when


def _columns(sheet: Sheet, chosen: Fields, taken: Fields) -> Fields:
    """A time, with its date before it if that stands apart."""
    if len(chosen) == 2:
        return chosen
    file = time_rules.Moments(sheet, sheet.columns.without(taken))
    time = chosen or verdict.settle(sheet, time_rules.WHEN, file).columns
    dates = time_rules.dates_of(sheet, time[0])
    if len(dates) > 1:
        verdict.tell(sheet, Candidate("several_dates", dates.plus(time)))
    return dates.plus(time)


def _minutes(others: Fields, when: Fields) -> Fields:
    """The column of minutes, if the time is a date and an hour."""
    if not Fields(when[1:]).of_kind("number").that(_stays_below, 24):
        return Fields()
    return others.of_kind("number").saying("minute").that(_stays_below, 60)


def _stays_below(column: Field, limit: int) -> bool:
    return bool(np.nanmax(column.numbers) < limit)


def _joined(hours: Field, minutes: Field) -> Field:
    pairs = zip(hours.cells, minutes.cells, strict=True)
    return replace(hours, cells=np.array([f"{h}:{m:0>2}" for h, m in pairs], object))


def _drop_rows_without_time(sheet: Sheet, times: Times, when: Fields) -> None:
    header, total = np.zeros((2, len(sheet.keep)), bool)
    for row in np.flatnonzero(~times.readable)[:_MOST_ROWS_EXPLAINED]:
        header[row] = names.key(when[0].cells[row]) == names.key(when[0].name)
        total[row] = any(names.says(c.cells[row][:20], "total", "mean") for c in sheet.columns)
    sheet.drop(header, "repeating the header", when[0])
    sheet.drop(total, "of totals", when[0])
    sheet.drop(sheet.wide, "with more cells than the header", when[0], "header")
    advice = "date_order", "time"
    sheet.drop(np.isnan(times.stamps.day), "with a missing or unreadable time", when[0], *advice)
    sheet.drop(~times.readable, "with a missing or unreadable time of day", when[-1], *advice)


def _doubt_dates_alone(
    sheet: Sheet, times: Times, date: Fields, chosen: Fields, taken: Fields
) -> None:
    """Dates that all have one time of day may have the true one in another column."""
    clock, day = times.stamps.clock[times.readable], times.stamps.day[times.readable]
    enough = min(ENOUGH_ROWS, days.FEWEST_ROWS * len(np.unique(day)))
    if len(np.unique(clock)) > _SEASONS or len(day) < enough:
        return
    others = sheet.columns.without(date)
    clocks = _clocks(others if chosen else others.without(taken))
    packed = clocks.saying("of_day").that(Field.looks_like, "whole_number")
    evident = (clocks.of_kind("clock") or packed).alone()
    if clocks:
        offer = {"time_columns": date.plus(evident).names} if evident else {}
        evidence = "time_of_day_unused" if chosen else "time_of_day_apart"
        verdict.tell(sheet, Candidate(evidence, date.plus(clocks), offer=offer))


def _clocks(others: Fields) -> Fields:
    """The columns that may hold times of day, also in a form that cannot be read."""
    written = others.of_kind("clock").not_saying("whole", "mean", "end")
    named = others.saying("bare_time").without(others.of_kind("number"))
    unread = others.of_kind("number", "text", "date").not_saying("label", *names.LENGTHS)
    return written.that(Field.looks_like, "over_two_hours") or named or unread.that(_may_be_clock)


def _may_be_clock(column: Field) -> bool:
    """Whether the cells are written like 9.30 or 930, or are hours under the name of a time."""
    if column.kind == "date" and column.says("date", "start", "end"):
        return False
    if column.kind != "number" or not column.looks_like("whole_number", NEARLY_ALL):
        return column.looks_like("any_time", NEARLY_ALL)
    hours, minutes = np.divmod(column.numbers[np.isfinite(column.numbers)], 100)
    is_packed = all([hours.max() < 24, minutes.max() < 60, np.ptp(hours) > 1])
    return is_packed or (column.says("of_day") and _stays_below(column, 24))


def check_names(sheet: Sheet, when: Fields, meaning: str) -> None:
    """Warn if the names of the columns do not agree with what their times are taken for."""
    named = {
        "starts": when.saying("start").not_saying("end"),
        "ends": when.saying("end").not_saying("start"),
    }
    if all(named.values()) or len(when.of_kind("stamp")) > 1:
        verdict.tell(sheet, Candidate("joined_moments", when))
    elif meaning in named and any(named.values()) and not named[meaning]:
        verdict.tell(sheet, Candidate("against_name", when, meaning))


def from_gaps(sheet: Sheet, times: Times, column: Field) -> Times:
    if times.form != "plain":
        raise ValueError(f"gaps must be plain numbers, which {column.name!r} does not hold")
    gaps = column.numbers * (names.unit(column.name) or 1)
    sheet.drop(gaps < 0, "with a negative gap", column, "gaps")
    seconds = np.where(sheet.keep, gaps, 0).cumsum()
    if seconds[-1] > _CENTURY:
        raise ValueError(f"the gaps in {column.name!r} add up to over a century")
    sheet.note("The numbers are the gaps between arrivals, in the order of the file.")
    return replace(times, utc=np.rint(seconds * SECOND).astype(np.int64))

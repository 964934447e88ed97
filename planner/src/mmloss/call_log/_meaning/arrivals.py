"""The time of each row: which columns hold it, and whether it is an arrival at all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import DAY, SECOND, THURSDAY
from mmloss.call_log._text.times import Times

_MOST_ROWS_EXPLAINED = 100_000
_CENTURY = 4e9  # seconds, and a little over
_SHORTEST_WAIT, _LONGEST_WAIT = 2, 3600  # mean seconds; longer ahead, it is a booking
_ERRATIC = 0.7  # of the rises from row to row that the best-sorted column has
_TICKS_APART = 1.5  # two rounded times and a rounded length may differ by so much
_FEW_STEPS_BACK = 0.05  # of the rows, in a file that is in order of time
_SHORTEST_DAY = 5  # rows, on average, if each run of one weekday is a day
_SHUFFLED = 0.2  # of the steps go against the others
_SKEWED = 0.3  # of the range: a median below this is not that of an even spread


def read(sheet: Sheet, when: Fields, taken: Fields) -> tuple[Times, Fields]:
    """The times and their columns, with the rows that have none left out."""
    if any(column in taken for column in when):
        raise ValueError("time_columns= names a column that is named for another purpose too")
    is_chosen = bool(when)
    if len(when) < 2:
        when = _with_date(sheet, when[0] if when else _choose(sheet, sheet.columns.without(taken)))
    minutes = _minutes(sheet.columns.without(when + taken), when)
    times = sheet.read_times([when[0], _joined(when[1], minutes[0])] if minutes else when)
    if len(when) == 1 and times.form == "dated":
        others = sheet.columns.without([] if is_chosen else taken)
        _check_for_time_of_day(sheet, times, when[0], others, is_chosen)
    when = when.plus(minutes)
    sheet.notes.append(f"Times are from {when.listing()}.")
    header, total = np.zeros((2, len(sheet.keep)), bool)
    for row in np.flatnonzero(~times.readable)[:_MOST_ROWS_EXPLAINED]:
        header[row] = names.key(when[0].cells[row]) == names.key(when[0].name)
        total[row] = any(names.says(c.cells[row][:20], "total", "mean") for c in sheet.columns)
    sheet.drop(header, "repeating the header", when[0])
    sheet.drop(total, "of totals", when[0])
    hint = "check the header, and put quotation marks around cells that hold the delimiter"
    sheet.drop(sheet.wide, "with more cells than the header", when[0], hint)
    hint = "check time_columns= and date_order="
    sheet.drop(np.isnan(times.stamps.day), "with a missing or unreadable time", when[0], hint)
    sheet.drop(~times.readable, "with a missing or unreadable time of day", when[-1], hint)
    if times.form == "clock":
        return _unfolded(sheet, times, when, sheet.columns.without(when + taken))
    sheet.notes += times.notes
    reason = "at a local time that a change of the clock skips or repeats"
    sheet.drop(times.unsure, reason, when[-1], "check timezone=")
    return times, when


def _minutes(others: Fields, when: Fields) -> Fields:
    """The column of minutes, if the time is a date and an hour."""
    if len(when) < 2 or when[1].kind != "number" or not np.nanmax(when[1].numbers) < 24:
        return Fields()
    return others.of_kind("number").saying("minute").that(lambda c: np.nanmax(c.numbers) < 60)


def _joined(hours: Field, minutes: Field) -> Field:
    pairs = zip(hours.cells, minutes.cells, strict=True)
    return replace(hours, cells=np.array([f"{h}:{m:0>2}" for h, m in pairs], object))


def _may_be_clock(column: Field) -> bool:
    """Whether the cells are written like 9.30 or 930, or are hours under the name of a time."""
    if column.kind != "number" or not column.looks_like("whole_number", NEARLY_ALL):
        is_date = column.kind == "date" and column.says("date", "start", "end")
        return column.looks_like("any_time", NEARLY_ALL) and not is_date
    hours, minutes = np.divmod(column.numbers[np.isfinite(column.numbers)], 100)
    is_packed = hours.max() < 24 and minutes.max() < 60 and np.ptp(hours) > 1
    return is_packed or (column.says("of_day") and hours.max() == 0 and minutes.max() < 24)


def _check_for_time_of_day(
    sheet: Sheet, times: Times, date: Field, others: Fields, is_chosen: bool
) -> None:
    """Dates that all have one time of day, in winter and in summer, may have the true one apart."""
    clocks = others.of_kind("clock").not_saying("whole", "mean", "end")
    clocks = clocks.that(lambda c: c.looks_like("over_two_hours"))
    named = others.that(lambda c: names.words(c.name) == ("time",) and c is not date)
    clocks = clocks or named.not_saying("date").unless(lambda c: c.kind == "number")
    different = np.unique(times.stamps.clock[times.readable])
    rows, days = times.readable.sum(), len(np.unique(times.stamps.day[times.readable]))
    if len(different) > 2 or rows < min(ENOUGH_ROWS, _SHORTEST_DAY * days):
        return
    unread = others.without([date]).of_kind("number", "text", "date")
    if not (clocks := clocks or unread.not_saying("label", *names.LENGTHS).that(_may_be_clock)):
        return
    doubt = f"the times of day of {date.name!r} may be in another column"
    if not is_chosen:
        advice = "Give the date and a time such as 09:30, or the date alone, with time_columns="
        packed = clocks.saying("of_day").that(lambda c: c.looks_like("whole_number"))
        evident = clocks.of_kind("clock") or packed
        both = [date.name, evident[0].name] if evident.sole() else None
        raise clocks.question(doubt, advice, time_columns=both)
    sheet.notes.append(f"Warning: {doubt}, {clocks.listing()}; add it to time_columns=")


def _choose(sheet: Sheet, columns: Fields) -> Field:
    """The column with the best evidence, from its name and the form of its cells."""
    dates, stamps = columns.of_kind("date"), columns.of_kind("stamp")
    clocks = columns.of_kind("clock").not_saying("mean", *names.LENGTHS)
    clocks = clocks.unless(lambda c: c.looks_like("under_two_hours")) or clocks
    clocks += columns.of_kind("clock").saying("start").without(clocks)
    numbers = columns.of_kind("number").not_saying("label", "whole")
    epochs = numbers.that(Field.is_epoch)
    timed = numbers.saying("start", "time").unless(Field.named_as_duration)
    timed = timed.not_saying("count", "date").plus(numbers.saying("gap"))
    if dates:
        timed = timed.that(lambda c: _is_time_of_day(sheet, c))
    else:
        timed = timed.saying("start") or timed
    moments = stamps.plus(clocks).plus(epochs)
    by_strength = [
        stamps.plus(clocks).saying("start").not_saying("between"),
        stamps,
        # "From" is a telephone number more often than a time.
        epochs.saying("start").unless(lambda c: names.words(c.name) == ("from",)),
        clocks.saying("time").unless(Field.named_as_duration),
        clocks if dates else Fields(),
        epochs.saying("time"),
        timed,
        epochs,
        clocks,
        numbers if len(columns) == 1 else Fields(),
    ]
    starts = [found.not_saying("end") for found in by_strength]
    start_dates = (dates.saying("start") or dates).not_saying("end")
    ends = (moments or numbers.plus(dates)).saying("end")
    # A date alone, beside a time of day that ends the call, is the date of that end.
    last_resorts = [ends, start_dates] if clocks else [start_dates, ends]
    for found in filter(None, starts + last_resorts):
        found = found.not_saying("between") or found
        best = found[0] if len(found) == 1 else _earliest(sheet, found, len(moments or dates))
        if best.says("start"):
            _check_for_request(sheet, best, moments.without(found).not_saying("end", "between"))
        return best

    doubt = "no column is evidently the time of arrival"
    able = columns.of_kind("number").not_saying("label", *names.COUNTS, *names.LENGTHS)
    if able := able.unless(Field.is_index):
        rising = able.that(
            lambda c: np.all(np.diff(c.numbers) >= 0) and c.numbers[-1] > c.numbers[0]
        )
        raise columns.question(doubt, "Name it with time_columns=", time_columns=rising.sole())
    raise ValueError(
        columns.shown(doubt, "A log needs a column of dates and times, or of seconds.")
    )


def _check_for_request(sheet: Sheet, start: Field, moments: Fields) -> None:
    """A start that always comes a little after another moment may be that of the service."""
    for column in moments.that(lambda c: c.kind == start.kind and c.says("time")):
        earlier, later = (sheet.read_times(_with_date(sheet, c)) for c in (column, start))
        leads = _share_after(earlier, later) >= NEARLY_ALL
        if leads and _SHORTEST_WAIT < np.nanmean(lag(earlier, later)) < _LONGEST_WAIT:
            doubt = "the arrival may be the earlier of these, and the other the end of its wait"
            raise Fields([column, start]).question(doubt, time_columns=[column.name])


def _earliest(sheet: Sheet, found: Fields, moments: int) -> Field:
    """Of two moments the earlier is the start; of more, only if a duration confirms it."""
    times = [sheet.read_times(_with_date(sheet, column)) for column in found]
    leads = [min(_share_after(start, end) for end in times) for start in times]
    rises = [(np.diff(moment.utc[moment.readable]) >= 0).sum() for moment in times]
    best = int(np.argmax(leads))
    # A duration written as 0:03:20 comes before every time of day, but does not rise as they do.
    erratic = found[best].kind == "clock" and rises[best] < _ERRATIC * max(rises)
    if leads[best] < NEARLY_ALL or erratic:
        sorted_best = found.that(lambda c: rises[found.index(c)] == max(rises))
        likeliest = None if sorted_best.of_kind("date") else sorted_best.sole()
    else:
        lengths = [column.numbers for column in sheet.columns.of_kind("number")]
        lags = [lag(times[best], other) for other in times if other is not times[best]]
        if (
            moments == 2
            or not np.nansum(lags)
            or any(agrees(length, gap) for length in lengths for gap in lags)
        ):
            return found[best]
        likeliest = [found[best].name]
    raise found.question("several columns could hold the time of arrival", time_columns=likeliest)


def lag(start: Times, end: Times) -> np.ndarray:
    """Seconds from one moment to another in each row; NaN where either is missing."""
    return np.where(start.readable & end.readable, (end.utc - start.utc) / SECOND, np.nan)


def _share_after(start: Times, end: Times) -> float:
    """The share of the rows with a start that have an end, and no earlier one."""
    lags = lag(start, end)[start.readable & end.readable]
    filled = start.readable.sum() >= NEARLY_ALL * end.readable.sum()
    return float((lags >= 0).mean()) if len(lags) and filled else 0.0


def agrees(lengths: np.ndarray, lags: np.ndarray, tick: float = 1.0) -> bool:
    """Whether lengths equal lags, as far as a clock with this tick shows, where both are known."""
    known = np.isfinite(lengths + lags)
    close = np.abs(lengths - lags)[known] <= _TICKS_APART * tick
    return bool((lengths[known] > 0).any() and close.mean() >= NEARLY_ALL)


def _is_time_of_day(sheet: Sheet, column: Field) -> bool:
    """Written as 09:30 or, beside a date and under the name of a time, as 9 or 930."""
    if column.kind != "number" or not sheet.columns.of_kind("date"):
        return column.kind == "clock"
    if column.named_as_duration() or column.says("date", *names.COUNTS):
        return False
    return column.says("time", "start") and column.looks_like("packed_time", NEARLY_ALL)


def _with_date(sheet: Sheet, time: Field) -> Fields:
    """A column of times of day goes with the column of dates, if there is one."""
    if not _is_time_of_day(sheet, time):
        return Fields([time])
    for kind in ("date", "stamp"):
        dates = sheet.columns.of_kind(kind)
        own = dates.saying("end" if time.says("end") else "start")
        dates = own or dates.not_saying("end", "between")
        if len(dates) > 1:
            doubt = "several columns could hold the date"
            advice = "Give the date and the time with time_columns="
            raise dates.question(doubt, advice, time_columns=None)
        if dates:
            break
    return dates.plus([time])


def _unfolded(sheet: Sheet, times: Times, when: Fields, others: Fields) -> tuple[Times, Fields]:
    """Times without dates, with the days kept apart if some column marks them."""
    weekdays = others.that(Field.holds_weekdays)
    marks = others.saying("date").unless(Field.named_as_duration)
    marks = marks or weekdays or others.that(lambda c: c.looks_like("date"))
    marks = marks.that(lambda c: len(sheet.values(c)) > 1 or c in weekdays)
    steps = np.diff(times.utc[sheet.keep])
    in_order = len(steps) > ENOUGH_ROWS and (steps < 0).mean() < _FEW_STEPS_BACK
    mornings = in_order & (steps < -np.ptp(times.utc[sheet.keep]) / 2)
    if not marks and mornings.any():
        for column in others.of_kind("number").not_saying("label"):
            cells = column.cells[sheet.keep]
            if np.array_equal(cells[1:] != cells[:-1], mornings):
                marks.append(column)
    if not marks:
        sheet.notes += times.notes
        first, last = times.utc[sheet.keep][[0, -1]]
        through_one_midnight = mornings.sum() == 1 and last < first
        if mornings.any() and not through_one_midnight:
            sheet.notes.append(
                "Warning: the times run back to the morning, as if the file held several days. "
                "If it does, the load is overstated: add a column of dates."
            )
        return times, when
    periods = others.that(lambda c: names.words(c.name) in (("year",), ("month",), ("week",)))
    codes = pd.MultiIndex.from_arrays([c.cells[sheet.keep] for c in marks + periods]).factorize()[0]
    runs = np.r_[0, np.diff(codes) != 0].cumsum()
    # The name of a weekday comes back each week, so there each long run of rows is a day.
    day = np.zeros(len(sheet.keep), np.int64)
    long_runs = _SHORTEST_DAY * runs[-1] < len(runs)
    day[sheet.keep] = runs if weekdays and not periods and long_runs else codes
    if weekdays:
        day, times = _on_weekdays(sheet, day, weekdays[0]), replace(times, form="weekly")
    sheet.notes.append(f"The times have no dates; {marks.listing()} tells the days apart.")
    stamps = replace(times.stamps, day=times.stamps.day + day)
    return replace(times, utc=times.utc + day * DAY, stamps=stamps), marks.plus(periods + when)


def _on_weekdays(sheet: Sheet, day: np.ndarray, column: Field) -> np.ndarray:
    """The numbered days as days since 1970, each on the next date that has its weekday."""
    named = {cell: names.weekday(cell) for cell in set(column.cells)}
    weekday = np.array([named[cell] for cell in column.cells], float)
    sheet.drop(np.isnan(weekday), "with no readable weekday", column, "name it in every row")
    _, first, number = np.unique(day[sheet.keep], return_index=True, return_inverse=True)
    steps = np.diff(weekday[sheet.keep][first], prepend=THURSDAY).astype(np.int64)
    dates = np.zeros_like(day)
    dates[sheet.keep] = np.cumsum((steps - 1) % 7 + 1)[number]
    return dates


def meaning(sheet: Sheet, times: Times, column: Field, chosen: bool) -> str:
    """Whether the times are starts, ends or gaps. `chosen` says that the user named the column."""
    if column.says("end") and not column.says("start"):
        return "ends"
    if times.form != "plain":
        return "starts"
    if chosen and column.says("gap"):
        return "gaps"
    vouched_for = chosen or column.says("start", "time")
    if column.says(*names.COUNTS) and not vouched_for:
        raise ValueError(
            f"{column.name!r} seems to hold counts; add a column with the time of each row or, if "
            "these are arrival times, name it with time_columns="
        )
    values = times.utc[sheet.keep]
    steps = np.diff(values)
    against = min((steps < 0).sum(), (steps > 0).sum())
    unsorted = against > _SHUFFLED * len(steps) and values.min() >= 0
    unsorted = unsorted and not sheet.columns.saying("end")
    # Shuffled arrival times fill their range evenly, while most gaps are far below the longest.
    middle = np.median(values - values.min())
    skewed = len(values) >= ENOUGH_ROWS and middle < _SKEWED * np.ptp(values)
    if column.says("gap") or (unsorted and (skewed or not vouched_for)):
        doubt = "these numbers may be the gaps between arrivals"
        advice = 'Give time_columns=, and say which with times_are="gaps" or times_are="starts".'
        raise Fields([column]).question(doubt, advice, time_columns=[column.name], times_are="gaps")
    if column.has_no_unit() and 0 <= values.min() < values.max() <= SECOND:
        fault = f"the times in {column.name!r} may be fractions of a day"
        raise ValueError(f"{fault}; format them as times or, for seconds, end the header with (s)")
    return "starts"


def from_gaps(sheet: Sheet, times: Times, column: Field) -> Times:
    if times.form != "plain":
        raise ValueError(f"gaps must be plain numbers, which {column.name!r} does not hold")
    gaps = column.numbers * (names.unit(column.name) or 1)
    sheet.drop(gaps < 0, "with a negative gap", column, "check times_are=")
    seconds = np.where(sheet.keep, gaps, 0).cumsum()
    if seconds[-1] > _CENTURY:
        raise ValueError(f"the gaps in {column.name!r} add up to over a century")
    sheet.notes.append("The numbers are the gaps between arrivals, in the order of the file.")
    return replace(times, utc=np.rint(seconds * SECOND).astype(np.int64))

"""The time of each row: which columns hold it, and whether it is an arrival at all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mmloss.call_log import _columns, _names
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import DAY, SECOND
from mmloss.call_log._columns import listing, not_saying, samples, saying, without
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._sheet import Sheet
from mmloss.call_log._times import Times

_EVENT_SAMPLE = 5000  # rows
_MOST_EVENTS = 30
_UNDER_TWO_HOURS = r"0?[01]:\d\d(:[\d.,]+)?"  # beside later times of day, these are durations
NEARLY_ALL = 0.9  # of the rows: a relation between columns that holds so often is no accident


def read(sheet: Sheet, names: Sequence[str], taken: list[Column]) -> tuple[Times, list[Column]]:
    """The times and their columns, with the rows that have none left out."""
    when = _columns.named(sheet.columns, names, "time_columns")
    if len(without(taken, when)) < len(taken):
        raise ValueError("time_columns= names a column that is named for another purpose too")
    if len(when) < 2:
        when = with_date(sheet, when[0] if when else _choose(sheet, without(sheet.columns, taken)))
    times = sheet.times(when)
    sheet.notes.append(f"Times are from {listing(when)}.")
    header, total = np.zeros((2, len(sheet.keep)), bool)
    for row in np.flatnonzero(~times.readable)[:100_000]:
        header[row] = _names.key(when[0].cells[row]) == _names.key(when[0].name)
        total[row] = any(_names.says(c.cells[row][:20], "total", "mean") for c in sheet.columns)
    sheet.drop(header, "repeating the header", when[0])
    sheet.drop(total, "of totals", when[0])
    hint = "; check the header, and put quotation marks around cells that hold the delimiter"
    sheet.drop(sheet.wide, "with more cells than the header", when[0], hint)
    hint = "; check time_columns= and date_order="
    sheet.drop(np.isnan(times.stamps.day), "with a missing or unreadable time", when[0], hint)
    sheet.drop(~times.readable, "with a missing or unreadable time of day", when[-1], hint)
    if times.form == "clock":
        return _unfolded(sheet, times, when, without(sheet.columns, when + taken))
    sheet.notes += times.notes
    reason = "at a local time that a change of the clock skips or repeats"
    sheet.drop(times.unsure, reason, when[-1], "; check timezone=")
    return times, when


def _choose(sheet: Sheet, columns: list[Column]) -> Column:
    """The column with the best evidence, from its name and the form of its cells."""
    dates = sheet.of_kind(columns, "date")
    stamps = sheet.of_kind(columns, "stamp")
    clocks = not_saying(sheet.of_kind(columns, "clock"), "mean", *_names.LENGTHS)
    clocks = [c for c in clocks if not _columns.mostly(c, _UNDER_TWO_HOURS)] or clocks
    clocks += without(saying(sheet.of_kind(columns, "clock"), "start"), clocks)
    numbers = not_saying(sheet.of_kind(columns, "number"), "label", "whole")
    epochs = [c for c in numbers if _columns.is_epoch(c)]
    timed = [c for c in saying(numbers, "start", "time") if not _names.is_duration(c.name)]
    timed = not_saying(timed, "count", "date") + saying(numbers, "gap")
    # "From" is a telephone number more often than a time.
    started = [c for c in saying(epochs, "start") if _names.words(c.name) != ("from",)]
    by_strength = (
        saying(stamps + clocks, "start"),
        stamps,
        started,
        [c for c in saying(clocks, "time") if not _names.is_duration(c.name)],
        clocks if dates else [],
        saying(epochs, "time"),
        [c for c in timed if _is_time_of_day(sheet, c)]
        if dates
        else saying(timed, "start") or timed,
        epochs,
        clocks,
        numbers[:1] if len(columns) == len(numbers) == 1 else [],
        saying(dates, "start") or dates,
    )
    starts = [not_saying(found, "end") for found in by_strength]
    ends = saying(stamps + clocks + epochs or numbers + dates, "end")
    # A date alone, beside a time of day that ends the call, is the date of that end.
    for found in [*starts[:-1], *([ends] if clocks else []), starts[-1], ends]:
        if found := not_saying(found, "between") or found:
            moments = stamps + clocks + epochs or dates
            return found[0] if len(found) == 1 else _earliest(sheet, found, len(moments))
    able = [c for c in sheet.of_kind(columns, "number") if not _columns.is_index(c)]
    text = f"no column is evidently the time of arrival:{samples(columns)}\n"
    if able := not_saying(able, "label", *_names.COUNTS, *_names.LENGTHS):
        rising = max(able, key=lambda c: (np.diff(sheet.numbers(c)) > 0).sum())
        raise AmbiguousLogError(text + "Name it with time_columns=", time_columns=[rising.name])
    raise ValueError(text + "A log needs a column of dates and times, or of seconds.")


def _earliest(sheet: Sheet, found: list[Column], moments: int) -> Column:
    """Of two moments the earlier is the start; of more, only if a duration confirms it."""
    times = [sheet.times(with_date(sheet, column)) for column in found]
    best = max(
        range(len(found)), key=lambda k: min(share_after(times[k], other) for other in times)
    )
    ordered = all(share_after(times[best], other) >= NEARLY_ALL for other in times)
    rising = [(np.diff(moment.utc[moment.readable]) >= 0).sum() for moment in times]
    if not ordered or (sheet.kind(found[best]) == "clock" and rising[best] < 0.7 * max(rising)):
        best = int(np.argmax(rising))
    else:
        lengths = [sheet.numbers(c) for c in sheet.of_kind(sheet.columns, "number")]
        lags = [lag(times[best], other) for other in times if other is not times[best]]
        if moments == 2 or any(agrees(length, gap) for length in lengths for gap in lags):
            return found[best]
    raise AmbiguousLogError(
        f"several columns could hold the time of arrival:{samples(found)}\n"
        "Choose with time_columns=",
        time_columns=[found[best].name],
    )


def lag(start: Times, end: Times) -> np.ndarray:
    """Seconds from one moment to another in each row; NaN where either is missing."""
    return np.where(start.readable & end.readable, (end.utc - start.utc) / SECOND, np.nan)


def share_after(start: Times, end: Times) -> float:
    """The share of the rows with a start that have an end, and no earlier one."""
    known = np.isfinite(gaps := lag(start, end))
    filled = start.readable.sum() >= NEARLY_ALL * end.readable.sum()
    return float((gaps[known] >= 0).mean()) if known.any() and filled else 0.0


def agrees(lengths: np.ndarray, lags: np.ndarray, slack: float = 1.5) -> bool:
    """Whether lengths equal lags, to within `slack` seconds, wherever both are known."""
    known = np.isfinite(lengths + lags)
    close = np.abs(lengths - lags)[known] <= slack
    return bool(known.any() and close.mean() >= NEARLY_ALL and (lengths[known] > 0).any())


def _is_time_of_day(sheet: Sheet, column: Column) -> bool:
    """Written as 09:30 or, beside a date and under the name of a time, as 9 or 930."""
    if sheet.kind(column) != "number" or not sheet.of_kind(sheet.columns, "date"):
        return sheet.kind(column) == "clock"
    named = _names.says(column.name, "time", "start") and not _names.is_duration(column.name)
    named = named and not _names.says(column.name, "date", *_names.COUNTS)
    return named and _columns.mostly(column, r"\d{1,6}|0[.,]\d+", NEARLY_ALL)


def with_date(sheet: Sheet, time: Column) -> list[Column]:
    """A column of times of day goes with the column of dates, if there is one."""
    if not _is_time_of_day(sheet, time):
        return [time]
    for kind in ("date", "stamp"):
        dates = sheet.of_kind(sheet.columns, kind)
        own = saying(dates, "end" if _names.says(time.name, "end") else "start")
        dates = own or not_saying(dates, "end", "between")
        if len(dates) > 1:
            raise AmbiguousLogError(
                f"several columns could hold the date:{samples(dates)}\n"
                "Give the date and the time with time_columns=",
                time_columns=[dates[0].name, time.name],
            )
        if dates:
            return [dates[0], time]
    return [time]


def _unfolded(
    sheet: Sheet, times: Times, when: list[Column], others: list[Column]
) -> tuple[Times, list[Column]]:
    """Times without dates, with the days kept apart if some column tells them apart."""
    named = [c for c in saying(others, "date") if not _names.is_duration(c.name)]
    weekdays = [c for c in others if _columns.mostly(c, _columns.WEEKDAY)]
    unread = [c for c in others if _columns.mostly(c, _columns.DATE)]
    marks = [c for c in named or weekdays or unread if len(set(c.cells[sheet.keep])) > 1]
    clock = times.utc[sheet.keep]
    steps = np.diff(clock)
    in_order = len(steps) > 20 and (steps < 0).mean() < 0.05
    mornings = (steps < -np.ptp(clock) / 2) & in_order
    if not marks and mornings.any():
        for column in not_saying(sheet.of_kind(others, "number"), "label"):
            cells = column.cells[sheet.keep]
            if np.array_equal(cells[1:] != cells[:-1], mornings):
                marks.append(column)
    if not marks:
        sheet.notes += times.notes
        if mornings.any():
            sheet.notes.append(
                "Warning: the times run back to the morning, as if the file held several days. "
                "If it does, the load is overstated: add a column of dates."
            )
        return times, when
    periods = [c for c in others if _names.words(c.name) in (("year",), ("month",), ("week",))]
    codes = pd.MultiIndex.from_arrays([c.cells[sheet.keep] for c in marks + periods]).factorize()[0]
    runs = np.r_[0, np.diff(codes) != 0].cumsum()
    # The name of a weekday comes back each week, so there each run of rows is a day.
    day = np.zeros(len(sheet.keep), np.int64)
    day[sheet.keep] = runs if weekdays and not periods and 5 * runs[-1] < len(runs) else codes
    sheet.notes.append(f"The times have no dates; {listing(marks)} tells the days apart.")
    stamps = replace(times.stamps, day=times.stamps.day + day)
    return replace(times, utc=times.utc + day * DAY, stamps=stamps), marks + periods + when


def meaning(sheet: Sheet, times: Times, column: Column, chosen: bool) -> str:
    """Whether the times are starts, ends or gaps. `chosen` says that the user named the column."""
    if _names.says(column.name, "end") and not _names.says(column.name, "start"):
        return "ends"
    if times.form != "plain":
        return "starts"
    named_gaps = _names.says(column.name, "gap")
    timed = _names.says(column.name, "start", "time")
    if chosen and named_gaps:
        return "gaps"
    if not (chosen or timed) and _names.says(column.name, *_names.COUNTS):
        raise ValueError(
            f"{column.name!r} seems to hold counts; add a column with the time of each row or, if "
            "these are arrival times, name it with time_columns="
        )
    values = times.utc[sheet.keep]
    steps = np.diff(values)
    unsorted = min((steps < 0).sum(), (steps > 0).sum()) > 0.2 * len(steps) and values.min() >= 0
    # Shuffled arrival times fill their range evenly, while most gaps are far below the longest.
    skewed = len(values) >= 20 and np.median(values - values.min()) < 0.3 * np.ptp(values)
    if named_gaps or (unsorted and (skewed or not (timed or chosen))):
        raise AmbiguousLogError(
            f"these numbers may be the gaps between arrivals:{samples([column])}\n"
            'Give time_columns=, and say which they are with times_are="gaps" or '
            'times_are="starts".',
            time_columns=[column.name],
            times_are="gaps",
        )
    return "starts"


def from_gaps(sheet: Sheet, times: Times, column: Column) -> Times:
    if times.form != "plain":
        raise ValueError(f"gaps must be plain numbers, which {column.name!r} does not hold")
    gaps = sheet.numbers(column) * (_names.unit(column.name) or 1)
    sheet.drop(gaps < 0, "with a negative gap", column, "; check times_are=")
    if (seconds := np.where(sheet.keep, gaps, 0).cumsum())[-1] > 4e9:
        raise ValueError(f"the gaps in {column.name!r} add up to over a century")
    sheet.notes.append("The numbers are the gaps between arrivals, in the order of the file.")
    return replace(times, utc=np.rint(seconds * SECOND).astype(np.int64))


def check_events(sheet: Sheet, times: Times, others: list[Column]) -> None:
    """Ask if a call has several rows, one for each event in its life."""
    rows = np.flatnonzero(sheet.keep)
    rows = rows[np.argsort(times.utc[rows], kind="stable")][:_EVENT_SAMPLE]
    codes = [pd.factorize(column.cells[rows])[0] for column in others]
    ids = [code for code in codes if code.max() >= 10 and (np.bincount(code) > 1).mean() > 0.5]
    for column in sheet.of_kind(others, "text"):
        if column.name not in sheet.where and (event := _opening(column.cells[rows], ids)):
            raise AmbiguousLogError(
                f"each call seems to have a row for each of its events:{samples([column])}\n"
                "Keep the event that is its arrival with where=",
                where=sheet.where | {column.name: [event]},
            )


def _opening(cells: np.ndarray, ids: list[np.ndarray]) -> str | None:
    """The value that each id has first and only once; or else a start with as many ends."""
    event, values = pd.factorize(cells)
    if not 2 <= len(values) <= _MOST_EVENTS:
        return None
    numbers = np.bincount(event)
    for call in ids:
        firsts = np.bincount(event[np.unique(call, return_index=True)[1]])
        best = firsts.argmax()
        if firsts[best] >= max(NEARLY_ALL * numbers[best], 0.8 * firsts.sum()):
            return str(values[best])
    # "In" and "out" are more often the directions of calls.
    starts, ends = (
        [k for k, value in enumerate(values) if len(value) > 3 and _names.says(value, topic)]
        for topic in ("start", "end")
    )
    if starts and ends and abs(numbers[ends].sum() / numbers[starts[0]] - 1) < 0.2:
        return str(values[starts[0]])
    return None

"""Interval reports: how they are told from logs of calls, their counts and their handling times."""

import re

import numpy as np
import pandas as pd

from mmloss.call_log import _columns, _holding, _names
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing, not_saying, samples, saying, without
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._sheet import Sheet
from mmloss.call_log._times import Times

_MOST_QUEUES = 200
_SHORTEST_ROUND = 60 * SECOND  # calls may well come a second apart, but hardly a minute
_CLEARLY_LESS = 0.8
_LONG_MEAN = 1800  # seconds
_USUAL_HANDLING = (15, 7200)  # seconds; a mean outside this range is probably in another unit


def _usual_gap(utc: np.ndarray) -> tuple[int, float]:
    """The commonest gap between different times, and the share of such gaps that equal it."""
    gaps, numbers = np.unique(np.diff(np.unique(utc)), return_counts=True)
    return (int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()) if len(gaps) else (0, 0.0)


def _candidates(sheet: Sheet, columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns named as counts, and the other numbers that could be counts."""
    able = [c for c in sheet.of_kind(columns, "number") if not _names.is_duration(c.name)]
    able = [c for c in not_saying(able, "mean", "extreme") if "%" not in c.name]
    able = [c for c in able if not _names.ends_in_label(c.name)]
    able = [c for c in able if not _columns.is_epoch(c)]
    named = saying(able, *_names.COUNTS)
    unnamed = not_saying(without(able, named), "label", "end")
    return named, [c for c in unnamed if not _columns.is_index(c)]


def _repeats(sheet: Sheet, utc: np.ndarray, columns: list[Column]) -> int:
    """The rows that share their time, and their cells in these columns, with an earlier row."""
    keys = [utc[sheet.keep], *(column.cells[sheet.keep] for column in columns)]
    return int(pd.DataFrame(dict(enumerate(keys))).duplicated().sum())


def _queues(sheet: Sheet, utc: np.ndarray, others: list[Column]) -> list[Column] | None:
    """The columns that tell apart the rows of one interval; None if none do."""
    rows, times = sheet.keep.sum(), len(np.unique(utc[sheet.keep]))
    if rows == times:
        return []
    labels = []
    for column in sheet.of_kind(others, "text", "number"):
        # Any column of numbers tells some rows apart; a queue's number comes back at each time.
        named = sheet.kind(column) == "text" or _names.says(column.name, "label")
        most = min(_MOST_QUEUES, rows / 2) if named else rows / times + 1
        if len(set(column.cells[sheet.keep])) <= most:
            labels.append(column)
    found: list[Column] = []
    while left := _repeats(sheet, utc, found):
        scores = [_repeats(sheet, utc, [*found, column]) for column in labels]
        if min(scores, default=left) == left:
            return None
        found.append(labels[int(np.argmin(scores))])
    return found


def _is_full_grid(sheet: Sheet, utc: np.ndarray, others: list[Column]) -> bool:
    """Whether there is about one row for each time and queue, unlike calls on a coarse clock."""
    rows, times = sheet.keep.sum(), len(np.unique(utc[sheet.keep]))
    if times >= 0.8 * rows:
        return True
    queues = _queues(sheet, utc, others)
    return queues is not None and 2 * rows > times * (rows - _repeats(sheet, 0 * utc, queues))


def is_report(
    sheet: Sheet, times: Times, others: list[Column], chosen: list[Column], time_named: bool
) -> bool:
    """Whether a row is an interval. `chosen` are the durations that the user named."""
    utc = times.utc[sheet.keep]
    named, unnamed = _candidates(sheet, without(others, chosen))
    flags = [c for c in named if set(c.cells[sheet.keep]) <= {"0", "1", ""}]
    able = sheet.of_kind(others, "number", "clock", "duration")
    lengths = chosen or [c for c in able if _names.is_duration(c.name)]
    ended = saying(sheet.of_kind(others, "stamp", "clock", "date"), "end")
    counts = [] if lengths or ended else saying(without(named, flags), "count", "offered")
    means = saying(lengths, "mean")
    gap, share = _usual_gap(utc)
    tick = np.gcd.reduce(utc - utc[0])
    on_grid = share >= 0.5 or tick >= 5 * _SHORTEST_ROUND  # which outlasts missing intervals
    if times.label_length:
        return True
    if (on_grid or tick == gap >= _SHORTEST_ROUND) and (counts or (named and means)):
        return True
    if counts and not time_named:
        raise ValueError(
            f"the times are not evenly spaced, yet this seems to count calls:{samples(counts)}\n"
            "Give interval= or, if each row is one call, name its time with time_columns="
        )
    if counts:
        sheet.notes.append(f"Warning: each row is one call, whatever {listing(counts)} says.")
    even = share >= 0.8 and gap >= _SHORTEST_ROUND and len(utc) > 3
    if not (even or (named and on_grid)) or not _is_full_grid(sheet, times.utc, others):
        return False
    if without(named, flags) or (named and not lengths) or means:
        return True
    if unnamed and not saying(lengths, "whole"):
        return True
    spaced = f"the times are {gap / SECOND:g} s apart, as in a report of intervals"
    if unnamed and not chosen:
        raise AmbiguousLogError(
            f"{spaced}, and these could be its counts:{samples(unnamed)}\n"
            "Choose with count_column= or, if each row is one call, give duration_columns=",
            count_column=unnamed[0].name,
        )
    if even and not times.dates_only:
        sheet.notes.append(f"Warning: {spaced}, but each row is taken for one call.")
    return False


def choose(sheet: Sheet, others: list[Column]) -> Column:
    """The column of calls offered or, failing that, of calls served."""
    named, unnamed = _candidates(sheet, others)
    days = [c for c in unnamed if re.fullmatch(f"{_columns.WEEKDAY}|{_columns.DATE}", c.name)]
    if len(days) > 1:
        raise ValueError(
            f"the report has a column for each day: {listing(days)}. Rearrange it into a row for "
            "each interval, with its date, time and count"
        )
    kept = not_saying(named, "lost")
    general = not_saying(kept, "served")
    found = saying(general, "offered") or general or kept or unnamed
    if not found:
        raise ValueError(
            "the file is a report of intervals, but no column holds their counts of calls:"
            f"{samples(others)}\nExport it with the calls offered."
        )
    if len(found) > 1:
        # Calls offered are the most numerous; of columns without a meaning, they come first.
        likeliest = max(found, key=lambda c: np.nansum(sheet.numbers(c))) if kept else found[0]
        raise AmbiguousLogError(
            f"a row is an interval, and several columns could count its calls:{samples(found)}\n"
            "Choose with count_column=",
            count_column=likeliest.name,
        )
    if kept and not general:
        sheet.notes.append(
            f"Warning: {found[0].name!r} seems to count only the calls that were served. Calls "
            "that were lost are then missing from the load."
        )
    return found[0]


def check_queues(sheet: Sheet, times: Times, others: list[Column], counts: np.ndarray) -> None:
    """Rows of one interval are added only if `where` lists the queues that they belong to."""
    queues = _queues(sheet, times.utc, others)
    if queues is None:
        rows = np.flatnonzero(sheet.keep)
        again = rows[pd.Index(times.utc[rows]).duplicated().argmax()]
        raise ValueError(
            f"line {sheet.columns[0].lines[again]} has the time of an earlier row, and no column "
            "tells them apart; keep one row for each interval, or check timezone="
        )
    if unasked := [column for column in queues if column.name not in sheet.where]:
        where = dict(sheet.where)
        for column in unasked:
            sums = pd.Series(counts[sheet.keep]).groupby(column.cells[sheet.keep], sort=False).sum()
            total = (2 * sums == sums.sum()) & (len(sums) > 2)
            parts = [v for v in sums.index if not (total[v] or _names.says(v, "total", "all"))]
            where[column.name] = parts or list(sums.index)
        raise AmbiguousLogError(
            f"each interval has several rows, told apart by:{samples(unasked)}\n"
            "With where=, keep one value, or several to add up if they share their servers.",
            where=where,
        )
    if queues:
        sheet.notes.append(f"The rows of each interval are added up over {listing(queues)}.")


def spacing(sheet: Sheet, utc: np.ndarray, given: float | None, column: Column) -> float:
    """The length of an interval, in seconds."""
    starts, first_rows = np.unique(utc[sheet.keep], return_index=True)
    rows, gaps = np.flatnonzero(sheet.keep)[first_rows], np.diff(starts)
    step, share = _usual_gap(starts) if given is None else (round(given * SECOND), 1.0)
    if not given and _SHORTEST_ROUND <= (tick := np.gcd.reduce(gaps)) < step and tick in gaps:
        raise AmbiguousLogError(
            f"the times are mostly {step / SECOND:g} s apart, but some only {tick / SECOND:g} s; "
            "give the length of the intervals with interval=",
            interval=float(tick / SECOND),
        )
    if not step or (share < 0.5 and (gaps % step).any()):
        raise ValueError(
            "the file seems to hold counts, but its times are not evenly spaced; give interval="
        )
    if (close := gaps < step).any():
        first, second = rows[close.argmax()], rows[close.argmax() + 1]
        raise ValueError(
            f"{column.quote(second)} is within the {step / SECOND:g} s interval of line "
            f"{column.lines[first]}; keep one row for each interval, or check interval= and "
            "timezone="
        )
    return step / SECOND


def read(sheet: Sheet, column: Column) -> np.ndarray:
    values = sheet.numbers(column)
    hint = "; check count_column= and decimal="
    sheet.drop(np.isnan(values), "with a missing or unreadable count", column, hint)
    odd = (values < 0) | (values > 1e12) | (values != np.rint(values))
    sheet.drop(odd, "with a count that is negative, huge or not whole", column, hint)
    return np.where(sheet.keep, values, 0).astype(np.int64)


def choose_handling(
    sheet: Sheet, others: list[Column], count: Column, counts: np.ndarray, times: Times
) -> list[Column]:
    """The column of handling times, if there is one."""
    able = sheet.of_kind(others, "number", "clock", "duration")
    able = not_saying(able, "wait", "extreme", "end")
    found = [c for c in able if _names.is_duration(c.name)]
    found = saying(found, "handling") or saying(found, "whole") or found
    found = saying(found, "mean") or found
    if len(found) > 1:
        parts = not_saying(saying(found, "work"), "handling", "whole")
        raise AmbiguousLogError(
            f"several columns could hold the handling time:{samples(found)}\n"
            "Choose with duration_columns=; several are summed.",
            duration_columns=[column.name for column in parts or found[:1]],
        )
    if found:
        return found
    unknown = sheet.of_kind(able, "clock", "duration")
    unknown = [column for column in unknown if not _holding.is_moment(sheet, column, times)]
    if not _names.says(count.name, *_names.COUNTS):
        # In a language that is not known, other counts rise with the calls, and a mean does not.
        for column in _candidates(sheet, able)[1] + saying(sheet.of_kind(able, "number"), "mean"):
            values = sheet.numbers(column)
            if np.nanmedian(values) >= 60 and _spread_per_call(values, counts) > _CLEARLY_LESS:
                unknown.append(column)
    if unknown:
        longest = max(unknown, key=lambda c: np.nansum(_holding.seconds(sheet, c, None)[0]))
        raise AmbiguousLogError(
            f"no column is evidently the handling time, though these may be:{samples(unknown)}\n"
            "Name one with duration_columns=, or do without: holding_times=False.",
            duration_columns=[longest.name],
        )
    if unused := _candidates(sheet, able)[1]:
        sheet.notes.append(
            f"No column is named as a handling time. If one of {listing(unused)} is, give it "
            "with duration_columns="
        )
    return []


def _spread_per_call(values: np.ndarray, counts: np.ndarray) -> float:
    """The relative spread of values / counts, over that of the values. Below 1 for totals."""
    known = (values > 0) & (counts > 0)
    if known.sum() < 10 or not np.ptp(values[known]):
        return np.inf
    return float(np.std(np.log(values[known] / counts[known])) / np.std(np.log(values[known])))


def _is_total(column: Column, values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a handling time is that of all the interval's calls, and not their mean."""
    if _names.says(column.name, "mean"):
        return False
    per_call = np.nansum(values) / max(np.nansum(counts), 1)
    if _names.says(column.name, "total") and per_call >= _USUAL_HANDLING[0]:
        return True
    too_long = np.nansum(values) > _LONG_MEAN * np.isfinite(values).sum()
    return _spread_per_call(values, counts) < (1 if too_long else _CLEARLY_LESS)


def handling(
    sheet: Sheet, columns: list[Column], counts: np.ndarray, unit: float | None
) -> np.ndarray:
    """The mean seconds a call in each row. A row without one gets the mean of all calls."""
    served = not_saying(saying(_candidates(sheet, sheet.columns)[0], "served"), "lost")
    handled = sheet.numbers(served[0]) if served else counts
    means = np.zeros(len(counts))
    for column in columns:
        values, how = _holding.seconds(sheet, column, unit)
        if _is_total(column, values, handled):
            values = values / np.where(handled > 0, handled, np.nan)
            how += ", as totals over the calls" + " served" * bool(served)
        sheet.notes.append(f"Handling times are from {column.name!r}{how}.")
        means += np.nan_to_num(values)
    known = sheet.keep & (means > 0) & (counts > 0)
    if not known.any() or 2 * counts[known].sum() < counts.sum():
        raise ValueError(
            f"most calls have no handling time in:{samples(columns)}\n"
            "Do without them: holding_times=False."
        )
    overall = np.average(means[known], weights=counts[known])
    if not unit and all(_holding.is_bare(sheet, column) for column in columns):
        if overall < _USUAL_HANDLING[0]:
            raise _holding.unit_question(
                columns, "d" if overall < 0.1 or saying(columns, "stay") else "min"
            )
        if overall > _USUAL_HANDLING[1]:
            raise _holding.unit_question(columns, "ms")
    if missing := int((sheet.keep & ~known & (counts > 0)).sum()):
        sheet.notes.append(f"Rows with calls but no handling time get the mean: {missing:,}.")
    return np.where(known, means, overall)

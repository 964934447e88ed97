"""Interval reports: how they are told from logs of calls, their counts and their handling times."""

import numpy as np
import pandas as pd

from mmloss.call_log import _columns, _holding, _names
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing, not_saying, samples, saying, without
from mmloss.call_log._sheet import AmbiguousLogError, Sheet
from mmloss.call_log._times import Times

_MOST_QUEUES = 200
_USUAL_HANDLING = (15, 7200)  # seconds; a mean outside this range is probably in another unit


def _usual_gap(utc: np.ndarray) -> tuple[int, float]:
    """The commonest gap between different times, and the share of such gaps that equal it."""
    gaps, numbers = np.unique(np.diff(np.unique(utc)), return_counts=True)
    return (int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()) if len(gaps) else (0, 0.0)


def _candidates(sheet: Sheet, columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns named as counts, and the other numbers that could be counts."""
    able = [c for c in sheet.of_kind(columns, "number") if not _names.is_duration(c.name)]
    able = [c for c in not_saying(able, "mean", "extreme") if "%" not in c.name]
    able = [c for c in able if not _names.says((_names.words(c.name) or ("",))[-1], "label")]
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
    labels = sheet.of_kind(others, "text") + saying(sheet.of_kind(others, "number"), "label")
    most = min(_MOST_QUEUES, sheet.keep.sum() / 2)
    labels = [c for c in labels if len(set(c.cells[sheet.keep])) <= most]
    found: list[Column] = []
    while left := _repeats(sheet, utc, found):
        scores = [_repeats(sheet, utc, [*found, column]) for column in labels]
        if min(scores, default=left) == left:
            return None
        found.append(labels[int(np.argmin(scores))])
    return found


def is_report(sheet: Sheet, times: Times, others: list[Column], lengths: list[Column]) -> bool:
    """Whether a row is an interval. `lengths` are the durations that the user named."""
    utc = times.utc[sheet.keep]
    named, unnamed = _candidates(sheet, without(others, lengths))
    flags = [c for c in named if set(c.cells[sheet.keep]) <= {"0", "1", ""}]
    able = sheet.of_kind(others, "number", "clock", "duration")
    lengths = lengths or [c for c in able if _names.is_duration(c.name)]
    ended = saying(sheet.of_kind(others, "stamp", "clock", "date"), "end")
    counts = saying(without(named, flags), "count", "offered")
    if times.label_length or (counts and not (lengths or ended)):
        return True
    if named and saying(lengths, "mean"):
        return True
    gap, share = _usual_gap(utc)
    if share < 0.5 or not (named or (share >= 0.8 and gap >= 60 * SECOND and len(utc) > 3)):
        return False
    if len(np.unique(utc)) < 0.8 * len(utc) and _queues(sheet, times.utc, others) is None:
        return False  # calls on a coarse clock
    if without(named, flags) or (named and not lengths) or saying(lengths, "mean"):
        return True
    if unnamed and not saying(lengths, "whole"):
        return True
    sheet.notes.append(
        f"Warning: the times are evenly spaced, {gap / SECOND:g} s apart, as in a report of "
        "intervals. No column holds counts, so each row is taken for one call."
    )
    return False


def choose(sheet: Sheet, others: list[Column]) -> Column:
    """The column of calls offered or, failing that, of calls served."""
    named, unnamed = _candidates(sheet, others)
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
    if not step or (share < 0.5 and (gaps % step).any()):
        raise ValueError(
            "the file seems to hold counts, but its times are not evenly spaced; give interval= "
            "or, if each row is one call, duration_columns="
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
    unknown = [
        c for c in able if sheet.kind(c) != "number" and not _holding.is_moment(sheet, c, times)
    ]
    if not _names.says(count.name, *_names.COUNTS):
        numbers = _candidates(sheet, able)[1] + saying(able, "mean")
        unknown += [c for c in numbers if not _grows_with(sheet.numbers(c), counts)]
    if unknown:
        raise AmbiguousLogError(
            f"no column is evidently the handling time, though these may be:{samples(unknown)}\n"
            "Name one with duration_columns=, or do without: holding_times=False.",
            duration_columns=[
                max(unknown, key=lambda c: np.nansum(_holding.seconds(sheet, c, None)[0])).name
            ],
        )
    return []


def _grows_with(values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether the values are steadier for each call than for each interval, as totals are."""
    known = (values > 0) & (counts > 0)
    if known.sum() < 10:
        return False
    return bool(np.std(np.log(values[known] / counts[known])) < 0.8 * np.std(np.log(values[known])))


def handling(
    sheet: Sheet, columns: list[Column], counts: np.ndarray, unit: float | None
) -> np.ndarray:
    """The mean seconds a call in each row. A row without one gets the mean of all calls."""
    served = not_saying(saying(_candidates(sheet, sheet.columns)[0], "served"), "lost")
    handled = sheet.numbers(served[0]) if served else counts
    means = np.zeros(len(counts))
    for column in columns:
        values, how = _holding.seconds(sheet, column, unit)
        named_mean = _names.says(column.name, "mean")
        named_total = _names.says(column.name, "total") and not _names.says(column.name, "work")
        if not named_mean and (named_total or _grows_with(values, handled)):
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

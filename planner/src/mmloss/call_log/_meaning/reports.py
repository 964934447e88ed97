"""A row for each interval: how that is told from calls, the counts, and the handling times."""

import numpy as np
import pandas as pd

from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._meaning import lengths
from mmloss.call_log._meaning.sheet import LENGTH_KINDS, Field, Fields, Sheet
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import DAY, SECOND
from mmloss.call_log._text.times import Times

_MOST_QUEUES = 200
_LARGEST_COUNT = 1e12
_SHORTEST_ROUND = 60 * SECOND  # calls may well come a second apart, but hardly a minute
_COARSE_TICK = 5 * _SHORTEST_ROUND  # no log of calls has so coarse a clock
_OFTEN, _MOSTLY = 0.5, 0.8  # shares of the rows
_FEW_ROWS = 3  # so few are evenly spaced by chance
_FEWEST_FOR_SPREAD = 10  # rows
_CLEARLY_LESS = 0.8
_USUAL_MEAN = 60  # seconds: most handling times are longer
_MEAN_IN_DAYS = 0.1  # a smaller mean is a fraction of a day
_LONG_MEAN = 1800  # seconds
_SHORTEST_MEAN, _LONGEST_MEAN = 15, 7200  # seconds; a mean outside is probably in another unit


def _usual_gap(utc: np.ndarray) -> tuple[int, float]:
    """The commonest gap between different times, and the share of such gaps that equal it."""
    gaps, numbers = np.unique(np.diff(np.unique(utc)), return_counts=True)
    return (int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()) if len(gaps) else (0, 0.0)


def _candidates(columns: Fields) -> tuple[Fields, Fields]:
    """The columns named as counts, and the other numbers that could be counts."""
    able = columns.of_kind("number").not_saying("mean", "extreme").unless(Field.named_as_duration)
    able = able.unless(lambda c: "%" in c.name or names.ends_in_label(c.name) or c.is_epoch())
    unnamed = able.not_saying("label", "end", *names.COUNTS).unless(Field.is_index)
    return able.saying(*names.COUNTS), unnamed


def _repeats(sheet: Sheet, columns: list[Field], *keys: np.ndarray) -> int:
    """The rows that share their cells in these columns, and these keys, with an earlier row."""
    table = pd.DataFrame(dict(enumerate([*keys, *(column.cells for column in columns)])))
    return int(table[sheet.keep].duplicated().sum())


def _queues(sheet: Sheet, utc: np.ndarray, others: Fields) -> Fields | None:
    """The columns that tell apart the rows of one interval; None if none do."""
    rows, times = sheet.keep.sum(), len(np.unique(utc[sheet.keep]))
    labels, found = [], Fields()
    for column in others.of_kind("text", "number"):
        # Any column of numbers tells some rows apart; a queue's number comes back at each time.
        named = column.kind == "text" or column.says("label")
        most = min(_MOST_QUEUES, rows / 2) if named else rows / times + 1
        if len(sheet.values(column)) <= most:
            labels.append(column)
    while left := _repeats(sheet, found, utc):
        scores = [_repeats(sheet, [*found, column], utc) for column in labels]
        if min(scores, default=left) == left:
            return None
        found.append(labels[int(np.argmin(scores))])
    return found


def _is_full_grid(sheet: Sheet, utc: np.ndarray, others: Fields) -> bool:
    """Whether there is about one row for each time and queue, unlike calls on a coarse clock."""
    rows, times = sheet.keep.sum(), len(np.unique(utc[sheet.keep]))
    if times >= _MOSTLY * rows:
        return True
    queues = _queues(sheet, utc, others)
    return queues is not None and 2 * rows > times * (rows - _repeats(sheet, queues))


class _Grid:
    """How regular the times are."""

    def __init__(self, utc: np.ndarray) -> None:
        self.gap, share = _usual_gap(utc)
        tick = np.gcd.reduce(utc - utc[0])
        self.is_regular = share >= _OFTEN or tick >= _COARSE_TICK  # even with intervals missing
        self.is_round = self.is_regular or tick == self.gap >= _SHORTEST_ROUND
        self.is_even = share >= _MOSTLY and self.gap >= _SHORTEST_ROUND and len(utc) > _FEW_ROWS


def is_report(sheet: Sheet, times: Times, others: Fields, chosen: Fields, time_named: bool) -> bool:
    """Whether a row is an interval. `chosen` are the durations that the user named."""
    if times.label_length:
        return True
    grid = _Grid(times.utc[sheet.keep])
    named, unnamed = _candidates(others.without(chosen))
    tallies = named.unless(lambda c: sheet.values(c) <= {"0", "1", ""})  # the others are flags
    durations = chosen or others.of_kind(*LENGTH_KINDS).that(Field.named_as_duration)
    ends = others.of_kind("stamp", "clock", "date").saying("end")
    means = durations.saying("mean")

    # Where the names say so, round times are enough.
    counts = tallies.saying("count", "offered", "forecast")
    if counts and not (durations or ends):
        if grid.is_round:
            return True
        _doubt_uneven_counts(sheet, counts, time_named)
    if named and means and grid.is_round:
        return True

    # Otherwise the times must fill a grid, and some column must be fit for a report.
    is_spaced = grid.is_even or (named and grid.is_regular)
    if not (is_spaced and _is_full_grid(sheet, times.utc, others)):
        return False
    if tallies or means or (named and not durations) or (unnamed and not durations.saying("whole")):
        return True
    _doubt_spaced_calls(sheet, times, grid, Fields() if chosen else unnamed)
    return False


def _doubt_uneven_counts(sheet: Sheet, counts: Fields, time_named: bool) -> None:
    if not time_named:
        doubt = "the times are not evenly spaced, yet this seems to count calls"
        advice = "Give interval= or, if each row is one call, name its time with time_columns="
        raise ValueError(counts.shown(doubt, advice))
    sheet.notes.append(f"Warning: each row is one call, whatever {counts.listing()} says.")


def _doubt_spaced_calls(sheet: Sheet, times: Times, grid: _Grid, numbers: Fields) -> None:
    spaced = f"the times are {grid.gap / SECOND:g} s apart, as in a report of intervals"
    if numbers:
        doubt = f"{spaced}, and these could be its counts"
        advice = "Choose with count_column= or, if each row is one call, give duration_columns="
        only = numbers[0].name if len(numbers) == 1 else None
        raise numbers.question(doubt, advice, count_column=only)
    if grid.is_even and not times.dates_only:
        sheet.notes.append(f"Warning: {spaced}, but each row is taken for one call.")


def choose_count(sheet: Sheet, others: Fields) -> Field:
    """The column of calls offered or, failing that, of calls served."""
    named, unnamed = _candidates(others)
    days = unnamed.that(
        lambda c: names.looks_like(c.name, "date") or names.weekday(c.name) is not None
    )
    if len(days) > 1:
        advice = "Rearrange it into a row for each interval, with its date, time and count"
        raise ValueError(f"the report has a column for each day: {days.listing()}. {advice}")
    kept = named.not_saying("lost", "forecast")
    general = kept.not_saying("served")
    forecasts = named.saying("forecast").not_saying("lost")
    actual = unnamed.that(lambda c: "actual" in names.words(c.name)) if forecasts else Fields()
    found = general.saying("offered") or general or kept or actual or forecasts.plus(unnamed)
    if not found:
        doubt = "the file is a report of intervals, but no column holds their counts of calls"
        raise ValueError(others.shown(doubt, "Export it with the calls offered."))
    if len(found) > 1:
        # Of the columns named as counts, that of the calls offered is the largest.
        likeliest = max(found, key=lambda c: np.nansum(c.numbers)).name if kept else None
        doubt = "a row is an interval, and several columns could count its calls"
        raise found.question(doubt, count_column=likeliest)
    if kept and not general:
        sheet.notes.append(
            f"Warning: {found[0].name!r} seems to count only the calls that were served. Calls "
            "that were lost are then missing from the load."
        )
    return found[0]


def read_counts(sheet: Sheet, column: Field, utc: np.ndarray) -> np.ndarray:
    """The calls in each row. A fraction is a fault, unless the file looks like a forecast."""
    values, hint = column.numbers, "check count_column= and decimal="
    sheet.drop(np.isnan(values), "with a missing or unreadable count", column, hint)
    odd = (values < 0) | (values > _LARGEST_COUNT)
    fractions = sheet.keep & (values != np.rint(values))
    is_one_day = np.ptp(utc[sheet.keep]) < DAY
    if fractions.any() and (is_one_day or fractions.sum() > sheet.keep.sum() / 2):
        sheet.notes.append("Some counts are not whole, so they are taken for a forecast.")
    else:
        odd |= fractions
    sheet.drop(odd, "with a count that is negative, huge or not whole", column, hint)
    return np.where(sheet.keep, values, 0.0)


def note_staffing(sheet: Sheet, others: Fields) -> None:
    """Say that columns such as Agents and Shrinkage have no effect."""
    found = others.saying("staffing").unless(lambda c: c.name in sheet.where)
    if found:
        sheet.notes.append(
            f"Not used: {found.listing()}. Only calls and their handling times come from the file."
        )


def check_queues(sheet: Sheet, times: Times, others: Fields, counts: np.ndarray) -> None:
    """Rows of one interval are added only if `where` lists the queues that they belong to."""
    queues = _queues(sheet, times.utc, others)
    if queues is None:
        again = pd.Index(times.utc[sheet.keep]).duplicated()
        raise ValueError(
            f"line {sheet.columns[0].lines[sheet.keep][again][0]} has the time of an earlier row, "
            "and no column tells them apart; keep one row for each interval, or check timezone="
        )
    if unasked := queues.unless(lambda c: c.name in sheet.where):
        where = dict(sheet.where)
        for column in unasked:
            sums = pd.Series(counts[sheet.keep]).groupby(column.cells[sheet.keep], sort=False).sum()
            total = np.isclose(2 * sums, sums.sum(), rtol=1e-12) & (len(sums) > 2)
            parts = [v for v in sums.index[~total] if not names.says(v, "total", "all")]
            where[column.name] = parts or list(sums.index)
        advice = "With where=, keep one value, or several to add up if they share their servers."
        raise unasked.question("each interval has several rows, told apart by", advice, where=where)
    if queues:
        sheet.notes.append(f"The rows of each interval are added up over {queues.listing()}.")


def spacing(sheet: Sheet, utc: np.ndarray, given: float | None, column: Field) -> float:
    """The length of an interval, in seconds."""
    starts, first_rows = np.unique(utc[sheet.keep], return_index=True)
    rows, gaps = np.flatnonzero(sheet.keep)[first_rows], np.diff(starts)
    step, share = _usual_gap(starts) if given is None else (round(given * SECOND), 1.0)
    tick = np.gcd.reduce(gaps)
    if not given and _SHORTEST_ROUND <= tick < step and tick in gaps:
        doubt = f"the times are mostly {step / SECOND:g} s apart, but some only {tick / SECOND:g} s"
        advice = "give the length of the intervals with interval="
        raise AmbiguousLogError(f"{doubt}; {advice}", interval=float(tick / SECOND))
    if not step or (share < _OFTEN and (gaps % step).any()):
        fault = "the file seems to hold counts, but its times are not evenly spaced"
        raise ValueError(f"{fault}; give interval=")
    if (gaps < step).any():
        first, second = rows[np.argmax(gaps < step) :][:2]
        advice = "keep one row for each interval, or check interval= and timezone="
        interval = f"the {step / SECOND:g} s interval of line {column.lines[first]}"
        raise ValueError(f"{column.quote(second)} is within {interval}; {advice}")
    return step / SECOND


def choose_handling(
    sheet: Sheet, others: Fields, count: Field, counts: np.ndarray, times: Times
) -> Fields:
    """The column of handling times, if there is one."""
    able = others.of_kind(*LENGTH_KINDS).not_saying("wait", "extreme", "end")
    found = able.that(Field.named_as_duration)
    found = found.saying("handling") or found.saying("whole") or found
    found = found.saying("mean") or found
    if len(found) > 1:
        parts = found.saying("work").not_saying("handling", "whole")
        doubt = "several columns could hold the handling time"
        likeliest = [column.name for column in parts] or None
        raise found.question(doubt, lengths.CHOOSE_OR_SUM, duration_columns=likeliest)
    if found:
        return found
    unknown = able.of_kind("clock", "duration").unless(lambda c: lengths.is_moment(sheet, c, times))
    _, unused = _candidates(able)
    if not count.says(*names.COUNTS):
        # In a language that is not known, other counts rise with the calls, and a mean does not.
        numbers = unused.plus(able.of_kind("number").saying("mean"))
        large = numbers.that(lambda c: np.nanmedian(c.numbers) >= _USUAL_MEAN)
        unknown += large.that(lambda c: _spread_per_call(c.numbers, counts) > _CLEARLY_LESS)
    if unknown:
        doubt = "no column is evidently the handling time, though these may be"
        likeliest = (unknown.of_kind("clock", "duration") or unknown.saying("mean")).sole()
        raise unknown.question(doubt, lengths.NAME_ONE, duration_columns=likeliest)
    if unused:
        advice = f"If one of {unused.listing()} is, give it with duration_columns="
        sheet.notes.append(f"No column is named as a handling time. {advice}")
    return Fields()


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
    too_long = np.nansum(values) > _LONG_MEAN * np.isfinite(values).sum()
    return _spread_per_call(values, counts) < (1 if too_long else _CLEARLY_LESS)


def handling(sheet: Sheet, columns: Fields, counts: np.ndarray, unit: float | None) -> np.ndarray:
    """The mean seconds a call in each row. A row without one gets the mean of all calls."""
    served = _candidates(sheet.columns)[0].saying("served").not_saying("lost")
    handled = served[0].numbers if served else counts
    means = np.zeros(len(counts))
    for column in columns:
        values, how = lengths.seconds(column, unit)
        if _is_total(column, values, handled):
            values = values / np.where(handled > 0, handled, np.nan)
            how += ", as totals over the calls served" if served else ", as totals over the calls"
        sheet.notes.append(f"Handling times are from {column.name!r}{how}.")
        means += np.nan_to_num(values)
    busy = sheet.keep & (counts > 0)
    known = busy & (means > 0)
    if not known.any() or 2 * counts[known].sum() < counts.sum():
        raise ValueError(columns.shown("most calls have no handling time in", lengths.DO_WITHOUT))
    overall = np.average(means[known], weights=counts[known])
    if not unit and all(column.has_no_unit() for column in columns):
        if overall < _SHORTEST_MEAN:
            stays = overall < _MEAN_IN_DAYS or columns.saying("stay")
            raise lengths.unit_question(columns, "d" if stays else "min")
        if overall > _LONGEST_MEAN:
            raise lengths.unit_question(columns, "ms")
    if missing := busy.sum() - known.sum():
        sheet.notes.append(f"Rows with calls but no handling time get the mean: {missing:,}.")
    return np.where(known, means, overall)
